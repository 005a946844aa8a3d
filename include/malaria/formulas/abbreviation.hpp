// Shortens a formula as an author would: with names for sums such as mu + gamma, and with R0 in
// place of a transmission rate.
#pragma once

#include "malaria/formulas/algebra.hpp"

namespace malaria::detail {

class Abbreviations {
 public:
  explicit Abbreviations(Algebra& algebra) : algebra_(algebra) {}

  /// Lets a variable stand for `value`, if that is one sum. Those added first are tried first.
  void add_name(Index name, const Fraction& value) {
    const bool is_one_sum = value.factors.size() == 1 && value.factors[0].second == 1 &&
                            algebra_.terms_in(value) > 1 && value.coefficient.is_whole();
    if (is_one_sum)
      sums_.emplace_back(name, multiple_of(algebra_.factor(value.factors[0].first).rounded,
                                           value.coefficient.value()));
  }

  /// Lets `r0` to the power `degree` stand for `value`. That is done by solving for a parameter in
  /// which the value is linear. The variable's value says whether 1 - R0 or R0 - 1 is written.
  void add_r0(Index r0, Index degree, const Fraction& value) {
    // The power is a symbol of its own, so that 1 - R0^2 is not factored.
    const Fraction power = power_of(algebra_.variable(r0), static_cast<int>(degree));
    const Index whole =
        degree == 1 ? r0
                    : algebra_.add({Algebra::Meaning::Kind::name, true, Op::constant, {power}},
                                   algebra_.value_of(power));
    distance_ = algebra_.difference({1}, algebra_.variable(whole)).factors[0].first;
    for (const auto& entry :
         numerator_of(algebra_.difference(algebra_.variable(whole), value)).factors) {
      for (const Index v : Indices(algebra_.factor(entry.first).variables)) {
        if (v == whole || algebra_.factor(entry.first).exact.degree(v) != 1) continue;
        const List<Fraction>& c = algebra_.coefficients(entry.first, v);
        if (!c[0].is_zero()) by_r0_.push_back({v, -c[0] / c[1]});
      }
    }
  }

  /// The same value, with a name wherever all the terms of its sum occur together.
  Fraction with_names(const Fraction& value) {
    Fraction result{value.coefficient};
    for (const auto& [f, exponent] : value.factors) {
      Polynomial sum = algebra_.factor(f).rounded;
      const bool is_exact = algebra_.factor(f).exact.coefficient_bits() < 40;
      for (const auto& [name, terms] : is_exact ? sums_ : decltype(sums_){}) {
        while (gather_once(sum, name, terms)) algebra_.spend(std::ssize(sum));
      }
      result =
          result * power_of(sum == algebra_.factor(f).rounded ? Algebra::only(f) : as_fraction(sum),
                            exponent);
    }
    return result;
  }

  /// The same, and with 1 - R0 in place of a factor that is 0 where R0 is 1.
  Fraction with_r0(const Fraction& value) {
    constexpr Index most_terms = 300;
    Fraction best = with_names(value);
    for (const auto& [f, exponent] : value.factors) {
      const Algebra::Factor& factor = algebra_.factor(f);
      if (!has_both_signs(factor.rounded) || factor.exact.terms() > most_terms) continue;
      std::optional<Fraction> shortest;
      for (const Substitution& way : by_r0_) {
        const Fraction renamed = algebra_.substituted(Algebra::only(f), {way});
        if (exponent_in(renamed.factors, distance_) == 0) break;
        const Fraction other = with_names(value * power_of(renamed / Algebra::only(f), exponent));
        if (!shortest || length_of(other) < length_of(*shortest)) shortest = other;
      }
      if (shortest && length_of(*shortest) <= length_of(best) + 2) best = *shortest;
    }
    return best;
  }

  /// The number of names and numbers in a value, with its sums multiplied out.
  Index length_of(const Fraction& value) const {
    Index length = 0;
    for (const auto& entry : value.factors) {
      for (const auto& term : algebra_.factor(entry.first).rounded)
        length += std::max<Index>(std::ssize(term.first), 1);
    }
    return length;
  }

 private:
  /// Takes a multiple of the named terms out of `sum`. No term may change its sign for that, so a
  /// name is never bought with a difference such as k - mu.
  static bool gather_once(Polynomial& sum, Index name, const Polynomial& terms) {
    const auto& [first, first_size] = *terms.begin();
    for (const auto& [monomial, size] : sum) {
      if (!divides(first, monomial)) continue;
      const Monomial rest = quotient_of(monomial, first);
      const double sign = size * first_size < 0 ? -1 : 1;
      double times = infinity;
      for (const auto& [own, own_size] : terms)
        times = std::min(times,
                         std::floor(sign * coefficient_in(sum, product_of(rest, own)) / own_size));
      if (times < 1) continue;
      add_multiple(sum, terms, -sign * times, rest);
      add_term(sum, product_of(rest, {{name, 1}}), sign * times);
      return true;
    }
    return false;
  }

  Fraction as_fraction(const Polynomial& sum) {
    List<Fraction> terms;
    for (const auto& [monomial, size] : sum) {
      Fraction& term = terms.emplace_back(Fraction{std::llround(size)});
      for (const auto& [v, exponent] : monomial)
        term = term * power_of(algebra_.variable(v), exponent);
    }
    return algebra_.sum(terms);
  }

  Algebra& algebra_;
  List<std::pair<Index, Polynomial>> sums_;  // each with the variable that names it
  /// Each way to put a parameter in terms of R0, and the factor 1 - R0.
  Substitutions by_r0_;
  Index distance_ = -1;
};

}  // namespace malaria::detail
