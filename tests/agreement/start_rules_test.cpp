// The rules by which runs, studies and fits start.
#include "malaria/analysis/start.hpp"
#include "malaria/ensemble/study.hpp"
#include "malaria/ensemble/summary.hpp"
#include "malaria/inference/fit.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace start_rules_test {

using namespace malaria;
using support::Near;

/// At its endemic state I is N (1 - g / b).
DynamicModel sis(const std::string& more = {}) {
  return support::parsed(
      "parameter b = 0.3\nparameter g = 0.1\nparameter N = 1000\ncompartment S = N - "
      "initial(I)\ninfected I = 10\n"
      "infection S -> I : b * S * I / (S + I)\nI -> S : g * I\n" +
      more);
}

TEST_CASE("a start is the model's own, or the endemic state before any campaign") {
  CHECK(start_of(sis())[0] == 990);
  const Scenario campaign = Scenario{sis()}.intervene(0, "b", {0.1}).set(5, "g", 1);
  CHECK(start_of(campaign, {.endemic = true})[1] == Near{2000.0 / 3, 1e-9});
  CHECK(start_of(campaign, {.endemic = true, .whole_numbers = true})[1] == 667);
  CHECK(start_of(campaign, {.endemic = true, .amounts = {{"S", 1}}})[0] == 1);
  CHECK_ERROR("no compartment is named", start_of(sis(), {.amounts = {{"X", 1}}}));
  const DynamicModel without_start = support::parsed(
      "compartment S\ninfected I\n-> S : 6\nS -> : 2 * S\nI -> : I\ninfection S -> I : S * I");
  CHECK(start_of(without_start)[0] == Near{3});
}

TEST_CASE("what is computed from a start follows set_start") {
  DynamicModel model = sis();
  CHECK(model.declares_start());
  CHECK(model.set_start({{"I", 300}}).start()[0] == 700);
  CHECK_ERROR("no compartment is named", model.set_start({{"I", 5}, {"X", 1}}));
  CHECK(model.start()[1] == 300);
}

TEST_CASE("each member of a study starts by the rule") {
  const StartOptions endemic{.endemic = true};
  ensemble::Study study{sis(), {.size = 64}};
  study.vary("N", ensemble::uniform(600, 1200)).start_as(endemic);
  const ensemble::Summary summary =
      summarize(study.observe(start_of(sis(), endemic), {0, 1e-3}, "I").last());
  REQUIRE(summary.mean.size() == 1);
  CHECK(summary.mean[0] == Near{600, 0.01});
}

TEST_CASE("a fit starts by the rule at the values being tried") {
  const StartOptions endemic{.endemic = true};
  FitProblem problem(sis(), start_of(sis(), endemic));
  problem.start_as(endemic).estimate("N");
  const Prevalence surveys{.series = {{0, 1, 2}, {400, 400, 400}}, .observed = "I"};
  CHECK(fit(problem, surveys, {.starts = 1, .profile = false})["N"].value == Near{600, 1e-4});
}

}  // namespace start_rules_test
