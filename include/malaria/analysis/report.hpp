// The whole analysis of one model. malaria/io/report.hpp prints it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "malaria/analysis/bifurcation.hpp"
#include "malaria/analysis/endemic.hpp"
#include "malaria/analysis/sensitivity.hpp"

namespace malaria {

/// A part of a report: its value, or why there is none.
template <class Value>
struct Part {
  std::optional<Value> value{};
  std::string problem{};
};

/// An equilibrium with its stability.
struct ReportedState {
  Eigen::VectorXd state;
  Stability stability;
  /// What the model observes there.
  std::vector<Named<double>> observed{};
};

/// A parameter with its value.
struct ReportedParameter {
  std::string name;
  std::string symbol;
  std::string unit;
  double value = 0;
};

/// The type reproduction number of one compartment that new infections enter, or in a model with
/// strata, of all those in one population.
struct ReportedTypeNumber {
  std::string compartment;
  Part<double> number;
};

/// The result of `analyze`.
struct Report {
  std::string model;
  std::vector<std::string> compartments;
  std::vector<ReportedParameter> parameters;
  Part<ReportedState> disease_free;
  Part<NextGeneration> next_generation;
  Part<double> r0;
  std::vector<ReportedTypeNumber> type_numbers;
  Part<std::vector<ReportedState>> endemic;
  /// Indices of R0, strongest first.
  Part<std::vector<Named<double>>> sensitivity;
  std::vector<std::string> warnings;
  /// If one host and one vector only infect each other, this is the type reproduction number of
  /// either, which is the square of R0.
  std::optional<double> human_to_human{};
};

namespace detail {

template <class = OnUse>
Report report_on(const System& system);

}  // namespace detail

/// The whole analysis of a model: its equilibria with their stability, R0 in both its meanings, and
/// the sensitivity indices of R0.
///
///     std::cout << malaria::analyze(malaria::Spitr<>{});
///
/// A part that cannot be computed says why in its `problem`, and leaves the rest standing. Read
/// `warnings` too. It throws Error only for an invalid model, such as one with a parameter outside
/// its domain.
template <detail::Epidemic M>
Report analyze(const M& model) {
  return detail::report_on(detail::system_of(model));
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/report_parts.hpp"
#endif
