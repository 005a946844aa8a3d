// Compiles a kernel once for each instruction set and picks one at run time, so users need no
// -march flag.
#pragma once

#include "malaria/simd/lanes.hpp"
#include "malaria/simd/level.hpp"

namespace malaria::detail {

/// The function `Kernel::run<Lanes>` for one instruction set. Null for Simd::scalar.
template <class Kernel>
struct Compiled {
  void (*run)(Kernel&) = nullptr;
  Index width = 1;
};

#if defined(__GNUC__)

template <class Kernel>
[[gnu::flatten]] void run_baseline(Kernel& kernel) {
  kernel.template run<Lanes<Baseline>>();
}

#if defined(MALARIA_HAS_AVX_PATHS)

template <class Kernel>
[[gnu::flatten, gnu::target("avx2,fma")]] void run_avx2(Kernel& kernel) {
  kernel.template run<Lanes<Avx2>>();
}

template <class Kernel>
#if defined(__clang__)
[[clang::min_vector_width(512)]]
#endif
[[gnu::flatten, gnu::target("avx512f,avx512dq,avx2,fma")]] void
run_avx512(Kernel& kernel) {
  kernel.template run<Lanes<Avx512>>();
}

#endif
#endif

template <class Kernel>
Compiled<Kernel> compile_for([[maybe_unused]] ensemble::Simd simd) {
#if defined(__GNUC__)
  if (simd == ensemble::Simd::baseline) return {&run_baseline<Kernel>, Baseline::width};
#if defined(MALARIA_HAS_AVX_PATHS)
  if (simd == ensemble::Simd::avx2) return {&run_avx2<Kernel>, Avx2::width};
  if (simd == ensemble::Simd::avx512) return {&run_avx512<Kernel>, Avx512::width};
#endif
#endif
  return {};
}

}  // namespace malaria::detail
