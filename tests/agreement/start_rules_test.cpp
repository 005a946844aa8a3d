// The rules by which runs, studies and fits start.
#include "malaria/analysis/start.hpp"
#include "malaria/ensemble/prcc.hpp"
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

/// Seasons, tables and campaigns, each in a scenario and as a model file's own formulas and events.
std::vector<std::pair<Scenario<DynamicModel>, DynamicModel>> histories() {
  const Scenario rains = Scenario{sis()}.seasonal("b", {0.5, 365, 40});
  const std::string season =
      "infection S -> I : 0.5 * cos(2 * pi * (t - 40) / 365) * b * S * I / (S + I)\n";
  return {{rains, sis(season)},
          {Scenario{rains}.set(500, "b", 0.15), sis(season + "at 500 set b = 0.15")},
          {Scenario{rains}.set(-20, "g", 0.2), sis(season + "at -20 set g = 0.2")},
          {Scenario{sis()}.move(30, 1, 0, 0.5, {50}), sis("at 30 move I -> S : 0.5 every 50")},
          {Scenario{rains}.import_cases(170, 1, 40), sis(season + "at 170 move -> I : 40")},
          {Scenario{sis()}.intervene(160, "g", {2}), sis("I -> S : if_less(t, 160, 0, g * I)")},
          {Scenario{sis()}.drive("g", {{150, 200}, {1, 2}}),
           sis("I -> S : g * I * max(0, min(1, (t - 150) / 50))")}};
}

TEST_CASE(
    "an endemic run from a later time is the tail of the whole run, in a file as in a scenario") {
  for (const auto& [scenario, file] : histories()) {
    CAPTURE(to_model_file(file));
    const auto whole = simulate(scenario, start_of(scenario, {.endemic = true}), {0, 180, 190});
    const StartOptions later{.endemic = true, .time = 180};
    // A move at time 180 is part of both runs.
    CHECK(support::difference(simulate(scenario, start_of(scenario, later), {180, 190}).states,
                              whole.states.bottomRows(2)) < 1e-6);
    CHECK(support::difference(simulate(file, start_of(file, later), {180, 190}).states,
                              whole.states.bottomRows(2)) < 1e-6);
    CHECK(support::difference(start_of(file, {.endemic = true}), whole.states.row(0).transpose()) <
          1e-6);
  }
  CHECK(start_of(histories().back().first, {.endemic = true})[1] == Near{2000.0 / 3, 1e-9});
}

TEST_CASE("studies and fits start where a single run does") {
  for (const auto& [scenario, file] : histories()) {
    CAPTURE(to_model_file(file));
    const StartOptions later{.endemic = true, .time = 185};
    const Eigen::VectorXd start = start_of(scenario, later);
    const Eigen::VectorXd infected = simulate(scenario, start, {185, 190, 195}).states.col(1);

    ensemble::Study study{file, {.size = 4}};
    study.vary("N", ensemble::uniform(1000, 1000.0001)).start_as({.endemic = true});
    CHECK(summarize(study.observe(start, {185, 195}, "I").last()).mean[0] ==
          Near{infected[2], 1e-6});

    FitProblem problem(Scenario{DynamicModel(file).set("N", 1200)}, start);
    problem.start_as({.endemic = true}).estimate("N");
    const Prevalence surveys{.series = {{185, 190, 195}, {infected.begin(), infected.end()}},
                             .observed = "I"};
    CHECK(fit(problem, surveys,
              {.likelihood = Likelihood::least_squares, .starts = 1, .profile = false})["N"]
              .value == Near{1000, 1e-5});
  }
}

TEST_CASE("a start that has a time is run to a later one") {
  const DynamicModel timed = sis("start_time -10");
  const double logistic = 2000.0 / 3 / (1 + (200.0 / 3 - 1) * std::exp(-0.2 * 30));
  CHECK(start_of(timed, {.time = 20})[1] == Near{logistic, 1e-8});
  CHECK(start_of(support::parsed(to_model_file(timed)), {.time = 20})[1] == Near{logistic, 1e-8});
  CHECK(start_origin(timed, {.time = 20}) == -10);
  CHECK(start_of(sis(), {.time = 20})[1] == 10);
}

TEST_CASE("members in which infection dies out start without it") {
  for (const double amplitude : {0.0, 0.2}) {
    ensemble::Study study{Scenario{sis()}.seasonal("b", {amplitude}), {.size = 16}};
    study.vary("b", ensemble::uniform(0.01, 0.15)).start_as({.endemic = true});
    const ensemble::Summary infected = summarize(study.observe(sis().start(), {0, 1}, "I").last());
    CHECK(infected.failed == 0);
    CHECK(infected.quantile(0.5)[0] == 0);
    CHECK(infected.maximum[0] > 200);
  }
}

TEST_CASE("rank correlations come with the summary of the same members") {
  ensemble::Study study{sis(), {.size = 300}};
  study.vary("b", ensemble::uniform(0.05, 0.25));
  const ensemble::Summary beside = prcc(study.r0()).summary;
  CHECK(beside.members == 300);
  CHECK(beside.mean[0] == Near{1.5, 0.01});
  CHECK(beside.standard_deviation == summarize(study.r0()).standard_deviation);
  CHECK(beside.probability_above(1)[0] == Near{0.75, 0.01});
}

}  // namespace start_rules_test
