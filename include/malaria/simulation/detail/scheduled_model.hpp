// ScheduledModel: a recorded model with its parameter values and a scenario's schedule, independent
// of the model's type.
#pragma once

#include "malaria/core/detail/declared_start.hpp"
#include "malaria/core/detail/native.hpp"
#include "malaria/simulation/detail/quadratures.hpp"
#include "malaria/simulation/detail/timeline.hpp"

namespace malaria::detail {

/// Whether changing parameter p in time leaves behind an initial value that was computed from it.
/// Throws if nothing else reads p, since the change would then do nothing.
inline bool changes_held_value(const RecordedModel& recorded, Index p) {
  if (!recorded.held || recorded.held->is_read_at_start[p] == 0) return false;
  if (recorded.held->is_read_later[p] != 0) return true;
  recorded.model->fail(recorded.model->parameters[p].name,
                       " is read only at the start, so changing it in time has no effect; change "
                       "what is computed from it, or set it on the model");
}

/// Whether a run under `schedule` needs the recording in which initial values have inputs of their
/// own.
inline bool needs_held_values(const RecordedModel& recorded, const Schedule& schedule,
                              bool has_own_start) {
  if (!recorded.held) return false;
  bool needs = has_own_start && !recorded.held->sources.empty() &&
               recorded.held->sources[0] < recorded.model->size();
  for (Index k = 0; recorded.model->events && k < recorded.model->events->all.size(); ++k) {
    const TimedEvent& event = recorded.model->events->all[k];
    needs |= event.kind == TimedEvent::Kind::set &&
             recorded.held->is_read_at_start[event.parameter] != 0;
  }
  for (const Setting& setting : schedule.settings)
    needs |= changes_held_value(recorded, setting.target);
  for (const Effect& effect : schedule.effects)
    needs |= changes_held_value(recorded, effect.parameter);
  return needs;
}

/// Initial values are those of time 0. So they read the start of a run that begins then, and
/// otherwise the start that the model declares, for which this gives null.
inline const double* start_at_zero(const double* start, double time) {
  return time == 0 ? start : nullptr;
}

/// Puts the inputs of `recorded->held` after the model's own parameters in `values`.
inline void append_held_values(const RecordedModelPtr& recorded, const double* start,
                               List<double>& values) {
  const Index n = recorded->model->size();
  values.resize(recorded->model->parameters.Base::size());
  Vector declared;
  for (const Index i : recorded->held->sources) {
    if (i < n && start == nullptr && declared.size() == 0)
      declared = declared_start({recorded, values});
    values.push_back(i >= n ? double{values[i - n]} : (start != nullptr ? start[i] : declared[i]));
  }
}

/// Refers to the schedule, which must outlive it.
struct ScheduledModel {
  RecordedModelPtr recorded;
  /// The model's flows as compiled code, or null if the tape must run instead.
  std::shared_ptr<const NativeFlows> native;
  List<double> values;
  const Schedule* schedule;
  /// The model's own recording, if `recorded` is the one that holds its initial values.
  RecordedModelPtr unheld{};
  /// A recording that is made for one run would not repay compiling to machine code.
  bool is_run_once = false;

  const Description& model() const { return *recorded->model; }
  System system() const { return {recorded, values}; }
  Timeline timeline(std::span<const double> times) const {
    return timeline_of(model(), values, *schedule, times);
  }

  /// The model as analysis sees it, with no copies among its parameters.
  System own_system() const {
    if (!unheld) return system();
    return {unheld, {values.begin(), values.begin() + unheld->model->parameters.size()}};
  }

  /// Keeps the model's initial values from following the schedule. `start` may be null.
  void hold_initial_values(const double* start) {
    if (!unheld) unheld = std::exchange(recorded, recorded->held->recorded());
    native = nullptr;
    update_initial_values(start);
  }

  /// Call this after changing a parameter or the start.
  void update_initial_values(const double* start) {
    if (unheld) append_held_values(unheld, start, values);
  }
};

}  // namespace malaria::detail
