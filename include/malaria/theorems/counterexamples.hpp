// The search for counterexamples. Floating point proposes one, and exact arithmetic confirms it, in
// the model's own parameters and within their domains.
#pragma once

#include "malaria/numerics/random.hpp"
#include "malaria/theorems/rational_model.hpp"

namespace malaria::detail {

/// A value for each variable of the algebra.
template <class Number>
using VariableValues = List<Number>;

template <class Number>
Number as_number(const Rational& value) {
  if constexpr (std::is_same_v<Number, double>) {
    return value.value();
  } else {
    return value;
  }
}

/// A number as a decimal if it has a short one, and otherwise as a fraction.
inline std::string typed_number(const Rational& value) {
  const bool is_decimal = (value * power_of(Rational(10), 6)).is_whole() && value.bits() < 28;
  return is_decimal ? format_number(value.value(), 15) : value.digits();
}

struct ExactExample {
  VariableValues<Rational> point;
  /// The model's parameters, as a user would type them.
  List<std::string> parameters;
  /// Whether the compartments' values are part of the example.
  bool has_state;
};

class ExampleSearch {
 public:
  /// The points tried are those that `family` gives from random positive values.
  ExampleSearch(RationalModel& model, const Substitutions& family)
      : model_(model), algebra_(model.algebra), steps_(joined(model.replaced, family)) {
    std::reverse(steps_.begin(), steps_.end());
  }

  /// The first point at which `score` is positive and `is_example` holds exactly. The search draws
  /// points, and then climbs from the one of highest score. `size` is about the number of terms
  /// that `score` evaluates.
  template <class Score, class IsExample>
  std::optional<ExactExample> find(Index size, const Score& score, const IsExample& is_example,
                                   bool has_state) {
    constexpr Index rounds = 6;
    for (const Substitution& step : steps_) size += algebra_.terms_in(step.value);
    const Index tries = std::clamp<Index>(1'500'000 / (size + 1), 50, 2'000);
    int exact_tests_left = 20;
    List<Decimal> best;
    double best_score = -infinity;
    for (Index k = 0; k < rounds * tries && exact_tests_left > 0; ++k) {
      check_for_cancel();
      if (k % tries == 0) best_score = -infinity;
      // The first values are near 1, since those make the plainest example.
      List<Decimal> drawn = draw(1 + static_cast<int>(k / tries));
      if (k % tries > tries / 3 && best_score > -infinity) drawn = mixed(best, drawn);
      const VariableValues<double> rough = completed<double>(drawn);
      const double own = is_admissible(rough) ? score(rough) : -infinity;
      if (own >= best_score) std::tie(best, best_score) = std::pair(drawn, own);
      if (!(own > 1e-4)) continue;
      --exact_tests_left;
      if (std::optional<ExactExample> found = confirmed(drawn, is_example, has_state)) return found;
    }
    return std::nullopt;
  }

  /// A point at which all the values are positive, and `also` holds.
  template <class Also>
  std::optional<ExactExample> where_positive(const List<Fraction>& values, bool has_state,
                                             const Also& also) {
    Index size = 0;
    for (const Fraction& value : values) size += algebra_.terms_in(value);
    const auto least_margin = [&](const VariableValues<double>& point) {
      double least = 1;
      for (const Fraction& value : values)
        least = std::min(algebra_.margin_at(value, point), least);
      return least;
    };
    const auto is_example = [&](const VariableValues<Rational>& point) {
      const auto is_positive = [&](const Fraction& value) {
        return algebra_.value_at(value, point).sign() > 0;
      };
      return std::all_of(values.begin(), values.end(), is_positive) && also(point);
    };
    return find(size, least_margin, is_example, has_state);
  }

  std::optional<ExactExample> where_positive(const List<Fraction>& values, bool has_state) {
    return where_positive(values, has_state,
                          [](const VariableValues<Rational>& /*point*/) { return true; });
  }

 private:
  /// The number whole / 10^places.
  struct Decimal {
    Index whole;
    int places;
  };

  /// One significant digit each, up to `decades` away from 1, or for a probability from 0 or 1.
  List<Decimal> draw(int decades) {
    List<Decimal> drawn;
    for (Index v = 0; v < algebra_.values.size(); ++v) {
      const auto digit = static_cast<Index>(random_.uniform(1, 10));
      const double spread = decades * (random_.uniform() - random_.uniform());
      if (!model_.signs.is_probability(v)) {
        drawn.push_back({digit, static_cast<int>(std::ceil(spread))});
        continue;
      }
      const int places = 1 + static_cast<int>(std::abs(spread));
      drawn.push_back({spread > 0 ? digit : std::llround(std::pow(10, places)) - digit, places});
    }
    return drawn;
  }

  /// A few of the values are taken from `fresh`.
  List<Decimal> mixed(List<Decimal> kept, const List<Decimal>& fresh) {
    for (Index v = 0; v < kept.size(); ++v) kept[v] = random_.uniform() < 0.15 ? fresh[v] : kept[v];
    return kept;
  }

  template <class IsExample>
  std::optional<ExactExample> confirmed(const List<Decimal>& drawn, const IsExample& is_example,
                                        bool has_state) const {
    try {
      const VariableValues<Rational> exact = completed<Rational>(drawn);
      if (!is_admissible(exact) || !is_example(exact)) return std::nullopt;
      const std::optional<List<std::string>> typed =
          typed_parameters(exact, completed<double>(drawn));
      return typed ? std::optional(ExactExample{exact, *typed, has_state}) : std::nullopt;
    } catch (const Undefined&) {
      return std::nullopt;
    }
  }

  template <class Number>
  VariableValues<Number> completed(const List<Decimal>& drawn) const {
    VariableValues<Number> point;
    for (const auto& [whole, places] : drawn) {
      if constexpr (std::is_same_v<Number, double>) {
        point.push_back(static_cast<double>(whole) / std::pow(10, places));
      } else {
        point.push_back(Rational(whole) * power_of(Rational(10), -places));
      }
    }
    for (const auto& [v, value] : steps_) point[v] = algebra_.value_at(value, point);
    return point;
  }

  /// A parameter that was solved for may have left its domain.
  template <class Number>
  bool is_admissible(const VariableValues<Number>& point) const {
    return std::all_of(steps_.begin(), steps_.end(), [&](const Substitution& step) {
      const Number& value = point[step.variable];
      const bool is_within = !model_.signs.is_probability(step.variable) || value < Number(1);
      return step.value.is_number() || (Number() < value && is_within);
    });
  }

  /// The variables that stand for functions and irrational numbers, but were drawn as if free.
  Indices tied_variables() const {
    return indices_where(algebra_.values.size(), [&](Index v) {
      return algebra_.meaning(v).kind != Algebra::Meaning::Kind::free && is_in_flows(v);
    });
  }

  bool is_in_flows(Index v) const {
    const auto in_flow = [&](const ExactFlow& flow) { return algebra_.has(flow.rate, v); };
    const auto in_total = [&](const ConservedTotal& total) { return algebra_.has(total.size, v); };
    const auto in_step = [&](const Substitution& step) {
      return step.variable == v || algebra_.has(step.value, v);
    };
    return std::any_of(model_.flows.begin(), model_.flows.end(), in_flow) ||
           std::any_of(model_.totals.begin(), model_.totals.end(), in_total) ||
           std::any_of(model_.replaced.begin(), model_.replaced.end(), in_step);
  }

  /// A parameter that is a factor in the argument of this exp, and that nothing else reads.
  std::optional<Index> own_parameter(Index function) const {
    const Algebra::Meaning& meaning = algebra_.meaning(function);
    for (const Index p : meaning.op == Op::exp ? model_.parameters : Indices{}) {
      const Indices tied = tied_variables();
      const auto reads_it = [&](Index v) { return algebra_.depends(algebra_.variable(v), p); };
      const bool is_factor = algebra_.has(meaning.parts[0], p) &&
                             !algebra_.has(meaning.parts[0] / algebra_.variable(p), p);
      if (is_factor && !is_in_flows(p) && std::count_if(tied.begin(), tied.end(), reads_it) == 1)
        return p;
    }
    return std::nullopt;
  }

  /// The value drawn for exp(-g n) is made true by the choice of n, which is then the one number
  /// that is rounded. Nothing is returned if there is no such parameter.
  std::optional<List<std::string>> typed_parameters(const VariableValues<Rational>& exact,
                                                    const VariableValues<double>& rough) const {
    List<std::string> typed;
    for (Index p = 0; p < model_.system.parameter_count(); ++p)
      typed.push_back(typed_number(exact[p]));
    for (const Index v : tied_variables()) {
      const std::optional<Index> p = own_parameter(v);
      if (!p) return std::nullopt;
      const double value =
          rough[*p] * std::log(rough[v]) / algebra_.value_at(algebra_.meaning(v).parts[0], rough);
      if (!(value > 0) || !admits(model_.system.model().parameters[*p].domain, value))
        return std::nullopt;
      typed[*p] = format_number(value);
    }
    return typed;
  }

  RationalModel& model_;
  Algebra& algebra_;
  Substitutions steps_;  // in the order in which they are evaluated
  Random random_{1};
};

}  // namespace malaria::detail
