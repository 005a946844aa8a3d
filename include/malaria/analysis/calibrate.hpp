// Calibration: the value of a parameter at which a model shows what was measured, and the endemic
// state or cycle that goes with it.
#pragma once

#include <optional>
#include <string_view>

#include "malaria/analysis/periodic.hpp"
#include "malaria/simulation/observe.hpp"

namespace malaria {

/// Which part of a seasonal cycle a measurement stands for.
struct Survey {
  /// The length of the cycle, in the model's unit of time.
  double period = 365;
  /// The time within the period. Without one, the measurement is the mean over a period.
  std::optional<double> time{};
};

namespace detail {

struct Target {
  Index parameter;
  std::string_view observed;
  double value;
};

template <class = OnUse>
double calibrated_value(const System& system, const Target& target);
template <class = OnUse>
double calibrated_cycle_value(const ScheduledModel& scheduled, const Target& target,
                              const Survey& survey);
template <class = OnUse>
Vector stable_endemic(const System& system);
template <class = OnUse>
Vector endemic_cycle_start(const ScheduledModel& scheduled, double period);

}  // namespace detail

/// The stable endemic equilibrium, or of several the most infected. It is the usual start for a run
/// in an endemic place. Throws Error if there is none, as when infection dies out.
template <detail::Epidemic M>
State<M> endemic_state(const M& model) {
  return detail::stable_endemic(detail::autonomous_system(model));
}

/// The state at time 0 of the endemic cycle of a seasonal model or Scenario, from which a run needs
/// no burn-in. It is `settled_cycle` from a start with infection. Throws Error if infection dies
/// out, or if the run does not settle with this period.
template <Simulable S>
requires detail::Epidemic<ModelOf<S>> State<ModelOf<S>> endemic_cycle(const S& subject,
                                                                      double period) {
  return detail::endemic_cycle_start(detail::scheduled_model_of(subject), period);
}

/// The value of a parameter at which the `endemic_state` has the value `target` of an observed
/// quantity or a compartment. The model itself is not changed.
///
///     const double density = malaria::calibrate(model, "mosquito_density", "prevalence", 0.3);
///
/// The search starts at the parameter's present value. Throws Error if no value in its domain
/// reaches the target, and says which comes nearest.
template <detail::Epidemic M>
double calibrate(const M& model, ParameterKey<M> parameter, std::string_view observed,
                 double target) {
  return detail::calibrated_value(detail::autonomous_system(model),
                                  {parameter.one(detail::describe(model)), observed, target});
}

/// The same for the `endemic_cycle` of a seasonal model or Scenario. The Survey says which part of
/// the cycle the target stands for.
template <Simulable S>
requires detail::Epidemic<ModelOf<S>>
double calibrate(const S& subject, ParameterKey<ModelOf<S>> parameter, std::string_view observed,
                 double target, const Survey& survey) {
  const detail::ScheduledModel scheduled = detail::scheduled_model_of(subject);
  return detail::calibrated_cycle_value(
      scheduled, {parameter.one(scheduled.model()), observed, target}, survey);
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/calibration.hpp"
#endif
