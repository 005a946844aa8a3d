// What the attempt at one theorem gives. An attempt that decides nothing calls `give_up`.
#pragma once

#include "malaria/theorems/counterexamples.hpp"
#include "malaria/theorems/proof_printer.hpp"

namespace malaria::detail {

struct Finding {
  /// In plain text: how it was proved, or what happens at the counterexample.
  std::string reason;
  /// Writes the proof in LaTeX. It is called later, so that its work cannot cost a verdict.
  std::function<std::string()> proof{};
  /// A theorem that has this is refuted.
  std::optional<ExactExample> counterexample{};
};

inline Finding refuted_at(ExactExample example, std::string what_happens) {
  return {std::move(what_happens), {}, std::move(example)};
}

/// A theorem that follows from another.
inline Finding corollary(std::string reason, std::string proof) {
  return {std::move(reason), [proof = std::move(proof)] { return proof; }};
}

}  // namespace malaria::detail
