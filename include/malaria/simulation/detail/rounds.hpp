// The times of events: when two count as the same, and the rounds of one that repeats.
#pragma once

#include <cmath>

#include "malaria/core/parameters.hpp"
#include "malaria/core/repeat.hpp"

namespace malaria::detail {

/// Two times that differ by less than this fraction of their size count as the same time. So 7 *
/// (365.0 / 12) and 7 * 365.0 / 12, which differ by rounding, give one event and not two.
inline constexpr double same_time = 1e-12;

inline double just_after(double t) { return t + same_time * std::abs(t); }
inline double just_before(double t) { return t == infinity ? t : t - same_time * std::abs(t); }
/// The latest time that does not count as t.
inline double last_time_before(double t) { return std::nextafter(just_before(t), -infinity); }

/// The times of a repeated event: start, start + every, and so on, before `until`.
struct Rounds {
  double start = 0;
  Repeat repeat{};

  bool repeats() const { return repeat.every > 0; }
  bool endless() const { return repeats() && repeat.until == infinity; }

  /// Roughly how many rounds lie within a span of time.
  double count_within(double span) const { return 1 + (repeats() ? span / repeat.every : 0.0); }

  /// The last round at or before t, or -infinity; and the first after t, or infinity.
  Interval around(double t) const {
    if (t < start) return {-infinity, start};
    if (!repeats()) return {start, infinity};
    const double last = maximum(start, last_time_before(repeat.until));
    const double reach = minimum(t, last);
    const auto time = [&](double round) {
      const double sum = std::fma(round, repeat.every, start);
      return std::abs(sum) < same_time * std::abs(start) ? 0.0 : sum;
    };
    double round = std::floor((reach - start) / repeat.every);
    if (time(round) > reach) round -= 1;
    if (time(round + 1) <= reach) round += 1;
    return {time(round), time(round + 1) <= last ? time(round + 1) : infinity};
  }
};

}  // namespace malaria::detail
