// ClaimOutcome: the three verdicts on a claim.
#pragma once

#include <string_view>

namespace malaria {

/// What the tests of a claim have shown.
enum class ClaimOutcome {
  holds,     ///< It is proved, or passed every test, which is evidence and no proof.
  is_false,  ///< There is a counterexample.
  untested,  ///< The tests could not decide.
};

/// The word of the command's CSV: "holds", "false" or "untested".
constexpr std::string_view to_string(ClaimOutcome outcome) {
  if (outcome == ClaimOutcome::holds) return "holds";
  return outcome == ClaimOutcome::is_false ? "false" : "untested";
}

}  // namespace malaria
