// What a paper claims about its model, as a model file states it.
#pragma once

#include <string>

#include "malaria/core/detail/formula.hpp"

namespace malaria::detail {

/// The theorems that papers prove, in the order of theorem_names.
enum class TheoremKind {
  positivity,
  invariant_region,
  dfe_locally_stable,
  dfe_globally_stable,
  dfe_globally_stable_at_threshold,
  no_endemic_below_threshold,
  forward_bifurcation,
  endemic_unique,
  endemic_locally_stable,
  endemic_globally_stable
};

inline constexpr Array<std::string_view, 10> theorem_names{
    {"positivity", "invariant_region", "dfe_locally_stable", "dfe_globally_stable",
     "dfe_globally_stable_at_threshold", "no_endemic_below_threshold", "forward_bifurcation",
     "endemic_unique", "endemic_locally_stable", "endemic_globally_stable"}};

struct Claim {
  /// What a claim is about, in the order of claim_words.
  enum class Kind {
    r0,
    r0_squared,
    disease_free,
    endemic,
    index,
    critical,
    forward,
    backward,
    eigenvalue,
    invariant,
    lyapunov,
    theorem
  };

  Kind kind = Kind::r0;
  Index line = 0;
  /// The parameter that it is about, or the left side of a claim about a state as it was written.
  std::string name{};
  /// A claim about a state has its left side as a formula. So has a Lyapunov function, and a bound,
  /// for which it is the lesser side. A claim about an index, a critical value or a bifurcation has
  /// the number of its parameter.
  Formula quantity{};
  Index parameter = 0;
  /// The right side. The direction of a bifurcation has none.
  Formula value{};
  /// The right side as it was printed, if it is a plain number, so that its precision is known.
  std::string digits{};
  TheoremKind theorem{};

  /// Whether the right side is a number that was computed for the file's values. A plain 0 or 1
  /// more often states an identity, as in P = 0 or an index of 1.
  bool is_printed_result() const {
    const bool may_be_identity =
        is_about_state() || kind == Kind::index || kind == Kind::eigenvalue;
    const bool is_zero_or_one = digits == "0" || digits == "0.0" || digits == "1" || digits == "-1";
    return !digits.empty() && !(may_be_identity && is_zero_or_one);
  }
  bool is_about_r0() const { return kind <= Kind::r0_squared; }
  bool is_about_state() const { return kind == Kind::disease_free || kind == Kind::endemic; }
  bool is_about_bifurcation() const { return kind == Kind::forward || kind == Kind::backward; }
  /// Whether it is true or false as a whole, and equates no two numbers.
  bool is_statement() const { return kind >= Kind::invariant; }
};

inline constexpr Array<std::string_view, 12> claim_words{
    {"R0", "R0^2", "disease_free", "endemic", "index", "critical", "bifurcation", "bifurcation",
     "eigenvalue", "invariant", "lyapunov", ""}};

struct Claims {
  List<Claim> all;
};

}  // namespace malaria::detail
