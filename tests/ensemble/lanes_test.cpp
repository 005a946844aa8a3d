// The vector path against the scalar one, at each width that the processor has.
#include <numeric>

#include "malaria/ensemble/reproduction_number.hpp"
#include "malaria/ensemble/simulate.hpp"
#include "support/built_in.hpp"
#include "support/field_models.hpp"
#include "support/user_models.hpp"

namespace lanes_test {

using namespace malaria;
using support::difference;
using support::Has;
using support::Near;

template <class M>
std::vector<M> population(const M& centre, std::size_t count, double factor = 2) {
  support::Random random(count);
  std::vector<M> members;
  while (members.size() < count) members.push_back(support::scattered(centre, random, factor));
  return members;
}

template <class S>
void check_trajectories(const std::vector<S>& members, const State<ModelOf<S>>& start,
                        const std::vector<double>& times) {
  for (const ensemble::Simd simd : ensemble::supported_simd()) {
    CAPTURE(to_string(simd), members.size());
    const auto runs =
        ensemble::simulate(members, start, times, {.rtol = 1e-10, .atol = 1e-10, .simd = simd});
    REQUIRE(runs.size() == members.size());
    REQUIRE(runs.failures.empty());
    const bool on_lanes = simd != ensemble::Simd::scalar && times.size() > 1;
    CHECK(runs.left_lanes() == (on_lanes ? 0 : members.size()));
    for (std::size_t i = 0; i < members.size(); ++i) {
      const auto alone = simulate(members[i], start, times, {.rtol = 1e-10, .atol = 1e-10});
      CHECK(difference(runs.states(i), alone.states, 1e-3) < 1e-6);
      CHECK(difference(runs.incidence(i), alone.incidence, 1e-3) < 1e-6);
      CHECK(runs.states(i).minCoeff() >= 0);
    }
  }
}

template <class M>
void check_r0(const std::vector<M>& members) {
  std::vector<double> values;
  std::vector<ensemble::Failure> failures;
  for (const M& member : members) {
    try {
      values.push_back(basic_reproduction_number(member));
    } catch (const Error& error) {
      failures.push_back({values.size(), error.what()});
      values.push_back(-1);
    }
  }
  for (const ensemble::Simd simd : ensemble::supported_simd()) {
    CAPTURE(to_string(simd), detail::describe(members[0]).name);
    const auto found = ensemble::basic_reproduction_number(members, {.simd = simd});
    CHECK(found.failures == failures);
    if (simd != ensemble::Simd::scalar && members.size() >= 33)
      CHECK(found.left_lanes <= failures.size() + members.size() / 4);
    REQUIRE(found.values.size() == values.size());
    for (std::size_t i = 0; i < values.size(); ++i)
      CHECK(found.values[i] == Near{values[i], 1e-10});
  }
}

const State<Spitr<>> spitr_start{900, 50, 50, 0, 0, 4500, 500};

TEST_CASE("ensembles of any size match single runs") {
  for (const std::size_t count : {0U, 1U, 7U, 33U, 150U}) {
    check_trajectories(population(Spitr<>{}, count), spitr_start, {0, 0.01, 1, 1.1, 1.2, 100, 365});
    check_r0(population(Spitr<>{}, count));
  }
  check_trajectories(population(Spitr<>{}, 3), spitr_start, {5});
}

TEST_CASE("stiff members take Rosenbrock steps on lanes") {
  std::vector<Scenario<Spitr<>>> members;
  for (Spitr<> model : population(Spitr<>{}, 40)) {
    if (members.size() % 2 == 0) model.treated_recovery_rate *= 1e6;
    members.emplace_back(model)
        .seasonal("mosquito_recruitment", {.amplitude = 0.5})
        .set(100, "treatment_rate", 0.2)
        .move(150, Spitr<>::I_h, Spitr<>::T_h, 0.5)
        .import_rate(200, Spitr<>::I_h, 0.1);
  }
  check_trajectories(members, spitr_start, {0, 1, 100, 120.5, 365});
}

TEST_CASE("Rosenbrock steps on lanes follow a closed form") {
  // y' = -k (y - cos t) is a forced decay.
  Layout layout("Forced");
  const int y = layout.compartment("y", 0, auxiliary);
  const int k = layout.parameter("k", 1, positive);
  const DynamicModel model(layout, [=](const auto& x, const auto& p, const auto& t, auto& flow) {
    flow.change(y, p[k] * (cos(t) - x[y]));
  });
  std::vector<DynamicModel> members;
  for (const double rate : {0.1, 1.0, 30.0, 1e4, 1e8})
    members.push_back(with_parameter(model, "k", rate));
  for (const ensemble::Simd simd : ensemble::supported_simd()) {
    const auto runs = ensemble::simulate(members, Eigen::VectorXd::Zero(1), {0, 2},
                                         {.method = Method::rosenbrock, .simd = simd});
    CHECK(runs.left_lanes() == (simd == ensemble::Simd::scalar ? members.size() : 0));
    for (std::size_t i = 0; i < members.size(); ++i) {
      const double r = members[i].get("k");
      CHECK(runs.states(i)(1, y) ==
            Near{r * (r * std::cos(2) + std::sin(2) - r * std::exp(-2 * r)) / (r * r + 1), 1e-6});
    }
  }
}

TEST_CASE("an ensemble can keep just one compartment or observed quantity") {
  Layout layout("Decay");
  const int kept = layout.compartment("kept", 1);
  const int lost = layout.compartment("lost", 0);
  const int rate = layout.parameter("rate", 1, nonnegative);
  const DynamicModel model(layout, [=](const auto& x, const auto& p, const auto& t, auto& flow) {
    flow.transfer(kept, lost, p[rate] * x[kept]);
    flow.observe("loss", p[rate] * x[kept] + t);
    flow.observe("wait", 1 / p[rate]);
  });
  std::vector<Scenario<DynamicModel>> members;
  for (int i = 0; i < 70; ++i)
    members.emplace_back(with_parameter(model, "rate", 0.01 * i)).set(3, "rate", 0.5);
  const std::vector<double> times = time_grid(0, 5, 0.5);
  const Eigen::Vector2d start{100, 0};
  for (const ensemble::Simd simd : ensemble::supported_simd()) {
    const auto amounts = ensemble::observe(members, start, times, "lost", {.simd = simd});
    const auto losses = ensemble::observe(members, start, times, "loss", {.simd = simd});
    CHECK(losses.left_lanes() == (simd == ensemble::Simd::scalar ? members.size() : 0));
    for (std::size_t i = 0; i < members.size(); ++i) {
      const double first = members[i].model.get("rate");
      for (Eigen::Index row = 0; row < std::ssize(times); ++row) {
        const double t = detail::at(times, row);
        const double left = 100 * std::exp(-first * std::min(t, 3.0) - 0.5 * std::max(t - 3, 0.0));
        CHECK(amounts.values(i)[row] == Near{100 - left, 1e-6});
        CHECK(losses.values(i)[row] == Near{(t < 3 ? first : 0.5) * left + t, 1e-6});
      }
    }
    const auto waits = ensemble::observe(members, start, times, "wait", {.simd = simd});
    CHECK(waits.failures.size() == 1);
    CHECK_ERROR("wait is infinite at t = 0", waits.values(0));
    CHECK(waits.values(1)[0] == Near{100, 1e-12});
  }
  CHECK_ERROR("nothing named \"los\"", ensemble::observe(members, start, times, "los"));

  const std::vector<Spitr<>> structs = population(Spitr<>{}, 20);
  CHECK(difference(ensemble::observe(structs, spitr_start, times, "T_h").values(19),
                   simulate(structs[19], spitr_start, times).states.col(Spitr<>::T_h),
                   1e-3) < 1e-6);
}

TEST_CASE("a temporary result gives copies") {
  const std::vector<Spitr<>> members(1);
  const auto states = ensemble::simulate(members, spitr_start, {0, 1}).states(0);
  const auto totals =
      ensemble::outcome(members, spitr_start, {0, 1}, Flow::named("treatment")).totals(0);
  STATIC_REQUIRE(std::is_same_v<decltype(totals), const Eigen::VectorXd>);
  STATIC_REQUIRE(std::is_same_v<decltype(states), const decltype(states)::PlainObject>);
  CHECK(states.row(0).transpose() == spitr_start);
}

TEST_CASE("every function runs on lanes") {
  check_trajectories(population(users::Functions<>{}, 20), {1, 0.5}, time_grid(0, 20, 1));
  check_trajectories(population(users::Functions<>{}, 9), {1, 0.5}, {1e7, 1e7 + 5});
}

TEST_CASE("ensemble R0 matches the scalar R0, failures included") {
  // R0 is computed from the tape, so one struct shows that structs are taken, and the rest are
  // erased.
  support::for_each_built_in([]<class M>(const M& model) {
    const std::vector<M> members = population(model, 70, 8);
    check_r0(std::vector<DynamicModel>(members.begin(), members.end()));
  });
  check_r0(population(users::Seir<>{.turnover = 1e-4}, 40));
  check_r0(population(users::Saturating<>{}, 40, 1000));
  check_r0(population(users::Clinic<>{}, 10));
  check_r0(population(users::Fork<>{}, 10));
  check_r0(population(users::TwoStrains<>{.mutation = 0.01}, 40));
  check_r0(population(users::Patches<>{}, 40));
  check_r0<users::Logistic<>>({{},
                               {.amplitude = 0.5},
                               {.imports = 1},
                               {.gamma = 0},
                               {.beta = -1},
                               {.beta = std::nan("")},
                               {.size = HUGE_VAL}});
  check_r0<Spitr<>>({{.protected_birth_fraction = 0, .protection_rate = 0, .vaccination_rate = 0},
                     {},
                     {.human_recruitment = 0},
                     {.mosquito_recruitment = 0}});
  check_r0<SisCounts<>>(
      {{}, {.human_birth_rate = 1e-4}, {.recovery_rate = 1}, {.mosquito_death_rate = 0.2}});
  check_r0<ImmigrantSir<>>(
      {{}, {.infected_immigration_rate = 0.96}, {.infected_immigration_rate = 2}});
}

TEST_CASE("a failing member is reported by index and spoils no other") {
  std::vector<Spitr<>> members = population(Spitr<>{}, 100);
  std::vector<State<Spitr<>>> starts(100, spitr_start);
  members[3].biting_rate = std::nan("");
  members[40].mosquito_recruitment = 1e308;
  members[41].treated_recovery_rate = 1e7;  // stiff, but sound
  starts[70][1] = INFINITY;
  starts[71].setZero();  // recruitment fills it
  starts[99][0] = -1;
  for (const ensemble::Simd simd : ensemble::supported_simd()) {
    const auto runs = ensemble::simulate(members, starts, {0, 100, 365}, {.simd = simd});
    REQUIRE(runs.failures.size() == 4);
    for (std::size_t i = 0, failed = 0; i < members.size(); ++i) {
      if (runs.failures[failed].index != i) {
        CHECK(difference(runs.states(i), simulate(members[i], starts[i], runs.times).states, 1e-3) <
              1e-5);
        continue;
      }
      CHECK_ERROR(runs.failures[failed++].message, simulate(members[i], starts[i], runs.times));
    }
    CHECK_ERROR("member 3 failed: Spitr: biting_rate is nan", runs.states(3));
    CHECK_ERROR("no member 100", runs.states(100));
    const auto starved =
        ensemble::simulate(members, spitr_start, {0, 365}, {.max_steps = 20, .simd = simd});
    CHECK(starved.failures.size() == 100);
    CHECK(starved.failures.at(0).message == Has{"step budget"});
  }
  CHECK_ERROR("times is empty", ensemble::simulate(members, spitr_start, {}));
  CHECK_ERROR("threads is -1", ensemble::simulate(members, spitr_start, {0, 1}, {.threads = -1}));
  CHECK_ERROR("over the limit", ensemble::simulate(members, spitr_start, time_grid(0, 1e6, 1)));
}

TEST_CASE("results do not depend on the threads") {
  const std::vector<Spitr<>> members = population(Spitr<>{}, 300);
  const auto one =
      ensemble::simulate(members, {900, 50, 50, 0, 0, 4500, 500}, {0, 50}, {.threads = 1});
  const auto five = ensemble::simulate(members, spitr_start, {0, 50}, {.threads = 5});
  for (std::size_t i = 0; i < members.size(); ++i) CHECK(one.states(i) == five.states(i));
}

TEST_CASE("scenarios of different forms and timings share an ensemble") {
  using M = users::Seir<>;
  const State<M> start{990, 0, 10, 0};
  std::vector<Scenario<M>> members;
  for (const M& model : population(M{.turnover = 0.01}, 50)) {
    const auto k = static_cast<double>(members.size());
    Scenario<M>& scenario = members.emplace_back(model);
    scenario.seasonal("contact_rate", {.amplitude = 0.5, .peak = k})
        .move(10 * k, M::I, M::R, 0.5)
        .set(k, "recovery_rate", 0.12);
    if (members.size() % 3 == 0)
      scenario.intervene(k, "contact_rate", {.factor = 0.3, .half_life = 40, .every = 100});
    if (members.size() % 4 == 0)
      scenario.drive("turnover", {{0, 50, 90}, {1, 2, 0.5}}).import_rate(k, M::E, 0.1);
  }
  const std::vector<double> times = time_grid(0, 400, 10);
  check_trajectories(members, start, times);
  members[7].seasonal("turnover", {.amplitude = 2});
  const auto recovered = ensemble::outcome(members, start, times, Flow::named("recovery"));
  REQUIRE(recovered.failures.size() == 1);
  CHECK(recovered.failures[0].message == Has{"turnover is -"});
  CHECK(difference(recovered.totals(11),
                   outcome(members[11], start, times, Flow::named("recovery")), 1e-3) < 1e-5);
}

}  // namespace lanes_test
