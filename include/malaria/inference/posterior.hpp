// Bayesian inference: the posterior distribution of a problem's unknowns, given data and priors.
#pragma once

#include <memory>

#include "malaria/ensemble/study.hpp"
#include "malaria/inference/site.hpp"

namespace malaria {

/// How `sample_posterior` works. The fields that FitOptions has too mean the same.
struct PosteriorOptions {
  /// The distribution of the data about the model, for each series that names none.
  Likelihood likelihood = Likelihood::poisson;
  /// The number of Markov chains, rounded up to a multiple of 16. With 0 there are four for each
  /// estimate; with several sites, for each of those that one site reads.
  int chains = 0;
  /// The number of steps of each chain that are discarded.
  int warmup = 1500;
  /// The number of steps of each chain that are kept.
  int steps = 1000;
  /// The same seed gives the same draws.
  std::uint64_t seed = 1;
  /// The number of threads, or 0 for all cores.
  int threads = 0;
  /// The probability in each credible and predictive interval.
  double level = 0.95;
  /// Rows at or after this time are predicted but not fitted.
  double until = std::numeric_limits<double>::infinity();
  /// How each run is integrated.
  SimulationOptions solver{.rtol = 1e-6, .atol = 1e-6, .max_steps = 200'000};
  /// Called now and then with the fraction of the work done. Return false to cancel.
  std::function<bool(double)> progress{};
};

/// The posterior of one quantity.
struct Marginal {
  /// The estimate's name, as in a fit.
  std::string name;
  /// The mean of the draws.
  double mean = 0;
  /// The median of the draws.
  double median = 0;
  /// The equal-tailed credible interval.
  Interval interval{};
  /// The rank-normalised and folded split R-hat: near 1 if the chains agree in place and spread.
  double r_hat = 0;
  /// The effective sample size: how many independent draws its draws are worth.
  double effective_size = 0;
};

/// The part of a posterior that does not depend on the model's type.
struct PosteriorSummary {
  /// The probability in each interval.
  double level = 0.95;
  /// Whether every R-hat is below 1.05, every effective size is above 100, and the chains reached
  /// every peak that was found. If not, the rest is unreliable.
  bool converged = false;
  /// The problem's estimates, then each series' dispersion.
  std::vector<Marginal> estimates{};
  /// A row per draw, chain after chain, and a column per estimate.
  Eigen::MatrixXd draws{};
  /// The number of Markov chains.
  int chains = 0;
  /// The fraction of proposals that were accepted after the warm-up.
  double acceptance = 0;
  /// The data beside the model. `expected` is the posterior mean, and `band` is the posterior
  /// predictive interval.
  std::vector<FittedRow> rows{};
  /// Reasons to doubt the result, as whole sentences.
  std::vector<std::string> warnings{};

  /// The estimate with this name. Throws Error if there is none.
  const Marginal& operator[](std::string_view name) const {
    for (const Marginal& estimate : estimates) {
      if (estimate.name == name) return estimate;
    }
    detail::fail("\"", name, "\" was not estimated",
                 detail::suggestion(name, std::ssize(estimates), [&](detail::Index k) {
                   return detail::at(estimates, k).name;
                 }));
  }
};

namespace detail {

struct Sampled {
  PosteriorSummary summary;
  List<double> start_times;
};

template <class = OnUse>
Sampled run_sampler(const FitTask& task, const PosteriorOptions& options, bool with_rows = true);

/// A site's start state at one draw.
template <class = OnUse>
Vector start_at(const SiteTask& site, const Vector& draw, double start_time);

}  // namespace detail

/// The result of `sample_posterior`.
template <class M>
class Posterior : public PosteriorSummary {
 public:
  /// For the library; take a Posterior from `sample_posterior`.
  Posterior(const std::vector<Site<M>>& sites, const std::vector<std::string>& shared,
            const PosteriorOptions& options)
      : task_(std::make_shared<const detail::FitTask>(
            detail::task_of(sites, shared, options.likelihood, options.until))) {
    detail::Sampled sampled = detail::run_sampler(*task_, options);
    static_cast<PosteriorSummary&>(*this) = std::move(sampled.summary);
    start_times_ = sampled.start_times;
    for (const Site<M>& site : sites) scenarios_.push_back(data_of(site.problem).scenario);
  }

  /// The scenario of the problem, or of one site, as it was given. Add a campaign to it for
  /// `study`.
  const Scenario<M>& scenario(std::string_view site = {}) const { return scenarios_[find(site)]; }

  /// The time at which the problem's runs start.
  double start_time(std::string_view site = {}) const { return start_times_[find(site)]; }

  /// A study whose members are `plan` at draws from the posterior, to project with uncertainty.
  /// `plan` is `scenario()`, or that with more added. A baseline gets the same draws. If the start
  /// is estimated or settled, each member has its own, in place of the one that an output is given.
  /// Throws Error if the posterior has not converged.
  ensemble::Study<Scenario<M>> study(const Scenario<M>& plan,
                                     const ensemble::Sampling& sampling = {.size = 1000},
                                     std::string_view site = {}) const {
    const detail::SiteTask* const own = &task_->sites[find(site)];
    if (!converged)
      own->model().fail(
          "the posterior has not converged, so it can feed no study; take more steps");
    const auto all = std::make_shared<const Eigen::MatrixXd>(draws);
    const auto row = [all](double fraction) {
      return all->row(static_cast<Eigen::Index>(fraction * static_cast<double>(all->rows())))
          .transpose()
          .eval();
    };
    const auto apply = [task = task_, own, row](Scenario<M>& member, double fraction) {
      detail::Schedule& schedule = detail::schedule_of(member);
      require_extension(*own, member);
      for (detail::Index k = 0; k < own->places.size(); ++k) {
        detail::set_unknown(
            own->terms.unknowns[k], row(fraction)[own->places[k]],
            [&](detail::Index p) -> double& { return detail::parameter_at(member.model, p); },
            schedule);
      }
    };
    require_extension(*own, plan);
    ensemble::Study result{plan, sampling};
    result.vary("posterior", ensemble::uniform(0, 1), apply, ensemble::Scope::shared);
    const auto is_initial = [](const detail::Unknown& unknown) {
      return unknown.kind == detail::Unknown::Kind::initial;
    };
    if (own->terms.settled_period > 0 || own->terms.start_for ||
        std::any_of(own->terms.unknowns.begin(), own->terms.unknowns.end(), is_initial)) {
      result.start_from("posterior", start_time(site),
                        [task = task_, own, row, t = start_time(site)](double fraction) {
                          return State<M>(detail::start_at(*own, row(fraction), t));
                        });
    }
    return result;
  }

 private:
  detail::Index find(std::string_view site) const {
    for (detail::Index s = 0; s < task_->sites.size(); ++s) {
      if (task_->sites[s].name == site) return s;
    }
    task_->model().fail("no site is named \"", site, "\"",
                        detail::suggestion(site, task_->sites.size(),
                                           [&](detail::Index s) { return task_->sites[s].name; }));
  }

  /// Estimates refer to seasons, tables and interventions by their places.
  static void require_extension(const detail::SiteTask& site, const Scenario<M>& plan) {
    const auto& effects = detail::schedule_of(plan).effects;
    bool extends = detail::describe(plan.model).has_layout_of(site.guess.base.own_system().model());
    for (const detail::Unknown& unknown : site.terms.unknowns) {
      using Kind = detail::Unknown::Kind;
      if (unknown.kind == Kind::parameter || unknown.kind == Kind::initial ||
          unknown.kind == Kind::reporting)
        continue;
      const detail::Effect& fitted = site.guess.schedule.effects[unknown.target];
      extends =
          extends && unknown.target < effects.size() && effects[unknown.target].has_form_of(fitted);
    }
    if (!extends)
      site.model().fail(
          "the scenario lacks something that was estimated; build it on the posterior's "
          "scenario()");
  }

  std::shared_ptr<const detail::FitTask> task_;
  detail::List<Scenario<M>> scenarios_;
  detail::List<double> start_times_;
};

/// Samples the posterior of a problem's unknowns by differential-evolution MCMC.
///
///     problem.estimate("biting_rate").prior("biting_rate", malaria::ensemble::uniform(0.1, 1));
///     const auto posterior = malaria::sample_posterior(problem, data);
///
/// Check `converged` before using it. An estimate with no prior is uniform on its range. Throws
/// Error if that range is not finite, or if the model cannot be run at draws from the priors.
template <Model M>
Posterior<M> sample_posterior(const FitProblem<M>& problem, const std::vector<Measurements>& data,
                              const PosteriorOptions& options = {}) {
  return {{{"", problem, data}}, {}, options};
}

/// The same for one series, Incidence or Prevalence.
template <Model M, class Data>
requires std::same_as<Data, Incidence> || std::same_as<Data, Prevalence> Posterior<M>
sample_posterior(const FitProblem<M>& problem, const Data& data,
                 const PosteriorOptions& options = {}) {
  return sample_posterior(problem, std::vector<Measurements>{data}, options);
}

/// The same for several sites, as `fit` takes them.
template <Model M>
Posterior<M> sample_posterior(const std::vector<Site<M>>& sites,
                              const std::vector<std::string>& shared,
                              const PosteriorOptions& options = {}) {
  return {sites, shared, options};
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/inference/detail/sampler.hpp"
#endif
