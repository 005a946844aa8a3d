// Machine code as a back end for bytecode: what can be asked of it, on any processor.
//
// It is opt-in. Without MALARIA_JIT, on a processor that it does not know, or where the system
// refuses executable memory, there is none, and the caller runs the interpreter.
#pragma once

#include <atomic>
#include <memory>

#include "malaria/numerics/matrix.hpp"
#include "malaria/simd/level.hpp"
#include "malaria/tape/bytecode.hpp"

namespace malaria::detail {

/// Tests and benchmarks turn this off, to run the interpreter where there would be machine code.
inline std::atomic<bool> machine_code_allowed{true};

/// Bytecode to be compiled. Its registers are numbered through several arrays, which the caller
/// passes at each run, and then through its constants.
struct Routine {
  /// The back end has a processor register for each.
  static constexpr Index most_arrays = 12;

  /// The instructions, among which is no `output_sum`. Transcendental functions may use only the
  /// first array.
  Bytecode code;
  /// The first register of each array, and last that of the constants.
  Indices arrays{0};
  List<double> constants;
  /// The registers that the caller reads. Any other may never reach memory.
  Indices results;
  /// On lanes, all vectors of a row reach each of these instructions before any goes on. The
  /// processor then overlaps the vectors, whose instructions do not wait for one another.
  Indices barriers;

  /// Adds an array of `size` registers, and returns the first. Arrays come before any constant.
  Index add_array(Index size) {
    arrays.push_back(arrays.back() + size);
    return arrays.back() - size;
  }

  /// The register that holds a constant.
  Index constant(double value) {
    constants.push_back(value);
    return arrays.back() + constants.size() - 1;
  }

  /// result = the sum of the registers `plain`, and of the products of the pairs in `factors`.
  void add_sum(Index result, const Indices& plain, const Indices& factors = {}) {
    const auto narrow = [](Index i) { return static_cast<std::int32_t>(i); };
    code.instructions.push_back(
        {Code::sum, narrow(result), {{narrow(plain.size()), narrow(factors.size() / 2), 0, 0}}});
    for (const Indices* operands : {&plain, &factors}) {
      for (const Index operand : *operands) code.summed.push_back(narrow(operand));
    }
  }

  /// Appends a program's body, whose sums go to the registers from `first_sum` on.
  void add_body(const Bytecode& body, Index first_sum) {
    for (Instruction it : body.instructions) {
      if (it.code == Code::output_sum)
        it = {Code::sum, it.result + static_cast<std::int32_t>(first_sum), it.of};
      code.instructions.push_back(it);
    }
    code.summed.insert(code.summed.end(), body.summed.begin(), body.summed.end());
  }
};

/// A compiled Routine. The machine code does arithmetic only, and calls nothing: it is cut into
/// pieces wherever there are transcendental functions, and those are left to the interpreter. So a
/// new function needs no change here.
struct MachineCode {
  struct Piece {
    void (*arithmetic)(double* const* arrays) = nullptr;
    Bytecode functions{};
  };
  List<Piece> pieces;
  /// Owns the code and its constants.
  std::shared_ptr<const void> memory;

  explicit operator bool() const { return memory != nullptr; }

  /// `interpret(bytecode)` must run instructions on the first array.
  template <class Interpret>
  void run(const std::array<double*, Routine::most_arrays>& arrays,
           const Interpret& interpret) const {
    for (const Piece& piece : pieces) {
      if (piece.arithmetic != nullptr) piece.arithmetic(arrays.data());
      if (!piece.functions.instructions.empty()) interpret(piece.functions);
    }
  }
};

/// Whether it is worth making a Routine for this instruction set. Simd::scalar is for single runs.
template <class = OnUse>
bool has_machine_code(ensemble::Simd simd);

/// Each register is a row of `lanes` numbers, which is 1 for Simd::scalar. The result is empty if
/// the system refuses.
template <class = OnUse>
MachineCode compile_routine(const Routine& routine, ensemble::Simd simd, Index lanes);

}  // namespace malaria::detail

#if !defined(MALARIA_COMPILED)
#include "malaria/tape/machine_code_choice.hpp"
#endif
