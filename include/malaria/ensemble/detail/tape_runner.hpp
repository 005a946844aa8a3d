// Runs members on lanes from their tape. This serves every model but a small struct, and all stiff
// members.
#pragma once

#include "malaria/ensemble/detail/lane_runner.hpp"
#include "malaria/ensemble/detail/stiff_lanes.hpp"
#include "malaria/ensemble/detail/tape_lanes.hpp"

namespace malaria::detail {

template <class Use>
Leavers run_on_tape_lanes(const Job& job, ensemble::Simd simd, Indices members) {
  return run_on_lanes<TapeLanes<Use>>(job, simd, std::move(members));
}

template <class Use>
Indices run_on_stiff_lanes(const Job& job, ensemble::Simd simd, Leavers left) {
  constexpr Index worth_planning = 3;
  if (left.stiff.size() >= worth_planning && !job.recorded->is_large())
    left.stiff = run_on_lanes<StiffLanes<Use>>(job, simd, std::move(left.stiff)).alone;
  left.alone.insert(left.alone.end(), left.stiff.begin(), left.stiff.end());
  return left.alone;
}

}  // namespace malaria::detail
