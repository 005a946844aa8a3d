// The actions that analyse, simulate or write out a model.
#include "command/drawing.hpp"

namespace command {
namespace {

using malaria::ResultTable;

void print_long_run_r0(const Plan& plan, double period, const Request& request) {
  if (!request.plot.empty()) fail("a seasonal R0 has no figure; simulate draws the seasons");
  const bool repeats = request.period != 0 || plan.period() > 0;
  ResultTable table{"part", "name", "value"};
  table.add_row("R0", repeats ? "seasonal" : "long run", with_progress("seasonal R0", [&] {
                  return malaria::periodic_reproduction_number(plan, period);
                }));
  if (repeats) table.add_row("period", "seasons", period);
  const Words warnings = long_run_warnings(plan);
  for (const std::string& warning : request.format == "text" ? Words{} : warnings)
    table.add_row("warning", warning, std::nullopt);
  print(table, request);
  warn(warnings);
}

/// A run's rows are held as a run and then as a table, which for a time takes about this many bytes
/// for each cell.
void require_room(const DynamicModel& model, double rows) {
  constexpr double bytes_per_cell = 56;
  const std::size_t columns = 2 + model.compartment_names().size() + model.infected_names().size() +
                              model.observed_names().size();
  const double bytes = bytes_per_cell * rows * static_cast<double>(columns);
  void* volatile trial = bytes < 1e18 ? std::malloc(static_cast<std::size_t>(bytes)) : nullptr;
  const bool has_room = trial != nullptr;
  std::free(trial);
  if (has_room) return;
  fail(rows, " rows would take about ", format_number(bytes / 1e9, 2),
       " GB of memory, which is not to be had; choose a longer --step");
}

}  // namespace

void analyze(const Request& request) {
  const DynamicModel model = model_of(request);
  refuse_for_r0(model, request);
  const Plan plan = plan_of(model, request, clock_of(request));
  if (const double period = period_of(plan, request); period != 0)
    return print_long_run_r0(plan, period, request);
  const malaria::Report report =
      with_progress("analysing", [&] { return malaria::analyze(model); });
  if (request.format == "csv") {
    for (const std::string& problem : {report.r0.problem, report.endemic.problem}) {
      if (!problem.empty()) remark(problem);
    }
    print(to_table(report), request);
  } else {
    request.format == "json" ? std::cout << malaria::to_json(report) : std::cout << report;
  }
  if (!report.r0.value && !report.r0_at_start && !report.disease_free.value &&
      !report.endemic.value)
    fail("no part of the analysis is available: ", report.r0.problem);
  if (request.plot.empty()) return;
  if (!report.sensitivity.value || report.sensitivity.value->empty())
    fail("there is nothing to draw: ", report.sensitivity.problem);
  draw({bar_plot(model.name() + ": sensitivity of R0", "% change in R0 per 1% of the parameter",
                 to_table(report), "sensitivity")},
       request.plot);
}

namespace {

/// The tables of a run, or of stochastic runs.
Run run_of(const Request& request) {
  const DynamicModel model = model_of(request);
  const Clock clock = clock_of(request);
  const Plan plan = plan_of(model, request, clock);
  const auto [from, to] = span_of(plan, request, clock);
  const Eigen::VectorXd start = start_of(plan, request, from);
  const std::vector<double> times =
      malaria::time_grid(from, to, request.step != 0 ? request.step : (to - from) / 100);
  require_room(
      model, static_cast<double>(times.size()) * std::max(1.0, static_cast<double>(request.runs)));
  const auto run = [&](const std::vector<double>& grid) {
    return with_progress("simulating", [&] {
      return to_table(malaria::simulate(plan, start, grid, {.max_steps = request.max_steps}));
    });
  };
  const malaria::stochastic::Options chance{.runs = request.runs,
                                            .seed = request.seed,
                                            .method = request.leap
                                                          ? malaria::stochastic::Method::leap
                                                          : malaria::stochastic::Method::exact,
                                            .max_events = request.max_events,
                                            .progress = progress_bar("runs")};
  ResultTable table = request.runs > 0
                          ? to_table(malaria::stochastic::simulate(plan, start, times, chance))
                          : run(times);
  Words kept(table.headers().begin(), table.headers().begin() + (request.runs > 0 ? 2 : 1));
  const std::string time_header = kept.back();
  for (const std::string& name : split(request.show)) {
    kept.push_back(name);
    if (name.find("->") == std::string::npos || has(table.headers(), name)) continue;
    const malaria::Flow flow = malaria::Flow::named(name);
    const Eigen::MatrixXd totals =  // with a column for each run
        request.runs > 0
            ? Eigen::MatrixXd(
                  malaria::stochastic::outcome(plan, start, times, flow, chance).transpose())
            : Eigen::MatrixXd(
                  malaria::outcome(plan, start, times, flow, {.max_steps = request.max_steps}));
    table.add_column(name, totals.reshaped());
  }
  if (request.has("--start-date"))
    kept.push_back(
        table.add_column("date", dates_of(table.numbers(time_header), clock)).headers().back());
  Run result{
      model, request.show.empty() ? table : table.only(kept), table, table, {clock, {from, to}}};
  // The printed rows can miss a peak, so the curves are from a run with more points than pixels.
  const double points = std::clamp(4e6 / model.size(), 1000.0, 20'000.0);
  if (!request.plot.empty() && request.runs == 0 && static_cast<double>(times.size()) <= points)
    result.curves = run(malaria::time_grid(from, to, (to - from) / std::round(points)));
  return result;
}

/// A run for each value of --vary, as if --set gave it. Their tables are printed as one.
std::vector<Run> varied_runs(const Request& request) {
  const auto [name, values] = sides_of(request.vary);
  if (is_set(name, model_of(request), request))
    fail("--set would have no effect on ", name, ": --vary gives its values");
  std::vector<Run> runs;
  std::optional<ResultTable> all;
  for (const std::string& value : split({values})) {
    Request own = request;
    own.settings.push_back(text(name, '=', value));
    Run& run = runs.emplace_back(run_of(own));
    run.label = text(name, " = ", value);
    run.printed.add_column(name,
                           std::vector(run.printed.rows(), malaria::parse_value(value, name)));
    all ? all->add_rows(run.printed) : all.emplace(run.printed);
  }
  print(all.value(), request);
  return runs;
}

}  // namespace

void simulate(const Request& request) {
  if (!request.endemic) refuse(request, {"--period"}, "a run needs it only for --endemic");
  const std::vector<Run> runs =
      request.vary.empty() ? std::vector{run_of(request)} : varied_runs(request);
  if (request.vary.empty()) print(runs[0].printed, request);
  if (!request.plot.empty()) draw(run_panels(runs, request), request.plot);
}

void threshold(const Request& request) {
  const DynamicModel model = model_before_events(request);
  const double now = model.get(request.parameter);
  Words problems;
  const auto attempt = [&](const auto& search) -> std::optional<double> {
    try {
      return with_progress("searching", [&] { return search(model, request.parameter); });
    } catch (const malaria::Error& error) {
      problems.emplace_back(error.what());
      return std::nullopt;
    }
  };
  const std::optional<double> critical = attempt(malaria::critical_value<DynamicModel>);
  const std::optional<double> eliminating = attempt(malaria::elimination_threshold<DynamicModel>);
  if (!critical && !eliminating) fail(problems[0]);
  for (const std::string& problem : problems) remark(problem);
  print(ResultTable{"parameter", "value", "critical", "elimination"}.add_row(request.parameter, now,
                                                                             critical, eliminating),
        request);
  if (request.plot.empty()) return;
  const auto r0_at = [&](double value) {
    try {
      return malaria::basic_reproduction_number(
          malaria::with_parameter(model, request.parameter, value));
    } catch (const malaria::Error&) {
      return std::nan("");  // This is past the edge of the parameter's domain, so the line ends.
    }
  };
  const auto [least, most] = std::minmax({now, critical.value_or(now), eliminating.value_or(now)});
  const double margin = 0.15 * (most > least ? most - least : std::abs(most));
  std::vector<double> values;
  std::vector<double> r0;
  for (int k = 0; k <= 100; ++k) {
    values.push_back(std::lerp(least - margin, most + margin, k / 100.0));
    r0.push_back(r0_at(values.back()));
  }
  Plot plot = Plot(model.name(), request.parameter, "R0").line("", values, r0);
  const auto mark = [&](const std::string& label, double value, int symbol) {
    plot.layer(text(label, " at ", format_number(value, 4)),
               text("points ps 1.5 lw 2 lc black pt ", symbol), std::vector{value},
               std::vector{r0_at(value)});
  };
  mark("now", now, 6);
  if (critical) mark("R0 = 1", *critical, 7);
  if (eliminating) mark("elimination", *eliminating, 2);
  draw({plot}, request.plot);
}

void bifurcation(const Request& request) {
  const DynamicModel model = model_before_events(request);
  if (is_set(request.parameter, model, request))
    fail("--set would have no effect on ", request.parameter, ": it runs from --from to --to");
  auto found = with_progress("following the branches", [&] {
    return malaria::continuation(model, request.parameter,
                                 malaria::parse_value(request.from, "--from"),
                                 malaria::parse_value(request.to, "--to"));
  });
  warn(found.warnings);
  if (request.format == "text") found.warnings.clear();
  ResultTable table = to_table(found);
  if (request.axis == "R0") add_r0(table, model, request.parameter);
  print(table, request);
  const std::string& parameter = table.headers()[2];
  const std::vector<double> values = table.numbers(parameter);
  const std::map<std::size_t, std::string> special = special_rows(found);
  for (const auto& [row, word] : special)
    remark(text("There is a ", word, " at ", found.parameter, " = ", format_number(values[row], 7),
                '.'));
  if (request.plot.empty()) return;

  draw(branch_panels(model, found, table, request.axis == "R0" ? "R0" : parameter), request.plot);
}

void diagram(const Request& request) {
  refuse(request, {"--set", "--parameters"}, "a diagram shows formulas, and no values");
  const DynamicModel model = model_of(request);
  std::cout << malaria::to_dot(model);
  if (!request.plot.empty()) draw_diagram(model, request.plot);
}

void write_out(const Request& request) {
  const DynamicModel model = model_of(request);
  std::cout << (request.kind == "sbml" ? command::to_sbml(model)
                                       : (request.kind == "model" ? malaria::to_model_file(model)
                                                                  : malaria::to_csv(model)));
}

}  // namespace command
