#include <map>

#include "malaria/analysis/next_generation.hpp"
#include "malaria/core/functors.hpp"
#include "malaria/ensemble/simulate.hpp"
#include "malaria/simulation/outcome.hpp"
#include "malaria/stochastic/simulate.hpp"
#include "support/checks.hpp"
#include "support/spelling_check.hpp"

namespace equations_test {

using namespace malaria;
using detail::text;
using support::flows_of;
using support::Has;
using support::Near;
using support::parsed;

void check_flows(const std::string& declarations, const std::string& equations,
                 const std::string& flows) {
  CAPTURE(equations, flows);
  const DynamicModel model = parsed(declarations + equations);
  CAPTURE(model.understood());
  std::map<std::string, double> found = flows_of(model);
  for (const auto& flow : flows_of(parsed(declarations + flows))) {
    CAPTURE(flow.first);
    CHECK(found[flow.first] == Near{flow.second, 1e-13});
    found.erase(flow.first);
  }
  CHECK(found.empty());
  CHECK(!(model.understood() == Has{"misprint"}));
}

const std::string constants =
    "parameter b = 0.5\nparameter c = 0.3\nparameter g = 0.1\nparameter m = 0.02\nparameter L = 7\n"
    "parameter u = 0.25\nparameter v = 0.4\nparameter K = 3\n";
const std::string sir =
    constants + "compartment S = 990\ninfected I = 10\ncompartment R\nlet N = S + I + R\n";
const std::string shares = constants + "infected x = 0.1\ninfected y = 0.1\n";

TEST_CASE("flows are recovered however the terms are ordered, factored or grouped") {
  const std::string flows =
      "-> S : L\ninfection S -> I : b * S * I / N\nI -> R : g * I\nS -> : m * S\nI -> : m * I\nR "
      "-> : m * R";
  for (const char* equations :
       {"dS/dt = L - b*S*I/N - m*S\ndI/dt = b*S*I/N - g*I - m*I\ndR/dt = g*I - m*R",
        "R' = -R*m + I*g\nI' = I * (S * b / (R + I + S) - (m + g))\nS' = L - (m + b * (I / N)) * S",
        "S′ = -(S*m - L) - 2*b*S*I/(2*S + 2*I + 2*R)\nI’ = b*(S/N)*(I/N)*N - I*(g+m)\nd`R`/dt = "
        "(g*I/m - R)*m",
        "let force = b * I * N^-1\nS' = L - S*force - m*S\nI' = force*(N - I - R) - 0.3*g*I - "
        "0.7*g*I - m*I\nR' = g*I - m*R"})
    check_flows(sir, equations, flows);
}

TEST_CASE("a rate with negative terms of its own keeps its direction") {
  const std::string warm = sir +
                           "parameter T = 25\nparameter T0 = 12\nparameter T1 = 40\n"
                           "let W = T + 3 * cos(2 * pi * t / 365)\n";
  const std::string rate =
      GENERATE(as<std::string>{}, "(-log(v))", "(-K*log(1 - u))", "log(1 + u)", "(-expm1(-u))",
               "(T - 16)/111", "(W - 16)/111", "(T - T0)/111", "(0.027*T - 0.322)",
               "(-0.00014*T^2 + 0.027*T - 0.322)", "(0.0009*T^2 - 0.04*T + 0.5)",
               "(0.5 - 0.04*W + 0.0009*W*W)", "(0.0009*W^2 - 0.04*W + 0.5)",
               "0.0002*T*(T - 11.7)*sqrt(42.3 - T)", "m*W*(W - T0)*sqrt(T1 - W)",
               "(-m*(T - T0)*(T - T1))", "(-0.001*(T - 12)*(T - 40))");
  const bool is_named = GENERATE(false, true);
  const std::string known = is_named ? text(warm, "let r = ", rate, '\n') : warm;
  const std::string r = is_named ? "r" : rate;
  CAPTURE(rate, is_named);
  check_flows(known, text("S' = -S*I*", r, "\nI' = ", r, "*I*S - g*I\nR' = g*I"),
              text("infection S -> I : ", r, "*S*I\nI -> R : g*I"));
  check_flows(known, text("S' = -b*S*I\nI' = b*S*I - (", r, " + m)*I\nR' = ", r, "*I"),
              text("infection S -> I : b*S*I\nI -> : m*I\nI -> R : ", r, "*I"));
  check_flows(
      known, text("S' = L - b*S*I - ", r, "*S\nI' = b*S*I - (g + ", r, ")*I\nR' = g*I"),
      text("-> S : L\ninfection S -> I : b*S*I\nI -> R : g*I\nS -> : ", r, "*S\nI -> : ", r, "*I"));
}

TEST_CASE("a percentage and a difference of fast rates are no curves") {
  const std::string yearly = sir + "parameter P = 30\nparameter B = 50\nparameter D = 20\n";
  check_flows(yearly, "S' = P/100*g*I - b*S*I\nI' = b*S*I - g*I\nR' = (100 - P)/100*g*I",
              "infection S -> I : b*S*I\nI -> S : P/100*g*I\nI -> R : (1 - P/100)*g*I");
  check_flows(yearly, "I' = (B - D)*I", "infection -> I : B*I\nI -> : D*I");
}

TEST_CASE("a factor such as 1 - u stays with its flow") {
  const std::string rest = "I -> R : g * I\n";
  for (const char* infection :
       {"(1 - u)*b*S*I", "(b*S*I - u*b*S*I)", "(1 - u)*(1 - v)*b*S*I", "(b - c)*S*I",
        "b*(1 + u*cos(t))*S*I", "b*S*I*(1 - I/K)", "S*(1 - exp(-b*I))", "b*S*I/(1 + u*I)",
        "b*S^0.9*I^1.1", "min(b*S*I, L)", "b*(1 - I/N)^2*S*I"}) {
    check_flows(sir, text("S' = -", infection, "\nI' = ", infection, " - g*I\nR' = g*I"),
                text("infection S -> I : ", infection, '\n', rest));
  }
  check_flows(
      sir, "S' = (1-u)*L - b*S*I + (1-v)*m*R\nI' = b*S*I - g*I\nR' = u*L + g*I - m*R",
      "-> S : (1-u)*L\n-> R : u*L\ninfection S -> I : b*S*I\nR -> S : (1-v)*m*R\nR -> : v*m*R\n" +
          rest);
}

TEST_CASE("a flow that splits goes to both places") {
  check_flows(sir, "S' = -b*S*I + (1-v)*g*I\nI' = b*S*I - g*I\nR' = v*g*I - (1-u)*m*R",
              "infection S -> I : b*S*I\nI -> S : (1-v)*g*I\nI -> R : v*g*I\nR -> : (1-u)*m*R");
  check_flows(sir + "infected A\ncompartment C\n",
              "C' = u*b*S*(I + c*A)\nS' = -b*S*(I + c*A)\nI' = u*b*S*(I + c*A) - g*I\nA' = "
              "(1-u)*b*S*(I + c*A) - g*A\nR' = g*(I + A)",
              "infection S -> I : u*b*S*(I + c*A)\ninfection S -> A : (1-u)*b*S*(I + c*A)\nI -> R "
              ": g*I\nA -> R : g*A\n-> C : u*b*S*(I + c*A)");
}

TEST_CASE("susceptibles may be implied") {
  for (const char* infection :
       {"b*y*(1 - x)", "b*y - b*x*y", "b*y*(K - x)/K", "b*K*y - b*y*x", "y*(1 - x)",
        "(1-u)*(1-v)*b*y*(1 - x)", "b*(1 + u*cos(t))*y*(1 - x)", "b*y*(exp(-g*K) - x)",
        "b*x*(1 - x)", "b*x - u*b*x - b*x^2 + u*b*x^2", "(1 - exp(-b*y))*(1 - x)"}) {
    // The loss y of the mosquitoes is no source of the gain y (1 - x).
    check_flows(
        shares, text("x' = ", infection, " - g*x\ny' = c*x*(1 - y) - y"),
        text("infection -> x : ", infection, "\nx -> : g*x\ninfection -> y : c*x*(1-y)\ny -> : y"));
  }
  check_flows(shares, "x' = b*(x + y)*(1 - x - y) - (g + m)*x\ny' = g*x - m*y",
              "infection -> x : b*(x + y)*(1 - x - y)\nx -> y : g*x\nx -> : m*x\ny -> : m*y");
  check_flows(shares, "x' = b*(x + (1-u)*y)*(1 - x) - g*x\ny' = b*(y + (1-u)*x)*(1 - y) - g*y",
              "infection -> x : b*(x + (1-u)*y)*(1 - x)\ninfection -> y : b*(y + (1-u)*x)*(1 - "
              "y)\nx -> : g*x\ny -> : g*y");
  check_flows(shares + "compartment M = 1\n",
              "M' = L - m*M\nx' = b*y*(1 - x) - g*x\ny' = c*x*(M - y) - m*y",
              "-> M : L\nM -> : m*M\ninfection -> x : b*y*(1 - x)\ninfection -> y : c*x*(M - y)\nx "
              "-> : g*x\ny -> : m*y");
  check_flows(constants + "compartment S\ninfected I\n",
              "S' = c*(K - S - I) - b*S*I\nI' = b*S*I - g*I",
              "-> S : c*(K - S - I)\ninfection S -> I : b*S*I\nI -> : g*I");
  // Superinfection clears at a rate with a limit at 0, which must survive.
  const DynamicModel dietz =
      parsed(shares + "let h = b*y\nx' = h*(1-x) - h/(exp(h/g) - 1)*x\ny' = c*x*(1-y) - m*y");
  CHECK(basic_reproduction_number(dietz) == Near{std::sqrt(0.5 * 0.3 / (0.1 * 0.02))});
}

TEST_CASE("births, crowding, immigration and shedding are no infections") {
  check_flows(sir, "S' = c*N*(1 - N/K) - b*S*I\nI' = b*S*I + u*I - g*I\nR' = g*I",
              "-> S : c*N - c*(I + R)^2/K\nS -> : c*S*(S + 2*I + 2*R)/K\ninfection S -> I : "
              "b*S*I\n-> I : u*I\nI -> R : g*I");
  check_flows(sir + "infected W\n", "S' = -b*S*W\nI' = b*S*W - g*I\nR' = g*I\nW' = c*I - m*W",
              "infection S -> I : b*S*W\nI -> R : g*I\n-> W : c*I\nW -> : m*W");
  check_flows(
      sir, "S' = c*N - (m + v*N)*S - b*S*I\nI' = b*S*I - (g + m + v*N)*I\nR' = g*I - (m + v*N)*R",
      "-> S : c*N\ninfection S -> I : b*S*I\nI -> R : g*I\nS -> : (m + v*N)*S\nI -> : (m + "
      "v*N)*I\nR -> : (m + v*N)*R");
}

TEST_CASE("vertical transmission and reinfection are infections, and so is a linearised one") {
  check_flows(sir, "S' = c*(N - u*I) - b*S*I\nI' = b*S*I + u*c*I - g*I\nR' = g*I",
              "-> S : c*(N - u*I)\ninfection -> I : u*c*I\ninfection S -> I : b*S*I\nI -> R : g*I");
  check_flows(sir + "infected A\n",
              "S' = -b*S*I\nI' = b*(S + u*A)*I - g*I\nA' = g*I - u*b*A*I - c*A\nR' = c*A",
              "infection S -> I : b*S*I\ninfection A -> I : u*b*A*I\nI -> A : g*I\nA -> R : c*A");
  CHECK(basic_reproduction_number(parsed(shares + "x' = b*y - g*x\ny' = c*x - m*y")) ==
        Near{std::sqrt(75)});
}

TEST_CASE("the choice of infections is printed, and infection() overrides it") {
  const DynamicModel inferred = parsed(shares + "x' = b*y*(1 - x) - g*x\ny' = c*x*(1 - y) - m*y");
  CHECK(inferred.understood() ==
        "New infections, as inferred:\n  -> x : b * y * (1 - x)\n  -> y : c * x * (1 - y)");
  const DynamicModel marked =
      parsed(shares + "x' = infection(b*y*(1 - x)) - g*x\ny' = c*x*(1 - y) - m*y");
  CHECK(marked.understood() == "New infections, as marked:\n  -> x : b * y * (1 - x)");
  CHECK(basic_reproduction_number(marked) == Near{75});
  check_flows(sir,
              "let new = infection(b*S*I)\nS' = -new\nI' = new + infection(u*I) - g*I\nR' = g*I",
              "infection S -> I : b*S*I\ninfection -> I : u*I\nI -> R : g*I");
  CHECK_ERROR("mark one with infection",
              basic_reproduction_number(parsed(shares + "x' = -x\ny' = -y")));
}

TEST_CASE("a term that arrives changed draws a warning that shows both") {
  const std::vector<std::array<std::string, 3>> cases{
      {"S' = -b*S*I\nI' = b*S*R - g*I\nR' = g*I", "b * S * I leaves S (line 13)",
       "b * S * R arrives in I (line 14)"},
      {"S' = -b*S*I/N\nI' = b*S*I - g*I\nR' = g*I", "b * S * I / N leaves S", "b * S * I arrives"},
      {"S' = -b*S*I\nI' = b*S*I - g*I\nR' = c*I", "g * I leaves I", "c * I arrives in R"},
      {"S' = -b*S*I\nI' = b*S*I - 2*g*I\nR' = g*I", "2 * g * I leaves I", "g * I arrives in R"},
      {"S' = -b*S*I\nI' = (1-u)*b*S*I - g*I\nR' = g*I", "b * S * I leaves S",
       "b * S * I * (1 - u) arrives"},
      {"S' = -(1-u)*b*S*I\nI' = b*S*I - g*I\nR' = g*I", "b * S * I * (1 - u) leaves S",
       "b * S * I arrives"},
      {"S' = -b*S*I\nI' = b*S*I - (1-u)*g*I\nR' = g*I", "g * I * (1 - u) leaves I",
       "g * I arrives"},
      {"S' = -b*S*I\nI' = b*S*I - u*g*I\nR' = g*I", "g * u * I leaves I", "g * I arrives in R"},
      {"S' = L\nI' = b*S*I - g*I\nR' = g*I", "b * S * I arrives in I", "leaves no compartment"},
      {"S' = -b*S*I\nI' = b*S*I - g*I\nR' = -g*I", "g * I leaves R", "even when that is empty"}};
  for (const auto& [equations, lost, gained] : cases) {
    const std::string understood = parsed(sir + equations).understood();
    CHECK(understood == Has{lost});
    CHECK(understood == Has{gained});
  }
}

TEST_CASE("equations take strata, and stand beside flows and auxiliary states") {
  const std::string ages = constants +
                           "strata a = 1..3\ncompartment S[a]\ninfected I[a]\nauxiliary z\nlet f = "
                           "b * sum(a, I[a]) / (1 + z)\n"
                           "parameter ageing[a] = 0.01, 0.02, 0\n";
  check_flows(ages,
              "dS[a]/dt = ageing[a-1]*S[a-1] - (f + ageing[a])*S[a] + g*I[a]\nI'[a] = f*S[a] - "
              "g*I[a]\nz' = f - z",
              "infection S[a] -> I[a] : f*S[a]\nI[a] -> S[a] : g*I[a]\nS[a] -> S[a+1] : "
              "ageing[a]*S[a]\nS[3] -> : ageing[3]*S[3]\nchange z : f - z");
  check_flows(sir + "compartment M\n",
              "-> M : L\nM -> : M\nS' = -b*S*I\nI' = b*S*I - g*I\nR' = g*I",
              "-> M : L\nM -> : M\ninfection S -> I : b*S*I\nI -> R : g*I");
}

TEST_CASE("thousands of equations that share a pool keep their R0") {
  const DynamicModel model = parsed(
      "strata p = 1..2000\nparameter b = 0.3\ncompartment S[p] = 100\ninfected I[p]\nlet f = b * "
      "sum(p, I[p]) / 2e5\n"
      "S[p]' = 1 - (f + 0.01) * S[p]\nI[p]' = f * S[p] - 0.1 * I[p]");
  CHECK(basic_reproduction_number(model) == Near{3, 1e-8});
  CHECK(model.understood() == Has{"S[1] -> I[1]"});
}

TEST_CASE("mistakes in equations give the line and column") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"dS/dx = 1", "m.model:13:4: expected \"dt\""},
      {"dQ/dt = 1", "m.model:13:1: no compartment is named \"Q\""},
      {"S = 1",
       "m.model:13:1: a formula for S needs let or parameter before it, or the form dS/dt"},
      {"S' = 1\ndS/dt = 2", "m.model:14:1: S already has an equation, on line 13"},
      {"S -> R : S\nR' = 1", "m.model:14:1: R already has a flow, on line 13"},
      {"S' = -infection(S * I)",
       "m.model:13:7: infection(...) must be part of the equation of an infected"},
      {"I' = infection(S, I)", "m.model:13:6: infection takes 1 argument"}};
  for (const auto& entry : cases) CHECK_ERROR(entry.second, parsed(sir + entry.first));
  CHECK(parsed(sir + "S' = -S\nI' = -I").understood() == Has{"No equation or flow changes R"});
}

TEST_CASE("random models give the same flows in every spelling, and their misprints are found") {
  support::SpellingTally tally;
  for (std::uint64_t seed = 0; seed < 60; ++seed) tally.add(seed);
  CAPTURE(tally.example);
  CHECK(tally.forms == 300);
  CHECK(tally.varying == 0);
  CHECK(tally.wrong == 0);
  CHECK(tally.false_warnings == 0);
  CHECK(tally.misprints_found == 60);
}

TEST_CASE("common denominators and products in denominators do not matter") {
  const std::string recovery = "I -> R : g*I\n";
  for (const char* infected : {"I*(b*S - g*N)/N", "(b*S*I - g*S*I - g*I^2 - g*I*R)/(R + S + I)",
                               "I*(b*S*N - g*N^2)/N^2", "b*I*(1 - (I + R)/N) - g*I"})
    check_flows(sir, text("S' = -b*S*I/N\nR' = g*I\nI' = ", infected),
                recovery + "infection S -> I : b*S*I/N");
  for (const char* saturated :
       {"b*S*I/(N*(1 + u*I))", "b*S*I/(N + u*I*N)", "b/u*S/(1/u + I)*I*N^-1",
        "b*S*I/(S + I + R + u*I*S + u*I^2 + u*I*R)"})
    check_flows(sir, text("S' = -", saturated, "\nI' = b*S/N*I/(1 + u*I) - g*I\nR' = g*I"),
                recovery + "infection S -> I : b*S*I/N/(1 + u*I)");
  // With numbers for rates, the terms of different processes add up to one.
  for (const char* infected : {"I*(0.3*S - 0.1*N)/N", "(0.2*S*I - 0.1*I^2 - 0.1*I*R)/N"})
    check_flows(sir, text("S' = -S*(0.3*I + 0.01*N)/N\nR' = 0.1*I\nI' = ", infected),
                "infection S -> I : 0.3*S*I/N\nS -> : 0.01*S\nI -> R : 0.1*I");
}

TEST_CASE("a chance of escaping infection gives one infection in any spelling") {
  for (const char* infection :
       {"(1-u)*S - (1-u)*S*exp(-b*I/N)", "S*(u - 1)*expm1(-I*b/N)", "(1-u)*S*(1 - 1/exp(b*I/N))",
        "(1-u)*S*(exp(b*I/N) - 1)*exp(-b*I/N)"})
    check_flows(sir,
                text("S' = -(", infection, ")\nI' = (1-u)*S*(1 - exp(-b*I/N)) - g*I\nR' = g*I"),
                "infection S -> I : (1-u)*S*(1 - exp(-b*I/N))\nI -> R : g*I");
  check_flows(sir, "S' = S*(1-u)^I - S\nI' = S - S*(1-u)^I - g*I\nR' = g*I",
              "infection S -> I : S*(1 - (1-u)^I)\nI -> R : g*I");
}

TEST_CASE("a term that holds a flow back is no flow the other way") {
  const std::string infection = "infection S -> I : b*S*I\n";
  check_flows(sir, "S' = -b*S*I\nI' = b*S*I - g*I + m*I\nR' = g*I - m*I",
              infection + "I -> R : (g - m)*I");
  check_flows(sir + "infected T\n",
              "S' = -b*S*I\nI' = b*S*I - g*I + g*I*T/K\nT' = g*I*(K - T)/K - m*T\nR' = m*T",
              infection + "I -> T : g*I*(1 - T/K)\nT -> R : m*T");
  check_flows(constants + "compartment S = 990\ninfected I = 1\ncompartment H\n",
              "S' = m*H - b*S*I\nI' = b*S*I - g*I*(1 - H/K)\nH' = g*I - g*I*H/K - m*H",
              infection + "I -> H : g*I*(1 - H/K)\nH -> S : m*H");
  // In fractions of a population that the disease shrinks, d i^2 is no infection.
  check_flows(constants + "compartment s = 0.9\ninfected i = 0.1\n",
              "s' = g*i - b*s*i + m*s*i\ni' = b*s*i - (g + m)*i + m*i^2",
              "infection s -> i : b*s*i\ni -> s : g*i\n-> s : m*s*i\ni -> : m*i*(1 - i)");
}

TEST_CASE("the shares of a loss are transfers, however they add up") {
  const std::string two = sir + "infected A\nparameter p = 0.7\nparameter q = 0.3\n";
  const std::string equations = "S' = -b*S*I\nA' = b*S*I - c*A\nI' = p*c*A - g*I\nR' = q*c*A + g*I";
  const DynamicModel closed = parsed(two + equations).set("b", 1e-3);
  CHECK(!(closed.understood() == Has{"Warning"}));
  const auto runs = stochastic::simulate(closed, closed.start(), {0, 50}, {.runs = 20});
  for (std::size_t run = 0; run < 20; ++run) CHECK(runs.states(run).row(1).sum() == 1000);
  check_flows(
      two, "S' = -b*S*I\nI' = b*S*I - g*I\nR' = g*I*K/(K + I)\nA' = g*I^2/(K + I) - m*A",
      "infection S -> I : b*S*I\nI -> R : g*I*K/(K + I)\nI -> A : g*I^2/(K + I)\nA -> : m*A");
  check_flows(sir, "S' = -b*S*I\nI' = exp(-m*K)*b*S*I - g*I\nR' = g*I",
              "infection S -> I : exp(-m*K)*b*S*I\nS -> : (1 - exp(-m*K))*b*S*I\nI -> R : g*I");
}

TEST_CASE("births that equal deaths do not hide vertical transmission") {
  // R0 is (b + u m) / (g + m).
  const std::string infected = "\nI' = b*S*I/N + u*m*I - (g + m)*I\n";
  for (const char* births : {"m*(N - u*I) - m*S", "m*R + m*I - m*u*I", "m*(N - S - u*I)"}) {
    const DynamicModel model =
        parsed(text(sir, "S' = ", births, " - b*S*I/N", infected, "R' = g*I - m*R"));
    CHECK(basic_reproduction_number(model) == Near{0.505 / 0.12});
  }
  for (const char* birth_rate : {"m", "c"}) {
    const DynamicModel model = parsed(text(sir, "parameter p = 0.75\nS' = ", birth_rate,
                                           "*(S + R + p*I) - m*S - b*S*I/N\nI' = b*S*I/N + u*",
                                           birth_rate, "*I - (g + m)*I\nR' = g*I - m*R"))
                                   .set("c", 0.02);
    CHECK(basic_reproduction_number(model) == Near{0.505 / 0.12});
  }
  const std::string sis = constants + "compartment S = 990\ninfected I = 10\nlet N = S + I\n";
  CHECK(basic_reproduction_number(parsed(sis + "S' = m*(N - u*I) - m*S + g*I - b*S*I/N" +
                                         infected)) == Near{0.505 / 0.12});
  // Without the births that cancel, these are also the equations of a recovery that can fail.
  const DynamicModel failing = parsed(sis + "S' = (1 - u)*m*I + g*I - b*S*I/N" + infected);
  CHECK(basic_reproduction_number(failing) == Near{0.5 / 0.115});
  CHECK(failing.understood() == Has{"m * u * I is taken to slow a return"});
  CHECK(basic_reproduction_number(parsed(sir + "S' = m*(S + R + 0.75*I) - m*S - b*S*I/N\nI' = "
                                               "b*S*I/N - (g + 0.75*m)*I\nR' = g*I - m*R")) ==
        Near{0.505 / 0.12});
}

TEST_CASE("a counter counts the events of the flow that it repeats") {
  const std::string counted =
      constants +
      "compartment S = 95\ninfected I = 5\ninfected A\ncompartment C\ncompartment D\nlet f = b*(I "
      "+ A)/100\n"
      "S' = -f*S\nI' = v*f*S - g*I\nA' = (1-v)*f*S - g*A\nC' = b*S*(A + I)/100\nD' = u*f*S";
  const DynamicModel model = parsed(counted);
  CHECK(!(model.understood() == Has{"Warning"}));
  const auto method = GENERATE(stochastic::Method::exact, stochastic::Method::leap);
  const stochastic::Options options{.runs = 400, .method = method};
  const auto runs = stochastic::simulate(model, model.start(), {0, 200}, options);
  const Eigen::MatrixXd by_name =
      stochastic::outcome(model, model.start(), {0, 200}, Flow::named("C"), options);
  double cases = 0;
  double reported = 0;
  for (int run = 0; run < 400; ++run) {
    const Eigen::VectorXd end = runs.states(static_cast<std::size_t>(run)).row(1);
    CHECK(end[3] == 95 - end[0]);
    CHECK(end[4] <= end[3]);
    CHECK(by_name(run, 1) == end[3]);
    cases += end[3];
    reported += end[4];
  }
  CHECK(reported / cases == Near{0.25, 0.04});
}

TEST_CASE("every flow can be chosen by its two ends") {
  const DynamicModel model = parsed(sir + "S' = L\nI' = -(g + m)*I\nR' = g*I");
  const auto total = [&](const char* name) {
    return outcome(model, model.start(), {0, 10}, Flow::named(name))[1];
  };
  const double gone = 10 * (1 - std::exp(-1.2));
  CHECK(total("I->R") == Near{gone * 0.1 / 0.12, 1e-7});
  CHECK(total("R") == Near{gone * 0.1 / 0.12, 1e-7});
  CHECK(total("I -> ") == Near{gone * 0.02 / 0.12, 1e-7});
  CHECK(total("->S") == Near{70, 1e-7});
  CHECK_ERROR(R"(the names are "I->", "->S", "I->R")", total("S->I"));
}

TEST_CASE("what is understood has the file's names, and each population's total") {
  const DynamicModel model = parsed(sir +
                                    "let force = b*(I + u*R*I)/N\nS' = L - (force + m)*S\nI' = "
                                    "force*S - (g + m + c)*I\nR' = g*I - m*R");
  CHECK(model.understood() ==
        "New infections, as inferred:\n  S -> I : S * force\nThe equations add up to:\n  N' = L - "
        "c * I - m * N");
}

TEST_CASE("what people make, and do not become, draws no warning") {
  for (const char* made : {"infected W\nW' = c*I - v*W", "compartment W\nW' = c*I/(1 + I) - v*W",
                           "compartment W\ninfected X\nX' = K*I - (u + v)*X\nW' = u*X - v*W",
                           "compartment W\nW' = c*I"}) {
    const DynamicModel model = parsed(
        text(sir, made, "\nS' = L - b*S*I - m*S\nI' = b*S*I - (g + m + L)*I\nR' = g*I - m*R"));
    CAPTURE(model.understood());
    CHECK(!(model.understood() == Has{"Warning"}));
  }
}

TEST_CASE("a recovered flow that cannot be one draws a warning") {
  CHECK(parsed(sir + "S' = -b*S*I\nI' = b*S*I - (m - g)*I\nR' = (m - g)*I").understood() ==
        Has{"the flow from I to R is I * (m - g), which is negative"});
  CHECK(parsed(sir + "S' = -b*I\nI' = b*I - g*I\nR' = g*I").understood() ==
        Has{"b * I leaves S (line 13) even when that is empty"});
  CHECK(parsed(sir + "S' = -S*max(I, u)\nI' = S*max(I, u) - g*I\nR' = g*I").understood() ==
        Has{"goes on when nobody is infected"});
}

TEST_CASE("a closed population whose recovered die out has a disease-free state") {
  const DynamicModel model = parsed(
      "parameter m = 0.0135\nparameter w = 0.0104\nparameter p = 0.0322\nparameter o = 0.0268\n"
      "compartment S = 900\ninfected I = 20\ncompartment R = 30\ncompartment V = 40\n"
      "infection S -> I : S*I/1000\nS -> V : p*S\nI -> R : I/10\nR -> S : R*(m + w)\nV -> S : V*(m "
      "+ o)");
  for (int k = 0; k < 200; ++k) {
    const double p = 0.01 + 1e-4 * k;
    CHECK(basic_reproduction_number(with_parameter(model, "p", p)) ==
          Near{9.9 * 0.0403 / (0.0403 + p)});
  }
}

/// A closed SIR model, written as a paper prints it.
template <class T = double>
struct Printed {
  T beta = 0.3;
  T gamma = 0.1;
  enum { S, I, R };
  static constexpr std::array compartments{Compartment{"S"}, Compartment{"I", infected},
                                           Compartment{"R"}};
  static constexpr std::array parameters{Parameter{"beta", &Printed::beta, positive},
                                         Parameter{"gamma", &Printed::gamma, positive}};
  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    flow.derivative(S, -beta * x[S] * x[I] / 100);
    flow.derivative(I, (beta * x[S] / 100 - gamma) * x[I]);
    flow.derivative(R, gamma * x[I]);
  }
  std::array<T, 3> disease_free_guess() const { return {100, 0, 0}; }
};

TEST_CASE("a struct or a lambda can give its derivatives") {
  using M = Printed<>;
  CHECK(basic_reproduction_number(M{}) == Near{3});
  State<M> change;
  rhs(M{})(State<M>{90, 10, 0}, change, 0);
  CHECK(support::difference(change, State<M>{-2.7, 1.7, 1}) < 1e-14);
  // In a closed population, the cases are the susceptibles that were lost.
  const auto path = simulate(M{}, {90, 10, 0}, {0, 20});
  CHECK(path.incidence(1, M::I) == Near{90 - path.states(1, M::S), 1e-9});
  CHECK(ensemble::outcome(std::vector(5, M{}), State<M>{90, 10, 0}, {0, 20},
                          Flow::transfer(M::I, M::R))
            .totals(4)[1] == Near{path.states(1, M::R), 1e-5});
  const auto runs = stochastic::simulate(M{}, {90, 10, 0}, {0, 20}, {.runs = 20});
  for (std::size_t run = 0; run < 20; ++run) CHECK(runs.states(run).row(1).sum() == 100);

  Layout layout("Marked");
  const auto x = layout.compartment("x", 0, infected);
  const auto y = layout.compartment("y", 0, infected);
  const DynamicModel marked(layout, [=](auto& s, auto& /*p*/, auto& /*t*/, auto& flow) {
    flow.derivative(x, flow.infection(2 * s[y] * (1 - s[x])) - s[x]);
    flow.derivative(y, 3 * s[x] * (1 - s[y]) - s[y]);
  });
  CHECK(basic_reproduction_number(marked) == Near{6});
  CHECK_ERROR("x has both an equation and a flow",
              DynamicModel(layout, [=](auto& s, auto& /*p*/, auto& /*t*/, auto& flow) {
                flow.derivative(x, s[y]);
                flow.outflow(x, s[x]);
              }));
}

}  // namespace equations_test
