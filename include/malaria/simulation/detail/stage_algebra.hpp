// The algebra with which a single run combines its Runge-Kutta stages. Odeint's own algebra for
// Eigen would add operators to namespace Eigen for everyone who includes this library.
#pragma once

#include <boost/numeric/odeint/util/is_resizeable.hpp>
#include <utility>
#include <vector>

#include "malaria/numerics/dual.hpp"
#include "malaria/numerics/matrix.hpp"
#include "malaria/simd/lanes.hpp"
#include "malaria/simd/level.hpp"

// The trait's base class is Boost's up to 1.85 and the standard's after, so take that of a vector.
template <class T>
struct boost::numeric::odeint::is_resizeable<malaria::detail::List<T>>
    : boost::numeric::odeint::is_resizeable<std::vector<T>> {};

namespace malaria::detail {

// Wide vectors and fused multiply-adds save a plain -O2 build a third of a single run's time. So on
// x86-64 its inner loops have a second form for AVX2, which is called if `has_wide_vectors()`.
#if defined(MALARIA_HAS_AVX_PATHS)
#define MALARIA_WIDE [[gnu::flatten, gnu::noinline, gnu::target("avx2,fma")]]
using WideLanes = Lanes<Avx2>;
inline bool has_wide_vectors() {
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
#else
#define MALARIA_WIDE [[gnu::flatten]]
using WideLanes = double;
inline bool has_wide_vectors() { return true; }
#endif

/// The entries of a small state go through vector instructions this many at a time.
#if defined(__GNUC__)
using Quad = Lanes<PortableVectors<Doubles4, Bits4>>;
[[gnu::flatten]] inline Quad quad_of(const double* x) {
  return Quad(Doubles4{x[0], x[1], x[2], x[3]});
}
#else
struct Quad {
  static constexpr Index width = 1;
  double values;
  static Quad load(const double& first) { return {first}; }
  void store(double& first) const { first = values; }
};
inline Quad quad_of(const double* x) { return {x[0]}; }
#endif

/// A state whose size is known only at run time is handled number by number up to this size. The
/// flows store their results in that way, and a vector load right after would stall store
/// forwarding.
inline constexpr Index most_scalar_entries = 24;

/// How many of a fixed vector's `Size` entries are handled in Quads, if the first `Count` matter.
template <Index Count, Index Size>
inline constexpr Index in_quads = Quad::width* std::min((Count + Quad::width - 1) / Quad::width,
                                                        Size / Quad::width);

/// Stores whole vectors, as the stepper will load them. A vector load after scalar stores would
/// stall store forwarding.
template <Index Size, class Whole>
[[gnu::flatten]] inline void store_whole(const Array<double, Size>& from, Whole& to) {
#pragma GCC unroll 64
  for (Index i = 0; i < in_quads<Size, Size>; i += Quad::width) quad_of(&from[i]).store(to[i]);
#pragma GCC unroll 4
  for (Index i = in_quads<Size, Size>; i < Size; ++i) to[i] = from[i];
}

/// Reads a state's entries into a vector type L of four lanes, so that code on them is written once
/// for vectors and for single numbers.
template <class L>
struct EntryLoader {
  static constexpr Index width = 4;

  [[gnu::flatten]] static L values(const auto& x, Index first) { return L::load(x[first]); }
  [[gnu::flatten]] static L sizes(const auto& x, Index first) { return abs(values(x, first)); }
  /// 1 for each entry of which `holds` is true, and 0 for the others.
  [[gnu::flatten]] static L flags(Index first, const auto& holds) {
    const auto flag = [&](Index k) { return holds(first + k) ? 1.0 : 0.0; };
    return L(typename L::Doubles{flag(0), flag(1), flag(2), flag(3)});
  }
};

/// The size of an entry includes those of its derivatives, so that error control covers them.
template <>
struct EntryLoader<double> {
  static constexpr Index width = 1;

  [[gnu::flatten]] static double values(const auto& x, Index i) { return value_of(x[i]); }
  [[gnu::flatten]] static double sizes(const auto& x, Index i) { return magnitude(x[i]); }
  [[gnu::flatten]] static double flags(Index i, const auto& holds) { return holds(i) ? 1.0 : 0.0; }
};

template <class L>
[[gnu::flatten]] inline double sum_of_lanes(const L& x) {
  return (x.values[0] + x.values[2]) + (x.values[1] + x.values[3]);
}

/// A linear combination, which can also stop short of its last term.
template <std::size_t Terms>
struct WeightedSum {
  std::array<double, Terms> weights;

  template <class... Weights>
  [[gnu::always_inline]] WeightedSum(Weights... given) : weights{given...} {}

  template <class Result, class... Values>
  [[gnu::flatten]] void operator()(Result& result, const Values&... values) const {
    add(std::index_sequence_for<Values...>{}, result, values...);
  }

  template <std::size_t... K, class Result, class... Values>
  [[gnu::flatten]] void add(std::index_sequence<K...> /*places*/, Result& result,
                            const Values&... values) const {
    result = (... + (weights[K] * values));
  }
};

/// For a state of `Size` entries, or of any size with Eigen::Dynamic. An operation covers at least
/// the first `Count` of them.
template <Index Size>
struct StageAlgebra {
  template <Index Count, class Operation, class First, class... Vectors>
  [[gnu::flatten]] static void each(Operation operation, First& first, Vectors&... vectors) {
    if constexpr (Count != Eigen::Dynamic) {
#pragma GCC unroll 32
      for (Index i = 0; i < in_quads<Count, Size>; i += Quad::width) {
        Quad result;
        operation(result.values, Quad::load(vectors[i]).values...);
        result.store(first[i]);
      }
#pragma GCC unroll 4
      for (Index i = in_quads<Count, Size>; i < Count; ++i) operation(first[i], vectors[i]...);
    } else {
      if constexpr (std::is_same_v<First, List<double>>) {
        Eigen::Map<Vector> result(first.data(), first.size());
        if (first.size() > most_scalar_entries)
          return operation(result, Eigen::Map<const Vector>(vectors.data(), first.size())...);
      }
      for (Index i = 0, end = first.size(); i < end; ++i) operation(first[i], vectors[i]...);
    }
  }

  /// A single run is limited by the latency of its newest stage. So that stage is added last, and
  /// as scalars, since packing it into a vector would lengthen the wait.
  template <Index Count, class Operation, class First, class Newest, class... Vectors>
  [[gnu::flatten]] static void stage(Operation operation, First& first, Newest& newest,
                                     Vectors&... vectors) {
    if constexpr (Count == Eigen::Dynamic) {
      each<Count>(operation, first, vectors..., newest);
    } else {
      Array<double, Size> sums;
      each<Count>(operation, sums, vectors...);
#pragma GCC unroll 64
      for (Index i = 0; i < Count; ++i) sums[i] += operation.weights.back() * newest[i];
      if constexpr (Count == Size) {
        store_whole(sums, first);
      } else {
#pragma GCC unroll 64
        for (Index i = 0; i < Count; ++i) first[i] = sums[i];
      }
    }
  }
};

/// Equations that are to be compiled into each stage. Clang flattens one level only, but it inlines
/// Odeint's functions too once a type of internal linkage leaves them a single caller.
#if defined(__clang__)
#define MALARIA_INTERNAL [[clang::internal_linkage]]
#define MALARIA_FORCED [[gnu::always_inline]]
#else
#define MALARIA_INTERNAL
#define MALARIA_FORCED
#endif
template <class Equations>
struct MALARIA_INTERNAL Inlined {
  const Equations& equations;

  template <class State>
  MALARIA_FORCED [[gnu::flatten]] void operator()(const State& x, State& dxdt, double t) const {
    equations(x, dxdt, t);
  }
};
#undef MALARIA_INTERNAL
#undef MALARIA_FORCED

}  // namespace malaria::detail
