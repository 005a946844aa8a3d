// Compiles a model's right-hand side to bytecode.
#pragma once

#include "malaria/core/detail/empty_populations.hpp"
#include "malaria/simulation/detail/scheduled_model.hpp"
#include "malaria/tape/program.hpp"

namespace malaria::detail {

/// A Program whose sums are the rates of change of the compartments, and then of the quadrature
/// states.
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
