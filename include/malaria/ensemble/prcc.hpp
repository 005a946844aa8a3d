// Partial rank correlation coefficients (PRCC), as in Marino, Hogue, Ray and Kirschner (2008).
#pragma once

#include "malaria/ensemble/index_table.hpp"
#include "malaria/ensemble/stream.hpp"
#include "malaria/ensemble/summary.hpp"

namespace malaria {
namespace ensemble {

/// The result of `prcc`. An output that does not vary has 0, with the interval from -1 to 1.
struct Prcc : Census, IndexTable {
  /// What `summarize` gives for the same members, so that a study need not be run twice for both.
  Summary summary{};
};

}  // namespace ensemble

namespace detail {

template <class = OnUse>
ensemble::Prcc compute_prcc(const ensemble::Output& output, const ensemble::StudyOptions& options);

}  // namespace detail

namespace ensemble {

/// Runs a study, and returns the PRCC of each input with each value of the output, such as one for
/// each time, with confidence intervals. PRCC suits outputs that are monotonic in each input.
///
///     const auto indices = prcc(study.r0());
///
/// Ranking needs every member in memory, so it throws Error if that would exceed `max_bytes`.
/// Members that fail are counted and left out.
template <class Use = detail::OnUse>
Prcc prcc(const Output& output, const StudyOptions& options = {}) {
  return detail::compute_prcc<Use>(output, options);
}

}  // namespace ensemble
}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/ensemble/detail/rank_correlation.hpp"
#endif
