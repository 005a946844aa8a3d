// start_of: the state from which a run starts, chosen by a rule that a study or a fit can apply
// again at other parameter values.
#pragma once

#include <map>
#include <string>

#include "malaria/analysis/calibrate.hpp"
#include "malaria/analysis/disease_free.hpp"

namespace malaria {

/// A rule for a run's start. By default that is the model's own `start()`, or its disease-free
/// equilibrium if it has none.
struct StartOptions {
  /// Starts from the endemic state, or from the endemic cycle under seasons and tables.
  bool endemic = false;
  /// The period of that cycle. With 0 it is the scenario's own, or else 365.
  double period = 0;
  /// Rounds a start that is computed, as a stochastic run needs.
  bool whole_numbers = false;
  /// Amounts that replace those of the rule, by the names of their compartments.
  std::map<std::string, double> amounts{};
};

namespace detail {

/// Whether a start is found by a search, and so must be found again for other parameters. A model's
/// own start follows them by its formulas.
inline bool is_searched_for(const StartOptions& options, const RecordedModel& model) {
  return options.endemic || model.guess.empty();
}

/// The period with which a run under this schedule settles.
inline double settling_period(const Description& model, const Schedule& schedule,
                              const StartOptions& options) {
  constexpr double year = 365;
  const double period = options.period != 0 ? options.period : common_period(model, schedule);
  return period != 0 ? period : year;
}

/// The endemic state or cycle under the scenario's seasons and tables, before any campaign.
template <class Use = OnUse>
Vector endemic_start(ScheduledModel scheduled, const StartOptions& options) {
  Schedule seasons{
      .settings = {}, .import_rates = {}, .effects = scheduled.schedule->effects, .impulses = {}};
  std::erase_if(seasons.effects, std::mem_fn(&Effect::is_campaign));
  scheduled.schedule = &seasons;
  if (options.period != 0 || !seasons.is_empty())
    return endemic_cycle_start<Use>(scheduled,
                                    settling_period(scheduled.model(), seasons, options));
  const System system = scheduled.own_system();
  system.require_autonomous();
  return stable_endemic<Use>(system);
}

}  // namespace detail

/// The start of a run of a model or a Scenario, by a rule.
///
///     const auto start = malaria::start_of(rains, {.endemic = true, .amounts = {{"I_m", 0}}});
///
/// The state on a cycle is that at time 0, and at every multiple of the period.
///
/// Throws Error if that state does not exist, as when infection dies out, or if a name is unknown.
template <Simulable S>
State<ModelOf<S>> start_of(const S& subject, const StartOptions& options = {}) {
  const detail::System system = detail::system_of(detail::model_of(subject));
  const detail::Description& model = system.model();
  detail::Vector x;
  if (options.endemic) {
    x = detail::endemic_start(detail::scheduled_model_of(subject), options);
  } else if (system.recorded().guess.empty()) {
    x = disease_free_equilibrium(detail::model_of(subject));
  } else {
    x = detail::declared_start(system);
    detail::require_state(model, x, "the initial ");
  }
  const bool rounds = options.whole_numbers && detail::is_searched_for(options, system.recorded());
  for (detail::Index i = 0; rounds && i < x.size(); ++i)
    x[i] = model.is_auxiliary(i) ? x[i] : std::round(x[i]);
  for (const auto& [name, amount] : options.amounts) x[model.find_compartment(name)] = amount;
  return x;
}

}  // namespace malaria
