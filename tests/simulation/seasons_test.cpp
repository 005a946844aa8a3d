#include "malaria/analysis/effective.hpp"
#include "malaria/analysis/endemic.hpp"
#include "malaria/analysis/periodic.hpp"
#include "support/built_in.hpp"
#include "support/user_models.hpp"

namespace seasons_test {

using namespace malaria;
using support::difference;
using support::Near;

TEST_CASE("the seasonal R0 of Ross-Macdonald has the reference values") {
  const RossMacdonald<> model;
  const auto ratio = [&](double amplitude) {
    const auto scenario =
        Scenario{model}.seasonal("mosquitoes_per_human", {.amplitude = amplitude});
    return std::pow(periodic_reproduction_number(scenario, 365) / basic_reproduction_number(model),
                    2);
  };
  CHECK(ratio(0) == Near{1, 1e-9});
  CHECK(ratio(0.1) == Near{0.99959646, 0, 5e-9});
  CHECK(ratio(0.5) == Near{0.98979371, 0, 5e-9});
}

TEST_CASE("without forcing the seasonal R0 is R0") {
  CHECK(periodic_reproduction_number(Chitnis<>{}, 365) ==
        Near{basic_reproduction_number(Chitnis<>{}), 1e-8});
  CHECK(periodic_reproduction_number(users::Seir<>{.population = 1e9}, 7) == Near{5, 1e-8});
  CHECK(periodic_reproduction_number(users::Seir<>{.contact_rate = 0}, 7) == 0);
}

TEST_CASE("with one compartment the seasonal R0 is mean gain over mean loss") {
  using M = users::Logistic<>;
  CHECK(periodic_reproduction_number(M{.amplitude = 0.9}, 365) == Near{3, 1e-8});
  CHECK(periodic_reproduction_number(M{.beta = 30, .gamma = 10, .amplitude = 0.9}, 365) ==
        Near{3, 1e-8});
  // Only what lasts counts.
  Scenario scenario{M{}};
  scenario.set(1000, "beta", 0.2)
      .import_rate(0, M::I, 1)
      .intervene(10, "beta", {.factor = 0, .half_life = 50});
  scenario.intervene(4000, "gamma", {.factor = 3, .duration = 25, .every = 100});
  CHECK(periodic_reproduction_number(scenario, 200) == Near{0.2 / 0.15, 1e-8});
  CHECK_ERROR("not a multiple of 100", periodic_reproduction_number(scenario, 365));
  CHECK_ERROR("do not repeat with period 100",
              periodic_reproduction_number(M{.amplitude = 0.9}, 100));
  CHECK_ERROR("persists even without new infections",
              periodic_reproduction_number(M{.gamma = 0}, 365));
  CHECK_ERROR("use periodic_reproduction_number", basic_reproduction_number(scenario));
  CHECK_ERROR("settled_cycle", disease_free_equilibrium(scenario));
  CHECK_ERROR("settled_cycle", endemic_equilibria(scenario));
  CHECK(basic_reproduction_number(Scenario{M{}}) == Near{3});
  CHECK_ERROR("the period is 0", periodic_reproduction_number(M{}, 0));
}

TEST_CASE("the seasonal R0 is the threshold when the disease-free state moves") {
  using M = Chitnis<>;
  Scenario scenario{M{}};
  scenario.seasonal("mosquito_birth_rate", {.amplitude = 0.8})
      .move(0, M::I_h, M::S_h, 0.5, {.every = 365});
  // R0² is proportional to transmission_to_human, so this puts the scenario on the threshold.
  scenario.model.transmission_to_human /= std::pow(periodic_reproduction_number(scenario, 365), 2);
  const auto path = simulate(scenario, {523.469671622, 0, 1e-9, 0, 4850, 0, 0},
                             {0, 365 * 29, 365 * 30}, {.rtol = 1e-10});
  CHECK(path.states(2, M::I_h) == Near{path.states(1, M::I_h), 1e-6});
}

TEST_CASE("the settled cycle is where a long run ends") {
  using M = Chitnis<>;
  const State<M> start{500, 10, 30, 0, 4000, 100, 50};
  const auto rains = Scenario{M{}}.seasonal("mosquito_birth_rate", {.amplitude = 0.8, .peak = 100});
  CHECK(difference(settled_cycle(rains, start, 365),
                   simulate(rains, start, {0, 365 * 400}, {.rtol = 1e-10}).final_state()) < 1e-7);
  Scenario<M> weak = rains;
  weak.model.transmission_to_human = 1e-4;
  CHECK(settled_cycle(weak, start, 365)[M::I_h] == 0);

  const auto closed =
      Scenario{users::Seir<>{.turnover = 0.01}}.seasonal("contact_rate", {.amplitude = 0.2});
  const Eigen::Vector4d cycle = settled_cycle(closed, {900, 0, 100, 0}, 365);
  CHECK(cycle.sum() == Near{1000, 1e-9});
  CHECK(difference(simulate(closed, cycle, {0, 365}).final_state(), cycle) < 1e-6);
}

TEST_CASE("the effective reproduction number follows the susceptibles and the scenario") {
  using M = users::Seir<>;
  const auto scenario = Scenario{M{}}.set(20, "contact_rate", 0.25);
  const auto path = simulate(scenario, {990, 0, 10, 0}, time_grid(0, 60, 10));
  const Eigen::VectorXd found = effective_reproduction_number(scenario, path);
  for (Eigen::Index row = 0; row < found.size(); ++row) {
    CHECK(found[row] == Near{(row < 2 ? 5 : 2.5) * path.states(row, M::S) / 1000});
  }
  support::for_each_built_in([](const auto& built_in) {
    const DynamicModel model(built_in);
    Trajectory<DynamicModel> rest{{0}, disease_free_equilibrium(model).transpose(), {}, {}};
    CHECK(effective_reproduction_number(model, rest)[0] == Near{basic_reproduction_number(model)});
    for (const Eigen::VectorXd& x : endemic_equilibria(model)) {
      rest.states = x.transpose();
      CHECK(effective_reproduction_number(model, rest)[0] == Near{1});
    }
  });
}

}  // namespace seasons_test
