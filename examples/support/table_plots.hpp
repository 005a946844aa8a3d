// Bars and lines from the rows of a ResultTable.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>

#include "malaria/io/result_table.hpp"
#include "support/plot.hpp"

namespace example {

/// A bar for each row of a table that belongs to this part, or for the largest 20.
inline Plot bar_plot(const std::string& title, const std::string& axis,
                     const malaria::ResultTable& table, std::string_view part) {
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (table.cell(row, 0) == malaria::ResultTable::Cell(part)) rows.push_back(row);
  }
  const std::vector<double> all = table.numbers("value");
  std::stable_sort(rows.begin(), rows.end(),
                   [&](auto a, auto b) { return std::abs(all[a]) > std::abs(all[b]); });
  std::vector<std::string> names;
  std::vector<double> values;
  for (const std::size_t row : std::span(rows).first(std::min<std::size_t>(rows.size(), 20))) {
    names.emplace_back(std::get<std::string_view>(table.cell(row, 1)));
    values.push_back(all[row]);
  }
  return Plot(title, axis, "").rows(names).bars("", values);
}

/// The points of the rows that are `wanted`, with a line for each value in `group`. NaN between
/// them lifts the pen.
inline std::array<std::vector<double>, 2> lines_by(const malaria::ResultTable& table,
                                                   const std::vector<double>& group,
                                                   const std::string& x, const std::string& y,
                                                   const std::function<bool(std::size_t)>& wanted) {
  std::array<std::vector<double>, 2> points;
  const std::array columns{table.numbers(x), table.numbers(y)};
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const bool starts_line = row > 0 && !group.empty() && group[row] != group[row - 1];
    for (std::size_t k = 0; k < 2; ++k) {
      if (starts_line) points.at(k).push_back(std::nan(""));
      points.at(k).push_back(wanted(row) ? columns.at(k)[row] : std::nan(""));
    }
  }
  return points;
}

}  // namespace example
