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
  /// Empty if this part could not be computed.
  std::optional<Value> value{};
  /// The reason if it could not, and otherwise empty.
  std::string problem{};
};

/// An equilibrium with its stability.
struct ReportedState {
  /// The amount in each compartment, in the order of Report::compartments.
  Eigen::VectorXd state;
  /// The eigenvalues and the verdict there.
  Stability stability;
  /// What the model observes there.
  std::vector<Named<double>> observed{};
};

/// A parameter with its value.
struct ReportedParameter {
  /// Its name in the model.
  std::string name;
  /// The paper's symbol for it, or empty.
  std::string symbol;
  /// Its unit as a label, or empty.
  std::string unit;
  /// The value at which the model was analysed.
  double value = 0;
};

/// The type reproduction number of one compartment that new infections enter, or in a model with
/// strata, of all those in one population.
struct ReportedTypeNumber {
  /// The name of that compartment, without its strata.
  std::string compartment;
  /// As type_reproduction_number gives it.
  Part<double> number;
};

/// One of several strains, diseases or patches that do not infect one another.
struct ReportedStrain {
  /// The compartments that transmit it, such as "E_1, I_1".
  std::string compartments;
  /// Its own reproduction number. R0 is the largest of these.
  double r0 = 0;
  /// Its invasion number at each of Report::endemic: it can invade where that is above 1. There is
  /// none at a state that has the strain already.
  std::vector<std::optional<double>> invasion{};
};

/// The result of `analyze`.
struct Report {
  /// The model's name.
  std::string model;
  /// The compartments' names, in the order of every state below.
  std::vector<std::string> compartments;
  /// The parameters at which the model was analysed.
  std::vector<ReportedParameter> parameters;
  /// The disease-free equilibrium, with its stability.
  Part<ReportedState> disease_free;
  /// F, V and K at that equilibrium.
  Part<NextGeneration> next_generation;
  /// As basic_reproduction_number gives it.
  Part<double> r0;
  /// One for each kind of compartment that new infections enter.
  std::vector<ReportedTypeNumber> type_numbers;
  /// The endemic equilibria that were found, each with its stability.
  Part<std::vector<ReportedState>> endemic;
  /// Indices of R0, strongest first.
  Part<std::vector<Named<double>>> sensitivity;
  /// Doubts about the model or the results, as whole sentences.
  std::vector<std::string> warnings;
  /// If one host and one vector only infect each other, this is the type reproduction number of
  /// either, which is the square of R0.
  std::optional<double> human_to_human{};
  /// Where there is no R0 because the population or the rates never settle: the reproduction number
  /// with the rates of the start's time, in the start's population without its infected. It tells
  /// whether infection grows at first, and not whether it persists.
  std::optional<double> r0_at_start{};
  /// Empty unless there are from 2 to 8 of them, in a model of up to 100 compartments.
  std::vector<ReportedStrain> strains{};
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
