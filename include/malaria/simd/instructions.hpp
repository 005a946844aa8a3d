// The few vector operations that need a named instruction set. GCC splits a generic vector
// comparison into scalar ones if it first meets it outside a function that is compiled for the
// right target.
//
// Vectors are passed by reference. By value, their ABI would differ between targets wherever a call
// is not inlined, as at -O0.
#pragma once

#if defined(__GNUC__)

#include <cmath>
#include <cstdint>
#include <cstring>

#if defined(__x86_64__) && !defined(__clang__)
#include <immintrin.h>
#endif

namespace malaria::detail {

template <class DoubleVector, class BitVector>
struct PortableVectors {
  using Doubles = DoubleVector;
  using Bits = BitVector;
  static constexpr int width = sizeof(Doubles) / sizeof(double);

  static void fill(Doubles& out, double x) { out = x - Doubles{}; }
  static void load(Doubles& out, const double* from) { std::memcpy(&out, from, sizeof out); }
  static void store(double* to, const Doubles& a) { std::memcpy(to, &a, sizeof a); }
  static void minimum(Doubles& out, const Doubles& a, const Doubles& b) { out = b < a ? b : a; }
  static void maximum(Doubles& out, const Doubles& a, const Doubles& b) { out = a < b ? b : a; }
  static void if_less(Doubles& out, const Doubles& a, const Doubles& b, const Doubles& then,
                      const Doubles& otherwise) {
    out = a < b ? then : otherwise;
  }
  static void sqrt(Doubles& out, const Doubles& a) {
    out = a;
    for (int lane = 0; lane < width; ++lane) out[lane] = std::sqrt(a[lane]);
  }
  /// A bit for each lane in which a < b.
  static unsigned less(const Doubles& a, const Doubles& b) {
    const auto is_less = a < b;
    unsigned mask = 0;
    for (int lane = 0; lane < width; ++lane)
      mask |= static_cast<unsigned>(is_less[lane]) & (1U << lane);
    return mask;
  }
};

using Doubles2 = double __attribute__((vector_size(16)));
using Bits2 = std::uint64_t __attribute__((vector_size(16)));
using Baseline = PortableVectors<Doubles2, Bits2>;
using Doubles4 = double __attribute__((vector_size(32)));
using Bits4 = std::uint64_t __attribute__((vector_size(32)));

#if defined(__x86_64__) && defined(__clang__)

// Clang lowers generic vectors after inlining, for the kernel's target. It must not see the
// intrinsics: its `flatten` would inline them into functions that lack their target.

using Avx2 = PortableVectors<Doubles4, Bits4>;
using Doubles8 = double __attribute__((vector_size(64)));
using Bits8 = std::uint64_t __attribute__((vector_size(64)));
using Avx512 = PortableVectors<Doubles8, Bits8>;

#elif defined(__x86_64__)

struct Avx2 {
  static constexpr int width = 4;
  using Doubles = double __attribute__((vector_size(32)));
  using Bits = std::uint64_t __attribute__((vector_size(32)));

  [[gnu::target("avx2,fma")]] static void fill(Doubles& out, double x) { out = _mm256_set1_pd(x); }
  [[gnu::target("avx2,fma")]] static void load(Doubles& out, const double* from) {
    out = _mm256_loadu_pd(from);
  }
  [[gnu::target("avx2,fma")]] static void store(double* to, const Doubles& a) {
    _mm256_storeu_pd(to, a);
  }
  [[gnu::target("avx2,fma")]] static void minimum(Doubles& out, const Doubles& a,
                                                  const Doubles& b) {
    out = _mm256_min_pd(b, a);
  }
  [[gnu::target("avx2,fma")]] static void maximum(Doubles& out, const Doubles& a,
                                                  const Doubles& b) {
    out = _mm256_max_pd(b, a);
  }
  [[gnu::target("avx2,fma")]] static void if_less(Doubles& out, const Doubles& a, const Doubles& b,
                                                  const Doubles& then, const Doubles& otherwise) {
    out = _mm256_blendv_pd(otherwise, then, _mm256_cmp_pd(a, b, _CMP_LT_OQ));
  }
  [[gnu::target("avx2,fma")]] static void sqrt(Doubles& out, const Doubles& a) {
    out = _mm256_sqrt_pd(a);
  }
  [[gnu::target("avx2,fma")]] static unsigned less(const Doubles& a, const Doubles& b) {
    return static_cast<unsigned>(_mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ)));
  }
};

// The masked forms avoid false warnings about uninitialised values in GCC 12's own headers.
struct Avx512 {
  static constexpr int width = 8;
  using Doubles = double __attribute__((vector_size(64)));
  using Bits = std::uint64_t __attribute__((vector_size(64)));
  static constexpr __mmask8 all = 0xff;

  [[gnu::target("avx512f")]] static void fill(Doubles& out, double x) { out = _mm512_set1_pd(x); }
  [[gnu::target("avx512f")]] static void load(Doubles& out, const double* from) {
    out = _mm512_loadu_pd(from);
  }
  [[gnu::target("avx512f")]] static void store(double* to, const Doubles& a) {
    _mm512_storeu_pd(to, a);
  }
  [[gnu::target("avx512f")]] static void minimum(Doubles& out, const Doubles& a, const Doubles& b) {
    out = _mm512_maskz_min_pd(all, b, a);
  }
  [[gnu::target("avx512f")]] static void maximum(Doubles& out, const Doubles& a, const Doubles& b) {
    out = _mm512_maskz_max_pd(all, b, a);
  }
  [[gnu::target("avx512f")]] static void if_less(Doubles& out, const Doubles& a, const Doubles& b,
                                                 const Doubles& then, const Doubles& otherwise) {
    out = _mm512_mask_blend_pd(static_cast<__mmask8>(less(a, b)), otherwise, then);
  }
  [[gnu::target("avx512f")]] static void sqrt(Doubles& out, const Doubles& a) {
    out = _mm512_maskz_sqrt_pd(all, a);
  }
  [[gnu::target("avx512f")]] static unsigned less(const Doubles& a, const Doubles& b) {
    return _mm512_cmplt_pd_mask(a, b);
  }
};

#endif

}  // namespace malaria::detail

#endif
