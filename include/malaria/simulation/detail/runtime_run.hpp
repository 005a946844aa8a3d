// Runs a ScheduledModel. This is the one copy of the solver for all models that are not small
// structs.
#pragma once

#include "malaria/simulation/detail/fast_block.hpp"
#include "malaria/simulation/detail/run.hpp"

namespace malaria::detail {

template <class Use, class T = double>
using RuntimeSolver = Solver<RuntimeEquations<Later<Use, T>>>;

template <class Use>
StepCounts run_scheduled(const ScheduledModel& scheduled, const Request& request,
                         const Rows& rows) {
  const UntrappedArithmetic untrapped;
  try {
    Timeline timeline = with_stops(scheduled.timeline(request.times), *scheduled.recorded,
                                   request.start, request.options);
    constexpr double upstream_share = 1.0 / 32;
    const auto block =
        FastBlock<Later<Use, double>>::find(scheduled, request.quadratures, request.start,
                                            request.times, request.options, upstream_share);
    RuntimeEquations<Later<Use, double>> equations(scheduled, request.quadratures);
    equations.multirate.block = block.get();
    return RuntimeSolver<Use>(std::move(equations), std::move(timeline), request.options,
                              request.start, request.times.front())
        .write(rows);
  } catch (const EmptyPopulation&) {
    if (!scheduled.native) throw;
    ScheduledModel on_tape = scheduled;  // compiled code gives 0/0 there, and the tape does not
    on_tape.native = nullptr;
    return run_scheduled<Use>(on_tape, request, rows);
  }
}

template <class Use>
bool scheduled_model_is_stiff(const ScheduledModel& scheduled, const Request& request, double t,
                              double step) {
  return RuntimeSolver<Use>({scheduled, request.quadratures}, scheduled.timeline(request.times),
                            request.options, request.start, t)
      .stiff_step_fits(step);
}

}  // namespace malaria::detail
