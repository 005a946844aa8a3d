// Finds the start of a fitted run on the seasonal cycle that the model has settled into beforehand.
#pragma once

#include "malaria/analysis/periodic.hpp"
#include "malaria/inference/detail/candidate.hpp"

namespace malaria::detail {

/// The schedule as it has been before time t: what already repeats goes on, and all else stays as
/// it is just before t.
inline Schedule background_at(Schedule schedule, double t) {
  const double before = std::nextafter(just_before(t), -infinity);
  for (List<Setting>* list : {&schedule.settings, &schedule.import_rates}) {
    std::erase_if(*list, [&](const Setting& setting) { return setting.time > before; });
    for (Setting& setting : *list) setting.time = -infinity;
  }
  std::erase_if(schedule.impulses, [&](const Impulse& impulse) {
    return !impulse.rounds.endless() || impulse.rounds.start > before;
  });
  for (Effect& effect : schedule.effects) {
    const bool already_repeats = !effect.final_factor() && effect.first_time() <= before;
    if (already_repeats) continue;
    double end = infinity;
    const double factor = effect.piece(before, end).factor(effect.shape, before);
    effect = {effect.parameter, TableEffect::constant(factor)};
  }
  return schedule;
}

/// The state just before any events at time t, reached from `from`.
template <class Use>
Vector settled_start(const Candidate& candidate, const Vector& from, double period, double t) {
  Schedule background = background_at(
      with_lasting_events(candidate.base.model(), candidate.base.values, candidate.schedule), t);
  // Rounds are moved back by whole periods, so that they run throughout the time that is used.
  const double back = period * std::ceil(std::abs(t) / period + 1);
  for (Impulse& impulse : background.impulses) impulse.rounds.start -= back;
  for (Effect& effect : background.effects) effect.start_earlier(back);
  const ScheduledModel scheduled{candidate.base.recorded, candidate.base.native,
                                 candidate.base.values, &background};
  Vector x = find_cycle<Use>(scheduled, from, period);
  const double fraction = t / period - std::floor(t / period);
  if (fraction < same_time || fraction > 1 - same_time) return x;
  const std::array times{period, period * (1 + fraction) * (1 - 4 * same_time)};
  Matrix states(x.size(), 2);
  const SimulationOptions accuracy{.rtol = 1e-10, .atol = 1e-10};
  run_scheduled<Use>(scheduled,
                     {x.data(), times, accuracy, incidence_quadratures(*scheduled.recorded)},
                     {states.data(), nullptr, x.size(), {}});
  return states.col(1);
}

}  // namespace malaria::detail
