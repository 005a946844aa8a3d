// The wording of a report.
#pragma once

#include <map>

#include "malaria/io/detail/reports/text_table.hpp"
#include "malaria/io/report.hpp"

namespace malaria::detail {

/// A report lists no more rows of one kind than this. Beyond it, strata are taken together.
inline constexpr Index most_report_rows = 40;

/// The positions of `names`, by family if there are too many to list.
inline List<Indices> report_groups(const std::vector<std::string>& names) {
  List<Indices> groups;
  std::map<std::string_view, Index> places;
  for (Index i = 0; i < std::ssize(names); ++i) {
    const std::string_view name =
        std::ssize(names) > most_report_rows ? family_of(at(names, i)) : at(names, i);
    const Index place = places.try_emplace(name, groups.size()).first->second;
    if (place == groups.size()) groups.emplace_back();
    groups[place].push_back(i);
  }
  return groups;
}

inline std::string abridged(List<TextRow> rows) {
  const Index more = rows.size() - 2 * most_report_rows;
  if (more <= 0) return aligned(rows);
  rows.resize(2 * most_report_rows);
  return text(aligned(rows), "  and ", more, " more\n");
}

template <class Value>
std::string spread_text(const Indices& group, const Value& value) {
  Interval range{infinity, -infinity};
  for (const Index i : group)
    range = {minimum(range.lower, value(i)), maximum(range.upper, value(i))};
  return range.lower == range.upper
             ? shown(range.lower)
             : text(format_number(range.lower, 4), " to ", format_number(range.upper, 4));
}

inline std::string parameter_text(const Report& report) {
  std::vector<std::string> names;
  names.reserve(report.parameters.size());
  for (const ReportedParameter& p : report.parameters) names.push_back(p.name);
  List<TextRow> rows;
  for (const Indices& group : report_groups(names)) {
    const ReportedParameter& p = at(report.parameters, group[0]);
    rows.push_back({group.size() == 1 ? p.name : text(family_of(p.name), "[*]"), p.symbol,
                    spread_text(group, [&](Index i) { return at(report.parameters, i).value; }),
                    p.unit});
  }
  return abridged(rows);
}

inline std::string state_text(const Report& report, const ReportedState& found) {
  List<TextRow> rows;
  for (const Indices& group : report_groups(report.compartments)) {
    const std::string& name = at(report.compartments, group[0]);
    double sum = 0;
    for (const Index i : group) sum += found.state[i];
    rows.push_back(
        group.size() == 1
            ? TextRow{name, shown(sum)}
            : TextRow{text(family_of(name), "[*]"), shown(sum),
                      text("in ", group.size(), " strata, each ",
                           spread_text(group, [&](Index i) { return found.state[i]; }))});
  }
  List<TextRow> observed;
  for (const Named<double>& entry : found.observed)
    observed.push_back({entry.parameter, shown(entry.value), "observed"});
  const bool all = found.stability.complete && found.state.size() <= most_report_rows;
  std::string eigenvalues;
  Index listed = 0;
  for (const std::complex<double>& value : found.stability.eigenvalues) {
    if (value.imag() < 0 || (!all && listed++ >= 6)) continue;
    const std::string pair =
        value.imag() > 0 ? text(" ± ", format_number(value.imag(), 4), "i") : "";
    list_item(eigenvalues, format_number(value.real() + 0.0, 4) + pair);
  }
  const int conserved = found.stability.conserved;
  return text(
      to_string(found.stability.verdict), "\n", abridged(rows), abridged(observed),
      all ? "  eigenvalues: "
          : (found.stability.complete ? "  rightmost eigenvalues: " : "  some eigenvalues: "),
      eigenvalues,
      conserved > 0 && found.stability.complete
          ? text(" (conserved totals account for ", conserved, " at 0)")
          : "",
      "\n");
}

inline std::string reproduction_text(const Report& report) {
  if (report.r0_at_start)
    return text("Reproduction numbers\n",
                aligned({{"reproduction number at the start", shown(*report.r0_at_start)}}),
                "  It tells whether infection grows at first, and not whether it persists.\n  R0 "
                "is not available: ",
                report.r0.problem, "\n");
  if (!report.r0.value)
    return text("Reproduction numbers: not available: ", report.r0.problem, "\n");
  List<TextRow> rows{{"R0, one generation (spectral radius of F V^-1)", shown(*report.r0.value)}};
  // Nothing but its names says that a model has humans and mosquitoes.
  const bool has_humans = std::any_of(
      report.compartments.begin(), report.compartments.end(), [](const std::string& name) {
        const std::string family = lowercase(family_of(name));
        return family.ends_with("_h") || family.find("human") != std::string::npos;
      });
  if (report.human_to_human)
    rows.push_back(
        {has_humans ? "R0, human to human" : "R0, host to host", shown(*report.human_to_human)});
  const bool several = report.type_numbers.size() > 1 && !report.human_to_human;
  for (const ReportedTypeNumber& type : report.type_numbers) {
    rows.push_back(
        {text("type reproduction number, ", type.compartment, " to ", type.compartment),
         type.number.value ? shown(*type.number.value) : "none: the others sustain infection"});
  }
  for (const ReportedStrain& strain : report.strains) {
    rows.push_back({text("R0 of the strain in ", strain.compartments), shown(strain.r0)});
    for (std::size_t k = 0; k < strain.invasion.size(); ++k) {
      const std::optional<double>& number = strain.invasion[k];
      if (number)
        rows.push_back({text("  its invasion number at endemic equilibrium",
                             strain.invasion.size() > 1 ? text(' ', k + 1) : ""),
                        shown(*number)});
    }
  }
  return text("Reproduction numbers\n", aligned(rows),
              several ? "  One generation is one step of transmission, as from a host to a vector. "
                        "The R0 of many\n"
                        "  papers is the type reproduction number of the hosts' compartment.\n"
                      : "");
}

inline std::string endemic_text(const Report& report) {
  if (!report.endemic.value)
    return text("Endemic equilibria: not available: ", report.endemic.problem, "\n");
  const std::vector<ReportedState>& states = *report.endemic.value;
  std::string out = states.empty() ? "Endemic equilibria: none found\n" : "";
  for (std::size_t i = 0; i < states.size(); ++i) {
    out += text(i > 0 ? "\n" : "", "Endemic equilibrium", states.size() > 1 ? text(" ", i + 1) : "",
                ": ", state_text(report, states[i]));
  }
  return out;
}

inline std::string sensitivity_text(const Report& report) {
  if (!report.sensitivity.value)
    return text("Sensitivity of R0: not available: ", report.sensitivity.problem, "\n");
  List<TextRow> rows;
  for (const Named<double>& index : *report.sensitivity.value) {
    if (rows.size() < 6 && std::abs(index.value) > 1e-12) {
      rows.push_back(
          {index.parameter, text(index.value > 0 ? "+" : "", format_number(index.value, 4))});
    }
  }
  return text("Strongest sensitivities of R0 (% per 1% of the parameter)\n", aligned(rows));
}

template <class>
std::string report_text(const Report& report) {
  const UntrappedArithmetic untrapped;
  const Part<ReportedState>& healthy = report.disease_free;
  std::string out = text(report.model, "\n\nParameters\n", parameter_text(report), "\n",
                         reproduction_text(report), "\nDisease-free equilibrium: ",
                         healthy.value ? state_text(report, *healthy.value)
                                       : text("not available: ", healthy.problem, "\n"),
                         "\n", endemic_text(report), "\n", sensitivity_text(report));
  for (const std::string& warning : report.warnings) out += text("\nWarning: ", warning, "\n");
  return out;
}

}  // namespace malaria::detail
