// Options and results of optimal control, for malaria/control.hpp.
#pragma once

#include <map>

#include "malaria/core/series.hpp"
#include "malaria/simulation/simulate.hpp"

namespace malaria {

/// How `optimal_control` works.
struct ControlOptions {
  /// The time grid is halved until the cost changes by less than this fraction of the size of its
  /// terms. Limits are met to the same relative accuracy.
  double tolerance = 1e-6;
  int starts = 4;
  std::uint64_t seed = 1;
  /// The number of intervals of the first time grid, on which the starts are tried, and of the
  /// finest.
  int intervals = 32;
  int max_intervals = 8192;
  /// The most runs of the model that the whole search may take.
  std::int64_t max_runs = 100'000;
  SimulationOptions solver{.rtol = 1e-10, .atol = 1e-10, .max_steps = 1'000'000};
};

/// One term of the cost.
struct CostPart {
  std::string name;
  double value = 0;
};

/// How a limit came out: a budget, or a condition at the end.
struct LimitResult {
  std::string name;
  double value = 0;
  double bound = 0;
  bool met = false;
  /// How much the cost would fall per unit by which the bound rose.
  double shadow_price = 0;
};

/// The part of an optimum that does not depend on the model's type. The optimum is a local one.
struct ControlSummary {
  /// If false, the rest is only the best that was found, and `warnings` says why.
  bool converged = false;
  double cost = 0;
  std::vector<CostPart> parts{};
  std::vector<LimitResult> limits{};
  /// Each control, by its name. It is linear between its times, or if it has an `interval`,
  /// constant from each time to the next.
  std::map<std::string, Series> controls{};
  /// A first-order measure of optimality: the fraction of the cost that one more step of projected
  /// gradient descent is predicted to save. It is 0 at an exact optimum.
  double optimality = 0;
  /// The fraction by which the cost changed when the time grid was last halved.
  double grid_change = 0;
  int starts = 0;
  int agreeing_starts = 0;
  std::vector<std::string> warnings{};
};

/// The result of `optimal_control`.
template <class M>
struct OptimalControl : ControlSummary {
  /// The problem's scenario with the controls added, ready to simulate. Their last values hold
  /// after the end.
  Scenario<M> scenario;
  Trajectory<M> path;
};

}  // namespace malaria
