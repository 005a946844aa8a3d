// The probability that infection is eliminated, and when, from stochastic runs.
#pragma once

#include <optional>

#include "malaria/core/interval.hpp"
#include "malaria/stochastic/detail/job.hpp"

namespace malaria {
namespace detail {

/// Wilson's 95% interval for a proportion of `count` trials.
inline Interval proportion_interval(double fraction, double count) {
  constexpr double z = 1.959963984540054;
  const double centre = fraction + z * z / (2 * count);
  const double half =
      z * std::sqrt(fraction * (1 - fraction) / count + z * z / (4 * count * count));
  return {fraction == 0 ? 0 : (centre - half) / (1 + z * z / count),
          fraction == 1 ? 1 : (centre + half) / (1 + z * z / count)};
}

}  // namespace detail

namespace stochastic {

/// An estimate from a sample of runs, with its 95% confidence interval.
struct Sampled {
  /// The estimate.
  double value = 0;
  /// Its confidence interval.
  Interval interval{};
};

/// When something happened in each run.
struct EventTimes {
  /// In increasing order. A run in which infection outlasts the last time has infinity.
  std::vector<double> sorted{};

  /// The time by which it has happened in this fraction of the runs, or nothing if it happened in
  /// fewer. The interval's upper end is infinite if the runs were too short to find it.
  std::optional<Sampled> quantile(double fraction) const {
    detail::require("quantile", "the probability", fraction, probability);
    const auto count = static_cast<double>(sorted.size());
    const auto at = [&](double rank) {
      return sorted.at(
          static_cast<std::size_t>(std::clamp(std::ceil(rank * count) - 1, 0.0, count - 1)));
    };
    const Interval ranks = detail::proportion_interval(fraction, count);
    return at(fraction) < detail::infinity
               ? std::optional(Sampled{at(fraction), {at(ranks.lower), at(ranks.upper)}})
               : std::nullopt;
  }

  /// The mean time. There is none unless it happened in every run, and there were at least two.
  std::optional<Sampled> mean() const {
    if (sorted.size() < 2 || sorted.back() == detail::infinity) return std::nullopt;
    const Eigen::Map<const Eigen::ArrayXd> all(sorted.data(), std::ssize(sorted));
    const auto count = static_cast<double>(sorted.size());
    const double half = 1.96 * std::sqrt((all - all.mean()).square().sum() / (count - 1) / count);
    return Sampled{all.mean(), {all.mean() - half, all.mean() + half}};
  }
};

/// The result of `elimination`.
struct Elimination {
  /// The output times.
  std::vector<double> times{};
  /// At each time, the probability that no infected compartment holds anybody. With imports it can
  /// fall again.
  std::vector<Sampled> probability{};
  /// When the last infection ended.
  EventTimes cleared{};
  /// When the last case arose. In a run without cases, that is the first time.
  EventTimes last_case{};
};

/// Estimates the probability of elimination by each of `times`. It runs as `stochastic::simulate`
/// does, but keeps no states, and ends each run once infection cannot return.
///
/// `cases` is the flow that `last_case` refers to. Without it, that is any new infection, of
/// vectors too. Throws Error as `stochastic::simulate` does.
template <Simulable S>
Elimination elimination(const S& subject, const StateArgument<ModelOf<S>>& start,
                        const std::vector<double>& times, const Options& options = {},
                        const std::optional<Flow>& cases = {}) {
  detail::StochasticJob job = detail::stochastic_job(
      subject, start, times, options, detail::RunOutput::clearance, cases ? &*cases : nullptr);
  if (job.model().infected.empty()) job.model().fail("no compartment is ", detail::marked_infected);
  const auto runs = static_cast<double>(options.runs);
  detail::require_memory("the runs' times", 2 * runs, options.max_bytes);
  Elimination result{times};
  detail::List<double> clear(std::ssize(times));
  const detail::Index batch = std::max<detail::Index>(1024, 4'000'000 / clear.size());
  for (; job.first_run < options.runs; job.first_run += batch) {
    job.options.runs = std::min<detail::Index>(batch, options.runs - job.first_run);
    if (options.progress)
      job.options.progress = [&](double fraction) {
        return options.progress((static_cast<double>(job.first_run) +
                                 fraction * static_cast<double>(job.options.runs)) /
                                runs);
      };
    const detail::StochasticResults tables = detail::run_stochastic(job);
    for (detail::Index k = 0; k < tables.values.size(); ++k)
      clear[k % clear.size()] += tables.values(k, 0);
    result.cleared.sorted.insert(result.cleared.sorted.end(), tables.cleared.begin(),
                                 tables.cleared.end());
    result.last_case.sorted.insert(result.last_case.sorted.end(), tables.last_case.begin(),
                                   tables.last_case.end());
  }
  for (EventTimes* each : {&result.cleared, &result.last_case})
    std::sort(each->sorted.begin(), each->sorted.end());
  for (const double count : clear)
    result.probability.push_back({count / runs, detail::proportion_interval(count / runs, runs)});
  return result;
}

}  // namespace stochastic
}  // namespace malaria
