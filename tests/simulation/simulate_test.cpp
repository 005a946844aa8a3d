#include "malaria/simulation/simulate.hpp"

#include <boost/numeric/odeint/integrate/integrate_n_steps.hpp>

#include <boost/numeric/odeint/stepper/controlled_runge_kutta.hpp>
#include "malaria/models/chitnis.hpp"
#include "support/checks.hpp"
#include "support/user_models.hpp"

namespace simulate_test {

using namespace malaria;
using support::difference;
using support::Near;
using Logistic = users::Logistic<>;
using Seir = users::Seir<>;
using One = State<Logistic>;

TEST_CASE("time_grid ends exactly") {
  const std::vector<double> times = time_grid(0, 365, 0.1);
  CHECK(times.size() == 3651);
  CHECK(times[3] == 0.3);
  CHECK(times.back() == 365);
  CHECK(time_grid(0, 10, 4) == std::vector<double>{0, 4, 8, 10});
  CHECK(time_grid(0, 0.3, 0.1).size() == 4);
  CHECK(time_grid(5, 5, 1) == std::vector<double>{5});
  CHECK_ERROR("step is 0", time_grid(0, 1, 0));
  CHECK_ERROR("before start", time_grid(1, 0, 1));
  CHECK_ERROR("over the limit", time_grid(0, 1e12, 1e-3));
}

TEST_CASE("states and incidence match the logistic solution at any scale") {
  for (const Method method : {Method::automatic, Method::dopri5, Method::rosenbrock}) {
    for (const double size : {1e-12, 1.0, 1e9}) {
      const auto path = simulate(Logistic{.gamma = 0, .size = size}, One{0.01 * size},
                                 time_grid(-5, 25, 0.7), {.rtol = 1e-10, .method = method});
      const auto exact = [&](double t) { return size / (1 + 99 * std::exp(-0.3 * (t + 5))); };
      CHECK(path.incidence(0, 0) == 0);
      for (std::size_t k = 1; k < path.times.size(); ++k) {
        const auto row = static_cast<Eigen::Index>(k);
        CHECK(path.states(row, 0) == Near{exact(path.times[k]), 1e-7});
        CHECK(path.incidence(row, 0) ==
              Near{exact(path.times[k]) - exact(path.times[k - 1]), 1e-6});
      }
    }
  }
}

TEST_CASE("an epidemic has the final size of theory, stays nonnegative and keeps its total") {
  for (const Method method : {Method::automatic, Method::rosenbrock}) {
    const auto path = simulate(Seir{}, {999, 0, 1, 0}, time_grid(0, 20000, 50), {.method = method});
    const double left = path.final_state()[Seir::S];
    CHECK(std::log(999 / left) == Near{5 * (1 - left / 1000), 1e-7});
    CHECK(path.incidence.sum() == Near{999 - left, 1e-11});
    CHECK(path.states.minCoeff() >= 0);
    CHECK(difference(path.states.rowwise().sum(), Eigen::VectorXd::Constant(401, 1000)) < 1e-12);
  }
}

TEST_CASE("no infection arises from rounding") {
  const auto path = simulate(Chitnis<>{}, {100, 0, 0, 0, 100, 0, 0}, {0, 1e6});
  CHECK(path.steps.stiff > 0);
  CHECK(path.final_state()[Chitnis<>::I_h] == 0);
}

TEST_CASE("infection that falls to 1e-20 comes back on time") {
  // Far from saturation, log I gains 1.0 * 365 / 2π sin(2π t / 365).
  const Logistic model{.beta = 1, .gamma = 1, .size = 1e60, .amplitude = 1};
  for (const Method method : {Method::automatic, Method::rosenbrock}) {
    const auto path = simulate(model, One{1.0}, {0, 273.75, 365, 3650}, {.method = method});
    CHECK(path.states(1, 0) == Near{std::exp(-365 / (2 * std::numbers::pi)), 1e-4});
    CHECK(path.states(1, 0) < 1e-25);
    CHECK(path.states(3, 0) == Near{1, 1e-3});
  }
}

TEST_CASE("Robertson's problem needs no option") {
  const auto path = simulate(users::Robertson<>{}, {1, 0, 0}, {0, 1e11});
  CHECK(difference(path.final_state(), Eigen::Vector3d{2.083340149701255e-8, 8.333360770334713e-14,
                                                       0.9999999791665050}) < 1e-6);
  CHECK(path.steps.accepted < 2000);
  CHECK_ERROR("step budget", simulate(users::Robertson<>{}, {1, 0, 0}, {0, 1e11},
                                      {.method = Method::dopri5, .max_steps = 20000}));
}

TEST_CASE("a thousand years take a tenth of the explicit steps") {
  const State<Chitnis<>> start{500, 10, 30, 0, 4000, 100, 50};
  const auto automatic = simulate(Chitnis<>{}, start, {0, 365000});
  const auto forced = simulate(Chitnis<>{}, start, {0, 365000}, {.method = Method::dopri5});
  CHECK(forced.steps.stiff == 0);
  CHECK(10 * (automatic.steps.accepted + automatic.steps.rejected) < forced.steps.accepted);
  CHECK(difference(automatic.states, forced.states) < 1e-7);
}

TEST_CASE("the Rosenbrock stepper has order 4 on a time-dependent problem, under Odeint") {
  const auto change = [](const One& x, One& dxdt, double t) { dxdt[0] = std::sin(t) - x[0]; };
  const auto slopes = [](const One& /*x*/, auto& matrix, double t, One& dfdt) {
    matrix(0, 0) = -1;
    dfdt[0] = std::cos(t);
  };
  const auto error = [&](std::size_t steps) {
    One x{1.0};
    boost::numeric::odeint::integrate_n_steps(Rosenbrock<One>(), std::pair{change, slopes}, x, 0.0,
                                              2.0 / static_cast<double>(steps), steps);
    return std::abs(x[0] - (1.5 * std::exp(-2) + (std::sin(2) - std::cos(2)) / 2));
  };
  CHECK(std::log2(error(40) / error(80)) == Near{4, 0.05});

  // The model's own functors drive it too.
  const Logistic model{.beta = 0.05, .gamma = 0.04, .size = 1e300, .amplitude = 0.9};
  const double exact = std::exp(1 + 0.045 * 365 / (2 * std::numbers::pi) *
                                        std::sin(2 * std::numbers::pi * 100 / 365));
  const auto seasonal_error = [&](std::size_t steps) {
    One x{1.0};
    boost::numeric::odeint::integrate_n_steps(Rosenbrock<One>(),
                                              std::pair{rhs(model), jacobian(model)}, x, 0.0,
                                              100.0 / static_cast<double>(steps), steps);
    return std::abs(x[0] - exact);
  };
  CHECK(std::log2(seasonal_error(320) / seasonal_error(640)) == Near{4, 0.05});
}

TEST_CASE("bad input to simulate is named") {
  const State<Seir> start{999, 0, 1, 0};
  CHECK_ERROR("times is empty", simulate(Seir{}, start, {}));
  CHECK_ERROR("times[2] = 1 follows 2", simulate(Seir{}, start, {0, 2, 1}));
  CHECK_ERROR("times[1] is nan", simulate(Seir{}, start, {0, std::nan("")}));
  CHECK_ERROR("the initial E is -1", simulate(Seir{}, {1, -1, 0, 0}, {0, 1}));
  CHECK_ERROR("the initial R is inf", simulate(Seir{}, {1, 0, 0, HUGE_VAL}, {0, 1}));
  CHECK_ERROR("zero population", simulate(Seir{}, {0, 0, 0, 0}, {0, 1}));
  CHECK_ERROR("contact_rate is nan", simulate(Seir{.contact_rate = std::nan("")}, start, {0, 1}));
  CHECK_ERROR("rtol is -1", simulate(Seir{}, start, {0, 1}, {.rtol = -1}));
  CHECK_ERROR("max_steps = 5", simulate(Seir{}, start, {0, 1000}, {.max_steps = 5}));
  CHECK_ERROR("raise the option max_bytes",
              simulate(Seir{}, start, time_grid(0, 1000, 1), {.max_bytes = 1000}));
  CHECK_ERROR("drive I negative at t = 2",
              simulate(Logistic{.beta = 0, .gamma = 0, .imports = -0.2499}, One{0.5}, {0, 10}));
  CHECK_ERROR("grows without bound",
              simulate(Logistic{.beta = 0, .gamma = 0, .imports = 1e306}, One{1.0}, {0, 1e4}));
  CHECK(simulate(Seir{}, start, {3}).final_state() == start);
}

TEST_CASE("time_grid increases far from zero too") {
  CHECK(time_grid(4380, 4380.1, 0.1) == std::vector{4380.0, 4380.1});
  support::Random random(1);
  for (int trial = 0; trial < 2000; ++trial) {
    const double start = support::log_uniform(random, 1, 1e8);
    const double step = support::log_uniform(random, 1e-3, 10);
    const int steps = 1 + trial % 7;
    const std::vector<double> times = time_grid(start, start + steps * step, step);
    REQUIRE(std::ssize(times) == steps + 1);
    REQUIRE(std::ranges::adjacent_find(times, std::greater_equal{}) == times.end());
  }
  CHECK_ERROR("lost in the rounding", time_grid(1e16, 1e16 + 4, 1));
}

TEST_CASE("Odeint's own step control can drive the stepper of single runs") {
  namespace odeint = boost::numeric::odeint;
  using Numbers = detail::List<double>;
  const auto rotation = [](const Numbers& x, Numbers& dxdt, double /*t*/) { dxdt = {-x[1], x[0]}; };
  Numbers x{1, 0};
  using Stepper = detail::TsitourasStepper<Numbers>;
  using Control = odeint::controlled_runge_kutta<Stepper>;
  Control control(Control::error_checker_type(1e-10, 1e-10), {}, Stepper(x, 2));
  double t = 0;
  for (double step = 0.1; t < 5;) control.try_step(rotation, x, t, step);
  CHECK(x[0] == Near{std::cos(t), 0, 1e-9});
  CHECK(x[1] == Near{std::sin(t), 0, 1e-9});
}

}  // namespace simulate_test
