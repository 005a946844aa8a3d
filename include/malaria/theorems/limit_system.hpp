// The equations as they are on a limit set, where some totals are constant, and without the
// compartments that feed nothing back.
#pragma once

#include "malaria/theorems/threshold.hpp"

namespace malaria::detail {

struct LimitSystem {
  /// The rate of change of every compartment, with the constant totals put into denominators.
  List<Fraction> changes;
  /// The totals whose first member is replaced by what the others leave.
  List<ConservedTotal> eliminated;
  /// The compartments that transmission depends on. The rest follow these linearly and stably.
  Indices kept;

  /// Gives up if the rest are not linear and stable.
  LimitSystem(RationalModel& model, const Threshold& threshold,
              const List<ConservedTotal>& constant, List<ConservedTotal> to_eliminate)
      : changes(model.size()), eliminated(std::move(to_eliminate)), kept(threshold.members()) {
    Algebra& algebra = model.algebra;
    for (const ExactFlow& flow : model.flows) {
      Fraction rate = flow.rate;
      for (const auto& [f, exponent] : flow.rate.factors) {
        const Fraction value = exponent < 0
                                   ? algebra.substituted(Algebra::only(f), rests(model, constant))
                                   : Fraction{};
        if (exponent < 0 && model.is_constant(value))
          rate = rate * power_of(value / Algebra::only(f), exponent);
      }
      for (const Index i : model.all())
        changes[i] = algebra.sum({changes[i], Fraction{flow.gains[i]} * rate});
    }
    const auto reduced = [&](Index i) {
      return algebra.substituted(changes[i], rests(model, eliminated));
    };
    for (Index k = 0; k < kept.size(); ++k) {
      for (const Index i : model.compartments_in(reduced(kept[k]))) {
        if (!contains(kept, i)) kept.push_back(i);
      }
    }
    std::sort(kept.begin(), kept.end());
    Indices driven = model.all_but(kept);
    for (const ConservedTotal& total : eliminated) std::erase(driven, total.members[0]);
    const FractionMatrix among_driven = matrix_of(
        driven, driven, [&](Index i, Index j) { return model.derivative(reduced(i), j); });
    const auto is_constant = [&](const List<Fraction>& row) {
      return std::all_of(row.begin(), row.end(),
                         [&](const Fraction& entry) { return model.is_constant(entry); });
    };
    if (!std::all_of(among_driven.begin(), among_driven.end(), is_constant) ||
        !model.signs.is_stable(among_driven, model.eigenvalue))
      give_up("the compartments that feed nothing back are not linear and stable");
  }

  /// The first member of each total, in terms of the others.
  static Substitutions rests(RationalModel& model, const List<ConservedTotal>& totals) {
    Substitutions steps;
    for (const auto& [members, size] : totals)
      steps.push_back(
          {model.variables[members[0]],
           model.algebra.difference(size, model.total_of({members.begin() + 1, members.end()}))});
    return steps;
  }
};

}  // namespace malaria::detail
