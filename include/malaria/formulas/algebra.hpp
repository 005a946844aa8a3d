// Gives meaning to the variables of a FractionField. A variable is a parameter, a compartment, an
// opaque function such as exp(-g n), or a name for a longer formula. Names keep a sum such as mu +
// gamma whole through later steps, as an author does.
#pragma once

#include <functional>

#include "malaria/core/detail/description.hpp"
#include "malaria/formulas/fractions.hpp"

namespace malaria::detail {

class Algebra : public FractionField {
 public:
  struct Meaning {
    /// `free` is a parameter, a compartment or an eigenvalue, and `number` one such as pi.
    enum class Kind { free, number, function, name };

    Kind kind = Kind::free;
    bool is_positive = false;
    Op op = Op::constant;
    /// The function's arguments, or the one formula that is named.
    List<Fraction> parts{};
  };

  /// The first variables are the parameters, and then the compartments.
  Algebra(const Description& model, const List<double>& parameters, const double* state,
          Index further_variables)
      : FractionField(parameters.size() + model.size() + further_variables) {
    for (Index p = 0; p < parameters.size(); ++p)
      add({.is_positive = model.parameters[p].domain != real}, parameters[p]);
    for (Index i = 0; i < model.size(); ++i) add({.is_positive = !model.is_auxiliary(i)}, state[i]);
  }

  const Meaning& meaning(Index v) const { return at(meanings_, v); }

  Index add(const Meaning& meaning, double value) {
    const Index v = add_variable(value);
    meanings_.push_back(meaning);
    return v;
  }

  /// Makes a free variable the name of its solution.
  void define(Index v, const Fraction& value) {
    at(meanings_, v) = {Meaning::Kind::name, meaning(v).is_positive, Op::constant, {value}};
  }

  /// The exact number that was meant: 0.35 is 7/20, and the double nearest to 1/365 is that.
  Fraction number(double x, double tolerance = 4 * epsilon) {
    if (!std::isfinite(x)) throw Undefined("it has a number that is not finite");
    if (x == 0) return {};
    const int shift = 8 - static_cast<int>(std::floor(std::log10(std::abs(x))));
    const Rational decimal =
        Rational(std::abs(shift) < 300 ? std::llround(x * std::pow(10.0, shift)) : 0) *
        power_of(Rational(10), -shift);
    if (relative_difference(decimal.value(), x) <= tolerance) return {decimal};
    // The convergents of the continued fraction.
    std::array<double, 2> top{0, 1};
    std::array<double, 2> bottom{1, 0};
    for (double rest = x; bottom[1] * std::max(1.0, std::abs(x)) < 1e7 && std::isfinite(rest);
         rest = 1 / (rest - std::floor(rest))) {
      top = {top[1], std::floor(rest) * top[1] + top[0]};
      bottom = {bottom[1], std::floor(rest) * bottom[1] + bottom[0]};
      if (bottom[1] < 1e7 && std::abs(top[1]) < 1e7 &&
          relative_difference(top[1] / bottom[1], x) <= tolerance)
        return {Rational(std::llround(top[1]), std::llround(bottom[1]))};
    }
    return Fraction{x < 0 ? -1 : 1} * find_or_add({Meaning::Kind::number, true}, std::abs(x));
  }

  /// 1 or -1 if that is the sign for all values that the parameters may have, and otherwise 0.
  int sign_of(const Fraction& fraction) const {
    for (const auto& [f, exponent] : fraction.factors) {
      const Indices& used = factor(f).variables;
      const bool is_positive =
          !has_both_signs(factor(f).rounded) &&
          std::all_of(used.begin(), used.end(), [&](Index v) { return meaning(v).is_positive; });
      if (exponent % 2 != 0 && !is_positive) return 0;
    }
    return fraction.coefficient.sign();
  }

  Fraction function(Op op, const List<Fraction>& of) {
    if (const std::optional<Fraction> simpler = simplified(op, of)) return *simpler;
    const auto argument = [&](Index k) { return value_of(of[k < of.size() ? k : 0]); };
    const double value = apply(op, argument(0), argument(1), argument(2), argument(3));
    const bool is_of_numbers = std::all_of(of.begin(), of.end(), std::mem_fn(&Fraction::is_number));
    if (is_of_numbers && (!std::isfinite(value) || value == std::round(value)))
      return number(value);
    const bool is_positive =
        op == Op::exp || op == Op::sqrt || (op == Op::pow && sign_of(of[0]) > 0);
    return find_or_add({Meaning::Kind::function, is_positive, op, of}, value);
  }

  /// The operand that min, max or if_less passes on, if the signs of the parameters decide that.
  std::optional<Index> chosen_operand(Op op, const Fraction& a, const Fraction& b) {
    const int sign = a == b ? 1 : sign_of(sum({a, -b}));
    if (sign == 0) return std::nullopt;
    return (op == Op::if_less ? 2 : 0) + ((sign < 0) == (op == Op::maximum) ? 1 : 0);
  }

  /// The derivative of y = op(of) along the derivatives `changes` of its operands.
  Fraction chain_rule(Op op, const List<Fraction>& of, const Fraction& y,
                      const List<Fraction>& changes) {
    if (info_of(op).kind == OpKind::selection) {
      // At a corner, it is the side to which the change leads.
      if (of[0] == of[1] && op != Op::if_less) return function(op, changes);
      const Index first = op == Op::if_less ? 2 : (op == Op::maximum ? 1 : 0);
      return function(Op::if_less,
                      {of[0], of[1], changes[first], changes[first == 1 ? 0 : first + 1]});
    }
    List<Fraction> terms;
    for (Index k = 0; k < of.size(); ++k) {
      if (!changes[k].is_zero()) terms.push_back(partial(op, k, of, y) * changes[k]);
    }
    return sum(terms);
  }

  /// A variable that stands for a whole formula, apart from its sign. Unless `is_shared`, it is a
  /// new one.
  Fraction named(const Fraction& value, bool is_shared = true) {
    if (value.is_number() ||
        (value.factors.size() == 1 && factor(value.factors[0].first).is_variable()))
      return value;
    const Fraction sign{value.coefficient.sign()};
    const Meaning name{
        Meaning::Kind::name, sign_of(sign * value) > 0, Op::constant, {sign * value}};
    return sign * (is_shared ? find_or_add(name, value_of(sign * value))
                             : variable(add(name, value_of(sign * value))));
  }

  /// The same value, with a name for each factor that is a sum.
  Fraction with_named_sums(const Fraction& value) {
    Fraction result{value.coefficient};
    for (const auto& [f, exponent] : value.factors)
      result = result *
               power_of(by_own_name_.contains(f) ? by_own_name_.at(f) : named(only(f)), exponent);
    return result;
  }

  /// Names a value that is a number times one sum, so that with_named_sums writes that sum as a
  /// multiple of the name. Nothing is returned for any other value.
  std::optional<Fraction> name_sum_in(const Fraction& value) {
    if (value.factors.size() != 1 || value.factors[0].second != 1 ||
        factor(value.factors[0].first).is_variable() || value.coefficient.sign() < 0)
      return std::nullopt;
    const Fraction name = named(value);
    return by_own_name_.try_emplace(value.factors[0].first, name / Fraction{value.coefficient})
                   .second
               ? std::optional(name)
               : std::nullopt;
  }

  /// Whether a factor has been given a name.
  bool is_named(Index f) const {
    return std::any_of(meanings_.begin(), meanings_.end(), [&](const Meaning& own) {
      return own.kind == Meaning::Kind::name && own.parts[0] == only(f);
    });
  }

  Indices variables_in(const Fraction& value) const {
    Indices all;
    for (const auto& entry : value.factors) {
      for (const Index v : factor(entry.first).variables) {
        if (!contains(all, v)) all.push_back(v);
      }
    }
    return all;
  }

  /// Whether a value depends on a variable, also through names and functions.
  bool depends(const Fraction& value, Index wanted) const {
    List<char> is_seen(values.size());
    for (Indices open = variables_in(value); !open.empty();) {
      const Index v = open.back();
      open.pop_back();
      if (v == wanted) return true;
      if (std::exchange(is_seen[v], 1) != 0) continue;
      for (const Fraction& part : meaning(v).parts) {
        for (const Index inner : variables_in(part)) open.push_back(inner);
      }
    }
    return false;
  }

  /// `given` with `value` in place of a variable, also inside functions. The names that depend on
  /// that variable are written out.
  Fraction replaced(Fraction given, Index wanted, const Fraction& value) {
    const Indices used = variables_in(given);
    if (contains(used, wanted) && value != variable(wanted))
      given = substituted(given, wanted, value);
    for (const Index v : used) {
      if (v == wanted || !depends(variable(v), wanted)) continue;
      List<Fraction> parts = meaning(v).parts;
      for (Fraction& part : parts) part = replaced(part, wanted, value);
      const Fraction now =
          meaning(v).kind == Meaning::Kind::name ? parts[0] : function(meaning(v).op, parts);
      if (now != variable(v)) given = substituted(given, v, now);
    }
    return given;
  }

  /// The terms of the derivative of log(value) by a variable, one for each factor that depends on
  /// it.
  List<Fraction> log_derivative(const Fraction& value, Index by) {
    List<Fraction> terms;
    for (const auto& [f, exponent] : value.factors) {
      List<Fraction> parts;
      for (const Index v : factor(f).variables) {
        if (const Fraction inner = variable_derivative(v, by); !inner.is_zero())
          parts.push_back(derivative(f, v) * inner);
      }
      if (const Fraction change = sum(parts); !change.is_zero())
        terms.push_back(Fraction{exponent} * change / only(f));
    }
    return terms;
  }

 private:
  /// An operation in terms of arithmetic or of a more basic function, if it has such a form.
  std::optional<Fraction> simplified(Op op, const List<Fraction>& of) {
    if (op == Op::add) return sum({of[0], of[1]});
    if (op == Op::subtract) return sum({of[0], -of[1]});
    if (op == Op::multiply) return of[0] * of[1];
    if (op == Op::divide) return of[0] / of[1];
    if (op == Op::negate) return -of[0];
    if (op == Op::pow) return simplified_power(of[0], of[1]);
    return info_of(op).kind == OpKind::selection ? selected(op, of)
                                                 : simplified_function(op, of[0]);
  }

  std::optional<Fraction> simplified_function(Op op, const Fraction& x) {
    if (op == Op::expm1) return sum({function(Op::exp, {x}), {-1}});
    if (op == Op::log1p) return function(Op::log, {sum({x, {1}})});
    const bool is_negative_logarithm = op == Op::log && value_of(x) > 0 && value_of(x) < 0.999;
    if (is_negative_logarithm) return -function(op, {power_of(x, -1)});
    return std::nullopt;
  }

  std::optional<Fraction> simplified_power(const Fraction& base, const Fraction& exponent) {
    const double power = exponent.is_number() ? exponent.coefficient.value() : infinity;
    // A high power of a sum with long decimals stays as it is, since its numbers would be huge.
    const bool is_huge =
        std::abs(power) > 2 && std::abs(power) * static_cast<double>(bits_in(base)) > 150;
    if (std::abs(power) <= 32 && exponent.coefficient.is_whole() && !is_huge)
      return power_of(base, static_cast<int>(power));
    if (power == 0.5) return function(Op::sqrt, {base});
    if (base == Fraction{1} || (base.is_zero() && value_of(exponent) > 0)) return base;
    return std::nullopt;
  }

  std::optional<Fraction> selected(Op op, const List<Fraction>& of) {
    if (const std::optional<Index> k = chosen_operand(op, of[0], of[1])) return of[*k];
    if (op == Op::if_less && of[2] == of[3]) return of[2];
    return std::nullopt;
  }

  /// The bits of the largest whole number that a fraction is written with.
  Index bits_in(const Fraction& value) const {
    Index bits = value.coefficient.bits();
    for (const auto& entry : value.factors)
      bits = std::max(bits, factor(entry.first).exact.coefficient_bits());
    return bits;
  }

  Fraction find_or_add(const Meaning& wanted, double value) {
    for (Index v = 0; v < values.size(); ++v) {
      const Meaning& own = meaning(v);
      const bool is_same =
          wanted.kind == Meaning::Kind::number ? values[v] == value : own.parts == wanted.parts;
      if (own.kind == wanted.kind && own.op == wanted.op && is_same) return variable(v);
    }
    return variable(add(wanted, value));
  }

  /// By the formula in the table of operations, except where that would hide a cancellation.
  Fraction partial(Op op, Index k, const List<Fraction>& of, const Fraction& y) {
    if (op == Op::multiply) return of[1 - k];
    if (op == Op::pow && k == 0 && !of[0].is_zero()) return of[1] * y / of[0];
    const auto is_variable = [&](const auto& entry) { return factor(entry.first).is_variable(); };
    if (op == Op::sqrt && std::all_of(of[0].factors.begin(), of[0].factors.end(), is_variable))
      return y / (Fraction{2} * of[0]);
    Tape tape;
    const std::array inputs{Symbol::input(tape), Symbol::input(tape), Symbol::input(tape)};
    const Index result = visit(op, [&]<class R>(R /*rule*/) -> Symbol {
                           if constexpr (R::info.kind == OpKind::selection) {
                             return 0;
                           } else {
                             return k == 0
                                        ? R::template partial<0>(inputs[0], inputs[1], inputs[2])
                                        : R::template partial<1>(inputs[0], inputs[1], inputs[2]);
                           }
                         }).node(tape);
    List<Fraction> known{of[0], of.back(), y};
    for (Index i = known.size(); i < tape.size(); ++i) {
      List<Fraction> operands;
      for (Index j = 0; j < tape[i].arity(); ++j) operands.push_back(known[tape[i].operands[j]]);
      known.push_back(tape[i].is_operation() ? function(tape[i].op, operands)
                                             : number(tape[i].constant));
    }
    return known[result];
  }

  Fraction variable_derivative(Index v, Index by) {
    if (v == by || meaning(v).parts.empty()) return {v == by ? 1 : 0};
    if (const auto known = derivatives_.find({v, by}); known != derivatives_.end())
      return known->second;
    List<Fraction> changes;
    for (const Fraction& part : meaning(v).parts)
      changes.push_back(part * sum(log_derivative(part, by)));
    const bool is_constant =
        std::all_of(changes.begin(), changes.end(), std::mem_fn(&Fraction::is_zero));
    const bool is_name = meaning(v).kind == Meaning::Kind::name;
    // The derivative of a root of a quadratic is long, and many sums may depend on that root.
    const Indices inner = variables_in(changes[0]);
    const auto is_root = [&](Index w) { return meaning(w).op == Op::sqrt; };
    if (is_name && std::any_of(inner.begin(), inner.end(), is_root))
      changes[0] = with_named_sums(changes[0]);
    return derivatives_[{v, by}] =
               is_name || is_constant
                   ? changes[0]
                   : chain_rule(meaning(v).op, meaning(v).parts, variable(v), changes);
  }

  std::deque<Meaning> meanings_;
  std::map<Index, Fraction> by_own_name_;  // by factor
  std::map<std::pair<Index, Index>, Fraction> derivatives_;
};

}  // namespace malaria::detail
