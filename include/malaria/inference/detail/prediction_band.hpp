// The prediction interval for a new observation of one row of a fit.
#pragma once

#include <boost/math/special_functions/beta.hpp>

#include "malaria/core/interval.hpp"
#include "malaria/inference/detail/observation_model.hpp"

namespace malaria::detail {

/// The quantile of a distribution of counts: the least count, up to `reach`, with this probability
/// at or below it.
template <class Cumulative>
double count_quantile(const Cumulative& cumulative, double fraction, double reach) {
  double below = -1;
  while (reach - below > 1) {
    const double middle = std::floor((below + reach) / 2);
    (cumulative(middle) < fraction ? below : reach) = middle;
  }
  return reach;
}

/// The prediction interval of one row. Its variance is that of the observation plus that of the
/// fitted mean. Counts get a negative binomial or a binomial distribution with that variance.
/// `half_width` is that of an interval at this `level`, in standard errors.
template <class = OnUse>
Interval prediction_band(const ObservationModel& row, double mean, double variance_of_mean,
                         double level, double half_width) {
  const double variance = row.variance(mean) + variance_of_mean;
  const double margin = half_width * std::sqrt(variance);
  if (row.likelihood == Likelihood::least_squares) return {mean - margin, mean + margin};
  const double tail = (1 - level) / 2;
  if (mean < tail) return {0, 0};
  const bool binomial = row.likelihood == Likelihood::binomial;
  const double most = binomial ? row.trials : infinity;
  const double size = binomial ? std::round(minimum(mean * mean / (mean - variance), 1e9)) : 0.0;
  if (mean > 1e7) return {maximum(0, mean - margin), minimum(most, mean + margin)};
  const auto ends = [&](const auto& counts) {
    const double reach =
        minimum(size > mean ? size : infinity, std::ceil(mean + std::sqrt(variance / tail)));
    return Interval{count_quantile(counts, tail, reach),
                    minimum(most, count_quantile(counts, 1 - tail, reach))};
  };
  if (size > mean) {
    return ends([&](double x) { return boost::math::ibetac(x + 1, size - x, mean / size); });
  }
  const double k = std::clamp(mean * mean / maximum(variance - mean, 1e-6 * mean), 1e-3, 1e12);
  return ends([&](double x) { return boost::math::ibetac(x + 1, k, mean / (k + mean)); });
}

}  // namespace malaria::detail
