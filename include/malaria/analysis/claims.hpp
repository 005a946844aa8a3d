// Checks what a paper claims about its model, as the `claim` lines of a model file state it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "malaria/analysis/claim_outcome.hpp"
#include "malaria/core/dynamic_model.hpp"

namespace malaria {

/// How `check_claims` works.
struct ClaimOptions {
  /// The number of random sets of parameter values. Unless it is set, that is 200, or 20 for a
  /// model of over 100 compartments.
  std::optional<std::int64_t> draws{};
  /// The same seed gives the same sets.
  std::uint64_t seed = 1;
  /// These parameters keep their values in every set, so that a special case can be checked.
  std::vector<std::string> hold{};
};

/// One claim with its verdict.
struct CheckedClaim {
  /// Its line in the model file.
  std::int64_t line = 0;
  /// Its left side, and its right side if that is a number or a direction.
  std::string claim;
  /// Whether it holds.
  ClaimOutcome verdict = ClaimOutcome::untested;
  /// Where it was tested, or the counterexample, in whole sentences.
  std::string evidence;
  /// A guess at what is wrong with it, or empty.
  std::string hint{};
  /// Whether the verdict rests on exact algebra, and not on samples. Only `prove_claims` sets this.
  bool is_proved = false;
};

/// The result of `check_claims`.
struct ClaimReport {
  /// The claims, in the order of the file.
  std::vector<CheckedClaim> claims;

  /// The number of claims with this verdict.
  std::size_t count(ClaimOutcome verdict) const {
    const auto has_it = [verdict](const CheckedClaim& claim) { return claim.verdict == verdict; };
    return static_cast<std::size_t>(std::count_if(claims.begin(), claims.end(), has_it));
  }
};

namespace detail {

/// The numbers of these parameters. The name of a family of strata stands for all its members.
inline Indices parameters_named(const Description& model, const std::vector<std::string>& names) {
  Indices found;
  for (const std::string& name : names) {
    for (const Index p : ParameterKey<DynamicModel>(name).all(model)) found.push_back(p);
  }
  return found;
}

/// The claims at the places in `decided` are tested only at the model's own values.
template <class = OnUse>
ClaimReport claim_report(const System& system, const ClaimOptions& options,
                         const Indices& decided = {});

}  // namespace detail

/// Tests each claim of a model file at the model's own parameter values, and at random ones.
///
///     const malaria::ClaimReport report =
///     malaria::check_claims(malaria::read_model("paper.model"));
///     to_table(report).write(std::cout);
///
/// A claim that cannot be tested says why in its evidence. Throws Error only if an option is
/// invalid.
template <class Use = detail::OnUse>
ClaimReport check_claims(const DynamicModel& model, const ClaimOptions& options = {}) {
  return detail::claim_report<Use>(detail::system_of(model), options);
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/claim_check.hpp"
#endif
