// endemic_unique, by Descartes' rule of signs. The rule is applied only to a polynomial whose
// positive roots correspond one to one to the endemic states.
#pragma once

#include "malaria/theorems/endemic_polynomial.hpp"
#include "malaria/theorems/finding.hpp"

namespace malaria::detail {

/// Whether the signs change exactly once, whatever the unknown ones are. That allows one unknown,
/// at the place of the change.
inline bool changes_once(List<Sign> signs) {
  std::erase(signs, Sign::zero);
  if (signs.size() < 2 || signs.front() == signs.back() || signs.front() == Sign::unknown ||
      signs.back() == Sign::unknown)
    return false;
  auto rest =
      std::find_if(signs.begin(), signs.end(), [&](Sign own) { return own != signs.front(); });
  if (*rest == Sign::unknown) ++rest;
  return std::all_of(rest, signs.end(), [&](Sign own) { return own == signs.back(); });
}

class Uniqueness {
 public:
  /// Every equilibrium with infection must be positive.
  Uniqueness(RationalModel& model, const Threshold& threshold, const ForceEquations& by_forces,
             ProofPrinter& print)
      : model_(model),
        algebra_(model.algebra),
        threshold_(threshold),
        by_forces_(by_forces),
        print_(print),
        found_(endemic_polynomial(model, by_forces, balances_solved(model, by_forces))),
        coefficients_(algebra_.coefficients(found_.polynomial, found_.unknown)) {}

  Finding prove() {
    if (!threshold_.determinant_decides()) give_up("R0 > 1 was not shown to mean det(V - F) < 0");
    for (const Fraction& c : coefficients_) signs_.push_back(sign_above_threshold(c));
    if (!changes_once(signs_) && threshold_.can_be_set()) {
      const Substitutions above =
          threshold_.set_to(algebra_.sum({{1}, algebra_.variable(model_.excess)}));
      for (Index k = 0; k < signs_.size(); ++k) {
        if (signs_[k] == Sign::unknown)
          signs_[k] = model_.signs.of(algebra_.substituted(coefficients_[k], above));
      }
    }
    const std::string polynomial = text("a polynomial of degree ", coefficients_.size() - 1);
    if (changes_once(signs_))
      return {text("The endemic states are the positive roots of ", polynomial,
                   ", whose coefficients change sign once."),
              [*this] { return proof(); }};
    if (const std::optional<ExactExample> example = with_several_roots())
      return refuted_at(*example, "R0 > 1, and there are several endemic equilibria");
    give_up("the endemic states are the positive roots of ", polynomial,
            ", whose coefficients may change sign more than once");
  }

 private:
  /// R0 > 1 means that the determinant is negative.
  Sign sign_above_threshold(const Fraction& value) {
    const Sign own = model_.signs.of(value);
    return own != Sign::unknown ? own : model_.signs.of(-value / threshold_.determinant);
  }

  /// The changes of sign along a geometric grid, each of which shows a root.
  template <class Number>
  Index roots_seen(const VariableValues<Number>& point) const {
    List<Number> c;
    for (const Fraction& own : coefficients_) c.push_back(algebra_.value_at(own, point));
    Index changes = 0;
    bool was_positive = Number() < c[0];
    Number x = as_number<Number>(Rational(1, Index{1} << 30));
    for (int k = 0; k < 60; ++k, x = x * Number(2)) {
      Number value{};
      for (Index power = c.size() - 1; power >= 0; --power) value = value * x + c[power];
      if (!(was_positive ? value < Number() : Number() < value)) continue;
      ++changes;
      was_positive = !was_positive;
    }
    return changes;
  }

  std::optional<ExactExample> with_several_roots() {
    const auto has_several = [&]<class Number>(const VariableValues<Number>& point) {
      const bool is_above = algebra_.value_at(threshold_.determinant, point) < Number();
      return is_above && algebra_.value_at(coefficients_[0], point) != Number() &&
             roots_seen(point) > 1;
    };
    const auto score = [&](const VariableValues<double>& point) {
      return has_several(point) ? 1.0 : -infinity;
    };
    const Substitutions above =
        threshold_.can_be_set()
            ? threshold_.set_to(algebra_.sum({{1}, algebra_.variable(model_.excess)}))
            : Substitutions{};
    return ExampleSearch(model_, above)
        .find(algebra_.terms_in(found_.polynomial), score, has_several, false);
  }

  std::string proof() const {
    std::string words = "Infection leaves no compartment empty at an equilibrium. ";
    const Fraction unknown = algebra_.variable(found_.unknown);
    for (const auto& [v, formula] : by_forces_.forces) {
      if (v != found_.unknown) continue;
      print_.name(v, {"force", R"(\mathsf{y})"});
      words += text(R"(Let $\mathsf{y} = )", print_.at_endemic(formula), "$. ");
    }
    words +=
        text("Solved one by one, the equations give each compartment as a positive function of $",
             print_.at_endemic(unknown), "$:");
    for (const Index i : model_.all()) {
      if (model_.is_complement(i) || model_.variables[i] == found_.unknown) continue;
      words += display(print_.at_endemic(model_.amount(i)), " = ",
                       print_.at_endemic(algebra_.substituted(model_.amount(i), found_.steps)));
    }
    words += text(R"(The equation that is left is $\sum_k \mathsf{c}_k\,{)",
                  print_.at_endemic(unknown), "}^k = 0$, where for $R_0 > 1$");
    for (Index k = coefficients_.size() - 1; k >= 0; --k) {
      constexpr Array<std::string_view, 4> relations{
          {" < 0", "", " > 0", R"(, \quad\text{of either sign})"}};
      words += display(R"(\mathsf{c}_{)", k, "} = ", print_.latex(coefficients_[k]),
                       relations[signs_[k]]);
    }
    return words +
           "The signs change once, so by Descartes' rule there is exactly one positive root.";
  }

  RationalModel& model_;
  Algebra& algebra_;
  const Threshold& threshold_;
  const ForceEquations& by_forces_;
  ProofPrinter& print_;
  EndemicPolynomial found_;
  List<Fraction> coefficients_;
  List<Sign> signs_;  // of the coefficients, where R0 > 1
};

}  // namespace malaria::detail
