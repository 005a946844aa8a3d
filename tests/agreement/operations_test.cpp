// Every operation, on every evaluator of a tape, against its closed form.
#include <set>

#include "malaria/analysis/next_generation.hpp"
#include "malaria/analysis/sensitivity.hpp"
#include "malaria/io/model_file.hpp"
#include "malaria/simd/dispatch.hpp"
#include "malaria/simulation/observe.hpp"
#include "malaria/simulation/simulate.hpp"
#include "malaria/tape/enclosure.hpp"
#include "malaria/tape/reverse_mode.hpp"
#include "malaria/tape/scalar_program.hpp"
#include "support/checks.hpp"
#include "support/machine_program.hpp"
#include "support/model_text.hpp"
#include "support/operations.hpp"

namespace operations_test {

using namespace malaria;
using namespace malaria::detail;
using support::ClosedForm;
using support::Near;

/// The operation as the last node of a tape whose inputs are its four operands.
Tape tape_of(Op op) {
  Tape tape(Index{4}, Node{Op::input});
  tape.push_back({op, {{0, 1, 2, 3}}});
  return tape;
}

/// Calls `check(form, a, b)` for each operation, at seeded points of its domain.
template <class Check>
void at_points(int count, const Check& check) {
  support::Random random(1);
  for (const ClosedForm& form : support::closed_forms()) {
    for (int k = 0; k < count; ++k) {
      const double a = random.uniform(form.domain.lower, form.domain.upper);
      const double b = random.uniform(-3, 3);
      CAPTURE(form.formula, a, b);
      check(form, a, b);
    }
  }
}

template <class T>
T value_on(const Tape& tape, const T& a, const T& b) {
  List<T> values{a, b, T(support::then_value), T(support::otherwise_value), T(0.0)};
  replay(tape, values);
  return values.back();
}

TEST_CASE("every operation has a closed form here") {
  std::set<Op> covered{Op::initial};
  for (const ClosedForm& form : support::closed_forms()) covered.insert(form.op);
  CHECK(std::ssize(covered) == operation_count);
}

TEST_CASE("values, on the tape and in bytecode") {
  at_points(50, [](const ClosedForm& form, double a, double b) {
    const Tape tape = tape_of(form.op);
    CHECK(value_on(tape, a, b) == Near{form.value(a, b), 1e-13});
    // What does not vary is computed apart from what does.
    for (const char varies : {char{0}, char{1}}) {
      ScalarProgram program(tape, {4}, List<char>(Index{4}, varies));
      program.load({a, b, support::then_value, support::otherwise_value});
      program.run();
      CHECK(program.result(0) == Near{form.value(a, b), 1e-13});
    }
  });
}

TEST_CASE("derivatives, forward, in reverse and recorded") {
  at_points(50, [](const ClosedForm& form, double a, double b) {
    const Tape tape = tape_of(form.op);
    const auto [by_a, by_b] = form.partials(a, b);
    Dual<double, 2> first(a);
    Dual<double, 2> second(b);
    first.tangent[0] = second.tangent[1] = 1;
    const Dual<double, 2> forward = value_on(tape, first, second);
    CHECK(forward.value == Near{form.value(a, b), 1e-13});

    const auto no_tie = [](const Node& /*node*/) { return true; };
    List<double> values{a, b, support::then_value, support::otherwise_value, 0};
    replay(tape, values);
    List<double> reverse(tape.size());
    pull_back(tape, values, 4, 1.0, reverse, no_tie);

    Tape written;
    List<Symbol> symbols(tape.size());
    for (Index k = 0; k < 4; ++k) symbols[k] = Symbol::input(written);
    replay(tape, symbols);
    List<Symbol> adjoints(tape.size());
    pull_back(tape, symbols, 4, Symbol(1), adjoints, no_tie);
    const Indices nodes{adjoints[0].node(written), adjoints[1].node(written)};
    values.resize(static_cast<std::size_t>(written.size()));
    replay(written, values);

    for (const Index k : {0, 1}) {
      const Near right{k == 0 ? by_a : by_b, 1e-12, 1e-15};
      CHECK(forward.tangent[k] == right);
      CHECK(reverse[k] == right);
      CHECK(values[nodes[k]] == right);
    }
  });
}

TEST_CASE("an interval holds every value, and is no wider than they are") {
  support::Random random(2);
  at_points(40, [&](const ClosedForm& form, double a, double b) {
    const Interval first{a, std::lerp(a, form.domain.upper, std::pow(random.uniform(), 3))};
    const Interval second{b, b + 2 * std::pow(random.uniform(), 3)};
    const Interval found =
        bounds_of(tape_of(form.op).back(), {first,
                                            second,
                                            {support::then_value, support::then_value},
                                            {support::otherwise_value, support::otherwise_value}});
    Interval seen{infinity, -infinity};
    for (int i = 0; i <= 400; ++i) {
      for (const double y : {second.lower, second.upper}) {
        const double value = form.value(std::lerp(first.lower, first.upper, i / 400.0), y);
        seen = {std::min(seen.lower, value), std::max(seen.upper, value)};
      }
    }
    CHECK(found.lower <= seen.lower + 1e-12 * (1 + std::abs(seen.lower)));
    CHECK(found.upper >= seen.upper - 1e-12 * (1 + std::abs(seen.upper)));
    if (form.has_pole(first, second)) {
      CHECK(found.upper - found.lower == infinity);
      return;
    }
    CHECK(found.lower == Near{seen.lower, 1e-3, 1e-3});
    CHECK(found.upper == Near{seen.upper, 1e-3, 1e-3});
  });
}

/// Runs a tape on lanes, both directly and as bytecode.
struct LaneKernel {
  Tape tape;
  Program program{tape, {4}, List<char>(Index{4}, 1)};
  List<LaneRow> registers = List<LaneRow>(program.registers());
  LaneRow direct{};

  template <class L>
  [[gnu::flatten]] void run() {
    const LaneMemory<L, max_lanes> memory{registers.data()};
    for (Index part = 0; part < max_lanes / L::width; ++part) {
      apply(tape.back().op, memory.get(0, part), memory.get(1, part), memory.get(2, part),
            memory.get(3, part))
          .store(direct[part * L::width]);
    }
    program.body.run(memory);
  }
};

TEST_CASE("lanes, in each instruction set") {
  support::Random random(3);
  for (const ensemble::Simd simd : ensemble::supported_simd()) {
    if (simd == ensemble::Simd::scalar) continue;  // it runs on doubles, as above
    for (const ClosedForm& form : support::closed_forms()) {
      CAPTURE(to_string(simd), form.formula);
      LaneKernel kernel{tape_of(form.op)};
      for (Index lane = 0; lane < max_lanes; ++lane) {
        kernel.registers[0][lane] = random.uniform(form.domain.lower, form.domain.upper);
        kernel.registers[1][lane] = random.uniform(-3, 3);
        kernel.registers[2][lane] = support::then_value;
        kernel.registers[3][lane] = support::otherwise_value;
      }
      compile_for<LaneKernel>(simd).run(kernel);
      for (Index lane = 0; lane < max_lanes; ++lane) {
        const Near right{form.value(kernel.registers[0][lane], kernel.registers[1][lane]), 1e-13};
        CHECK(kernel.direct[lane] == right);
        CHECK(kernel.registers[kernel.program.output(0)][lane] == right);
      }
    }
  }
}

TEST_CASE("machine code, in each instruction set") {
  for (const ensemble::Simd simd : support::machine_code_sets()) {
    const Index lanes = simd == ensemble::Simd::scalar ? 1 : max_lanes;
    at_points(8, [&](const ClosedForm& form, double a, double b) {
      const Program program(tape_of(form.op), {4}, List<char>(Index{4}, 1));
      const Array<double, 4> operands{{a, b, support::then_value, support::otherwise_value}};
      const support::MachineProgram run(program, 4, 1, 0, simd, lanes,
                                        [&](Index i, Index /*lane*/) { return operands[i]; });
      CHECK(run.memory[program.output(0)][lanes - 1] == Near{form.value(a, b), 1e-13});
    });
  }
}

TEST_CASE("read from a model file, printed, and read back") {
  at_points(3, [](const ClosedForm& form, double a, double b) {
    const DynamicModel model = support::model_observing(form);
    for (const DynamicModel& one : {model, support::parsed(to_model_file(model))})
      CHECK(observe(one, Eigen::Vector2d(a, b), "y") == Near{form.value(a, b), 1e-13});
  });
}

TEST_CASE("recorded bounds hold every value too") {
  at_points(20, [](const ClosedForm& form, double a, double b) {
    Tape tape;
    const Enclosure<Symbol> first{Symbol::input(tape), Symbol::input(tape)};
    const Enclosure<Symbol> second{Symbol::input(tape), Symbol::input(tape)};
    const Enclosure<Symbol> found = value_on(tape_of(form.op), first, second);
    const Indices ends{found.lower.node(tape), found.upper.node(tape)};
    List<double> values{a, std::midpoint(a, form.domain.upper), b, b + 1};
    values.resize(static_cast<std::size_t>(tape.size()));
    replay(tape, values);
    for (const double way : {0.01, 0.3, 0.99}) {
      const double value = form.value(std::lerp(values[0], values[1], way), b + 1 - way);
      CHECK(values[ends[0]] <= value);
      CHECK(value <= values[ends[1]]);
    }
  });
}

TEST_CASE("bounds on a power see its turn and its pole at 0") {
  CHECK(pow(Bounds(-1, 2), Bounds(2)).lower == 0);
  CHECK(pow(Bounds(-1, 2), Bounds(-1)).lower == -infinity);
}

/// Transmission follows rainfall and temperature through each of the less common functions.
template <class T = double>
struct Weather {
  T rain = 0.4;
  static constexpr std::array compartments{Compartment{"I", infected}};
  static constexpr std::array parameters{Parameter{"rain", &Weather::rain, nonnegative}};
  static T contact(const T& r) {
    return atan(r) + asin(r) * acos(r) + sinh(r) / cosh(2 * r) + tan(r) * erf(r);
  }
  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    flow.infection(0, contact(rain) * x[0] * (1 - x[0]));
    flow.outflow(0, x[0]);
  }
};

TEST_CASE("a struct may use every elementary function") {
  using M = Weather<>;
  const double r0 = M::contact(0.4);
  CHECK(basic_reproduction_number(M{}) == Near{r0});
  CHECK(r0_sensitivity(M{})["rain"] ==
        Near{0.4 * (M::contact(0.4 + 1e-6) - M::contact(0.4 - 1e-6)) / 2e-6 / r0, 1e-7});
  CHECK(simulate(M{}, State<M>{0.1}, {0, 200}).states(1, 0) == Near{1 - 1 / r0, 1e-6});
  CHECK_ERROR("takes the arcsine of 2", basic_reproduction_number(M{2}));
}

}  // namespace operations_test
