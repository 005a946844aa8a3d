// A model's right-hand side, as a Program.
#pragma once

#include "malaria/core/detail/empty_populations.hpp"
#include "malaria/simulation/detail/scheduled_model.hpp"
#include "malaria/tape/program.hpp"

namespace malaria::detail {

/// Computes each compartment's rate of change, and after them the tally's, into the program's sums.
inline Program flow_program(const RecordedModel& recorded, const Schedule& schedule,
                            const FlowQuadratures& quadratures) {
  const Index n = recorded.model->size();
  const GuardedTape guarded(recorded);
  List<StoichiometryEntry> stoichiometry;
  for (Index k = 0; k < recorded.rates.size(); ++k) {
    const Arc& arc = recorded.declared[k];
    stoichiometry.push_back({guarded.place[recorded.rates[k]], arc.from, arc.to});
    if (const Index slot = quadratures.slot_of(arc, k); slot >= 0)
      stoichiometry.push_back({guarded.place[recorded.rates[k]], outside, n + slot});
  }
  return {
      guarded.tape, {}, schedule.varying_inputs(recorded), stoichiometry, n + quadratures.size()};
}

}  // namespace malaria::detail
