// The actions that analyse, simulate or write out a model.
#include "command/subject.hpp"
#include "support/table_plots.hpp"

namespace command {
namespace {

using malaria::ResultTable;

double relative_difference(double a, double b) {
  return a == b ? 0 : std::abs(a - b) / std::max(std::abs(a), std::abs(b));
}

/// Up to `most` of the infected compartments, or of all if there are none.
Words infected_names(const DynamicModel& model, std::size_t most) {
  Words names = model.infected_names();
  if (names.empty()) names = model.compartment_names();
  names.resize(std::min(names.size(), most));
  return names;
}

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

/// For the actions that print no times, and so need a calendar only to read a date.
void refuse_unused_calendar(const Request& request) {
  if (!request.has("--start-date")) return;
  for (const Input& table : Inputs(request).drivers) {
    if (!table.first_date().empty()) return;
  }
  for (const Words& values : {request.seasons, request.interventions, request.changes,
                              request.moves, request.imports, Words{request.from, request.to}}) {
    for (const std::string& field : split(values)) {
      if (Clock{}.time_of(field.substr(field.find('=') + 1))) return;
    }
  }
  refuse(request, {"--start-date"}, "nothing has a date");
}

/// Refuses the flags that only a run can use.
void refuse_for_r0(const DynamicModel& model, const Request& request) {
  refuse(request, {"--endemic"}, "R0 and the equilibria do not depend on where a run starts");
  refuse(request, {"--import"}, "R0 leaves imports out");
  refuse_unused_calendar(request);
  if (request.starts.empty()) return;
  // A start matters only where it fixes a conserved total, or a formula reads it with initial().
  Request plain = request;
  plain.starts.clear();
  const DynamicModel before = model_of(plain);
  try {
    if (!malaria::disease_free_equilibrium(model).isApprox(
            malaria::disease_free_equilibrium(before), 1e-10) ||
        relative_difference(malaria::basic_reproduction_number(model),
                            malaria::basic_reproduction_number(before)) > 1e-10)
      return;
  } catch (const malaria::Error&) {
    if (model.declares_start()) return;  // There is no plain R0 to compare.
  }
  refuse(request, {"--start"}, "neither R0 nor the disease-free state depends on that start");
}

/// What a figure of a run shows unless --show says: what the model observes, and its compartments.
Words worth_drawing(const DynamicModel& model) {
  Words names = model.observed_names();
  names.resize(std::min<std::size_t>(names.size(), model.size() <= 8 ? 4 : 12));
  if (model.size() > 8 && !names.empty()) return names;
  for (const std::string& name :
       model.size() <= 8 ? model.compartment_names() : infected_names(model, 8)) {
    if (!has(names, name)) names.push_back(name);
  }
  return names;
}

/// `rows` is the printed table, and `curves` the same run on a fine grid. New cases come from
/// `rows`, since they are counted over its steps.
void draw_run(const DynamicModel& model, const ResultTable& rows, const ResultTable& curves,
              const TimeAxis& axis, const Request& request) {
  constexpr std::size_t most_panels = 12;
  constexpr double most_runs = 100;
  const bool is_stochastic = request.runs > 0;
  Words shown = request.show.empty() ? worth_drawing(model) : split(request.show);
  if (shown.size() > most_panels)
    warn({text("The figure shows the first ", most_panels, " columns.")});
  shown.resize(std::min(shown.size(), most_panels));

  std::vector<Plot> panels;
  for (const std::string& name : shown) {
    const bool is_count =
        !has(model.compartment_names(), name) && !has(model.observed_names(), name);
    const ResultTable& table = is_count ? rows : curves;
    const std::vector<double> first = table.numbers(table.headers()[0]);
    const std::vector<double> times = table.numbers(table.headers()[is_stochastic ? 1 : 0]);
    const auto points = lines_by(
        table, is_stochastic ? first : std::vector<double>{},
        table.headers()[is_stochastic ? 1 : 0], name, [&](std::size_t row) {
          return (!is_stochastic || first[row] < most_runs) && (!is_count || times[row] > times[0]);
        });
    if (std::none_of(points[1].begin(), points[1].end(),
                     [](double y) { return std::isfinite(y); })) {
      if (!request.show.empty()) fail(name, " has no value at any time, so it cannot be drawn");
      warn({name + " has no value at any time, so it is not drawn."});
      continue;
    }
    panels.push_back(
        axis.plot(panels.empty() ? model.name() : " ", is_count ? name + " in each step" : name)
            .layer("", text("lines lw ", is_stochastic ? 0.5 : 2, ' ', Plot::colour(panels.size())),
                   axis.places(points[0]), points[1]));
  }
  draw(panels, request.plot);
}

/// The rows of a diagram's table at which a branch has a special point, with a word for each.
std::map<std::size_t, std::string> special_rows(
    const malaria::Continuation<DynamicModel>& diagram) {
  std::map<std::size_t, std::string> rows;
  std::size_t row = 0;
  for (const auto& branch : diagram.branches) {
    for (const auto& point : branch.points) {
      for (const auto& [word, special] : {std::pair{"branch point", &diagram.branch_points},
                                          {"fold", &diagram.folds},
                                          {"Hopf point", &diagram.hopf_points}}) {
        if (std::any_of(special->begin(), special->end(), [&](const auto& own) {
              return relative_difference(own.parameter, point.parameter) < 1e-12 &&
                     own.state.isApprox(point.state, 1e-9);
            }))
          rows[row] = word;
      }
      ++row;
    }
  }
  return rows;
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

void simulate(const Request& request) {
  if (!request.endemic) refuse(request, {"--period"}, "a run needs it only for --endemic");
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
  request.show.empty() ? print(table, request) : print(table.only(kept), request);
  if (request.plot.empty()) return;
  // The printed rows can miss a peak, so the curves are from a run with more points than pixels.
  const double points = std::clamp(4e6 / model.size(), 1000.0, 20'000.0);
  const TimeAxis axis{clock, {from, to}};
  if (request.runs > 0 || static_cast<double>(times.size()) > points)
    return draw_run(model, table, table, axis, request);
  draw_run(model, table, run(malaria::time_grid(from, to, (to - from) / std::round(points))), axis,
           request);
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
  const ResultTable table = to_table(found);
  print(table, request);
  const std::string& parameter = table.headers()[2];
  const std::vector<double> values = table.numbers(parameter);
  const std::map<std::size_t, std::string> special = special_rows(found);
  for (const auto& [row, word] : special)
    remark(text("There is a ", word, " at ", found.parameter, " = ", format_number(values[row], 7),
                '.'));
  if (request.plot.empty()) return;

  std::vector<Plot> panels;
  for (const std::string& name : infected_names(model, 4)) {
    Plot& panel = panels.emplace_back(panels.empty() ? model.name() : " ", found.parameter,
                                      name + " at equilibrium");
    for (const bool stable : {true, false}) {
      const auto points =
          lines_by(table, table.numbers(table.headers()[0]), parameter, name, [&](std::size_t row) {
            return std::get<std::string_view>(table.cell(row, 3)) !=
                   (stable ? "unstable" : "stable");
          });
      panel.layer(stable ? "stable" : "unstable",
                  text("lines lw 2 dt ", stable ? 1 : 2, ' ', Plot::colour(stable ? 0 : 1)),
                  points[0], points[1]);
    }
    for (const auto& [word, symbol] :
         {std::pair{"branch point", 6}, {"fold", 7}, {"Hopf point", 9}}) {
      const auto is_one = [&, kind = word](std::size_t row) {
        return special.contains(row) && special.at(row) == kind;
      };
      const auto points = lines_by(table, {}, parameter, name, is_one);
      if (std::any_of(special.begin(), special.end(),
                      [&](const auto& own) { return is_one(own.first); }))
        panel.layer(word, text("points ps 1.2 lc black pt ", symbol), points[0], points[1]);
    }
  }
  draw(panels, request.plot);
}

void study(const Request& request) {
  const DynamicModel given = model_of(request);
  const std::optional<Input> ranges = Inputs(request).own;
  if (!ranges) fail("a study needs a file of ranges");
  auto file = ranges->parameters(given);
  const DynamicModel model = with_settings(file.model, request);
  std::erase_if(file.ranges, [&](const malaria::ParameterRange& range) {
    if (!is_set(range.parameter, model, request)) return false;
    remark(text("--set fixes ", range.parameter, ", so its range is not used."));
    return true;
  });
  if (file.ranges.empty())
    fail(request.file, ": no row has a range that is left to vary, as in \"biting,0.3 (0.2-0.5)\" ",
         "or under the headers low and high");
  const bool is_r0 = request.output == "R0";
  if (is_r0) refuse(request, {"--from", "--to"}, "R0 has no time; see --output");
  is_r0 ? refuse_for_r0(given, request) : refuse_unused_calendar(request);
  if (!is_r0 && !request.endemic)
    refuse(request, {"--period"}, "a run needs it only for --endemic");
  const Clock clock = clock_of(request);
  const Plan plan = plan_of(model, request, clock);
  malaria::ensemble::Study sample{plan, {.size = request.size, .seed = request.seed}};
  sample.vary(file.ranges);
  sample.start_as(start_options(request));
  Words warnings;
  const auto output = [&] {
    const double period = period_of(plan, request);
    if (is_r0) warnings = period != 0 ? long_run_warnings(plan) : r0_warnings(model);
    if (is_r0) return period != 0 ? sample.seasonal_r0(period) : sample.r0();
    if (request.to.empty()) fail("the output ", request.output, " needs the time --to");
    const malaria::Interval run = span_of(plan, request, clock);
    if (clock.has_dates())
      remark(text("The run is from ", clock.label(run.lower), " to ", clock.label(run.upper), '.'));
    return sample
        .observe(start_of(plan, request, run.lower), {run.lower, run.upper}, request.output)
        .last();
  }();
  const auto ranks = prcc(output, {.progress = progress_bar("members")});
  const malaria::ensemble::Summary& summary = ranks.summary;
  if (summary.failed > 0)
    warnings.push_back(text(summary.failed, " members failed, and are left out. The first: ",
                            summary.failures.at(0).message));
  ResultTable table{"part", "name", "value", "lower", "upper"};
  table.add_row("median", request.output, summary.quantile(0.5), summary.quantile(0.025),
                summary.quantile(0.975));
  table.add_row("mean", request.output, summary.mean, std::nullopt, std::nullopt);
  if (is_r0)
    table.add_row("share above 1", request.output, summary.probability_above(1), std::nullopt,
                  std::nullopt);
  for (const std::string& input : ranks.inputs) {
    const Eigen::Index row = ranks.row(input);
    table.add_row("prcc", input, ranks.value(row, 0), ranks.lower(row, 0), ranks.upper(row, 0));
  }
  for (const std::string& warning : request.format == "text" ? Words{} : warnings)
    table.add_row("warning", warning, std::nullopt, std::nullopt, std::nullopt);
  print(table, request);
  warn(warnings);
  if (request.plot.empty()) return;
  const std::vector<double> shares = malaria::time_grid(0, 1, 0.01);
  std::vector<double> quantiles;
  quantiles.reserve(shares.size());
  for (const double share : shares) quantiles.push_back(summary.quantile(share)[0]);
  draw({Plot(model.name(), request.output, "fraction of members below").line("", quantiles, shares),
        bar_plot("Sensitivity", "partial rank correlation", table, "prcc")},
       request.plot);
}

void diagram(const Request& request) {
  refuse(request, {"--set", "--parameters"}, "a diagram shows formulas, and no values");
  const DynamicModel model = model_of(request);
  std::string dot = malaria::to_dot(model);
  std::cout << dot;
  if (request.plot.empty()) return;
  // Graphviz takes minutes over more arrows than this, and nobody could read the result.
  constexpr std::ptrdiff_t most_arrows = 300;
  const auto arrows = [&] {
    std::ptrdiff_t count = 0;
    for (std::size_t at = 0; (at = dot.find(" -> ", at + 1)) != std::string::npos;) ++count;
    return count;
  };
  if (arrows() > most_arrows) {
    dot = malaria::to_dot(model, {.merge_strata = true});
    if (arrows() > most_arrows)
      fail("the diagram has ", arrows(), " arrows, and at most ", most_arrows, " are drawn");
    warn({"The model has too many flows to draw, so the figure takes all strata together."});
  }
  draw_with("dot -T" + figure_kind(request.plot), dot, request.plot);
}

void write_out(const Request& request) {
  const DynamicModel model = model_of(request);
  std::cout << (request.kind == "sbml" ? command::to_sbml(model)
                                       : (request.kind == "model" ? malaria::to_model_file(model)
                                                                  : malaria::to_csv(model)));
}

}  // namespace command
