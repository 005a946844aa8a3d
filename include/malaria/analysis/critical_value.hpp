// The value of a parameter at which R0 = 1.
#pragma once

#include <optional>

#include "malaria/analysis/next_generation.hpp"

namespace malaria {
namespace detail {

template <class = OnUse>
double find_critical(const System& system, Index parameter);

}  // namespace detail

/// The value of one parameter at which R0 = 1, with all others as in `model`. If there are several,
/// it is the one nearest to the present value.
///
///     const double needed = malaria::critical_value(model, "biting_rate");
///
/// R0 < 1 does not always eliminate infection; see elimination_threshold. Throws Error if the model
/// has no R0, or if no value in the parameter's domain brings R0 to 1.
template <detail::Epidemic M>
double critical_value(const M& model, ParameterKey<M> parameter) {
  return detail::find_critical(detail::autonomous_system(model),
                               parameter.one(detail::describe(model)));
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/critical_search.hpp"
#endif
