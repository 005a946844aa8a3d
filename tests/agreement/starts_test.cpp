// A start that reads parameters, and values computed once from the start, in every kind of run.
#include "malaria/malaria.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace starts_test {

using namespace malaria;
using support::Has;
using support::Near;
using support::parsed;

/// X = size exp(-rate t), and Y has the rest of 1000.
const std::string decay = R"(
parameter size = 400 positive
parameter rate = 0.1 positive
compartment X = size
compartment Y = 1000 - size
X -> Y : rate * X "case"
)";

/// What `output` gives for the first member of a study.
Eigen::VectorXd first_of(const ensemble::Output& output) {
  const detail::OutputData& data = data_of(output);
  const detail::Batch batch = data.evaluate(data.inputs.draw(0, 1));
  if (!batch.failures.empty()) throw Error(batch.failures[0].message);
  return batch.values.row(0);
}

TEST_CASE("a study's members start from their own parameters") {
  const DynamicModel model = parsed(decay);
  ensemble::Study study{Scenario{model}, {.size = 4}};
  study.vary("size", ensemble::uniform(500, 900), ensemble::Scope::campaign);
  const double size = study.member(0).model.get("size");
  const double left = std::exp(-0.1 * 5);
  CHECK(first_of(study.observe(model.start(), {0, 5}, "X"))[1] == Near{size * left, 1e-7});
  CHECK(first_of(study.averted(Scenario{model}, model.start(), {0, 5}, Flow::named("case")))[1] ==
        Near{(400 - size) * (1 - left), 1e-6});
  const auto first_x = [](const Trajectory<DynamicModel>& path) { return path.states(0, 0); };
  CHECK(first_of(study.from_stochastic_run(model.start(), {0, 1}, first_x))[0] == std::round(size));

  // A compartment that was given another value keeps it, and the others still follow.
  const Eigen::Vector2d changed(400, 7);
  CHECK(first_of(study.observe(changed, {0, 5}, "X"))[0] == size);
  CHECK(first_of(study.observe(changed, {0, 5}, "Y"))[0] == 7);

  study.start_from([](const DynamicModel& own) { return Eigen::Vector2d(2 * own.get("size"), 0); });
  CHECK(first_of(study.observe(changed, {0, 5}, "X"))[0] == 2 * size);
  study.start_from("size", 0, [](double) -> Eigen::VectorXd { throw Error("no survey"); });
  CHECK_ERROR("no survey", first_of(study.observe(changed, {0, 5}, "X")));
}

Incidence cases_of(const Scenario<DynamicModel>& truth, const Eigen::VectorXd& start) {
  const Eigen::VectorXd cases = outcome(truth, start, time_grid(0, 10, 1), Flow::named("case"));
  return {{time_grid(0, 9, 1), {cases.begin() + 1, cases.end()}}, Flow::named("case")};
}

const FitOptions exact{.likelihood = Likelihood::least_squares, .starts = 1, .profile = false};

TEST_CASE("a fit's start follows its estimates") {
  const DynamicModel model = parsed(decay);
  Incidence data{{time_grid(0, 9, 1), {}}, Flow::named("case")};
  for (const double t : data.series.times)
    data.series.values.push_back(650 * std::exp(-0.2 * t) * -std::expm1(-0.2));
  const auto found =
      fit(FitProblem(model, model.start()).estimate("size").estimate("rate"), data, exact);
  CHECK(found["size"].value == Near{650, 1e-6});
  CHECK(found["rate"].value == Near{0.2, 1e-6});
  CHECK(found.start[1] == Near{350, 1e-5});

  FitProblem fixed(model, Eigen::Vector2d(650, 600));
  const auto warned = fit(fixed.estimate("size", {1, 999}).estimate("rate"), data, exact);
  REQUIRE(!warned.warnings.empty());
  CHECK(warned.warnings.back() == Has{"start of X in terms of an estimated parameter"});

  fixed.start_from([](const DynamicModel& own) { return Eigen::Vector2d(2 * own.get("size"), 0); });
  CHECK(fit(fixed, data, exact)["size"].value == Near{325, 1e-6});
}

/// Z grows at the rate that `rate` and X had at the start.
const std::string held = decay + R"(
compartment Z = 0
-> Z : initial(rate * X) "gain"
observe pace = initial(rate * X)
)";

TEST_CASE("initial values follow the start and the model, and no scenario") {
  for (const DynamicModel& model : {parsed(held), parsed(to_model_file(parsed(held)))}) {
    const auto plan = Scenario{model}.set(1, "rate", 0.5).seasonal("rate", {.amplitude = 0.9});
    const Eigen::Vector3d start(100, 0, 0);
    const auto path = simulate(plan, start, {0, 4});
    CHECK(path.states(1, 2) == Near{4 * 0.1 * 100});
    CHECK(observe(plan, path, "pace")[1] == Near{10});
    CHECK(simulate(plan, start, {2, 4}).states(1, 2) == Near{2 * 0.1 * 400});
    CHECK(total_cost(plan, start, 0, 4, "pace") == Near{40});
    CHECK(observe(plan.model_at(3), start, "pace") == Near{40});
    CHECK(stochastic::outcome(plan, start, {0, 4}, Flow::named("gain"), {.runs = 400})
              .col(1)
              .mean() == Near{40, 0.04});

    std::vector members(3, plan);
    members[1].model.set("rate", 0.3);
    for (const ensemble::Simd simd : ensemble::supported_simd()) {
      for (const Method method : {Method::automatic, Method::rosenbrock}) {
        const ensemble::Options options{.method = method, .simd = simd};
        CHECK(ensemble::simulate(members, start, {0, 4}, options).states(1)(1, 2) == Near{120});
        CHECK(ensemble::observe(members, start, {0, 4}, "pace", options).values(1)[1] == Near{30});
      }
    }
  }
}

TEST_CASE("a fit estimates a parameter that also sets an initial value") {
  std::string text = held;
  text.replace(text.find("\"case\""), 6, "").replace(text.find("gain"), 4, "case");
  const auto plan = [&](double rate) {
    return Scenario{parsed(text).set("rate", rate)}.intervene(3, "rate", {.factor = 4});
  };
  const Eigen::Vector3d start(100, 0, 0);
  const Incidence data = cases_of(plan(0.25), start);
  CHECK(data.series.values.back() == Near{25});
  CHECK(fit(FitProblem(plan(0.1), start).estimate("rate"), data, exact)["rate"].value ==
        Near{0.25, 1e-6});
}

TEST_CASE("initial values that cannot be had are refused") {
  const DynamicModel model = parsed(held);
  CHECK_ERROR("size is read only at the start",
              simulate(Scenario{model}.set(1, "size", 2), model.start(), {0, 2}));
  CHECK_ERROR("in a circle", parsed("compartment A = initial(B)\ncompartment B = initial(A)"));
  CHECK(parsed("compartment A = 9 - initial(B)\ncompartment B = 2").start()[0] == 7);
}

}  // namespace starts_test
