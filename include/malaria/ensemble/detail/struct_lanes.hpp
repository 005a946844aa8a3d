// Runs a small struct's own code on SIMD lanes, for the StepKernel.
//
// Several vectors take each stage in turn. A stage is one long chain of dependent operations, and
// the processor fills the waits of one vector with the work of the others. The loop over them is
// kept rolled, since unrolled code overflows the cache of decoded instructions. The loop over the
// stages is unrolled, with the pair known to the compiler: reading it as data takes a quarter
// longer.
#pragma once

#include "malaria/ensemble/detail/lane_state.hpp"
#include "malaria/simulation/detail/quadratures.hpp"

namespace malaria::detail {

template <class M, bool Scheduled, bool ByFlow, bool HighOrder>
class StructLanes
    : public LaneState<Array<LaneRow, compartment_count<M> + FixedSums<M, ByFlow>::size>,
                       Array<LaneRow, parameter_count<M>>> {
 public:
  static constexpr Index n = compartment_count<M>;
  static constexpr Index size = n + FixedSums<M, ByFlow>::size;
  static constexpr bool is_stiff = false;
  static constexpr const RungeKuttaPair& pair = HighOrder ? verner_pair : tsitouras_pair;
  static constexpr bool may_interpolate = !HighOrder;

  /// The step that the lanes of one SIMD vector are trying.
  template <class L>
  struct Attempt {
    L h;
    L end;
    Array<L, n> point;
    Array<Array<L, size>, pair.stages> stages;  // the first is in dxdt instead
  };

  explicit StructLanes(const LaneSetup& setup) : quadratures_(setup.quadratures) {}

  static constexpr Index most_vectors(Index /*width*/) { return 4; }
  static constexpr Index vectors(Index width) { return most_vectors(width); }
  static constexpr bool is_auxiliary(Index i) {
    return at(compartment_table<M>, i).role == auxiliary;
  }
  static constexpr bool is_large() { return false; }
  Index place_of_sum(Index k) const {
    return n + FixedSums<M, ByFlow>::places[quadratures_.targets[k]];
  }
  [[gnu::flatten]] double* parameter(Index p) { return parameters_[p].items.data(); }

  using OutputRows = Unset<Array<LaneRow, size>>;
  const Array<LaneRow, size>& output_rows() const { return this->x; }

  template <class L>
  [[gnu::flatten]] L stage(const Attempt<L>& attempt, Index s, Index i, Index first) const {
    return s == 0 ? L::load(this->dxdt[i][first]) : attempt.stages[s][i];
  }
  template <class L>
  [[gnu::flatten]] L point(const Attempt<L>& attempt, Index i, Index /*first*/) const {
    return attempt.point[i];
  }
  template <class L>
  [[gnu::flatten]] L error(const Attempt<L>& attempt, Index i, Index first) const {
    return combine(L(-0.0), attempt, pair.error, i, first);
  }
  template <class L>
  [[gnu::flatten]] L end_derivative(const Attempt<L>& attempt, Index i, Index /*first*/) const {
    return attempt.stages[pair.last()][i];
  }
  template <class L>
  [[gnu::flatten]] L end_quadrature(const Attempt<L>& attempt, Index i, Index first) const {
    return combine(L::load(this->x[i][first]), attempt, pair.a[pair.last()], i, first);
  }

  /// Computes the rates of change anew, after a lane has been given another member or phase.
  template <class L>
  [[gnu::flatten]] void restart() {
    for (Index first = 0; first < vectors(L::width) * L::width; first += L::width) {
      Array<L, n> state;
      for (Index i = 0; i < n; ++i) state[i] = L::load(this->x[i][first]);
      Array<L, size> found;
      if constexpr (Scheduled) this->force(*this, L::load(this->t[first]), first);
      change<L>(state, L::load(this->t[first]), first, found);
      for (Index i = 0; i < size; ++i) found[i].store(this->dxdt[i][first]);
    }
  }

  template <class L>
  [[gnu::flatten]] void take_stages(Attempt<L>* attempts, Index count) {
#pragma GCC unroll 16
    for (Index s = 1; s < pair.stages; ++s) {
      for (Index v = 0; Scheduled && pair.nodes[s] != pair.nodes[s - 1] && v < count; ++v) {
        this->force(*this, L::load(this->t[v * L::width]) + pair.nodes[s] * attempts[v].h,
                    v * L::width);
      }
      for (Index v = 0; v < count; ++v) take_stage(attempts[v], s, v * L::width);
    }
  }

 private:
  template <class L>
  [[gnu::flatten]] void change(const Array<L, n>& state, const L& time, Index first,
                               Array<L, size>& found) const {
    QuadratureBalance<L, M, ByFlow> balance(quadratures_);
    record_flows(build_model<M, L>([&](Index i) { return L::load(parameters_[i][first]); }), state,
                 time, balance);
    if (Scheduled && this->has_imports) {
#pragma GCC unroll 32
      for (Index i = 0; i < n; ++i) balance.change[i] += L::load(this->imports[i][first]);
    }
#pragma GCC unroll 32
    for (Index i = 0; i < size; ++i) found[i] = balance.change[i];
  }

  /// `sum` plus the step times the weighted stages of entry i.
  template <class L>
  [[gnu::flatten]] L combine(L sum, const Attempt<L>& attempt,
                             const RungeKuttaPair::Combination& weights, Index i,
                             Index first) const {
    sum = sum + (attempt.h * weights.first) * L::load(this->dxdt[i][first]);
#pragma GCC unroll 16
    for (Index k = 0; k < pair.stages; ++k) {
      if (k < weights.count)
        sum =
            sum + (attempt.h * weights.later[k].value) * attempt.stages[weights.later[k].stage][i];
    }
    return sum;
  }

  template <class L>
  [[gnu::flatten]] void take_stage(Attempt<L>& attempt, Index s, Index first) const {
    Array<L, n> state;
#pragma GCC unroll 32
    for (Index i = 0; i < n; ++i) {
      state[i] = combine(L::load(this->x[i][first]), attempt, pair.a[s], i, first);
      if (s == pair.last()) attempt.point[i] = state[i];
    }
    change<L>(state, L::load(this->t[first]) + pair.nodes[s] * attempt.h, first, attempt.stages[s]);
  }

  Array<LaneRow, parameter_count<M>> parameters_{};
  const FlowQuadratures& quadratures_;
};

}  // namespace malaria::detail
