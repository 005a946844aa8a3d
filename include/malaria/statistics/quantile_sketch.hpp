// Quantiles of a stream in memory that grows with the logarithm of its length (Munro and Paterson
// 1980; Manku, Rajagopalan and Lindsay 1998). Its error is in rank, so no scale is special.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "malaria/numerics/containers.hpp"

namespace malaria::detail {

class QuantileSketch {
 public:
  /// Streams up to this long are kept whole, and their quantiles are exact.
  static constexpr Index capacity = 4096;

  void add_sorted(List<double> values) {
    for (Index depth = 0;; ++depth) {
      if (depth == levels_.size()) levels_.emplace_back();
      Level& level = levels_[depth];
      List<double> merged(level.values.size() + values.size());
      std::merge(level.values.begin(), level.values.end(), values.begin(), values.end(),
                 merged.begin());
      if (merged.size() <= capacity) {
        level.values = std::move(merged);
        return;
      }
      // Every other value moves up a level, where it counts double. Alternating between the odd and
      // the even ones cancels the bias.
      level.turn = 1 - level.turn;
      level.values = merged.size() % 2 == 1 ? List<double>{merged.back()} : List<double>{};
      values = List<double>(merged.size() / 2);
      for (Index i = 0; i < values.size(); ++i) values[i] = merged[2 * i + level.turn];
    }
  }

  /// Interpolated between neighbours, as R and NumPy do by default.
  double quantile(double probability) const {
    struct Item {
      double value;
      double weight;
    };
    List<Item> items;
    double total = 0;
    for (Index depth = 0; depth < levels_.size(); ++depth) {
      for (const double value : levels_[depth].values) {
        items.push_back({value, weight(depth)});
        total += weight(depth);
      }
    }
    std::sort(items.begin(), items.end(),
              [](const Item& a, const Item& b) { return a.value < b.value; });
    const double wanted = probability * (total - 1);
    double rank = (items[0].weight - 1) / 2;
    for (Index i = 0; i + 1 < items.size(); ++i) {
      const double gap = (items[i].weight + items[i + 1].weight) / 2;
      if (wanted <= rank + gap) {
        return std::lerp(items[i].value, items[i + 1].value, std::max(0.0, wanted - rank) / gap);
      }
      rank += gap;
    }
    return items.back().value;
  }

  double count_above(double threshold) const {
    double count = 0;
    for (Index depth = 0; depth < levels_.size(); ++depth) {
      const List<double>& values = levels_[depth].values;
      const auto above = values.end() - std::upper_bound(values.begin(), values.end(), threshold);
      count += weight(depth) * static_cast<double>(above);
    }
    return count;
  }

 private:
  struct Level {
    List<double> values;
    Index turn = 0;
  };

  static double weight(Index depth) { return std::exp2(static_cast<double>(depth)); }

  List<Level> levels_;
};

}  // namespace malaria::detail
