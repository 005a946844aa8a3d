// All endemic equilibria of a model, including the unstable ones.
#pragma once

#include <optional>
#include <vector>

#include "malaria/analysis/next_generation.hpp"

namespace malaria {
namespace detail {

struct EndemicStates {
  List<Vector> states;
  /// Why the list may be incomplete, a sentence or two for each reason.
  List<std::string> doubts;
};

/// Throws if the search loses a branch, or fails to find a state that must exist.
template <class = OnUse>
EndemicStates find_endemic(const System& system);

}  // namespace detail

/// A vector of states that also says how they were searched for.
template <class M>
struct SearchedEquilibria : std::vector<State<M>> {
  /// Empty after a full search; otherwise why the list may be incomplete.
  std::string limits;
};

/// A std::vector of states, which has `limits` too wherever the model can be large.
template <class M>
using Equilibria = std::conditional_t<detail::is_dynamic<M> ||
                                          (detail::static_size<M> > detail::small_model_limit),
                                      SearchedEquilibria<M>, std::vector<State<M>>>;

/// The equilibria with infection, stable or not, least infected first. The list is empty if there
/// is none. Conserved totals are those of the model's guess.
///
///     for (const auto& state : malaria::endemic_equilibria(model))
///       std::cout << to_string(malaria::stability(model, state).verdict);
///
/// The search can miss an isolated loop of equilibria that no start reaches, a continuum, and a
/// state within about 1e-10 of R0 = 1; docs/methods.md has the details. Where it has reason to
/// doubt its list, `limits` and the warnings of `analyze` say so.
///
/// Throws Error if the flows depend on time, or if infection can invade but the search does not
/// converge.
template <detail::Epidemic M>
Equilibria<M> endemic_equilibria(const M& model) {
  const detail::System system = detail::autonomous_system(model);
  const auto [found, doubts] = detail::find_endemic(system);
  if constexpr (std::is_same_v<Equilibria<M>, SearchedEquilibria<M>>) {
    std::string limits;
    for (const std::string& doubt : doubts) limits += (limits.empty() ? "" : " ") + doubt;
    return {{found.begin(), found.end()}, limits};
  } else {
    return {found.begin(), found.end()};
  }
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/endemic_search.hpp"
#endif
