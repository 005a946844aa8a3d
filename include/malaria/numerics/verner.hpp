// The "most efficient" Runge-Kutta pair 7(6) of Verner (2010). At tight tolerances its steps are so
// much longer than those of a 5(4) pair that they repay its four further stages.
#pragma once

#include "malaria/numerics/containers.hpp"

namespace malaria::detail {

/// The pair has ten stages. An eleventh, at the new state, is the first of the next step, so that
/// it has the same form as Tsitouras. Its interpolant needs five more, and is left out.
struct Verner {
  static constexpr Index stages = 11;
  static constexpr double order = 7;
  using Row = Array<double, stages>;

  static constexpr Row nodes{
      {0, 0.005, 49.0 / 450, 49.0 / 300, 0.4555, 0.6095094489978381, 0.884, 0.925, 1, 1, 1}};
  /// The last row gives the solution of order 7.
  static constexpr Array<Row, stages> a{
      {Row{}, Row{{0.005}}, Row{{-1.07679012345679, 1.185679012345679}},
       Row{{0.04083333333333333, 0, 0.1225}},
       Row{{0.6389139236255726, 0, -2.455672638223657, 2.272258714598084}},
       Row{{-2.6615773750187572, 0, 10.804513886456137, -8.3539146573962, 0.820487594956657}},
       Row{{6.067741434696772, 0, -24.711273635911088, 20.427517930788895, -1.9061579788166472,
            1.006172249242068}},
       Row{{12.054670076253203, 0, -49.75478495046899, 41.142888638604674, -4.461760149974004,
            2.042334822239175, -0.09834843665406107}},
       Row{{10.138146522881808, 0, -42.6411360317175, 35.76384003992257, -4.3480228403929075,
            2.0098622683770357, 0.3487490460338272, -0.27143900510483127}},
       Row{{-45.030072034298676, 0, 187.3272437654589, -154.02882369350186, 18.56465306347536,
            -7.141809679295079, 1.3088085781613787}},
       Row{{0.04715561848627222, 0, 0, 0.25750564298434153, 0.26216653977412624,
            0.15216092656738558, 0.4939969170032485, -0.29430311714032503, 0.08131747232495111}}}};
  static constexpr Row error{{0.002547011879931045, 0, 0, -0.00965839487279575, 0.04206470975639691,
                              -0.0666822437469301, 0.2650097464621281, -0.29430311714032503,
                              0.08131747232495111, -0.02029518466335628}};
};

}  // namespace malaria::detail
