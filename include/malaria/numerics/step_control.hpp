// The rules for accepting a step and sizing the next, shared by single runs and SIMD lanes.
#pragma once

#include <bit>
#include <cstdint>

#include "malaria/numerics/scalar.hpp"

namespace malaria::detail {

/// The absolute tolerance of a compartment is at most this many times rtol times its amount. So a
/// tiny infected population stays accurate, and returns at the right time.
inline constexpr double small_compartment_slack = 100;

/// In a multirate run, that limit on the absolute tolerance is divided by this factor. In a
/// single-rate run the short steps that fast compartments need also keep the small compartments
/// accurate. The tighter limit keeps them as accurate under the long steps of a multirate run.
inline constexpr double multirate_tightening = 10;

/// A cap that leaves atol as it is. Auxiliary states have this one, since they may pass through
/// zero.
inline constexpr double no_cap = 1e300;

/// In steps shorter than this fraction of the time scale, atol is not capped. Relative accuracy
/// cannot be had where a compartment starts to fill from almost nothing.
inline constexpr double waiver_step = 1e-11;

/// A step may stretch this much to land on the next stop.
inline constexpr double landing_stretch = 1.05;

/// An explicit step is stable up to about this many times the fastest time scale.
inline constexpr double stable_reach = 3;

/// In a large model, amounts below this fraction of the largest infected one are not kept accurate.
/// Otherwise a wave front that runs through many patches would be followed all the way down to
/// underflow.
inline constexpr double front_fraction = 1e-40;

/// The first step changes no occupied compartment by more than this fraction, and takes no more
/// than this fraction of the run.
inline constexpr double first_change = 0.01;
inline constexpr double least_first_step = 1e-6;

// A double's bits, read as an integer, are a piecewise linear approximation to its log2. The error
// of 0.09 is small enough for sizing a step, and it costs three instructions where pow costs a
// hundred.
inline constexpr double bit_shelf = 0x1p52;
inline constexpr double bit_unit = 0x1p32;
inline constexpr double exponent_bias = 1023;

[[gnu::flatten]] inline double high_bits(double x) {
  return std::bit_cast<double>((std::bit_cast<std::uint64_t>(x) >> 20U) |
                               std::bit_cast<std::uint64_t>(bit_shelf));
}
[[gnu::flatten]] inline double from_high_bits(double x) {
  return std::bit_cast<double>(std::bit_cast<std::uint64_t>(x) << 20U);
}

/// An approximate log2. NaN and infinity give more than 1023.
template <class T>
[[gnu::flatten]] inline T rough_log2(const T& x) {
  return (high_bits(x) - (bit_shelf + exponent_bias * bit_unit)) * (1 / bit_unit);
}
template <class T>
[[gnu::flatten]] inline T rough_exp2(const T& x) {
  return from_high_bits(x * bit_unit + (bit_shelf + exponent_bias * bit_unit));
}

/// The error allowed in a compartment of this size. `slack` is the cap on atol per unit of size.
template <class T>
[[gnu::flatten]] inline T tolerance(const T& size, const T& slack, double rtol, double atol,
                                    const T& floor) {
  const T floored = size + floor;
  return rtol * floored + minimum(T(atol), slack * floored);
}

template <class T>
[[gnu::flatten]] inline T slack_for(const T& step, const T& time_scale, double rtol) {
  return if_less(step, waiver_step * time_scale, T(no_cap), T(small_compartment_slack * rtol));
}

/// A PI controller (Gustafsson 1991): the factor for the next step, from log2 of the squared errors
/// of this step and of the last accepted one. The second term damps oscillations of the step size
/// at the edge of stability.
template <class T>
[[gnu::flatten]] inline T step_factor(const T& log_error, const T& last_log_error,
                                      double inverse_order) {
  const T wanted =
      (0.1 * inverse_order) * last_log_error - ((0.425 * inverse_order) * log_error + 0.15);
  return rough_exp2(maximum(T(-2.25), minimum(T(2.25), wanted)));
}

/// The integral of a flow as it is reported. If the flow never ran backward, a negative value is
/// the solver's error, and 0 is reported; the next interval makes up the difference.
template <class T>
[[gnu::flatten]] inline T reported_sum(const T& sum, const T& least_flow) {
  return if_less(least_flow, T(0.0), sum, maximum(sum, T(0.0)));
}

/// Shortens a guess at the first step, so that a compartment changes by at most `first_change`.
template <class T>
[[gnu::flatten]] inline T first_step_for(const T& guess, const T& amount, const T& speed) {
  return if_less(T(0.0), amount, minimum(guess, first_change * amount / speed), guess);
}

/// Errors smaller than this say nothing more about the next step.
inline constexpr double least_log_error = -26;

/// Gathers the error of a step over its compartments. T is a double, or a vector with several
/// compartments of one run, or with one compartment of several runs.
template <class T>
struct StepError {
  T squares = -0.0;  // the sum of the squared errors, each relative to its tolerance
  T worst = 0.0;     // the largest of those squares
  T lowest = 0.0;    // the least amount in a compartment that may not be negative

  [[gnu::flatten]] void add(const T& error, const T& allowed) {
    const T ratio = error / allowed;
    squares = squares + ratio * ratio;
    worst = maximum(worst, ratio * ratio);
  }
  [[gnu::flatten]] void note_amount(const T& amount) { lowest = minimum(lowest, amount); }
};

/// The step size of a single run.
class StepSizeController {
 public:
  /// The length of the next step to try.
  double next = 0;

  /// Whether to accept a step, by its squared relative error. Also sizes the next step.
  bool judge(double step, double error, double order) {
    const double log_error = rough_log2(error);
    const double last_log_error = last_log_error_;
    const bool accepted = error <= 1;
    if (accepted) last_log_error_ = maximum(log_error, least_log_error);
    // Keeping a step that is about right lets the processor start the next before this one ends.
    if (error > 0.06 && error < 0.6) return true;
    const double proposal = step * step_factor(log_error, last_log_error, 1 / order);
    // A step that was cut short to land on a stop says nothing against the longer one.
    next = accepted && step < next ? maximum(next, proposal) : proposal;
    return accepted;
  }

 private:
  double last_log_error_ = 0;
};

}  // namespace malaria::detail
