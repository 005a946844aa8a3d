// Uses the public names of malaria/control.hpp as a released program would. Add to it, and do not
// edit it to fit a change.
#include "malaria/control.hpp"
#include "malaria/io/model_file.hpp"
#include "malaria/models/ross_macdonald.hpp"
#include "support/checks.hpp"

namespace control_api_test {

TEST_CASE("public API: optimal control") {
  using M = malaria::RossMacdonald<>;
  const malaria::Cost ill = malaria::Cost("I_h");
  malaria::ControlProblem problem(M{}, {0.1, 0.1}, 0, 10);
  problem.control("biting_rate", {0.1, 0.3}, 10)
      .minimize(ill)
      .end_cost(ill)
      .discount(0.001)
      .limit(ill, 100)
      .limit_at_end(ill, 2);
  const malaria::ControlOptions options{.tolerance = 1e-6,
                                        .starts = 1,
                                        .seed = 1,
                                        .intervals = 1,
                                        .max_intervals = 64,
                                        .max_runs = 1000,
                                        .solver = {}};
  const malaria::OptimalControl<M> best = malaria::optimal_control(problem, options);
  const malaria::ControlSummary& summary = best;
  CHECK((summary.converged && summary.cost > 0 && summary.optimality < 1e-3 &&
         summary.grid_change < 1e-3 && summary.starts == 1 && summary.agreeing_starts == 1 &&
         summary.warnings.size() < 9));
  CHECK(summary.controls.at("biting_rate").values.at(0) == support::Near{0.1, 1e-9});
  const malaria::CostPart& part = summary.parts.at(0);
  const malaria::LimitResult& limit = summary.limits.at(0);
  CHECK((!part.name.empty() && part.value > 0 && !limit.name.empty() && limit.met &&
         limit.value < limit.bound && limit.shadow_price == 0));
}

TEST_CASE("public API: the control problem of a model file") {
  const malaria::DynamicModel model = malaria::parse_model(
      "parameter u = 0\ncompartment x = 1\nx -> : u x\ncontrol u between 0 and 1\nminimize x + "
      "u^2");
  const malaria::ControlComparison found =
      malaria::stated_control(model, model.start(), {0, 1}, {"u"}, {.starts = 1});
  CHECK(found.optimum.cost < found.cost_without);
  CHECK(found.cost_of_controls > found.cases + found.cases_averted);
  CHECK(found.with.times == found.without.times);
  CHECK(found.controls.at(0).first == "u");
  CHECK(to_table(found).headers().back() == "x_without");
  CHECK(totals_table(found).rows() == 5);
  CHECK(to_json(found) == support::Has{"\"converged\": true"});
  const std::vector<malaria::ControlStrategy> ranked =
      malaria::control_strategies(model, model.start(), 0, 1);
  CHECK(ranked.at(1).objective < ranked.at(0).objective);
  CHECK(to_table(ranked).rows() == 2);
}

}  // namespace control_api_test
