// Runs a whole fit, and computes the R0 that it reports.
#pragma once

#include "malaria/analysis/detail/derivatives.hpp"
#include "malaria/analysis/detail/long_run.hpp"
#include "malaria/analysis/periodic.hpp"
#include "malaria/inference/detail/estimation.hpp"
#include "malaria/inference/detail/misfit.hpp"
#include "malaria/inference/detail/prediction.hpp"
#include "malaria/inference/fit.hpp"
#include "malaria/simulation/scenario_warnings.hpp"

namespace malaria::detail {

template <class Use>
double fitted_log_r0(const FitTask& task, Index site, double period, const Vector& coordinates,
                     Vector* gradient) {
  const SiteTask& at_site = task.sites[site];
  const Description& model = at_site.model();
  if (model.infected.empty()) model.fail("no compartment is infected");
  const Candidate fitted = task.candidate(site, coordinates);
  if (period == 0) period = common_period(model, fitted.schedule);
  if (period > 0) {
    // A small infection neither grows nor decays when new infections are divided by R0. So by the
    // implicit function theorem, the gradient of R0 follows from finite differences of that growth.
    constexpr double nudge = 1e-3;
    const double r0 = seasonal_number<Use>(fitted.scheduled(), period);
    if (r0 == 0) model.fail("R0 is 0");
    if (gradient == nullptr) return std::log(r0);
    const auto growth = [&](const Vector& point) {
      return seasonal_growth<Use>(task.candidate(site, point).scheduled(), period, {1 / r0})[0];
    };
    const List<double> around = seasonal_growth<Use>(fitted.scheduled(), period,
                                                     {std::exp(nudge) / r0, std::exp(-nudge) / r0});
    const double by_scale = around[0] - around[1];
    for (const Index c : at_site.places) {
      if (task.unknowns[c].kind == Unknown::Kind::initial ||
          task.unknowns[c].kind == Unknown::Kind::reporting)
        continue;
      const Vector step = nudge * Vector::Unit(coordinates.size(), c);
      (*gradient)[c] = (growth(coordinates + step) - growth(coordinates - step)) / by_scale;
    }
    return std::log(r0);
  }
  const System system = fitted.base.own_system();
  if (!system.is_autonomous()) model.fail("its flows depend on time; set ", the_option("period"));
  const Invasion invasion(system);
  for (Index k = 0; gradient != nullptr && k < at_site.places.size(); ++k) {
    const Unknown& unknown = at_site.terms.unknowns[k];
    const Index c = at_site.places[k];
    if (unknown.kind == Unknown::Kind::parameter)
      (*gradient)[c] = log_r0_derivatives(system, invasion, {unknown.target})[0] *
                       task.unknowns[c].derivative(coordinates[c]);
  }
  return std::log(invasion.r0);
}

inline bool keeps_importing(const Schedule& schedule) {
  const auto is_import = [](const Impulse& impulse) {
    return impulse.from == outside && impulse.rounds.repeats() && impulse.amount > 0;
  };
  const auto is_flowing = [](const Setting& rate) { return rate.value > 0; };
  return std::any_of(schedule.impulses.begin(), schedule.impulses.end(), is_import) ||
         std::any_of(schedule.import_rates.begin(), schedule.import_rates.end(), is_flowing);
}

/// Warns of a declared start that depends on an estimate, but was replaced by a fixed number.
inline void warn_of_fixed_start(const SiteTask& site, std::vector<std::string>& warnings) {
  if (!site.model().declares_start || site.terms.start_for || site.terms.settled_period > 0) return;
  Indices fixed =
      starts_that_read(site.guess.base.own_system().recorded(), site.estimated_parameters());
  std::erase_if(fixed, [&](Index i) {
    const auto is_estimated = [i](const Unknown& unknown) {
      return unknown.kind == Unknown::Kind::initial && unknown.target == i;
    };
    return std::binary_search(site.following.begin(), site.following.end(), i) ||
           std::any_of(site.terms.unknowns.begin(), site.terms.unknowns.end(), is_estimated);
  });
  if (fixed.empty()) return;
  warnings.push_back(text("The model declares the start of ", site.model().names_of(fixed),
                          " in terms of an estimated parameter, but the start given has another "
                          "value there, which stays fixed."));
}

/// Says which R0 a site has. Without one, it gives the number at the start, if that exists.
inline std::vector<std::string> remarks_on_r0(const SiteTask& site, const Candidate& fitted,
                                              double period, const FitSummary& summary) try {
  const System system = fitted.base.own_system();
  const auto is_own = [&](const Estimate& r0) { return r0.name == text("R0[", site.name, ']'); };
  if (!summary.r0 && std::none_of(summary.site_r0.begin(), summary.site_r0.end(), is_own)) {
    return {text("The reproduction number at the start",
                 site.name.empty() ? "" : " in " + site.name, " is ",
                 format_number(number_at_start(system), 4), '.')};
  }
  const bool is_long_run = period > 0 || common_period(site.model(), fitted.schedule) > 0;
  return is_long_run ? long_run_remarks(system, fitted.schedule)
                     : plain_r0_remarks(site.model(), fitted.schedule);
} catch (const Error&) {
  return {};  // Another warning says why there is no R0.
}

/// Adds the doubts that do not come from the likelihood's shape. `means` are the fitted values.
inline void warn_of_setting(const FitTask& task, const Vector& means, const Optimum& best,
                            Fitted& result) {
  std::vector<std::string>& warnings = result.summary.warnings;
  for (Index s = 0; s < task.data.series.size(); ++s) {
    const std::string misfit = misfit_of(task.data, s, means, best.spreads[s],
                                         result.sites[task.data.series[s].site].values);
    if (!misfit.empty()) warnings.push_back(misfit);
  }
  warnings.insert(warnings.end(), task.data.warnings.begin(), task.data.warnings.end());
  warnings.insert(warnings.end(), task.model().remarks.begin(), task.model().remarks.end());
  for (const SiteTask& site : task.sites) warn_of_fixed_start(site, warnings);
  const auto imports = [](const SiteTask& site) { return keeps_importing(site.guess.schedule); };
  if ((result.summary.r0 || !result.summary.site_r0.empty()) &&
      std::any_of(task.sites.begin(), task.sites.end(), imports)) {
    warnings.emplace_back(
        "R0 leaves out the scenario's imports, which keep infection going even where it is below "
        "1.");
  }
  if (std::any_of(task.unknowns.begin(), task.unknowns.end(),
                  [](const Unknown& unknown) { return unknown.prior.has_value(); })) {
    warnings.emplace_back("A fit does not use priors; sample_posterior does.");
  }
}

template <class Use>
Fitted maximise_likelihood(const FitTask& task, const FitOptions& options) {
  require_fit(task, options);
  const Predictor<Use> predictor(task, task.data.fitted, options.solver);
  constexpr double steering_rtol = 2e-4;
  SimulationOptions rough = options.solver;
  rough.rtol = maximum(rough.rtol, steering_rtol);
  const Predictor<Use> steering(task, task.data.fitted, rough);
  const Predictor<Use> whole(task, task.data.rows.size(), options.solver);
  const auto log_r0 = [&](Index site, const Vector& coordinates, Vector* gradient) {
    return fitted_log_r0<Use>(task, site, options.period, coordinates, gradient);
  };
  const Predict predict = std::cref(predictor);
  const Predict steer = std::cref(steering);
  const Objective<> objective(predict, steer, task.data);
  const Index profiles = options.profile ? 2 * task.unknowns.size() : 0;
  Progress progress(static_cast<double>(options.starts + 1 + profiles));
  const IntervalReach reach = interval_reach<Use>(task, options.level);
  const Peaks peaks = PeakSearch<Use>(task.unknowns, options)
                          .find(objective, Objective<>(predict, predict, task.data),
                                reach.threshold_depth, progress);
  Fitted result{Estimation<Use>(task, objective, peaks, reach, options)
                    .summarise(std::cref(whole), log_r0, progress),
                {}};
  progress.finish();
  for (const SitePredictor<Use>& site : whole.sites)
    result.sites.push_back({site.prepare(peaks.best.coordinates), site.times()[0]});
  warn_of_setting(task, predictor(peaks.best.coordinates, nullptr), peaks.best, result);
  std::vector<std::string>& warnings = result.summary.warnings;
  for (Index s = 0; s < task.sites.size(); ++s) {
    for (const std::string& remark :
         remarks_on_r0(task.sites[s], result.sites[s].values, options.period, result.summary))
      warnings.push_back(remark);
  }
  warnings = without_repeats(std::move(warnings));
  return result;
}

template <class Use>
Fitted run_fit(const FitTask& task, const FitOptions& options) {
  const UntrappedArithmetic untrapped;
  return supervised(options.progress, [&] { return maximise_likelihood<Use>(task, options); });
}

}  // namespace malaria::detail
