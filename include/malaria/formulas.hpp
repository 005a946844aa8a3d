// The results that papers derive by hand, as formulas. It needs FLINT: link malaria::formulas.
#pragma once

#include "malaria/core/dynamic_model.hpp"
#include "malaria/formulas/closed_forms.hpp"
#include "malaria/theorems/further_check.hpp"

namespace malaria {

/// The disease-free equilibrium, F, V, the next-generation matrix, R0, its sensitivity indices and
/// the critical values of the parameters, in closed form.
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

}  // namespace malaria
