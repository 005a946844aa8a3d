// Finds the pools that bring infection in only until they run out, such as a group of travellers.
// They are empty at the disease-free equilibrium, so they are no lasting import.
#pragma once

#include "malaria/core/detail/system.hpp"

namespace malaria::detail {

/// The uninfected compartments that only others of them can fill, in the order of their flows.
inline Indices unfed_compartments(const System& system) {
  const Description& model = system.model();
  Indices inflows(system.size());
  for (const Arc& arc : system.recorded().declared) {
    if (arc.to != outside) ++inflows[arc.to];
  }
  Indices unfed = indices_where(system.size(),
                                [&](Index i) { return inflows[i] == 0 && !model.is_infected(i); });
  if (unfed.empty()) return unfed;
  List<Indices> targets(system.size());
  for (const Arc& arc : system.recorded().declared) {
    if (arc.from != outside && arc.to != outside) targets[arc.from].push_back(arc.to);
  }
  for (Index k = 0; k < unfed.size(); ++k) {
    for (const Index i : targets[unfed[k]]) {
      if (--inflows[i] == 0 && !model.is_infected(i)) unfed.push_back(i);
    }
  }
  return unfed;
}

/// The pools, if they are the only source of infection while nobody is infected; and otherwise
/// none. The susceptibles of a closed epidemic are unfed too, but are no pool.
inline Indices importing_pools(const System& system) {
  Indices pools = unfed_compartments(system);
  if (pools.empty()) return pools;
  const Description& model = system.model();
  const List<Arc>& arcs = system.arcs();
  const auto imports = [&](const Vector& rates) {
    return !indices_where(arcs.size(), [&](Index k) {
              return arcs[k].to != outside && model.is_infected(arcs[k].to) && rates[k] != 0;
            }).empty();
  };
  Vector x = Vector::Zero(system.size());
  for (const Index i : model.uninfected) x[i] = 0.1;
  const Vector rates = system.rates(x);
  if (!imports(rates)) return {};
  List<char> is_marked(system.size());
  for (const Index i : model.infected) is_marked[i] = 1;
  const List<char> by_infected = dependants(system.recorded().tape, is_marked);
  List<char> drains(system.size());
  List<char> is_susceptible(system.size());
  for (Index k = 0; k < arcs.size(); ++k) {
    if (arcs[k].from == outside) continue;
    if (rates[k] > 0) drains[arcs[k].from] = 1;
    if (arcs[k].infection && by_infected[system.recorded().rates[k]] != 0)
      is_susceptible[arcs[k].from] = 1;
  }
  std::erase_if(pools, [&](Index i) { return drains[i] == 0 || is_susceptible[i] != 0; });
  for (const Index i : pools) x[i] = 0;
  std::sort(pools.begin(), pools.end());
  return imports(system.rates(x)) ? Indices{} : pools;
}

}  // namespace malaria::detail
