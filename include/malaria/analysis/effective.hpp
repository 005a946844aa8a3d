// The effective reproduction number along a trajectory.
#pragma once

#include <Eigen/Core>

#include "malaria/analysis/next_generation.hpp"
#include "malaria/simulation/simulate.hpp"

namespace malaria {
namespace detail {

/// Each flow is taken as (rate per infected) times infected, with the rate per infected frozen at
/// state x. The slopes of a flow that rises with several compartments are scaled to add up to it.
inline double effective_number(const System& system, const Vector& x) {
  const Description& model = system.model();
  system.require_finite(x);
  Linearization at = system.linearize(x);
  Matrix losses = Matrix::Zero(at.rate_slopes.rows(), x.size());
  for (Index k = 0; k < system.arcs().size(); ++k) {
    const Arc& arc = system.arcs()[k];
    const bool from_infected = arc.from != outside && model.is_infected(arc.from);
    if (from_infected) {
      losses(k, arc.from) =
          x[arc.from] > 0 ? at.rates[k] / x[arc.from] : at.rate_slopes(k, arc.from);
    }
    double explained = 0;
    for (const Index j : model.infected) {
      double& slope = at.rate_slopes(k, j);
      if (from_infected && !arc.infection && j != arc.from) slope = 0;
      slope = maximum(slope, 0.0);
      explained += slope * x[j];
    }
    if (explained > 0) at.rate_slopes.row(k) *= maximum(at.rates[k], 0.0) / explained;
  }
  return spectral_radius(system, next_generation_at(system, at, &losses).K);
}

}  // namespace detail

/// The effective reproduction number at each time of `path`: the spectral radius of F V^-1 with
/// the susceptibles, parameters and rates per head of that moment. It is R0 at the disease-free
/// equilibrium and 1 at an endemic one.
template <Simulable S>
requires detail::Epidemic<ModelOf<S>> Eigen::VectorXd effective_reproduction_number(
    const S& subject, const Trajectory<ModelOf<S>>& path) {
  using M = ModelOf<S>;
  const auto model_at = [&]([[maybe_unused]] double t) {
    if constexpr (detail::Subject<S>::is_scenario) {
      return subject.model_at(t);
    } else {
      return subject;
    }
  };
  const auto flows = std::make_shared<const detail::Trace>(detail::trace<M>());
  if (path.states.rows() != std::ssize(path.times)) {
    flows->model->fail("the trajectory needs one row of states per time");
  }
  Eigen::VectorXd numbers(path.states.rows());
  for (Eigen::Index row = 0; row < numbers.size(); ++row) {
    const double t = detail::at(path.times, row);
    const detail::Vector x = path.states.row(row).transpose();
    detail::require_state(*flows->model, x, "in the trajectory, ");
    numbers[row] = detail::effective_number(detail::system_of(model_at(t), flows).at_time(t), x);
  }
  return numbers;
}

}  // namespace malaria
