// Runs a model's tape on exact fractions, with forward derivatives by one compartment at a time.
#pragma once

#include "malaria/core/detail/formula.hpp"
#include "malaria/core/detail/system.hpp"
#include "malaria/formulas/algebra.hpp"

namespace malaria::detail {

/// Whether a parameter is 0, and the flows would depend on time if it were not.
inline bool switches_time_off(const System& system, Index p) {
  return system.parameter(p) == 0 && !system.with(p, 1e-3).is_autonomous();
}

/// The exact value of a formula, where `input_of` gives that of each of its inputs.
template <class InputOf>
Fraction exact_value(Algebra& algebra, const Formula& formula, const InputOf& input_of) {
  List<Fraction> values(formula.tape.size());
  for (const Formula::Input& input : formula.inputs) values[input.node] = input_of(input);
  for (Index i = 0; i < values.size(); ++i) {
    const Node& node = formula.tape[i];
    if (node.op == Op::constant) values[i] = algebra.number(node.constant);
    if (!node.is_operation()) continue;
    List<Fraction> operands;
    for (Index k = 0; k < node.arity(); ++k) operands.push_back(values[node.operands[k]]);
    values[i] = algebra.function(node.op, operands);
  }
  return values.back();
}

class ExactFlows {
 public:
  /// `inputs` are the compartments and the parameters. Only what `results` need is computed.
  ExactFlows(Algebra& algebra, const Tape& tape, const List<Fraction>& inputs,
             const Indices& results)
      : algebra_(algebra), tape_(tape), needed_(needed_for(tape, results)), values_(tape.size()) {
    std::copy(inputs.begin(), inputs.end(), values_.begin());
    for (Index i = inputs.size(); i < tape.size(); ++i) {
      if (needed_[i] == 0 || tape[i].op == Op::input) continue;
      values_[i] = if_defined([&] { return compute(tape[i]); });
    }
  }

  Fraction operator[](Index node) const { return defined(values_[node]); }

  /// The derivatives of `results` by one input.
  List<Fraction> derivatives(const Indices& results, Index by) const {
    List<Value> changes(tape_.size(), Fraction{});
    changes[by] = Fraction{1};
    for (Index i = by + 1; i < tape_.size(); ++i) {
      const Node& node = tape_[i];
      const auto is_fixed = [&](Index operand) { return is_zero(changes[operand]); };
      if (needed_[i] == 0 || !node.is_operation() ||
          std::all_of(node.operands.begin(), node.operands.end(), is_fixed))
        continue;
      changes[i] = if_defined([&] { return differentiate(i, changes); });
    }
    List<Fraction> found;
    for (const Index node : results) found.push_back(defined(changes[node]));
    return found;
  }

 private:
  /// A node's exact value. There is none for time, and for 0/0 and the like, which do no harm where
  /// nothing depends on them.
  using Value = std::optional<Fraction>;

  static bool is_zero(const Value& value) { return value && value->is_zero(); }

  static Fraction defined(const Value& value) {
    if (!value) throw Undefined("a flow or its derivative is 0/0 or infinite without infection");
    return *value;
  }

  template <class Compute>
  static Value if_defined(const Compute& compute) {
    try {
      return compute();
    } catch (const Undefined&) {
      return std::nullopt;
    }
  }

  List<Fraction> operands_of(const Node& node, const List<Value>& known) const {
    List<Fraction> of;
    for (Index k = 0; k < node.arity(); ++k) of.push_back(defined(known[node.operands[k]]));
    return of;
  }

  /// The operand that an if_less passes on, if that is known. The other may then be undefined.
  std::optional<Index> branch_of(const Node& node) const {
    if (node.op != Op::if_less) return std::nullopt;
    const std::optional<Index> k =
        algebra_.chosen_operand(node.op, (*this)[node.operands[0]], (*this)[node.operands[1]]);
    return k ? std::optional(node.operands[*k]) : std::nullopt;
  }

  Fraction compute(const Node& node) const {
    if (node.op == Op::constant) return algebra_.number(node.constant);
    const auto& of = node.operands;
    if (node.op == Op::multiply && (is_zero(values_[of[0]]) || is_zero(values_[of[1]]))) return {};
    if (const std::optional<Index> branch = branch_of(node)) return (*this)[*branch];
    return algebra_.function(node.op, operands_of(node, values_));
  }

  Fraction differentiate(Index i, const List<Value>& changes) const {
    const Node& node = tape_[i];
    if (const std::optional<Index> branch = branch_of(node)) return defined(changes[*branch]);
    if (node.op != Op::multiply)
      return algebra_.chain_rule(node.op, operands_of(node, values_), (*this)[i],
                                 operands_of(node, changes));
    // A factor that is 0 hides an infinite derivative of the other, as in x * sqrt(x).
    const auto term = [&](Index changed, Index other) {
      const bool vanishes = is_zero(changes[changed]) || is_zero(values_[other]);
      return vanishes ? Fraction{} : defined(changes[changed]) * (*this)[other];
    };
    return algebra_.sum(
        {term(node.operands[0], node.operands[1]), term(node.operands[1], node.operands[0])});
  }

  Algebra& algebra_;
  const Tape& tape_;
  List<char> needed_;
  List<Value> values_;
};

}  // namespace malaria::detail
