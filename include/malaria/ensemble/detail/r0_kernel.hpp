// Computes R0 for one block of members on SIMD lanes, by running an R0Plan.
#pragma once

#include "malaria/ensemble/detail/chunks.hpp"
#include "malaria/ensemble/detail/r0_plan.hpp"
#include "malaria/numerics/newton.hpp"
#include "malaria/tape/lane_interpreter.hpp"

namespace malaria::detail {

using BlockRow = RowOf<block_size>;

class R0Kernel {
 public:
  /// Per member: R0, or a negative number if the scalar path must decide.
  BlockRow result{};

  R0Kernel(const R0Plan& plan, LaneInterpreter<block_size> interpreter)
      : plan_(plan),
        interpreter_(interpreter),
        memory_(
            std::max({plan.start.registers(), plan.improve.registers(), plan.finish.registers()})),
        staged_(plan.unknowns.size()) {}

  BlockRow& input(Index node) { return memory_[node]; }

  template <class L>
  [[gnu::flatten]] void run() {
    execute<L>(plan_.start);
    take_unknowns(plan_.start);
    const auto improve = [&] {
      execute<L>(plan_.improve);
      take_unknowns(plan_.improve);
      step_size_ = memory_[plan_.improve.output(plan_.unknowns.size())];
      double longest = 0;  // of the members' steps; one that is NaN holds up no other
      for (const double size : step_size_) longest = maximum(longest, size);
      return longest;
    };
    newton_converges(max_iterations, improve, converged);  // each member is judged below
    execute<L>(plan_.finish);
    result = memory_[plan_.finish.output(1)];
    Index output = 2;
    for (const Index n : plan_.large_blocks) {
      add_large_block<L>(output, n);
      output += n * n;
    }
    const BlockRow& doubt = memory_[plan_.finish.output(0)];
    for (Index m = 0; m < block_size; ++m) {
      if (!(doubt[m] == 0 && step_size_[m] < converged && result[m] < infinity)) result[m] = -1;
    }
  }

 private:
  /// Newton's method doubles the digits, so a step this small leaves only rounding error.
  static constexpr double converged = 1e-7;
  static constexpr int max_iterations = 30;

  /// The three programs share their registers, so each sets its constants anew.
  template <class L>
  [[gnu::flatten]] void execute(const Program& program) {
    for (const Term& constant : program.constants) {
      for (Index m = 0; m < block_size; m += L::width)
        L(constant.value).store(memory_[constant.index][m]);
    }
    interpreter_(program.body, memory_[0].items.data(), nullptr, block_size);
  }

  /// Makes a program's first results the values of the unknown compartments.
  [[gnu::flatten]] void take_unknowns(const Program& program) {
    const Index n = plan_.unknowns.size();
    for (Index i = 0; i < n; ++i) staged_[i] = memory_[program.output(i)];
    for (Index i = 0; i < n; ++i) memory_[plan_.unknowns[i]] = staged_[i];
  }

  template <class L>
  [[gnu::flatten]] void add_large_block(Index output, Index n) {
    List<L> entries(2 * n * n, L(0.0));
    for (Index first = 0; first < block_size; first += L::width) {
      for (Index i = 0; i < n * n; ++i) {
        entries[i] = L::load(memory_[plan_.finish.output(output + i)][first]);
      }
      const L root = perron_root_by_squaring(entries.data(), entries.data() + n * n, n);
      const L so_far = L::load(result[first]);
      if_less(root, L(infinity), maximum(so_far, root), L(infinity)).store(result[first]);
    }
  }

  const R0Plan& plan_;
  LaneInterpreter<block_size> interpreter_;
  List<BlockRow> memory_;
  List<BlockRow> staged_;
  BlockRow step_size_{};
};

}  // namespace malaria::detail
