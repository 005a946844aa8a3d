#include "malaria/control.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace stated_test {

using namespace malaria;
using support::Near;
using support::parsed;

TEST_CASE("a file's control problem has the cost of its closed form") {
  // With y' = -u, the least integral of y^2 + u^2 up to T is tanh(T), at u = sinh(T - t) / cosh(T).
  const DynamicModel model = parsed(
      "parameter u = 0.4\nparameter most = 5\nauxiliary y = 1\nchange y : -u\ncontrol u between 0 "
      "and most\nminimize y^2 + u^2\n");
  const ControlComparison found =
      stated_control(parsed(to_model_file(model)), model.start(), {0, 1, 2});
  CHECK(found.optimum.converged);
  CHECK(found.optimum.cost == Near{std::tanh(2), 1e-6});
  CHECK(found.controls.at(0).second.at(1) == Near{std::sinh(1) / std::cosh(2), 2e-3});
  CHECK(found.cost_without == Near{2, 1e-9});
  CHECK(found.cost_of_controls == Near{(std::sinh(4) / 4 - 1) / std::pow(std::cosh(2), 2), 1e-3});
  // The bound follows its parameter.
  CHECK(stated_control(DynamicModel(model).set("most", 0.1), model.start(), {0, 2})
            .controls.at(0)
            .second.at(0) == Near{0.1, 1e-9});
}

TEST_CASE("strategies are ranked by what their controls cost and avert") {
  // v does nothing but cost, so the optimum leaves it off.
  const DynamicModel model = parsed(
      "parameter u = 0\nparameter v = 0\ncompartment S = 90\ninfected I = 10\nS' = I / 10 - (1 - "
      "u) S I / 300\nI' = (1 - u) S I / 300 - I / 10\n"
      "control u, v between 0 and 1\nminimize I + 50 u^2 + v^2\n");
  const std::vector<ControlStrategy> ranked = control_strategies(model, model.start(), 0, 20);
  REQUIRE(ranked.size() == 4);
  const auto named = [&](const std::string& name) {
    return *std::find_if(ranked.begin(), ranked.end(),
                         [&](const auto& own) { return own.name == name; });
  };
  CHECK(named("v").objective == Near{named("none").objective, 1e-6});
  CHECK(named("u + v").averted == Near{named("u").averted, 1e-3});
  CHECK(named("u").objective < named("none").objective);
  // Without control the cases are the rise in I plus the recoveries, and the cost is the integral
  // of I.
  const ControlComparison found = stated_control(model, model.start(), {0, 20}, {"u"});
  CHECK(found.cases + found.cases_averted ==
        Near{found.without.final_state()[1] - 10 + found.cost_without / 10, 1e-7});
  CHECK(to_table(ranked).headers().at(4) == "icer");
}

TEST_CASE("the cost of the controls follows a price that an event or a scenario changes") {
  // The optimum is u = 1 throughout, so the controls cost 1 for the first day and 3 for the second.
  const std::string source =
      "parameter u = 0\nparameter price = 1\nauxiliary y = 100\nchange y : -u\n"
      "control u between 0 and 1\nminimize 1e6 y + price u\n";
  const DynamicModel with_event = parsed(source + "at 1 set price = 3\n");
  CHECK(stated_control(with_event, with_event.start(), {0, 2}).cost_of_controls == Near{4, 1e-3});
  Scenario<DynamicModel> plan(parsed(source));
  plan.set(1, "price", 3);
  CHECK(stated_control(plan, plan.model.start(), {0, 2}).cost_of_controls == Near{4, 1e-3});
}

TEST_CASE("a count of cases that leaves out a population without recovery says so") {
  const std::string source =
      "parameter u = 0\ncompartment S = 1\ninfected I = 0.1\ncompartment T = 1\ninfected J = 0.1\n"
      "infection S -> I : (1 - u) S I\ninfection T -> J : T J\nI -> : I\nJ -> : J\n"
      "control u between 0 and 1\nminimize I + u^2\n";
  const auto warnings_of = [](const DynamicModel& model) {
    return stated_control(model, model.start(), {0, 1}).optimum.warnings;
  };
  CHECK(warnings_of(parsed(source)).at(0) == support::Has{"new infections in I alone"});
  CHECK(warnings_of(parsed(source + "I -> S : I\n")).empty());
  CHECK(control_strategies(parsed(source), parsed(source).start(), 0, 1).at(1).warnings ==
        warnings_of(parsed(source)));
}

TEST_CASE("a control problem that is wrongly stated is refused") {
  const std::string start = "parameter u = 0\ncompartment x = 1\nx -> : u x\n";
  CHECK_ERROR("declare it first", parsed(start + "control w between 0 and 1\nminimize x"));
  CHECK_ERROR("must increase", parsed(start + "control u between 1 and 0\nminimize x"));
  CHECK_ERROR("only on parameters", parsed(start + "control u between 0 and x\nminimize x"));
  CHECK_ERROR("already a control", parsed(start + "control u, u between 0 and 1\nminimize x"));
  CHECK_ERROR("both a control line and a minimize line", parsed(start + "minimize x"));
  CHECK_ERROR("one minimize line",
              parsed(start + "control u between 0 and 1\nminimize x\nminimize u"));
  CHECK_ERROR("states no control problem",
              stated_control(parsed(start), parsed(start).start(), {0, 1}));
}

}  // namespace stated_test
