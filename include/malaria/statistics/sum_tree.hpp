// A binary tree of partial sums, to change a weight or draw by weight in logarithmic time. The
// direct method picks its next event from one.
#pragma once

#include <bit>

#include "malaria/numerics/containers.hpp"

namespace malaria::detail {

/// Each sum is recomputed from its two children, so rounding error does not build up.
class SumTree {
 public:
  explicit SumTree(Index size)
      : leaves_(static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(size)))),
        sums_(2 * leaves_) {}

  double total() const { return sums_[1]; }

  void set(Index k, double weight) {
    sums_[k += leaves_] = weight;
    for (k /= 2; k > 0; k /= 2) sums_[k] = sums_[2 * k] + sums_[2 * k + 1];
  }

  template <class Weight>
  void set_all(Index count, const Weight& weight) {
    for (Index k = 0; k < count; ++k) sums_[leaves_ + k] = weight(k);
    for (Index k = leaves_ - 1; k > 0; --k) sums_[k] = sums_[2 * k] + sums_[2 * k + 1];
  }

  /// Which weight a point between 0 and the total falls in. `point` becomes its offset within that
  /// weight.
  Index find(double& point) const {
    Index k = 1;
    while (k < leaves_) {
      k *= 2;
      if (point >= sums_[k] && sums_[k + 1] > 0) point -= sums_[k++];
    }
    return k - leaves_;
  }

 private:
  Index leaves_;
  List<double> sums_;
};

}  // namespace malaria::detail
