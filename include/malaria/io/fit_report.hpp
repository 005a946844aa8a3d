// A fit or a posterior, as text.
#pragma once

#include <ostream>
#include <string>

#include "malaria/inference/posterior.hpp"
#include "malaria/io/detail/reports/text_table.hpp"

namespace malaria {

namespace detail {

inline List<TextRow> estimate_rows(const FitSummary& result) {
  const auto range = [](const std::optional<Interval>& interval) {
    return interval
               ? text(format_number(interval->lower, 4), " to ", format_number(interval->upper, 4))
               : "";
  };
  const std::string level = text(100 * result.level, "% by ");
  List<TextRow> rows{{"", "estimate", level + "curvature", level + "profile"}};
  std::vector<Estimate> estimates = result.estimates;
  if (result.r0) estimates.push_back(*result.r0);
  estimates.insert(estimates.end(), result.site_r0.begin(), result.site_r0.end());
  for (const Estimate& e : estimates) {
    rows.push_back(e.identifiable ? TextRow{e.name, format_number(e.value, 4), range(e.curvature),
                                            range(e.profile)}
                                  : TextRow{e.name, "not determined"});
  }
  return rows;
}

/// The end of the line of the likelihood, and a line for each series if there are several.
inline std::string dispersion_text(const FitSummary& result) {
  std::string out;
  if (result.dispersion && result.series.size() < 2) {
    out += text(result.likelihood == Likelihood::least_squares ? ", standard deviation " : ", k ",
                format_number(*result.dispersion, 4));
  }
  out += "\n";
  for (const FittedSeries& series : result.series) {
    if (result.series.size() < 2) break;
    out +=
        text("  ", series.name, ": ", to_string(series.likelihood),
             series.dispersion ? ", dispersion " + format_number(*series.dispersion, 4) : "", "\n");
  }
  return out;
}

}  // namespace detail

/// Prints a fit. An estimate that the data do not determine is named, and its number is not shown.
inline std::ostream& operator<<(std::ostream& stream, const FitSummary& result) {
  using detail::text;

  std::string out = text("Fit ",
                         result.series.size() > 1 ? text("to ", result.series.size(), " series")
                                                  : text("by ", to_string(result.likelihood)),
                         ": ", result.converged ? "converged" : "DID NOT CONVERGE", "; ",
                         result.agreeing_starts, " of ", result.starts, " starts agree\n",
                         detail::aligned(detail::estimate_rows(result)), "  log-likelihood ",
                         detail::shown(result.log_likelihood), ", AIC ", detail::shown(result.aic));
  out += detail::dispersion_text(result);
  for (const std::vector<std::string>& group : result.unidentifiable) {
    std::string names;
    for (const std::string& name : group) detail::list_item(names, name);
    out += text("The data cannot ", group.size() > 1 ? "separate " : "determine ", names, ".\n");
  }
  for (const std::string& warning : result.warnings) out += text("Warning: ", warning, "\n");
  return stream << out;
}

/// Prints a posterior.
inline std::ostream& operator<<(std::ostream& stream, const PosteriorSummary& result) {
  using detail::format_number;
  using detail::text;
  detail::List<detail::TextRow> rows{
      {"", "median", text(100 * result.level, "% interval"), "R-hat", "effective size"}};
  for (const Marginal& e : result.estimates) {
    rows.push_back(
        {e.name, format_number(e.median, 4),
         text(format_number(e.interval.lower, 4), " to ", format_number(e.interval.upper, 4)),
         format_number(e.r_hat, 4), text(std::floor(e.effective_size))});
  }
  std::string out =
      text("Posterior: ", result.converged ? "converged" : "DID NOT CONVERGE", "; ",
           result.draws.rows(), " draws from ", result.chains, " chains\n", detail::aligned(rows));
  for (const std::string& warning : result.warnings) out += text("Warning: ", warning, "\n");
  return stream << out;
}

}  // namespace malaria
