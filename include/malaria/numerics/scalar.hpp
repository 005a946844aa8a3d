// What all scalar types have in common, so that one `flows` function runs on each of them: dual
// numbers, recorded symbols, SIMD lanes and intervals.
//
// A scalar type declares `is_model_scalar`, and supplies + - * /, negation, pow, minimum, maximum,
// if_less and the elementary functions. This file derives the other operators from those.
#pragma once

#include <cmath>
#include <compare>
#include <concepts>
#include <limits>
#include <type_traits>

#include "malaria/numerics/elementary_functions.hpp"

namespace malaria::detail {

using std::abs;
using std::pow;

inline constexpr double epsilon = std::numeric_limits<double>::epsilon();

template <class...>
inline constexpr bool never = false;

template <class A>
concept Arithmetic = std::is_arithmetic_v<A>;

/// The body of a scalar type's conversion to double. The conversion exists only so that a user who
/// writes `std::exp(x)` gets one sentence from the compiler, and not a page of overload candidates.
template <class D>
D refuse_conversion() {
  static_assert(never<D>,
                "malaria: flows turns a T into a double. Declare values as T or auto, and call "
                "functions such as exp, pow and abs without std::. Flows cannot use floor, fmod "
                "or log10: write log(x) / log(10.0), and use a Scenario for steps in time");
  return {};
}

// The mark is a member and not a base class, since an empty base makes GCC print notes on the ABI
// of aarch64.
template <class T>
concept ModelScalar = T::is_model_scalar;

/// One of our scalar types and one plain number, in either order.
template <class A, class B>
concept Mixed = (ModelScalar<A> && Arithmetic<B>) || (Arithmetic<A> && ModelScalar<B>);

/// A user's own number, such as a multiprecision one or that of automatic differentiation.
template <class T>
concept ForeignScalar = std::is_class_v<T> && !ModelScalar<T> && !std::is_convertible_v<T, double>;

/// A scalar with the ordinary comparisons, which must not be rounded to double.
template <class T>
concept PreciseScalar = std::is_same_v<T, long double> || ForeignScalar<T>;

/// The number that an expression template stands for: that of Boost.Multiprecision, or of Eigen's
/// AutoDiffScalar.
template <class T>
struct Evaluated {
  using type = T;
};
template <ForeignScalar T>
requires requires { typename T::result_type; }
struct Evaluated<T> {
  using type = typename T::result_type;
};
template <template <class> class Number, class Derivatives>
requires requires { typename std::remove_cvref_t<Derivatives>::PlainObject; }
struct Evaluated<Number<Derivatives>> {
  using type = Number<typename std::remove_cvref_t<Derivatives>::PlainObject>;
};

/// Of two scalars, the one of higher rank can hold the other. Below rank 1 that is double.
template <class T>
inline constexpr int scalar_rank = ModelScalar<T> ? 3
                                                  : (ForeignScalar<T> ? 2 : int{PreciseScalar<T>});

template <class A, class B>
using Wider = std::conditional_t<
    scalar_rank<A> + scalar_rank<B> == 0, double,
    typename Evaluated<std::conditional_t<(scalar_rank<A> >= scalar_rank<B>), A, B>>::type>;

template <class A, class B>
requires Mixed<A, B>
[[gnu::flatten]] inline Wider<A, B> operator+(const A& a, const B& b) {
  return Wider<A, B>(a) + Wider<A, B>(b);
}
template <class A, class B>
requires Mixed<A, B>
[[gnu::flatten]] inline Wider<A, B> operator-(const A& a, const B& b) {
  return Wider<A, B>(a) - Wider<A, B>(b);
}
template <class A, class B>
requires Mixed<A, B>
[[gnu::flatten]] inline Wider<A, B> operator*(const A& a, const B& b) {
  return Wider<A, B>(a) * Wider<A, B>(b);
}
template <class A, class B>
requires Mixed<A, B>
[[gnu::flatten]] inline Wider<A, B> operator/(const A& a, const B& b) {
  return Wider<A, B>(a) / Wider<A, B>(b);
}
template <class A, class B>
requires Mixed<A, B> Wider<A, B> pow(const A& a, const B& b) {
  return pow(Wider<A, B>(a), Wider<A, B>(b));
}

template <ModelScalar T>
[[gnu::flatten]] inline T operator+(const T& a) {
  return a;
}
template <ModelScalar T, class B>
[[gnu::flatten]] inline T& operator+=(T& a, const B& b) {
  return a = a + b;
}
template <ModelScalar T, class B>
[[gnu::flatten]] inline T& operator-=(T& a, const B& b) {
  return a = a - b;
}
template <ModelScalar T, class B>
[[gnu::flatten]] inline T& operator*=(T& a, const B& b) {
  return a = a * b;
}
template <ModelScalar T, class B>
[[gnu::flatten]] inline T& operator/=(T& a, const B& b) {
  return a = a / b;
}

template <ModelScalar T, class B>
std::partial_ordering operator<=>(const T& /*a*/, const B& /*b*/) {
  static_assert(never<T>,
                "malaria: flows compares a T, but SIMD lanes cannot branch. Use malaria::min, "
                "malaria::max or malaria::if_less, or a Scenario for changes in time");
  return std::partial_ordering::unordered;
}

template <ModelScalar T, class B>
bool operator==(const T& a, const B& b) {
  return std::is_eq(a <=> b);
}

[[gnu::flatten]] inline double minimum(double a, double b) { return b < a ? b : a; }
[[gnu::flatten]] inline double maximum(double a, double b) { return a < b ? b : a; }
[[gnu::flatten]] inline double if_less(double a, double b, double then, double otherwise) {
  return a < b ? then : otherwise;
}

template <PreciseScalar T>
T minimum(const T& a, const T& b) {
  return b < a ? b : a;
}
template <PreciseScalar T>
T maximum(const T& a, const T& b) {
  return a < b ? b : a;
}
template <PreciseScalar T>
T if_less(const T& a, const T& b, const T& then, const T& otherwise) {
  return a < b ? then : otherwise;
}

template <ModelScalar T>
[[gnu::flatten]] inline T abs(const T& a) {
  return maximum(a, -a);
}

/// The product a b, except that it is zero where either factor is zero, even if the other is
/// infinite. The chain rule needs this: sqrt(x) y has the derivative 0 in x while y is 0, and so
/// has exp(-1 / x) at x = 0.
inline double strong_product(double a, double b) { return a == 0 || b == 0 ? 0.0 : a * b; }

template <PreciseScalar T>
T strong_product(const T& a, const std::type_identity_t<T>& b) {
  return a == 0 || b == 0 ? T(0) : T(a * b);
}

inline double relative_difference(double a, double b) {
  return a == b ? 0.0 : std::abs(a - b) / maximum(std::abs(a), std::abs(b));
}

/// Below this a number has underflowed and counts as zero. Subnormal numbers have no relative
/// accuracy, and are slow.
inline constexpr double underflow = 1e-280;

/// Compensated summation (Knuth's two-sum). Without it, a fast exchange between two compartments
/// would hide a slow loss in its rounding error.
class ExactSum {
 public:
  void add(double term) {
    const double next = sum_ + term;
    const double taken = next - sum_;
    lost_ += (sum_ - (next - taken)) + (term - taken);
    sum_ = next;
  }
  double value() const { return std::isfinite(sum_) ? sum_ + lost_ : sum_; }

 private:
  double sum_ = 0;
  double lost_ = 0;
};

}  // namespace malaria::detail
