// Spreads stochastic runs over threads, and over SIMD lanes where the model allows it.
#pragma once

#include "malaria/core/detail/parallel.hpp"
#include "malaria/core/detail/progress.hpp"
#include "malaria/stochastic/detail/lane_paths.hpp"
#include "malaria/stochastic/detail/tau_leaping.hpp"

namespace malaria::detail {

/// Computes one thread's share of a job: the sample paths with consecutive numbers.
template <class Use = OnUse>
class StochasticChunk {
 public:
  std::int64_t events = 0;
  std::size_t left_lanes = 0;
  std::map<Index, std::string> failures;

  StochasticChunk(const StochasticJob& job, const EventModel& model,
                  std::shared_ptr<const TimePartition> partition, StochasticResults& tables)
      : job_(job), model_(model), partition_(std::move(partition)), tables_(tables) {}

  static std::shared_ptr<const TimePartition> partition_of(const StochasticJob& job,
                                                           const EventModel& model,
                                                           const ScheduledModel& scheduled) {
    return std::make_shared<const TimePartition>(model, scheduled, job.times, job.options);
  }

  void run(Index first, Index last, ensemble::Simd simd) {
    const auto next = [&]() -> std::optional<SamplePath<Use>> {
      std::optional<SamplePath<Use>> path;
      for (; !path && first < last; ++first) attempt(first, [&] { begin(first, path); });
      return path;
    };
    const auto done = [&](SamplePath<Use>& path) { attempt(path.run, [&] { finish(path); }); };
    if (simd != ensemble::Simd::scalar && job_.options.method == stochastic::Method::exact &&
        EventKernel::takes(model_)) {
      std::make_unique<LanePaths<Use>>(job_, model_, simd)->run(next, done);
    }
    while (std::optional<SamplePath<Use>> path = next()) done(*path);
  }

 private:
  template <class Work>
  void attempt(Index run, const Work& work) {
    try {
      work();
    } catch (const Error& error) {
      if (partition_) fail(error, " (in run ", job_.first_run + run, ")");
      failures[run] = error.what();
    }
  }

  void begin(Index run, std::optional<SamplePath<Use>>& path) {
    if (partition_) return void(path.emplace(job_, model_, partition_, run, tables_));
    const ScheduledModel& scheduled = job_.scheduled_models[run];
    if (!scheduled.model().has_compartments_of(model_.model()))
      scheduled.model().fail("its compartments are not those of the first member");
    require_values(scheduled.model(), scheduled.values);
    require_whole(scheduled.model(), job_.starts[job_.starts.size() == 1 ? 0 : run]);
    if (model_.serves(scheduled))
      return void(path.emplace(job_, model_, partition_of(job_, model_, scheduled), run, tables_));
    const EventModel own(scheduled, job_.flow != nullptr
                                        ? flow_quadrature(*scheduled.recorded, job_.flow)
                                        : model_.quadratures);
    StochasticChunk alone(job_, own, nullptr, tables_);
    SamplePath<Use> its(job_, own, partition_of(job_, own, scheduled), run, tables_);
    alone.finish(its);
    events += alone.events;
    ++left_lanes;
  }

  void finish(SamplePath<Use>& path) {
    for (Index i = 0; i < model_.size(); ++i) {
      if (!model_.model().is_auxiliary(i)) path.require_present(i);
    }
    path.spend(0);
    if (!path.is_over()) {
      ++left_lanes;
      path.require_rates();
      if (!direct_) direct_.emplace(model_);
      if (!leap_ && job_.options.method == stochastic::Method::leap)
        leap_.emplace(model_, *direct_, job_.options.leap_share);
      leap_ ? leap_->finish(path) : direct_->finish(path);
    }
    path.finish();
    events += path.events;
  }

  const StochasticJob& job_;
  const EventModel& model_;
  std::shared_ptr<const TimePartition> partition_;  // null if each run has a partition of its own
  StochasticResults& tables_;
  std::optional<DirectMethod<Use>> direct_;
  std::optional<TauLeaping<Use>> leap_;
};

template <class Use>
StochasticResults run_stochastic(const StochasticJob& job) {
  const UntrappedArithmetic untrapped;
  const ScheduledModel& scheduled = job.scheduled_models[0];
  const ensemble::Simd simd = choose_simd(job.options.simd);
  const bool by_flow = job.flow != nullptr || job.output == RunOutput::flow;
  const EventModel model(scheduled, by_flow ? flow_quadrature(*scheduled.recorded, job.flow)
                                            : incidence_quadratures(*scheduled.recorded));
  const Index runs = job.options.runs;
  const Index columns =
      job.output == RunOutput::states ? model.size() + model.quadratures.size() : 1;
  require_memory(
      "the runs",
      static_cast<double>(runs) * static_cast<double>(std::ssize(job.times) * columns + 2),
      job.options.max_bytes);
  StochasticResults tables{RowMajorMatrix::Zero(runs * std::ssize(job.times), columns),
                           model.quadratures.targets, List<double>(runs), List<double>(runs)};
  const auto partition =
      job.seeds.empty() ? StochasticChunk<Use>::partition_of(job, model, scheduled) : nullptr;

  // Long chunks keep lanes full; many chunks keep threads busy.
  const bool on_lanes =
      job.options.method == stochastic::Method::exact && EventKernel::takes(model);
  const Index length = !partition ? runs
                                  : (on_lanes ? max_lanes * std::clamp<Index>(runs / 256, 1, 64)
                                              : std::clamp<Index>(runs / 64, 1, 256));
  std::mutex lock;
  const Index chunks = (runs + length - 1) / length;
  supervised(job.options.progress, [&] {
    Progress progress(static_cast<double>(chunks));
    parallel_for(chunks, job.options.threads, [&](Index k) {
      StochasticChunk<Use> chunk(job, model, partition, tables);
      chunk.run(k * length, std::min(runs, (k + 1) * length), simd);
      progress.advance();
      const std::lock_guard<std::mutex> guard(lock);
      tables.events += chunk.events;
      tables.left_lanes += chunk.left_lanes;
      tables.failures.merge(chunk.failures);
    });
    progress.finish();
  });
  return tables;
}

}  // namespace malaria::detail
