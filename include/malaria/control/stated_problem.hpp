// The pieces of the control problem that a model file states.
#pragma once

#include "malaria/control/stated_result.hpp"
#include "malaria/core/detail/stated_controls.hpp"
#include "malaria/simulation/cost.hpp"
#include "malaria/simulation/observe.hpp"

namespace malaria::detail {

class StatedProblem {
 public:
  const StatedControls& stated;
  /// The scenario with every control off. That is 0 if its bounds allow, and otherwise its own
  /// value.
  Scenario<DynamicModel> uncontrolled;
  List<Interval> bounds;

  explicit StatedProblem(const Scenario<DynamicModel>& scenario)
      : stated(stated_in(describe(scenario.model))), uncontrolled(scenario) {
    const List<double> values = parameter_values(scenario.model);
    for (const auto& [name, lower, upper] : stated.all) {
      bounds.push_back({lower({values.data()}), upper({values.data()})});
      if (bounds.back().lower <= 0 && bounds.back().upper >= 0) uncontrolled.model.set(name, 0);
    }
  }

  /// The hosts' new infections in a whole run.
  double cases_in(const Trajectory<DynamicModel>& path) const {
    const RecordedModel& recorded = dynamic_recording(uncontrolled.model);
    double total = 0;
    for (const Index i : infection_targets(infections_of_hosts(recorded), recorded.model->size()))
      total += path.incidence.col(i).sum();
    return total;
  }

  /// Hosts are told from vectors by their recovery. Where nobody recovers, only the first of
  /// several infections is counted, and this says so.
  std::optional<std::string> warning_on_cases() const {
    const RecordedModel& recorded = dynamic_recording(uncontrolled.model);
    const Description& model = *recorded.model;
    const auto is_recovery = [&](const Arc& arc) {
      return arc.from != outside && arc.to != outside && model.is_infected(arc.from) &&
             !model.is_infected(arc.to);
    };
    const List<Arc>& arcs = recorded.declared;
    if (std::any_of(arcs.begin(), arcs.end(), is_recovery)) return std::nullopt;
    const Indices counted = infection_targets(infections_of_hosts(recorded), model.size());
    if (counted == infection_targets(arcs, model.size())) return std::nullopt;
    return text("Nobody recovers, so hosts cannot be told from vectors. The cases are the new ",
                "infections in ", model.names_of(counted), " alone.");
  }

  /// The integral of the running cost less its value with the controls off, by the trapezium rule
  /// on a fine run.
  double cost_of_controls(const OptimalControl<DynamicModel>& optimum, const Vector& start,
                          Interval span, const SimulationOptions& options) const {
    constexpr double intervals = 4096;
    const std::vector<double> times =
        time_grid(span.lower, span.upper, (span.upper - span.lower) / intervals);
    const Trajectory<DynamicModel> path = simulate(optimum.scenario, start, times, options);
    const Vector extra =
        observe(optimum.scenario, path, stated.cost) - observe(uncontrolled, path, stated.cost);
    double total = 0;
    for (Index k = 1; k < extra.size(); ++k)
      total += (at(times, k) - at(times, k - 1)) * (extra[k - 1] + extra[k]) / 2;
    return total;
  }

  /// A control is linear between its times.
  static double value_at(const Series& control, double t) {
    const auto after = std::upper_bound(control.times.begin() + 1, control.times.end() - 1, t);
    const Index k = after - control.times.begin();
    const double share = std::clamp((t - after[-1]) / (after[0] - after[-1]), 0.0, 1.0);
    return std::lerp(at(control.values, k - 1), at(control.values, k), share);
  }

 private:
  static const StatedControls& stated_in(const Description& model) {
    if (!model.controls)
      model.fail(
          "the model states no control problem; add the lines control u between 0 and 1, and "
          "minimize COST");
    return *model.controls;
  }
};

}  // namespace malaria::detail
