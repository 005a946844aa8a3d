// The closed forms beyond R0: the Jacobian at the disease-free equilibrium with its characteristic
// polynomial, the endemic equilibrium, and the coefficients of the bifurcation. The last two come
// from the same steps as the theorems about them.
#pragma once

#include "malaria/formulas/abbreviation.hpp"
#include "malaria/formulas/pontryagin.hpp"
#include "malaria/theorems/centre_manifold.hpp"
#include "malaria/theorems/endemic_polynomial.hpp"

namespace malaria::detail {

class FullDerivation : public Derivation {
 public:
  FullDerivation(const System& system, const Vector& state, const std::string& no_r0)
      : Derivation(system, state, no_r0) {
    if (model_.controls && !attempt("Pontryagin's conditions", [&] {
          Pontryagin(algebra_, write_, system_, parameters_, result_);
        })) {
      for (const Part part : {Part::hamiltonian, Part::adjoint, Part::control}) result_.drop(part);
    }
    constexpr std::string_view subject =
        "The Jacobian, the endemic equilibrium and the bifurcation";
    if (!attempt(subject, [&] { derive_jacobian(); })) return;
    const bool is_rational = no_r0.empty() && attempt("The endemic equilibrium and the bifurcation",
                                                      [&] { make_rational(); });
    if (!attempt("The characteristic polynomial", [&] { derive_factors(); }))
      result_.drop(Part::factor);
    if (!is_rational) return;
    if (!attempt("The endemic equilibrium", [&] { derive_endemic(); })) result_.drop(Part::endemic);
    attempt("The coefficients of the bifurcation", [&] { derive_bifurcation(); });
  }

 private:
  using Kind = FurtherSymbol::Kind;

  void declare(Index variable, FurtherSymbol symbol) {
    result_.symbols[variable - parameters_.size()] = symbol;
  }

  void derive_jacobian() {
    if (model_.size() > RationalModel::most_compartments)
      give_up("the model has more than ", RationalModel::most_compartments, " compartments");
    on_flows([&](const Recording& flows) {
      const ExactFlows rates(algebra_, flows.tape, inputs_, flows.rates);
      jacobian_ = FractionMatrix(model_.size(), List<Fraction>(model_.size()));
      for (Index j = 0; j < model_.size(); ++j) {
        const List<Fraction> changes = rates.derivatives(flows.rates, j);
        for (Index k = 0; k < changes.size(); ++k) {
          const Arc& arc = system_.arcs()[k];
          if (arc.from != outside)
            jacobian_[arc.from][j] = algebra_.difference(jacobian_[arc.from][j], changes[k]);
          if (arc.to != outside)
            jacobian_[arc.to][j] = algebra_.sum({jacobian_[arc.to][j], changes[k]});
        }
      }
    });
    FractionMatrix named = jacobian_;
    for (List<Fraction>& row : named) {
      for (Fraction& entry : row) entry = algebra_.with_named_sums(entry);
    }
    add_matrix(Part::jacobian, named);
    collect_names();
  }

  /// The names of plain sums, the longest first.
  void collect_names() {
    const auto sum_of = [&](Index v) { return algebra_.meaning(v).parts[0]; };
    Indices names = indices_where(algebra_.values.size(), [&](Index v) {
      if (algebra_.meaning(v).kind != Algebra::Meaning::Kind::name || sum_of(v).factors.size() != 1)
        return false;
      const Algebra::Factor& sum = algebra_.factor(sum_of(v).factors[0].first);
      return sum.exact.total_degree() == 1 && !has_both_signs(sum.rounded);
    });
    for (Index i = 0; i < linearized_.v.size(); ++i) {
      for (const Index v : algebra_.variables_in(linearized_.v[i][i])) {
        if (algebra_.meaning(v).kind == Algebra::Meaning::Kind::name && !contains(names, v))
          names.push_back(v);
      }
    }
    sort_stably(names, [&](Index a, Index b) {
      return algebra_.terms_in(sum_of(a)) > algebra_.terms_in(sum_of(b));
    });
    for (const Index v : names) {
      below_.add_name(v, sum_of(v));
      above_.add_name(v, sum_of(v));
    }
  }

  void make_rational() {
    RationalModel& rational = rational_.emplace(algebra_, system_, Indices{});
    for (const Index i : rational.all()) {
      if (!rational.is_complement(i))
        declare(rational.variables[i], {Kind::endemic, rational.origins[i]});
    }
    for (const auto& [i, symbol] : RationalDiseaseFree(rational).symbols)
      known_values_.push_back({symbol, inputs_[rational.origins[i]]});
    for (const auto& [members, size] : rational.totals) {
      const Indices used = algebra_.variables_in(size);
      if (used.size() == 1 && contains(rational.parameters, used[0]) &&
          used[0] >= parameters_.size())
        known_values_.push_back({used[0], rational.sum_over(members, [&](Index i) {
                                   return inputs_[rational.origins[i]];
                                 })});
    }
    const Threshold& threshold = threshold_.emplace(rational);
    threshold.require_one_block();
    if (!threshold.r0 || model_.parameter_places.contains("R0") ||
        model_.compartment_places.contains("R0"))
      return;
    for (Abbreviations* side : {&below_, &above_}) {
      const Index r0 = rational.new_variable(side == &below_ ? 0.5 : 2);
      declare(r0, {Kind::r0});
      side->add_r0(r0, threshold.r0->degree, in_own_terms(threshold.r0->value));
    }
  }

  Fraction in_own_terms(const Fraction& value) {
    return algebra_.substituted(rational_->as_written(value), known_values_);
  }

  const Fraction& printable(const Fraction& value) const {
    constexpr Index most_terms = 1000;
    if (algebra_.terms_in(value) > most_terms) give_up("it has more than ", most_terms, " terms");
    return value;
  }

  Fraction shortened(const Fraction& value) { return below_.with_r0(printable(value)); }

  void derive_factors() {
    const Index lambda = algebra_.add({}, 1);
    declare(lambda, {Kind::eigenvalue});
    Index count = 0;
    for (const Index f : characteristic_factors(algebra_, jacobian_, lambda)) {
      const List<Fraction> c = algebra_.coefficients(f, lambda);
      Symbol sum = 0;
      for (Index power = c.size() - 1; power >= 0; --power) {
        const Fraction term = shortened(c[power] / c.back()) *
                              power_of(algebra_.variable(lambda), static_cast<int>(power));
        sum = term.coefficient.sign() < 0 ? sum - write_({-term}) : sum + write_({term});
      }
      add(Part::factor, count++, 0, sum);
    }
  }

  /// A polynomial in the forces, with a name for each long positive factor of its coefficients.
  Fraction with_named_coefficients(const Fraction& value, Substitutions forces, bool any_sign) {
    List<Fraction> terms;
    if (forces.empty()) {
      Fraction result = value;
      for (const auto& [f, exponent] : value.factors) {
        const Fraction factor = Algebra::only(f);
        if (algebra_.terms_in(factor) < 3 || !(any_sign || rational_->signs.is_positive(factor)))
          continue;
        const Fraction name = algebra_.named(below_.with_names(in_own_terms(factor)));
        const Index v = algebra_.variables_in(name)[0];
        if (name == algebra_.variable(v)) written_out_.push_back({v, in_own_terms(factor)});
        result = result * power_of(name / factor, exponent);
      }
      return result;
    }
    const Index force = forces.back().variable;
    forces.pop_back();
    for (const Fraction& c : algebra_.coefficients(value, force))
      terms.push_back(with_named_coefficients(c, forces, any_sign) *
                      power_of(algebra_.variable(force), static_cast<int>(terms.size())));
    return algebra_.sum(terms);
  }

  /// Long equations get names before the last steps, as an author gives them. Where positive
  /// elimination fails, any will do, since the formulas of the state say which roots count.
  EndemicPolynomial find_polynomial(const ForceEquations& by_forces) {
    constexpr Index longest_plain = 40;
    const PartialSolution start = balances_solved(*rational_, by_forces);
    const auto is_long = [&](const Fraction& own) {
      return algebra_.terms_in(own) > longest_plain;
    };
    const bool needs_names = !start.steps.empty() &&
                             std::any_of(start.equations.begin(), start.equations.end(), is_long);
    const auto solved = [&](bool any_sign) {
      PartialSolution named = start;
      for (Fraction& equation : named.equations) {
        if (needs_names)
          equation = with_named_coefficients(rational_->signs.doubtful_part(equation),
                                             by_forces.forces, any_sign);
      }
      return endemic_polynomial(*rational_, by_forces, named, any_sign);
    };
    try {
      return solved(false);
    } catch (const NoClosedForm&) {
      algebra_.allow(allowance / 2);
      return solved(true);
    }
  }

  void derive_endemic() {
    RationalModel& rational = *rational_;
    const ForceEquations by_forces(rational);
    const EndemicPolynomial found = find_polynomial(by_forces);
    const Fraction unknown = algebra_.variable(found.unknown);
    if (!contains(rational.variables, found.unknown)) declare(found.unknown, {Kind::force});
    result_.unknown = result_.symbols.at(found.unknown - parameters_.size());
    List<Fraction> exact = algebra_.coefficients(in_own_terms(found.polynomial), found.unknown);
    const Fraction common =
        common_factor(exact) *
        Fraction{algebra_.value_of(exact.back() / common_factor(exact)) < 0 ? -1 : 1};
    List<Fraction> coefficients;
    for (Fraction& c : exact) coefficients.push_back(shortened(c = c / common));
    // The constant term vanishes where R0 is 1, which names can hide.
    const Fraction constant = below_.with_r0(algebra_.substituted(exact[0], written_out_));
    if (below_.length_of(constant) < 2 * below_.length_of(coefficients[0]))
      coefficients[0] = constant;
    std::map<Index, Fraction> state;
    for (const Index i : rational.all()) {
      if (!rational.is_complement(i))
        state[rational.origins[i]] =
            in_own_terms(algebra_.substituted(rational.amount(i), found.steps));
    }
    add(Part::force, 0, 0,
        write_({below_.with_names(in_own_terms(algebra_.substituted(unknown, by_forces.forces)))}));
    for (Index k = 0; k < coefficients.size(); ++k)
      add(Part::coefficient, k, 0, write_({coefficients[k]}));
    for (auto& [i, amount] : state) add(Part::by_unknown, i, 0, write_({shortened(amount)}));
    const Fraction leading = algebra_.coefficients(found.polynomial, found.unknown).back();
    if (exact.size() == 2) {
      for (auto& [i, amount] : state)
        add(Part::endemic, i, 0,
            write_({above_.with_r0(printable(algebra_.substituted(
                amount, joined({{found.unknown, -exact[0] / exact[1]}}, written_out_))))}));
    } else if (exact.size() == 3 && found.is_one_to_one && rational.signs.is_never_zero(leading)) {
      add_larger_root(state, found.unknown, coefficients);
    }
  }

  void add_larger_root(const std::map<Index, Fraction>& state, Index unknown,
                       List<Fraction> coefficients) {
    for (Fraction& c : coefficients) c = algebra_.named(c, false);
    const Fraction root = algebra_.named(low_degree_roots(algebra_, coefficients)[0], false);
    for (Index v = unknown; v < algebra_.values.size(); ++v) {
      if (algebra_.meaning(v).op == Op::sqrt)
        result_.unnameable.push_back(write_.node_of(write_({algebra_.variable(v)})));
    }
    for (const auto& [i, amount] : state)
      add(Part::endemic, i, 0, write_({algebra_.substituted(shortened(amount), unknown, root)}));
  }

  void derive_bifurcation() {
    RationalModel& rational = *rational_;
    if (!threshold_->can_be_set() || threshold_->drivers.size() != 1 ||
        threshold_->drivers[0] >= parameters_.size())
      give_up("no single parameter was found that scales transmission alone");
    const Index p = threshold_->drivers[0];
    CentreManifold centre(rational, *threshold_);
    const List<Fraction> right = centre.right_on_infected();
    const Fraction overlap = dot_product(algebra_, centre.left, right);
    const Fraction a = centre.a / (overlap * algebra_.sum(right));
    Fraction doubtful = {1, centre.a.factors};
    std::erase_if(doubtful.factors, [&](const auto& entry) {
      return rational.signs.is_never_zero(Algebra::only(entry.first));
    });
    if (a.is_zero()) give_up("a is 0");
    const Fraction backward =
        rational.signs.is_positive(centre.a / doubtful) ? doubtful : -doubtful;
    const auto plain = [&](const Fraction& value) {
      return write_({below_.with_names(in_own_terms(printable(value)))});
    };
    const std::array written{plain(a), plain(centre.b(p) / overlap), plain(backward)};
    add(Part::a, p, 0, written[0]);
    add(Part::b, p, 0, written[1]);
    add(Part::backward, p, 0, written[2]);
  }

  FractionMatrix jacobian_;
  /// These write 1 - R0 and R0 - 1.
  Abbreviations below_{algebra_};
  Abbreviations above_{algebra_};
  std::optional<RationalModel> rational_;
  std::optional<Threshold> threshold_;
  /// The closed forms of the rational model's symbols for disease-free values and totals.
  Substitutions known_values_;
  /// What the names in the endemic polynomial stand for.
  Substitutions written_out_;
};

}  // namespace malaria::detail
