// Sobol's variance-based indices, with the estimators of Saltelli and others (2010).
#pragma once

#include "malaria/ensemble/index_table.hpp"
#include "malaria/ensemble/stream.hpp"

namespace malaria {
namespace ensemble {

/// The result of `sobol_indices`. Its Census counts runs, and not points. An estimate near 0 may
/// fall below it. An output that does not vary has the index 0, with the interval from 0 to 1.
struct SobolIndices : Census {
  /// The fraction of the output's variance that each input explains by itself.
  IndexTable first_order;
  /// The fraction that it has a part in, including its interactions with other inputs.
  IndexTable total;
};

}  // namespace ensemble

namespace detail {

template <class = OnUse>
ensemble::SobolIndices compute_sobol(const ensemble::Output& output,
                                     const ensemble::StudyOptions& options);

}  // namespace detail

namespace ensemble {

/// Runs a study, and returns Sobol's first-order and total indices of each input, with confidence
/// intervals. Unlike PRCC they need no monotonic output. It takes size × (inputs + 2) runs, which
/// are not kept in memory.
///
/// A sample point with a failed run is left out whole. The intervals assume independent points, so
/// they are wider than they need be for Design::sobol.
template <class Use = detail::OnUse>
SobolIndices sobol_indices(const Output& output, const StudyOptions& options = {}) {
  return detail::compute_sobol<Use>(output, options);
}

}  // namespace ensemble
}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/ensemble/detail/saltelli.hpp"
#endif
