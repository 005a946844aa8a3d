// Makes the two files of a saved fit: the model with its scenario and start, and the record with
// its draws.
#pragma once

#include "malaria/inference/detail/expected_values.hpp"
#include "malaria/inference/posterior.hpp"
#include "malaria/inference/score.hpp"
#include "malaria/io/detail/model_files/scenario_text.hpp"
#include "malaria/io/detail/saved_fits/record.hpp"
#include "malaria/io/fit_files.hpp"
#include "malaria/io/model_file.hpp"

namespace malaria::detail {

/// A prior that leaves the data to decide, and bounds an estimate that they do not determine.
inline ensemble::Distribution wide_prior(const Unknown& unknown, double estimate) {
  constexpr double width = 100;
  if (unknown.period > 0)
    return ensemble::uniform(estimate - unknown.period / 2, estimate + unknown.period / 2);
  if (unknown.has_floor() && unknown.has_ceiling())
    return ensemble::uniform(unknown.range.lower, unknown.range.upper);
  if (unknown.range.lower >= 0) {
    // An estimate that ran off along a ridge says little, so the first guess stays inside too.
    const double tempered = std::clamp(estimate, unknown.start / width, unknown.start * width);
    return ensemble::log_uniform(
        maximum(unknown.range.lower, minimum(tempered, unknown.start) / width),
        maximum(tempered, unknown.start) * width);
  }
  const double reach = 10 * maximum(std::abs(estimate), unknown.unit);
  return ensemble::uniform(estimate - reach, estimate + reach);
}

template <class Use>
class FitSaver {
 public:
  FitSaver(const FitTask& task, const Fit<DynamicModel>& fit, const SaveOptions& options)
      : task_(task),
        fit_(fit),
        options_(options),
        model_(task.model()),
        saved_{fit.scenario.model} {}

  SavedFit save(const std::filesystem::path& path, const Measurements& data) {
    if (!fit_.converged) model_.fail("the fit did not converge, so it was not saved");
    if (options_.draws < 0 || options_.draws > 10'000)
      model_.fail(the_option("draws"), " is ", options_.draws, ", but must be from 0 to 10000");
    if (std::ssize(fit_.rows) != task_.data.rows.size())
      model_.fail("the fit is not one to these data");
    describe_data(series_of(data));
    const std::string file = model_file();
    if (options_.draws > 0) add_draws();
    if (options_.draws == 0)
      saved_.doubt = text("the fit was saved with ", the_option("draws"), " 0");
    explain_few_draws(saved_);
    const std::string record = to_csv(record_of(saved_));
    if (record.size() > max_file_bytes)
      model_.fail("the record of the fit would be over ", max_file_bytes / 1'000'000,
                  " MB, and could not be read back; lower ", the_option("draws"));
    write_pair<Use>(path, file, fit_record_path(path), record);
    return saved_;
  }

 private:
  using Plan = Scenario<Later<Use, DynamicModel>>;

  void describe_data(const Series& series) {
    const Measure& measure = task_.data.series[0];
    const List<Datum>& rows = task_.data.rows;
    if (!measure.flow && measure.observed.empty())
      model_.fail(
          "a saved fit needs a name for what its data measure; give the Prevalence an observed "
          "quantity");
    saved_.calendar =
        options_.calendar.has_dates() ? options_.calendar : RunCalendar{series.start_date};
    saved_.quantity = series.name.empty() ? "value" : series.name;
    saved_.flow = measure.flow ? name_for_cases(*measure.flow, model_) : "";
    saved_.observed = measure.observed;
    saved_.likelihood = measure.likelihood;
    saved_.population = rows[0].trials;
    saved_.months = series.start_date.empty() ? 0 : series.months;
    saved_.interval = usual_period(rows);
    saved_.end_time = -infinity;
    for (Index i = 0; i < rows.size(); ++i) {
      if (rows[i].trials != saved_.population)
        model_.fail("a saved fit needs the same number of trials in each row");
      periods_.push_back(rows[i].span);
      saved_.data[rows[i].span.lower] = rows[i].value;
      if (i < task_.data.fitted) saved_.end_time = maximum(saved_.end_time, rows[i].span.upper);
    }
    double table_end = infinity;
    for (const Effect& effect : schedule_of(fit_.scenario).effects)
      table_end = minimum(table_end, effect.coverage().rows.upper);
    if (table_end < infinity) saved_.table_end = saved_.calendar.label(table_end);
  }

  /// The file starts at time 0 if that lies in the burn-in, so that its runs can. Whatever is saved
  /// is read back first, and must give the fit's own values.
  std::string model_file() {
    double first = infinity;
    for (const Interval& period : periods_) first = minimum(first, period.lower);
    std::string problem = "it does not give the fitted values";
    for (const double start_time : {std::clamp(0.0, fit_.start_time, first), fit_.start_time}) {
      saved_.start_time = start_time;
      saved_.draws = {
          draw_of(fit_.scenario, fit_.start, fit_.reporting, fit_.dispersion.value_or(0))};
      Plan plan = fit_.scenario;
      plan.model.set_start(saved_.draws[0].start);
      set_start_time<Use>(data_of(plan.model).recorded, start_time);
      std::string file = heading() + to_model_file(plan, start_time);
      try {
        saved_.model = DynamicModel(read_model_text<Use>(file, "the fitted model"));
        if (gives_fitted_values()) return file;
      } catch (const Error& error) {
        problem = error.what();
      }
    }
    fail("a model file cannot hold this fit, so nothing was saved: ", problem,
         "; one cause is a season or an intervention on a parameter that initial() reads");
  }

  std::string heading() const {
    return text("# A fitted model, with its seasons, tables and campaigns written out.\n",
                saved_.calendar.has_dates()
                    ? text("# Time is in days from ", saved_.calendar.start_date, ".\n")
                    : "",
                "# The reporting fraction is ", format_number(fit_.reporting, 6), ".\n");
  }

  bool gives_fitted_values() const {
    const Vector values =
        expected_values<Use>(Plan(saved_.model), saved_, saved_.draws[0], periods_, {});
    const double floor = 1e-6 * values.maxCoeff();
    return std::equal(values.begin(), values.end(), fit_.rows.begin(), fit_.rows.end(),
                      [&](double value, const FittedRow& row) {
                        return std::abs(value - row.expected) <= 1e-3 * std::abs(value) + floor;
                      });
  }

  /// `start` is the state at the fit's own start.
  FitDraw draw_of(const Plan& plan, Vector start, double reporting, double dispersion) const {
    if (saved_.start_time > fit_.start_time)
      start = malaria::simulate(plan, start, {fit_.start_time, saved_.start_time}).final_state();
    FitDraw draw{{}, {}, reporting, dispersion};
    for (Index i = 0; i < start.size(); ++i) draw.start[std::string(model_.name_of(i))] = start[i];
    for (const Index p : task_.sites[0].estimated_parameters())
      draw.parameters[model_.parameters[p].name] = parameter_at(plan.model, p);
    const ScenarioText scenario(dynamic_recording(plan.model).as_written(), schedule_of(plan),
                                saved_.start_time);
    draw.parameters.insert(scenario.parameters.begin(), scenario.parameters.end());
    return draw;
  }

  /// The draws are from the posterior and not from the curvature at the peak, since a ridge has no
  /// curvature, and an intervention's effect may differ along it.
  void add_draws() {
    FitTask task = task_;
    for (Unknown& unknown : task.unknowns) {
      if (!unknown.prior) unknown.prior = wide_prior(unknown, fit_[unknown.name].value);
    }
    // The best fit's own cycle is the nearest seed for those of the draws.
    if (task.sites[0].terms.settled_period > 0 && !task.sites[0].start_reads_parameters())
      task.sites[0].guess.start = fit_.start;
    try {
      // Short chains are enough for most fits, and must pass the same checks as long ones.
      for (const auto& [warmup, steps] : {std::pair{400, 300}, {1500, 1000}, {6000, 4000}}) {
        const PosteriorOptions sampling{
            .warmup = warmup, .steps = steps, .seed = options_.seed, .progress = options_.progress};
        const PosteriorSummary posterior = run_sampler<Use>(task, sampling, false).summary;
        if (posterior.converged) return take_draws(posterior.draws);
      }
      saved_.doubt =
          "the chains that explore the estimates' uncertainty did not converge; estimate fewer "
          "quantities";
    } catch (const Cancelled&) {
      throw;
    } catch (const Error& error) {
      saved_.draws.resize(1);
      saved_.doubt = error.what();
    }
  }

  void take_draws(const Matrix& all) {
    const SiteTask& site = task_.sites[0];
    for (std::int64_t k = 0; k < options_.draws; ++k) {
      const Vector row = all.row(k * all.rows() / options_.draws);
      const Candidate values = site.at([&](Index u) { return row[site.places[u]]; });
      const double dispersion = fit_.dispersion ? row[row.size() - 1] : 0.0;
      saved_.draws.push_back(draw_of(fitted_scenario(fit_.scenario, values),
                                     start_at<Use>(site, row, fit_.start_time),
                                     values.reporting.at(""), dispersion));
    }
  }

  const FitTask& task_;
  const Fit<DynamicModel>& fit_;
  const SaveOptions& options_;
  const Description& model_;
  SavedFit saved_;
  std::vector<Interval> periods_;  // the span of each row of the data
};

template <class Use>
SavedFit save_fit_files(const std::filesystem::path& path, const FitTask& task,
                        const Measurements& data, const Fit<DynamicModel>& fit,
                        const SaveOptions& options) {
  const UntrappedArithmetic untrapped;
  return FitSaver<Use>(task, fit, options).save(path, data);
}

}  // namespace malaria::detail
