// Runs any model's bytecode or machine code on SIMD lanes, for the StepKernel.
#pragma once

#include "malaria/ensemble/detail/lane_state.hpp"
#include "malaria/simulation/detail/fast_block.hpp"
#include "malaria/simulation/detail/flow_program.hpp"
#include "malaria/tape/lane_program.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class TapeLanes : public LaneState<LaneTable, LaneTable> {
 public:
  static constexpr bool is_stiff = false;
  static constexpr bool may_interpolate = true;
  Index n;
  Index size;

  template <class L>
  struct Attempt {
    L h;
    L end;
  };

  /// Without `takes_steps` it only computes dxdt, for a class that takes steps of another kind.
  explicit TapeLanes(const LaneSetup& setup, bool takes_steps = true)
      : n(setup.recorded.model->size()),
        size(n + setup.quadratures.size()),
        recorded_(setup.recorded),
        pair_(setup.pair),
        lanes_(setup.members > 2 * few_lanes && !recorded_.is_large() ? max_lanes : few_lanes),
        compiled_(FlowProgram::of(recorded_, setup.form, setup.quadratures)),
        flows_({compiled_, &compiled_->program}, lanes_, setup.simd),
        output_rows_(size, lanes_),
        stages_(takes_steps ? pair_.last() * size : 0, lanes_) {
    x = dxdt = output_rows_;
    imports = LaneTable(setup.has_imports || !takes_steps ? size : 0, lanes_);
    unforced = LaneTable(recorded_.model->parameters.size(), lanes_);
    for (const CompartmentInfo& c : recorded_.model->compartments)
      is_auxiliary_.push_back(c.role == auxiliary ? 1 : 0);
    if (!takes_steps) return;
    if (is_large_) fast_blocks.resize(static_cast<std::size_t>(lanes_));
    if (!is_large_)
      step_ = compiled_->machine_step<Use>(pair_, setup.has_imports, setup.simd, lanes_);
    if (!step_) body_ = compiled_->machine_body<Use>(setup.simd, lanes_);
    if (step_) step_inputs_ = LaneTable(step_->layout.inputs(), lanes_);
    // Stage by stage, the new compartments are left among the program's inputs.
    ends_ = LaneTable(step_ ? size : size - n, lanes_);
  }

  static constexpr Index most_vectors(Index width) { return max_lanes / width; }
  Index vectors(Index width) const { return lanes_ / width; }
  bool is_auxiliary(Index i) const { return is_auxiliary_[i] != 0; }
  bool is_large() const { return is_large_; }
  Index place_of_sum(Index k) const { return n + k; }
  double* parameter(Index p) { return flows_.memory[n + p]; }
  using OutputRows = LaneTable&;
  LaneTable& output_rows() { return output_rows_; }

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

  using Block = FastBlock<Later<Use, double>>;
  /// For a large model, each lane's fast block or null. Its rates of change are kept at 0 here, so
  /// the kernel's own arithmetic leaves it alone.
  List<std::unique_ptr<Block>> fast_blocks;

  /// Puts the fast blocks into the output rows of the lanes that are `due`. Returns those lanes for
  /// which that failed.
  [[gnu::noinline]] unsigned amend_outputs(unsigned due, const LaneRow& times) {
    unsigned failed = 0;
    each_block([&](Block& block, Index lane) {
      if ((due >> lane & 1U) != 0 && !block.write_at(times[lane], output_rows_[0] + lane))
        failed |= 1U << lane;
    });
    return failed;
  }

  template <class L>
  [[gnu::flatten]] void restart() {
    flows_.execute(compiled_->program.setup);
    copy<L>(x[0], n, flows_.memory[0]);
    move_to<L>(0, t);
    change<L>(dxdt[0]);
    if (step_ && has_imports) copy<L>(imports[0], n, step_inputs_[step_->layout.import_input(0)]);
    points_ = step_ ? ends_[0] : flows_.memory[0];
  }

  template <class L>
  [[gnu::flatten]] void take_stages(Attempt<L>* attempts, Index count) {
    LaneRow h{};
    for (Index v = 0; v < count; ++v) attempts[v].h.store(h[v * L::width]);
    const unsigned failed = fast_blocks.empty() ? 0 : run_blocks<L>(attempts, count);
    const Indices& timed = compiled_->timed();
    for (Index s = 1; s < pair_.stages && !(step_ && timed.empty()); ++s) {
      if (!timed.empty() && pair_.nodes[s] != pair_.nodes[s - 1]) move_to<L>(pair_.nodes[s], h);
      if (step_) {
        for (Index k = 0; k < timed.size(); ++k)
          copy<L>(flows_.memory[timed[k]], 1, step_inputs_[step_->layout.timed_input(s, k)]);
      } else {
        combine<L>(pair_.a[s], h, x[0], 0, n, flows_.memory[0]);
        each_block(
            [&](Block& block, Index lane) { block.write_stage(s, flows_.memory[0] + lane); });
        change<L>(stages_[(s - 1) * size]);
      }
    }
    if (step_) {
      copy<L>(h.items.data(), 1, step_inputs_[StepLayout::step_input]);
      run(step_->code, {flows_.memory[0], step_inputs_[0], x[0], dxdt[0], ends_[0], output_rows_[0],
                        stages_[0]});
    } else {
      combine<L>(pair_.a[pair_.last()], h, nullptr, n, size, ends_[0]);
      combine<L>(pair_.error, h, nullptr, 0, n, output_rows_[0]);
      // A lane whose block has failed gets no further, and so comes to run alone.
      each_block([&](Block& block, Index lane) {
        block.write_errors(output_rows_[0] + lane);
        if ((failed >> lane & 1U) != 0) output_rows_[0][lane] = infinity;
      });
    }
  }

 protected:
  template <class L>
  [[gnu::flatten]] void copy(const double* from, Index rows, double* to) const {
    for (Index cell = 0, end = rows * lanes_; cell < end; cell += L::width)
      L::load(from[cell]).store(to[cell]);
  }

 private:
  [[gnu::flatten]] const double* stage_rows(Index s) const {
    return s == 0 ? dxdt[0] : stages_[(s - 1) * size];
  }

  /// Sets the time to t + node h, and the parameters that effects act on.
  template <class L>
  [[gnu::flatten]] void move_to(double node, const LaneRow& h) {
    for (Index first = 0; first < lanes_; first += L::width) {
      const L time = L::load(t[first]) + node * L::load(h[first]);
      time.store(flows_.memory[recorded_.time_node()][first]);
      force(*this, time, first);
    }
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

  [[gnu::noinline]] void run(const MachineCode& code,
                             const std::array<double*, Routine::most_arrays>& arrays) {
    code.run(arrays, [this](const Bytecode& functions) { flows_.execute(functions); });
  }

  template <class L>
  [[gnu::flatten]] void change(double* found) {
    body_ ? run(*body_, {flows_.memory[0], found}) : flows_.execute(compiled_->program.body, found);
    for (Index cell = 0; has_imports && cell < n * lanes_; cell += L::width)
      (L::load(found[cell]) + L::load(imports[0][cell])).store(found[cell]);
    each_block([&](Block& block, Index lane) {
      for (const Index i : block.members()) found[i * lanes_ + lane] = 0;
    });
  }

  template <class Visit>
  [[gnu::noinline]] void each_block(const Visit& visit) {
    for (Index lane = 0; lane < fast_blocks.size(); ++lane) {
      if (fast_blocks[lane]) visit(*fast_blocks[lane], lane);
    }
  }

  /// Runs the fast blocks through the step, and returns the lanes in which that failed.
  template <class L>
  [[gnu::flatten]] unsigned run_blocks(const Attempt<L>* attempts, Index count) {
    LaneRow end{};
    for (Index v = 0; v < count; ++v) attempts[v].end.store(end[v * L::width]);
    unsigned failed = 0;
    each_block([&](Block& block, Index lane) {
      if (!block.run_step(x[0] + lane, t[lane], end[lane])) failed |= 1U << lane;
    });
    return failed;
  }

  const RecordedModel& recorded_;
  const RungeKuttaPair& pair_;
  Index lanes_;
  std::shared_ptr<const FlowProgram> compiled_;
  LaneProgram<Use> flows_;
  std::shared_ptr<const MachineCode> body_;
  std::shared_ptr<const FlowProgram::MachineStep> step_;
  LaneTable step_inputs_;
  LaneTable output_rows_;
  LaneTable stages_;  // all but the first, which is dxdt
  LaneTable ends_;    // the new compartments, and what the step adds to each quadrature state
  const double* points_ = nullptr;  // the compartments at the end of the step
  List<char> is_auxiliary_;
  bool is_large_ = recorded_.is_large();
};

}  // namespace malaria::detail
