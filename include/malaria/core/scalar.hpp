// What every stand-in for double shares, so that one `flows` function runs on all of them.
//
// A stand-in declares `is_stand_in` and supplies + - * / and negation on itself, exp, log, sqrt,
// pow, sin, cos, tanh, minimum, maximum and if_less. Mixed arithmetic follows from those.
#pragma once

#include <cmath>
#include <compare>
#include <concepts>
#include <limits>
#include <type_traits>

namespace malaria {
namespace detail {

using std::cos;
using std::exp;
using std::log;
using std::pow;
using std::sin;
using std::sqrt;
using std::tanh;

inline constexpr double infinity = std::numeric_limits<double>::infinity();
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
                "exp, log, sqrt, pow, sin, cos and tanh without std::");
  return {};
}

// A member, not a base class: an empty base makes GCC print notes on the ABI of aarch64.
template <class T>
concept StandIn = T::is_stand_in;

/// One stand-in and one plain number, in either order.
template <class A, class B>
concept Mixed = (StandIn<A> && Arithmetic<B>) || (Arithmetic<A> && StandIn<B>);

template <class A, class B>
using Wider = std::conditional_t<StandIn<A>, A, std::conditional_t<StandIn<B>, B, double>>;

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

template <StandIn T>
[[gnu::flatten]] inline T operator+(const T& a) {
  return a;
}
template <StandIn T, class B>
[[gnu::flatten]] inline T& operator+=(T& a, const B& b) {
  return a = a + b;
}
template <StandIn T, class B>
[[gnu::flatten]] inline T& operator-=(T& a, const B& b) {
  return a = a - b;
}
template <StandIn T, class B>
[[gnu::flatten]] inline T& operator*=(T& a, const B& b) {
  return a = a * b;
}
template <StandIn T, class B>
[[gnu::flatten]] inline T& operator/=(T& a, const B& b) {
  return a = a / b;
}

template <StandIn T, class B>
std::partial_ordering operator<=>(const T& /*a*/, const B& /*b*/) {
  static_assert(never<T>,
                "malaria: flows compares a T, but SIMD lanes cannot branch. Use malaria::min and "
                "malaria::max, or a Scenario for changes in time");
  return std::partial_ordering::unordered;
}

[[gnu::flatten]] inline double minimum(double a, double b) { return b < a ? b : a; }
[[gnu::flatten]] inline double maximum(double a, double b) { return a < b ? b : a; }
[[gnu::flatten]] inline double if_less(double a, double b, double then, double otherwise) {
  return a < b ? then : otherwise;
}

template <class T>
[[gnu::flatten]] inline T absolute(const T& a) {
  if constexpr (std::is_same_v<T, double>) {
    return std::abs(a);
  } else {
    return maximum(a, -a);
  }
}

}  // namespace detail

/// The smaller of two values. In `flows` it stands in for a branch.
template <class A, class B>
[[gnu::flatten]] inline detail::Wider<A, B> min(const A& a, const B& b) {
  using detail::minimum;
  return minimum(detail::Wider<A, B>(a), detail::Wider<A, B>(b));
}

/// The larger of two values. In `flows` it stands in for a branch.
template <class A, class B>
[[gnu::flatten]] inline detail::Wider<A, B> max(const A& a, const B& b) {
  using detail::maximum;
  return maximum(detail::Wider<A, B>(a), detail::Wider<A, B>(b));
}

}  // namespace malaria
