// A Lyapunov function of Volterra's kind: the sum of c (x - x* - x* log(x / x*)) over compartments.
//
// With u = x / x*, its derivative is a Laurent polynomial in u. If every coefficient but the
// constant is at most 0, that is concave in log u, and so has its maximum, which is 0, at u = 1. A
// linear program guesses the weights c, and exact algebra confirms them.
#pragma once

#include "malaria/theorems/limit_bounds.hpp"
#include "malaria/theorems/limit_system.hpp"
#include "malaria/theorems/no_endemic.hpp"

namespace malaria::detail {

class Volterra {
 public:
  /// Gives up if no such function is found.
  Volterra(RationalModel& model, const LimitSystem& limit, const EndemicFamily& family)
      : model_(model), algebra_(model.algebra), family_(family), kept_(limit.kept) {
    Substitutions scaled;
    for (const Index i : kept_) {
      ratios_.push_back(model.new_variable());
      scaled.push_back({model.variables[i], model.amount(i) * algebra_.variable(ratios_.back())});
    }
    for (Index k = 0; k < kept_.size(); ++k) {
      changes_.push_back(
          algebra_.substituted(limit.changes[kept_[k]], joined(scaled, family.steps)));
      if (!on_curve(changes_[k], {}).is_zero()) give_up("the limit system has other equilibria");
      const Fraction u = algebra_.variable(ratios_[k]);
      collect(algebra_.difference(u, {1}) / u * changes_[k], k, {});
    }
    terms_.erase(List<int>(kept_.size()));
    for (int tries = 0; weights_.empty(); ++tries) {
      if (tries == 4)
        give_up("the weights of a Volterra function were found only at sample values");
      confirm(guess_tight_rows());
    }
    require_no_other_orbit();
  }

  std::string proof(ProofPrinter& print) const {
    const auto endemic = [&](const Fraction& value) {
      return print.at_endemic(algebra_.substituted(value, family_.restored));
    };
    std::string words =
        R"(Let $\mathsf{g}(\mathsf{u}) = \mathsf{u} - 1 - \ln \mathsf{u}$, which is positive but for $\mathsf{g}(1) = 0$, and let $\mathsf{L} = \sum_i \mathsf{c}_i\,\mathsf{x}_i^*\,\mathsf{g}(\mathsf{u}_i)$, with $\mathsf{u}_i = \mathsf{x}_i / \mathsf{x}_i^*$ and these weights:)";
    for (Index k = 0; k < kept_.size(); ++k) {
      print.name(ratios_[k], {"", text(R"(\mathsf{u}_{)", k + 1, '}')});
      words += display(R"(\mathsf{x}_{)", k + 1, "} = ", print.compartment(kept_[k]).latex,
                       R"(, \qquad \mathsf{c}_{)", k + 1, "} = ", endemic(weights_[k]));
    }
    std::string sum;
    for (const auto& [powers, coefficient] : falls_) {
      Fraction monomial{1};
      for (Index k = 0; k < powers.size(); ++k)
        monomial = monomial * power_of(algebra_.variable(ratios_[k]), powers[k]);
      sum += text(R"( - \left[)", endemic(coefficient), R"(\right]\mathsf{g}\left()",
                  print.without_r0(monomial), R"(\right))");
    }
    return text(
        words, how_solved(model_, family_, print), "and with these the derivative is",
        display(R"(\mathsf{L}' = )", sum, R"( \le 0.)"),
        has_curve_
            ? R"(It is 0 only on a curve through the equilibrium, on which a compartment that would have to stay fixed moves unless all $\mathsf{u}_i$ are 1. )"
            : R"(It is 0 only where all $\mathsf{u}_i$ are 1. )",
        "By LaSalle's invariance principle, the limit set is the endemic equilibrium.");
  }

 private:
  /// Adds the terms of a Laurent polynomial in the ratios to those that weight `k` multiplies.
  void collect(const Fraction& value, Index k, const List<int>& powers) {
    if (value.is_zero()) return;
    if (powers.size() == kept_.size()) {
      terms_.try_emplace(powers, kept_.size()).first->second[k] = value;
      return;
    }
    const Fraction u = algebra_.variable(ratios_[powers.size()]);
    const int lowest = exponent_in(value.factors, u.factors[0].first);
    if (algebra_.has(denominator_of(value / power_of(u, lowest)), ratios_[powers.size()]))
      give_up("a denominator holds a sum of compartments, which no Volterra function allows");
    List<int> longer = powers;
    longer.push_back(lowest);
    for (const Fraction& coefficient :
         algebra_.coefficients(value / power_of(u, lowest), ratios_[powers.size()])) {
      collect(coefficient, k, longer);
      ++longer.back();
    }
  }

  /// Solves for weights of at least 1 at sample values. It gives the terms that those cancel, and
  /// then equations that tie together the weights which are 1.
  std::pair<FractionMatrix, FractionMatrix> guess_tight_rows() {
    const Index n = kept_.size();
    const Index rows = std::ssize(terms_);
    const VariableValues<double> point = sample_point(model_, random_);
    Eigen::MatrixXd a = Eigen::MatrixXd::Zero(rows, n + rows);
    Eigen::VectorXd cost = Eigen::VectorXd::Zero(n + rows);
    FractionMatrix all;
    for (const auto& [powers, row] : terms_) {
      for (Index k = 0; k < n; ++k) a(all.size(), k) = algebra_.value_at(row[k], point);
      a.row(all.size()) /= a.row(all.size()).cwiseAbs().maxCoeff();
      all.push_back(row);
    }
    a.rightCols(rows).setIdentity();
    for (Index k = 0; k < n; ++k) cost[k] = random_.uniform(1, 2);
    const std::optional<Eigen::VectorXd> x =
        Simplex::solve(a, -a.leftCols(n).rowwise().sum(), cost);
    if (!x) give_up("no Volterra function has a derivative of the right form");
    std::pair<FractionMatrix, FractionMatrix> tight;
    for (Index r = 0; r < rows; ++r) {
      if ((*x)[n + r] < 1e-7 * (1 + x->head(n).maxCoeff())) tight.first.push_back(all[r]);
    }
    const Indices least = indices_where(n, [&](Index k) { return (*x)[k] < 1e-9; });
    for (Index k = 1; k < least.size(); ++k) {
      List<Fraction>& row = tight.second.emplace_back(n);
      row[least[0]] = {1};
      row[least[k]] = {-1};
    }
    return tight;
  }

  /// Sets the weights, if those that cancel the tight rows exactly have the right signs.
  void confirm(std::pair<FractionMatrix, FractionMatrix> tight) {
    FractionMatrix basis = null_space(algebra_, tight.first, kept_.size());
    tight.first.insert(tight.first.end(), tight.second.begin(), tight.second.end());
    if (basis.size() > 1) basis = null_space(algebra_, tight.first, kept_.size());
    if (basis.size() != 1 || basis[0][0].is_zero()) return;
    List<Fraction> weights = basis[0];
    for (Fraction& weight : weights) weight = weight / basis[0][0];
    if (!model_.signs.are_positive(weights)) return;
    falls_.clear();
    for (const auto& [powers, row] : terms_) {
      const Fraction fall = -dot_product(algebra_, row, weights);
      if (!model_.signs.is_nonnegative(fall)) return;
      if (!fall.is_zero()) falls_[powers] = fall;
    }
    weights_ = weights;
  }

  /// A value where the `moving` ratios are all one free number, and the others are 1.
  Fraction on_curve(const Fraction& value, const Indices& moving) {
    Substitutions steps;
    for (Index k = 0; k < ratios_.size(); ++k)
      steps.push_back(
          {ratios_[k], contains(moving, k) ? algebra_.variable(model_.excess) : Fraction{1}});
    return algebra_.substituted(value, steps);
  }

  /// LaSalle's step. The derivative is 0 only where all its monomials are 1. If that is a curve, a
  /// compartment that is fixed on it must move everywhere but at the equilibrium.
  void require_no_other_orbit() {
    FractionMatrix exponents;
    for (const auto& term : falls_) {
      exponents.emplace_back();
      for (const int power : term.first) exponents.back().push_back({power});
    }
    const FractionMatrix curves = null_space(algebra_, exponents, kept_.size());
    has_curve_ = !curves.empty();
    if (!has_curve_) return;
    const Indices moving =
        indices_where(kept_.size(), [&](Index k) { return curves[0][k] == Fraction{1}; });
    const Indices fixed =
        indices_where(kept_.size(), [&](Index k) { return curves[0][k].is_zero(); });
    const Fraction distance = algebra_.difference(algebra_.variable(model_.excess), {1});
    const auto is_pushed_off = [&](Index k) {
      return model_.signs.is_never_zero(on_curve(changes_[k], moving) / distance);
    };
    const bool is_simple = curves.size() == 1 && moving.size() + fixed.size() == kept_.size();
    if (!is_simple || std::none_of(fixed.begin(), fixed.end(), is_pushed_off))
      give_up("a Volterra function never rises, but LaSalle's principle was not shown to apply");
  }

  RationalModel& model_;
  Algebra& algebra_;
  const EndemicFamily& family_;
  Indices kept_;
  Indices ratios_;          // the variable u of each kept compartment
  List<Fraction> changes_;  // of the kept compartments, in terms of the ratios
  /// For the powers of the ratios in each monomial, the coefficient that each weight gives it.
  std::map<List<int>, List<Fraction>> terms_;
  /// The same, summed with the weights and negated.
  std::map<List<int>, Fraction> falls_;
  List<Fraction> weights_;
  bool has_curve_ = false;
  Random random_{1};
};

}  // namespace malaria::detail
