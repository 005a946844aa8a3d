// The `flow` object that a model's `flows` function declares its flows to.
#pragma once

#include <string_view>

#include "malaria/core/handles.hpp"
#include "malaria/numerics/containers.hpp"

namespace malaria::detail {

/// The far end of an inflow or an outflow.
inline constexpr Index outside = -1;

/// One declared flow without its rate: an arc of the flow diagram.
struct Arc {
  Index from = outside;
  Index to = outside;
  bool infection = false;
  std::string_view name{};
  bool of_auxiliary = false;  // whether it was declared with `flow.change`
  /// A second name, for a transfer that an SBML file gives as one reaction at each end.
  std::string_view name_of_loss{};
};

/// The compartments that new infections enter.
inline Indices infection_targets(const List<Arc>& arcs, Index size) {
  List<char> is_target(size);
  for (const Arc& arc : arcs) {
    if (arc.infection) is_target[arc.to] = 1;
  }
  return indices_where(size, [&](Index i) { return is_target[i] != 0; });
}

/// Passes each declared flow to `record.add(arc, rate)`.
template <class T, class Record>
struct FlowSink {
  Record& record;

  template <Position From, Position To>
  [[gnu::flatten]] void transfer(From from, To to, const T& rate, std::string_view name = {}) {
    record.add(Arc{place(from), place(to), false, name}, rate);
  }
  template <Position From, Position To>
  [[gnu::flatten]] void infection(From from, To to, const T& rate, std::string_view name = {}) {
    record.add(Arc{place(from), place(to), true, name}, rate);
  }
  template <Position To>
  [[gnu::flatten]] void infection(To to, const T& rate, std::string_view name = {}) {
    record.add(Arc{outside, place(to), true, name}, rate);
  }
  template <Position To>
  [[gnu::flatten]] void inflow(To to, const T& rate, std::string_view name = {}) {
    record.add(Arc{outside, place(to), false, name}, rate);
  }
  template <Position From>
  [[gnu::flatten]] void outflow(From from, const T& rate, std::string_view name = {}) {
    record.add(Arc{place(from), outside, false, name}, rate);
  }

  template <Position Level>
  [[gnu::flatten]] void change(Level level, const T& rate, std::string_view name = {}) {
    record.add(Arc{outside, place(level), false, name, true}, rate);
  }
  /// A compartment's whole rate of change, in place of its flows. A recording recovers the flows
  /// from these, and runs then use its tape.
  template <Position Which>
  [[gnu::flatten]] void derivative(Which compartment, const T& rate) {
    if constexpr (requires { record.add_equation(0, rate); }) {
      record.add_equation(place(compartment), rate);
    } else {
      record.add(Arc{outside, place(compartment)}, rate);
    }
  }
  /// Returns `term`, marked as a new infection for use in `derivative`.
  [[nodiscard, gnu::flatten]] T infection(const T& term) {
    if constexpr (requires { record.mark_infection(term); }) {
      return record.mark_infection(term);
    } else {
      return term;
    }
  }

  /// Only a recording keeps observed quantities, so in a run the compiler drops their code.
  [[gnu::flatten]] void observe([[maybe_unused]] std::string_view name,
                                [[maybe_unused]] const T& value) {
    if constexpr (requires { record.observe(name, value); }) record.observe(name, value);
  }

 private:
  // Shifts negative indices down by one, so that a user's -1 is reported as a mistake and not taken
  // for `outside`.
  template <Position I>
  [[gnu::flatten]] static Index place(I i) {
    require_compartment_type<I>();
    const auto index = static_cast<Index>(i);
#if defined(__GNUC__)
    // Recording has refused a negative index before any run. Saying so lets the compiler drop every
    // test for `outside`.
    if (std::is_same_v<T, double> && index < 0) __builtin_unreachable();
#endif
    return index < 0 ? index - 1 : index;
  }
};

/// Adds flows up into the rate of change of each compartment.
template <class T, Index N>
struct Balance {
  Array<T, N> change;

  // The sums start at -0.0, since the compiler may drop an addition to that, but not one to +0.0.
  [[gnu::flatten]] Balance() {
#pragma GCC unroll 64
    for (Index i = 0; i < N; ++i) change[i] = T(-0.0);
  }
  [[gnu::flatten]] void add(const Arc& arc, const T& rate) {
    if (arc.from != outside) change[arc.from] = change[arc.from] - rate;
    if (arc.to != outside) change[arc.to] = change[arc.to] + rate;
  }
};

/// Runs a model's flows into `record`. Flattened, so that the indices become constants.
template <class M, class X, class T, class Record>
[[gnu::flatten]] inline void record_flows(const M& model, const X& x, const T& t, Record& record) {
  FlowSink<T, Record> sink{record};
  model.flows(x, t, sink);
}

}  // namespace malaria::detail
