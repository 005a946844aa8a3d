// endemic_locally_stable, by the Routh-Hurwitz criterion at all positive equilibria at once.
#pragma once

#include "malaria/numerics/spectrum.hpp"
#include "malaria/theorems/no_endemic.hpp"

namespace malaria::detail {

/// An endemic state that is unstable although det(V - F) < 0, so that R0 > 1.
inline std::optional<Finding> unstable_endemic(RationalModel& model, const Threshold& threshold,
                                               const EndemicFamily& family) {
  const Algebra& algebra = model.algebra;
  const FractionMatrix jacobian = model.reduced_jacobian(model.all());
  const Index n = jacobian.size();
  // The score is the cosine of the least damped eigenvalue.
  const auto growth = [&](const VariableValues<double>& point) {
    double highest = -2;
    if (!(algebra.margin_at(threshold.determinant, point) < -1e-3)) return highest;
    Matrix numbers(n, n);
    for (Index k = 0; k < n * n; ++k)
      numbers(k / n, k % n) = algebra.value_at(jacobian[k / n][k % n], point);
    const auto values = numbers.allFinite() ? spectrum(numbers, numbers.cwiseAbs()) : std::nullopt;
    for (const auto& [value, noise] : values.value_or(List<Eigenvalue>{})) {
      if (std::abs(value) > 10 * noise) highest = maximum(highest, value.real() / std::abs(value));
    }
    return highest;
  };
  const auto is_example = [&](const VariableValues<Rational>& point) {
    const RationalMatrix numbers(
        n, [&](Index i, Index j) { return algebra.value_at(jacobian[i][j], point); });
    return algebra.value_at(threshold.determinant, point).sign() < 0 &&
           is_equilibrium(model, point) && is_unstable(numbers);
  };
  const std::optional<ExactExample> example =
      ExampleSearch(model, family.steps).find(n * n * n, growth, is_example, true);
  return example ? std::optional(refuted_at(
                       *example, "R0 > 1, and there is an endemic equilibrium that is unstable"))
                 : std::nullopt;
}

inline Finding prove_endemic_local(RationalModel& model, const EndemicFamily& family,
                                   ProofPrinter& print) {
  if (!family.is_positive) give_up("the endemic states were not found as positive functions");
  Algebra& algebra = model.algebra;
  const FractionMatrix jacobian =
      substituted(algebra, model.reduced_jacobian(model.all()), family.steps);
  const Indices factors = characteristic_factors(algebra, jacobian, model.eigenvalue);
  Index degree = 0;
  for (const Index f : factors) {
    degree = std::max(degree, algebra.factor(f).exact.degree(model.eigenvalue));
    if (!model.signs.is_stable_polynomial(f, model.eigenvalue))
      give_up("the Routh-Hurwitz conditions were not shown to hold for a factor of degree ",
              algebra.factor(f).exact.degree(model.eigenvalue));
  }
  const auto proof = [&model, &family, &print, factors, degree] {
    return text(how_solved(model, family, print), "With these, the Jacobian",
                model.totals.empty() ? "" : " on the conserved totals",
                " has the characteristic polynomial",
                display(print.characteristic_polynomial(factors, &family.restored)),
                "Every coefficient is positive. ",
                degree > 2 ? "So are the Hurwitz determinants that the criterion of Li\\'enard and "
                             "Chipart needs: multiplied out, they have only positive terms. "
                           : "",
                "So all eigenvalues have negative real parts.");
  };
  return {"The Routh-Hurwitz conditions hold at every positive equilibrium.", proof};
}

}  // namespace malaria::detail
