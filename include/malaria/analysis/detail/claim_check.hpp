// Checks a model file's claims at its own parameter values and at random ones. A claim that passes
// is not proved, but one that fails is refuted by a counterexample.
#pragma once

#include "malaria/analysis/claims.hpp"
#include "malaria/analysis/detail/claim_draws.hpp"
#include "malaria/analysis/detail/claim_totals.hpp"
#include "malaria/analysis/detail/claim_verdict.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class ClaimChecker {
 public:
  List<ClaimVerdict> verdicts;

  /// Each claim is tested at `draws` random sets of parameters. Those in `held` keep their values.
  ClaimChecker(const System& system, Index draws, std::uint64_t seed, const Indices& held = {},
               Indices decided = {})
      : system_(system),
        model_(system.model()),
        draws_(draws),
        seed_(seed),
        held_(held),
        decided_(std::move(decided)) {
    if (!model_.claims) return;
    try {
      usual_ = ClaimSubject<Use>(system, {}).disease_free();
    } catch (const Error&) {
      // Each claim that needs that state will give the reason.
    }
    verdicts = verdicts_of(first_indices(model_.claims->all.size()), held);
    try {
      reconsider_with_totals();
    } catch (const Error&) {
      // The model has no totals that could be found, so the verdicts stand.
    }
  }

 private:
  using Kind = ClaimVerdict::Kind;

  const Claim& claim(Index c) const { return model_.claims->all[c]; }
  Indices all_but(const Indices& held) const {
    return indices_where(system_.parameter_count(), [&](Index p) { return !contains(held, p); });
  }

  /// Adds a trial at these values to each of the claims that are `open`.
  void try_at(List<double> values, const Indices& open,
              std::map<Index, ClaimEvidence>& evidence) const {
    ClaimSubject<Use> subject({system_.recorded_ptr(), std::move(values)}, usual_);
    for (const Index c : open) evidence[c].trials.push_back(subject(claim(c)));
  }

  List<ClaimVerdict> verdicts_of(const Indices& claims, const Indices& held) const {
    std::map<Index, ClaimEvidence> evidence;
    try_at(system_.parameters(), claims, evidence);
    const Indices free = draws_ > 0 ? all_but(held) : Indices{};
    if (!free.empty()) {
      ParameterDraws random(system_, free, seed_);
      Indices open = claims;
      std::erase_if(open, [&](Index c) { return contains(decided_, c); });
      try_random_sets(open, random, evidence);
      try_each_parameter(open, free, random, evidence);
    }
    List<ClaimVerdict> result;
    for (const Index c : claims) {
      evidence[c].held = held;
      evidence[c].sets_wanted = free.empty() ? 0 : draws_;
      result.push_back(ClaimJudge<Use>(system_, usual_, claim(c), evidence[c]).verdict());
    }
    return result;
  }

  /// Up to four times as many sets are drawn as are wanted, since a claim may say nothing at some.
  void try_random_sets(Indices open, ParameterDraws& random,
                       std::map<Index, ClaimEvidence>& evidence) const {
    std::map<Index, Index> tested;
    for (Index k = 0; k < 4 * draws_ && !open.empty(); ++k) {
      List<double> values = random.next();
      if (values == system_.parameters()) continue;
      try_at(std::move(values), open, evidence);
      for (const Index c : open) tested[c] += evidence[c].trials.back().is_tested() ? 1 : 0;
      std::erase_if(open, [&](Index c) { return tested[c] == draws_; });
    }
  }

  /// A slip can hide behind a parameter that is 0 in the file, or equal to another. So before a
  /// claim may hold, each parameter that no test has yet moved by itself is tried alone.
  void try_each_parameter(const Indices& claims, const Indices& free, ParameterDraws& random,
                          std::map<Index, ClaimEvidence>& evidence) const {
    constexpr int most_tries = 6;
    Index budget = 4 * draws_ + 60;
    for (const Index p : free) {
      Indices open = claims;
      const Indices twins = indices_where(system_.parameter_count(), [&](Index other) {
        return other != p && system_.parameter(other) == system_.parameter(p);
      });
      const auto settles = [&](const ClaimTrial& trial) {
        const auto is_tied = [&](Index twin) {
          return trial.parameters[twin] == trial.parameters[p];
        };
        if (!trial.is_tested()) return false;
        // Among many equal strata, some values with three digits are equal by chance.
        const bool is_apart =
            twins.size() > 100 || std::none_of(twins.begin(), twins.end(), is_tied);
        return trial.fails() || (trial.parameters[p] != system_.parameter(p) && is_apart);
      };
      for (int tries = 0;; ++tries) {
        std::erase_if(open, [&](Index c) {
          return std::any_of(evidence[c].trials.begin(), evidence[c].trials.end(), settles);
        });
        if (open.empty() || tries == most_tries || --budget < 0) break;
        List<double> values = random.next_with(p);
        if (values != system_.parameters()) try_at(std::move(values), open, evidence);
      }
      for (const Index c : open) evidence[c].never_varied.push_back(p);
    }
  }

  /// A claim may fail only because a population size was drawn while the start stayed.
  void reconsider_with_totals() {
    Indices refuted =
        indices_where(verdicts.size(), [&](Index c) { return verdicts[c].kind == Kind::is_false; });
    if (refuted.empty() || usual_.size() == 0) return;
    const List<RepeatedTotal> totals = repeated_totals(system_, all_but(held_));
    for (const bool is_certain : {true, false}) {
      Indices held = held_;
      std::string ties;
      for (const RepeatedTotal& total : totals) {
        if ((is_certain && !total.is_certain) || contains(held, total.parameter)) continue;
        held.push_back(total.parameter);
        list_item(ties, text(model_.parameters[total.parameter].name,
                             " equals the total that the start gives to ",
                             model_.names_of(total.members)));
      }
      if (ties.empty() || refuted.empty()) continue;
      const List<ClaimVerdict> again = verdicts_of(refuted, held);
      for (Index k = 0; k < again.size(); ++k) {
        if (again[k].kind == Kind::holds)
          note_ties(verdicts[refuted[k]], again[k], ties, is_certain);
      }
      std::erase_if(refuted, [&](Index c) { return verdicts[c].kind == Kind::holds; });
    }
  }

  static void note_ties(ClaimVerdict& verdict, const ClaimVerdict& with_ties,
                        const std::string& ties, bool is_certain) {
    if (is_certain) {
      verdict = with_ties;
      verdict.evidence += text(" That is because ", ties, '.');
    } else {
      verdict.hint = text("It holds while ", ties,
                          ". If that is meant, write the start in terms of the parameter.");
    }
  }

  const System& system_;
  const Description& model_;
  Index draws_;
  std::uint64_t seed_;
  Indices held_;
  Indices decided_;  // the claims that need no random sets
  Vector usual_;     // the disease-free state at the file's values, if there is one
};

/// The claim's left side, and its right side if that is a number or a direction.
inline std::string label_of(const Claim& claim) {
  if (claim.kind == Claim::Kind::theorem) return claim.name;
  if (claim.kind >= Claim::Kind::eigenvalue) return text(claim_words[claim.kind], ' ', claim.name);
  const std::string direction = claim.kind == Claim::Kind::forward ? "forward" : "backward";
  const std::string value = claim.is_about_bifurcation() ? direction : claim.digits;
  return text(claim_words[claim.kind], claim.name.empty() ? "" : " ", claim.name,
              value.empty() ? "" : " = ", value);
}

template <class Use>
ClaimReport claim_report(const System& system, const ClaimOptions& options,
                         const Indices& decided) {
  const UntrappedArithmetic untrapped;
  const std::int64_t draws = options.draws.value_or(system.is_large() ? 20 : 200);
  if (draws < 0 || draws > 100'000)
    system.model().fail(the_option("draws"), " is ", draws, ", but must be from 0 to 100000");
  const Indices held = parameters_named(system.model(), options.hold);
  const ClaimChecker<Use> checker(system, draws, options.seed, held, decided);
  ClaimReport report;
  for (const auto& [claim, verdict, evidence, hint] : checker.verdicts)
    report.claims.push_back({claim->line, label_of(*claim), verdict, evidence, hint});
  return report;
}

}  // namespace malaria::detail
