// The observation model: the likelihood of one observation, given its expected value.
#pragma once

#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/special_functions/log1p.hpp>
#include <numbers>

#include "malaria/inference/detail/data_rows.hpp"
#include "malaria/numerics/containers.hpp"
#include "malaria/numerics/scalar.hpp"

namespace malaria::detail {

/// a log(a / b) - (a - b), without cancellation where a is near b.
inline double divergence(double a, double b) {
  if (a == 0) return b;
  const double excess = (b - a) / a;
  if (std::abs(excess) < 0.5) return -a * boost::math::log1pmx(excess);
  return a * (std::log(a) - std::log(b)) - (a - b);
}

/// std::lgamma writes a global, so threads may not share it.
template <class = OnUse>
double log_gamma(double x) {
  return boost::math::lgamma(
      x, boost::math::policies::make_policy(boost::math::policies::promote_double<false>()));
}

/// One observation y, out of `trials` if binomial. `spread` is the normal's standard deviation or
/// the negative binomial's k.
struct ObservationModel {
  Likelihood likelihood;
  double spread;
  double y;
  double trials;

  /// The nearest mean at which the likelihood is defined.
  double admissible(double mean) const {
    if (likelihood == Likelihood::least_squares) return mean;
    const double floored = maximum(mean, 1e-290);
    return likelihood == Likelihood::binomial ? minimum(floored, trials * (1 - 1e-15)) : floored;
  }

  double variance(double mean) const {
    if (likelihood == Likelihood::least_squares) return spread * spread;
    if (likelihood == Likelihood::poisson) return mean;
    return mean * (likelihood == Likelihood::binomial ? 1 - mean / trials : 1 + mean / spread);
  }

  /// The deviance: twice the log-likelihood that is lost against a mean equal to y.
  double deviance(double mean) const {
    if (likelihood == Likelihood::least_squares) return (y - mean) * (y - mean) / variance(mean);
    double half = divergence(y, mean);
    if (likelihood == Likelihood::binomial) half += divergence(trials - y, trials - mean);
    if (likelihood == Likelihood::negative_binomial) {
      const double ratio = (y + spread) / (mean + spread);
      half = divergence(y, mean * ratio) + divergence(spread, spread * ratio);
    }
    return 2 * maximum(half, 0);
  }

  /// The deviance residual, which is the signed root of the deviance. Their sum of squares is least
  /// where the likelihood is greatest, so a least-squares optimiser serves for every likelihood.
  double residual(double mean) const { return std::copysign(std::sqrt(deviance(mean)), mean - y); }

  double residual_derivative(double mean) const {
    const double r = residual(mean);
    if (y != 0 && std::abs(r) < 1e-7) return 1 / std::sqrt(variance(mean));
    return r == 0 ? 1 / std::sqrt(variance(mean)) : (mean - y) / variance(mean) / r;
  }

  template <class = OnUse>
  double log_likelihood(double mean) const {
    const auto x_log = [](double x, double of) { return x == 0 ? 0.0 : x * std::log(of); };
    double best = 0;  // the log-likelihood at a mean equal to y
    if (likelihood == Likelihood::least_squares) {
      best = -std::log(2 * std::numbers::pi * spread * spread) / 2;
    } else if (likelihood == Likelihood::poisson) {
      best = x_log(y, y) - y - log_gamma(y + 1);
    } else if (likelihood == Likelihood::binomial) {
      best = log_gamma(trials + 1) - log_gamma(y + 1) - log_gamma(trials - y + 1) +
             x_log(y, y / trials) + x_log(trials - y, 1 - y / trials);
    } else {
      best = log_gamma(y + spread) - log_gamma(spread) - log_gamma(y + 1) +
             x_log(y, y / (y + spread)) - spread * std::log1p(y / spread);
    }
    return best - deviance(mean) / 2;
  }
};

inline ObservationModel observation_model(const DataRows& data, Index row, double spread) {
  return {data.series[data.rows[row].series].likelihood, spread, data.rows[row].value,
          data.rows[row].trials};
}

/// The log-likelihood of some rows of one series.
template <class Use = OnUse>
double log_likelihood_of(const DataRows& data, const Indices& rows, const Eigen::VectorXd& means,
                         double spread) {
  double sum = 0;
  for (const Index i : rows) {
    const ObservationModel row = observation_model(data, i, spread);
    sum += row.log_likelihood<Use>(row.admissible(means[i]));
  }
  return sum;
}

}  // namespace malaria::detail
