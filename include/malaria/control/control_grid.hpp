// Discretises controls: each becomes a finite number of values, at the knots of a time grid.
#pragma once

#include "malaria/simulation/cost.hpp"

namespace malaria::detail {

struct ControlSpec {
  std::string name;
  Indices parameters;
  Interval bounds;
  /// 0 for a control that is linear between its knots.
  double every;
};

struct LimitSpec {
  Index functional;
  double bound;
};

/// A ControlProblem, independent of the type of its model.
struct ControlTask {
  Vector start;
  double from;
  double until;
  List<ControlSpec> controls{};
  /// The running cost, the end cost, then those of the limits.
  List<CostFunctional> functionals{{}, {{}, true}};
  List<LimitSpec> limits{};
};

/// The values of all controls lie in one vector, each as a fraction of the way from its lower bound
/// to its upper one.
class ControlGrid {
 public:
  List<List<double>> knots;
  Indices first{0};  // where each control's values begin

  ControlGrid(const ControlTask& task, Index intervals) : task_(&task) {
    for (const ControlSpec& control : task.controls) {
      const double step = control.every > 0
                              ? control.every
                              : (task.until - task.from) / static_cast<double>(intervals);
      knots.emplace_back(time_grid(task.from, task.until, step));
      if (control.every > 0) knots.back().pop_back();
      first.push_back(first.back() + knots.back().size());
    }
  }

  Index size() const { return first.back(); }

  /// Where to interpolate a control: between the value at `index` and the one after.
  struct Place {
    Index index;
    double origin;
    double rate;  // 0 for a control that is constant there
  };

  /// The Place of control c for the times from t to its next knot.
  Place place(Index c, double t) const {
    const List<double>& own = knots[c];
    const bool is_linear = task_->controls[c].every == 0;
    const Index k = std::clamp<Index>(std::upper_bound(own.begin(), own.end(), t) - own.begin() - 1,
                                      0, own.size() - (is_linear ? 2 : 1));
    return {first[c] + k, own[k], is_linear ? 1 / (own[k + 1] - own[k]) : 0.0};
  }

  static double fraction_at(const Place& place, const Vector& fractions, double t) {
    return place.rate == 0
               ? fractions[place.index]
               : fractions[place.index] + place.rate * (t - place.origin) *
                                              (fractions[place.index + 1] - fractions[place.index]);
  }

  double value(Index c, double fraction) const {
    return std::lerp(task_->controls[c].bounds.lower, task_->controls[c].bounds.upper,
                     std::clamp(fraction, 0.0, 1.0));
  }

  /// The vector that has `fraction(control, time)` at every knot.
  template <class Fraction>
  Vector sampled(const Fraction& fraction) const {
    Vector fractions(size());
    for (Index c = 0; c < knots.size(); ++c) {
      for (Index k = 0; k < knots[c].size(); ++k)
        fractions[first[c] + k] = fraction(c, knots[c][k]);
    }
    return fractions;
  }

  /// Adds the controls to a schedule. Their last values hold after the end.
  void write(const Vector& fractions, Schedule& schedule) const {
    for (Index c = 0; c < knots.size(); ++c) {
      Driver table{knots[c]};
      for (Index k = first[c]; k < first[c + 1]; ++k)
        table.values.push_back(value(c, fractions[k]));
      for (const Index p : task_->controls[c].parameters) {
        if (task_->controls[c].every > 0) {
          for (Index k = 0; k < knots[c].size(); ++k)
            Schedule::insert(schedule.settings, {knots[c][k], p, at(table.values, k)});
        } else {
          Schedule::insert(schedule.settings, {task_->from, p, 1});
          schedule.effects.emplace_back(p, TableEffect{table, task_->from});
        }
      }
    }
  }

 private:
  const ControlTask* task_;
};

}  // namespace malaria::detail
