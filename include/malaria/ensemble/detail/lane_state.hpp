// The state of the members on SIMD lanes, whether their flows run as a struct's own code or as
// bytecode.
#pragma once

#include "malaria/numerics/runge_kutta_pair.hpp"
#include "malaria/simd/lanes.hpp"
#include "malaria/simd/level.hpp"
#include "malaria/simulation/detail/quadratures.hpp"
#include "malaria/simulation/detail/schedule.hpp"

namespace malaria::detail {

/// The model, the form of scenario and the method for which a set of lanes is built.
struct LaneSetup {
  const RecordedModel& recorded;
  const Schedule& form;
  const FlowQuadratures& quadratures;
  Index members;
  bool has_imports;
  ensemble::Simd simd;
  const RungeKuttaPair& pair;
};

/// The state of the members that are on the lanes. Each row has one value for each lane.
template <class StateRows, class ParameterRows>
struct LaneState {
  StateRows x{};  // the compartments, then the quadrature states since the last output
  StateRows dxdt{};
  StateRows imports{};
  ParameterRows unforced{};  // a scenario's parameters, before its effects
  LaneRow t{};
  const List<Effect>* effects = nullptr;  // every lane has the same kinds of effect
  List<Piece<LaneRow>> pieces;
  bool has_imports = false;

  /// Writes the parameters that effects act on, as they are at `time`.
  template <class Flows, class L>
  [[gnu::flatten]] void force(Flows& flows, const L& time, Index first) const {
    const auto load = [first](const auto& row) { return L::load(row[first]); };
    apply_effects(
        *effects, [&](Index e) { return pieces[e].map(load); }, time,
        [&](Index p) { return LaneReference<L>{flows.parameter(p)[first]}; },
        [&](Index p) { return load(unforced[p]); });
  }
};

/// Where the lanes write their results. A row has the compartments shown, then the quadrature
/// states.
struct LaneOutputs {
  Array<double*, max_lanes> row{};
  // Each points into a list of times that ends with infinity.
  Array<const double*, max_lanes> next_time{};
  LaneRow time{};  // the value at each next_time
  Indices shown;   // the compartments that are written, in order
  Indices sums;    // the places of the quadrature states in the state

  template <bool Unrolled, class Visit>
  [[gnu::flatten]] void each_shown(Index compartments, const Visit& visit) const {
    if (shown.size() == compartments) {
      for_each_index<Unrolled>(0, compartments, visit);
    } else {
      for (const Index i : shown) visit(i);
    }
  }

  template <bool Unrolled = false, class Rows>
  [[gnu::flatten]] void write(Index lane, Index compartments, const Rows& values) {
    double* out = row[lane];
    each_shown<Unrolled>(compartments, [&](Index i) { *out++ = values[i][lane]; });
    for (const Index i : sums) *out++ = values[i][lane];
#if defined(__GNUC__)
    // There are more output streams than the processor prefetches by itself.
    __builtin_prefetch(out + 24, 1);
#endif
    row[lane] = out;
    time[lane] = *++next_time[lane];
  }
};

}  // namespace malaria::detail
