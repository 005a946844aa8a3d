// Normalised sensitivity indices of R0 and of equilibria.
#pragma once

#include "malaria/analysis/detail/derivatives.hpp"
#include "malaria/analysis/detail/eigenvalues.hpp"
#include "malaria/analysis/sensitivity.hpp"

namespace malaria::detail {

inline Indices nonzero_parameters(const System& system) {
  return indices_where(system.parameter_count(), [&](Index p) { return system.parameter(p) != 0; });
}

inline std::vector<Named<double>> r0_indices_of(const System& system, const Invasion& invasion) {
  const Indices nonzero = nonzero_parameters(system);
  const Vector derivatives = log_r0_derivatives(system, invasion, nonzero);
  std::vector<Named<double>> indices;
  for (const ParameterInfo& info : system.model().parameters) indices.push_back({info.name, 0.0});
  for (Index k = 0; k < nonzero.size(); ++k)
    at(indices, nonzero[k]).value = derivatives[k] * system.parameter(nonzero[k]) + 0.0;
  return indices;
}

template <class>
std::vector<Named<double>> r0_indices(const System& system) {
  const UntrappedArithmetic untrapped;
  return r0_indices_of(system, Invasion(system));
}

/// The indices of an equilibrium, by the implicit function theorem.
template <class>
List<Named<Vector>> equilibrium_indices(const System& system, const Vector& given) {
  const UntrappedArithmetic untrapped;
  const Description& model = system.model();
  require_memory(text(model.name, ": an index per compartment and parameter"),
                 2 * static_cast<double>(system.size() * system.parameter_count()),
                 default_max_bytes);
  const Vector x = nearby_equilibrium(system, given);
  const Indices free = is_disease_free(model, x) ? model.uninfected : first_indices(model.size());
  if (!is_disease_free(model, x) && stability_at(system, x).verdict == Verdict::marginal) {
    model.fail("the equilibrium ", model.show(x), " is marginal, so it has no sensitivity");
  }
  const InvariantSet invariant_set{free, conservation_laws(system, free), x};
  const Linearization at = system.linearize(x);
  const InvariantSetSolver solver =
      sensitivity_solver(system, invariant_set, x, at, nonzero_parameters(system), false);
  const List<Drift> turnover =
      drifts(gains_of(system, invariant_set.laws), invariant_set.laws.size(), at.rates);

  List<Named<Vector>> indices;
  for (Index p = 0; p < system.parameter_count(); ++p) {
    const double value = system.parameter(p);
    Vector index = Vector::Zero(x.size());
    if (value != 0) {
      const Vector pushed = system.change_by(x, p);
      bool breaks_total = false;
      for (Index t = 0; t < invariant_set.laws.size(); ++t) {
        const double noise = balanced_change * turnover[t].gross +
                             rounded_change * gross_dot(invariant_set.laws[t], at.gross_change);
        breaks_total = breaks_total || std::abs(value * dot(invariant_set.laws[t], pushed)) > noise;
      }
      if (breaks_total) continue;
      const Vector derivative = solver.solve(pushed, guess_derivative(system, p));
      if (!solver.is_exact || !is_finite(derivative)) {
        model.fail("the equilibrium ", model.show(x), " has no derivative by ",
                   model.parameters[p].name, ": its Jacobian is singular");
      }
      for (const Index i : free) index[i] = x[i] == 0 ? 0.0 : value * derivative[i] / x[i];
    }
    indices.push_back({model.parameters[p].name, index});
  }
  return indices;
}

}  // namespace malaria::detail
