// Each reproduction number says whether it is that before events, at the start, or in the long run.
#include <sstream>

#include "malaria/inference/fit.hpp"
#include "malaria/io/json.hpp"
#include "malaria/io/report.hpp"
#include "malaria/io/to_table.hpp"
#include "malaria/simulation/scenario_warnings.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace which_r0_test {

using namespace malaria;
using support::Has;
using support::Near;

/// Half of the people are immune, so the reproduction number is b / (2 g) times the factor.
DynamicModel half_immune(const std::string& factor, const std::string& more = {}) {
  return support::parsed(
      "parameter b = 0.5\nparameter g = 0.1\ncompartment S = 500\ncompartment V = 500\ninfected I "
      "= 0\nI -> S : g * I\n"
      "infection S -> I : b * S * I / (S + V + I) * " +
      factor + '\n' + more);
}

TEST_CASE("a model that never settles has its reproduction number at the start") {
  for (const DynamicModel& model :
       {half_immune("1", "-> S : (S + V) / 100"), half_immune("if_less(t, 50, 1, 0.1)"),
        half_immune("(1 + t)"), half_immune("t / 7", "start_time 7")}) {
    const Report report = analyze(model);
    CHECK_FALSE(report.r0.value);
    CHECK(report.r0_at_start.value_or(0) == Near{2.5});
    CHECK((std::ostringstream() << report).str() == Has{"reproduction number at the start  2.5"});
    CHECK(to_json(report) == Has{"\"r0_at_start\": 2.5"});
    CHECK(to_csv(to_table(report)) == Has{"at the start,reproduction number,2.5"});
  }
  CHECK_FALSE(analyze(half_immune("1")).r0_at_start);
  CHECK_FALSE(analyze(half_immune("1", "-> I : 1")).r0_at_start);
}

TEST_CASE("a fit says which R0 it gives") {
  const auto fitted = [](const Scenario<DynamicModel>& plan) {
    const Eigen::Vector3d start(490, 500, 10);
    const Eigen::VectorXd infected = simulate(plan, start, {0, 10, 20}).states.col(2);
    const Prevalence data{.series = {{0, 10, 20}, {infected.begin(), infected.end()}},
                          .observed = "I"};
    return fit(FitProblem(plan, start).estimate("g"), data,
               {.likelihood = Likelihood::least_squares, .starts = 1, .profile = false});
  };
  const DynamicModel halved = half_immune("1", "at 100 set b = b / 2");
  const auto before = fitted(Scenario{halved});
  CHECK(before.r0.value_or(Estimate{}).value == Near{2.5, 1e-4});
  CHECK(before.warnings.back() == Has{"before any event"});
  const auto after = fitted(Scenario{halved}.seasonal("b", {0.2}));
  CHECK(after.r0.value_or(Estimate{}).value == Near{1.25, 1e-4});
  CHECK(after.warnings.back() == Has{"long run, after them"});
  CHECK(fitted(Scenario{half_immune("1")}.set(100, "b", 0.25)).warnings.back() ==
        Has{"the model's own"});
  CHECK(fitted(Scenario{half_immune("exp(-t / 50)")}).warnings.back() ==
        Has{"at the start is 2.5"});
  CHECK(r0_warnings(halved).at(0) == Has{"before any event"});
  CHECK(long_run_warnings(Scenario{half_immune("if_less(t, 50, 1, 0.1)")}).at(0) ==
        Has{"after that change"});
}

}  // namespace which_r0_test
