// Saves a fit as a model file, and beside it the record from which `malaria project` works.
#pragma once

#include "command/prediction.hpp"
#include "malaria/io/detail/model_files/scenario_text.hpp"
#include "support/progress.hpp"

namespace command {

class FitSaver {
 public:
  /// `record` says what the data measure, and gains the rest here. `task` is the fit's own.
  FitSaver(const malaria::FitProblem<DynamicModel>& problem, const malaria::Measurements& data,
           const malaria::detail::FitTask& task, const malaria::Fit<DynamicModel>& fit,
           FitRecord record)
      : problem_(problem), data_(data), task_(task), fit_(fit), record_(std::move(record)) {
    for (const malaria::detail::Datum& row : task.data.rows) periods_.push_back(row.span);
    double end = malaria::detail::infinity;
    for (const malaria::detail::Effect& effect :
         malaria::detail::schedule_of(fit.scenario).effects) {
      end = std::min(end, effect.coverage().rows.upper);
    }
    if (end < malaria::detail::infinity) record_.table_end = record_.clock.label(end);
  }

  void save(const Request& request, double until) {
    const std::string file = model_file();
    if (request.draws > 0) add_draws(request, until);
    if (request.draws == 0) record_.doubt = "the fit was saved with --draws 0";
    if (!record_.doubt.empty() && request.draws > 0)
      warn({"Projections will have no intervals: " + record_.doubt + '.'});
    malaria::write_file(FitRecord::path_beside(request.save), record_.csv());
    malaria::write_file(request.save, file);
    remark(
        text("Saved ", request.save, " and ", FitRecord::path_beside(request.save).string(), '.'));
  }

 private:
  using Unknown = malaria::detail::Unknown;

  /// The file starts at time 0 if that lies in the burn-in, so that `malaria simulate` needs no
  /// --from. Whatever is saved is read back first, and must give the fit's own values.
  std::string model_file() {
    double first = malaria::detail::infinity;
    for (const malaria::Interval& period : periods_) first = std::min(first, period.lower);
    std::string problem = "it does not give the fitted values";
    for (const double from : {std::clamp(0.0, fit_.start_time, first), fit_.start_time}) {
      record_.start_time = from;
      record_.draws = {
          draw_of(fit_.scenario, fit_.start, fit_.reporting, fit_.dispersion.value_or(0))};
      const DynamicModel model =
          DynamicModel(fit_.scenario.model).set_start(record_.draws[0].start);
      std::string file = heading() + malaria::detail::model_text(
                                         malaria::detail::system_of(model),
                                         malaria::detail::schedule_of(fit_.scenario), from);
      try {
        if (gives_fitted_values(malaria::parse_model(file, "the fitted model"))) return file;
      } catch (const malaria::Error& error) {
        problem = error.what();
      }
    }
    fail("a model file cannot hold this fit, so nothing was saved: ", problem,
         "; one cause is a season or an intervention on a parameter that initial() reads");
  }

  std::string heading() const {
    return text("# A fitted model, with its seasons, tables and campaigns written out.\n",
                record_.clock.has_dates()
                    ? text("# Time is in days from ", record_.clock.start_date, ".\n")
                    : "",
                "# The start is the state at time ", record_.start_time,
                ", and the reporting fraction is ", format_number(fit_.reporting, 6), ".\n");
  }

  bool gives_fitted_values(const DynamicModel& model) const {
    const std::vector<double> values =
        expected_values(Plan(model), record_, record_.draws[0], periods_, {});
    const double largest = *std::max_element(values.begin(), values.end());
    return std::equal(values.begin(), values.end(), fit_.rows.begin(), fit_.rows.end(),
                      [&](double value, const malaria::FittedRow& row) {
                        return std::abs(value - row.expected) <=
                               1e-3 * std::abs(value) + 1e-6 * largest;
                      });
  }

  FitRecord::Draw draw_of(const Plan& plan, Eigen::VectorXd start, double reporting,
                          double dispersion) const {
    if (record_.start_time > fit_.start_time)
      start = malaria::simulate(plan, start, {fit_.start_time, record_.start_time}).final_state();
    FitRecord::Draw draw{{}, {}, reporting, dispersion};
    const malaria::detail::Description& model = malaria::detail::describe(plan.model);
    for (int i = 0; i < start.size(); ++i) draw.start[std::string(model.name_of(i))] = start[i];
    for (const auto p : task_.sites[0].estimated_parameters())
      draw.parameters[model.parameters[p].name] = plan.model.get(model.parameters[p].name);
    const malaria::detail::ScenarioText own(
        malaria::detail::dynamic_recording(plan.model).as_written(),
        malaria::detail::schedule_of(plan), record_.start_time);
    draw.parameters.insert(own.parameters.begin(), own.parameters.end());
    return draw;
  }

  /// A prior that leaves the data to decide, and bounds an estimate that they do not determine.
  static malaria::ensemble::Distribution wide_prior(const Unknown& unknown, double value) {
    constexpr double width = 100;
    using malaria::ensemble::uniform;
    if (unknown.period > 0) return uniform(value - unknown.period / 2, value + unknown.period / 2);
    if (unknown.has_floor() && unknown.has_ceiling())
      return uniform(unknown.range.lower, unknown.range.upper);
    if (unknown.range.lower >= 0) {
      // An estimate that ran off along a ridge says little, so the first guess stays inside too.
      const double near = std::clamp(value, unknown.start / width, unknown.start * width);
      return malaria::ensemble::log_uniform(
          std::max(unknown.range.lower, std::min(near, unknown.start) / width),
          std::max(near, unknown.start) * width);
    }
    const double reach = 10 * std::max(std::abs(value), unknown.unit);
    return uniform(value - reach, value + reach);
  }

  /// The draws are from the posterior and not from the curvature at the peak, since a ridge has no
  /// curvature, and an intervention's effect may differ along it.
  void add_draws(const Request& request, double until) {
    malaria::FitProblem<DynamicModel> problem = problem_;
    for (const Unknown& unknown : task_.unknowns)
      problem.prior(unknown.name, wide_prior(unknown, fit_[unknown.name].value));
    try {
      for (const int effort : {1, 4}) {
        const malaria::PosteriorSummary posterior =
            malaria::sample_posterior(problem, std::vector{data_},
                                      {.likelihood = fit_.likelihood,
                                       .warmup = 1500 * effort,
                                       .steps = 1000 * effort,
                                       .seed = request.seed,
                                       .until = until,
                                       .progress = example::progress_bar("uncertainty")});
        if (posterior.converged) return take_draws(posterior.draws, request.draws);
      }
      record_.doubt =
          "the chains that explore the estimates' uncertainty did not converge; estimate fewer "
          "quantities";
    } catch (const malaria::Error& error) {
      record_.draws.resize(1);
      record_.doubt = error.what();
    }
  }

  void take_draws(const Eigen::MatrixXd& all, std::int64_t count) {
    const malaria::detail::SiteTask& site = task_.sites[0];
    for (std::int64_t k = 0; k < count; ++k) {
      const Eigen::VectorXd row = all.row(k * all.rows() / count);
      const malaria::detail::Candidate values =
          site.at([&](malaria::detail::Index u) { return row[site.places[u]]; });
      record_.draws.push_back(draw_of(malaria::detail::fitted_scenario(fit_.scenario, values),
                                      malaria::detail::start_at(site, row, fit_.start_time),
                                      values.reporting.at(""),
                                      fit_.dispersion ? row[row.size() - 1] : 0.0));
    }
  }

  const malaria::FitProblem<DynamicModel>& problem_;
  const malaria::Measurements& data_;
  const malaria::detail::FitTask& task_;
  const malaria::Fit<DynamicModel>& fit_;
  FitRecord record_;
  /// The span of each of the fit's rows.
  std::vector<malaria::Interval> periods_;
};

}  // namespace command
