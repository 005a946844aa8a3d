// Wald intervals and identifiability, from the Fisher information at a fit's optimum.
#pragma once

#include <Eigen/SVD>

#include "malaria/inference/detail/objective.hpp"
#include "malaria/numerics/perron.hpp"

namespace malaria::detail {

class Curvature {
 public:
  /// A coordinate with a larger standard error is undetermined. On a logarithmic one, the 95%
  /// interval would then span a factor of more than 2500.
  static constexpr double useless_error = 2;

  template <class Objective>
  Curvature(const Objective& objective, const Optimum& optimum) {
    const Index rows = objective.rows();
    Eigen::MatrixXd weighted;
    Eigen::VectorXd scores = objective.predict()(optimum.coordinates, &weighted);
    List<double> spreads = optimum.spreads;
    for (Index s = 0; s < spreads.size(); ++s) {
      if (objective.data().series[s].likelihood != Likelihood::least_squares) continue;
      spreads[s] *=
          std::sqrt(static_cast<double>(rows) / static_cast<double>(rows - weighted.cols()));
    }
    for (Index i = 0; i < rows; ++i) {
      const ObservationModel row = objective.scatter(i, spreads);
      const double mean = row.admissible(scores[i]);
      const double deviation = std::sqrt(row.variance(mean));
      weighted.row(i) /= deviation;
      scores[i] = (row.y - mean) / deviation;
    }
    // The SVD is of the Jacobian's QR factor, since forming J' J would square its condition number.
    const Index n = weighted.cols();
    const Eigen::ColPivHouseholderQR<Eigen::MatrixXd> qr(weighted);
    Eigen::MatrixXd factor = qr.matrixR().topRows(n).triangularView<Eigen::Upper>();
    factor = factor * qr.colsPermutation().transpose();
    const Eigen::JacobiSVD<Eigen::MatrixXd, Eigen::NoQRPreconditioner> svd(factor,
                                                                           Eigen::ComputeFullV);
    directions_ = svd.matrixV();
    strengths_ = svd.singularValues();
    gradient_ = weighted.transpose().lazyProduct(scores);
  }

  /// The standard error of a function with this gradient, by the delta method. It is infinite if
  /// the function changes along a direction on which the data have no information.
  double standard_error(const Eigen::VectorXd& gradient) const {
    double variance = 0;
    for (Index d = 0; d < strengths_.size(); ++d) {
      const double part = directions_.col(d).dot(gradient);
      if (!is_flat(d)) {
        variance += std::pow(part / strengths_[d], 2);
      } else if (std::abs(part) > 1e-4 * gradient.norm()) {
        return infinity;
      }
    }
    return std::sqrt(variance);
  }

  double standard_error(Index coordinate) const {
    return standard_error(Eigen::VectorXd::Unit(strengths_.size(), coordinate));
  }

  /// The likeliest move of the coordinates that raises a function with this gradient by one
  /// standard error, which must be finite.
  Eigen::VectorXd likeliest_move(const Eigen::VectorXd& gradient) const {
    Eigen::VectorXd move = Eigen::VectorXd::Zero(gradient.size());
    for (Index d = 0; d < strengths_.size(); ++d) {
      if (!is_flat(d))
        move +=
            directions_.col(d) * (directions_.col(d).dot(gradient) / std::pow(strengths_[d], 2));
    }
    return move / standard_error(gradient);
  }

  /// The variance of a fitted value, to which flat directions add nothing.
  double variance_of_fitted(const Eigen::VectorXd& gradient) const {
    double variance = 0;
    for (Index d = 0; d < strengths_.size(); ++d) {
      if (!is_flat(d)) variance += std::pow(directions_.col(d).dot(gradient) / strengths_[d], 2);
    }
    return variance;
  }

  /// The Gauss-Newton step toward the maximum, along the directions that the data determine.
  Eigen::VectorXd newton_step() const {
    Eigen::VectorXd step = Eigen::VectorXd::Zero(gradient_.size());
    for (Index d = 0; d < strengths_.size(); ++d) {
      if (!is_flat(d) && strengths_[d] > 1 / useless_error)
        step +=
            directions_.col(d) * (directions_.col(d).dot(gradient_) / std::pow(strengths_[d], 2));
    }
    return step;
  }

  /// How much log-likelihood one more Newton step, of length 1 at most, would gain.
  double remaining_gain() const {
    double gain = 0;
    for (Index d = 0; d < strengths_.size(); ++d) {
      const double derivative = std::abs(directions_.col(d).dot(gradient_));
      if (!is_flat(d)) gain += minimum(derivative, std::pow(derivative / strengths_[d], 2) / 2);
    }
    return gain;
  }

  /// The coordinate along which the likelihood still rises most.
  Index steepest() const {
    Index found = 0;
    for (Index k = 0; k < gradient_.size(); ++k)
      found = std::abs(gradient_[k]) > std::abs(gradient_[found]) ? k : found;
    return found;
  }

  /// The undetermined coordinates, in groups that trade off against each other.
  List<Indices> undetermined_groups() const {
    const auto open = [&](Index k) { return !(standard_error(k) < useless_error); };
    const auto linked = [&](Index a, Index b) {
      double overlap = 0;
      for (Index d = 0; d < strengths_.size(); ++d) {
        if (is_flat(d) || strengths_[d] * useless_error < 1)
          overlap += directions_(a, d) * directions_(b, d);
      }
      return open(a) && open(b) && std::abs(overlap) > 0.01;
    };
    List<Indices> groups = strong_components(strengths_.size(), linked);
    std::erase_if(groups, [&](const Indices& group) { return !open(group[0]); });
    return groups;
  }

 private:
  bool is_flat(Index direction) const { return !(strengths_[direction] > 1e-8 * strengths_[0]); }

  Eigen::MatrixXd directions_;
  Eigen::VectorXd strengths_;
  Eigen::VectorXd gradient_;
};

}  // namespace malaria::detail
