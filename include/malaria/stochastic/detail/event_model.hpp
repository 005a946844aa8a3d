// EventModel: a model's flows as the events of a Markov jump process, with a scenario's effects and
// imports on the same tape.
#pragma once

#include "malaria/core/detail/empty_populations.hpp"
#include "malaria/simulation/detail/scheduled_model.hpp"

namespace malaria::detail {

/// The tape's inputs are the recorded model's, then a rate for each compartment that is imported
/// into, then the parts of each effect's Piece. So within a phase only the state and time change.
class EventModel {
 public:
  struct Event {
    Index from;
    Index to;
    Index slot;  // its quadrature state, or -1
    Index node;
    Index flow;  // its place among the declared flows, or -1 for an import
    /// The counters that it adds 1 to, and the quadrature states of their inflows.
    Indices counters{};
    Indices counter_slots{};
  };

  RecordedModelPtr recorded;
  FlowQuadratures quadratures;
  Tape tape;
  Index inputs = 0;
  List<Event> events;
  /// The flows of auxiliary states, which are continuous and no events.
  List<Event> drifts;
  Indices auxiliaries;
  List<char> by_state;
  List<char> by_time;
  /// The nodes that depend on time but not on the state, and that the rates read.
  Indices time_functions;

  EventModel(const ScheduledModel& scheduled, FlowQuadratures counted)
      : recorded(scheduled.recorded),
        quadratures(std::move(counted)),
        form_(scheduled.schedule),
        imported_(imported_into(*form_)) {
    inputs = time_node() + 1 + imported_.size() + Piece<double>::size * form_->effects.size();
    List<Symbol> symbols;
    while (symbols.size() < inputs) symbols.push_back(Symbol::input(tape));
    const List<Symbol> values = rewrite(symbols);
    const auto add = [&](const Event& event) {
      const Index end = std::max(event.from, event.to);
      (model().is_auxiliary(end) ? drifts : events).push_back(event);
    };
    for (Index k = 0; k < recorded->rates.size(); ++k) {
      const Arc& arc = recorded->declared[k];
      add({arc.from, arc.to, quadratures.slot_of(arc, k), values[recorded->rates[k]].node(tape),
           k});
    }
    tie_counters(values);
    for (Index k = 0; k < imported_.size(); ++k)
      add({outside, imported_[k], -1, time_node() + 1 + k, -1});
    for (const Event& drift : drifts) {
      if (drift.slot >= 0)
        model().fail(name_of(drift), " changes an auxiliary state, so it has no events to count");
    }
    auxiliaries = indices_where(size(), [&](Index i) { return model().is_auxiliary(i); });
    find_time_functions();
  }

  const Description& model() const { return *recorded->model; }
  Index size() const { return model().size(); }
  Index time_node() const { return recorded->time_node(); }
  bool is_timed() const { return !time_functions.empty(); }

  std::string name_of(const Event& event) const {
    return event.flow < 0 ? text("the import to ", model().name_of(event.to))
                          : model().name_of(recorded->declared[event.flow]);
  }

  Indices rate_nodes(bool with_drifts) const {
    Indices nodes;
    for (const Event& event : events) nodes.push_back(event.node);
    for (Index k = 0; with_drifts && k < drifts.size(); ++k) nodes.push_back(drifts[k].node);
    return nodes;
  }

  /// Marks the inputs that vary within a phase: the state and time.
  List<char> varying() const {
    List<char> marks = recorded->state_and_time();
    marks.resize(static_cast<std::size_t>(inputs));
    return marks;
  }

  bool serves(const ScheduledModel& scheduled) const {
    return has_same_flows(*scheduled.recorded, *recorded) &&
           scheduled.schedule->has_form_of(*form_) &&
           imported_into(*scheduled.schedule) == imported_;
  }

  /// The inputs in a phase, with 0 for the state and time.
  List<double> inputs_in(const Phase& phase) const {
    List<double> values(size());
    values.insert(values.end(), phase.parameters.begin(), phase.parameters.end());
    values.push_back(0);
    for (const Index i : imported_) values.push_back(phase.imports[i]);
    for (const Piece<double>& piece : phase.pieces) {
      for (const double* part : piece.parts()) values.push_back(*part);
    }
    return values;
  }

 private:
  static Indices imported_into(const Schedule& schedule) {
    Indices targets;
    for (const Setting& rate : schedule.import_rates) targets.push_back(rate.target);
    std::sort(targets.begin(), targets.end());
    targets.erase(std::unique(targets.begin(), targets.end()), targets.end());
    return targets;
  }

  /// The inflow of a counter repeats a flow if it has the same node for its rate, or that node
  /// times a weight that does not depend on the state. It then counts the events of that flow, each
  /// with the weight as its probability. Only what a weight has above 1 is still drawn by itself.
  void tie_counters(const List<Symbol>& values) {
    const List<char> is_read = needed_for(recorded->tape, recorded->rates);
    const auto fills_counter = [&](const Event& event) {
      return event.from == outside && is_read[event.to] == 0 && !model().is_infected(event.to);
    };
    std::unordered_map<Index, Indices> pieces;  // the events of each rate, by its recorded node
    for (Index e = 0; e < events.size(); ++e) {
      if (!fills_counter(events[e]))
        pieces.try_emplace(recorded->rates[events[e].flow], Indices{e});
    }
    const List<char> varies = dependants(recorded->tape, List<char>(size(), 1));
    constexpr Index most_pieces = 64;
    for (Index e = 0, declared = events.size(); e < declared; ++e) {
      if (!fills_counter(events[e])) continue;
      Index repeated = recorded->rates[events[e].flow];
      Symbol weight = 1;
      if (const Node& node = recorded->tape[repeated];
          !pieces.contains(repeated) && node.op == Op::multiply && varies[node.operands[0]] == 0) {
        weight = values[node.operands[0]];
        repeated = node.operands[1];
      }
      const auto own = pieces.find(repeated);
      if (own == pieces.end() || varies[repeated] == 0 || own->second.size() > most_pieces)
        continue;
      count_events(Event(events[e]), weight, own->second);
      events[e].node = (maximum(weight - 1, Symbol(0)) * values[repeated]).node(tape);
    }
  }

  /// Splits each of these events into one that the inflow counts and one that it does not.
  void count_events(const Event& inflow, const Symbol& weight, Indices& pieces) {
    for (const Index e : Indices(pieces)) {
      if (!weight.is(1)) {
        const Symbol rate = Symbol::at(tape, events[e].node);
        const Symbol chance = minimum(weight, Symbol(1));
        pieces.push_back(events.size());
        events.push_back(Event(events[e]));
        events.back().node = ((1 - chance) * rate).node(tape);
        events[e].node = (chance * rate).node(tape);
      }
      events[e].counters.push_back(inflow.to);
      if (inflow.slot >= 0) events[e].counter_slots.push_back(inflow.slot);
    }
  }

  /// The sums that only another sum reads.
  List<char> inner_sums() const {
    const Tape& old = recorded->tape;
    Indices uses(old.size());  // a use by anything else counts twice
    for (const Index node : recorded->rates) uses[node] += 2;
    for (const Node& node : old) {
      for (Index k = 0; node.is_operation() && k < (node.op == Op::add ? 2 : 4); ++k)
        uses[node.operands[k]] += node.op == Op::add ? 1 : 2;
    }
    List<char> inner(old.size());
    for (Index i = 0; i < old.size(); ++i) inner[i] = old[i].op == Op::add && uses[i] == 1 ? 1 : 0;
    return inner;
  }

  /// A long sum as a balanced tree, so that a change in one term passes through few additions.
  Symbol balanced_sum(Index root, const List<char>& inner, const List<Symbol>& values) const {
    List<Symbol> terms;
    for (Indices open{root}; !open.empty();) {
      const Index node = open.back();
      open.pop_back();
      if (node != root && inner[node] == 0) {
        terms.push_back(values[node]);
      } else {
        open.insert(open.end(),
                    {recorded->tape[node].operands[1], recorded->tape[node].operands[0]});
      }
    }
    for (Index k = 0; k + 1 < terms.size(); k += 2) terms.push_back(terms[k] + terms[k + 1]);
    return terms.back();
  }

  List<Symbol> rewrite(const List<Symbol>& symbols) const {
    const Tape& old = recorded->tape;
    List<Symbol> values(old.size());
    std::copy_n(symbols.begin(), time_node() + 1, values.begin());
    const Symbol* const pieces = symbols.data() + time_node() + 1 + imported_.size();
    apply_effects(
        form_->effects,
        [&](Index e) { return Piece<Symbol>::from(pieces + Piece<Symbol>::size * e); },
        values[time_node()], items_from(values.data() + size()));
    const List<char> needed = needed_for(old, recorded->rates);
    const List<char> inner = inner_sums();
    const List<char> is_population = population_nodes(*recorded);
    for (Index i = 0; i < old.size(); ++i) {
      const auto& [op, of, constant] = old[i];
      if (needed[i] == 0 || inner[i] != 0 || op == Op::input) continue;
      if (op == Op::constant) {
        values[i] = constant;
      } else if (op == Op::add) {
        values[i] = balanced_sum(i, inner, values);
      } else {
        values[i] =
            apply(op, values[of[0]],
                  op == Op::divide && is_population[of[1]] != 0 ? guarded(of[1], values[of[1]])
                                                                : values[of[1]],
                  values[of[2]], values[of[3]]);
      }
    }
    return values;
  }

  const Symbol& guarded(Index node, const Symbol& population) const {
    const auto [entry, is_new] = guards_.try_emplace(node);
    if (is_new) entry->second = population + denominator_guard;
    return entry->second;
  }

  void find_time_functions() {
    List<char> time(time_node() + 1);
    time.back() = 1;
    by_time = dependants(tape, time);
    by_state = dependants(tape, List<char>(size(), 1));
    List<char> is_read(tape.size());
    for (const Index node : rate_nodes(true)) is_read[node] = 1;
    for (Index i = 0; i < tape.size(); ++i) {
      if (by_state[i] == 0 || !tape[i].is_operation()) continue;
      for (const Index operand : tape[i].operands) is_read[operand] = 1;
    }
    time_functions = indices_where(tape.size(), [&](Index i) {
      return is_read[i] != 0 && by_time[i] != 0 && by_state[i] == 0;
    });
  }

  const Schedule* form_;
  Indices imported_;
  mutable std::unordered_map<Index, Symbol> guards_;
};

}  // namespace malaria::detail
