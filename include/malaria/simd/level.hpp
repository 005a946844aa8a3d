// The SIMD instruction sets that ensembles can use, and which of them this processor has.
#pragma once

#include <array>
#include <string_view>
#include <vector>

/// @cond
// GCC for Windows does not align the stack for 256-bit values (its bug 54412), so code for AVX
// could crash there.
#if defined(__GNUC__) && defined(__x86_64__) && \
    (defined(__clang__) || !(defined(_WIN32) || defined(__CYGWIN__)))
#define MALARIA_HAS_AVX_PATHS
#endif
/// @endcond

namespace malaria::ensemble {

/// The vector instructions that an ensemble runs on.
enum class Simd {
  widest,    ///< The widest that the processor has, found at run time.
  scalar,    ///< One member at a time. Every compiler has this.
  baseline,  ///< 128 bits, as SSE2 or NEON. GCC and Clang have this on every processor.
  avx2,      ///< 256 bits, on x86-64.
  avx512,    ///< 512 bits, on x86-64.
};

/// The enumerator's name, such as "avx512".
constexpr std::string_view to_string(Simd simd) {
  constexpr std::array<std::string_view, 5> names{"widest", "scalar", "baseline", "avx2", "avx512"};
  return names.at(static_cast<std::size_t>(simd));
}

/// The instruction sets that this processor and compiler can run, narrowest first. Any of them may
/// be given as the option `simd`.
inline std::vector<Simd> supported_simd() {
  std::vector<Simd> found{Simd::scalar};
#if defined(__GNUC__)
  found.push_back(Simd::baseline);
#if defined(MALARIA_HAS_AVX_PATHS)
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    found.push_back(Simd::avx2);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
      found.push_back(Simd::avx512);
    }
  }
#endif
#endif
  return found;
}

}  // namespace malaria::ensemble
