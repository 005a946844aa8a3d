// Turns the peaks of a likelihood into a fit's summary: estimates with their confidence intervals,
// R0, prediction bands and warnings. It is independent of the model's type.
#pragma once

#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>

#include "malaria/inference/detail/candidate.hpp"
#include "malaria/inference/detail/prediction_band.hpp"
#include "malaria/inference/detail/r0_interval.hpp"

namespace malaria::detail {

/// The logarithm of a site's R0 at some coordinates, and its gradient if that is not null.
using LogR0 = std::function<double(Index site, const Eigen::VectorXd&, Eigen::VectorXd*)>;

inline void require_fit(const FitTask& task, const FitOptions& options) {
  const Description& model = task.model();
  require_confidence_level(options.level);
  require(model.name, "period", options.period, nonnegative);
  if (options.starts < 1 || options.starts > 100'000)
    model.fail("starts is ", options.starts, ", but must be from 1 to 100000");
  if (task.data.fitted <= task.unknowns.size())
    model.fail(task.unknowns.size(), " estimates need more than ", task.data.fitted,
               " rows of data");
}

template <class = OnUse>
IntervalReach interval_reach(const FitTask& task, double level) {
  const double tail = (1 + level) / 2;
  const bool is_normal =
      task.data.series.size() == 1 && task.data.series[0].likelihood == Likelihood::least_squares;
  if (!is_normal)
    return {quantile(boost::math::normal(), tail), quantile(boost::math::normal(), tail)};
  // For least squares this threshold makes a profile interval exact in a linear model.
  const auto rows = static_cast<double>(task.data.fitted);
  const double freedom = rows - static_cast<double>(task.unknowns.size());
  const double half_width = quantile(boost::math::students_t(freedom), tail);
  return {half_width, std::sqrt(rows * std::log1p(half_width * half_width / freedom))};
}

template <class Use = OnUse>
class Estimation {
 public:
  Estimation(const FitTask& task, const Objective<>& objective, const Peaks& peaks,
             IntervalReach reach, const FitOptions& options)
      : task_(task),
        unknowns_(task.unknowns),
        data_(task.data),
        objective_(objective),
        peaks_(peaks),
        reach_(reach),
        options_(options) {}

  /// `predict_all` gives the rows that are held out too. Each profile advances `progress` by a
  /// step.
  FitSummary summarise(const Predict& predict_all, const LogR0& log_r0, Progress& progress) {
    describe_best();
    summary_.converged = peaks_.curvature.remaining_gain() < 0.01;
    if (!summary_.converged) warn_of_rise(peaks_.curvature.steepest());
    add_estimates(progress);
    for (Index site = 0; site < task_.sites.size(); ++site) add_r0(log_r0, site);
    if (summary_.converged) warn_of_rival();
    add_rows(predict_all);
    if (!summary_.converged) withdraw_intervals();
    return summary_;
  }

 private:
  void warn_of_rise(Index k) {
    const std::string still =
        text("The likelihood still rises along ", unknowns_[k].name, ", now ",
             format_number(unknowns_[k].value(peaks_.best.coordinates[k]), 4));
    summary_.warnings.push_back(
        still + (summary_.agreeing_starts > 1
                     ? ", and several starts stop there, so more will not help. The model may fail "
                       "to run or have a corner just beyond; give it a narrower range, or fix it."
                     : ". Give it a closer first guess or a narrower range, or use more starts."));
  }

  void describe_best() {
    summary_.likelihood = data_.series[0].likelihood;
    summary_.level = options_.level;
    summary_.starts = options_.starts;
    summary_.agreeing_starts = peaks_.agreeing_starts;
    auto estimated = static_cast<double>(unknowns_.size());
    for (Index s = 0; s < data_.series.size(); ++s) {
      const Measure& measure = data_.series[s];
      summary_.series.push_back(
          {measure.label, measure.likelihood,
           measure.has_spread() ? std::optional(peaks_.best.spreads[s]) : std::nullopt});
      estimated += measure.has_spread() ? 1 : 0;
    }
    summary_.dispersion = summary_.series[0].dispersion;
    summary_.log_likelihood = peaks_.best.log_likelihood;
    summary_.aic = 2 * estimated - 2 * peaks_.best.log_likelihood;
  }

  /// How far an interval can reach from its centre. That of an angle spans one period at most.
  double reach_of(Index k) const { return unknowns_[k].period > 0 ? std::numbers::pi : 30.0; }

  ProfileEnd profile_end(Index k, double side, double standard_error) const {
    const auto hold = [&](const Optimum& nearby, double value) {
      Eigen::VectorXd start = nearby.coordinates;
      start[k] = value;
      return ProfilePoint{value, objective_.maximise(start, k)};
    };
    List<ProfilePoint> peaks;
    for (const Optimum& peak : peaks_.plausible) peaks.push_back({peak.coordinates[k], peak});
    const Profile profile{hold, peaks_.best.log_likelihood, reach_.threshold_depth,
                          reach_.half_width * standard_error, reach_of(k)};
    ProfileEnd end = profile.outermost_end(peaks, side);
    if (unknowns_[k].period > 0) {
      end.value = std::clamp(end.value, peaks_.best.coordinates[k] - reach_of(k),
                             peaks_.best.coordinates[k] + reach_of(k));
    }
    return end;
  }

  void report_better_fit(const std::string& name, double value) {
    summary_.converged = false;
    summary_.warnings.push_back(text("A better fit lies along the profile of ", name, ", at ",
                                     format_number(value, 4), "; start it there."));
  }

  /// Warns of the best other peak that lies outside an interval by curvature.
  void warn_of_rival() {
    for (const Optimum& peak : peaks_.plausible) {
      std::string values;
      for (Index k = 0; k < unknowns_.size(); ++k) {
        const double error = peaks_.curvature.standard_error(k);
        if (error < Curvature::useless_error &&
            std::abs(peak.coordinates[k] - peaks_.best.coordinates[k]) >
                reach_.half_width * error) {
          list_item(values, text(unknowns_[k].name, " = ",
                                 format_number(unknowns_[k].value(peak.coordinates[k]), 4)));
        }
      }
      if (values.empty()) continue;
      summary_.warnings.push_back(
          text("A second peak of the likelihood, with ", values,
               ", fits nearly as well: its log-likelihood is ",
               format_number(maximum(0, peaks_.best.log_likelihood - peak.log_likelihood), 2),
               " lower. Intervals by profile hold both peaks, but those by curvature and the bands "
               "describe only the best."));
      return;
    }
  }

  bool is_determined(Index k) const {
    return peaks_.curvature.standard_error(k) < Curvature::useless_error;
  }

  void add_estimates(Progress& progress) {
    const Index n = unknowns_.size();
    const bool profiles = options_.profile && summary_.converged;
    List<ProfileEnd> ends(2 * n);
    parallel_for(profiles ? 2 * n : 0, options_.threads, [&](Index end) {
      const Index k = end / 2;
      if (is_determined(k))
        ends[end] = profile_end(k, end % 2 == 0 ? -1 : 1, peaks_.curvature.standard_error(k));
      progress.advance();
    });
    for (Index k = 0; k < n; ++k) {
      const Unknown& unknown = unknowns_[k];
      const double centre = peaks_.best.coordinates[k];
      Estimate& estimate = summary_.estimates.emplace_back(
          Estimate{unknown.name, unknown.value(centre), is_determined(k)});
      if (!estimate.identifiable) {
        warn_if_at_edge(unknown, centre);
        continue;
      }
      const double margin =
          minimum(reach_.half_width * peaks_.curvature.standard_error(k), reach_of(k));
      estimate.curvature = Interval{unknown.value(centre - margin), unknown.value(centre + margin)};
      if (profiles) estimate.profile = profile_interval(unknown, ends[2 * k], ends[2 * k + 1]);
    }
    for (const Indices& group : peaks_.curvature.undetermined_groups()) {
      std::vector<std::string>& names = summary_.unidentifiable.emplace_back();
      for (const Index k : group) names.push_back(unknowns_[k].name);
    }
  }

  void warn_if_at_edge(const Unknown& unknown, double coordinate) {
    constexpr double far_off = 10;  // in the logarithm or the logit
    const bool at_floor =
        unknown.has_floor() && coordinate < unknown.coordinate(unknown.start) - far_off;
    const bool at_ceiling =
        unknown.has_ceiling() && coordinate > unknown.coordinate(unknown.start) + far_off;
    if (!at_floor && !at_ceiling) return;
    summary_.warnings.push_back(text(unknown.name, " ran to the edge of its range, ",
                                     at_floor ? unknown.range.lower : unknown.range.upper,
                                     "; other intervals take it as fixed there."));
  }

  /// The interval between a profile's ends. There is none if the profile found a better fit.
  std::optional<Interval> profile_interval(const Unknown& unknown, const ProfileEnd& lower,
                                           const ProfileEnd& upper) {
    if (lower.beats_fit || upper.beats_fit) {
      report_better_fit(unknown.name, unknown.value((lower.beats_fit ? lower : upper).value));
      return std::nullopt;
    }
    return Interval{std::isinf(lower.value) ? unknown.range.lower : unknown.value(lower.value),
                    std::isinf(upper.value) ? unknown.range.upper : unknown.value(upper.value)};
  }

  void add_r0(const LogR0& log_r0, Index site) {
    const std::string& site_name = task_.sites[site].name;
    const std::string name = site_name.empty() ? "R0" : text("R0[", site_name, ']');
    try {
      R0Interval<Use> interval(objective_, peaks_, reach_, options_.threads);
      const Estimate r0 = interval.estimate(name, std::bind_front(std::cref(log_r0), site),
                                            options_.profile && summary_.converged);
      if (interval.better_fit) report_better_fit(name, *interval.better_fit);
      if (site_name.empty()) summary_.r0 = r0;
      if (!site_name.empty()) summary_.site_r0.push_back(r0);
    } catch (const Error& error) {
      summary_.warnings.push_back(text("No ", name, ": ", error));
    }
  }

  void add_rows(const Predict& predict_all) {
    Eigen::MatrixXd derivatives;
    const Eigen::VectorXd means = predict_all(peaks_.best.coordinates, &derivatives);
    for (Index s = 0; s < data_.series.size(); ++s) {
      for (const Index i :
           indices_where(means.size(), [&](Index k) { return data_.rows[k].series == s; })) {
        const ObservationModel row = objective_.scatter(i, peaks_.best.spreads);
        summary_.rows.push_back(
            {data_.rows[i].time, row.y, means[i],
             prediction_band<Use>(row, row.admissible(means[i]),
                                  peaks_.curvature.variance_of_fitted(derivatives.row(i)),
                                  options_.level, reach_.half_width),
             i >= objective_.rows(), data_.series[s].label});
      }
    }
  }

  void withdraw_intervals() {
    for (Estimate& estimate : summary_.estimates)
      estimate.curvature = estimate.profile = std::nullopt;
    if (summary_.r0) summary_.r0->curvature = summary_.r0->profile = std::nullopt;
    for (Estimate& r0 : summary_.site_r0) r0.curvature = r0.profile = std::nullopt;
  }

  const FitTask& task_;
  const List<Unknown>& unknowns_;
  const DataRows& data_;
  const Objective<>& objective_;
  const Peaks& peaks_;
  IntervalReach reach_;
  const FitOptions& options_;
  FitSummary summary_;
};

}  // namespace malaria::detail
