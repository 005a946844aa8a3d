// The exact coefficient a of Castillo-Chavez and Song (2004), whose sign is the direction of the
// bifurcation at R0 = 1.
#pragma once

#include "malaria/theorems/threshold.hpp"

namespace malaria::detail {

class CentreManifold {
 public:
  /// What puts the parameters at R0 = 1.
  Substitutions critical;
  /// The right null vector of the Jacobian, which sums to 0 over each conserved total, and the left
  /// one among the infected. Both are 1 for the first compartment that transmits.
  List<Fraction> right;
  List<Fraction> left;
  Fraction a;

  /// There must be one block, and the uninfected must be stable, so that 0 is a simple eigenvalue.
  CentreManifold(RationalModel& model, const Threshold& threshold)
      : model_(model), algebra_(model.algebra), threshold_(threshold) {
    threshold.require_one_block();
    critical = threshold.can_be_set() ? threshold.set_to({1}) : by_perron_vector();
    const Substitutions at = joined(model.at_disease_free(), critical);
    FractionMatrix jacobian = model.jacobian_at(at);
    left = null_vector(
        matrix_of(model.infected, model.infected, [&](Index j, Index i) { return jacobian[i][j]; }),
        threshold.blocks[0][0]);
    for (const ConservedTotal& total : model.totals) {
      List<Fraction>& row = jacobian.emplace_back(model.size());
      for (const Index i : total.members) row[i] = {1};
    }
    right = null_vector(jacobian, threshold.members()[0]);
    if (!model.signs.are_nonnegative(left) || !model.signs.are_nonnegative(right_on_infected()))
      give_up("the null vectors at R0 = 1 were not shown to be nonnegative");
    a = model.sum_over(first_indices(left.size()), [&](Index k) {
      return left[k].is_zero() ? Fraction{} : left[k] * curvature(model.infected[k], at);
    });
  }

  List<Fraction> right_on_infected() const {
    List<Fraction> part;
    for (const Index i : model_.infected) part.push_back(right[i]);
    return part;
  }

  /// The coefficient b for one parameter.
  Fraction b(Index p) {
    return model_.sum_over(first_indices(left.size()), [&](Index k) {
      List<Fraction> row = threshold_.growth[k];
      for (Fraction& entry : row)
        entry = algebra_.substituted(algebra_.derivative(entry, p), critical);
      return left[k] * dot_product(algebra_, row, right_on_infected());
    });
  }

 private:
  /// R0 is 1 exactly if V - F has a positive null vector. This leaves that vector free, and
  /// solves for parameters.
  Substitutions by_perron_vector() {
    List<Fraction> vector;
    while (vector.size() < threshold_.decline.size())
      vector.push_back(algebra_.variable(model_.new_variable()));
    List<Fraction> equations;
    for (const List<Fraction>& row : threshold_.decline)
      equations.push_back(dot_product(algebra_, row, vector));
    Eliminator::Unknowns unknowns;
    for (const Index p : model_.parameters) unknowns[p] = model_.signs.is_probability(p) ? 1 : 0;
    const std::optional<PartialSolution> found =
        Eliminator(algebra_, model_.signs, unknowns)(equations);
    if (!found) give_up("R0 = 1 could not be solved for parameters");
    return found->steps;
  }

  List<Fraction> null_vector(const FractionMatrix& rows, Index unit) {
    const FractionMatrix basis = null_space(algebra_, rows, rows[0].size());
    if (basis.size() != 1 || basis[0][unit].is_zero())
      give_up("0 is not a simple eigenvalue at R0 = 1");
    List<Fraction> vector = basis[0];
    for (Fraction& entry : vector) entry = entry / basis[0][unit];
    return vector;
  }

  /// The second derivative of one compartment's rate of change along the right null vector.
  Fraction curvature(Index k, const Substitutions& at) {
    const Fraction change =
        model_.change_by(k, [&](const ExactFlow& flow) { return !model_.is_linear(flow.rate); });
    const Indices moving = model_.compartments_in(change);
    return model_.sum_over(moving, [&](Index i) {
      const Fraction slope = model_.derivative(change, i);
      return right[i] * model_.sum_over(moving, [&](Index j) {
        if (j < i) return Fraction{};
        return Fraction{j == i ? 1 : 2} * right[j] *
               algebra_.substituted(model_.derivative(slope, j), at);
      });
    });
  }

  RationalModel& model_;
  Algebra& algebra_;
  const Threshold& threshold_;
};

}  // namespace malaria::detail
