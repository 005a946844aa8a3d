// Timeline: one run's position in a schedule. It knows the present phase, the impulses that are
// due, and where steps must end.
#pragma once

#include <memory>
#include <span>

#include "malaria/core/detail/system.hpp"
#include "malaria/simulation/detail/agenda.hpp"
#include "malaria/simulation/detail/model_events.hpp"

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

  /// Enters the first phase, at t. From here on the schedule includes the model's own events.
  void begin(double t) {
    if (model->events) add_model_events();
    // Asking for the parameters at a single time is no run, so any value may hold there.
    if (horizon() > t) schedule->require_fixed_classes(*model, values, t, horizon());
    phase.parameters = values;
    agenda_.due.clear();
    if (!schedule->is_empty())
      agenda_.restart(*schedule, last_time_before(t), model->size(), phase);
    enter(t);
  }

  /// Enters the phase that holds from t on, and checks it.
  void enter(double t) {
    phase.parameters = values;
    phase.end = infinity;
    if (schedule->is_empty()) return;
    reach_ = just_after(t);
    agenda_.enter(*schedule, reach_, phase);
    entered_ = t;
    for (const Index k : agenda_.due) {
      const Rounds& rounds = schedule->impulses[k].rounds;
      const bool is_too_fast = rounds.repeats() && rounds.repeat.every <= 4 * (reach_ - t) &&
                               rounds.around(t).upper <= phase.end;
      if (is_too_fast) phase.end = t;
    }
    if (!(phase.end > t)) model->fail("events repeat too fast to tell apart at t = ", t);
    schedule->require_domains(*model, phase, reach_, std::clamp(horizon(), reach_, phase.end));
    end_phase_by(phase.end);
  }

  /// Visits the impulses that are due at the start of this phase.
  template <class Visit>
  void each_impulse(const Visit& visit) const {
    for (const Index k : agenda_.due) {
      const Impulse& impulse = schedule->impulses[k];
      visit(impulse.event != nullptr ? worked_out(impulse) : impulse);
    }
  }

  /// This may end the phase earlier, if an event has a delay.
  template <class Vector>
  void apply_impulses(Vector&& x) {
    if (!model->events) return each_impulse([&](const Impulse& impulse) { impulse.apply(x); });
    // Only plain runs meet assignments, so no derivative is lost here.
    const auto on_values = [&](const auto& change) {
      List<double> state(model->size());
      for (Index i = 0; i < state.size(); ++i) state[i] = value_of(x[i]);
      change(state.data());
      for (Index i = 0; i < state.size(); ++i) {
        if (state[i] != value_of(x[i])) x[i] = state[i];
      }
    };
    on_values([&](double* state) { run_queue(state); });
    for (const Index k : agenda_.due) {
      const Impulse& impulse = schedule->impulses[k];
      if (is_queued(impulse)) continue;
      const Impulse ready = impulse.event != nullptr ? worked_out(impulse) : impulse;
      ready.assign ? on_values(ready.assign) : ready.apply(x);
    }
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
  static bool is_queued(const Impulse& impulse) {
    return impulse.event != nullptr && impulse.event->kind == TimedEvent::Kind::queue;
  }

  /// An event that differs from an output time by rounding happens at that time.
  void end_phase_by(double time) {
    const double slack = (just_after(time) - time) / 2;
    const auto output = std::lower_bound(times.begin(), times.end(), time - slack);
    phase.end = output != times.end() && *output <= time + slack ? *output : time;
  }

  [[gnu::noinline]] void add_model_events() {
    queue_ = {};
    is_queue_new_ = true;
    if (schedule->has_model_events) return;
    whole_ =
        std::make_shared<const Schedule>(with_model_events(*model, values, *schedule, horizon()));
    schedule = whole_.get();
  }

  /// One of the model's own impulses, with the parameters as they are at the start of this phase.
  [[gnu::noinline]] Impulse worked_out(Impulse impulse) const {
    const TimedEvent& event = *impulse.event;
    if (is_queued(impulse))
      model->events->fail(
          event, "an event with a delay or a priority can only be simulated deterministically");
    List<double> now = values_at(entered_);
    if (event.kind == TimedEvent::Kind::move) {
      impulse.amount = amount_moved(*model->events, event, {now.data(), values.data(), entered_});
      return impulse;
    }
    impulse.assign = [about = model, &event, now = std::move(now), own = values,
                      t = entered_](double* x) {
      const FormulaInputs at{now.data(), own.data(), t, x};
      assign_values(*about, event, assigned_values(event, at), at, x);
    };
    return impulse;
  }

  /// Queues the events that were triggered before the run, and whose delay reaches into it.
  void resume_queue(const double* x) {
    for (const Impulse& impulse : schedule->impulses) {
      const double triggered = impulse.rounds.start;
      if (!is_queued(impulse) || triggered > last_time_before(entered_)) continue;
      queue_.resume(*model->events, *impulse.event, {values.data(), values.data(), triggered, x},
                    entered_);
    }
  }

  [[gnu::noinline]] void run_queue(double* x) {
    const List<double> now = values_at(entered_);
    const FormulaInputs at{now.data(), values.data(), entered_, x};
    if (std::exchange(is_queue_new_, false)) resume_queue(x);
    for (const Index k : agenda_.due) {
      const Impulse& impulse = schedule->impulses[k];
      if (is_queued(impulse)) queue_.add(*model->events, *impulse.event, at);
    }
    queue_.run(*model, reach_, at, x);
    if (queue_.next_time() < phase.end) end_phase_by(queue_.next_time());
  }

  std::shared_ptr<const Schedule> whole_;  // the schedule with the model's events, if it has any
  EventQueue queue_;
  bool is_queue_new_ = false;
  Agenda agenda_;
  double entered_ = 0;  // the start of this phase
  double reach_ = 0;    // the last time that counts as the same as that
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
