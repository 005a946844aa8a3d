// The value of a parameter at which a model shows what was measured.
#pragma once

#include <optional>
#include <string_view>

#include "malaria/analysis/periodic.hpp"
#include "malaria/simulation/observe.hpp"

namespace malaria {

/// Which part of a seasonal cycle a measurement stands for.
struct Survey {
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

/// The stable endemic state; of several, the most infected. Throws if there is none.
template <detail::Epidemic M>
State<M> endemic_state(const M& model) {
  return detail::stable_endemic(detail::autonomous_system(model));
}

/// `settled_cycle` from an endemic start: the state from which a seasonal run needs no burn-in.
/// Throws if infection dies out.
template <Simulable S>
requires detail::Epidemic<ModelOf<S>> State<ModelOf<S>> endemic_cycle(const S& subject,
                                                                      double period) {
  return detail::endemic_cycle_start(detail::scheduled_model_of(subject), period);
}

/// The value of a parameter at which `endemic_state` shows `target` of an observed quantity or a
/// compartment. The search starts at the present value. Throws if no value reaches the target.
template <detail::Epidemic M>
double calibrate(const M& model, ParameterKey<M> parameter, std::string_view observed,
                 double target) {
  return detail::calibrated_value(detail::autonomous_system(model),
                                  {parameter.one(detail::describe(model)), observed, target});
}

/// The same for the `endemic_cycle` of a seasonal model or Scenario.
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
