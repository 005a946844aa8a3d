// Builds a Summary as the members stream by.
#pragma once

#include "malaria/ensemble/detail/waves.hpp"
#include "malaria/ensemble/summary.hpp"

namespace malaria::detail {

struct Summing {
  /// Adds a block whose columns are sorted. Until the end, standard_deviation holds sums of
  /// squares.
  static void add(ensemble::Summary& to, const Eigen::MatrixXd& block) {
    if (to.members == 0) {
      to.mean = to.standard_deviation = to.above_ = Eigen::VectorXd::Zero(block.cols());
      to.minimum = to.maximum = block.row(0);
      to.sketches_.resize(static_cast<std::size_t>(block.cols()));
    }
    const auto before = static_cast<double>(to.members);
    const auto added = static_cast<double>(block.rows());
    to.members += block.rows();
    for (Index c = 0; c < block.cols(); ++c) {
      const auto column = block.col(c);
      const double block_mean = column.mean();
      const double shift = block_mean - to.mean[c];
      to.mean[c] += shift * (added / (before + added));
      to.standard_deviation[c] += (column.array() - block_mean).square().sum() +
                                  shift * shift * before * added / (before + added);
      to.minimum[c] = std::min(to.minimum[c], column[0]);
      to.maximum[c] = std::max(to.maximum[c], column[column.size() - 1]);
      to.above_[c] += static_cast<double>((column.array() > to.threshold_).count());
      to.sketches_[c].add_sorted({column.data(), column.data() + column.size()});
    }
  }

  /// Checks that the summary of a study of this size will fit, and sorts the columns of a block for
  /// it.
  static void prepare(Eigen::MatrixXd& block, Index members,
                      const ensemble::StudyOptions& options) {
    const auto size = static_cast<double>(members);
    constexpr auto capacity = static_cast<double>(QuantileSketch::capacity);
    const double kept = size <= capacity ? size : capacity * (1 + std::log2(size / capacity));
    require_memory("the summary", kept * static_cast<double>(block.cols()), options.max_bytes);
    for (auto column : block.colwise()) std::sort(column.data(), column.data() + column.size());
  }

  static ensemble::Summary empty(const ensemble::StudyOptions& options) {
    ensemble::Summary summary;
    summary.threshold_ = options.threshold;
    return summary;
  }

  static void finish(ensemble::Summary& summary, const ensemble::Census& census) {
    static_cast<ensemble::Census&>(summary) = census;
    const auto freedom = static_cast<double>(std::max<std::int64_t>(1, summary.members - 1));
    summary.standard_deviation = (summary.standard_deviation / freedom).cwiseSqrt();
  }
};

template <class>
ensemble::Summary compute_summary(const ensemble::Output& output,
                                  const ensemble::StudyOptions& options) {
  const UntrappedArithmetic untrapped;
  ensemble::Summary summary = Summing::empty(options);
  Stream stream(data_of(output), options);
  stream.prepare = [&](Block& block) {
    Summing::prepare(block.values, data_of(output).inputs.sampling.size, options);
  };
  stream.consume = [&](Index, const Block& block) { Summing::add(summary, block.values); };
  Summing::finish(summary, stream.run());
  return summary;
}

}  // namespace malaria::detail
