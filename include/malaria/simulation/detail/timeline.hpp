// Timeline: one run's position in a schedule. It knows the present phase, the impulses that are
// due, and where steps must end.
#pragma once

#include <memory>
#include <span>

#include "malaria/core/detail/system.hpp"
#include "malaria/simulation/detail/schedule.hpp"

namespace malaria::detail {

inline const Schedule no_schedule;

/// Increasing times that no step may pass.
using Stops = std::shared_ptr<const List<double>>;

/// Refers to the description, the schedule and the output times, which must outlive it.
class Timeline {
 public:
  const Description* model = nullptr;
  const Schedule* schedule = &no_schedule;
  std::span<const double> times;
  /// The model's own parameters.
  List<double> values;
  Stops stops;
  Phase phase;

  double horizon() const { return times.back(); }
  double time_scale() const { return maximum(std::abs(times.front()), std::abs(horizon())); }

  /// Enters the first phase, at t.
  void begin(double t) {
    // Asking for the parameters at a single time is no run, so any value may hold there.
    if (horizon() > t) schedule->require_fixed_classes(*model, values, t, horizon());
    reach_ = std::nextafter(just_before(t), -infinity);
    enter(t);
  }

  /// Enters the phase that holds from t on, and checks it.
  void enter(double t) {
    phase.parameters = values;
    phase.end = infinity;
    if (schedule->is_empty()) return;
    done_ = std::exchange(reach_, just_after(t));
    schedule->enter(reach_, model->size(), phase);
    const auto is_too_fast = [&](const Rounds& rounds) {
      return rounds.repeats() && rounds.repeat.every <= 4 * (reach_ - t) &&
             rounds.around(t).upper <= phase.end;
    };
    for (const Impulse& impulse : schedule->impulses)
      phase.end = is_too_fast(impulse.rounds) ? t : phase.end;
    if (!(phase.end > t)) model->fail("events repeat too fast to tell apart at t = ", t);
    schedule->require_domains(*model, phase, reach_, std::clamp(horizon(), reach_, phase.end));
    // An event that differs from an output time by rounding happens at that time.
    const double slack = (just_after(phase.end) - phase.end) / 2;
    const auto output = std::lower_bound(times.begin(), times.end(), phase.end - slack);
    if (output != times.end() && *output <= phase.end + slack) phase.end = *output;
  }

  /// Visits the impulses that are due at the start of this phase.
  template <class Visit>
  void each_impulse(const Visit& visit) const {
    for (const Impulse& impulse : schedule->impulses) {
      if (impulse.rounds.around(reach_).lower > done_) visit(impulse);
    }
  }

  template <class Vector>
  void apply_impulses(Vector&& x) const {
    each_impulse([&](const Impulse& impulse) { impulse.apply(x); });
  }

  /// The first time after t at which a step must end.
  double next_stop(double t) const {
    const double end = minimum(phase.end, horizon());
    if (!stops) return end;
    const auto next = std::upper_bound(stops->begin(), stops->end(), t);
    return next == stops->end() ? end : minimum(*next, end);
  }

  /// The parameters at a time of this phase.
  List<double> values_at(double t) const {
    List<double> result = phase.parameters;
    apply_effects(schedule->effects, items_from(phase.pieces.data()), t, items_from(result.data()));
    for (const Effect& effect : schedule->effects) {
      // A line that ends on the edge of a domain may miss it by rounding.
      const Interval allowed = bounds(model->parameters[effect.parameter].domain);
      result[effect.parameter] = std::clamp(result[effect.parameter], allowed.lower, allowed.upper);
    }
    return result;
  }

 private:
  double done_ = 0;   // Impulses up to this time belong to earlier phases.
  double reach_ = 0;  // Impulses after done_ and up to this time belong to this phase.
};

inline Timeline timeline_of(const Description& model, List<double> values, const Schedule& schedule,
                            std::span<const double> times) {
  Timeline timeline;
  timeline.model = &model;
  timeline.schedule = &schedule;
  timeline.times = times;
  timeline.values = std::move(values);
  return timeline;
}

inline List<double> values_at(const Description& model, List<double> values,
                              const Schedule& schedule, double t) {
  Timeline timeline = timeline_of(model, std::move(values), schedule, {&t, 1});
  timeline.begin(t);
  return timeline.values_at(t);
}

/// A model with its parameters as a schedule has them at time t.
inline System frozen_at(const System& system, const Schedule& schedule, double t) {
  return System(system.recorded_ptr(), values_at(system.model(), system.parameters(), schedule, t))
      .at_time(t);
}

}  // namespace malaria::detail
