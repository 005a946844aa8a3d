// Differential-evolution Markov chain Monte Carlo (ter Braak 2006), within Gibbs sampling by
// blocks.
//
// Half the chains move at a time, by differences within the other half. That keeps detailed
// balance, and lets their proposals be computed together.
//
// A random walk slows down with its dimension. But a density over several sites is a product with a
// factor for each, which reads only that site's coordinates and the shared ones. So one evaluation
// serves a proposal for every site, and each is accepted or rejected by itself. Other steps move
// the shared coordinates, and a few move all at once. With several sites, all moves are made in the
// coordinates of a TransportMap.
#pragma once

#include <algorithm>
#include <functional>
#include <utility>

#include "malaria/statistics/block_proposal.hpp"
#include "malaria/statistics/transport_map.hpp"

namespace malaria::detail {

/// The logarithms of a prior and of a likelihood, each -infinity where it is undefined.
struct LogFactor {
  double prior = 0;
  double likelihood = 0;
};
/// A factor for each site, and last one for the shared coordinates.
using LogDensity = List<LogFactor>;

/// The logarithm of the whole density, with the likelihood raised to the power
/// `inverse_temperature`.
inline double log_height(const LogDensity& density, double inverse_temperature = 1) {
  double sum = 0;
  for (const LogFactor& factor : density)
    sum += factor.prior + inverse_temperature * factor.likelihood;
  return sum;
}

template <class Use = OnUse>
class DifferentialEvolution {
 public:
  using Evaluate = std::function<List<LogDensity>(const List<Vector>&)>;

  List<Vector> points;
  List<LogDensity> densities;
  /// Approximations to peaks of the density, with weights that add up to 1.
  List<GaussianPart> known_peaks;

  /// `blocks` has the coordinates of each factor. A coordinate with a period other than 0 is an
  /// angle.
  DifferentialEvolution(Evaluate evaluate, List<Vector> starts, List<LogDensity> at_starts,
                        const List<Indices>& blocks, const List<double>& periods,
                        std::uint64_t seed)
      : points(std::move(starts)),
        densities(std::move(at_starts)),
        evaluate_(std::move(evaluate)),
        sites_(blocks.size() - 1),
        map_(sites_ > 1 ? blocks : List<Indices>{}, periods),
        random_(seed) {
    for (const Indices& block : blocks) proposals_.emplace_back(block, periods);
    if (sites_ > 1) proposals_.emplace_back(first_indices(periods.size()), periods);
  }

  /// Moves every chain, and returns the fraction of proposals that were accepted. With several
  /// sites that takes two moves: one of the sites, and one of the shared coordinates.
  double step() {
    const double accepted = step(1, false);
    return sites_ > 1 ? (accepted + step(1, false)) / 2 : accepted;
  }

  /// One step of the warm-up, `fraction` of the way through it. The likelihood is tempered at
  /// first, as in simulated annealing, so that the chains find the main peak together.
  void warm(double fraction) {
    if (first_inverse_temperature_ == 0) {
      List<double> heights;
      for (const LogDensity& density : densities)
        heights.push_back(log_height(density) - log_height(density, 0));
      std::sort(heights.begin(), heights.end());
      first_inverse_temperature_ = 1 / (1 + heights.back() - heights[heights.size() / 2]);
    }
    const double inverse_temperature =
        std::pow(first_inverse_temperature_, maximum(0.0, 1 - fraction / tempered_part()));
    step(inverse_temperature, true);
    if (inverse_temperature == 1 || sites_ > 1)
      history_.insert(history_.end(), points.begin(), points.end());
    if (fraction >= next_fit_) {
      next_fit_ += sites_ > 1 ? 0.04 : 0.08;
      fit_proposals();
    } else if (sites_ > 1 && fraction < 0.5 && steps_ % 30 == 0) {
      map_.fit(later_draws());
      if (inverse_temperature < 1) history_.clear();
    }
    if (steps_ % 20 == 0 && fraction < 0.8) gather_strays(inverse_temperature);
  }

  /// The fraction of the warm-up in which the likelihood is tempered.
  double tempered_part() const { return sites_ > 1 ? 0.25 : 0.4; }

  /// In the warm-up, moves the chains to other points, where the density there is defined.
  void move_to(const List<Vector>& others) {
    const List<LogDensity> found = evaluate_(others);
    for (Index c = 0; c < points.size(); ++c) {
      if (!std::isfinite(log_height(found[c]))) continue;
      points[c] = others[c];
      densities[c] = found[c];
    }
    history_.clear();
  }

 private:
  Index below(Index count) {
    return static_cast<Index>(random_.uniform(0, static_cast<double>(count)));
  }

  /// The proposals of the next step: those of all sites, or the shared one, or the one for
  /// everything.
  Indices next_moves() {
    const Index turn = steps_++ % 8;
    Indices moves;
    if (sites_ > 1 && turn % 2 == 1) moves = {turn == 7 ? sites_ + 1 : sites_};
    if (moves.empty() || proposals_[moves[0]].coordinates.empty())
      moves =
          indices_where(sites_, [&](Index site) { return !proposals_[site].coordinates.empty(); });
    return moves.empty() ? Indices{sites_} : moves;
  }

  double step(double inverse_temperature, bool tunes) {
    const Indices moves = next_moves();
    const Index half = points.size() / 2;
    double accepted = 0;
    for (const Index first : {Index{0}, half})
      accepted += move_half(first, moves, inverse_temperature, tunes);
    return accepted / static_cast<double>(points.size() * moves.size());
  }

  /// Moves the half of the chains from `first` on, and returns how many proposals were accepted.
  double move_half(Index first, const Indices& moves, double inverse_temperature, bool tunes) {
    const Index half = points.size() / 2;
    const bool prefers_mixture = random_.uniform() < 0.5;
    const auto draws_anew = [&](Index move) {
      return prefers_mixture && proposals_[move].has_mixture();
    };
    List<Vector> others;
    for (Index c = 0; c < half; ++c) others.push_back(map_.straightened(points[half - first + c]));
    List<Vector> proposed;
    Matrix hastings = Matrix::Zero(half, proposals_.size());
    for (Index c = 0; c < half; ++c) {
      Vector x = map_.straightened(points[first + c]);
      for (const Index move : moves) {
        if (draws_anew(move)) {
          hastings(c, move) = proposals_[move].draw_anew(x, random_);
        } else {
          const Index a = below(half);
          const Index b = (a + 1 + below(half - 1)) % half;
          proposals_[move].move_by_difference(x, others[a], others[b], random_);
        }
      }
      proposed.push_back(map_.restored(x));
    }
    const List<LogDensity> found = evaluate_(proposed);
    double accepted = 0;
    for (Index c = 0; c < half; ++c) {
      for (const Index move : moves) {
        const bool accepts =
            decide(first + c, move, proposed[c], found[c], inverse_temperature, hastings(c, move));
        if (tunes && !draws_anew(move)) proposals_[move].tune(accepts, points.size());
        accepted += accepts ? 1 : 0;
      }
    }
    return accepted;
  }

  /// The Metropolis-Hastings test of one move of one chain. A site's move concerns its own factor
  /// alone, and any other concerns them all.
  bool decide(Index chain, Index move, const Vector& proposed, const LogDensity& found,
              double inverse_temperature, double hastings) {
    const auto height = [&](const LogDensity& density) {
      return log_height(move < sites_ ? LogDensity{density[move]} : density, inverse_temperature);
    };
    if (!(std::log(random_.uniform()) < height(found) - height(densities[chain]) + hastings))
      return false;
    if (move < sites_) {
      for (const Index i : proposals_[move].coordinates) points[chain][i] = proposed[i];
      densities[chain][move] = found[move];
    } else {
      points[chain] = proposed;
      densities[chain] = found;
    }
    return true;
  }

  /// A sample of the later half of the points so far.
  List<Vector> later_draws() {
    List<Vector> draws(std::min(history_.size() / 2, 400 * std::min<Index>(points[0].size(), 8)));
    for (Vector& draw : draws) draw = history_[history_.size() - 1 - below(history_.size() / 2)];
    return draws;
  }

  void fit_proposals() {
    List<Vector> draws = later_draws();
    map_.fit(draws);
    for (Vector& draw : draws) draw = map_.straightened(draw);
    List<GaussianPart> peaks = known_peaks;
    for (GaussianPart& peak : peaks) {
      const Vector centre = map_.straightened(peak.mean);
      // The peak's covariance in the straightened coordinates, by differences along its axes.
      Matrix axes = peak.root;
      for (Index j = 0; j < axes.cols(); ++j)
        axes.col(j) = (map_.straightened(peak.mean + 1e-3 * peak.root.col(j)) - centre) / 1e-3;
      if (sites_ > 1)
        peak.root = Eigen::LLT<Later<Use, Matrix>>(axes.lazyProduct(axes.transpose())).matrixL();
      peak.mean = centre;
    }
    for (BlockProposal<Use>& proposal : proposals_) {
      if (!proposal.coordinates.empty()) proposal.fit(draws, peaks, random_);
    }
  }

  /// Restarts outliers from better chains. A chain far below the rest is on a peak that carries no
  /// weight.
  void gather_strays(double inverse_temperature) {
    const auto height = [&](Index chain) {
      return log_height(densities[chain], inverse_temperature);
    };
    Indices order = first_indices(points.size());
    std::sort(order.begin(), order.end(), [&](Index a, Index b) { return height(a) > height(b); });
    const Index good = order.size() / 4;
    const double floor = height(order[good]) - 12 - 1.5 * static_cast<double>(points[0].size());
    for (const Index c : order) {
      if (height(c) >= floor) continue;
      const Index other = order[below(good + 1)];
      points[c] = points[other];
      densities[c] = densities[other];
    }
  }

  Evaluate evaluate_;
  Index sites_;
  /// For each site, then for the shared coordinates, and with several sites for all coordinates.
  List<BlockProposal<Use>> proposals_;
  TransportMap<Use> map_;
  Random random_;
  List<Vector> history_;
  double next_fit_ = 0.5;
  double first_inverse_temperature_ = 0;
  Index steps_ = 0;
};

}  // namespace malaria::detail
