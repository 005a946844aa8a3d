// Stiffness detection: decides when a single run changes between explicit and Rosenbrock steps.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>

#include "malaria/numerics/step_control.hpp"
#include "malaria/simulation/options.hpp"

namespace malaria::detail {

/// Chooses a run's kind of step. The run changes to Rosenbrock steps when a trial step is long
/// enough to repay its cost, and back when explicit steps would be cheaper.
class MethodChoice {
 public:
  bool stiff;
  /// The count of accepted steps at which to call `review`.
  std::int64_t next_review;

  /// `cost` is the time that a Rosenbrock step takes, in units of an explicit step.
  MethodChoice(Method method, double t, double cost)
      : stiff(method == Method::rosenbrock),
        next_review(method == Method::automatic ? gap_for(cost, 0)
                                                : std::numeric_limits<std::int64_t>::max()),
        reviewed_at_(t),
        last_output_(t) {}

  void expect_output(double t) {
    output_gap_ = t - last_output_;
    last_output_ = t;
  }

  /// Call this if the run's time jumps.
  void shift(double jump) {
    reviewed_at_ += jump;
    last_output_ += jump;
  }

  /// Decides on the method for the next steps, and may change `step`. `fastest_rate` is the largest
  /// diagonal entry of the Jacobian at the last Rosenbrock step, and `fits(h)` tries a Rosenbrock
  /// step of length h.
  template <class Trial>
  void review(double t, std::int64_t steps, double fastest_rate, double cost, double& step,
              const Trial& fits) {
    const double mean_step = (t - reviewed_at_) / static_cast<double>(steps - reviewed_steps_);
    reviewed_at_ = t;
    reviewed_steps_ = steps;
    if (stiff) {
      const double explicit_step = stable_reach / fastest_rate;
      stiff = mean_step > 0.7 * cost * explicit_step;
      if (!stiff) step = minimum(step, explicit_step);
      if (!stiff) ++retreats_;
    } else {
      // Rosenbrock steps land on every output time, so they can be no longer than the gap between
      // two.
      stiff = cost * step < output_gap_ && fits(cost * step);
      if (stiff) step *= cost;
    }
    next_review = steps + (stiff ? 8 : (1 + retreats_) * gap_for(cost, steps));
  }

 private:
  /// The number of steps to the next review: enough for failed trials to cost little, and few
  /// enough for waiting to cost little.
  static std::int64_t gap_for(double cost, std::int64_t steps) {
    return std::max(static_cast<std::int64_t>(16 * cost),
                    std::min(steps / 8, static_cast<std::int64_t>(64 * cost)));
  }

  double reviewed_at_;
  std::int64_t reviewed_steps_ = 0;
  // Each return to explicit steps delays the next trial, so that a run does not keep changing.
  std::int64_t retreats_ = 0;
  double last_output_;
  double output_gap_ = 0;
};

}  // namespace malaria::detail
