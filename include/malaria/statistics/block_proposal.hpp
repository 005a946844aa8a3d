// Metropolis-Hastings proposals for one block of coordinates, tuned in the warm-up.
//
// A proposal by differential evolution (ter Braak 2006) adds a multiple of the difference between
// two other chains, and so takes the posterior's scale and shape. It moves only slowly along a
// curved ridge, so there is also an independence proposal, from a Gaussian mixture that is fitted
// to earlier draws (Giordani and Kohn 2010).
#pragma once

#include <algorithm>
#include <optional>

#include "malaria/statistics/gaussian_mixture.hpp"

namespace malaria::detail {

/// Proposes moves in one block of coordinates. Its functions take whole points, and read and write
/// only the block's coordinates.
template <class Use = OnUse>
class BlockProposal {
 public:
  Indices coordinates;

  /// A coordinate whose entry in `periods` is not 0 is an angle.
  BlockProposal(Indices own, const List<double>& periods) : coordinates(std::move(own)) {
    for (const Index i : coordinates) periods_.push_back(periods[i]);
  }

  bool has_mixture() const { return mixture_.has_value(); }

  /// Moves x by a multiple of a - b.
  void move_by_difference(Vector& x, const Vector& a, const Vector& b, Random& random) const {
    // One proposal in ten is a whole difference, which can jump between peaks.
    const double usual = scale_ * 2.38 / std::sqrt(2.0 * static_cast<double>(coordinates.size()));
    const double length = random.uniform() < 0.1 ? 1.0 : usual * random.uniform(0.5, 1.5);
    for (Index k = 0; k < coordinates.size(); ++k) {
      const auto wrapped = [&](double value) {
        return periods_[k] > 0 ? std::remainder(value, periods_[k]) : value;
      };
      const Index i = coordinates[k];
      x[i] = wrapped(x[i] + length * wrapped(a[i] - b[i]) + random.uniform(-jitter, jitter));
    }
  }

  /// Moves x to a draw from the mixture, and returns the logarithm of the Hastings ratio.
  double draw_anew(Vector& x, Random& random) const {
    const Vector from = centred(part_of(x));
    const Vector to = mixture_->draw(random);
    for (Index k = 0; k < coordinates.size(); ++k) x[coordinates[k]] = to[k];
    return centred(to) == to ? mixture_->log_density(from) - mixture_->log_density(to) : -infinity;
  }

  /// Tunes the length of moves by difference, after one of those that `chains` chains make in a
  /// step.
  void tune(bool was_accepted, Index chains) {
    const double surplus = (was_accepted ? 1 : 0) - wanted_acceptance;
    scale_ = std::clamp(scale_ * std::exp(0.2 * surplus / static_cast<double>(chains)), 0.01, 1.5);
  }

  /// Fits the mixture to some `draws`, in random order. The `peaks` stay in it, so that chains can
  /// return to one which all of them have left.
  void fit(const List<Vector>& draws, List<GaussianPart> peaks, Random& random) {
    const Index size = coordinates.size();
    const Index count = std::min(draws.size(), 400 * size);
    if (count < 10 * size) return;
    centre_ = part_of(draws[0]);
    Matrix chosen(size, count);
    for (Index k = 0; k < count; ++k) chosen.col(k) = centred(part_of(draws[k]));
    mixture_.emplace(chosen, random);
    for (GaussianPart& peak : peaks) {
      const Matrix rows = submatrix(peak.root, coordinates, first_indices(peak.root.cols()));
      if (size < peak.mean.size())
        peak.root = Eigen::LLT<Later<Use, Matrix>>(rows.lazyProduct(rows.transpose())).matrixL();
      peak.mean = centred(part_of(peak.mean));
      // A peak of little weight needs more proposals than its weight, or that is measured poorly.
      peak.weight = (peak.weight + 1 / static_cast<double>(peaks.size())) / 2;
    }
    mixture_->include(peaks, peaks.size() > 1 ? 0.3 : 0.05);
  }

 private:
  static constexpr double wanted_acceptance = 0.25;
  /// Differences alone would keep the chains on a lattice, so this much noise is added to each.
  static constexpr double jitter = 1e-6;

  Vector part_of(const Vector& x) const {
    Vector part(coordinates.size());
    for (Index k = 0; k < part.size(); ++k) part[k] = x[coordinates[k]];
    return part;
  }

  /// The same part, with each angle within half a period of the mixture's centre.
  Vector centred(Vector part) const {
    for (Index k = 0; k < part.size(); ++k) {
      if (periods_[k] > 0)
        part[k] -= periods_[k] * std::round((part[k] - centre_[k]) / periods_[k]);
    }
    return part;
  }

  List<double> periods_;
  double scale_ = 1;
  Vector centre_;
  std::optional<GaussianMixture<Use>> mixture_;
};

}  // namespace malaria::detail
