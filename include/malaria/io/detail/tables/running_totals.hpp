// Turns a series of running totals into the counts of its periods.
#pragma once

#include "malaria/core/series.hpp"
#include "malaria/io/detail/tables/sheet.hpp"

namespace malaria::detail {

inline bool names_running_total(std::string_view header) {
  return has_word(header,
                  "cumulative cumulated cum cumul cumule cumules cumulees acumulado acumulados "
                  "acumuladas accumulated running ytd");
}

/// A count is known only where the row before it is known and is one period earlier. So the first
/// is missing, since nothing says how long its total took to build up.
inline void take_increases(Series& series, const Sheet& sheet) {
  const std::vector<double> times = std::exchange(series.times, {});
  const std::vector<double> totals = std::exchange(series.values, {});
  const std::vector<double> reported = std::exchange(series.reported, {});
  const std::vector<double> gaps = series.missing_times;
  for (std::size_t k = 0; k < times.size(); ++k) {
    if (k > 0 && totals[k] < totals[k - 1])
      sheet.fail(the_option("cumulative"), " is set, but the total falls from ", totals[k - 1],
                 " to ", totals[k], " at time ", times[k]);
    const auto gap = k == 0 ? gaps.end() : std::upper_bound(gaps.begin(), gaps.end(), times[k - 1]);
    const bool follows = k > 0 && (gap == gaps.end() || *gap > times[k]) &&
                         (series.interval == 0 || times[k] - times[k - 1] < 1.5 * series.interval);
    (follows ? series.times : series.missing_times).push_back(times[k]);
    if (follows) series.values.push_back(totals[k] - totals[k - 1]);
    if (follows && !reported.empty()) series.reported.push_back(reported[k]);
  }
  std::sort(series.missing_times.begin(), series.missing_times.end());
}

}  // namespace malaria::detail
