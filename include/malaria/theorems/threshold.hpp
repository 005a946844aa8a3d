// The disease-free equilibrium of a rational model, and what "R0 < 1" means for it.
//
// No formula for R0 is needed. With F >= 0 and V an M-matrix, R0 < 1 exactly if the leading minors
// of V - F are positive, and det(V - F) < 0 implies R0 > 1.
#pragma once

#include "malaria/analysis/disease_free.hpp"
#include "malaria/theorems/rational_model.hpp"

namespace malaria::detail {

/// Finds `disease_free` for a model. A compartment whose value is irrational gets a symbol, and its
/// equation is solved for a parameter instead.
class RationalDiseaseFree {
 public:
  /// The symbol of each such compartment.
  std::map<Index, Index> symbols;

  explicit RationalDiseaseFree(RationalModel& model) : model_(model), algebra_(model.algebra) {
    for (const Index i : model.infected) {
      if (!algebra_.substituted(model.changes[i], model.emptied(model.infected)).is_zero())
        give_up("infection arises without any infected, so there is no disease-free state");
    }
    find_occupied();
    const Substitutions empty = model.emptied(model.all_but(occupied_));
    for (const Fraction& equation : model.equilibrium_equations(model.changes))
      equations_.push_back(chosen_factor(algebra_.substituted(equation, empty)));
    const Substitutions solution = joined(empty, solved());
    for (const Index v : model.variables) algebra_.values[v] = RationalModel::few;
    for (const Index i : model.all())
      model.disease_free.push_back(algebra_.substituted(model.amount(i), solution));
    for (const Fraction& equation : model.equilibrium_equations(model.changes)) {
      if (!algebra_.substituted(equation, model.at_disease_free()).is_zero())
        give_up("no disease-free equilibrium was found that holds for all parameter values");
    }
  }

 private:
  /// Those that are occupied at the model's values, and those that these then feed.
  void find_occupied() {
    Vector numerical;
    try {
      numerical = find_disease_free(model_.system);
    } catch (const Error& error) {
      give_up("no disease-free equilibrium was found at the model's values (", error.what(), ')');
    }
    for (const Index i : model_.uninfected) {
      const bool is_own = !model_.is_complement(i);
      if (is_own) algebra_.values[model_.variables[i]] = numerical[model_.origins[i]];
      if (!is_own || numerical[model_.origins[i]] > 0) occupied_.push_back(i);
    }
    for (Index before = 0; std::exchange(before, occupied_.size()) != occupied_.size();) {
      const Substitutions empty = model_.emptied(model_.all_but(occupied_));
      for (const Index i : model_.uninfected) {
        if (!contains(occupied_, i) && !algebra_.substituted(model_.changes[i], empty).is_zero())
          occupied_.push_back(i);
      }
    }
  }

  /// Of several factors that can be 0, the model's values choose one, as with an Allee effect.
  Fraction chosen_factor(const Fraction& equation) {
    Fraction doubtful = model_.signs.doubtful_part(equation);
    if (doubtful.factors.size() > 1)
      std::erase_if(doubtful.factors,
                    [&](const auto& entry) { return !algebra_.vanishes(entry.first); });
    return doubtful;
  }

  Substitutions solved() {
    Substitutions named;
    Eliminator::Unknowns unknowns;
    for (const Index i : occupied_) unknowns[model_.variables[i]] = 0;
    std::erase_if(equations_, std::mem_fn(&Fraction::is_zero));
    // All but the fewest possible equations are solved as they stand.
    for (Index left = 0; left <= equations_.size(); ++left) {
      const std::optional<PartialSolution> found =
          Eliminator(algebra_, model_.signs, unknowns)(equations_, left);
      if (!found) continue;
      for (const Index i : occupied_) {
        const auto solves_it = [&](const Substitution& step) {
          return step.variable == model_.variables[i];
        };
        if (std::any_of(found->steps.begin(), found->steps.end(), solves_it)) continue;
        symbols[i] = model_.new_variable(algebra_.values[model_.variables[i]]);
        named.push_back({model_.variables[i], algebra_.variable(symbols[i])});
      }
      for (const Fraction& equation : found->equations)
        assume_root(model_.in_free_variables(algebra_.substituted(equation, named)));
      return joined(joined(found->steps, named), model_.replaced);
    }
    return {};
  }

  /// Makes an equation in the symbols hold, by solving it for parameters.
  void assume_root(const Fraction& equation) {
    for (const auto& [i, symbol] : symbols) {
      if (!algebra_.has(equation, symbol)) continue;
      model_.assumptions.push_back(
          {Assumption::Kind::has_root, equation, algebra_.variable(symbol)});
      break;
    }
    const Indices parameters = model_.rates_first();
    for (const Index p : parameters) {
      if (const std::optional<Fraction> value =
              positive_solution(algebra_, model_.signs, equation, p))
        return model_.replace({{p, *value}});
    }
    for (const Index p : parameters) {
      for (const Index q : parameters) {
        if (p < q && share_out(equation, p, q)) return;
      }
    }
    give_up("the disease-free equilibrium was not found as a rational function");
  }

  /// Solves a p + b q = c, with positive a, b and c, by p = w c / a and q = (1 - w) c / b.
  bool share_out(const Fraction& equation, Index p, Index q) {
    const Fraction a = algebra_.derivative(equation, p);
    const Fraction b = algebra_.derivative(equation, q);
    const auto is_free = [&](const Fraction& x) {
      return !x.is_zero() && !algebra_.has(x, p) && !algebra_.has(x, q);
    };
    if (!is_free(a) || !is_free(b)) return false;
    const Fraction c = -algebra_.substituted(equation, {{p, {}}, {q, {}}});
    if (!model_.signs.are_positive({c / a, c / b})) return false;
    const Fraction w = model_.probability_for(algebra_.variable(p) * a / c);
    model_.replace({{p, w * c / a}, {q, algebra_.difference({1}, w) * c / b}});
    return true;
  }

  RationalModel& model_;
  Algebra& algebra_;
  Indices occupied_;
  List<Fraction> equations_;
};

/// A number that is below 1, equal to 1 or above it as a matrix is stable, singular or unstable.
struct ThresholdNumber {
  Fraction value;
  /// Its degree in what it was found by scaling.
  Index degree;
};

/// `matrix` is Metzler, and holds the model's variable `scale`. If it is stable where that is 0,
/// and its determinant is a - b scale^k times factors that are never 0, this gives b / a.
inline std::optional<ThresholdNumber> threshold_number(RationalModel& model,
                                                       const FractionMatrix& matrix) {
  Algebra& algebra = model.algebra;
  const Fraction whole = determinant(algebra, matrix);
  const Fraction doubtful = model.signs.doubtful_part(whole);
  if (doubtful.factors.size() != 1 || !model.signs.is_never_zero(whole / doubtful))
    return std::nullopt;
  const List<Fraction>& c = algebra.coefficients(doubtful.factors[0].first, model.scale);
  const auto terms =
      std::count_if(c.begin(), c.end(), [](const Fraction& x) { return !x.is_zero(); });
  if (terms != 2 || !model.signs.is_negative(c.back() / c[0])) return std::nullopt;
  try {
    if (!model.signs.is_metzler(matrix) ||
        !model.signs.is_stable_metzler(substituted(algebra, matrix, {{model.scale, {}}})))
      return std::nullopt;
  } catch (const Undefined&) {
    return std::nullopt;
  }
  return ThresholdNumber{-c.back() / c[0], c.size() - 1};
}

class Threshold {
 public:
  /// F, V and F - V at the disease-free equilibrium, among all the infected.
  FractionMatrix f;
  FractionMatrix v;
  FractionMatrix growth;
  /// The irreducible blocks of F - V that have new infections, as places among the infected.
  /// Separate strains have one each.
  List<Indices> blocks;

  /// The rest is set only if there is one block. These are V - F on it, and its determinant, which
  /// is left at 0 if it is too large.
  FractionMatrix decline;
  Fraction determinant;
  /// R0 to the power `degree`, if that is rational.
  std::optional<ThresholdNumber> r0;
  /// Parameters of F alone, and a number that crosses 1 with R0 and is a power of their common
  /// scale.
  Indices drivers;
  std::optional<ThresholdNumber> driven;

  /// Tests the hypotheses of van den Driessche and Watmough on F and V. Where V is an M-matrix only
  /// under a bound on a parameter, that bound is assumed.
  explicit Threshold(RationalModel& model) : model_(model), algebra_(model.algebra) {
    do {
      linearize();
    } while (assume_next_minor());
    for (const Indices& block : irreducible_blocks(growth)) {
      if (principal_part(f, block) != FractionMatrix(block.size(), List<Fraction>(block.size())))
        blocks.push_back(block);
    }
    if (blocks.empty()) give_up("no infection leads to further ones, so R0 is 0");
    if (blocks.size() > 1) return;
    decline = negated(principal_part(growth, blocks[0]));
    try {
      determinant = detail::determinant(algebra_, decline);
      r0 = threshold_number(model, principal_part(with_scaled_infections(growth), blocks[0]));
      find_drivers();
    } catch (const NoClosedForm&) {
      // The theorems that need no formula for the threshold can still be proved.
    }
  }

  /// The compartments of a block.
  Indices members(Index block = 0) const {
    Indices found;
    for (const Index k : blocks[block]) found.push_back(model_.infected[k]);
    return found;
  }

  void require_one_block() const {
    if (blocks.size() > 1)
      give_up("the model has several strains, which do not infect one another");
  }

  /// Whether R0 > 1 also implies det(V - F) < 0.
  bool determinant_decides() const { return r0 || driven; }
  bool can_be_set() const { return driven && driven->degree == 1; }

  /// Changes the drivers so that `driven` has this value. All parameter values at which it does
  /// are reached.
  Substitutions set_to(const Fraction& value) const {
    if (!driven || driven->degree != 1) give_up("no parameter was found that scales transmission");
    if (drivers.size() == 1)
      return {{drivers[0], value * algebra_.variable(drivers[0]) / driven->value}};
    return joined(scaling(drivers), {{model_.scale, value / driven->value}});
  }

  /// For a matrix G - V, this gives scale G - V.
  FractionMatrix with_scaled_infections(const FractionMatrix& matrix) const {
    const Indices all = first_indices(v.size());
    return matrix_of(all, all, [&](Index i, Index j) {
      return algebra_.difference(
          algebra_.variable(model_.scale) * algebra_.sum({matrix[i][j], v[i][j]}), v[i][j]);
    });
  }

  Substitutions scaling(const Indices& parameters) const {
    Substitutions steps;
    for (const Index p : parameters)
      steps.push_back({p, algebra_.variable(model_.scale) * algebra_.variable(p)});
    return steps;
  }

 private:
  void linearize() {
    const Substitutions at = model_.at_disease_free();
    const auto jacobian_of = [&](const auto& is_wanted) {
      return matrix_of(model_.infected, model_.infected, [&](Index i, Index j) {
        const Fraction change =
            model_.change_by(i, [&](const ExactFlow& flow) { return is_wanted(flow, i); });
        return algebra_.substituted(model_.derivative(change, j), at);
      });
    };
    const auto infects = [](const ExactFlow& flow, Index i) {
      return flow.is_infection && flow.gains[i] > 0;
    };
    f = jacobian_of(infects);
    v = negated(jacobian_of([&](const ExactFlow& flow, Index i) { return !infects(flow, i); }));
    const Indices all = first_indices(f.size());
    growth = matrix_of(all, all,
                       [&](Index i, Index j) { return algebra_.difference(f[i][j], v[i][j]); });
    const auto is_nonnegative = [&](const List<Fraction>& row) {
      return model_.signs.are_nonnegative(row);
    };
    if (!std::all_of(f.begin(), f.end(), is_nonnegative) || !model_.signs.is_metzler(negated(v)))
      give_up("the entries of F and V were not shown to have the signs that R0 needs");
  }

  /// False once all leading minors of V are positive.
  bool assume_next_minor() {
    for (const Fraction& minor : leading_minors(algebra_, v)) {
      if (model_.signs.is_positive(minor)) continue;
      if (!model_.assume_positive(minor))
        give_up("V was not shown to be an M-matrix, so R0 may not exist");
      return true;
    }
    return false;
  }

  bool occurs_in(const FractionMatrix& matrix, Index p) const {
    return std::any_of(matrix.begin(), matrix.end(), [&](const List<Fraction>& row) {
      return std::any_of(row.begin(), row.end(),
                         [&](const Fraction& x) { return algebra_.has(x, p); });
    });
  }

  /// One parameter is tried first, then two and three, as where each patch has its own.
  void find_drivers() {
    Indices candidates = model_.rates_first();
    std::erase_if(candidates, [&](Index p) {
      return !occurs_in(f, p) || occurs_in(v, p) || occurs_in({model_.disease_free}, p);
    });
    List<Indices> sets{Indices{}};
    for (Index k = 0; k < sets.size() && k < 200; ++k) {
      const Indices chosen = sets[k];
      const Index next = chosen.empty() ? 0 : position_in(candidates, chosen.back()) + 1;
      for (Index c = next; c < candidates.size() && chosen.size() < 3; ++c) {
        sets.push_back(chosen);
        sets.back().push_back(candidates[c]);
      }
      if (chosen.empty()) continue;
      const auto found =
          threshold_number(model_, substituted(algebra_, negated(decline), scaling(chosen)));
      if (found && (!driven || found->degree == 1))
        std::tie(drivers, driven) = std::pair(chosen, found);
      if (can_be_set()) return;
    }
  }

  RationalModel& model_;
  Algebra& algebra_;
};

}  // namespace malaria::detail
