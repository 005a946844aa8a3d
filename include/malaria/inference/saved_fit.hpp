// SavedFit: a fitted model with what a projection needs to know of its fit. io/fit_files.hpp saves
// and reads one.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "malaria/core/dynamic_model.hpp"
#include "malaria/core/run_calendar.hpp"
#include "malaria/inference/likelihood.hpp"

namespace malaria {

/// One plausible set of values of a saved fit.
struct FitDraw {
  /// The parameters that were estimated, and those that hold the fit's scenario, by name.
  std::map<std::string, double> parameters;
  /// The state at the fit's `start_time`, by name.
  std::map<std::string, double> start;
  /// The fraction of the flow that is reported.
  double reporting = 1;
  /// The standard deviation for least squares, k for the negative binomial, and otherwise 0.
  double dispersion = 0;
};

/// A fit to one series, as its files hold it.
struct SavedFit {
  /// The fitted model, with its seasons, tables and campaigns as formulas and events.
  DynamicModel model;
  /// The calendar of all times here.
  RunCalendar calendar{};
  /// The header of the data.
  std::string quantity{};
  /// The name of the flow that the data count, for Flow::cases; or empty.
  std::string flow{};
  /// The quantity that the data measure, if they count no flow.
  std::string observed{};
  /// The distribution of the data about the model.
  Likelihood likelihood = Likelihood::poisson;
  /// The number at risk, by which a model in proportions is multiplied; or 0.
  double population = 0;
  /// The time at which the model's start holds.
  double start_time = 0;
  /// The time at which the fitted rows end.
  double end_time = 0;
  /// The usual length of a row's period.
  double interval = 0;
  /// The number of calendar months in a row's period, or 0 if it is not whole months.
  int months = 0;
  /// When the first table that drove the fit runs out, as a time or a date; empty if none does.
  std::string table_end{};
  /// The data, each at the start of its period.
  std::map<double, double> data{};
  /// The best fit, and then draws from the posterior.
  std::vector<FitDraw> draws{};
  /// Why there are no intervals, if there are none.
  std::string doubt{};

  /// A 95% interval needs this many draws from the posterior, so that each tail holds one.
  static constexpr std::size_t fewest_draws = 40;

  /// Whether the draws give a projection intervals.
  bool has_intervals() const { return draws.size() > fewest_draws; }
};

}  // namespace malaria
