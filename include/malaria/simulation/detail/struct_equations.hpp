// A small struct's equations, in its own code, for the Solver.
#pragma once

#include "malaria/core/detail/native.hpp"
#include "malaria/simulation/detail/stage_algebra.hpp"
#include "malaria/simulation/detail/tally.hpp"
#include "malaria/simulation/detail/timeline.hpp"
#include "malaria/simulation/rosenbrock.hpp"

namespace malaria::detail {

/// The state is the compartments followed by the tally's sums.
template <class M, bool Scheduled, bool ByFlow>
class StructEquations {
 public:
  using Number = double;
  static constexpr Index fixed_compartments = compartment_count<M>;
  static constexpr Index fixed_size = fixed_compartments + FixedSums<M, ByFlow>::size;
  using Vector = Eigen::Matrix<double, static_cast<int>(fixed_size), 1>;

  StructEquations(const Tally& tally) : tally_(tally) {}

  static constexpr Index compartments() { return fixed_compartments; }
  static constexpr bool is_level(Index i) { return at(M::compartments, i).role == auxiliary; }
  static constexpr bool is_large() { return false; }
  /// A struct with a switch on its state runs from its tape.
  static constexpr bool has_switches() { return false; }
  static constexpr bool is_sliding() { return false; }
  static Vector blank() { return Vector::Zero(); }
  static SharedTrace trace() { return trace_struct<M>(); }
  /// A Rosenbrock step costs about this many explicit ones.
  static constexpr double stiff_cost() { return 12; }
  const Tally& tally() const { return tally_; }
  Index place_of_sum(Index k) const {
    return compartments() + FixedSums<M, ByFlow>::places[tally_.targets[k]];
  }

  void enter(const Timeline& timeline) {
    timeline_ = &timeline;
    model_ = build_model<M, double>([&](Index i) { return timeline.phase.parameters[i]; });
  }

  [[gnu::flatten]] void operator()(const Vector& x, Vector& dxdt, double t) const {
    Array<double, fixed_compartments> state;
#pragma GCC unroll 64
    for (Index i = 0; i < fixed_compartments; ++i) state[i] = x[i];
    store_whole(change(state, t), dxdt);
  }

  /// Advances x, and returns the largest diagonal entry of the Jacobian. An infinite slope, as of
  /// sqrt(x) at 0, is left out; the error estimate judges the step.
  template <class Change>
  double stiff_step(const Change& f, Vector& x, double t, double step, Vector& error) const {
    double fastest = 0;
    const auto slopes = [&](const Vector& point, auto& jacobian, double time, Vector& dfdt) {
      jacobian.setZero();
      differentiate<fixed_compartments>(
          point, time, [&](const auto& state, const auto& when) { return change(state, when); },
          [&](Index i, Index j, double slope) {
            (j < fixed_compartments ? jacobian(i, j) : dfdt[i]) =
                std::abs(slope) < infinity ? slope : 0.0;
          });
      for (Index i = 0; i < fixed_compartments; ++i)
        fastest = maximum(fastest, std::abs(jacobian(i, i)));
    };
    Rosenbrock<Vector>().do_step(std::pair{f, slopes}, x, t, step, error);
    return fastest;
  }

 private:
  template <class U>
  [[gnu::flatten]] Array<U, fixed_size> change(const Array<U, fixed_compartments>& x,
                                               const U& t) const {
    TalliedBalance<U, M, ByFlow> balance(tally_);
    if constexpr (!Scheduled && std::is_same_v<U, double>) {
      record_flows(model_, x, t, balance);
    } else {
      Rebound<M, U> now = rebuild<U>(model_);
      const Schedule& schedule = *timeline_->schedule;
      if constexpr (Scheduled) {
        apply_effects(schedule.effects, items_from(timeline_->phase.pieces.data()), t,
                      [&](Index p) -> U& { return parameter_at(now, p); });
      }
      record_flows(now, x, t, balance);
      if (!Scheduled || schedule.import_rates.empty()) return balance.change;
#pragma GCC unroll 64
      for (Index i = 0; i < fixed_compartments; ++i)
        balance.change[i] += timeline_->phase.imports[i];
    }
    return balance.change;
  }

  M model_{};
  const Tally& tally_;
  const Timeline* timeline_ = nullptr;
};

}  // namespace malaria::detail
