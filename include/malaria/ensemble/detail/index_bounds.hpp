// Helpers for the confidence intervals of PRCC and Sobol indices.
#pragma once

#include <boost/math/special_functions/erf.hpp>
#include <numbers>

#include "malaria/ensemble/index_table.hpp"

namespace malaria::detail {

/// A table of zeros with the widest intervals, which is what remains where an index is undefined.
inline ensemble::IndexTable unknown_indices(const std::vector<std::string>& inputs, Index columns,
                                            double lowest) {
  const auto filled = [&](double x) {
    return Eigen::MatrixXd::Constant(std::ssize(inputs), columns, x);
  };
  return {inputs, filled(0), filled(lowest), filled(1)};
}

/// The half-width of a normal interval, in standard errors.
template <class = OnUse>
double normal_half_width(double level) {
  require_confidence_level(level);
  return std::numbers::sqrt2 * boost::math::erf_inv(level);
}

}  // namespace malaria::detail
