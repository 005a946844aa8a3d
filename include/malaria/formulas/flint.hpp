// Value types around FLINT's rational numbers and its multivariate polynomials over the integers.
// All exact arithmetic and all factoring is FLINT's. It works with FLINT 2.9 and 3.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "malaria/tape/polynomial.hpp"

// clang-format off
#include <flint/flint.h>
#include <flint/fmpz.h>
#include <flint/fmpq.h>
#include <flint/fmpq_mat.h>
#include <flint/fmpq_poly.h>
#include <flint/fmpz_mpoly.h>
#include <flint/fmpz_mpoly_factor.h>
// clang-format on

namespace malaria::detail {

/// A whole number as a double. It is infinite beyond their range, where fmpz_get_d is undefined.
inline double as_double(const fmpz* whole) {
  return fmpz_bits(whole) > 1000 ? fmpz_sgn(whole) * infinity : fmpz_get_d(whole);
}

class Rational {
 public:
  Rational(Index top = 0, Index bottom = 1) {
    fmpq_init(&value_);
    fmpq_set_si(&value_, top, static_cast<ulong>(bottom));
  }
  explicit Rational(const fmpz* whole) : Rational() { fmpz_set(&value_.num, whole); }
  Rational(const Rational& other) : Rational() { fmpq_set(&value_, &other.value_); }
  Rational(Rational&& other) noexcept : Rational() { fmpq_swap(&value_, &other.value_); }
  Rational& operator=(Rational other) noexcept {
    fmpq_swap(&value_, &other.value_);
    return *this;
  }
  ~Rational() { fmpq_clear(&value_); }

  int sign() const { return fmpq_sgn(&value_); }
  double value() const { return fmpq_get_d(&value_); }
  const fmpz* numerator() const { return &value_.num; }
  const fmpz* denominator() const { return &value_.den; }
  bool is_whole() const { return fmpz_is_one(&value_.den) != 0; }
  Index bits() const { return static_cast<Index>(fmpq_height_bits(&value_)); }

  friend Rational operator*(Rational a, const Rational& b) {
    fmpq_mul(&a.value_, &a.value_, &b.value_);
    return a;
  }
  friend Rational operator+(Rational a, const Rational& b) {
    fmpq_add(&a.value_, &a.value_, &b.value_);
    return a;
  }
  friend bool operator<(const Rational& a, const Rational& b) {
    return fmpq_cmp(&a.value_, &b.value_) < 0;
  }
  /// A negative power needs a number other than 0.
  friend Rational power_of(Rational a, int exponent) {
    fmpq_pow_si(&a.value_, &a.value_, exponent);
    return a;
  }
  /// The largest number of which both are whole multiples.
  friend Rational common_measure(Rational a, const Rational& b) {
    fmpq_gcd(&a.value_, &a.value_, &b.value_);
    return a;
  }
  friend bool operator==(const Rational& a, const Rational& b) {
    return fmpq_equal(&a.value_, &b.value_) != 0;
  }

  /// The number as "-7/20".
  std::string digits() const {
    const std::unique_ptr<char, void (*)(void*)> own(fmpq_get_str(nullptr, 10, &value_),
                                                     flint_free);
    return own.get();
  }

 private:
  friend class RationalMatrix;

  fmpq value_{};
};

/// A square matrix of rational numbers.
class RationalMatrix {
 public:
  /// `entry(i, j)` gives each Rational.
  template <class Entry>
  RationalMatrix(Index size, const Entry& entry) : RationalMatrix(size) {
    for (Index k = 0; k < size * size; ++k) {
      const Rational own = entry(k / size, k % size);
      fmpq_set(fmpq_mat_entry(&value_, k / size, k % size), &own.value_);
    }
  }
  RationalMatrix(const RationalMatrix&) = delete;
  RationalMatrix& operator=(const RationalMatrix&) = delete;
  ~RationalMatrix() { fmpq_mat_clear(&value_); }

  Rational determinant() const {
    Rational result;
    fmpq_mat_det(&result.value_, &value_);
    return result;
  }

  /// The coefficients of the characteristic polynomial, lowest power first.
  List<Rational> characteristic_polynomial() const {
    List<Rational> coefficients(fmpq_mat_nrows(&value_) + 1);
    fmpq_poly_struct polynomial;
    fmpq_poly_init(&polynomial);
    fmpq_mat_charpoly(&polynomial, &value_);
    for (Index k = 0; k < coefficients.size(); ++k)
      fmpq_poly_get_coeff_fmpq(&coefficients[k].value_, &polynomial, k);
    fmpq_poly_clear(&polynomial);
    return coefficients;
  }

 private:
  explicit RationalMatrix(Index size) { fmpq_mat_init(&value_, size, size); }

  fmpq_mat_struct value_{};
};

/// The polynomials in a fixed number of variables. It must outlive them.
class PolynomialRing {
 public:
  explicit PolynomialRing(Index variables) { fmpz_mpoly_ctx_init(&context_, variables, ORD_LEX); }
  PolynomialRing(const PolynomialRing&) = delete;
  PolynomialRing& operator=(const PolynomialRing&) = delete;
  ~PolynomialRing() { fmpz_mpoly_ctx_clear(&context_); }

  const fmpz_mpoly_ctx_struct* context() const { return &context_; }

 private:
  fmpz_mpoly_ctx_struct context_{};
};

class IntegerPolynomial {
 public:
  /// A constant polynomial. The number must be whole.
  explicit IntegerPolynomial(const PolynomialRing& ring, const Rational& constant = 0)
      : ring_(&ring) {
    fmpz_mpoly_init(&value_, context());
    fmpz_mpoly_set_fmpz(&value_, constant.numerator(), context());
  }
  IntegerPolynomial(const IntegerPolynomial& other) : IntegerPolynomial(*other.ring_) {
    fmpz_mpoly_set(&value_, &other.value_, context());
  }
  IntegerPolynomial(IntegerPolynomial&& other) noexcept : IntegerPolynomial(*other.ring_) {
    fmpz_mpoly_swap(&value_, &other.value_, context());
  }
  IntegerPolynomial& operator=(IntegerPolynomial other) noexcept {
    fmpz_mpoly_swap(&value_, &other.value_, context());
    return *this;
  }
  ~IntegerPolynomial() { fmpz_mpoly_clear(&value_, context()); }

  static IntegerPolynomial variable(const PolynomialRing& ring, Index which) {
    IntegerPolynomial result(ring);
    fmpz_mpoly_gen(&result.value_, which, ring.context());
    return result;
  }

  Index terms() const { return fmpz_mpoly_length(&value_, context()); }
  Index degree(Index variable) const { return fmpz_mpoly_degree_si(&value_, variable, context()); }
  Index total_degree() const { return fmpz_mpoly_total_degree_si(&value_, context()); }

  void operator+=(const IntegerPolynomial& other) {
    fmpz_mpoly_add(&value_, &value_, &other.value_, context());
  }
  void operator*=(const IntegerPolynomial& other) {
    fmpz_mpoly_mul(&value_, &value_, &other.value_, context());
  }
  void negate() { fmpz_mpoly_neg(&value_, &value_, context()); }
  friend bool operator<(const IntegerPolynomial& a, const IntegerPolynomial& b) {
    return fmpz_mpoly_cmp(&a.value_, &b.value_, a.context()) < 0;
  }

  IntegerPolynomial derivative(Index variable) const {
    IntegerPolynomial result(*ring_);
    fmpz_mpoly_derivative(&result.value_, &value_, variable, context());
    return result;
  }

  /// What multiplies one power of a variable.
  IntegerPolynomial coefficient(Index variable, Index power) const {
    IntegerPolynomial result(*ring_);
    const slong which = variable;
    const auto exponent = static_cast<ulong>(power);
    fmpz_mpoly_get_coeff_vars_ui(&result.value_, &value_, &which, &exponent, 1, context());
    return result;
  }

  /// With floating-point coefficients, and the variables as atoms.
  Polynomial rounded() const {
    Polynomial result;
    List<slong> exponents(variable_count());
    for (Index k = 0; k < terms(); ++k) {
      fmpz_mpoly_get_term_exp_si(exponents.data(), &value_, k, context());
      Monomial monomial;
      for (Index v = 0; v < exponents.size(); ++v) {
        if (exponents[v] != 0) monomial.emplace_back(v, static_cast<int>(exponents[v]));
      }
      result[monomial] = as_double(value_.coeffs + k);
    }
    return result;
  }

  /// 1 or -1 if every coefficient has that sign, and otherwise 0.
  int common_sign() const {
    const int first = terms() == 0 ? 0 : fmpz_sgn(value_.coeffs);
    for (Index k = 1; k < terms(); ++k) {
      if (fmpz_sgn(value_.coeffs + k) != first) return 0;
    }
    return first;
  }

  /// The exact value where the variables have these values.
  Rational value_at(const List<Rational>& point) const {
    Rational total;
    List<slong> exponents(variable_count());
    for (Index k = 0; k < terms(); ++k) {
      fmpz_mpoly_get_term_exp_si(exponents.data(), &value_, k, context());
      Rational term(value_.coeffs + k);
      for (Index v = 0; v < exponents.size(); ++v) {
        if (exponents[v] != 0) term = term * power_of(point[v], static_cast<int>(exponents[v]));
      }
      total = total + term;
    }
    return total;
  }

  /// The bits of the largest coefficient.
  Index coefficient_bits() const { return std::abs(fmpz_mpoly_max_bits(&value_)); }

  /// The factors of a monomial times a sum in which some variable has one term to itself, to the
  /// first power. Such a sum is irreducible, which FLINT takes long to find with many variables.
  /// It is like `factor`, but returns nothing for any other polynomial.
  template <class Use>
  std::optional<Rational> factor_at_sight(const Use& use) const {
    IntegerPolynomial content(*ring_);
    fmpz_mpoly_term_content(&content.value_, &value_, context());
    if (fmpz_sgn(value_.coeffs) < 0) content.negate();
    IntegerPolynomial rest(*ring_);
    fmpz_mpoly_divides(&rest.value_, &value_, &content.value_, context());
    std::map<Index, int> total_exponents;
    for (const auto& term : rest.rounded()) {
      for (const auto& [v, exponent] : term.first) total_exponents[v] += exponent;
    }
    const auto is_alone = [](const auto& entry) { return entry.second == 1; };
    if (std::none_of(total_exponents.begin(), total_exponents.end(), is_alone)) return std::nullopt;
    const Polynomial monomial = content.rounded();
    for (const auto& [v, exponent] : monomial.begin()->first) use(variable(*ring_, v), exponent);
    use(std::move(rest), 1);
    return Rational(content.value_.coeffs);
  }

  /// Calls `use(factor, exponent)` for each irreducible factor, and returns the constant that is
  /// left. Returns nothing if FLINT gives up.
  template <class Use>
  std::optional<Rational> factor(const Use& use) const {
    // FLINT's time grows with the variables of the ring, used or not, so this works in one of its
    // own.
    List<slong> degrees(variable_count());
    fmpz_mpoly_degrees_si(degrees.data(), &value_, context());
    const Indices used = indices_where(degrees.size(), [&](Index v) { return degrees[v] > 0; });
    const PolynomialRing narrow(std::max<Index>(used.size(), 1));
    const IntegerPolynomial own = moved_to(narrow, positions_of(used, degrees.size()));
    Factors factors(narrow.context());
    if (fmpz_mpoly_factor(&factors.all, &own.value_, narrow.context()) == 0) return std::nullopt;
    for (Index k = 0; k < factors.all.num; ++k) {
      IntegerPolynomial base(narrow);
      fmpz_mpoly_swap(&base.value_, factors.all.poly + k, narrow.context());
      use(base.moved_to(*ring_, used), static_cast<int>(fmpz_get_si(factors.all.exp + k)));
    }
    return Rational(&factors.all.constant[0]);
  }

 private:
  struct Factors {
    const fmpz_mpoly_ctx_struct* context;
    fmpz_mpoly_factor_struct all{};

    explicit Factors(const fmpz_mpoly_ctx_struct* own) : context(own) {
      fmpz_mpoly_factor_init(&all, context);
    }
    Factors(const Factors&) = delete;
    Factors& operator=(const Factors&) = delete;
    ~Factors() { fmpz_mpoly_factor_clear(&all, context); }
  };

  /// The same in another ring, where each variable has the given place. Their order must stay the
  /// same.
  IntegerPolynomial moved_to(const PolynomialRing& ring, const Indices& places) const {
    IntegerPolynomial result(ring);
    List<ulong> from(variable_count());
    List<ulong> to(result.variable_count());
    for (Index k = 0; k < terms(); ++k) {
      fmpz_mpoly_get_term_exp_ui(from.data(), &value_, k, context());
      for (Index v = 0; v < places.size(); ++v) {
        if (places[v] >= 0) to[places[v]] = from[v];
      }
      fmpz_mpoly_push_term_fmpz_ui(&result.value_, value_.coeffs + k, to.data(), ring.context());
    }
    return result;
  }

  Index variable_count() const { return fmpz_mpoly_ctx_nvars(context()); }
  const fmpz_mpoly_ctx_struct* context() const { return ring_->context(); }

  const PolynomialRing* ring_;
  fmpz_mpoly_struct value_{};
};

}  // namespace malaria::detail
