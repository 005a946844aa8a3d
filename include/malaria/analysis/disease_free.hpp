// The disease-free equilibrium (DFE).
#pragma once

#include "malaria/core/detail/system.hpp"

namespace malaria {
namespace detail {

template <class = OnUse>
Vector find_disease_free(const System& system);

}  // namespace detail

/// The disease-free equilibrium (DFE): the equilibrium at which every infected compartment is
/// empty.
///
///     using M = malaria::Spitr<>;
///     const malaria::State<M> dfe = malaria::disease_free_equilibrium(M{});
///
/// The search starts from the model's `disease_free_guess()`, which may be rough, but which fixes
/// the size of any conserved population. Without a guess, a unique equilibrium is still found.
///
/// Throws Error if a parameter is outside its domain, if the flows depend on time, or if there is
/// no such equilibrium, as when a population grows without bound or infection is imported.
template <Model M>
State<M> disease_free_equilibrium(const M& model) {
  return detail::find_disease_free(detail::autonomous_system(model));
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/disease_free_search.hpp"
#endif
