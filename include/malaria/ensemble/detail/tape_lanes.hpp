// Runs any model's bytecode on SIMD lanes, for the StepKernel.
#pragma once

#include "malaria/ensemble/detail/lane_state.hpp"
#include "malaria/simulation/detail/flow_program.hpp"
#include "malaria/tape/lane_program.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class TapeLanes : public LaneState<LaneTable, LaneTable> {
 public:
  static constexpr bool is_stiff = false;
  Index n;
  Index size;

  template <class L>
  struct Attempt {
    L h;
    L end;
  };

  explicit TapeLanes(const LaneSetup& setup)
      : n(setup.recorded.model->size()),
        size(n + setup.quadratures.size()),
        recorded_(setup.recorded),
        lanes_(setup.members > 2 * few_lanes && !recorded_.is_large() ? max_lanes : few_lanes),
        is_timed_(recorded_.uses_time || !setup.form.effects.empty()),
        flows_(flow_program(recorded_, setup.form, setup.quadratures), lanes_, setup.simd),
        output_rows_(size, lanes_) {
    x = dxdt = imports = output_rows_;
    for (Index s = 1; s < Tsitouras::stages; ++s) stages_[s] = output_rows_;
    unforced = LaneTable(recorded_.model->parameters.size(), lanes_);
    for (const CompartmentInfo& c : recorded_.model->compartments)
      is_auxiliary_.push_back(c.role == auxiliary ? 1 : 0);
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
    return L::load((s == 0 ? dxdt : stages_[s])[i][first]);
  }
  template <class L>
  [[gnu::flatten]] L point(const Attempt<L>& /*attempt*/, Index i, Index first) const {
    return L::load(flows_.memory[i][first]);
  }

  template <class L>
  [[gnu::flatten]] void restart() {
    flows_.execute(flows_.setup);
    copy<L>(x[0], n, flows_.memory[0]);
    copy<L>(t.items.data(), 1, flows_.memory[recorded_.time_node()]);
    change<L>(dxdt);
  }

  template <class L>
  [[gnu::flatten]] void take_stages(Attempt<L>* attempts, Index count) {
    LaneRow h{};
    for (Index v = 0; v < count; ++v) attempts[v].h.store(h[v * L::width]);
    const Index lanes = lanes_;
    const double* const from = x[0];
    double* const to = flows_.memory[0];
    double* const time = flows_.memory[recorded_.time_node()];
#pragma GCC unroll 8
    for (Index s = 1; s < Tsitouras::stages; ++s) {
      Array<const double*, Tsitouras::stages> known{{dxdt[0]}};
      for (Index k = 1; k < s; ++k) known[k] = stages_[k][0];
      for (Index cell = 0, end = n * lanes; cell < end; cell += L::width) {
        const L stage = add_stages(L(-0.0), L(1.0), Tsitouras::a[s],
                                   [&](Index k) { return L::load(known[k][cell]); });
        (L::load(from[cell]) + L::load(h[cell & (lanes - 1)]) * stage).store(to[cell]);
      }
      for (Index first = 0; is_timed_ && first < lanes; first += L::width)
        (L::load(t[first]) + Tsitouras::nodes[s] * L::load(h[first])).store(time[first]);
      change<L>(stages_[s]);
    }
  }

 protected:
  template <class L>
  [[gnu::flatten]] void copy(const double* from, Index rows, double* to) const {
    for (Index cell = 0, end = rows * lanes_; cell < end; cell += L::width)
      L::load(from[cell]).store(to[cell]);
  }

 private:
  template <class L>
  [[gnu::flatten]] void change(LaneTable& found) {
    for (Index first = 0; first < lanes_ && !pieces.empty(); first += L::width)
      force(*this, L::load(flows_.memory[recorded_.time_node()][first]), first);
    flows_.execute(flows_.body, found[0]);
    for (Index cell = 0; has_imports && cell < n * lanes_; cell += L::width)
      (L::load(found[0][cell]) + L::load(imports[0][cell])).store(found[0][cell]);
  }

  const RecordedModel& recorded_;
  Index lanes_;
  bool is_timed_;
  LaneProgram<Use> flows_;
  LaneTable output_rows_;
  Array<LaneTable, Tsitouras::stages> stages_;  // the first is in dxdt instead
  List<char> is_auxiliary_;
  bool is_large_ = recorded_.is_large();
};

}  // namespace malaria::detail
