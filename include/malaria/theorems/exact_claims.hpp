// Replaces the sampled verdicts on a file's claims by exact ones, where those can be had.
#pragma once

#include "malaria/analysis/claims.hpp"
#include "malaria/theorems/identities.hpp"
#include "malaria/theorems/verdicts.hpp"

namespace malaria::detail {

/// The theorem that a claim states, if it states one. That a bifurcation is forward for one
/// parameter follows from its being so wherever R0 is 1.
inline std::optional<TheoremKind> theorem_in(const Claim& claim) {
  if (claim.kind == Claim::Kind::forward) return TheoremKind::forward_bifurcation;
  return claim.kind == Claim::Kind::theorem ? std::optional(claim.theorem) : std::nullopt;
}

inline void take_verdict(const Theorem& theorem, CheckedClaim& checked) {
  if (theorem.verdict == ProofOutcome::undecided) {
    checked.evidence += ' ' + theorem.reason;
    return;
  }
  const bool is_true = theorem.verdict == ProofOutcome::proved;
  checked.verdict = is_true ? ClaimOutcome::holds : ClaimOutcome::is_false;
  checked.is_proved = true;
  checked.hint.clear();
  checked.evidence =
      is_true
          ? text("It is proved, assuming that ", assumptions_text(theorem.assumptions), ". ",
                 theorem.reason)
          : text(theorem.reason, " The counterexample has ", settings_text(theorem.parameters, " "),
                 theorem.state.empty()
                     ? ""
                     : text(", and the state ", settings_text(theorem.state, " ")),
                 '.');
}

/// The verdict on each claim that states a theorem, by its place. A claim about one parameter's
/// bifurcation is left to sampling unless the theorem is proved.
template <class Use>
std::map<Index, Theorem> claimed_theorems(const System& system, const Indices& held) {
  const List<Claim>& claims = system.model().claims->all;
  std::optional<TheoremKind> last;
  for (const Claim& claim : claims) last = std::max(last, theorem_in(claim));
  if (!last) return {};
  Prover prover(system, held, *last);
  Verdicts<Use> verdicts(system, prover);
  std::map<Index, Theorem> found;
  for (Index c = 0; c < claims.size(); ++c) {
    const std::optional<TheoremKind> kind = theorem_in(claims[c]);
    if (kind && (claims[c].kind == Claim::Kind::theorem || prover.is_proved(*kind)))
      found[c] = verdicts.of(*kind);
  }
  return found;
}

/// Marks a claim that passed its samples as proved, if it can be.
inline void try_to_prove(const Claim& claim, ExactAnalysis& exact, CheckedClaim& checked) {
  if (claim.kind == Claim::Kind::endemic && exact.family.problem.empty())
    exact.find_endemic_family();
  ProofStep<std::string> proof;
  proof.make(exact.algebra, [&] {
    if (!ClaimProof(exact)(claim)) give_up("the two sides were not shown to be equal");
    std::vector<std::string> assumed;
    for (const ProofPrinter::Printed& own : exact.assumptions(exact.model->assumptions.size()))
      assumed.push_back(own.plain);
    return text("It is proved, assuming that ", assumptions_text(assumed), '.');
  });
  if (!proof) return;
  checked.evidence = *proof;
  checked.is_proved = true;
}

/// A sampled counterexample to a formula stands, and so does the check of a printed number.
template <class Use>
ClaimReport exact_claim_report(const System& system, const ClaimOptions& options) {
  const UntrappedArithmetic untrapped;
  if (!system.model().claims) return claim_report<Use>(system, options);
  const Indices held = parameters_named(system.model(), options.hold);
  const std::map<Index, Theorem> theorems = claimed_theorems<Use>(system, held);
  Indices decided;
  for (const auto& [c, theorem] : theorems) {
    const bool is_theorem = system.model().claims->all[c].kind == Claim::Kind::theorem;
    if (is_theorem && theorem.verdict != ProofOutcome::undecided) decided.push_back(c);
  }
  ClaimReport report = claim_report<Use>(system, options, decided);
  constexpr Index most_claims = 100;
  const Index count = std::ssize(report.claims);
  ExactAnalysis exact(system, held, 2 * std::min(count, most_claims));
  exact.find_threshold();
  for (Index c = 0; c < count; ++c) {
    const Claim& claim = system.model().claims->all[c];
    CheckedClaim& checked = at(report.claims, c);
    if (theorems.contains(c)) {
      // The theorem does not say that the parameter of a bifurcation claim can take R0 through 1.
      // Only the samples show that.
      if (claim.kind == Claim::Kind::theorem || checked.verdict == ClaimOutcome::holds)
        take_verdict(theorems.at(c), checked);
    } else if (checked.verdict == ClaimOutcome::holds && !claim.is_printed_result() &&
               c < most_claims) {
      try_to_prove(claim, exact, checked);
    }
  }
  return report;
}

}  // namespace malaria::detail
