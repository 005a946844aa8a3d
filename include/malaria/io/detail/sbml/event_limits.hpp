// Which of a model's events an SBML file can hold with the same meaning.
#pragma once

#include <set>

#include "malaria/simulation/detail/model_events.hpp"

namespace malaria::detail {

/// The inputs of a model's tape that an event writes, and those that it reads or writes.
struct EventAccess {
  std::set<Index> written;
  std::set<Index> used;
  bool reads_initial = false;

  EventAccess(const Description& model, const TimedEvent& event) {
    written = {event.from, event.to,
               event.kind == TimedEvent::Kind::set ? model.size() + event.parameter : outside};
    written.erase(outside);
    const auto note = [&](const Formula& formula) {
      for (const Formula::Input& input : formula.inputs) {
        if (input.source == Formula::Source::compartment) used.insert(input.index);
        if (input.source == Formula::Source::parameter) used.insert(model.size() + input.index);
      }
      reads_initial |= formula.reads(Formula::Source::initial_parameter);
    };
    note(event.time);
    note(event.value);
    for (const auto& [i, value, factor] : event.assignments) {
      written.insert(i);
      note(value);
      if (factor) note(*factor);
    }
    used.insert(written.begin(), written.end());
  }
};

inline void require_exportable(const Description& model, const List<double>& values,
                               const TimedEvent& event) {
  const ModelEvents& events = *model.events;
  const auto refuse = [&](std::string_view what) {
    events.fail(event, "an event that ", what, " cannot be written as SBML");
  };
  const Rounds rounds = rounds_of(events, event, values);
  const EventAccess own(model, event);
  if (rounds.repeats()) refuse("repeats");
  if (event.kind == TimedEvent::Kind::queue) refuse("has a delay or a priority");
  if (rounds.start < 0) refuse("comes before time 0");
  if (own.reads_initial) refuse("reads an initial value");
  for (const Formula::Input& input : event.time.inputs) {
    if (events.sets(input.index)) refuse("takes its time from a parameter which an event sets");
  }
  // SBML leaves the order of simultaneous events open.
  for (const TimedEvent& other : events.all) {
    if (&other == &event ||
        relative_difference(rounds_of(events, other, values).start, rounds.start) > same_time)
      continue;
    const EventAccess access(model, other);
    if (std::any_of(own.written.begin(), own.written.end(),
                    [&](Index i) { return access.used.contains(i); }))
      refuse("changes what another uses at the same time");
  }
}

}  // namespace malaria::detail
