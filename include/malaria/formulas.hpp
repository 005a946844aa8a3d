// What papers derive and prove by hand, as formulas and theorems. It needs FLINT: link
// malaria::formulas.
#pragma once

#include "malaria/analysis/claims.hpp"
#include "malaria/core/dynamic_model.hpp"
#include "malaria/formulas/closed_forms.hpp"
#include "malaria/theorems/exact_claims.hpp"
#include "malaria/theorems/further_check.hpp"
#include "malaria/theorems/latex_report.hpp"

namespace malaria {

/// The disease-free equilibrium, F, V, the next-generation matrix, R0, its sensitivity indices,
/// the critical values of the parameters, the Jacobian with its characteristic polynomial, the
/// endemic equilibrium, and the coefficients of the bifurcation, in closed form.
///
///     const malaria::ClosedForms f = malaria::formulas(malaria::Spitr<>{});
///     std::cout << f << malaria::to_latex(f);
///
/// The formulas are factored, and the sums that they repeat are named. A function such as exp(-g *
/// n) is kept as it is. Where there are several disease-free equilibria, the model's parameter
/// values choose the one that disease_free_equilibrium gives. Each formula has been checked against
/// the numerical result.
///
/// A part that has no closed form, or whose formula would be too large, is left out, and `notes`
/// says why; docs/check-a-paper.md has the limits. Throws Error as disease_free_equilibrium does.
template <Model M>
ClosedForms formulas(const M& model) {
  return detail::closed_forms(detail::autonomous_system(model));
}

/// Decides the ten theorems that papers prove, from positivity to the global stability of the
/// endemic state, for all parameter values at once.
///
///     const malaria::Theorems theorems = malaria::prove(malaria::Spitr<>{});
///     const malaria::Theorem& global = theorems["dfe_globally_stable"];
///     const bool eliminates = global.verdict == malaria::ProofOutcome::proved;
///     std::cout << theorems << malaria::to_latex(theorems);
///
/// A proof rests on exact sign tests, and a refutation on exact parameter values. Any other theorem
/// is undecided, with the step that failed; docs/theorems.md has the methods and their limits.
/// Throws Error only if an option or a parameter is invalid.
template <Model M>
Theorems prove(const M& model, const ProofOptions& options = {}) {
  const detail::UntrappedArithmetic untrapped;
  const detail::System system = detail::system_of(model);
  detail::Prover prover(system, detail::parameters_named(system.model(), options.hold));
  return detail::Verdicts<>(system, prover).all();
}

/// As `check_claims`, but decides each claim exactly where it can, and marks it `is_proved`. This
/// is what `malaria check` does where FLINT is present.
template <class Use = detail::OnUse>
ClaimReport prove_claims(const DynamicModel& model, const ClaimOptions& options = {}) {
  return detail::exact_claim_report<Use>(detail::system_of(model), options);
}

}  // namespace malaria
