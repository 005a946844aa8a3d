// The verdict on one claim, from its trials. A verdict says what it rests on, and a doubt never
// becomes "holds".
#pragma once

#include <functional>
#include <iterator>

#include "malaria/analysis/claim_outcome.hpp"
#include "malaria/analysis/detail/claim_hints.hpp"

namespace malaria::detail {

struct ClaimVerdict {
  using Kind = ClaimOutcome;

  const Claim* claim;
  Kind kind;
  /// Whole sentences: where it was tested, or the counterexample.
  std::string evidence;
  std::string hint{};
};

struct ClaimEvidence {
  /// The tests of the claim, of which the first is at the file's values.
  List<ClaimTrial> trials;
  Index sets_wanted = 0;
  /// The parameters that were not drawn, and those that no tested set has moved by themselves.
  Indices held;
  Indices never_varied;
};

template <class Use = OnUse>
class ClaimJudge {
 public:
  /// `usual` is the disease-free state at the file's values, or empty.
  ClaimJudge(const System& system, const Vector& usual, const Claim& claim,
             const ClaimEvidence& evidence)
      : system_(system),
        model_(system.model()),
        usual_(usual),
        claim_(claim),
        evidence_(evidence),
        own_(evidence.trials[0]) {
    std::copy_if(evidence.trials.begin(), evidence.trials.end(), std::back_inserter(tested_),
                 std::mem_fn(&ClaimTrial::is_tested));
    failures_ = std::count_if(tested_.begin(), tested_.end(), std::mem_fn(&ClaimTrial::fails));
  }

  ClaimVerdict verdict() const {
    const bool is_about_own_values =
        claim_.is_printed_result() || claim_.kind == Claim::Kind::backward;
    const std::string doubt = failures_ == 0 ? reason_to_doubt() : "";
    if (failures_ == 0 && doubt.empty() && (own_.is_tested() || !is_about_own_values))
      return {&claim_, Kind::holds, coverage()};
    if (claim_.is_printed_result() && (own_.is_tested() || own_.is_in_doubt)) return of_number();
    if (tested_.empty() || (is_about_own_values && !own_.is_tested()))
      return {&claim_, Kind::untested, own_.is_in_doubt ? doubt_at(own_) : at_own_values()};
    // A paper that reports a backward bifurcation says that it can occur, not that it always does.
    if (claim_.kind == Claim::Kind::backward && !own_.fails()) {
      return {
          &claim_, Kind::holds,
          text("It is backward at the file's values. That depends on the parameters: it is so at ",
               share_passed(), '.')};
    }
    return failures_ == 0 ? ClaimVerdict{&claim_, Kind::untested, doubt} : refutation();
  }

 private:
  using Kind = ClaimVerdict::Kind;

  /// A claim in symbols needs at least so many random sets, unless fewer were asked for.
  static constexpr Index fewest_sets = 5;

  Index random_sets() const { return tested_.size() - (own_.is_tested() ? 1 : 0); }

  /// Why a claim that failed nowhere may still not be said to hold. It is empty if it may.
  std::string reason_to_doubt() const {
    const auto doubted = std::find_if(evidence_.trials.begin(), evidence_.trials.end(),
                                      std::mem_fn(&ClaimTrial::is_in_doubt));
    if (doubted != evidence_.trials.end()) return doubt_at(*doubted);
    if (tested_.empty()) return at_own_values();
    if (random_sets() >= std::min((evidence_.sets_wanted + 1) / 2, fewest_sets)) return {};
    return text("It could be tested at only ", random_sets(), " random sets of values.",
                skipped_sets());
  }

  std::string doubt_at(const ClaimTrial& trial) const {
    return text(counterexample(trial), " But the claim may mean a state that was not found. ",
                sentence(trial.skipped));
  }
  std::string at_own_values() const {
    return text("At the file's values, ", sentence(own_.skipped));
  }
  std::string share_passed() const {
    return text(tested_.size() - failures_, " of the ", tested_.size(),
                " sets of values that were tested");
  }

  ClaimVerdict refutation() const {
    const ClaimTrial shown = own_.fails()
                                 ? own_
                                 : nearest_failure(*std::find_if(tested_.begin(), tested_.end(),
                                                                 std::mem_fn(&ClaimTrial::fails)));
    ClaimVerdict verdict{&claim_, Kind::is_false, counterexample(shown)};
    if (own_.is_tested() && !own_.fails())
      verdict.evidence += " It does hold at the file's values.";
    if (claim_.is_about_bifurcation()) {
      verdict.hint = failures_ == tested_.size()
                         ? text("It is ", direction(shown), " at all ", failures_,
                                " sets of values that were tested.")
                         : text("The direction depends on the parameters: the claim holds at ",
                                share_passed(), '.');
      return verdict;
    }
    const auto has_finding = [](const ClaimTrial& trial) { return !trial.finding.empty(); };
    if (std::any_of(tested_.begin(), tested_.end(), has_finding)) return verdict;
    verdict.hint = ClaimHints<Use>(model_, claim_, tested_)();
    if (verdict.hint.empty() && claim_.is_about_r0() && has_same_threshold()) {
      verdict.hint =
          "It is 1 where R0 is, so it gives the same threshold. It may count new infections in "
          "another way; infection(...) marks those that the paper means.";
    }
    return verdict;
  }

  /// Whether the claimed formula is on the same side of 1 as R0 in every trial, and is 1 at several
  /// sets of values at which R0 is.
  bool has_same_threshold() const {
    const auto is_on_same_side = [](const ClaimTrial& trial) {
      return (trial.claimed.value - 1) * (trial.actual.value - 1) >= 0;
    };
    if (!std::all_of(tested_.begin(), tested_.end(), is_on_same_side)) return false;
    constexpr Index wanted = 5;
    Index found = 0;
    for (Index k = 0; k < std::min<Index>(tested_.size(), 40) && found < wanted; ++k) {
      const System at_trial(system_.recorded_ptr(), tested_[k].parameters);
      const Index p = k % at_trial.parameter_count();
      try {
        const ClaimTrial critical =
            ClaimSubject<Use>(at_trial.with(p, find_critical<Use>(at_trial, p)), usual_)(claim_);
        if (critical.fails()) return false;
        found += critical.is_tested() ? 1 : 0;
      } catch (const Error&) {
        // No value of this parameter brings R0 to 1, but one of the next may.
      }
    }
    return found >= 3;
  }

  /// The step of the last digit of a printed number. It is 0 for a whole number below 100, which is
  /// taken to be exact.
  double last_digit() const {
    const std::string& digits = claim_.digits;
    const std::size_t end = std::min(digits.find_first_of("eE"), digits.size());
    const std::size_t point = std::min(digits.find('.'), end);
    if (point == digits.size() && std::abs(own_.claimed.value) < 100) return 0;
    const double exponent =
        end < digits.size() ? std::strtod(digits.c_str() + end + 1, nullptr) : 0.0;
    return std::pow(10.0, exponent - (point < end ? static_cast<double>(end - point - 1) : 0.0));
  }

  /// A printed number is a result for the file's values, which may be rounded or cut off.
  ClaimVerdict of_number() const {
    const double unit = last_digit();
    const double sign = std::copysign(1.0, own_.claimed.value);
    const double size = std::abs(own_.claimed.value);
    const auto fits = [&](const auto& mend) {
      const double low = mend(sign * (size - unit / 2));
      const double high = mend(sign * (size + unit * (1 - 1e-6)));
      return own_.matches_after(mend) ||
             (own_.actual.value >= std::min(low, high) && own_.actual.value <= std::max(low, high));
    };
    if (own_.finding.empty() && fits([](double x) { return x; })) {
      return {&claim_, Kind::holds,
              text("At the file's values it is ", format_number(own_.actual.value, 10),
                   ", which agrees with the digits printed.")};
    }
    if (own_.is_in_doubt) return {&claim_, Kind::untested, doubt_at(own_)};
    return {&claim_, Kind::is_false, counterexample(own_),
            ClaimHints<Use>::about_the_value(claim_, fits)};
  }

  /// Puts back as many of the file's values as leave the claim false.
  ClaimTrial nearest_failure(ClaimTrial failure) const {
    // The difference of the two sides in units of their errors, up to what is plain to see.
    const auto clearness = [](const ClaimTrial& own) {
      if (!own.finding.empty()) return 1e4;
      return std::min(1e4, std::abs(own.actual.value - own.claimed.value) /
                               (own.actual.error + own.claimed.error));
    };
    for (Index p = 0; p < std::min<Index>(system_.parameter_count(), 200); ++p) {
      List<double> values = failure.parameters;
      if (std::exchange(values[p], system_.parameter(p)) == system_.parameter(p)) continue;
      ClaimTrial trial = ClaimSubject<Use>({system_.recorded_ptr(), values}, usual_)(claim_);
      if (trial.fails() && !(clearness(trial) < clearness(failure))) failure = std::move(trial);
    }
    return failure;
  }

  static std::string direction(const ClaimTrial& trial) {
    return trial.actual.value == 1 ? "backward" : "forward";
  }
  static std::string sentence(const std::string& words) {
    return words.ends_with('.') ? words : words + '.';
  }

  std::string counterexample(const ClaimTrial& trial) const {
    std::string changes;
    for (Index p = 0; p < system_.parameter_count(); ++p) {
      if (trial.parameters[p] != system_.parameter(p))
        list_item(changes, text(model_.parameters[p].name, " = ", trial.parameters[p]));
    }
    const std::string where = changes.empty()
                                  ? "At the file's values"
                                  : text("With ", changes, " and the rest as in the file,");
    if (!trial.finding.empty()) return text(where, ' ', trial.finding, '.');
    if (claim_.is_about_bifurcation())
      return text(where, " the bifurcation is ", direction(trial), '.');
    const auto shown = [](const Measured& side) {
      return std::isnan(side.value) ? "no number" : format_number(side.value + 0.0, 10);
    };
    return text(where, " the model gives ", shown(trial.actual), ", and the claim ",
                shown(trial.claimed), '.');
  }

  std::string skipped_sets() const {
    const auto first = std::find_if(evidence_.trials.begin() + 1, evidence_.trials.end(),
                                    [](const ClaimTrial& trial) { return !trial.is_tested(); });
    if (first == evidence_.trials.end()) return {};
    return text(" It could not be tested at ", evidence_.trials.size() - 1 - random_sets(),
                " more; at the first, ", sentence(first->skipped));
  }

  std::string names_of(const Indices& parameters) const {
    std::string names;
    for (Index k = 0; k < std::min(parameters.size(), Description::most_listed); ++k)
      list_item(names, model_.parameters[parameters[k]].name);
    return parameters.size() > Description::most_listed ? names + " and others" : names;
  }

  std::string coverage() const {
    const std::string sets = text(random_sets(), " random sets of values.");
    std::string words = own_.is_tested()
                            ? text("It holds at the file's values and at ", sets, skipped_sets())
                            : text("It holds at ", sets, ' ', at_own_values());
    if (!evidence_.never_varied.empty())
      words += text(" None of them changes ", names_of(evidence_.never_varied), " by itself.");
    if (!evidence_.held.empty())
      words += text(" All of them hold ", names_of(evidence_.held), " as in the file.");
    return words;
  }

  const System& system_;
  const Description& model_;
  const Vector& usual_;
  const Claim& claim_;
  const ClaimEvidence& evidence_;
  const ClaimTrial& own_;
  List<ClaimTrial> tested_;
  Index failures_ = 0;
};

}  // namespace malaria::detail
