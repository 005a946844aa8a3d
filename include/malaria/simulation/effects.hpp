// The options of the effects that a Scenario can put on a parameter: seasons, tables and
// interventions.
#pragma once

#include <limits>
#include <vector>

#include "malaria/core/repeat.hpp"
#include "malaria/core/series.hpp"

namespace malaria {

/// Multiplies a parameter by 1 + amplitude cos(2π (t - peak) / period).
struct Season {
  /// How far the parameter swings, as a fraction of its mean.
  double amplitude = 0;
  /// The length of the cycle, in the model's unit of time.
  double period = 365;
  /// A time at which the parameter is highest.
  double peak = 0;
};

/// How a table is read between its rows.
enum class Interpolation {
  linear,  ///< A straight line joins the rows.
  step,    ///< Each value holds until the next row.
};

/// Multiplies a parameter by values from a table, such as a rainfall or mosquito index. It has one
/// value for each time, and the times must increase.
struct Driver {
  /// The times of the table's rows.
  std::vector<double> times{};
  /// The factor at each of those times.
  std::vector<double> values{};
  /// How the factor runs between them.
  Interpolation interpolation = Interpolation::linear;
  /// The table repeats with this period. With 0, its first and last values hold beyond its ends.
  double period = 0;
  /// Each value acts this long after its time.
  double lag = 0;
  /// Each value is raised to this power, so 0 switches the table off.
  double strength = 1;
};

/// A table from a series, such as monthly rain. A row with a date, or with the number of a week or
/// a month, stands for its whole reporting period, so its value is put at the middle of that. Rows
/// at plain times, or at irregular ones, stay where they are.
inline Driver driver_from(const Series& series) {
  Driver table{series.times, series.values};
  if (series.time_unit.empty() && series.start_date.empty()) return table;
  for (double& time : table.times) {
    const Interval period = detail::period_at(series, time);
    time = (period.lower + period.upper) / 2;
  }
  return table;
}

/// An effect such as nets (ITNs) or spraying (IRS). It multiplies a parameter by `factor` at first,
/// and by 1 + (factor - 1) 2^(-age / half_life) as it wears off. A new round replaces the one
/// before.
struct Intervention {
  /// The factor on the parameter when a round is new.
  double factor = 1;
  /// The time in which half of the effect wears off.
  double half_life = std::numeric_limits<double>::infinity();
  /// Each round ends this long after it starts.
  double duration = std::numeric_limits<double>::infinity();
  /// The time between rounds; 0 for once only.
  double every = 0;
  /// No round starts at or after this time. A single round ends then.
  double until = std::numeric_limits<double>::infinity();
};

}  // namespace malaria
