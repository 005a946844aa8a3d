// RunCalendar: converts between the times of a run and dates.
#pragma once

#include <optional>
#include <string>

#include "malaria/core/detail/calendar.hpp"

namespace malaria {

/// The calendar of a run. If it has a start date, times are days since then.
struct RunCalendar {
  /// The date of time 0, as 2021-06-01; empty if times are plain numbers.
  std::string start_date{};

  /// Whether there is a start date.
  bool has_dates() const { return !start_date.empty(); }

  /// A time in days since 1970-01-01, as a figure's axis may need it.
  double day_of(double time) const { return detail::from_iso_date(start_date).value_or(0) + time; }

  /// A time as its reader would give it: a date, or else a number.
  std::string label(double time) const {
    constexpr double most_days = 3e5;
    if (!has_dates() || !(std::abs(time) < most_days)) return detail::format_number(time, 10);
    return detail::iso_date(day_of(time));
  }

  /// The time of a date that is written as 2021-06-01 or 2021-06. There is none for other text, or
  /// for a date that does not exist. Without a start date, time 0 is 1970-01-01.
  std::optional<double> time_of(const std::string& date) const {
    const bool lacks_day = date.size() == 7;
    const std::optional<double> day = detail::from_iso_date(lacks_day ? date + "-01" : date);
    return day ? std::optional(*day - day_of(0)) : std::nullopt;
  }
};

}  // namespace malaria
