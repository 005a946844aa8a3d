// Reverse-mode automatic differentiation of a tape, and sparse Jacobians by it.
#pragma once

#include <algorithm>
#include <utility>

#include "malaria/numerics/dual.hpp"
#include "malaria/tape/tape.hpp"

namespace malaria::detail {

/// One step of reverse-mode differentiation: adds the `adjoint` of node i, times each partial
/// derivative, to the adjoints of its operands. `first_wins(node)` settles a tie of min or max. On
/// Symbols this records the derivative, and a tie goes to the second case.
template <class T, class Tie>
void pull_back(const Tape& tape, const List<T>& values, Index i, const T& adjoint,
               List<T>& adjoints, [[maybe_unused]] const Tie& first_wins) {
  const Node& node = tape[i];
  if (!node.is_operation()) return;
  const T& a = values[node.operands[0]];
  const T& b = values[node.operands[1]];
  const auto pass = [&](Index operand, const T& partial) {
    T term = strong_product(adjoint, partial);
    // A branch that is not taken has no adjoint, and its derivative may be infinite or undefined.
    if constexpr (std::is_same_v<T, Symbol>) {
      if (node.op == Op::divide || info_of(node.op).kind == OpKind::transcendental)
        term = if_less(T(0), abs(adjoint), term, T(0));
    }
    adjoints[node.operands[operand]] += term;
  };
  visit(node.op, [&]<class R>(R /*rule*/) {
    if constexpr (R::info.kind != OpKind::selection) {
      pass(0, R::template partial<0>(a, b, values[i]));
      if constexpr (R::info.arity == 2) {
        if (tape[node.operands[1]].op != Op::constant)
          pass(1, R::template partial<1>(a, b, values[i]));
      }
    } else if constexpr (std::is_same_v<T, Symbol>) {
      adjoints[node.operands[R::if_below]] += if_less(a, b, adjoint, T(0));
      adjoints[node.operands[R::otherwise]] += if_less(a, b, T(0), adjoint);
    } else if (R::info.arity == 2 && value_of(a) == value_of(b)) {
      pass(first_wins(node) ? 0 : 1, 1.0);
    } else {
      pass(value_of(a) < value_of(b) ? R::if_below : R::otherwise, 1.0);
    }
  });
}

/// Whether the first operand of a tied min or max is the one that holds along `direction`.
inline bool first_wins_along(const Node& node, const List<Dual<double, 1>>& direction) {
  const double a = direction[node.operands[0]].tangent[0];
  const double b = direction[node.operands[1]].tangent[0];
  return node.op == Op::minimum ? a <= b : a >= b;
}

/// A reverse sweep through the whole tape. On entry `adjoints` holds a weight for each node; on
/// return its inputs hold the gradient of the weighted sum. Dual numbers give a second derivative
/// with it.
inline void sweep_back(const Tape& tape, const List<Dual<double, 1>>& values,
                       List<Dual<double, 1>>& adjoints) {
  for (Index i = tape.size() - 1; i >= 0; --i) {
    const Dual<double, 1> adjoint = adjoints[i];
    if (magnitude(adjoint) == 0) continue;
    pull_back(tape, values, i, adjoint, adjoints,
              [&](const Node& node) { return first_wins_along(node, values); });
  }
}

/// The sparsity pattern of the Jacobian of some results by a tape's first inputs, the variables, in
/// compressed rows.
///
/// A sum that many results share, such as the total population, would make every row dense. Such a
/// node becomes a variable of its own, numbered after the others, with a row of its own after those
/// of the results.
class JacobianPattern {
 public:
  Indices shared;   // the nodes that became variables, in the tape's order
  Indices first;    // where each row begins in `columns`
  Indices columns;  // the variable of each entry

  JacobianPattern() = default;
  JacobianPattern(const Tape& tape, Index variables, const Indices& results, bool shares_sums)
      : variables_(variables), roots_(results), column_of_(tape.size(), -1) {
    List<char> varies = dependants(tape, List<char>(variables, 1));
    for (Index i = 0; i < variables; ++i) column_of_[i] = i;
    if (shares_sums) choose_shared(tape, varies);
    const Index result_count = roots_.size();
    roots_.insert(roots_.end(), shared.begin(), shared.end());
    Indices seen_in(tape.size(), -1);
    for (Index row = 0; row < roots_.size(); ++row) {
      first.push_back(columns.size());
      first_step_.push_back(steps_.size());
      Indices open;
      const auto reach = [&](Index node, bool enter) {
        if (varies[node] == 0 || std::exchange(seen_in[node], row) == row) return;
        if (enter || column_of_[node] < 0) return open.push_back(node);
        columns.push_back(column_of_[node]);
      };
      reach(roots_[row], row >= result_count);
      while (!open.empty()) {
        const Index node = open.back();
        open.pop_back();
        steps_.push_back(node);
        for (const Index operand : tape[node].operands) reach(operand, false);
      }
      std::sort(columns.begin() + first.back(), columns.end());
      std::sort(steps_.begin() + first_step_.back(), steps_.end(), std::greater<>());
    }
    first.push_back(columns.size());
    first_step_.push_back(steps_.size());
  }

  /// The derivative for each entry of `columns`, given the value of every node.
  template <class Tie>
  List<double> derivatives(const Tape& tape, const List<double>& values,
                           const Tie& first_wins) const {
    List<double> result(columns.size());
    List<double> adjoints(tape.size());
    for (Index row = 0; row < roots_.size(); ++row) {
      adjoints[roots_[row]] = 1;
      for (Index k = first_step_[row]; k < first_step_[row + 1]; ++k) {
        const double adjoint = std::exchange(adjoints[steps_[k]], 0.0);
        if (adjoint != 0) pull_back(tape, values, steps_[k], adjoint, adjoints, first_wins);
      }
      for (Index k = first[row]; k < first[row + 1]; ++k) {
        const Index node = columns[k] < variables_ ? columns[k] : shared[columns[k] - variables_];
        result[k] = std::exchange(adjoints[node], 0.0);
      }
    }
    return result;
  }

  /// How many operations `derivatives` sweeps through.
  Index work() const { return steps_.size(); }

 private:
  /// A node with more operations behind it than this is not swept again for each of its uses.
  static constexpr Index most_repeated_work = 24;

  void choose_shared(const Tape& tape, const List<char>& varies) {
    const List<char> needed = needed_for(tape, roots_);
    Indices uses(tape.size());
    for (const Index root : roots_) ++uses[root];
    const auto each_operand = [&](Index i, const auto& visit) {
      const auto& of = tape[i].operands;
      for (Index k = 0; k < of.size(); ++k) {
        if (k == 0 || of[k] != of[0]) visit(of[k]);
      }
    };
    const auto counts = [&](Index i) {
      return needed[i] != 0 && varies[i] != 0 && i >= variables_;
    };
    for (Index i = 0; i < tape.size(); ++i) {
      if (counts(i)) each_operand(i, [&](Index operand) { ++uses[operand]; });
    }
    Indices work(tape.size());
    for (Index i = 0; i < tape.size(); ++i) {
      if (!counts(i)) continue;
      work[i] = 1;
      each_operand(i, [&](Index operand) { work[i] += work[operand]; });
      if (uses[i] < 2 || work[i] <= most_repeated_work) continue;
      column_of_[i] = variables_ + shared.size();
      shared.push_back(i);
      work[i] = 0;
    }
  }

  Index variables_ = 0;
  Indices roots_;
  Indices column_of_;
  Indices first_step_;  // where each row begins in steps_
  Indices steps_;       // the nodes to sweep, last first
};

}  // namespace malaria::detail
