// Reads the `at` and `claim` statements of a model file, whose formulas are kept apart from the
// flows.
#pragma once

#include "malaria/io/detail/model_files/event_order.hpp"
#include "malaria/io/detail/model_files/scope.hpp"
#include "malaria/simulation/detail/model_events.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class EventAndClaimReader {
  using Source = Formula::Source;

 public:
  /// `starts` are the nodes of the declared start, if there is one.
  EventAndClaimReader(ModelScope<Use>& scope, const Indices& starts)
      : scope_(scope), starts_(starts) {}

  /// Returns nothing where a repeated move runs past the last stratum or has one compartment at
  /// both ends.
  std::optional<TimedEvent> event(const Statement& statement, const Expression& value) {
    TimedEvent event{.time = time_of(*statement.time)};
    if (statement.every) event.every = time_of(*statement.every);
    if (statement.until) event.until = time_of(*statement.until);
    if (statement.kind == Statement::Kind::move) {
      if (!scope_.spelled(statement.from) || !scope_.spelled(statement.to)) return std::nullopt;
      event.kind = TimedEvent::Kind::move;
      event.to = scope_.compartment_at(statement.to);
      if (!statement.from.name.empty()) event.from = scope_.compartment_at(statement.from);
      if (event.from == event.to && !statement.loops.empty()) return std::nullopt;
      if (event.from == event.to)
        scope_.syntax.fail_at(statement.to.token, "a move to the same compartment does nothing");
    } else if (scope_.about->compartment_places.contains(scope_.full_name(statement.to))) {
      event.kind = TimedEvent::Kind::assign;
      event.assignments.push_back({scope_.compartment_at(statement.to), value_of(value)});
      return event;
    } else {
      event.parameter = parameter_at(statement.to, "a parameter or a compartment");
    }
    event.value = value_of(value);
    if (event.value.reads(Source::compartment))
      scope_.syntax.fail_at(value.reference.token,
                            "only an event that sets a compartment may depend on compartments");
    return event;
  }

  /// `value` is null for a claim that has no right side.
  Claim claim(const Statement& statement, const Expression* value) {
    Claim claim{statement.claim, statement.start.line};
    claim.theorem = statement.theorem;
    if (claim.kind == Claim::Kind::theorem) claim.name = theorem_names[claim.theorem];
    if (claim.kind == Claim::Kind::theorem) return claim;
    if (!claim.is_about_r0()) claim.name = scope_.full_name(statement.to);
    if (claim.kind == Claim::Kind::eigenvalue) {
      value = &*statement.left;
    } else if (statement.left) {
      claim.quantity = claimed(*statement.left);
    } else if (!claim.is_about_r0()) {
      claim.parameter = parameter_at(statement.to, "a parameter");
    }
    if (value != nullptr) claim.value = claimed(*value);
    const auto reads_model = [](const Formula& side) {
      return side.reads(Source::compartment) || side.reads(Source::r0);
    };
    if ((claim.is_about_state() || claim.is_statement()) && !reads_model(claim.quantity) &&
        !reads_model(claim.value))
      scope_.syntax.fail_at(statement.to.token, claim.name,
                            " is no compartment, and depends on none");
    if (value == nullptr || claim.is_statement()) return claim;
    const bool is_negated = value->kind == Expression::Kind::call && value->reference.name == "-";
    const Expression& size = is_negated ? value->parts[0] : *value;
    if (size.kind == Expression::Kind::number)
      claim.digits = text(is_negated ? "-" : "", size.reference.token.content);
    return claim;
  }

 private:
  /// Each formula is copied whole, so many that share a long one could fill the memory.
  static constexpr Index most_nodes = 5'000'000;

  Formula copy(const Symbol& value, const Token& at) {
    Tape& tape = scope_.recorder->tape();
    const Index node = value.node(tape);
    Formula formula;
    scope_.at_token(
        at, [&] { formula = FormulaCopier<Use>(*scope_.about, tape, starts_, scope_.r0)(node); });
    if ((nodes_ += formula.tape.size()) > most_nodes)
      scope_.syntax.fail_at(at, "the events and claims may take ", most_nodes, " operations");
    return formula;
  }

  /// One side of a claim.
  Formula claimed(const Expression& side) {
    Formula formula = copy(scope_.evaluate(side), side.reference.token);
    if (formula.reads(Source::time))
      scope_.syntax.fail_at(side.reference.token, "a claim cannot depend on time");
    return formula;
  }

  Formula value_of(const Expression& expression) {
    Formula formula = copy(scope_.evaluate(expression), expression.reference.token);
    if (formula.reads(Source::r0))
      scope_.syntax.fail_at(expression.reference.token, "only claims may use R0");
    return formula;
  }

  Formula time_of(const Expression& expression) {
    Formula formula = value_of(expression);
    if (formula.reads(Source::compartment) || formula.reads(Source::time))
      scope_.syntax.fail_at(
          expression.reference.token,
          "the time of an event may depend on parameters, but not on compartments or time");
    return formula;
  }

  Index parameter_at(const Reference& reference, std::string_view wanted) {
    const std::string name = scope_.full_name(reference);
    const auto found = scope_.about->parameter_places.find(name);
    if (found != scope_.about->parameter_places.end()) return found->second;
    scope_.look_up(reference);  // this reports an unknown name, with the nearest one
    scope_.syntax.fail_at(reference.token, name, " is not ", wanted);
  }

  ModelScope<Use>& scope_;
  const Indices& starts_;
  Index nodes_ = 0;
};

/// Throws if the first round of an event is invalid at the file's values.
inline void require_valid_events(const Description& model, const List<double>& values) {
  for (const TimedEvent& event : model.events->all) {
    const double time = rounds_of(*model.events, event, values).start;
    // What depends on parameters is checked in the run, since earlier events may change those.
    if (event.value.reads(Formula::Source::parameter) || time == infinity) continue;
    const FormulaInputs at{values.data(), values.data(), time};
    if (event.kind == TimedEvent::Kind::move) amount_moved(*model.events, event, at);
    if (event.kind == TimedEvent::Kind::set) value_set(model, event, at);
  }
}

/// Puts the repeats of each statement, which have the same place, in the order that RepeatOrder
/// finds.
inline void order_repeats(Description& model, ModelEvents& events) {
  for (Index first = 0, last = 1; first < events.all.size(); first = last++) {
    while (last < events.all.size() && events.places[last] == events.places[first]) ++last;
    if (last == first + 1) continue;
    const List<TimedEvent> repeats(events.all.begin() + first, events.all.begin() + last);
    const std::optional<Indices> order = RepeatOrder(model, repeats).find();
    for (Index k = 0; order && k < order->size(); ++k) events.all[first + k] = repeats[(*order)[k]];
    const auto is_simultaneous = [](const TimedEvent& a, const TimedEvent& b) {
      return a.time == b.time;
    };
    if (order ||
        std::adjacent_find(repeats.begin(), repeats.end(), is_simultaneous) == repeats.end())
      continue;
    model.remarks.push_back(text(
        events.places[first],
        ": the repeats of this event change what each other read, "
        "so they cannot act at once. They act one after another, in the order of the strata."));
  }
}

/// Adds them to the scope's description. `values` are the file's parameters.
template <class Use>
void read_events_and_claims(ModelScope<Use>& scope, const Indices& starts,
                            const List<double>& values) {
  EventAndClaimReader<Use> reader(scope, starts);
  ModelEvents events;
  Claims claims;
  scope.each([&](const Statement& statement, const Expression* value) {
    if (statement.kind == Statement::Kind::claim)
      claims.all.push_back(reader.claim(statement, value));
    if (!statement.time) return;
    std::optional<TimedEvent> event = reader.event(statement, *value);
    if (!event) return;
    events.all.push_back(std::move(*event));
    events.places.push_back(scope.syntax.place_of(statement.start));
  });
  if (!claims.all.empty()) scope.about->claims = std::make_shared<const Claims>(std::move(claims));
  if (events.all.empty()) return;
  order_repeats(*scope.about, events);
  scope.about->events = std::make_shared<const ModelEvents>(std::move(events));
  require_valid_events(*scope.about, values);
}

}  // namespace malaria::detail
