// Rational functions in factored form: a number times powers of irreducible polynomials.
//
// That is the form in which papers print results, and it keeps the work small: a product costs
// nothing, and a sum multiplies out only what its terms do not share. Every variable also has a
// numerical value, which settles signs and chooses among roots.
#pragma once

#include <deque>
#include <stdexcept>

#include "malaria/core/detail/interruption.hpp"
#include "malaria/formulas/flint.hpp"
#include "malaria/numerics/text.hpp"

namespace malaria::detail {

/// Says why one part of the results has no closed form. The other parts are still given.
struct NoClosedForm : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Thrown for a value such as 0/0 or log(0).
struct Undefined : NoClosedForm {
  using NoClosedForm::NoClosedForm;
};

struct Fraction {
  Rational coefficient = 0;
  /// The atoms of this monomial are the numbers of factors in a FractionField.
  Monomial factors{};

  bool is_zero() const { return coefficient.sign() == 0; }
  bool is_number() const { return factors.empty(); }
  bool operator==(const Fraction&) const = default;

  friend Fraction operator*(const Fraction& a, const Fraction& b) {
    if (a.is_zero() || b.is_zero()) return {};
    return {a.coefficient * b.coefficient, product_of(a.factors, b.factors)};
  }
  friend Fraction power_of(const Fraction& a, int exponent) {
    if (a.is_zero() && exponent < 0) throw Undefined("it divides by 0");
    const auto is_high = [&](const auto& factor) {
      return std::abs(factor.second * exponent) > 1000;
    };
    if (a.coefficient.bits() > 10'000 || std::any_of(a.factors.begin(), a.factors.end(), is_high))
      throw NoClosedForm("its powers are too high");
    return {power_of(a.coefficient, exponent), product_of({}, a.factors, exponent)};
  }
  friend Fraction operator/(const Fraction& a, const Fraction& b) { return a * power_of(b, -1); }
  friend Fraction operator-(const Fraction& a) { return a * Fraction{-1}; }
};

/// A value to put in place of a variable.
struct Substitution {
  Index variable;
  Fraction value;
};
/// These are made one after another, so a value may hold the variables of later ones.
using Substitutions = List<Substitution>;

inline Substitutions joined(Substitutions first, const Substitutions& then) {
  first.insert(first.end(), then.begin(), then.end());
  return first;
}

/// The factors above the fraction bar, with the coefficient.
inline Fraction numerator_of(Fraction value) {
  std::erase_if(value.factors, [](const auto& entry) { return entry.second < 0; });
  return value;
}
inline Fraction denominator_of(const Fraction& value) {
  return value.is_zero() ? Fraction{1} : numerator_of(value) / value;
}

/// The largest fraction of which each term is a multiple by a polynomial with whole coefficients.
/// It is 1 if all terms are 0.
inline Fraction common_factor(const List<Fraction>& terms) {
  std::optional<Fraction> common;
  for (const Fraction& term : terms) {
    if (term.is_zero()) continue;
    if (!common) common = term;
    common->coefficient = common_measure(common->coefficient, term.coefficient);
    // The lower of the two exponents of each factor, where an absent one counts as 0.
    Monomial excess = quotient_of(common->factors, term.factors);
    std::erase_if(excess, [](const auto& entry) { return entry.second < 0; });
    common->factors = quotient_of(common->factors, excess);
  }
  return common.value_or(Fraction{1});
}

class FractionField {
 public:
  /// No polynomial on the way to a result may have more terms.
  static constexpr Index most_terms = 30'000;

  /// Nor may a coefficient have more bits, since it must fit a double.
  static constexpr Index most_bits = 900;

  struct Factor {
    /// The factor, with the sign that makes it positive at the variables' values.
    IntegerPolynomial exact;
    Polynomial rounded;
    Indices variables;

    bool is_variable() const { return rounded.size() == 1; }
  };

  /// The numerical value of each variable.
  List<double> values;

  explicit FractionField(Index most_variables)
      : ring_(most_variables), most_variables_(most_variables) {}

  /// Bounds the work from now on, which is counted in terms times variables and not in seconds, so
  /// that every machine gives the same result. A million take about half a second.
  void allow(Index work) { allowance_ = work; }
  Index allowance() const { return allowance_; }
  Index spent() const { return spent_; }

  /// The variables that every term has room for, whether or not they are used.
  Index width() const { return most_variables_; }

  Index add_variable(double value) {
    if (values.size() == most_variables_)
      throw NoClosedForm(text("it needs more than ", most_variables_, " symbols"));
    values.push_back(value);
    variables_.push_back(intern(IntegerPolynomial::variable(ring_, values.size() - 1)));
    return values.size() - 1;
  }

  const Fraction& variable(Index v) const { return at(variables_, v); }
  const Factor& factor(Index f) const { return at(factors_, f); }
  static Fraction only(Index f) { return {1, {{f, 1}}}; }

  Fraction sum(List<Fraction> terms) {
    std::erase_if(terms, [](const Fraction& term) { return term.is_zero(); });
    if (terms.size() < 2) return terms.empty() ? Fraction{} : terms[0];
    const Fraction common = common_factor(terms);
    IntegerPolynomial total(ring_);
    for (const Fraction& term : terms) {
      total += expanded(term / common);
      require_small(total.terms());
    }
    return common * factored(total);
  }

  Fraction difference(const Fraction& a, const Fraction& b) { return sum({a, -b}); }

  /// The derivative of a factor by a variable.
  Fraction derivative(Index f, Index v) { return factored(factor(f).exact.derivative(v)); }

  /// The partial derivative, for which all other variables are constants.
  Fraction derivative(const Fraction& value, Index v) {
    List<Fraction> terms;
    for (const auto& [f, exponent] : value.factors) {
      if (contains(factor(f).variables, v))
        terms.push_back(Fraction{exponent} * derivative(f, v) * value / only(f));
    }
    return sum(terms);
  }

  /// Whether a variable occurs in a value.
  bool has(const Fraction& value, Index v) const {
    return std::any_of(value.factors.begin(), value.factors.end(), [&](const auto& entry) {
      return contains(factor(entry.first).variables, v);
    });
  }

  /// The number of terms in all factors, as a measure of size.
  Index terms_in(const Fraction& value) const {
    Index terms = 0;
    for (const auto& entry : value.factors) terms += factor(entry.first).exact.terms();
    return terms;
  }

  /// A factor as a polynomial in one variable, lowest power first.
  const List<Fraction>& coefficients(Index f, Index v) {
    const auto known = coefficients_.find({f, v});
    if (known != coefficients_.end()) return known->second;
    List<Fraction> all;
    for (Index power = 0; power <= factor(f).exact.degree(v); ++power)
      all.push_back(factored(factor(f).exact.coefficient(v, power)));
    return coefficients_[{f, v}] = std::move(all);
  }

  /// The same for a value whose denominator is free of that variable.
  List<Fraction> coefficients(const Fraction& value, Index v) {
    Fraction moving{1, value.factors};
    std::erase_if(moving.factors, [&](const auto& entry) { return !has(only(entry.first), v); });
    if (!denominator_of(moving).is_number()) throw NoClosedForm("it is not a polynomial");
    const IntegerPolynomial polynomial = expanded(moving);
    List<Fraction> all;
    for (Index power = 0; power <= polynomial.degree(v); ++power)
      all.push_back(value / moving * factored(polynomial.coefficient(v, power)));
    return all;
  }

  /// `given` with `value` in place of a variable.
  Fraction substituted(const Fraction& given, Index v, const Fraction& value) {
    Fraction result{given.coefficient};
    for (const auto& [f, exponent] : given.factors) {
      if (!contains(factor(f).variables, v)) {
        result = result * power_of(only(f), exponent);
        continue;
      }
      List<Fraction> terms = coefficients(f, v);
      for (Index power = 1; power < terms.size(); ++power)
        terms[power] = terms[power] * power_of(value, static_cast<int>(power));
      result = result * power_of(sum(terms), exponent);
    }
    return result;
  }

  Fraction substituted(Fraction given, const Substitutions& steps) {
    for (const auto& [v, value] : steps) {
      if (has(given, v)) given = substituted(given, v, value);
    }
    return given;
  }

  double value_of(const Fraction& fraction) const { return value_at(fraction, values); }

  /// The value where the variables have the values in `point`.
  double value_at(const Fraction& fraction, const List<double>& point) const {
    double product = fraction.coefficient.value();
    for (const auto& [f, exponent] : fraction.factors)
      product *= std::pow(sums_of(factor(f).rounded, point).first, exponent);
    return product;
  }

  /// The same, exactly. Throws Undefined where a denominator is 0.
  Rational value_at(const Fraction& fraction, const List<Rational>& point) const {
    Rational product = fraction.coefficient;
    for (const auto& [f, exponent] : fraction.factors) {
      const Rational own = factor(f).exact.value_at(point);
      if (own.sign() == 0 && exponent < 0) throw Undefined("it divides by 0");
      product = product * power_of(own, exponent);
    }
    return product;
  }

  /// A number from -1 to 1 with the sign of a value, which is near 0 where the terms of one of its
  /// factors nearly cancel.
  double margin_at(const Fraction& fraction, const List<double>& point) const {
    double sign = fraction.coefficient.sign();
    double least = 1;
    for (const auto& [f, exponent] : fraction.factors) {
      const auto [net, gross] = sums_of(factor(f).rounded, point);
      if (net < 0 && exponent % 2 != 0) sign = -sign;
      least = std::min(std::abs(net) / gross, least);
    }
    return sign * least;
  }

  /// Whether a factor is 0 at the variables' values, to the accuracy of a numerical equilibrium.
  bool vanishes(Index f) const {
    const auto [net, gross] = sums_of(factor(f).rounded, values);
    return std::abs(net) <= 1e-8 * gross;
  }

  /// Counts work against the allowance.
  void spend(Index work) {
    check_for_cancel();
    spent_ += std::clamp<Index>(allowance_, 0, work);
    if ((allowance_ -= work) < 0)
      throw NoClosedForm("it would pass the limit on the work of factoring");
  }

  /// Multiplies out. The result may be longer than `most_terms`, as long as it is not factored.
  IntegerPolynomial product(IntegerPolynomial a, const IntegerPolynomial& b) {
    spend(1 + a.terms() * b.terms() / 8);
    a *= b;
    require_small(a.terms(), 10 * most_terms);
    return a;
  }

  /// For a fraction with a whole coefficient and no denominator.
  IntegerPolynomial expanded(const Fraction& value) {
    IntegerPolynomial result(ring_, value.coefficient);
    for (const auto& [f, exponent] : value.factors) {
      for (int k = 0; k < exponent; ++k) result = product(std::move(result), factor(f).exact);
    }
    return result;
  }

  Fraction factored(const IntegerPolynomial& polynomial) {
    constexpr Index highest_degree = 200;
    if (polynomial.terms() == 0) return {};
    require_small(polynomial.terms());
    if (polynomial.total_degree() > highest_degree) throw NoClosedForm("its powers are too high");
    spend((polynomial.terms() + 4) * (polynomial.total_degree() + values.size() / 8 + 1));
    if (polynomial.coefficient_bits() > most_bits) throw NoClosedForm("its numbers are too large");
    Fraction result{1};
    const auto multiply = [&](IntegerPolynomial base, int exponent) {
      result = result * power_of(intern(std::move(base)), exponent);
    };
    std::optional<Rational> constant = polynomial.factor_at_sight(multiply);
    if (!constant) {
      const Index used = atoms_in(polynomial.rounded()).size();
      spend(used * used * used / 10);  // FLINT's time grows with the cube of the variables
      constant = polynomial.factor(multiply);
    }
    if (!constant) throw NoClosedForm("FLINT could not factor it");
    return result * Fraction{*constant};
  }

 private:
  /// The sum of a polynomial's terms, and that of their sizes.
  static std::pair<double, double> sums_of(const Polynomial& polynomial,
                                           const List<double>& point) {
    std::pair<double, double> sums{0, 0};
    for (const auto& [monomial, coefficient] : polynomial) {
      double term = coefficient;
      for (const auto& [v, exponent] : monomial)
        term *= exponent == 1 ? point[v] : std::pow(point[v], exponent);
      sums = {sums.first + term, sums.second + std::abs(term)};
    }
    return sums;
  }

  static void require_small(Index terms, Index most = most_terms) {
    if (terms > most) throw NoClosedForm(text("it would pass the limit of ", most, " terms"));
  }

  Fraction intern(IntegerPolynomial base) {
    const auto [known, is_new] = known_.try_emplace(base, only(std::ssize(factors_)));
    if (!is_new) return known->second;
    Polynomial rounded = base.rounded();
    if (has_both_signs(rounded) && sums_of(rounded, values).first < 0) {
      base.negate();
      for (auto& term : rounded) term.second = -term.second;
      known->second = -known->second;
    }
    List<char> is_used(values.size());
    for (const auto& term : rounded) {
      for (const auto& entry : term.first) is_used[entry.first] = 1;
    }
    factors_.push_back({std::move(base), std::move(rounded),
                        indices_where(values.size(), [&](Index v) { return is_used[v] != 0; })});
    return known->second;
  }

  PolynomialRing ring_;
  Index most_variables_;
  Index allowance_ = 0;
  Index spent_ = 0;
  // These are deques, so that references into them stay valid.
  std::deque<Factor> factors_;
  std::deque<Fraction> variables_;
  std::map<IntegerPolynomial, Fraction> known_;
  std::map<std::pair<Index, Index>, List<Fraction>> coefficients_;  // by factor and variable
};

}  // namespace malaria::detail
