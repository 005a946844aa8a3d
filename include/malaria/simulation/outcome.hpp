// Flows summed over reporting intervals: cases, treatments, deaths.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <string>
#include <vector>

#include "malaria/simulation/flow.hpp"
#include "malaria/simulation/simulate.hpp"

namespace malaria {

/// The compartment that the hosts' first infection enters, whose new infections are the usual
/// meaning of cases. The hosts are taken to be the population that recovers. There is none if the
/// model has no infections.
template <Model M>
std::optional<std::string> first_infected_hosts(const M& model) {
  const std::optional<detail::Arc> first =
      detail::first_infection_of_hosts(*detail::recording_of(model));
  if (!first) return std::nullopt;
  return std::string(detail::describe(model).name_of(first->to));
}

/// The numbers of the compartments that a flow leaves and enters. Throws Error if no flow matches.
template <Model M>
std::vector<int> compartments_of(const M& model, const Flow& flow) {
  const detail::RecordedModelPtr recorded = detail::recording_of(model);
  std::vector<int> ends;
  for (const detail::Index k : detail::chosen_flows(flow, *recorded->model, recorded->declared)) {
    for (const detail::Index i : {recorded->declared[k].from, recorded->declared[k].to}) {
      if (i != detail::outside) ends.push_back(static_cast<int>(i));
    }
  }
  return ends;
}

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
