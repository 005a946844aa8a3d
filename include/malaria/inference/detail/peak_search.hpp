// Finds the peaks of a likelihood, by climbs from several starts.
#pragma once

#include "malaria/core/detail/parallel.hpp"
#include "malaria/core/detail/progress.hpp"
#include "malaria/inference/detail/curvature.hpp"
#include "malaria/inference/detail/unknown.hpp"
#include "malaria/inference/result.hpp"
#include "malaria/numerics/random.hpp"

namespace malaria::detail {

/// The likelihood's highest peak, with what intervals about it need.
struct Peaks {
  Optimum best;
  Curvature curvature;
  /// The best fit, and then the other optima that the likelihood-ratio test does not reject.
  List<Optimum> plausible;
  int agreeing_starts = 0;
};

template <class Use = OnUse>
class PeakSearch {
 public:
  PeakSearch(const List<Unknown>& unknowns, const FitOptions& options)
      : unknowns_(unknowns), options_(options) {}

  /// The climbs are on `objective`, and the best is finished on `exact`. `threshold` is the square
  /// root of the likelihood-ratio threshold.
  Peaks find(const Objective<>& objective, const Objective<>& exact, double threshold,
             Progress& progress) {
    const List<Optimum> optima = climb(objective, progress);
    const Curvature curvature = polish(exact);
    const auto agrees = [&](const Optimum& own) {
      return own.log_likelihood > best_.log_likelihood - 0.01;
    };
    const auto agreeing = static_cast<int>(std::count_if(optima.begin(), optima.end(), agrees));
    const List<Optimum> plausible = distinct_peaks(optima, threshold);
    return {best_, curvature, plausible, agreeing};
  }

 private:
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
  List<Optimum> climb(const Objective<>& objective, Progress& progress) {
    List<Optimum> optima(Index{options_.starts});
    List<std::string> problems(optima.size());
    parallel_for(optima.size(), options_.threads, [&](Index start) {
      try {
        optima[start] = objective.maximise(starting_point(start));
      } catch (const Error& error) {
        problems[start] = error.what();
      }
      progress.advance();
    });
    for (const Optimum& optimum : optima) {
      if (optimum.log_likelihood > best_.log_likelihood + 1e-6) best_ = optimum;
    }
    if (best_.coordinates.size() == 0) fail("no start of the fit could be run: ", problems[0]);
    return optima;
  }

  /// The climbs steer by rough derivatives and stop once a step gains little, which on a narrow
  /// ridge can be short of its top. So the best goes on by `exact` derivatives while those show a
  /// gain, and ends with a Newton step. Returns the curvature there.
  Curvature polish(const Objective<>& exact) {
    Curvature curvature(exact, best_);
    for (int round = 0; round < 3 && curvature.remaining_gain() > 1e-4; ++round) {
      const double before = std::exchange(best_, exact.maximise(best_.coordinates)).log_likelihood;
      if (!(best_.log_likelihood > before)) break;
      curvature = Curvature(exact, best_);
    }
    if (!(curvature.remaining_gain() <= 1e-4)) return curvature;
    try {
      // So small a gain may be hidden by the solver's error in the likelihood.
      const Optimum last = exact.at(best_.coordinates + curvature.newton_step());
      if (last.log_likelihood > best_.log_likelihood - 1e-6) best_ = last;
    } catch (const Error&) {
      // The model cannot be run just beyond the best fit, which then stands.
    }
    return curvature;
  }

  /// The best fit, then the others that the data do not reject. The day of a season's peak
  /// is an angle: the best fit's is put in the first period, and the others' next to it.
  List<Optimum> distinct_peaks(List<Optimum> optima, double threshold) {
    constexpr double turn = 2 * std::numbers::pi;
    const Indices angles =
        indices_where(unknowns_.size(), [&](Index k) { return unknowns_[k].period > 0; });
    for (const Index k : angles)
      best_.coordinates[k] -= turn * std::floor(best_.coordinates[k] / turn);
    sort_stably(optima, [](const Optimum& a, const Optimum& b) {
      return a.log_likelihood > b.log_likelihood;
    });
    List<Optimum> peaks{best_};
    for (Optimum& other : optima) {
      if (!(2 * (best_.log_likelihood - other.log_likelihood) < threshold * threshold)) break;
      for (const Index k : angles) {
        other.coordinates[k] = best_.coordinates[k] +
                               std::remainder(other.coordinates[k] - best_.coordinates[k], turn);
      }
      const auto is_same = [&](const Optimum& known) {
        return largest(known.coordinates - other.coordinates) < 1e-3;
      };
      if (std::none_of(peaks.begin(), peaks.end(), is_same)) peaks.push_back(other);
    }
    return peaks;
  }

  const List<Unknown>& unknowns_;
  const FitOptions& options_;
  Optimum best_;
};

}  // namespace malaria::detail
