// start_of: the state from which a run starts, chosen by a rule that a study or a fit can apply
// again at other parameter values.
#pragma once

#include <iterator>
#include <map>
#include <string>

#include "malaria/analysis/calibrate.hpp"
#include "malaria/analysis/disease_free.hpp"

namespace malaria {

/// A rule for a run's start. By default that is the model's own `start()`, or its disease-free
/// equilibrium if it has none. A model whose start has a `start_time()` is run from then to `time`.
struct StartOptions {
  /// Starts from the endemic state, or the endemic cycle under seasons and tables, that the model
  /// has settled into before anything else happens. Whatever happens before `time` is then run
  /// through.
  bool endemic = false;
  /// The period of that cycle. With 0 it is the scenario's own, or else 365.
  double period = 0;
  /// Rounds a start that is computed, as a stochastic run needs.
  bool whole_numbers = false;
  /// Amounts that replace those of the rule, by the names of their compartments.
  std::map<std::string, double> amounts{};
  /// The time at which the run begins. A study or a fit puts in its own.
  double time = 0;
  /// With `endemic`: takes the disease-free state or cycle if infection dies out, and does not
  /// throw. The members of a study always do.
  bool may_die_out = false;
};

namespace detail {

/// Whether a start is computed, and so must be computed again for other parameters. A model's own
/// start follows them by its formulas.
inline bool is_computed(const StartOptions& options, const RecordedModel& recorded) {
  const Description& model = *recorded.model;
  return options.endemic || recorded.guess.empty() || model.start_time ||
         (model.events && !model.events->stepped_states.empty());
}

/// The period with which a model settles under the seasons and tables of this schedule.
inline double settling_period(const Description& model, const Schedule& schedule,
                              const StartOptions& options) {
  constexpr double year = 365;
  if (options.period != 0) return options.period;
  Schedule seasons;
  std::remove_copy_if(schedule.effects.begin(), schedule.effects.end(),
                      std::back_inserter(seasons.effects), std::mem_fn(&Effect::is_campaign));
  const double period = common_period(model, seasons);
  return period != 0 ? period : year;
}

template <class = OnUse>
double origin_of_start(const ScheduledModel& scheduled, const StartOptions& options);
template <class = OnUse>
Vector start_by_rule(const ScheduledModel& scheduled, const StartOptions& options);

}  // namespace detail

/// The start of a run of a model or a Scenario, by a rule. It is the state just before any events
/// at `options.time`.
///
///     const auto start = malaria::start_of(rains, {.endemic = true, .time = 180});
///
/// So a run from an endemic start at a later time is the tail of one from an earlier time. Before a
/// model's `start_time()` its state is not known, and its `start()` is returned.
///
/// Throws Error if that state does not exist, as when infection dies out, or if a name is unknown.
template <Simulable S>
State<ModelOf<S>> start_of(const S& subject, const StartOptions& options = {}) {
  return detail::start_by_rule(detail::scheduled_model_of(subject), options);
}

/// The time from which `start_of` runs the model to reach `options.time`, or that time itself. All
/// that happens from then on has its effect, so it is where the span of `run_warnings` begins.
template <Simulable S>
double start_origin(const S& subject, const StartOptions& options) {
  return detail::origin_of_start(detail::scheduled_model_of(subject), options);
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/start_rules.hpp"
#endif
