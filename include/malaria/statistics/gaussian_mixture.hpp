// A Gaussian mixture, fitted to points by expectation-maximisation, as a proposal for MCMC.
#pragma once

#include <Eigen/Cholesky>
#include <numbers>

#include "malaria/numerics/matrix.hpp"
#include "malaria/numerics/random.hpp"

namespace malaria::detail {

/// One normal distribution of a mixture.
struct GaussianPart {
  double weight;
  Vector mean;
  Matrix root;  // the covariance's Cholesky factor

  /// The squared Mahalanobis distance of the point at `offset` from the mean.
  double squared_distance(Vector offset) const {
    for (Index j = 0; j < offset.size(); ++j) {
      for (Index i = 0; i < j; ++i) offset[j] -= root(j, i) * offset[i];
      offset[j] /= root(j, j);
    }
    return offset.squaredNorm();
  }

  /// A draw from it when it is `width` times as wide, by the Box-Muller transform.
  Vector draw(Random& random, double width) const {
    Vector x = mean;
    for (Index j = 0; j < x.size(); ++j) {
      const double radius = std::sqrt(-2 * std::log(random.uniform()));
      x += width * radius * std::cos(2 * std::numbers::pi * random.uniform()) * root.col(j);
    }
    return x;
  }

  /// The logarithm of its weighted density when it is `width` times as wide, up to a constant.
  double log_density(const Vector& x, double width) const {
    double sum = std::log(weight) - squared_distance((x - mean) / width) / 2;
    for (Index j = 0; j < x.size(); ++j) sum -= std::log(width * root(j, j));
    return sum;
  }
};

template <class Use = OnUse>
class GaussianMixture {
  using Part = GaussianPart;

 public:
  /// Fits the mixture to `points`, which has a column for each.
  GaussianMixture(const Matrix& points, Random& random) {
    const Index count = std::clamp<Index>(points.cols() / (40 * points.rows()), 1, 8);
    Matrix fractions = Matrix::Ones(1, points.cols());
    refit(points, fractions);
    parts_.resize(static_cast<std::size_t>(count), Part(parts_[0]));
    for (Part& part : parts_)
      part.mean =
          points.col(static_cast<Index>(random.uniform(0, static_cast<double>(points.cols()))));
    fractions.resize(count, points.cols());
    for (int round = 0; round < 30; ++round) {
      for (Index i = 0; i < points.cols(); ++i) {
        for (Index k = 0; k < count; ++k) fractions(k, i) = parts_[k].log_density(points.col(i), 1);
        const double most = fractions.col(i).maxCoeff();
        for (double& fraction : fractions.col(i)) fraction = std::exp(fraction - most);
        fractions.col(i) /= fractions.col(i).sum();
      }
      refit(points, fractions);
    }
  }

  /// Gives a `fraction` of the weight to further parts, whose own weights add up to 1.
  void include(const List<Part>& further, double fraction) {
    if (further.empty()) return;
    for (Part& part : parts_) part.weight *= 1 - fraction;
    for (const Part& part : further)
      parts_.push_back({fraction * part.weight, part.mean, part.root});
  }

  /// The logarithm of the density, up to a constant.
  double log_density(const Vector& x) const {
    List<double> terms;
    for (const Part& part : parts_)
      terms.insert(terms.end(), {std::log(1 - wide_probability) + part.log_density(x, 1),
                                 std::log(wide_probability) + part.log_density(x, wide)});
    const double most = *std::max_element(terms.begin(), terms.end());
    double sum = 0;
    for (const double term : terms) sum += std::exp(term - most);
    return most + std::log(sum);
  }

  Vector draw(Random& random) const {
    Index k = 0;
    for (double point = random.uniform(); k + 1 < parts_.size() && (point -= parts_[k].weight) > 0;)
      ++k;
    const double width = random.uniform() < wide_probability ? wide : 1.0;
    return parts_[k].draw(random, width);
  }

 private:
  /// Some draws come from components that are this much wider, so that the tails are covered.
  static constexpr double wide = 2;
  static constexpr double wide_probability = 0.2;

  /// The maximisation step. Each covariance is shrunk toward the pooled one, so that none collapses
  /// onto a few points.
  void refit(const Matrix& points, const Matrix& fractions) {
    const auto lean = static_cast<double>(points.rows());
    Matrix pooled = 1e-12 * Matrix::Identity(points.rows(), points.rows());
    parts_.clear();
    for (Index k = 0; k < fractions.rows(); ++k) {
      Part part{fractions.row(k).sum() + 1e-9, Vector::Zero(points.rows()), 0 * pooled};
      for (Index i = 0; i < points.cols(); ++i)
        part.mean += fractions(k, i) / part.weight * points.col(i);
      for (Index i = 0; i < points.cols(); ++i) {
        const Vector offset = points.col(i) - part.mean;
        for (Index j = 0; j < offset.size(); ++j)
          part.root.col(j) += fractions(k, i) * offset[j] * offset;
      }
      pooled += part.root / static_cast<double>(points.cols());
      parts_.push_back(part);
    }
    for (Part& part : parts_) {
      part.root = Eigen::LLT<Later<Use, Matrix>>((part.root + lean * pooled) / (part.weight + lean))
                      .matrixL();
      part.weight = (part.weight + 1) / static_cast<double>(points.cols() + parts_.size());
    }
  }

  List<Part> parts_;
};

}  // namespace malaria::detail
