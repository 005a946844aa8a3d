// The effective reproduction number along a trajectory.
#pragma once

#include <Eigen/Core>

#include "malaria/analysis/next_generation.hpp"
#include "malaria/simulation/observe.hpp"

namespace malaria {
namespace detail {

template <class = OnUse>
double effective_number(const System& system, const Vector& x);

}  // namespace detail

/// The effective reproduction number at each time of `path`, which must come from simulating
/// `subject`. It is the spectral radius of F V^-1, with the susceptibles, parameters and per-capita
/// rates of that moment. So it is R0 at the disease-free equilibrium, and 1 at an endemic one.
/// Throws Error if the next-generation method does not apply at one of the states.
template <Simulable S>
requires detail::Epidemic<ModelOf<S>> Eigen::VectorXd effective_reproduction_number(
    const S& subject, const Trajectory<ModelOf<S>>& path) {
  const detail::System system = detail::system_along(subject, path);
  Eigen::VectorXd numbers(path.states.rows());
  for (Eigen::Index row = 0; row < numbers.size(); ++row) {
    const detail::Vector x = path.states.row(row).transpose();
    detail::require_state(system.model(), x, "in the trajectory, ");
    numbers[row] = detail::effective_number(
        detail::frozen_at(system, detail::schedule_of(subject), detail::at(path.times, row)), x);
  }
  return numbers;
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/effective_number.hpp"
#endif
