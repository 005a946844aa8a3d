// Options and failures of an ensemble.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "malaria/core/detail/parallel.hpp"
#include "malaria/simd/level.hpp"
#include "malaria/simulation/options.hpp"

namespace malaria::ensemble {

/// How an ensemble runs. The fields that SimulationOptions has too mean the same, and apply to each
/// member.
struct Options {
  double rtol = SimulationOptions{}.rtol;
  double atol = SimulationOptions{}.atol;
  Method method = Method::automatic;
  std::int64_t max_steps = SimulationOptions{}.max_steps;
  double max_bytes = SimulationOptions{}.max_bytes;
  /// The number of threads, or 0 for all cores. Results do not depend on it.
  int threads = 0;
  Simd simd = Simd::widest;
  double max_step = SimulationOptions{}.max_step;
};

/// A member that has no result, and the message of the Error that it gives on its own.
struct Failure {
  std::size_t index = 0;
  std::string message{};

  bool operator==(const Failure&) const = default;
};

}  // namespace malaria::ensemble

namespace malaria::detail {

inline SimulationOptions member_options(const ensemble::Options& options) {
  return {options.rtol,      options.atol,      options.method,
          options.max_steps, options.max_bytes, options.max_step};
}

}  // namespace malaria::detail
