// Interval arithmetic, as one more scalar type that a tape or a scenario's effect can run on.
//
// An Enclosure<double> bounds a formula over ranges of its inputs. An Enclosure<Symbol> records the
// same bounds on a tape, so that SIMD lanes can compute them; that is why the rules choose by
// if_less and not by branches. Rounding is ignored, since the bounds only guide a search or a
// rejection sampler, where an error in the last digit does no harm.
#pragma once

#include <initializer_list>
#include <numbers>

#include "malaria/numerics/interval.hpp"
#include "malaria/tape/tape.hpp"

namespace malaria::detail {

inline bool is_same_value(double a, double b) { return a == b; }

/// A lower and an upper bound on a value. T is double or Symbol.
template <class T>
struct Enclosure {
  static constexpr bool is_model_scalar = true;

  T lower{};
  T upper{};

  Enclosure() = default;
  Enclosure(const T& from, const T& to) : lower(from), upper(to) {}
  template <class Point>
  requires std::is_arithmetic_v<Point> || std::same_as<Point, T> Enclosure(const Point& point)
      : lower(static_cast<T>(point)), upper(lower) {}
  Enclosure(const Interval& range) : lower(range.lower), upper(range.upper) {}

  /// Operations on a single value need less work, which counts most where they are recorded.
  bool is_point() const { return is_same_value(lower, upper); }

  /// The smallest interval that holds the values. On doubles NaN is left out, as where a power is
  /// taken of bounds that reach below zero.
  static Enclosure hull(std::initializer_list<T> values) {
    constexpr bool skips_nan = std::is_same_v<T, double>;
    Enclosure result = skips_nan ? Enclosure(infinity, -infinity) : Enclosure(*values.begin());
    for (const T& value : values) {
      if (!skips_nan && &value == values.begin()) continue;
      result = {minimum(result.lower, value), maximum(result.upper, value)};
    }
    if constexpr (skips_nan) {
      if (!(result.lower <= result.upper)) return {-infinity, infinity};
    }
    return result;
  }

  /// The hull of `f` at the corners, for a function that is monotonic in each argument.
  template <class Function>
  static Enclosure at_corners(const Enclosure& a, const Enclosure& b, const Function& f) {
    if (a.is_point() && b.is_point()) return hull({f(a.lower, b.lower)});
    if (a.is_point() || b.is_point()) return hull({f(a.lower, b.lower), f(a.upper, b.upper)});
    return hull(
        {f(a.lower, b.lower), f(a.lower, b.upper), f(a.upper, b.lower), f(a.upper, b.upper)});
  }

  /// The bounds of a function that rises with both arguments.
  template <class Function>
  static Enclosure rising(const Enclosure& a, const Enclosure& b, const Function& f) {
    if (a.is_point() && b.is_point()) return hull({f(a.lower, b.lower)});
    if constexpr (std::is_same_v<T, double>)
      return hull({f(a.lower, b.lower), f(a.upper, b.upper)});
    return {f(a.lower, b.lower), f(a.upper, b.upper)};
  }

  T nearest_zero() const { return minimum(maximum(lower, T(0.0)), upper); }

  friend Enclosure operator-(const Enclosure& a) {
    return a.is_point() ? Enclosure(T(-a.lower)) : Enclosure(-a.upper, -a.lower);
  }
  friend Enclosure operator+(const Enclosure& a, const Enclosure& b) {
    return rising(a, b, [](const T& x, const T& y) { return x + y; });
  }
  friend Enclosure operator-(const Enclosure& a, const Enclosure& b) {
    return rising(a, {b.upper, b.lower}, [](const T& x, const T& y) { return x - y; });
  }
  /// A number times itself is a square, which is not negative.
  friend Enclosure operator*(const Enclosure& a, const Enclosure& b) {
    if (&a == &b && !a.is_point()) {
      const T least = a.nearest_zero();
      return hull({a.lower * a.lower, a.upper * a.upper, least * least});
    }
    return at_corners(a, b, [](const T& x, const T& y) { return strong_product(x, y); });
  }
  friend Enclosure operator/(const Enclosure& a, const Enclosure& b) {
    if (b.is_point()) return a * Enclosure(T(1.0 / (b.lower + 0.0)));
    // 1 / b has a pole where b passes through 0, and a one-sided one where b ends there.
    const T zero = 0.0;
    const T at_lower = 1.0 / (b.lower + 0.0);
    return a * Enclosure(
                   if_less(b.lower, zero, if_less(b.upper, zero, 1.0 / b.upper, T(-infinity)),
                           1.0 / (b.upper + 0.0)),
                   if_less(b.lower, zero, if_less(zero, b.upper, T(infinity), at_lower), at_lower));
  }
  /// A power may turn or have a pole at a base of 0, from either side.
  friend Enclosure pow(const Enclosure& a, const Enclosure& b) {
    const auto power = [](const T& x, const T& y) { return pow(x, y); };
    if (a.is_point()) return at_corners(a, b, power);
    const T above = a.nearest_zero();
    const T below = if_less(a.lower, T(0.0), if_less(a.upper, T(0.0), a.upper, T(-0.0)), a.lower);
    const auto along = [&](const T& y) {
      return hull({power(a.lower, y), power(a.upper, y), power(above, y), power(below, y)});
    };
    if (b.is_point()) return along(b.lower);
    const Enclosure first = along(b.lower);
    const Enclosure last = along(b.upper);
    return {minimum(first.lower, last.lower), maximum(first.upper, last.upper)};
  }
  friend Enclosure minimum(const Enclosure& a, const Enclosure& b) {
    return rising(a, b, [](const T& x, const T& y) { return minimum(x, y); });
  }
  friend Enclosure maximum(const Enclosure& a, const Enclosure& b) {
    return rising(a, b, [](const T& x, const T& y) { return maximum(x, y); });
  }
  friend Enclosure if_less(const Enclosure& a, const Enclosure& b, const Enclosure& then,
                           const Enclosure& otherwise) {
    if (a.is_point() && b.is_point()) {
      const T least = if_less(a.lower, b.lower, then.lower, otherwise.lower);
      if (then.is_point() && otherwise.is_point()) return least;
      return {least, if_less(a.lower, b.lower, then.upper, otherwise.upper)};
    }
    const auto chosen = [&](const T& first, const T& second, const T& either) {
      return if_less(a.upper, b.lower, first, if_less(a.lower, b.upper, either, second));
    };
    return {chosen(then.lower, otherwise.lower, minimum(then.lower, otherwise.lower)),
            chosen(then.upper, otherwise.upper, maximum(then.upper, otherwise.upper))};
  }

  template <class Function>
  Enclosure elementary(Function /*which*/) const {
    constexpr FunctionInfo info = Function::info;
    const auto f = [](T x) {
      if constexpr (Function::info.lowest > -infinity) x = maximum(x, T(Function::info.lowest));
      if constexpr (Function::info.highest < infinity) x = minimum(x, T(Function::info.highest));
      return Function::value(x);
    };
    if (is_point()) return hull({Function::value(lower)});
    constexpr double quarter_turn = std::numbers::pi / 2;
    switch (info.graph) {
      case GraphShape::increasing:
      case GraphShape::sigmoid:
        return {f(lower), f(upper)};
      case GraphShape::decreasing:
        return {f(upper), f(lower)};
      case GraphShape::valley:
        return {f(nearest_zero()), maximum(f(lower), f(upper))};
      case GraphShape::sine:
        return wave(f, quarter_turn);
      case GraphShape::cosine:
        return wave(f, 0);
      case GraphShape::tangent:
        break;
    }
    return half_turns_within(quarter_turn).count == 0 ? Enclosure(f(lower), f(upper))
                                                      : Enclosure(-infinity, infinity);
  }
  using Self = Enclosure;
  MALARIA_ELEMENTARY_FUNCTIONS(MALARIA_OVERLOAD)

 private:
  struct HalfTurns {
    double first = 0;
    double count = infinity;
  };

  /// The whole numbers k for which `offset` + k π lies in the interval. A tape cannot round, so on
  /// Symbols there may be any number of them.
  HalfTurns half_turns_within([[maybe_unused]] double offset) const {
    if constexpr (std::is_same_v<T, double>) {
      const double first = std::ceil((lower - offset) / std::numbers::pi);
      if (upper - lower < infinity)
        return {first, std::floor((upper - offset) / std::numbers::pi) + 1 - first};
    }
    return {};
  }

  /// The bounds of a sine or a cosine that has a maximum at `peak`.
  template <class Wave>
  Enclosure wave(const Wave& f, double peak) const {
    const auto [first, count] = half_turns_within(peak);
    if (count > 1) return {-1.0, 1.0};
    if (count < 1) return hull({f(lower), f(upper)});
    return hull({f(lower), f(upper), T(std::fmod(first, 2) == 0 ? 1.0 : -1.0)});
  }
};

using Bounds = Enclosure<double>;

inline Interval interval_of(const Bounds& bounds) { return {bounds.lower, bounds.upper}; }
inline Interval hull(std::initializer_list<double> values) {
  return interval_of(Bounds::hull(values));
}

/// Bounds on an operation of a tape, given those on all nodes before it.
inline Interval bounds_of(const Node& node, const List<Interval>& known) {
  const auto& of = node.operands;
  const Bounds a = known[of[0]];
  const Bounds b = known[of[1]];
  return interval_of(apply<Bounds>(node.op, a, of[1] == of[0] ? a : b, known[of[2]], known[of[3]]));
}

}  // namespace malaria::detail
