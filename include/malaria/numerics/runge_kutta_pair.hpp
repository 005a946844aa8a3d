// An embedded Runge-Kutta pair as data, so that one loop, compiled once, can take steps with any.
#pragma once

#include "malaria/numerics/tsitouras.hpp"
#include "malaria/numerics/verner.hpp"

namespace malaria::detail {

/// An embedded Runge–Kutta pair. Its last stage is at the new state, and is the first of the next
/// step (FSAL).
struct RungeKuttaPair {
  static constexpr Index most_stages = Verner::stages;

  /// A linear combination of the stages, without its zeros. The first stage is always in it.
  struct Combination {
    struct Weight {
      Index stage;
      double value;
    };
    double first = 0;
    Index count = 0;
    Array<Weight, most_stages> later{};

    constexpr auto begin() const { return later.begin(); }
    constexpr auto end() const { return later.begin() + count; }
  };

  Index stages = 0;
  double order = 0;
  Array<double, most_stages> nodes{};
  Array<Combination, most_stages> a{};
  /// The error estimate includes the last stage even with a weight of 0, so that a NaN there shows.
  Combination error{};

  constexpr Index last() const { return stages - 1; }

  template <class Tableau>
  static constexpr RungeKuttaPair of() {
    const auto combination = [](const typename Tableau::Row& row, Index kept) {
      Combination result{row[0]};
      for (Index k = 1; k < Tableau::stages; ++k) {
        if (row[k] != 0 || k == kept) result.later[result.count++] = {k, row[k]};
      }
      return result;
    };
    RungeKuttaPair pair{Tableau::stages, Tableau::order};
    for (Index s = 0; s < Tableau::stages; ++s) {
      pair.nodes[s] = Tableau::nodes[s];
      pair.a[s] = combination(Tableau::a[s], -1);
    }
    pair.error = combination(Tableau::error, pair.last());
    return pair;
  }
};

inline constexpr RungeKuttaPair tsitouras_pair = RungeKuttaPair::of<Tsitouras>();
inline constexpr RungeKuttaPair verner_pair = RungeKuttaPair::of<Verner>();

}  // namespace malaria::detail
