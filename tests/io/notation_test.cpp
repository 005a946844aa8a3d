#include "malaria/analysis/report.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace notation_test {

using namespace malaria;
using support::Near;
using support::parsed;

const std::string declared =
    "parameter a = 2\nparameter b = 3\nparameter c = 5\ncompartment X = 7\nlet f = a * X\n";

/// The rate of change of X at its start.
double rate_of(const std::string& equation) {
  const DynamicModel model = parsed(declared + equation + '\n');
  const detail::System system = detail::system_of(model);
  return system.net(system.rates(model.start()), system.recorded().declared)[0];
}

TEST_CASE("formulas are read as papers print them") {
  const std::vector<std::pair<std::string, double>> cases{
      {"dX/dt = a b X", 42},
      {"dX(t)/dt = a X(t)", 14},
      {"X'(t) = 2a X / b", 28.0 / 3},
      {"X' = [a + b]X - {c - a}(b + 1)", 23},
      {"X' = a(b + c)^2", 128},
      {"X' = a X^2 b", 294},
      {"X' = a / b * c X", 70.0 / 3},
      {"X' = X(1 - X / c)", -2.8},
      {"X' = a X  # gains\n    - b X\n    + c", -2},
      {"X' = a X\n  / c", 2.8},
      {"X' = e^(-a) X + e^a", 7 * std::exp(-2) + std::exp(2)},
      {"X' = ln(X) + √(a + X) b + √X", std::log(7) + 9 + std::sqrt(7)},
      {"X' = a X² + (a + b)²", 123},
      {"let e = 10\nX' = e^a", 100},
      {"let g(t) = a X(t)\nX' = g(t) b", 42}};
  for (const auto& [equation, expected] : cases) {
    CAPTURE(equation);
    CHECK(rate_of(equation) == Near{expected, 1e-12});
  }
}

TEST_CASE("notation that could mean two things is refused, with both meanings and its place") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"X' = a / b X", ":6:12: this could mean a / (b * X) or (a / b) * X"},
      {"X' = 1/2 a X", "1/ (2 * a) or (1/2) * a"},
      {"X' = a / (b + c) X", "a / ((b + c) * X) or (a / (b + c)) * X"},
      {"X' = e^-a b", "e^(-a * b) or (e^-a) * b"},
      {"X' = X^a b", "X^(a * b) or (X^a) * b"},
      {"X' = √a b", "√(a * b) or (√a) * b"},
      {"X' = (a X\n b)", ":7:2: this line could continue as X * b or as X + b"},
      {"X' = f(X)", "as a function of x, or the product f * x"},
      {"X' = a[b + c]", "for the product, write a * [b + c]"},
      {"X' = [a + b) X", "this ) cannot close a ["},
      {"X' = 1 000", "expected an operator"},
      {"parameter d = 0.3 (0.2-0.4)", "expected an operator"},
      {"parameter t = 1\nX' = X(t)", "could mean X or X * t"},
      {"X' = exq(a + b)", "did you mean \"exp\""},
      {"X' = a X(t - 10)", "chain of n stages"},
      {"dX <- a * X", "write dS/dt = FORMULA"},
      {"deriv(X) <- a * X", "write dS/dt = FORMULA"},
      {"X' = ifelse(X <= 1, a, b)", "if_less(a, b, x, y)"}};
  for (const auto& own : cases) {
    CAPTURE(own.first);
    CHECK_ERROR(own.second, rate_of(own.first));
  }
}

TEST_CASE("the words of format 3 are still names in older files") {
  const DynamicModel model = parsed(
      "format 2\nparameter minimize = 2\ncompartment control = 1\ncompartment between\ncontrol -> "
      "between : minimize * control\n"
      "at 5 set minimize = 1 every 2 until 9\n");
  CHECK(model.compartment_names().at(0) == "control");
}

TEST_CASE("each strain has its R0, and its invasion number at the other's endemic state") {
  // With full cross-immunity, S is 1 / R0 at a strain's endemic state, so the other's invasion
  // number is the ratio of the two R0.
  const Report report =
      analyze(parsed("parameter b1 = 0.3\nparameter b2 = 0.137\nparameter r = 0.1\ncompartment S = "
                     "0.9\ninfected I = 0.05\ninfected J = 0.05\n"
                     "S' = r (I + J) - (b1 I + b2 J) S\nI' = b1 S I - r I\nJ' = b2 S J - r J"));
  REQUIRE(report.strains.size() == 2);
  CHECK(report.strains[0].r0 == Near{3, 1e-9});
  CHECK(report.strains[1].r0 == Near{1.37, 1e-9});
  for (std::size_t k = 0; k < 2; ++k) {
    const bool has_first = report.endemic.value.value().at(k).state[1] > 0;
    CHECK(!report.strains[has_first ? 0 : 1].invasion.at(k));
    CHECK(report.strains[has_first ? 1 : 0].invasion.at(k).value() ==
          Near{has_first ? 1.37 / 3 : 3 / 1.37, 1e-9});
  }
}

TEST_CASE("a disease that ignores the other invades with its own R0, also through co-infection") {
  const Report report = analyze(parsed(
      "parameter a = 3\nparameter b = 0.5\ncompartment S = 1\ninfected A\ninfected B\ninfected C\n"
      "infection S -> A : a (A + C) S\ninfection B -> C : a (A + C) B\ninfection S -> B : b (B + "
      "C) S\ninfection A -> C : b (B + C) A\n"
      "A -> S : A\nC -> B : C\nB -> S : B\nC -> A : C"));
  REQUIRE(report.strains.size() == 2);
  CHECK(report.strains[1].invasion.at(0).value() == Near{0.5, 1e-9});
}

}  // namespace notation_test
