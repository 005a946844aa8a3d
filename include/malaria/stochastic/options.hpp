// Options of stochastic simulation.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>

#include "malaria/core/error.hpp"
#include "malaria/simd/level.hpp"

namespace malaria::stochastic {

/// How events are drawn.
enum class Method {
  exact,  ///< One at a time, by Gillespie's direct method (SSA).
  leap,   ///< Tau-leaping between large compartments; all other events stay exact.
};

/// How `stochastic::simulate`, `outcome` and `elimination` run.
struct Options {
  /// The number of runs.
  std::int64_t runs = 1000;
  /// The result of run i depends on the seed and on i, but not on the number of runs or threads.
  std::uint64_t seed = 1;
  /// The number of threads, or 0 for all cores.
  int threads = 0;
  /// Exact simulation, or tau-leaping.
  Method method = Method::exact;
  /// The step control of tau-leaping: in one leap no compartment is expected to gain or lose more
  /// than this fraction of itself. Means are then off by about its square, and variances by about
  /// half of it.
  double leap_share = 0.03;
  /// A run that needs more events throws. A leap counts as one for each of its flows.
  std::int64_t max_events = 100'000'000;
  /// A result that would take more memory is refused before any work.
  double max_bytes = detail::default_max_bytes;
  /// The instruction set of the lanes.
  ensemble::Simd simd = ensemble::Simd::widest;
  /// An upper limit on the length of a leap.
  double max_step = std::numeric_limits<double>::infinity();
  /// Called now and then with the fraction of the work done, from one thread at a time. Return
  /// false to cancel, which throws Cancelled.
  std::function<bool(double)> progress{};
};

}  // namespace malaria::stochastic
