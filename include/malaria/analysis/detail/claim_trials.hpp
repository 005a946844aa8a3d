// Tests one claim of a paper at one set of parameter values, and draws such sets.
#pragma once

#include <optional>

#include "malaria/analysis/bifurcation.hpp"
#include "malaria/analysis/endemic.hpp"
#include "malaria/analysis/sensitivity.hpp"
#include "malaria/core/detail/claims.hpp"
#include "malaria/numerics/random.hpp"

namespace malaria::detail {

struct ClaimTrial {
  /// Why the claim says nothing here, as when there is no endemic state. It is empty if it was
  /// tested.
  std::string skipped{};
  /// For a bifurcation these are 1 for backward and 0 for forward.
  double actual = 0;
  double claimed = 0;
  /// A difference up to this is rounding, whatever the size of the two.
  double noise = 0;
  /// What the claim's formula was evaluated at.
  List<double> parameters{};
  Vector state{};
  double r0 = 0;

  /// The numerical results have about ten digits, and a claimed formula may lose some.
  static constexpr double tolerance = 1e-7;

  bool matches(double value) const {
    return std::abs(value - actual) <= tolerance * std::abs(actual) + noise;
  }
  bool fails() const { return skipped.empty() && !matches(claimed); }
  double value_of(const Formula& formula) const {
    return formula({parameters.data(), parameters.data(), 0, state.data(), r0});
  }
};

/// A model at one set of parameter values. It keeps the results that several claims need.
template <class Use = OnUse>
class ClaimSubject {
 public:
  /// `usual` is the disease-free state at the file's values, or empty if there is none.
  ClaimSubject(System system, Vector usual)
      : system_(std::move(system)), usual_(std::move(usual)) {}

  ClaimTrial operator()(const Claim& claim) {
    try {
      return trial(claim);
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

  ClaimTrial trial(const Claim& claim) {
    using Kind = Claim::Kind;
    ClaimTrial result{.parameters = system_.parameters()};
    // A model with imported cases has endemic states, but no disease-free one.
    if (claim.kind != Kind::endemic || usual_.size() > 0) result.state = disease_free();
    if (!claim.is_about_state() || claim.value.reads(Formula::Source::r0)) result.r0 = r0();
    if (claim.kind == Kind::endemic) return endemic_trial(claim, result);
    if (claim.is_about_bifurcation()) {
      result.actual =
          bifurcation_of<Use>(system_, claim.parameter).direction == Direction::backward ? 1 : 0;
      result.claimed = claim.kind == Kind::backward ? 1 : 0;
      return result;
    }
    result.claimed = result.value_of(claim.value);
    if (claim.kind == Kind::disease_free) return with_quantity(claim, result);
    if (claim.is_about_r0())
      result.actual = claim.kind == Kind::r0 ? result.r0 : result.r0 * result.r0;
    if (claim.kind == Kind::critical)
      result.actual = critical_near(claim.parameter, result.claimed);
    if (claim.kind == Kind::index) {
      if (indices_.empty()) indices_ = r0_indices<Use>(system_);
      result.actual = at(indices_, claim.parameter).value;
      result.noise = 1e-10;
    }
    return result;
  }

  static ClaimTrial with_quantity(const Claim& claim, ClaimTrial result) {
    result.actual = result.value_of(claim.quantity);
    if (!std::isfinite(result.actual)) fail(claim.name, " is not finite");
    result.noise = 1e-14 * largest(result.state);
    return result;
  }

  /// Of several endemic states, the claim is taken to mean the one that it fits best.
  ClaimTrial endemic_trial(const Claim& claim, ClaimTrial result) {
    system_.require_autonomous();
    if (!endemic_) endemic_ = find_endemic<Use>(system_);
    if (endemic_->states.empty()) fail("there is no endemic state");
    std::optional<ClaimTrial> best;
    for (const Vector& x : endemic_->states) {
      result.state = x;
      result.claimed = result.value_of(claim.value);
      result = with_quantity(claim, result);
      if (!best || relative_difference(result.actual, result.claimed) <
                       relative_difference(best->actual, best->claimed))
        best = result;
    }
    if (best->fails() && !endemic_->doubts.empty()) fail(endemic_->doubts[0]);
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
  std::vector<Named<double>> indices_;
};

/// Draws parameter values with three digits, so that a counterexample can be typed in again.
class ParameterDraws {
 public:
  ParameterDraws(const System& own, std::uint64_t seed) : own_(own), random_(seed) {}

  /// A file need not say that the p in 1 - p is a probability, so values are drawn again if they
  /// turn a flow negative.
  List<double> next() {
    const Vector few = Vector::Constant(own_.size(), 1e-6);
    const Vector usual = own_.rates(few);
    const Way way = static_cast<Way>(count_++ % 6);
    for (int tries = 0; tries < 200; ++tries) {
      List<double> values = draw(tries < 100 ? way : Way::one);
      const Vector rates = System(own_.recorded_ptr(), values).rates(few);
      const auto turns = [&](Index k) {
        return usual[k] >= 0 && rates[k] < 0 && !own_.arcs()[k].of_auxiliary;
      };
      if (indices_where(rates.size(), turns).empty()) return values;
    }
    return own_.parameters();
  }

 private:
  enum class Way {
    near,   // all of them, by a factor of up to 3
    some,   // half of them, by up to 30
    alike,  // all on one scale, so that a slip in a small term shows
    tied,   // equal values stay equal, as births and deaths may have to
    mixed,  // a quarter of them on that one scale
    one,    // each in turn
  };

  /// Only whole powers of ten are exact, so a small value is divided by one.
  static double with_three_digits(double value) {
    const double decimals = 2 - std::floor(std::log10(std::abs(value)));
    const double power = std::pow(10.0, std::abs(decimals));
    return decimals > 0 ? std::round(value * power) / power : std::round(value / power) * power;
  }

  List<double> draw(Way way) {
    List<double> values = own_.parameters();
    std::map<double, double> drawn_for;
    const Index turn = way == Way::one ? turn_++ % values.size() : -1;
    const double chance = way == Way::some ? 0.5 : (way == Way::mixed ? 0.25 : 1.0);
    for (Index p = 0; p < values.size(); ++p) {
      const double own = values[p];
      if (way == Way::one ? p != turn : random_.uniform() > chance) continue;
      const Domain domain = own_.model().parameters[p].domain;
      const double factor = std::pow(way == Way::near ? 3 : 30, random_.uniform(-1, 1));
      double value =
          (way == Way::alike || way >= Way::mixed || own == 0 ? std::copysign(0.1, own) : own) *
          factor;
      if (domain == probability && value >= 1) value = random_.uniform(0.01, 0.99);
      value = with_three_digits(value);
      if (way == Way::tied) value = drawn_for.try_emplace(own, value).first->second;
      if (admits(domain, value)) values[p] = value;
    }
    return values;
  }

  const System& own_;
  Random random_;
  Index count_ = 0;
  Index turn_ = 0;
};

}  // namespace malaria::detail
