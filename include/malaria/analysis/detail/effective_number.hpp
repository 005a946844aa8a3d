// The effective reproduction number: R0's analogue at a state in which infection is present.
#pragma once

#include "malaria/analysis/detail/generation.hpp"
#include "malaria/analysis/effective.hpp"

namespace malaria::detail {

/// Keeps in each shared sum only the terms that move it in the same direction as infection does.
/// Returns how much of each compartment and sum is due to infection, signed by that direction.
inline std::pair<Vector, Vector> infected_parts(const Description& model, const Vector& x,
                                                SparseJacobian& jacobian) {
  Vector amounts = Vector::Zero(jacobian.width);
  Vector signs = amounts;
  for (const Index i : model.infected) {
    amounts[i] = x[i];
    signs[i] = 1;
  }
  for (auto first = jacobian.links.begin(); first != jacobian.links.end();) {
    const Index z = first->row;
    const auto last =
        std::find_if(first, jacobian.links.end(), [&](const Entry& e) { return e.row != z; });
    double moved = 0;
    double would_move = 0;
    for (auto e = first; e != last; ++e) {
      moved += strong_product(e->value, amounts[e->column]);
      would_move += strong_product(e->value, signs[e->column]);
    }
    signs[z] = std::copysign(1.0, moved != 0 ? moved : would_move);
    for (; first != last; ++first) {
      if (!(first->value * signs[first->column] * signs[z] > 0)) first->value = 0;
      amounts[z] += strong_product(first->value, amounts[first->column]);
    }
  }
  return {amounts, signs};
}

/// Each flow is written as a rate per infected times the infected, with the rate per infected
/// frozen at state x. If a flow rises with several compartments, its derivatives are scaled so that
/// their terms add up to the flow.
template <class>
double effective_number(const System& system, const Vector& x) {
  const UntrappedArithmetic untrapped;
  const Description& model = system.model();
  system.require_finite(x);
  Linearization at = system.differentiate(x);
  const auto [amounts, signs] = infected_parts(model, x, at.jacobian);
  Entries losses;
  Vector explained = Vector::Zero(at.rates.size());
  for (Entry& e : at.rate_derivatives) {
    const Arc& arc = system.arcs()[e.row];
    const bool from_infected = arc.from != outside && model.is_infected(arc.from);
    if (from_infected && e.column == arc.from && x[arc.from] == 0) losses.push_back(e);
    const bool counts = !from_infected || arc.infection || e.column == arc.from;
    if (!counts || !(e.value * signs[e.column] > 0)) e.value = 0;
    explained[e.row] += strong_product(e.value, amounts[e.column]);
  }
  for (Entry& e : at.rate_derivatives) {
    if (explained[e.row] > 0) e.value *= maximum(at.rates[e.row], 0.0) / explained[e.row];
  }
  for (Index k = 0; k < at.rates.size(); ++k) {
    const Index from = system.arcs()[k].from;
    if (from != outside && model.is_infected(from) && x[from] > 0)
      losses.push_back({k, from, at.rates[k] / x[from]});
  }
  return NextGenerationOperator(system, at, &losses).reproduction_number();
}

}  // namespace malaria::detail
