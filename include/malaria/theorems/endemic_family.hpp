// All positive equilibria at once. An endemic state is a root of a polynomial in the parameters,
// but some of the parameters are rational in the state and the others. So every pair of parameters
// and positive equilibrium is a rational function of free positive numbers, and no root is needed.
#pragma once

#include "malaria/theorems/threshold.hpp"

namespace malaria::detail {

/// The equations of an equilibrium, with a variable for each force of infection.
struct ForceEquations {
  /// Each force's variable, and its formula in the compartments.
  Substitutions forces;
  /// These are linear in the compartments, as a rule.
  List<Fraction> balances;
  /// One for each force, which says that it equals its formula.
  List<Fraction> definitions;

  explicit ForceEquations(RationalModel& model) {
    List<Fraction> rates;
    for (const ExactFlow& flow : model.flows) rates.push_back(with_force(model, flow));
    for (const Index i : model.all()) {
      balances.push_back(model.sum_over(first_indices(rates.size()), [&](Index k) {
        return Fraction{model.flows[k].gains[i]} * rates[k];
      }));
    }
    balances = model.equilibrium_equations(balances);
    for (const auto& [v, formula] : forces)
      definitions.push_back(model.algebra.difference(model.algebra.variable(v), formula));
  }

 private:
  /// Forces that differ by a constant factor share a variable.
  Fraction with_force(RationalModel& model, const ExactFlow& flow) {
    constexpr Index most_forces = 5;
    const auto is_factor = [&](Index i) {
      return exponent_in(flow.rate.factors, model.amount(i).factors[0].first) > 0;
    };
    const Indices sources =
        indices_where(model.size(), [&](Index i) { return flow.gains[i] < 0 && is_factor(i); });
    if (sources.empty()) return flow.rate;
    const Fraction force = flow.rate / model.amount(sources[0]);
    const auto feeds_it = [&](Index i) {
      return model.algebra.has(numerator_of(force), model.variables[i]);
    };
    if (std::none_of(model.infected.begin(), model.infected.end(), feeds_it) ||
        !model.signs.is_positive(force))
      return flow.rate;
    for (const auto& [v, formula] : forces) {
      if (model.is_constant(force / formula))
        return flow.rate / formula * model.algebra.variable(v);
    }
    if (forces.size() == most_forces) return flow.rate;
    forces.push_back({model.new_variable(), force});
    return model.algebra.variable(forces.back().variable) * model.amount(sources[0]);
  }
};

struct EndemicFamily {
  /// The parameters and compartments, in terms of the free numbers.
  Substitutions steps;
  /// What takes a formula in the free numbers back to the compartments.
  Substitutions restored{};
  /// If false, the free numbers also give points that are not positive.
  bool is_positive = true;
  /// The parameters and compartments that the equations were solved for.
  Substitutions solved{};
};

class EndemicFamilySearch {
 public:
  EndemicFamilySearch(RationalModel& model, const ForceEquations& by_forces)
      : model_(model), algebra_(model.algebra), by_forces_(by_forces) {}

  EndemicFamily operator()() {
    EndemicFamily within = within_totals();
    List<Fraction> equations = model_.equilibrium_equations(model_.changes);
    for (Fraction& equation : equations) equation = algebra_.substituted(equation, within.steps);
    std::optional<PartialSolution> found =
        Eliminator(algebra_, model_.signs, unknowns(false))(equations);
    if (!found && !within.steps.empty())
      found = Eliminator(algebra_, model_.signs, unknowns(true))(equations);
    if (found) return {joined(within.steps, found->steps), within.restored, true, found->steps};
    if (std::optional<EndemicFamily> family = through_forces()) return *family;
    found = Eliminator(algebra_, model_.signs, unknowns(true), true)(equations);
    if (!found) give_up("the equations of an endemic state could not be solved one by one");
    return {joined(within.steps, found->steps), within.restored, false, found->steps};
  }

 private:
  /// Gives the first member of each conserved total what the others leave, and keeps those below
  /// it.
  EndemicFamily within_totals() {
    EndemicFamily family;
    for (const auto& [members, size] : model_.totals) {
      const Indices others(members.begin() + 1, members.end());
      const Fraction rest = algebra_.difference(size, model_.total_of(others));
      family.steps.push_back({model_.variables[members[0]], rest});
      family.steps = joined(family.steps, model_.scaled_to(model_.total_of(others), size, {1}));
      for (const Index i : others)
        family.restored.push_back(
            {model_.variables[i], model_.amount(i) / model_.amount(members[0])});
    }
    return family;
  }

  Eliminator::Unknowns compartments() const {
    Eliminator::Unknowns found;
    for (const Index v : model_.variables) found[v] = 0;
    return found;
  }

  Eliminator::Unknowns unknowns(bool with_probabilities) const {
    Eliminator::Unknowns found;
    for (const Index i : model_.all()) found[model_.variables[i]] = model_.is_in_total(i) ? 2 : 0;
    for (const Index p : model_.parameters) {
      if (!model_.signs.is_probability(p) || with_probabilities)
        found[p] = model_.signs.is_probability(p) ? 1 : 0;
    }
    return found;
  }

  /// Leaves the forces free, solves for the compartments, and then for a parameter in each force.
  std::optional<EndemicFamily> through_forces() {
    const std::optional<PartialSolution> state =
        Eliminator(algebra_, model_.signs, compartments())(by_forces_.balances);
    if (!state) return std::nullopt;
    Eliminator::Unknowns transmission;
    List<Fraction> equations;
    for (const Fraction& definition : by_forces_.definitions) {
      equations.push_back(algebra_.substituted(definition, state->steps));
      for (const Index p : model_.parameters) {
        if (algebra_.has(definition, p))
          transmission.try_emplace(p, model_.signs.is_probability(p) ? 1 : 0).first->second += 2;
      }
    }
    const std::optional<PartialSolution> rest =
        Eliminator(algebra_, model_.signs, transmission)(equations);
    if (!rest) return std::nullopt;
    return EndemicFamily{joined(state->steps, rest->steps), by_forces_.forces, true, state->steps};
  }

  RationalModel& model_;
  Algebra& algebra_;
  const ForceEquations& by_forces_;
};

/// Whether an equilibrium at which the `occupied` compartments are positive has no empty one. Each
/// conserved total has an occupied member, which may be any.
inline bool fills_all(RationalModel& model, Indices occupied) {
  for (Index before = 0; std::exchange(before, occupied.size()) != occupied.size();) {
    for (const Index i : model.all_but(occupied)) {
      model.algebra.spend(model.size());
      const Fraction inflow = model.algebra.substituted(model.changes[i], model.emptied({i}));
      if (model.is_positive_given(inflow, occupied)) occupied.push_back(i);
    }
  }
  for (const ConservedTotal& total : model.totals) {
    if (std::any_of(total.members.begin(), total.members.end(),
                    [&](Index i) { return contains(occupied, i); }))
      continue;
    return std::all_of(total.members.begin(), total.members.end(), [&](Index i) {
      Indices more = occupied;
      more.push_back(i);
      return fills_all(model, more);
    });
  }
  return model.all_but(occupied).empty();
}

/// Whether all infection drains away once the `empty` compartments have none.
inline bool empties_all_infected(RationalModel& model, Indices empty) {
  for (Index before = 0; std::exchange(before, empty.size()) != empty.size();) {
    for (const Index i : model.infected) {
      const Fraction fall = -model.algebra.substituted(model.changes[i], model.emptied(empty));
      if (!contains(empty, i) && model.is_positive_given(fall, {i})) empty.push_back(i);
    }
  }
  return empty.size() == model.infected.size();
}

/// Gives up unless every equilibrium with infection is positive.
inline void require_no_empty_compartment(RationalModel& model, const Threshold& threshold) {
  threshold.require_one_block();
  const Indices ill = threshold.members();
  const auto is_enough = [&](Index i) { return fills_all(model, {i}); };
  if (!std::all_of(ill.begin(), ill.end(), is_enough) || !empties_all_infected(model, ill))
    give_up("an endemic state may have an empty compartment");
}

}  // namespace malaria::detail
