#include "malaria/analysis/periodic.hpp"
#include "malaria/analysis/report.hpp"
#include "malaria/ensemble/simulate.hpp"
#include "malaria/inference/fit.hpp"
#include "malaria/simulation/observe.hpp"
#include "malaria/simulation/scenario_warnings.hpp"
#include "malaria/stochastic/simulate.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace events_test {

using namespace malaria;
using support::Has;
using support::Near;
using support::parsed;

/// X grows at the rate r, so its value is the integral of r.
const std::string tank =
    "parameter r = 8\nparameter cut = 0.5\nparameter day = 2\ncompartment X = 0\ncompartment Y = "
    "0\n-> X : r\nobserve rate = r\n";

double last(const auto& subject, double time, int compartment = 0) {
  return simulate(subject, Eigen::Vector2d(0, 0), {0, time}).states(1, compartment);
}

TEST_CASE("events set parameters and compartments, and move and import") {
  const std::vector<std::pair<std::string, double>> cases{
      {"at 2 set r = 1", 16 + 8},
      {"at day set r = r * cut every 3 until 8", 16 + 3 * 4 + 5 * 2},
      {"at 2 every 4 set r = r / 2", 16 + 4 * 4 + 4 * 2},
      {"at 6 set r = initial(r)\nat 2 set r = 0", 16 + 32},
      {"at 2 set cut = 0.25\nat 2 set r = r * cut", 16 + 8 * 2},
      {"at 5 set r = t", 40 + 25},
      {"at -1 set r = 1\nat -1 move -> X : 100", 10},
      {"at 5 move X -> Y : cut / 2", 30 + 40},
      {"at 0 move -> X : 3 every 5", 80 + 9},
      {"at 5 set X = X / 4 + day\nat 5 move X -> Y : 1/2", 6 + 40}};
  for (const auto& [events, expected] : cases) {
    CAPTURE(events);
    const DynamicModel model = parsed(tank + events);
    CHECK(last(model, 10) == Near{expected});
    CHECK(last(Scenario{model}, 10) == Near{expected});
    CHECK(last(parsed(to_model_file(model)), 10) == Near{expected});
    CHECK(
        ensemble::simulate(std::vector(9, model), Eigen::Vector2d(0, 0), {0, 10}).states(8)(1, 0) ==
        Near{expected});
  }
}

TEST_CASE("events follow the parameters, and a scenario's own changes") {
  const DynamicModel model = parsed(tank + "at day set r = r * cut");
  std::vector<DynamicModel> members(20, model);
  for (std::size_t k = 0; k < members.size(); ++k)
    members[k].set("day", static_cast<double>(k) / 2).set("cut", 0.25);
  members.back() = parsed(tank + "at day set r = 0");
  const auto runs = ensemble::simulate(members, Eigen::Vector2d(0, 0), {0, 10});
  for (std::size_t k = 0; k + 1 < members.size(); ++k)
    CHECK(runs.states(k)(1, 0) == Near{20 + 3 * static_cast<double>(k)});
  CHECK(runs.states(19)(1, 0) == Near{16});

  Scenario plan{model};
  plan.set(1, "r", 2).intervene(4, "r", {.factor = 3});
  CHECK(last(plan, 10) == Near{8 + 2 + 2 + 6 * 3});
  CHECK(observe(plan, simulate(plan, model.start(), {0, 1.5, 3, 5}), "rate") ==
        Eigen::Vector4d(8, 2, 1, 3));
  CHECK(last(plan.model_at(3), 10) == Near{10});
}

TEST_CASE("a fit finds the size and the time of an event") {
  Series counts;
  for (int day = 1; day <= 10; ++day) {
    counts.times.push_back(day);
    counts.values.push_back(day < 3.5 ? 8 * day : 28 + 2 * (day - 3.5));
  }
  const DynamicModel model = parsed(tank + "at day set r = r * cut");
  FitProblem problem(model, model.start(), 0);
  problem.estimate("cut").estimate("day");
  const auto found =
      fit(problem, std::vector<Measurements>{Prevalence{.series = counts, .observed = "X"}},
          {.likelihood = Likelihood::least_squares});
  CHECK(found.scenario.model.get("cut") == Near{0.25, 1e-5});
  CHECK(found.scenario.model.get("day") == Near{3.5, 1e-5});
}

TEST_CASE("events act in stochastic runs") {
  const DynamicModel model =
      parsed(tank + "at 2 set r = 0\nat 3 move X -> Y : 1\nat 4 set X = 2 * Y + 1");
  const auto runs = stochastic::simulate(model, model.start(), {0, 2, 10}, {.runs = 50});
  for (std::size_t run = 0; run < 50; ++run) {
    const double arrived = runs.states(run)(1, 0);
    CHECK(runs.states(run).row(2) == Eigen::RowVector2d(2 * arrived + 1, arrived));
  }
  const DynamicModel halved = parsed(tank + "at 0 set X = 1/2");
  CHECK_ERROR("m.model:8:1: the event sets X to 0.5, but a stochastic run needs a whole number",
              stochastic::simulate(halved, halved.start(), {0, 1}));
}

TEST_CASE("R0 is that before any event, and the seasonal R0 that of the long run") {
  const std::string sis =
      "parameter b = 0.3\nstrata a = 1, 2\ncompartment S[a] = 1\ninfected I[a]\n"
      "S[a]' = 0.1 * I[a] - b * S[a] * I[a]\nI[a]' = b * S[a] * I[a] - 0.1 * I[a]\n";
  const DynamicModel model =
      parsed(sis + "at 100 set b = b / 2\nat 5 move I[a] -> S[a] : 1 - exp(-1) every 20");
  CHECK(basic_reproduction_number(model) == Near{3});
  CHECK(analyze(model).warnings.at(0) == Has{"before any event"});
  // Treatment removes the fraction 1 - 1/e every 20 days, as recovery at the rate 0.05 would.
  CHECK(periodic_reproduction_number(model, 20.0) == Near{1, 1e-6});
  CHECK_ERROR("m.model:7:1: the long run cannot be analysed",
              periodic_reproduction_number(parsed(sis + "at 1 set b = b / 2 every 20"), 20.0));
}

TEST_CASE("an event leaves initial values as they were") {
  CHECK(last(parsed(tank + "-> Y : initial(r) + r\nat 5 set r = 0"), 10, 1) == Near{80 + 40});
}

TEST_CASE("mistakes in events give the line and column") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"at 5 r = 1", "m.model:8:6: expected \"set\" or \"move\""},
      {"at 5 set rate = 1", "m.model:8:10: rate is not a parameter or a compartment"},
      {"at X set r = 1", "m.model:8:4: the time of an event may depend on parameters, but not"},
      {"at 5 set r = X", "m.model:8:14: only an event that sets a compartment"},
      {"at 5 set r = -1", "m.model:8:1: r is -1 from t = 5, but must be"},
      {"at 5 move X -> Y : 80", "m.model:8:1: the fraction moved is 80"},
      {"at 5 move X -> X : 1", "m.model:8:16: a move to the same compartment"},
      {"at 5 move X -> : 1", "m.model:8:16: a move needs a compartment to go to"},
      {"at 5 set r = 1 until 9", "m.model:8:22: until ends the rounds of an event"},
      {"at 5 set r = 1 every 0", "m.model:8:1: the time between rounds is 0"},
      {"at 5 set r = 1 every 1 until 5", "m.model:8:1: until is 5, but must be after"}};
  for (const auto& entry : cases) CHECK_ERROR(entry.second, parsed(tank + entry.first));
  CHECK_ERROR("m.model:8:1: r is -1 from t = 3",
              last(parsed(tank + "at 1 set r = r - 3 every 1"), 10));
  CHECK_ERROR("m.model:8:1: X is -1 after the event at t = 1",
              last(parsed(tank + "at 1 set X = X - 9"), 10));
}

TEST_CASE("a file of format 1 may have the new words as names") {
  const DynamicModel model = parsed(
      "format 1\nparameter set = 1\nparameter every = 2\nparameter R0 = 3\ncompartment at = "
      "1\ncompartment claim = 0\n"
      "compartment dS = 0\nat -> claim : set * at\nclaim -> dS : every * R0 * 0\nlet until = "
      "4\nobserve move = until");
  CHECK(simulate(model, model.start(), {0, 1}).states(1, 0) == Near{std::exp(-1), 1e-6});
  CHECK(to_model_file(model) == Has{"format 1"});
}

TEST_CASE("an event reads a parameter as the scenario has it then") {
  const Scenario ended =
      Scenario{parsed(tank + "at 2 move X -> Y : cut every 2")}.intervene(3, "cut", {0});
  CHECK(last(ended, 9, 1) == Near{8});
  CHECK(last(parsed(to_model_file(ended)), 9, 1) == Near{8});
  const Scenario deeper =
      Scenario{parsed(tank + "at 2 set r = r * cut")}.intervene(1, "cut", {0.5});
  CHECK(last(deeper, 10) == Near{16 + 8 * 2});
  CHECK(last(parsed(to_model_file(deeper)), 10) == Near{16 + 8 * 2});
  // An effect on the parameter that is set acts once.
  CHECK(last(Scenario{parsed(tank + "at 2 set r = r * cut")}.intervene(0, "r", {3}), 10) ==
        Near{3 * (16 + 8 * 4)});
}

TEST_CASE("the repeats of an event over strata act at once") {
  const auto with = [](const std::string& event) {
    return parsed("strata a = 1..3\nstrata b = a\ncompartment S[a] = 100, 20, 4\n-> S[a] : 0\n" +
                  event);
  };
  const auto after = [&](const std::string& event) {
    const DynamicModel model = with(event);
    return simulate(model, model.start(), {0, 2}).final_state();
  };
  CHECK(after("at 1 move S[a] -> S[a + 1] : 1") == Eigen::Vector3d(0, 100, 24));
  CHECK(after("at 1 move S[a] -> S[a - 1] : 0.5") == Eigen::Vector3d(110, 12, 2));
  CHECK(after("at 1 move S[a] -> S[3] : 0.5") == Eigen::Vector3d(50, 10, 64));
  CHECK(with("at 1 move S[a] -> S[a + 1] : 1").understood().empty());
  CHECK(with("at 1 move S[a] -> S[b] : 0.1").understood() == Has{"one after another"});
}

TEST_CASE("a run warns of events that cannot act as they seem to") {
  const Scenario plain{parsed(tank + "at day move X -> Y : cut")};
  CHECK(run_warnings(plain, {2, 9}).empty());
  CHECK(run_warnings(plain, {3, 9}).at(0) == Has{"The event at 2 is before the run"});
  CHECK(run_warnings(Scenario{plain}.set(1, "day", 5), {0, 9}).at(0) == Has{"does not move them"});
}

}  // namespace events_test
