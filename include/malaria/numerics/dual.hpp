// Dual numbers: forward-mode automatic differentiation. Nest them for second derivatives.
//
// Eigen's AutoDiffScalar is an expression template, so `const auto` in a model would dangle.
#pragma once

#include "malaria/numerics/containers.hpp"
#include "malaria/numerics/scalar.hpp"

namespace malaria::detail {

/// A value with its derivatives in N directions.
template <class T, Index N>
struct Dual {
  static constexpr bool is_model_scalar = true;
  template <std::same_as<double> D>
  operator D() const {
    return refuse_conversion<D>();
  }

  // It comes first, so that the compiler packs copies and arithmetic into the same vector
  // registers.
  Array<T, N> tangent{};
  T value{};

  /// What a plain number is converted to, without losing digits that T has.
  using Plain = std::conditional_t<PreciseScalar<T>, T, double>;

  Dual() = default;
  template <Arithmetic A>
  Dual(A constant) : value(static_cast<Plain>(constant)) {}
  template <std::same_as<T> U>
  requires(!Arithmetic<U>) Dual(const U& constant) : value(constant) {}

  template <class TangentOf>
  [[gnu::flatten]] static Dual make(const T& result_value, const TangentOf& tangent_in) {
    Dual result(result_value);
#pragma GCC unroll 8
    for (Index k = 0; k < N; ++k) result.tangent[k] = tangent_in(k);
    return result;
  }
  /// Whether this factor is finite and not zero. Plain products with it then equal strong_product,
  /// which is slower.
  static bool is_ordinary([[maybe_unused]] const T& factor) {
    if constexpr (std::is_same_v<T, double>) {
      return factor != 0 && std::abs(factor) < infinity;
    } else {
      return false;
    }
  }

  /// The chain rule: f of this number, given f and f' at its value.
  Dual chain(const T& f, const T& derivative) const {
    if (is_ordinary(derivative)) return make(f, [&](Index k) { return tangent[k] * derivative; });
    return make(f, [&](Index k) { return strong_product(tangent[k], derivative); });
  }

  /// The chain rule for two arguments, given f and its partial derivatives.
  static Dual chain(const T& f, const Dual& a, const T& by_a, const Dual& b, const T& by_b) {
    if constexpr (std::is_same_v<T, double>) {
      // strong_product differs from a plain product only where that is NaN, so try the plain one
      // first.
      const Dual plain =
          make(f, [&](Index k) { return a.tangent[k] * by_a + b.tangent[k] * by_b; });
      bool is_number = true;
#pragma GCC unroll 8
      for (Index k = 0; k < N; k += 2)
        is_number &= !std::isunordered(plain.tangent[k], plain.tangent[k + 1 < N ? k + 1 : k]);
      if (is_number) [[likely]]
        return plain;
    }
    return make(f, [&](Index k) {
      return strong_product(a.tangent[k], by_a) + strong_product(b.tangent[k], by_b);
    });
  }

  friend Dual operator-(const Dual& a) {
    return make(-a.value, [&](Index k) { return -a.tangent[k]; });
  }
  friend Dual operator+(const Dual& a, const Dual& b) {
    return make(a.value + b.value, [&](Index k) { return a.tangent[k] + b.tangent[k]; });
  }
  friend Dual operator-(const Dual& a, const Dual& b) {
    return make(a.value - b.value, [&](Index k) { return a.tangent[k] - b.tangent[k]; });
  }
  friend Dual operator*(const Dual& a, const Dual& b) {
    return chain(a.value * b.value, a, b.value, b, a.value);
  }
  template <Arithmetic A>
  friend Dual operator*(const A& a, const Dual& b) {
    const auto factor = static_cast<Plain>(a);
    return b.chain(factor * b.value, T(factor));
  }
  friend Dual operator/(const Dual& a, const Dual& b) {
    const T quotient = a.value / b.value;
    const T inverse = 1.0 / b.value;
    // Dividing last keeps the derivative finite where both numbers are tiny.
    if (is_ordinary(quotient)) {
      return make(quotient,
                  [&](Index k) { return (a.tangent[k] - quotient * b.tangent[k]) * inverse; });
    }
    return chain(quotient, a, inverse, b, -strong_product(quotient, inverse));
  }

  template <class Function>
  Dual elementary(Function /*which*/) const {
    const T result = Function::value(value);
    return chain(result, Function::derivative(value, result));
  }
  using Self = Dual;
  MALARIA_ELEMENTARY_FUNCTIONS(MALARIA_OVERLOAD)

  friend Dual pow(const Dual& a, const Dual& b) {
    const T power = pow(a.value, b.value);
    const T by_base = strong_product(b.value, pow(a.value, b.value - 1.0));
    const T by_exponent = strong_product(power, log(a.value));
    return make(power, [&](Index k) {
      return strong_product(a.tangent[k], by_base) + strong_product(b.tangent[k], by_exponent);
    });
  }

  // At a tie the derivative is one-sided, so max(0, x) at x = 0 has the derivative 1: compartments
  // can only grow from zero.
  friend Dual minimum(const Dual& a, const Dual& b) {
    return make(minimum(a.value, b.value), [&](Index k) {
      const T tie = minimum(a.tangent[k], b.tangent[k]);
      return if_less(a.value, b.value, a.tangent[k], if_less(b.value, a.value, b.tangent[k], tie));
    });
  }
  friend Dual maximum(const Dual& a, const Dual& b) { return -minimum(-a, -b); }
  friend Dual if_less(const Dual& a, const Dual& b, const Dual& then, const Dual& otherwise) {
    return make(if_less(a.value, b.value, then.value, otherwise.value), [&](Index k) {
      return if_less(a.value, b.value, then.tangent[k], otherwise.tangent[k]);
    });
  }
  friend Dual strong_product(const Dual& a, const Dual& b) {
    return make(strong_product(a.value, b.value), [&](Index k) {
      return strong_product(a.tangent[k], b.value) + strong_product(a.value, b.tangent[k]);
    });
  }
};

inline double value_of(double x) { return x; }
template <class T, Index N>
double value_of(const Dual<T, N>& x) {
  return value_of(x.value);
}

/// The size of a number together with its derivatives, so that error control covers both.
inline double magnitude(double x) { return std::abs(x); }
template <class T, Index N>
double magnitude(const Dual<T, N>& x) {
  double sum = magnitude(x.value);
  for (const T& tangent : x.tangent) sum += magnitude(tangent);
  return sum;
}

}  // namespace malaria::detail
