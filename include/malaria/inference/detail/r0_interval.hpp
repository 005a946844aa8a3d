// The confidence intervals of a fit's R0, which is a function of the estimates.
#pragma once

#include "malaria/inference/detail/peak_search.hpp"
#include "malaria/inference/detail/profile.hpp"

namespace malaria::detail {

/// The logarithm of R0 at some coordinates, and its gradient if that is not null.
using LogOf = std::function<double(const Eigen::VectorXd&, Eigen::VectorXd*)>;

template <class Use = OnUse>
class R0Interval {
 public:
  /// A value of R0 at which its profile rose above the best fit, if there was one.
  std::optional<double> better_fit;

  R0Interval(const Objective<>& objective, const Peaks& peaks, IntervalReach reach, int threads)
      : objective_(objective), peaks_(peaks), reach_(reach), threads_(threads) {}

  /// R0 at the best fit. Throws Error if it cannot be computed.
  Estimate estimate(const std::string& name, const LogOf& log_r0, bool may_profile) {
    Eigen::VectorXd gradient = Eigen::VectorXd::Zero(peaks_.best.coordinates.size());
    const double centre = log_r0(peaks_.best.coordinates, &gradient);
    const double error = peaks_.curvature.standard_error(gradient);
    Estimate r0{name, std::exp(centre), error < Curvature::useless_error};
    if (!r0.identifiable) return r0;
    const double margin = reach_.half_width * error;
    r0.curvature = Interval{std::exp(centre - margin), std::exp(centre + margin)};
    if (error > 0 && may_profile) {
      add_profile(r0, log_r0, {peaks_.best.coordinates, centre, gradient}, error,
                  reach_.half_width * peaks_.curvature.likeliest_move(gradient));
    }
    return r0;
  }

 private:
  /// Whether the likelihood and log R0, at either end of the interval by curvature, are what the
  /// curvature predicts. The coordinates `move` there from the best fit.
  bool is_quadratic(const LogOf& log_r0, double centre, double error,
                    const Eigen::VectorXd& move) const try {
    constexpr double tolerance = 0.1;
    for (const double side : {-1.0, 1.0}) {
      const Eigen::VectorXd point = peaks_.best.coordinates + side * move;
      const double fall = peaks_.best.log_likelihood - objective_.at(point).log_likelihood;
      const double shift = side * (log_r0(point, nullptr) - centre) / (reach_.half_width * error);
      if (!(std::abs(std::sqrt(2 * fall) / reach_.threshold_depth - 1) < tolerance &&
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
    List<ProfilePoint> peaks{{std::log(r0.value), peaks_.best}};
    for (Index k = 1; k < peaks_.plausible.size(); ++k) {
      const double value = log_r0(peaks_.plausible[k].coordinates, nullptr);
      if (!r0.curvature->contains(std::exp(value))) peaks.push_back({value, peaks_.plausible[k]});
    }
    if (peaks.size() == 1 && is_quadratic(log_r0, peaks[0].value, error, move)) return;
    Array<ProfileEnd, 2> ends;
    parallel_for(2, threads_, [&](Index k) {
      Tangent nearest = at_best;
      const auto hold = [&](const Optimum& nearby, double value) {
        return hold_r0(log_r0, error, value, nearby.coordinates, nearest);
      };
      const Profile profile{hold, peaks_.best.log_likelihood, reach_.threshold_depth,
                            1.04 * reach_.half_width * error};
      ends[k] = profile.outermost_end(peaks, k == 0 ? -1 : 1);
    });
    for (const ProfileEnd& end : ends) {
      if (end.beats_fit && !better_fit) better_fit = std::exp(end.value);
    }
    r0.profile = Interval{std::exp(ends[0].value), std::exp(ends[1].value)};
  }

  const Objective<>& objective_;
  const Peaks& peaks_;
  IntervalReach reach_;
  int threads_;
};

}  // namespace malaria::detail
