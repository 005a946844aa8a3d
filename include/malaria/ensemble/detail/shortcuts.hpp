// Shortcuts by which a study finds the endemic starts, or the seasonal R0, of many members at once.
//
// A shortcut is planned from the study's base, and must reproduce the full search there. It gives
// nothing for a member that it is not sure of, which then takes the full search.
#pragma once

#include <functional>

#include "malaria/analysis/start.hpp"

namespace malaria::detail {

/// From a batch of members to a result for each. A member without a recording is invalid. The
/// function is empty if there is no shortcut for the model.
template <class Result>
using Shortcut = std::function<List<std::optional<Result>>(const List<ScheduledModel>&)>;

template <class = OnUse>
Shortcut<Vector> plan_endemic_starts(const ScheduledModel& base, const StartOptions& options);
template <class = OnUse>
Shortcut<double> plan_seasonal_r0(const ScheduledModel& base, double period);

/// Applies a shortcut to models or scenarios. `flows` is the recording of a struct.
template <class Result, class S>
List<std::optional<Result>> take_shortcut(const Shortcut<Result>& shortcut,
                                          const std::vector<S>& members,
                                          const RecordedModelPtr& flows) {
  if (!shortcut) return List<std::optional<Result>>(std::ssize(members));
  List<ScheduledModel> scheduled;
  for (const S& member : members) {
    try {
      require_parameters(model_of(member));
      scheduled.push_back(scheduled_model_of(
          member, is_dynamic<ModelOf<S>> ? recording_of(model_of(member)) : flows));
    } catch (const Error&) {
      scheduled.push_back({nullptr, nullptr, {}, nullptr});
    }
  }
  return shortcut(scheduled);
}

/// Whether a member has the flows of the base, with the same ones switched off by parameters of 0.
inline bool is_like(const ScheduledModel& member, const RecordedModel& recorded,
                    const List<double>& values) {
  const auto are_alike = [](double a, double b) { return (a == 0) == (b == 0); };
  return member.recorded && has_same_flows(*member.recorded, recorded) &&
         std::equal(values.begin(), values.end(), member.values.begin(), member.values.end(),
                    are_alike);
}

}  // namespace malaria::detail

#if !defined(MALARIA_COMPILED)
#include "malaria/ensemble/detail/endemic_members.hpp"
#include "malaria/ensemble/detail/seasonal_r0_lanes.hpp"
#endif
