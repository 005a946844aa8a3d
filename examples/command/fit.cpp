// The action that fits a model to a file of data, and scores it on the rows that are held out.
#include "command/subject.hpp"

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
  if (what == "reporting" && !has(model.parameter_names(), what)) {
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

void draw_fit(const std::vector<FittedRow>& rows, const TimeAxis& axis, Plot plot,
              const std::string& file) {
  const malaria::ResultTable table = to_table(rows);
  const std::vector<double> places = axis.places(table.numbers("time"));
  std::vector<double> fitted = table.numbers("observed");
  std::vector<double> held_out = fitted;
  for (std::size_t k = 0; k < rows.size(); ++k)
    (rows[k].held_out ? fitted : held_out)[k] = std::nan("");
  plot.layer("95% band", "filledcurves lc rgb '#d1e5f0'", places, table.numbers("lower"),
             table.numbers("upper"))
      .line("model", places, table.numbers("expected"))
      .layer("data", "points pt 7 ps 0.5 lc black", places, fitted);
  const auto cut =
      std::find_if(rows.begin(), rows.end(), [](const FittedRow& row) { return row.held_out; });
  if (cut != rows.end()) {
    plot.layer("held out", "points pt 6 ps 0.8 " + Plot::colour(1), places, held_out);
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

/// A period that ends on a date takes in the whole of that day, so its time is `shift` later.
malaria::Measurements measurements_of(malaria::Series series, const std::string& flow, double shift,
                                      const Request& request) {
  for (std::vector<double>* times : {&series.times, &series.missing_times}) {
    for (double& time : *times) time += shift;
  }
  const std::vector<double> trials(request.population != 0 ? series.values.size() : 0,
                                   request.population);
  if (flow.empty())
    return malaria::Prevalence{.series = series, .trials = trials, .observed = request.observed};
  return malaria::Incidence{
      .series = series,
      .flow = malaria::Flow::cases(flow),
      .dated = series.ends_period ? malaria::Dated::end : malaria::Dated::start,
      .trials = trials};
}

/// The time from which rows are held out. Refuses a choice that holds out all, or none in vain.
double hold_out_time(const malaria::Series& series, const Request& request, const Clock& clock) {
  double until = time_if_given(request.hold_out, "--hold-out", clock).value_or(never);
  if (const std::optional<double> last = time_if_given(request.to, "--to", clock))
    until = *last + 1e-12 * std::abs(*last) + 1e-300;  // so that a row at that time is fitted
  if (until <= series.times[0])
    fail("every row is held out; the first is at ", clock.label(series.times[0]));
  if (until <= series.times.back()) return until;
  refuse(request, {"--hold-out"}, "the last row is at " + clock.label(series.times.back()));
  if (request.report == "score") fail("no row is held out, so there is no score; see --hold-out");
  if (request.has("--to")) warn({"No row is after --to, so none is held out."});
  return until;
}

malaria::Series series_to_fit(const Request& request) {
  const Inputs inputs(request);
  if (!inputs.own) fail("a fit needs a file of data");
  Words read{request.model, request.file, inputs.parameters.value_or(Input{}).path};
  for (const Input& driver : inputs.drivers) read.push_back(driver.path);
  std::error_code absent;
  for (const std::string& input : request.save.empty() ? Words{} : read) {
    if (std::filesystem::equivalent(input, request.save, absent) ||
        equivalent(malaria::fit_record_path(request.save), input, absent))
      fail("--save would overwrite ", input);
  }
  const bool has_calendar = request.has("--start-date") || is_saved_fit(request);
  malaria::Series series = inputs.own->series(has_calendar ? clock_of(request).start_date : "");
  if (series.values.empty()) fail(request.file, ": no row has a value to fit");
  return series;
}

malaria::FitOptions fit_options(const Request& request, double until) {
  using malaria::Likelihood;
  const std::map<std::string, Likelihood> likelihoods{
      {"poisson", Likelihood::poisson},
      {"negative_binomial", Likelihood::negative_binomial},
      {"binomial", Likelihood::binomial},
      {"least_squares", Likelihood::least_squares}};
  malaria::FitOptions options{.likelihood = likelihoods.at(request.likelihood),
                              .until = until,
                              .period = request.period,
                              .progress = progress_bar("fit")};
  if (request.has("--max-steps")) options.solver.max_steps = request.max_steps;
  return options;
}

}  // namespace

void fit(const Request& request) {
  if (request.estimates.empty()) fail("nothing is to be estimated; give --estimate");
  if (request.save.empty())
    refuse(request, {"--draws", "--seed"}, "draws are made only for --save");
  const DynamicModel model = model_of(request);
  const malaria::Series series = series_to_fit(request);
  const Clock clock = clock_of(request, series.start_date);
  const Plan plan = plan_of(model, request, clock);
  const std::optional<double> from = time_if_given(request.from, "--from", clock);
  const Eigen::VectorXd start = start_of(plan, request, from.value_or(series.times[0]));
  malaria::FitProblem problem(plan, start, from);
  problem.start_as(start_options(request));
  for (const std::string& what : split(request.estimates)) add_estimate(problem, model, what);

  const std::string flow = counted_flow(model, request);
  if (!flow.empty() && request.population != 0)
    warn_of_counts(model, start, malaria::Flow::cases(flow));
  const double shift = series.ends_period && !flow.empty() && !series.start_date.empty() ? 1 : 0;
  const malaria::Measurements data = measurements_of(series, flow, shift, request);
  const malaria::FitOptions options =
      fit_options(request, hold_out_time(series, request, clock) + shift);
  warn(run_warnings(plan, time_span(problem, data), clock));
  const malaria::Fit<DynamicModel> found = malaria::fit(problem, std::vector{data}, options);

  malaria::FitSummary shown = found;
  for (FittedRow& row : shown.rows) row.time -= shift;
  print_fit(shown, score_forecast(found, data), clock, request);
  const TimeAxis axis{clock, {shown.rows.front().time, shown.rows.back().time}};
  const std::string quantity = series.name.empty() ? "value" : series.name;
  if (!request.plot.empty())
    draw_fit(shown.rows, axis,
             axis.plot(model.name(),
                       flow.empty() ? quantity
                                    : axis.per_period(quantity, series.interval, series.months)),
             request.plot);
  if (!found.converged)
    fail("the fit did not converge", request.save.empty() ? "" : ", so it was not saved");
  if (request.save.empty()) return;
  std::cout.flush();
  const malaria::SavedFit saved =
      save_fit(request.save, problem, data, found,
               {request.draws, request.seed, clock, progress_bar("uncertainty")});
  if (request.draws > 0 && !saved.has_intervals())
    warn({"Projections will have no intervals: " + saved.doubt + '.'});
  remark(
      text("Saved ", request.save, " and ", malaria::fit_record_path(request.save).string(), '.'));
}

}  // namespace command
