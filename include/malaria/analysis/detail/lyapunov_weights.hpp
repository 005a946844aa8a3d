// The weights of the linear Lyapunov function, from the left eigenvector of V^-1 F (Shuai and van
// den Driessche 2013).
#pragma once

#include "malaria/analysis/detail/derivatives.hpp"
#include "malaria/analysis/lyapunov.hpp"

namespace malaria::detail {

template <class>
Vector lyapunov_weights(const System& system) {
  const UntrappedArithmetic untrapped;
  const Invasion invasion(system);
  if (invasion.r0 == 0) system.model().fail("R0 is 0, so F and V single out no linear candidate");
  const Vector left = invasion_modes(system, invasion)[0].left;
  return left / left.sum();
}

}  // namespace malaria::detail
