// The next-generation matrix and reproduction numbers, after van den Driessche and Watmough (2002)
// and, for type reproduction numbers, Roberts and Heesterbeek (2003).
#pragma once

#include <vector>

#include "malaria/analysis/disease_free.hpp"
#include "malaria/analysis/generation_matrices.hpp"

namespace malaria {

namespace detail {

template <class = OnUse>
NextGeneration generation_matrices(const System& system);
template <class = OnUse, bool MayBeLarge = true>
double reproduction_number(const System& system);
template <class = OnUse>
double type_number(const System& system, const Indices& chosen);

}  // namespace detail

/// The matrices F, V and K = F V^-1 at the disease-free equilibrium. F has the derivatives of the
/// flows that are declared with `flow.infection`, and V those of all others, by the infected
/// compartments. Throws Error as basic_reproduction_number does.
template <detail::Epidemic M>
NextGeneration next_generation(const M& model) {
  return detail::generation_matrices(detail::autonomous_system(model));
}

/// The basic reproduction number R0, as the spectral radius of the next-generation matrix F V^-1.
/// Infection can invade the disease-free equilibrium exactly when it is above 1.
///
///     const double r0 = malaria::basic_reproduction_number(malaria::Spitr<>{});
///
/// It counts one generation, from human to mosquito or back. Many papers give the human-to-human
/// number, which in the simplest models is its square; that is type_reproduction_number.
///
/// Throws Error if there is no disease-free equilibrium, if the flows depend on time (see
/// periodic_reproduction_number), or if the method's assumptions fail, as when infected
/// compartments persist without new infections. The message names the cause.
template <detail::Epidemic M>
double basic_reproduction_number(const M& model) {
  return detail::reproduction_number<detail::OnUse, detail::may_be_large<M>>(
      detail::autonomous_system(model));
}

/// The type reproduction number: the new infections in `compartments` that one infection there
/// causes, by all routes through other compartments. It crosses 1 where R0 does.
///
///     const double human_to_human = malaria::type_reproduction_number(model, {M::I_h});
///
/// Throws Error as basic_reproduction_number does, or if the other compartments sustain infection
/// by themselves.
template <detail::Epidemic M>
double type_reproduction_number(const M& model, const std::vector<int>& compartments) {
  return detail::type_number(detail::autonomous_system(model),
                             detail::Indices(compartments.begin(), compartments.end()));
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/invasion.hpp"
#endif
