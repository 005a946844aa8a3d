// Runs bytecode on rows of SIMD lanes. The interpreter is long, so it is compiled once for each
// instruction set and called through a pointer, not inlined into every kernel that uses it.
#pragma once

#include "malaria/simd/dispatch.hpp"
#include "malaria/tape/bytecode.hpp"

namespace malaria::detail {

/// Runs bytecode on rows of any of these numbers of lanes.
template <Index... Counts>
class LaneInterpreter {
 public:
  /// `simd` may not be Simd::scalar.
  template <class Use = OnUse>
  static LaneInterpreter with(ensemble::Simd simd) {
    LaneInterpreter interpreter;
    interpreter.run_ = compile_for<Later<Use, Call>>(simd).run;
    return interpreter;
  }

  /// `registers` and `sums` are tables of aligned rows, each of `lanes` numbers.
  void operator()(const Bytecode& code, double* registers, double* sums, Index lanes) const {
    Call call{&code, registers, sums, lanes};
    run_(call);
  }

 private:
  struct Call {
    const Bytecode* code;
    double* registers;
    double* sums;
    Index lanes;

    template <class L>
    [[gnu::flatten]] void run() {
      ((sizeof...(Counts) == 1 || lanes == Counts ? run_on<L, Counts>() : void()), ...);
    }
    template <class L, Index Count>
    [[gnu::flatten]] void run_on() {
      code->run<LaneMemory<L, Count>>({reinterpret_cast<RowOf<Count>*>(registers)},
                                      {reinterpret_cast<RowOf<Count>*>(sums)});
    }
  };

  void (*run_)(Call&) = nullptr;
};

}  // namespace malaria::detail
