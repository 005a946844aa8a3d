// Puts a model's own events into a schedule, and carries out those that assign to compartments.
#pragma once

#include "malaria/simulation/detail/schedule.hpp"

namespace malaria::detail {

/// The times of an event, for the model's own parameters.
inline Rounds rounds_of(const ModelEvents& events, const TimedEvent& event,
                        const List<double>& values) {
  const FormulaInputs own{values.data()};
  const Rounds rounds{
      event.time(own),
      {event.every ? (*event.every)(own) : 0.0, event.until ? (*event.until)(own) : infinity}};
  if (!(rounds.start > -infinity)) events.fail(event, "the time of the event is ", rounds.start);
  if (event.every && !admits(positive, rounds.repeat.every))
    events.fail(event, broken_rule("the time between rounds", rounds.repeat.every, positive));
  if (event.until && !(rounds.repeat.until > rounds.start))
    events.fail(event, "until is ", rounds.repeat.until,
                ", but must be after the first round at t = ", rounds.start);
  return rounds;
}

/// The value that an event gives its parameter.
inline double value_set(const Description& model, const TimedEvent& event,
                        const FormulaInputs& at) {
  const ParameterInfo& info = model.parameters[event.parameter];
  const double value = event.value(at);
  if (!admits(info.domain, value))
    model.events->fail(event,
                       broken_rule(info.name, value, info.domain, text(" from t = ", at.time)));
  return value;
}

/// The parameters that an event which sets one reads at time t. Those that events set are read
/// without their effects, or "set b = b / 2" would make the season of that day permanent.
inline List<double> parameters_read(const ModelEvents& events, const TimedEvent& event,
                                    const List<Effect>& effects, List<double> unforced, double t) {
  for (const Effect& effect : effects) {
    if (event.value.reads(Formula::Source::parameter, effect.parameter) &&
        !events.sets(effect.parameter))
      unforced[effect.parameter] *= effect.factor_at(just_after(t));
  }
  return unforced;
}

/// `schedule` with the model's events added. Those that set a parameter are worked out up to
/// `until`, in order of time, since each may read what an earlier one or the schedule has set.
inline Schedule with_model_events(const Description& model, const List<double>& values,
                                  Schedule schedule, double until) {
  constexpr Index most_settings = 1'000'000;
  if (!model.events || std::exchange(schedule.has_model_events, true)) return schedule;
  const ModelEvents& events = *model.events;
  List<std::pair<double, const TimedEvent*>> due;
  List<Impulse> impulses;
  for (const TimedEvent& event : events.all) {
    const Rounds rounds = rounds_of(events, event, values);
    if (rounds.start == infinity) continue;
    if (event.kind != TimedEvent::Kind::set) {
      impulses.push_back({rounds, event.from, event.to, 0, &event});
      continue;
    }
    for (double t = rounds.start; t <= just_after(until) && t < infinity;
         t = rounds.around(t).upper) {
      if (due.size() == most_settings)
        events.fail(event, "the events set parameters more than ", most_settings, " times");
      due.emplace_back(t, &event);
    }
  }
  schedule.impulses.insert(schedule.impulses.begin(), impulses.begin(), impulses.end());
  std::sort(due.begin(), due.end());
  const List<Setting> given = std::exchange(schedule.settings, {});
  auto next = given.begin();
  List<double> now = values;
  for (const auto& [time, event] : due) {
    for (; next != given.end() && next->time < time; ++next) {
      now[next->target] = next->value;
      schedule.settings.push_back(*next);
    }
    const List<double> read = parameters_read(events, *event, schedule.effects, now, time);
    const double value = value_set(model, *event, {read.data(), values.data(), time});
    schedule.settings.push_back({time, event->parameter, now[event->parameter] = value});
  }
  schedule.settings.insert(schedule.settings.end(), next, given.end());
  return schedule;
}

/// The same for an analysis of the long run, which takes the last value of each parameter for ever
/// and drops single impulses. Only the events that begin before `end` count. Throws for those that
/// this would get wrong.
inline Schedule with_lasting_events(const Description& model, const List<double>& values,
                                    const Schedule& schedule, double end) {
  if (!model.events || schedule.has_model_events) return schedule;
  for (const TimedEvent& event : model.events->all) {
    const Rounds rounds = rounds_of(*model.events, event, values);
    if (rounds.start >= just_before(end)) continue;
    const bool is_endless = rounds.endless();
    const bool sets_auxiliary =
        std::any_of(event.assignments.begin(), event.assignments.end(),
                    [&](const Assignment& a) { return model.is_auxiliary(a.compartment); });
    if (sets_auxiliary || (is_endless && (event.kind != TimedEvent::Kind::move ||
                                          event.value.reads(Formula::Source::time)))) {
      model.events->fail(
          event, "the long run cannot be analysed with an event that ",
          sets_auxiliary ? "sets an auxiliary state" : "sets a value again and again for ever",
          "; simulate the model, or give the effect as a season, an intervention or a move");
    }
  }
  return with_model_events(model, values, schedule, end);
}

/// The amount of a move, which is a fraction unless it comes from outside.
inline double amount_moved(const ModelEvents& events, const TimedEvent& event,
                           const FormulaInputs& at) {
  const double amount = event.value(at);
  const Domain domain = event.from == outside ? nonnegative : probability;
  if (!admits(domain, amount)) {
    events.fail(event,
                broken_rule(event.from == outside ? "the amount imported" : "the fraction moved",
                            amount, domain, text(" at t = ", at.time)));
  }
  return amount;
}

inline List<double> assigned_values(const TimedEvent& event, const FormulaInputs& at) {
  List<double> values;
  for (const Assignment& assignment : event.assignments) values.push_back(assignment.value(at));
  return values;
}

/// Gives the compartments of x, which is also `at.state`, the values of an event.
inline void assign_values(const Description& model, const TimedEvent& event, List<double> values,
                          const FormulaInputs& at, double* x) {
  for (Index k = 0; k < values.size(); ++k) {
    const auto& [i, value, factor] = event.assignments[k];
    values[k] *= factor ? (*factor)(at) : 1.0;
    const Domain domain = model.is_auxiliary(i) ? real : nonnegative;
    if (!admits(domain, values[k]))
      model.events->fail(event, broken_rule(model.name_of(i), values[k], domain,
                                            text(" after the event at t = ", at.time)));
  }
  for (Index k = 0; k < values.size(); ++k) x[event.assignments[k].compartment] = values[k];
}

/// The SBML events that have been triggered, and wait for their delay to end or for their turn.
class EventQueue {
 public:
  /// Adds an event that was triggered at `at.time`, if it is still waiting when a run begins at
  /// `from`. `at.state` is the state at `from`.
  void resume(const ModelEvents& events, const TimedEvent& event, const FormulaInputs& at,
              double from) {
    if (!event.delay) return;
    const auto require_known = [&](const Formula& formula) {
      for (const Formula::Input& input : formula.inputs) {
        if (input.source != Formula::Source::compartment ||
            is_changed_only_by(events, event, input.index))
          continue;
        events.fail(event, "it is triggered at t = ", at.time,
                    ", before the run, and needs the state at that time; start the run by then");
      }
    };
    require_known(*event.delay);
    if (at.time + (*event.delay)(at) < just_before(from)) return;
    for (Index k = 0; event.computes_early && k < event.assignments.size(); ++k)
      require_known(event.assignments[k].value);
    add(events, event, at);
  }
  void add(const ModelEvents& events, const TimedEvent& event, const FormulaInputs& at) {
    const double delay = event.delay ? (*event.delay)(at) : 0.0;
    if (!(delay >= 0)) events.fail(event, "its delay is ", delay, " at t = ", at.time);
    if (at.time + delay >= event.expires) return;
    waiting_.push_back({at.time + delay, &event,
                        event.computes_early ? assigned_values(event, at) : List<double>{}});
  }

  double next_time() const {
    double time = infinity;
    for (const Waiting& entry : waiting_) time = minimum(time, entry.time);
    return time;
  }

  /// Carries out all that is due by `reach`, highest priority first. x is `at.state`.
  void run(const Description& model, double reach, const FormulaInputs& at, double* x) {
    const auto rank = [&](const Waiting& entry) {
      return std::pair{entry.time <= reach,
                       entry.event->priority ? (*entry.event->priority)(at) : -infinity};
    };
    while (next_time() <= reach) {
      const auto first =
          std::max_element(waiting_.begin(), waiting_.end(),
                           [&](const Waiting& a, const Waiting& b) { return rank(a) < rank(b); });
      const TimedEvent& event = *first->event;
      assign_values(model, event, event.computes_early ? first->values : assigned_values(event, at),
                    at, x);
      waiting_.erase(first);
    }
  }

 private:
  static bool is_changed_only_by(const ModelEvents& events, const TimedEvent& event, Index i) {
    const auto also_changes = [&](const TimedEvent& other) {
      return &other != &event &&
             std::any_of(other.assignments.begin(), other.assignments.end(),
                         [i](const Assignment& a) { return a.compartment == i; });
    };
    return contains(events.stepped_states, i) &&
           std::none_of(events.all.begin(), events.all.end(), also_changes);
  }

  struct Waiting {
    double time;
    const TimedEvent* event;
    List<double> values;
  };
  List<Waiting> waiting_;
};

}  // namespace malaria::detail
