// Works out the length of the reporting period that each row of a series covers.
#pragma once

#include "malaria/core/series.hpp"
#include "malaria/io/detail/tables/dates.hpp"
#include "malaria/numerics/scalar.hpp"

namespace malaria::detail {

/// The shortest gap, if it is a common one and all others are multiples of it; or else 0.
inline double common_step(const List<double>& times, double trusted) {
  double step = infinity;
  for (Index k = 1; k < times.size(); ++k) step = minimum(step, times[k] - times[k - 1]);
  Index shortest = 0;
  for (Index k = 1; k < times.size(); ++k) {
    const double steps = (times[k] - times[k - 1]) / step;
    if (!(std::abs(steps - std::round(steps)) <= 1e-9 * steps)) return 0;
    shortest += steps < 1.5 ? 1 : 0;
  }
  // Weeks that start again each 1 January have one gap of a day or two.
  return step == trusted || (shortest > 0 && 4 * shortest >= times.size() - 1) ? step : 0.0;
}

/// Sets the series' interval as the cells state it, or else as their spacing shows it. `stamps`
/// must be sorted and distinct.
inline void set_interval(Series& series, const List<Stamp>& stamps, bool are_dates) {
  const auto all = [&](const auto& test) {
    return std::all_of(stamps.begin(), stamps.end(), test);
  };
  const Stamp& first = stamps[0];
  if (all([&](const Stamp& s) { return s.days == first.days && s.months == first.months; })) {
    series.months = first.months;
    series.interval = first.days;
  }
  if (series.months == 0 && series.interval == 0) {
    const bool by_month =
        are_dates && (all([&](const Stamp& s) {
                        return civil_date(s.start).day == civil_date(first.start).day &&
                               s.start == std::floor(s.start);
                      }) ||
                      all([](const Stamp& s) { return s.start + 1 == month_start(s.start, 1); }));
    List<double> times;
    for (const Stamp& s : stamps)
      times.push_back(by_month ? 12.0 * civil_date(s.start).year + civil_date(s.start).month
                               : s.start);
    const double step = common_step(times, are_dates ? (by_month ? 1 : 7) : 0);
    if (by_month) series.months = static_cast<int>(step);
    series.interval = step;
  }
  if (series.months > 0) series.interval = series.months * mean_year / 12;
}

inline std::string interval_text(const Series& series, bool in_days) {
  if (series.months > 0) return text(series.months, series.months == 1 ? " month" : " months");
  return series.interval > 0 ? text(series.interval, in_days ? " days" : "") : "irregular";
}

/// The day, week or run of months that holds a day.
inline Stamp period_holding(double day, Calendar calendar, Weeks weeks) {
  if (calendar == Calendar::days) return {std::floor(day), 1};
  if (calendar == Calendar::weeks) return {start_of_week(day, first_weekday(weeks)), 7};
  const int months =
      calendar == Calendar::months
          ? 1
          : (calendar == Calendar::quarters ? 3 : (calendar == Calendar::years ? 12 : 6));
  return {month_start(day, -((civil_date(day).month - 1) % months)), 0, months};
}

}  // namespace malaria::detail
