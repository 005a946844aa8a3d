// The value of a parameter beyond which no endemic equilibrium is left.
#pragma once

#include "malaria/analysis/continuation.hpp"
#include "malaria/analysis/critical_value.hpp"

namespace malaria {
namespace detail {

template <class = OnUse>
double find_elimination(const System& system, Index parameter);

}  // namespace detail

/// The value that one parameter must reach so that no endemic equilibrium is left. Usually that is
/// its critical value. But where endemic states survive below R0 = 1, as with a backward
/// bifurcation, it is the value at the fold where the last of them disappears. That holds also for
/// a parameter that moves the fold, and not R0.
///
/// Throws Error if the model has no R0, or if no value in the parameter's domain eliminates
/// infection.
template <detail::Epidemic M>
double elimination_threshold(const M& model, ParameterKey<M> parameter) {
  return detail::find_elimination(detail::autonomous_system(model),
                                  parameter.one(detail::describe(model)));
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/elimination_search.hpp"
#endif
