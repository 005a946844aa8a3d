// Stochastic simulation, by Gillespie's SSA or by tau-leaping. Each flow's rate is taken as that of
// an event which moves one individual, so the same model serves for both kinds of run.
#pragma once

#include "malaria/simulation/simulate.hpp"
#include "malaria/stochastic/detail/job.hpp"

namespace malaria {
namespace detail {

/// Copies one run's rows into the tables of a Trajectory.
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
  /// The output times.
  std::vector<double> times;

  /// Makes the runs, as `stochastic::simulate` does.
  template <Simulable S>
  Runs(const S& subject, const StateArgument<M>& start, std::vector<double> output_times,
       const Options& options)
      : times(std::move(output_times)),
        tables_(detail::run_stochastic(detail::stochastic_job(subject, start, times, options,
                                                              detail::RunOutput::states, nullptr))),
        origin_(detail::origin_of(subject, start, times[0])) {}

  /// The number of runs.
  std::size_t size() const { return static_cast<std::size_t>(tables_.cleared.size()); }

  /// The number of events in all runs, as max_events counts them.
  std::int64_t events() const { return tables_.events; }

  /// How many runs did not stay on SIMD lanes to their end.
  std::size_t left_lanes() const { return tables_.left_lanes; }

  /// A view of one run's states, a row per time: `runs.states(i)(2, M::I_h)`.
  Eigen::Map<const detail::RowMajorMatrix, 0, Eigen::OuterStride<>> states(std::size_t run) const& {
    const detail::Index columns = tables_.values.cols();
    return {&tables_.values(checked(run) * std::ssize(times), 0), std::ssize(times),
            columns - tables_.targets.size(), Eigen::OuterStride<>(columns)};
  }
  /// The same as a copy, where a view would outlive its result.
  detail::RowMajorMatrix states(std::size_t run) const&& { return states(run); }

  /// One run's new infections between each time and the one before.
  StateTable<M> incidence(std::size_t run) const { return trajectory(run).incidence; }

  /// One run as a Trajectory, for `observe` and `to_csv`.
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

/// Simulates a model or a Scenario as a Markov jump process, from the whole numbers `start` at
/// `times[0]`. Returns the state of each run at each of `times`.
///
///     const auto runs = malaria::stochastic::simulate(model, start, {0, 30, 60}, {.runs = 500});
///     const double infected = runs.states(0)(2, M::I_h);
///
/// A scenario's moves are binomial, its import rates are events too, and auxiliary states follow
/// their differential equations.
///
/// Throws Error if the model is written in proportions, if the start is not whole, if a rate is
/// negative, if a flow leaves an empty compartment, or if a run uses up `max_events`.
template <Simulable S>
Runs<ModelOf<S>> simulate(const S& subject, const StateArgument<ModelOf<S>>& start,
                          const std::vector<double>& times, const Options& options = {}) {
  return {subject, start, times, options};
}

/// How often a flow's event happened between each of `times` and the one before, with a row for
/// each run and a column for each time. Throws Error as `stochastic::simulate` does.
template <Simulable S>
Eigen::MatrixXd outcome(const S& subject, const StateArgument<ModelOf<S>>& start,
                        const std::vector<double>& times, const Flow& flow,
                        const Options& options = {}) {
  const detail::StochasticResults tables = detail::run_stochastic(
      detail::stochastic_job(subject, start, times, options, detail::RunOutput::flow, &flow));
  return Eigen::Map<const detail::RowMajorMatrix>(tables.values.data(), options.runs,
                                                  std::ssize(times));
}

}  // namespace stochastic
}  // namespace malaria
