// A range of values.
#pragma once

namespace malaria {

/// A range of values, ends included. An end that is open is infinite, or the edge of the domain.
struct Interval {
  /// The lower end.
  double lower = 0;
  /// The upper end.
  double upper = 0;

  /// Whether the value lies in the range.
  bool contains(double value) const { return lower <= value && value <= upper; }
};

}  // namespace malaria
