// The action that fits a model to a file of data, and scores it on the rows that are held out.
#include "command/figures.hpp"
#include "command/save_fit.hpp"

namespace command {
namespace {

using malaria::FittedRow;

/// The value of --flow, or else the compartment that the hosts' first infection enters.
std::string counted_flow(const DynamicModel& model, const Request& request) {
  if (!request.flow.empty() || !request.observed.empty()) return request.flow;
  const std::optional<std::string> name = first_infected_hosts(model);
  if (!name) fail("the model has no infections; give --flow or --observed");
  remark(text("The cases are taken to be new infections of ", *name, "; see --flow."));
  return *name;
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

malaria::FitProblem<DynamicModel> problem_of(const Plan& plan, const Request& request,
                                             const Clock& clock) {
  malaria::FitProblem problem(plan, start_of(plan, request),
                              time_if_given(request.from, "--from", clock));
  problem.start_as(start_options(request));
  for (const std::string& what : split(request.estimates)) add_estimate(problem, plan.model, what);
  return problem;
}

/// --population multiplies a flow, which is right only if the flow is a proportion.
void warn_of_counts(const DynamicModel& model, const Eigen::VectorXd& start,
                    const malaria::Flow& flow) {
  for (const int i : compartments_of(model, flow)) {
    if (start[i] <= 1.001) continue;
    return warn({text("--population multiplies the cases, as a model in proportions needs. But ",
                      model.compartment_names().begin()[i], " starts at ", start[i],
                      ", so this model seems to count its people already.")});
  }
}

FitRecord record_of(const malaria::Series& series, const malaria::detail::DataRows& data,
                    const Request& request) {
  FitRecord record;
  record.quantity = series.name.empty() ? "value" : series.name;
  record.observed = request.observed;
  record.likelihood = request.likelihood;
  record.population = request.population;
  record.months = series.start_date.empty() ? 0 : series.months;
  record.end_time = -malaria::detail::infinity;
  std::vector<double> gaps;
  for (malaria::detail::Index i = 0; i < data.rows.size(); ++i) {
    const malaria::Interval span = data.rows[i].span;
    record.data[span.lower] = data.rows[i].value;
    if (i < data.fitted) record.end_time = std::max(record.end_time, span.upper);
    const double gap = span.upper > span.lower
                           ? span.upper - span.lower
                           : (i > 0 ? span.upper - data.rows[i - 1].span.upper : 0.0);
    if (gap > 0) gaps.push_back(gap);
  }
  std::sort(gaps.begin(), gaps.end());
  record.interval = gaps.empty() ? 1.0 : gaps[gaps.size() / 2];
  return record;
}

void draw_fit(const std::vector<FittedRow>& rows, const FitRecord& record, const std::string& title,
              const std::string& file) {
  const TimeAxis axis{record.clock, {rows.front().time, rows.back().time}};
  std::array<std::vector<double>, 6> column;
  for (const FittedRow& row : rows) {
    const double none = std::nan("");
    const std::array values{axis.place(row.time),
                            row.expected,
                            row.band.lower,
                            row.band.upper,
                            row.held_out ? none : row.observed,
                            row.held_out ? row.observed : none};
    for (std::size_t k = 0; k < values.size(); ++k) column.at(k).push_back(values.at(k));
  }
  example::Plot plot = axis.plot(title, record.axis_label());
  plot.layer("95% band", "filledcurves lc rgb '#d1e5f0'", column[0], column[2], column[3])
      .line("model", column[0], column[1])
      .layer("data", "points pt 7 ps 0.5 lc black", column[0], column[4]);
  const auto cut =
      std::find_if(rows.begin(), rows.end(), [](const FittedRow& row) { return row.held_out; });
  if (cut != rows.end()) {
    plot.layer("held out", "points pt 6 ps 0.8 " + example::Plot::colour(1), column[0], column[5]);
    axis.mark(plot, (cut->time + std::prev(cut)->time) / 2, "end of the fitted rows");
  }
  draw({plot}, file);
}

void print_fit(const malaria::FitSummary& found, const malaria::ForecastScore& score,
               const Clock& clock, const Request& request) {
  if (request.format == "text" && request.report == "estimates") {
    std::cout << found;
    if (score.rows > 0) std::cout << '\n' << score << '\n';
    return;
  }
  if (request.report == "estimates") print(to_table(found), request);
  if (request.report == "score") print(to_table(score), request);
  if (request.report == "rows") {
    malaria::ResultTable table = to_table(found.rows);
    if (clock.has_dates()) table.add_column("date", dates_of(table.numbers("time"), clock));
    print(table, request);
  }
  warn(found.warnings);
  if (score.rows > 0 && request.report != "score") std::cerr << score << '\n';
}

}  // namespace

void fit(const Request& request) {
  if (request.estimates.empty()) fail("nothing is to be estimated; give --estimate");
  if (request.save.empty())
    refuse(request, {"--draws", "--seed"}, "draws are made only for --save");
  const DynamicModel model = model_of(request);
  const std::optional<Input> file = Inputs(request).own;
  if (!file) fail("a fit needs a file of data");
  std::error_code absent;
  for (const std::string& input : {request.model, request.file}) {
    if (std::filesystem::equivalent(input, request.save, absent))
      fail("--save would overwrite ", input);
  }
  malaria::Series series =
      file->series(request.has("--start-date") || FitRecord::is_beside(request.model)
                       ? clock_of(request).start_date
                       : "");
  if (series.values.empty()) fail(request.file, ": no row has a value to fit");
  const Clock clock = clock_of(request, series.start_date);
  const malaria::FitProblem problem = problem_of(plan_of(model, request, clock), request, clock);

  const std::string flow = counted_flow(model, request);
  // A period that ends on a date takes in the whole of that day.
  const double last_day = series.ends_period && !flow.empty() && !series.start_date.empty() ? 1 : 0;
  for (std::vector<double>* times : {&series.times, &series.missing_times}) {
    for (double& time : *times) time += last_day;
  }
  const std::vector<double> trials(request.population != 0 ? series.values.size() : 0,
                                   request.population);
  if (!flow.empty() && !trials.empty())
    warn_of_counts(model, data_of(problem).start, malaria::Flow::cases(flow));
  const malaria::Measurements data =
      flow.empty() ? malaria::Measurements(malaria::Prevalence{
                         .series = series, .trials = trials, .observed = request.observed})
                   : malaria::Incidence{
                         .series = series,
                         .flow = malaria::Flow::cases(flow),
                         .dated = series.ends_period ? malaria::Dated::end : malaria::Dated::start,
                         .trials = trials};
  using malaria::Likelihood;
  const std::map<std::string, Likelihood> likelihoods{
      {"poisson", Likelihood::poisson},
      {"negative_binomial", Likelihood::negative_binomial},
      {"binomial", Likelihood::binomial},
      {"least_squares", Likelihood::least_squares}};
  malaria::FitOptions options{
      .likelihood = likelihoods.at(request.likelihood),
      .until = request.to.empty()
                   ? time_if_given(request.hold_out, "--hold-out", clock)
                         .value_or(malaria::detail::infinity)
                   : malaria::detail::just_after(time_in(request.to, "--to", clock)) + 1e-300,
      .period = request.period,
      .progress = example::progress_bar("fit")};
  options.until += last_day;
  if (request.has("--max-steps")) options.solver.max_steps = request.max_steps;
  const malaria::detail::FitTask task = malaria::detail::task_of<DynamicModel>(
      {{"", problem, {data}}}, {}, options.likelihood, options.until);
  if (task.data.fitted == 0)
    fail("every row is held out; the first is at ", clock.label(series.times[0] - last_day));
  if (task.data.fitted == task.data.rows.size()) {
    refuse(request, {"--hold-out"},
           "the last row is at " + clock.label(series.times.back() - last_day));
    if (request.report == "score") fail("no row is held out, so there is no score; see --hold-out");
    if (request.has("--to")) warn({"No row is after --to, so none is held out."});
  }
  warn(run_warnings(
      data_of(problem).scenario,
      {time_if_given(request.from, "--from", clock).value_or(task.data.rows[0].span.lower),
       task.data.rows.back().span.upper},
      clock));

  malaria::Fit<DynamicModel> found = malaria::fit(problem, std::vector{data}, options);
  for (FittedRow& row : found.rows) row.time -= last_day;
  FitRecord record = record_of(series, task.data, request);
  record.clock = clock;
  record.flow = flow;
  print_fit(found, score_forecast(found, data), clock, request);
  if (!request.plot.empty()) draw_fit(found.rows, record, model.name(), request.plot);
  if (!found.converged)
    fail("the fit did not converge", request.save.empty() ? "" : ", so it was not saved");
  std::cout.flush();
  if (!request.save.empty())
    FitSaver(problem, data, task, found, record).save(request, options.until);
}

}  // namespace command
