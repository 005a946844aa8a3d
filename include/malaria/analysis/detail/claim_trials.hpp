// Tests one claim of a paper at one set of parameter values.
#pragma once

#include <optional>

#include "malaria/analysis/detail/theorem_trials.hpp"
#include "malaria/tape/error_bounds.hpp"

namespace malaria::detail {

/// A number with a bound on its error.
struct Measured {
  double value = 0;
  double error = 0;
};

struct ClaimTrial {
  /// Why the claim says nothing here, as when there is no endemic state. It is empty if it was
  /// tested.
  std::string skipped{};
  /// The two sides of the claim. For a bifurcation they are 1 for backward and 0 for forward.
  Measured actual{};
  Measured claimed{};
  /// What the claim's formulas were evaluated at.
  List<double> parameters{};
  Vector state{};
  double r0 = 0;
  /// Whether it was skipped although the claim failed, since it may mean a state that was missed.
  bool is_in_doubt = false;
  /// What contradicts a claim that equates no two real numbers. It is empty if nothing does.
  std::string finding{};

  /// The relative error that is allowed for a numerical result, which has about ten digits.
  static constexpr double tolerance = 1e-7;
  /// The relative error that one operation of a formula can add.
  static constexpr double rounding = 8 * epsilon;

  bool matches(const Measured& other) const {
    return std::abs(other.value - actual.value) <= actual.error + other.error;
  }
  /// Whether the claim holds once `mend` has been applied to its right side.
  template <class Mend>
  bool matches_after(const Mend& mend) const {
    const double value = mend(claimed.value);
    return matches({value, std::abs(mend(claimed.value + claimed.error) - value) +
                               rounding * std::abs(value)});
  }
  bool is_tested() const { return skipped.empty(); }
  bool fails() const { return is_tested() && (!finding.empty() || !matches(claimed)); }

  /// The value of a formula, and how far the errors of its own terms can move it. The error is
  /// infinite where the formula divides by 0, since it then claims nothing.
  Measured value_of(const Formula& formula) const {
    const List<double> values =
        formula.all_values({parameters.data(), parameters.data(), 0, state.data(), r0});
    List<double> errors(values.size());
    for (const Formula::Input& input : formula.inputs) {
      const double size = std::abs(values[input.node]);
      errors[input.node] = rounding * size;
      if (input.source == Formula::Source::r0) errors[input.node] = tolerance * size;
      if (input.source == Formula::Source::compartment && size > 0)
        errors[input.node] = tolerance * size + 1e-14 * largest(state);
    }
    errors = error_bounds(formula.tape, values, std::move(errors), rounding);
    const auto divides_by_zero = [&](const Node& node) {
      const bool is_inverse = node.op == Op::pow && values[node.operands[1]] < 0;
      const Index below = node.operands[is_inverse ? 0 : 1];
      return (node.op == Op::divide || is_inverse) && std::abs(values[below]) <= errors[below];
    };
    const bool is_undefined =
        std::any_of(formula.tape.begin(), formula.tape.end(), divides_by_zero);
    if (is_undefined) return {values.back(), infinity};
    return {values.back(), std::isfinite(values.back()) ? errors.back() : 0.0};
  }
};

/// The value of a formula in which square roots of negative numbers are allowed.
inline std::complex<double> complex_value(const Formula& formula, const FormulaInputs& at) {
  const List<double> reals = formula.all_values(at);
  List<std::complex<double>> values(reals.begin(), reals.end());
  for (Index i = 0; i < values.size(); ++i) {
    const Node& node = formula.tape[i];
    if (!node.is_operation() || !std::isnan(reals[i])) continue;
    const std::complex<double> a = values[node.operands[0]];
    const std::complex<double> b = values[node.operands[1]];
    const std::map<Op, std::complex<double>> results{
        {Op::add, a + b}, {Op::subtract, a - b},    {Op::multiply, a * b},    {Op::divide, a / b},
        {Op::negate, -a}, {Op::sqrt, std::sqrt(a)}, {Op::pow, std::pow(a, b)}};
    if (results.contains(node.op)) values[i] = results.at(node.op);
  }
  return values.back();
}

/// A model at one set of parameter values. It keeps the results that several claims need.
template <class Use = OnUse>
class ClaimSubject {
 public:
  /// `usual` is the disease-free state at the file's values, or empty if there is none.
  ClaimSubject(System system, Vector usual)
      : system_(std::move(system)), usual_(std::move(usual)) {}

  ClaimTrial operator()(const Claim& claim) {
    try {
      ClaimTrial result = trial(claim);
      if (result.is_tested() && !claim.is_about_bifurcation()) require_precision(result);
      return result;
    } catch (const Error& error) {
      const std::string_view why = error.what();
      const std::string prefix = system_.model().name + ": ";
      return {std::string(why.substr(why.starts_with(prefix) ? prefix.size() : 0))};
    }
  }

  const Vector& disease_free() {
    if (disease_free_) return *disease_free_;
    system_.require_autonomous();
    const Vector x = find_disease_free<Use>(system_);
    // A paper takes it for granted that its mosquitoes can survive.
    for (Index i = 0; i < usual_.size(); ++i) {
      const bool is_gone = x[i] == 0 && usual_[i] > 0 && !system_.model().is_auxiliary(i);
      if (is_gone) fail("without infection, ", system_.model().name_of(i), " dies out");
    }
    return disease_free_.emplace(x);
  }

 private:
  double r0() {
    if (!r0_) r0_ = reproduction_number<Use>(system_);
    return *r0_;
  }

  /// Agreement means nothing if the errors are as large as the two sides. A side that is exactly 0
  /// is compared with the size of the other's terms, which the errors reflect.
  static void require_precision(const ClaimTrial& trial) {
    const double error = trial.actual.error + trial.claimed.error;
    if (error == infinity) fail("the claim's formula divides by 0");
    if (trial.fails() || trial.actual.value == 0 || trial.claimed.value == 0) return;
    if (error > 1e-3 * std::abs(trial.actual.value))
      fail("the terms cancel, so that too few digits are left to test the claim");
  }

  static Measured numerical(double value) {
    return {value, ClaimTrial::tolerance * std::abs(value)};
  }

  ClaimTrial trial(const Claim& claim) {
    using Kind = Claim::Kind;
    ClaimTrial result{.parameters = system_.parameters()};
    // A model with imported cases has endemic states, but no disease-free one.
    if (claim.kind != Kind::endemic || usual_.size() > 0) result.state = disease_free();
    const bool reads_r0 =
        claim.value.reads(Formula::Source::r0) || claim.quantity.reads(Formula::Source::r0);
    const bool is_about_r0 = !claim.is_about_state() && claim.kind < Kind::eigenvalue;
    if (is_about_r0 || reads_r0 || claim.kind == Kind::lyapunov) result.r0 = r0();
    if (claim.kind == Kind::eigenvalue) return eigenvalue_trial(claim, result);
    if (claim.is_statement()) {
      result.finding = objection_to(claim, result);
      return result;
    }
    if (claim.kind == Kind::endemic) return endemic_trial(claim, result);
    if (claim.kind == Kind::disease_free) return with_both_sides(claim, result);
    if (claim.is_about_bifurcation()) {
      const Direction direction = bifurcation_of<Use>(system_, claim.parameter).direction;
      result.actual = {direction == Direction::backward ? 1.0 : 0.0};
      result.claimed = {claim.kind == Kind::backward ? 1.0 : 0.0};
      return result;
    }
    result.claimed = result.value_of(claim.value);
    if (claim.is_about_r0())
      result.actual = numerical(claim.kind == Kind::r0 ? result.r0 : result.r0 * result.r0);
    if (claim.kind == Kind::critical)
      result.actual = numerical(critical_near(claim.parameter, result.claimed.value));
    if (claim.kind == Kind::index) {
      if (indices_.empty()) indices_ = r0_indices<Use>(system_);
      result.actual = numerical(at(indices_, claim.parameter).value);
      result.actual.error += 1e-10;
    }
    return result;
  }

  std::string objection_to(const Claim& claim, const ClaimTrial& trial) {
    if (claim.kind == Claim::Kind::theorem) {
      if (!theorems_) theorems_.emplace(system_, trial.state);
      return (*theorems_)(claim.theorem);
    }
    if (claim.kind == Claim::Kind::lyapunov && trial.r0 > 1) fail("R0 is above 1");
    return RegionTrials(system_, trial.state, trial.r0)(claim);
  }

  /// The claim is taken to mean the eigenvalue that is nearest to it.
  ClaimTrial eigenvalue_trial(const Claim& claim, ClaimTrial result) const {
    using Complex = std::complex<double>;
    const Stability stability = stability_near<Use>(system_, result.state);
    if (!stability.complete) fail("the model is too large for all its eigenvalues to be found");
    const double* const parameters = result.parameters.data();
    const Complex claimed =
        complex_value(claim.value, {parameters, parameters, 0, result.state.data(), result.r0});
    Complex nearest = stability.eigenvalues.at(0);
    double rounding = 0;
    for (const Complex value : stability.eigenvalues) {
      if (std::abs(value - claimed) < std::abs(nearest - claimed)) nearest = value;
      rounding = maximum(rounding, 1e-13 * std::abs(value));
    }
    // A repeated eigenvalue is known to only half of the digits.
    const double error = 1e-6 * std::abs(nearest) + rounding;
    if (claimed.imag() == 0 && std::abs(nearest.imag()) <= error) {
      result.claimed = result.value_of(claim.value);
      result.actual = {nearest.real(), error};
    } else if (!(std::abs(nearest - claimed) <= error)) {
      const auto shown = [](Complex z) {
        return text(format_number(z.real(), 7),
                    z.imag() == 0 ? ""
                                  : text(z.imag() < 0 ? " - " : " + ",
                                         format_number(std::abs(z.imag()), 7), 'i'));
      };
      result.finding = text("the claim gives ", shown(claimed), ", and the nearest eigenvalue is ",
                            shown(nearest));
    }
    return result;
  }

  static ClaimTrial with_both_sides(const Claim& claim, ClaimTrial result) {
    result.claimed = result.value_of(claim.value);
    result.actual = result.value_of(claim.quantity);
    const bool is_number = std::isfinite(result.actual.value) || result.actual.error == infinity;
    // A formula on the left that has no value is as false as one on the right.
    if (!is_number && claim.value.inputs.empty()) return result;
    if (!is_number) fail(claim.name, " is not finite");
    return result;
  }

  /// Of several endemic states, the claim is taken to mean the one that it fits best.
  ClaimTrial endemic_trial(const Claim& claim, ClaimTrial result) {
    system_.require_autonomous();
    for (const Index i : system_.recorded().counters) {
      if (claim.value.reads(Formula::Source::compartment, i) ||
          claim.quantity.reads(Formula::Source::compartment, i))
        fail(system_.model().name_of(i), " only counts, so it has no value at an endemic state");
    }
    if (!endemic_) endemic_ = find_endemic<Use>(system_);
    if (endemic_->states.empty()) fail("there is no endemic state");
    const auto misfit = [](const ClaimTrial& own) {
      const double gap = std::abs(own.actual.value - own.claimed.value);
      return std::pair(own.fails(), gap / (own.actual.error + own.claimed.error + underflow));
    };
    std::optional<ClaimTrial> best;
    for (const Vector& x : endemic_->states) {
      result.state = x;
      result = with_both_sides(claim, result);
      if (!best || misfit(result) < misfit(*best)) best = result;
    }
    const bool claims_nothing = best->actual.error + best->claimed.error == infinity;
    best->is_in_doubt = best->fails() && !claims_nothing && !endemic_->doubts.empty();
    if (best->is_in_doubt) best->skipped = endemic_->doubts[0];
    return *best;
  }

  /// R0 may be 1 at several values, so the search starts from the claimed one where it can.
  double critical_near(Index p, double claimed) const {
    if (admits(system_.model().parameters[p].domain, claimed)) {
      try {
        return find_critical<Use>(system_.with(p, claimed), p);
      } catch (const Error&) {
        // The search from the present value gives the answer or the reason.
      }
    }
    return find_critical<Use>(system_, p);
  }

  System system_;
  Vector usual_;
  std::optional<Vector> disease_free_;
  std::optional<double> r0_;
  std::optional<EndemicStates> endemic_;
  std::optional<TheoremTrials<Use>> theorems_;
  std::vector<Named<double>> indices_;
};

}  // namespace malaria::detail
