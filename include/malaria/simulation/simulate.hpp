// simulate: the trajectory of a model or a scenario.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "malaria/simulation/detail/run.hpp"
#include "malaria/simulation/step_counts.hpp"

namespace malaria {

namespace detail {

/// What a trajectory came from, for its names and observed quantities.
struct Origin {
  System system;
  Schedule schedule;
  Vector start;
};

/// Null for a struct that observes nothing, whose type says all.
template <class S>
std::shared_ptr<const Origin> origin_of(const S& subject, const RecordedModelPtr& recorded,
                                        const State<ModelOf<S>>& start, double from) {
  if (!is_dynamic<ModelOf<S>> && recorded->observed.empty()) return nullptr;
  return std::make_shared<const Origin>(
      Origin{scheduled_model_of(subject, recorded, start_at_zero(start.data(), from)).system(),
             schedule_of(subject), start});
}

template <class S>
std::shared_ptr<const Origin> origin_of(const S& subject, const State<ModelOf<S>>& start,
                                        double from) {
  return origin_of(subject, recording_of(model_of(subject)), start, from);
}

}  // namespace detail

/// A row per time and a column per compartment: `table(2, M::I_h)`.
template <class M>
using StateTable = Eigen::Matrix<double, Eigen::Dynamic, detail::static_size<M>,
                                 detail::static_size<M> == 1 ? Eigen::ColMajor : Eigen::RowMajor>;

/// The result of `simulate`.
template <class M>
struct Trajectory {
  /// The output times.
  std::vector<double> times;
  /// The state at each of them.
  StateTable<M> states;
  /// New infections into each compartment between the previous time and this one; 0 in row 0.
  StateTable<M> incidence;
  /// The work that the run took.
  StepCounts steps;
  /// For the library: the names, and what is observed.
  std::shared_ptr<const detail::Origin> origin{};

  /// The state at the last time, from which another run can start.
  State<M> final_state() const { return states.row(states.rows() - 1).transpose(); }
};

/// Integrates a model or a Scenario from the state `start` at `times[0]`, and returns the state and
/// the incidence at each of `times`, which must increase.
///
///     using M = malaria::RossMacdonald<>;
///     const auto path = malaria::simulate(M{}, {0.01, 0}, malaria::time_grid(0, 365, 7));
///     const double last = path.final_state()[M::I_h];
///
/// The step size is adaptive, and by default a stiff method takes over where it is cheaper. No
/// compartment becomes negative: a step that would make one so is taken again, shorter.
///
/// Throws Error if a parameter, the start, the times or an option is invalid. It also throws,
/// naming the time and the cause, if the solution cannot be continued or `max_steps` is used up.
template <Simulable S>
Trajectory<ModelOf<S>> simulate(const S& subject, const StateArgument<ModelOf<S>>& start,
                                const std::vector<double>& times,
                                const SimulationOptions& options = {}) {
  using M = ModelOf<S>;
  const detail::Description& model = detail::describe(detail::model_of(subject));
  const detail::Index n = model.size();
  const detail::RecordedModelPtr recorded = detail::require_model(detail::model_of(subject));
  detail::require_run(model, start, times, options);
  const auto rows = std::ssize(times);
  detail::require_memory("the trajectory", static_cast<double>(rows * (2 * n + 1)),
                         options.max_bytes);
  Trajectory<M> path{times,
                     StateTable<M>(rows, n),
                     StateTable<M>::Zero(rows, n),
                     {},
                     detail::origin_of(subject, recorded, start, times[0])};
  const detail::FlowQuadratures quadratures = detail::incidence_quadratures(*recorded);
  path.steps =
      detail::run<false>(subject, recorded, {start.data(), times, options, quadratures},
                         {path.states.data(), path.incidence.data(), n, quadratures.targets});
  return path;
}

}  // namespace malaria
