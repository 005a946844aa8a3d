// Options and failures of an ensemble.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "malaria/simulation/options.hpp"

namespace malaria::ensemble {

/// The vector instructions that an ensemble runs on.
enum class Simd {
  widest,    ///< The widest that the processor has, found at run time.
  scalar,    ///< One member at a time. Every compiler has this.
  baseline,  ///< 128 bits, as SSE2 or NEON. GCC and Clang have this on every processor.
  avx2,
  avx512,
};

/// "avx512" and so on.
constexpr std::string_view to_string(Simd simd) {
  constexpr std::array<std::string_view, 5> names{"widest", "scalar", "baseline", "avx2", "avx512"};
  return names.at(static_cast<std::size_t>(simd));
}

/// What this processor and compiler can run, narrowest first.
inline std::vector<Simd> supported_simd() {
  std::vector<Simd> found{Simd::scalar};
#if defined(__GNUC__)
  found.push_back(Simd::baseline);
#if defined(__x86_64__)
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

/// How an ensemble runs. The first five fields are those of SimulationOptions, for each member.
struct Options {
  double rtol = SimulationOptions{}.rtol;
  double atol = SimulationOptions{}.atol;
  Method method = Method::automatic;
  std::int64_t max_steps = SimulationOptions{}.max_steps;
  double max_bytes = SimulationOptions{}.max_bytes;
  /// 0 for all cores. Results do not depend on it.
  int threads = 0;
  Simd simd = Simd::widest;
};

/// A member that has no result, and the message of the Error that it gives on its own.
struct Failure {
  std::size_t index = 0;
  std::string message{};

  bool operator==(const Failure&) const = default;
};

}  // namespace malaria::ensemble

namespace malaria::detail {

inline ensemble::Simd choose_simd(ensemble::Simd wanted) {
  const std::vector<ensemble::Simd> found = ensemble::supported_simd();
  if (wanted == ensemble::Simd::widest) return found.back();
  if (wanted > found.back()) fail("this processor or compiler does not have ", to_string(wanted));
  return wanted;
}

inline SimulationOptions member_options(const ensemble::Options& options) {
  return {options.rtol, options.atol, options.method, options.max_steps, options.max_bytes};
}

}  // namespace malaria::detail
