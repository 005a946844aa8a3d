// Means, quantile bands and probabilities of a study, computed as its members stream by.
#pragma once

#include "malaria/ensemble/stream.hpp"
#include "malaria/statistics/quantile_sketch.hpp"

namespace malaria::ensemble {
class Summary;
}

namespace malaria::detail {

struct Summing;

template <class = OnUse>
ensemble::Summary compute_summary(const ensemble::Output& output,
                                  const ensemble::StudyOptions& options);

}  // namespace malaria::detail

namespace malaria::ensemble {

/// The result of `summarize`. Each vector has an entry per value of the output.
class Summary : public Census {
 public:
  /// The mean over the members that did not fail.
  Eigen::VectorXd mean;
  /// Their standard deviation.
  Eigen::VectorXd standard_deviation;
  /// The least of them.
  Eigen::VectorXd minimum;
  /// The greatest of them.
  Eigen::VectorXd maximum;

  /// A quantile of each value, such as the median for 0.5. It is exact up to 4096 members; beyond
  /// that its probability is off by about 0.0003.
  Eigen::VectorXd quantile(double fraction) const {
    detail::require("quantile", "the probability", fraction, probability);
    if (fraction == 0 || fraction == 1) return fraction == 0 ? minimum : maximum;
    Eigen::VectorXd result(mean.size());
    for (detail::Index c = 0; c < result.size(); ++c) result[c] = sketches_[c].quantile(fraction);
    return result;
  }

  /// The fraction of members above a value. It is exact at the option `threshold`, which is 1
  /// unless set, and elsewhere as accurate as `quantile`.
  Eigen::VectorXd probability_above(double value) const {
    detail::require("probability_above", "the value", value, real);
    Eigen::VectorXd counts = above_;
    for (detail::Index c = 0; c < counts.size() && value != threshold_; ++c) {
      counts[c] = sketches_[c].count_above(value);
    }
    return counts / static_cast<double>(members);
  }

 private:
  friend struct detail::Summing;

  double threshold_ = 1;
  Eigen::VectorXd above_;
  detail::List<detail::QuantileSketch> sketches_;
};

/// Runs a study, and returns the mean, the spread and the quantiles of an output. Its memory hardly
/// grows with the number of members.
///
///     const Summary r0 = summarize(study.r0());
///     std::cout << r0.quantile(0.5)[0] << ' ' << r0.probability_above(1)[0];
///
/// Members that fail are counted and left out. Throws Error if all fail.
inline Summary summarize(const Output& output, const StudyOptions& options) {
  return detail::compute_summary(output, options);
}

/// The same, with default options.
inline Summary summarize(const Output& output) { return summarize(output, {}); }

}  // namespace malaria::ensemble

#if !defined(MALARIA_COMPILED)
#include "malaria/ensemble/detail/summing.hpp"
#endif
