// Step control for the Rosenbrock stepper, which Odeint's make_controlled finds.
#pragma once

#include <algorithm>
#include <boost/numeric/odeint/stepper/controlled_step_result.hpp>
#include <boost/numeric/odeint/stepper/generation/make_controlled.hpp>
#include <boost/numeric/odeint/stepper/stepper_categories.hpp>
#include <cmath>
#include <cstddef>

#include "malaria/numerics/error.hpp"

namespace malaria::detail {

/// Odeint's Controlled Stepper concept. Odeint's own controller is for explicit steppers only.
template <class Stepper>
class ControlledRosenbrock {
  using Result = boost::numeric::odeint::controlled_step_result;

 public:
  using state_type = typename Stepper::state_type;
  using deriv_type = state_type;
  using value_type = double;
  using time_type = double;
  using stepper_category = boost::numeric::odeint::controlled_stepper_tag;

  /// A `max_step` of 0 means no limit.
  ControlledRosenbrock(double atol, double rtol, double max_step, const Stepper& stepper)
      : atol_(atol), rtol_(rtol), max_step_(std::abs(max_step)), stepper_(stepper) {}
  ControlledRosenbrock(double atol, double rtol, const Stepper& stepper)
      : ControlledRosenbrock(atol, rtol, 0, stepper) {}

  /// Advances x and t if the step's error is small enough. In any case dt becomes the next to try.
  template <class System>
  Result try_step(const System& system, state_type& x, double& t, double& dt) {
    if (max_step_ > 0 && std::abs(dt) > max_step_) dt = std::copysign(max_step_, dt);
    state_type next = x;
    const double error = error_of_step(system, next, t, dt);
    const bool is_accepted = error <= 1;
    if (is_accepted) {
      x = next;
      t += dt;
    }
    // The estimate is of order 3, so it grows with the fourth power of the step.
    const double factor = std::isnan(error) ? 0.0 : 0.9 * std::pow(error, -0.25);
    dt *= std::clamp(factor, 0.2, rejections_ > 0 ? 1.0 : 5.0);
    rejections_ = is_accepted ? 0 : rejections_ + 1;
    return is_accepted ? Result::success : Result::fail;
  }

  template <class System>
  Result try_step(const System& system, const state_type& in, double& t, state_type& out,
                  double& dt) {
    out = in;
    return try_step(system, out, t, dt);
  }

 private:
  /// The largest error of any entry, relative to its tolerance. It is NaN if the step was so long
  /// that the flows were undefined.
  template <class System>
  double error_of_step(const System& system, state_type& x, double t, double dt) {
    constexpr int most_rejections = 30;
    const state_type before = x;
    state_type error = x;
    try {
      stepper_.do_step(system, x, t, dt, error);
    } catch (const Error&) {
      if (rejections_ >= most_rejections) throw;
      return std::nan("");
    }
    double worst = 0;
    for (decltype(x.size()) i = 0; i < x.size(); ++i) {
      const auto size = std::max(std::abs(before[i]), std::abs(x[i]));
      const double own =
          error[i] == 0 ? 0.0 : static_cast<double>(std::abs(error[i]) / (atol_ + rtol_ * size));
      if (std::isnan(own)) return own;
      worst = std::max(worst, own);
    }
    return worst;
  }

  double atol_;
  double rtol_;
  double max_step_;
  Stepper stepper_;
  int rejections_ = 0;
};

}  // namespace malaria::detail
