// Ranges of values: Interval, and ParameterRange.
#pragma once

#include "malaria/core/error.hpp"
#include "malaria/numerics/interval.hpp"

namespace malaria {

/// The values that a parameter is thought to lie between.
struct ParameterRange {
  /// The parameter's name.
  std::string parameter;
  /// Its lowest and its highest value.
  Interval range;
};

namespace detail {

inline void require_confidence_level(double level) {
  if (!(level > 0 && level < 1)) fail("level is ", level, ", but must be between 0 and 1");
}

}  // namespace detail
}  // namespace malaria
