// Random numbers that are a function of a seed and a position, so threads need share no state and
// every standard library gives the same ones.
#pragma once

#include <array>
#include <cstdint>

namespace malaria::detail {

/// Number `position` of the SplitMix64 stream (Steele, Lea and Flood 2014) that `seed` picks.
constexpr std::uint64_t random_bits(std::uint64_t seed, std::uint64_t position) {
  const auto mix = [](std::uint64_t z) {
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31U);
  };
  return mix(mix(seed) + (position + 1) * 0x9e3779b97f4a7c15U);
}

/// Maps random bits to a number strictly between 0 and 1.
constexpr double unit_interval(std::uint64_t bits) {
  return (static_cast<double>(bits >> 12U) + 0.5) * 0x1p-52;
}

/// One step of xoshiro256+ (Blackman and Vigna 2021), on numbers or on vectors of them. Its lowest
/// bits are weak, and are not used.
template <class Bits>
[[gnu::flatten]] inline void xoshiro_step(std::array<Bits, 4>& state, Bits& result) {
  result = state[0] + state[3];
  const Bits shifted = state[1] << 17U;
  state[2] ^= state[0];
  state[3] ^= state[1];
  state[1] ^= state[2];
  state[0] ^= state[3];
  state[2] ^= shifted;
  state[3] = (state[3] << 45U) | (state[3] >> 19U);
}

/// A long stream that SIMD lanes can carry on, and that Boost's distributions can draw from.
struct Xoshiro {
  using result_type = std::uint64_t;  // NOLINT(readability-identifier-naming)
  std::array<std::uint64_t, 4> state;

  explicit Xoshiro(std::uint64_t seed)
      : state{random_bits(seed, 0), random_bits(seed, 1), random_bits(seed, 2),
              random_bits(seed, 3)} {}

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return ~result_type{0}; }
  result_type operator()() {
    result_type bits = 0;
    xoshiro_step(state, bits);
    return bits;
  }
  double uniform() { return unit_interval((*this)()); }
};

class Random {
 public:
  explicit Random(std::uint64_t seed) : seed_(seed) {}

  double uniform(double lower = 0, double upper = 1) {
    return lower + (upper - lower) * unit_interval(random_bits(seed_, position_++));
  }

 private:
  std::uint64_t seed_;
  std::uint64_t position_ = 0;
};

}  // namespace malaria::detail
