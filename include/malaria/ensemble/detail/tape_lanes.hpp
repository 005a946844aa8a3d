// Explicit Runge–Kutta steps of any model's tape on SIMD lanes, for the StepKernel.
#pragma once

#include "malaria/ensemble/detail/lane_blocks.hpp"
#include "malaria/ensemble/detail/tape_lane_flows.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class TapeLanes : public TapeLaneFlows<Use> {
  using Flows = TapeLaneFlows<Use>;
  using Flows::compiled_;
  using Flows::flows_;
  using Flows::lanes_;
  using Flows::output_rows_;

 public:
  using Flows::dxdt;
  using Flows::n;
  using Flows::size;
  using Flows::x;
  template <class L>
  using Attempt = typename Flows::template Attempt<L>;
  static constexpr bool is_stiff = false;
  static constexpr bool may_interpolate = true;

  LaneBlocks<Use> fast_blocks;

  explicit TapeLanes(const LaneSetup& setup)
      : Flows(setup, setup.has_imports),
        pair_(setup.pair),
        stages_(pair_.last() * size, lanes_),
        is_large_(setup.recorded.is_large()) {
    if (is_large_) fast_blocks.of_lane.resize(static_cast<std::size_t>(lanes_));
    if (!is_large_)
      step_ = compiled_->template machine_step<Use>(pair_, setup.has_imports, setup.simd, lanes_);
    if (!step_) this->body_ = compiled_->template machine_body<Use>(setup.simd, lanes_);
    if (step_) step_inputs_ = LaneTable(step_->layout.inputs(), lanes_);
    // Stage by stage, the new compartments are left among the program's inputs.
    ends_ = LaneTable(step_ ? size : size - n, lanes_);
  }

  bool is_large() const { return is_large_; }

  template <class L>
  [[gnu::flatten]] L stage(const Attempt<L>& /*attempt*/, Index s, Index i, Index first) const {
    return L::load(stage_rows(s)[i * lanes_ + first]);
  }
  template <class L>
  [[gnu::flatten]] L point(const Attempt<L>& /*attempt*/, Index i, Index first) const {
    return L::load(points_[i * lanes_ + first]);
  }
  /// The errors are read before any output is written, so the two share their rows.
  template <class L>
  [[gnu::flatten]] L error(const Attempt<L>& /*attempt*/, Index i, Index first) const {
    return L::load(output_rows_[i][first]);
  }
  template <class L>
  [[gnu::flatten]] L end_derivative(const Attempt<L>& attempt, Index i, Index first) const {
    return stage(attempt, pair_.last(), i, first);
  }
  template <class L>
  [[gnu::flatten]] L end_quadrature(const Attempt<L>& /*attempt*/, Index i, Index first) const {
    return L::load(x[i][first]) + L::load(ends_[step_ ? i : i - n][first]);
  }

  /// Puts the fast blocks into the output rows of the lanes that are `due`. Returns those lanes for
  /// which that failed.
  unsigned amend_outputs(unsigned due, const LaneRow& times) {
    return fast_blocks.write_outputs(due, times, output_rows_[0]);
  }

  template <class L>
  [[gnu::flatten]] void restart() {
    this->template start_flows<L>();
    if (is_large_) fast_blocks.clear_changes(dxdt[0]);
    if (step_ && this->has_imports)
      this->template copy<L>(this->imports[0], n, step_inputs_[step_->layout.import_input(0)]);
    points_ = step_ ? ends_[0] : flows_.memory[0];
  }

  template <class L>
  [[gnu::flatten]] void take_stages(Attempt<L>* attempts, Index count) {
    LaneRow h{};
    for (Index v = 0; v < count; ++v) attempts[v].h.store(h[v * L::width]);
    if (step_) return step_in_machine_code<L>(h);
    LaneRow end{};
    for (Index v = 0; is_large_ && v < count; ++v) attempts[v].end.store(end[v * L::width]);
    const unsigned failed = is_large_ ? fast_blocks.run_step(x[0], this->t, end) : 0;
    step_by_stages<L>(h);
    if (is_large_) fast_blocks.write_errors(failed, output_rows_[0]);
  }

 private:
  template <class L>
  [[gnu::flatten]] void move_to_stage(Index s, const LaneRow& h) {
    const bool has_new_time = !compiled_->timed().empty() && pair_.nodes[s] != pair_.nodes[s - 1];
    if (has_new_time) this->template move_to<L>(pair_.nodes[s], h);
  }

  /// The routine for a whole step is given the inputs that depend on time for all stages at once.
  template <class L>
  [[gnu::flatten]] void step_in_machine_code(const LaneRow& h) {
    const Indices& timed = compiled_->timed();
    for (Index s = 1; s < pair_.stages && !timed.empty(); ++s) {
      move_to_stage<L>(s, h);
      for (Index k = 0; k < timed.size(); ++k)
        this->template copy<L>(flows_.memory[timed[k]], 1,
                               step_inputs_[step_->layout.timed_input(s, k)]);
    }
    this->template copy<L>(h.items.data(), 1, step_inputs_[StepLayout::step_input]);
    this->run(step_->code, {flows_.memory[0], step_inputs_[0], x[0], dxdt[0], ends_[0],
                            output_rows_[0], stages_[0]});
  }

  template <class L>
  [[gnu::flatten]] void step_by_stages(const LaneRow& h) {
    for (Index s = 1; s < pair_.stages; ++s) {
      move_to_stage<L>(s, h);
      combine<L>(pair_.a[s], h, x[0], 0, n, flows_.memory[0]);
      if (is_large_) fast_blocks.write_stage(s, flows_.memory[0]);
      this->template change<L>(stages_[(s - 1) * size]);
      if (is_large_) fast_blocks.clear_changes(stages_[(s - 1) * size]);
    }
    combine<L>(pair_.a[pair_.last()], h, nullptr, n, size, ends_[0]);
    combine<L>(pair_.error, h, nullptr, 0, n, output_rows_[0]);
  }

  [[gnu::flatten]] const double* stage_rows(Index s) const {
    return s == 0 ? dxdt[0] : stages_[(s - 1) * size];
  }

  /// Writes to `to` the rows from `first` to `last` of `base` plus h times the weighted stages.
  /// `base` may be null.
  template <class L>
  [[gnu::flatten]] void combine(const RungeKuttaPair::Combination& weights, const LaneRow& h,
                                const double* base, Index first, Index last, double* to) const {
    const Index lanes = lanes_;
    Index cell = first * lanes;
    const auto in_blocks = [&]<Index Vectors>() {
      for (; cell + Vectors * L::width <= last * lanes;
           cell += Vectors * L::width, to += Vectors * L::width) {
        Array<L, Vectors> sums;
#pragma GCC unroll 4
        for (Index v = 0; v < Vectors; ++v)
          sums[v] = weights.first * L::load(dxdt[0][cell + v * L::width]);
        for (const auto& [stage, weight] : weights) {
          const double* const known = stages_[(stage - 1) * size] + cell;
#pragma GCC unroll 4
          for (Index v = 0; v < Vectors; ++v)
            sums[v] = sums[v] + weight * L::load(known[v * L::width]);
        }
#pragma GCC unroll 4
        for (Index v = 0; v < Vectors; ++v) {
          const Index at = cell + v * L::width;
          const L start = base == nullptr ? L(0.0) : L::load(base[at]);
          (start + L::load(h[at & (lanes - 1)]) * sums[v]).store(to[v * L::width]);
        }
      }
    };
    in_blocks.template operator()<4>();
    in_blocks.template operator()<1>();
  }

  const RungeKuttaPair& pair_;
  std::shared_ptr<const FlowProgram::MachineStep> step_;
  LaneTable step_inputs_;
  LaneTable stages_;  // all but the first, which is dxdt
  LaneTable ends_;    // the new compartments, and what the step adds to each quadrature state
  const double* points_ = nullptr;  // the compartments at the end of the step
  bool is_large_;
};

}  // namespace malaria::detail
