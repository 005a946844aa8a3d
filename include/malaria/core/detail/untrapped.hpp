// Lets the library run in a program that traps floating-point exceptions.
//
// A search tries steps that overflow or give NaN, and rejects them. In a host that has called
// feenableexcept, each would be a SIGFPE.
#pragma once

#include <cfenv>

namespace malaria::detail {

/// Turns the traps off while it exists, and then restores the environment with its flags. Threads
/// that are started meanwhile have none either.
class UntrappedArithmetic {
 public:
  UntrappedArithmetic() : is_held_(may_trap() && std::feholdexcept(&saved_) == 0) {}
  UntrappedArithmetic(const UntrappedArithmetic&) = delete;
  UntrappedArithmetic& operator=(const UntrappedArithmetic&) = delete;
  ~UntrappedArithmetic() {
    if (is_held_) std::fesetenv(&saved_);
  }

 private:
  /// On x86-64, saving the environment takes as long as a short run, and reading the masks does
  /// not.
  static bool may_trap() {
#if defined(__GNUC__) && defined(__x86_64__)
    constexpr unsigned all_masked = 0x1f80;
    return (__builtin_ia32_stmxcsr() & all_masked) != all_masked;
#else
    return true;
#endif
  }

  std::fenv_t saved_{};
  bool is_held_;
};

}  // namespace malaria::detail
