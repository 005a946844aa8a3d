// What every stand-in for double shares, so that one `flows` function runs on all of them.
//
// A scalar type declares `is_model_scalar` and supplies + - * / and negation on itself, pow,
// minimum, maximum, if_less and the elementary functions. The rest follows from those.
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

/// The body of a stand-in's conversion to double, which exists to turn a page of overload
/// candidates into one sentence.
template <class D>
D refuse_conversion() {
  static_assert(never<D>,
                "malaria: flows turns a T into a double. Declare values as T or auto, and call "
                "functions such as exp, pow and abs without std::");
  return {};
}

// A member, not a base class: an empty base makes GCC print notes on the ABI of aarch64.
template <class T>
concept ModelScalar = T::is_model_scalar;

/// One stand-in and one plain number, in either order.
template <class A, class B>
concept Mixed = (ModelScalar<A> && Arithmetic<B>) || (Arithmetic<A> && ModelScalar<B>);

template <class A, class B>
using Wider = std::conditional_t<ModelScalar<A>, A, std::conditional_t<ModelScalar<B>, B, double>>;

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

[[gnu::flatten]] inline double minimum(double a, double b) { return b < a ? b : a; }
[[gnu::flatten]] inline double maximum(double a, double b) { return a < b ? b : a; }
[[gnu::flatten]] inline double if_less(double a, double b, double then, double otherwise) {
  return a < b ? then : otherwise;
}

template <ModelScalar T>
[[gnu::flatten]] inline T abs(const T& a) {
  return maximum(a, -a);
}

/// a b, but zero where either is zero, even if the other is infinite: sqrt(x) y has no slope in x
/// while y is 0, and exp(-1 / x) has none at x = 0.
inline double strong_product(double a, double b) { return a == 0 || b == 0 ? 0.0 : a * b; }

inline double relative_difference(double a, double b) {
  return a == b ? 0.0 : std::abs(a - b) / maximum(std::abs(a), std::abs(b));
}

/// Below this a number has underflowed and counts as zero. Subnormal numbers have no relative
/// accuracy, and are slow.
inline constexpr double underflow = 1e-280;

/// A sum that keeps what each addition rounds away (Knuth's two-sum), so that a fast exchange does
/// not drown a slow leak.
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
