// The value of a parameter beyond which no endemic equilibrium is left.
#pragma once

#include "malaria/analysis/continuation.hpp"
#include "malaria/analysis/critical_value.hpp"

namespace malaria {
namespace detail {

inline double find_elimination(const System& system, Index parameter) {
  const ParameterInfo& info = system.model().parameters[parameter];
  const double critical = CriticalSearch(system, parameter).find();
  const System threshold = system.with(parameter, critical);
  const double side = log_r0_slopes(threshold, Invasion(threshold), {parameter})[0] > 0 ? -1 : 1;

  const double size = critical == 0 ? 1.0 : std::abs(critical);
  Axis axis{parameter, 1e-9 * size, 1e9 * size};
  if (info.domain == real || critical == 0)
    axis = {parameter, critical - 100 * size, critical + 100 * size};
  axis.lower = maximum(axis.lower, bounds(info.domain).lower);
  axis.upper = minimum(axis.upper, bounds(info.domain).upper);

  // Any branch that reaches below R0 = 1 has states just below it.
  const double inside = std::clamp(critical + side * 1e-7 * size, axis.lower, axis.upper);
  const System below = system.with(parameter, inside);
  double farthest = critical;
  for (const Vector& seed : EndemicSearch(below).find()) {
    const Curve curve = complete_curve(system, axis, {inside, seed});
    for (const List<Curve::Point>& half : curve.halves) {
      for (const Curve::Point& point : half) {
        const double value = curve.equilibrium(point).parameter;
        if (side * value > side * farthest) farthest = value;
      }
    }
  }
  if (farthest != critical && (farthest <= axis.lower || farthest >= axis.upper)) {
    system.model().fail("no admissible value of ", info.name, " eliminates infection: R0 = 1 at ",
                        critical, ", but an endemic equilibrium remains at ", farthest);
  }
  return farthest;
}

}  // namespace detail

/// How far one parameter must go to leave no endemic equilibrium. That is its critical value,
/// unless endemic states survive below R0 = 1, as with a backward bifurcation; then it is the
/// fold. Throws if no value in its domain will do.
template <detail::Epidemic M>
double elimination_threshold(const M& model, ParameterKey<M> parameter) {
  return detail::find_elimination(detail::autonomous_system(model), parameter.index);
}

}  // namespace malaria
