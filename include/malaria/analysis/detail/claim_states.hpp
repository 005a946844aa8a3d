// The random states at which claims about regions, Lyapunov functions and runs are tested.
#pragma once

#include "malaria/analysis/detail/conservation.hpp"
#include "malaria/analysis/lyapunov.hpp"
#include "malaria/core/detail/claims.hpp"

namespace malaria::detail {

class StateSampler {
 public:
  struct Population {
    Indices members;
    /// Its disease-free size. That is 0 where the susceptibles are not among the compartments.
    double size;
    bool is_conserved;
  };

  List<Population> populations;

  /// `usual` is the disease-free state.
  StateSampler(const System& system, const Vector& usual) : system_(system) {
    Vector any(system.size());
    for (double& amount : any) amount = random_.uniform(0.01, 0.1);
    for (const Indices& members : populations_of(system)) {
      if (contains(system.recorded().counters, members[0])) continue;
      const Vector ones = indicator_of(members);
      const Drift drift = drift_along(ones, any);
      populations.push_back({members, ones.dot(usual), drift.is_below(1e-12)});
    }
  }

  Vector indicator_of(const Indices& members) const {
    Vector ones = Vector::Zero(system_.size());
    for (const Index i : members) ones[i] = 1;
    return ones;
  }

  /// The rate of change at x of a function with this gradient, and the size of its terms.
  Drift drift_along(const Vector& gradient, const Vector& x) const {
    const Vector rates = system_.rates(x);
    Drift drift;
    drift.net.add(gradient.dot(system_.net(rates)));
    drift.gross = gradient.cwiseAbs().dot(system_.gross(rates));
    return drift;
  }

  /// Whether such a function rises by more than rounding could explain.
  bool rises(const Vector& gradient, const Vector& x) const {
    const Drift drift = drift_along(gradient, x);
    return drift.net.value() > 1e-9 * drift.gross;
  }

  /// A state in which each population has from `least` to `most` times its disease-free size, and
  /// often exactly `most`. With `seeks_edges`, many compartments are empty or nearly so.
  Vector next(double least, double most, bool seeks_edges) {
    const double edge_chance = seeks_edges ? random_.uniform() : 0.0;
    Vector x = Vector::Zero(system_.size());
    for (const auto& [members, size, is_conserved] : populations) {
      for (const Index i : members) x[i] = edge_seeking_fraction(random_, edge_chance);
      const double total = indicator_of(members).dot(x);
      const double factor =
          random_.uniform() < 0.5 ? most : least * std::pow(most / least, random_.uniform());
      const double wanted =
          size > 0 ? size * (is_conserved ? 1 : factor) : std::pow(10, random_.uniform(-3, 3));
      for (const Index i : members) x[i] = total > 0 ? x[i] * wanted / total : 0;
    }
    for (int tries = 0; tries < 60 && !is_possible(x); ++tries) shrink_proportions(x);
    return x;
  }

  /// Whether no new infection is negative, as it is above 1 in a model in proportions, and no
  /// conserved total is passed.
  bool is_possible(const Vector& x) const {
    const Vector rates = system_.rates(x);
    const auto is_negative = [&](Index k) { return system_.arcs()[k].infection && rates[k] < 0; };
    const auto is_passed = [&](const Population& own) {
      return own.is_conserved && indicator_of(own.members).dot(x) > own.size * (1 + 1e-9);
    };
    return rates.allFinite() && indices_where(rates.size(), is_negative).empty() &&
           std::none_of(populations.begin(), populations.end(), is_passed);
  }

  bool flips_heads() { return random_.uniform() < 0.5; }

 private:
  /// A compartment that takes its own infection below 0 is made smaller.
  void shrink_proportions(Vector& x) {
    const Vector rates = system_.rates(x);
    for (const Population& own : populations) {
      const auto is_full = [&](Index k) {
        return system_.arcs()[k].infection && rates[k] < 0 &&
               contains(own.members, system_.arcs()[k].to);
      };
      const double factor = indices_where(rates.size(), is_full).empty() || own.size > 0
                                ? 1
                                : random_.uniform(0.2, 0.9);
      for (const Index i : own.members) x[i] *= factor;
    }
  }

  const System& system_;
  Random random_{1};
};

/// Tests the `invariant` and `lyapunov` claims at one set of parameter values. All `invariant`
/// claims together give the region.
class RegionTrials {
 public:
  RegionTrials(const System& system, const Vector& usual, double r0)
      : system_(system), sampler_(system, usual), r0_(r0) {
    for (const Claim& claim : system.model().claims->all) {
      if (claim.kind == Claim::Kind::invariant) bounds_.push_back(&claim);
    }
  }

  /// What is wrong with the claim, or nothing. Throws Error if no state could be tested.
  std::string operator()(const Claim& claim) {
    constexpr int states = 200;
    const bool is_bound = claim.kind == Claim::Kind::invariant;
    bool is_tested = false;
    for (int k = 0; k < states; ++k) {
      const std::optional<Vector> x = state_in_region(is_bound ? &claim : nullptr);
      if (!x) continue;
      const Vector gradient = gradient_of(claim.quantity, *x) - gradient_of(claim.value, *x);
      is_tested = is_tested || gradient.allFinite();
      if (sampler_.rises(gradient, *x))
        return text(is_bound ? "a run leaves the region at " : "it rises at ",
                    system_.model().show(*x));
    }
    if (!is_tested)
      fail("no state was found ", is_bound ? "on that edge of" : "inside", " the region");
    return {};
  }

 private:
  FormulaInputs inputs_at(const Vector& x) const {
    return {system_.parameters().data(), system_.parameters().data(), 0, x.data(), r0_};
  }

  Vector gradient_of(const Formula& formula, const Vector& x) const {
    const List<double> plain = formula.all_values(inputs_at(x));
    Vector gradient = Vector::Zero(x.size());
    for (const Formula::Input& input : formula.inputs) {
      if (input.source != Formula::Source::compartment) continue;
      List<Tangent> values(plain.begin(), plain.end());
      values[input.node].tangent[0] = 1;
      replay(formula.tape, values);
      gradient[input.index] += values.back().tangent[0];
    }
    return gradient;
  }

  /// How far a state is beyond a bound, relative to the size of its two sides.
  double excess(const Claim& bound, const Vector& x) const {
    const double left = bound.quantity(inputs_at(x));
    const double right = bound.value(inputs_at(x));
    return left == right ? 0 : (left - right) / (std::abs(left) + std::abs(right));
  }

  /// Scales the compartments on one side of a bound until it is met, by the secant method.
  void move_to_edge(const Claim& bound, Vector& x) const {
    const Formula& side =
        bound.quantity.reads(Formula::Source::compartment) ? bound.quantity : bound.value;
    const auto scaled = [&](double factor) {
      Vector y = x;
      for (Index i = 0; i < x.size(); ++i)
        y[i] *= side.reads(Formula::Source::compartment, i) ? factor : 1;
      return y;
    };
    const auto gap = [&](double factor) {
      const Vector y = scaled(factor);
      return bound.quantity(inputs_at(y)) - bound.value(inputs_at(y));
    };
    double last = 0.5;
    double now = 1;
    for (int steps = 0; steps < 30 && std::abs(excess(bound, scaled(now))) > on_edge; ++steps) {
      const double next = now - gap(now) * (now - last) / (gap(now) - gap(last));
      if (!std::isfinite(next)) return;
      last = std::exchange(now, maximum(next, 0.0));
    }
    x = scaled(now);
  }

  /// Without claimed bounds, no population is above its disease-free size.
  std::optional<Vector> state_in_region(const Claim* edge) {
    Vector x = sampler_.next(0.01, bounds_.empty() || sampler_.flips_heads() ? 1 : 10, true);
    for (const Claim* bound : bounds_) {
      if (bound != edge && excess(*bound, x) > 0) move_to_edge(*bound, x);
    }
    if (edge != nullptr) move_to_edge(*edge, x);
    const auto is_met = [&](const Claim* bound) {
      return excess(*bound, x) <= on_edge && (bound != edge || excess(*bound, x) >= -on_edge);
    };
    return std::all_of(bounds_.begin(), bounds_.end(), is_met) && sampler_.is_possible(x)
               ? std::optional(x)
               : std::nullopt;
  }

  static constexpr double on_edge = 1e-14;

  const System& system_;
  StateSampler sampler_;
  double r0_;
  List<const Claim*> bounds_;
};

}  // namespace malaria::detail
