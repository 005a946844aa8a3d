// Computes a projection: runs each draw of a saved fit, adds the noise of reporting, and takes
// means and intervals.
#pragma once

#include <boost/random/binomial_distribution.hpp>
#include <boost/random/gamma_distribution.hpp>
#include <boost/random/normal_distribution.hpp>
#include <boost/random/poisson_distribution.hpp>
#include <boost/random/taus88.hpp>

#include "malaria/core/detail/progress.hpp"
#include "malaria/inference/detail/expected_values.hpp"
#include "malaria/inference/projection.hpp"
#include "malaria/numerics/random.hpp"
#include "malaria/simulation/scenario_warnings.hpp"

namespace malaria::detail {

/// Refuses a change to a value that the draws would overwrite.
inline void require_fitted_values(const DynamicModel& model, const FitDraw& best) {
  constexpr double same_value = 1e-9;
  for (const auto& [name, value] : best.parameters) {
    if (relative_difference(model.get(name), value) <= same_value) continue;
    fail(name, " is ", model.get(name), ", but the fit has ", value,
         ", and a projection takes it from the fit; use ", mention("set", "set()"), " or ",
         InterventionEffect::method);
  }
  const Vector start = model.start();
  for (const auto& [name, amount] : best.start) {
    if (relative_difference(start[model.index(name)], amount) <= same_value) continue;
    fail("the start of ", name, " is ", start[model.index(name)], ", but was fitted as ", amount,
         "; use ", mention("move", "move()"), " or ", mention("import_cases", "import_cases()"));
  }
}

/// Periods like those of the data, up to the one that holds the end.
inline std::vector<Interval> projected_periods(const SavedFit& fit,
                                               const ProjectionOptions& options) {
  constexpr int most = 10'000;
  const RunCalendar& calendar = fit.calendar;
  const double from = options.from.value_or(fit.end_time);
  require(fit.model.name(), "step", options.step, nonnegative);
  if (!(from >= fit.start_time))
    fail(the_option("from"), " is ", calendar.label(from), ", but the fitted model starts at ",
         calendar.label(fit.start_time));
  if (!(just_before(options.to) > from))
    fail(the_option("to"), " is ", calendar.label(options.to), ", but the projection begins at ",
         calendar.label(from));
  const bool by_month =
      options.step == 0 && fit.months > 0 && calendar.has_dates() && std::abs(from) < 3e5;
  const auto edge = [&](int k) {
    if (!by_month || k == 0) return from + k * (options.step > 0 ? options.step : fit.interval);
    return month_start(calendar.day_of(from), k * fit.months) - calendar.day_of(0);
  };
  std::vector<Interval> periods;
  for (int k = 0; edge(k) < just_before(options.to); ++k) {
    if (k == most)
      fail("the projection would have more than ", most, " rows; choose a longer ",
           mention("step"));
    periods.push_back({edge(k), edge(k + 1)});
  }
  return periods;
}

inline std::vector<std::string> projection_warnings(const SavedFit& fit,
                                                    const Scenario<DynamicModel>& campaign,
                                                    const std::vector<Interval>& periods,
                                                    double step) {
  std::vector<std::string> warnings =
      run_warnings(campaign, {fit.start_time, periods.back().upper}, fit.calendar);
  if (!fit.has_intervals())
    warnings.push_back("This is the best fit's projection, with no intervals: " + fit.doubt + '.');
  double table_end = fit.calendar.time_of(fit.table_end).value_or(infinity);
  if (table_end == infinity)
    std::from_chars(fit.table_end.data(), fit.table_end.data() + fit.table_end.size(), table_end);
  if (table_end < periods.back().lower)
    warnings.push_back(text("A table that drove the fit ends at ", fit.table_end,
                            ", and its last value holds from then on."));
  if (step > 0 && fit.observed.empty() && fit.has_intervals())
    warnings.emplace_back(
        "The intervals add the noise of one row of the data to each period, whatever its length.");
  return warnings;
}

template <class Use>
class Projector {
 public:
  Projector(const SavedFit& fit, const std::vector<Interval>& periods,
            const ProjectionOptions& options)
      : fit_(fit),
        periods_(periods),
        options_(options),
        draws_(fit.has_intervals() ? std::span(fit.draws).subspan(1)
                                   : std::span(fit.draws).first(1)) {}

  /// The baseline, and the campaign with what it averts if it changes anything.
  std::vector<ProjectedValues> quantities(const Scenario<DynamicModel>& campaign) const {
    Progress progress(static_cast<double>(draws_.size() * (campaign.is_empty() ? 1 : 2)));
    const Matrix without = expected(Scenario(campaign.model), progress);
    const ProjectedValues baseline = summarised("baseline", without, reported(without));
    if (campaign.is_empty()) return {baseline};
    Matrix with = expected(campaign, progress);
    // A difference this small is the solver's error, and not the campaign's doing.
    with = ((with - without).array().abs() <= 1e-6 * without.array().abs()).select(without, with);
    return {baseline, summarised("intervention", with, reported(with)),
            summarised("averted", without - with, without - with)};
  }

 private:
  /// A row for each draw, and a column for each period.
  Matrix expected(const Scenario<DynamicModel>& plan, Progress& progress) const {
    Matrix values(std::ssize(draws_), std::ssize(periods_));
    for (Index d = 0; d < values.rows(); ++d) {
      values.row(d) = expected_values<Use>(plan, fit_, at(draws_, d), periods_, options_.solver);
      progress.advance();
    }
    return values;
  }

  /// Several noisy reports of each draw, so that the tails of an interval rest on enough values.
  /// Each has a seed of its own, so that periods which a campaign leaves alone get the same
  /// interval.
  Matrix reported(const Matrix& means) const {
    constexpr Index fewest_reports = 2000;
    if (!fit_.has_intervals()) return means;
    std::uint64_t cell = 0;
    Matrix values = means.replicate(1 + fewest_reports / means.rows(), 1);
    for (Index d = 0; d < values.rows(); ++d) {
      const double dispersion = at(draws_, d % means.rows()).dispersion;
      if (fit_.likelihood == Likelihood::negative_binomial && !(dispersion > 0))
        fail("the record of the fit has a dispersion of ", dispersion);
      for (double& value : values.row(d)) {
        const auto seed = static_cast<std::uint32_t>(random_bits(options_.seed, cell++));
        value = with_noise(value, dispersion, boost::random::taus88(seed));
      }
    }
    return values;
  }

  /// A value that might be reported where `mean` is expected, by the fit's likelihood.
  double with_noise(double mean, double dispersion, boost::random::taus88 bits) const {
    namespace random = boost::random;
    if (fit_.likelihood == Likelihood::least_squares)
      return mean + dispersion * random::normal_distribution<>()(bits);
    if (fit_.likelihood == Likelihood::binomial) {
      return static_cast<double>(random::binomial_distribution<std::int64_t>(
          std::llround(fit_.population), std::clamp(mean / fit_.population, 0.0, 1.0))(bits));
    }
    if (fit_.likelihood == Likelihood::negative_binomial)
      mean *= random::gamma_distribution<>(dispersion, 1 / dispersion)(bits);
    if (!(mean > 0 && mean < 1e15)) return maximum(mean, 0);
    return static_cast<double>(random::poisson_distribution<std::int64_t>(mean)(bits));
  }

  /// The means are from `means`, and the intervals from `samples`.
  ProjectedValues summarised(std::string name, const Matrix& means, const Matrix& samples) const {
    ProjectedValues result{std::move(name)};
    for (Index c = 0; c <= means.cols(); ++c) {
      const auto column_or_total = [c](const Matrix& of) {
        return c < of.cols() ? Vector(of.col(c)) : Vector(of.rowwise().sum());
      };
      result.mean.push_back(column_or_total(means).mean());
      if (!fit_.has_intervals()) continue;
      Vector sorted = column_or_total(samples);
      std::sort(sorted.begin(), sorted.end());
      const Index tail = sorted.size() / 40;  // 2.5% at each end
      result.intervals.push_back({sorted[tail], sorted[sorted.size() - 1 - tail]});
    }
    return result;
  }

  const SavedFit& fit_;
  const std::vector<Interval>& periods_;
  const ProjectionOptions& options_;
  std::span<const FitDraw> draws_;  // those from the posterior, or else the best fit alone
};

template <class Use>
Projection projection_of(const SavedFit& fit, const Scenario<DynamicModel>& campaign,
                         const ProjectionOptions& options) {
  const UntrappedArithmetic untrapped;
  if (fit.draws.empty()) fail("the saved fit has no draws, not even the best fit");
  require_fitted_values(campaign.model, fit.draws[0]);
  Projection result{.periods = projected_periods(fit, options),
                    .has_total = fit.observed.empty(),
                    .calendar = fit.calendar};
  for (const Interval& period : result.periods)
    result.times.push_back(result.has_total ? period.lower : period.upper);
  result.warnings = projection_warnings(fit, campaign, result.periods, options.step);
  result.quantities = supervised(options.progress, [&] {
    return Projector<Use>(fit, result.periods, options).quantities(campaign);
  });
  return result;
}

}  // namespace malaria::detail
