// Positive elimination: solves equations one by one, each for an unknown in which it is linear.
//
// A step is taken only if the unknown's coefficient is never 0 and its solution is positive. So no
// branch is lost and no false root comes in: the positive solutions of the equations that are left
// correspond one to one to those of all the equations.
#pragma once

#include <tuple>

#include "malaria/theorems/signs.hpp"

namespace malaria::detail {

/// The value of a variable at which a polynomial is 0, if it is linear in that variable, with a
/// coefficient that is never 0, or with `any_sign` any coefficient.
inline std::optional<Fraction> linear_solution(FractionField& field, Signs& signs,
                                               const Fraction& equation, Index v,
                                               bool any_sign = false) {
  const Fraction doubtful = signs.doubtful_part(equation);
  if (doubtful.factors.size() != 1) return std::nullopt;
  const Index f = doubtful.factors[0].first;
  if (field.factor(f).exact.degree(v) != 1) return std::nullopt;
  const List<Fraction>& coefficients = field.coefficients(f, v);
  if (!any_sign && !signs.is_never_zero(coefficients[1])) return std::nullopt;
  return -coefficients[0] / coefficients[1];
}

/// The same, if that value is positive.
inline std::optional<Fraction> positive_solution(FractionField& field, Signs& signs,
                                                 const Fraction& equation, Index v) {
  const std::optional<Fraction> solution = linear_solution(field, signs, equation, v);
  return solution && signs.is_positive(*solution) ? solution : std::nullopt;
}

struct PartialSolution {
  Substitutions steps;
  /// The equations that are left. Each is 0 at a solution.
  List<Fraction> equations;
};

class Eliminator {
 public:
  /// The variables that may be solved for, each with a rank. Those of lower rank are tried first.
  using Unknowns = std::map<Index, int>;

  /// With `any_sign`, a solution of unknown sign will do where no other is found. The result may
  /// then hold solutions that are not positive, and lack a few that are, so it is no basis for a
  /// proof.
  Eliminator(FractionField& field, Signs& signs, Unknowns unknowns, bool any_sign = false)
      : field_(field), signs_(signs), unknowns_(std::move(unknowns)), any_sign_(any_sign) {}

  /// Solves all but `left` of the equations. The order of the steps is found by a short search,
  /// which is the same on every machine.
  std::optional<PartialSolution> operator()(const List<Fraction>& equations, Index left = 0) {
    PartialSolution start;
    for (const Fraction& equation : equations) {
      if (!equation.is_zero()) start.equations.push_back(signs_.doubtful_part(equation));
    }
    tries_left_ = start.equations.size() + 12;
    return search(start, left);
  }

 private:
  struct Step {
    std::tuple<bool, int, Index> cost;  // whether its sign is unknown, its rank, and its size
    Index equation;
    Substitution solution;
  };

  List<Step> cheapest_steps(const List<Fraction>& equations) {
    constexpr std::size_t most = 3;
    List<Step> steps;
    for (Index e = 0; e < equations.size(); ++e) {
      for (const auto& unknown : unknowns_) {
        const Index v = unknown.first;
        const std::optional<Fraction> value =
            linear_solution(field_, signs_, equations[e], v, any_sign_);
        if (!value || signs_.is_nonpositive(*value)) continue;
        const bool is_doubtful = !signs_.is_positive(*value);
        if (is_doubtful && !any_sign_) continue;
        const Index uses = std::count_if(equations.begin(), equations.end(),
                                         [&](const Fraction& own) { return field_.has(own, v); });
        steps.push_back(
            {{is_doubtful, unknown.second, (1 + field_.terms_in(*value)) * uses}, e, {v, *value}});
      }
    }
    sort_stably(steps, [](const Step& a, const Step& b) { return a.cost < b.cost; });
    steps.resize(std::min(most, steps.Base::size()));
    return steps;
  }

  /// Nothing if another equation then holds always or never.
  std::optional<PartialSolution> after(const PartialSolution& before, const Step& step) {
    PartialSolution next{joined(before.steps, {step.solution}), {}};
    for (Index e = 0; e < before.equations.size(); ++e) {
      if (e == step.equation) continue;
      next.equations.push_back(
          signs_.doubtful_part(field_.substituted(before.equations[e], {step.solution})));
      if (next.equations.back().is_number()) return std::nullopt;
    }
    return next;
  }

  std::optional<PartialSolution> search(const PartialSolution& so_far, Index left) {
    if (so_far.equations.size() == left) return so_far;
    if (--tries_left_ < 0) return std::nullopt;
    for (const Step& step : cheapest_steps(so_far.equations)) {
      const std::optional<PartialSolution> next = after(so_far, step);
      if (std::optional<PartialSolution> done = next ? search(*next, left) : std::nullopt)
        return done;
    }
    return std::nullopt;
  }

  FractionField& field_;
  Signs& signs_;
  Unknowns unknowns_;
  bool any_sign_;
  Index tries_left_ = 0;
};

}  // namespace malaria::detail
