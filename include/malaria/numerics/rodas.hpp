// The L-stable Rosenbrock method RODAS of order 4(3), from Hairer and Wanner, Solving Ordinary
// Differential Equations II.
#pragma once

#include <array>

#include "malaria/numerics/containers.hpp"

namespace malaria::detail {

struct Rodas {
  static constexpr int stages = 6;
  using Row = std::array<double, stages>;
  static constexpr double gamma = 0.25;
  static constexpr Row nodes{0, 0.386, 0.21, 0.63, 1, 1};
  static constexpr Row d{0.25, -0.1043, 0.1035, -0.0362, 0, 0};
  static constexpr std::array<Row, stages> a{
      Row{},
      Row{1.544},
      Row{0.9466785280815826, 0.2557011698983284},
      Row{3.314825187068521, 2.896124015972201, 0.9986419139977817},
      Row{1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895},
      Row{1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 1}};
  static constexpr std::array<Row, stages> c{
      Row{},
      Row{-5.6688},
      Row{-2.430093356833875, -0.2063599157091915},
      Row{-0.1073529058151375, -9.594562251023355, -20.47028614809616},
      Row{7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616},
      Row{8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
          -6.058818238834054}};

  /// Advances x by dt. `solve(k)` overwrites k with (1 / (gamma dt) - J)^-1 k.
  template <class Vector, class Change, class Solve, class Time>
  static void step(const Change& change, const Solve& solve, const Vector& dfdt, Vector& x,
                   const Time& t, const Time& dt, Vector& error) {
    Vector point = x;
    std::array<Vector, stages> derivatives;
    for (Index s = 0; s < stages; ++s) {
      Vector& k = at(derivatives, s);
      k = point = x;
      for (Index j = 0; j < s; ++j) add(point, at(at(a, s), j), at(derivatives, j));
      change(point, k, t + at(nodes, s) * dt);
      add(k, at(d, s) * dt, dfdt);
      for (Index j = 0; j < s; ++j) add(k, at(at(c, s), j) / dt, at(derivatives, j));
      solve(k);
    }
    error = derivatives.back();
    add(point, 1.0, error);
    x = point;
  }

  template <class Vector, class Weight>
  static void add(Vector& sum, const Weight& weight, const Vector& term) {
    for (decltype(sum.size()) i = 0; i < sum.size(); ++i) sum[i] += weight * term[i];
  }
};

}  // namespace malaria::detail
