// Differential-evolution Markov chain Monte Carlo (ter Braak 2006).
//
// A chain proposes its own point plus a multiple of the difference between two others, so proposals
// take the posterior's scale and shape. Half the chains move at a time, by differences within the
// other half; that keeps detailed balance, and lets their proposals be computed together.
//
// Such proposals move only slowly along a curved ridge. So half of them come instead from an
// independence sampler: a Gaussian mixture that is fitted in the warm-up (Giordani and Kohn 2010).
// Peaks that are known beforehand stay in that mixture, so that chains can return to one which all
// of them have left.
#pragma once

#include <algorithm>
#include <functional>
#include <optional>

#include "malaria/numerics/matrix.hpp"
#include "malaria/numerics/random.hpp"
#include "malaria/statistics/gaussian_mixture.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class DifferentialEvolution {
 public:
  /// The logarithms of the prior and of the likelihood, each -infinity where it is undefined.
  struct Density {
    double prior;
    double likelihood;
  };
  using Evaluate = std::function<List<Density>(const List<Vector>&)>;

  List<Vector> points;
  List<Density> densities;
  /// Approximations to peaks of the density, with weights that add up to 1.
  List<GaussianPart> known_peaks;

  /// A coordinate with a period other than 0 is an angle.
  DifferentialEvolution(Evaluate evaluate, List<Vector> starts, List<Density> at_starts,
                        List<double> periods, std::uint64_t seed)
      : points(std::move(starts)),
        densities(std::move(at_starts)),
        evaluate_(std::move(evaluate)),
        periods_(std::move(periods)),
        random_(seed) {}

  /// Moves every chain once, with the likelihood raised to the power `inverse_temperature`. Returns
  /// the fraction of proposals that were accepted.
  double step(double inverse_temperature = 1) {
    const Index half = points.size() / 2;
    double moved = 0;
    for (const Index first : {Index{0}, half}) {
      List<Vector> proposals;
      const bool draws_anew = mixture_ && random_.uniform() < 0.5;
      for (Index c = first; c < first + half; ++c)
        proposals.push_back(draws_anew ? mixture_->draw(random_)
                                       : propose(points[c], half - first, half));
      const List<Density> found = evaluate_(proposals);
      for (Index k = 0; k < half; ++k) {
        double gain = height(found[k], inverse_temperature) -
                      height(densities[first + k], inverse_temperature);
        if (draws_anew)
          gain += centred(proposals[k]) == proposals[k]
                      ? mixture_->log_density(centred(points[first + k])) -
                            mixture_->log_density(proposals[k])
                      : -infinity;
        const bool accepts = std::log(random_.uniform()) < gain;
        if (!draws_anew) surplus_ += (accepts ? 1 : 0) - wanted_acceptance;
        if (!accepts) continue;
        points[first + k] = proposals[k];
        densities[first + k] = found[k];
        ++moved;
      }
    }
    return moved / static_cast<double>(points.size());
  }

  /// One step of the warm-up, `fraction` of the way through it. The likelihood is tempered at
  /// first, as in simulated annealing, so that the chains find the main peak together.
  void warm(double fraction) {
    if (first_inverse_temperature_ == 0) {
      List<double> heights;
      for (const Density& density : densities) heights.push_back(density.likelihood);
      std::sort(heights.begin(), heights.end());
      first_inverse_temperature_ = 1 / (1 + heights.back() - heights[heights.size() / 2]);
    }
    const double inverse_temperature =
        std::pow(first_inverse_temperature_, maximum(0.0, 1 - 2.5 * fraction));
    surplus_ = 0;
    step(inverse_temperature);
    scale_ = std::clamp(scale_ * std::exp(0.2 * surplus_ / static_cast<double>(points.size())),
                        0.01, 1.5);
    if (inverse_temperature == 1) history_.insert(history_.end(), points.begin(), points.end());
    if (fraction >= next_fit_) {
      next_fit_ += 0.08;
      fit_mixture();
    }
    if (++warm_steps_ % 20 == 0 && fraction < 0.8) gather_strays(inverse_temperature);
  }

 private:
  static constexpr double wanted_acceptance = 0.25;
  /// Differences alone would keep the chains on a lattice, so this much noise is added to each.
  static constexpr double jitter = 1e-6;

  static double height(const Density& density, double inverse_temperature) {
    return density.prior + inverse_temperature * density.likelihood;
  }
  Index below(Index count) {
    return static_cast<Index>(random_.uniform(0, static_cast<double>(count)));
  }

  Vector propose(const Vector& x, Index first, Index count) {
    const Index a = below(count);
    const Index b = (a + 1 + below(count - 1)) % count;
    // One proposal in ten is a whole difference, which can jump between peaks.
    const double usual = scale_ * 2.38 / std::sqrt(2.0 * static_cast<double>(x.size()));
    const double length = random_.uniform() < 0.1 ? 1.0 : usual * random_.uniform(0.5, 1.5);
    Vector result = x;
    for (Index i = 0; i < x.size(); ++i) {
      const auto wrapped = [&](double value) {
        return periods_[i] > 0 ? std::remainder(value, periods_[i]) : value;
      };
      result[i] = wrapped(x[i] + length * wrapped(points[first + a][i] - points[first + b][i]) +
                          random_.uniform(-jitter, jitter));
    }
    return result;
  }

  /// The same point, with each angle within half a period of the mixture's centre.
  Vector centred(Vector x) const {
    for (Index i = 0; i < x.size(); ++i) {
      if (periods_[i] > 0) x[i] -= periods_[i] * std::round((x[i] - centre_[i]) / periods_[i]);
    }
    return x;
  }

  /// Fits the mixture to the later half of the points so far.
  void fit_mixture() {
    const Index size = points[0].size();
    const Index count = std::min(history_.size() / 2, 400 * size);
    if (count < 10 * size) return;
    centre_ = points[0];
    Matrix chosen(size, count);
    for (Index k = 0; k < count; ++k)
      chosen.col(k) = centred(history_[history_.size() - 1 - below(history_.size() / 2)]);
    mixture_.emplace(chosen, random_);
    List<GaussianPart> peaks = known_peaks;
    for (GaussianPart& peak : peaks) {
      peak.mean = centred(peak.mean);
      // A peak of little weight needs more proposals than its weight, or that is measured poorly.
      peak.weight = (peak.weight + 1 / static_cast<double>(peaks.size())) / 2;
    }
    mixture_->include(peaks, peaks.size() > 1 ? 0.3 : 0.05);
  }

  /// Restarts outliers from better chains. A chain far below the rest is on a peak that carries no
  /// weight.
  void gather_strays(double inverse_temperature) {
    Indices order = first_indices(points.size());
    std::sort(order.begin(), order.end(), [&](Index a, Index b) {
      return height(densities[a], inverse_temperature) > height(densities[b], inverse_temperature);
    });
    const Index good = order.size() / 4;
    const double floor = height(densities[order[good]], inverse_temperature) - 12 -
                         1.5 * static_cast<double>(points[0].size());
    for (const Index c : order) {
      if (height(densities[c], inverse_temperature) >= floor) continue;
      const Index other = order[below(good + 1)];
      points[c] = points[other];
      densities[c] = densities[other];
    }
  }

  Evaluate evaluate_;
  List<double> periods_;
  Random random_;
  double scale_ = 1;
  double surplus_ = 0;  // how many more proposals by difference were accepted than is wanted
  List<Vector> history_;
  double next_fit_ = 0.5;
  Vector centre_;
  std::optional<GaussianMixture<Use>> mixture_;
  double first_inverse_temperature_ = 0;
  Index warm_steps_ = 0;
};

}  // namespace malaria::detail
