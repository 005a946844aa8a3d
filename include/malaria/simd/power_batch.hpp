// Raises many single numbers to powers at once. A stratified model has the same Hill function in
// each stratum, and the C library's `pow` can then take a third of a run.
#pragma once

#include "malaria/simd/dispatch.hpp"

namespace malaria::detail {

/// T is double. It is a template so that the vector code is compiled only where it is used.
template <class T>
struct PowerBatch {
  static constexpr Index capacity = 64;

  Array<T, capacity> bases;
  Array<T, capacity> exponents;
  Index count = 0;

  /// Two lanes are no faster than the C library.
  static bool pays() { return kernel().width >= 4; }

  /// Overwrites the first `count` bases with their powers.
  void raise() {
    for (Index k = count; k % kernel().width != 0; ++k) bases[k] = exponents[k] = 1;
    kernel().run(*this);
  }

  template <class L>
  [[gnu::flatten]] void run() {
    for (Index k = 0; L::width >= 4 && k < count; k += L::width)
      pow(L::load(bases[k]), L::load(exponents[k])).store(bases[k]);
  }

 private:
  MALARIA_LOCAL static const Compiled<PowerBatch>& kernel() {
    static const Compiled<PowerBatch> widest =
        compile_for<PowerBatch>(ensemble::supported_simd().back());
    return widest;
  }
};

}  // namespace malaria::detail
