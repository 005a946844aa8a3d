// exp, log, sin and cos without branches, to a few units in the last place, for seasonal and
// decaying terms on SIMD lanes. The C library's vector forms need -ffast-math.
#pragma once

#include <cstdint>
#include <numbers>

#include "malaria/numerics/containers.hpp"
#include "malaria/numerics/scalar.hpp"

namespace malaria::detail {

/// Adding this rounds a double to a whole number, which then stands in its lowest bits.
inline constexpr double integer_shelf = 0x1.8p52;

template <class L>
[[gnu::flatten]] inline L nearest_integer(const L& x) {
  return (x + integer_shelf) - integer_shelf;
}

inline constexpr auto inverse_factorials = [] {
  Array<double, 22> result{{1.0}};
  for (Index k = 1; k < result.size(); ++k) result[k] = result[k - 1] / static_cast<double>(k);
  return result;
}();

// ln 2 in two parts (Cody and Waite). The first has so few bits that its multiples are exact.
inline constexpr double ln2_high = 0x1.62e42feep-1;
inline constexpr double ln2_low = 0x1.a39ef35793c76p-33;

/// The polynomial with the coefficients coefficient(0) to coefficient(Terms - 1), for an even
/// number of terms. Horner's rule runs on the even and the odd terms apart, so that the processor
/// overlaps the two.
template <Index Terms, class L, class Coefficient>
[[gnu::flatten]] inline L polynomial(const L& x, const Coefficient& coefficient) {
  const L square = x * x;
  L even = coefficient(Terms - 2);
  L odd = coefficient(Terms - 1);
#pragma GCC unroll 16
  for (Index k = Terms - 4; k >= 0; k -= 2) {
    even = even * square + coefficient(k);
    odd = odd * square + coefficient(k + 1);
  }
  return odd * x + even;
}

/// exp(x) - 1, for x within ln 2 / 2 of zero.
template <class L>
[[gnu::flatten]] inline L small_expm1(const L& x) {
  return x * x * polynomial<12>(x, [](Index k) { return inverse_factorials[k + 2]; }) + x;
}

template <class L>
[[gnu::flatten]] inline L lane_exp(const L& argument) {
  const L x = maximum(minimum(argument, L(710.0)), L(-746.0));
  const L doublings = nearest_integer(x * std::numbers::log2e);
  const L rest = (x - doublings * ln2_high) - doublings * ln2_low;
  const L sum = small_expm1(rest) + 1.0;
  // The power of two is applied in two halves, so that each is a normal number.
  const L half = nearest_integer(doublings * 0.5);
  const L first = (half + (integer_shelf + 1023)).shifted_left(52);
  const L second = (doublings - half + (integer_shelf + 1023)).shifted_left(52);
  return sum * first * second;
}

template <class L>
[[gnu::flatten]] inline L lane_expm1(const L& x) {
  return if_less(abs(x), L(std::numbers::ln2 / 2), small_expm1(x), lane_exp(x) - 1.0);
}

/// For normal positive numbers: x = 2^e m with m near 1, and ln m = 2 artanh((m - 1) / (m + 1)).
template <class L>
[[gnu::flatten]] inline void split_for_log(const L& x, L& exponent, L& s) {
  constexpr std::uint64_t fraction_bits = (std::uint64_t{1} << 52U) - 1;
  const L fraction = x.with_bits(fraction_bits, 1.0);
  const L is_high = if_less(L(std::numbers::sqrt2), fraction, L(1.0), L(0.0));
  exponent = (x.shifted_right(52).with_bits(fraction_bits, 0x1p52) - (0x1p52 + 1023)) + is_high;
  const L m = fraction - 0.5 * is_high * fraction;
  s = (m - 1.0) / (m + 1.0);
}

template <class L>
[[gnu::flatten]] inline L log_from_parts(const L& exponent, const L& s) {
  const L series =
      polynomial<10>(s * s, [](Index k) { return 2.0 / static_cast<double>(2 * k + 1); });
  return exponent * ln2_high + (exponent * ln2_low + s * series);
}

template <class L>
[[gnu::flatten]] inline L lane_log(const L& x) {
  L exponent;
  L s;
  split_for_log(x, exponent, s);
  return log_from_parts(exponent, s);
}

/// For larger angles the argument reduction in lane_sine is no longer exact.
inline constexpr double largest_lane_angle = 1e6;

/// sin(x + half_turns π), for half_turns 0 or 1/2.
template <class L>
[[gnu::flatten]] inline L lane_sine(const L& x, double half_turns) {
  constexpr double pi_high = 0x1.921fb544p+1;
  constexpr double pi_middle = 0x1.0b4611a6p-33;
  constexpr double pi_low = 0x1.3198a2e037073p-68;
  const L turns = nearest_integer(x * std::numbers::inv_pi + half_turns);
  const L multiple = turns - half_turns;
  const L rest = ((x - multiple * pi_high) - multiple * pi_middle) - multiple * pi_low;
  const L square = -(rest * rest);
  const L sum =
      polynomial<10>(square, [](Index k) { return inverse_factorials[2 * k + 3]; }) * square + 1.0;
  const L odd = turns - 2.0 * nearest_integer(turns * 0.5);
  return sum * rest * (1.0 - 2.0 * odd * odd);
}

}  // namespace malaria::detail
