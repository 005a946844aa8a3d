// Judges a fit as a forecast, by its errors on the rows that were held out.
#pragma once

#include <map>
#include <optional>
#include <ostream>

#include "malaria/inference/site.hpp"

namespace malaria {

/// The mean absolute errors on the held-out rows: the model's, and that of a baseline which takes
/// the value of the same period a year earlier.
struct ForecastScore {
  /// The number of rows that were held out.
  int rows = 0;
  /// How many of them lie in the fit's prediction band.
  int rows_in_band = 0;
  /// The model's error on them. There is none if no row was held out.
  std::optional<double> error{};
  /// How many of them have a fitted row at the same time of year.
  int compared_rows = 0;
  /// The model's error on those rows, if there are any.
  std::optional<double> compared_error{};
  /// The baseline's error on those rows.
  std::optional<double> baseline_error{};
  /// The probability of the band.
  double level = 0.95;
};

namespace detail {

inline const Series& series_of(const Measurements& data) {
  return std::visit([](const auto& own) -> const Series& { return own.series; }, data);
}

/// The rows of one series, in its order, each with the period that it covers.
inline List<Datum> rows_of(const Description& model, const Measurements& data) {
  DataRows all;
  all.add(model, 0, "", {data}, Likelihood::least_squares);
  return all.rows;
}

/// The median length of the rows' periods, or of the gaps between rows that are instants.
inline double usual_period(const List<Datum>& rows) {
  List<double> lengths;
  for (Index i = 0; i < rows.size(); ++i) {
    const Interval span = rows[i].span;

    const double length =
        span.upper - (rows[i].is_instant && i > 0 ? rows[i - 1].span.upper : span.lower);
    if (length > 0) lengths.push_back(length);
  }
  std::sort(lengths.begin(), lengths.end());
  return lengths.empty() ? 1.0 : lengths[lengths.size() / 2];
}

/// The length of a year in a series' unit of time, which is the day unless its file says.
inline double year_of(const Series& series) {
  const std::map<std::string, double> years{
      {"week", 52}, {"month", 12}, {"quarter", 4}, {"year", 1}};
  return years.contains(series.time_unit) ? years.at(series.time_unit) : mean_year;
}

/// The latest of the `fitted` values that is a whole number of years before `time`, give or take
/// `reach`. So the baseline knows no more than the fit did, however far ahead `time` lies.
inline std::optional<double> value_years_before(const std::map<double, double>& fitted, double time,
                                                double year, double reach) {
  const double years = maximum(1, std::ceil((time - fitted.rbegin()->first - reach) / year));
  const double then = time - year * years;
  const auto nearest = fitted.lower_bound(then - reach);
  if (nearest == fitted.end() || nearest->first > then + reach) return std::nullopt;
  return nearest->second;
}

inline ForecastScore score_of(const FitSummary& fit, double year, double period) {
  std::map<double, double> fitted;
  for (const FittedRow& row : fit.rows) {
    if (!row.held_out) fitted[row.time] = row.observed;
  }
  ForecastScore score{.level = fit.level};
  const auto add = [](std::optional<double>& sum, double error) {
    sum = sum.value_or(0) + std::abs(error);
  };
  for (const FittedRow& row : fit.rows) {
    if (!row.held_out || fitted.empty()) continue;
    ++score.rows;
    score.rows_in_band += row.band.contains(row.observed) ? 1 : 0;
    add(score.error, row.expected - row.observed);
    const std::optional<double> earlier =
        value_years_before(fitted, row.time, year, minimum(period, year) / 2);
    if (!earlier) continue;
    ++score.compared_rows;
    add(score.compared_error, row.expected - row.observed);
    add(score.baseline_error, *earlier - row.observed);
  }
  if (score.error) *score.error /= score.rows;
  if (score.compared_error) *score.compared_error /= score.compared_rows;
  if (score.baseline_error) *score.baseline_error /= score.compared_rows;
  return score;
}

}  // namespace detail

/// The times over which a fit to these data runs its model: from the problem's start to the end of
/// the last row. Throws Error if the data are invalid.
template <Model M>
Interval time_span(const FitProblem<M>& problem, const Measurements& data) {
  const detail::List<detail::Datum> rows =
      detail::rows_of(detail::describe(data_of(problem).scenario.model), data);
  return {data_of(problem).first_time(rows[0].span.lower), rows.back().span.upper};
}

/// Scores a fit to one series on the rows that its option `until` held out. Where the times are
/// plain numbers, a year is 365.25 of them, unless the series has another `time_unit`.
template <Model M>
ForecastScore score_forecast(const Fit<M>& fit, const Measurements& data) {
  const detail::Description& model = detail::describe(fit.scenario.model);
  if (fit.series.size() != 1)
    model.fail("only a fit to one series can be scored, but this has ", fit.series.size());
  return detail::score_of(fit, detail::year_of(detail::series_of(data)),
                          detail::usual_period(detail::rows_of(model, data)));
}

/// Prints a score in sentences, without a line end after the last.
inline std::ostream& operator<<(std::ostream& stream, const ForecastScore& score) {
  using detail::text;
  const auto shown = [](const std::optional<double>& error) {
    return detail::format_number(error.value_or(0), 4);
  };
  if (score.rows == 0) return stream << "No row was held out.";
  stream << text("Held out: ", score.rows, " rows, of which ", score.rows_in_band, " lie in the ",
                 100 * score.level, "% band. The mean absolute error is ", shown(score.error),
                 ".\n");
  if (score.compared_rows == 0)
    return stream << "No fitted row lies a year earlier, so there is no baseline to judge that by.";
  stream << "That of the same period a year earlier is " << shown(score.baseline_error);
  if (score.compared_rows < score.rows)
    stream << text(" on the ", score.compared_rows, " rows that have one, where the model's is ",
                   shown(score.compared_error));
  return stream << (score.compared_error < score.baseline_error ? ", so the model does better."
                                                                : ", so the model does no better.");
}

}  // namespace malaria
