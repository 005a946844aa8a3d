// The right-hand side and the Jacobian in a scalar other than double: float, long double, a
// multiprecision number, or a user's automatic differentiation.
//
// A struct's `flows` is a template, so it is simply run on that scalar. Its tape is not used, since
// constants were folded into that in double.
#pragma once

#include <optional>

#include "malaria/core/detail/system.hpp"

namespace malaria::detail {

template <class M>
struct InDouble {
  using type = M;
};
template <Templated M>
struct InDouble<M> {
  using type = Rebound<M, double>;
};

/// A DynamicModel, or a struct on any scalar.
template <class M>
concept ModelOnAnyScalar = Model<typename InDouble<M>::type>;

/// The scalar that a functor computes in, so that neither the parameters nor the state are rounded.
template <class M, class Values, class Own = typename ScalarOf<M>::type,
          class Given = std::remove_cvref_t<decltype(std::declval<const Values&>()[0])>>
using WorkingScalar = std::conditional_t<std::is_same_v<Own, Given>, Own, Wider<Own, Given>>;

/// The nearest double, if the type offers one.
template <class T>
std::optional<double> nearest_double(const T& number) {
  if constexpr (std::is_constructible_v<double, T>) {
    return static_cast<double>(number);
  } else if constexpr (requires { number.value(); }) {
    return nearest_double(number.value());
  } else {
    return std::nullopt;
  }
}

/// The model in double, by which its parameters and flows are checked. A value that cannot be
/// converted keeps its default.
template <class M>
decltype(auto) in_double(const M& model) {
  using Plain = typename InDouble<M>::type;
  if constexpr (std::is_same_v<Plain, M>) {
    return (model);
  } else {
    Plain plain{};
    for (Index p = 0; p < parameter_count<M>; ++p)
      parameter_at(plain, p) =
          nearest_double(parameter_at(model, p)).value_or(parameter_at(plain, p));
    return plain;
  }
}

/// Whether a number is neither NaN nor infinite, in its own range.
template <class T>
bool is_finite_number(const T& number) {
  const T zero = number * T(0);
  return zero == T(0);
}

/// Adds flows up into the rates of change.
template <class T>
struct ListBalance {
  List<T> change;

  void add(const Arc& arc, const T& rate) {
    if (arc.from != outside) change[arc.from] = change[arc.from] - rate;
    if (arc.to != outside) change[arc.to] = change[arc.to] + rate;
  }
};

/// The rates of change from a struct's own flows.
template <class T, class M>
List<T> change_by_flows(const M& model, const List<T>& x, const T& t) {
  Array<T, compartment_count<M>> state;
  std::copy(x.begin(), x.end(), state.items.begin());
  ListBalance<T> balance{List<T>(x.size(), T(0))};
  record_flows(rebuild<T>(model), state, t, balance);
  return balance.change;
}

/// The rates of change from a tape.
template <class T>
List<T> change_by_tape(const System& system, const List<T>& x, const T& t) {
  const RecordedModel& recorded = system.recorded();
  const List<T> values = system.evaluate<T>(Vector::Zero(x.size()), [&](List<T>& inputs) {
    std::copy(x.begin(), x.end(), inputs.begin());
    inputs[recorded.time_node()] = t;
  });
  ListBalance<T> balance{List<T>(x.size(), T(0))};
  for (Index k = 0; k < recorded.rates.size(); ++k)
    balance.add(recorded.declared[k], values[recorded.rates[k]]);
  return balance.change;
}

}  // namespace malaria::detail
