// A quantity to estimate, and its transformation to an unconstrained coordinate: a logarithm if it
// has one bound, and a logit if it has two.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>

#include "malaria/core/parameters.hpp"
#include "malaria/ensemble/distribution.hpp"

namespace malaria::detail {

struct Unknown {
  enum class Kind { parameter, initial, amplitude, peak, reporting, factor, lag, strength };

  Kind kind = Kind::parameter;
  std::string name{};
  Index target = 0;        // the parameter, compartment or effect
  Index source = outside;  // the compartment that an initial value is taken from
  Interval range{-infinity, infinity};
  double start = 0;
  double unit = 1;       // the size of a unit of the coordinate, if the range is open at both ends
  double period = 0;     // the season's period, if this is the day of its peak
  std::string series{};  // the series whose reporting fraction it is; empty for the unnamed one
  std::optional<ensemble::Distribution> prior{};

  bool has_floor() const { return range.lower > -infinity; }
  bool has_ceiling() const { return range.upper < infinity; }

  double value(double coordinate) const {
    if (!has_floor() && !has_ceiling()) return unit * coordinate;
    const double c = std::clamp(coordinate, -200.0, 200.0);
    if (!has_ceiling()) return range.lower + std::exp(c);
    if (!has_floor()) return range.upper - std::exp(-c);
    return std::lerp(range.lower, range.upper, 1 / (1 + std::exp(-c)));
  }

  double coordinate(double x) const {
    if (!has_floor() && !has_ceiling()) return x / unit;
    return (has_floor() ? std::log(x - range.lower) : 0.0) -
           (has_ceiling() ? std::log(range.upper - x) : 0.0);
  }

  /// The density of the prior, which there must be. Days that differ by whole periods are the same
  /// day of a season, so the density of a peak is the sum over them: a wrapped distribution.
  double prior_density(double x) const {
    const auto& density = density_of(*prior);
    if (period == 0) return density(x);
    constexpr double most_periods = 100;
    const double median = (*prior)(0.5);
    const double reach = std::max(median - (*prior)(1e-9), (*prior)(1 - 1e-9) - median);
    const int periods = static_cast<int>(std::min(reach / period + 0.5, most_periods));
    const double nearest = median + std::remainder(x - median, period);
    double sum = 0;
    for (int k = -periods; k <= periods; ++k) sum += density(nearest + k * period);
    return sum;
  }

  /// The derivative of `value`.
  double derivative(double at) const {
    if (!has_floor() && !has_ceiling()) return unit;
    const double c = std::clamp(at, -200.0, 200.0);
    if (!has_ceiling()) return std::exp(c);
    if (!has_floor()) return std::exp(-c);
    return (range.upper - range.lower) / (2 + 2 * std::cosh(c));
  }
};

}  // namespace malaria::detail
