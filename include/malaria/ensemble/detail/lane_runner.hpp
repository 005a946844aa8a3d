// The loop of ensembles: keeps SIMD lanes supplied with members, records their outputs and applies
// their events.
//
// A lane that finishes is refilled at once. A member that is stiff or fails leaves its lane, so
// that it stalls no other. Stiff members start over on lanes of their own. The rest run alone, and
// so fail with the same message that `simulate` gives.
#pragma once

#include <bit>

#include "malaria/ensemble/detail/job.hpp"
#include "malaria/ensemble/detail/pair_choice.hpp"
#include "malaria/ensemble/detail/step_kernel.hpp"
#include "malaria/simd/dispatch.hpp"

namespace malaria::detail {

/// Feeds members to the lanes of a kernel. Their schedules must have the same kinds of effect on
/// the same parameters.
template <class Flows>
class LaneRunner {
  using Kernel = StepKernel<Flows>;

 public:
  LaneRunner(const Job& job, ensemble::Simd simd, Indices members, const RungeKuttaPair& pair)
      : pair_(pair),
        kernel_({*job.recorded, job.schedule(members[0]), job.quadratures, members.size(),
                 any_imports(job, members), simd, pair_}),
        job_(job),
        code_(compile_for<Kernel>(simd)),
        times_(job.times),
        queue_(std::move(members)),
        state_(job.model().size()) {
    const Schedule& form = job.schedule(queue_[0]);
    if (may_have_pulses(*job.recorded, form)) pulses_ = make_stop_finder(*job.recorded, form);
    kernel_.effects = &form.effects;
    kernel_.pieces.resize(form.effects.Base::size());
    kernel_.has_imports = any_imports(job, queue_);
    times_.push_back(infinity);
    kernel_.outputs.shown = job.shown;
    for (Index k = 0; k < job.quadratures.size(); ++k)
      kernel_.outputs.sums.push_back(kernel_.place_of_sum(k));
    for (Lane& lane : lanes_.items) lane.timeline = timeline_of(job.model(), {}, form, job.times);
    kernel_.infected = &job.model().infected;
    kernel_.inverse_order = 1 / (Flows::is_stiff ? 4 : pair_.order);
    const double allowance = &pair_ == &verner_pair ? verner_allowance : 1.0;
    kernel_.rtol = kernel_.rtol_for_atol_cap = allowance * job.options.rtol;
    kernel_.atol = allowance * job.options.atol;
    kernel_.longest_step = job.options.max_step / landing_stretch;
    kernel_.span = job.times.back() - job.times.front();
    kernel_.time_scale = lanes_[0].timeline.time_scale();
  }

  void run(Leavers& left) {
    for (Index lane = 0; lane < width(); ++lane) refill(lane);
    while (kernel_.active != 0) {
      check_for_cancel();
      code_.run(kernel_);
      attend();
    }
    left.alone.insert(left.alone.end(), left_.alone.begin(), left_.alone.end());
    left.stiff.insert(left.stiff.end(), left_.stiff.begin(), left_.stiff.end());
  }

 private:
  /// The time of a Rosenbrock step, in explicit stages on a lane. It is a compromise between 60 on
  /// stiff lanes and 360 for a member that runs alone.
  static constexpr double stiff_cost = 150;
  static constexpr std::int64_t review_gap = 128;

  struct Lane {
    Index member = 0;
    Timeline timeline;
    std::int64_t began = 0;
    std::int64_t next_trial = 0;
  };

  static bool any_imports(const Job& job, const Indices& members) {
    return std::any_of(members.begin(), members.end(),
                       [&](Index member) { return !job.schedule(member).import_rates.empty(); });
  }

  /// Lanes cannot slide along a switch. A member that may be chattering at one runs alone.
  std::int64_t most_attempts() const {
    constexpr std::int64_t chatter = 4096;
    return std::min(job_.options.max_steps,
                    job_.recorded->switches.empty() ? job_.options.max_steps : chatter);
  }

  Index width() const { return kernel_.vectors(code_.width) * code_.width; }

  void refill(Index lane) {
    const unsigned bit = 1U << lane;
    while (queued_ < queue_.size()) {
      const Index member = queue_[queued_++];
      if (load(lane, member)) {
        kernel_.active |= bit;
        return;
      }
      left_.alone.push_back(member);
    }
    kernel_.active &= ~bit;
    kernel_.step[lane] = 0;
    set_fast_block(lane, nullptr);
  }

  /// Gives a lane the fast block for its member's `start`, or none if that is null. A block runs
  /// outside the vectors, so it must be a smaller part of the model than in a single run.
  void set_fast_block([[maybe_unused]] Index lane, [[maybe_unused]] const double* start) {
    if constexpr (requires { kernel_.fast_blocks; }) {
      constexpr double upstream_share = 1.0 / 128;
      if (kernel_.fast_blocks.of_lane.empty()) return;
      const Timeline& timeline = lanes_[lane].timeline;
      kernel_.fast_blocks.of_lane[lane] =
          start == nullptr
              ? nullptr
              : decltype(kernel_.fast_blocks)::Block::find(
                    {job_.recorded, nullptr, timeline.values, timeline.schedule}, job_.quadratures,
                    start, job_.times, job_.options, upstream_share, kernel_.x.lanes());
      if (kernel_.fast_blocks.of_lane[lane])
        kernel_.rtol_for_atol_cap = kernel_.rtol / multirate_tightening;
    }
  }

  bool load(Index lane, Index member) {
    Lane& it = lanes_[lane];
    const std::span<const double> start = job_.start(member);
    if (!job_.parameters(member, it.timeline.values) || std::ssize(start) != kernel_.n)
      return false;
    for (Index i = 0; i < kernel_.size; ++i) {
      kernel_.x[i][lane] = i < kernel_.n ? at(start, i) : 0.0;
      if (i < kernel_.n && !admits(kernel_.is_auxiliary(i) ? real : nonnegative, at(start, i)))
        return false;
    }
    const double t = kernel_.t[lane] = times_.front();
    kernel_.step[lane] = -1;
    kernel_.last_log_error[lane] = kernel_.least_flow[lane] = 0;
    kernel_.outputs.row[lane] = job_.output_of(member);
    kernel_.outputs.next_time[lane] = times_.data();
    kernel_.outputs.time[lane] = t;
    it.member = member;
    it.began = kernel_.attempts;
    it.next_trial = &pair_ == &verner_pair ? review_gap : 2 * review_gap;  // about the same work
    it.timeline.schedule = &job_.schedule(member);
    try {
      if (pulses_) it.timeline.stops = pulses_(it.timeline, start.data(), job_.options);
      it.timeline.begin(t);
      set_fast_block(lane, start.data());
      start_phase(lane);
    } catch (const Error&) {
      return false;
    }
    return arrive(lane);
  }

  void start_phase(Index lane) {
    Timeline& timeline = lanes_[lane].timeline;
    const Phase& phase = timeline.phase;
    kernel_.stale = true;
    for (Index i = 0; i < phase.parameters.size(); ++i)
      kernel_.parameter(i)[lane] = phase.parameters[i];
    const bool has_imports = !timeline.schedule->import_rates.empty();
    for (Index i = 0; i < kernel_.n && kernel_.has_imports; ++i)
      kernel_.imports[i][lane] = has_imports ? phase.imports[i] : 0.0;
    for (Index e = 0; e < kernel_.pieces.size(); ++e) {
      const Index p = timeline.schedule->effects[e].parameter;
      kernel_.unforced[p][lane] = phase.parameters[p];
      for (Index k = 0; k < Piece<double>::size; ++k)
        (*kernel_.pieces[e].parts().begin()[k])[lane] = *phase.pieces[e].parts().begin()[k];
    }
    if (timeline.schedule->impulses.empty()) return;
    timeline.apply_impulses(state_of(lane));
    for (Index i = 0; i < kernel_.n; ++i) kernel_.x[i][lane] = state_[i];
  }

  /// Applies the events and writes the output at a lane's present time. Returns false if the member
  /// cannot go on there.
  bool arrive(Index lane) {
    Timeline& timeline = lanes_[lane].timeline;
    const double t = kernel_.t[lane];
    if (t == timeline.phase.end) {
      try {
        timeline.enter(t);
        start_phase(lane);
      } catch (const Error&) {
        return false;
      }
    }
    if (t == kernel_.outputs.time[lane]) {
      const Indices& sums = kernel_.outputs.sums;
      kernel_.outputs.write(lane, kernel_.n, kernel_.x);
      for (Index k = 0; k < sums.size(); ++k) {
        double& written = kernel_.outputs.row[lane][k - sums.size()];
        written = reported_sum(written, kernel_.least_flow[lane]);
        kernel_.x[sums[k]][lane] -= written;
      }
    }
    const bool interpolates = Flows::may_interpolate && &pair_ == &tsitouras_pair;
    kernel_.stop[lane] =
        minimum(timeline.next_stop(t), interpolates ? infinity : kernel_.outputs.time[lane]);
    return t < timeline.horizon();
  }

  void attend() {
    const unsigned waiting = (kernel_.landed | kernel_.stuck) & kernel_.active;
    for (unsigned lanes = waiting; lanes != 0; lanes &= lanes - 1) {
      const int lane = std::countr_zero(lanes);
      const bool is_stuck = (kernel_.stuck >> lane & 1U) != 0;
      if (is_stuck || !arrive(lane)) release(lane, !is_stuck);
    }
    if (kernel_.attempts < kernel_.pause_at) return;
    kernel_.pause_at = kernel_.attempts + review_gap;
    for (Index lane = 0; lane < width(); ++lane) {
      if ((kernel_.active >> lane & 1U) == 0) continue;
      if (kernel_.attempts - lanes_[lane].began > most_attempts()) {
        release(lane, false);
      } else if (!Flows::is_stiff && has_turned_stiff(lane)) {
        left_.stiff.push_back(lanes_[lane].member);
        refill(lane);
      }
    }
  }

  void release(Index lane, bool is_sound) {
    const Lane& it = lanes_[lane];
    const bool finished = is_sound && kernel_.outputs.time[lane] == infinity &&
                          is_finite(state_of(lane)) &&
                          kernel_.attempts - it.began <= job_.options.max_steps;
    if (!finished) left_.alone.push_back(it.member);
    refill(lane);
  }

  bool has_turned_stiff(Index lane) {
    Lane& it = lanes_[lane];
    const std::int64_t age = kernel_.attempts - it.began;

    if (age < it.next_trial || job_.options.method != Method::automatic) return false;
    it.next_trial = 2 * age;
    const double t = kernel_.t[lane];
    const double long_step = stiff_cost / static_cast<double>(pair_.last()) * kernel_.step[lane];
    // A change of method must repay a fresh start, and Rosenbrock steps that land on every output.
    const double least_steps = 200 + static_cast<double>(job_.times.size());
    if (long_step * least_steps > job_.times.back() - t || long_step > job_.options.max_step)
      return false;
    try {
      return job_.fits_stiffly(it.member, state_of(lane).data(), t, long_step);
    } catch (const Error&) {
      return true;
    }
  }

  Vector& state_of(Index lane) {
    for (Index i = 0; i < kernel_.n; ++i) state_[i] = kernel_.x[i][lane];
    return state_;
  }

  const RungeKuttaPair& pair_;
  Kernel kernel_;
  const Job& job_;
  Compiled<Kernel> code_;
  std::vector<double> times_;
  Array<Lane, max_lanes> lanes_{};
  StopFinder pulses_;
  Indices queue_;
  Index queued_ = 0;
  Leavers left_;
  Vector state_;
};

/// `HighOrderFlows` serves where Verner's pair pays, and `Flows` elsewhere.
template <class Flows, class HighOrderFlows = Flows>
Leavers run_on_lanes(const Job& job, ensemble::Simd simd, Indices members) {
  Leavers left;
  while (!members.empty()) {
    const Schedule& form = job.schedule(members[0]);
    Indices alike;
    for (const Index member : std::exchange(members, {})) {
      (job.schedule(member).has_form_of(form) ? alike : members).push_back(member);
    }
    if (!Flows::is_stiff && high_order_pays(job, alike)) {
      std::make_unique<LaneRunner<HighOrderFlows>>(job, simd, std::move(alike), verner_pair)
          ->run(left);
    } else {
      std::make_unique<LaneRunner<Flows>>(job, simd, std::move(alike), tsitouras_pair)->run(left);
    }
  }
  return left;
}

}  // namespace malaria::detail
