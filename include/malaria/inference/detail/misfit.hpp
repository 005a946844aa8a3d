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

/// The sums over a series' fitted rows by which its fit is judged.
struct ResidualSums {
  double count = 0;
  double observed = 0;
  double expected = 0;
  double squared_errors = 0;
  double squared_data = 0;
  double pearson = 0;
  double lagged_products = 0;  // of each residual and the one before, for their autocorrelation

  ResidualSums(const DataRows& data, const Indices& rows, const Vector& means, double spread)
      : count(static_cast<double>(rows.size())) {
    double before = 0;
    for (const Index i : rows) {
      const ObservationModel row = observation_model(data, i, spread);
      const double residual = row.residual(row.admissible(means[i]));
      observed += row.y;
      expected += means[i];
      squared_errors += std::pow(row.y - means[i], 2);
      squared_data += row.y * row.y;
      pearson += residual * residual;
      lagged_products += residual * std::exchange(before, residual);
    }
  }

  /// Whether the totals differ by much, and by more than the scatter about them could give.
  bool misses_total(bool is_count) const {
    const double gap = std::abs(observed - expected);
    const double scatter = maximum(squared_errors - gap * gap / count, is_count ? observed : 0.0);
    return gap > 0.3 * maximum(std::abs(observed), std::abs(expected)) &&
           gap > 3 * std::sqrt(scatter);
  }

  bool misses_long_stretches() const {
    const bool explains_little =
        squared_errors > 0.3 * (squared_data - observed * observed / count);
    return count >= 12 && lagged_products > 0.8 * pearson && pearson > 0.5 * count &&
           explains_little;
  }
};

inline bool are_decimal_years(double first, double last, double count) {
  return first >= 1900 && last <= 2100 && count > 2 && (last - first) / (count - 1) < 1;
}

/// `people` is the size of the population that the data count, or 0 if that is not known.
inline std::string wrong_total(const ResidualSums& sums, double people) {
  return text("it expects ", format_number(sums.expected, 3), " in all, against ",
              format_number(sums.observed, 3), " in the data. ",
              sums.expected < sums.observed && people > 0
                  ? text("The population, ", format_number(people, 3),
                         ", or the reporting fraction may be too small for them; start from the "
                         "real population.")
                  : "Check the population, the reporting fraction and the unit of time.");
}

/// A warning if series s is fitted plainly badly, and otherwise an empty string.
inline std::string misfit_of(const DataRows& data, Index s, const Vector& means, double spread,
                             const Candidate& fitted) {
  const Measure& measure = data.series[s];
  const Indices rows = data.fitted_rows(s);
  if (rows.empty()) return {};
  const ResidualSums sums(data, rows, means, spread);
  const std::string poor =
      text("The fit", measure.label.empty() ? "" : " to " + measure.label, " is poor: ");
  if (sums.misses_total(measure.likelihood != Likelihood::least_squares)) {
    const bool counts_people = data.rows[rows[0]].trials == 0 && measure.denominator.empty();
    return poor + wrong_total(sums, counts_people ? population_behind(measure, fitted) : 0.0);
  }
  if (are_decimal_years(data.rows[rows[0]].time, data.rows[rows.back()].time, sums.count)) {
    return text("The times look like years, and the model's rates may be per day; read them with ",
                the_option("calendar"), ".");
  }
  if (sums.misses_long_stretches()) {
    return poor +
           "it misses the data for long stretches. The model may lack a season, a trend or an "
           "intervention.";
  }
  if (!measure.has_spread() && sums.pearson > 4 * sums.count + 10) {
    return text(poor, "the data scatter ", format_number(sums.pearson / sums.count, 2),
                " times more than a ", to_string(measure.likelihood),
                " likelihood allows, so its intervals are too narrow; use ",
                mention("negative_binomial"), '.');
  }
  return {};
}

}  // namespace malaria::detail
