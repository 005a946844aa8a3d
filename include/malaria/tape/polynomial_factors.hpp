// Exact division of polynomials, and as much factoring as the denominators of models need.
//
// This is no general factoring. It relies on a factor such as 1 + a I or S + I + R having an atom
// of its own, which a derivative removes. A product that it cannot split stays whole, which is
// still correct.
#pragma once

#include <optional>

#include "malaria/tape/polynomial.hpp"

namespace malaria::detail {

/// The least common denominator of the terms, as a monomial with negative exponents.
inline Monomial common_denominator_of(const Polynomial& sum) {
  std::map<Index, int> lowest;
  for (const auto& term : sum) {
    for (const auto& [atom, exponent] : term.first) {
      if (exponent < 0) lowest[atom] = std::min(lowest[atom], exponent);
    }
  }
  return {lowest.begin(), lowest.end()};
}

/// The monomial whose removal leaves a sum without fractions and without a common factor.
inline Monomial content_of(const Polynomial& sum) {
  Monomial shared = sum.begin()->first;
  for (const auto& term : sum) shared = shared_part(shared, term.first);
  std::erase_if(shared, [](const auto& factor) { return factor.second < 0; });
  return product_of(shared, common_denominator_of(sum));
}

inline Polynomial divided_by(const Polynomial& sum, const Monomial& divisor) {
  return multiple_of(sum, 1, quotient_of({}, divisor));
}

/// The highest term in the lexicographic order of the exponents, which products preserve.
inline const Polynomial::value_type& leading_term(const Polynomial& sum) {
  return *std::max_element(sum.begin(), sum.end(), [](const auto& a, const auto& b) {
    const Monomial ratio = quotient_of(b.first, a.first);
    return !ratio.empty() && ratio[0].second > 0;
  });
}

/// sum / divisor by long division, or nothing if that leaves a remainder.
inline std::optional<Polynomial> exact_quotient(Polynomial sum, const Polynomial& divisor) {
  // With negative exponents a division need not end.
  const std::size_t most_terms = 2 * sum.size() + 16;
  const auto& [highest, weight] = leading_term(divisor);
  Polynomial quotient;
  while (!sum.empty()) {
    const auto [monomial, coefficient] = leading_term(sum);
    if (!divides(highest, monomial) || quotient.size() > most_terms) return std::nullopt;
    const Monomial ratio = quotient_of(monomial, highest);
    quotient[ratio] = coefficient / weight;
    add_multiple(sum, divisor, -coefficient / weight, ratio);
    sum.erase(monomial);
  }
  return quotient;
}

inline Polynomial derivative_of(const Polynomial& sum, Index atom) {
  Polynomial derivative;
  for (const auto& [monomial, coefficient] : sum) {
    const int exponent = exponent_in(monomial, atom);
    if (exponent != 0) derivative[quotient_of(monomial, {{atom, 1}})] = exponent * coefficient;
  }
  return derivative;
}

/// Splits a sum without content into factors whose product it is. Each derivative that is taken
/// uses up some of `allowance`, and the search ends when that is gone.
inline List<Polynomial> factors_of(const Polynomial& sum, Index& allowance) {
  List<Polynomial> derivatives;
  for (const Index atom : atoms_in(sum)) {
    allowance -= std::ssize(sum);
    const Polynomial derivative = derivative_of(sum, atom);
    // In a product of sums, every atom is in several terms.
    if (derivative.size() == 1 || allowance < 0) return {sum};
    derivatives.push_back(divided_by(derivative, content_of(derivative)));
  }
  sort_stably(derivatives, [](const auto& a, const auto& b) { return a.size() < b.size(); });
  for (const Polynomial& derivative : derivatives) {
    for (const Polynomial& candidate : factors_of(derivative, allowance)) {
      const std::optional<Polynomial> rest = exact_quotient(sum, candidate);
      if (!rest || rest->size() == 1) continue;
      List<Polynomial> factors = factors_of(*rest, allowance);
      factors.push_back(candidate);
      return factors;
    }
  }
  return {sum};
}

}  // namespace malaria::detail
