// Adaptive Runge-Kutta steps on SIMD lanes. Each lane is one member, with its own time and step
// size.
#pragma once

#include <bit>
#include <cstdint>
#include <utility>

#include "malaria/ensemble/detail/lane_state.hpp"
#include "malaria/numerics/step_control.hpp"

namespace malaria::detail {

/// Steps all lanes of StructLanes, TapeLanes or StiffLanes until one of them needs attention.
template <class Flows>
struct StepKernel : Flows {
  using Flows::dxdt, Flows::Flows, Flows::n, Flows::t, Flows::x;

  LaneRow stop{};  // the next event, or the end
  LaneRow step{};  // negative in a new lane, to ask for a first step
  LaneRow last_log_error{};
  LaneRow least_flow{};  // the least rate of change of any quadrature state so far
  LaneRow floor{};       // in a large model, the amount below which accuracy is not kept
  LaneOutputs outputs;

  double inverse_order = 0;  // 1 over the power of the step size in the error estimate
  double rtol = 0;
  double atol = 0;
  double span = 0;
  double time_scale = 0;
  double longest_step = infinity;
  double rtol_for_atol_cap = 0;  // the rtol from which the cap on atol is derived
  const Indices* infected = nullptr;

  unsigned active = 0;        // a bit per lane
  bool stale = true;          // x or the parameters have changed since dxdt was computed
  std::int64_t attempts = 0;  // steps tried, by all lanes at once
  std::int64_t pause_at = 0;
  unsigned landed = 0;  // lanes that have reached their stop
  unsigned stuck = 0;   // lanes whose step has collapsed, or whose output would be negative

  template <class L>
  [[gnu::flatten]] void run() {
    constexpr Index most = Flows::most_vectors(L::width);
    if (std::exchange(stale, false)) {
      this->template restart<L>();
      for (Index v = 0; v < this->vectors(L::width); ++v) choose_first_step<L>(v * L::width);
    }
    const Index count = (static_cast<Index>(std::bit_width(active)) + L::width - 1) / L::width;
    landed = stuck = 0;
    Array<Attempt<L>, most> steps;
    Array<L, most> errors;
    Array<L, most> arrivals;
    do {
      for (Index v = 0; v < count; ++v) begin(steps[v], v * L::width);
      this->template take_stages<L>(steps.items.data(), count);
      // Each computation ends in a long chain of dependent instructions, which the next vector's
      // can overlap.
      for (Index v = 0; v < count; ++v) errors[v] = squared_error<L>(steps[v], v * L::width);
      for (Index v = 0; v < count; ++v) arrivals[v] = judge(steps[v], errors[v], v * L::width);
      for (Index v = 0; v < count; ++v) finish(steps[v], errors[v], arrivals[v], v * L::width);
    } while (++attempts < pause_at && ((landed | stuck) & active) == 0);
  }

 private:
  /// One vector's step. The functions below are given the vector's `first` lane.
  template <class L>
  using Attempt = typename Flows::template Attempt<L>;

  /// Whether the number of compartments is a constant of the type.
  static constexpr bool is_fixed = !std::is_member_pointer_v<decltype(&Flows::n)>;

  /// A lane whose step falls below this fraction of the time scale is left to run alone.
  static constexpr double collapsed_step = 1e-14;

  template <class L>
  [[gnu::flatten]] void choose_first_step(Index first) {
    L guess = first_change * span;
    for (Index i = 0; i < n; ++i)
      guess = first_step_for(guess, L::load(x[i][first]), abs(L::load(dxdt[i][first])));
    const L given = L::load(step[first]);
    if_less(given, L(0.0), maximum(guess, L(least_first_step * span)), given).store(step[first]);
    for (const Index i : outputs.sums)
      minimum(L::load(least_flow[first]), L::load(dxdt[i][first])).store(least_flow[first]);
  }

  template <class Step>
  [[gnu::flatten]] void begin(Step& attempt, Index first) {
    using L = decltype(attempt.h);
    const L now = L::load(t[first]);
    const L wanted = minimum(L::load(step[first]), L(longest_step));
    const L limit = L::load(stop[first]);
    const L reach = landing_stretch * wanted;
    attempt.h = if_less(reach, limit - now, wanted, limit - now);
    attempt.end = if_less(reach, limit - now, now + wanted, limit);
    if (!this->is_large()) return;
    L most = 0.0;
    for (const Index i : *infected) most = maximum(most, L::load(x[i][first]));
    maximum(front_fraction * most, L(underflow)).store(floor[first]);
  }

  template <class L>
  [[gnu::flatten]] L floor_of(Index first) const {
    return this->is_large() ? L::load(floor[first]) : L(underflow);
  }

  /// The squared error relative to the tolerance; not below 1 if the step is unusable.
  template <class L>
  [[gnu::flatten]] L squared_error(const Attempt<L>& attempt, Index first) const {
    const L slack = slack_for(attempt.h, L(time_scale), rtol_for_atol_cap);
    const L least = floor_of<L>(first);
    StepError<L> error;
    for_each_index<is_fixed>(0, n, [&](Index i) MALARIA_FLATTEN {
      const L from = L::load(x[i][first]);
      const L to = this->point(attempt, i, first);
      const L allowed = this->is_auxiliary(i)
                            ? tolerance(maximum(abs(from), abs(to)), L(no_cap), rtol, atol, least)
                            : tolerance(maximum(from, to), slack, rtol, atol, least);
      error.add(this->error(attempt, i, first), allowed);
      if (!this->is_auxiliary(i)) error.note_amount(to);
      // An explicit step's error estimate includes the last stage, so it is NaN if that is.
      if constexpr (Flows::is_stiff) error.squares += 0.0 * this->end_derivative(attempt, i, first);
    });
    const L norm = this->is_large() ? if_less(error.squares, L(infinity), error.worst, L(infinity))
                                    : error.squares;
    return if_less(-least, error.lowest, norm, L(infinity));
  }

  /// Interpolates the outputs before `arrival`. There are none unless the pair is Tsitouras's,
  /// since the steps of any other method land on each output.
  template <class L>
  [[gnu::flatten]] void write_outputs(const Attempt<L>& attempt, const L& arrival, Index first) {
    while (true) {
      const L time = L::load(outputs.time[first]);
      unsigned due = (lanes_less(time, arrival) << first) & active;
      if (due == 0) return;
      L::keep_in_memory(attempt);
      const Array<L, Tsitouras::stages> weights =
          Tsitouras::dense_weights((time - L::load(t[first])) / attempt.h, attempt.h);
      const auto interpolate = [&](Index i) {
        L value = L::load(x[i][first]);
#pragma GCC unroll 8
        for (Index s = 0; s < Tsitouras::stages; ++s)
          value += weights[s] * this->stage(attempt, s, i, first);
        return value;
      };
      typename Flows::OutputRows values = this->output_rows();
      L lowest = 0.0;
      outputs.each_shown<is_fixed>(n, [&](Index i) {
        const L value = interpolate(i);
        (this->is_large() && !this->is_auxiliary(i) ? maximum(value, L(0.0)) : value)
            .store(values[i][first]);
        if (!this->is_auxiliary(i)) lowest = minimum(lowest, value);
      });
      for (const Index i : outputs.sums) {
        const L value = reported_sum(interpolate(i), L::load(least_flow[first]));
        const L start = L::load(x[i][first]);
        value.store(values[i][first]);
        if_less(time, arrival, start - value, start).store(x[i][first]);
      }
      stuck |= (lanes_less(lowest, this->is_large() ? -floor_of<L>(first) : L(0.0)) << first) & due;
      if constexpr (requires { this->fast_blocks; }) {
        if (this->is_large()) stuck |= this->amend_outputs(due, outputs.time);
      }
      for (; due != 0; due &= due - 1) outputs.write<is_fixed>(std::countr_zero(due), n, values);
    }
  }

  /// Sizes the next step, and returns the time reached.
  template <class L>
  [[gnu::flatten]] L judge(const Attempt<L>& attempt, const L& error, Index first) {
    const L wanted = L::load(step[first]);
    const L log_error = rough_log2(error);
    const L last = L::load(last_log_error[first]);
    const L proposal = attempt.h * step_factor(log_error, last, inverse_order);
    const L kept = if_less(attempt.h, wanted, maximum(wanted, proposal), proposal);
    const L following = if_less(error, L(1.0), kept, proposal);
    const L arrival = if_less(error, L(1.0), attempt.end, L::load(t[first]));
    following.store(step[first]);
    if_less(error, L(1.0), maximum(log_error, L(least_log_error)), last)
        .store(last_log_error[first]);
    constexpr unsigned all = (1U << L::width) - 1;
    landed |= (all & ~lanes_less(arrival, L::load(stop[first]))) << first;
    stuck |= (all & ~lanes_less(L(collapsed_step * time_scale), following)) << first;
    return arrival;
  }

  template <class L>
  [[gnu::flatten]] void finish(const Attempt<L>& attempt, const L error, const L arrival,
                               Index first) {
    const auto if_accepted = [&](const L& value, double& place) {
      if_less(error, L(1.0), value, L::load(place)).store(place);
    };
    L least = L::load(least_flow[first]);
    for (const Index i : outputs.sums)
      least = minimum(least, this->end_derivative(attempt, i, first));
    if_accepted(least, least_flow[first]);
    if constexpr (Flows::may_interpolate) write_outputs(attempt, arrival, first);

    for_each_index<is_fixed>(0, n, [&](Index i) MALARIA_FLATTEN {
      const L to = this->point(attempt, i, first);
      if_accepted(if_less(this->is_auxiliary(i) ? abs(to) : to, L(underflow), L(0.0), to),
                  x[i][first]);
      if_accepted(this->end_derivative(attempt, i, first), dxdt[i][first]);
    });
    for (const Index i : outputs.sums) {
      if_accepted(this->end_quadrature(attempt, i, first), x[i][first]);
      if_accepted(this->end_derivative(attempt, i, first), dxdt[i][first]);
    }
    arrival.store(t[first]);
  }
};

}  // namespace malaria::detail
