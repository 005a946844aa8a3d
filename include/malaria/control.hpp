// Optimal control of any model or scenario: the course of some parameters over time that minimises
// a cost. It needs NLopt, so link malaria::control.
//
//     malaria::ControlProblem problem(model, start, 0.0, 365.0);
//     problem.control("spraying", {0, 1})
//         .minimize("I_h")
//         .limit(malaria::Cost::parameter("spraying"), 60);
//     const auto best = malaria::optimal_control(problem);
//     if (best.converged) std::cout << best;
#pragma once

#include <ostream>

#include "malaria/control/control_search.hpp"
#include "malaria/control/stated_problem.hpp"
#include "malaria/io/detail/reports/json_text.hpp"
#include "malaria/io/detail/reports/text_table.hpp"
#include "malaria/io/result_table.hpp"

namespace malaria {

/// States an optimal control problem: which parameters may vary in time, what is minimised, and
/// within which limits. Each call returns the problem, so calls can be chained. The problem keeps a
/// copy of the model or scenario.
template <Model M>
class ControlProblem {
 public:
  /// `subject` is a model or a Scenario. The run starts from the state `start` at time `from`, and
  /// ends at `until`. Throws Error if a parameter, the start or the times are invalid.
  template <Simulable S>
  ControlProblem(const S& subject, const StateArgument<M>& start, double from, double until)
      : scenario_(subject), task_{start, from, until} {
    detail::require_model(scenario_.model);
    detail::require_run(about(), start, {from, until}, {});
  }

  /// Makes a parameter a control, which may vary within `bounds`. With `every` at 0 it varies
  /// continuously; otherwise it is constant for that long at a time. A scenario's seasons and
  /// interventions on it still multiply it. A name without its [stratum] gives all strata one
  /// control.
  ///
  /// Throws Error if the bounds do not increase or leave the parameter's domain, if it is a control
  /// already, or if the scenario sets it during the run.
  ControlProblem& control(const ParameterKey<M>& parameter, Interval bounds, double every = 0) {
    const detail::Indices all = parameter.all(about());
    const std::string& full = about().parameters[all[0]].name;
    const std::string name(all.size() == 1 ? full : detail::family_of(full));
    detail::require(about().name, "the time between changes of " + name, every, nonnegative);
    if (every > 0)
      detail::require_count("values of " + name, std::ceil((task_.until - task_.from) / every));
    if (!(bounds.lower < bounds.upper))
      about().fail("the bounds of ", name, " are ", bounds.lower, " and ", bounds.upper,
                   ", but must increase");
    for (const detail::Index p : all) {
      about().require_free_to_vary(p);
      for (const double bound : {bounds.lower, bounds.upper})
        detail::require_parameter(about(), p, bound, " at a bound");
      for (const detail::ControlSpec& other : task_.controls) {
        if (detail::contains(other.parameters, p))
          about().fail(about().parameters[p].name, " is already a control");
      }
      if (about().events && about().events->involves(p))
        about().fail(name, " cannot be a control, since an event of the model sets or reads it");
      for (const detail::Setting& setting : detail::schedule_of(scenario_).settings) {
        if (setting.target == p && setting.time > task_.from && setting.time <= task_.until)
          about().fail(name,
                       " cannot be a control, since the scenario sets it at t = ", setting.time);
      }
    }
    task_.controls.push_back({name, all, bounds, every});
    return *this;
  }

  /// Adds the integral of `cost` over the run to what is minimised. The name of a compartment or of
  /// an observed quantity converts to a Cost.
  ControlProblem& minimize(const Cost& cost) { return add(task_.functionals[0], cost); }

  /// Adds the value of `cost` at the end of the run to what is minimised.
  ControlProblem& end_cost(const Cost& cost) { return add(task_.functionals[1], cost); }

  /// Discounts the future: a cost at time t counts exp(-rate (t - from)) times. Limits are not
  /// discounted. Throws Error if the rate is negative.
  ControlProblem& discount(double rate) {
    detail::require(about().name, "the discount rate", rate, nonnegative);
    task_.functionals[0].discount = task_.functionals[1].discount = rate;
    return *this;
  }

  /// Requires the integral of `cost` over the run to be at most `bound`, as for a budget.
  ControlProblem& limit(const Cost& cost, double bound) { return add_limit({cost, false}, bound); }

  /// Requires the value of `cost` at the end of the run to be at most `bound`. For "at least",
  /// multiply both by -1.
  ControlProblem& limit_at_end(const Cost& cost, double bound) {
    return add_limit({cost, true}, bound);
  }

 private:
  const detail::Description& about() const { return detail::describe(scenario_.model); }

  ControlProblem& add(detail::CostFunctional& functional, const Cost& cost) {
    functional.cost = functional.cost + cost;
    return *this;
  }

  ControlProblem& add_limit(const detail::CostFunctional& functional, double bound) {
    detail::require(about().name, "a limit", bound, real);
    task_.limits.push_back({task_.functionals.size(), bound});
    task_.functionals.push_back(functional);
    return *this;
  }

  friend std::pair<const Scenario<M>&, const detail::ControlTask&> data_of(
      const ControlProblem& problem) {
    return {problem.scenario_, problem.task_};
  }

  Scenario<M> scenario_;
  detail::ControlTask task_;
};

/// Deduces the model's type from a model or a scenario.
template <Simulable S>
ControlProblem(const S&, const State<ModelOf<S>>&, double, double) -> ControlProblem<ModelOf<S>>;

/// Finds the controls of least cost, by a gradient method from several starts. The result is a
/// local optimum. It holds the controls, the scenario that applies them, and its trajectory.
///
/// Check `converged`: if the search stalls or cannot keep the limits, it returns the best that it
/// found, and `warnings` says why. Throws Error if nothing is controlled or minimised, if an option
/// is invalid, or if the model cannot be run from any start.
template <Model M>
OptimalControl<M> optimal_control(const ControlProblem<M>& problem,
                                  const ControlOptions& options = {}) {
  const detail::UntrappedArithmetic untrapped;
  const auto [scenario, task] = data_of(problem);
  detail::ScheduledModel scheduled = detail::scheduled_from(scenario, task.start, task.from);
  for (const detail::ControlSpec& control : task.controls) {
    for (const detail::Index p : control.parameters) {
      if (detail::changes_held_value(scheduled.own_system().recorded(), p))
        scheduled.hold_initial_values(detail::start_at_zero(task.start.data(), task.from));
    }
  }
  const detail::Description& model = scheduled.model();
  if (task.controls.empty()) model.fail("nothing is controlled; call control() first");
  if (terms_of(task.functionals[0].cost + task.functionals[1].cost).empty())
    model.fail("nothing is minimised; call minimize() or end_cost() first");
  detail::require_options(model, options.solver);
  detail::require(model.name, "the tolerance", options.tolerance, positive);
  if (options.starts < 1 || options.max_runs < 1 || options.intervals < 1 ||
      options.max_intervals / 2 < options.intervals) {
    model.fail(
        "starts, max_runs and intervals must be at least 1, and max_intervals at least twice "
        "intervals");
  }
  const detail::ControlSearch<> search(scheduled, task, options);
  OptimalControl<M> result{search.summary, scenario, {}};
  detail::schedule_of(result.scenario) = search.schedule;
  result.path =
      simulate(result.scenario, task.start,
               time_grid(task.from, task.until, (task.until - task.from) / 256), options.solver);
  return result;
}

/// Solves the problem that a model file states with `control` and `minimize`, from the first of
/// `times` to the last. Only the controls in `used` vary, if any are named; the others are off.
///
///     const auto days = malaria::time_grid(0, 100, 1);
///     const auto best = malaria::stated_control(model, model.start(), days);
///     if (best.optimum.converged) std::cout << best.cases_averted;
///
/// A control that is off is 0, or keeps the model's value if its bounds leave out 0. Throws Error
/// if the file states no problem, and as `optimal_control` does.
template <Simulable S>
requires std::same_as<ModelOf<S>, DynamicModel> ControlComparison stated_control(
    const S& subject, const StateArgument<DynamicModel>& start, const std::vector<double>& times,
    const std::vector<std::string>& used = {}, const ControlOptions& options = {}) {
  const detail::UntrappedArithmetic untrapped;
  const detail::StatedProblem own{Scenario<DynamicModel>(subject)};
  const Trajectory<DynamicModel> without = simulate(own.uncontrolled, start, times, options.solver);
  const Interval span{times.front(), times.back()};
  ControlProblem<DynamicModel> problem(own.uncontrolled, start, span.lower, span.upper);
  std::size_t chosen = 0;
  for (detail::Index c = 0; c < own.bounds.size(); ++c) {
    if (!used.empty() && std::count(used.begin(), used.end(), own.stated.all[c].name) == 0)
      continue;
    problem.control(own.stated.all[c].name, own.bounds[c]);
    ++chosen;
  }
  if (chosen < used.size())
    detail::describe(own.uncontrolled.model).fail("not all of those names are different controls");
  ControlComparison result{optimal_control(problem.minimize(own.stated.cost), options)};
  result.with = simulate(result.optimum.scenario, start, times, options.solver);
  for (const auto& control : own.stated.all) {
    const auto series = result.optimum.controls.find(control.name);
    if (series == result.optimum.controls.end()) continue;
    result.controls.emplace_back(control.name, std::vector<double>{});
    for (const double t : times)
      result.controls.back().second.push_back(own.value_at(series->second, t));
  }
  result.without = without;
  result.cost_without = detail::account_totals(own.uncontrolled, start, span.lower, span.upper,
                                               {{Cost(own.stated.cost)}}, options.solver)[0];
  result.cost_of_controls = own.cost_of_controls(result.optimum, start, span, options.solver);
  result.cases = own.cases_in(result.with);
  result.cases_averted = own.cases_in(without) - result.cases;
  if (const std::optional<std::string> warning = own.warning_on_cases())
    result.optimum.warnings.push_back(*warning);
  return result;
}

/// Optimises every subset of a model file's controls, and ranks them as `frontier` does. Throws
/// Error as `stated_control` does, or if there are more than six controls.
template <Simulable S>
requires std::same_as<ModelOf<S>, DynamicModel> std::vector<ControlStrategy> control_strategies(
    const S& subject, const StateArgument<DynamicModel>& start, double from, double until,
    const ControlOptions& options = {}) {
  const detail::StatedProblem own{Scenario<DynamicModel>(subject)};
  const detail::Index count = own.bounds.size();
  if (count > 6)
    detail::describe(own.uncontrolled.model)
        .fail("strategies are ranked for at most 6 controls, not ", count);
  std::vector<Option> options_found;
  std::map<std::string, ControlStrategy> by_name;
  for (unsigned subset = 1; subset < 1U << count; ++subset) {
    std::vector<std::string> used;
    std::string name;
    for (const detail::Index c :
         detail::indices_where(count, [&](detail::Index k) { return (subset >> k & 1U) != 0; })) {
      used.push_back(own.stated.all[c].name);
      name += (name.empty() ? "" : " + ") + used.back();
    }
    const ControlComparison found = stated_control(subject, start, {from, until}, used, options);
    // A control that the optimum leaves off averts only the solver's error.
    const bool is_idle =
        found.cost_of_controls == 0 && std::abs(found.cases_averted) < 1e-7 * found.cases;
    options_found.push_back({name, found.cost_of_controls, is_idle ? 0 : found.cases_averted});
    by_name[name] = {{}, found.optimum.cost, found.optimum.converged, found.optimum.warnings};
    by_name["none"].objective = found.cost_without;
  }
  options_found.insert(options_found.begin(), {"none"});
  std::vector<ControlStrategy> ranked;
  for (const RankedOption& option : frontier(options_found)) {
    const ControlStrategy& solved = by_name[option.name];
    ranked.push_back({option, solved.objective, solved.converged, solved.warnings});
  }
  return ranked;
}

/// The strategies, with the columns strategy, cost, cost_of_controls, cases_averted, icer,
/// dominance and converged.
inline ResultTable to_table(const std::vector<ControlStrategy>& strategies) {
  ResultTable table{"strategy", "cost",      "cost_of_controls", "cases_averted",
                    "icer",     "dominance", "converged"};
  for (const ControlStrategy& own : strategies)
    table.add_row(own.name, own.objective, own.cost, own.averted, own.incremental_ratio,
                  to_string(own.dominance), own.converged);
  return table;
}

/// The runs, with the columns time, each control, each compartment X, and X_without for the run
/// without control.
inline ResultTable to_table(const ControlComparison& result) {
  ResultTable table{"time"};
  for (const double t : result.with.times) table.add_row(t);
  for (const auto& [name, values] : result.controls) table.add_column(name, values);
  const std::vector<std::string> names = result.optimum.scenario.model.compartment_names();
  for (const Trajectory<DynamicModel>* path : {&result.with, &result.without}) {
    for (Eigen::Index i = 0; i < std::ssize(names); ++i)
      table.add_column(detail::at(names, i) + (path == &result.with ? "" : "_without"),
                       Eigen::VectorXd(path->states.col(i)));
  }
  return table;
}

/// The totals, with the columns name and value.
inline ResultTable totals_table(const ControlComparison& result) {
  ResultTable table{"name", "value"};
  table.add_row("cost", result.optimum.cost)
      .add_row("cost_without_control", result.cost_without)
      .add_row("cost_of_controls", result.cost_of_controls);
  table.add_row("cases", result.cases).add_row("cases_averted", result.cases_averted);
  return table;
}

/// An object with those totals, `converged`, `warnings`, and the `rows` of `to_table`.
inline std::string to_json(const ControlComparison& result) {
  const ResultTable totals = totals_table(result);
  std::ostringstream out;
  out << "{\"format\": 1, \"converged\": " << (result.optimum.converged ? "true" : "false");
  for (std::size_t row = 0; row < totals.rows(); ++row)
    out << ",\n \"" << std::get<std::string_view>(totals.cell(row, 0))
        << "\": " << detail::json_number(totals.numbers("value")[row]);
  out << ",\n \"warnings\": " << detail::json_array(result.optimum.warnings, detail::json_string)
      << ",\n \"rows\": ";
  to_table(result).write(out, TableFormat::json);
  return out.str() + "}\n";
}

/// The controls, with the columns control, time and value, and warnings if there are any.
inline ResultTable to_table(const ControlSummary& result) {
  ResultTable table{"control", "time", "value"};
  for (const auto& [name, series] : result.controls) {
    for (std::size_t k = 0; k < series.times.size(); ++k)
      table.add_row(name, series.times[k], series.values.at(k));
  }
  table.add_warnings(result.warnings);
  return table;
}

/// That table as CSV.
inline std::string to_csv(const ControlSummary& result) { return to_csv(to_table(result)); }

/// Prints the cost, its parts, the limits and how sure the optimum is.
inline std::ostream& operator<<(std::ostream& stream, const ControlSummary& result) {
  using detail::format_number;
  using detail::text;
  detail::List<detail::TextRow> rows{{"cost", format_number(result.cost, 8)}};
  for (const CostPart& part : result.parts)
    rows.push_back({"  " + part.name, format_number(part.value, 6)});
  for (const LimitResult& limit : result.limits) {
    rows.push_back(
        {limit.name, format_number(limit.value, 6),
         text("at most ", limit.bound,
              limit.met ? "; shadow price " + format_number(limit.shadow_price, 3) : "; NOT MET")});
  }
  stream << text("Optimal control: ", result.converged ? "a local optimum" : "DID NOT CONVERGE",
                 "; ", result.agreeing_starts, " of ", result.starts, " starts agree\n",
                 detail::aligned(rows), "  Optimality ", format_number(result.optimality, 2),
                 ", last change with the grid ", format_number(result.grid_change, 2), "\n");
  for (const std::string& warning : result.warnings) stream << "Warning: " << warning << '\n';
  return stream;
}

}  // namespace malaria
