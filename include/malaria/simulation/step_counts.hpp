// What the solver reports of its work.
#pragma once

#include <cstdint>

namespace malaria {

/// The work that a run took.
struct StepCounts {
  /// The steps that were taken.
  std::int64_t accepted = 0;
  /// The steps that were tried, and taken again shorter.
  std::int64_t rejected = 0;
  std::int64_t stiff = 0;  ///< How many of the accepted steps were Rosenbrock steps.
};

}  // namespace malaria
