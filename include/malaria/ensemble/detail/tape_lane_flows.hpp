// Evaluates any model's bytecode or machine code on SIMD lanes. TapeLanes and StiffLanes add their
// kinds of step to it.
#pragma once

#include "malaria/ensemble/detail/lane_state.hpp"
#include "malaria/simulation/detail/flow_program.hpp"
#include "malaria/tape/lane_program.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class TapeLaneFlows : public LaneState<LaneTable, LaneTable> {
 public:
  Index n;
  Index size;

  template <class L>
  struct Attempt {
    L h;
    L end;
  };

  static constexpr Index most_vectors(Index width) { return max_lanes / width; }
  Index vectors(Index width) const { return lanes_ / width; }
  bool is_auxiliary(Index i) const { return is_auxiliary_[i] != 0; }
  Index place_of_sum(Index k) const { return n + k; }
  double* parameter(Index p) { return flows_.memory[n + p]; }
  using OutputRows = LaneTable&;
  LaneTable& output_rows() { return output_rows_; }

 protected:
  TapeLaneFlows(const LaneSetup& setup, bool keeps_imports)
      : n(setup.recorded.model->size()),
        size(n + setup.quadratures.size()),
        recorded_(setup.recorded),
        lanes_(setup.members > 2 * few_lanes && !recorded_.is_large() ? max_lanes : few_lanes),
        compiled_(FlowProgram::of(recorded_, setup.form, setup.quadratures)),
        flows_({compiled_, &compiled_->program}, lanes_, setup.simd),
        output_rows_(size, lanes_) {
    x = dxdt = output_rows_;
    imports = LaneTable(keeps_imports ? size : 0, lanes_);
    unforced = LaneTable(recorded_.model->parameters.size(), lanes_);
    for (const CompartmentInfo& c : recorded_.model->compartments)
      is_auxiliary_.push_back(c.role == auxiliary ? 1 : 0);
  }

  /// Sets up the lanes' parameters, and computes dxdt at their states and times.
  template <class L>
  [[gnu::flatten]] void start_flows() {
    flows_.execute(compiled_->program.setup);
    copy<L>(x[0], n, flows_.memory[0]);
    move_to<L>(0, t);
    change<L>(dxdt[0]);
  }

  template <class L>
  [[gnu::flatten]] void copy(const double* from, Index rows, double* to) const {
    for (Index cell = 0, end = rows * lanes_; cell < end; cell += L::width)
      L::load(from[cell]).store(to[cell]);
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

  [[gnu::noinline]] void run(const MachineCode& code,
                             const std::array<double*, Routine::most_arrays>& arrays) {
    code.run(arrays, [this](const Bytecode& functions) { flows_.execute(functions); });
  }

  /// Writes the rates of change at the state that is among the inputs.
  template <class L>
  [[gnu::flatten]] void change(double* found) {
    body_ ? run(*body_, {flows_.memory[0], found}) : flows_.execute(compiled_->program.body, found);
    for (Index cell = 0; has_imports && cell < n * lanes_; cell += L::width)
      (L::load(found[cell]) + L::load(imports[0][cell])).store(found[cell]);
  }

  const RecordedModel& recorded_;
  Index lanes_;
  std::shared_ptr<const FlowProgram> compiled_;
  LaneProgram<Use> flows_;
  std::shared_ptr<const MachineCode> body_;  // the same program as machine code, or null
  LaneTable output_rows_;
  List<char> is_auxiliary_;
};

}  // namespace malaria::detail
