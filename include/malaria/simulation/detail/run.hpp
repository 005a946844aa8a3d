// Chooses how a model or a scenario is run. A small struct runs its own code, inlined into the
// solver. Any other model runs as a ScheduledModel, for which the solver is compiled once.
#pragma once

#include "malaria/core/dynamic_model.hpp"
#include "malaria/simulation/detail/scheduled_model.hpp"
#include "malaria/simulation/detail/single_run.hpp"
#include "malaria/simulation/detail/struct_equations.hpp"
#include "malaria/simulation/scenario.hpp"

namespace malaria::detail {

/// `recorded` is the recording of the subject's model, and `start` is as start_at_zero gives it.
template <class S>
ScheduledModel scheduled_model_of(const S& subject, RecordedModelPtr recorded,
                                  const double* start = nullptr) {
  using M = ModelOf<S>;
  ScheduledModel scheduled{std::move(recorded), nullptr, parameter_values(model_of(subject)),
                           &schedule_of(subject)};
  if constexpr (is_dynamic<M>) {
    scheduled.native = data_of(model_of(subject)).native;
  } else if constexpr (!is_unrolled<M>) {
    scheduled.native = std::make_shared<const NativeFlows>(native_flows(StructFlows<M>{}));
  }
  if (needs_held_values(*scheduled.recorded, *scheduled.schedule, start != nullptr))
    scheduled.hold_initial_values(start);
  return scheduled;
}

template <class S>
ScheduledModel scheduled_model_of(const S& subject) {
  return scheduled_model_of(subject, require_model(model_of(subject)));
}

/// The ScheduledModel for a run from a checked `start` at time `from`.
template <class S, class Start>
ScheduledModel scheduled_from(const S& subject, const Start& start, double from) {
  return scheduled_model_of(subject, require_model(model_of(subject)),
                            start_at_zero(start.data(), from));
}

/// What is asked of one run. The start has been checked.
struct Request {
  const double* start;
  std::span<const double> times;
  const SimulationOptions& options;
  const FlowQuadratures& quadratures;
};

template <class = OnUse>
StepCounts run_scheduled(const ScheduledModel& scheduled, const Request& request, const Rows& rows);

/// Whether a Rosenbrock step this long, from the request's start at time t, would be accepted.
template <class = OnUse>
bool scheduled_model_is_stiff(const ScheduledModel& scheduled, const Request& request, double t,
                              double step);

/// Whether a struct's own code may be used for runs. If it needs stable rewriting or has a switch,
/// its tape is used.
inline bool runs_own_code(const RecordedModel& recorded) {
  return !recorded.is_rewritten && recorded.switches.empty();
}

template <bool ByFlow, class S>
using StructSolver = Solver<StructEquations<ModelOf<S>, Subject<S>::is_scenario, ByFlow>>;

template <class S>
Timeline timeline_of(const S& subject, std::span<const double> times) {
  return timeline_of(describe(model_of(subject)), parameter_values(model_of(subject)),
                     schedule_of(subject), times);
}

/// Refuses a run in which nobody is present and nothing will ever happen, if its flows are 0/0.
/// That is a start that was left out, not an empty patch.
template <class S>
void require_somebody(const S& subject, const RecordedModelPtr& recorded, const Request& request) {
  const Eigen::Map<const Vector> start(request.start, recorded->model->size());
  if (!start.isZero(0) || !schedule_of(subject).is_empty() || recorded->uses_time ||
      recorded->model->events)
    return;
  const System system = system_of(model_of(subject), recorded);
  const Vector rates = system.rates(start);
  if (std::none_of(rates.begin(), rates.end(), [](double rate) { return std::abs(rate) > 0; }))
    system.require_finite(start, " with nobody present,");
}

/// Runs a checked model or scenario, whose recording is `recorded`.
template <bool ByFlow, class S>
StepCounts run(const S& subject, const RecordedModelPtr& recorded, const Request& request,
               const Rows& rows) {
  const UntrappedArithmetic untrapped;
  require_somebody(subject, recorded, request);
  if constexpr (is_unrolled<ModelOf<S>>) {
    try {
      if (runs_own_code(*recorded)) {
        Timeline timeline = with_stops(timeline_of(subject, request.times), *recorded,
                                       request.start, request.options);
        return StructSolver<ByFlow, S>({request.quadratures}, std::move(timeline), request.options,
                                       request.start, request.times.front())
            .write(rows);
      }
    } catch (const EmptyPopulation&) {
      // The struct's own code gives 0/0 there, and its tape does not.
    }
  }
  const double* const start = start_at_zero(request.start, request.times.front());
  return run_scheduled(scheduled_model_of(subject, recorded, start), request, rows);
}

/// Runs a ScheduledModel whose flows are those of struct M in the struct's own code, with one
/// quadrature state of chosen flows.
template <class M>
void run_as_struct(const ScheduledModel& scheduled, const Request& request, const Rows& rows) {
  try {
    Timeline timeline = with_stops(scheduled.timeline(request.times), *scheduled.recorded,
                                   request.start, request.options);
    StructSolver<true, Scenario<M>>({request.quadratures}, std::move(timeline), request.options,
                                    request.start, request.times.front())
        .write(rows);
  } catch (const EmptyPopulation&) {
    run_scheduled(scheduled, request, rows);
  }
}

template <bool ByFlow, class S>
bool is_stiff(const S& subject, const RecordedModelPtr& recorded, const Request& request, double t,
              double step) {
  if constexpr (is_unrolled<ModelOf<S>>) {
    if (runs_own_code(*recorded)) {
      return StructSolver<ByFlow, S>({request.quadratures}, timeline_of(subject, request.times),
                                     request.options, request.start, t)
          .stiff_step_fits(step);
    }
  }
  return scheduled_model_is_stiff(scheduled_model_of(subject, recorded), request, t, step);
}

template <class Start>
void require_run(const Description& model, const Start& start, const std::vector<double>& times,
                 const SimulationOptions& options) {
  require_options(model, options);
  require_times(model, times);
  require_state(model, start, "the initial ");
}

}  // namespace malaria::detail

#if !defined(MALARIA_COMPILED)
#include "malaria/simulation/detail/runtime_run.hpp"
#endif
