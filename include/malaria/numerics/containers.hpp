// Containers that take Eigen's signed indices and compartment enumerators without casts.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <type_traits>
#include <vector>

// [[gnu::flatten]] for a lambda, where C++20 has no place for an attribute of that form.
#if defined(__GNUC__)
#define MALARIA_FLATTEN __attribute__((flatten))
#else
#define MALARIA_FLATTEN
#endif

// MALARIA_LOCAL gives each shared library its own copy of a variable, or of a function's statics.
#if defined(__GNUC__) && !defined(_WIN32) && !defined(__CYGWIN__)
#define MALARIA_LOCAL [[gnu::visibility("hidden")]]
#else
#define MALARIA_LOCAL
#endif

namespace malaria::detail {

using Index = std::ptrdiff_t;

/// `template <class = OnUse>` marks code that is a template only so that the solvers which it calls
/// are compiled where it is used, not wherever its header is included. That saves many seconds.
/// With MALARIA_COMPILED, public headers only declare these, and compiled/ instantiates them.
struct OnUse;

/// The type T, written so that it depends on the template parameter `Use`. Templates that are
/// instantiated with it are then compiled only where the enclosing function is used.
template <class Use, class T>
using Later = std::conditional_t<std::is_same_v<Use, OnUse>, T, Use>;

template <class I>
concept Position = std::is_integral_v<I> || std::is_enum_v<I>;

template <class T, Index N>
struct Array {
  std::array<T, static_cast<std::size_t>(N)> items;

  template <Position I>
  [[gnu::flatten]] constexpr T& operator[](I i) {
    return items[static_cast<std::size_t>(i)];
  }
  template <Position I>
  [[gnu::flatten]] constexpr const T& operator[](I i) const {
    return items[static_cast<std::size_t>(i)];
  }
  static constexpr Index size() { return N; }
  constexpr auto begin() const { return items.begin(); }
  constexpr auto end() const { return items.end(); }
};

/// Calls `visit` with each index from `first` up to `last`. Set `Unrolled` only where the compiler
/// knows the bounds: it would otherwise make 32 copies of the body for nothing. A `visit` that must
/// be inlined under Clang needs MALARIA_FLATTEN.
template <bool Unrolled, Index Stride = 1, class Visit>
[[gnu::flatten]] inline void for_each_index(Index first, Index last, const Visit& visit) {
  if constexpr (Unrolled) {
#pragma GCC unroll 32
    for (Index i = first; i < last; i += Stride) visit(i);
  } else {
    for (Index i = first; i < last; i += Stride) visit(i);
  }
}

template <class T>
struct List : std::vector<T> {
  using Base = std::vector<T>;
  using Base::Base;
  List(const Base& items) : Base(items) {}
  template <std::signed_integral Count>
  explicit List(Count count, const T& item = T{}) : Base(static_cast<std::size_t>(count), item) {}

  decltype(auto) operator[](Index i) { return Base::operator[](static_cast<std::size_t>(i)); }
  decltype(auto) operator[](Index i) const { return Base::operator[](static_cast<std::size_t>(i)); }
  Index size() const { return static_cast<Index>(Base::size()); }
};

using Indices = List<Index>;

template <class Value>
struct Unset : Value {
  Unset(const Value& /*ignored*/) {}
};

/// Working memory for one step. With a fixed size it is a new uninitialised value, which can live
/// in registers. Otherwise it is a reference to a buffer that is already allocated.
template <bool Fixed, class Value>
using Scratch = std::conditional_t<Fixed, Unset<Value>, Value&>;

/// The indices 0, 1, ..., count - 1.
inline Indices first_indices(Index count) {
  Indices result(count);
  for (Index i = 0; i < count; ++i) result[i] = i;
  return result;
}

/// Where `wanted` is in `indices`, or -1.
inline Index position_in(const Indices& indices, Index wanted) {
  for (Index k = 0; k < indices.size(); ++k) {
    if (indices[k] == wanted) return k;
  }
  return -1;
}

inline bool contains(const Indices& indices, Index wanted) {
  return position_in(indices, wanted) >= 0;
}

/// The positions below `size` at which `wanted` holds.
template <class Predicate>
Indices indices_where(Index size, const Predicate& wanted) {
  Indices result;
  for (Index i = 0; i < size; ++i) {
    if (wanted(i)) result.push_back(i);
  }
  return result;
}

/// For each number below `size`, where it is in `indices`, or -1.
inline Indices positions_of(const Indices& indices, Index size) {
  Indices result(size, -1);
  for (Index k = 0; k < indices.size(); ++k) result[indices[k]] = k;
  return result;
}

/// Element `i` of a standard container, by a signed index.
template <class Container>
constexpr decltype(auto) at(Container& items, Index i) {
  return items[static_cast<std::size_t>(i)];
}

/// A stable sort. It replaces std::stable_sort, whose buffer in libstdc++ 12 makes Clang warn in
/// every program that uses it.
template <class Items, class Less>
void sort_stably(Items& items, const Less& less) {
  if (std::is_sorted(items.begin(), items.end(), less)) return;
  const auto first = items.begin();
  Indices order = first_indices(std::ssize(items));
  std::sort(order.begin(), order.end(), [&](Index a, Index b) {
    return a < b ? !less(first[b], first[a]) : less(first[a], first[b]);
  });
  Items sorted;
  sorted.reserve(static_cast<std::size_t>(order.size()));
  for (const Index i : order) sorted.push_back(std::move(first[i]));
  items = std::move(sorted);
}

}  // namespace malaria::detail
