// dfe_locally_stable, by Theorem 2 of van den Driessche and Watmough (2002). Threshold has tested
// its hypotheses on F and V. What is left is that the uninfected compartments are stable.
#pragma once

#include "malaria/theorems/finding.hpp"

namespace malaria::detail {

/// The Jacobian of the uninfected at the disease-free equilibrium, without conserved totals.
inline FractionMatrix uninfected_jacobian(RationalModel& model) {
  for (const ConservedTotal& total : model.totals) {
    if (contains(model.infected, total.members[0]))
      give_up("a conserved total has only infected compartments");
  }
  return substituted(model.algebra, model.reduced_jacobian(model.uninfected),
                     model.at_disease_free());
}

/// Whether there are more uninfected than conserved totals, and nothing moves without infection.
inline bool has_line_of_equilibria(RationalModel& model) {
  return model.uninfected.size() > model.totals.size() &&
         std::all_of(model.changes.begin(), model.changes.end(), [&](const Fraction& change) {
           return model.algebra.substituted(change, model.emptied(model.infected)).is_zero();
         });
}

inline std::string local_stability_proof(RationalModel& model, const Threshold& threshold,
                                         ProofPrinter& print) {
  const FractionMatrix uninfected = uninfected_jacobian(model);
  std::string words = text(
      "The states without infection are invariant, so the Jacobian at the disease-free equilibrium "
      "is block triangular. Its block for $(",
      print.joined(model.infected, ", ").latex, R"()$ is $\mathsf{F} - \mathsf{V}$, with)",
      display(R"(\mathsf{F} = )", print.matrix(threshold.f), R"(, \qquad \mathsf{V} = )",
              print.matrix(threshold.v), '.'),
      R"(Here $\mathsf{F} \ge 0$, and $\mathsf{V}$ is a nonsingular M-matrix: no entry beside its diagonal is positive, and its leading minors are positive. )");
  if (!uninfected.empty()) {
    words += text("The block for the uninfected",
                  model.totals.empty() ? "" : ", with the conserved totals fixed,",
                  " has the characteristic polynomial",
                  display(print.characteristic_polynomial(
                      characteristic_factors(model.algebra, uninfected, model.eigenvalue))),
                  "whose factors all meet the Routh--Hurwitz conditions. ");
  }
  return words + "The statement follows from Theorem 2 of van den Driessche and Watmough (2002).";
}

inline Finding prove_dfe_local(RationalModel& model, const Threshold& threshold,
                               ProofPrinter& print) {
  if (has_line_of_equilibria(model)) {
    const List<Fraction> minors = leading_minors(model.algebra, negated(threshold.growth));
    if (const std::optional<ExactExample> example =
            ExampleSearch(model, {}).where_positive(minors, false))
      return refuted_at(
          *example,
          "R0 < 1, but every state without infection is an equilibrium, so that none attracts");
  }
  if (!model.signs.is_stable(uninfected_jacobian(model), model.eigenvalue))
    give_up("the disease-free equilibrium was not shown to be stable in the absence of infection");
  return {"The hypotheses of van den Driessche and Watmough (2002) hold.",
          [&] { return local_stability_proof(model, threshold, print); }};
}

/// Gives up unless the equations without infection are linear, so that the equilibrium, which is
/// stable there, attracts every run without infection.
inline void require_linear_without_infection(RationalModel& model) {
  for (const Index i : model.uninfected) {
    if (!model.is_linear(
            model.algebra.substituted(model.changes[i], model.emptied(model.infected))))
      give_up("the equations without infection are not linear, and may have other limits");
  }
}

}  // namespace malaria::detail
