// The period with which a scenario repeats.
#pragma once

#include "malaria/core/detail/description.hpp"
#include "malaria/simulation/detail/schedule.hpp"

namespace malaria::detail {

inline bool is_multiple(double period, double part) {
  constexpr double whole_cycles = 1e-9;
  const double cycles = period / part;
  return std::abs(cycles - std::round(cycles)) <= whole_cycles * cycles;
}

/// The shortest common period of all seasons, tables and rounds that repeat for ever, or 0 if none
/// does. Imports are left out, since they do not act on R0.
inline double common_period(const Description& model, const Schedule& schedule) {
  List<double> periods;
  for (const Effect& effect : schedule.effects) periods.push_back(effect.period());
  for (const Impulse& impulse : schedule.impulses) {
    if (impulse.from != outside && impulse.rounds.endless())
      periods.push_back(impulse.rounds.repeat.every);
  }
  std::erase(periods, 0.0);
  if (periods.empty()) return 0;
  const double longest = *std::max_element(periods.begin(), periods.end());
  for (int multiple = 1; multiple <= 24; ++multiple) {
    const auto fits = [&](double period) { return is_multiple(multiple * longest, period); };
    if (std::all_of(periods.begin(), periods.end(), fits)) return multiple * longest;
  }
  model.fail("the scenario's seasons and rounds have no short period in common; set ",
             the_option("period"));
}

}  // namespace malaria::detail
