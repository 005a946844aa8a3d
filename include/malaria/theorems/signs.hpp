// The exact sign tests on which every proof rests.
//
// Every variable is positive, and a probability is also below 1. Putting p / (1 + p) in place of
// each probability, and clearing denominators, leaves variables that are only positive. A
// polynomial whose coefficients then share one sign has that sign everywhere. The test never gives
// a wrong sign, but it can fail to find one: x^2 - x + 1 is "unknown".
#pragma once

#include <set>

#include "malaria/formulas/exact_matrices.hpp"

namespace malaria::detail {

enum class Sign { negative, zero, positive, unknown };

/// The entry in row i and column j of the Hurwitz matrix is the coefficient of this power, in a
/// polynomial of the given degree. The entry is 0 if there is no such power.
inline Index hurwitz_power(Index degree, Index i, Index j) { return degree - (2 * j - i + 1); }

class Signs {
 public:
  explicit Signs(FractionField& field) : field_(field) {}

  void add_probability(Index v) {
    probabilities_.insert(v);
    known_.clear();
  }
  bool is_probability(Index v) const { return probabilities_.contains(v); }

  Sign of(const Fraction& value) {
    int sign = value.coefficient.sign();
    if (sign == 0) return Sign::zero;
    for (const auto& [f, exponent] : value.factors) {
      // Even a square must have a sign of its own, since it could otherwise be 0.
      if (sign_of_factor(f) == 0) return Sign::unknown;
      if (exponent % 2 != 0) sign *= sign_of_factor(f);
    }
    return sign > 0 ? Sign::positive : Sign::negative;
  }

  bool is_positive(const Fraction& value) { return of(value) == Sign::positive; }
  bool is_negative(const Fraction& value) { return of(value) == Sign::negative; }
  bool is_nonnegative(const Fraction& value) { return value.is_zero() || is_positive(value); }
  bool is_nonpositive(const Fraction& value) { return value.is_zero() || is_negative(value); }
  bool is_never_zero(const Fraction& value) { return is_positive(value) || is_negative(value); }

  bool are_positive(const List<Fraction>& all) {
    return std::all_of(all.begin(), all.end(), [&](const Fraction& x) { return is_positive(x); });
  }
  bool are_nonnegative(const List<Fraction>& all) {
    return std::all_of(all.begin(), all.end(),
                       [&](const Fraction& x) { return is_nonnegative(x); });
  }

  /// Whether a value is positive, and stays so where any of the variables in `may_be_zero` are 0.
  /// A factor whose terms share one sign is least where all of those are 0.
  bool stays_positive(const Fraction& value, const Indices& may_be_zero) {
    Substitutions emptied;
    for (const Index v : may_be_zero) emptied.push_back({v, {}});
    return is_positive(value) && !field_.substituted(numerator_of(value), emptied).is_zero();
  }

  /// The product of the numerator's factors that have no known sign. Only these can be 0.
  Fraction doubtful_part(const Fraction& value) {
    Fraction part{value.is_zero() ? 0 : 1};
    for (const auto& [f, exponent] : value.factors) {
      if (exponent > 0 && sign_of_factor(f) == 0) part.factors.emplace_back(f, 1);
    }
    return part;
  }

  /// Whether no entry beside the diagonal is negative.
  bool is_metzler(FractionMatrix matrix) {
    for (Index i = 0; i < matrix.size(); ++i) {
      matrix[i][i] = {};
      if (!are_nonnegative(matrix[i])) return false;
    }
    return true;
  }

  /// Whether a matrix is Metzler with all its eigenvalues to the left of 0. That is so exactly if
  /// the leading minors of its negative are positive.
  bool is_stable_metzler(const FractionMatrix& matrix) {
    return is_metzler(matrix) && are_positive(leading_minors(field_, negated(matrix)));
  }

  /// Whether all roots in `z` of a factor have negative real parts. By Liénard and Chipart's form
  /// of the Routh-Hurwitz criterion, that is so if all its coefficients are positive, and also
  /// every second Hurwitz determinant from the last but one down.
  bool is_stable_polynomial(Index f, Index z) {
    IntegerPolynomial polynomial = field_.factor(f).exact;
    const Index degree = polynomial.degree(z);
    if (sign_of(polynomial.coefficient(z, degree)) < 0) polynomial.negate();
    for (Index power = 0; power <= degree; ++power) {
      if (sign_of(polynomial.coefficient(z, power)) <= 0) return false;
    }
    for (Index size = 2 + (degree + 1) % 2; size < degree; size += 2) {
      PolynomialMatrix hurwitz(size);
      for (Index k = 0; k < size * size; ++k) {
        const Index power = hurwitz_power(degree, k / size, k % size);
        hurwitz[k / size].push_back(power < 0 ? field_.expanded({})
                                              : polynomial.coefficient(z, power));
      }
      if (sign_of(determinant(field_, hurwitz)) <= 0) return false;
    }
    return true;
  }

  /// Whether all eigenvalues have negative real parts. The matrix must not hold the variable `z`.
  bool is_stable(const FractionMatrix& matrix, Index z) {
    const Indices factors = characteristic_factors(field_, matrix, z);
    return std::all_of(factors.begin(), factors.end(),
                       [&](Index f) { return is_stable_polynomial(f, z); });
  }

 private:
  /// 1 or -1, or 0 if no sign is found.
  int sign_of(IntegerPolynomial polynomial) {
    for (const Index p : probabilities_) {
      if (polynomial.common_sign() == 0) polynomial = without_upper_bound(polynomial, p);
    }
    return polynomial.common_sign();
  }

  int sign_of_factor(Index f) {
    const auto known = known_.find(f);
    return known != known_.end() ? known->second : known_[f] = sign_of(field_.factor(f).exact);
  }

  /// The polynomial at p / (1 + p), times the power of 1 + p that clears the denominators.
  IntegerPolynomial without_upper_bound(const IntegerPolynomial& polynomial, Index p) {
    if (polynomial.degree(p) <= 0) return polynomial;
    IntegerPolynomial one_plus_p = field_.expanded(field_.variable(p));
    one_plus_p += field_.expanded({1});
    IntegerPolynomial result = field_.expanded({});
    for (int power = 0; power <= polynomial.degree(p); ++power) {
      result = field_.product(result, one_plus_p);
      result += field_.product(polynomial.coefficient(p, power),
                               field_.expanded(power_of(field_.variable(p), power)));
    }
    return result;
  }

  FractionField& field_;
  std::set<Index> probabilities_;
  std::map<Index, int> known_;  // the sign of each factor that has been tested
};

/// Whether a matrix of numbers has an eigenvalue with a positive real part. That is so if a
/// coefficient of its characteristic polynomial, or one of its Hurwitz determinants, is negative.
inline bool is_unstable(const RationalMatrix& matrix) {
  const List<Rational> coefficients = matrix.characteristic_polynomial();
  const Index degree = coefficients.size() - 1;
  const auto hurwitz = [&](Index i, Index j) {
    const Index power = hurwitz_power(degree, i, j);
    return power < 0 || power > degree ? Rational() : coefficients[power];
  };
  for (Index k = 0; k < degree; ++k) {
    if (coefficients[k].sign() < 0 || RationalMatrix(k + 1, hurwitz).determinant().sign() < 0)
      return true;
  }
  return false;
}

}  // namespace malaria::detail
