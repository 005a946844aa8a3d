// A Program whose body runs as machine code, on single numbers or on lanes.
#pragma once

#include "malaria/tape/lane_program.hpp"
#include "malaria/tape/machine_code.hpp"
#include "support/catch.hpp"

namespace support {

/// The instruction sets that have machine code here. A build without any says that it skips them.
inline std::vector<malaria::ensemble::Simd> machine_code_sets() {
  using malaria::ensemble::Simd;
  std::vector<Simd> sets = malaria::ensemble::supported_simd();
  [[maybe_unused]] const bool has_avx2 = sets.back() >= Simd::avx2;
  std::erase_if(sets, [](Simd simd) { return !malaria::detail::has_machine_code(simd); });
#if defined(MALARIA_JIT) && defined(__linux__)
  CHECK(sets.empty() != has_avx2);
#endif
  if (sets.empty()) WARN("SKIPPED: there is no machine code in this build, or on this processor");
  return sets;
}

struct MachineProgram {
  using Index = malaria::detail::Index;

  malaria::detail::LaneTable memory;
  malaria::detail::LaneTable sums;

  /// `input(i, lane)` gives each input.
  template <class Input>
  MachineProgram(const malaria::detail::Program& program, Index inputs, Index results,
                 Index sum_count, malaria::ensemble::Simd simd, Index lanes, const Input& input)
      : memory(program.registers(), lanes), sums(sum_count + 1, lanes) {
    using namespace malaria::detail;
    Routine routine;
    routine.add_array(program.registers());
    routine.add_body(program.body, routine.add_array(sum_count));
    for (Index k = 0; k < results; ++k) routine.results.push_back(program.output(k));
    for (Index i = 0; i < sum_count; ++i) routine.results.push_back(program.registers() + i);
    for (Index k = 5; k < routine.code.instructions.size(); k += 17) routine.barriers.push_back(k);
    const MachineCode code = compile_routine(routine, simd, lanes);
    REQUIRE(code);
    for (const Term& constant : program.constants)
      std::fill_n(memory[constant.index], lanes, constant.value);
    for (Index k = 0; k < inputs * lanes; ++k)
      memory[k / lanes][k % lanes] = input(k / lanes, k % lanes);
    const auto interpret = [&](const Bytecode& part) {
      if (lanes == 1) return run_on_scalars(part, memory[0]);
      LaneInterpreter<few_lanes, max_lanes>::with(simd)(part, memory[0], nullptr, lanes);
    };
    interpret(program.setup);
    code.run({memory[0], sums[0]}, interpret);
  }
};

}  // namespace support
