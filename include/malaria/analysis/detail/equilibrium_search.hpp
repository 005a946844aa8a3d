// Newton's method and pseudo-transient continuation for one equilibrium. Every test is relative to
// a compartment's own size or flows, so no unit of population or time is special.
#pragma once

#include <optional>

#include "malaria/analysis/detail/invariant_set.hpp"
#include "malaria/numerics/newton.hpp"

namespace malaria::detail {

inline double relative_difference(const Vector& a, const Vector& b) {
  double worst = 0;
  for (Index i = 0; i < a.size(); ++i) worst = maximum(worst, relative_difference(a[i], b[i]));
  return worst;
}

/// How far compartment i of `other` is from x, where `scale` is that of a Linearization at x.
inline double relative_step(const Vector& x, const Vector& scale, const Vector& other, Index i) {
  const double size = maximum(scale[i], std::abs(other[i]));
  return size < negligible_amount ? 0.0 : std::abs(other[i] - x[i]) / size;
}

inline double relative_step(const Vector& x, const Vector& scale, const Vector& other) {
  double worst = 0;
  for (Index i = 0; i < x.size(); ++i) worst = maximum(worst, relative_step(x, scale, other, i));
  return worst;
}

inline bool is_among(const System& system, const List<Vector>& states, const Vector& x) {
  if (states.empty()) return false;
  const Vector scale = system.linearize(x).scale;
  return std::any_of(states.begin(), states.end(), [&](const Vector& known) {
    return relative_step(x, scale, known) < same_state;
  });
}

struct Settled {
  Vector state;  // the last state reached, if not converged
  bool converged = false;
};

class EquilibriumSearch {
 public:
  EquilibriumSearch(const System& system, const InvariantSet& invariant_set)
      : system_(system), invariant_set_(invariant_set), solver_(system) {}

  /// The equilibrium that Newton's method reaches from x, to rounding error, if it converges.
  std::optional<Vector> newton(Vector x, int most_steps = 120) {
    const Vector start = x;
    const bool converged = newton_converges(most_steps, [&] {
      const Linearization at = system_.linearize(x);
      const double imbalance = at.imbalance(invariant_set_.free);
      if (imbalance == infinity) return std::nan("");
      Vector next = implicit_step(at, x, 0);
      if (!is_finite(next))
        return imbalance == 0 && x == invariant_set_.anchor ? 0.0 : std::nan("");
      for (const Index i : invariant_set_.free) {
        if (!is_count(i)) continue;
        // A value below zero is either rounding error in an empty compartment, or a step that was
        // too long.
        if (next[i] < 0) next[i] = x[i] < nearly_empty * start[i] ? 0.0 : 0.01 * x[i];
        if (next[i] < x[i] && next[i] < double_root_at_zero * start[i]) next[i] = 0;
      }
      const double step = relative_step(x, at.scale, next);
      x = std::move(next);
      // A short step proves nothing while the flows are out of balance.
      if (imbalance < (step < converged_step ? balanced_change : rounded_change)) return step;
      return step == 0 ? std::nan("") : maximum(step, stalled_step);
    });
    return converged ? std::optional(x) : std::nullopt;
  }

  /// The reciprocal of the first step, which is short beside the fastest change.
  double first_shift(const Linearization& at) const {
    double shift = 0;
    for (const Index i : invariant_set_.free) {
      shift = maximum(shift, 4 * at.turnover[i]);
      if (at.scale[i] > 0) shift = maximum(shift, std::abs(at.change[i]) / at.scale[i]);
    }
    return shift > 0 && shift < infinity ? shift : 1;
  }

  /// Whether a step keeps counts nonnegative without a leap, and its relative length. Compartments
  /// that are dying out do not count toward the length.
  std::pair<bool, double> judge_step(const Vector& x, const Vector& next, const Linearization& at,
                                     const Vector& peak) const {
    bool sound = is_finite(next);
    double step = 0;
    for (const Index i : invariant_set_.free) {
      const bool gradual = next[i] <= 30 * x[i] || x[i] <= rounding_left * peak[i];
      sound = sound && (!is_count(i) || (next[i] >= 0 && gradual));
      const bool fading =
          std::abs(next[i]) <= at.scale[i] && at.scale[i] < faded_fraction * peak[i];
      if (!fading) step = maximum(step, relative_step(x, at.scale, next, i));
    }
    return {sound, step};
  }

  /// Pseudo-transient continuation (Kelley and Keyes 1998): follows the dynamics from x with ever
  /// longer implicit Euler steps, and finishes with Newton's method.
  Settled settle(Vector x) {
    Linearization at = system_.linearize(x);
    double shift = first_shift(at);
    Vector peak = at.scale;
    double previous = 0;
    for (int iteration = 0; iteration < 1000; ++iteration) {
      const Vector next = implicit_step(at, x, shift);
      const auto [sound, step] = judge_step(x, next, at, peak);
      Linearization there = sound ? system_.linearize(next) : Linearization{};
      if (!sound || !is_finite(there.change)) {
        shift *= 4;
        if (shift == infinity) break;
        continue;
      }
      x = next;
      at = std::move(there);
      for (Index i = 0; i < x.size(); ++i) peak[i] = maximum(peak[i], at.scale[i]);
      shift /= system_.is_large() && step < 0.2 ? 4 : 2;
      if (step < nearly_settled && step <= previous) {
        const std::optional<Vector> root = newton(x);
        if (root && continues_to(x, at.scale, peak, *root)) return {*root, true};
      }
      previous = step;
      if (!(largest(x) < unbounded_amount && shift > negligible_amount)) break;
    }
    return {x, false};
  }

 private:
  /// The fraction of a compartment that rounding leaves after a step which takes all of it.
  static constexpr double rounding_left = 1e-12;
  /// A compartment below this fraction of its start that overshoots zero is taken to be empty.
  static constexpr double nearly_empty = 1e-8;
  /// Newton's method converges only linearly to a double root at 0, so a compartment below this
  /// fraction of its start is set to 0.
  static constexpr double double_root_at_zero = 1e-25;
  /// Steps this short are near enough to try Newton's method.
  static constexpr double nearly_settled = 1e-3;

  bool is_count(Index i) const { return !system_.model().is_auxiliary(i); }

  /// One implicit Euler step of length 1 / shift; with shift 0, one Newton step.
  Vector implicit_step(const Linearization& at, const Vector& x, double shift) {
    const Vector shortfall = invariant_set_.anchor - x;
    solver_.factor(at.jacobian, invariant_set_, at.scale,
                   pushed_by(invariant_set_, at.change, shortfall), shift);
    Vector next = solver_.solve(at.change, shortfall);
    for (Index i = 0; i < x.size(); ++i) {
      next[i] += x[i];
      // Rounding residue is cleared. If it was a true value, the next step brings it back.
      // An emptied member of a conserved total gets residue from its part of the shortfall.
      const bool is_emptied = x[i] == 0 && at.change[i] == 0;
      if (std::abs(next[i]) <=
          rounding_left * std::abs(is_emptied ? shortfall[i] : x[i]) + underflow)
        next[i] = 0;
      if (next[i] < 0 && next[i] > -negligible_amount) next[i] = 0;
    }
    return next;
  }

  /// Whether Newton's `root` is where the path through x is heading, and not some distant
  /// equilibrium.
  static bool continues_to(const Vector& x, const Vector& scale, const Vector& peak,
                           const Vector& root) {
    for (Index i = 0; i < x.size(); ++i) {
      const bool faded = scale[i] <= faded_fraction * peak[i] &&
                         std::abs(root[i]) <= maximum(scale[i], rounding_left * peak[i]);
      if (!faded && relative_step(x, scale, root, i) > 0.05) return false;
    }
    return true;
  }

  const System& system_;
  const InvariantSet& invariant_set_;
  InvariantSetSolver solver_;
};

/// The last check on an equilibrium, from the flows and the totals alone.
inline void require_equilibrium(const System& system, const InvariantSet& invariant_set,
                                const Vector& x) {
  const Description& model = system.model();
  const Linearization at = system.linearize(x);
  for (Index i = 0; i < x.size(); ++i) {
    if (at.imbalance(i) < balanced_change && (x[i] >= 0 || model.is_auxiliary(i))) continue;
    model.fail("the search ended on ", model.show(x),
               ", which is no equilibrium: ", model.name_of(i), " changes at rate ", at.change[i]);
  }
  for (const Terms& law : invariant_set.laws) {
    const double size = gross_dot(law, x) + gross_dot(law, invariant_set.anchor);
    if (std::abs(dot(law, x) - dot(law, invariant_set.anchor)) <= kept_total * size) continue;
    model.fail("the search lost the conserved total that ", model.name_of(law[0].index),
               " is part of: it is ", dot(law, x), " for ", dot(law, invariant_set.anchor),
               " in the guess");
  }
}

}  // namespace malaria::detail
