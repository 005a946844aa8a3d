// Multiplies out the formulas on a tape, so that equal terms look equal however they were written.
//
// What cannot be multiplied out becomes an atom: an input, a sum in a denominator, or a function
// such as exp. Two atoms are the same if their own expansions are.
//
// The sign of a term says whether it is a gain or a loss, so atoms must be positive. That fails for
// the log p in a death rate -log p, and for the terms of a curve fitted to temperature. Such a
// logarithm is negated, and such a curve stays whole.
#pragma once

#include <set>

#include "malaria/tape/curves.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class Expansion {
 public:
  /// The expansion of each result. It is empty if that took too much work.
  List<Polynomial> sums;
  /// The value of each atom. The inputs after the state come first, so that rates print as b * S.
  List<Symbol> atoms;
  /// The state variables that each atom depends on, in rising order.
  List<Indices> reads;
  /// The ratio b / a of each difference a - b that was written as a factor.
  std::set<Monomial> written_ratios;

  /// The first `states` of the tape's inputs are the state. The terms of the `marked` nodes get
  /// the atom `mark()` as a factor. With `keeps_long_sums`, a long sum that is used several times
  /// stays whole, which keeps the work in proportion to the tape. `values` are typical values of
  /// the inputs, and decide only the signs of atoms.
  Expansion(Tape& tape, Index states, const List<double>& values, const Indices& results,
            const Indices& marked, bool keeps_long_sums)
      : tape_(tape),
        states_(states),
        inputs_(values.size()),
        keeps_long_sums_(keeps_long_sums),
        allowance_((keeps_long_sums ? 20'000'000 : 1'500'000) + 20 * tape.size()),
        known_(tape.size()),
        uses_(tape.size()),
        curves_(tape, states, values) {
    for (Index atom = 0; atom < inputs_; ++atom) {
      atoms.push_back(Symbol::at(tape, (atom + states) % inputs_));
      reads.push_back(state_of(atom) < 0 ? Indices{} : Indices{state_of(atom)});
    }
    atoms.emplace_back(1);
    reads.emplace_back();
    const List<char> needed = needed_for(tape, results);
    const Indices mark_place = positions_of(marked, tape.size());
    for (const Index node : results) ++uses_[node];
    for (Index i = 0; i < needed.size(); ++i) {
      for (Index k = 0; needed[i] != 0 && k < tape[i].arity(); ++k) ++uses_[tape[i].operands[k]];
    }
    for (Index i = 0; i < needed.size(); ++i) {
      if (needed[i] == 0) continue;
      known_[i] = expanded(i);
      if (uses_[i] > 1) keep_curve_whole(i, known_[i]);
      if (mark_place[i] >= 0) known_[i] = multiplied(known_[i], {{{{mark(), 1}}, 1.0}});
      if (keeps_long_sums && uses_[i] > 1 && known_[i].size() > long_sum)
        known_[i] = closed(known_[i]);
      if (allowance_ < 0) return;
    }
    for (const Index node : results) sums.push_back(take(node));
  }

  Index mark() const { return inputs_; }
  Index atom_of_input(Index input) const { return (input + inputs_ - states_) % inputs_; }
  /// The state variable that an atom is, or -1.
  Index state_of(Index atom) const {
    return atom < inputs_ && atom >= inputs_ - states_ ? atom - (inputs_ - states_) : -1;
  }

  /// Removes the marked terms from `sum`, and returns them without their marks.
  Polynomial take_marked(Polynomial& sum) const {
    Polynomial result;
    std::erase_if(sum, [&](const auto& term) {
      const int marks = exponent_in(term.first, mark());
      if (marks != 0) add_term(result, quotient_of(term.first, {{mark(), marks}}), term.second);
      return marks != 0;
    });
    return result;
  }

 private:
  static constexpr std::size_t long_sum = 16;
  static constexpr int highest_power = 16;

  /// A node's expansion, which is moved out at its last use.
  Polynomial take(Index node) {
    if (--uses_[node] == 0) return std::move(known_[node]);
    allowance_ -= std::ssize(known_[node]);
    return known_[node];
  }

  Polynomial expanded(Index i) {
    const Node node = tape_[i];
    if (node.op == Op::input) return {{{{atom_of_input(i), 1}}, 1.0}};
    if (node.op == Op::constant && node.constant == 0) return {};
    if (node.op == Op::constant && std::isnormal(node.constant)) return {{{}, node.constant}};
    List<Polynomial> of;
    for (Index k = 0; k < node.arity(); ++k) of.push_back(take(node.operands[k]));
    const bool is_sum = node.op == Op::add || node.op == Op::subtract;
    for (Index k = 0; k < of.size(); ++k) {
      // An operand of a sum may be only the first terms of a curve.
      if (!is_sum ||
          (curves_.typical_value(node.operands[k]) > 0 && !curves_.continues(of[1 - k], of[k])))
        keep_curve_whole(node.operands[k], of[k]);
    }
    if (node.op == Op::negate || node.op == Op::subtract) {
      allowance_ -= std::ssize(of.back());
      for (auto& term : of.back()) term.second = -term.second;
      if (node.op == Op::negate) return std::move(of[0]);
    }
    if (is_sum) {
      if (of[0].size() < of[1].size()) std::swap(of[0], of[1]);
      add_multiple(of[0], of[1]);
      return std::move(of[0]);
    }
    const std::optional<Polynomial> result = as_product(node, of);
    const auto is_tame = [](const auto& term) {
      return std::isnormal(term.second) &&
             std::all_of(term.first.begin(), term.first.end(), [](const auto& factor) {
               return std::abs(factor.second) <= highest_power;
             });
    };
    if (result && std::all_of(result->begin(), result->end(), is_tame)) return *result;
    return function_of(i, of);
  }

  /// Replaces the expansion of node i by one positive atom, if it is a curve.
  void keep_curve_whole(Index i, Polynomial& sum) {
    const auto is_marked = [&](const auto& term) { return exponent_in(term.first, mark()) != 0; };
    if (!curves_.is_curve(i, sum) || std::any_of(sum.begin(), sum.end(), is_marked)) return;
    const double sign = curves_.typical_value(i) < 0 ? -1 : 1;
    for (auto& term : sum) term.second *= sign;
    const auto [place, is_new] = function_atoms_.try_emplace({Op::add, {sum}}, atoms.size());
    if (is_new) add_atom(sign < 0 ? -Symbol::at(tape_, i) : Symbol::at(tape_, i), {});
    sum = {{{{place->second, 1}}, sign}};
  }

  std::optional<Polynomial> as_product(const Node& node, const List<Polynomial>& of) {
    if (node.op == Op::pow) {
      const double power = coefficient_in(of[1], {});
      const bool is_whole = of[1].size() == 1 && power != 0 && power == std::floor(power) &&
                            std::abs(power) <= highest_power;
      return is_whole && !of[0].empty() ? std::optional(raised(of[0], static_cast<int>(power)))
                                        : std::nullopt;
    }
    if (node.op != Op::multiply && node.op != Op::divide) return std::nullopt;
    note_ratios(of[0], node.operands[0]);
    if (node.op == Op::divide) {
      if (of[1].empty() || may_need_limit(of[1])) return std::nullopt;
      return multiplied(of[0], raised(of[1], -1));
    }
    if (of[0].size() > 1 && of[0] == of[1]) return raised(of[0], 2);
    note_ratios(of[1], node.operands[1]);
    return multiplied(of[0], of[1]);
  }

  void note_ratios(const Polynomial& factor, Index node) {
    if (factor.size() > long_sum) return;
    const double sign = tape_[node].op == Op::negate ? -1 : 1;
    for (const auto& [plus, first] : factor) {
      for (const auto& [minus, second] : factor) {
        if (sign * first > 0 && sign * second < 0) written_ratios.insert(quotient_of(minus, plus));
      }
    }
  }

  /// Whether a denominator is like exp(h) - 1. Such a quotient stays as it was written, so that
  /// stable rewriting can still find its limit at h = 0.
  bool may_need_limit(const Polynomial& denominator) const {
    const auto has_exponential = [&](const auto& term) {
      return std::any_of(term.first.begin(), term.first.end(),
                         [&](const auto& factor) { return exponentials_.contains(factor.first); });
    };
    return (denominator.size() == 1 || has_both_signs(denominator)) &&
           std::any_of(denominator.begin(), denominator.end(), has_exponential);
  }

  Polynomial multiplied(Polynomial a, Polynomial b) {
    if (a.size() > 1 && divides_by(b, a)) a = closed(a);
    if (b.size() > 1 && divides_by(a, b)) b = closed(b);
    if (a.size() < b.size()) std::swap(a, b);
    if (keeps_long_sums_ && b.size() > 1 && a.size() * b.size() > long_sum * long_sum)
      a = closed(a);
    Polynomial result;
    for (const auto& [monomial, coefficient] : b) {
      allowance_ -= std::ssize(a) * (1 + std::ssize(monomial) + std::ssize(a.begin()->first));
      if (allowance_ < 0) break;
      add_multiple(result, a, coefficient, monomial);
    }
    return result;
  }

  /// Whether every term of `other` has `sum` in its denominator, so that the two cancel.
  bool divides_by(const Polynomial& other, const Polynomial& sum) const {
    const auto is_sum_below = [&](const auto& factor) {
      return factor.second < 0 && factor.first > mark();
    };
    if (other.empty() ||
        std::none_of(other.begin()->first.begin(), other.begin()->first.end(), is_sum_below))
      return false;
    const auto atom = sum_atoms_.find(without_content(sum).second);
    return atom != sum_atoms_.end() &&
           std::all_of(other.begin(), other.end(),
                       [&](const auto& term) { return exponent_in(term.first, atom->second) < 0; });
  }

  /// Splits a sum into one term, times a sum without fractions or common factors whose first
  /// coefficient is 1 or -1. A difference keeps its sign, since it was written to be positive.
  static std::pair<Polynomial, Polynomial> without_content(const Polynomial& sum) {
    Monomial shared = sum.begin()->first;
    std::map<Index, int> lowest;
    for (const auto& term : sum) {
      shared = shared_part(shared, term.first);
      for (const auto& [atom, exponent] : term.first) {
        if (exponent < 0) lowest[atom] = std::min(lowest[atom], exponent);
      }
    }
    for (const auto& factor : shared) lowest.insert(factor);
    const Monomial content(lowest.begin(), lowest.end());
    Polynomial rest;
    for (const auto& term : sum) rest[quotient_of(term.first, content)] = term.second;
    const double first = rest.begin()->second;
    const double scale = has_both_signs(rest) ? std::abs(first) : first;
    for (auto& term : rest) term.second /= scale;
    return {{{content, scale}}, rest};
  }

  /// The same value as one term, in which the sum is an atom.
  Polynomial closed(const Polynomial& sum) {
    if (sum.size() == 1) return sum;
    const auto [content, rest] = without_content(sum);
    const auto [place, is_new] = sum_atoms_.try_emplace(rest, atoms.size());
    if (is_new) add_atom(NestedForm<Use>(atoms, false)(rest), {rest});
    return {{product_of(content.begin()->first, {{place->second, 1}}), content.begin()->second}};
  }

  Polynomial raised(const Polynomial& sum, int power) {
    const Polynomial base = closed(sum);
    return {{product_of({}, base.begin()->first, power), std::pow(base.begin()->second, power)}};
  }

  /// Node i as an atom. A mark on an operand passes to the result.
  Polynomial function_of(Index i, List<Polynomial> of) {
    const Op op = tape_[i].op;
    bool is_marked = false;
    for (Polynomial& operand : of) {
      const Polynomial marked = take_marked(operand);
      is_marked |= !marked.empty();
      add_multiple(operand, marked);
    }
    if ((op == Op::minimum || op == Op::maximum) && of[1] < of[0]) std::swap(of[0], of[1]);
    const auto [place, is_new] = function_atoms_.try_emplace({op, of}, atoms.size());
    const Index atom = op == Op::constant ? atoms.size() : place->second;
    if (is_new || op == Op::constant)
      add_atom(Symbol::at(tape_, i), op == Op::initial ? List<Polynomial>{} : of);
    const bool is_negated = (op == Op::log || op == Op::log1p || op == Op::expm1) &&
                            reads[atom].empty() && curves_.typical_value(i) < 0;
    if (is_new && is_negated) atoms[atom] = -atoms[atom];
    if ((op == Op::exp || op == Op::expm1) && !reads[atom].empty()) exponentials_.insert(atom);
    return {{is_marked ? Monomial{{mark(), 1}, {atom, 1}} : Monomial{{atom, 1}},
             is_negated ? -1.0 : 1.0}};
  }

  void add_atom(const Symbol& value, const List<Polynomial>& operands) {
    std::set<Index> inner;
    for (const Polynomial& operand : operands) {
      for (const auto& term : operand) {
        for (const auto& factor : term.first) inner.insert(factor.first);
      }
    }
    std::set<Index> states;
    for (const Index atom : inner) {
      if (reads[atom].empty()) curves_.note_part(atoms.size(), atom);
      states.insert(reads[atom].begin(), reads[atom].end());
      allowance_ -= reads[atom].size() / 4;
    }
    atoms.push_back(value);
    reads.emplace_back(states.begin(), states.end());
  }

  Tape& tape_;
  Index states_;
  Index inputs_;
  bool keeps_long_sums_;
  Index allowance_;  // the work that is left, in factors of terms
  List<Polynomial> known_;
  Indices uses_;  // how often each node is still to be read
  CurveFinder<Use> curves_;
  std::map<Polynomial, Index> sum_atoms_;
  std::map<std::pair<Op, std::vector<Polynomial>>, Index> function_atoms_;
  std::set<Index> exponentials_;  // the atoms that are exp or expm1 of the state
};

}  // namespace malaria::detail
