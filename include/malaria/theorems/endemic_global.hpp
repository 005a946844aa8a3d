// endemic_globally_stable. For R0 > 1 infection persists, so the limit set of a run with infection
// is a compact set of positive states. Four arguments are tried for its being one point.
#pragma once

#include "malaria/theorems/volterra.hpp"

namespace malaria::detail {

class EndemicAttraction {
 public:
  /// The runs must be positive and bounded, and without infection all must reach the disease-free
  /// equilibrium. There must be one block, whose infection fills every compartment.
  EndemicAttraction(RationalModel& model, const Threshold& threshold, const LimitBounds& bounds,
                    ProofPrinter& print)
      : model_(model),
        algebra_(model.algebra),
        threshold_(threshold),
        bounds_(bounds),
        print_(print) {}

  Finding by_volterra(const EndemicFamily& family) {
    if (!family.is_positive) give_up("the endemic states were not found as positive functions");
    const LimitSystem limit(model_, threshold_, bounds_.limit_totals, {});
    const auto volterra = std::make_shared<const Volterra>(model_, limit, family);
    return finding("A Lyapunov function of Volterra's kind falls toward it.", limit,
                   [volterra, &print = print_] { return volterra->proof(print); });
  }

  /// Tries each way to eliminate compartments by the constant totals.
  std::optional<Finding> by_reduction(bool is_unique) {
    for (const List<ConservedTotal>& eliminated : ways_to_eliminate()) {
      std::optional<LimitSystem> limit;
      try {
        limit.emplace(model_, threshold_, bounds_.limit_totals, eliminated);
      } catch (const NoClosedForm&) {
        continue;
      }
      std::optional<Finding> found = by_monotony(*limit);
      if (!found && is_unique) found = in_the_plane(*limit);
      if (found) return found;
    }
    return std::nullopt;
  }

 private:
  List<List<ConservedTotal>> ways_to_eliminate() const {
    constexpr std::size_t most = 64;
    List<List<ConservedTotal>> ways{List<ConservedTotal>{}};
    for (ConservedTotal total : bounds_.limit_totals) {
      const List<List<ConservedTotal>> before = ways;
      for (const Index i : Indices(total.members)) {
        std::swap(total.members[0], total.members[position_in(total.members, i)]);
        for (Index k = 0; k < before.size() && !contains(model_.infected, i); ++k) {
          ways.push_back(before[k]);
          ways.back().push_back(total);
        }
      }
      ways.resize(std::min(most, ways.Base::size()));
    }
    return ways;
  }

  std::optional<Finding> by_monotony(const LimitSystem& limit) {
    if (limit.kept != threshold_.members()) return std::nullopt;
    const FractionMatrix jacobian = matrix_of(limit.kept, limit.kept, [&](Index i, Index j) {
      return model_.derivative_within(limit.eliminated, limit.changes[i], j);
    });
    List<Fraction> state;
    for (const Index i : limit.kept) state.push_back(model_.amount(i));
    List<Fraction> slack;
    for (Index k = 0; k < state.size(); ++k)
      slack.push_back(algebra_.difference(limit.changes[limit.kept[k]],
                                          dot_product(algebra_, jacobian[k], state)));
    const bool is_sublinear = model_.signs.are_nonnegative(slack) && !algebra_.sum(slack).is_zero();
    if (!model_.signs.is_metzler(jacobian) || !is_sublinear) return std::nullopt;
    return finding(
        "The infected follow a cooperative, sublinear system.", limit,
        [jacobian, slack, &print = print_] {
          return text(
              R"(Call these equations $\mathsf{x}' = \mathsf{f}(\mathsf{x})$. Their Jacobian)",
              display(R"(\mathsf{J} = )", print.matrix(jacobian)),
              "is irreducible, and has no negative entry beside its diagonal. They are strictly "
              "sublinear, since",
              display(R"((\mathsf{f} - \mathsf{J}\mathsf{x})^{T} = )", print.matrix({slack})),
              "is nonnegative and not 0. By the theorem of Zhao and Jing (1996), one positive "
              "equilibrium attracts all their positive solutions.");
        });
  }

  /// Dulac's function is 1 over a product of at most two compartments.
  std::optional<Finding> in_the_plane(const LimitSystem& limit) {
    if (limit.kept.size() == 1)
      return finding("The limit system has one dimension, and one positive equilibrium.", limit,
                     [] {
                       return std::string(
                           "In one dimension every bounded orbit is monotone, and there is only "
                           "one positive equilibrium.");
                     });
    if (limit.kept.size() > 2) return std::nullopt;
    List<Fraction> divisors{{1}, model_.amount(limit.kept[0]), model_.amount(limit.kept[1])};
    for (const auto& [members, size] : limit.eliminated) {
      if (std::all_of(members.begin() + 1, members.end(),
                      [&](Index i) { return contains(limit.kept, i); }))
        divisors.push_back(model_.amount(members[0]));
    }
    for (Index k = 0; k < divisors.size() * divisors.size(); ++k) {
      const Fraction dulac =
          power_of(divisors[k / divisors.size()] * divisors[k % divisors.size()], -1);
      const Fraction divergence = model_.sum_over(limit.kept, [&](Index i) {
        return model_.derivative_within(limit.eliminated, dulac * limit.changes[i], i);
      });
      if (!model_.signs.is_negative(divergence)) continue;
      return finding(
          "The limit system is planar, and Dulac's criterion rules out cycles.", limit,
          [dulac, divergence, &print = print_] {
            return text("Multiplied by $", print.without_r0(dulac),
                        "$, these equations have the divergence",
                        display(print.without_r0(divergence), " < 0."),
                        "By Dulac's criterion there is no cycle or loop, so by the theorem of "
                        "Poincar\\'e and Bendixson the limit set is the one positive equilibrium.");
          });
    }
    return std::nullopt;
  }

  Finding finding(std::string reason, const LimitSystem& limit,
                  std::function<std::string()> argument) const {
    return {std::move(reason), [*this, limit, argument = std::move(argument)] {
              return reduction(limit) + argument();
            }};
  }

  std::string reduction(const LimitSystem& limit) const {
    std::string words =
        "The runs are bounded, those without infection tend to the disease-free equilibrium, and "
        "for $R_0 > 1$ that repels infection. So infection persists uniformly "
        "(Freedman, Ruan and Tang 1994), a positive equilibrium exists (Zhao 1995), "
        "and the limit set of a run with infection is made of whole orbits of positive states. ";
    for (const auto& [members, size] : bounds_.limit_totals)
      words += text("There $", print_.joined(members, " + ").latex, " = ", print_.without_r0(size),
                    "$. ");
    words += limit.kept.size() + limit.eliminated.size() < model_.size()
                 ? "The compartments not shown here feed nothing back, and follow the others "
                   "linearly and stably, which leaves"
                 : "The equations on the limit set are";
    for (const Index i : limit.kept) {
      const Fraction change =
          algebra_.substituted(limit.changes[i], LimitSystem::rests(model_, limit.eliminated));
      words += display('{', print_.compartment(i).latex, "}' = ", print_.without_r0(change));
    }
    return words;
  }

  RationalModel& model_;
  Algebra& algebra_;
  const Threshold& threshold_;
  const LimitBounds& bounds_;
  ProofPrinter& print_;
};

}  // namespace malaria::detail
