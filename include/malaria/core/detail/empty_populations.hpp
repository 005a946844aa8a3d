// One rule for every kind of run: a population with nobody in it has no flows.
//
// A term such as S I / N is 0/0 in an empty patch, though its limit is 0. Adding a number far below
// any real amount to N gives that limit, and changes no other value.
#pragma once

#include "malaria/core/detail/recording.hpp"

namespace malaria::detail {

/// This is added to a population that is divided by, so that 0/0 becomes 0.
inline constexpr double denominator_guard = 1e-300;

/// For each node, whether it is a sum of compartments with constant weights.
inline List<char> population_nodes(const Recording& flows) {
  const Tape& tape = flows.tape;
  const Description& model = *flows.model;
  const List<char> varies = dependants(tape, List<char>(model.size(), 1));
  List<char> is_population(tape.size());
  for (Index i = 0; i < tape.size(); ++i) {
    const auto& [op, of, constant] = tape[i];
    const bool left = is_population[of[0]] != 0;
    const bool right = is_population[of[1]] != 0;
    const bool scales = (op == Op::multiply && (left || right) && varies[of[0]] != varies[of[1]]) ||
                        (op == Op::divide && left && varies[of[1]] == 0);
    const bool is_count = i < model.size() && !model.is_auxiliary(i);
    is_population[i] = is_count || (op == Op::add && left && right) || scales ? 1 : 0;
  }
  return is_population;
}

/// A recording's tape with `nobody` added to each population that is divided by.
struct GuardedTape {
  Tape tape;
  /// The new place of each old node. The inputs keep theirs.
  Indices place;

  explicit GuardedTape(const Recording& flows) {
    const List<char> is_population = population_nodes(flows);
    Indices guard(flows.tape.size(), -1);
    tape.reserve(flows.tape.Base::size() + 8);
    place.reserve(flows.tape.Base::size());
    for (Node node : flows.tape) {
      const Index divisor = node.operands[1];
      for (Index& operand : node.operands.items) operand = node.is_operation() ? place[operand] : 0;
      if (node.op == Op::divide && is_population[divisor] != 0) {
        if (guard[divisor] < 0) {
          const Index sum = place[divisor];
          guard[divisor] =
              append({Op::add, {{sum, append({Op::constant, {}, denominator_guard}), sum, sum}}});
        }
        node.operands[1] = guard[divisor];
      }
      place.push_back(append(node));
    }
  }

 private:
  Index append(const Node& node) {
    tape.push_back(node);
    return tape.size() - 1;
  }
};

}  // namespace malaria::detail
