// Finds the value of one parameter at which R0 is 1.
#pragma once

#include "malaria/analysis/critical_value.hpp"
#include "malaria/analysis/detail/invasion.hpp"
#include "malaria/numerics/nearest_root.hpp"

namespace malaria::detail {

template <class>
double find_critical(const System& system, Index parameter) {
  const UntrappedArithmetic untrapped;
  const ParameterInfo& info = system.model().parameters[parameter];
  std::string problem;
  const auto excess = [&](double value) -> std::optional<double> {
    try {
      const System changed = system.with(parameter, value);
      changed.require_autonomous();
      return Invasion(changed).r0 - 1;
    } catch (const Error& error) {
      if (problem.empty()) problem = error.what();
      return std::nullopt;
    }
  };
  NearestRoot search(excess, bounds(info.domain).lower, bounds(info.domain).upper, at_threshold);
  if (const std::optional<double> root = search.nearest_to(system.parameter(parameter)))
    return *root;
  // Where the model has no R0 at its own value, that is the reason, whatever other values gave.
  if (!search.closest.value || !excess(system.parameter(parameter))) throw Error(problem);
  system.model().fail(
      "no admissible value of ", info.name, " (", rule(info.domain),
      ") brings R0 to 1; the nearest is R0 = ", format_number(1 + *search.closest.value, 6), " at ",
      format_number(search.closest.place, 6),
      problem.empty() ? "" : text(". At some values there is no R0 (", problem, ')'));
}

}  // namespace malaria::detail
