// Says when a fit is plainly poor, and what the likely cause is.
#pragma once

#include "malaria/inference/detail/candidate.hpp"
#include "malaria/inference/detail/observation_model.hpp"
#include "malaria/numerics/graph.hpp"

namespace malaria::detail {

/// The people whom a series can count: all compartments that transfers join to those it reads.
inline double population_behind(const Measure& measure, const Candidate& fitted) {
  const RecordedModel& recorded = *fitted.base.recorded;
  List<Link> links;
  for (const Arc& arc : recorded.declared) {
    if (arc.from != outside && arc.to != outside)
      links.insert(links.end(), {{arc.from, arc.to}, {arc.to, arc.from}});
  }
  Indices read = measure.numerator;
  for (const Index k :
       measure.flow ? chosen_flows(*measure.flow, *recorded.model, recorded.declared) : Indices{}) {
    read.push_back(std::max(recorded.declared[k].from, recorded.declared[k].to));
  }
  const List<char> joined = Graph(fitted.start.size(), links).reached_from(read);
  double total = 0;
  for (Index i = 0; i < joined.size(); ++i) total += joined[i] != 0 ? fitted.start[i] : 0.0;
  return total;
}

/// A warning if series s is fitted plainly badly, and otherwise an empty string.
inline std::string misfit_of(const DataRows& data, Index s, const Vector& means, double spread,
                             const Candidate& fitted) {
  const Measure& measure = data.series[s];
  const Indices rows = data.fitted_rows(s);
  if (rows.empty()) return {};
  double observed = 0;
  double expected = 0;
  double misses = 0;
  double squares = 0;
  double pearson = 0;
  double runs = 0;  // the sum of each residual times the one before, for their autocorrelation
  double before = 0;
  for (const Index i : rows) {
    const ObservationModel row = observation_model(data, i, spread);
    const double residual = row.residual(row.admissible(means[i]));
    observed += row.y;
    expected += means[i];
    misses += std::pow(row.y - means[i], 2);
    squares += row.y * row.y;
    pearson += residual * residual;
    runs += residual * std::exchange(before, residual);
  }
  const auto count = static_cast<double>(rows.size());
  const std::string poor =
      text("The fit", measure.label.empty() ? "" : " to " + measure.label, " is poor: ");
  const double gap = std::abs(observed - expected);
  const bool is_count = measure.likelihood != Likelihood::least_squares;
  // The gap must be large, and beyond what the scatter about it could give.
  if (gap > 0.3 * maximum(std::abs(observed), std::abs(expected)) &&
      gap > 3 * std::sqrt(maximum(misses - gap * gap / count, is_count ? observed : 0.0))) {
    const double people = population_behind(measure, fitted);
    const bool has_scale =
        data.rows[rows[0]].trials == 0 && measure.denominator.empty() && people > 0;
    return text(poor, "it expects ", format_number(expected, 3), " in all, against ",
                format_number(observed, 3), " in the data. ",
                expected < observed && has_scale
                    ? text("The population, ", format_number(people, 3),
                           ", or the reporting fraction may be too small for them; start from the "
                           "real population.")
                    : "Check the population, the reporting fraction and the unit of time.");
  }
  const double first = data.rows[rows[0]].time;
  const double last = data.rows[rows.back()].time;
  if (first >= 1900 && last <= 2100 && count > 2 && (last - first) / (count - 1) <= 1 &&
      (last - first) / (count - 1) != 1) {
    return text("The times look like years, and the model's rates may be per day; read them with ",
                the_option("calendar"), ".");
  }
  if (count >= 12 && runs > 0.8 * pearson && pearson > 0.5 * count &&
      misses > 0.3 * (squares - observed * observed / count)) {
    return poor +
           "it misses the data for long stretches. The model may lack a season, a trend or an "
           "intervention.";
  }
  if (!measure.has_spread() && pearson > 4 * count + 10) {
    return text(poor, "the data scatter ", format_number(pearson / count, 2), " times more than a ",
                to_string(measure.likelihood),
                " likelihood allows, so its intervals are too narrow; use ",
                mention("negative_binomial"), '.');
  }
  return {};
}

}  // namespace malaria::detail
