// Keeps the lanes of an EventKernel filled with runs, and takes each through its legs.
#pragma once

#include <optional>

#include "malaria/simd/dispatch.hpp"
#include "malaria/stochastic/detail/event_kernel.hpp"
#include "malaria/stochastic/detail/walk.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class LaneWalks {
 public:
  using Kernel = Later<Use, EventKernel>;
  /// The next run that lanes can take, or nothing.
  using Next = std::function<std::optional<Walk<Use>>()>;
  /// Takes a run that is over, or that must go on alone from where it is.
  using Done = std::function<void(Walk<Use>&)>;

  LaneWalks(const ChanceJob& job, const EventModel& model, ensemble::Simd simd)
      : model_(model),
        budget_(job.options.max_events),
        kernel_(model, job.recorded == Recorded::clearance,
                LaneInterpreter<max_lanes>::with<Use>(simd)),
        run_(compile_for<Kernel>(simd).run) {}

  void run(const Next& next, const Done& done) {
    const auto refill = [&](Index lane) {
      kernel_.active &= ~(1U << lane);
      while (std::optional<Walk<Use>> walk = next()) {
        if (!walk->is_over()) return put(lane, walks_[lane].emplace(std::move(*walk)), true);
        done(*walk);
      }
    };
    for (Index lane = 0; lane < max_lanes; ++lane) refill(lane);
    while (kernel_.active != 0) {
      kernel_.last_round = kernel_.rounds + 4096;
      run_(kernel_);
      const bool audits = kernel_.rounds / 4096 != std::exchange(audited_, kernel_.rounds / 4096);
      for (auto rest = audits ? kernel_.active : kernel_.arrived | kernel_.paused; rest != 0;
           rest &= rest - 1) {
        const Index lane = std::countr_zero(rest);
        if (serve(lane)) continue;
        done(*walks_[lane]);
        refill(lane);
      }
    }
  }

 private:
  /// Whether the lane goes on with its run.
  bool serve(Index lane) {
    Walk<Use>& walk = *walks_[lane];
    const bool arrived = (kernel_.arrived >> lane & 1U) != 0;
    for (Index i = 0; i < model_.size(); ++i) walk.inputs[i] = kernel_.memory[i][lane];
    for (Index k = 0; k < walk.sums.size(); ++k) walk.sums[k] = kernel_.sums[k][lane];
    for (Index k = 0; k < 4; ++k)
      at(walk.random.state, k) = std::bit_cast<std::uint64_t>(kernel_.random[k][lane]);
    walk.time() = kernel_.memory[model_.time_node()][lane];
    walk.last_infected = kernel_.last_infected[lane];
    walk.last_case = kernel_.last_case[lane];
    walk.events += kernel_.rounds - since_[lane] - (arrived ? 1 : 0);
    walk.count_infected();
    if ((kernel_.paused >> lane & 1U) != 0 || walk.events > budget_) return false;
    const bool changed = arrived && walk.arrive();
    if (walk.is_over()) return false;
    put(lane, walk, changed);
    return true;
  }

  void put(Index lane, Walk<Use>& walk, bool all_inputs) {
    for (Index i = 0; i < (all_inputs ? model_.inputs : model_.size()); ++i)
      kernel_.memory[i][lane] = walk.inputs[i];
    for (Index k = 0; k < walk.sums.size(); ++k) kernel_.sums[k][lane] = walk.sums[k];
    for (Index k = 0; k < 4; ++k)
      kernel_.random[k][lane] = std::bit_cast<double>(at(walk.random.state, k));
    Index place = model_.inputs;
    for (const Interval& clock : walk.leg().clocks) {
      kernel_.memory[place++][lane] = clock.lower;
      kernel_.memory[place++][lane] = clock.upper;
    }
    kernel_.stop[lane] = walk.leg().end;
    kernel_.last_infected[lane] = walk.last_infected;
    kernel_.last_case[lane] = walk.last_case;
    kernel_.least_infected[lane] = walk.ends_when_clear() ? 1 : 0;
    kernel_.active |= 1U << lane;
    kernel_.needs_setup |= all_inputs;
    since_[lane] = kernel_.rounds;
  }

  const EventModel& model_;
  std::int64_t budget_;
  Kernel kernel_;
  void (*run_)(Kernel&);
  Array<std::optional<Walk<Use>>, max_lanes> walks_;
  Array<std::int64_t, max_lanes>
      since_{};  // the round at which each lane's events were last counted
  std::int64_t audited_ = 0;
};

}  // namespace malaria::detail
