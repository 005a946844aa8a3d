// Recording, and the passes from tape to tape.
#include "malaria/tape/enclosure.hpp"
#include "malaria/tape/printer.hpp"
#include "malaria/tape/reverse_mode.hpp"
#include "malaria/tape/stable_rewriting.hpp"
#include "support/random_tape.hpp"

namespace passes_test {

using namespace malaria::detail;
using support::Near;
using support::RandomTape;

TEST_CASE("zeros, ones and constants fold away as they are recorded") {
  Tape tape;
  const Symbol x = Symbol::input(tape);
  CHECK(is_same_value(x * 1 + 0 * x - 0, x));
  CHECK(exp(Symbol(0) / x).is(1));
  CHECK(tape.size() == 1);
}

TEST_CASE("equal operations become one node") {
  CseTape shared;
  const Index x = shared.add({Op::input, {}, 0});
  const Index y = shared.add({Op::input, {}, 0});
  const Index difference = shared.add({Op::subtract, {{x, y, x, x}}, 0});
  CHECK(x != y);
  CHECK(shared.add({Op::subtract, {{x, y, x, x}}, 0}) == difference);
  CHECK(shared.add({Op::subtract, {{y, x, y, y}}, 0}) != difference);
}

TEST_CASE("stable rewriting keeps the digits that printed forms lose") {
  const auto rewritten = [](const auto& formula, double h) {
    Tape tape;
    const Index result = formula(Symbol::input(tape)).node(tape);
    StableRewriter rewriter(tape);
    List<double> values(rewriter.tape().size(), h);
    replay(rewriter.tape(), values);
    return values[rewriter.place[result]];
  };
  CHECK(rewritten([](const Symbol& h) { return 1 - exp(-h); }, 1e-30) == Near{1e-30, 1e-15});
  CHECK(rewritten([](const Symbol& h) { return log(1 + 2 * h); }, 1e-30) == Near{2e-30, 1e-15});
  CHECK(rewritten([](const Symbol& h) { return 1 - pow(1 + h, -3); }, 1e-30) == Near{3e-30, 1e-15});
  const auto recovery = [](const Symbol& h) { return h / (exp(h / 5) - 1); };
  CHECK(rewritten(recovery, 0) == Near{5, 1e-15});
  for (const double h : {0.01, 0.49, 0.51, 20.0})
    CHECK(rewritten(recovery, h) == Near{h / std::expm1(h / 5), 1e-14});
}

TEST_CASE("reverse mode gives the Jacobian that dual numbers give") {
  support::Random random(1);
  constexpr Index n = 4;
  for (int trial = 0; trial < 100; ++trial) {
    const RandomTape it(random, n, 30, 5);
    List<Dual<double, n>> seeds(it.inputs.begin(), it.inputs.end());
    for (Index j = 0; j < n; ++j) seeds[j].tangent[j] = 1;
    const auto forward = it.replayed(seeds);
    const JacobianPattern pattern(it.tape, n, it.results, false);
    const List<double> entries = pattern.derivatives(it.tape, it.replayed(it.inputs),
                                                     [](const Node& /*tie*/) { return true; });
    for (Index row = 0; row < it.results.size(); ++row) {
      Array<double, n> found{};
      for (Index k = pattern.first[row]; k < pattern.first[row + 1]; ++k)
        found[pattern.columns[k]] = entries[k];
      for (Index j = 0; j < n; ++j)
        CHECK(found[j] == Near{forward[it.results[row]].tangent[j], 1e-12, 1e-13});
    }
  }
}

TEST_CASE("a sum that all results read does not make the Jacobian dense") {
  constexpr Index n = 100;
  Tape tape;
  List<Symbol> x;
  while (x.size() < n) x.push_back(Symbol::input(tape));
  Symbol total;
  for (const Symbol& part : x) total = total + part;
  Indices results;
  for (const Symbol& part : x) results.push_back((part / total).node(tape));
  CHECK(JacobianPattern(tape, n, results, false).columns.size() == n * n);
  CHECK(JacobianPattern(tape, n, results, true).columns.size() == 3 * n);
}

TEST_CASE("an enclosure holds the value at every point of its box") {
  support::Random random(2);
  for (int trial = 0; trial < 100; ++trial) {
    const RandomTape it(random, 3, 12, 3);
    List<Bounds> box;
    for (const double x : it.inputs)
      box.emplace_back(x - random.uniform(0, 0.1), x + random.uniform(0, 0.1));
    const List<Bounds> bounds = it.replayed(box);
    const List<double> values = it.replayed(it.inputs);
    for (const Index node : it.results) {
      CHECK(bounds[node].lower <= values[node] + 1e-14);
      CHECK(bounds[node].upper >= values[node] - 1e-14);
    }
  }
}

TEST_CASE("formulas get the parentheses that they need, and the names that the caller gives") {
  Tape tape;
  const Symbol a = Symbol::input(tape);
  const Symbol b = Symbol::input(tape);
  const Symbol sum = a + b;
  const Index result = (sum * log(b) / (a - sum)).node(tape);
  const auto printed = [&](Notation notation, Index node, const Printer::Namer& namer) {
    return Printer(tape, {node}, {"a", "b"}, notation, namer)[node];
  };
  const auto none = [](const Printer::Subexpression& /*any*/) { return ""; };
  const auto shared = [](const Printer::Subexpression& it) { return it.uses > 1 ? "n" : ""; };
  CHECK(printed(Notation::model_file, result, none) == "(a + b) * log(b) / (a - (a + b))");
  CHECK(printed(Notation::sbml, result, shared) == "n * ln(b) / (a - n)");
  CHECK(printed(Notation::figure, result, shared) == "n log(b) / (a - n)");
  CHECK_ERROR("SBML has no function erf", printed(Notation::sbml, erf(a).node(tape), none));
}

}  // namespace passes_test
