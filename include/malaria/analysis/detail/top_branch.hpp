// Finds the most infected stable state quickly, given the state of a similar model under very
// strong transmission. It follows that branch down to the model's own strength.
//
// Coming from above, it stays on the upper of two branches, and so finds what the full search would
// choose. Near a fold or near R0 = 1, or if the state is not stable, it gives nothing.
#pragma once

#include "malaria/analysis/detail/eigenvalues.hpp"
#include "malaria/analysis/detail/endemic_search.hpp"

namespace malaria::detail {

/// The R0 to which transmission is raised for the top of the branch.
inline constexpr double top_r0 = 30;

/// The state that the dynamics settle on at that strength, if the model has one kind of endemic
/// state.
inline std::optional<Vector> top_state(const System& system) {
  const EndemicStart from(system);
  if (!(from.r0.value_or(0) > 0) || !EndemicSearch(system).has_one_support()) return std::nullopt;
  const Indices support = from.closure(system.model().infected);
  const System strong =
      with_totals_kept(system).with(transmission_scale, maximum(top_r0 / *from.r0, 3));
  const InvariantSet invariant_set = from.invariant_set_on(support);
  const Settled end =
      EquilibriumSearch(strong, invariant_set).settle(from.lightly_infected(support));
  return end.converged && !is_disease_free(system.model(), end.state) ? std::optional(end.state)
                                                                      : std::nullopt;
}

template <class Use = OnUse>
class TopBranch {
 public:
  /// The state on the branch at which the search stands; nothing once it has lost the branch.
  std::optional<Vector> state;

  /// `similar` is the top_state of a similar model. Throws Error if this one has no R0.
  TopBranch(const System& system, const Vector& similar)
      : system_(with_totals_kept(system)),
        invasion_(system),
        face_(system, similar),
        r0_now_(maximum(top_r0, 3 * invasion_.r0)) {
    if (invasion_.r0 > 0) state = face_.solve(at(r0_now_), similar);
  }

  /// The endemic state, or the disease-free one if there is none.
  std::optional<Vector> find() {
    const double r0 = invasion_.r0;
    if (r0 > 1 + clearance) {
      follow(r0, 1);
    } else if (is_forward()) {
      return r0 < 1 - clearance ? std::optional(invasion_.state) : std::nullopt;
    } else {
      follow(r0, 0);
    }
    return state && stability_at<Use>(system_, *state).verdict == Verdict::stable ? state
                                                                                  : std::nullopt;
  }

  /// Follows the branch to just above R0 = 1, and says whether it ends there. Infection is then in
  /// proportion to R0 - 1.
  bool is_forward() {
    follow(1 + 2 * clearance, 1);
    if (!state) return false;
    const double before = infected_total(system_.model(), *state);
    follow(1 + clearance, 1);
    return state && infected_total(system_.model(), *state) < 0.57 * before;
  }

 private:
  /// Within this of R0 = 1 the full search decides.
  static constexpr double clearance = 0.02;

  System at(double r0) const { return system_.with(transmission_scale, r0 / invasion_.r0); }

  /// Natural continuation to the strength that gives `target`, in the logarithm of R0 - offset.
  /// With an offset of 1, a forward branch is nearly a straight line in logarithms.
  void follow(double target, double offset) {
    constexpr double shortest_step = 0.01;
    constexpr double largest_surprise = 0.5;
    if (offset != offset_) slope_.resize(0);
    offset_ = offset;
    double step = slope_.size() == 0 ? 0.15 : 1.5;
    while (state && r0_now_ > target) {
      const double next_r0 = maximum(target, offset + (r0_now_ - offset) * std::exp(-step));
      const double taken = std::log((r0_now_ - offset) / (next_r0 - offset));
      const Vector here = face_.logarithms(*state);
      const Vector guess = slope_.size() == 0 ? here : Vector(here + taken * slope_);
      const std::optional<Vector> root = face_.solve(at(next_r0), face_.state(guess));
      if (root && largest(face_.logarithms(*root) - guess) < largest_surprise) {
        step = slope_.size() == 0 ? 10 * step : 1.5 * step;
        slope_ = (face_.logarithms(*root) - here) / taken;
        state = root;
        r0_now_ = next_r0;
      } else {
        step = taken / 2;
        if (step < shortest_step) state.reset();
      }
    }
  }

  System system_;
  Invasion invasion_;
  Face face_;
  double r0_now_;
  double offset_ = 1;
  Vector slope_;  // of the last step; empty before the first
};

}  // namespace malaria::detail
