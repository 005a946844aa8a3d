// Sampling designs: random, Latin hypercube and Sobol points of the unit cube. Each point is
// computed from its index alone, so that threads and processes need share nothing.
#pragma once

#include <bit>
#include <boost/random/sobol.hpp>

#include "malaria/core/error.hpp"
#include "malaria/ensemble/sampling.hpp"
#include "malaria/numerics/random.hpp"

namespace malaria::detail {

/// Where a keyed permutation of 0 to size - 1 sends `index`. A Feistel network permutes the next
/// power of 4, and is applied until the result is in range, so nothing is stored.
inline std::uint64_t permuted(std::uint64_t index, std::uint64_t size, std::uint64_t key) {
  const unsigned half = std::max(3U, (static_cast<unsigned>(std::bit_width(size - 1)) + 1) / 2);
  const std::uint64_t mask = (std::uint64_t{1} << half) - 1;
  do {
    std::uint64_t left = index >> half;
    std::uint64_t right = index & mask;
    for (std::uint64_t round = 0; round < 4; ++round) {
      left = std::exchange(right, left ^ (random_bits(key, 4 * right + round) & mask));
    }
    index = left << half | right;
  } while (index >= size);
  return index;
}

template <class>
Eigen::MatrixXd unit_points(const ensemble::Sampling& sampling, Index dimensions, Index first,
                            Index count) {
  Eigen::MatrixXd points(count, dimensions);
  const auto key = [&](Index d) {
    return random_bits(sampling.seed, static_cast<std::uint64_t>(d));
  };
  if (sampling.design == ensemble::Design::sobol) {
    constexpr Index most = boost::random::default_sobol_table::max_dimension;
    if (dimensions > most) {
      fail("a Sobol design has at most ", most, " dimensions, but this needs ", dimensions,
           "; use Design::latin_hypercube");
    }
    // Boost leaves out the origin, without which the first 2^k points are not balanced.
    boost::random::sobol sequence(static_cast<std::size_t>(dimensions));
    if (first > 0) sequence.seed(static_cast<std::uint64_t>(first - 1));
    for (Index i = 0; i < count; ++i) {
      for (Index d = 0; d < dimensions; ++d) {
        points(i, d) = unit_interval((first + i == 0 ? 0 : sequence()) ^ key(d));
      }
    }
    return points;
  }
  const auto size = static_cast<std::uint64_t>(sampling.size);
  for (Index d = 0; d < dimensions; ++d) {
    const std::uint64_t stream = key(d);
    for (Index i = 0; i < count; ++i) {
      const auto index = static_cast<std::uint64_t>(first + i);
      const double place = static_cast<double>(permuted(index, size, stream)) +
                           unit_interval(random_bits(~stream, index));
      points(i, d) = std::min(place / static_cast<double>(size), 1 - 0x1p-53);
    }
  }
  return points;
}

}  // namespace malaria::detail
