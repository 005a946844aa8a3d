// Orders the repeats of one `at` statement over strata, so that they act as if at once.
//
// Taken in the order of the strata, "move S[age] -> S[age + 1] : 1" would carry everybody through
// all the classes. So a repeat that reads a compartment or a parameter goes before those that
// change it.
#pragma once

#include <map>
#include <span>

#include "malaria/core/detail/events.hpp"
#include "malaria/numerics/graph.hpp"

namespace malaria::detail {

class RepeatOrder {
 public:
  RepeatOrder(const Description& model, std::span<const TimedEvent> repeats)
      : count_(std::ssize(repeats)) {
    for (Index k = 0; k < count_; ++k) link(model, at(repeats, k), k);
  }

  /// The repeats in an order that will do. There is none if some change what each other read.
  std::optional<Indices> find() const {
    const Index nodes = count_ + std::ssize(inputs_);
    const List<Indices> components = Graph(nodes, links_).strong_components_in_order();
    Indices order;
    for (const Indices& members : components) {
      // The members are sorted, so the repeats among them come first.
      if (members.size() > 1 && members[1] < count_) return std::nullopt;
      if (members[0] < count_) order.push_back(members[0]);
    }
    return order;
  }

 private:
  /// The graph has a node for each repeat, and then one for each input of the model's tape.
  Index node_of(Index input) {
    return inputs_.try_emplace(input, count_ + std::ssize(inputs_)).first->second;
  }

  /// A link leads from each node to those that must come before it.
  void link(const Description& model, const TimedEvent& event, Index k) {
    const auto reads = [&](Index input) { links_.push_back({node_of(input), k}); };
    const auto changes = [&](Index input) { links_.push_back({k, node_of(input)}); };
    const auto evaluates = [&](const Formula& formula) {
      for (const Formula::Input& input : formula.inputs) {
        if (input.source == Formula::Source::compartment) reads(input.index);
        if (input.source == Formula::Source::parameter) reads(model.size() + input.index);
      }
    };
    evaluates(event.value);
    if (event.kind == TimedEvent::Kind::set) changes(model.size() + event.parameter);
    if (event.to != outside) changes(event.to);
    if (event.from != outside) {
      reads(event.from);
      changes(event.from);
    }
    for (const Assignment& assignment : event.assignments) {
      evaluates(assignment.value);
      changes(assignment.compartment);
    }
  }

  Index count_;
  std::map<Index, Index> inputs_;
  List<Link> links_;
};

}  // namespace malaria::detail
