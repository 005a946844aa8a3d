// Tries to refute one of the ten theorems numerically, at one set of parameter values. That tests a
// claim which has no proof, and guards each proof against a slip in the prover.
#pragma once

#include "malaria/analysis/bifurcation.hpp"
#include "malaria/analysis/detail/claim_states.hpp"
#include "malaria/analysis/endemic.hpp"
#include "malaria/analysis/sensitivity.hpp"
#include "malaria/simulation/detail/run.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class TheoremTrials {
 public:
  /// `usual` is the disease-free state.
  TheoremTrials(System system, Vector usual)
      : system_(std::move(system)), usual_(std::move(usual)) {}

  /// What contradicts the theorem, or nothing. Throws Error where the theorem says nothing, or
  /// could not be tested.
  std::string operator()(TheoremKind theorem) {
    switch (theorem) {
      case TheoremKind::positivity:
        return falls_below_zero();
      case TheoremKind::invariant_region:
        return outgrows_region();
      case TheoremKind::dfe_locally_stable:
        return has_wrong_stability();
      case TheoremKind::forward_bifurcation:
        return is_backward();
      case TheoremKind::dfe_globally_stable:
      case TheoremKind::dfe_globally_stable_at_threshold:
      case TheoremKind::no_endemic_below_threshold:
        return below_threshold(theorem);
      case TheoremKind::endemic_unique:
      case TheoremKind::endemic_locally_stable:
      case TheoremKind::endemic_globally_stable:
        break;
    }
    return above_threshold(theorem);
  }

 private:
  static constexpr int states = 100;

  const Description& model() const { return system_.model(); }

  bool is_above_threshold() {
    if (!r0_) r0_ = reproduction_number<Use>(system_);
    if (std::abs(*r0_ - 1) < 1e-4) fail("R0 is too near 1 to tell");
    return *r0_ > 1;
  }
  std::string r0_is() const { return text("R0 is ", format_number(r0_.value_or(1), 6)); }

  const List<Vector>& endemic_states() {
    if (!endemic_) endemic_ = find_endemic<Use>(system_).states;
    return *endemic_;
  }

  std::string falls_below_zero() const {
    StateSampler sampler(system_, usual_);
    for (int k = 0; k < states; ++k) {
      Vector x = sampler.next(0.01, k % 2 == 0 ? 1 : 1000, true);
      const Index i = k / 2 % x.size();
      x[i] = 0;
      if (!model().is_auxiliary(i) && sampler.is_possible(x) &&
          sampler.rises(-Vector::Unit(x.size(), i), x))
        return text(model().name_of(i), " falls below 0 at ", model().show(x));
    }
    return {};
  }

  std::string outgrows_region() const {
    StateSampler sampler(system_, usual_);
    for (int k = 0; k < states; ++k) {
      const Vector x = sampler.next(1, 1, true);
      for (const auto& [members, size, is_conserved] : sampler.populations) {
        const Vector ones = sampler.indicator_of(members);
        if (size > 0 && ones.dot(x) > 0 && sampler.is_possible(x) && sampler.rises(ones, x))
          return text("the total of ", model().names_of(members),
                      " grows beyond its disease-free size at ", model().show(x));
      }
    }
    return {};
  }

  std::string has_wrong_stability() {
    const Verdict wanted = is_above_threshold() ? Verdict::unstable : Verdict::stable;
    const Verdict found = stability_near<Use>(system_, usual_).verdict;
    if (found == Verdict::marginal) fail("an eigenvalue is too near 0 to tell");
    return found == wanted ? ""
                           : text(r0_is(), ", but the disease-free state is ", to_string(found));
  }

  /// It follows a parameter that only new infections read.
  std::string is_backward() const {
    const Vector any = Vector::Constant(system_.size(), 0.01);
    std::string problem = "no parameter changes transmission alone";
    for (Index p = 0; p < system_.parameter_count(); ++p) {
      const Vector changes =
          system_.rate_derivatives_along(any, {{system_.recorded().parameter_node(p), 1.0}});
      const auto is_other = [&](Index k) {
        return changes[k] != 0 && !system_.arcs()[k].infection;
      };
      if (changes.isZero(0) || !indices_where(changes.size(), is_other).empty()) continue;
      try {
        const Bifurcation found = bifurcation_of<Use>(system_, p);
        if (found.direction == Direction::forward) return {};
        return text("the bifurcation at ", model().parameters[p].name, " = ",
                    format_number(found.critical_value, 6),
                    " is backward, so that infection can persist although R0 < 1");
      } catch (const Error& error) {
        problem = error.what();
      }
    }
    throw Error(problem);
  }

  std::string below_threshold(TheoremKind theorem) {
    const bool is_above = is_above_threshold();
    if (!is_above && !endemic_states().empty())
      return text(r0_is(), ", but there is the endemic state ", model().show(endemic_states()[0]));
    if (is_above || theorem == TheoremKind::dfe_globally_stable_at_threshold) {
      if (std::string found = is_backward(); !found.empty()) return found;
    }
    if (is_above) fail(r0_is(), ", and the bifurcation is forward");
    return theorem == TheoremKind::no_endemic_below_threshold ? "" : misses(usual_);
  }

  std::string above_threshold(TheoremKind theorem) {
    if (!is_above_threshold()) fail(r0_is());
    const List<Vector>& all = endemic_states();
    if (all.empty()) fail("no endemic state was found");
    if (theorem != TheoremKind::endemic_locally_stable && all.size() > 1)
      return text(r0_is(), ", and there are ", all.size(), " endemic states");
    for (const Vector& x : theorem == TheoremKind::endemic_unique ? List<Vector>{} : all) {
      if (stability_near<Use>(system_, x).verdict == Verdict::unstable)
        return text(r0_is(), ", but the endemic state ", model().show(x), " is unstable");
    }
    return theorem == TheoremKind::endemic_globally_stable ? misses(all[0]) : "";
  }

  /// Follows a few runs for many times the slowest decay at the target. One that comes to rest at
  /// another stable state is a counterexample.
  std::string misses(const Vector& target) const {
    double slowest = infinity;
    for (const std::complex<double>& value : stability_near<Use>(system_, target).eigenvalues)
      slowest = value.real() < 0 ? minimum(slowest, -value.real()) : slowest;
    StateSampler sampler(system_, usual_);
    for (int k = 0; k < 3 && slowest < infinity; ++k) {
      const Vector start = sampler.next(0.01, 3, false);
      const Vector end = state_after(start, 100 / slowest);
      const auto is_reached = [&](const StateSampler::Population& own) {
        const Vector ones = sampler.indicator_of(own.members);
        return ones.dot((end - target).cwiseAbs()) <=
               1e-3 * ones.dot(target) + 1e-6 * ones.dot(start);
      };
      if (std::all_of(sampler.populations.begin(), sampler.populations.end(), is_reached)) continue;
      if (!is_stable_rest(end)) fail("a run had not come to rest");
      return text("the run from ", model().show(start), " comes to rest at ", model().show(end));
    }
    return {};
  }

  bool is_stable_rest(const Vector& x) const {
    try {
      return stability_near<Use>(system_, x).verdict == Verdict::stable;
    } catch (const Error&) {
      return false;
    }
  }

  Vector state_after(const Vector& start, double time) const {
    const std::array times{0.0, time};
    Matrix ends(start.size(), 2);
    run_scheduled<Use>({.recorded = system_.recorded_ptr(),
                        .native = nullptr,
                        .values = system_.parameters(),
                        .schedule = &no_schedule},
                       {start.data(),
                        times,
                        {.rtol = 1e-6, .max_steps = 20'000},
                        incidence_quadratures(system_.recorded())},
                       {ends.data(), nullptr, start.size(), {}});
    return ends.col(1);
  }

  System system_;
  Vector usual_;
  std::optional<double> r0_;
  std::optional<List<Vector>> endemic_;
};

}  // namespace malaria::detail
