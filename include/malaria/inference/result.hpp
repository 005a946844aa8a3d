// Options and results of a fit.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "malaria/core/interval.hpp"
#include "malaria/inference/likelihood.hpp"
#include "malaria/simulation/options.hpp"
#include "malaria/simulation/scenario.hpp"

namespace malaria {

/// How `fit` works.
struct FitOptions {
  /// The distribution of the data about the model, for each series that names none.
  Likelihood likelihood = Likelihood::poisson;
  /// The number of starts. The first is the problem's own values, and the others are scattered
  /// about them.
  int starts = 8;
  /// The seed from which the starts are scattered.
  std::uint64_t seed = 1;
  /// The number of threads, or 0 for all cores. Results do not depend on it.
  int threads = 0;
  /// The confidence level of all intervals.
  double level = 0.95;
  /// Whether to find profile-likelihood intervals, which take a few fits per estimate.
  bool profile = true;
  /// Rows at or after this time are predicted but not fitted, to test a forecast.
  double until = std::numeric_limits<double>::infinity();
  /// The period for a seasonal R0. With 0 it is that of the scenario, if it has one.
  double period = 0;
  /// How each run is integrated.
  SimulationOptions solver{.max_steps = 200'000};
  /// Called now and then with the fraction of the work done, from one thread at a time. Return
  /// false to cancel, which throws Cancelled.
  std::function<bool(double)> progress{};
};

/// One estimated quantity. If the data do not determine it, it has no intervals, and its value is
/// one of many that fit as well.
struct Estimate {
  /// Its name, such as "biting_rate", "initial I_h" or "reporting".
  std::string name;
  /// Its value at the best fit.
  double value = 0;
  /// Whether the data determine it.
  bool identifiable = false;
  /// The Wald interval, from the curvature of the likelihood at its peak.
  std::optional<Interval> curvature{};
  /// The profile-likelihood interval, which follows the likelihood's true shape. Trust it where the
  /// two differ.
  std::optional<Interval> profile{};
};

/// One row of the data beside the fit.
struct FittedRow {
  /// The row's time, as in its series.
  double time = 0;
  /// The value in the data.
  double observed = 0;
  /// The value that the fitted model expects.
  double expected = 0;
  /// The prediction interval for a new observation, from its own variance and the estimates'
  /// uncertainty.
  Interval band{};
  /// Whether the row was only predicted, and not fitted.
  bool held_out = false;
  /// Empty in a fit to one series without a name.
  std::string series{};
};

/// One series of a fit.
struct FittedSeries {
  /// The name that its measurements were given.
  std::string name;
  /// The likelihood under which it was fitted.
  Likelihood likelihood = Likelihood::poisson;
  /// The standard deviation for least squares, or k for the negative binomial.
  std::optional<double> dispersion{};
};

/// The part of a fit that does not depend on the model's type.
struct FitSummary {
  /// The likelihood of the first series.
  Likelihood likelihood = Likelihood::poisson;
  /// The confidence level of all intervals.
  double level = 0.95;
  /// If false, the values are the best found and no interval is given.
  bool converged = false;
  /// How many of the starts reached the best fit.
  int agreeing_starts = 0;
  /// How many starts were tried.
  int starts = 0;
  /// The estimated quantities.
  std::vector<Estimate> estimates;
  /// Groups of estimates that the data cannot separate. A group of one is an estimate that they do
  /// not determine at all.
  std::vector<std::vector<std::string>> unidentifiable;
  /// It has an interval by curvature, and one by profile too where the likelihood is far from
  /// quadratic. It is absent, with a warning, if the model has no R0.
  std::optional<Estimate> r0;
  /// The dispersion of the first series.
  std::optional<double> dispersion;
  /// The logarithm of the likelihood at the best fit.
  double log_likelihood = 0;
  /// Akaike's information criterion. Of two fits to the same data, the lower is preferred.
  double aic = 0;
  /// The data beside the model, held-out rows included.
  std::vector<FittedRow> rows;
  /// Reasons to doubt the result, as whole sentences.
  std::vector<std::string> warnings;
  /// Each series, with its likelihood and dispersion.
  std::vector<FittedSeries> series{};
  /// In a fit to several sites, the R0 of each that has one, named as in "R0[north]".
  std::vector<Estimate> site_r0{};

  /// The estimate with this name. Throws Error if there is none.
  const Estimate& operator[](std::string_view name) const {
    std::string names;
    for (const Estimate& estimate : estimates) {
      if (estimate.name == name) return estimate;
      detail::list_item(names, estimate.name);
    }
    detail::fail("\"", name, "\" was not estimated; the estimates are ", names);
  }
};

/// The result of `fit`, with the fitted scenario ready to simulate.
template <class M>
struct Fit : FitSummary {
  /// The problem's scenario, with the estimates put in.
  Scenario<M> scenario;
  /// The fitted state at `start_time`.
  State<M> start;
  /// The time at which the fitted runs start.
  double start_time = 0;
  /// The fraction of the flow that is reported, whether it was estimated or fixed.
  double reporting = 1;
};

/// The result of a `fit` to several sites. A site's own estimates are named as in
/// "biting_rate[north]".
template <class M>
struct JointFit : FitSummary {
  /// The fit at each site, with its own rows and R0.
  std::map<std::string, Fit<M>> sites{};
};

}  // namespace malaria
