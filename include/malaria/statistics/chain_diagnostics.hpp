// Split R-hat and the effective sample size, as in Gelman and others, Bayesian Data Analysis
// (2013), with the initial monotone sequence of Geyer (1992).
#pragma once

#include <algorithm>
#include <boost/math/special_functions/erf.hpp>
#include <numbers>

#include "malaria/numerics/matrix.hpp"

namespace malaria::detail {

struct ChainDiagnostics {
  double r_hat = infinity;
  double effective_size = 0;

  /// `draws` has a column per chain, and at least four rows.
  explicit ChainDiagnostics(const Matrix& draws) {
    const Index n = draws.rows() / 2;
    const Index halves = 2 * draws.cols();
    const auto length = static_cast<double>(n);
    const auto count = static_cast<double>(halves);
    List<Vector> centred;
    Vector means(halves);
    for (Index c = 0; c < halves; ++c) {
      centred.emplace_back(draws.col(c / 2).segment(c % 2 * n, n));
      means[c] = centred.back().sum() / length;
      for (double& draw : centred.back()) draw -= means[c];
    }
    const auto covariance = [&](Index lag) {
      double sum = 0;
      for (const Vector& half : centred) {
        for (Index i = lag; i < n; ++i) sum += half[i] * half[i - lag];
      }
      return sum / (count * length);
    };
    double between = 0;
    const double grand = means.sum() / count;
    for (const double mean : means) between += (mean - grand) * (mean - grand) / (count - 1);
    const double within = covariance(0) * length / (length - 1);
    const double variance = covariance(0) + between;
    if (!(within > 0)) return;
    r_hat = std::sqrt(variance / within);
    double time = -1;
    double previous = infinity;
    for (Index lag = 0; lag + 1 < n; lag += 2) {
      previous =
          minimum(previous, 2 - (2 * within - covariance(lag) - covariance(lag + 1)) / variance);
      if (previous <= 0) break;
      time += 2 * previous;
    }
    effective_size = count * length / maximum(time, 1.0);
  }
};

/// Replaces each draw by the normal quantile of its rank among all. Ties share their mean rank.
template <class = OnUse>
Matrix normal_scores(Matrix draws) {
  List<std::pair<double, Index>> order;
  for (Index i = 0; i < draws.size(); ++i) order.emplace_back(draws(i), i);
  std::sort(order.begin(), order.end());
  const auto in_doubles =
      boost::math::policies::make_policy(boost::math::policies::promote_double<false>());
  for (Index first = 0, last = 1; first < order.size(); first = last++) {
    while (last < order.size() && order[last].first == order[first].first) ++last;
    const double rank = static_cast<double>(first + last + 1) / 2;
    const double share = (rank - 0.375) / (static_cast<double>(order.size()) + 0.25);
    const double score = std::numbers::sqrt2 * boost::math::erf_inv(2 * share - 1, in_doubles);
    for (Index i = first; i < last; ++i) draws(order[i].second) = score;
  }
  return draws;
}

/// The diagnostics of Vehtari and others (2021). They are taken on ranks, so that a long tail
/// cannot hide a disagreement. R-hat is the larger of that of the draws, and that of their
/// distances from the median, which shows chains that differ only in their spread.
template <class Use = OnUse>
ChainDiagnostics rank_diagnostics(const Matrix& draws, double median) {
  ChainDiagnostics bulk(normal_scores<Use>(draws));
  const ChainDiagnostics folded(normal_scores<Use>((draws.array() - median).abs().matrix()));
  bulk.r_hat = maximum(bulk.r_hat, folded.r_hat);
  return bulk;
}

}  // namespace malaria::detail
