// Runs one period of many members on SIMD lanes, and so finds their cycles together.
#pragma once

#include <deque>

#include "malaria/analysis/detail/long_run.hpp"
#include "malaria/analysis/detail/shooting.hpp"
#include "malaria/ensemble/detail/members.hpp"

namespace malaria::detail {

/// Collects starts, each under its own long run, and gives the states one period later.
template <class Use = OnUse>
class PeriodMaps {
 public:
  /// The lanes run `recorded`, which has the flows of the long runs, or those of
  /// with_infection_scale.
  explicit PeriodMaps(RecordedModelPtr recorded) : recorded_(std::move(recorded)) {}

  /// The long run and the starts must stay until `run` has been called.
  void add(const LongRun& run, const Matrix& starts, double infection_scale = 1) {
    for (Index k = 0; k < starts.cols(); ++k)
      flights_.push_back({&run, starts.col(k).data(), infection_scale});
  }

  /// A column for each start, in order: the compartments, and then the period's new infections. It
  /// is NaN where lanes cannot run it, as when its period lies at other times than the first's.
  Matrix run(double rtol) const {
    const std::array<double, 2>& ends = flights_[0].run->ends();
    const std::vector<double> times(ends.begin(), ends.end());
    const Index n = recorded_->model->size();
    Job job{recorded_,
            incidence_quadratures(*recorded_),
            first_indices(n),
            times,
            {.rtol = rtol, .atol = negligible_amount}};
    Matrix tables(2 * job.columns(), flights_.size());
    job.output = tables.data();
    job.parameters = [&](Index m, List<double>& values) {
      load(m, values);
      return flights_[m].run->ends() == ends;
    };
    job.schedule = [&](Index m) -> const Schedule& {
      return *flights_[m].run->scheduled().schedule;
    };
    job.start = [&](Index m) { return std::span(flights_[m].start, static_cast<std::size_t>(n)); };
    job.fits_stiffly = [&](Index m, const double* x, double t, double step) {
      ScheduledModel member{recorded_, nullptr, {}, &job.schedule(m)};
      load(m, member.values);
      return scheduled_model_is_stiff<Use>(member, {x, times, job.options, job.quadratures}, t,
                                           step);
    };
    for (const Index m : run_together<Use>(job, choose_simd(ensemble::Simd::widest),
                                           first_indices(flights_.size()), &run_on_tape_lanes<Use>))
      tables.col(m).setConstant(std::nan(""));
    return tables.bottomRows(job.columns());
  }

 private:
  struct Flight {
    const LongRun* run;
    const double* start;
    double infection_scale;
  };

  void load(Index m, List<double>& values) const {
    values = flights_[m].run->scheduled().values;
    if (values.size() < recorded_->model->parameters.size())
      values.push_back(flights_[m].infection_scale);
  }

  RecordedModelPtr recorded_;
  List<Flight> flights_;
};

/// Advances searches until all have ended. In each round, those that want one tolerance share the
/// lanes. A search has `starts`, `rtol()`, `has_ended()` and `take(images)`, as Shooting does.
/// `add(maps, k)` adds the starts of search k.
template <class Use, class Search, class Add>
void search_together(const RecordedModelPtr& recorded, List<Search>& searches, Index rows,
                     const Add& add) {
  while (true) {
    double rtol = 0;
    for (const Search& search : searches)
      rtol = search.has_ended() ? rtol : maximum(rtol, search.rtol());
    if (rtol == 0) return;
    const Indices round = indices_where(searches.size(), [&](Index k) {
      return !searches[k].has_ended() && searches[k].rtol() == rtol;
    });
    PeriodMaps<Use> maps(recorded);
    for (const Index k : round) add(maps, k);
    const Matrix images = maps.run(rtol);
    Index first = 0;
    for (const Index k : round) {
      const Index count = searches[k].starts.cols();
      searches[k].take(images.block(0, first, rows, count));
      first += count;
    }
  }
}

/// The cycle that each long run settles into from its seed, or nothing where Shooting gives up. All
/// have the same flows.
template <class Use = OnUse>
List<std::optional<Vector>> cycles_together(const std::deque<LongRun>& runs,
                                            const List<Vector>& seeds, double rtol) {
  List<std::optional<Vector>> cycles(seeds.size());
  if (seeds.empty() || seeds[0].size() > most_for_shooting) return cycles;
  const RecordedModelPtr& recorded = runs[0].scheduled().recorded;
  List<Shooting<Use>> searches;
  searches.reserve(seeds.Base::size());
  for (const Vector& seed : seeds) searches.emplace_back(*recorded, seed, rtol);
  search_together<Use>(recorded, searches, seeds[0].size(), [&](PeriodMaps<Use>& maps, Index k) {
    maps.add(at(runs, k), searches[k].starts);
  });
  for (Index k = 0; k < cycles.size(); ++k) cycles[k] = std::move(searches[k].found);
  return cycles;
}

}  // namespace malaria::detail
