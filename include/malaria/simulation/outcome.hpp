// Flows summed over reporting intervals: cases, treatments, deaths.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "malaria/simulation/flow.hpp"
#include "malaria/simulation/simulate.hpp"

namespace malaria {

/// Runs a model or a Scenario, and returns the total of a flow between each of `times` and the one
/// before. Entry 0 is 0.
///
///     const Eigen::VectorXd weekly = malaria::outcome(model, start, malaria::time_grid(0, 364, 7),
///                                                     malaria::Flow::infection(M::I_h));
///
/// What a Scenario moves or imports is not a flow of the model, and is not counted. Throws Error as
/// `simulate` does, or if `flow` matches no flow.
template <Simulable S>
Eigen::VectorXd outcome(const S& subject, const StateArgument<ModelOf<S>>& start,
                        const std::vector<double>& times, const Flow& flow,
                        const SimulationOptions& options = {}) {
  const detail::RecordedModelPtr recorded = detail::require_model(detail::model_of(subject));
  detail::require_run(*recorded->model, start, times, options);
  Eigen::VectorXd totals(std::ssize(times));
  detail::run<true>(subject, recorded,
                    {start.data(), times, options, detail::flow_quadrature(*recorded, &flow)},
                    {nullptr, totals.data(), 1, {0}});
  return totals;
}

/// The cases that a campaign averts: the `outcome` under `baseline` minus that under `campaign`,
/// for each interval. `.sum()` gives the total. It is negative where the campaign leaves more
/// cases, as in a rebound. Throws Error as `outcome` does.
template <Simulable Baseline, Simulable Campaign>
requires std::same_as<ModelOf<Baseline>, ModelOf<Campaign>> Eigen::VectorXd averted(
    const Baseline& baseline, const Campaign& campaign,
    const StateArgument<ModelOf<Baseline>>& start, const std::vector<double>& times,
    const Flow& flow, const SimulationOptions& options = {}) {
  return malaria::outcome(baseline, start, times, flow, options) -
         malaria::outcome(campaign, start, times, flow, options);
}

}  // namespace malaria
