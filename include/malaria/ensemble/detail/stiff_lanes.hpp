// Rosenbrock steps on SIMD lanes, for the StepKernel.
#pragma once

#include "malaria/ensemble/detail/stiff_plan.hpp"
#include "malaria/ensemble/detail/tape_lane_flows.hpp"

namespace malaria::detail {

/// The Rosenbrock step is straight-line code with a dense matrix, so this is only for models that
/// are not large.
template <class Use = OnUse>
class StiffLanes : public TapeLaneFlows<Use> {
 public:
  static constexpr bool is_stiff = true;
  static constexpr bool may_interpolate = false;
  template <class L>
  using Attempt = typename TapeLaneFlows<Use>::template Attempt<L>;

  explicit StiffLanes(const LaneSetup& setup)
      : StiffLanes(setup, {setup.recorded, setup.form, setup.quadratures, setup.has_imports}) {}

  static constexpr bool is_large() { return false; }

  template <class L>
  [[gnu::flatten]] L point(const Attempt<L>& /*attempt*/, Index i, Index first) const {
    return result<L>(0, i, first);
  }
  template <class L>
  [[gnu::flatten]] L error(const Attempt<L>& /*attempt*/, Index i, Index first) const {
    return result<L>(1, i, first);
  }
  template <class L>
  [[gnu::flatten]] L end_derivative(const Attempt<L>& /*attempt*/, Index i, Index first) const {
    return result<L>(2, i, first);
  }
  template <class L>
  [[gnu::flatten]] L end_quadrature(const Attempt<L>& attempt, Index i, Index first) const {
    return point(attempt, i, first);
  }

  template <class L>
  [[gnu::flatten]] void restart() {
    this->template start_flows<L>();
    give<L>(this->imports[0], this->size, at_.imports);
    give<L>(this->parameter(0), at_.pieces - at_.parameters, at_.parameters);
    Index row = at_.pieces;
    for (Index e = 0; e < this->pieces.size(); ++e) {
      const Index p = (*this->effects)[e].parameter;
      give<L>(this->unforced[p], 1, at_.parameters + p);
      for (const LaneRow* part : this->pieces[e].parts()) give<L>(part->items.data(), 1, row++);
    }
    step_.execute(step_.program->setup);
  }

  template <class L>
  [[gnu::flatten]] void take_stages(Attempt<L>* attempts, Index count) {
    give<L>(this->x[0], this->size, 0);
    give<L>(this->t.items.data(), 1, at_.time);
    for (Index v = 0; v < count; ++v) attempts[v].h.store(step_.memory[at_.step][v * L::width]);
    step_.execute(step_.program->body);
  }

 private:
  StiffLanes(const LaneSetup& setup, StiffPlan<Use> plan)
      : TapeLaneFlows<Use>(setup, true),
        at_(plan.inputs),
        step_(std::make_shared<const Program>(plan.program()), this->x.lanes(), setup.simd) {}

  template <class L>
  [[gnu::flatten]] void give(const double* from, Index rows, Index input) {
    this->template copy<L>(from, rows, step_.memory[input]);
  }
  template <class L>
  [[gnu::flatten]] L result(Index part, Index i, Index first) const {
    return L::load(step_.memory[step_.program->output(part * this->size + i)][first]);
  }

  StiffInputs at_;
  LaneProgram<Use> step_;
};

}  // namespace malaria::detail
