// Exact tests of a paper's formulas: whether two are equal, and whether one has a sign on a region.
#pragma once

#include "malaria/core/detail/claims.hpp"
#include "malaria/theorems/prover.hpp"

namespace malaria::detail {

class ClaimProof {
 public:
  explicit ClaimProof(ExactAnalysis& exact)
      : exact_(exact), model_(*exact.model), algebra_(exact.algebra) {}

  /// False means only that no proof was found.
  bool operator()(const Claim& claim) {
    using Kind = Claim::Kind;
    switch (claim.kind) {
      case Kind::r0:
        return is_zero(algebra_.difference(at_disease_free(claim.value), r0()));
      case Kind::r0_squared:
        return is_zero(algebra_.difference(at_disease_free(claim.value), r0() * r0()));
      case Kind::disease_free:
        return is_zero(
            algebra_.difference(at_disease_free(claim.quantity), at_disease_free(claim.value)));
      case Kind::endemic:
        return holds_at_every_endemic_state(claim);
      case Kind::index:
        return is_index(claim.parameter, at_disease_free(claim.value));
      case Kind::critical:
        return is_critical(claim.parameter, at_disease_free(claim.value));
      case Kind::eigenvalue:
        return is_eigenvalue(at_disease_free(claim.value));
      case Kind::invariant:
      case Kind::lyapunov:
        return never_rises(claim);
      default:
        return false;
    }
  }

 private:
  Fraction r0() {
    const std::optional<ThresholdNumber>& power = exact_.threshold->r0;
    if (!power || power->degree > 2) give_up("R0 is not the square root of a rational function");
    return radical(algebra_, power->value, power->degree);
  }

  /// The formula with `state` for the compartments. Functions of parameters are formed as the flows
  /// form them, so that they are the same variables.
  Fraction value_of(const Formula& formula, const List<Fraction>& state) {
    const auto input_of = [&](const Formula::Input& input) {
      if (input.source == Formula::Source::r0) return r0();
      if (input.source != Formula::Source::compartment) return model_.inputs[input.index];
      if (!contains(model_.origins, input.index)) give_up("it reads a counter");
      return state[position_in(model_.origins, input.index)];
    };
    return model_.in_free_variables(exact_value(algebra_, formula, input_of));
  }

  Fraction at_disease_free(const Formula& formula) {
    exact_.disease_free.require();
    return value_of(formula, model_.disease_free);
  }

  Fraction anywhere(const Formula& formula) {
    List<Fraction> state;
    for (const Index i : model_.all()) state.push_back(model_.amount(i));
    return value_of(formula, state);
  }

  /// The last variable in a value that stands for a square root, or -1. No other root holds it.
  Index outermost_root(const Fraction& value) const {
    Index found = -1;
    for (const Index v : algebra_.variables_in(value))
      found = algebra_.meaning(v).op == Op::sqrt ? std::max(found, v) : found;
    return found;
  }

  /// A polynomial in s = sqrt(q), as p + r s.
  std::array<Fraction, 2> parts_by_root(const Fraction& polynomial, Index root) {
    const Fraction square = model_.in_free_variables(algebra_.meaning(root).parts[0]);
    std::array<Fraction, 2> parts;
    int power = 0;
    for (const Fraction& coefficient : algebra_.coefficients(polynomial, root)) {
      at(parts, power % 2) =
          algebra_.sum({at(parts, power % 2), coefficient * power_of(square, power / 2)});
      ++power;
    }
    return parts;
  }

  /// Whether a value is 0 after the `steps`. For p + r sqrt(q), that is so if p and r are, or if
  /// p^2 = r^2 q while p and r have opposite signs.
  bool is_zero(const Fraction& value, const Substitutions& steps = {}) {
    const Fraction top = numerator_of(value);
    const Index root = outermost_root(top);
    if (root < 0) return algebra_.substituted(top, steps).is_zero();
    const auto [p, r] = parts_by_root(top, root);
    if (is_zero(p, steps) && is_zero(r, steps)) return true;
    const Fraction square = model_.in_free_variables(algebra_.meaning(root).parts[0]);
    const Fraction product = algebra_.substituted(p * r, steps);
    return has_only_positive_functions(product) && model_.signs.is_negative(product) &&
           is_zero(algebra_.difference(p * p, r * r * square), steps);
  }

  /// The sign tests take every variable to be positive, which a logarithm in a claim need not be.
  bool has_only_positive_functions(const Fraction& value) const {
    const Indices used = algebra_.variables_in(value);
    return std::all_of(used.begin(), used.end(), [&](Index v) {
      const Algebra::Meaning& meaning = algebra_.meaning(v);
      return meaning.kind != Algebra::Meaning::Kind::function || meaning.op == Op::exp ||
             (meaning.op == Op::sqrt && has_only_positive_functions(meaning.parts[0]) &&
              model_.signs.is_positive(model_.in_free_variables(meaning.parts[0])));
    });
  }

  bool holds_at_every_endemic_state(const Claim& claim) {
    require_no_empty_compartment(model_, *exact_.threshold);
    return exact_.family->is_positive &&
           is_zero(algebra_.difference(anywhere(claim.quantity), anywhere(claim.value)),
                   exact_.family->steps);
  }

  /// The rational power of R0 in the model's own parameters, by which it can be differentiated.
  ThresholdNumber r0_as_written() {
    const std::optional<ThresholdNumber>& power = exact_.threshold->r0;
    const auto is_equality = [](const Assumption& own) {
      return own.kind == Assumption::Kind::equal && !own.right.is_number();
    };
    if (!power || !exact_.disease_free->symbols.empty() ||
        std::any_of(model_.assumptions.begin(), model_.assumptions.end(), is_equality))
      give_up("R0 is not a rational function of free parameters");
    return {model_.as_written(power->value), power->degree};
  }

  bool is_index(Index p, const Fraction& claimed) {
    const auto [value, degree] = r0_as_written();
    const Fraction index =
        algebra_.sum(algebra_.log_derivative(value, p)) * algebra_.variable(p) / Fraction{degree};
    return !model_.inputs[p].is_number() &&
           is_zero(algebra_.difference(model_.in_free_variables(index), claimed));
  }

  bool is_critical(Index p, const Fraction& claimed) {
    const Fraction there = algebra_.replaced(r0_as_written().value, p, model_.as_written(claimed));
    return is_zero(model_.in_free_variables(algebra_.difference(there, {1})));
  }

  bool is_eigenvalue(const Fraction& claimed) {
    const FractionMatrix jacobian = model_.jacobian_at(model_.at_disease_free());
    const Indices factors = characteristic_factors(algebra_, jacobian, model_.eigenvalue);
    return std::any_of(factors.begin(), factors.end(), [&](Index f) {
      return is_zero(algebra_.substituted(Algebra::only(f), model_.eigenvalue, claimed));
    });
  }

  /// A bound that a sum of compartments with positive weights has.
  struct LinearBound {
    Fraction sum;
    Fraction most;
  };

  std::optional<LinearBound> as_linear_bound(const Claim& claim) {
    const Fraction excess = algebra_.difference(anywhere(claim.quantity), anywhere(claim.value));
    if (!model_.is_linear(excess) || !is_plain(excess)) return std::nullopt;
    const Fraction most = -algebra_.substituted(excess, model_.emptied(model_.all()));
    const Fraction sum = algebra_.sum({excess, most});
    return model_.signs.are_positive({sum, most}) ? std::optional(LinearBound{sum, most})
                                                  : std::nullopt;
  }

  /// Whether the sign tests and derivatives apply, since no function in it reads the state.
  bool is_plain(const Fraction& value) const {
    const auto reads_state = [&](Index v) {
      const auto is_inside = [&](Index x) {
        return x != v && algebra_.depends(algebra_.variable(v), x);
      };
      return std::any_of(model_.variables.begin(), model_.variables.end(), is_inside);
    };
    const Indices used = algebra_.variables_in(value);
    return has_only_positive_functions(value) &&
           std::none_of(used.begin(), used.end(), reads_state);
  }

  /// The bounds that hold in the claimed region, or without any, those of the populations.
  List<LinearBound> region() {
    List<LinearBound> bounds;
    bool is_claimed = false;
    for (const Claim& claim : model_.system.model().claims->all) {
      if (claim.kind != Claim::Kind::invariant) continue;
      is_claimed = true;
      if (const std::optional<LinearBound> bound = as_linear_bound(claim)) bounds.push_back(*bound);
    }
    for (const ConservedTotal& total : model_.totals) {
      Indices own = total.members;
      std::erase_if(own, [&](Index i) { return model_.is_complement(i); });
      bounds.push_back({model_.total_of(own), total.size});
    }
    for (const Indices& members : is_claimed ? List<Indices>{} : model_.populations) {
      const Fraction total = model_.total_of(members);
      bounds.push_back({total, algebra_.substituted(total, model_.at_disease_free())});
    }
    return bounds;
  }

  /// A bound that shares compartments with one before it is left out, which only widens the region.
  bool never_rises(const Claim& claim) {
    exact_.disease_free.require();
    const bool is_bound = claim.kind == Claim::Kind::invariant;
    const std::optional<LinearBound> edge = is_bound ? as_linear_bound(claim) : std::nullopt;
    const Fraction function = edge ? edge->sum : anywhere(claim.quantity);
    if ((is_bound && !edge) || !is_plain(function)) return false;
    Substitutions steps = model_.complements;
    Indices scaled;
    const auto confine = [&](const LinearBound& bound, const Fraction& slack) {
      const Indices members = model_.compartments_in(bound.sum);
      const auto is_taken = [&](Index i) { return contains(scaled, i) || model_.is_complement(i); };
      if (std::any_of(members.begin(), members.end(), is_taken) ||
          !model_.signs.is_positive(bound.most))
        return;
      steps = joined(steps, model_.scaled_to(bound.sum, bound.most, slack));
      scaled.insert(scaled.end(), members.begin(), members.end());
    };
    if (edge) confine(*edge, {});
    for (const LinearBound& bound : region()) confine(bound, {1});
    if (!is_bound) {
      if (outermost_root(function) >= 0) return false;
      steps = joined(steps, exact_.threshold->set_to(algebra_.variable(model_.share)));
    }
    return model_.signs.is_nonpositive(algebra_.substituted(model_.change_of(function), steps));
  }

  ExactAnalysis& exact_;
  RationalModel& model_;
  Algebra& algebra_;
};

}  // namespace malaria::detail
