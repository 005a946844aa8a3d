// The optimal control problem that a model file states with `control` and `minimize`.
#pragma once

#include "malaria/core/detail/formula.hpp"

namespace malaria::detail {

struct StatedControls {
  struct Control {
    /// A parameter, or a family of strata that share one control.
    std::string name;
    /// The bounds, which may read other parameters.
    Formula lower;
    Formula upper;
  };

  List<Control> all;
  /// The observed quantity that is the running cost.
  std::string cost;
};

}  // namespace malaria::detail
