// The Runge-Kutta pair 5(4) of Tsitouras (2011), with its interpolant of order 4. It has as many
// stages as that of Dormand and Prince, and a smaller error.
#pragma once

#include "malaria/numerics/containers.hpp"

namespace malaria::detail {

struct Tsitouras {
  static constexpr Index stages = 7;
  static constexpr double order = 5;
  using Row = Array<double, stages>;

  static constexpr Row nodes{{0, 0.161, 0.327, 0.9, 0.9800255409045097, 1, 1}};
  /// The last row gives the solution of order 5.
  static constexpr Array<Row, stages> a{
      {Row{}, Row{{0.161}}, Row{{-0.008480655492356989, 0.335480655492357}},
       Row{{2.8971530571054935, -6.359448489975075, 4.3622954328695815}},
       Row{{5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525}},
       Row{{5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401,
            -0.028269050394068383}},
       Row{{0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081,
            2.324710524099774}}}};
  static constexpr Row error{{-0.00178001105222577714, -0.0008164344596567469, 0.007880878010261995,
                              -0.1447110071732629, 0.5823571654525552, -0.45808210592918697,
                              0.015151515151515152}};
  static constexpr Row quartic{{-1.0530884977290216, 0.1017, 2.490627285651253, -16.548102889244902,
                                47.37952196281928, -34.87065786149661, 2.5}};

  /// The weights of the stages at the fraction `theta` of a step h: Hermite's cubic plus a quartic
  /// term.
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
