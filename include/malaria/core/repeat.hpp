// Repeat: the timing of a campaign's rounds.
#pragma once

#include <limits>

namespace malaria {

/// When an event of a Scenario happens again, as in `{.every = 365, .until = 3650}`.
struct Repeat {
  /// The time between rounds; 0 for once only.
  double every = 0;
  /// No round starts at or after this time.
  double until = std::numeric_limits<double>::infinity();
};

}  // namespace malaria
