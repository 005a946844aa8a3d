// Quadrature states: integrals of flows, such as incidence, that a run computes beside the
// compartments. Also says where a run writes its results.
#pragma once

#include "malaria/core/detail/recorded_model.hpp"
#include "malaria/simulation/flow.hpp"

namespace malaria::detail {

/// Which flows each quadrature state adds up. With `by_flow` those are chosen flows; otherwise each
/// state has the new infections of one compartment.
struct FlowQuadratures {
  bool by_flow = false;
  /// For each flow, or without `by_flow` for each compartment: its quadrature state, or -1.
  Indices sum_places;
  /// For each quadrature state: its compartment, or 0 with `by_flow`.
  Indices targets;

  Index size() const { return targets.size(); }
  Index slot_of(const Arc& arc, Index flow) const {
    return by_flow ? sum_places[flow] : (arc.infection ? sum_places[arc.to] : -1);
  }
};

inline FlowQuadratures incidence_quadratures(const Description& model, const Indices& targets) {
  return {false, positions_of(targets, model.size()), targets};
}

inline FlowQuadratures incidence_quadratures(const RecordedModel& recorded) {
  return incidence_quadratures(*recorded.model,
                               infection_targets(recorded.declared, recorded.model->size()));
}

inline FlowQuadratures flow_quadrature(const RecordedModel& recorded, const Flow* flow) {
  FlowQuadratures quadratures{true, Indices(recorded.declared.size(), -1), {0}};

  for (const Index k : chosen_flows(*flow, *recorded.model, recorded.declared))
    quadratures.sum_places[k] = 0;
  return quadratures;
}

/// Quadrature states for several choices of flows, which may overlap. A flow can be in only one
/// state, so there is a state for each set of flows that the same choices hold. For each choice,
/// `parts` gets the states that add up to it. There is always at least one state.
inline FlowQuadratures flow_quadratures(const RecordedModel& recorded,
                                        const List<const Flow*>& choices, List<Indices>& parts) {
  List<Indices> memberships(recorded.declared.size());
  for (Index c = 0; c < choices.size(); ++c) {
    for (const Index k : choices[c] == nullptr
                             ? Indices{}
                             : chosen_flows(*choices[c], *recorded.model, recorded.declared))
      memberships[k].push_back(c);
  }
  FlowQuadratures quadratures{true, {}, {}};
  List<Indices> kinds;
  parts = List<Indices>(choices.size());
  for (const Indices& membership : memberships) {
    const Index slot = std::find(kinds.begin(), kinds.end(), membership) - kinds.begin();
    quadratures.sum_places.push_back(membership.empty() ? -1 : slot);
    if (membership.empty() || slot < kinds.size()) continue;
    kinds.push_back(membership);
    for (const Index c : membership) parts[c].push_back(slot);
  }
  quadratures.targets = Indices(std::max<Index>(kinds.size(), 1));
  return quadratures;
}

/// Where a run writes its results, with a row for each output time.
struct Rows {
  double* states;  // may be null
  double* sums;
  Index stride;
  Indices columns;  // the column of each quadrature state
};

/// The places of the quadrature states in a struct's own code, where the compiler must know them.
template <class M, bool ByFlow>
struct FixedSums {
  static constexpr Index size = ByFlow ? 1 : infected_count<M>;

  /// Every infected compartment has a place, whether or not infections enter it.
  static constexpr auto places = [] {
    Array<Index, compartment_count<M>> result{};
    Index next = 0;
    for (Index i = 0; i < result.size() && !ByFlow; ++i) {
      if (at(M::compartments, i).role == infected) result[i] = next++;
    }
    return result;
  }();
};

/// Adds flows up into the rates of change of a struct's compartments, followed by those of its
/// quadrature states.
template <class T, class M, bool ByFlow>
struct QuadratureBalance : Balance<T, compartment_count<M> + FixedSums<M, ByFlow>::size> {
  const Index* slot;

  [[gnu::flatten]] explicit QuadratureBalance(const FlowQuadratures& quadratures)
      : slot(quadratures.sum_places.data()) {}

  [[gnu::flatten]] void add(const Arc& arc, const T& rate) {
    auto& sums = this->change;
    if (arc.from != outside) sums[arc.from] = sums[arc.from] - rate;
    if (arc.to != outside) sums[arc.to] = sums[arc.to] + rate;
    if (ByFlow ? *slot++ >= 0 : arc.infection) {
      const Index place =
          compartment_count<M> + (ByFlow ? 0 : FixedSums<M, ByFlow>::places[arc.to]);
      sums[place] = sums[place] + rate;
    }
  }
};

}  // namespace malaria::detail
