// Runs by chance: each flow's rate is that of an event which moves one individual.
#pragma once

#include "malaria/simulation/simulate.hpp"
#include "malaria/stochastic/detail/job.hpp"

namespace malaria {
namespace detail {

/// One run's rows, as a Trajectory's tables.
template <class M>
void fill_path(const StochasticResults& tables, Index run, Trajectory<M>& path) {
  const auto rows = tables.values.middleRows(run * std::ssize(path.times), std::ssize(path.times));
  const Index n = rows.cols() - tables.targets.size();
  path.states = rows.leftCols(n);
  path.incidence.setZero(rows.rows(), n);
  for (Index k = 0; k < tables.targets.size(); ++k)
    path.incidence.col(tables.targets[k]) = rows.col(n + k);
}

}  // namespace detail

namespace stochastic {

/// The result of `stochastic::simulate`.
template <class M>
class Runs {
 public:
  std::vector<double> times;

  /// Makes the runs, as `stochastic::simulate` does.
  template <Simulable S>
  Runs(const S& subject, const State<M>& start, std::vector<double> output_times,
       const Options& options)
      : times(std::move(output_times)),
        tables_(detail::run_stochastic(detail::stochastic_job(subject, start, times, options,
                                                              detail::RunOutput::states, nullptr))),
        origin_(detail::origin_of(subject, start, times[0])) {}

  std::size_t size() const { return static_cast<std::size_t>(tables_.cleared.size()); }

  /// The events of all runs, as max_events counts them.
  std::int64_t events() const { return tables_.events; }

  /// How many runs were not on SIMD lanes to their end.
  std::size_t left_lanes() const { return tables_.left_lanes; }

  /// A view of one run's states, a row per time: `runs.states(i)(2, M::I_h)`.
  Eigen::Map<const detail::RowMajorMatrix, 0, Eigen::OuterStride<>> states(std::size_t run) const& {
    const detail::Index columns = tables_.values.cols();
    return {&tables_.values(checked(run) * std::ssize(times), 0), std::ssize(times),
            columns - tables_.targets.size(), Eigen::OuterStride<>(columns)};
  }
  /// A copy, where a view would outlive its result.
  detail::RowMajorMatrix states(std::size_t run) const&& { return states(run); }

  /// One run's new infections between each time and the one before.
  StateTable<M> incidence(std::size_t run) const { return trajectory(run).incidence; }

  /// One run, for `observe` and `to_csv`.
  Trajectory<M> trajectory(std::size_t run) const {
    Trajectory<M> path{times, {}, {}, {}, origin_};
    detail::fill_path(tables_, checked(run), path);
    return path;
  }

 private:
  detail::Index checked(std::size_t run) const {
    if (run >= size()) detail::fail("there is no run ", run, " among ", size());
    return static_cast<detail::Index>(run);
  }

  detail::StochasticResults tables_;
  std::shared_ptr<const detail::Origin> origin_;
};

/// Runs a model or a Scenario from whole numbers at `times[0]`, and reports at each of `times`.
///
/// A scenario's moves are binomial, its import rates are events too, and auxiliary levels follow
/// their equations. Throws if the model is in shares, a rate is negative, or a flow leaves an empty
/// compartment.
template <Simulable S>
Runs<ModelOf<S>> simulate(const S& subject, const State<ModelOf<S>>& start,
                          const std::vector<double>& times, const Options& options = {}) {
  return {subject, start, times, options};
}

/// How often a flow happened between each time and the one before: a row per run, a column per
/// time.
template <Simulable S>
Eigen::MatrixXd outcome(const S& subject, const State<ModelOf<S>>& start,
                        const std::vector<double>& times, const Flow& flow,
                        const Options& options = {}) {
  const detail::StochasticResults tables = detail::run_stochastic(
      detail::stochastic_job(subject, start, times, options, detail::RunOutput::flow, &flow));
  return Eigen::Map<const detail::RowMajorMatrix>(tables.values.data(), options.runs,
                                                  std::ssize(times));
}

}  // namespace stochastic
}  // namespace malaria
