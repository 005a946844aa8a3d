// positivity: no compartment can become negative, since none falls where it is empty.
#pragma once

#include "malaria/theorems/finding.hpp"

namespace malaria::detail {

inline Finding prove_positivity(RationalModel& model, ProofPrinter& print) {
  for (const ExactFlow& flow : model.flows) {
    if (!model.signs.is_never_zero(denominator_of(flow.rate)))
      give_up("the denominator ", print.plain(denominator_of(flow.rate)),
              " was not shown to have a sign");
  }
  List<Fraction> on_faces;
  for (const Index i : model.all()) {
    on_faces.push_back(model.algebra.substituted(model.changes[i], model.emptied({i})));
    const Substitutions face = joined(model.emptied({i}), model.on_totals_without({i}));
    if (model.signs.is_nonnegative(on_faces[i]) ||
        model.signs.is_nonnegative(model.algebra.substituted(on_faces[i], face)))
      continue;
    const std::string name = print.compartment(i).plain;
    std::optional<ExactExample> example =
        ExampleSearch(model, face).where_positive({-on_faces[i]}, true);
    if (!example || model.is_complement(i))
      give_up("the rate of change of ", name, " was not shown to be at least 0 where that is 0");
    return refuted_at(*example, text(name, " is 0 and falls"));
  }
  const auto proof = [on_faces, &print] {
    std::string words = "No denominator changes sign, and no compartment falls where it is empty:";
    for (Index i = 0; i < on_faces.size(); ++i) {
      const std::string name = print.compartment(i).latex;
      words += display(name, R"( = 0:\qquad {)", name, "}' = ", print.latex(on_faces[i]),
                       on_faces[i].is_zero() ? "" : R"( \ge 0)");
    }
    return words + "So the nonnegative states are positively invariant, by Nagumo's theorem.";
  };
  return {"No compartment falls where it is empty.", proof};
}

/// Whether a sum of compartments stays away from 0, being conserved or refilled when it is empty.
inline bool never_empties(RationalModel& model, const Indices& members) {
  for (ConservedTotal total : model.totals) {
    std::sort(total.members.begin(), total.members.end());
    if (total.members == members) return true;
  }
  try {
    const Fraction change = model.change_of(model.total_of(members));
    return model.is_positive_given(model.algebra.substituted(change, model.emptied(members)), {});
  } catch (const Undefined&) {
    return false;
  }
}

/// Gives up unless every denominator stays away from 0 on every run. The theorems on global
/// stability need the flows to be defined on limit sets.
inline void require_denominators_apart_from_zero(RationalModel& model, ProofPrinter& print) {
  for (const ExactFlow& flow : model.flows) {
    const Fraction below = denominator_of(flow.rate);
    for (const auto& entry : below.factors) {
      const Fraction factor = Algebra::only(entry.first);
      const auto keeps_it_positive = [&](Indices members) {
        std::erase_if(members, [&](Index i) { return !model.is_positive_given(factor, {i}); });
        return !members.empty() && never_empties(model, members);
      };
      if (!model.is_positive_given(factor, {}) &&
          std::none_of(model.populations.begin(), model.populations.end(), keeps_it_positive))
        give_up("the denominator ", print.plain(factor), " was not shown to stay away from 0");
    }
  }
}

}  // namespace malaria::detail
