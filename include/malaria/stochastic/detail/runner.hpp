// Spreads runs by chance over threads, and over lanes where they can be.
#pragma once

#include "malaria/core/detail/parallel.hpp"
#include "malaria/core/detail/progress.hpp"
#include "malaria/stochastic/detail/lane_walks.hpp"
#include "malaria/stochastic/detail/leap.hpp"

namespace malaria::detail {

/// Some consecutive runs, on one thread.
template <class Use = OnUse>
class ChanceChunk {
 public:
  std::int64_t events = 0;
  std::size_t left_lanes = 0;
  std::map<Index, std::string> failures;

  ChanceChunk(const ChanceJob& job, const EventModel& model, std::shared_ptr<const Itinerary> route,
              ChanceTables& tables)
      : job_(job), model_(model), route_(std::move(route)), tables_(tables) {}

  static std::shared_ptr<const Itinerary> route_of(const ChanceJob& job, const EventModel& model,
                                                   const Course& course) {
    return std::make_shared<const Itinerary>(model, course, job.times, job.options);
  }

  void run(Index first, Index last, ensemble::Simd simd) {
    const auto next = [&]() -> std::optional<Walk<Use>> {
      std::optional<Walk<Use>> walk;
      for (; !walk && first < last; ++first) attempt(first, [&] { begin(first, walk); });
      return walk;
    };
    const auto done = [&](Walk<Use>& walk) { attempt(walk.run, [&] { finish(walk); }); };
    if (simd != ensemble::Simd::scalar && job_.options.method == stochastic::Method::exact &&
        EventKernel::takes(model_)) {
      std::make_unique<LaneWalks<Use>>(job_, model_, simd)->run(next, done);
    }
    while (std::optional<Walk<Use>> walk = next()) done(*walk);
  }

 private:
  template <class Work>
  void attempt(Index run, const Work& work) {
    try {
      work();
    } catch (const Error& error) {
      if (route_) fail(error.what(), " (in run ", job_.first_run + run, ")");
      failures[run] = error.what();
    }
  }

  void begin(Index run, std::optional<Walk<Use>>& walk) {
    if (route_) return void(walk.emplace(job_, model_, route_, run, tables_));
    const Course& course = job_.courses[run];
    if (!course.model().has_compartments_of(model_.model()))
      course.model().fail("its compartments are not those of the first member");
    require_values(course.model(), course.values);
    require_whole(course.model(), job_.starts[job_.starts.size() == 1 ? 0 : run]);
    if (model_.serves(course))
      return void(walk.emplace(job_, model_, route_of(job_, model_, course), run, tables_));
    const EventModel own(
        course, job_.flow != nullptr ? flow_tally(*course.trace, job_.flow) : model_.tally);
    ChanceChunk alone(job_, own, nullptr, tables_);
    Walk<Use> its(job_, own, route_of(job_, own, course), run, tables_);
    alone.finish(its);
    events += alone.events;
    ++left_lanes;
  }

  void finish(Walk<Use>& walk) {
    for (Index i = 0; i < model_.size(); ++i) {
      if (!model_.model().is_level(i)) walk.require_present(i);
    }
    walk.spend(0);
    if (!walk.is_over()) {
      ++left_lanes;
      walk.require_rates();
      if (!direct_) direct_.emplace(model_);
      if (!leap_ && job_.options.method == stochastic::Method::leap)
        leap_.emplace(model_, *direct_, job_.options.leap_share);
      leap_ ? leap_->finish(walk) : direct_->finish(walk);
    }
    walk.finish();
    events += walk.events;
  }

  const ChanceJob& job_;
  const EventModel& model_;
  std::shared_ptr<const Itinerary> route_;  // null if each run has its own
  ChanceTables& tables_;
  std::optional<Direct<Use>> direct_;
  std::optional<Leap<Use>> leap_;
};

template <class Use>
ChanceTables run_by_chance(const ChanceJob& job) {
  const Course& course = job.courses[0];
  const ensemble::Simd simd = choose_simd(job.options.simd);
  const bool by_flow = job.flow != nullptr || job.recorded == Recorded::flow;
  const EventModel model(
      course, by_flow ? flow_tally(*course.trace, job.flow) : incidence_tally(*course.trace));
  const Index runs = job.options.runs;
  const Index columns = job.recorded == Recorded::states ? model.size() + model.tally.size() : 1;
  require_memory(
      "the runs",
      static_cast<double>(runs) * static_cast<double>(std::ssize(job.times) * columns + 2),
      job.options.max_bytes);
  ChanceTables tables{RowMajorMatrix::Zero(runs * std::ssize(job.times), columns),
                      model.tally.targets, List<double>(runs), List<double>(runs)};
  const auto route = job.seeds.empty() ? ChanceChunk<Use>::route_of(job, model, course) : nullptr;

  // Long chunks keep lanes full; many chunks keep threads busy.
  const bool on_lanes =
      job.options.method == stochastic::Method::exact && EventKernel::takes(model);
  const Index length = !route ? runs
                              : (on_lanes ? max_lanes * std::clamp<Index>(runs / 256, 1, 64)
                                          : std::clamp<Index>(runs / 64, 1, 256));
  std::mutex lock;
  const Index chunks = (runs + length - 1) / length;
  Progress progress(job.options.progress, static_cast<double>(chunks));
  parallel_for(chunks, job.options.threads, [&](Index k) {
    ChanceChunk<Use> chunk(job, model, route, tables);
    chunk.run(k * length, std::min(runs, (k + 1) * length), simd);
    const std::lock_guard<std::mutex> guard(lock);
    tables.events += chunk.events;
    tables.left_lanes += chunk.left_lanes;
    tables.failures.merge(chunk.failures);
    progress.advance();
  });
  return tables;
}

}  // namespace malaria::detail
