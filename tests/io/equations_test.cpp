#include <map>

#include "malaria/analysis/next_generation.hpp"
#include "malaria/core/functors.hpp"
#include "malaria/ensemble/simulate.hpp"
#include "malaria/simulation/outcome.hpp"
#include "malaria/stochastic/simulate.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace equations_test {

using namespace malaria;
using detail::text;
using support::Has;
using support::Near;
using support::parsed;

/// The total rate between each pair of ends, with a star for new infections, at an arbitrary state.
std::map<std::string, double> flows_of(const DynamicModel& model) {
  const detail::System system = detail::system_of(model).at_time(100);
  const Eigen::VectorXd rates = system.rates(Eigen::VectorXd::LinSpaced(model.size(), 0.11, 0.23));
  std::map<std::string, double> flows;
  for (int k = 0; k < rates.size(); ++k) {
    const detail::Arc& arc = system.recorded().declared[k];
    const auto end = [&](detail::Index i) { return i < 0 ? "" : system.model().name_of(i); };
    flows[text(arc.infection ? "*" : "", end(arc.from), "->", end(arc.to))] += rates[k];
  }
  return flows;
}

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
      {"S' = -b*S*I/N\nI' = b*S*I - g*I\nR' = g*I", "b * S * I / (S + I + R) leaves S",
       "b * S * I arrives"},
      {"S' = -b*S*I\nI' = b*S*I - g*I\nR' = c*I", "g * I leaves I", "c * I arrives in R"},
      {"S' = -b*S*I\nI' = b*S*I - 2*g*I\nR' = g*I", "2 * g * I leaves I", "g * I arrives in R"},
      {"S' = -b*S*I\nI' = (1-u)*b*S*I - g*I\nR' = g*I", "b * S * I leaves S",
       "b * S * I * (1 - u) arrives"},
      {"S' = -(1-u)*b*S*I\nI' = b*S*I - g*I\nR' = g*I", "b * S * I * (1 - u) leaves S",
       "b * S * I arrives"},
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

/// Joins the items in a random order.
std::string shuffled(std::vector<std::string> items, const std::string& sign,
                     support::Random& random) {
  std::string joined;
  while (!items.empty()) {
    const auto item =
        items.begin() + static_cast<int>(random.uniform(0, static_cast<double>(items.size())));
    joined += (joined.empty() ? "" : sign) + *item;
    items.erase(item);
  }
  return joined;
}

TEST_CASE("random flows come back from their shuffled equations") {
  support::Random random(23);
  const std::vector<std::string> names{"S", "V", "E", "I", "R"};
  const auto pick = [&](int count) { return static_cast<std::size_t>(random.uniform(0, count)); };
  for (int trial = 0; trial < 150; ++trial) {
    std::string declarations =
        "compartment S\ncompartment V\ninfected E\ninfected I\ncompartment R\nparameter m = 0.3\n";
    std::string flows;
    std::array<std::vector<std::string>, 5> per_head;
    std::array<std::vector<std::string>, 5> terms;
    for (int k = 0; k < 7; ++k) {
      declarations += text("parameter r", k, " = ", random.uniform(), "\nparameter u", k, " = ",
                           random.uniform(), '\n');
      const bool infects = k < 2;
      const std::size_t from = infects ? pick(2) : 2 + pick(3);
      const auto target = [&] {
        return infects ? 2 + pick(2) : (from == 4 ? pick(2) : (from + 1 + pick(3)) % 5);
      };
      std::vector<std::string> factors{text('r', k)};
      if (infects)
        factors.push_back(std::array{"I", "(I + m*E)", "I/(S + V + E + I + R)"}.at(pick(3)));
      per_head.at(from).push_back(shuffled(factors, " * ", random));
      factors.push_back(names[from]);
      const std::vector<std::string> parts =
          pick(2) == 0 ? std::vector<std::string>{"1"}
                       : std::vector{text('u', k), text("(1 - u", k, ')')};
      for (const std::string& part : parts) {
        factors.push_back(part);
        const std::size_t to = target();
        terms.at(to).push_back(shuffled(factors, " * ", random));
        flows += text(infects ? "infection " : "", names[from], " -> ", names[to], " : ",
                      terms.at(to).back(), '\n');
        factors.pop_back();
      }
    }
    std::vector<std::string> equations;
    for (std::size_t i = 0; i < 5; ++i) {
      per_head.at(i).emplace_back("m");
      flows += text(names[i], " -> : m * ", names[i], '\n');
      terms.at(i).push_back(text("-(", shuffled(per_head.at(i), " + ", random), ") * ", names[i]));
      equations.push_back(text(names[i], "' = ", shuffled(terms.at(i), " + ", random)));
    }
    check_flows(declarations, shuffled(equations, "\n", random), flows);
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
