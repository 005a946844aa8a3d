// The record of a saved fit: a table with the columns part, draw, name, value and text.
#pragma once

#include "malaria/inference/saved_fit.hpp"
#include "malaria/io/result_table.hpp"

namespace malaria::detail {

inline constexpr int fit_record_format = 1;

/// The record's word for each likelihood, in the order of that enumeration.
inline constexpr Array<std::string_view, 4> likelihood_words{
    {"least_squares", "poisson", "negative_binomial", "binomial"}};

inline void explain_few_draws(SavedFit& fit) {
  if (fit.has_intervals() || !fit.doubt.empty()) return;
  fit.doubt = text("they need ", SavedFit::fewest_draws, " draws, but the fit was saved with ",
                   the_option("draws"), ' ', fit.draws.size() - 1);
}

inline ResultTable record_of(const SavedFit& fit) {
  ResultTable table{"part", "draw", "name", "value", "text"};
  table.add_row("format", 0, "", fit_record_format, "");
  const std::map<std::string_view, std::string_view> texts{
      {"start_date", fit.calendar.start_date},
      {"quantity", fit.quantity},
      {"flow", fit.flow},
      {"observed", fit.observed},
      {"likelihood", likelihood_words[fit.likelihood]},
      {"doubt", fit.doubt},
      {"table_end", fit.table_end}};
  const std::map<std::string_view, double> numbers{{"population", fit.population},
                                                   {"start_time", fit.start_time},
                                                   {"end_time", fit.end_time},
                                                   {"interval", fit.interval},
                                                   {"months", fit.months}};
  for (const auto& [name, words] : texts) table.add_row("fit", 0, name, std::nullopt, words);
  for (const auto& [name, value] : numbers) table.add_row("fit", 0, name, value, "");
  for (const auto& [time, value] : fit.data) table.add_row("data", 0, time, value, "");
  for (std::size_t k = 0; k < fit.draws.size(); ++k) {
    const FitDraw& draw = fit.draws[k];
    table.add_row("reporting", k, "", draw.reporting, "");
    table.add_row("dispersion", k, "", draw.dispersion, "");
    for (const auto& [name, value] : draw.parameters)
      table.add_row("parameter", k, name, value, "");
    for (const auto& [name, value] : draw.start) table.add_row("start", k, name, value, "");
  }
  return table;
}

}  // namespace malaria::detail
