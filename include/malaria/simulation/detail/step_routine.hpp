// Writes a whole Runge-Kutta step as one Routine for the machine-code back end.
//
// Compiling the flows alone leaves most of a small model's time in the stage sums between them,
// which wait on memory. In one routine a stage passes to the next in the processor's registers.
#pragma once

#include "malaria/numerics/runge_kutta_pair.hpp"
#include "malaria/tape/machine_code.hpp"
#include "malaria/tape/program.hpp"

namespace malaria::detail {

/// The arrays of a step's routine are, in order: the registers of the flows' program; the inputs
/// that this class lays out; the state and its derivative; the new state and its error; and the
/// later stages.
struct StepLayout {
  const RungeKuttaPair* pair = &tsitouras_pair;
  Index compartments = 0;
  Index size = 0;  // with the quadrature states
  /// The program's inputs that change with time alone: the parameters that effects act on, and time
  /// itself if the flows read it. The caller gives their values at each stage.
  Indices timed{};
  bool has_imports = false;

  static constexpr Index step_input = 0;
  Index timed_input(Index stage, Index k) const { return 1 + (stage - 1) * timed.size() + k; }
  Index import_input(Index i) const { return timed_input(pair->stages, 0) + i; }
  /// The inputs end with room for the weights of a stage, which the routine computes.
  Index inputs() const { return import_input(compartments) + pair->stages; }
};

/// For a single run each later stage is an array of its own. `on_lanes` they are one table, and the
/// quadrature states get only what the step adds to them, since an output within the step resets
/// them.
inline Routine step_routine(const Program& flows, const StepLayout& layout, bool on_lanes) {
  const RungeKuttaPair& pair = *layout.pair;
  const Index n = layout.compartments;
  Routine routine;
  routine.add_array(flows.registers());
  const Index inputs = routine.add_array(layout.inputs());
  const Index x = routine.add_array(layout.size);
  Indices stages{routine.add_array(layout.size)};
  const Index next = routine.add_array(layout.size);
  const Index error = routine.add_array(n);
  for (Index s = 1; s < pair.stages; ++s) {
    stages.push_back(routine.add_array(layout.size));
    if (s > 1 && on_lanes) routine.arrays.erase(routine.arrays.end() - 2);
  }
  for (Index result = next; result < routine.arrays.back(); ++result)
    routine.results.push_back(result);

  // Sets `count` registers from `to` on to the weighted stages, plus the state unless it is an
  // error.
  const auto combine = [&](const RungeKuttaPair::Combination& weights, Index to, Index count) {
    Indices factors;
    const auto weigh = [&](Index stage, double weight) {
      const Index scaled = inputs + layout.import_input(n) + stage;
      routine.add_sum(scaled, {}, {inputs + StepLayout::step_input, routine.constant(weight)});
      factors.insert(factors.end(), {scaled, stages[stage]});
    };
    weigh(0, weights.first);
    for (const auto& [stage, weight] : weights) weigh(stage, weight);
    for (Index i = 0; i < count; ++i) {
      routine.add_sum(to + i, to == error || (on_lanes && i >= n) ? Indices{} : Indices{x + i},
                      factors);
      for (Index k = 1; k < factors.size(); k += 2) ++factors[k];
    }
  };
  for (Index s = 1; s < pair.stages; ++s) {
    if (s > 1) routine.barriers.push_back(routine.code.instructions.size());
    combine(pair.a[s], s == pair.last() ? next : 0, s == pair.last() ? layout.size : n);
    for (Index i = 0; i < n && s == pair.last(); ++i) routine.add_sum(i, {next + i});
    for (Index k = 0; k < layout.timed.size(); ++k)
      routine.add_sum(layout.timed[k], {inputs + layout.timed_input(s, k)});
    routine.add_body(flows.body, stages[s]);
    for (Index i = 0; i < n && layout.has_imports; ++i)
      routine.add_sum(stages[s] + i, {stages[s] + i, inputs + layout.import_input(i)});
  }
  combine(pair.error, error, n);
  return routine;
}

}  // namespace malaria::detail
