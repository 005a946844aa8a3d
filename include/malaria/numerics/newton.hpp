// The loop of Newton's method, with the one stopping rule that all its users share. Each supplies
// only its own step, since they solve in different coordinates and with different linear solvers.
#pragma once

#include "malaria/numerics/scalar.hpp"

namespace malaria::detail {

/// Newton's method doubles the digits, so a step this small leaves only rounding error.
inline constexpr double converged_step = 1e-11;

/// Steps below this that have stopped shrinking are rounding error, made large by a Jacobian that
/// is nearly singular.
inline constexpr double stalled_step = 1e-6;

/// Calls `step()` until it has converged, and tells whether it did. Each call takes one step and
/// returns its relative length, or NaN to give up. A caller that needs fewer digits may pass a
/// looser `tolerance` on that length.
template <class Step>
bool newton_converges(int most_steps, const Step& step, double tolerance = converged_step) {
  double previous = infinity;
  for (int count = 0; count < most_steps; ++count) {
    const double length = step();
    if (std::isnan(length)) return false;
    if (length < tolerance || (length < stalled_step && length > 0.7 * previous)) return true;
    previous = length;
  }
  return false;
}

}  // namespace malaria::detail
