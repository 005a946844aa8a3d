// Seasonal transmission: the settled cycle, and R0 by the monodromy method (Bacaër and Guernaoui
// 2006; Wang and Zhao 2008).
#pragma once

#include "malaria/analysis/endemic.hpp"
#include "malaria/analysis/next_generation.hpp"
#include "malaria/simulation/simulate.hpp"

namespace malaria {
namespace detail {

template <class = OnUse>
double seasonal_number(const ScheduledModel& scheduled, double period);
/// The logarithm of the dominant Floquet multiplier of a small infection, for each factor on the
/// new infections.
template <class = OnUse>
List<double> seasonal_growth(const ScheduledModel& scheduled, double period,
                             List<double> fractions);
template <class = OnUse>
Vector find_cycle(const ScheduledModel& scheduled, const Vector& start, double period);
/// The state just before time t on the cycle that has led up to then, reached from `start`. It is
/// found to about ten times `rtol`.
template <class = OnUse>
Vector find_cycle_before(const ScheduledModel& scheduled, const Vector& start, double period,
                         double t, double rtol);

/// The model of a scenario that changes nothing.
template <class M>
const M& unchanged_model(const Scenario<M>& scenario) {
  if (!schedule_of(scenario).is_empty()) {
    describe(scenario.model)
        .fail(
            "a scenario depends on time, so it has no equilibrium and no plain R0; use "
            "periodic_reproduction_number and settled_cycle, or analyse model_at(t)");
  }
  return scenario.model;
}

}  // namespace detail

/// R0 of a scenario that changes nothing. For any other it throws an Error that points to
/// periodic_reproduction_number.
template <detail::Epidemic M>
double basic_reproduction_number(const Scenario<M>& scenario) {
  return basic_reproduction_number(detail::unchanged_model(scenario));
}

/// The DFE of a scenario that changes nothing. For any other it throws an Error that points to
/// settled_cycle.
template <Model M>
State<M> disease_free_equilibrium(const Scenario<M>& scenario) {
  return disease_free_equilibrium(detail::unchanged_model(scenario));
}

/// The endemic equilibria of a scenario that changes nothing. For any other it throws an Error that
/// points to settled_cycle.
template <detail::Epidemic M>
Equilibria<M> endemic_equilibria(const Scenario<M>& scenario) {
  return endemic_equilibria(detail::unchanged_model(scenario));
}

/// The seasonal R0 of a model or Scenario whose forcing has this `period`: the number by which new
/// infections must be divided for infection to neither grow nor die out, about the periodic
/// disease-free solution. Like basic_reproduction_number it counts one generation, and equals that
/// without forcing.
///
///     const auto rains = malaria::Scenario{model}.seasonal("biting_rate", {.amplitude = 0.5});
///     const double r0 = malaria::periodic_reproduction_number(rains, 365.0);
///
/// It describes a scenario's long run: the last `set` holds, endless rounds go on, and single
/// events, and switches and transients in the flows, are over. Imported cases are left out.
///
/// Throws Error if the forcing does not repeat with this period, or if the next-generation method
/// does not apply.
template <Simulable S>
requires detail::Epidemic<ModelOf<S>>
double periodic_reproduction_number(const S& subject, double period) {
  return detail::seasonal_number(detail::scheduled_model_of(subject), period);
}

/// The state on the cycle that a run from `start` settles into, at time 0 and at every multiple of
/// `period`, before any events there. A run that starts from it needs no burn-in.
///
/// A scenario's long run is meant, as for periodic_reproduction_number, but with its imports.
/// Throws Error if the run does not settle with this period, as after period doubling.
template <Simulable S>
State<ModelOf<S>> settled_cycle(const S& subject, const StateArgument<ModelOf<S>>& start,
                                double period) {
  detail::require_state(detail::describe(detail::model_of(subject)), start, "the initial ");
  return detail::find_cycle(detail::scheduled_model_of(subject), start, period);
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/floquet.hpp"
#endif
