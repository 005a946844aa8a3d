// Values over time, such as weekly case counts.
#pragma once

#include "malaria/core/detail/calendar.hpp"
#include "malaria/numerics/interval.hpp"

#include <algorithm>
#include <string>
#include <vector>

namespace malaria {

/// Values at increasing times, with what is known of their calendar. `read_series` gives one, and a
/// fit takes one.
struct Series {
  /// One time for each value. From a file of dates, they are days since `start_date`.
  std::vector<double> times{};
  /// The counts or measurements, none of them missing.
  std::vector<double> values{};
  /// The times of rows whose value is missing. They are in neither list above.
  std::vector<double> missing_times{};
  /// The date of time 0, as 2013-01-02; empty if the times were plain numbers.
  std::string start_date{};
  /// How long each row's reporting period is, or 0 if that is not known.
  double interval = 0;
  /// If the periods are calendar months, quarters or years: how many months each has. `interval`
  /// is then their mean length.
  int months = 0;
  /// How a file was read: its columns, calendar and interval, and what was left out.
  std::string understood{};
  /// The header of the values, or what else they are.
  std::string name{};
  /// The unit of the times: "day" for dates, "week", "month", "quarter" or "year" for plain numbers
  /// under such a header, and otherwise empty.
  std::string time_unit{};
  /// Whether the file dates each period by its last day. Fit such counts with Dated::end.
  bool ends_period = false;
  /// With the option total_of_reported: for each value, the fraction of its rows that had one.
  std::vector<double> reported{};
  /// Whether the file names whole periods, as 2021-04 and 2021-W14 do, and not days or instants.
  bool names_periods = false;
};

namespace detail {

/// The reporting period of the row at a time. If its length is not known, that is the time alone.
inline Interval period_at(const Series& series, double time) {
  const std::optional<double> origin = from_iso_date(series.start_date);
  // A period that ends on a date takes in the whole of that day.
  const double edge = series.ends_period && origin && series.interval > 0 ? time + 1 : time;
  const int side = series.ends_period ? -1 : 1;
  double other = edge + side * series.interval;
  if (origin && series.months > 0 && std::abs(time) < 1e6)
    other = edge + month_start(*origin + edge, side * series.months) - month_start(*origin + edge);
  return {std::min(edge, other), std::max(edge, other)};
}

}  // namespace detail
}  // namespace malaria
