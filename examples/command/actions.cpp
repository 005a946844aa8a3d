#include "command/figures.hpp"
#include "command/subject.hpp"
#include "command/table.hpp"
#include "support/example.hpp"
#include "support/progress.hpp"

namespace command {
namespace {

using example::Plot;
using malaria::detail::CsvText;

Plot bar_plot(const std::string& title, const std::string& axis,
              std::vector<std::pair<std::string, double>> bars) {
  std::stable_sort(bars.begin(), bars.end(), [](const auto& a, const auto& b) {
    return std::abs(a.second) > std::abs(b.second);
  });
  Words names;
  std::vector<double> values;
  for (std::size_t k = 0; k < std::min<std::size_t>(bars.size(), 20); ++k) {
    names.push_back(bars[k].first);
    values.push_back(bars[k].second);
  }
  return Plot(title, axis, "").rows(names).bars("", values);
}

/// Up to `most` of the infected compartments, or of all if there are none.
Words infected_names(const DynamicModel& model, std::size_t most) {
  Words names;
  for (const auto i : malaria::detail::describe(model).infected)
    names.emplace_back(malaria::detail::describe(model).name_of(i));
  if (names.empty()) names = model.compartment_names();
  names.resize(std::min(names.size(), most));
  return names;
}

/// One line for each value of `group`; NaN between them lifts the pen.
std::array<std::vector<double>, 2> lines_by(const Table& table, const Words& group,
                                            const std::string& x, const std::string& y,
                                            const std::function<bool(std::size_t)>& wanted) {
  std::array<std::vector<double>, 2> points;
  const std::array columns{table.numbers(x), table.numbers(y)};
  for (std::size_t row = 0; row < group.size(); ++row) {
    for (std::size_t k = 0; k < 2; ++k) {
      if (row > 0 && group[row] != group[row - 1]) points.at(k).push_back(std::nan(""));
      points.at(k).push_back(wanted(row) ? columns.at(k)[row] : std::nan(""));
    }
  }
  return points;
}

malaria::Flow counted_flow(const DynamicModel& model, const std::string& name) {
  const malaria::detail::RecordedModel& recorded = malaria::detail::dynamic_recording(model);
  if (recorded.model->compartment_places.contains(name))
    return malaria::Flow::infection(model.index(name));
  if (!name.empty()) return malaria::Flow::named(name);
  for (const malaria::detail::Arc& arc : recorded.declared) {
    if (!arc.infection) continue;
    std::cerr << "The cases are taken to be new infections of " << recorded.model->name_of(arc.to)
              << "; see --flow.\n";
    return malaria::Flow::infection(static_cast<int>(arc.to));
  }
  fail("the model has no infections; give --flow or --observed");
}

void add_estimate(malaria::FitProblem<DynamicModel>& problem, const DynamicModel& model,
                  const std::string& what) {
  const std::string name = what.substr(what.find(':') + 1);
  if (what == "reporting" && !malaria::detail::describe(model).parameter_places.contains(what)) {
    problem.estimate_reporting();
  } else if (what.starts_with("initial:")) {
    problem.estimate_initial(model.index(name));
  } else if (what.starts_with("season:")) {
    problem.estimate_harmonics(name, 1);
  } else if (what.starts_with("effect:")) {
    problem.estimate_effect(name);
  } else {
    problem.estimate(what);
  }
}

/// R0 describes the long run, so it leaves out what a scenario does only for a time.
Words long_run_warnings(const Plan& plan) {
  const malaria::detail::Schedule& schedule = malaria::detail::schedule_of(plan);
  const malaria::detail::Description& model = malaria::detail::describe(plan.model);
  std::set<std::string> warnings;
  for (const malaria::detail::Effect& effect : schedule.effects) {
    if (effect.period() > 0) continue;
    const std::string_view name =
        malaria::detail::family_of(model.parameters[effect.parameter].name);
    warnings.insert(effect.shape == malaria::detail::Shape::line
                        ? text("The table that drives ", name,
                               " does not repeat, so R0 takes the value of its last row for ever. "
                               "Give it a period, as in period=365, for the seasonal R0.")
                        : text("The intervention on ", name,
                               " does not repeat for ever, so R0 takes only what is left of it in "
                               "the end."));
  }
  for (const malaria::detail::Impulse& impulse : schedule.impulses) {
    if (!impulse.rounds.endless() && impulse.from != malaria::detail::outside)
      warnings.insert("A move that does not repeat for ever has no effect on R0.");
  }
  return {warnings.begin(), warnings.end()};
}

void print_long_run_r0(const Plan& plan, double period, const Request& request) {
  if (!request.plot.empty()) fail("a seasonal R0 has no figure; simulate draws the seasons");
  const bool repeats =
      request.period != 0 || malaria::detail::common_period(malaria::detail::describe(plan.model),
                                                            malaria::detail::schedule_of(plan)) > 0;
  CsvText csv;
  csv.row("part", "name", "value");
  csv.row("R0", repeats ? "seasonal" : "long run",
          malaria::periodic_reproduction_number(plan, period));
  const Words warnings = long_run_warnings(plan);
  for (const std::string& warning : request.format == "text" ? Words{} : warnings)
    csv.row("warning", warning, "NA");
  Table(csv.contents, {0, 1}).print(request.format);
  warn(warnings);
}

/// A run's rows are held as numbers and then as text, which for a time takes about this many bytes
/// for each cell.
void require_room(const DynamicModel& model, double rows) {
  constexpr double bytes_per_cell = 56;
  const malaria::detail::Description& about = malaria::detail::describe(model);
  const auto columns =
      2 + about.size() + about.infected.size() + std::ssize(model.observed_names());
  const double bytes = bytes_per_cell * rows * static_cast<double>(columns);
  if (malaria::detail::can_allocate(bytes)) return;
  fail(rows, " rows would take about ", example::format_number(bytes / 1e9, 2),
       " GB of memory, which is not to be had; choose a longer --step");
}

}  // namespace

void analyze(const Request& request) {
  const DynamicModel model = model_of(request);
  const Plan plan = plan_of(model, request);
  if (const double period = period_of(plan, request); period != 0)
    return print_long_run_r0(plan, period, request);
  const malaria::Report report = malaria::analyze(model);
  std::vector<std::pair<std::string, double>> indices;
  for (const auto& index : report.sensitivity.value.value_or(std::vector<malaria::Named<double>>{}))
    indices.emplace_back(index.parameter, index.value);
  if (request.format == "csv") {
    CsvText csv;
    csv.row("part", "name", "value");
    csv.row("R0", "R0", report.r0.value);
    const auto add_state = [&](const std::string& part, const malaria::ReportedState& found) {
      for (int i = 0; i < model.size(); ++i)
        csv.row(part, malaria::detail::describe(model).name_of(i), found.state[i]);
    };
    if (report.disease_free.value) add_state("disease-free", *report.disease_free.value);
    for (std::size_t k = 0; report.endemic.value && k < report.endemic.value->size(); ++k)
      add_state(text("endemic ", k + 1), (*report.endemic.value)[k]);
    for (const auto& [name, index] : indices) csv.row("sensitivity", name, index);
    for (const std::string& warning : report.warnings) csv.row("warning", warning, "NA");
    for (const std::string& problem : {report.r0.problem, report.endemic.problem})
      std::cerr << problem << (problem.empty() ? "" : "\n");
    std::cout << csv.contents;
  } else {
    request.format == "json" ? std::cout << malaria::to_json(report) : std::cout << report;
  }
  if (request.plot.empty()) return;
  if (indices.empty()) fail("there is nothing to draw: ", report.sensitivity.problem);
  draw({bar_plot(model.name() + ": sensitivity of R0", "% per 1% of the parameter", indices)},
       request.plot);
}

void simulate(const Request& request) {
  const DynamicModel model = model_of(request);
  const Plan plan = plan_of(model, request);
  const Eigen::VectorXd start = start_of(model, request);
  const double from = request.from.value_or(0);
  if (!(*request.to > from)) fail("--to is ", *request.to, ", but must be after ", from);
  const std::vector<double> times = malaria::time_grid(
      from, *request.to, request.step != 0 ? request.step : (*request.to - from) / 100);
  require_room(
      model, static_cast<double>(times.size()) * std::max(1.0, static_cast<double>(request.runs)));
  const malaria::stochastic::Options chance{.runs = request.runs,
                                            .seed = request.seed,
                                            .method = request.leap
                                                          ? malaria::stochastic::Method::leap
                                                          : malaria::stochastic::Method::exact,
                                            .progress = example::progress_bar("runs")};
  Table table(request.runs > 0 ? to_csv(malaria::stochastic::simulate(plan, start, times, chance))
                               : to_csv(malaria::simulate(plan, start, times)));
  Words shown = split(request.show);
  if (!shown.empty()) {
    Words kept = request.runs > 0 ? Words{"run", "time"} : Words{"time"};
    kept.insert(kept.end(), shown.begin(), shown.end());
    table.keep(kept);
  }
  table.print(request.format);
  if (request.plot.empty()) return;
  if (shown.empty())
    shown = model.size() <= 8 ? model.compartment_names()
                              : (model.observed_names().empty() ? infected_names(model, 8)
                                                                : model.observed_names());
  std::vector<Plot> panels;
  for (std::size_t k = 0; k < std::min<std::size_t>(shown.size(), 12); ++k) {
    const auto points =
        lines_by(table, request.runs > 0 ? table.cells("run") : Words(times.size()), "time",
                 shown[k], [&](std::size_t row) { return row < 100 * times.size(); });
    panels.emplace_back(model.name(), "time", shown[k])
        .layer("", text("lines lw ", request.runs > 0 ? 0.5 : 2, ' ', Plot::colour(k)), points[0],
               points[1]);
  }
  draw(panels, request.plot);
}

void threshold(const Request& request) {
  const DynamicModel model = model_of(request);
  const double now = model.get(request.parameter);
  const double critical = malaria::critical_value(model, request.parameter);
  std::optional<double> eliminating;
  try {
    eliminating = malaria::elimination_threshold(model, request.parameter);
  } catch (const malaria::Error& error) {
    std::cerr << error.what() << '\n';
  }
  CsvText csv;
  csv.row("parameter", "value", "critical", "elimination");
  csv.row(request.parameter, now, critical, eliminating);
  Table(csv.contents, {0}).print(request.format);
  if (request.plot.empty()) return;
  std::vector<double> values;
  std::vector<double> r0;
  for (int k = 0; k <= 60; ++k) {
    try {
      const double value = std::lerp(now, critical, k / 40.0);
      r0.push_back(malaria::basic_reproduction_number(
          malaria::with_parameter(model, request.parameter, value)));
      values.push_back(value);
    } catch (const malaria::Error&) {
      break;  // past the edge of the parameter's domain
    }
  }
  draw({Plot(model.name(), request.parameter, "R0")
            .line("", values, r0)
            .layer("R0 = 1", "points pt 7 lc black", std::vector{critical}, std::vector{1.0})},
       request.plot);
}

void bifurcation(const Request& request) {
  const DynamicModel model = model_of(request);
  auto found = malaria::continuation(model, request.parameter, *request.from, *request.to);
  warn(found.warnings);
  if (request.format == "text") found.warnings.clear();
  const Table table(to_csv(found));
  table.print(request.format);
  if (request.plot.empty()) return;
  const Words verdicts = table.cells("stability");
  std::vector<Plot> panels;
  for (const std::string& name : infected_names(model, 4)) {
    Plot& panel = panels.emplace_back(model.name(), found.parameter, name);
    for (const bool stable : {true, false}) {
      const auto points = lines_by(
          table, table.cells("branch"), found.parameter, name,
          [&](std::size_t row) { return verdicts[row] != (stable ? "unstable" : "stable"); });
      panel.layer(stable ? "stable" : "unstable",
                  text("lines lw 2 dt ", stable ? 1 : 2, ' ', Plot::colour(stable ? 0 : 1)),
                  points[0], points[1]);
    }
  }
  draw(panels, request.plot);
}

void study(const Request& request) {
  const auto file =
      malaria::read_parameter_file(request.file, model_of(request), parameter_options(request));
  if (file.ranges.empty())
    fail(request.file, ": no row has a range, as in \"biting,0.3 (0.2-0.5)\"");
  const DynamicModel model = with_settings(file.model, request);
  const Plan plan = plan_of(model, request);
  malaria::ensemble::Study sample{plan, {.size = request.size, .seed = request.seed}};
  sample.vary(file.ranges);
  if (start_is_computed(model, request))
    sample.start_from([&](const DynamicModel& member) { return start_for(member, request); });
  const auto output = [&] {
    const double period = period_of(plan, request);
    if (request.output == "R0") warn(long_run_warnings(plan));
    if (request.output == "R0") return period != 0 ? sample.seasonal_r0(period) : sample.r0();
    if (!request.to) fail("the output ", request.output, " needs the time --to");
    // Only the last time is wanted.
    malaria::detail::OutputData both = data_of(sample.observe(
        start_of(model, request), {request.from.value_or(0), *request.to}, request.output));
    both.evaluate = [whole = both.evaluate](const Eigen::MatrixXd& inputs) {
      malaria::detail::Batch batch = whole(inputs);
      if (batch.values.size() > 0) batch.values = batch.values.rightCols(1).eval();
      return batch;
    };
    return malaria::ensemble::Output(both);
  }();
  const auto summary = summarize(output, {.progress = example::progress_bar("summary")});
  const auto ranks = prcc(output, {.progress = example::progress_bar("sensitivity")});
  if (summary.failed > 0)
    std::cerr << summary.failed
              << " members failed, and are left out. The first: " << summary.failures.at(0).message
              << '\n';
  CsvText csv;
  csv.row("part", "name", "value", "lower", "upper");
  csv.row("median", request.output, summary.quantile(0.5)[0], summary.quantile(0.025)[0],
          summary.quantile(0.975)[0]);
  csv.row("mean", request.output, summary.mean[0], "NA", "NA");
  if (request.output == "R0")
    csv.row("share above 1", request.output, summary.probability_above(1)[0], "NA", "NA");
  std::vector<std::pair<std::string, double>> bars;
  for (const std::string& input : ranks.inputs) {
    const Eigen::Index row = ranks.row(input);
    csv.row("prcc", input, ranks.value(row, 0), ranks.lower(row, 0), ranks.upper(row, 0));
    bars.emplace_back(input, ranks.value(row, 0));
  }
  Table(csv.contents, {0, 1}).print(request.format);
  if (request.plot.empty()) return;
  const std::vector<double> shares = malaria::time_grid(0, 1, 0.01);
  std::vector<double> quantiles;
  quantiles.reserve(shares.size());
  for (const double share : shares) quantiles.push_back(summary.quantile(share)[0]);
  draw({Plot(model.name(), request.output, "fraction of members below").line("", quantiles, shares),
        bar_plot("Sensitivity", "partial rank correlation", bars)},
       request.plot);
}

void fit(const Request& request) {
  const DynamicModel model = model_of(request);
  malaria::ReadOptions reading = request.reading;
  for (const std::string& condition : request.where) reading.where.push_back(sides_of(condition));
  const malaria::Series series = malaria::read_series(request.file, reading);
  std::cerr << request.file << ": " << series.understood << '\n';
  if (request.estimates.empty()) fail("nothing is to be estimated; give --estimate");
  const Plan plan = plan_of(model, request, series.start_date);

  malaria::FitProblem problem(plan, start_of(model, request), request.from);
  for (const std::string& what : split(request.estimates)) add_estimate(problem, model, what);
  // A settled start finds its own cycle, and needs a new seed only if its totals can change.
  const bool seed_will_do =
      request.endemic &&
      starts_that_read(malaria::detail::dynamic_recording(model),
                       malaria::detail::first_indices(std::ssize(model.parameter_names())))
          .empty();
  if (start_is_computed(model, request) && !seed_will_do)
    problem.start_from([&](const DynamicModel& now) { return start_for(now, request); });
  if (request.endemic)
    problem.start_settled(period_of(plan, request) > 0 ? period_of(plan, request) : 365);
  const std::vector<double> trials(request.population != 0 ? series.values.size() : 0,
                                   request.population);
  const malaria::Measurements data =
      request.observed.empty()
          ? malaria::Measurements(malaria::Incidence{
                .series = series, .flow = counted_flow(model, request.flow), .trials = trials})
          : malaria::Prevalence{.series = series, .trials = trials, .observed = request.observed};
  using malaria::Likelihood;
  const std::map<std::string, Likelihood> likelihoods{
      {"poisson", Likelihood::poisson},
      {"negative_binomial", Likelihood::negative_binomial},
      {"binomial", Likelihood::binomial},
      {"least_squares", Likelihood::least_squares}};
  const auto found =
      malaria::fit(problem, std::vector{data},
                   {.likelihood = likelihoods.at(request.likelihood),
                    .until = request.to ? malaria::detail::just_after(*request.to) + 1e-300
                                        : malaria::detail::infinity,
                    .period = request.period,
                    .progress = example::progress_bar("fit")});
  if (request.format == "text") {
    std::cout << found;
  } else {
    Table(to_csv(found), {0}).print(request.format);
    warn(found.warnings);
  }
  if (!request.plot.empty())
    draw({example::fit_plot(found.rows, model.name(),
                            series.start_date.empty() ? "time" : "days from " + series.start_date,
                            "value", 1)},
         request.plot);
  if (!found.converged) fail("the fit did not converge");
}

void diagram(const Request& request) {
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
    dot = malaria::detail::diagram_of_families(malaria::detail::dynamic_recording(model));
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
