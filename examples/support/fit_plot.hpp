// The figure of a fit.
#pragma once

#include "malaria/inference/result.hpp"
#include "support/plot.hpp"

namespace example {

/// The data, the expected values and their band, by time in years or another unit.
inline Plot fit_plot(const std::vector<malaria::FittedRow>& rows, const std::string& title,
                     const std::string& x_label, const std::string& y_label, double unit = 365.25) {
  std::array<std::vector<double>, 5> column;
  for (const malaria::FittedRow& row : rows) {
    const std::array values{row.time / unit, row.observed, row.expected, row.band.lower,
                            row.band.upper};
    for (std::size_t k = 0; k < values.size(); ++k) column[k].push_back(values[k]);
  }
  return Plot(title, x_label, y_label)
      .layer("95% band", "filledcurves lc rgb '#d1e5f0'", column[0], column[3], column[4])
      .layer("data", "points pt 7 ps 0.4 lc black", column[0], column[1])
      .line("model", column[0], column[2]);
}

}  // namespace example
