// Fitting a model or scenario to data by maximum likelihood.
#pragma once

#include "malaria/analysis/periodic.hpp"
#include "malaria/inference/site.hpp"
#include "malaria/simulation/outcome.hpp"

namespace malaria {
namespace detail {

struct Fitted {
  FitSummary summary;
  List<FittedSite> sites;
};

template <class = OnUse>
Fitted run_fit(const FitTask& task, const FitOptions& options);

template <class M>
Fit<M> fit_of(const FitSummary& summary, const FitProblem<M>& problem, const FittedSite& site) {
  return {summary, fitted_scenario(data_of(problem).scenario, site.values), site.values.start,
          site.start_time, site.values.reporting.at("")};
}

}  // namespace detail

/// Estimates the problem's unknowns by maximum likelihood from several series together. It returns
/// the estimates with confidence intervals, R0, and the fitted scenario.
///
///     malaria::FitProblem problem(model, start);
///     problem.estimate("biting_rate").estimate_reporting();
///     const auto result = malaria::fit(problem, malaria::Incidence{weekly,
///     Flow::named("illness")}); std::cout << result;
///
/// Check `converged`, `unidentifiable` and `warnings` before using the estimates. The R0 reported
/// is the seasonal one if a season, an intervention or a move repeats for ever, and otherwise the
/// model's own, before any scenario's changes. Where the two could differ, a warning says which it
/// is.
///
/// Throws Error if nothing is estimated, if the data do not suit the likelihood or have too few
/// rows, or if the model cannot be run from any start.
template <Model M>
Fit<M> fit(const FitProblem<M>& problem, const std::vector<Measurements>& data,
           const FitOptions& options = {}) {
  const detail::Fitted fitted = detail::run_fit(
      detail::task_of<M>({{"", problem, data}}, {}, options.likelihood, options.until), options);
  return detail::fit_of(fitted.summary, problem, fitted.sites[0]);
}

/// The same for one series, Incidence or Prevalence.
template <Model M, class Data>
requires std::same_as<Data, Incidence> || std::same_as<Data, Prevalence> Fit<M> fit(
    const FitProblem<M>& problem, const Data& data, const FitOptions& options = {}) {
  return fit(problem, std::vector<Measurements>{data}, options);
}

/// Fits several sites at once. The estimates named in `shared` have one value at all sites that
/// estimate them, and each site has its own of the others.
template <Model M>
JointFit<M> fit(const std::vector<Site<M>>& sites, const std::vector<std::string>& shared,
                const FitOptions& options = {}) {
  const detail::Fitted fitted =
      detail::run_fit(detail::task_of(sites, shared, options.likelihood, options.until), options);
  JointFit<M> result{fitted.summary};
  for (detail::Index s = 0; s < fitted.sites.size(); ++s) {
    const Site<M>& site = detail::at(sites, s);
    FitSummary own = fitted.summary;
    const std::string suffix = detail::text('[', site.name, ']');
    std::erase_if(own.rows, [&](const FittedRow& row) {
      return !site.name.empty() && !row.series.ends_with(suffix);
    });
    for (const Estimate& r0 : std::exchange(own.site_r0, {})) {
      if (r0.name == "R0" + suffix) own.r0 = r0;
    }
    result.sites.emplace(site.name, detail::fit_of(own, site.problem, fitted.sites[s]));
  }
  return result;
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/inference/detail/fitting.hpp"
#endif
