// Sums of products with whole exponents of either sign (Laurent polynomials), and their nested
// form.
//
// The factors are numbered "atoms", whose meaning is the caller's. An expanded sum is the form in
// which terms can be compared. The nested form is the one to evaluate or to print: it is shorter,
// and a factor such as N - I is exactly 0 where the expanded terms would leave a rounding error.
#pragma once

#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "malaria/tape/tape.hpp"

namespace malaria::detail {

/// Atoms with their exponents, in rising order of the atoms. No exponent is 0.
using Monomial = std::vector<std::pair<Index, int>>;
/// The coefficient of each monomial. None is 0.
using Polynomial = std::map<Monomial, double>;

inline int exponent_in(const Monomial& monomial, Index atom) {
  for (const auto& [own, exponent] : monomial) {
    if (own == atom) return exponent;
  }
  return 0;
}

/// a times b to the given power.
inline Monomial product_of(const Monomial& a, const Monomial& b, int power = 1) {
  Monomial result;
  result.reserve(a.size() + b.size());
  auto left = a.begin();
  for (const auto& [atom, exponent] : b) {
    while (left != a.end() && left->first < atom) result.push_back(*left++);
    const int sum =
        power * exponent + (left != a.end() && left->first == atom ? left++->second : 0);
    if (sum != 0) result.emplace_back(atom, sum);
  }
  result.insert(result.end(), left, a.end());
  return result;
}

inline Monomial quotient_of(const Monomial& a, const Monomial& b) { return product_of(a, b, -1); }

/// The factors that a and b both have, on the same side of the fraction bar.
inline Monomial shared_part(const Monomial& a, const Monomial& b) {
  Monomial result;
  for (const auto& [atom, exponent] : a) {
    const int other = exponent_in(b, atom);
    if (other * exponent > 0)
      result.emplace_back(atom, std::abs(other) < std::abs(exponent) ? other : exponent);
  }
  return result;
}

/// Whether b has all the factors of a.
inline bool divides(const Monomial& a, const Monomial& b) { return shared_part(a, b) == a; }

/// The number of factors, on both sides of the fraction bar.
inline int degree_of(const Monomial& monomial) {
  int degree = 0;
  for (const auto& factor : monomial) degree += std::abs(factor.second);
  return degree;
}

inline double coefficient_in(const Polynomial& sum, const Monomial& monomial) {
  const auto found = sum.find(monomial);
  return found == sum.end() ? 0.0 : found->second;
}

/// Coefficients that cancel to within rounding, as 1 - 0.3 - 0.7 does, leave no term.
inline void add_term(Polynomial& sum, const Monomial& monomial, double coefficient) {
  const auto term = sum.try_emplace(monomial, 0.0).first;
  term->second += coefficient;
  if (std::abs(term->second) <= 1e-13 * std::abs(coefficient)) sum.erase(term);
}

/// Adds coefficient * monomial * part to `sum`.
inline void add_multiple(Polynomial& sum, const Polynomial& part, double coefficient = 1,
                         const Monomial& monomial = {}) {
  for (const auto& [own, size] : part) add_term(sum, product_of(own, monomial), coefficient * size);
}

/// The product coefficient * monomial * part.
inline Polynomial multiple_of(const Polynomial& part, double coefficient,
                              const Monomial& monomial = {}) {
  Polynomial result;
  add_multiple(result, part, coefficient, monomial);
  return result;
}

inline Polynomial product_of_sums(const Polynomial& a, const Polynomial& b) {
  Polynomial result;
  for (const auto& [monomial, coefficient] : b) add_multiple(result, a, coefficient, monomial);
  return result;
}

/// The atoms that occur in a sum, in rising order.
inline Indices atoms_in(const Polynomial& sum) {
  Indices atoms;
  for (const auto& term : sum) {
    for (const auto& factor : term.first) atoms.push_back(factor.first);
  }
  std::sort(atoms.begin(), atoms.end());
  atoms.erase(std::unique(atoms.begin(), atoms.end()), atoms.end());
  return atoms;
}

/// Reads `sum` as a polynomial in the atoms that are not `inner`, and returns its coefficients,
/// which are polynomials in the inner ones. `inner` is in rising order.
inline std::map<Monomial, Polynomial> collected(const Polynomial& sum, const Indices& inner) {
  std::map<Monomial, Polynomial> groups;
  for (const auto& [monomial, coefficient] : sum) {
    Monomial inside;
    Monomial rest;
    for (const auto& factor : monomial) {
      const bool is_inner = std::binary_search(inner.begin(), inner.end(), factor.first);
      (is_inner ? inside : rest).push_back(factor);
    }
    groups[rest][inside] = coefficient;
  }
  return groups;
}

inline bool has_both_signs(const Polynomial& sum) {
  return std::any_of(sum.begin(), sum.end(), [&](const auto& term) {
    return (term.second < 0) != (sum.begin()->second < 0);
  });
}

/// Writes polynomials on a tape in nested form, by a greedy multivariate Horner scheme.
template <class = OnUse>
class NestedForm {
 public:
  /// The names and numbers written so far, as a measure of length.
  Index length = 0;

  /// With `uses_pow`, x^2 is written as a power, for print, and otherwise as x * x, for speed.
  NestedForm(const List<Symbol>& atoms, bool uses_pow) : atoms_(atoms), uses_pow_(uses_pow) {}

  Symbol operator()(const Polynomial& sum) {
    if (sum.empty()) return 0;
    const Signed result = product(factored(sum));
    return result.is_negative ? -result.size : result.size;
  }

 private:
  /// coefficient * monomial * the product of `sums`.
  struct Product {
    double coefficient;
    Monomial monomial;
    List<Polynomial> sums{};
  };
  struct Signed {
    bool is_negative;
    Symbol size;
  };

  /// Takes out what all terms share. The first term of the rest is positive.
  static Product factored(const Polynomial& sum) {
    const auto is_whole = [](double x) { return x == std::floor(x) && x < 1e15; };
    Product result{std::abs(sum.begin()->second), sum.begin()->first};
    for (const auto& [monomial, coefficient] : sum) {
      result.monomial = shared_part(result.monomial, monomial);
      const double size = std::abs(coefficient);
      if (size == result.coefficient) continue;
      result.coefficient =
          is_whole(size) && is_whole(result.coefficient)
              ? static_cast<double>(std::gcd(std::llround(size), std::llround(result.coefficient)))
              : 1.0;
    }
    Polynomial rest;
    for (const auto& [monomial, coefficient] : sum)
      rest[quotient_of(monomial, result.monomial)] = coefficient / result.coefficient;
    if (rest.begin()->second < 0) {
      result.coefficient = -result.coefficient;
      for (auto& term : rest) term.second = -term.second;
    }
    if (rest.size() > 1) result.sums.push_back(std::move(rest));
    return result;
  }

  Signed product(Product parts) {
    for (Polynomial& sum : parts.sums) {
      if (parts.coefficient > 0 || !has_both_signs(sum)) continue;
      parts.coefficient = -parts.coefficient;
      for (auto& term : sum) term.second = -term.second;
    }
    Symbol top = std::abs(parts.coefficient);
    Symbol bottom = 1;
    length += top.is(1) && !(parts.monomial.empty() && parts.sums.empty()) ? 0 : 1;
    for (const auto& [atom, exponent] : parts.monomial) {
      ++length;
      Symbol& side = exponent > 0 ? top : bottom;
      if (uses_pow_ && std::abs(exponent) > 1) {
        side = side * pow(atoms_[atom], Symbol(std::abs(exponent)));
        continue;
      }
      for (int k = 0; k < std::abs(exponent); ++k) side = side * atoms_[atom];
    }
    for (const Polynomial& sum : parts.sums) top = top * sum_of(sum);
    return {parts.coefficient < 0, top / bottom};
  }

  /// Puts each term with the others that have its most frequent factor. The last group has the
  /// terms that share none.
  static List<Polynomial> groups_of(const Polynomial& sum) {
    using Factor = std::pair<Index, bool>;  // an atom, and whether it is in the denominator
    std::map<Factor, Index> counts;
    for (const auto& term : sum) {
      for (const auto& [atom, exponent] : term.first) ++counts[{atom, exponent < 0}];
    }
    std::map<Factor, Polynomial> by_factor;
    for (const auto& term : sum) {
      Factor best{-1, false};
      Index most = 1;
      for (const auto& [atom, exponent] : term.first) {
        if (counts[{atom, exponent < 0}] <= most) continue;
        best = {atom, exponent < 0};
        most = counts[best];
      }
      by_factor[best].insert(term);
    }
    List<Polynomial> groups;
    Polynomial single;
    for (auto& [factor, group] : by_factor) {
      factor.first < 0 || group.size() == 1 ? single.merge(group) : groups.push_back(group);
    }
    groups.push_back(std::move(single));
    return groups;
  }

  /// Records a sum in which no factor is common to all of the terms.
  Symbol sum_of(const Polynomial& sum) {
    List<Polynomial> groups = groups_of(sum);
    Polynomial single = std::move(groups.back());
    groups.pop_back();
    // Groups that are multiples of one sum are joined, which restores (1 - u) (1 - v).
    std::map<Polynomial, Polynomial> multipliers;
    for (const Polynomial& group : groups) {
      const Product parts = factored(group);
      add_term(multipliers[parts.sums[0]], parts.monomial, parts.coefficient);
    }
    if (single.size() > 1) {
      const Product parts = factored(single);
      if (const auto same = multipliers.find(parts.sums[0]); same != multipliers.end()) {
        add_term(same->second, parts.monomial, parts.coefficient);
        single.clear();
      }
    }
    List<Signed> terms;
    for (const auto& term : single) terms.push_back(product({term.second, term.first}));
    for (const auto& [inner, multiplier] : multipliers) {
      Product parts = factored(multiplier);
      parts.sums.push_back(inner);
      terms.push_back(product(std::move(parts)));
    }
    Symbol result = 0;
    for (const bool subtracts : {false, true}) {
      for (const Signed& term : terms) {
        if (term.is_negative == subtracts)
          result = subtracts ? result - term.size : result + term.size;
      }
    }
    return result;
  }

  const List<Symbol>& atoms_;
  bool uses_pow_;
};

}  // namespace malaria::detail
