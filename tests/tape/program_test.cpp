// Compiled programs against the plain replay of random tapes.
#include "malaria/tape/lane_program.hpp"
#include "malaria/tape/scalar_program.hpp"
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
      LaneProgram<> program({it.tape, it.results, it.varying, it.flows, Case::sum_count}, lanes,
                            simd);
      for (Index k = 0; k < Case::input_count * lanes; ++k)
        program.memory[k / lanes][k % lanes] = random.uniform(-1, 1);
      LaneTable sums(Case::sum_count, lanes);
      program.execute(program.setup);
      program.execute(program.body, sums[0]);
      for (Index lane = 0; lane < lanes; ++lane) {
        List<double> inputs;
        for (Index i = 0; i < Case::input_count; ++i) inputs.push_back(program.memory[i][lane]);
        it.check(
            inputs, [&](Index k) { return program.memory[program.output(k)][lane]; },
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
  CHECK(program.registers() <= 3);
}

}  // namespace program_test
