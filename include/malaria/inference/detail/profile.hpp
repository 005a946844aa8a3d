// Profile-likelihood intervals, for an estimate or for a function of the estimates such as R0.
//
// The profile at a value is the greatest log-likelihood with the quantity held there. An interval
// ends where the profile has fallen by the level's threshold. Falls are measured as a depth, the
// square root of twice the fall, because that is nearly linear in the distance from the peak.
#pragma once

#include <optional>

#include "malaria/core/interval.hpp"
#include "malaria/inference/detail/objective.hpp"

namespace malaria::detail {

/// A point of a profile: the value of the quantity, and the best fit that has it.
struct ProfilePoint {
  double value = 0;
  Optimum fit{};
};

struct ProfileEnd {
  /// Infinite if the profile never falls far enough.
  double value = 0;
  /// Whether the profile rose above the best fit at `value`, which then ends nothing.
  bool beats_fit = false;
};

/// How far a confidence interval reaches at its level.
struct IntervalReach {
  /// Half the width of an interval by curvature, in standard errors.
  double half_width = 0;
  /// The depth of a profile at an interval's ends: the root of the likelihood-ratio threshold.
  double threshold_depth = 0;
};

struct Profile {
  /// The best fit with the quantity held at a value, found from a fit near it.
  std::function<ProfilePoint(const Optimum& nearby, double value)> hold;
  double highest = 0;          // the log-likelihood of the best fit
  double threshold_depth = 0;  // as in IntervalReach
  double first_distance = 0;   // from a peak, as its curvature suggests
  double reach = 30;           // beyond this distance the profile counts as never falling

  double depth_of(const Optimum& fit) const {
    return std::sqrt(2 * maximum(0, highest - fit.log_likelihood));
  }

  /// The end on one `side`, -1 or 1, of a peak that is within the threshold. The search is by
  /// extrapolation until it has passed the end, and then by regula falsi.
  ProfileEnd end_from(const ProfilePoint& peak, double side) const {
    Optimum inside = peak.fit;
    Interval distance{0, infinity};  // brackets the end
    Interval depths{depth_of(peak.fit), infinity};
    double trial = minimum(first_distance, reach);
    for (int round = 0; round < 40 && distance.lower < reach; ++round) {
      ProfilePoint found{peak.value + side * trial};
      try {
        found = hold(inside, found.value);
      } catch (const Error&) {
        // The model cannot run here, which counts as beyond the end.
      }
      if (found.fit.log_likelihood > highest + 0.05) return {found.value, true};
      const double depth = depth_of(found.fit);
      if (std::abs(depth - threshold_depth) < 5e-4 ||
          distance.upper - distance.lower < 1e-4 * trial)
        return {found.value};
      const bool is_inside = depth < threshold_depth;
      if (is_inside) inside = found.fit;
      (is_inside ? distance.lower : distance.upper) = trial;
      (is_inside ? depths.lower : depths.upper) = depth;
      const double fraction = std::clamp(
          (threshold_depth - depths.lower) / (depths.upper - depths.lower), 0.001, 0.999);
      const double growth = std::clamp(threshold_depth / depth, round < 2 ? 1.0 : 1.3, 3.0);
      trial = distance.upper == infinity
                  ? minimum(trial * growth, reach)
                  : std::lerp(distance.lower, distance.upper, round % 4 == 3 ? 0.5 : fraction);
    }
    return {distance.upper == infinity ? side * infinity : peak.value + side * trial};
  }

  /// The end on one side of the smallest interval that holds all peaks. The best peak comes first.
  ProfileEnd outermost_end(const List<ProfilePoint>& peaks, double side) const {
    ProfileEnd end = end_from(peaks[0], side);
    for (Index k = 1; k < peaks.size() && !end.beats_fit; ++k) {
      if (side * peaks[k].value > side * end.value) end = end_from(peaks[k], side);
    }
    return end;
  }
};

}  // namespace malaria::detail
