// Maximum-likelihood estimation from several starts, with confidence intervals and prediction
// bands. It is independent of the model's type.
#pragma once

#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <boost/math/special_functions/beta.hpp>

#include "malaria/core/detail/parallel.hpp"
#include "malaria/core/detail/progress.hpp"
#include "malaria/inference/detail/candidate.hpp"
#include "malaria/inference/detail/curvature.hpp"
#include "malaria/inference/detail/profile.hpp"
#include "malaria/inference/result.hpp"
#include "malaria/numerics/random.hpp"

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

/// The quantile of a distribution of counts: the least count, up to `reach`, with this probability
/// at or below it.
template <class Cumulative>
double count_quantile(const Cumulative& cumulative, double fraction, double reach) {
  double below = -1;
  while (reach - below > 1) {
    const double middle = std::floor((below + reach) / 2);
    (cumulative(middle) < fraction ? below : reach) = middle;
  }
  return reach;
}

template <class = OnUse>
class Estimation {
 public:
  Optimum best;
  FitSummary summary;

  /// `predict` and its rougher form `steer` give the rows that are fitted. `predict_all` gives
  /// those held out too.
  Estimation(const FitTask& task, const Predict& predict, const Predict& steer,
             const Predict& predict_all, const LogR0& log_r0, const FitOptions& options)
      : unknowns_(task.unknowns),
        data_(task.data),
        options_(options),
        objective_(predict, steer, task.data),
        progress_(static_cast<double>(options.starts + 1 +
                                      (options.profile ? 2 * task.unknowns.size() : 0))) {
    summary.likelihood = data_.series[0].likelihood;
    summary.level = options.level;
    const double tail = (1 + options.level) / 2;
    half_width_ = is_normal() ? quantile(boost::math::students_t(freedom()), tail)
                              : quantile(boost::math::normal(), tail);
    // For least squares this threshold makes a profile interval exact in a linear model.
    const auto rows = static_cast<double>(objective_.rows());
    wanted_depth_ = is_normal()
                        ? std::sqrt(rows * std::log1p(half_width_ * half_width_ / freedom()))
                        : half_width_;
    const List<Optimum> optima = search();
    const Curvature curvature = polish(Objective<>(predict, predict, data_));
    describe_best(optima);
    summary.converged = curvature.remaining_gain() < 0.01;
    if (!summary.converged) advise(curvature.steepest());
    add_estimates(curvature);
    for (Index site = 0; site < task.sites.size(); ++site)
      add_r0(curvature, log_r0, site, task.sites[site].name);
    if (summary.converged) warn_of_rival(curvature);
    add_rows(curvature, predict_all);
    if (!summary.converged) withdraw_intervals();
    progress_.finish();
  }

 private:
  bool is_normal() const {
    return data_.series.size() == 1 && data_.series[0].likelihood == Likelihood::least_squares;
  }

  void advise(Index k) {
    const std::string still = text("The likelihood still rises along ", unknowns_[k].name, ", now ",
                                   format_number(unknowns_[k].value(best.coordinates[k]), 4));
    summary.warnings.push_back(
        still + (summary.agreeing_starts > 1
                     ? ", and several starts stop there, so more will not help. The model may fail "
                       "to run or have a corner just beyond; give it a narrower range, or fix it."
                     : ". Give it a closer first guess or a narrower range, or use more starts."));
  }

  double freedom() const { return static_cast<double>(objective_.rows() - unknowns_.size()); }

  Eigen::VectorXd starting_point(Index start) const {
    Random random(random_bits(options_.seed, static_cast<std::uint64_t>(start)));
    Eigen::VectorXd point(unknowns_.size());
    for (Index k = 0; k < point.size(); ++k) {
      const double reach = unknowns_[k].period > 0 ? std::numbers::pi : 1.5;
      point[k] = unknowns_[k].coordinate(unknowns_[k].start) +
                 (start == 0 ? 0 : random.uniform(-reach, reach));
    }
    return point;
  }

  /// Climbs from every start, and keeps the best.
  List<Optimum> search() {
    List<Optimum> optima(Index{options_.starts});
    List<std::string> problems(optima.size());
    parallel_for(optima.size(), options_.threads, [&](Index start) {
      try {
        optima[start] = objective_.maximise(starting_point(start));
      } catch (const Error& error) {
        problems[start] = error.what();
      }
      progress_.advance();
    });
    for (const Optimum& optimum : optima) {
      if (optimum.log_likelihood > best.log_likelihood + 1e-6) best = optimum;
    }
    if (best.coordinates.size() == 0) fail("no start of the fit could be run: ", problems[0]);
    return optima;
  }

  /// The climbs steer by rough derivatives and stop once a step gains little, which on a narrow
  /// ridge can be short of its top. So the best goes on by `exact` derivatives while those show a
  /// gain, and ends with a Newton step. Returns the curvature there.
  Curvature polish(const Objective<>& exact) {
    Curvature curvature(exact, best);
    for (int round = 0; round < 3 && curvature.remaining_gain() > 1e-4; ++round) {
      const double before = std::exchange(best, exact.maximise(best.coordinates)).log_likelihood;
      if (!(best.log_likelihood > before)) break;
      curvature = Curvature(exact, best);
    }
    if (!(curvature.remaining_gain() <= 1e-4)) return curvature;
    try {
      // So small a gain may be hidden by the solver's error in the likelihood.
      const Optimum last = exact.at(best.coordinates + curvature.newton_step());
      if (last.log_likelihood > best.log_likelihood - 1e-6) best = last;
    } catch (const Error&) {
      // The model cannot be run just beyond the best fit, which then stands.
    }
    return curvature;
  }

  void describe_best(const List<Optimum>& optima) {
    summary.starts = options_.starts;
    for (const Optimum& optimum : optima) {
      summary.agreeing_starts += optimum.log_likelihood > best.log_likelihood - 0.01 ? 1 : 0;
    }
    keep_peaks(optima);
    auto estimated = static_cast<double>(unknowns_.size());
    for (Index s = 0; s < data_.series.size(); ++s) {
      const Measure& measure = data_.series[s];
      summary.series.push_back(
          {measure.label, measure.likelihood,
           measure.has_spread() ? std::optional(best.spreads[s]) : std::nullopt});
      estimated += measure.has_spread() ? 1 : 0;
    }
    summary.dispersion = summary.series[0].dispersion;
    summary.log_likelihood = best.log_likelihood;
    summary.aic = 2 * estimated - 2 * best.log_likelihood;
  }

  /// Keeps the best fit, then the others that the data do not reject. The day of a season's peak
  /// is an angle: the best fit's is put in the first period, and the others' next to it.
  void keep_peaks(List<Optimum> optima) {
    constexpr double turn = 2 * std::numbers::pi;
    const Indices angles =
        indices_where(unknowns_.size(), [&](Index k) { return unknowns_[k].period > 0; });
    for (const Index k : angles)
      best.coordinates[k] -= turn * std::floor(best.coordinates[k] / turn);
    sort_stably(optima, [](const Optimum& a, const Optimum& b) {
      return a.log_likelihood > b.log_likelihood;
    });
    peaks_ = {best};
    for (Optimum& other : optima) {
      if (!(2 * (best.log_likelihood - other.log_likelihood) < wanted_depth_ * wanted_depth_))
        break;
      for (const Index k : angles) {
        other.coordinates[k] =
            best.coordinates[k] + std::remainder(other.coordinates[k] - best.coordinates[k], turn);
      }
      const auto is_same = [&](const Optimum& known) {
        return largest(known.coordinates - other.coordinates) < 1e-3;
      };
      if (std::none_of(peaks_.begin(), peaks_.end(), is_same)) peaks_.push_back(other);
    }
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
    for (const Optimum& peak : peaks_) peaks.push_back({peak.coordinates[k], peak});
    const Profile profile{hold, best.log_likelihood, wanted_depth_, half_width_ * standard_error,
                          reach_of(k)};
    ProfileEnd end = profile.outermost_end(peaks, side);
    if (unknowns_[k].period > 0) {
      end.value = std::clamp(end.value, best.coordinates[k] - reach_of(k),
                             best.coordinates[k] + reach_of(k));
    }
    return end;
  }

  void report_better_fit(const std::string& name, double value) {
    summary.converged = false;
    summary.warnings.push_back(text("A better fit lies along the profile of ", name, ", at ",
                                    format_number(value, 4), "; start it there."));
  }

  /// Warns of the best other peak that lies outside an interval by curvature.
  void warn_of_rival(const Curvature& curvature) {
    for (const Optimum& peak : peaks_) {
      std::string values;
      for (Index k = 0; k < unknowns_.size(); ++k) {
        const double error = curvature.standard_error(k);
        if (error < Curvature::useless_error &&
            std::abs(peak.coordinates[k] - best.coordinates[k]) > half_width_ * error) {
          list_item(values, text(unknowns_[k].name, " = ",
                                 format_number(unknowns_[k].value(peak.coordinates[k]), 4)));
        }
      }
      if (values.empty()) continue;
      summary.warnings.push_back(
          text("A second peak of the likelihood, with ", values,
               ", fits nearly as well: its log-likelihood is ",
               format_number(maximum(0, best.log_likelihood - peak.log_likelihood), 2),
               " lower. Intervals by profile hold both peaks, but those by curvature and the bands "
               "describe only the best."));
      return;
    }
  }

  void add_estimates(const Curvature& curvature) {
    const Index n = unknowns_.size();
    List<ProfileEnd> ends(2 * n);
    const auto is_known = [&](Index k) {
      return curvature.standard_error(k) < Curvature::useless_error;
    };
    const bool profiles = options_.profile && summary.converged;
    parallel_for(profiles ? 2 * n : 0, options_.threads, [&](Index task) {
      const Index k = task / 2;
      if (is_known(k))
        ends[task] = profile_end(k, task % 2 == 0 ? -1 : 1, curvature.standard_error(k));
      progress_.advance();
    });
    for (Index k = 0; k < n; ++k) {
      const Unknown& unknown = unknowns_[k];
      const double centre = best.coordinates[k];
      Estimate& estimate = summary.estimates.emplace_back(
          Estimate{unknown.name, unknown.value(centre), is_known(k)});
      if (!estimate.identifiable) {
        const bool at_floor =
            centre < unknown.coordinate(unknown.start) - 10 && unknown.has_floor();
        if (at_floor ||
            (centre > unknown.coordinate(unknown.start) + 10 && unknown.has_ceiling())) {
          summary.warnings.push_back(text(unknown.name, " ran to the edge of its range, ",
                                          at_floor ? unknown.range.lower : unknown.range.upper,
                                          "; other intervals take it as fixed there."));
        }
        continue;
      }
      const double margin = minimum(half_width_ * curvature.standard_error(k), reach_of(k));
      estimate.curvature = Interval{unknown.value(centre - margin), unknown.value(centre + margin)};
      if (!profiles) continue;
      const ProfileEnd& lower = ends[2 * k];
      const ProfileEnd& upper = ends[2 * k + 1];
      if (lower.beats_fit || upper.beats_fit) {
        report_better_fit(unknown.name, unknown.value((lower.beats_fit ? lower : upper).value));
        continue;
      }
      estimate.profile =
          Interval{std::isinf(lower.value) ? unknown.range.lower : unknown.value(lower.value),
                   std::isinf(upper.value) ? unknown.range.upper : unknown.value(upper.value)};
    }
    for (const Indices& group : curvature.undetermined_groups()) {
      std::vector<std::string>& names = summary.unidentifiable.emplace_back();
      for (const Index k : group) names.push_back(unknowns_[k].name);
    }
  }

  void add_r0(const Curvature& curvature, const LogR0& log_r0, Index site,
              const std::string& site_name) {
    const std::string name = site_name.empty() ? "R0" : text("R0[", site_name, ']');
    try {
      Eigen::VectorXd gradient = Eigen::VectorXd::Zero(unknowns_.size());
      const double centre = log_r0(site, best.coordinates, &gradient);
      const double error = curvature.standard_error(gradient);
      Estimate r0{name, std::exp(centre), error < Curvature::useless_error};
      if (r0.identifiable)
        r0.curvature = Interval{std::exp(centre - half_width_ * error),
                                std::exp(centre + half_width_ * error)};
      if (r0.identifiable && error > 0 && options_.profile && summary.converged) {
        const auto of_site = [&](const Eigen::VectorXd& point, Eigen::VectorXd* derivatives) {
          return log_r0(site, point, derivatives);
        };
        add_profile(r0, of_site, {best.coordinates, centre, gradient}, error,
                    half_width_ * curvature.likeliest_move(gradient));
      }
      if (site_name.empty()) summary.r0 = r0;
      if (!site_name.empty()) summary.site_r0.push_back(r0);
    } catch (const Error& error) {
      summary.warnings.push_back(text("No ", name, ": ", error.what()));
    }
  }

  using LogOf = std::function<double(const Eigen::VectorXd&, Eigen::VectorXd*)>;

  /// Whether the likelihood and log R0, at either end of the interval by curvature, are what the
  /// curvature predicts. The coordinates `move` there from the best fit.
  bool is_quadratic(const LogOf& log_r0, double centre, double error,
                    const Eigen::VectorXd& move) const try {
    constexpr double tolerance = 0.1;
    for (const double side : {-1.0, 1.0}) {
      const Eigen::VectorXd point = best.coordinates + side * move;
      const double fall = best.log_likelihood - objective_.at(point).log_likelihood;
      const double shift = side * (log_r0(point, nullptr) - centre) / (half_width_ * error);
      if (!(std::abs(std::sqrt(2 * fall) / wanted_depth_ - 1) < tolerance &&
            std::abs(shift - 1) < tolerance))
        return false;
    }
    return true;
  } catch (const Error&) {
    return false;
  }

  /// The first-order Taylor approximation of log R0 about a point.
  struct Tangent {
    Eigen::VectorXd point;
    double value = 0;
    Eigen::VectorXd gradient;

    double operator()(const Eigen::VectorXd& at, Eigen::VectorXd* derivatives) const {
      if (derivatives != nullptr) *derivatives = gradient;
      return value + gradient.dot(at - point);
    }
  };

  /// The best fit with log R0, whose standard error is `error`, held near `value` by a penalty.
  /// Wherever that fit ends is a point of the profile. A seasonal R0 costs as much as many runs, so
  /// the penalty reads the `nearest` tangent, which is renewed until it is right at the result.
  /// Only if that fails does every step of the optimiser compute R0.
  ProfilePoint hold_r0(const LogOf& log_r0, double error, double value,
                       const Eigen::VectorXd& start, Tangent& nearest) const {
    const double stiffness = 5 / error;
    const auto fit_with = [&](const LogOf& held) {
      const auto residual = [&](const Eigen::VectorXd& point, Eigen::MatrixXd* derivatives) {
        Eigen::VectorXd gradient = Eigen::VectorXd::Zero(point.size());
        const double found = held(point, derivatives != nullptr ? &gradient : nullptr);
        if (derivatives != nullptr) *derivatives = stiffness * gradient.transpose();
        return Eigen::VectorXd::Constant(1, stiffness * (found - value)).eval();
      };
      const Optimum fit = objective_.maximise(start, -1, {1, residual});
      return ProfilePoint{log_r0(fit.coordinates, nullptr), fit};
    };
    for (int renewals = 0; renewals < 3; ++renewals) {
      ProfilePoint found = fit_with(nearest);
      const Eigen::VectorXd& point = found.fit.coordinates;
      if (std::abs(found.value - nearest(point, nullptr)) < 0.02 * error) return found;
      nearest.point = point;
      nearest.value = log_r0(point, &nearest.gradient);
    }
    return fit_with(log_r0);
  }

  /// Gives R0 an interval by profile where that by curvature may mislead, as on a curved ridge.
  void add_profile(Estimate& r0, const LogOf& log_r0, const Tangent& at_best, double error,
                   const Eigen::VectorXd& move) {
    List<ProfilePoint> peaks{{std::log(r0.value), best}};
    for (Index k = 1; k < peaks_.size(); ++k) {
      const double value = log_r0(peaks_[k].coordinates, nullptr);
      if (!r0.curvature->contains(std::exp(value))) peaks.push_back({value, peaks_[k]});
    }
    if (peaks.size() == 1 && is_quadratic(log_r0, peaks[0].value, error, move)) return;
    Array<ProfileEnd, 2> ends;
    parallel_for(2, options_.threads, [&](Index k) {
      Tangent nearest = at_best;
      const auto hold = [&](const Optimum& nearby, double value) {
        return hold_r0(log_r0, error, value, nearby.coordinates, nearest);
      };
      const Profile profile{hold, best.log_likelihood, wanted_depth_, 1.04 * half_width_ * error};
      ends[k] = profile.outermost_end(peaks, k == 0 ? -1 : 1);
    });
    for (const ProfileEnd& end : ends) {
      if (end.beats_fit && summary.converged) report_better_fit(r0.name, std::exp(end.value));
    }
    r0.profile = Interval{std::exp(ends[0].value), std::exp(ends[1].value)};
  }

  /// The prediction interval of one row. Its variance is that of the observation plus that of the
  /// fitted mean. Counts get a negative binomial or a binomial distribution with that variance.
  Interval band(const ObservationModel& row, double mean, double variance_of_mean) const {
    const double variance = row.variance(mean) + variance_of_mean;
    const double margin = half_width_ * std::sqrt(variance);
    if (row.likelihood == Likelihood::least_squares) return {mean - margin, mean + margin};
    const double tail = (1 - options_.level) / 2;
    if (mean < tail) return {0, 0};
    const bool binomial = row.likelihood == Likelihood::binomial;
    const double most = binomial ? row.trials : infinity;
    const double size = binomial ? std::round(minimum(mean * mean / (mean - variance), 1e9)) : 0.0;
    if (mean > 1e7) return {maximum(0, mean - margin), minimum(most, mean + margin)};
    const auto ends = [&](const auto& counts) {
      const double reach =
          minimum(size > mean ? size : infinity, std::ceil(mean + std::sqrt(variance / tail)));
      return Interval{count_quantile(counts, tail, reach),
                      minimum(most, count_quantile(counts, 1 - tail, reach))};
    };
    if (size > mean) {
      return ends([&](double x) { return boost::math::ibetac(x + 1, size - x, mean / size); });
    }
    const double k = std::clamp(mean * mean / maximum(variance - mean, 1e-6 * mean), 1e-3, 1e12);
    return ends([&](double x) { return boost::math::ibetac(x + 1, k, mean / (k + mean)); });
  }

  void add_rows(const Curvature& curvature, const Predict& predict_all) {
    Eigen::MatrixXd derivatives;
    const Eigen::VectorXd means = predict_all(best.coordinates, &derivatives);
    for (Index s = 0; s < data_.series.size(); ++s) {
      for (const Index i :
           indices_where(means.size(), [&](Index k) { return data_.rows[k].series == s; })) {
        const ObservationModel row = objective_.scatter(i, best.spreads);
        summary.rows.push_back(
            {data_.rows[i].time, row.y, means[i],
             band(row, row.admissible(means[i]), curvature.variance_of_fitted(derivatives.row(i))),
             i >= objective_.rows(), data_.series[s].label});
      }
    }
  }

  void withdraw_intervals() {
    for (Estimate& estimate : summary.estimates)
      estimate.curvature = estimate.profile = std::nullopt;
    if (summary.r0) summary.r0->curvature = summary.r0->profile = std::nullopt;
    for (Estimate& r0 : summary.site_r0) r0.curvature = r0.profile = std::nullopt;
  }

  const List<Unknown>& unknowns_;
  const DataRows& data_;
  const FitOptions& options_;
  Objective<> objective_;
  Progress progress_;
  List<Optimum> peaks_;      // the best fit, then the other optima that are within the threshold
  double half_width_ = 0;    // the half-width of an interval, in standard errors
  double wanted_depth_ = 0;  // the depth of a profile at an interval's ends
};

}  // namespace malaria::detail
