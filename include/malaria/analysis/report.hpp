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
};

/// A parameter with its value.
struct ReportedParameter {
  std::string name;
  std::string symbol;
  std::string unit;
  double value = 0;
};

/// The type reproduction number of one compartment that new infections enter.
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
};

namespace detail {

template <class Compute>
auto attempt(const Description& model, const Compute& compute) -> Part<decltype(compute())> {
  try {
    return {compute()};
  } catch (const Error& error) {
    const std::string message = error.what();
    const std::string prefix = model.name + ": ";
    return {std::nullopt, message.substr(message.starts_with(prefix) ? prefix.size() : 0)};
  }
}

inline void add_warnings(const System& system, double r0, Report& report) {
  const bool endemic = report.endemic.value && !report.endemic.value->empty();
  const auto& healthy = report.disease_free.value;
  if (r0 <= 1 && endemic) {
    report.warnings.emplace_back(
        "R0 < 1 does not mean elimination here: an endemic state exists. elimination_threshold "
        "gives the control that removes it.");
  }
  if (r0 < 1 && healthy && healthy->stability.verdict == Verdict::unstable) {
    report.warnings.emplace_back(
        "The population does not stay at the disease-free equilibrium even without infection, so "
        "R0 does not decide invasion.");
  }
  if (r0 <= 1) return;
  const Part<double> a = attempt(system.model(), [&] {
    const System critical = system.with(transmission_scale, 1 / r0);
    const Invasion invasion(critical);
    return quadratic_coefficient(critical, invasion, InvasionModes(critical, invasion));
  });
  if (a.value.value_or(0) > 0) {
    report.warnings.emplace_back(
        "R0 < 1 would not mean elimination: as all transmission falls, the bifurcation is "
        "backward. elimination_threshold gives the control that is needed.");
  }
}

template <class = OnUse>
Report report_on(const System& system) {
  const Description& model = system.model();
  Report report;
  report.model = model.name;
  for (const Compartment& c : model.compartments) report.compartments.emplace_back(c.name);
  for (Index p = 0; p < system.parameter_count(); ++p) {
    const ParameterInfo& info = model.parameters[p];
    report.parameters.push_back({std::string(info.name), std::string(info.symbol),
                                 std::string(info.unit), system.parameter(p)});
  }
  const auto part = [&](const auto& compute) {
    return attempt(model, [&] {
      system.require_autonomous();
      return compute();
    });
  };
  const auto assess = [&](const Vector& x) { return ReportedState{x, stability_at(system, x)}; };
  report.disease_free = part([&] { return assess(find_disease_free(system)); });
  report.endemic = part([&] {
    std::vector<ReportedState> states;
    for (const Vector& x : EndemicSearch(system).find()) states.push_back(assess(x));
    return states;
  });
  const Part<Invasion> invasion = part([&] { return Invasion(system); });
  report.r0.problem = report.next_generation.problem = report.sensitivity.problem =
      invasion.problem;
  if (!invasion.value) return report;

  report.r0.value = invasion.value->r0;
  report.next_generation.value = invasion.value->matrices;
  for (const Index i : infection_targets(system.arcs(), system.size())) {
    report.type_numbers.push_back({std::string(model.name_of(i)), part([&] {
                                     return type_number(system, *invasion.value, {i});
                                   })});
  }
  report.sensitivity = part([&] {
    std::vector<Named<double>> indices = r0_indices(system, *invasion.value);
    // Rounded, so that equal indices are in order of name.
    const auto strength = [](const auto& entry) { return std::round(1e9 * std::abs(entry.value)); };
    std::sort(indices.begin(), indices.end(), [&](const auto& a, const auto& b) {
      return strength(a) != strength(b) ? strength(a) > strength(b) : a.parameter < b.parameter;
    });
    return indices;
  });
  add_warnings(system, invasion.value->r0, report);
  return report;
}

}  // namespace detail

/// Equilibria, stability, both meanings of R0 and its sensitivities. A part that cannot be
/// computed says why and leaves the rest standing; only an invalid model throws.
template <detail::Epidemic M>
Report analyze(const M& model) {
  return detail::report_on(detail::system_of(model));
}

}  // namespace malaria
