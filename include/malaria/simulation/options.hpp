// Options and output times of a simulation.
#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "malaria/core/parameters.hpp"

namespace malaria {

/// The integration method.
enum class Method {
  /// Explicit Runge-Kutta steps, and Rosenbrock steps wherever stiffness makes those cheaper. Only
  /// this method may use Verner's 7(6) pair in an ensemble, or give a large model's fast
  /// compartments steps of their own.
  automatic,
  /// An explicit 5(4) pair throughout: that of Tsitouras, which improves on Dormand and Prince's.
  tsitouras,
  rosenbrock,          ///< RODAS: linearly implicit, of order 4, with the exact Jacobian.
  dopri5 = tsitouras,  ///< An older name for `tsitouras`.
};

/// How `simulate` integrates.
struct SimulationOptions {
  /// The relative tolerance. Each step's error in a compartment x is kept below
  /// rtol x + min(atol, 100 rtol x). The cap on atol keeps small compartments accurate, so
  /// infection that falls to 1e-20 returns on time.
  double rtol = 1e-8;
  /// The absolute tolerance, as described under `rtol`.
  double atol = 1e-8;
  /// The ODE method.
  Method method = Method::automatic;
  /// A run that needs more steps, rejected ones included, throws.
  std::int64_t max_steps = 10'000'000;
  /// A result that would take more bytes than this is refused before it is allocated.
  double max_bytes = detail::default_max_bytes;
  /// An upper limit on the step size. Pulses and windows in `flows` are found without it.
  double max_step = std::numeric_limits<double>::infinity();
};

/// Output times for `simulate`: start, start + step, and so on, and always `end` itself, so the
/// last interval may be shorter. Throws Error unless the step is positive and `end` is not before
/// `start`, or if there would be more than 1e8 times.
inline std::vector<double> time_grid(double start, double end, double step) {
  detail::require("time_grid", "start", start, real);
  detail::require("time_grid", "end", end, real);
  detail::require("time_grid", "step", step, positive);
  if (end < start)
    detail::fail(detail::mention("time_grid"), ":  end ", end, " is before start ", start);
  const double steps = (end - start) / step;
  if (!(steps <= 1e8)) {
    detail::fail(detail::mention("time_grid"), ":  ", start, " to ", end, " by ", step, " makes ",
                 steps, " times, over the limit of 1e8");
  }
  const double whole = std::round(steps);
  // The ends are rounded to their own size, which can be far more than that of their difference.
  const double rounding = 4 * detail::epsilon * std::max(std::abs(start), std::abs(end)) / step;
  if (end > start && rounding > 0.25)
    detail::fail(detail::mention("time_grid"), ":  a step of ", step,
                 " is lost in the rounding of times near ", end);
  const bool divides = whole > 0 && std::abs(steps - whole) <= 1e-12 * whole + rounding;
  const auto count = static_cast<std::size_t>(divides ? whole : std::ceil(steps));
  std::vector<double> times(count + 1, end);
  for (std::size_t i = 0; i < count; ++i) {
    // Dividing last gives 0.3, where 3 * 0.1 gives 0.30000000000000004.
    const auto k = static_cast<double>(i);
    times[i] = start + (divides ? (end - start) * k / whole : k * step);
  }
  return times;
}

namespace detail {

inline void require_times(const Description& model, const std::vector<double>& times) {
  if (times.empty()) model.fail("times is empty; it needs at least the start time");
  for (std::size_t i = 0; i < times.size(); ++i) {
    if (!std::isfinite(times[i]))
      model.fail("times[", i, "] is ", times[i], ", but must be finite");
    if (i > 0 && !(times[i] > times[i - 1])) {
      model.fail("times must be sorted and strictly increasing, but times[", i, "] = ", times[i],
                 " follows ", times[i - 1]);
    }
  }
}

inline void require_options(const Description& model, const SimulationOptions& options) {
  if (!(options.rtol >= 1e-15 && options.rtol < 1)) {
    model.fail("rtol is ", options.rtol, ", but must be at least 1e-15 and below 1");
  }
  require(model.name, "atol", options.atol, nonnegative);
  require(model.name, "max_step", minimum(options.max_step, 1), positive);
  require(model.name, "max_steps", static_cast<double>(options.max_steps), positive);
}

}  // namespace detail
}  // namespace malaria
