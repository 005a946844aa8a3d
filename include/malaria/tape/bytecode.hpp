// The bytecode that a tape is compiled to, and its one interpreter, which runs on doubles, dual
// numbers and SIMD lanes.
#pragma once

#include <cstdint>

#include "malaria/simd/power_batch.hpp"
#include "malaria/tape/tape.hpp"

namespace malaria::detail {

/// The tape's operations, with the same numbers as in Op, and some that do several at once.
/// `powers` says that the next `result` instructions are powers of which none reads another.
/// `output_sum` is a `sum` whose result goes to the output array of sums, and not to a register.
enum class Code : std::int32_t {
  MALARIA_OPERATIONS(MALARIA_ENUMERATOR) powers,
  multiply_add,
  sum,
  output_sum
};

/// Whether it calls the mathematical library, or announces such calls.
constexpr bool is_transcendental(Code code) {
  return code == Code::powers ||
         (code < Code::powers && info_of(static_cast<Op>(code)).kind == OpKind::transcendental);
}

/// A sum takes its terms in this order.
enum class Summand { plus, plus_product, minus_product, minus };

struct Instruction {
  Code code;
  std::int32_t result;
  // The operands' registers; in a sum, how many terms it has of each Summand.
  Array<std::int32_t, 4> of;
};

/// Registers of one number each.
template <class T>
struct ScalarMemory {
  static constexpr Index parts = 1;
  T* cells;

  T get(Index at, Index /*part*/) const { return cells[at]; }
  void put(Index at, Index /*part*/, const T& value) const { cells[at] = value; }
};

struct Bytecode {
  List<Instruction> instructions;
  List<std::int32_t> summed;  // the operands of all sums

  /// Runs the instructions. A register holds `Memory::parts` values, which `memory` can `get` and
  /// `put`; for lanes those are the vectors of one row.
  template <class Memory>
  [[gnu::flatten]] void run(const Memory memory, const Memory sums = {}) const {
    const std::int32_t* operand = summed.data();
    const Instruction* const end = instructions.data() + instructions.size();
    for (const Instruction* at = instructions.data(); at != end; ++at) {
      const Instruction& it = *at;
      const auto each = [&](const auto& compute) {
        // A copy, or every store would make the compiler read the instruction again.
        const Instruction held = it;
#pragma GCC unroll 4
        for (Index part = 0; part < Memory::parts; ++part)
          memory.put(held.result, part,
                     compute([&](Index k) { return memory.get(held.of[k], part); }));
      };
      // A function's code is long, so its loop is not unrolled.
      const auto each_rolled = [&]<class Function>(Function /*which*/) {
        for (Index part = 0; part < Memory::parts; ++part)
          memory.put(it.result, part, Function::value(memory.get(it.of[0], part)));
      };
#define MALARIA_BASIC_CASE(name, ...)                             \
  case Code::name:                                                \
    each([](auto of) { return value_from<Rule<Op::name>>(of); }); \
    break;
#define MALARIA_FUNCTION_CASE(name, ...) \
  case Code::name:                       \
    each_rolled(name##_function{});      \
    break;
      switch (it.code) {
        MALARIA_BASIC_OPERATIONS(MALARIA_BASIC_CASE)
        MALARIA_ELEMENTARY_FUNCTIONS(MALARIA_FUNCTION_CASE)
        case Code::powers:
          if constexpr (std::is_same_v<Memory, ScalarMemory<double>>)
            at += raise_together(at + 1, it.result, memory);
          break;
        case Code::multiply_add:
          each([](auto of) { return of(0) * of(1) + of(2); });
          break;
        case Code::sum:
        case Code::output_sum:
          operand = add_up(it, operand, memory, it.code == Code::output_sum ? sums : memory);
          break;
      }
#undef MALARIA_BASIC_CASE
#undef MALARIA_FUNCTION_CASE
    }
  }

 private:
  /// Loads only the operands that the rule has.
  template <class R, class Operand>
  [[gnu::flatten]] static auto value_from(const Operand& of) {
    const auto a = of(0);
    if constexpr (R::info.arity == 1) return R::value(a, a, a, a);
    if constexpr (R::info.arity == 2) return R::value(a, of(1), a, a);
    if constexpr (R::info.arity > 2) return R::value(a, of(1), of(2), of(3));
  }

  /// Computes independent powers of single numbers in SIMD vectors, and returns how many it did.
  template <class Memory>
  [[gnu::noinline]] static Index raise_together(const Instruction* powers, Index count,
                                                const Memory memory) {
    using Powers = PowerBatch<std::remove_pointer_t<decltype(memory.cells)>>;
    if (!Powers::pays()) return 0;
    Powers batch;
    for (Index first = 0; first < count; first += Powers::capacity) {
      batch.count = std::min(Powers::capacity, count - first);
      for (Index k = 0; k < batch.count; ++k) {
        batch.bases[k] = memory.cells[powers[first + k].of[0]];
        batch.exponents[k] = memory.cells[powers[first + k].of[1]];
      }
      batch.raise();
      for (Index k = 0; k < batch.count; ++k)
        memory.cells[powers[first + k].result] = batch.bases[k];
    }
    return count;
  }

  /// The running sum stays in the processor's registers, up to eight parts at a time.
  template <class Memory>
  [[gnu::flatten]] static const std::int32_t* add_up(const Instruction it,
                                                     const std::int32_t* first, const Memory from,
                                                     const Memory to) {
    using T = decltype(from.get(0, 0));
    constexpr Index width = Memory::parts < 8 ? Memory::parts : 8;
    const std::int32_t* at = first;
    for (Index base = 0; base < Memory::parts; base += width) {
      Array<T, width> sum;
      const auto each = [&](const auto& update) {
#pragma GCC unroll 8
        for (Index k = 0; k < width; ++k) update(sum[k], base + k);
      };
      at = first;
      each([](T& s, Index /*part*/) { s = T(0.0); });
      for (const auto* end = at + it.of[Summand::plus]; at != end; ++at)
        each([&](T& s, Index part) { s = s + from.get(at[0], part); });
      for (const auto* end = at + Index{2} * it.of[Summand::plus_product]; at != end; at += 2)
        each([&](T& s, Index part) { s = s + from.get(at[0], part) * from.get(at[1], part); });
      for (const auto* end = at + Index{2} * it.of[Summand::minus_product]; at != end; at += 2)
        each([&](T& s, Index part) { s = s - from.get(at[0], part) * from.get(at[1], part); });
      for (const auto* end = at + it.of[Summand::minus]; at != end; ++at)
        each([&](T& s, Index part) { s = s - from.get(at[0], part); });
      each([&](T& s, Index part) { to.put(it.result, part, s); });
    }
    return at;
  }
};

/// The interpreter for single numbers, behind a call. T is double or a dual number.
template <class T>
[[gnu::noinline]] void run_on_scalars(const Bytecode& code, T* cells, T* sums = nullptr) {
  code.run<ScalarMemory<T>>({cells}, {sums});
}

}  // namespace malaria::detail
