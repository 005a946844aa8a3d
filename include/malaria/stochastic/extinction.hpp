// The probability that a few cases start no outbreak, from the multitype branching process. It
// needs no simulation.
#pragma once

#include "malaria/analysis/periodic.hpp"
#include "malaria/stochastic/detail/job.hpp"

namespace malaria {
namespace detail {

template <class = OnUse>
double extinction_from(const System& system, const Vector& start);
template <class = OnUse>
Vector seasonal_extinction(const ScheduledModel& scheduled, const Vector& start,
                           const std::vector<double>& days, double period);

}  // namespace detail

/// The probability that the infected in `start` cause no major outbreak, with everybody else at the
/// disease-free equilibrium. It is 1 if R0 is at most 1.
///
/// Throws Error if the model is written in proportions and not in counts, if the numbers infected
/// are not whole, or if the model has no R0.
template <Simulable S>
requires detail::Epidemic<ModelOf<S>>
double extinction_probability(const S& subject, const StateArgument<ModelOf<S>>& start) {
  const detail::System system = detail::system_of(detail::model_of(subject));
  if (!detail::schedule_of(subject).is_empty() || !system.is_autonomous()) {
    system.model().fail(
        "it depends on time, so extinction_probability needs the days of introduction and the "
        "period");
  }
  return detail::extinction_from(system, start);
}

/// The same under forcing with this period, for an introduction on each of `days`. A scenario's
/// long run is meant, as for periodic_reproduction_number.
template <Simulable S>
requires detail::Epidemic<ModelOf<S>> Eigen::VectorXd extinction_probability(
    const S& subject, const StateArgument<ModelOf<S>>& start, const std::vector<double>& days,
    double period) {
  return detail::seasonal_extinction(detail::scheduled_model_of(subject), start, days, period);
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/stochastic/detail/seasonal_branching.hpp"
#endif
