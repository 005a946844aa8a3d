// Warnings about the parts of a scenario that a run, or R0, does not use as one might expect.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "malaria/core/run_calendar.hpp"
#include "malaria/simulation/detail/time_dependence.hpp"
#include "malaria/simulation/scenario.hpp"

namespace malaria {
namespace detail {

inline void warn_of_short_table(std::string_view parameter, const Coverage& table, Interval run,
                                const RunCalendar& calendar, std::vector<std::string>& warnings) {
  if (table.rows.lower - table.slack > run.lower) {
    warnings.push_back(text("The table that drives ", parameter, " begins at ",
                            calendar.label(table.rows.lower), ", but the run at ",
                            calendar.label(run.lower), ". Its first value holds until then."));
  }
  if (table.rows.upper + table.slack < run.upper) {
    warnings.push_back(text("The table that drives ", parameter, " ends at ",
                            calendar.label(table.rows.upper), ", but the run at ",
                            calendar.label(run.upper), ". Its last value holds from then on."));
  }
}

/// Warns of the moves and imports, a scenario's or a file's, that are over before a run.
inline void warn_of_past_impulses(const System& system, const Schedule& schedule, Interval run,
                                  const RunCalendar& calendar, std::vector<std::string>& warnings) {
  const Description& model = system.model();
  const auto is_in_start = [&](const Impulse& impulse) {
    const auto is_stepped = [&](const Assignment& a) {
      return contains(model.events->stepped_states, a.compartment);
    };
    const List<Assignment>& assignments = impulse.event->assignments;
    return impulse.event->delay || impulse.rounds.start < model.start_time.value_or(-infinity) ||
           (!assignments.empty() &&
            std::all_of(assignments.begin(), assignments.end(), is_stepped));
  };
  const Schedule whole = with_model_events(model, system.parameters(), schedule, run.lower);
  for (const Impulse& impulse : whole.impulses) {
    const bool has_round_in_run =
        impulse.rounds.around(last_time_before(run.lower)).upper <= run.upper;
    if (impulse.rounds.start >= run.lower || has_round_in_run ||
        (impulse.event != nullptr && is_in_start(impulse)))
      continue;
    warnings.push_back(text(impulse.event != nullptr ? "The event at " : "The move or import at ",
                            calendar.label(impulse.rounds.start),
                            " is before the run, so it has no effect."));
  }
}

/// Warns of a change in time to a parameter from which the time of an event is computed.
inline void warn_of_fixed_times(const Description& model, const Schedule& schedule,
                                std::vector<std::string>& warnings) {
  if (!model.events) return;
  std::set<Index> changed;
  for (const Effect& effect : schedule.effects) changed.insert(effect.parameter);
  for (const Setting& setting : schedule.settings) changed.insert(setting.target);
  for (const Index p : changed) {
    if (!model.events->is_timed_by(p)) continue;
    warnings.push_back(text("The times of the model's events read its own value of ",
                            family_of(model.parameters[p].name),
                            ", so a change to that in time does not move them."));
  }
}

/// The first of each group of equal sentences. An effect on a parameter with strata gives many.
inline std::vector<std::string> without_repeats(std::vector<std::string> sentences) {
  std::set<std::string> seen;
  std::erase_if(sentences, [&](const std::string& one) { return !seen.insert(one).second; });
  return sentences;
}

/// Says what an R0 without a period leaves out.
inline std::vector<std::string> plain_r0_remarks(const Description& model,
                                                 const Schedule& schedule) {
  std::vector<std::string> remarks;
  if (model.events)
    remarks.emplace_back(
        "The model has events. They act in its runs, but R0 and the equilibria are those before "
        "any event.");
  const auto is_campaign = [](const Impulse& impulse) { return impulse.from != outside; };
  if (!schedule.settings.empty() || !schedule.effects.empty() ||
      std::any_of(schedule.impulses.begin(), schedule.impulses.end(), is_campaign))
    remarks.emplace_back("R0 is the model's own, before anything that the scenario changes.");
  return remarks;
}

/// Says what the R0 of a long run comes after, and what it leaves out.
inline std::vector<std::string> long_run_remarks(const System& system, const Schedule& schedule) {
  const Description& model = system.model();
  std::set<std::string> remarks;
  if (model.events) remarks.insert("The model has events. R0 is that of the long run, after them.");
  if (!schedule.settings.empty())
    remarks.insert(
        "R0 is that of the long run, in which each parameter keeps the last value that it is "
        "given.");
  if (!TimeDependence(system, {-infinity, infinity}).is_recurrent())
    remarks.insert(
        "The flows change in time in a way that does not repeat. R0 is that of the long run, after "
        "that change.");
  for (const Effect& effect : schedule.effects) {
    if (effect.final_factor())
      remarks.insert(effect.long_run_caveat(family_of(model.parameters[effect.parameter].name)));
  }
  for (const Impulse& impulse : schedule.impulses) {
    if (!impulse.rounds.endless() && impulse.from != outside)
      remarks.insert("A move that does not repeat for ever has no effect on R0.");
  }
  return {remarks.begin(), remarks.end()};
}

}  // namespace detail

/// Whether anything changes in time: the scenario, the model's own events, or its flows.
template <Model M>
bool depends_on_time(const Scenario<M>& scenario) {
  return !scenario.is_empty() || detail::describe(scenario.model).events ||
         !detail::system_of(scenario.model).is_autonomous();
}

/// A sentence for each table that does not cover a run over these times, and for each event that
/// comes before or after it.
template <Model M>
std::vector<std::string> run_warnings(const Scenario<M>& scenario, Interval run,
                                      const RunCalendar& calendar = {}) {
  const detail::Schedule& schedule = detail::schedule_of(scenario);
  std::vector<std::string> warnings;
  for (const detail::Effect& effect : schedule.effects) {
    const std::string& parameter =
        detail::describe(scenario.model).parameters[effect.parameter].name;
    detail::warn_of_short_table(detail::family_of(parameter), effect.coverage(), run, calendar,
                                warnings);
  }
  const detail::System system = detail::system_of(scenario.model);
  detail::warn_of_past_impulses(system, schedule, run, calendar, warnings);
  detail::warn_of_fixed_times(system.model(), schedule, warnings);
  for (const double time : schedule.first_times()) {
    if (time <= run.upper) continue;
    warnings.push_back(detail::text("What begins at ", calendar.label(time),
                                    " is after the run, so it has no effect on it."));
  }
  return detail::without_repeats(std::move(warnings));
}

/// A sentence for each part of a scenario, or of its model, that does not repeat for ever. The R0
/// of a scenario describes its long run, and so leaves out what those parts do for a time.
template <Model M>
std::vector<std::string> long_run_warnings(const Scenario<M>& scenario) {
  return detail::long_run_remarks(detail::system_of(scenario.model), detail::schedule_of(scenario));
}

/// A sentence on what a model's plain R0, its equilibria and their formulas leave out, if it has
/// events.
template <Model M>
std::vector<std::string> r0_warnings(const M& model) {
  return detail::plain_r0_remarks(detail::describe(model), detail::no_schedule);
}

}  // namespace malaria
