#include "malaria/control.hpp"

#include <sstream>

#include "malaria/models/chitnis.hpp"
#include "support/checks.hpp"
#include "support/printed_forms.hpp"
#include "support/tuberculosis.hpp"

namespace control_test {

using namespace malaria;
using support::Has;
using support::Near;
using TB = users::Tuberculosis<>;

TEST_CASE("two-strain tuberculosis has its published cost, and its scenario replays it") {
  ControlProblem problem(TB{}, TB::start(), 0.0, 5.0);
  problem.control("u1", {0.05, 0.95}).control(&TB::u2, {0.05, 0.95}).minimize("burden");
  const OptimalControl<TB> best = optimal_control(problem);
  CAPTURE(best);
  CHECK(best.converged);
  CHECK(best.cost == Near{5152.07310, 1e-6});
  CHECK(best.path.final_state()[TB::L2] + best.path.final_state()[TB::I2] == Near{1123, 0, 0.5});
  CHECK(total_cost(best.scenario, TB::start(), 0, 5, "burden") == Near{best.cost, 1e-7});
  CHECK(best.agreeing_starts == 4);
  CHECK(best.scenario.model_at(-1).u1 == 0.5);
  CHECK(to_csv(best) == Has{"control,time,value\nu1,0,0.95\n"});
}

DynamicModel epidemic() {
  Layout layout("Lockdown");
  layout.parameter("u", 0, probability);
  layout.compartment("S", 1);
  layout.compartment("I", 0, infected);
  return {layout, [](const auto& x, const auto& p, const auto& /*t*/, auto& flow) {
            flow.infection(0, 1, 0.5 * (1 - p[0]) * x[0] * x[1]);
            flow.outflow(1, 0.25 * x[1]);
          }};
}

ControlProblem<DynamicModel> lockdown(double every = 0) {
  return ControlProblem(epidemic(), Eigen::Vector2d(0.99, 0.01), 0.0, 100.0)
      .control("u", {0, 0.5}, every)
      .minimize(Flow::infection(1));
}

TEST_CASE("a lockdown under a budget is one block") {
  const auto best = optimal_control(lockdown().limit(Cost::parameter("u"), 10));
  CAPTURE(best);
  CHECK(best.converged);
  CHECK(best.cost == Near{0.595, 0, 5e-4});
  CHECK(best.limits.at(0).value == Near{10, 1e-6});
  for (const double day : {5.0, 13.5, 15.0, 25.0, 33.5, 35.0, 80.0})
    CHECK(best.scenario.model_at(day).get("u") ==
          Near{day > 14.2 && day < 34.2 ? 0.5 : 0, 0, 0.01});

  const auto monthly = [](double budget) {
    return optimal_control(lockdown(30).limit(Cost::parameter("u"), budget));
  };
  CHECK(monthly(10).controls.at("u").times == std::vector<double>{0, 30, 60, 90});
  CHECK(monthly(10).cost > best.cost);
  CHECK(monthly(10).limits.at(0).shadow_price ==
        Near{(monthly(9.9).cost - monthly(10.1).cost) / 0.2, 0.01});
}

/// x' = u, from 1, at any scale.
ControlProblem<DynamicModel> steering(double size = 1, double time = 1) {
  Layout layout("Steering");
  layout.parameter("u", 0, real);
  layout.compartment("x", 0, auxiliary);
  const DynamicModel model(layout, [=](const auto& /*x*/, const auto& p, const auto& /*t*/,
                                       auto& flow) { flow.change(0, size / time * p[0]); });
  return ControlProblem(model, Eigen::VectorXd::Constant(1, size), 0.0, time)
      .control("u", {-10, 10})
      .minimize(size * size * Cost::parameter("u", 2));
}

TEST_CASE("linear-quadratic problems have their closed forms") {
  const Cost square = Cost("x") * Cost("x");
  for (const auto& [size, time] : {std::pair{1.0, 1.0}, {1e6, 3650.0}, {1e-3, 0.01}}) {
    const auto best = optimal_control(steering(size, time).minimize(square));
    CHECK(best.converged);
    CHECK(best.cost == Near{size * size * time * std::tanh(1), 1e-6});
    CHECK(best.controls.at("u").values.at(0) == Near{-std::tanh(1), 1e-2});
  }
  // Without a running cost on x, u is constant, or follows exp(discount t).
  const auto ending = optimal_control(steering().end_cost(3 * square));
  CHECK(ending.cost == Near{0.75, 1e-6});
  CHECK(ending.parts.at(1).name == "3 * x * x at the end");
  CHECK(ending.parts.at(1).value == Near{3.0 / 16, 1e-4});
  const auto bound = optimal_control(steering().limit_at_end("x", 0.5).discount(1));
  CHECK(bound.converged);
  CHECK(bound.cost == Near{0.25 / (std::numbers::e - 1), 1e-5});
}

TEST_CASE("adjoint gradients agree with forward ones") {
  using M = Chitnis<>;
  const auto plan = Scenario{M{}}
                        .seasonal("biting_rate", {.amplitude = 0.5, .period = 50})
                        .move(33, M::I_h, M::S_h, 0.6)
                        .import_rate(20, M::I_h, 0.2);
  ControlProblem problem(plan, {500, 10, 30, 0, 4000, 100, 50}, 0.0, 100.0);
  problem.control("biting_rate", {0.1, 0.6}, 100)
      .control("recovery_rate", {0, 0.1})
      .minimize(Cost(Flow::named("illness")) + Cost::parameter("recovery_rate", 1.5) * Cost("I_h"));
  const detail::ControlTask& task =
      data_of(problem.end_cost(Cost::parameter("biting_rate") * Cost("R_h")).discount(0.01)).second;
  const detail::CostQuadratures ledger =
      detail::add_cost_quadratures(detail::scheduled_model_of(plan), task.functionals, 0);
  const detail::ControlGrid grid(task, 4);
  const SimulationOptions tight{.rtol = 1e-12, .atol = 1e-12};
  detail::AdjointRun<> run(ledger, task, grid, tight);
  const Eigen::VectorXd shares = Eigen::VectorXd::LinSpaced(6, 0.8, 0.1);
  const Eigen::VectorXd gradient = run.gradient(Eigen::VectorXd::Ones(run.run(shares).size()));
  // Richardson's differences of runs by the ordinary solver.
  const auto cost = [&](int k, double nudge) {
    detail::Schedule schedule = detail::schedule_of(plan);
    grid.write(shares + nudge * Eigen::VectorXd::Unit(6, k), schedule);
    detail::CostQuadratures replayed = ledger;
    replayed.scheduled.schedule = &schedule;
    return detail::integrate_costs(replayed, task.start, 0, 100, tight).sum();
  };
  for (int k = 0; k < 6; ++k)
    CHECK(gradient[k] ==
          Near{(8 * (cost(k, 1e-3) - cost(k, -1e-3)) - cost(k, 2e-3) + cost(k, -2e-3)) / 12e-3,
               1e-6});
}

TEST_CASE("gradients pass through printed forms and corners") {
  using M = users::Immune<>;
  ControlProblem problem(M{}, {0.01, 0, 0}, 0.0, 300.0);
  const auto best =
      optimal_control(problem.control("contact", {0.01, 0.05}, 300)
                          .minimize(-1 * Cost("I") + 200 * Cost::parameter("contact", 2)));
  CAPTURE(best);
  CHECK(best.converged);
  const double found = best.controls.at("contact").values.at(0);
  for (const double other : {0.01, 0.99 * found, 1.01 * found, 0.05}) {
    CHECK(total_cost(M{.contact = other}, {0.01, 0, 0}, 0, 300, -1 * Cost("I")) +
              6e4 * other * other >=
          best.cost - 1e-5);
  }
}

TEST_CASE("what cannot be had is said plainly") {
  const auto impossible = optimal_control(
      lockdown(10).limit(Cost::parameter("u"), 2).limit_at_end(-1 * Cost("S"), -0.9));
  CHECK_FALSE(impossible.converged);
  std::ostringstream out;
  out << impossible;
  CHECK(out.str() == Has{"No controls were found that keep -1 * S at the end at most -0.9"});
  CHECK(optimal_control(lockdown(), {.max_runs = 3}).warnings.at(0) == Has{"max_runs"});
  CHECK(optimal_control(lockdown().limit(Cost::parameter("u"), 10),
                        {.intervals = 2, .max_intervals = 4})
            .warnings.at(0) == Has{"finest grid"});
  CHECK_ERROR("already a control", lockdown().control("u", {0, 1}));
  CHECK_ERROR("must be a probability",
              ControlProblem(TB{}, TB::start(), 0.0, 5.0).control("u1", {0, 2}));
  CHECK_ERROR(
      "the scenario sets it",
      ControlProblem(Scenario{TB{}}.set(1, "u1", 0), TB::start(), 0.0, 5.0).control("u1", {0, 1}));
  CHECK_ERROR("nothing is minimised",
              optimal_control(ControlProblem(TB{}, TB::start(), 0.0, 5.0).control("u1", {0, 1})));
  CHECK_ERROR(
      "did you mean \"burden\"",
      optimal_control(
          ControlProblem(TB{}, TB::start(), 0.0, 5.0).control("u1", {0, 1}).minimize("burdn")));
}

TEST_CASE("a limit that no control at all keeps is never called out of reach") {
  // The search has too few runs to get there from the middle of the bounds.
  const auto found = optimal_control(lockdown().limit(Cost::parameter("u"), 0.5), {.max_runs = 1});
  CHECK_FALSE(found.converged);
  CHECK(found.limits.at(0).met);
  CHECK(found.limits[0].value <= 0.5);
  CHECK(found.warnings.at(0) == Has{"did not converge. These controls"});
  CHECK(to_csv(found) == Has{"did not converge"});
}

}  // namespace control_test
