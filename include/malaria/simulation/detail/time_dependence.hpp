// How a model's flows depend on time over a span that may have no end, found from their tape.
//
// Sampling cannot show that flows repeat for ever, since a switch may lie just beyond the samples.
// Here interval bounds decide each switch for the whole span, and show which transients have died
// away in it. What is left must read time only through sines and cosines of straight lines.
#pragma once

#include <numbers>

#include "malaria/core/detail/system.hpp"
#include "malaria/tape/enclosure.hpp"

namespace malaria::detail {

class TimeDependence {
 public:
  /// The periods of the sines and cosines.
  List<double> wave_periods;

  TimeDependence(const System& system, Interval span) {
    const RecordedModel& recorded = system.recorded();
    if (!recorded.uses_time) return;
    for (Index i = 0; i < system.size(); ++i)
      bounds_.push_back({system.model().is_auxiliary(i) ? -infinity : 0.0, infinity});
    for (const double value : system.parameters()) bounds_.push_back({value, value});
    bounds_.push_back(span);
    courses_.resize(bounds_.Base::size());
    courses_.back() = {Form::line, 1};
    for (Index i = bounds_.size(); i < recorded.tape.size(); ++i) {
      const Node& node = recorded.tape[i];
      bounds_.push_back(node.is_operation() ? bounds_of(node, bounds_)
                                            : Interval{node.constant, node.constant});
      courses_.push_back(is_narrow(bounds_.back()) ? Course{} : course_of(node));
    }
    for (const Index rate : recorded.rates) form_ = std::max(form_, courses_[rate].form);
  }

  bool is_constant() const { return form_ == Form::constant; }
  /// Whether the flows are constant, or vary by waves alone.
  bool is_recurrent() const { return form_ <= Form::waves; }

 private:
  /// A line may have waves added to it.
  enum class Form { constant, waves, line, other };

  struct Course {
    Form form = Form::constant;
    double slope = 0;
  };

  /// A transient has died away once it is below the accuracy of a cycle.
  static bool is_narrow(const Interval& range) {
    constexpr double died_away = 1e-11;
    const double width = range.upper - range.lower;
    return width < infinity && width <= died_away * std::abs(range.lower);
  }

  /// The operand that min, max or if_less passes on throughout the span, if there is one.
  std::optional<Index> selected(const Node& node) const {
    const auto& of = node.operands;
    const bool is_less = bounds_[of[0]].upper < bounds_[of[1]].lower;
    if (!is_less && !(bounds_[of[0]].lower >= bounds_[of[1]].upper)) return std::nullopt;
    if (node.op == Op::if_less) return of[is_less ? 2 : 3];
    return of[is_less == (node.op == Op::minimum) ? 0 : 1];
  }

  /// The slope of an operation on a line, or NaN if its result is no line.
  double slope_of(const Node& node) const {
    const auto slope = [&](Index k) { return courses_[node.operands[k]].slope; };
    const auto number = [&](Index k) {
      const Interval& range = bounds_[node.operands[k]];
      return is_narrow(range) ? range.lower : std::nan("");
    };
    if (node.op == Op::add) return slope(0) + slope(1);
    if (node.op == Op::subtract) return slope(0) - slope(1);
    if (node.op == Op::negate) return -slope(0);
    if (node.op == Op::multiply) return slope(0) != 0 ? slope(0) * number(1) : slope(1) * number(0);
    return node.op == Op::divide ? slope(0) / number(1) : std::nan("");
  }

  Course course_of(const Node& node) {
    if (!node.is_operation()) return {};
    if (info_of(node.op).kind == OpKind::selection) {
      if (const std::optional<Index> operand = selected(node)) return courses_[*operand];
    }
    Form highest = Form::constant;
    for (const Index operand : node.operands) highest = std::max(highest, courses_[operand].form);
    if (highest != Form::line) return {highest};
    if (is_wave(node.op) || has_graph(node.op, GraphShape::tangent)) {
      wave_periods.push_back(2 * std::numbers::pi / std::abs(courses_[node.operands[0]].slope));
      return {Form::waves};
    }
    const double slope = slope_of(node);
    if (!std::isfinite(slope)) return {Form::other};
    return {slope == 0 ? Form::waves : Form::line, slope};
  }

  List<Interval> bounds_;
  List<Course> courses_;
  Form form_ = Form::constant;
};

/// A time from which the flows are recurrent: t, or t plus a number of `steps`. With a negative
/// step it is one before which they are. There is none if they never stop changing.
inline std::optional<double> edge_of_recurrence(const System& system, double t, double step) {
  // Further out, rounding of the time would spoil the accuracy of a period.
  constexpr double most_steps = 1e6;
  for (double steps = 0; steps < most_steps; steps = maximum(1, 2 * steps)) {
    const double edge = t + steps * step;
    const Interval span =
        step > 0 ? Interval{edge, infinity} : Interval{-infinity, std::nextafter(edge, -infinity)};
    if (TimeDependence(system, span).is_recurrent()) return edge;
  }
  return std::nullopt;
}

}  // namespace malaria::detail
