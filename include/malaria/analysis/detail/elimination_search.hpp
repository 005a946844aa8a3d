// Finds the elimination threshold: the value of one parameter at which the last endemic state
// disappears.
#pragma once

#include "malaria/analysis/detail/derivatives.hpp"
#include "malaria/analysis/detail/diagram.hpp"
#include "malaria/analysis/elimination.hpp"

namespace malaria::detail {

/// A wide range of a parameter about one value, within its domain.
inline Axis axis_about(const System& system, Index parameter, double centre) {
  const Domain domain = system.model().parameters[parameter].domain;
  const double size = centre == 0 ? 1.0 : std::abs(centre);
  Axis axis{parameter, size / runaway_factor, size * runaway_factor};
  if (domain == real || centre == 0) axis = {parameter, centre - 100 * size, centre + 100 * size};
  return {parameter, maximum(axis.lower, bounds(domain).lower),
          minimum(axis.upper, bounds(domain).upper)};
}

/// The values of the parameter that the branches through the endemic states at `value` reach. The
/// range is empty if there is no such state.
inline Interval endemic_range(const System& system, const Axis& axis, double value) {
  Interval range{infinity, -infinity};
  for (const Vector& seed : find_endemic(system.with(axis.parameter, value)).states) {
    for (const Curve& curve : complete_branch(system, axis, {value, seed})) {
      for (const List<Curve::Point>& half : curve.halves) {
        for (const Curve::Point& point : half) {
          const double reached = curve.equilibrium(point).parameter;
          range = {minimum(range.lower, reached), maximum(range.upper, reached)};
        }
      }
    }
  }
  return range;
}

inline double elimination_past_threshold(const System& system, Index parameter, double critical) {
  const System threshold = system.with(parameter, critical);
  const bool must_fall = log_r0_derivatives(threshold, Invasion(threshold), {parameter})[0] > 0;
  const Axis axis = axis_about(system, parameter, critical);
  // Any branch that reaches below R0 = 1 has states just below it.
  const double nudge = same_parameter * (critical == 0 ? 1.0 : std::abs(critical));
  const Interval range = endemic_range(
      system, axis, std::clamp(critical + (must_fall ? -nudge : nudge), axis.lower, axis.upper));
  const double farthest =
      must_fall ? minimum(range.lower, critical) : maximum(range.upper, critical);
  if (farthest != critical && (farthest <= axis.lower || farthest >= axis.upper)) {
    system.model().fail("no admissible value of ", system.model().parameters[parameter].name,
                        " eliminates infection: R0 = 1 at ", critical,
                        ", but an endemic equilibrium remains at ", farthest);
  }
  return farthest;
}

/// Where R0 is below 1 whatever the parameter is, the nearest value at which the endemic states
/// end. They are looked for at its own value, and then ever further from it.
inline std::optional<double> elimination_at_fold(const System& system, Index parameter) {
  const double own = system.parameter(parameter);
  const Axis axis = axis_about(system, parameter, own);
  const double size = own == 0 ? 1.0 : own;
  for (const double factor : {own / size, 10.0, 0.1, 1e3, 1e-3, 1e6, 1e-6}) {
    const Interval range =
        endemic_range(system, axis, std::clamp(factor * size, axis.lower, axis.upper));
    if (range.lower > range.upper) continue;
    const double margin = same_parameter * axis.unit(axis.lower);
    const double lower = range.lower > axis.lower + margin ? range.lower : -infinity;
    const double upper = range.upper < axis.upper ? range.upper : infinity;
    if (lower == -infinity && upper == infinity) return std::nullopt;
    return std::abs(own - lower) < std::abs(upper - own) ? lower : upper;
  }
  return std::nullopt;
}

template <class>
double find_elimination(const System& system, Index parameter) {
  const UntrappedArithmetic untrapped;
  double critical = 0;
  try {
    critical = find_critical(system, parameter);
  } catch (const Error&) {
    const std::optional<double> fold =
        Invasion(system).r0 < 1 ? elimination_at_fold(system, parameter) : std::nullopt;
    if (!fold) throw;
    return *fold;
  }
  return elimination_past_threshold(system, parameter, critical);
}

}  // namespace malaria::detail
