#include "malaria/simulation/outcome.hpp"
#include "support/checks.hpp"
#include "support/user_models.hpp"

namespace scenario_test {

using namespace malaria;
using support::Near;
using M = users::Seir<>;

/// Without transmission, I decays by the integral of the recovery rate.
Scenario<M> decay(double rate = 0.001) {
  return Scenario{M{.contact_rate = 0, .recovery_rate = rate}};
}
const State<M> start{0, 0, 1, 0};

double integral(const Scenario<M>& scenario, double end) {
  return -std::log(simulate(scenario, start, {0, end}, {.rtol = 1e-11, .atol = 0}).states(1, M::I));
}

TEST_CASE("until ends an intervention that does not repeat") {
  CHECK(integral(decay().intervene(10, "recovery_rate", {.factor = 5, .until = 30}), 100) ==
        Near{0.001 * (80 + 5 * 20)});
}

TEST_CASE("a 0.1-day pulse in a 1000-day run is not missed") {
  CHECK(integral(decay().set(500, "recovery_rate", 10).set(500.1, "recovery_rate", 0.001), 1000) ==
        Near{1.9999, 1e-9});
  CHECK(integral(decay().intervene(500, "recovery_rate", {.factor = 1e4, .duration = 0.1}), 1000) ==
        Near{1.9999, 1e-9});
}

TEST_CASE("events at the first time, an output time and the last show in that row") {
  const auto path = simulate(decay(0)
                                 .move(0, M::I, M::R, 0.5)
                                 .move(0.3, M::I, M::R, 0.5)
                                 .move(1, M::I, M::R, 0.5)
                                 .move(-1, M::I, M::R, 0.5),
                             start, time_grid(0, 1, 0.1));
  CHECK(path.states(0, M::I) == 0.5);
  CHECK(path.states(2, M::I) == 0.5);
  CHECK(path.states(3, M::I) == 0.25);
  CHECK(path.states(9, M::I) == 0.25);
  CHECK(path.states(10, M::I) == 0.125);
  CHECK(path.states(10, M::R) == 0.875);
}

TEST_CASE("events at one time apply in the order given, and others in order of time") {
  const auto ill = [](const Scenario<M>& scenario) {
    return simulate(scenario, start, {0, 10}).states(1, M::I);
  };
  CHECK(ill(decay(0).import_cases(5, M::I, 3).move(5, M::I, M::R, 0.5)) == 2);
  CHECK(ill(decay(0).move(5, M::I, M::R, 0.5).import_cases(5, M::I, 3)) == 3.5);
  CHECK(ill(decay(0).move(6, M::I, M::R, 0.5).import_cases(5, M::I, 3)) == 2);
  CHECK(ill(decay(0).import_cases(0.1, M::I, 1, {.every = 0.1, .until = 9.95})) == 100);
  CHECK(integral(decay()
                     .set(5, "recovery_rate", 1)
                     .set(5, "recovery_rate", 0.2)
                     .set(-1, "recovery_rate", 0.1),
                 10) == Near{1.5, 1e-9});
}

TEST_CASE("effects on one parameter multiply its latest value") {
  const Scenario<M> scenario =
      decay()
          .seasonal("recovery_rate", {.amplitude = 0.5, .period = 100, .peak = 20})
          .intervene(10, "recovery_rate", {.factor = 0.2, .half_life = 10})
          .drive("recovery_rate", {{0, 40}, {1, 5}})
          .set(15, "recovery_rate", 2);
  CHECK(scenario.model_at(20).recovery_rate == Near{2 * 1.5 * 0.6 * 3});
  CHECK(
      integral(decay(0.01).seasonal("recovery_rate", {.amplitude = 1, .period = 400, .peak = 100}),
               100) == Near{1 + 2 / std::numbers::pi, 1e-9});
}

TEST_CASE("tables hold beyond their ends, or repeat") {
  const Driver table{{10, 20, 40}, {1, 3, 0}};
  CHECK(integral(decay(0.01).drive("recovery_rate", table), 100) == Near{0.6, 1e-9});
  CHECK(
      integral(decay(0.01).drive("recovery_rate", {table.times, table.values, Interpolation::step}),
               100) == Near{0.8, 1e-9});
  CHECK(integral(decay(0.01).drive("recovery_rate",
                                   {.times = table.times, .values = table.values, .period = 50}),
                 500) == Near{6, 1e-9});
}

TEST_CASE("an intervention wears off, and each round replaces the last") {
  const double gain = 9 * 10 / std::numbers::ln2;
  const Intervention nets{.factor = 10, .half_life = 10, .every = 20, .until = 45};
  CHECK(integral(decay().intervene(5, "recovery_rate", nets), 55) ==
        Near{0.001 * (55 + gain * (0.75 + 0.875)), 1e-9});
}

TEST_CASE("steady imports start, stop, and fill compartments from almost nothing") {
  const auto path = simulate(decay(0.1).import_rate(3000, M::E, 2).import_rate(4000, M::E, 0),
                             start, {0, 3000, 4000, 4100});
  CHECK(path.states(1, M::I) == Near{std::exp(-300.0), 1e-3});
  CHECK(path.states(2, M::I) == Near{20, 1e-7});
  CHECK(path.states(3, M::E) == Near{10 * std::exp(-20.0), 1e-4});
  CHECK(path.incidence.sum() == 0);
}

TEST_CASE("a scenario that leaves a domain is refused, with the time") {
  const auto run = [](const Scenario<M>& scenario, double end = 1000) {
    return simulate(scenario, start, {0, end});
  };
  CHECK_ERROR("recovery_rate is -1 from t = 5", decay().set(5, "recovery_rate", -1));
  const Scenario<M> deep = decay().seasonal("recovery_rate", {.amplitude = 2, .period = 300});
  CHECK_ERROR("at t = 100, but must be finite and nonnegative", run(deep));
  CHECK(run(deep, 99).states.minCoeff() >= 0);
  CHECK_ERROR("progression_rate is 0 at t = 182.",
              run(decay().seasonal("progression_rate", {.amplitude = 1})));
  CHECK_ERROR("at t = 15,", run(decay().drive("recovery_rate", {{10, 20}, {1, -1}})));
  CHECK_ERROR("at t = 7,", run(decay().intervene(7, "recovery_rate", {.factor = -1})));
  CHECK_ERROR("the fraction moved at t = 1 is 2", decay().move(1, M::I, M::R, 2));
  CHECK_ERROR("there is no compartment 4", decay().import_cases(1, 4, 2));
  CHECK_ERROR("must increase", decay().drive("recovery_rate", {{2, 1}, {1, 1}}));
  CHECK_ERROR("half_life is nan",
              decay().intervene(0, "recovery_rate", {.half_life = std::nan("")}));
  CHECK_ERROR("did you mean \"recovery_rate\"", decay().seasonal("recovery", {}));
}

TEST_CASE("outcomes sum any flow over intervals, and averted compares two runs") {
  const std::vector<double> times{0, 10, 30};
  const Eigen::VectorXd recovered = outcome(decay(0.1), start, times, Flow::named("recovery"));
  CHECK(recovered[0] == 0);
  CHECK(recovered[2] == Near{std::exp(-1) - std::exp(-3), 1e-7});
  CHECK(outcome(decay(0.1), start, times, Flow::transfer(M::I, M::R)) == recovered);
  const Eigen::VectorXd fewer = averted(decay(0.1), decay(0.1).move(10, M::I, M::S, 0.25), start,
                                        times, Flow::named("recovery"));
  CHECK(fewer.sum() == Near{0.25 * recovered[2], 1e-6});
  CHECK_ERROR("the names are \"recovery\"", outcome(decay(), start, times, Flow::named("cure")));
  CHECK_ERROR("the flow from R to S is not among",
              outcome(decay(), start, times, Flow::transfer(M::R, M::S)));
}

}  // namespace scenario_test
