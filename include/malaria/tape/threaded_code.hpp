// A faster way to interpret bytecode on single numbers: threaded code (Bell 1973).
//
// On lanes and dual numbers an instruction does enough work to hide its dispatch. On doubles the
// branches take most of the time: one back to a `switch`, and several in the loops of each sum.
// Here each instruction jumps straight to the next, and sums have fixed shapes without loops. The
// results are those of Bytecode::run.
#pragma once

#include <utility>

#include "malaria/tape/bytecode.hpp"

namespace malaria::detail {

#if defined(__GNUC__)

class ThreadedCode {
 public:
  ThreadedCode() = default;

  /// The register `one` must hold 1: every term of a sum becomes a product, with that if need be.
  /// The register after it is overwritten with the partial results of long sums.
  ThreadedCode(const Bytecode& code, Index one) {
    words_.clear();
    const std::int32_t* operand = code.summed.data();
    bool follows_function = false;
    for (const Instruction& it : code.instructions) {
      const bool is_function = is_transcendental(it.code);
      if (is_function) {
        if (!follows_function)
          words_.insert(words_.end(), {functions, static_cast<std::int32_t>(functions_.size())});
        if (!follows_function) functions_.emplace_back();
        functions_.back().instructions.push_back(it);
      } else if (it.code == Code::sum || it.code == Code::output_sum) {
        operand = add_sum(it, operand, static_cast<std::int32_t>(one));
      } else {
        words_.insert(
            words_.end(),
            {it.code == Code::multiply_add ? multiply_add : static_cast<std::int32_t>(it.code),
             it.result});
        words_.insert(words_.end(), it.of.begin(), it.of.end());
      }
      follows_function = is_function;
    }
    words_.push_back(finish);
  }

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wpedantic"  // the addresses of labels are a GNU extension
// clang-format off
#define MALARIA_SUMS_WITH(ROW, added) ROW(added, 0) ROW(added, 1) ROW(added, 2) ROW(added, 3)
#define MALARIA_SUMS(ROW) \
  MALARIA_SUMS_WITH(ROW, 0) MALARIA_SUMS_WITH(ROW, 1) MALARIA_SUMS_WITH(ROW, 2) MALARIA_SUMS_WITH(ROW, 3) MALARIA_SUMS_WITH(ROW, 4)
#define MALARIA_OPERATION_ADDRESS(name, ...) &&run_##name,
#define MALARIA_SUM_ADDRESS(added, subtracted) &&sum_##added##_##subtracted,
#define MALARIA_NEXT(length) goto *handlers[*(at += (length))]
#define MALARIA_OPERATION(name, ...)                                                          \
  run_##name:                                                                                 \
    cells[at[1]] = Rule<Op::name>::value(cells[at[2]], cells[at[3]], cells[at[4]], cells[at[5]]); \
    MALARIA_NEXT(6);
#define MALARIA_SUM(added, subtracted)                                                        \
  sum_##added##_##subtracted:                                                                 \
    arrays[at[1]][at[2]] = add_up<added, subtracted>(at + 3, cells);                               \
    MALARIA_NEXT(3 + 2 * ((added) + (subtracted)));

  template <class Use = OnUse>
  MALARIA_LOCAL [[gnu::noinline]] void run(Later<Use, double>* cells, double* sums) const {  // NOLINT(readability-function-*)
    static const void* const handlers[]{  // NOLINT(*-avoid-c-arrays)
        MALARIA_BASIC_OPERATIONS(MALARIA_OPERATION_ADDRESS) &&run_multiply_add, &&run_functions,
        &&run_finish, MALARIA_SUMS(MALARIA_SUM_ADDRESS)};
    const Array<double*, 2> arrays{{cells, sums}};
    const std::int32_t* at = words_.data();
    MALARIA_NEXT(0);
    MALARIA_BASIC_OPERATIONS(MALARIA_OPERATION)
    MALARIA_SUMS(MALARIA_SUM)
  run_multiply_add:
    cells[at[1]] = cells[at[2]] * cells[at[3]] + cells[at[4]];
    MALARIA_NEXT(6);
  run_functions:
    run_on_scalars(functions_[at[1]], cells);
    MALARIA_NEXT(2);
  run_finish:
    return;
  }
// clang-format on
#pragma GCC diagnostic pop

 private:
#define MALARIA_HANDLER(name, ...) basic_##name,
  /// In the order of `handlers`. The basic operations have the numbers that they have in Code.
  enum Handler : std::int32_t {
    MALARIA_BASIC_OPERATIONS(MALARIA_HANDLER) multiply_add,
    functions,
    finish,
    first_sum
  };
#undef MALARIA_HANDLER
#undef MALARIA_SUM
#undef MALARIA_OPERATION
#undef MALARIA_NEXT
#undef MALARIA_SUM_ADDRESS
#undef MALARIA_OPERATION_ADDRESS
#undef MALARIA_SUMS
#undef MALARIA_SUMS_WITH

  /// The most products that a sum of fixed shape can add, and subtract.
  static constexpr std::int32_t most_added = 4;
  static constexpr std::int32_t most_subtracted = 3;

  template <int Added, int Subtracted>
  [[gnu::always_inline]] static double add_up(const std::int32_t* factors, const double* cells) {
    double sum = 0;
#pragma GCC unroll 8
    for (Index k = 0; k < Added + Subtracted; ++k) {
      const double product = cells[factors[2 * k]] * cells[factors[2 * k + 1]];
      sum = k >= Added ? sum - product : (k == 0 ? product : sum + product);
    }
    return sum;
  }

  const std::int32_t* add_sum(const Instruction& it, const std::int32_t* operand,
                              std::int32_t one) {
    List<std::int32_t> factors;
    for (const Summand kind :
         {Summand::plus, Summand::plus_product, Summand::minus_product, Summand::minus}) {
      const bool is_product = kind == Summand::plus_product || kind == Summand::minus_product;
      for (Index k = 0; k < it.of[kind]; ++k, operand += is_product ? 2 : 1)
        factors.insert(factors.end(), {operand[0], is_product ? operand[1] : one});
    }
    std::int32_t added = it.of[Summand::plus] + it.of[Summand::plus_product];
    std::int32_t subtracted = it.of[Summand::minus] + it.of[Summand::minus_product];
    for (auto next = factors.begin();;) {
      const std::int32_t plus = std::min(added, most_added);
      const std::int32_t minus = plus < added ? 0 : std::min(subtracted, most_subtracted);
      const bool is_last = plus == added && minus == subtracted;
      words_.insert(words_.end(), {first_sum + plus * (most_subtracted + 1) + minus,
                                   is_last && it.code == Code::output_sum ? 1 : 0,
                                   is_last ? it.result : one + 1});
      words_.insert(words_.end(), next, next + Index{2} * (plus + minus));
      if (is_last) break;
      // The partial result takes the place of the last term that it holds.
      next += Index{2} * (plus + minus - 1);
      next[0] = one + 1;
      next[1] = one;
      added -= plus - 1;
      subtracted -= minus;
    }
    return operand;
  }

  List<std::int32_t> words_{finish};  // for each instruction its Handler, then what that reads
  List<Bytecode> functions_;          // runs of transcendental functions
};

#else

class ThreadedCode {
 public:
  ThreadedCode() = default;
  ThreadedCode(Bytecode code, Index /*one*/) : code_(std::move(code)) {}
  void run(double* cells, double* sums) const { run_on_scalars(code_, cells, sums); }

 private:
  Bytecode code_;
};

#endif

}  // namespace malaria::detail
