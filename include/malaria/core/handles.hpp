// The numbers of a DynamicModel's compartments and parameters, as two types that cannot be mixed
// up.
#pragma once

#include <concepts>
#include <type_traits>

namespace malaria {

/// The number of a compartment, as `Layout::compartment` gives it. It converts to `int` and indexes
/// a state, but it does not compile where a parameter is wanted.
enum CompartmentId : int {};

/// The number of a parameter, as `Layout::parameter` gives it. It converts to `int`, but it does
/// not compile where a compartment is wanted.
enum ParameterId : int {};

namespace detail {

template <class T>
concept Handle = std::same_as<T, CompartmentId> || std::same_as<T, ParameterId>;

/// Stops the build if a parameter's number is used as a compartment's.
template <class T>
constexpr void require_compartment_type() {
  static_assert(!std::is_same_v<T, ParameterId>,
                "malaria: the number of a parameter is used where a compartment is wanted");
}

/// An argument that is a compartment's number: anything that converts to `int` but a ParameterId.
struct CompartmentKey {
  int index;

  template <std::convertible_to<int> Number>
  requires(!std::is_same_v<Number, ParameterId>) constexpr CompartmentKey(const Number& number)
      : index(static_cast<int>(number)) {}
  constexpr operator int() const { return index; }
};

}  // namespace detail

/// Handles count as integers do, so that a loop can run from one to another.
template <detail::Handle Id>
constexpr Id& operator+=(Id& id, int steps) {
  return id = static_cast<Id>(id + steps);
}
/// Moves a handle back by `steps`.
template <detail::Handle Id>
constexpr Id& operator-=(Id& id, int steps) {
  return id += -steps;
}
/// Moves to the next handle.
template <detail::Handle Id>
constexpr Id& operator++(Id& id) {
  return id += 1;
}
/// Moves to the previous handle.
template <detail::Handle Id>
constexpr Id& operator--(Id& id) {
  return id -= 1;
}
/// Moves to the next handle, and returns the old one.
template <detail::Handle Id>
constexpr Id operator++(Id& id, int) {
  return static_cast<Id>(++id - 1);
}
/// Moves to the previous handle, and returns the old one.
template <detail::Handle Id>
constexpr Id operator--(Id& id, int) {
  return static_cast<Id>(--id + 1);
}

}  // namespace malaria
