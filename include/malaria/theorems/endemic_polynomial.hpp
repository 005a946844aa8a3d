// The polynomial in one force of infection whose positive roots are the endemic states.
#pragma once

#include "malaria/theorems/endemic_family.hpp"

namespace malaria::detail {

struct EndemicPolynomial {
  /// The variable of a force, or of an infected compartment.
  Index unknown;
  Fraction polynomial;
  /// The compartments, in terms of the unknown.
  Substitutions steps;
  /// If false, a positive root gives an endemic state only where those formulas are positive.
  bool is_one_to_one;
};

/// The balances are solved first where they can be, since that keeps the formulas small.
inline PartialSolution balances_solved(RationalModel& model, const ForceEquations& by_forces) {
  Eliminator::Unknowns compartments;
  for (const Index v : model.variables) compartments[v] = 0;
  PartialSolution start{{}, by_forces.balances};
  if (std::optional<PartialSolution> state =
          Eliminator(model.algebra, model.signs, compartments)(by_forces.balances))
    start = *state;
  for (const Fraction& definition : by_forces.definitions)
    start.equations.push_back(model.algebra.substituted(definition, start.steps));
  return start;
}

/// Eliminates all forces and compartments but one. It starts from what balances_solved gave, and if
/// that fails, afresh.
inline EndemicPolynomial endemic_polynomial(RationalModel& model, const ForceEquations& by_forces,
                                            const PartialSolution& after_balances,
                                            bool any_sign = false) {
  Eliminator::Unknowns all;
  for (const Index v : model.variables) all[v] = 0;
  PartialSolution untouched{{}, by_forces.balances};
  untouched.equations.insert(untouched.equations.end(), by_forces.definitions.begin(),
                             by_forces.definitions.end());
  List<std::pair<Index, const PartialSolution*>> ways;
  for (const Substitution& force : by_forces.forces) all[force.variable] = 1;
  for (const PartialSolution* start : {&after_balances, &std::as_const(untouched)}) {
    for (const Substitution& force : by_forces.forces) ways.emplace_back(force.variable, start);
  }
  for (const Index v : model.variables_of(model.infected)) ways.emplace_back(v, &untouched);
  for (const auto& [kept, start] : ways) {
    Eliminator::Unknowns others = all;
    others.erase(kept);
    const std::optional<PartialSolution> found =
        Eliminator(model.algebra, model.signs, others, any_sign)(start->equations, 1);
    if (found && start->steps.size() + found->steps.size() == std::ssize(others) &&
        model.algebra.has(found->equations[0], kept))
      return {kept, found->equations[0], joined(start->steps, found->steps), !any_sign};
  }
  give_up("the equations of an endemic state could not be reduced to one polynomial");
}

}  // namespace malaria::detail
