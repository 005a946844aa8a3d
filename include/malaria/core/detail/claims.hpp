// What a paper claims about its model, as a model file states it.
#pragma once

#include <string>

#include "malaria/core/detail/formula.hpp"

namespace malaria::detail {

struct Claim {
  /// What a claim is about, in the order of claim_words.
  enum class Kind { r0, r0_squared, disease_free, endemic, index, critical, forward, backward };

  Kind kind = Kind::r0;
  Index line = 0;
  /// The parameter that it is about, or the left side of a claim about a state as it was written.
  std::string name{};
  /// A claim about a state has its left side as a formula. One about an index, a critical value or
  /// a bifurcation has the number of its parameter.
  Formula quantity{};
  Index parameter = 0;
  /// The right side. The direction of a bifurcation has none.
  Formula value{};
  /// The right side as it was printed, if it is a plain number, so that its precision is known.
  std::string digits{};

  /// Whether the right side is a number that was computed for the file's values. A plain 0 or 1
  /// more often states an identity, as in P = 0 or an index of 1.
  bool is_printed_result() const {
    const bool may_be_identity = is_about_state() || kind == Kind::index;
    const bool is_zero_or_one = digits == "0" || digits == "0.0" || digits == "1" || digits == "-1";
    return !digits.empty() && !(may_be_identity && is_zero_or_one);
  }
  bool is_about_r0() const { return kind <= Kind::r0_squared; }
  bool is_about_state() const { return kind == Kind::disease_free || kind == Kind::endemic; }
  bool is_about_bifurcation() const { return kind >= Kind::forward; }
};

inline constexpr Array<std::string_view, 8> claim_words{
    {"R0", "R0^2", "disease_free", "endemic", "index", "critical", "bifurcation", "bifurcation"}};

struct Claims {
  List<Claim> all;
};

}  // namespace malaria::detail
