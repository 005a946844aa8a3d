// Solves one equation for one variable, in the cases that have a formula which a paper would print.
#pragma once

#include "malaria/formulas/algebra.hpp"

namespace malaria::detail {

/// The positive root of this degree.
inline Fraction radical(Algebra& algebra, const Fraction& base, Index degree) {
  return algebra.function(Op::pow, {base, Fraction{Rational(1, degree)}});
}

/// A polynomial in x, read as one in x^stride with the largest stride that it allows.
struct Deflated {
  List<Fraction> coefficients;
  Index stride = 0;

  explicit Deflated(const List<Fraction>& all) {
    for (Index k = 1; k < all.size(); ++k) stride = all[k].is_zero() ? stride : std::gcd(stride, k);
    for (Index k = 0; k < all.size(); k += std::max<Index>(stride, 1))
      coefficients.push_back(all[k]);
  }
  Index degree() const { return coefficients.size() - 1; }
};

/// With the squares of positive factors taken out of the root.
inline Fraction square_root(Algebra& algebra, const Fraction& value) {
  Fraction outer{1};
  for (const auto& [f, exponent] : value.factors) {
    if (exponent % 2 == 0 && algebra.sign_of(Algebra::only(f)) > 0)
      outer = outer * power_of(Algebra::only(f), exponent / 2);
  }
  return outer * algebra.function(Op::sqrt, {value / (outer * outer)});
}

/// The roots of a polynomial of degree 1 or 2, the one that adds the square root first.
inline List<Fraction> low_degree_roots(Algebra& algebra, const List<Fraction>& c) {
  if (c.size() == 2) return {-c[0] / c[1]};
  if (c.size() != 3) return {};
  // A completed square, such as (1 - u)^2 = x, has a discriminant whose terms cancel.
  const bool is_short =
      algebra.terms_in(c[0]) + algebra.terms_in(c[1]) + algebra.terms_in(c[2]) < 60;
  if (is_short && !c[1].is_zero()) {
    const Fraction centre = -c[1] / (Fraction{2} * c[2]);
    const Fraction square = algebra.difference(centre * centre, c[0] / c[2]);
    if (!square.is_zero() && algebra.terms_in(square) == std::ssize(square.factors)) {
      const Fraction distance = square_root(algebra, square);
      return {algebra.sum({centre, distance}), algebra.difference(centre, distance)};
    }
  }
  const Fraction sign{algebra.value_of(c[2]) < 0 ? -1 : 1};
  const Fraction b = algebra.with_named_sums(sign * c[1]);
  const Fraction product = algebra.with_named_sums(Fraction{-4} * c[2] * c[0]);
  const Fraction root = square_root(algebra, algebra.sum({b * b, product}));
  const Fraction twice = Fraction{2} * sign * c[2];
  return {algebra.sum({-b, root}) / twice, algebra.sum({-b, -root}) / twice};
}

inline List<Fraction> roots_of(Algebra& algebra, const Fraction& equation, Index unknown);

/// For a factor that has the unknown only inside one named formula, exp, log, root or power.
inline List<Fraction> roots_through_function(Algebra& algebra, Index f, Index function,
                                             Index unknown) {
  const Algebra::Meaning& meaning = algebra.meaning(function);
  if (algebra.factor(f).exact.degree(function) != 1) return {};
  const Fraction value = low_degree_roots(algebra, algebra.coefficients(f, function))[0];
  std::optional<Fraction> argument;
  if (meaning.kind == Algebra::Meaning::Kind::name) argument = algebra.named(value, false);
  if (value.is_zero()) return {};
  if (meaning.op == Op::exp || meaning.op == Op::log)
    argument = algebra.function(meaning.op == Op::exp ? Op::log : Op::exp, {value});
  if (meaning.op == Op::sqrt) argument = value * value;
  if (meaning.op == Op::pow && !algebra.depends(meaning.parts[1], unknown))
    argument = algebra.function(Op::pow, {value, power_of(meaning.parts[1], -1)});
  if (!argument) return {};
  return roots_of(algebra, algebra.sum({meaning.parts[0], -*argument}), unknown);
}

/// `carriers` are the factor's variables that depend on the unknown. It gives up at once if one is
/// or holds a function of the unknown, or if the degree would be above 4.
inline List<Fraction> roots_with_names_written_out(Algebra& algebra, Index f,
                                                   const Indices& carriers, Index unknown) {
  for (Index v = 0; v < algebra.values.size(); ++v) {
    const bool is_function = algebra.meaning(v).kind == Algebra::Meaning::Kind::function;
    if (is_function && algebra.depends(algebra.variable(v), unknown) &&
        algebra.depends(Algebra::only(f), v))
      return {};
  }
  for (const auto& term : algebra.factor(f).rounded) {
    int degree = 0;
    for (const Index v : carriers) degree += exponent_in(term.first, v);
    if (degree > 4) return {};
  }
  return roots_of(algebra, algebra.replaced(Algebra::only(f), unknown, algebra.variable(unknown)),
                  unknown);
}

/// The candidates for a value of `unknown` at which `equation` is 0. They need not be real or
/// positive.
inline List<Fraction> roots_of(Algebra& algebra, const Fraction& equation, Index unknown) {
  List<Fraction> roots;
  for (const auto& [f, exponent] : equation.factors) {
    Indices carriers = algebra.factor(f).variables;
    std::erase_if(carriers,
                  [&](Index v) { return !algebra.depends(algebra.variable(v), unknown); });
    if (exponent < 0 || carriers.empty()) continue;
    if (carriers != Indices{unknown}) {
      List<Fraction> more = carriers.size() == 1
                                ? roots_through_function(algebra, f, carriers[0], unknown)
                                : List<Fraction>{};
      if (more.empty()) more = roots_with_names_written_out(algebra, f, carriers, unknown);
      roots.insert(roots.end(), more.begin(), more.end());
      continue;
    }

    const Deflated polynomial(algebra.coefficients(f, unknown));
    for (const Fraction& root : low_degree_roots(algebra, polynomial.coefficients))
      roots.push_back(radical(algebra, root, polynomial.stride));
  }
  return roots;
}

}  // namespace malaria::detail
