// Running a model or a scenario: a small struct in its own code, and any other as a Course.
#pragma once

#include "malaria/core/dynamic_model.hpp"
#include "malaria/simulation/detail/course.hpp"
#include "malaria/simulation/detail/single_run.hpp"
#include "malaria/simulation/detail/struct_equations.hpp"
#include "malaria/simulation/scenario.hpp"

namespace malaria::detail {

/// `trace` is that of the subject's model, and `start` is as start_at_zero gives it.
template <class S>
Course course_of(const S& subject, SharedTrace trace, const double* start = nullptr) {
  using M = ModelOf<S>;
  Course course{std::move(trace), nullptr, parameter_values(model_of(subject)),
                &schedule_of(subject)};
  if constexpr (is_dynamic<M>) {
    course.native = data_of(model_of(subject)).native;
  } else if constexpr (!is_unrolled<M>) {
    course.native = std::make_shared<const NativeFlows>(native_flows(StructFlows<M>{}));
  }
  if (needs_held_values(*course.trace, *course.schedule, start != nullptr))
    course.hold_initial_values(start);
  return course;
}

template <class S>
Course course_of(const S& subject) {
  return course_of(subject, require_model(model_of(subject)));
}

/// For a run from a checked `start` at time `from`.
template <class S, class Start>
Course course_from(const S& subject, const Start& start, double from) {
  return course_of(subject, require_model(model_of(subject)), start_at_zero(start.data(), from));
}

/// One run, from a checked start.
struct Request {
  const double* start;
  std::span<const double> times;
  const SimulationOptions& options;
  const Tally& tally;
};

template <class = OnUse>
StepCounts run_course(const Course& course, const Request& request, const Rows& rows);

/// Whether a Rosenbrock step this long, from the request's start at time t, would be accepted.
template <class = OnUse>
bool course_is_stiff(const Course& course, const Request& request, double t, double step);

/// Whether a struct's own code is good enough for runs. If not, its tape is used.
inline bool runs_own_code(const Trace& trace) { return !trace.is_mended && trace.switches.empty(); }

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
void require_somebody(const S& subject, const SharedTrace& trace, const Request& request) {
  const Eigen::Map<const Vector> start(request.start, trace->model->size());
  if (!start.isZero(0) || !schedule_of(subject).is_empty() || trace->uses_time) return;
  const System system = system_of(model_of(subject), trace);
  const Vector rates = system.rates(start);
  if (std::none_of(rates.begin(), rates.end(), [](double rate) { return std::abs(rate) > 0; }))
    system.require_finite(start, " with nobody present,");
}

/// Runs a checked subject, whose model has this trace.
template <bool ByFlow, class S>
StepCounts run(const S& subject, const SharedTrace& trace, const Request& request,
               const Rows& rows) {
  require_somebody(subject, trace, request);
  if constexpr (is_unrolled<ModelOf<S>>) {
    try {
      if (runs_own_code(*trace)) {
        Timeline timeline =
            with_stops(timeline_of(subject, request.times), *trace, request.start, request.options);
        return StructSolver<ByFlow, S>({request.tally}, std::move(timeline), request.options,
                                       request.start, request.times.front())
            .write(rows);
      }
    } catch (const EmptyPopulation&) {
      // The struct's own code gives 0/0 there, and its tape does not.
    }
  }
  const double* const start = start_at_zero(request.start, request.times.front());
  return run_course(course_of(subject, trace, start), request, rows);
}

/// A course whose flows are those of struct M, with a tally by flow.
template <class M>
void run_as_struct(const Course& course, const Request& request, const Rows& rows) {
  try {
    Timeline timeline =
        with_stops(course.timeline(request.times), *course.trace, request.start, request.options);
    StructSolver<true, Scenario<M>>({request.tally}, std::move(timeline), request.options,
                                    request.start, request.times.front())
        .write(rows);
  } catch (const EmptyPopulation&) {
    run_course(course, request, rows);
  }
}

template <bool ByFlow, class S>
bool is_stiff(const S& subject, const SharedTrace& trace, const Request& request, double t,
              double step) {
  if constexpr (is_unrolled<ModelOf<S>>) {
    if (runs_own_code(*trace)) {
      return StructSolver<ByFlow, S>({request.tally}, timeline_of(subject, request.times),
                                     request.options, request.start, t)
          .stiff_step_fits(step);
    }
  }
  return course_is_stiff(course_of(subject, trace), request, t, step);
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
#include "malaria/simulation/detail/open_run.hpp"
#endif
