// Data to fit, and what in the model they measure.
#pragma once

#include <optional>
#include <variant>
#include <vector>

#include "malaria/core/parameters.hpp"
#include "malaria/core/series.hpp"
#include "malaria/inference/likelihood.hpp"
#include "malaria/simulation/flow.hpp"

namespace malaria {

/// Which end of its reporting interval a count's time marks.
enum class Dated {
  start,  ///< The time is the start of its interval.
  end,    ///< The time is its end.
};

/// Counts of a flow over reporting intervals, such as weekly cases: `Incidence{series,
/// Flow::named("illness")}`.
struct Incidence {
  /// The counts, each with the time of its interval.
  Series series;
  /// The flow that they count.
  Flow flow;
  /// Whether a row's time is the start or the end of its interval.
  Dated dated = Dated::start;
  /// The length of every interval. With 0 it is the series' own. If that is not known, each
  /// reaches to the neighbouring row, or has the usual length where rows are absent.
  double interval = 0;
  /// For a binomial likelihood: how many were at risk in each row.
  std::vector<double> trials{};
  /// A name that tells it from other series in one fit, and in the results.
  std::string name{};
  /// A likelihood for this series, in place of the fit's option.
  std::optional<Likelihood> likelihood{};
};

/// The number in some compartments, or their proportion of others, such as the results of surveys.
/// Several surveys may share a time. One that a file gives for a whole week or month is taken at
/// its middle.
struct Prevalence {
  /// The measurements, each with its time.
  Series series;
  /// The compartments whose total is measured.
  std::vector<int> compartments{};
  /// If not empty, the number is divided by the total of these.
  std::vector<int> among{};
  /// How many were tested in each row. The values are then counts of positives, and a row with
  /// nobody tested is left out.
  std::vector<double> trials{};
  /// A quantity that the model observes, in place of `compartments`.
  std::string observed{};
  /// A name that tells it from other series in one fit, and in the results.
  std::string name{};
  /// A likelihood for this series, in place of the fit's option.
  std::optional<Likelihood> likelihood{};
};

/// One series of either kind.
using Measurements = std::variant<Incidence, Prevalence>;

}  // namespace malaria
