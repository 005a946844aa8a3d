// Multirate runs, against tight runs in which every compartment takes the same steps.
#include "malaria/analysis/calibrate.hpp"
#include "malaria/ensemble/simulate.hpp"
#include "malaria/models/griffin_campaigns.hpp"
#include "malaria/simulation/outcome.hpp"
#include "support/back_ends.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"
#include "support/pool.hpp"

namespace fast_block_test {

using namespace malaria;
using support::difference;
using support::Near;
using Plan = Scenario<DynamicModel>;

const SimulationOptions tight{.rtol = 1e-11, .atol = 1e-16, .method = Method::dopri5};

/// Returns how many times fewer steps the run takes than without its fast block.
double check_run(const Plan& plan, const Eigen::VectorXd& start, const std::vector<double>& times) {
  const auto right = simulate(plan, start, times, tight);
  const auto path = simulate(plan, start, times);
  CHECK(difference(path.states, right.states, 1e-12) < 1e-7);
  CHECK(difference(path.incidence, right.incidence, 1e-6) < 1e-6);
  const auto runs = ensemble::simulate(std::vector(2, plan), start, times, {.threads = 1});
  CHECK(difference(runs.states(1), right.states, 1e-12) < 1e-7);
  const auto whole = simulate(plan, start, times, {.method = Method::dopri5});
  return static_cast<double>(whole.steps.accepted) / static_cast<double>(path.steps.accepted);
}

TEST_CASE("a crowded pool does not set the steps of its districts, under any scenario") {
  const DynamicModel pool = support::larval_pool(40);
  const int larvae = pool.index("L");
  Plan plan{pool};
  plan.seasonal("eggs", {.amplitude = 0.3, .period = 30})
      .intervene(10, "crowding", {.factor = 5, .half_life = 8})
      .drive("biting", {.times = {0, 25, 50}, .values = {1, 2, 0.5}})
      .set(33, "eggs", 2e6)
      .import_rate(20, larvae, 1e6)
      .move(15, larvae, pool.index("U[1]"), 0.5)
      .move(45, pool.index("U[2]"), larvae, 0.9);
  for (const bool compiled : {true, false}) {
    const support::MachineCodeSetting setting(compiled);
    CHECK(check_run(Plan{pool}, pool.start(), {0, 60}) > 20);
    CHECK(check_run(plan, pool.start(), time_grid(0, 60, 2.5)) > 5);
  }
  CHECK(ensemble::simulate(std::vector(9, plan), pool.start(), {0, 30, 60}).left_lanes() == 0);
  const Flow deaths = Flow::named("larval death");
  CHECK(difference(outcome(plan, pool.start(), {0, 16, 60}, deaths),
                   outcome(plan, pool.start(), {0, 16, 60}, deaths, tight)) < 1e-6);
}

TEST_CASE("with feedback from the districts there is no block, and the answer is still right") {
  const DynamicModel pool = support::larval_pool(40, true);
  const auto path = simulate(pool, pool.start(), {0, 20});
  CHECK(difference(path.states, simulate(pool, pool.start(), {0, 20}, tight).states) < 1e-7);
  CHECK(path.steps.stiff > 0);
}

TEST_CASE("the Griffin model's larvae take their own steps, with nets, spraying and drugs") {
  const Harmonics rains{0.28, {-0.3, -0.03, 0.17}, {-0.35, 0.33, -0.08}};
  GriffinOptions options{.age_edges = {0, 5, 20, 40},
                         .biting_classes = 1,
                         .delay_stages = 2,
                         .nets = true,
                         .spraying = true};
  const Eigen::VectorXd start = endemic_state(griffin(options));
  options.season = rains;
  Plan plan{griffin(options)};
  distribute_nets(plan, 30, 0.6);
  spray_houses(plan, 100, 0.5);
  mass_treat(plan, 50, 0.5);
  CHECK(check_run(plan, start, time_grid(0, 365, 73)) > 2);
}

const std::string sinks = "strata k = 1..200\ncompartment Y[k] = 1\n";

TEST_CASE("a spike in the block is not passed over by the long steps of the rest") {
  // A grows from 1e-200, and near t = 9.2 all of B passes through it within a few hours. Each Y
  // then gains the integral of A, which is the final size over the rate of removal.
  const DynamicModel model = support::parsed(sinks + R"(
compartment B = 1
compartment A = 1e-200
B -> A : 100 * A * B
A -> : 50 * A
-> Y[k] : A)");
  constexpr double final_size = 0.7968121300200200;  // solves z = 1 - exp(-2 z)
  const auto path = simulate(model, model.start(), {0, 1000});
  CHECK(path.states(1, 0) - 1 == Near{final_size / 50, 1e-5});
}

TEST_CASE("a block that cannot be continued is reported as the whole model's error") {
  const DynamicModel model = support::parsed(sinks + "compartment A = 1\n-> A : A^2\n-> Y[k] : A");
  CHECK_ERROR("cannot be continued past t = ", simulate(model, model.start(), {0, 2}));
  CHECK(ensemble::simulate(std::vector(2, model), model.start(), {0, 2}).failures.size() == 2);
}

}  // namespace fast_block_test
