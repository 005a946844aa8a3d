// Compiled programs against the plain replay of random tapes.
#include <fstream>

#include "malaria/tape/lane_program.hpp"
#include "malaria/tape/scalar_program.hpp"
#include "support/machine_program.hpp"
#include "support/random_tape.hpp"

namespace program_test {

using namespace malaria::detail;
using support::Near;

/// A random tape, whose results are also flows between some sums. Half its inputs vary.
struct Case : support::RandomTape {
  static constexpr Index input_count = 6;
  static constexpr Index sum_count = 5;
  List<char> varying{1, 1, 1, 0, 0, 0};
  List<StoichiometryEntry> flows;

  Case(support::Random& random, Index length)
      : RandomTape(random, input_count, length, 3 + length / 2) {
    const auto end = [&] { return static_cast<Index>(random.uniform(0, sum_count + 1)) - 1; };
    for (const Index node : results) flows.push_back({node, end(), end()});
    results.resize(3);
  }

  /// `result(k)` and `sum(i)` must be right for these inputs.
  void check(const List<double>& at, const auto& result, const auto& sum) const {
    const List<double> values = replayed(at);
    for (Index k = 0; k < results.size(); ++k)
      CHECK(result(k) == Near{values[results[k]], 1e-12, 1e-13});
    for (Index i = 0; i < sum_count; ++i) {
      double expected = 0;
      for (const auto& [node, from, to] : flows)
        expected += values[node] * ((to == i ? 1 : 0) - (from == i ? 1 : 0));
      CHECK(sum(i) == Near{expected, 1e-12, 1e-12});
    }
  }
};

TEST_CASE("a program on doubles repeats its body without its setup") {
  support::Random random(1);
  for (Index length = 0; length < 120; ++length) {
    CAPTURE(length);
    Case it(random, length);
    ScalarProgram program(it.tape, it.results, it.varying, it.flows, Case::sum_count);
    program.load(it.inputs);
    for (int run = 0; run < 2; ++run) {
      for (Index i = 0; i < 3; ++i) program.input(i) = it.inputs[i] = random.uniform(-1, 1);
      program.run();
      it.check(
          it.inputs, [&](Index k) { return program.result(k); },
          [&](Index i) { return program.sum(i); });
    }
  }
}

TEST_CASE("a program on lanes gives each lane its own answer") {
  support::Random random(2);
  for (const malaria::ensemble::Simd simd : malaria::ensemble::supported_simd()) {
    for (Index length = 0; length < 120 && simd != malaria::ensemble::Simd::scalar; length += 7) {
      const Index lanes = length % 2 == 0 ? few_lanes : max_lanes;
      CAPTURE(to_string(simd), length);
      const Case it(random, length);
      LaneProgram<> program(
          std::make_shared<Program>(it.tape, it.results, it.varying, it.flows, Case::sum_count),
          lanes, simd);
      for (Index k = 0; k < Case::input_count * lanes; ++k)
        program.memory[k / lanes][k % lanes] = random.uniform(-1, 1);
      LaneTable sums(Case::sum_count, lanes);
      program.execute(program.program->setup);
      program.execute(program.program->body, sums[0]);
      for (Index lane = 0; lane < lanes; ++lane) {
        List<double> inputs;
        for (Index i = 0; i < Case::input_count; ++i) inputs.push_back(program.memory[i][lane]);
        it.check(
            inputs, [&](Index k) { return program.memory[program.program->output(k)][lane]; },
            [&](Index i) { return sums[i][lane]; });
      }
    }
  }
}

TEST_CASE("registers are reused, and dead code is dropped") {
  Tape tape;
  Symbol x = Symbol::input(tape);
  for (int k = 0; k < 100; ++k) {
    static_cast<void>(exp(x));
    x = sin(x);
  }
  const Program program(tape, {x.node(tape)}, {1});
  CHECK(program.body.instructions.size() == 100);
  CHECK(program.registers() <= 5);
}

TEST_CASE("machine code gives each lane its own answer, also where registers run out") {
  support::Random random(3);
  for (const malaria::ensemble::Simd simd : support::machine_code_sets()) {
    for (Index length = 0; length < 400; length += 1 + length / 10) {
      const Index lanes =
          simd == malaria::ensemble::Simd::scalar ? 1 : (length % 2 == 0 ? few_lanes : max_lanes);
      CAPTURE(to_string(simd), length);
      const Case it(random, length);
      const Program program(it.tape, it.results, it.varying, it.flows, Case::sum_count);
      const support::MachineProgram run(
          program, Case::input_count, it.results.size(), Case::sum_count, simd, lanes,
          [&](Index /*i*/, Index /*lane*/) { return random.uniform(-1, 1); });
      for (Index lane = 0; lane < lanes; ++lane) {
        List<double> inputs;
        for (Index i = 0; i < Case::input_count; ++i) inputs.push_back(run.memory[i][lane]);
        it.check(
            inputs, [&](Index k) { return run.memory[program.output(k)][lane]; },
            [&](Index i) { return run.sums[i][lane]; });
      }
    }
  }
}

#if defined(__linux__)
TEST_CASE("the memory of machine code is executable and not writable") {
  for (const malaria::ensemble::Simd simd : support::machine_code_sets()) {
    Routine routine;
    routine.add_array(2);
    routine.add_sum(1, {0, 0});
    routine.results = {1};
    const MachineCode code =
        compile_routine(routine, simd, simd == malaria::ensemble::Simd::scalar ? 1 : few_lanes);
    const auto address = reinterpret_cast<std::uintptr_t>(code.pieces.at(0).arithmetic);
    std::ifstream maps("/proc/self/maps");
    std::string permissions;
    for (std::string line; std::getline(maps, line);) {
      if (std::stoull(line, nullptr, 16) <= address)
        permissions = line.substr(line.find(' ') + 1, 3);
    }
    CHECK(permissions == "r-x");
  }
}
#endif

TEST_CASE(
    "independent powers are computed together, nested ones in turn, and odd ones as by the C "
    "library") {
  const List<double> bases{0.3, 2, 0, -2, 1e-310, 7, 11, 1e5, 0.9};
  Tape tape;
  List<Symbol> x;
  while (x.size() < 9 * bases.size()) x.push_back(Symbol::input(tape));
  Indices results;
  for (const Symbol& base : x)
    results.push_back(pow(pow(base, Symbol(2)), Symbol(0.35)).node(tape));
  const List<char> varying(x.size(), 1);
  const List<Instruction> code = Program(tape, results, varying).body.instructions;
  CHECK(std::count_if(code.begin(), code.end(),
                      [](const Instruction& it) { return it.code == Code::powers; }) == 2);
  ScalarProgram program(tape, results, varying);
  const auto base = [&](Index i) { return bases[i < 40 ? i % bases.size() : 5 + i % 4]; };
  for (Index i = 0; i < x.size(); ++i) program.input(i) = base(i);
  program.run();
  for (Index i = 0; i < x.size(); ++i)
    CHECK(program.result(i) == Near{std::pow(base(i) * base(i), 0.35), 1e-14});
}

}  // namespace program_test
