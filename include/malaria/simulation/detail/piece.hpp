// Piece: the one form that every effect on a parameter has while it is smooth in time, so that SIMD
// lanes can share code.
#pragma once

#include <array>

#include "malaria/simd/lane_math.hpp"
#include "malaria/tape/enclosure.hpp"

namespace malaria::detail {

/// The function of time in a Piece: a cosine for a season, a line for a table, and an exponential
/// for an intervention that wears off.
enum class Shape { cosine, line, decay };

/// A factor on a parameter while it is smooth: offset + gain shape(rate (t - origin)). T holds one
/// of those numbers, or one for each SIMD lane, or its derivatives too.
template <class T>
struct Piece {
  static constexpr Index size = 4;

  T offset;
  T gain;
  T rate;
  T origin;

  /// From `size` consecutive numbers, in the order of `parts`.
  static Piece from(const T* first) { return {first[0], first[1], first[2], first[3]}; }
  std::array<const T*, size> parts() const { return {&offset, &gain, &rate, &origin}; }
  std::array<T*, size> parts() { return {&offset, &gain, &rate, &origin}; }

  /// The piece with `convert` applied to each of its numbers.
  template <class Convert>
  [[gnu::flatten]] auto map(const Convert& convert) const -> Piece<decltype(convert(offset))> {
    return {convert(offset), convert(gain), convert(rate), convert(origin)};
  }

  template <class U>
  [[gnu::flatten]] U factor(Shape shape, const U& t) const {
    return U(offset) + U(gain) * shaped(shape, U(U(rate) * (t - U(origin))));
  }

 private:
  template <class U>
  [[gnu::flatten]] static U shaped(Shape shape, const U& x) {
    switch (shape) {
      case Shape::cosine:
        // A call of the C library would make a solver's inner loop spill its registers.
        if constexpr (std::is_same_v<U, double>) {
          if (std::abs(x) < largest_lane_angle) [[likely]]
            return minimum(maximum(lane_sine(x, 0.5), -1.0), 1.0);
        }
        return cos(x);
      case Shape::decay:
        return exp(x);
      case Shape::line:
        break;
    }
    return x;
  }
};

}  // namespace malaria::detail
