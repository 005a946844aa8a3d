// The two directions of a reversible SBML reaction.
//
// SBML gives such a reaction one net rate, as in kf A - kr B. That is enough for the differential
// equations, but a stochastic run needs each direction as an event of its own, and R0 needs to know
// which of them is an infection.
#pragma once

#include <map>
#include <set>

#include "malaria/tape/tape.hpp"

namespace malaria::detail {

/// A net rate as forward - reverse.
struct Directions {
  Symbol forward;
  Symbol reverse;
};

class DirectionSplitter {
 public:
  /// The first `compartments` nodes of the tape are the state.
  DirectionSplitter(Tape& tape, Index compartments) : tape_(tape), reads_state_(compartments, 1) {}

  /// Separates the terms of a rate by their sign. A factor that depends on the state is not
  /// multiplied out, since the minus in r X (1 - X / K) is crowding, and no reverse reaction.
  Directions split(const Symbol& rate) {
    if (rate.constant()) return {rate, 0};
    known_.clear();
    return split(rate.node(tape_), 0);
  }

  /// Whether a rate depends on any of these compartments.
  bool reads_any(const Symbol& rate, const std::set<Index>& compartments) {
    return any_node(rate, [&](Index i) { return compartments.contains(i); });
  }

  bool reads_state(const Symbol& rate) { return !rate.constant() && reads_state(rate.node(tape_)); }

  /// Whether a rate subtracts something that depends on the state, so that it can change sign.
  bool subtracts_state(const Symbol& rate) {
    return any_node(rate, [&](Index i) {
      return (tape_[i].op == Op::subtract && reads_state(tape_[i].operands[1]));
    });
  }

 private:
  static constexpr int deepest = 2000;

  bool reads_state(Index node) {
    while (reads_state_.size() <= node) {
      const Node& next = tape_[reads_state_.size()];
      const auto is_marked = [&](Index operand) { return reads_state_[operand] != 0; };
      reads_state_.push_back(next.is_operation() && next.op != Op::initial &&
                             std::any_of(next.operands.begin(), next.operands.end(), is_marked));
    }
    return reads_state_[node] != 0;
  }

  /// Searches the nodes that depend on the state and that `rate` is computed from.
  template <class Test>
  bool any_node(const Symbol& rate, const Test& test) {
    if (rate.constant()) return false;
    std::set<Index> seen;
    for (Indices open{rate.node(tape_)}; !open.empty();) {
      const Index i = open.back();
      open.pop_back();
      if (!reads_state(i) || !seen.insert(i).second) continue;
      if (test(i)) return true;
      if (tape_[i].is_operation())
        open.insert(open.end(), tape_[i].operands.begin(), tape_[i].operands.end());
    }
    return false;
  }

  Directions split(Index i, int depth) {
    if (!reads_state(i) || depth > deepest) return {Symbol::at(tape_, i), 0};
    if (!known_.contains(i)) known_[i] = split_operation(i, depth + 1);
    return known_[i];
  }

  Directions split_operation(Index i, int depth) {
    const Op op = tape_[i].op;
    Index a = tape_[i].operands[0];
    Index b = tape_[i].operands[1];
    if (op == Op::multiply && !reads_state(a)) std::swap(a, b);
    const bool is_scaled = op == Op::divide || (op == Op::multiply && !reads_state(b));
    if (!is_scaled && op != Op::add && op != Op::subtract && op != Op::negate)
      return {Symbol::at(tape_, i), 0};
    const Directions first = split(a, depth);
    if (op == Op::negate) return {first.reverse, first.forward};
    if (is_scaled) return scaled(first, op, i, b);
    const Directions second = split(b, depth);
    if (op == Op::subtract) return {first.forward + second.reverse, first.reverse + second.forward};
    if (first.reverse.is(0) && second.reverse.is(0)) return {Symbol::at(tape_, i), 0};
    return {first.forward + second.forward, first.reverse + second.reverse};
  }

  /// Node i is `parts` multiplied or divided by node `by`.
  Directions scaled(Directions parts, Op op, Index i, Index by) {
    Symbol factor = Symbol::at(tape_, by);
    if (factor.constant().value_or(0) < 0 || tape_[by].op == Op::negate) {
      factor = -factor;
      std::swap(parts.forward, parts.reverse);
    }
    if (parts.reverse.is(0)) return {Symbol::at(tape_, i), 0};
    if (op == Op::divide) return {parts.forward / factor, parts.reverse / factor};
    return {parts.forward * factor, parts.reverse * factor};
  }

  Tape& tape_;
  List<char> reads_state_;  // of each node, filled in as the tape grows
  std::map<Index, Directions> known_;
};

}  // namespace malaria::detail
