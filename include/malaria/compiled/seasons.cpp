// Part of malaria::compiled: cycles, starts, calibration and branching processes.
#include "malaria/ensemble/detail/endemic_members.hpp"
#include "malaria/ensemble/detail/seasonal_r0_lanes.hpp"
#include "malaria/stochastic/detail/seasonal_branching.hpp"

namespace malaria::detail {

template double seasonal_number<>(const ScheduledModel& scheduled, double period);
template List<double> seasonal_growth<>(const ScheduledModel& scheduled, double period,
                                        List<double> fractions);
template Vector find_cycle<>(const ScheduledModel& scheduled, const Vector& start, double period);
template Vector find_cycle_before<>(const ScheduledModel& scheduled, const Vector& start,
                                    double period, double t, double rtol);
template double calibrated_value<>(const System& system, const Target& target);
template double calibrated_cycle_value<>(const ScheduledModel& scheduled, const Target& target,
                                         const Survey& survey);
template Vector stable_endemic<>(const System& system);
template Vector endemic_cycle_start<>(const ScheduledModel& scheduled, double period);
template double origin_of_start<>(const ScheduledModel& scheduled, const StartOptions& options);
template Vector start_by_rule<>(const ScheduledModel& scheduled, const StartOptions& options);
template Shortcut<Vector> plan_endemic_starts<>(const ScheduledModel& base,
                                                const StartOptions& options);
template Shortcut<double> plan_seasonal_r0<>(const ScheduledModel& base, double period);
template double extinction_from<>(const System& system, const Vector& start);
template Vector seasonal_extinction<>(const ScheduledModel& scheduled, const Vector& start,
                                      const std::vector<double>& days, double period);

}  // namespace malaria::detail
