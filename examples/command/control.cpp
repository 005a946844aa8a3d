// The action that solves a model file's optimal control problem.
#include "command/drawing.hpp"

#if defined(MALARIA_COMMAND_HAS_CONTROL)
#include "malaria/control.hpp"
#endif

namespace command {

#if defined(MALARIA_COMMAND_HAS_CONTROL)
namespace {

/// The controls, and then some compartments with and without them.
std::vector<Plot> control_panels(const malaria::ControlComparison& found, const TimeAxis& axis) {
  const DynamicModel& model = found.optimum.scenario.model;
  const std::vector<double> times = axis.places(found.with.times);
  std::vector<Plot> panels{axis.plot(model.name(), "control")};
  for (const auto& [name, values] : found.controls) panels[0].line(name, times, values);
  for (const std::string& name : infected_names(model, 3)) {
    const int i = model.index(name);
    panels.push_back(axis.plot(" ", name)
                         .line("with control", times, found.with.states.col(i))
                         .line("without", times, found.without.states.col(i)));
  }
  return panels;
}

malaria::ControlComparison optimum_of(const Request& request, const std::string& figure) {
  const Clock clock = clock_of(request);
  const Plan plan = plan_of(model_of(request), request, clock);
  const auto [from, to] = span_of(plan, request, clock);
  const std::vector<double> times =
      malaria::time_grid(from, to, request.step != 0 ? request.step : (to - from) / 100);
  const Eigen::VectorXd start = start_of(plan, request, from);
  malaria::ControlComparison found =
      with_progress("optimising", [&] { return malaria::stated_control(plan, start, times); });
  if (!figure.empty()) draw(control_panels(found, {clock, {from, to}}), figure);
  return found;
}

void rank_strategies(const Request& request) {
  refuse(request, {"--step", "--plot"}, "--strategies gives one row for each");
  const Clock clock = clock_of(request);
  const Plan plan = plan_of(model_of(request), request, clock);
  const malaria::Interval span = span_of(plan, request, clock);
  const Eigen::VectorXd start = start_of(plan, request, span.lower);
  const auto ranked = with_progress("optimising", [&] {
    return malaria::control_strategies(plan, start, span.lower, span.upper);
  });
  print(to_table(ranked), request);
  Words warnings;
  for (const malaria::ControlStrategy& strategy : ranked) {
    for (const std::string& warning : strategy.warnings) {
      if (!has(warnings, warning)) warnings.push_back(warning);
    }
  }
  warn(warnings);
  if (std::all_of(ranked.begin(), ranked.end(), [](const auto& own) { return own.converged; }))
    return;
  warn({"The search did not converge for every strategy."});
  throw Unfavourable();
}

}  // namespace

void control(const Request& request) {
  if (!request.endemic) refuse(request, {"--period"}, "a run needs it only for --endemic");
  refuse_unused_calendar(request);
  if (request.strategies) return rank_strategies(request);
  const malaria::ControlComparison found = optimum_of(request, request.plot);
  request.format == "json" ? void(std::cout << malaria::to_json(found))
                           : print(to_table(found), request);
  if (request.format != "json")
    totals_table(found).write(request.format == "text" ? std::cout << '\n' : std::cerr);
  warn(found.optimum.warnings);
  if (!found.optimum.converged) throw Unfavourable();
}

malaria::ResultTable control_totals(const Request& request, const std::string& figure) {
  const malaria::ControlComparison found = optimum_of(request, figure);
  if (!found.optimum.converged) fail(found.optimum.warnings.at(0));
  warn(found.optimum.warnings);
  return totals_table(found);
}
#else
void control(const Request& request) { fail_without("NLopt", "libnlopt-cxx-dev", request); }

malaria::ResultTable control_totals(const Request& request, const std::string& /*figure*/) {
  fail_without("NLopt", "libnlopt-cxx-dev", request);
}
#endif

}  // namespace command
