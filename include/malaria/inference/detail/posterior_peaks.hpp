// The peaks of a posterior, each with its Laplace approximation.
//
// Chains that all settle on one of two peaks look converged, since they agree with one another.
// Climbing from many starts finds the peaks apart from the chains, so that the sampler can propose
// points on each, and can tell if it never reached one.
#pragma once

#include <Eigen/Cholesky>

#include "malaria/core/detail/parallel.hpp"
#include "malaria/inference/detail/objective.hpp"
#include "malaria/inference/detail/unknown.hpp"
#include "malaria/statistics/gaussian_mixture.hpp"

namespace malaria::detail {

/// The difference of two points, with each day of a season's peak taken the short way round.
inline Vector offset_between(const List<Unknown>& unknowns, const Vector& to, const Vector& from) {
  Vector offset = to - from;
  for (Index k = 0; k < offset.size(); ++k) {
    if (unknowns[k].period > 0) offset[k] = std::remainder(offset[k], 2 * std::numbers::pi);
  }
  return offset;
}

/// Whether a point is within the region that holds nearly all of a peak's weight.
inline bool is_on_peak(const List<Unknown>& unknowns, const GaussianPart& peak, const Vector& x) {
  const auto size = static_cast<double>(x.size());
  return peak.squared_distance(offset_between(unknowns, x, peak.mean)) <
         size + 3 * std::sqrt(2 * size);
}

template <class Use = OnUse>
class PosteriorPeaks {
 public:
  /// A point has the coordinates that `objective` takes, then the logarithm of each dispersion.
  using LogPosterior = std::function<double(const Vector&)>;

  /// `draws` are from the priors. The climbs start from the first few, and take each prior for a
  /// normal distribution with the mean and the spread of them all.
  PosteriorPeaks(const Objective<Use>& objective, const List<Unknown>& unknowns, Index estimated,
                 const List<Vector>& draws)
      : objective_(objective),
        unknowns_(unknowns),
        draws_(draws),
        centre_(Vector::Zero(estimated)),
        precision_(Vector::Zero(estimated)) {
    const auto count = static_cast<double>(draws.size());
    for (const Vector& draw : draws) centre_ += draw.head(estimated) / count;
    for (const Vector& draw : draws) precision_ += (draw.head(estimated) - centre_).cwiseAbs2();
    precision_ = (precision_ / count).cwiseMax(1e-20).cwiseSqrt().cwiseInverse();
  }

  /// The distinct peaks that carry weight. The weights add up to 1.
  List<GaussianPart> find(const LogPosterior& log_posterior, int threads) const {
    List<std::optional<GaussianPart>> ends(std::min(climbs, draws_.size()));
    parallel_for(ends.size(), threads,
                 [&](Index k) { ends[k] = climb(draws_[k], centre_, precision_); });
    List<GaussianPart> found;  // with the logarithms of their weights, at first
    for (std::optional<GaussianPart>& end : ends) {
      if (end) end->weight = log_posterior(end->mean) + end->root.diagonal().array().log().sum();
      if (end && std::isfinite(end->weight)) found.push_back(*end);
    }
    sort_stably(found, [](const auto& a, const auto& b) { return a.weight > b.weight; });
    List<GaussianPart> peaks;
    double total = 0;
    for (const GaussianPart& part : found) {
      const double weight = std::exp(part.weight - found[0].weight);
      const auto holds = [&](const auto& peak) { return is_on_peak(unknowns_, peak, part.mean); };
      if (weight < 1e-3 || std::any_of(peaks.begin(), peaks.end(), holds)) continue;
      peaks.push_back({weight, part.mean, part.root});
      total += weight;
    }
    for (GaussianPart& peak : peaks) peak.weight /= total;
    return peaks;
  }

  /// Moves each of the `points` to a place on the ridge that runs along the `shared` coordinates.
  ///
  /// Tempering leaves the chains bunched at one end of such a ridge, and they would spread along it
  /// only slowly. So the shared coordinates are drawn from the `peaks`, made somewhat wider, and
  /// the others climb from where they are, which keeps each site on the peak that its chain has
  /// found.
  void spread_along_ridge(List<Vector>& points, const Indices& shared,
                          const List<GaussianPart>& peaks, std::uint64_t seed, int threads) const {
    constexpr double wider = 1.3;
    parallel_for(points.size(), threads, [&](Index c) {
      Random random(random_bits(seed, static_cast<std::uint64_t>(c)));
      const GaussianPart& peak = peaks[c % 2 == 0 ? 0 : c / 2 % peaks.size()];
      const Vector wanted = peak.draw(random, wider);
      Vector centre = centre_;
      Vector precision = precision_;
      for (const Index k : shared) {
        centre[k] = wanted[k];
        precision[k] = 10 / peak.root.row(k).norm();
      }
      if (const auto top = climb(points[c], centre, precision)) points[c] = top->draw(random, 0.5);
    });
  }

 private:
  static constexpr Index climbs = 16;

  /// The peak under a normal prior with this `centre`, and 1 over these standard deviations.
  std::optional<GaussianPart> climb(const Vector& start, const Vector& centre,
                                    const Vector& precision) const try {
    const auto prior = [&](const Vector& point, Matrix* derivatives) {
      if (derivatives != nullptr) *derivatives = precision.asDiagonal();
      return offset_between(unknowns_, point, centre).cwiseProduct(precision).eval();
    };
    const Index n = centre_.size();
    const Optimum top = objective_.maximise(start.head(n), -1, {n, prior});
    Matrix weighted;
    const Vector means = objective_.predict()(top.coordinates, &weighted);
    for (Index i = 0; i < means.size(); ++i) {
      const ObservationModel row = objective_.scatter(i, top.spreads);
      weighted.row(i) /= std::sqrt(row.variance(row.admissible(means[i])));
    }
    Matrix information = weighted.transpose().lazyProduct(weighted);
    information.diagonal() += precision.cwiseAbs2();
    using Cholesky = Eigen::LLT<Later<Use, Matrix>>;
    Matrix covariance = Matrix::Identity(n, n);
    const Cholesky factor(information);
    for (Index k = 0; k < n; ++k) covariance.col(k) = factor.solve(Vector(covariance.col(k)));
    GaussianPart peak{0, start, Matrix::Zero(start.size(), start.size())};
    peak.mean.head(n) = top.coordinates;
    peak.root.topLeftCorner(n, n) = Cholesky(covariance).matrixL();
    // The logarithm of a dispersion is nearly independent of the rest.
    const DataRows& data = objective_.data();
    for (Index s = 0, k = n; s < data.series.size(); ++s) {
      if (!data.series[s].has_spread()) continue;
      peak.mean[k] = std::log(top.spreads[s]);
      peak.root(k, k) = std::sqrt(2 / static_cast<double>(data.fitted_rows(s).size() + 1));
      ++k;
    }
    return peak.root.allFinite() ? std::optional(peak) : std::nullopt;
  } catch (const Error&) {
    return std::nullopt;  // the model cannot be run from this start
  }

  const Objective<Use>& objective_;
  const List<Unknown>& unknowns_;
  const List<Vector>& draws_;
  Vector centre_;
  Vector precision_;  // 1 over each prior's standard deviation
};

}  // namespace malaria::detail
