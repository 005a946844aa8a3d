// The Runge-Kutta pair of Dormand and Prince (1980), with its interpolant of order 4 as in Hairer,
// Nørsett and Wanner, Solving Ordinary Differential Equations I. Odeint's dopri5 is the same
// method, but takes one step size for a whole vector.
#pragma once

#include "malaria/core/containers.hpp"

namespace malaria::detail {

struct DormandPrince {
  static constexpr Index stages = 7;
  using Row = Array<double, stages>;

  static constexpr Row nodes{{0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1}};
  /// The last row gives the solution of order 5.
  static constexpr Array<Row, stages> a{
      {Row{}, Row{{1.0 / 5}}, Row{{3.0 / 40, 9.0 / 40}}, Row{{44.0 / 45, -56.0 / 15, 32.0 / 9}},
       Row{{19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729}},
       Row{{9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656}},
       Row{{35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84}}}};
  static constexpr Row error{
      {71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40}};
  static constexpr Row quartic{{-12715105075.0 / 11282082432, 0, 87487479700.0 / 32700410799,
                                -10690763975.0 / 1880347072, 701980252875.0 / 199316789632,
                                -1453857185.0 / 822651844, 69997945.0 / 29380423}};

  /// The slopes' weights at the share `theta` of a step h: Hermite's cubic plus a quartic term.
  template <class T>
  [[gnu::flatten]] static Array<T, stages> dense_weights(const T& theta, const T& h) {
    const T both = theta * (1.0 - theta);
    const T cubic = h * theta * theta * (3.0 - 2.0 * theta);
    const T bump = h * both * both;
    Array<T, stages> weights;
#pragma GCC unroll 8
    for (Index s = 0; s < stages; ++s) weights[s] = cubic * a[6][s] + bump * quartic[s];
    weights[0] += h * both * (1.0 - theta);
    weights[6] -= h * both * theta;
    return weights;
  }
};

}  // namespace malaria::detail
