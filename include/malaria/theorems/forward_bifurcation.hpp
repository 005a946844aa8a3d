// forward_bifurcation: the coefficient a of Castillo-Chavez and Song is negative wherever R0 = 1.
#pragma once

#include "malaria/theorems/centre_manifold.hpp"
#include "malaria/theorems/finding.hpp"

namespace malaria::detail {

inline std::string bifurcation_proof(RationalModel& model, const Threshold& threshold,
                                     const std::shared_ptr<CentreManifold>& centre,
                                     ProofPrinter& print) {
  std::string words =
      "At $R_0 = 1$ the Jacobian has a simple eigenvalue 0, and all others have negative real "
      "parts. ";
  const bool has_one_driver = threshold.can_be_set() && threshold.drivers.size() == 1;
  if (has_one_driver)
    words +=
        text("That is where", display(print.latex(model.algebra.variable(threshold.drivers[0])),
                                      " = ", print.without_r0(centre->critical[0].value), '.'));
  words +=
      R"(The right and left null vectors $\mathsf{w}$ and $\mathsf{v}$ have these entries other than 0:)";
  for (const Index i : model.all()) {
    const Index k = position_in(model.infected, i);
    const std::string name = print.compartment(i).latex;
    if (centre->right[i].is_zero()) continue;
    words += display(
        R"(\mathsf{w}_{)", name, "} = ", print.without_r0(centre->right[i]),
        k < 0 || centre->left[k].is_zero()
            ? ""
            : text(R"(, \qquad \mathsf{v}_{)", name, "} = ", print.without_r0(centre->left[k])));
  }
  words += text(
      "The coefficients of Castillo-Chavez and Song (2004, Theorem 4.1) are",
      display(
          R"(\mathsf{a} = \sum_{i,j,k} \mathsf{v}_k \mathsf{w}_i \mathsf{w}_j \frac{\partial^2 f_k}{\partial x_i \partial x_j} = )",
          print.without_r0(centre->a), " < 0"));
  words +=
      has_one_driver
          ? text("and", display(R"(\mathsf{b} = )",
                                print.without_r0(centre->b(threshold.drivers[0])), " > 0."))
          : R"(and, for a factor on all new infections, $\mathsf{b} = \mathsf{v}\mathsf{F}\mathsf{w} > 0$. )";
  return words + "So the bifurcation is forward.";
}

inline Finding prove_forward(RationalModel& model, const Threshold& threshold,
                             ProofPrinter& print) {
  const auto centre = std::make_shared<CentreManifold>(model, threshold);
  if (model.signs.is_negative(centre->a))
    return {"The coefficient a of Castillo-Chavez and Song (2004) is negative.",
            [&, centre] { return bifurcation_proof(model, threshold, centre, print); }};
  if (centre->a.is_zero()) give_up("the coefficient a is 0");
  const std::optional<ExactExample> example =
      ExampleSearch(model, centre->critical).where_positive({centre->a}, false);
  if (!example) give_up("the coefficient a was not shown to be negative");
  return refuted_at(*example,
                    "R0 = 1 and the coefficient a is positive, so the bifurcation is backward");
}

}  // namespace malaria::detail
