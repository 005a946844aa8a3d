// no_endemic_below_threshold: det(V - F) < 0 at every endemic state, so that R0 > 1 there.
#pragma once

#include "malaria/theorems/endemic_family.hpp"
#include "malaria/theorems/finding.hpp"

namespace malaria::detail {

inline bool is_equilibrium(RationalModel& model, const VariableValues<Rational>& point) {
  return std::all_of(model.changes.begin(), model.changes.end(), [&](const Fraction& change) {
    return model.algebra.value_at(change, point).sign() == 0;
  });
}

/// An endemic state at which all leading minors of V - F are positive. The determinant alone would
/// not do, since it is also positive where two patches are both above their thresholds.
inline std::optional<Finding> endemic_below_threshold(RationalModel& model,
                                                      const Threshold& threshold,
                                                      const EndemicFamily& family) {
  const List<Fraction> minors = leading_minors(model.algebra, negated(threshold.growth));
  const std::optional<ExactExample> example =
      ExampleSearch(model, family.steps)
          .where_positive(minors, true, [&](const VariableValues<Rational>& point) {
            return is_equilibrium(model, point);
          });
  return example ? std::optional(
                       refuted_at(*example, "there is an endemic equilibrium, although R0 < 1"))
                 : std::nullopt;
}

/// How the equations of an equilibrium were solved, in LaTeX.
inline std::string how_solved(RationalModel& model, const EndemicFamily& family,
                              ProofPrinter& print) {
  std::string lines;
  for (const Substitution& step : family.solved) {
    const Fraction unknown = model.algebra.variable(step.variable);
    const Fraction value =
        model.algebra.substituted(unknown, joined(family.steps, family.restored));
    lines += display(print.at_endemic(unknown), " = ", print.at_endemic(value));
  }
  return "At a positive equilibrium, the equations are equivalent to" + lines;
}

/// Every equilibrium with infection must be positive.
inline Finding prove_no_endemic(RationalModel& model, const Threshold& threshold,
                                const EndemicFamily& family, ProofPrinter& print) {
  const Fraction determinant = model.algebra.substituted(threshold.determinant, family.steps);
  if (!family.is_positive || !model.signs.is_negative(determinant))
    give_up("det(V - F) was not shown to be negative at every endemic state");
  const auto proof = [&model, &family, &print, determinant] {
    return text(
        "Infection leaves no compartment empty at an equilibrium, since each is fed by one that is "
        "occupied. ",
        how_solved(model, family, print), "With these, the block of compartments that transmit has",
        display(R"(\det(\mathsf{V} - \mathsf{F}) = )",
                print.at_endemic(model.algebra.substituted(determinant, family.restored)), " < 0."),
        R"(For $R_0 \le 1$ that block would be an M-matrix, whose determinant is not negative.)");
  };
  return {"The determinant of V - F is negative at every endemic state.", proof};
}

}  // namespace malaria::detail
