// Looks for one common slip that would explain a false claim: R0 for its square, a sign, or a
// parameter too many, too few or mistaken. A hint is given only if the mended claim holds in every
// trial.
#pragma once

#include "malaria/analysis/detail/claim_trials.hpp"
#include "malaria/core/detail/formula_text.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class ClaimHints {
 public:
  /// `trials` are those in which the claim was tested.
  ClaimHints(const Description& model, const Claim& claim, const List<ClaimTrial>& trials)
      : model_(model), claim_(claim), trials_(trials) {}

  /// The hint as a sentence. It is empty if no slip explains the claim.
  std::string operator()() const {
    if (std::string hint = about_the_whole(); !hint.empty()) return hint;
    // One trial cannot tell a factor from a coincidence.
    if (trials_.size() < 5) return {};
    if (std::string hint = about_a_factor(); !hint.empty()) return hint;
    return about_a_part();
  }

  /// The hints that need only the claimed value. `fits(mend)` says whether the mended value is
  /// right.
  template <class Fits>
  static std::string about_the_value(const Claim& claim, const Fits& fits) {
    const bool is_square = fits([](double x) { return std::sqrt(x); });
    const bool is_root = fits([](double x) { return x * x; });
    if (claim.kind == Claim::Kind::r0 && is_square)
      return "This is R0^2, which many papers call R0. To check it as that, write claim R0^2.";
    if (claim.kind == Claim::Kind::r0_squared && is_root) return "This is R0, and not R0^2.";
    if (claim.kind == Claim::Kind::index && fits([](double x) { return x / 2; }))
      return "This is the index of R0^2, which is twice that of R0.";
    if (fits([](double x) { return -x; })) return "The sign is wrong.";
    if (fits([](double x) { return 1 / x; })) return "It is upside down: its reciprocal is right.";
    return is_square ? "Its square root is right." : (is_root ? "Its square is right." : "");
  }

 private:
  template <class Test>
  bool always(const Test& test) const {
    return std::all_of(trials_.begin(), trials_.end(), test);
  }
  static bool holds(const Formula& formula, const ClaimTrial& trial) {
    const Measured mended = trial.value_of(formula);
    return mended.error < infinity && trial.matches(mended);
  }
  bool holds(const Formula& formula) const {
    return always([&](const ClaimTrial& trial) { return holds(formula, trial); });
  }

  std::string about_the_whole() const {
    std::string hint = about_the_value(claim_, [&](const auto& mend) {
      return always([&](const ClaimTrial& trial) { return trial.matches_after(mend); });
    });
    if (!hint.empty() || !claim_.value.reads(Formula::Source::r0)) return hint;
    for (const double power : {2.0, 0.5}) {
      const auto with_other_r0 = [&](ClaimTrial trial) {
        trial.r0 = std::pow(trial.r0, power);
        return holds(claim_.value, trial);
      };
      if (always(with_other_r0))
        return power == 2 ? "It holds with R0^2 in place of R0."
                          : "It holds with R0 in place of R0^2.";
    }
    return {};
  }

  std::string about_a_factor() const {
    for (Index p = 0; p < model_.parameters.size(); ++p) {
      for (const double power : {1.0, -1.0, 0.5, -0.5, 2.0, -2.0}) {
        if (!always([&](const ClaimTrial& trial) {
              return trial.matches_after(
                  [&](double x) { return x * std::pow(trial.parameters[p], power); });
            }))
          continue;
        const std::string& name = model_.parameters[p].name;
        return mended_by(power > 0,
                         std::abs(power) == 1
                             ? name
                             : (std::abs(power) == 2 ? name + "^2" : text("sqrt(", name, ')')));
      }
    }
    const double ratio = trials_.back().actual.value / trials_.back().claimed.value;
    const auto scaled = [&](double x) { return x * ratio; };
    if (ratio == 0 || !always([&](const ClaimTrial& trial) { return trial.matches_after(scaled); }))
      return {};
    return mended_by(std::abs(ratio) > 1,
                     format_number(std::abs(ratio) > 1 ? ratio : 1 / ratio, 6));
  }

  static std::string mended_by(bool multiplies, const std::string& factor) {
    return text("It holds once it is ", multiplies ? "multiplied" : "divided", " by ", factor, '.');
  }

  /// Tries the other sign for each term, and each other parameter for each use of one.
  std::string about_a_part() const {
    const Formula& given = claim_.value;
    if (given.tape.size() * given.tape.size() * model_.parameters.size() > 50'000'000) return {};
    for (Index i = 0; i < given.tape.size(); ++i) {
      const Node& node = given.tape[i];
      if (node.op != Op::add && node.op != Op::subtract) continue;
      Formula changed = given;
      changed.tape[i].op = node.op == Op::add ? Op::subtract : Op::add;
      if (holds(changed))
        return text("It holds with ", part(changed, i), " in place of ", part(given, i), '.');
    }
    for (const Formula::Input& input : given.inputs) {
      for (Index i = 0; input.source == Formula::Source::parameter && i < given.tape.size(); ++i) {
        for (Index k = 0; k < given.tape[i].arity(); ++k) {
          if (given.tape[i].operands[k] != input.node) continue;
          if (std::string hint = with_other_parameter(i, k); !hint.empty()) return hint;
        }
      }
    }
    return {};
  }

  std::string with_other_parameter(Index node, Index operand) const {
    Formula changed = claim_.value;
    changed.tape[0].op = Op::input;
    changed.tape[node].operands[operand] = 0;
    changed.inputs.push_back({Formula::Source::parameter, 0, 0});
    for (Index& p = changed.inputs.back().index; p < model_.parameters.size(); ++p) {
      if (holds(changed))
        return text("It holds with ", part(changed, node), " in place of ",
                    part(claim_.value, node), '.');
    }
    return {};
  }

  std::string part(const Formula& formula, Index node) const {
    const Printer printer =
        printed(formula, node, model_, input_names(model_), Notation::paper, shorten_long_parts);
    return printer[node];
  }

  const Description& model_;
  const Claim& claim_;
  const List<ClaimTrial>& trials_;
};

}  // namespace malaria::detail
