// Finds the elimination threshold: the value of one parameter at which the last endemic state
// disappears.
#pragma once

#include "malaria/analysis/detail/derivatives.hpp"
#include "malaria/analysis/detail/diagram.hpp"
#include "malaria/analysis/elimination.hpp"

namespace malaria::detail {

template <class>
double find_elimination(const System& system, Index parameter) {
  const UntrappedArithmetic untrapped;
  const ParameterInfo& info = system.model().parameters[parameter];
  const double critical = find_critical(system, parameter);
  const System threshold = system.with(parameter, critical);
  const double side =
      log_r0_derivatives(threshold, Invasion(threshold), {parameter})[0] > 0 ? -1 : 1;

  const double size = critical == 0 ? 1.0 : std::abs(critical);
  Axis axis{parameter, size / runaway_factor, size * runaway_factor};
  if (info.domain == real || critical == 0)
    axis = {parameter, critical - 100 * size, critical + 100 * size};
  axis.lower = maximum(axis.lower, bounds(info.domain).lower);
  axis.upper = minimum(axis.upper, bounds(info.domain).upper);

  // Any branch that reaches below R0 = 1 has states just below it.
  const double inside = std::clamp(critical + side * same_parameter * size, axis.lower, axis.upper);
  const System below = system.with(parameter, inside);
  double farthest = critical;
  for (const Vector& seed : find_endemic(below).states) {
    for (const Curve& curve : complete_branch(system, axis, {inside, seed})) {
      for (const List<Curve::Point>& half : curve.halves) {
        for (const Curve::Point& point : half) {
          const double value = curve.equilibrium(point).parameter;
          if (side * value > side * farthest) farthest = value;
        }
      }
    }
  }
  if (farthest != critical && (farthest <= axis.lower || farthest >= axis.upper)) {
    system.model().fail("no admissible value of ", info.name, " eliminates infection: R0 = 1 at ",
                        critical, ", but an endemic equilibrium remains at ", farthest);
  }
  return farthest;
}

}  // namespace malaria::detail
