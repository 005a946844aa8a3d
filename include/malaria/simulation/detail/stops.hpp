// Where steps must end, so that none passes over a pulse written in `flows`.
#pragma once

#include <functional>

#include "malaria/simulation/detail/timeline.hpp"
#include "malaria/simulation/options.hpp"

namespace malaria::detail {

/// A quick test that is false for most models, which then need no search.
inline bool may_have_pulses(const RecordedModel& recorded, const Schedule& schedule) {
  const auto is_gated = [&](const Effect& effect) { return recorded.gates[effect.parameter] != 0; };
  return recorded.has_pulses ||
         std::any_of(schedule.effects.begin(), schedule.effects.end(), is_gated);
}

/// Finds the times at which a run from x must stop.
using StopFinder = std::function<Stops(const Timeline&, const double* x, const SimulationOptions&)>;

template <class = OnUse>
StopFinder make_stop_finder(const RecordedModel& recorded, const Schedule& form);

/// `timeline`, with the stops that pulses in the flows need in a run from x.
template <class Use = OnUse>
Timeline with_stops(Timeline timeline, const RecordedModel& recorded, const double* x,
                    const SimulationOptions& options) {
  if (may_have_pulses(recorded, *timeline.schedule)) {
    timeline.stops = make_stop_finder<Use>(recorded, *timeline.schedule)(timeline, x, options);
  }
  return timeline;
}

}  // namespace malaria::detail

#if !defined(MALARIA_COMPILED)
#include "malaria/simulation/detail/pulse_search.hpp"
#endif
