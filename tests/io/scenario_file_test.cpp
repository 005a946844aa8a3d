// A scenario that is written into a model file, and the warnings about a scenario.
#include "malaria/io/model_file.hpp"
#include "malaria/simulation/scenario_warnings.hpp"
#include "malaria/simulation/simulate.hpp"
#include "support/checks.hpp"

namespace scenario_file_test {

using malaria::Scenario;
using support::Has;
using Plan = Scenario<malaria::DynamicModel>;

/// X adds up the rate r.
Plan tank() {
  return Plan(malaria::parse_model(
      "parameter r = 2 real\ncompartment X = 1000\ncompartment Y = 0\n-> X : r\n"));
}

double added_by(const Plan& plan, double time) {
  const malaria::DynamicModel file = malaria::parse_model(malaria::to_model_file(plan));
  return malaria::simulate(file, file.start(), {0, time}, {.rtol = 1e-11}).states(1, 0) - 1000;
}

TEST_CASE("each kind of effect keeps its meaning in a model file") {
  const auto near = [](double value) { return support::Near{value, 1e-7}; };
  CHECK(added_by(tank().seasonal("r", {0.5, 8, 0}), 2) == near(4 + 4 / std::numbers::pi));
  CHECK(added_by(tank().drive("r", {{0, 2}, {1, 3}}), 3) == near(2 * (4 + 3)));
  CHECK(added_by(tank().drive("r", {{0, 1}, {1, 3}, malaria::Interpolation::step, 2}), 4) ==
        near(16));
  CHECK(added_by(tank().intervene(1, "r", {.factor = 0, .half_life = 1}), 2) ==
        near(4 - 1 / std::numbers::ln2));
  CHECK(added_by(tank().intervene(0, "r", {.factor = -1, .duration = 1, .every = 4, .until = 6}),
                 12) == near(24 - 8));
  CHECK(added_by(tank().set(1, "r", 5).import_rate(2, 0, 1).import_cases(1, 0, 7), 3) ==
        near(2 + 10 + 1 + 7));
}

TEST_CASE("a random scenario runs as its model file does") {
  support::Random random(31);
  for (int trial = 0; trial < 40; ++trial) {
    Plan plan = tank();
    const double from = random.uniform(-20, 20);
    const double every = trial % 2 == 0 ? 0 : random.uniform(5, 20);
    plan.seasonal("r", {random.uniform(0, 1), random.uniform(10, 50), random.uniform(0, 50)})
        .drive("r", {.times = {0, 7, 19},
                     .values = {1, random.uniform(0, 3), 2},
                     .period = trial % 3 == 0 ? 25.0 : 0.0,
                     .lag = random.uniform(-9, 9)})
        .intervene(
            random.uniform(-30, 30), "r",
            {0.3, random.uniform(5, 50), random.uniform(2, 30), every, random.uniform(35, 70)})
        .move(random.uniform(0, 30), 0, 1, 0.1, {every});
    const malaria::DynamicModel file = malaria::parse_model(malaria::to_model_file(plan, from));
    const auto end_of = [&](const auto& subject) {
      return malaria::simulate(subject, file.start(), {from, 100}, {.rtol = 1e-11}).final_state();
    };
    CHECK(support::difference(end_of(file), end_of(plan)) < 1e-7);
  }
}

TEST_CASE("a scenario says what a run or R0 leaves out of it") {
  const Plan plan =
      tank().drive("r", {{0, 10}, {1, 2}}).move(-5, 0, 1, 0.5).intervene(90, "r", {0.5});
  const std::vector<std::string> of_run = run_warnings(plan, {0, 60}, {"2021-01-01"});
  REQUIRE(of_run.size() == 3);
  CHECK(of_run[0] == Has{"drives r ends at 2021-01-11, but the run at 2021-03-02"});
  CHECK(of_run[1] == Has{"at 2020-12-27 is before the run"});
  CHECK(of_run[2] == Has{"at 2021-04-01 is after the run"});
  CHECK(long_run_warnings(plan).size() == 3);
  CHECK(plan.period() == 0);

  const Plan repeating = tank().seasonal("r", {0.5, 20}).move(-5, 0, 1, 0.5, {30});
  CHECK(run_warnings(repeating, {0, 60}).empty());
  CHECK(long_run_warnings(repeating).empty());
  CHECK(repeating.period() == 60);
  CHECK(depends_on_time(repeating));
  CHECK(!depends_on_time(tank()));
}

TEST_CASE("a calendar converts between dates and times") {
  const malaria::RunCalendar calendar{"2020-02-01"};
  CHECK(calendar.time_of("2020-03") == 29.0);
  CHECK(calendar.label(29.5) == "2020-03-01");
  CHECK(!calendar.time_of("2021-02-29"));
  CHECK(malaria::RunCalendar{}.label(29.5) == "29.5");
}

}  // namespace scenario_file_test
