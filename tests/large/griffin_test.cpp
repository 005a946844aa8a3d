// The Griffin model against its authors' values, and against tests/data/griffin.py.
#include <fstream>

#include "malaria/malaria.hpp"
#include "support/checks.hpp"

namespace griffin_test {

using namespace malaria;
using support::Near;

DynamicModel at_eir(const GriffinOptions& options, double eir, double treated = 0.4) {
  DynamicModel model = griffin(options).set("treatment_coverage", treated);
  return model.set("mosquito_density", calibrate(model, "mosquito_density", "eir", eir));
}

const std::vector<double> coarse{0, 1, 2, 3, 4, 5, 10, 20, 40, 60, 80};
const std::vector<double> few{0, 2, 5, 10, 20, 40};

DynamicModel with_rains(DynamicModel model) {
  model.set("season_mean", 0.28)
      .set("season_cosine[1]", -0.3)
      .set("season_cosine[2]", -0.03)
      .set("season_cosine[3]", 0.17);
  return model.set("season_sine[1]", -0.35)
      .set("season_sine[2]", 0.33)
      .set("season_sine[3]", -0.08);
}

TEST_CASE("Griffin: equilibria by EIR") {
  for (const auto& [eir, prevalence, cases, young] : {std::array{1.0, 0.07430, 0.2038, 0.1417},
                                                      {10, 0.31795, 0.5351, 0.8895},
                                                      {50, 0.58504, 0.6479, 1.8225},
                                                      {100, 0.68917, 0.6444, 2.0868}}) {
    const DynamicModel model = at_eir({.delay_stages = 2}, eir);
    const Eigen::VectorXd x = endemic_state(model);
    CHECK(observe(model, x, "prevalence_2_10") == Near{prevalence, 0, 5e-6});
    CHECK(observe(model, x, "clinical_incidence") == Near{cases, 0, 5e-5});
    CHECK(observe(model, x, "clinical_incidence_under_5") == Near{young, 0, 5e-5});
  }
}

TEST_CASE("Griffin: the values that ICDMM pins, and R0") {
  const DynamicModel model = at_eir({}, 10);
  const Eigen::VectorXd x = endemic_state(model);
  CHECK(observe(model, x, "prevalence_under_5") - observe(model, x, "clinical_incidence") / 365 ==
        Near{0.2287737, 0, 5e-8});
  CHECK(model.get("mosquito_density") == Near{4.904137648, 0, 5e-10});
  CHECK(analyze(model).human_to_human.value() == Near{28.842534, 0, 5e-7});
  const auto indices = r0_sensitivity(model);
  CHECK(indices["mosquito_density"] == Near{0.5, 1e-8});
  CHECK(indices["incubation_period"] == Near{-0.132 * 10 / 2, 1e-8});
  CHECK(critical_value(model, "mosquito_density") == Near{4.904137648 / 28.842534, 1e-7});
  CHECK(outcome(model, x, {0, 365}, Flow::named("clinical case"))[1] == Near{0.5351, 0, 5e-5});

  const DynamicModel wide =
      at_eir({.age_edges = {0, 10, 20, 30}, .biting_classes = 1, .age_bands = {{0, 10}}}, 12);
  CHECK(observe(wide, endemic_state(wide), "prevalence_0_10") == Near{0.245106, 0, 5e-7});
  CHECK(observe(wide, endemic_state(wide), "prevalence_2_10") == Near{0.245106, 0, 5e-7});
}

TEST_CASE("Griffin: malariasimple's seasonal value") {
  const DynamicModel model = at_eir({.age_edges = coarse, .biting_classes = 3}, 10, 0);
  const auto path = simulate(with_rains(model), endemic_state(model), {0, 300});
  double aged_2_10 = 0;
  for (const std::string& name : model.compartment_names()) {
    const bool is_human = name.size() > 1 && name[1] == '[';
    if (is_human && (name.ends_with(",2]") || name.ends_with(",3]") || name.ends_with(",4]") ||
                     name.ends_with(",5]"))) {
      aged_2_10 += path.states(1, model.index(name));
    }
  }
  CHECK(observe(with_rains(model), path, "prevalence_2_10")[1] * aged_2_10 ==
        Near{0.133, 0, 0.003});
}

TEST_CASE("Griffin: seasons, nets and spraying against SciPy") {
  std::ifstream file(MALARIA_TEST_DATA "/griffin.csv");
  std::string header;
  std::getline(file, header);
  Eigen::MatrixXd expected(37, 5);
  std::vector<double> times{0};
  for (Eigen::Index row = 0; row < expected.rows(); ++row) {
    for (double& cell : expected.row(row)) (file >> cell).ignore();
    times.push_back(expected(row, 0));
  }
  REQUIRE(file.good());
  const auto run = [&](int stages) {
    const DynamicModel model = at_eir({.age_edges = coarse,
                                       .biting_classes = 3,
                                       .delay_stages = stages,
                                       .nets = true,
                                       .spraying = true},
                                      10);
    Scenario campaign{with_rains(model)};
    spray_houses(distribute_nets(campaign, 100, 0.6, {.every = 400}), 200, 0.3,
                 {.every = 365, .until = 1100});
    const auto path = simulate(campaign, endemic_state(model), times);
    Eigen::MatrixXd seen(38, 2);
    seen << observe(campaign, path, "prevalence_2_10"),
        observe(campaign, path, "clinical_incidence");
    return seen.bottomRows(37).eval();
  };
  const Eigen::MatrixXd ten = run(10);
  CHECK(support::difference(ten, expected.middleCols(1, 2)) < 1e-6);
  // The error of a chain is in proportion to the variance of its delay.
  const auto error = [&](const Eigen::MatrixXd& seen) {
    return (seen - expected.rightCols(2)).cwiseAbs().colwise().maxCoeff().eval();
  };
  CHECK(error(ten)[0] < 3e-4);
  CHECK(error(ten)[1] < 5e-3);
  CHECK(error(run(20))[1] == Near{error(ten)[1] / 2, 0.05});
}

TEST_CASE("Griffin: critical coverage, cycles and the seasonal R0") {
  const DynamicModel model =
      at_eir({.age_edges = few, .biting_classes = 2, .delay_stages = 2, .nets = true}, 2);
  const double r0 = basic_reproduction_number(model);
  CHECK(periodic_reproduction_number(model, 365.0) == Near{r0, 1e-6});
  const double needed = critical_value(model, "net_coverage");
  CHECK(endemic_equilibria(with_parameter(model, "net_coverage", 0.97 * needed)).size() == 1);
  CHECK(basic_reproduction_number(with_parameter(model, "net_coverage", 1.03 * needed)) < 1);

  DynamicModel seasonal = with_parameter(model, "season_cosine[1]", 0.6);
  seasonal.set("mosquito_density",
               calibrate(seasonal, "mosquito_density", "prevalence_2_10", 0.3, {.time = 280}));
  const auto path = simulate(seasonal, endemic_cycle(seasonal, 365.0), {0, 280, 280 + 3650});
  CHECK(observe(seasonal, path, "prevalence_2_10")[1] == Near{0.3, 1e-5});
  CHECK(observe(seasonal, path, "prevalence_2_10")[2] == Near{0.3, 1e-5});
  // At the density that the seasonal R0 calls critical, a trace of infection holds steady.
  seasonal.set("mosquito_density", seasonal.get("mosquito_density") /
                                       std::pow(periodic_reproduction_number(seasonal, 365.0), 2));
  Eigen::VectorXd trace = disease_free_equilibrium(model);
  trace[model.index("Iv")] = 1e-40;
  const Eigen::VectorXd late =
      observe(seasonal, simulate(seasonal, trace, {0, 3650, 7300}), "prevalence");
  CHECK(late[2] == Near{late[1], 1e-4});
}

TEST_CASE("Griffin: drugs reach their age band, and a rainfall table drives larvae") {
  const DynamicModel model = at_eir({.age_edges = few,
                                     .biting_classes = 2,
                                     .delay_stages = 2,
                                     .campaign_drug = true,
                                     .age_bands = {{5}}},
                                    20);
  const Eigen::VectorXd x = endemic_state(model);
  Scenario young{model};
  give_chemoprevention(young, 10, 0.75, {.ages = {0, 5}, .rounds = 2, .until = 300});
  const auto path = simulate(young, x, {0, 10, 39.999999, 40, 374.999999, 375});
  const Eigen::VectorXd under_5 = observe(young, path, "prevalence_under_5");
  CHECK(under_5[1] == Near{0.25 * under_5[0], 1e-7});
  CHECK(under_5[3] == Near{0.25 * under_5[2], 1e-5});
  CHECK(under_5[5] == Near{under_5[4], 1e-5});
  CHECK(observe(young, path, "prevalence_over_5")[1] ==
        Near{observe(model, x, "prevalence_over_5"), 1e-7});
  Scenario all{model};
  CHECK(observe(all, simulate(mass_treat(all, 0, 0.9), x, {0}), "prevalence")[0] ==
        Near{0.1 * observe(model, x, "prevalence")});

  const auto wetter = Scenario{model}.drive("rainfall", {.times = {0}, .values = {2}});
  CHECK(simulate(wetter, x, {0, 1000}).states(1, model.index("adults")) ==
        Near{2 * model.get("mosquito_density"), 1e-7});
}

TEST_CASE("Griffin: studies and fits") {
  const DynamicModel model =
      at_eir({.age_edges = few, .biting_classes = 2, .delay_stages = 2, .nets = true}, 10);
  const Eigen::VectorXd x = endemic_state(model);
  Scenario nets{model};
  distribute_nets(nets, 0, 0.7, {.every = 200, .until = 300});
  Series surveys{time_grid(0, 720, 90)};
  const Eigen::VectorXd seen = observe(nets, simulate(nets, x, surveys.times), "prevalence_2_10");
  surveys.values.assign(seen.begin(), seen.end());
  CHECK(nets.model_at(399).get("net_age") == Near{199});
  CHECK(nets.model_at(400).get("net_use") == 0);

  ensemble::Study study{nets, {.size = 8}};
  study.vary("net_killing", ensemble::uniform(0.41 - 1e-9, 0.41 + 1e-9));
  CHECK(support::difference(summarize(study.observe(x, surveys.times, "prevalence_2_10")).mean,
                            seen) < 1e-6);
  CHECK(ensemble::simulate(std::vector(9, nets), x, surveys.times).left_lanes() == 0);
  nets.model.set("net_killing", 0.2);
  const auto result = fit(FitProblem(nets, x).estimate("net_killing", {0, 0.44}),
                          Prevalence{.series = surveys, .observed = "prevalence_2_10"},
                          {.likelihood = Likelihood::least_squares, .starts = 1, .profile = false});
  CHECK(result["net_killing"].value == Near{0.41, 1e-4});
}

TEST_CASE("Griffin: what it refuses") {
  CHECK_ERROR("must start at 0 and increase, but 3 follows 5",
              griffin({.age_edges = {0, 5, 3, 20}}));
  CHECK_ERROR("must start at 20 years or later", griffin({.age_edges = {0, 5, 19}}));
  CHECK_ERROR("biting_classes is 0", griffin({.biting_classes = 0}));
  Scenario plain{griffin({.age_edges = few, .biting_classes = 2, .delay_stages = 2})};
  CHECK_ERROR("the nearest is",
              calibrate(plain.model, "mosquito_density", "prevalence_2_10", 0.99));
  CHECK_ERROR("griffin({.nets = true})", distribute_nets(plain, 0, 0.5));
  CHECK_ERROR("the edges are 0, 2, 5, 10, 20, 40", give_chemoprevention(plain, 0, 0.5));
  CHECK_ERROR("not a run of whole classes", mass_treat(plain, 0, 0.5, {}, {5, 2}));
  Scenario twice{griffin({.age_edges = few, .biting_classes = 1, .spraying = true})};
  CHECK_ERROR("one series of rounds", spray_houses(spray_houses(twice, 0, 0.5), 400, 0.5));
}

TEST_CASE("Griffin: control of larvae and adults leaves the habitat as it was") {
  const DynamicModel model = griffin({.age_edges = few, .biting_classes = 1, .delay_stages = 1});
  const Eigen::VectorXd start = endemic_state(model);
  // These solve the larval equations at the capacity that the default rates give.
  for (const auto& [name, factor, adults] : {std::tuple{"pupa_death_rate", 10.0, 2.1044},
                                             {"mosquito_death_rate", 1.5, 3.2512},
                                             {"mosquito_density", 0.5, 2.5}}) {
    const auto plan = Scenario{model}.intervene(0, name, {.factor = factor});
    CHECK(simulate(plan, start, {0, 730}).states(1, model.index("adults")) == Near{adults, 1e-4});
    CHECK(disease_free_equilibrium(plan.model_at(1))[model.index("adults")] == Near{adults, 1e-4});
  }
}

DynamicModel small_district() {
  return griffin(
      {.age_edges = few, .biting_classes = 1, .delay_stages = 1, .nets = true, .spraying = true});
}

TEST_CASE("Griffin: nobody changes protection class in a run") {
  const DynamicModel model = small_district();
  const Eigen::VectorXd start = endemic_state(model);
  const auto run = [&](const Scenario<DynamicModel>& plan) { simulate(plan, start, {0, 20}); };
  const auto covered = Scenario{model}.set(5, "net_coverage", 0.3);
  CHECK_NOTHROW(run(covered));
  CHECK_ERROR("change net_use", run(Scenario{covered}.set(10, "net_coverage", 0.8)));
  CHECK_ERROR("change net_use", run(Scenario{covered}.set(10, "net_coverage", 0)));
  CHECK_ERROR("change net_use", run(Scenario{covered}.seasonal("net_coverage", {.amplitude = 1})));
  CHECK_ERROR("spray_coverage can only be set once",
              run(Scenario{with_parameter(model, "spray_coverage", 0.2)}.intervene(
                  5, "spray_coverage", {.factor = 2})));
}

TEST_CASE("Griffin: the outcomes of an attempt to bite are probabilities") {
  const DynamicModel covered = with_parameter(small_district(), "net_coverage", 0.5);
  const Eigen::VectorXd start = endemic_state(covered);
  CHECK_ERROR("sum may not exceed 1",
              basic_reproduction_number(with_parameter(covered, "net_killing", 0.45)));
  CHECK_ERROR("bites in bed are among",
              simulate(with_parameter(covered, "bites_indoors", 0.8), start, {0, 1}));
  // 0.41 (1 + 0.2 cos) first passes 0.44 where the cosine is 15 / 41.
  CHECK_ERROR(detail::format_number(200 - std::acos(15.0 / 41) * 365 / 2 / std::numbers::pi, 6)
                  .substr(0, 5),
              simulate(Scenario{covered}.seasonal("net_killing", {.amplitude = 0.2, .peak = 200}),
                       start, {0, 365}));
  CHECK_ERROR("sum may not exceed 1", continuation(covered, "net_killing", 0.1, 0.9));
}

TEST_CASE("Griffin: nets are lost after their lifetime, however they were handed out") {
  const auto use = [](const Repeat& repeat, double lifetime, double day) {
    Scenario plan{small_district()};
    return distribute_nets(plan, 10, 0.5, repeat, lifetime).model_at(day).get("net_use");
  };
  for (const Repeat& once : {Repeat{}, Repeat{.every = 1095, .until = 11}}) {
    CHECK(use(once, 0, 1104) == 1);
    CHECK(use(once, 0, 1106) == 0);
  }
  CHECK(use({}, std::numeric_limits<double>::infinity(), 1e4) == 1);
  for (const auto& [day, used] :
       {std::pair{69, 1}, {71, 0}, {111, 1}, {171, 0}, {211, 1}, {311, 0}})
    CHECK(use({.every = 100, .until = 300}, 60, day) == used);
  CHECK_ERROR("lifetime is -1", use({}, -1, 0));
}

}  // namespace griffin_test
