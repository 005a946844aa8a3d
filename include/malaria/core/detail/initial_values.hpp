// Resolves `initial(...)`: quantities that are computed once, at the start of a run.
//
// An SBML initial assignment is one, and so is the Griffin model's larval capacity. They read the
// model's own parameters and its start, and must not follow a scenario's later changes.
//
// For analysis nothing changes in time, so `initial(x)` is just x with the declared start put in
// for the compartments. For a run in which it would differ, a second RecordedModel is made, where
// each input that is read in this way has a copy among the parameters. No scenario can name the
// copies.
#pragma once

#include "malaria/core/detail/recorded_model.hpp"

namespace malaria::detail {

inline Indices initial_nodes(const Tape& tape) {
  return indices_where(tape.size(), [&](Index i) { return tape[i].op == Op::initial; });
}

/// Copies a recording without its `initial` operations.
class InitialValueResolver {
 public:
  /// The inputs in `copied` get parameters of their own. With none, the result is for analysis.
  InitialValueResolver(const Recording& written, const Indices& copied)
      : written_(written),
        result_(written),
        now_(written.tape.size()),
        at_start_(written.tape.size(), unvisited) {
    if (!copied.empty()) add_copies(copied);
    result_.tape.assign(static_cast<std::size_t>(result_.time_node() + 1), {Op::input, {}, 0.0});
    for (Index k = 0; k < copied.size(); ++k) at_start_[copied[k]] = written.time_node() + k;
    for (Index i = 0; i < written.tape.size(); ++i) {
      const Node& node = written.tape[i];
      if (node.op == Op::input) {
        now_[i] = i == written.time_node() ? result_.time_node() : i;
      } else {
        now_[i] = node.op == Op::initial ? value_at_start(i) : append(node, now_);
      }
    }
    for (Indices* nodes : {&result_.rates, &result_.guess, &result_.observed}) {
      for (Index& node : *nodes) node = now_[node];
    }
    for (auto& part : result_.part_names) part.first = now_[part.first];
  }

  /// Whether an initial value depends on this input, directly or through the declared start.
  bool reads(Index input) const { return at_start_[input] != unvisited; }
  Recording finish() { return std::move(result_); }

 private:
  static constexpr Index unvisited = -1;
  static constexpr Index in_progress = -2;

  void add_copies(const Indices& copied) {
    const auto wider = std::make_shared<Description>(*written_.model);
    const Index n = wider->size();
    for (const Index i : copied) {
      const std::string& name = i < n ? wider->compartments[i].name : wider->parameters[i - n].name;
      wider->add(ParameterInfo{text("initial(", name, ')'), real, {}, {}});
    }
    result_.model = wider;
  }

  Index append(Node node, const Indices& places) {
    for (Index& operand : node.operands.items) operand = node.is_operation() ? places[operand] : 0;
    result_.tape.push_back(node);
    return result_.tape.size() - 1;
  }

  /// The nodes from which node i is computed at the start.
  Indices sources_of(Index i) const {
    const Node& node = written_.tape[i];
    if (node.is_operation()) return {node.operands.begin(), node.operands.end()};
    if (i >= written_.model->size()) return {};
    if (written_.guess.empty())
      written_.model->fail("the initial ", written_.model->name_of(i),
                           " is read, but has no value");
    return {written_.guess[i]};
  }

  /// A depth-first search with a stack of its own, since a sum over strata can be very deep.
  Index value_at_start(Index root) {
    for (Indices open{root}; !open.empty();) {
      const Index i = open.back();
      const Indices sources = at_start_[i] >= 0 ? Indices{} : sources_of(i);
      if (at_start_[i] == unvisited) {
        at_start_[i] = in_progress;
        for (const Index source : sources) {
          if (at_start_[source] == in_progress)
            written_.model->fail("its initial values depend on one another in a circle");
          open.push_back(source);
        }
        continue;
      }
      open.pop_back();
      if (at_start_[i] >= 0) continue;
      const Node& node = written_.tape[i];
      if (i == written_.time_node()) {
        at_start_[i] = append({Op::constant, {}, 0.0}, at_start_);
      } else if (node.op == Op::input || node.op == Op::initial) {
        at_start_[i] = sources.empty() ? i : at_start_[sources[0]];
      } else {
        at_start_[i] = append(node, at_start_);
      }
    }
    return at_start_[root];
  }

  const Recording& written_;
  Recording result_;
  Indices now_;       // the new place of each node
  Indices at_start_;  // and of its value at the start
};

/// Resolves the initial values of a model whose recording is still as written. `prepare` makes the
/// second RecordedModel, when a run first needs it.
inline void resolve_initial_values(RecordedModel& recorded,
                                   RecordedModelPtr (*prepare)(Recording, SparseLuMaker)) {
  const Indices nodes = initial_nodes(recorded.tape);
  if (nodes.empty()) return;
  recorded.written = std::make_shared<const Recording>(recorded);
  const Recording& written = *recorded.written;
  InitialValueResolver resolver(written, {});
  static_cast<Recording&>(recorded) = resolver.finish();

  Indices results = written.rates;
  results.insert(results.end(), written.observed.begin(), written.observed.end());
  const List<char> needed = needed_for(written.tape, results);
  if (std::none_of(nodes.begin(), nodes.end(), [&](Index i) { return needed[i] != 0; })) return;

  Tape without_initial = written.tape;
  for (const Index i : nodes) without_initial[i] = {};
  const List<char> is_read_later = needed_for(without_initial, results);
  const List<char> is_copied = needed_for(written.tape, nodes);
  const auto held = std::make_shared<HeldValues>();
  held->sources = indices_where(written.time_node(), [&](Index i) { return is_copied[i] != 0; });
  for (Index p = 0; p < written.model->parameters.size(); ++p) {
    const Index node = written.parameter_node(p);
    held->is_read_at_start.push_back(resolver.reads(node) ? 1 : 0);
    held->is_read_later.push_back(is_read_later[node]);
  }
  held->make = [whole = recorded.written, sources = held->sources, prepare,
                lu = recorded.sparse_lu] {
    return prepare(InitialValueResolver(*whole, sources).finish(), lu);
  };
  recorded.held = held;
}

}  // namespace malaria::detail
