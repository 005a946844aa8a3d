// Global sensitivity indices with their confidence intervals.
#pragma once

#include <Eigen/Core>
#include <string>
#include <vector>

#include "malaria/core/detail/names.hpp"
#include "malaria/core/interval.hpp"

namespace malaria {
namespace ensemble {

/// Sensitivity indices and the ends of their intervals. Each matrix has a row for each varied
/// input, and a column for each value of the output.
struct IndexTable {
  /// The names of the varied inputs, in the order of the rows.
  std::vector<std::string> inputs;
  /// The estimates of the indices.
  Eigen::MatrixXd value;
  /// The lower ends of their confidence intervals.
  Eigen::MatrixXd lower;
  /// The upper ends.
  Eigen::MatrixXd upper;

  /// The row of an input, as in `table.value(table.row("biting_rate"), 0)`. Throws Error if no
  /// input has that name.
  Eigen::Index row(std::string_view input) const {
    const auto nearest = std::min_element(inputs.begin(), inputs.end(), [&](auto& a, auto& b) {
      return a == input ||
             (b != input && detail::name_distance(input, a) < detail::name_distance(input, b));
    });
    if (nearest == inputs.end()) detail::fail("the table is empty");
    if (*nearest != input) {
      detail::fail("the study does not vary \"", input, "\"; did you mean \"", *nearest, "\"?");
    }
    return nearest - inputs.begin();
  }
};

}  // namespace ensemble

}  // namespace malaria
