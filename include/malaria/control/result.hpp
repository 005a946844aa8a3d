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
  /// The number of first guesses for the controls, since an optimum may be only local.
  int starts = 4;
  /// The seed of the random ones among them.
  std::uint64_t seed = 1;
  /// The number of intervals of the first time grid, on which the starts are tried.
  int intervals = 32;
  /// The number of intervals of the finest time grid.
  int max_intervals = 8192;
  /// The most runs of the model that the whole search may take.
  std::int64_t max_runs = 100'000;
  /// How each run is integrated.
  SimulationOptions solver{.rtol = 1e-10, .atol = 1e-10, .max_steps = 1'000'000};
};

/// One term of the cost.
struct CostPart {
  /// What the term is the cost of.
  std::string name;
  /// Its contribution to the total, after discounting.
  double value = 0;
};

/// How a limit came out: a budget, or a condition at the end.
struct LimitResult {
  /// What is limited.
  std::string name;
  /// Its value under the controls that were found.
  double value = 0;
  /// The bound that it had to keep.
  double bound = 0;
  /// Whether it keeps the bound, to the tolerance.
  bool met = false;
  /// How much the cost would fall per unit by which the bound rose.
  double shadow_price = 0;
};

/// The part of an optimum that does not depend on the model's type. The optimum is a local one.
struct ControlSummary {
  /// If false, the rest is only the best that was found, and `warnings` says why.
  bool converged = false;
  /// The total cost under the controls that were found.
  double cost = 0;
  /// The terms that add up to that cost.
  std::vector<CostPart> parts{};
  /// Each budget and each condition at the end.
  std::vector<LimitResult> limits{};
  /// Each control, by its name. It is linear between its times, or if it has an `interval`,
  /// constant from each time to the next.
  std::map<std::string, Series> controls{};
  /// A first-order measure of optimality: the fraction of the cost that one more step of projected
  /// gradient descent is predicted to save. It is 0 at an exact optimum.
  double optimality = 0;
  /// The fraction by which the cost changed when the time grid was last halved.
  double grid_change = 0;
  /// How many first guesses were tried.
  int starts = 0;
  /// How many of them reached the lowest cost.
  int agreeing_starts = 0;
  /// Reasons to doubt the result, as whole sentences.
  std::vector<std::string> warnings{};
};

/// The result of `optimal_control`.
template <class M>
struct OptimalControl : ControlSummary {
  /// The problem's scenario with the controls added, ready to simulate. Their last values hold
  /// after the end.
  Scenario<M> scenario;
  /// The run under those controls.
  Trajectory<M> path;
};

}  // namespace malaria
