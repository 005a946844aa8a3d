// Split R-hat and the effective sample size, as in Gelman and others, Bayesian Data Analysis
// (2013), with the initial monotone sequence of Geyer (1992).
#pragma once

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

}  // namespace malaria::detail
