// dfe_globally_stable, and the same at R0 = 1, by comparison with the linearisation.
//
// The infected x follow x' = H x, where H depends on the state and is F - V at the disease-free
// equilibrium. If H <= F - V on every limit set, then infection dies out there for R0 < 1.
#pragma once

#include "malaria/theorems/limit_bounds.hpp"

namespace malaria::detail {

class Comparison {
 public:
  /// The runs must be positive and bounded, and without infection all must reach the equilibrium.
  Comparison(RationalModel& model, const Threshold& threshold, LimitBounds& bounds,
             ProofPrinter& print)
      : model_(model),
        algebra_(model.algebra),
        threshold_(threshold),
        bounds_(bounds),
        print_(print),
        places_(first_indices(model.infected.size())) {
    for (const Index i : model.infected) rates_.push_back(rates_into(i));
  }

  Finding prove_below_threshold() {
    for (const Index i : places_) {
      for (const Index j : places_) {
        const std::optional<Gap> gap = gap_of(i, j, threshold_.growth[i][j]);
        if (!gap)
          give_up("the rate at which ", print_.compartment(model_.infected[j]).plain, " feeds ",
                  print_.compartment(model_.infected[i]).plain,
                  " was not shown to be greatest at the disease-free equilibrium");
        if (!gap->value.is_zero()) gaps_.push_back(*gap);
      }
    }
    return {
        "Infection spreads fastest at the disease-free equilibrium, so the linearisation bounds "
        "it.",
        [this] { return comparison_proof(); }};
  }

  /// LaSalle's step: in each block, some gap cannot stay 0 while the block is infected.
  Finding prove_at_threshold() {
    List<Gap> strict;
    for (Index b = 0; b < threshold_.blocks.size(); ++b) {
      const auto found = std::find_if(gaps_.begin(), gaps_.end(),
                                      [&](const Gap& gap) { return cannot_stay_zero(gap, b); });
      if (found == gaps_.end())
        give_up(
            "infection was not shown to fall behind its linearisation, as LaSalle's principle "
            "needs");
      strict.push_back(*found);
    }
    return {"A linear Lyapunov function falls while there is infection.",
            [this, strict] { return lyapunov_proof(strict); }};
  }

  /// Where the comparison fails, a larger matrix may still bound H. This gives the condition under
  /// which that one is stable, with a proof.
  Finding lower_threshold() {
    threshold_.require_one_block();
    add_least_populations();
    gaps_.clear();
    const FractionMatrix larger =
        matrix_of(places_, places_, [&](Index i, Index j) { return upper_bound(i, j); });
    const std::optional<ThresholdNumber> number =
        threshold_number(model_, threshold_.with_scaled_infections(larger));
    if (!number) give_up("the larger matrix has no rational threshold");
    const bool is_by_r0 = threshold_.r0 && threshold_.r0->degree == number->degree;
    const ProofPrinter::Printed left =
        is_by_r0 ? ProofPrinter::r0_to(number->degree) : print_.in_full(number->value);
    const ProofPrinter::Printed right =
        print_.in_full(is_by_r0 ? threshold_.r0->value / number->value : Fraction{1});
    const auto proof = [this, larger, left, right] {
      return text(
          "The equilibrium does attract every run if", display(left.latex, " < ", right.latex, '.'),
          "To see that, take the limit set of any run. ",
          bounds_on_rates(R"(\mathsf{M})", R"(\mathsf{M} = )" + print_.matrix(larger)),
          R"(The Metzler matrix $\mathsf{M}$ is stable under that condition, so $\mathsf{x} = 0$ on the limit set. Without infection the equations are linear and stable.)");
    };
    return {text("It is globally stable if ", left.plain, " < ", right.plain, '.'), proof};
  }

 private:
  /// How far one entry of H is below its bound: `factor`, which is positive, times a sum of bounds.
  struct Gap {
    Index row;
    Index column;
    Fraction value;
    Fraction factor;
    LimitBounds::Combination bounds{};
  };

  /// One row of H. Each flow is shared out among the infected compartments in its numerator.
  List<Fraction> rates_into(Index i) {
    List<Fraction> row(places_.size());
    for (const ExactFlow& flow : model_.flows) {
      Fraction rest = Fraction{flow.gains[i]} * flow.rate;
      for (const Index j : places_) {
        const Fraction without =
            algebra_.substituted(numerator_of(rest), model_.emptied({model_.infected[j]})) /
            denominator_of(rest);
        row[j] = algebra_.sum(
            {row[j], algebra_.difference(rest, without) / model_.amount(model_.infected[j])});
        rest = without;
      }
      if (!rest.is_zero()) give_up("a flow of the infected does not vanish without infection");
    }
    return row;
  }

  std::optional<Gap> gap_of(Index i, Index j, const Fraction& bound) {
    const Fraction value = algebra_.difference(bound, rates_[i][j]);
    if (model_.signs.is_nonnegative(value)) return Gap{i, j, value, value, {{model_.size(), {1}}}};
    Fraction doubtful = model_.signs.doubtful_part(value);
    if (model_.signs.is_negative(value / doubtful)) doubtful = -doubtful;
    if (!model_.signs.is_positive(value / doubtful)) return std::nullopt;
    const std::optional<LimitBounds::Combination> sum = bounds_.as_combination(doubtful);
    return sum ? std::optional(Gap{i, j, value, value / doubtful, *sum}) : std::nullopt;
  }

  bool cannot_stay_zero(const Gap& gap, Index block) {
    const Indices ill = threshold_.members(block);
    const bool is_inside = contains(threshold_.blocks[block], gap.row) &&
                           contains(threshold_.blocks[block], gap.column);
    const auto leaves_zero = [&](const auto& term) {
      const LimitBounds::Bound& bound = bounds_.all[term.first];
      // A bound such as S <= S0 is 0 only where S is occupied.
      Indices occupied = model_.compartments_in(bound.value);
      if (occupied.size() != 1 || bound.rate.is_zero() ||
          model_.disease_free[occupied[0]].is_zero())
        occupied.clear();
      occupied.insert(occupied.end(), ill.begin(), ill.end());
      return model_.is_positive_given(bound.value, ill) ||
             model_.is_positive_given(bound.surplus, occupied);
    };
    return is_inside && model_.is_positive_given(gap.factor, ill) &&
           std::any_of(gap.bounds.begin(), gap.bounds.end(), leaves_zero);
  }

  /// With deaths from disease, a population is still at least its births over all its death rates.
  void add_least_populations() {
    for (const Indices& members : model_.populations) {
      const SplitChange change(model_, members);
      List<Fraction> rates{-model_.derivative(change.linear, members[0])};
      for (const Index i : members) {
        const Fraction extra = -algebra_.sum({model_.derivative(change.linear, i), rates[0]});
        if (std::count(rates.begin() + 1, rates.end(), extra) == 0) rates.push_back(extra);
      }
      const Fraction births = algebra_.substituted(change.linear, model_.emptied(model_.all()));
      const Fraction rate = algebra_.sum(rates);
      if (births.is_zero() || rate.is_zero()) continue;
      if (bounds_.try_bound(algebra_.difference(model_.total_of(members), births / rate), change,
                            rate))
        least_.push_back({members, births / rate});
    }
  }

  /// The candidates are the value at the equilibrium, that with everybody susceptible, and that in
  /// the least population.
  Fraction upper_bound(Index i, Index j) {
    List<Fraction> candidates{threshold_.growth[i][j]};
    for (const auto& [members, least] : least_) {
      if (!algebra_.has(denominator_of(rates_[i][j]), model_.variables[members[0]])) continue;
      const Fraction size =
          algebra_.substituted(model_.total_of(members), model_.at_disease_free());
      const Substitutions all_susceptible =
          joined({{model_.variables[members[0]], size}}, model_.emptied(members));
      candidates.push_back(
          algebra_.substituted(rates_[i][j], joined(all_susceptible, model_.at_disease_free())));
      candidates.push_back(candidates[0] * size / least);
    }
    for (const Fraction& candidate : candidates) {
      const std::optional<Gap> gap = gap_of(i, j, candidate);
      if (gap && !gap->value.is_zero()) gaps_.push_back(*gap);
      if (gap) return candidate;
    }
    give_up("no larger matrix was found");
  }

  std::string entry_name(std::string_view matrix, const Gap& gap) {
    return text('(', matrix, R"( - \mathsf{H})_{)", gap.row + 1, ',', gap.column + 1, '}');
  }

  std::string bounds_on_rates(std::string_view matrix, const std::string& definition) {
    Indices used;
    std::string lines;
    for (const Gap& gap : gaps_) {
      std::string sum;
      for (const auto& [k, multiple] : gap.bounds) {
        used.push_back(k);
        const std::string weight = print_.latex(gap.factor * multiple);
        const std::string bound = print_.latex(bounds_.all[k].value);
        if (bound != "0")
          sum += text(sum.empty() ? "" : " + ", weight,
                      bound == "1" ? "" : text(R"(\,\left[)", bound, R"(\right])"));
      }
      lines += display(entry_name(matrix, gap), " = ", sum);
    }
    return text(why_bounds_hold(model_, bounds_, used, print_), R"(The infected $\mathsf{x} = ()",
                print_.joined(model_.infected, ", ").latex,
                R"()$ follow $\mathsf{x}' = \mathsf{H}\mathsf{x}$. Compare)",
                display(R"(\mathsf{H} = )", print_.matrix(rates_)), "with",
                display(definition, '.'),
                lines.empty() ? "They are equal. "
                              : text("They differ only in these entries, each of which is "
                                     "nonnegative on the limit set:",
                                     lines),
                R"(So $\mathsf{x}' \le )", matrix, R"(\mathsf{x}$ there. )");
  }

  std::string comparison_proof() {
    return text(
        "Take the limit set of any run, which is made of whole bounded orbits. ",
        bounds_on_rates(R"(\mathsf{A})", R"(\mathsf{A} = \mathsf{F} - \mathsf{V} = )" +
                                             print_.matrix(threshold_.growth)),
        R"(For $R_0 < 1$ the Metzler matrix $\mathsf{A}$ is stable, so $\mathsf{x} = 0$ on each of those orbits, by the comparison theorem (Smith and Waltman 1995). Without infection the equations are linear and stable, so the limit set is the disease-free equilibrium. These are the conditions of Castillo-Chavez, Feng and Huang (2002).)");
  }

  /// The weights w on a block for which w (F - V) is 0 but for its first entry.
  std::string lyapunov_function(Index b) {
    const FractionMatrix growth = principal_part(threshold_.growth, threshold_.blocks[b]);
    const Indices all = first_indices(growth.size());
    FractionMatrix columns = matrix_of(all, all, [&](Index j, Index i) { return growth[i][j]; });
    List<Fraction> weights =
        null_space(algebra_, {columns.begin() + 1, columns.end()}, all.size())[0];
    const Fraction first = weights[0];
    std::string sum;
    for (const Index k : all) {
      weights[k] = weights[k] / first;
      sum += text(k > 0 ? " + " : "",
                  print_.latex(weights[k] * model_.amount(threshold_.members(b)[k])));
    }
    const Fraction rise =
        dot_product(algebra_, weights, columns[0]) * model_.amount(threshold_.members(b)[0]);
    return text(display(R"(\mathsf{L} = )", sum),
                display(R"(\mathsf{L}' \le )", print_.latex(rise), R"( \le 0.)"));
  }

  std::string lyapunov_proof(const List<Gap>& strict) {
    std::string words =
        R"(Keep the notation of the last proof. For $R_0 \le 1$, the Lyapunov function of Shuai and van den Driessche (2013) has positive weights, and never rises on a limit set. )";
    if (strict.size() > 1)
      words +=
          "Each strain has its own, and they are taken in the order in which they feed one "
          "another. ";
    for (Index b = 0; b < strict.size(); ++b) {
      words += text(lyapunov_function(b),
                    R"(On an orbit with $\mathsf{L}' = 0$ and $\mathsf{L} > 0$, all of $)",
                    print_.joined(threshold_.members(b), ", ").latex, "$ would be positive, and $",
                    entry_name(R"(\mathsf{A})", strict[b]),
                    "$ would be 0 throughout. But one of its terms is then positive, or has a "
                    "positive derivative where it is 0. ");
    }
    return words +
           R"(By LaSalle's invariance principle, $\mathsf{x} = 0$ on the limit set, and the proof ends as before.)";
  }

  RationalModel& model_;
  Algebra& algebra_;
  const Threshold& threshold_;
  LimitBounds& bounds_;
  ProofPrinter& print_;
  Indices places_;        // among the infected
  FractionMatrix rates_;  // H
  List<Gap> gaps_;
  List<ConservedTotal> least_;  // populations, each with its least size
};

}  // namespace malaria::detail
