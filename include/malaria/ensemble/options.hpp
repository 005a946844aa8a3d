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
  /// The relative tolerance of each step.
  double rtol = SimulationOptions{}.rtol;
  /// The absolute tolerance of each step.
  double atol = SimulationOptions{}.atol;
  /// The ODE method.
  Method method = Method::automatic;
  /// A member that needs more steps fails.
  std::int64_t max_steps = SimulationOptions{}.max_steps;
  /// A result that would take more memory is refused before any work.
  double max_bytes = SimulationOptions{}.max_bytes;
  /// The number of threads, or 0 for all cores. Results do not depend on it.
  int threads = 0;
  /// The instruction set of the lanes.
  Simd simd = Simd::widest;
  /// An upper limit on the length of a step.
  double max_step = SimulationOptions{}.max_step;
};

/// A member that has no result, and the message of the Error that it gives on its own.
struct Failure {
  /// The member's place in the ensemble.
  std::size_t index = 0;
  /// Why it has no result.
  std::string message{};

  /// Whether both the member and the message are the same.
  bool operator==(const Failure&) const = default;
};

}  // namespace malaria::ensemble

namespace malaria::detail {

inline SimulationOptions member_options(const ensemble::Options& options) {
  return {options.rtol,      options.atol,      options.method,
          options.max_steps, options.max_bytes, options.max_step};
}

}  // namespace malaria::detail
