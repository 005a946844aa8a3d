// What is worked out once from a recording.
#pragma once

#include "malaria/core/detail/initial_values.hpp"
#include "malaria/core/detail/trace.hpp"
#include "malaria/numerics/graph.hpp"
#include "malaria/tape/stable_rewriting.hpp"

namespace malaria::detail {

/// Finds the switches, on a tape that rewriting has not yet added its own if_less to.
inline void find_switches(Trace& trace) {
  const Tape& tape = trace.tape;
  const List<char> in_flows = needed_for(tape, trace.rates);
  // A truth value, as SBML compares, only repeats the switch that it came from.
  List<char> varies_with_state(tape.size());
  Indices compared;
  for (Index i = 0; i < tape.size(); ++i) {
    const auto& of = tape[i].operands;
    const auto varies = [&](Index k) { return varies_with_state[of[k]] != 0; };
    const Index first = tape[i].op == Op::if_less ? 2 : 0;
    varies_with_state[i] =
        i < trace.model->size() || (tape[i].is_operation() && (varies(first) || varies(first + 1)));
    if (tape[i].op != Op::if_less || in_flows[i] == 0) continue;
    compared.insert(compared.end(), {of[0], of[1]});
    if (varies(0) || varies(1)) trace.switches.push_back(i);
  }
  const List<char> decides = needed_for(tape, compared);
  trace.moves_switch.assign(decides.begin(), decides.begin() + trace.time_node() + 1);
}

/// Mends the tape, and drops what nothing reads.
inline void mend_flows(Trace& trace) {
  MendedTape mended(trace.tape);
  const Tape& whole = mended.tape();
  if (!mended.differences.empty() || !mended.limits.empty()) {
    trace.resolved = std::make_shared<const Recording>(trace);
    if (!trace.written) trace.written = trace.resolved;
  }
  Indices results = first_indices(trace.time_node() + 1);
  for (Indices* nodes : {&trace.rates, &trace.guess, &trace.observed, &trace.switches}) {
    for (Index& node : *nodes) results.push_back(node = mended.place[node]);
  }

  const List<char> in_flows = needed_for(whole, trace.rates);
  const List<char> by_state = dependants(whole, List<char>(trace.model->size(), 1));
  for (const Index node : mended.limits) trace.is_mended |= in_flows[node] != 0;
  for (const Index node : mended.differences)
    trace.is_mended |= in_flows[node] != 0 && by_state[node] != 0;

  const List<char> needed = needed_for(whole, results);
  Indices place(whole.size());
  trace.tape.clear();
  for (Index i = 0; i < whole.size(); ++i) {
    if (needed[i] == 0) continue;
    place[i] = trace.tape.size();
    Node& node = trace.tape.emplace_back(whole[i]);
    for (Index& operand : node.operands.items) operand = place[operand];
  }
  for (Indices* nodes : {&trace.rates, &trace.guess, &trace.observed, &trace.switches}) {
    for (Index& node : *nodes) node = place[node];
  }
}

/// The sets of compartments that transfers join.
inline List<Indices> populations_of(Index size, const List<Arc>& arcs) {
  List<Link> links;
  for (const Arc& arc : arcs) {
    if (arc.from != outside && arc.to != outside) links.push_back({arc.from, arc.to});
  }
  return connected_parts(size, links);
}

/// A counter is filled, never left and never read. The last stage of a population that nobody
/// joins is no counter: it is bounded, and part of a conserved total.
inline Indices find_counters(const Trace& trace, const List<char>& is_read) {
  const Index n = trace.model->size();
  List<char> is_left(n);
  List<char> is_entered(n);
  List<char> is_fed(n);
  for (const Arc& arc : trace.declared) {
    if (arc.from != outside) is_left[arc.from] = 1;
    if (arc.to != outside) is_entered[arc.to] = 1;
    if (arc.from == outside) is_fed[arc.to] = 1;
  }
  Indices counters;
  for (const Indices& members : populations_of(n, trace.declared)) {
    if (std::none_of(members.begin(), members.end(), [&](Index i) { return is_fed[i] != 0; }))
      continue;
    for (const Index i : members) {
      const bool only_fills = is_entered[i] != 0 && is_left[i] == 0 && is_read[i] == 0;
      if (only_fills && !trace.model->is_infected(i)) counters.push_back(i);
    }
  }
  return counters;
}

template <class Use>
SharedTrace prepare_trace(Recording recording, SparseLuMaker sparse_lu) {
  auto trace = std::make_shared<Trace>();
  static_cast<Recording&>(*trace) = std::move(recording);
  trace->sparse_lu = sparse_lu;
  resolve_initial_values(*trace, &prepare_trace<Use>);
  find_switches(*trace);
  mend_flows(*trace);
  const Index n = trace->model->size();
  trace->pattern = SlopePattern(trace->tape, n, trace->rates, trace->is_large());

  const List<char> is_read = needed_for(trace->tape, trace->rates);
  trace->uses_time = is_read[trace->time_node()] != 0;
  List<char> time(trace->time_node() + 1);
  time.back() = 1;
  trace->has_pulses = trace->uses_time && !pulse_nodes(*trace, time).empty();
  const List<char> gated =
      needed_for(trace->tape, indices_where(trace->tape.size(), [&](Index i) {
                   const Op op = trace->tape[i].op;
                   return is_read[i] != 0 && (op == Op::minimum || op == Op::maximum ||
                                              has_graph(op, GraphShape::sigmoid));
                 }));
  trace->gates.assign(gated.begin() + n, gated.begin() + trace->time_node());
  for (Index p = 0; p < trace->gates.size(); ++p) trace->gates[p] |= trace->moves_switch[n + p];

  trace->counters = find_counters(*trace, is_read);
  const Indices counter_place = positions_of(trace->counters, n);
  for (Arc arc : trace->declared) {
    if (arc.to != outside && counter_place[arc.to] >= 0) arc.to = outside;
    trace->arcs.push_back(arc.from == arc.to ? Arc{} : arc);
  }
  return trace;
}

}  // namespace malaria::detail
