// Formula: one formula of a file that is no part of the flows, such as the time of an event or the
// right side of a claim. It has a short tape of its own, so the passes on the flows leave it alone.
#pragma once

#include <map>

#include "malaria/core/detail/description.hpp"
#include "malaria/tape/tape.hpp"

namespace malaria::detail {

/// What a Formula is evaluated at. A pointer may be null if the formula does not read it.
struct FormulaInputs {
  const double* parameters;
  /// The model's own parameters, before any event or scenario, which `initial(...)` reads.
  const double* initial_parameters = parameters;
  double time = 0;
  const double* state = nullptr;
  double r0 = 0;
};

struct Formula {
  enum class Source { compartment, parameter, initial_parameter, time, r0 };
  struct Input {
    Source source;
    Index index;
    Index node;

    bool operator==(const Input&) const = default;
  };

  /// The last node is the result. The first is a spare, for trying a changed formula.
  Tape tape{Node{}};
  List<Input> inputs{};

  bool operator==(const Formula&) const = default;

  bool reads(Source source, Index index = -1) const {
    return std::any_of(inputs.begin(), inputs.end(), [&](const Input& input) {
      return input.source == source && (index < 0 || input.index == index);
    });
  }

  double operator()(const FormulaInputs& at) const { return all_values(at).back(); }

  /// The value of every node.
  List<double> all_values(const FormulaInputs& at) const {
    List<double> values(tape.size());
    for (const auto& [source, index, node] : inputs) {
      const std::array<const double*, 5> from{at.state, at.parameters, at.initial_parameters,
                                              &at.time, &at.r0};
      values[node] = from.at(static_cast<std::size_t>(source))[index];
    }
    replay(tape, values);
    return values;
  }
};

/// Copies formulas out of the tape on which a model was recorded.
template <class = OnUse>
class FormulaCopier {
 public:
  /// `starts` are the nodes of the declared start, which `initial(X)` stands for. The node `r0`, if
  /// there is one, stands for R0.
  FormulaCopier(const Description& model, const Tape& tape, const Indices& starts, Index r0 = -1)
      : model_(model), tape_(tape), starts_(starts), r0_(r0) {}

  /// A depth-first search with a stack of its own, since a sum over strata can be very deep.
  Formula operator()(Index root) const {
    constexpr Index in_progress = -1;
    Formula formula;
    std::map<Use, Index> places;
    for (List<Use> open{Use{root, false}}; !open.empty();) {
      const Use use = open.back();
      const auto [place, is_new] = places.try_emplace(use, in_progress);
      const List<Use> operands = operands_of(use);
      for (Index k = 0; is_new && k < operands.size(); ++k) {
        const auto known = places.find(operands[k]);
        if (known != places.end() && known->second == in_progress)
          model_.fail("its initial values depend on one another in a circle");
        open.push_back(operands[k]);
      }
      if (is_new) continue;
      open.pop_back();
      if (place->second != in_progress) continue;
      Indices copied;
      for (const Use& operand : operands) copied.push_back(places.at(operand));
      place->second = copied.size() == 1 ? copied[0] : append(use, copied, formula);
    }
    return formula;
  }

 private:
  /// A node, and whether its value at the start is meant.
  using Use = std::pair<Index, bool>;

  /// One operand means that the node is only another name for it.
  List<Use> operands_of(const Use& use) const {
    const auto [i, at_start] = use;
    const Node& node = tape_[i];
    if (i < model_.size() && at_start) {
      if (starts_.empty())
        model_.fail("the initial ", model_.name_of(i), " is read, but has no value");
      return {Use{starts_[i], true}};
    }
    if (i == r0_ || !node.is_operation()) return {};
    if (node.op == Op::initial) return {Use{node.operands[0], true}};
    List<Use> operands;
    for (const Index operand : node.operands) operands.emplace_back(operand, at_start);
    return operands;
  }

  Index append(const Use& use, const Indices& operands, Formula& formula) const {
    using Source = Formula::Source;
    const auto [i, at_start] = use;
    const Index place = formula.tape.size();
    const Index p = i - model_.size();
    Node& node = formula.tape.emplace_back(i == r0_ ? Node{Op::input} : tape_[i]);
    std::copy(operands.begin(), operands.end(), node.operands.items.begin());
    if (node.op != Op::input) return place;
    if (i == r0_) {
      formula.inputs.push_back({Source::r0, 0, place});
    } else if (p < 0) {
      formula.inputs.push_back({Source::compartment, i, place});
    } else if (p < model_.parameters.size()) {
      formula.inputs.push_back(
          {at_start ? Source::initial_parameter : Source::parameter, p, place});
    } else if (at_start) {
      node = {};
    } else {
      formula.inputs.push_back({Source::time, 0, place});
    }
    return place;
  }

  const Description& model_;
  const Tape& tape_;
  const Indices& starts_;
  Index r0_;
};

}  // namespace malaria::detail
