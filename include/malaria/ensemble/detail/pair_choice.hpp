// Chooses the Runge-Kutta pair for members on lanes.
#pragma once

#include "malaria/ensemble/detail/job.hpp"

namespace malaria::detail {

/// Each pair estimates the error of its lower order, and advances by its higher one. Verner's
/// estimate overstates the error of the result about ten times more than Tsitouras's does. With
/// this factor on its tolerances, a member is still at least as accurate whichever pair runs it.
inline constexpr double verner_allowance = 5;

/// Verner's 7(6) pair pays where accuracy sets the steps and nothing cuts them short: at a tight
/// tolerance, in smooth flows, with few events, and with few outputs, since it must land on each.
/// The members' schedules have one form.
inline bool high_order_pays(const Job& job, const Indices& members) {
  constexpr double loosest_rtol = 3e-8;
  constexpr double most_stops = 6;
  const RecordedModel& recorded = *job.recorded;
  const auto stops_often = [&](Index member) {
    const double events = job.schedule(member).count_events(job.times.front(), job.times.back());
    return events + static_cast<double>(job.times.size()) > most_stops;
  };
  return job.options.method == Method::automatic && job.options.rtol <= loosest_rtol &&
         job.options.max_step == infinity && !recorded.is_large() && !recorded.has_kinks &&
         !may_have_pulses(recorded, job.schedule(members[0])) &&
         std::none_of(members.begin(), members.end(), stops_often);
}

}  // namespace malaria::detail
