// How a study samples its inputs.
#pragma once

#include <Eigen/Core>
#include <cstdint>

#include "malaria/numerics/containers.hpp"

namespace malaria {
namespace ensemble {

/// How members are spread over the parameters' distributions.
enum class Design {
  latin_hypercube,  ///< Each parameter falls once in each of `size` equally likely strata.
  sobol,            ///< A randomly shifted Sobol sequence; most even if `size` is a power of 2.
};

/// The size, design and seed of a Study's sample.
struct Sampling {
  /// The number of members.
  std::int64_t size = 10'000;
  /// How they are spread over the inputs' distributions.
  Design design = Design::latin_hypercube;
  /// The same seed gives the same members.
  std::uint64_t seed = 1;
};

}  // namespace ensemble

namespace detail {

/// Points `first` to `first + count` of a design, a row each.
template <class = OnUse>
Eigen::MatrixXd unit_points(const ensemble::Sampling& sampling, Index dimensions, Index first,
                            Index count);

}  // namespace detail
}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/ensemble/detail/designs.hpp"
#endif
