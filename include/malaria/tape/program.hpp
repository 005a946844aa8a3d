// Compiles a tape to bytecode: dead code is dropped, instructions are scheduled, and registers are
// allocated.
#pragma once

#include "malaria/numerics/matrix.hpp"
#include "malaria/tape/instruction_scheduling.hpp"
#include "malaria/tape/threaded_code.hpp"

namespace malaria::detail {

/// The registers are the tape's inputs, then some that are `reserved`, then the program's own. So
/// several programs can share one memory, and pass values on through the inputs.
///
/// `results` are the nodes that the caller reads, and `varying_inputs` marks the inputs that change
/// between runs of `body`. `stoichiometry` adds nodes into an array of `sums` numbers.
class Program {
 public:
  Terms constants;  // the value of each constant, by its register
  Bytecode setup;   // needs to run only when an input changes that is not `varying`
  Bytecode body;    // sets every sum

  Program() = default;

  Program(const Tape& tape, const Indices& results, const List<char>& varying_inputs,
          const List<StoichiometryEntry>& stoichiometry = {}, Index sums = 0, Index reserved = 0) {
    while (registers_ < tape.size() && tape[registers_].op == Op::input) ++registers_;
    registers_ += reserved;
    const Indices place =
        allocate(tape, results, {tape, varying_inputs, results, stoichiometry, sums});
    for (const Index node : results) outputs_.push_back(place[node]);
    constants.push_back({registers_, 1.0});
    registers_ += 2;
  }

  /// The body for single doubles. It uses the last two registers.
  ThreadedCode threaded_body() const { return {body, constants.back().index}; }

  Index registers() const { return registers_; }
  Index output(Index i) const { return outputs_[i]; }

 private:
  /// Linear-scan register allocation. Each register of the body is reused after its last use, so
  /// that all stay in the cache.
  Indices allocate(const Tape& tape, const Indices& results, const InstructionSchedule& steps) {
    Indices last_use(steps.varies.size(), -1);
    for (Index s = 0; s < steps.all.size(); ++s)
      steps.all[s].each_operand([&](Index node) { last_use[node] = s; });
    for (const Index node : results) last_use[node] = -1;
    Indices place = first_indices(last_use.size());
    Indices spare;
    for (Index s = 0; s < steps.all.size(); ++s) {
      const InstructionSchedule::Step& step = steps.all[s];
      if (step.is_constant) {
        constants.push_back({place[step.node] = registers_++, tape[step.node].constant});
        continue;
      }
      Bytecode& bytecode = step.when < 0 ? setup : body;
      if (step.powers > 0)
        bytecode.instructions.push_back({Code::powers, static_cast<std::int32_t>(step.powers), {}});
      Instruction it{step.code, 0, {}};
      for (const InstructionSchedule::Addend& term : step.terms) ++it.of[term.kind];
      Index k = 0;
      step.each_operand([&](Index node) {
        (step.is_sum() ? bytecode.summed.emplace_back() : it.of[k++]) =
            static_cast<std::int32_t>(place[node]);
        if (last_use[node] != s || steps.varies[node] == 0 || !tape[node].is_operation()) return;
        spare.push_back(place[node]);
        last_use[node] = -1;
      });
      if (step.code != Code::output_sum) {
        if (step.when < 0 || spare.empty()) spare.push_back(registers_++);
        place[step.node] = spare.back();
        spare.pop_back();
      }
      it.result =
          static_cast<std::int32_t>(step.code == Code::output_sum ? step.node : place[step.node]);
      bytecode.instructions.push_back(it);
    }
    return place;
  }

  Indices outputs_;
  Index registers_ = 0;
};

}  // namespace malaria::detail
