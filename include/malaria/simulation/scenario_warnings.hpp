// Warnings about the parts of a scenario that a run, or R0, does not use as one might expect.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "malaria/core/run_calendar.hpp"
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

/// The time at which each effect, impulse and change begins.
inline List<double> first_times(const Schedule& schedule) {
  List<double> times;
  for (const Effect& effect : schedule.effects) times.push_back(effect.first_time());
  for (const Impulse& impulse : schedule.impulses) times.push_back(impulse.rounds.start);
  for (const List<Setting>* settings : {&schedule.settings, &schedule.import_rates}) {
    for (const Setting& setting : *settings) times.push_back(setting.time);
  }
  return times;
}

/// The first of each group of equal sentences. An effect on a parameter with strata gives many.
inline std::vector<std::string> without_repeats(std::vector<std::string> sentences) {
  std::set<std::string> seen;
  std::erase_if(sentences, [&](const std::string& one) { return !seen.insert(one).second; });
  return sentences;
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
  for (const detail::Impulse& impulse : schedule.impulses) {
    const bool has_round_in_run = impulse.rounds.around(run.lower).upper <= run.upper;
    if (impulse.rounds.start >= run.lower || has_round_in_run) continue;
    warnings.push_back(detail::text("The move or import at ", calendar.label(impulse.rounds.start),
                                    " is before the run, so it has no effect."));
  }
  for (const double time : detail::first_times(schedule)) {
    if (time <= run.upper) continue;
    warnings.push_back(detail::text("What begins at ", calendar.label(time),
                                    " is after the run, so it has no effect on it."));
  }
  return detail::without_repeats(std::move(warnings));
}

/// A sentence for each part of a scenario that does not repeat for ever. The R0 of a scenario
/// describes its long run, and so leaves out what those parts do for a time.
template <Model M>
std::vector<std::string> long_run_warnings(const Scenario<M>& scenario) {
  const detail::Schedule& schedule = detail::schedule_of(scenario);
  std::set<std::string> warnings;
  for (const detail::Effect& effect : schedule.effects) {
    const std::string& parameter =
        detail::describe(scenario.model).parameters[effect.parameter].name;
    if (effect.final_factor())
      warnings.insert(effect.long_run_caveat(detail::family_of(parameter)));
  }
  for (const detail::Impulse& impulse : schedule.impulses) {
    if (!impulse.rounds.endless() && impulse.from != detail::outside)
      warnings.insert("A move that does not repeat for ever has no effect on R0.");
  }
  return {warnings.begin(), warnings.end()};
}

}  // namespace malaria
