// What a saved fit expects its data to be, for one draw of its values.
#pragma once

#include <set>

#include "malaria/inference/saved_fit.hpp"
#include "malaria/simulation/observe.hpp"
#include "malaria/simulation/outcome.hpp"

namespace malaria::detail {

/// The expected value of each period: the reported total of the flow over it, or the observed
/// quantity at its end. `plan` has the saved model, and whatever is added to it.
template <class Use>
Vector expected_values(Scenario<Later<Use, DynamicModel>> plan, const SavedFit& fit,
                       const FitDraw& draw, const std::vector<Interval>& periods,
                       const SimulationOptions& options) {
  for (const auto& [name, value] : draw.parameters) plan.model.set(name, value);
  Vector start = plan.model.start();
  for (const auto& [name, amount] : draw.start) start[plan.model.index(name)] = amount;
  std::set<double> ends{fit.start_time};
  for (const Interval& period : periods) ends.insert({period.lower, period.upper});
  const std::vector<double> times(ends.begin(), ends.end());
  const bool is_flow = fit.observed.empty();
  const Vector values =
      is_flow
          ? malaria::outcome(plan, start, times, Flow::cases(fit.flow), options)
          : malaria::observe(plan, malaria::simulate(plan, start, times, options), fit.observed);
  const auto place = [&](double t) {
    return std::lower_bound(times.begin(), times.end(), t) - times.begin();
  };
  Vector expected(std::ssize(periods));
  for (Index k = 0; k < expected.size(); ++k) {
    const Index first = place(at(periods, k).lower);
    const Index last = place(at(periods, k).upper);
    const double amount = is_flow ? values.segment(first + 1, last - first).sum() : values[last];
    expected[k] = amount * draw.reporting * (fit.population > 0 ? fit.population : 1.0);
  }
  return expected;
}

}  // namespace malaria::detail
