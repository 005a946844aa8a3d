// A study's quick searches give what the full search gives for each member alone.
#include "malaria/analysis/detail/start_rules.hpp"
#include "malaria/ensemble/study.hpp"
#include "malaria/ensemble/summary.hpp"
#include "malaria/inference/posterior.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace shortcuts_test {

using namespace malaria;
using Plan = Scenario<DynamicModel>;
using support::Near;

/// Each has the parameters b, which is transmission, and k, which gives its folds.
const std::vector<std::string> models{
    // Treatment that saturates gives a backward bifurcation, in a closed population of size N.
    "parameter b = 0.3\nparameter k = 0.02\ncompartment S = 900 + 1000 * k\ninfected I = 100\n"
    "infection S -> I : b * S * I / (S + I)\nI -> S : I / 20 + 0.15 * I / (1 + k * I)",
    // Transmission that rises steeply with prevalence gives two stable endemic states.
    "parameter b = 0.3\nparameter k = 0.03\ninfected x = 0.1\nx -> : x / 5\n"
    "infection -> x : b * x * (1 - x) * (1 + 150 * k * x^4 / (0.03 + x^4))",
    // Hosts with immunity, births and disease deaths, which give a backward bifurcation, and
    // vectors.
    "parameter b = 0.3\nparameter k = 0.02\ncompartment S = 1000\ninfected I = 1\ncompartment R = "
    "0\ncompartment U = 2000\ninfected W = 0\n"
    "let N = S + I + R\n-> S : 1\nS -> : S / 1000\nI -> : I / 1000 + k * I / 3\nR -> : R / 1000\nI "
    "-> R : I / 50\nR -> S : R / 200\n"
    "infection S -> I : b / 5 * W * S / N\n-> U : 200\ninfection U -> W : b / 5 * U * I / N\nU -> "
    ": U / 10\nW -> : W / 10"};

/// Members on both sides of R0 = 1.
std::vector<Plan> members_of(const Plan& base, int count) {
  support::Random random(11);
  std::vector<Plan> members(static_cast<std::size_t>(count), base);
  for (Plan& member : members)
    member.model.set("b", support::log_uniform(random, 0.04, 0.6))
        .set("k", support::log_uniform(random, 0.001, 0.05));
  return members;
}

/// The cycle without Shooting, as a long plain run reaches it from the full search's own seed.
Eigen::VectorXd after_centuries(const Plan& plan) {
  const detail::LongRun run(detail::scheduled_model_of(plan), 365, detail::Before{0});
  return simulate(plan, detail::infected_start(run), {0, 365 * 150}, {.rtol = 1e-10, .atol = 1e-10})
      .final_state();
}

TEST_CASE("quick endemic starts are those of the full search, across folds and thresholds") {
  const StartOptions endemic{.endemic = true, .may_die_out = true};
  for (const double amplitude : {0.0, 0.3}) {
    int without_infection = 0;
    for (const std::string& source : models) {
      CAPTURE(source, amplitude);
      const Plan base = Plan{support::parsed(source)}.seasonal("b", {amplitude, 365, 100});
      const std::vector<Plan> members = members_of(base, 60);
      const auto quick = detail::take_shortcut(
          detail::plan_endemic_starts(detail::scheduled_model_of(base), endemic), members, nullptr);
      int taken = 0;
      for (detail::Index m = 0; m < quick.size(); ++m) {
        if (!quick[m]) continue;
        const Plan& member = detail::at(members, m);
        CAPTURE(member.model.get("b"), member.model.get("k"));
        CHECK(support::difference(*quick[m], start_of(member, endemic)) < 1e-7);
        if (amplitude > 0 && m < 15)
          CHECK(support::difference(*quick[m], after_centuries(member), 1e-3) < 1e-5);
        ++taken;
        without_infection +=
            (*quick[m])[member.model.index(member.model.infected_names()[0])] == 0 ? 1 : 0;
      }
      // The others take the full search.
      CHECK(taken >= 25);
    }
    CHECK(without_infection > 0);
    CHECK(without_infection < 75);
  }
}

TEST_CASE("quick seasonal R0s are those of the full search") {
  const Plan vectors{support::parsed(models[2])};
  for (const Plan& base :
       {Plan{support::parsed(models[0])}.seasonal("b", {0.9}).move(10, 1, 0, 0.5, {73}),
        Plan{vectors}
            .seasonal("b", {0.5})
            .intervene(40, "b", {.factor = 0.3, .half_life = 100, .every = 365}),
        Plan{support::parsed(models[2] + "\n-> U : 150 * cos(2 * pi * t / 365)")}}) {
    const std::vector<Plan> members = members_of(base, 8);
    const auto quick = detail::take_shortcut(
        detail::plan_seasonal_r0(detail::scheduled_model_of(base), 365), members, nullptr);
    for (detail::Index m = 0; m < quick.size(); ++m)
      CHECK(quick[m].value_or(-1) ==
            Near{periodic_reproduction_number(detail::at(members, m), 365), 1e-7});
  }
}

TEST_CASE("settled studies do not depend on the threads") {
  ensemble::Study study{Plan{support::parsed(models[2])}.seasonal("b", {0.3}), {.size = 64}};
  study.vary("b", ensemble::uniform(0.3, 0.6)).start_as({.endemic = true});
  for (const ensemble::Output& output :
       {study.observe(study.member(0).model.start(), {0, 1}, "I"), study.seasonal_r0(365)})
    CHECK(summarize(output, {.threads = 1}).mean == summarize(output, {.threads = 3}).mean);
}

TEST_CASE("a posterior settles its proposals where a single search does") {
  // At the endemic state I is 1000 (1 - 0.1 / b). Counts that add up to 6000 in 10 surveys make
  // it 600 with a standard deviation of 7.75, and so b 0.25 with one of 0.00484.
  const DynamicModel model = support::parsed(
      "parameter b = 0.4\ncompartment S = 900\ninfected I = 100\ninfection S -> I : b * S * I / "
      "1000\nI -> S : I / 10");
  FitProblem problem(model, model.start());
  problem.start_as({.endemic = true}).estimate("b", {0.05, 1});
  const Prevalence surveys{.series = {time_grid(0, 9, 1), std::vector<double>(10, 600)},
                           .observed = "I"};
  const Marginal b = sample_posterior(problem, surveys, {.warmup = 200, .steps = 300})["b"];
  CHECK(b.median == Near{0.25, 0.005});
  CHECK(b.interval.upper - b.interval.lower == Near{2 * 1.96 * 0.00484, 0.12});
}

}  // namespace shortcuts_test
