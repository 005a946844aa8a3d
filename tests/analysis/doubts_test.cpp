// What a search finds where that is hard, and what it says where it cannot be sure.
#include <sstream>

#include "malaria/analysis/critical_value.hpp"
#include "malaria/analysis/lyapunov.hpp"
#include "malaria/analysis/periodic.hpp"
#include "malaria/io/json.hpp"
#include "malaria/io/report.hpp"
#include "malaria/models/sis.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace doubts_test {

using namespace malaria;
using support::Has;
using support::Near;
using support::parsed;

/// The warnings of the model's report, each of which must be in its text and its JSON too.
std::string warnings_of(const DynamicModel& model) {
  const Report report = analyze(model);
  std::ostringstream printed;
  printed << report;
  std::string all;
  for (const std::string& warning : report.warnings) {
    CHECK(printed.str() == Has{warning.substr(0, 30)});
    CHECK(to_json(report) == Has{warning.substr(0, 30)});
    all += warning + '\n';
  }
  return all;
}

TEST_CASE("a closed population with several ends keeps its total") {
  const DynamicModel model = parsed(R"(
parameter b = 0.6
compartment S = 990
infected I = 10
compartment R = 0
compartment Dead = 0
compartment Away = 0
infection S -> I : b * S * I / 1000
I -> R : 0.25 * I
I -> Dead : 0.05 * I
I -> Away : 0.1 * I
)");
  CHECK(basic_reproduction_number(model) == Near{1.5});
  CHECK(critical_value(model, "b") == Near{0.4, 1e-9});
  CHECK(endemic_equilibria(model).empty());
}

TEST_CASE("the infected of a start go back to where they came from, not to the largest group") {
  const DynamicModel model = parsed(R"(
compartment S = 300
infected I = 100
compartment R = 600
infection S -> I : 0.5 * S * I / 1000
I -> R : 0.1 * I
)");
  CHECK(disease_free_equilibrium(model)[0] == Near{400});
  CHECK(basic_reproduction_number(model) == Near{2});
  CHECK(periodic_reproduction_number(Scenario{model}, 365.0) == Near{2, 1e-7});
}

TEST_CASE("a second kind of mosquito that the start lacks is searched for, and named") {
  const DynamicModel model = parsed(R"(
infected I = 0.01
compartment Usual = 1
compartment Invader = 0
infection -> I : (0.2 * Usual + 0.4 * Invader) * I * (1 - I)
I -> : 0.1 * I
-> Usual : Usual
Usual -> : Usual * (Usual + 2 * Invader)
-> Invader : Invader
Invader -> : Invader * (Invader + 2 * Usual)
)");
  const auto states = endemic_equilibria(model);
  for (const double prevalence : {0.5, 0.75}) {
    CHECK(std::ranges::any_of(states, [&](const auto& x) { return x[0] == Near{prevalence}; }));
  }
  CHECK(states.limits == Has{"has no Invader"});
  CHECK(warnings_of(model) == Has{"has no Invader"});
}

TEST_CASE("a model without an R0 gives that as the reason") {
  const DynamicModel model = parsed(R"(
parameter b = 0.3
compartment S = 0.99
infected I = 0.01
S -> I : b * S * I
I -> S : 0.1 * I
)");
  CHECK_ERROR("R0 does not exist", critical_value(model, "b"));
  CHECK_ERROR("R0 does not exist", periodic_reproduction_number(
                                       Scenario{model}.seasonal("b", {.amplitude = 0.2}), 365.0));
}

TEST_CASE("a report warns of an outbreak that vaccination comes too late for") {
  const std::string source = R"(
compartment S = 999
infected I = 1
compartment V = 0
compartment R = 0
infection S -> I : 0.3 * S * I / 1000
infection V -> I : 0.06 * V * I / 1000
I -> R : 0.1 * I
)";
  const DynamicModel model = parsed(source + "S -> V : 0.001 * S\n");
  CHECK(basic_reproduction_number(model) == Near{0.6});
  CHECK(warnings_of(model) == Has{"at the start is 3,"});
  CHECK(warnings_of(parsed(source)).empty());
}

TEST_CASE("a report warns of proportions that need not add up to 1") {
  const std::string source = R"(
compartment s = 0.9
infected i = 0.1
infection s -> i : 0.5 * s * i
i -> s : 0.05 * i
)";
  CHECK(warnings_of(parsed(source + "-> s : 0.01 * (1 - s) + 0.2 * s * i\n"
                                    "i -> : 0.21 * i - 0.2 * i^2\n")) == Has{"proportions s, i"});
  CHECK(warnings_of(parsed(source + "-> s : 0.01 * (1 - s)\ni -> : 0.01 * i\n")).empty());
}

TEST_CASE("a Lyapunov candidate cannot pass in a region that was never given") {
  const auto total = [](const auto& x) { return x[0] + x[1]; };
  CHECK_ERROR("tests nothing", check_lyapunov(Sis<>{}, total, {}));
}

}  // namespace doubts_test
