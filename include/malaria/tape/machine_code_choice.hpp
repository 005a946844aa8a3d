// Chooses the back end for machine code, if this build has one.
#pragma once

#include "malaria/tape/machine_code.hpp"

// The code follows the System V calling convention, which Windows does not.
#if defined(MALARIA_JIT) && defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32) && \
    !defined(__CYGWIN__)
#include "malaria/tape/x86_back_end.hpp"

namespace malaria::detail {

template <class Use>
bool has_machine_code(ensemble::Simd simd) {
  static const bool has_avx2 = ensemble::supported_simd().back() >= ensemble::Simd::avx2;
  return has_avx2 && simd != ensemble::Simd::baseline && machine_code_allowed;
}

template <class Use>
MachineCode compile_routine(const Routine& routine, ensemble::Simd simd, Index lanes) try {
  return X86BackEnd(routine, simd, lanes).finish();
} catch (const Xbyak::Error&) {
  return {};
}

}  // namespace malaria::detail

#else

namespace malaria::detail {

template <class Use>
bool has_machine_code(ensemble::Simd /*simd*/) {
  return false;
}

template <class Use>
MachineCode compile_routine(const Routine& /*routine*/, ensemble::Simd /*simd*/, Index /*lanes*/) {
  return {};
}

}  // namespace malaria::detail

#endif
