// Checks a model file's claims at its own parameter values and at random ones. A claim that passes
// is not proved, but one that fails is refuted by a counterexample.
#pragma once

#include <functional>
#include <iterator>

#include "malaria/analysis/detail/claim_hints.hpp"

namespace malaria::detail {

struct ClaimVerdict {
  enum class Kind { holds, is_false, untested };

  const Claim* claim;
  Kind kind;
  /// Whole sentences: where it was tested, or the counterexample.
  std::string evidence;
  std::string hint{};
};

template <class Use = OnUse>
class ClaimChecker {
 public:
  List<ClaimVerdict> verdicts;

  /// Each claim is tested at `draws` random sets of parameters. Up to four times as many are drawn,
  /// since a claim may say nothing at some.
  ClaimChecker(const System& system, Index draws, std::uint64_t seed)
      : system_(system), model_(system.model()) {
    if (!model_.claims) return;
    const List<Claim>& claims = model_.claims->all;
    try {
      usual_ = subject(system.parameters()).disease_free();
    } catch (const Error&) {
      // Each claim that needs that state will give the reason.
    }
    List<List<ClaimTrial>> trials(claims.size());
    ParameterDraws random(system, seed);
    Indices tested(claims.size());
    for (Index k = 0; k <= (system.parameter_count() > 0 ? 4 * draws : 0); ++k) {
      const Indices open =
          indices_where(claims.size(), [&](Index c) { return k == 0 || tested[c] < draws; });
      if (open.empty()) break;
      ClaimSubject<Use> at = subject(k == 0 ? system.parameters() : random.next());
      for (const Index c : open) {
        trials[c].push_back(at(claims[c]));
        tested[c] += k > 0 && trials[c].back().skipped.empty() ? 1 : 0;
      }
    }
    for (Index c = 0; c < claims.size(); ++c) verdicts.push_back(judge(claims[c], trials[c]));
  }

 private:
  using Kind = ClaimVerdict::Kind;

  ClaimSubject<Use> subject(List<double> values) const {
    return {{system_.recorded_ptr(), std::move(values)}, usual_};
  }

  /// The first trial is at the file's values.
  ClaimVerdict judge(const Claim& claim, const List<ClaimTrial>& trials) const {
    const ClaimTrial& own = trials[0];
    List<ClaimTrial> tested;
    std::copy_if(trials.begin(), trials.end(), std::back_inserter(tested),
                 [](const ClaimTrial& trial) { return trial.skipped.empty(); });
    const auto failures =
        std::count_if(tested.begin(), tested.end(), std::mem_fn(&ClaimTrial::fails));
    const bool is_about_own_values = !claim.digits.empty() || claim.kind == Claim::Kind::backward;
    if (tested.empty() || (is_about_own_values && failures > 0 && !own.skipped.empty()))
      return {&claim, Kind::untested, text("At the file's values, ", sentence(own.skipped))};
    if (failures == 0) return {&claim, Kind::holds, coverage(trials, tested.size())};
    if (!claim.digits.empty()) return judge_number(claim, own);
    const std::string share = text(tested.size() - failures, " of the ", tested.size(),
                                   " sets of values that were tested");
    // A paper that reports a backward bifurcation says that it can occur, not that it always does.
    if (claim.kind == Claim::Kind::backward && !own.fails())
      return {
          &claim, Kind::holds,
          text("It is backward at the file's values. That depends on the parameters: it is so at ",
               share, '.')};

    const ClaimTrial shown =
        own.fails() ? own
                    : nearest_failure(claim, *std::find_if(tested.begin(), tested.end(),
                                                           std::mem_fn(&ClaimTrial::fails)));
    ClaimVerdict verdict{&claim, Kind::is_false, counterexample(claim, shown)};
    if (own.skipped.empty() && !own.fails())
      verdict.evidence += " It does hold at the file's values.";
    if (!claim.is_about_bifurcation()) {
      verdict.hint = ClaimHints<Use>(model_, claim, tested)();
    } else {
      verdict.hint =
          failures == tested.size()
              ? text("It is ", direction(shown.actual), " at all ", failures,
                     " sets of values that were tested.")
              : text("The direction depends on the parameters: the claim holds at ", share, '.');
    }
    return verdict;
  }

  /// A printed number is a result for the file's values, which may be rounded or cut off. A whole
  /// number below 100 is taken to be exact, as an index of 1 is.
  ClaimVerdict judge_number(const Claim& claim, const ClaimTrial& own) const {
    const std::string& digits = claim.digits;
    const std::size_t end = std::min(digits.find_first_of("eE"), digits.size());
    const std::size_t point = std::min(digits.find('.'), end);
    const double exponent =
        end < digits.size() ? std::strtod(digits.c_str() + end + 1, nullptr) : 0.0;
    const bool is_exact = point == digits.size() && std::abs(own.claimed) < 100;
    const double unit =
        is_exact
            ? 0.0
            : std::pow(10.0, exponent - (point < end ? static_cast<double>(end - point - 1) : 0.0));
    const auto fits = [&](const auto& mend) {
      const double size = std::abs(own.claimed);
      const double low = mend(std::copysign(1.0, own.claimed) * (size - unit / 2));
      const double high = mend(std::copysign(1.0, own.claimed) * (size + unit * (1 - 1e-6)));
      return is_exact ? own.matches(low)
                      : own.actual >= std::min(low, high) && own.actual <= std::max(low, high);
    };
    if (fits([](double x) { return x; }))
      return {&claim, Kind::holds,
              text("At the file's values it is ", format_number(own.actual, 10),
                   ", which agrees with the digits printed.")};
    return {&claim, Kind::is_false, counterexample(claim, own),
            ClaimHints<Use>::about_the_value(claim, fits)};
  }

  /// Puts back as many of the file's values as leave the claim false.
  ClaimTrial nearest_failure(const Claim& claim, ClaimTrial failure) const {
    for (Index p = 0; p < std::min<Index>(system_.parameter_count(), 200); ++p) {
      List<double> values = failure.parameters;
      if (std::exchange(values[p], system_.parameter(p)) == system_.parameter(p)) continue;
      ClaimTrial trial = subject(values)(claim);
      const auto gap = [](const ClaimTrial& own) {
        return relative_difference(own.actual, own.claimed);
      };
      if (trial.fails() && !(gap(trial) < std::min(gap(failure), 1e-3))) failure = std::move(trial);
    }
    return failure;
  }

  static std::string direction(double value) { return value == 1 ? "backward" : "forward"; }
  static std::string sentence(const std::string& words) {
    return words.ends_with('.') ? words : words + '.';
  }

  std::string counterexample(const Claim& claim, const ClaimTrial& trial) const {
    std::string changes;
    for (Index p = 0; p < system_.parameter_count(); ++p) {
      if (trial.parameters[p] != system_.parameter(p))
        list_item(changes, text(model_.parameters[p].name, " = ", trial.parameters[p]));
    }
    const std::string where = changes.empty()
                                  ? "At the file's values"
                                  : text("With ", changes, " and the rest as in the file,");
    if (claim.is_about_bifurcation())
      return text(where, " the bifurcation is ", direction(trial.actual), '.');
    return text(
        where, " the model gives ", format_number(trial.actual + 0.0, 10), ", and the claim ",
        std::isnan(trial.claimed) ? "no number" : format_number(trial.claimed + 0.0, 10), '.');
  }

  static std::string coverage(const List<ClaimTrial>& trials, Index tested) {
    const bool has_own = trials[0].skipped.empty();
    const std::string sets = text(tested - (has_own ? 1 : 0), " random sets of values");
    if (!has_own)
      return text("It holds at ", sets, ". At the file's values, ", sentence(trials[0].skipped));
    const auto skipped = std::find_if(trials.begin(), trials.end(), [](const ClaimTrial& trial) {
      return !trial.skipped.empty();
    });
    return text("It holds at the file's values and at ", sets, '.',
                skipped == trials.end()
                    ? ""
                    : text(" It could not be tested at ", trials.size() - tested,
                           " more; at the first, ", sentence(skipped->skipped)));
  }

  const System& system_;
  const Description& model_;
  Vector usual_;
};

}  // namespace malaria::detail
