// Keeps the lanes of an EventKernel filled with runs, and takes each run from segment to segment.
#pragma once

#include <optional>

#include "malaria/simd/dispatch.hpp"
#include "malaria/stochastic/detail/event_kernel.hpp"
#include "malaria/stochastic/detail/sample_path.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class LanePaths {
 public:
  using Kernel = Later<Use, EventKernel>;
  /// Gives the next run that lanes can take, or nothing.
  using Next = std::function<std::optional<SamplePath<Use>>()>;
  /// Takes a run that is over, or that must go on alone from where it is.
  using Done = std::function<void(SamplePath<Use>&)>;

  LanePaths(const StochasticJob& job, const EventModel& model, ensemble::Simd simd)
      : model_(model),
        budget_(job.options.max_events),
        kernel_(model, job.output == RunOutput::clearance,
                LaneInterpreter<max_lanes>::with<Use>(simd)),
        run_(compile_for<Kernel>(simd).run) {}

  void run(const Next& next, const Done& done) {
    const auto refill = [&](Index lane) {
      kernel_.active &= ~(1U << lane);
      while (std::optional<SamplePath<Use>> path = next()) {
        if (!path->is_over()) return put(lane, paths_[lane].emplace(std::move(*path)), true);
        done(*path);
      }
    };
    for (Index lane = 0; lane < max_lanes; ++lane) refill(lane);
    while (kernel_.active != 0) {
      check_for_cancel();
      kernel_.last_round = kernel_.rounds + 4096;
      run_(kernel_);
      const bool audits = kernel_.rounds / 4096 != std::exchange(audited_, kernel_.rounds / 4096);
      for (auto rest = audits ? kernel_.active : kernel_.arrived | kernel_.paused; rest != 0;
           rest &= rest - 1) {
        const Index lane = std::countr_zero(rest);
        if (serve(lane)) continue;
        done(*paths_[lane]);
        refill(lane);
      }
    }
  }

 private:
  /// Copies a lane back to its path, and deals with the end of its segment. Returns whether the
  /// lane goes on with that run.
  bool serve(Index lane) {
    SamplePath<Use>& path = *paths_[lane];
    const bool arrived = (kernel_.arrived >> lane & 1U) != 0;
    for (Index i = 0; i < model_.size(); ++i) path.inputs[i] = kernel_.memory[i][lane];
    for (Index k = 0; k < path.sums.size(); ++k) path.sums[k] = kernel_.sums[k][lane];
    for (Index k = 0; k < 4; ++k)
      at(path.random.state, k) = std::bit_cast<std::uint64_t>(kernel_.random[k][lane]);
    path.time() = kernel_.memory[model_.time_node()][lane];
    path.last_infected = kernel_.last_infected[lane];
    path.last_case = kernel_.last_case[lane];
    path.events += kernel_.rounds - since_[lane] - (arrived ? 1 : 0);
    path.count_infected();
    if ((kernel_.paused >> lane & 1U) != 0 || path.events > budget_) return false;
    const bool changed = arrived && path.arrive();
    if (path.is_over()) return false;
    put(lane, path, changed);
    return true;
  }

  void put(Index lane, SamplePath<Use>& path, bool all_inputs) {
    for (Index i = 0; i < (all_inputs ? model_.inputs : model_.size()); ++i)
      kernel_.memory[i][lane] = path.inputs[i];
    for (Index k = 0; k < path.sums.size(); ++k) kernel_.sums[k][lane] = path.sums[k];
    for (Index k = 0; k < 4; ++k)
      kernel_.random[k][lane] = std::bit_cast<double>(at(path.random.state, k));
    Index place = model_.inputs;
    for (const Interval& time_function : path.segment().time_functions) {
      kernel_.memory[place++][lane] = time_function.lower;
      kernel_.memory[place++][lane] = time_function.upper;
    }
    kernel_.stop[lane] = path.segment().end;
    kernel_.last_infected[lane] = path.last_infected;
    kernel_.last_case[lane] = path.last_case;
    kernel_.least_infected[lane] = path.ends_when_clear() ? 1 : 0;
    kernel_.active |= 1U << lane;
    kernel_.needs_setup |= all_inputs;
    since_[lane] = kernel_.rounds;
  }

  const EventModel& model_;
  std::int64_t budget_;
  Kernel kernel_;
  void (*run_)(Kernel&);
  Array<std::optional<SamplePath<Use>>, max_lanes> paths_;
  Array<std::int64_t, max_lanes>
      since_{};  // For each lane, the round at which its events were last counted.
  std::int64_t audited_ = 0;
};

}  // namespace malaria::detail
