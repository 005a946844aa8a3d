// Local stability of an equilibrium.
#pragma once

#include <complex>
#include <string_view>
#include <vector>

#include "malaria/core/detail/system.hpp"

namespace malaria {

/// What the linearisation says about an equilibrium.
enum class Verdict {
  stable,    ///< Every small disturbance dies out.
  unstable,  ///< Some small disturbance grows.
  marginal,  ///< It decides nothing: the largest real part is zero, as at R0 = 1.
};

/// "stable", "unstable" or "marginal".
constexpr std::string_view to_string(Verdict verdict) {
  if (verdict == Verdict::marginal) return "marginal";
  return verdict == Verdict::stable ? "stable" : "unstable";
}

/// The local stability of an equilibrium.
struct Stability {
  /// The Jacobian's eigenvalues, one per compartment, largest real part first.
  std::vector<std::complex<double>> eigenvalues;
  /// What the largest real part says, apart from the zeros of conserved totals.
  Verdict verdict = Verdict::marginal;
  /// How many of the eigenvalues are zeros of conserved totals. They do not decide the verdict.
  int conserved = 0;
  /// False beyond 300 compartments. `eigenvalues` then has only some: those nearest to zero and the
  /// least damped, with others possibly between them, and no zeros of conserved totals. The verdict
  /// is still checked, by a test that does not depend on the list.
  bool complete = true;
};

namespace detail {

template <class = OnUse, bool MayBeLarge = true>
Stability stability_near(const System& system, const Vector& x);

}  // namespace detail

/// The eigenvalues of the Jacobian at `equilibrium`, and whether it is locally asymptotically
/// stable.
///
///     const auto dfe = malaria::disease_free_equilibrium(model);
///     const bool stable = malaria::stability(model, dfe).verdict == malaria::Verdict::stable;
///
/// A state within 1% of an equilibrium, such as a rounded one from a paper, is refined to it first.
/// Any other state throws Error.
template <Model M>
Stability stability(const M& model, const StateArgument<M>& equilibrium) {
  return detail::stability_near<detail::OnUse, detail::may_be_large<M>>(
      detail::autonomous_system(model), equilibrium);
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/eigenvalues.hpp"
#endif
