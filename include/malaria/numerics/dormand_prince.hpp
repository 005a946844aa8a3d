// The Runge-Kutta method of order 5 of Dormand and Prince (1980), which Odeint's dopri5 takes its
// steps with. Odeint keeps the coefficients to itself, and a discrete adjoint needs them.
#pragma once

#include "malaria/numerics/containers.hpp"

namespace malaria::detail {

/// The seventh stage serves only the error estimate and the next step, and is left out.
struct DormandPrince {
  static constexpr Index stages = 6;
  using Row = Array<double, stages>;

  static constexpr Row nodes{{0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1}};
  static constexpr Array<Row, stages> a{
      {Row{}, Row{{1.0 / 5}}, Row{{3.0 / 40, 9.0 / 40}}, Row{{44.0 / 45, -56.0 / 15, 32.0 / 9}},
       Row{{19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729}},
       Row{{9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656}}}};
  static constexpr Row weights{
      {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84}};
};

}  // namespace malaria::detail
