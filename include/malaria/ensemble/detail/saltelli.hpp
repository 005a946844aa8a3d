// Computes Sobol's variance-based indices, by the estimators of Saltelli and others (2010).
#pragma once

#include "malaria/ensemble/detail/index_bounds.hpp"
#include "malaria/ensemble/detail/waves.hpp"
#include "malaria/ensemble/sobol.hpp"

namespace malaria::detail {

/// Sums for the ratio of two means, u over v, and for its standard error by the delta method.
struct RatioSums {
  double u = 0;
  double v = 0;
  double uu = 0;
  double uv = 0;
  double vv = 0;

  void add(double top, double bottom) {
    u += top;
    v += bottom;
    uu += top * top;
    uv += top * bottom;
    vv += bottom * bottom;
  }

  void write(ensemble::IndexTable& table, Index row, Index column, double half_width) const {
    if (v == 0) return;
    const double ratio = u / v;
    const double error = std::sqrt(std::max(0.0, uu - 2 * ratio * uv + ratio * ratio * vv)) / v;
    table.value(row, column) = ratio;
    table.lower(row, column) = ratio - half_width * error;
    table.upper(row, column) = ratio + half_width * error;
  }
};

/// For each point: its inputs A, independent inputs B, then A with each input in turn from B.
inline Eigen::MatrixXd saltelli_inputs(const Inputs& inputs, Index first, Index count) {
  const Index d = inputs.size();
  const Eigen::MatrixXd pairs = inputs.draw(first, count, 2);
  Eigen::MatrixXd rows(count * (d + 2), d);
  for (Index r = 0; r < rows.rows(); ++r) {
    const Index kind = r % (d + 2);
    for (Index i = 0; i < d; ++i) {
      rows(r, i) = pairs(r / (d + 2), kind == 1 || kind == i + 2 ? d + i : i);
    }
  }
  return rows;
}

template <class>
ensemble::SobolIndices compute_sobol(const ensemble::Output& output,
                                     const ensemble::StudyOptions& options) {
  const UntrappedArithmetic untrapped;
  const Inputs& inputs = data_of(output).inputs;
  const Index d = inputs.size();
  const Index group = d + 2;
  // A rough mean of the output. Subtracting it cuts the variance of the first-order estimator.
  Eigen::VectorXd centre;
  Eigen::VectorXd unit;  // A rough size of the output. Dividing by it keeps fourth powers in range.
  List<RatioSums> first_order;
  List<RatioSums> total;
  Index points = 0;

  Stream stream(data_of(output), options, group);
  stream.inputs = [&](Index first, Index count) { return saltelli_inputs(inputs, first, count); };
  stream.consume = [&](Index /*first*/, const Block& block) {
    const Eigen::MatrixXd& y = block.values;
    if (centre.size() == 0) {
      centre = y.colwise().mean();
      unit = y.cwiseAbs().colwise().maxCoeff().unaryExpr([](double x) { return x > 0 ? x : 1.0; });
      first_order = total = List<RatioSums>(d * y.cols());
    }
    for (Index r = 0; r + group <= y.rows(); ++r) {
      if (block.rows[r] % group != 0 || block.rows[r + group - 1] != block.rows[r] + group - 1)
        continue;
      ++points;
      for (Index c = 0; c < y.cols(); ++c) {
        const auto at = [&](Index run) { return (y(r + run, c) - centre[c]) / unit[c]; };
        const double variance = (at(0) - at(1)) * (at(0) - at(1)) / 2;
        for (Index i = 0; i < d; ++i) {
          const double change = at(i + 2) - at(0);
          first_order[c * d + i].add(at(1) * change, variance);
          total[c * d + i].add(change * change / 2, variance);
        }
      }
    }
  };
  ensemble::SobolIndices result{stream.run(), {}, {}};
  if (points < 2) fail("Sobol indices need two points whose runs all succeed, but have ", points);
  result.members = points * group;
  result.first_order = result.total = unknown_indices(inputs.names, centre.size(), 0);
  const double half_width = normal_half_width(options.level);
  for (Index k = 0; k < total.size(); ++k) {
    first_order[k].write(result.first_order, k % d, k / d, half_width);
    total[k].write(result.total, k % d, k / d, half_width);
  }
  return result;
}

}  // namespace malaria::detail
