// Models for which a search has an answer that is easily refused or misstated.
#include "malaria/analysis/elimination.hpp"
#include "malaria/analysis/periodic.hpp"
#include "malaria/analysis/report.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace searches_test {

using namespace malaria;
using support::Has;
using support::Near;
using support::parsed;

const std::string sis =
    "parameter b = 0.4\ncompartment S = 900\ninfected I = 100\ninfection S -> I : b * S * I / "
    "1000\n";

TEST_CASE("a closed epidemic with several outcomes has no endemic state") {
  const Report report =
      analyze(parsed(sis + "compartment R = 0\ncompartment D = 0\ncompartment A = 0\nI -> R : I / "
                           "10\nI -> D : I / 50\nI -> A : I / 30"));
  REQUIRE(report.endemic.value);
  CHECK(report.endemic.value->empty());
}

TEST_CASE("a backward bifurcation is claimed only if a parameter has one") {
  // With superinfection the endemic state solves x = 1 - exp(-R0 x), which has no root below R0
  // = 1.
  CHECK(
      analyze(parsed("parameter m = 5\nparameter r = 0.05\ninfected x = 0.1\nlet h = 0.04 * m * x\n"
                     "infection -> x : h * (1 - x)\nx -> : x * h / (exp(h / r) - 1)"))
          .warnings.empty());
  CHECK(analyze(parsed(sis + "I -> S : I / 10 + 0.2 * I / (1 + I / 20)")).warnings.at(0) ==
        Has{"as b falls, the bifurcation is backward"});
}

TEST_CASE("a pool of travellers that runs out is no lasting import") {
  const std::string pool =
      "I -> S : I / 10\ncompartment U = 200\ncompartment T = 50\nU -> T : U / 3\nT -> I : T / 7\n";
  // In a closed population the travellers stay, and make it 1250.
  CHECK(basic_reproduction_number(parsed(sis + pool)) == Near{5});
  const DynamicModel open = parsed(sis + pool + "-> S : 10\nS -> : S / 100\nI -> : I / 100");
  CHECK(basic_reproduction_number(open) == Near{0.4 / 0.11});
  CHECK(periodic_reproduction_number(Scenario{open}.seasonal("b", {0.5}), 365) ==
        Near{0.4 / 0.11, 1e-8});
  CHECK_ERROR("imports infection", basic_reproduction_number(parsed(sis + pool + "-> U : 1")));
  CHECK_ERROR("imports infection",
              basic_reproduction_number(parsed(sis + "I -> S : I / 10\nS -> I : S / 100")));
}

TEST_CASE("a control that moves only the fold has an elimination threshold") {
  // The endemic states solve (0.3 - 0.0004 I) (1 + c I) = 0.4, whose discriminant is 0 at c =
  // 0.004.
  DynamicModel model = parsed(sis + "I -> S : I / 10 + 0.4 * I / (1 + c * I)\nparameter c = 1");
  for (const double value : {0.1, 0.001}) {
    model.set("c", value);
    CHECK(elimination_threshold(model, "c") == Near{0.004, 1e-7});
  }
}

TEST_CASE("infected births in a population of constant size lose no branch") {
  const Report report =
      analyze(parsed(sis + "I -> S : I / 10\n-> S : (S + 0.6 * I) / 50\ninfection -> I : 0.4 * I / "
                           "50\nS -> : S / 50\nI -> : I / 50"));
  CHECK(report.warnings.empty());
  REQUIRE(report.endemic.value);
  CHECK(report.endemic.value->at(0).state[0] == Near{(0.12 - 0.008) / 0.0004});
}

TEST_CASE("a second stable state without infection draws a warning") {
  // The mosquitoes' states are 0, 100 and 900.
  const auto warning = [](const std::string& start) {
    return analyze(parsed("infected I = 0.01\ninfection -> I : M * I * (1 - I) / 300\nI -> : I\n-> "
                          "M : M^2 / 1000\n"
                          "M -> : 0.09 * M + M^3 / 1e6\ncompartment M = " +
                          start))
        .warnings.back();
  };
  CHECK(warning("50") == Has{"M = 900), at which R0 is 3"});
  CHECK(warning("800") == Has{"M = 0), at which R0 is 0"});
}

}  // namespace searches_test
