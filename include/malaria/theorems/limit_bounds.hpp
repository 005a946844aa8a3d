// Linear inequalities u >= 0 that hold on the limit set of every run, such as N <= N0 or S <= S0.
//
// A limit set is made of whole bounded orbits. If u' + c u >= 0 there, with c > 0, then u >= 0
// there, since a negative u would grow without bound backward in time. Each bound may rest on those
// before it. None is taken for granted: S <= S0 is false where vaccination meets waning immunity.
#pragma once

#include "malaria/numerics/simplex.hpp"
#include "malaria/theorems/invariant_region.hpp"

namespace malaria::detail {

/// Values near 1 for every variable, at which a linear program can guess.
inline VariableValues<double> sample_point(const RationalModel& model, Random& random) {
  VariableValues<double> point;
  for (Index v = 0; v < model.algebra.values.size(); ++v)
    point.push_back(model.signs.is_probability(v) ? random.uniform(0.25, 0.75)
                                                  : random.uniform(0.3, 3));
  return point;
}

class LimitBounds {
 public:
  /// The multiple of each bound, by its number, in a sum of them. All multiples are positive.
  using Combination = std::map<Index, Fraction>;

  struct Bound {
    Fraction value;
    /// For a derived bound u, what u' + c u has beyond multiples of other derived bounds and
    /// totals.
    Fraction surplus{};
    /// The rate c, which is 0 for a compartment or a conserved total.
    Fraction rate{};
    /// The derived bounds that it rests on.
    Indices premises{};
  };

  /// The first are the compartments themselves.
  List<Bound> all;
  /// The totals that are constant on every limit set.
  List<ConservedTotal> limit_totals;

  explicit LimitBounds(RationalModel& model)
      : limit_totals(model.totals), model_(model), algebra_(model.algebra) {
    for (const Index i : model.all()) add({model.amount(i)});
    add({{1}});
    for (const ConservedTotal& total : model.totals) {
      const Fraction room = algebra_.difference(total.size, model.total_of(total.members));
      add({room});
      add({-room});
    }
    for (Index round = 0, before = 0; round < 4 && std::exchange(before, all.size()) < all.size();
         ++round) {
      for (const Indices& population : model.populations) try_sums_in(population);
    }
    try_all_uninfected_at_once();
  }

  /// Adds the bound u >= 0 if u' + rate u is shown to be at least 0. `change` is u'.
  bool try_bound(const Fraction& u, const SplitChange& change, const Fraction& rate) {
    if (!model_.signs.is_positive(rate) || !model_.signs.is_nonnegative(change.nonlinear))
      return false;
    const std::optional<Combination> found =
        as_combination(algebra_.sum({change.linear, rate * u}));
    if (!found) return false;
    Bound bound{u, change.nonlinear, rate};
    for (const auto& [k, multiple] : *found) {
      if (k <= model_.size())
        bound.surplus = algebra_.sum({bound.surplus, multiple * all[k].value});
      if (!all[k].rate.is_zero()) bound.premises.push_back(k);
    }
    add(bound);
    return true;
  }

  /// Writes a linear value as a sum of positive multiples of the bounds, if it can.
  std::optional<Combination> as_combination(const Fraction& value) {
    if (!model_.is_linear(value)) return std::nullopt;
    const List<Fraction> wanted = coefficients_of(value);
    if (model_.signs.are_nonnegative(wanted))
      return combination_of(first_indices(wanted.size()), wanted);
    for (int tries = 0; tries < 3; ++tries) {
      const std::optional<Indices> support = guess_support(wanted);
      if (!support) break;
      if (std::optional<Combination> found = solve_on(*support, wanted)) return found;
    }
    return std::nullopt;
  }

 private:
  /// Those of the compartments, and then the constant.
  List<Fraction> coefficients_of(const Fraction& linear) {
    List<Fraction> coefficients;
    for (const Index i : model_.all()) coefficients.push_back(model_.derivative(linear, i));
    coefficients.push_back(algebra_.substituted(linear, model_.emptied(model_.all())));
    return coefficients;
  }

  void add(const Bound& bound) {
    rows_.push_back(coefficients_of(bound.value));
    all.push_back(bound);
  }

  bool is_known(const Fraction& u) const {
    return std::any_of(all.begin(), all.end(),
                       [&](const Bound& bound) { return bound.value == u; });
  }

  static Combination combination_of(const Indices& bounds, const List<Fraction>& multiples) {
    Combination found;
    for (Index k = 0; k < bounds.size(); ++k) {
      if (!multiples[k].is_zero()) found[bounds[k]] = multiples[k];
    }
    return found;
  }

  /// The bounds that a linear program uses at sample values.
  std::optional<Indices> guess_support(const List<Fraction>& wanted) {
    algebra_.spend(20 * all.size() * wanted.size());
    const VariableValues<double> point = sample_point(model_, random_);
    Eigen::MatrixXd a(wanted.size(), all.size());
    Eigen::VectorXd b(wanted.size());
    Eigen::VectorXd cost(all.size());
    for (Index i = 0; i < wanted.size(); ++i) b[i] = algebra_.value_at(wanted[i], point);
    for (Index k = 0; k < all.size(); ++k) {
      cost[k] = random_.uniform(1, 2);
      for (Index i = 0; i < wanted.size(); ++i) a(i, k) = algebra_.value_at(rows_[k][i], point);
    }
    const std::optional<Eigen::VectorXd> x = Simplex::solve(a, b / b.cwiseAbs().maxCoeff(), cost);
    if (!x) return std::nullopt;
    return indices_where(all.size(), [&](Index k) { return (*x)[k] > 1e-9; });
  }

  std::optional<Combination> solve_on(const Indices& support, const List<Fraction>& wanted) {
    FractionMatrix equations = matrix_of(first_indices(wanted.size()), support,
                                         [&](Index i, Index k) { return rows_[k][i]; });
    for (Index i = 0; i < wanted.size(); ++i) equations[i].push_back(-wanted[i]);
    for (List<Fraction> solution : null_space(algebra_, equations, support.size() + 1)) {
      const Fraction last = solution.back();
      if (last.is_zero()) continue;
      for (Fraction& multiple : solution) multiple = multiple / last;
      if (model_.signs.are_nonnegative(solution)) return combination_of(support, solution);
    }
    return std::nullopt;
  }

  /// The candidates are that a population, or a sum of its uninfected, is at most or at least its
  /// disease-free size.
  void try_sums_in(const Indices& population) {
    Indices occupied = population;
    std::erase_if(occupied, [&](Index i) { return model_.disease_free[i].is_zero(); });
    List<Indices> sums = subsets_of(occupied);
    sums.insert(sums.begin(), population);
    for (const Indices& members : sums) {
      const Fraction excess =
          algebra_.difference(model_.total_of(members), model_.disease_free_size(members));
      const bool is_complement = members.size() == 1 && model_.is_complement(members[0]);
      if (is_complement || (is_known(excess) && is_known(-excess))) continue;
      SplitChange change(model_, members);
      const List<Fraction> rates = loss_rates(change.linear, members, population);
      const auto holds = [&](const Fraction& u) {
        return is_known(u) || std::any_of(rates.begin(), rates.end(), [&](const Fraction& rate) {
                 return try_bound(u, change, rate);
               });
      };
      const bool is_at_least = holds(excess);
      change.linear = -change.linear;
      change.nonlinear = -change.nonlinear;
      if (holds(-excess) && is_at_least && members == population)
        limit_totals.push_back({members, model_.disease_free_size(members)});
    }
  }

  /// The candidates for c: each member's rate of loss from the sum, and the first of those plus a
  /// rate of return from the rest of the population.
  List<Fraction> loss_rates(const Fraction& change, const Indices& members,
                            const Indices& population) {
    List<Fraction> rates;
    const auto add_rate = [&](const Fraction& rate) {
      if (std::count(rates.begin(), rates.end(), rate) == 0) rates.push_back(rate);
    };
    for (const Index i : members) add_rate(-model_.derivative(change, i));
    for (const Index i : population) {
      if (!contains(members, i)) add_rate(algebra_.sum({rates[0], model_.derivative(change, i)}));
    }
    return rates;
  }

  /// Patches need S <= S0 all at once: u' >= B u, where B is Metzler and stable.
  void try_all_uninfected_at_once() {
    const Indices occupied =
        indices_where(model_.size(), [&](Index i) { return !model_.disease_free[i].is_zero(); });
    List<Fraction> rooms;
    for (const Index i : occupied)
      rooms.push_back(algebra_.difference(model_.disease_free[i], model_.amount(i)));
    const FractionMatrix b = matrix_of(occupied, occupied, [&](Index i, Index j) {
      return model_.derivative(SplitChange(model_, {i}).linear, j);
    });
    List<Bound> bounds;
    for (Index k = 0; k < occupied.size(); ++k) {
      const Fraction surplus =
          -algebra_.sum({model_.changes[occupied[k]], dot_product(algebra_, b[k], rooms)});
      if (!model_.signs.is_nonnegative(surplus)) return;
      bounds.push_back({rooms[k], surplus, -b[k][k]});
    }
    if (!model_.signs.is_stable_metzler(b)) return;
    std::erase_if(bounds, [&](const Bound& bound) { return is_known(bound.value); });
    Indices together = first_indices(bounds.size());
    for (Index& k : together) k += all.size();
    for (Bound& bound : bounds) {
      bound.premises = together;
      add(bound);
    }
  }

  RationalModel& model_;
  Algebra& algebra_;
  FractionMatrix rows_;  // the coefficients of each bound
  Random random_{1};
};

/// The argument for some of the bounds, and for those that they rest on, in LaTeX.
inline std::string why_bounds_hold(RationalModel& model, const LimitBounds& bounds, Indices used,
                                   ProofPrinter& print) {
  for (Index k = 0; k < used.size(); ++k) {
    for (const Index premise : bounds.all[used[k]].premises) {
      if (!contains(used, premise)) used.push_back(premise);
    }
  }
  std::string lines;
  bool are_coupled = false;
  for (Index k = 0; k < bounds.all.size(); ++k) {
    const LimitBounds::Bound& bound = bounds.all[k];
    if (!contains(used, k) || bound.rate.is_zero()) continue;
    are_coupled = are_coupled || contains(bound.premises, k);
    const Fraction growth =
        model.algebra.sum({model.change_of(bound.value), bound.rate * bound.value});
    lines += display(R"(\mathsf{u} = )", print.latex(bound.value), R"(:\qquad \mathsf{u}' + [)",
                     print.latex(bound.rate), R"(]\,\mathsf{u} = )", print.latex(growth));
  }
  if (lines.empty()) return {};
  return text(
      R"(Each $\mathsf{u}$ below is nonnegative on the limit set. Its right side is nonnegative where those before it are, so a negative $\mathsf{u}$ would grow without bound backward in time.)",
      are_coupled
          ? R"( Those that feed one another satisfy $\mathsf{u}' \ge \mathsf{B}\mathsf{u}$ together, with a stable Metzler matrix $\mathsf{B}$, which has the same effect.)"
          : "",
      lines);
}

}  // namespace malaria::detail
