// The search for optimal controls, by direct single shooting. NLopt's L-BFGS minimises an augmented
// Lagrangian within the controls' bounds, on ever finer time grids.
#pragma once

#include <nlopt.hpp>

#include "malaria/control/adjoint_run.hpp"
#include "malaria/control/result.hpp"
#include "malaria/numerics/random.hpp"

namespace malaria::detail {

/// Controls on one grid, and how good they are.
struct ControlPoint {
  Vector fractions;
  Vector multipliers;  // the Lagrange multiplier of each limit, in cost per unit of the limit
  Vector totals{};     // the value of each cost functional
  double size = 0;     // the sum of the absolute terms of the cost
  double excess = 0;   // the largest relative violation of a limit
  double optimality = infinity;

  double cost() const { return totals[0] + totals[1]; }
};

/// Minimises the cost over the controls' values on one time grid.
template <class Use = OnUse>
class GridSearch {
 public:
  GridSearch(const CostQuadratures& costs, const ControlTask& task, const ControlGrid& grid,
             const ControlOptions& options, std::int64_t& runs_left)
      : costs_(costs),
        task_(task),
        options_(options),
        run_(costs, task, grid, options.solver),
        runs_left_(runs_left),
        units_(task.limits.size()),
        knots_(static_cast<double>(grid.size()) / static_cast<double>(task.controls.size())) {}

  /// Runs the model at a point, and fills in its totals and its excess.
  ControlPoint assessed(ControlPoint point) {
    measure(point, run_.run(point.fractions));
    for (Index k = 0; k < units_.size(); ++k) {
      const LimitSpec& limit = task_.limits[k];
      units_[k] = limit.bound != 0 ? std::abs(limit.bound)
                                   : maximum(std::abs(point.totals[limit.functional]), 1e-3);
    }
    point.excess = units_.size() > 0 ? maximum(gaps_of(point.totals).maxCoeff(), 0.0) : 0.0;
    return point;
  }

  /// Minimises from this point, by the method of multipliers. The outer loop is our own, since
  /// NLopt's does not give out the multipliers, which are the shadow prices.
  ControlPoint from(ControlPoint point) {
    point = assessed(std::move(point));
    const double least_size = point.size > 0 ? 1e-9 * point.size : 1.0;
    double before = infinity;
    penalty_ = 30;
    for (int round = 0; round < 40 && penalty_ < 1e10 && runs_left_ > 0; ++round) {
      size_ = maximum(point.size, least_size);
      multipliers_ = point.multipliers.cwiseProduct(units_) / size_;
      descend(point.fractions);
      Vector gradient;
      measure(point, lagrangian(point.fractions, gradient).second);
      point.size = maximum(point.size, least_size);
      const Vector gaps = gaps_of(point.totals);
      const Vector next = (multipliers_ + penalty_ * gaps).cwiseMax(0.0);
      point.multipliers = size_ * next.cwiseQuotient(units_);
      point.excess = gaps.size() > 0 ? maximum(gaps.maxCoeff(), 0.0) : 0.0;
      gradient *= size_ / point.size;
      point.optimality =
          gradient.dot(point.fractions -
                       (point.fractions - knots_ * gradient).cwiseMax(0.0).cwiseMin(1.0)) +
          next.dot(gaps.cwiseAbs());
      const double distance = largest(next - multipliers_) / penalty_;
      if (distance < options_.tolerance / 10 &&
          (point.optimality < options_.tolerance / 10 || ++retries_ % 4 == 0))
        break;
      if (distance > options_.tolerance / 10 && distance > before / 4) penalty_ *= 8;
      before = distance;
    }
    return point;
  }

 private:
  void measure(ControlPoint& point, const Vector& terms) const {
    point.totals = totals_of(costs_, terms, task_.functionals.size());
    point.size = totals_of(costs_, terms.cwiseAbs(), task_.functionals.size()).head(2).sum();
  }

  /// By how much each limit is exceeded, relative to its size.
  Vector gaps_of(const Vector& totals) const {
    Vector gaps(units_.size());
    for (Index k = 0; k < gaps.size(); ++k)
      gaps[k] = (totals[task_.limits[k].functional] - task_.limits[k].bound) / units_[k];
    return gaps;
  }

  /// The augmented Lagrangian and the terms of the costs. Also computes the gradient.
  std::pair<double, Vector> lagrangian(const Vector& fractions, Vector& gradient) {
    --runs_left_;
    const Vector terms = run_.run(fractions);
    const Vector totals = totals_of(costs_, terms, task_.functionals.size());
    const Vector pressure = (multipliers_ + penalty_ * gaps_of(totals)).cwiseMax(0.0);
    Vector weights(terms.size());
    for (Index k = 0; k < weights.size(); ++k) {
      const Index limit = costs_.functionals[k] - 2;
      weights[k] = limit < 0 ? 1 / size_ : pressure[limit] / units_[limit];
    }
    gradient = run_.gradient(weights);
    return {(totals[0] + totals[1]) / size_ +
                (pressure.squaredNorm() - multipliers_.squaredNorm()) / (2 * penalty_),
            terms};
  }

  static double objective(unsigned count, const double* x, double* derivatives, void* self) {
    auto& search = *static_cast<GridSearch*>(self);
    const Vector fractions = Eigen::Map<const Vector>(x, count);
    Vector gradient = Vector::Zero(count);
    double value = search.least_ + 1e3;
    try {
      value = search.lagrangian(fractions, gradient).first;
    } catch (const Error&) {
      // The line search backs away from controls under which the model cannot be run.
    }
    if (value < search.least_) {
      search.least_ = value;
      search.best_ = fractions;
    }
    if (derivatives != nullptr) Eigen::Map<Vector>(derivatives, count) = search.knots_ * gradient;
    return search.knots_ * value;
  }

  void descend(Vector& fractions) {
    nlopt::opt optimiser(nlopt::LD_LBFGS, static_cast<unsigned>(fractions.size()));
    optimiser.set_lower_bounds(0.0);
    optimiser.set_upper_bounds(1.0);
    optimiser.set_min_objective(&objective, this);
    optimiser.set_ftol_abs(1e-8 * options_.tolerance * knots_);
    optimiser.set_vector_storage(20);
    optimiser.set_maxeval(static_cast<int>(std::min<std::int64_t>(runs_left_, 2000)));
    std::vector<double> x(fractions.begin(), fractions.end());
    best_ = fractions;
    least_ = infinity;
    try {
      double value = 0;
      optimiser.optimize(x, value);
    } catch (const std::runtime_error&) {
      // NLopt gives up where rounding hides its progress. The best point is judged by its gradient.
    }
    fractions = best_.cwiseMax(0.0).cwiseMin(1.0);
  }

  const CostQuadratures& costs_;
  const ControlTask& task_;
  const ControlOptions& options_;
  AdjointRun<Use> run_;
  std::int64_t& runs_left_;
  Vector units_;
  // The number of knots per control. The objective is scaled by it, so that gradients do not shrink
  // as the grid is refined.
  double knots_;
  double size_ = 1;
  double penalty_ = 0;
  Vector multipliers_;
  Vector best_;
  double least_ = infinity;
  int retries_ = 0;
};

template <class Use = OnUse>
class ControlSearch {
 public:
  ControlSummary summary;
  Schedule schedule;

  ControlSearch(const ScheduledModel& scheduled, const ControlTask& task,
                const ControlOptions& options)
      : schedule(*scheduled.schedule),
        task_(task),
        options_(options),
        costs_(add_cost_quadratures<Use>(scheduled, task.functionals, task.from)),
        runs_left_(options.max_runs),
        grid_(task, options.intervals) {
    ControlPoint best = best_start(scheduled);
    const bool refines = std::any_of(task.controls.begin(), task.controls.end(),
                                     [](const ControlSpec& control) { return control.every == 0; });
    summary.grid_change = refines ? 1 : 0;
    for (Index intervals = 2L * options.intervals;
         intervals <= options.max_intervals && summary.grid_change > options.tolerance &&
         runs_left_ > 0;
         intervals *= 2) {
      const ControlGrid coarse = std::exchange(grid_, ControlGrid(task, intervals));
      const auto fraction = [&](Index c, double t) {
        return std::clamp(ControlGrid::fraction_at(coarse.place(c, t), best.fractions, t), 0.0,
                          1.0);
      };
      const ControlPoint before = std::exchange(
          best, search().from({grid_.sampled(fraction),
                               is_feasible(best) ? best.multipliers : 0 * best.multipliers}));
      summary.grid_change = std::abs(best.cost() - before.cost()) / best.size;
      if (!is_feasible(best) && best.excess > before.excess / 2) break;
    }
    if (!is_feasible(best)) fall_back_to_constant(scheduled, best);
    grid_.write(best.fractions, schedule);
    describe(best);
    judge(best);
  }

 private:
  GridSearch<Use> search() { return {costs_, task_, grid_, options_, runs_left_}; }
  bool is_feasible(const ControlPoint& point) const { return point.excess <= options_.tolerance; }

  /// Where the model's own value of a control lies between its bounds.
  static double own_fraction(const ScheduledModel& scheduled, const ControlSpec& control) {
    const auto [lower, upper] = control.bounds;
    return std::clamp((scheduled.values[control.parameters[0]] - lower) / (upper - lower), 0.0,
                      1.0);
  }

  /// A search that ends outside the limits does not show that they cannot be kept. If constant
  /// controls keep them, the search goes on from the cheapest, or else gives those.
  void fall_back_to_constant(const ScheduledModel& scheduled, ControlPoint& best) {
    for (const double level : {0.0, 1.0, -1.0}) {
      const auto fraction = [&](Index c, double /*t*/) {
        return level < 0 ? own_fraction(scheduled, task_.controls[c]) : level;
      };
      try {
        const ControlPoint point =
            search().assessed({grid_.sampled(fraction), Vector::Zero(task_.limits.size())});
        if (is_feasible(point) && (!is_feasible(best) || point.cost() < best.cost())) best = point;
      } catch (const Error&) {
        // The model cannot be run under these controls.
      }
    }
    if (!is_feasible(best)) return;
    summary.agreeing_starts = 0;
    const ControlPoint improved = search().from(best);
    const bool is_better = is_feasible(improved) && improved.cost() < best.cost();
    if (is_better) best = improved;
    summary.warnings.push_back(text("The search did not converge. These controls ",
                                    is_better ? "" : "are constant and ",
                                    "keep the limits, but better ones may exist."));
  }

  /// Searches from several starts and returns the best result. The starts are the middle of the
  /// bounds, the model's own values, the upper bounds, and then random straight lines.
  ControlPoint best_start(const ScheduledModel& scheduled) {
    Random random(options_.seed);
    List<ControlPoint> found;
    std::string problem;
    GridSearch<Use> on_grid = search();
    for (; summary.starts < options_.starts && runs_left_ > 0; ++summary.starts) {
      List<Interval> ends;
      for (const ControlSpec& control : task_.controls) {
        const double level = summary.starts == 0
                                 ? 0.5
                                 : (summary.starts == 1 ? own_fraction(scheduled, control) : 1.0);
        ends.push_back(summary.starts < 3 ? Interval{level, level}
                                          : Interval{random.uniform(), random.uniform()});
      }
      const auto fraction = [&](Index c, double t) {
        return std::lerp(ends[c].lower, ends[c].upper,
                         (t - task_.from) / (task_.until - task_.from));
      };
      try {
        found.push_back(on_grid.from({grid_.sampled(fraction), Vector::Zero(task_.limits.size())}));
      } catch (const Error& error) {
        problem = error.what();
      }
    }
    if (found.empty()) fail(problem);
    const auto rank = [&](const ControlPoint& point) {
      return std::pair(is_feasible(point) ? 0.0 : point.excess, point.cost());
    };
    const ControlPoint& best =
        *std::min_element(found.begin(), found.end(),
                          [&](const auto& a, const auto& b) { return rank(a) < rank(b); });
    for (const ControlPoint& point : found)
      summary.agreeing_starts +=
          is_feasible(point) && point.cost() - best.cost() <= 100 * options_.tolerance * best.size
              ? 1
              : 0;
    return best;
  }

  /// Fills in the summary from a replay by the ordinary solver, which shares no steps with the
  /// search.
  void describe(const ControlPoint& best) {
    CostQuadratures replayed = costs_;
    replayed.scheduled.schedule = &schedule;
    const Vector terms =
        integrate_costs<Use>(replayed, task_.start, task_.from, task_.until, options_.solver);
    const Vector totals = totals_of(costs_, terms, task_.functionals.size());
    summary.cost = totals[0] + totals[1];
    summary.optimality = best.optimality;
    for (Index k = 0; k < task_.limits.size(); ++k) {
      const auto [functional, bound] = task_.limits[k];
      const bool met =
          is_feasible(best) || totals[functional] <= bound + options_.tolerance * std::abs(bound);
      summary.limits.push_back(
          {"", totals[functional], bound, met, is_feasible(best) ? best.multipliers[k] : 0.0});
    }
    for (Index k = 0; k < terms.size(); ++k) {
      if (costs_.functionals[k] < 2) {
        summary.parts.push_back({costs_.labels[k], terms[k]});
      } else {
        std::string& name = at(summary.limits, costs_.functionals[k] - 2).name;
        name += (name.empty() ? "" : " + ") + costs_.labels[k];
      }
    }

    for (Index c = 0; c < task_.controls.size(); ++c) {
      Series& series = summary.controls[task_.controls[c].name] = {
          .times = grid_.knots[c], .interval = task_.controls[c].every};
      for (Index k = grid_.first[c]; k < grid_.first[c + 1]; ++k)
        series.values.push_back(grid_.value(c, best.fractions[k]));
    }
  }

  bool moves_a_switch() const {
    const RecordedModel& recorded = *costs_.scheduled.recorded;
    bool moves = !recorded.switches.empty();
    for (const ControlSpec& control : task_.controls) {
      for (const Index p : control.parameters)
        moves |= recorded.moves_switch[recorded.parameter_node(p)] != 0;
    }
    return moves;
  }

  void judge(const ControlPoint& best) {
    std::vector<std::string>& warnings = summary.warnings;
    for (const LimitResult& limit : summary.limits) {
      if (!limit.met)
        warnings.push_back(text("The search did not converge. No controls were found that keep ",
                                limit.name, " at most ", limit.bound, "; the nearest give ",
                                format_number(limit.value, 6), ". Some may still exist."));
    }
    if (moves_a_switch()) {
      warnings.emplace_back(
          "The controls decide when an if_less switches, and the gradient leaves that out, so "
          "these may not be the best; make the switch smooth, as with tanh.");
    }
    if (runs_left_ <= 0)
      warnings.push_back(text("The search used up max_runs = ", options_.max_runs, "."));
    if (warnings.empty() && !(best.optimality <= options_.tolerance)) {
      warnings.push_back(
          text("The search stalled, although the gradient suggests that the cost could still fall "
               "by a fraction of ",
               format_number(best.optimality, 2),
               "; the costs may have kinks, or the bounds be far too wide."));
    }
    if (warnings.empty() && summary.grid_change > options_.tolerance) {
      warnings.push_back(text("The cost still changes by a fraction of ",
                              format_number(summary.grid_change, 2),
                              " on the finest grid; raise max_intervals or the tolerance."));
    }
    if (std::abs(summary.cost - best.cost()) > options_.tolerance * best.size) {
      warnings.push_back(text("A replay costs ", summary.cost, ", not ", best.cost(),
                              "; lower the solver's tolerances, or set its max_step."));
    }
    summary.converged = warnings.empty();
  }

  const ControlTask& task_;
  const ControlOptions& options_;
  CostQuadratures costs_;
  std::int64_t runs_left_;
  ControlGrid grid_;
};

}  // namespace malaria::detail
