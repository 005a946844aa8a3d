// The direction of the bifurcation at R0 = 1, from the centre-manifold coefficients a and b of
// Castillo-Chavez and Song (2004).
#pragma once

#include "malaria/analysis/bifurcation.hpp"
#include "malaria/analysis/detail/derivatives.hpp"

namespace malaria::detail {

/// The second derivative of each rate at x along one direction.
inline Vector rate_curvatures(const System& system, const Vector& x, const Vector& direction) {
  using Number = Dual<Tangent, 1>;
  const List<Number> values = system.evaluate<Number>(x, [&](List<Number>& inputs) {
    for (Index i = 0; i < x.size(); ++i)
      inputs[i].tangent[0].value = inputs[i].value.tangent[0] = direction[i];
  });
  Vector result(system.arcs().size());
  for (Index k = 0; k < result.size(); ++k)
    result[k] = values[system.recorded().rates[k]].tangent[0].tangent[0];
  return result;
}

/// The coefficient a of a system at R0 = 1.
inline double quadratic_coefficient(const System& system, const Invasion& invasion,
                                    const InvasionModes& modes) {
  const Description& model = system.model();
  const Vector push = invasion.at.jacobian.times(modes.right);
  // The uninfected compartments respond to infection in such a way that the conserved totals stay
  // fixed.
  const InvariantSet whole{
      model.uninfected, conservation_laws(system, first_indices(system.size())), {}};
  const bool is_restored = whole.laws.size() >= invasion.invariant_set.laws.size();
  Vector mode = modes.right;
  if (is_restored) {
    InvariantSetSolver solver(system);
    solver.factor(invasion.at.jacobian, whole, invasion.at.scale, push);
    mode += solver.solve(push, -modes.right);
  }
  if (!is_restored || (is_finite(push) && !is_finite(mode))) {
    model.fail(
        "no endemic branch starts at R0 = 1: nothing restores what infection takes from "
        "the uninfected compartments");
  }
  const Vector curvatures = rate_curvatures(system, invasion.state, mode);
  const Vector weights = modes.flow_weights(system, 1.0);
  Drift a;
  for (Index k = 0; k < weights.size(); ++k) {
    a.net.add(strong_product(weights[k], curvatures[k]));
    a.gross += std::abs(strong_product(weights[k], curvatures[k]));
  }
  if (!std::isfinite(a.gross)) {
    model.fail(
        "the bifurcation at R0 = 1 has no finite coefficient a: a flow has no second "
        "derivative there, as with a power below 1; continuation shows its direction");
  }
  if (a.is_below(sum_noise)) {
    model.fail("the bifurcation at R0 = 1 is degenerate: a is ", a.net.value(),
               ", which decides no direction");
  }
  return a.net.value();
}

template <class>
Bifurcation bifurcation_of(const System& given, Index parameter) {
  const UntrappedArithmetic untrapped;
  const double critical = find_critical(given, parameter);
  const System system = given.with(parameter, critical);
  const Invasion invasion(system);
  const InvasionModes modes = invasion_modes(system, invasion)[0];
  const double a = quadratic_coefficient(system, invasion, modes);
  const double b = log_r0_derivatives(system, invasion, {parameter})[0] * modes.turnover;
  return {critical, a, b, a > 0 ? Direction::backward : Direction::forward};
}

}  // namespace malaria::detail
