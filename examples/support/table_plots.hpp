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

/// The line on which a square grid of heights has this level, as pairs of points with NaN between
/// them. The second coordinate changes fastest.
inline std::array<std::vector<double>, 2> contour(const std::array<std::vector<double>, 2>& places,
                                                  const std::vector<double>& heights,
                                                  double level) {
  const auto side = static_cast<std::size_t>(std::lround(std::sqrt(heights.size())));
  std::array<std::vector<double>, 2> line;
  for (std::size_t k = 0; k + side + 1 < heights.size(); ++k) {
    const std::array corners{k, k + 1, k + side + 1, k + side, k};
    const auto is_known = [&](std::size_t corner) { return std::isfinite(heights[corner]); };
    if (k % side == side - 1 || !std::all_of(corners.begin(), corners.end(), is_known)) continue;
    for (std::size_t edge = 0, crossings = 0; edge < 4; ++edge) {
      const std::size_t a = corners.at(edge);
      const std::size_t b = corners.at(edge + 1);
      if ((heights[a] < level) == (heights[b] < level)) continue;
      const bool ends_piece = ++crossings % 2 == 0;
      for (std::size_t axis = 0; axis < 2; ++axis) {
        line.at(axis).push_back(std::lerp(places.at(axis)[a], places.at(axis)[b],
                                          (level - heights[a]) / (heights[b] - heights[a])));
        if (ends_piece) line.at(axis).push_back(std::nan(""));
      }
    }
  }
  return line;
}

/// The third column of a table in colours and contours over a square grid of the first two, with a
/// thick line where `r0` is 1.
inline Plot contour_plot(const std::string& title, const malaria::ResultTable& table,
                         const std::vector<double>& r0) {
  const std::vector<std::string>& names = table.headers();
  const std::array places{table.numbers(names[0]), table.numbers(names[1])};
  const std::vector<double> heights = table.numbers(names[2]);
  Plot plot(title, names[0], names[1]);
  plot.with(text("unset grid\nset autoscale fix\nset tics out\nset cblabel ", literal(names[2]),
                 "\nset palette defined (0 '#ffffd9', 1 '#7fcdbb', 2 '#1d91c0')\nset rmargin 14"));
  plot.layer("", "image", places[0], places[1], heights);
  double least = INFINITY;
  double most = -least;
  for (const double height : heights)
    std::tie(least, most) = std::pair(std::fmin(least, height), std::fmax(most, height));
  // The levels are round numbers, of which there are from 4 to 10.
  const double decade = std::pow(10, std::floor(std::log10((most - least) / 4)));
  const double step =
      decade * ((most - least) / decade > 20 ? 5 : ((most - least) / decade > 10 ? 2 : 1));
  for (int k = 1; k <= 12 && step > 0; ++k) {
    const auto line = contour(places, heights, step * (std::floor(least / step) + k));
    if (!line[0].empty())
      plot.layer(k == 1 ? text(names[2], " in steps of ", format_number(step, 3)) : "",
                 "lines lc rgb '#555555'", line[0], line[1]);
  }
  const auto threshold = contour(places, r0, 1);
  return threshold[0].empty()
             ? plot
             : plot.layer("R0 = 1", "lines lw 3 " + Plot::colour(1), threshold[0], threshold[1]);
}

}  // namespace example
