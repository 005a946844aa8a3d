// Trajectories.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "malaria/simulation/solver.hpp"

namespace malaria {

/// A row per time and a column per compartment: `table(2, M::I_h)`.
template <class M>
using StateTable = Eigen::Matrix<double, Eigen::Dynamic, static_cast<int>(M::compartments.size()),
                                 M::compartments.size() == 1 ? Eigen::ColMajor : Eigen::RowMajor>;

/// The result of `simulate`.
template <class M>
struct Trajectory {
  std::vector<double> times;
  StateTable<M> states;
  /// New infections into each compartment between the previous time and this one; 0 in row 0.
  StateTable<M> incidence;
  StepCounts steps;

  /// The state at the last time, to start another run from.
  State<M> final_state() const { return states.row(states.rows() - 1).transpose(); }
};

namespace detail {

template <class M>
void require_run(const State<M>& start, const std::vector<double>& times,
                 const SimulationOptions& options) {
  require_options(describe<M>(), options);
  require_times(describe<M>(), times);
  require_state(describe<M>(), start, "the initial ");
}

/// Runs a checked model or scenario, and calls `output(row, solver)` at each time.
template <class Dynamics, class Tally, class Start, class Output>
StepCounts integrate(Dynamics dynamics, Tally tally, const Start& start,
                     const std::vector<double>& times, const SimulationOptions& options,
                     const Output& output) {
  Solver<Dynamics, Tally> solver(std::move(dynamics), std::move(tally), options, start,
                                 times.front(), times.back());
  solver.apply_events();
  for (Index row = 0; row < std::ssize(times); ++row) {
    solver.advance_to(at(times, row));
    output(row, solver);
  }
  return solver.steps();
}

}  // namespace detail

/// Integrates a model or a Scenario from `start` at `times[0]`, and reports at each of `times`.
///
/// No value is negative: a step that would give one is taken again, shorter. Throws, naming the
/// time and the cause, if the solution cannot be continued.
template <Simulable S>
Trajectory<ModelOf<S>> simulate(const S& subject, const State<ModelOf<S>>& start,
                                const std::vector<double>& times,
                                const SimulationOptions& options = {}) {
  using M = ModelOf<S>;
  using Tally = detail::IncidenceTally<M>;
  constexpr detail::Index n = detail::compartment_count<M>;
  detail::require_model(detail::model_of(subject));
  detail::require_run<M>(start, times, options);
  const auto rows = std::ssize(times);
  detail::require_memory("the trajectory", static_cast<double>(rows) * (2 * n + 1),
                         options.max_bytes);
  Trajectory<M> path{times, StateTable<M>(rows, n), StateTable<M>(rows, n), {}};
  path.steps =
      detail::integrate(detail::DynamicsOf<S>(subject), Tally{}, start, times, options,
                        [&](detail::Index row, auto& solver) {
                          for (detail::Index i = 0; i < n; ++i) {
                            const bool counted = detail::at(M::compartments, i).role == infected;
                            path.states(row, i) = solver.state()[i];
                            path.incidence(row, i) = counted ? solver.take(Tally::slots[i]) : 0.0;
                          }
                        });
  return path;
}

}  // namespace malaria
