// The results of the control problem that a model file states, for malaria/control.hpp.
#pragma once

#include "malaria/analysis/frontier.hpp"
#include "malaria/control/result.hpp"

namespace malaria {

/// The result of `stated_control`: the optimum, beside the run without control.
struct ControlComparison {
  /// The optimal controls, their cost, and their scenario.
  OptimalControl<DynamicModel> optimum;
  /// The run under those controls, at the times that were asked for.
  Trajectory<DynamicModel> with{};
  /// The value of each control at those times, in the order of the file.
  std::vector<std::pair<std::string, std::vector<double>>> controls{};
  /// The run without control.
  Trajectory<DynamicModel> without{};
  /// The cost of the run without control.
  double cost_without = 0;
  /// What the controls themselves cost: the integral of the running cost, less what it would be in
  /// the same states without them.
  double cost_of_controls = 0;
  /// The hosts' new infections under control.
  double cases = 0;
  /// How many more there are without control.
  double cases_averted = 0;
};

/// One subset of the controls, optimised. Its `cost` is ControlComparison::cost_of_controls.
struct ControlStrategy : RankedOption {
  /// The cost that was minimised.
  double objective = 0;
  /// Whether the search converged.
  bool converged = true;
  /// The warnings of its optimum, such as that the cases leave out a population.
  std::vector<std::string> warnings{};
};

}  // namespace malaria
