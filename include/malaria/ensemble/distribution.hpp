// Probability distributions for uncertain parameters, in studies and as priors.
#pragma once

#include <cmath>
#include <concepts>
#include <functional>
#include <utility>

#include "malaria/core/parameters.hpp"

namespace malaria::detail {

// This makes the call below find Boost's function, even if a user has a namespace of this name.
void support() = delete;
template <class Boost>
auto support_of(const Boost& distribution) -> decltype(support(distribution)) {
  return support(distribution);
}

}  // namespace malaria::detail

namespace malaria::ensemble {

/// A distribution, given by its quantile function. Any distribution of Boost.Math converts to one:
///
///     study.vary("recovery_rate", boost::math::lognormal(std::log(0.01), 0.3));
class Distribution {
 public:
  /// From a quantile function, which maps a probability between 0 and 1 to a value. A prior needs
  /// the density too.
  explicit Distribution(std::function<double(double)> quantiles,
                        std::function<double(double)> density = {})
      : quantiles_(std::move(quantiles)), density_(std::move(density)) {}

  /// From a distribution of Boost.Math.
  template <class Boost>
  requires requires(const Boost& distribution) {
    { quantile(distribution, 0.5) } -> std::convertible_to<double>;
  }
  Distribution(const Boost& distribution)
      : quantiles_([distribution](double fraction) { return quantile(distribution, fraction); }) {
    if constexpr (requires {
                    cdf(distribution, 0.5);
                    detail::support_of(distribution);
                  }) {
      const auto is_whole = [&](double fraction) {
        return quantiles_(fraction) == std::floor(quantiles_(fraction));
      };
      if (is_whole(0.1234567) && is_whole(0.4567891) && is_whole(0.8912345)) {
        quantiles_ = discrete(distribution);
      } else if constexpr (requires { pdf(distribution, 0.5); }) {
        density_ = [distribution](double value) {
          const auto [lower, upper] = detail::support_of(distribution);
          return value > lower && value < upper ? pdf(distribution, value) : 0.0;
        };
      }
    }
  }

  /// The quantile: the value below which this fraction of the distribution lies.
  double operator()(double fraction) const { return quantiles_(fraction); }

 private:
  friend const std::function<double(double)>& density_of(const Distribution& distribution) {
    return distribution.density_;
  }

  /// Boost rounds a discrete quantile outward, which would widen a sample. This gives the least
  /// value with at least the given probability at or below it.
  template <class Boost>
  static std::function<double(double)> discrete(const Boost& distribution) {
    return [distribution](double fraction) {
      const double rounded = quantile(distribution, fraction);
      if (rounded == std::floor(rounded) && cdf(distribution, rounded) < fraction)
        return rounded + 1;
      const bool is_lowest = rounded <= static_cast<double>(detail::support_of(distribution).first);
      return !is_lowest && rounded == std::floor(rounded) &&
                     cdf(distribution, rounded - 1) >= fraction
                 ? rounded - 1
                 : rounded;
    };
  }

  std::function<double(double)> quantiles_;
  std::function<double(double)> density_;
};

}  // namespace malaria::ensemble

namespace malaria::detail {

inline void require_range(std::string_view owner, double lower, double upper, Domain domain) {
  require(owner, "lower", lower, domain);
  require(owner, "upper", upper, domain);
  if (!(lower < upper)) fail(owner, ": lower is ", lower, ", but must be below upper, ", upper);
}

}  // namespace malaria::detail

namespace malaria::ensemble {

/// The uniform distribution on a range. Throws Error unless `lower` is below `upper`.
inline Distribution uniform(double lower, double upper) {
  detail::require_range("uniform", lower, upper, real);
  return Distribution(
      [=](double fraction) { return lower + fraction * (upper - lower); },
      [=](double value) { return value >= lower && value <= upper ? 1 / (upper - lower) : 0.0; });
}

/// Uniform in the logarithm, for a value that is known only to within a factor. Throws Error unless
/// 0 < lower < upper.
inline Distribution log_uniform(double lower, double upper) {
  detail::require_range("log_uniform", lower, upper, positive);
  const double width = std::log(upper) - std::log(lower);
  return Distribution(
      [=](double fraction) { return lower * std::exp(fraction * width); },
      [=](double value) { return value >= lower && value <= upper ? 1 / (value * width) : 0.0; });
}

/// The triangular distribution: most likely at `mode`, and falling linearly to either end. Throws
/// Error unless the mode lies within the range.
inline Distribution triangular(double lower, double mode, double upper) {
  detail::require_range("triangular", lower, upper, real);
  if (!(mode >= lower && mode <= upper)) {
    detail::fail("triangular: mode is ", mode, ", but must be from ", lower, " to ", upper);
  }
  return Distribution(
      [=](double fraction) {
        const double width = upper - lower;
        return fraction * width < mode - lower
                   ? lower + std::sqrt(fraction * width * (mode - lower))
                   : upper - std::sqrt((1 - fraction) * width * (upper - mode));
      },
      [=](double value) {
        if (value <= lower || value >= upper) return 0.0;
        return 2 / (upper - lower) *
               (value < mode ? (value - lower) / (mode - lower) : (upper - value) / (upper - mode));
      });
}

}  // namespace malaria::ensemble
