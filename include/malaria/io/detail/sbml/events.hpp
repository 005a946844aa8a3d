// Reads the SBML events whose triggers depend on time alone.
//
// The usual event gives a parameter or a species a new value at once, and becomes what a model
// file's `at` does. A delay, a priority, or simultaneous events that read one another need SBML's
// queue. Then all events go through it, and all that they assign to becomes a state.
#pragma once

#include "malaria/core/detail/events.hpp"
#include "malaria/io/detail/sbml/triggers.hpp"
#include "malaria/io/detail/sbml/values.hpp"

namespace malaria::detail {

using SbmlEvent = LIBSBML_CPP_NAMESPACE_QUALIFIER Event_t;

template <class Use = OnUse>
class SbmlEventReader {
  using Source = Formula::Source;

 public:
  ModelEvents events;
  /// The parameters that turn out to have to be states. If there are any, the events are
  /// incomplete, and the model must be recorded again.
  std::set<Index> new_states;

  SbmlEventReader(const SbmlContents<Use>& contents, const SbmlPlaces& places, SbmlMath<Use>& math,
                  SbmlValues<Use>& now, Recorder& recorder)
      : contents_(contents), places_(places), math_(math), now_(now), recorder_(recorder) {
    for (unsigned k = 0; k < contents.model().getNumEvents(); ++k) {
      const SbmlEvent& event = *contents.model().getEvent(k);
      read(event,
           event.isSetId() ? text("the event \"", event.getId(), '"') : text("event ", k + 1));
    }
    bool needs_queue = false;
    for (const Occurrence& own : occurrences_) {
      needs_queue |= own.event.delay || own.event.priority;
      for (Index k = 0; !needs_queue && k < occurrences_.size(); ++k)
        needs_queue = may_see_old_value(own, occurrences_[k]);
    }
    for (Index q = 0; q < contents.quantities.size(); ++q) {
      const SbmlQuantity& quantity = contents.quantities[q];
      if (quantity.is_event_target && !quantity.is_state() &&
          (needs_queue || places.frozen.contains(q)))
        new_states.insert(q);
      if (quantity.is_event_state && !quantity.is_species() && quantity.rate == nullptr)
        events.stepped_states.push_back(places.state[q]);
    }
    for (const Occurrence& own : occurrences_) add(own, needs_queue);
  }

  /// A remark on the first two events whose order SBML leaves to chance, at these values of the
  /// parameters. It is empty if there are none.
  std::string remark_on_order(const List<double>& values) const {
    for (Index a = 0; a < occurrences_.size(); ++a) {
      for (Index b = 0; b < a; ++b) {
        const Occurrence& first = occurrences_[b];
        const Occurrence& second = occurrences_[a];
        if (first.place == second.place || !are_tied(first.event, second.event, values) ||
            (!depends_on(first, second) && !depends_on(second, first)))
          continue;
        return text(
            "SBML leaves the order of ", first.place, " and ", second.place,
            " to chance, as they fall at "
            "one time with no difference in priority. Here they act in the order of the file.");
      }
    }
    return {};
  }

 private:
  /// One time at which an event is triggered, with the parameters that it sets, by their
  /// quantities.
  struct Occurrence {
    TimedEvent event;
    std::string place;
    List<std::pair<Index, Formula>> settings{};
  };

  Formula copy(const Symbol& value) const {
    const Index node = value.node(recorder_.tape());
    const Recording& recording = recorder_.so_far();
    return FormulaCopier<Use>(*recording.model, recording.tape, recording.guess)(node);
  }

  void read(const SbmlEvent& given, const std::string& place) {
    if (!given.isSetTrigger() || !given.getTrigger()->isSetMath()) return;
    Occurrence own{
        {.kind = TimedEvent::Kind::assign, .computes_early = given.getUseValuesFromTriggerTime()},
        place};
    if (given.isSetDelay() && given.getDelay()->isSetMath())
      own.event.delay = copy(math_(*given.getDelay()->getMath(), now_));
    if (given.isSetPriority() && given.getPriority()->isSetMath())
      own.event.priority = copy(math_(*given.getPriority()->getMath(), now_));
    read_assignments(given, own);
    if (own.event.assignments.empty() && own.settings.empty()) return;
    const auto& trigger = *given.getTrigger();
    const Formula condition = copy(math_(*trigger.getMath(), now_));
    require_time_alone(condition, place);
    if (const std::optional<Symbol> time =
            threshold_time(*trigger.getMath(), trigger.getInitialValue())) {
      own.event.time = copy(*time);
      return occurrences_.push_back(own);
    }
    // A trigger that must outlast a delay needs the end of each span too, which is a plain number.
    const bool may_expire = own.event.delay && !trigger.getPersistent();
    if (!may_expire && add_crossings(own, condition, trigger.getInitialValue())) return;
    const std::optional<List<Interval>> spans =
        spans_where(copy(math_(*trigger.getMath(), now_.frozen())));
    if (!spans)
      fail(place, " is triggered too often to list its times; periodic triggers are not supported");
    for (const Interval& span : *spans) {
      if (span.lower == 0 && trigger.getInitialValue()) continue;
      own.event.time = copy(span.lower);
      own.event.expires = trigger.getPersistent() ? infinity : span.upper;
      occurrences_.push_back(own);
    }
  }

  /// Adds the occurrences of a trigger that reads parameters, with times that follow those. Returns
  /// false if there are no formulas for the times.
  bool add_crossings(Occurrence own, const Formula& trigger, bool starts_true) {
    if (!trigger.reads(Source::parameter) && !trigger.reads(Source::initial_parameter))
      return false;
    const std::optional<List<Symbol>> times =
        LinearTrigger<Use>(trigger, recorder_.parameters()).firing_times(starts_true);
    for (const Symbol& time : times.value_or(List<Symbol>{})) {
      own.event.time = copy(time);
      if (!time.is(infinity)) occurrences_.push_back(own);
    }
    return times.has_value();
  }

  void require_time_alone(const Formula& trigger, const std::string& place) const {
    bool varies = trigger.reads(Source::compartment);
    for (Index q = 0; q < contents_.quantities.size(); ++q)
      varies |= contents_.quantities[q].is_event_target && reads(trigger, q);
    if (varies)
      fail("events are supported only if their triggers depend on time alone, and that of ", place,
           " does not");
  }

  /// For a trigger such as time >= T, the time at which it becomes true, as a formula of the
  /// parameters.
  std::optional<Symbol> threshold_time(const SbmlNode& trigger, bool starts_true) const {
    LIBSBML_CPP_NAMESPACE_USE
    const auto type = trigger.getType();
    const bool is_reversed = type == AST_RELATIONAL_LT || type == AST_RELATIONAL_LEQ;
    if ((!is_reversed && type != AST_RELATIONAL_GT && type != AST_RELATIONAL_GEQ) ||
        trigger.getNumChildren() != 2 ||
        trigger.getChild(is_reversed ? 1 : 0)->getType() != AST_NAME_TIME)
      return std::nullopt;
    const Symbol time = math_(*trigger.getChild(is_reversed ? 0 : 1), now_);
    if (copy(time).reads(Source::time)) return std::nullopt;
    // A trigger that already holds at the start fires only if it is said to have been false before.
    if (!starts_true) return maximum(time, Symbol(0));
    const bool is_strict = type == AST_RELATIONAL_GT || type == AST_RELATIONAL_LT;
    return is_strict ? if_less(time, Symbol(0), Symbol(infinity), time)
                     : if_less(Symbol(0), time, time, Symbol(infinity));
  }

  void read_assignments(const SbmlEvent& given, Occurrence& own) const {
    std::map<Index, Symbol> values;
    for (unsigned k = 0; k < given.getNumEventAssignments(); ++k) {
      const auto& assignment = *given.getEventAssignment(k);
      if (assignment.isSetMath())
        values[contents_.find(assignment.getVariable())] = math_(*assignment.getMath(), now_);
    }
    for (Index q = 0; q < contents_.quantities.size(); ++q) {
      const SbmlQuantity& quantity = contents_.quantities[q];
      const auto value = values.find(q);
      const auto size = quantity.means_concentration
                            ? values.find(contents_.find(quantity.compartment))
                            : values.end();
      // The state of a species is its amount, unless a rate rule makes it its concentration. A
      // change of volume keeps the amount.
      const bool is_concentration = quantity.means_concentration && quantity.rate != nullptr;
      if (is_concentration) require_plain_volume(quantity);
      if (is_concentration && size != values.end()) {
        const bool is_set = value != values.end();
        own.event.assignments.push_back(
            {places_.state[q], copy((is_set ? value->second : 1) / size->second),
             copy(now_.value(quantity.compartment) * (is_set ? 1 : now_.value(quantity.id)))});
      } else if (value != values.end() && !quantity.is_state()) {
        own.settings.emplace_back(q, copy(value->second));
      } else if (value != values.end()) {
        Assignment& assignment =
            own.event.assignments.emplace_back(Assignment{places_.state[q], copy(value->second)});
        if (quantity.means_concentration && !is_concentration)
          assignment.factor = copy(now_.value(quantity.compartment));
      }
    }
  }

  void require_plain_volume(const SbmlQuantity& species) const {
    if (contents_.quantities[contents_.find(species.compartment)].assigned == nullptr) return;
    const Formula volume = copy(now_.value(species.compartment));
    for (Index q = 0; q < contents_.quantities.size(); ++q) {
      if (contents_.quantities[q].is_event_target && reads(volume, q))
        fail("an event changes the size of \"", species.compartment,
             "\" through a rule, which is not supported where a rate rule gives a concentration");
    }
  }

  /// Whether a formula reads quantity q.
  bool reads(const Formula& formula, Index q) const {
    if (places_.state[q] >= 0) return formula.reads(Source::compartment, places_.state[q]);
    return places_.parameter[q] >= 0 && formula.reads(Source::parameter, places_.parameter[q]);
  }

  template <class Test>
  static bool any_value(const Occurrence& own, const Test& test) {
    return std::any_of(own.settings.begin(), own.settings.end(),
                       [&](const auto& setting) { return test(setting.second); }) ||
           std::any_of(own.event.assignments.begin(), own.event.assignments.end(),
                       [&](const Assignment& a) { return test(a.value); });
  }

  /// Whether a value of `own` reads what `other` changes.
  bool reads_result(const Occurrence& own, const Occurrence& other) const {
    return any_value(own, [&](const Formula& value) {
      return std::any_of(other.settings.begin(), other.settings.end(),
                         [&](const auto& setting) { return reads(value, setting.first); }) ||
             std::any_of(other.event.assignments.begin(), other.event.assignments.end(),
                         [&](const Assignment& a) {
                           return value.reads(Source::compartment, a.compartment);
                         });
    });
  }

  /// Whether `own` must read a value from before `other`, which may happen at the same time.
  bool may_see_old_value(const Occurrence& own, const Occurrence& other) const {
    const bool are_apart = own.event.time.inputs.empty() && other.event.time.inputs.empty() &&
                           own.event.time({nullptr}) != other.event.time({nullptr});
    return own.place != other.place && !are_apart && own.event.computes_early &&
           reads_result(own, other);
  }

  /// Whether the result of `own` depends on whether it comes before `other` or after.
  bool depends_on(const Occurrence& own, const Occurrence& other) const {
    for (const auto& setting : own.settings) {
      const auto is_same = [&](const auto& rival) { return rival.first == setting.first; };
      if (std::any_of(other.settings.begin(), other.settings.end(), is_same)) return true;
    }
    for (const Assignment& assignment : own.event.assignments) {
      const auto is_same = [&](const Assignment& rival) {
        return rival.compartment == assignment.compartment;
      };
      if (std::any_of(other.event.assignments.begin(), other.event.assignments.end(), is_same))
        return true;
    }
    return !own.event.computes_early && reads_result(own, other);
  }

  /// Whether two events are due at one time, and their priorities do not order them. A delay or a
  /// priority that reads the state is not known here, and is taken to differ.
  static bool are_tied(const TimedEvent& a, const TimedEvent& b, const List<double>& values) {
    const auto value = [&](const Formula& formula, double t) {
      return formula.reads(Source::compartment) ? std::nan("")
                                                : formula({values.data(), values.data(), t});
    };
    const auto due = [&](const TimedEvent& event) {
      const double t = value(event.time, 0);
      return t + (event.delay ? value(*event.delay, t) : 0.0);
    };
    const double t = due(a);
    if (t == infinity || t != due(b)) return false;
    return !a.priority || !b.priority || value(*a.priority, t) == value(*b.priority, t);
  }

  void add(const Occurrence& own, bool is_queued) {
    for (const auto& setting : own.settings) {
      const Index q = setting.first;
      // Parameters are set first and one by one, so the event's other values must not need the old
      // one.
      const bool is_read = any_value(
          own, [&](const Formula& value) { return &value != &setting.second && reads(value, q); });
      if (is_read || setting.second.reads(Source::compartment)) new_states.insert(q);
      events.all.push_back(
          {.time = own.event.time, .value = setting.second, .parameter = places_.parameter[q]});
      events.places.push_back(own.place);
    }
    if (own.event.assignments.empty()) return;
    events.all.push_back(own.event);
    if (is_queued) events.all.back().kind = TimedEvent::Kind::queue;
    events.places.push_back(own.place);
  }

  const SbmlContents<Use>& contents_;
  const SbmlPlaces& places_;
  SbmlMath<Use>& math_;
  SbmlValues<Use>& now_;
  Recorder& recorder_;
  List<Occurrence> occurrences_;
};

}  // namespace malaria::detail
