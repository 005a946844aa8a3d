// What a fitted model expects its data to be, for one draw of its values.
#pragma once

#include "command/subject.hpp"

namespace command {

/// The expected value of each period: the reported total of the flow over it, or the observed
/// quantity at its end. `plan` has the saved model, and whatever is added to it.
inline std::vector<double> expected_values(Plan plan, const FitRecord& record,
                                           const FitRecord::Draw& draw,
                                           const std::vector<malaria::Interval>& periods,
                                           const malaria::SimulationOptions& options) {
  for (const auto& [name, value] : draw.parameters) plan.model.set(name, value);
  Eigen::VectorXd start = plan.model.start();
  for (const auto& [name, amount] : draw.start) start[plan.model.index(name)] = amount;
  std::set<double> ends{record.start_time};
  for (const malaria::Interval& period : periods) ends.insert({period.lower, period.upper});
  const std::vector<double> times(ends.begin(), ends.end());
  const bool is_flow = record.observed.empty();
  const Eigen::VectorXd values =
      is_flow
          ? malaria::outcome(plan, start, times, malaria::Flow::cases(record.flow), options)
          : malaria::observe(plan, malaria::simulate(plan, start, times, options), record.observed);
  const auto place = [&](double t) {
    return std::lower_bound(times.begin(), times.end(), t) - times.begin();
  };
  std::vector<double> expected;
  expected.reserve(periods.size());
  for (const auto& [first, last] : periods) {
    const double amount = is_flow
                              ? values.segment(place(first) + 1, place(last) - place(first)).sum()
                              : values[place(last)];
    expected.push_back(amount * draw.reporting * (record.population > 0 ? record.population : 1.0));
  }
  return expected;
}

}  // namespace command
