// Runs and differentiates a model's own compiled code, which is faster than interpreting its tape.
#pragma once

#include <algorithm>
#include <functional>

#include "malaria/core/detail/recording.hpp"
#include "malaria/numerics/dual.hpp"

namespace malaria::detail {

/// Differentiates `evaluate(x, t)`, which maps N values and a time to an Array. `store(i, j, d)`
/// receives the derivative of output i by input j, with j = N for time.
template <Index N, class Vector, class Evaluate, class Store>
void differentiate(const Vector& x, double t, const Evaluate& evaluate, const Store& store) {
  // Several passes with a narrow dual number compile much faster than one pass with a wide one.
  constexpr Index width = std::min<Index>(N + 1, 8);
  using Number = Dual<double, width>;
  for (Index first = 0; first <= N; first += width) {
    const Index count = std::min(width, N + 1 - first);
    Array<Number, N> state;
    for (Index j = 0; j < N; ++j) state[j] = Number(x[j]);
    Number time(t);
    for (Index k = 0; k < count; ++k) (first + k < N ? state[first + k] : time).tangent[k] = 1;
    const auto outputs = evaluate(state, time);
    for (Index k = 0; k < count; ++k) {
      for (Index i = 0; i < outputs.size(); ++i) store(i, first + k, outputs[i].tangent[k]);
    }
  }
}

/// Adds flows up into the rates of change of any number of compartments, and of the quadrature
/// states after them. With `ByFlow`, `sum_places` gives the quadrature state of each flow, or -1;
/// otherwise it gives that of each compartment's new infections.
template <bool ByFlow>
struct RuntimeBalance {
  // `__restrict` tells the compiler that it need not reload parameters and states after each flow.
  double* __restrict change;
  double* __restrict sums;
  const Index* sum_places;

  [[gnu::flatten]] void add(const Arc& arc, double rate) {
    if (arc.from != outside) change[arc.from] -= rate;
    if (arc.to != outside) change[arc.to] += rate;
    if constexpr (ByFlow) {
      if (const Index slot = *sum_places++; slot >= 0) sums[slot] += rate;
    } else if (arc.infection) {
      sums[sum_places[arc.to]] += rate;
    }
  }
};

struct NativeCall {
  Values<double> state;
  Values<double> parameters;
  double time;
  double* change;
  const Index* sum_places;
  bool by_flow;
};

using NativeFlows = std::function<void(const NativeCall&)>;

template <bool ByFlow, class Flows>
[[gnu::flatten, gnu::noinline]] void call_flows(const Flows& flows, const NativeCall& call,
                                                double* __restrict change,
                                                double* __restrict sums) {
  RuntimeBalance<ByFlow> balance{change, sums, call.sum_places};
  FlowSink<double, RuntimeBalance<ByFlow>> sink{balance};
  const Values<double> state = call.state;
  const Values<double> parameters = call.parameters;
  const double time = call.time;
  flows(state, parameters, time, sink);
}

template <class Flows>
NativeFlows native_flows(Flows flows) {
  return [flows = std::move(flows)](const NativeCall& call) {
    call.by_flow ? call_flows<true>(flows, call, call.change, call.change + call.state.count)
                 : call_flows<false>(flows, call, call.change, call.change + call.state.count);
  };
}

/// A struct's flows in the form of a DynamicModel's.
template <class M>
struct StructFlows {
  template <class Sink>
  [[gnu::flatten]] void operator()(const Values<double>& x, const Values<double>& p, double t,
                                   Sink& flow) const {
    Array<double, compartment_count<M>> state;
    std::copy_n(x.begin(), state.size(), state.items.begin());
    build_model<M, double>([&](Index i) { return p[i]; }).flows(state, t, flow);
  }
};

}  // namespace malaria::detail
