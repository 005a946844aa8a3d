// The timed events that a model file or SBML declares. They belong to the model, and act in each of
// its runs as a scenario does. Their times and values are formulas, so they follow the parameters
// through studies and fits.
#pragma once

#include <optional>
#include <string>

#include "malaria/core/detail/formula.hpp"

namespace malaria::detail {

/// A new value for one compartment.
struct Assignment {
  Index compartment;
  Formula value;
  /// A factor on the value at the time of assignment, such as the volume that turns a concentration
  /// into an amount.
  std::optional<Formula> factor{};

  bool operator==(const Assignment&) const = default;
};

struct TimedEvent {
  enum class Kind {
    /// Sets `parameter` to `value`, which does not read the state.
    set,
    /// Moves the fraction `value` of `from` to `to`, or the amount `value` if `from` is outside.
    move,
    /// Makes all of `assignments` at once.
    assign,
    /// The same by SBML's rules for a delay and a priority, which only a deterministic run can
    /// follow.
    queue,
  };

  Kind kind = Kind::set;
  /// The three read only the model's own parameters. A time of infinity is never.
  Formula time{};
  std::optional<Formula> every{};
  std::optional<Formula> until{};

  Formula value{};
  Index parameter = 0;
  Index from = outside;
  Index to = outside;
  List<Assignment> assignments{};

  std::optional<Formula> delay{};
  std::optional<Formula> priority{};
  /// Whether a queued event computes its values at `time`, and not after its delay.
  bool computes_early = false;
  /// A queued event is dropped if its delay does not end before this time.
  double expires = infinity;

  bool operator==(const TimedEvent&) const = default;
};

struct ModelEvents {
  List<TimedEvent> all;
  /// Where each is in its file, for messages.
  List<std::string> places;
  /// The auxiliary states that are parameters in an SBML file, and that only its events change.
  Indices stepped_states;

  bool sets(Index p) const {
    return std::any_of(all.begin(), all.end(), [p](const TimedEvent& event) {
      return event.kind == TimedEvent::Kind::set && event.parameter == p;
    });
  }

  /// Whether the time of an event, or of its rounds, reads a parameter.
  bool is_timed_by(Index p) const {
    const auto reads = [p](const std::optional<Formula>& formula) {
      return formula && formula->reads(Formula::Source::parameter, p);
    };
    return std::any_of(all.begin(), all.end(), [&](const TimedEvent& event) {
      return reads(event.time) || reads(event.every) || reads(event.until);
    });
  }

  /// Whether an event sets a parameter, or its time or its one value reads it.
  bool involves(Index p) const {
    return sets(p) || is_timed_by(p) ||
           std::any_of(all.begin(), all.end(), [p](const TimedEvent& event) {
             return event.value.reads(Formula::Source::parameter, p);
           });
  }

  template <class... Parts>
  [[noreturn]] void fail(const TimedEvent& event, const Parts&... parts) const {
    fail_with(places[&event - all.data()], {parts...});
  }
};

inline bool has_same_events(const Description& a, const Description& b) {
  return a.events == b.events || (a.events && b.events && a.events->all == b.events->all);
}

}  // namespace malaria::detail
