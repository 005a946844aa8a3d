// The equations of a small struct for the Solver. They run the struct's own code, which the
// compiler inlines into the stepper.
#pragma once

#include "malaria/core/detail/native.hpp"
#include "malaria/simulation/detail/quadratures.hpp"
#include "malaria/simulation/detail/stage_algebra.hpp"
#include "malaria/simulation/detail/timeline.hpp"
#include "malaria/simulation/rosenbrock.hpp"

namespace malaria::detail {

/// The state is the compartments followed by the quadrature states.
template <class M, bool Scheduled, bool ByFlow>
class StructEquations {
 public:
  using Number = double;
  static constexpr Index fixed_compartments = compartment_count<M>;
  static constexpr Index fixed_size = fixed_compartments + FixedSums<M, ByFlow>::size;
  using Vector = Eigen::Matrix<double, static_cast<int>(fixed_size), 1>;

  StructEquations(const FlowQuadratures& quadratures) : quadratures_(quadratures) {}

  static constexpr Index compartments() { return fixed_compartments; }
  static constexpr bool is_auxiliary(Index i) {
    return at(compartment_table<M>, i).role == auxiliary;
  }
  static constexpr bool is_large() { return false; }
  /// A struct with a switch on its state runs from its tape.
  static constexpr bool has_switches() { return false; }
  static constexpr bool is_sliding() { return false; }
  static Vector blank() { return Vector::Zero(); }
  static RecordedModelPtr recorded() { return recording_of_struct<M>(); }
  /// The time that a Rosenbrock step takes, in units of an explicit step.
  static constexpr double stiff_cost() { return 12; }
  const FlowQuadratures& quadratures() const { return quadratures_; }
  Index place_of_sum(Index k) const {
    return compartments() + FixedSums<M, ByFlow>::places[quadratures_.targets[k]];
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

  /// Advances x by one Rosenbrock step, and returns the largest diagonal entry of the Jacobian. An
  /// infinite derivative, as of sqrt(x) at 0, is left out; the error estimate then judges the step.
  template <class Change>
  double stiff_step(const Change& f, Vector& x, double t, double step, Vector& error) const {
    double fastest = 0;
    const auto derivatives = [&](const Vector& point, auto& jacobian, double time, Vector& dfdt) {
      jacobian.setZero();
      differentiate<fixed_compartments>(
          point, time, [&](const auto& state, const auto& when) { return change(state, when); },
          [&](Index i, Index j, double derivative) {
            (j < fixed_compartments ? jacobian(i, j) : dfdt[i]) =
                std::abs(derivative) < infinity ? derivative : 0.0;
          });
      for (Index i = 0; i < fixed_compartments; ++i)
        fastest = maximum(fastest, std::abs(jacobian(i, i)));
    };
    Rosenbrock<Vector>().do_step(std::pair{f, derivatives}, x, t, step, error);
    return fastest;
  }

 private:
  template <class U>
  [[gnu::flatten]] Array<U, fixed_size> change(const Array<U, fixed_compartments>& x,
                                               const U& t) const {
    QuadratureBalance<U, M, ByFlow> balance(quadratures_);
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
  const FlowQuadratures& quadratures_;
  const Timeline* timeline_ = nullptr;
};

}  // namespace malaria::detail
