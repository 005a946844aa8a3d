// A model's right-hand side, as a Program.
#pragma once

#include "malaria/core/detail/empty_populations.hpp"
#include "malaria/simulation/detail/course.hpp"
#include "malaria/tape/program.hpp"

namespace malaria::detail {

/// Computes each compartment's rate of change, and after them the tally's, into the program's sums.
inline Program flow_program(const Trace& trace, const Schedule& schedule, const Tally& tally) {
  const Index n = trace.model->size();
  const GuardedTape guarded(trace);
  List<Posting> postings;
  for (Index k = 0; k < trace.rates.size(); ++k) {
    const Arc& arc = trace.declared[k];
    postings.push_back({guarded.place[trace.rates[k]], arc.from, arc.to});
    if (const Index slot = tally.slot_of(arc, k); slot >= 0)
      postings.push_back({guarded.place[trace.rates[k]], outside, n + slot});
  }
  return {guarded.tape, {}, schedule.varying_inputs(trace), postings, n + tally.size()};
}

}  // namespace malaria::detail
