// Samples the posterior of a fitting problem, and summarises the draws.
#pragma once

#include <boost/math/special_functions/beta.hpp>

#include "malaria/core/detail/progress.hpp"
#include "malaria/inference/detail/batch_prediction.hpp"
#include "malaria/inference/detail/misfit.hpp"
#include "malaria/inference/detail/posterior_peaks.hpp"
#include "malaria/inference/posterior.hpp"
#include "malaria/statistics/chain_diagnostics.hpp"
#include "malaria/statistics/differential_evolution.hpp"

namespace malaria::detail {

/// A point is the coordinates of the task's unknowns, then of each series' dispersion.
template <class Use = OnUse>
class Sampler {
 public:
  Sampler(const FitTask& task, const PosteriorOptions& options)
      : task_(task),
        data_(task.data),
        options_(options),
        unknowns_(task.unknowns),
        predictor_(task, task.data.fitted, options.solver),
        random_(options.seed) {
    const Description& model = task.model();
    require_confidence_level(options.level);
    if (options.warmup < 0 || options.steps < 4 || options.chains < 0)
      model.fail("a posterior needs at least 4 steps, and no negative warmup or chains");
    if (data_.fitted == 0) model.fail("no row of the data is before ", the_option("until"));
    for (const Unknown& unknown : unknowns_) {
      if (unknown.prior || unknown.period > 0 || (unknown.has_floor() && unknown.has_ceiling()))
        continue;
      model.fail(unknown.name, " needs a prior, or a range with two ends");
    }
    for (Index s = 0; s < data_.series.size(); ++s) add_dispersion(s);
    find_blocks();
    Index widest = 0;
    for (Index site = 0; site < task.sites.size(); ++site)
      widest = std::max(widest, blocks_[site].size());
    const Index wanted = options.chains > 0 ? options.chains : 4 * (widest + blocks_.back().size());
    chains_ = (wanted + 15) / 16 * 16;
    require_memory(
        "the posterior's draws",
        static_cast<double>(chains_) * options.steps * static_cast<double>(unknowns_.size()),
        options.solver.max_bytes);
  }

  /// Without `with_rows`, the data are not predicted.
  Sampled run(bool with_rows) {
    Progress progress(static_cast<double>(options_.warmup) + options_.steps);
    auto [points, densities] = starts();
    List<double> periods;
    for (const Unknown& unknown : unknowns_) periods.push_back(unknown.period / unknown.unit);
    DifferentialEvolution<Use> chains(
        [&](const List<Vector>& proposals) { return evaluate(proposals); }, points, densities,
        blocks_, periods, ~options_.seed);
    warm_up(chains, progress);
    List<GaussianPart> unvisited = chains.known_peaks;
    Sampled result{{.level = options_.level,
                    .draws = Matrix(chains_ * options_.steps, unknowns_.size()),
                    .chains = static_cast<int>(chains_)},
                   {}};
    PosteriorSummary& summary = result.summary;
    summary.warnings = data_.warnings;
    List<Vector> thinned;
    const Index gap = std::max<Index>(1, summary.draws.rows() / 256);
    for (int step = 0; step < options_.steps; ++step, progress.advance()) {
      summary.acceptance += chains.step() / options_.steps;
      for (Index c = 0; c < chains_; ++c) {
        for (Index k = 0; k < unknowns_.size(); ++k)
          summary.draws(c * options_.steps + step, k) = unknowns_[k].value(chains.points[c][k]);
        std::erase_if(unvisited, [&](const GaussianPart& peak) {
          return is_on_peak(unknowns_, peak, chains.points[c]);
        });
        if ((c * options_.steps + step) % gap == 0) thinned.push_back(chains.points[c]);
      }
    }
    add_marginals(summary);
    for (const GaussianPart& peak : unvisited) warn_of_missed(peak, summary);
    if (with_rows) add_rows(thinned, summary);
    for (const SitePredictor<Use>& site : predictor_.sites)
      result.start_times.push_back(site.times()[0]);
    return result;
  }

 private:
  /// Adds the dispersion of series s as an unknown. Without a prior it is log-uniform: k from 0.01
  /// to 1e6, and a standard deviation from a millionth of the data's size to a hundred times it.
  void add_dispersion(Index s) {
    const Measure& measure = data_.series[s];
    rows_.push_back(data_.fitted_rows(s));
    spreads_.push_back(measure.has_spread() ? unknowns_.size() : -1);
    if (!measure.has_spread()) return;
    double size = underflow;
    for (const Index i : rows_.back()) size = maximum(size, std::abs(data_.rows[i].value));
    unknowns_.push_back(
        {.name = measure.label.empty() ? "dispersion" : "dispersion " + measure.label,
         .range = {0, infinity},
         .prior = task_.sites[measure.site].terms.dispersion});
    spread_bounds_[spreads_.back()] = measure.likelihood == Likelihood::least_squares
                                          ? Interval{std::log(1e-6 * size), std::log(100 * size)}
                                          : Interval{std::log(0.01), std::log(1e6)};
  }

  /// Gives each site the coordinates that only it reads. The last block has the shared ones.
  void find_blocks() {
    const Index sites = task_.sites.size();
    Indices owner(unknowns_.size(), -1);
    for (Index site = 0; site < sites; ++site) {
      for (const Index k : task_.sites[site].places)
        owner[k] = owner[k] < 0 || owner[k] == site ? site : sites;
    }
    for (Index s = 0; s < spreads_.size(); ++s) {
      if (spreads_[s] >= 0) owner[spreads_[s]] = data_.series[s].site;
    }
    blocks_ = List<Indices>(sites + 1);
    for (Index k = 0; k < owner.size(); ++k) blocks_[owner[k]].push_back(k);
  }

  double spread(const Vector& point, Index s) const {
    return spreads_[s] < 0 ? 1.0 : std::exp(point[spreads_[s]]);
  }

  double log_prior(const Vector& point, const Indices& block) const {
    double sum = 0;
    for (const Index k : block) {
      const Unknown& unknown = unknowns_[k];
      if (std::abs(point[k]) > 200 && (unknown.has_floor() || unknown.has_ceiling()))
        return -infinity;
      if (unknown.prior) {
        sum += std::log(unknown.prior_density(unknown.value(point[k]))) +
               std::log(unknown.derivative(point[k]));
      } else if (spread_bounds_.contains(k)) {
        if (!spread_bounds_.at(k).contains(point[k])) return -infinity;
      } else if (unknown.period == 0) {
        sum += std::log(unknown.derivative(point[k]));
      }
    }
    return sum;
  }

  List<LogDensity> evaluate(const List<Vector>& points) const {
    List<LogDensity> result;
    List<char> wanted;
    for (const Vector& point : points) {
      LogDensity& density = result.emplace_back();
      for (const Indices& block : blocks_) density.push_back({log_prior(point, block)});
      wanted.push_back(log_height(density) > -infinity ? 1 : 0);
    }
    const List<Vector> means =
        predict_all(predictor_, options_.solver, options_.threads, points, wanted);
    for (Index k = 0; k < points.size(); ++k) {
      if (means[k].size() == 0) {
        for (LogFactor& factor : result[k]) factor.likelihood = -infinity;
        continue;
      }
      for (Index s = 0; s < rows_.size(); ++s)
        result[k][data_.series[s].site].likelihood +=
            log_likelihood_of<Use>(data_, rows_[s], means[k], spread(points[k], s));
    }
    return result;
  }

  Vector draw_from_priors() {
    Vector point(unknowns_.size());
    for (Index k = 0; k < point.size(); ++k) {
      const Unknown& unknown = unknowns_[k];
      const Interval flat = unknown.period > 0 ? Interval{0, unknown.period} : unknown.range;
      point[k] = std::nan("");
      for (int tries = 0; tries < 10'000 && !std::isfinite(point[k]); ++tries) {
        const double fraction = random_.uniform();
        if (unknown.prior) {
          point[k] = unknown.coordinate((*unknown.prior)(fraction));
        } else {
          point[k] = spread_bounds_.contains(k)
                         ? std::lerp(spread_bounds_.at(k).lower, spread_bounds_.at(k).upper,
                                     0.2 + 0.6 * fraction)
                         : unknown.coordinate(std::lerp(flat.lower, flat.upper, fraction));
        }
      }
      if (!std::isfinite(point[k]))
        task_.model().fail("the prior of ", unknown.name, " lies outside its range");
    }
    return point;
  }

  std::pair<List<Vector>, List<LogDensity>> starts() {
    std::pair<List<Vector>, List<LogDensity>> found;
    List<Vector> points(chains_);
    for (int round = 0; round < 50 && found.first.size() < chains_; ++round) {
      for (Vector& point : points) point = draw_from_priors();
      const List<LogDensity> densities = evaluate(points);
      for (Index c = 0; c < chains_ && found.first.size() < chains_; ++c) {
        if (!std::isfinite(log_height(densities[c]))) continue;
        found.first.push_back(points[c]);
        found.second.push_back(densities[c]);
      }
    }
    if (found.first.size() == chains_) return found;
    // This throws, with the reason why the model cannot be run.
    for (const Vector& point : points) predictor_(point, nullptr);
    task_.model().fail("the model can be run at too few draws from the priors; narrow them");
  }

  /// Finds the peaks for the chains, and runs their warm-up.
  void warm_up(DifferentialEvolution<Use>& chains, Progress& progress) {
    List<Vector> draws(Index{64});
    for (Vector& draw : draws) draw = draw_from_priors();
    SimulationOptions rough = options_.solver;
    rough.rtol = maximum(rough.rtol, 1e-4);
    const Predictor<Use> steering(task_, data_.fitted, rough);
    const Objective<Use> objective(std::cref(predictor_), std::cref(steering), data_);
    const PosteriorPeaks<Use> peaks(objective, unknowns_, task_.unknowns.size(), draws);
    chains.known_peaks = peaks.find(
        [&](const Vector& point) { return log_height(evaluate({point})[0]); }, options_.threads);
    bool must_spread = !blocks_.back().empty() && !chains.known_peaks.empty();
    for (int step = 0; step < options_.warmup; ++step, progress.advance()) {
      const double fraction = static_cast<double>(step) / options_.warmup;
      if (fraction >= chains.tempered_part() && std::exchange(must_spread, false)) {
        List<Vector> points = chains.points;
        peaks.spread_along_ridge(points, blocks_.back(), chains.known_peaks, options_.seed,
                                 options_.threads);
        chains.move_to(points);
      }
      chains.warm(fraction);
    }
  }

  void warn_of_missed(const GaussianPart& peak, PosteriorSummary& summary) const {
    if (peak.weight < 0.02) return;
    std::string values;
    for (Index k = 0; k < unknowns_.size(); ++k) {
      list_item(values,
                text(unknowns_[k].name, " = ", format_number(unknowns_[k].value(peak.mean[k]), 4)));
    }
    summary.converged = false;
    summary.warnings.push_back(text("No chain reached a peak that may hold ",
                                    std::round(100 * peak.weight), "% of the posterior, at ",
                                    values, "; raise warmup and steps."));
  }

  /// Days of a peak that differ by whole periods are the same. This moves all draws to within half
  /// a period of their circular mean.
  static void unwrap(Eigen::Ref<Vector> draws, double period) {
    const double angle = 2 * std::numbers::pi / period;
    double east = 0;
    double north = 0;
    for (const double draw : draws) {
      east += std::cos(angle * draw);
      north += std::sin(angle * draw);
    }
    const double centre = std::atan2(-north, -east) / angle + period / 2;
    for (double& draw : draws) draw = centre + std::remainder(draw - centre, period);
  }

  void add_marginals(PosteriorSummary& summary) const {
    std::string unsettled;
    for (Index k = 0; k < unknowns_.size(); ++k) {
      if (unknowns_[k].period > 0) unwrap(summary.draws.col(k), unknowns_[k].period);
      Vector sorted = summary.draws.col(k);
      std::sort(sorted.begin(), sorted.end());
      const auto quantile = [&](double fraction) {
        return sorted[std::llround(fraction * static_cast<double>(sorted.size() - 1))];
      };
      const ChainDiagnostics checks = rank_diagnostics<Use>(
          summary.draws.col(k).reshaped(options_.steps, chains_), quantile(0.5));
      summary.estimates.push_back(
          {unknowns_[k].name,
           sorted.mean(),
           quantile(0.5),
           {quantile((1 - options_.level) / 2), quantile((1 + options_.level) / 2)},
           minimum(checks.r_hat, 1e6),
           checks.effective_size});
      if (!(checks.r_hat < 1.05 && checks.effective_size > 100))
        list_item(unsettled, unknowns_[k].name);
    }
    summary.converged = unsettled.empty();
    if (!summary.converged)
      summary.warnings.push_back(text("The chains have not settled on ", unsettled,
                                      "; raise warmup and steps, or narrow the priors."));
  }

  /// The probability of an observation up to x.
  static double cumulative(const ObservationModel& row, double mean, double x) {
    const auto quick =
        boost::math::policies::make_policy(boost::math::policies::promote_double<false>());
    if (row.likelihood == Likelihood::least_squares || mean > 1e7)
      return std::erfc((mean - x) / std::sqrt(2 * row.variance(mean))) / 2;
    if (x < 0 || mean < 1e-100) return x < 0 ? 0 : 1;
    if (row.likelihood == Likelihood::poisson) return boost::math::gamma_q(x + 1, mean, quick);
    if (row.likelihood == Likelihood::binomial)
      return x >= row.trials ? 1
                             : boost::math::ibetac(x + 1, row.trials - x, mean / row.trials, quick);
    return boost::math::ibetac(x + 1, row.spread, mean / (row.spread + mean), quick);
  }

  /// A quantile of the posterior predictive distribution, which is a mixture over the draws, by
  /// bisection.
  static double predictive_quantile(const List<std::pair<ObservationModel, double>>& draws,
                                    double fraction) {
    const bool is_count = draws[0].first.likelihood != Likelihood::least_squares;
    Interval bracket{infinity, -infinity};
    for (const auto& [row, mean] : draws) {
      const double reach =
          std::sqrt(row.variance(mean) / minimum(fraction, 1 - fraction));  // Chebyshev's bound
      bracket = {minimum(bracket.lower, mean - reach), maximum(bracket.upper, mean + reach)};
    }
    if (is_count) bracket = {std::floor(maximum(bracket.lower, 0.0)) - 1, std::ceil(bracket.upper)};
    for (int halving = 0;
         halving < (is_count ? 200 : 30) && (!is_count || bracket.upper - bracket.lower > 1);
         ++halving) {
      const double middle = is_count ? std::floor((bracket.lower + bracket.upper) / 2)
                                     : (bracket.lower + bracket.upper) / 2;
      double below = 0;
      for (const auto& [row, mean] : draws) below += cumulative(row, mean, middle);
      (below < fraction * static_cast<double>(draws.size()) ? bracket.lower : bracket.upper) =
          middle;
    }
    return bracket.upper;
  }

  void add_rows(const List<Vector>& points, PosteriorSummary& summary) const {
    const Predictor<Use> whole(task_, data_.rows.size(), options_.solver);
    const List<Vector> means =
        predict_all(whole, options_.solver, options_.threads, points, List<char>(points.size(), 1));
    for (Index k = 0; k < points.size(); ++k) {
      // This throws, with the reason why the model cannot be run.
      if (means[k].size() == 0) whole(points[k], nullptr);
    }
    Vector average = Vector::Zero(data_.rows.size());
    for (const Vector& one : means) average += one / static_cast<double>(means.size());
    for (Index s = 0; s < data_.series.size(); ++s) {
      for (const Index i :
           indices_where(average.size(), [&](Index k) { return data_.rows[k].series == s; })) {
        List<std::pair<ObservationModel, double>> draws;
        for (Index k = 0; k < points.size(); ++k) {
          const ObservationModel row = observation_model(data_, i, spread(points[k], s));
          draws.emplace_back(row, row.admissible(means[k][i]));
        }
        const Interval band{predictive_quantile(draws, (1 - options_.level) / 2),
                            predictive_quantile(draws, (1 + options_.level) / 2)};
        summary.rows.push_back({data_.rows[i].time, data_.rows[i].value, average[i], band,
                                i >= data_.fitted, data_.series[s].label});
      }
      const double typical = spreads_[s] < 0 ? 1.0 : at(summary.estimates, spreads_[s]).median;
      const std::string misfit =
          misfit_of(data_, s, average, typical, task_.candidate(data_.series[s].site, points[0]));
      if (!misfit.empty()) summary.warnings.push_back(misfit);
    }
  }

  const FitTask& task_;
  const DataRows& data_;
  const PosteriorOptions& options_;
  List<Unknown> unknowns_;
  Predictor<Use> predictor_;
  Random random_;
  List<Indices> rows_;  // for each series, its rows that are fitted
  Indices spreads_;     // for each series, the place of its dispersion among the unknowns, or -1
  std::map<Index, Interval> spread_bounds_;
  List<Indices> blocks_;
  Index chains_ = 0;
};

template <class Use>
Sampled run_sampler(const FitTask& task, const PosteriorOptions& options, bool with_rows) {
  const UntrappedArithmetic untrapped;
  return supervised(options.progress, [&] { return Sampler<Use>(task, options).run(with_rows); });
}

template <class Use>
Vector start_at(const SiteTask& site, const Vector& draw, double start_time) {
  const UntrappedArithmetic untrapped;
  const Candidate values = site.at([&](Index k) { return draw[site.places[k]]; });
  return site.terms.settled_period > 0
             ? find_cycle_before<Use>(values.scheduled(), values.start, site.terms.settled_period,
                                      start_time, 1e-9)
             : values.start;
}

}  // namespace malaria::detail
