// The passes that turn a Recording into a RecordedModel. They run once for each model.
#pragma once

#include "malaria/core/detail/initial_values.hpp"
#include "malaria/core/detail/recorded_model.hpp"
#include "malaria/numerics/graph.hpp"
#include "malaria/tape/stable_rewriting.hpp"

namespace malaria::detail {

/// Finds the user's if_less on the state, and any other kink. It must run before stable rewriting
/// adds guards of its own.
inline void find_switches(RecordedModel& recorded) {
  const Tape& tape = recorded.tape;
  const List<char> in_flows = needed_for(tape, recorded.rates);
  // SBML turns a comparison into 0 or 1, and then compares that. The second comparison is no
  // further switch, so an if_less counts as varying only through the values that it passes on.
  List<char> varies_with_state(tape.size());
  Indices compared;
  for (Index i = 0; i < tape.size(); ++i) {
    const auto& of = tape[i].operands;
    const auto varies = [&](Index k) { return varies_with_state[of[k]] != 0; };
    const Index first = tape[i].op == Op::if_less ? 2 : 0;
    varies_with_state[i] = i < recorded.model->size() ||
                           (tape[i].is_operation() && (varies(first) || varies(first + 1)));
    if (tape[i].op != Op::if_less || in_flows[i] == 0) continue;
    compared.insert(compared.end(), {of[0], of[1]});
    if (varies(0) || varies(1)) recorded.switches.push_back(i);
  }
  const List<char> moves = dependants(tape, recorded.state_and_time());
  for (Index i = 0; i < tape.size(); ++i)
    recorded.has_kinks |=
        in_flows[i] != 0 && moves[i] != 0 && info_of(tape[i].op).kind == OpKind::selection;
  const List<char> decides = needed_for(tape, compared);
  recorded.moves_switch.assign(decides.begin(), decides.begin() + recorded.time_node() + 1);
}

/// Applies stable rewriting, and drops the nodes that nothing reads.
inline void rewrite_flows(RecordedModel& recorded) {
  StableRewriter rewritten(recorded.tape);
  const Tape& whole = rewritten.tape();
  if (!rewritten.differences.empty() || !rewritten.limits.empty()) {
    recorded.resolved = std::make_shared<const Recording>(recorded);
    if (!recorded.written) recorded.written = recorded.resolved;
  }
  Indices results = first_indices(recorded.time_node() + 1);
  for (Indices* nodes :
       {&recorded.rates, &recorded.guess, &recorded.observed, &recorded.switches}) {
    for (Index& node : *nodes) results.push_back(node = rewritten.place[node]);
  }

  const List<char> in_flows = needed_for(whole, recorded.rates);
  const List<char> by_state = dependants(whole, List<char>(recorded.model->size(), 1));
  for (const Index node : rewritten.limits) recorded.is_rewritten |= in_flows[node] != 0;
  for (const Index node : rewritten.differences)
    recorded.is_rewritten |= in_flows[node] != 0 && by_state[node] != 0;

  const List<char> needed = needed_for(whole, results);
  Indices place(whole.size());
  recorded.tape.clear();
  for (Index i = 0; i < whole.size(); ++i) {
    if (needed[i] == 0) continue;
    place[i] = recorded.tape.size();
    Node& node = recorded.tape.emplace_back(whole[i]);
    for (Index& operand : node.operands.items) operand = place[operand];
  }
  for (Indices* nodes :
       {&recorded.rates, &recorded.guess, &recorded.observed, &recorded.switches}) {
    for (Index& node : *nodes) node = place[node];
  }
  std::erase_if(recorded.part_names,
                [&](const auto& part) { return needed[rewritten.place[part.first]] == 0; });
  for (auto& part : recorded.part_names) part.first = place[rewritten.place[part.first]];
}

/// The sets of compartments that transfers join.
inline List<Indices> populations_of(Index size, const List<Arc>& arcs) {
  List<Link> links;
  for (const Arc& arc : arcs) {
    if (arc.from != outside && arc.to != outside) links.push_back({arc.from, arc.to});
  }
  return connected_parts(size, links);
}

/// Finds the compartments that only count, such as cumulative cases: they are filled, never left
/// and never read. The last stage of a closed population is no counter, since it is bounded and
/// part of a conserved total.
inline Indices find_counters(const RecordedModel& recorded, const List<char>& is_read) {
  const Index n = recorded.model->size();
  List<char> is_left(n);
  List<char> is_entered(n);
  List<char> is_fed(n);
  for (const Arc& arc : recorded.declared) {
    if (arc.from != outside) is_left[arc.from] = 1;
    if (arc.to != outside) is_entered[arc.to] = 1;
    if (arc.from == outside && arc.to != outside) is_fed[arc.to] = 1;
  }
  Indices counters;
  for (const Indices& members : populations_of(n, recorded.declared)) {
    if (std::none_of(members.begin(), members.end(), [&](Index i) { return is_fed[i] != 0; }))
      continue;
    for (const Index i : members) {
      const bool only_fills = is_entered[i] != 0 && is_left[i] == 0 && is_read[i] == 0;
      if (only_fills && !recorded.model->is_infected(i)) counters.push_back(i);
    }
  }
  return counters;
}

template <class Use>
RecordedModelPtr prepare_recording(Recording recording, SparseLuMaker sparse_lu) {
  const UntrappedArithmetic untrapped;
  auto recorded = std::make_shared<RecordedModel>();
  if (const auto replace = std::exchange(recording.replace_equations, nullptr)) {
    replace(recording);
    recorded->is_rewritten = true;
  }
  if (!recording.marked_infections.empty())
    recording.model->fail("a term is marked as an infection, but the model has no equations");
  static_cast<Recording&>(*recorded) = std::move(recording);
  recorded->sparse_lu = sparse_lu;
  resolve_initial_values(*recorded, &prepare_recording<Use>);
  find_switches(*recorded);
  rewrite_flows(*recorded);
  const Index n = recorded->model->size();
  recorded->pattern = JacobianPattern(recorded->tape, n, recorded->rates, recorded->is_large());

  const List<char> is_read = needed_for(recorded->tape, recorded->rates);
  recorded->uses_time = is_read[recorded->time_node()] != 0;
  List<char> time(recorded->time_node() + 1);
  time.back() = 1;
  recorded->has_pulses = recorded->uses_time && !pulse_nodes(*recorded, time).empty();
  const List<char> gated =
      needed_for(recorded->tape, indices_where(recorded->tape.size(), [&](Index i) {
                   const Op op = recorded->tape[i].op;
                   return is_read[i] != 0 && (op == Op::minimum || op == Op::maximum ||
                                              has_graph(op, GraphShape::sigmoid));
                 }));
  recorded->gates.assign(gated.begin() + n, gated.begin() + recorded->time_node());
  for (Index p = 0; p < recorded->gates.size(); ++p)
    recorded->gates[p] |= recorded->moves_switch[n + p];

  recorded->counters = find_counters(*recorded, is_read);
  const Indices counter_place = positions_of(recorded->counters, n);
  for (Arc arc : recorded->declared) {
    if (arc.to != outside && counter_place[arc.to] >= 0) arc.to = outside;
    recorded->arcs.push_back(arc.from == arc.to ? Arc{} : arc);
  }
  return recorded;
}

}  // namespace malaria::detail
