// Applies a rule for a start. A start is a state at a time: it is found at the time that it belongs
// to, its origin, and then run forward to the time at which it is wanted.
#pragma once

#include "malaria/analysis/detail/calibration.hpp"
#include "malaria/analysis/start.hpp"

namespace malaria::detail {

/// The first time at which a scenario or a model's events do anything that has not always gone on.
inline double first_happening(const ScheduledModel& scheduled) {
  const Schedule& schedule = *scheduled.schedule;
  List<double> times = schedule.first_times();
  for (const Effect& effect : schedule.effects) times.push_back(effect.coverage().rows.lower);
  const std::shared_ptr<const ModelEvents>& events = scheduled.model().events;
  for (Index k = 0; events && k < events->all.size(); ++k)
    times.push_back(rounds_of(*events, events->all[k], scheduled.values).start);
  std::erase(times, -infinity);
  return times.empty() ? infinity : *std::min_element(times.begin(), times.end());
}

template <class>
double origin_of_start(const ScheduledModel& scheduled, const StartOptions& options) {
  const UntrappedArithmetic untrapped;
  const Description& model = scheduled.model();
  require(model.name, "the time of the start", options.time, real);
  if (!options.endemic) return minimum(model.start_time.value_or(options.time), options.time);
  const double quiet_until = minimum(first_happening(scheduled), options.time);
  const double period = settling_period(model, *scheduled.schedule, options);
  return edge_of_recurrence(scheduled.system(), quiet_until, -period).value_or(quiet_until);
}

/// The state just before any events at time `to`, in a run from x at time `from`.
template <class Use>
Vector run_forward(const ScheduledModel& scheduled, const Vector& x, double from, double to) {
  const std::array times{from, to - 4 * same_time * maximum(std::abs(to), to - from)};
  if (!(times[1] > from)) return x;
  const SimulationOptions accuracy{.rtol = 1e-10, .atol = 1e-10};
  Matrix states(x.size(), 2);
  run_scheduled<Use>(scheduled,
                     {x.data(), times, accuracy, incidence_quadratures(*scheduled.recorded)},
                     {states.data(), nullptr, x.size(), {}});
  return states.col(1);
}

/// A parameter keeps what an event before the run has set. This gives the same to those that had to
/// become states.
inline void catch_up_stepped_states(const System& system, double time, Vector& x) {
  const Description& model = system.model();
  if (!model.events || model.events->stepped_states.empty() || time <= 0) return;
  const std::array times{0.0, time};
  Timeline timeline = timeline_of(model, system.parameters(), no_schedule, times);
  Vector changed = x;
  timeline.begin(0);
  for (timeline.apply_impulses(changed); timeline.phase.end < just_before(time);
       timeline.apply_impulses(changed))
    timeline.enter(timeline.phase.end);
  for (const Index i : model.events->stepped_states) x[i] = changed[i];
}

/// The system whose equilibria are the settled states of a steady long run.
inline System steady_system(const LongRun& run) {
  const bool is_plain = run.scheduled().schedule->effects.empty();
  return is_plain ? run.scheduled().own_system().at_time(run.time(0)) : run.frozen(0);
}

template <class Use>
Vector endemic_origin(const LongRun& run, bool may_die_out) {
  if (!run.is_steady()) return endemic_cycle_of<Use>(run, may_die_out);
  const System system = steady_system(run);
  if (!may_die_out) return stable_endemic<Use>(system);
  const std::optional<Vector> x = most_infected_stable<Use>(system);
  return x ? *x : find_disease_free<Use>(system);
}

template <class Use>
Vector own_origin(const System& system, double time) {
  if (!system.has_guess()) {
    system.require_autonomous();
    return find_disease_free<Use>(system);
  }
  Vector x = declared_start(system);
  require_state(system.model(), x, "the initial ");
  catch_up_stepped_states(system, time, x);
  return x;
}

/// The start that a rule gives, from the state x at its origin.
template <class Use>
Vector start_from_origin(const ScheduledModel& scheduled, const StartOptions& options,
                         double origin, Vector x) {
  const Description& model = scheduled.model();
  x = run_forward<Use>(scheduled, x, origin, options.time);
  const bool rounds = options.whole_numbers && is_computed(options, *scheduled.recorded);
  for (Index i = 0; rounds && i < x.size(); ++i)
    x[i] = model.is_auxiliary(i) ? x[i] : std::round(x[i]);
  for (const auto& [name, amount] : options.amounts) x[model.find_compartment(name)] = amount;
  return x;
}

template <class Use>
Vector start_by_rule(const ScheduledModel& scheduled, const StartOptions& options) {
  const UntrappedArithmetic untrapped;
  const double origin = origin_of_start<Use>(scheduled, options);
  if (!options.endemic)
    return start_from_origin<Use>(scheduled, options, origin,
                                  own_origin<Use>(scheduled.own_system(), origin));
  const LongRun run(scheduled, settling_period(scheduled.model(), *scheduled.schedule, options),
                    Before{origin});
  return start_from_origin<Use>(scheduled, options, origin,
                                endemic_origin<Use>(run, options.may_die_out));
}

}  // namespace malaria::detail
