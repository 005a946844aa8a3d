// Assembles a Report, one part at a time, so that a part which fails leaves the others standing.
#pragma once

#include <map>
#include "malaria/analysis/detail/endemic_search.hpp"
#include "malaria/analysis/detail/indices.hpp"
#include "malaria/analysis/detail/report_warnings.hpp"
#include "malaria/analysis/detail/strains.hpp"
#include "malaria/analysis/report.hpp"
#include "malaria/simulation/scenario_warnings.hpp"

namespace malaria::detail {

/// The compartments that new infections enter: each alone, or in a model with strata, together with
/// those of the same population or family.
inline List<Indices> host_types(const System& system) {
  const Description& model = system.model();
  const Indices targets = infection_targets(system.arcs(), system.size());
  const bool has_strata =
      system.is_large() || std::any_of(targets.begin(), targets.end(), [&](Index i) {
        return family_of(model.name_of(i)) != model.name_of(i);
      });
  List<Link> links;
  std::map<std::string_view, Index> families;
  for (const Index i : has_strata ? targets : Indices{}) {
    // "I_h[north]", "I_h_12" and "I_h12" are all of one family.
    const std::string_view name = family_of(model.name_of(i));
    links.push_back(
        {i, families.try_emplace(name.substr(0, name.find_last_not_of("_0123456789") + 1), i)
                .first->second});
  }
  for (const Arc& arc : system.arcs()) {
    if (has_strata && arc.from != outside && arc.to != outside) links.push_back({arc.from, arc.to});
  }
  const Indices place = positions_of(targets, system.size());
  List<Indices> types = connected_parts(system.size(), links);
  for (Indices& members : types) std::erase_if(members, [&](Index i) { return place[i] < 0; });
  std::erase_if(types, [](const Indices& members) { return members.empty(); });
  return types;
}

/// A short label for some compartments, such as "I_h" or "T[*], D[*]".
inline std::string label_of(const Description& model, const Indices& members) {
  List<std::string> names;
  for (const Index i : members) {
    const std::string_view family = family_of(model.name_of(i));
    const std::string name = family == model.name_of(i) || members.size() == 1
                                 ? std::string(model.name_of(i))
                                 : text(family, "[*]");
    if (std::find(names.begin(), names.end(), name) == names.end()) names.push_back(name);
    if (names.size() > 4) break;
  }
  std::string label;
  for (Index k = 0; k < names.size(); ++k) list_item(label, k < 4 ? names[k] : "...");
  return label;
}

inline void add_type_numbers(const System& system, const Invasion& invasion, Report& report) {
  constexpr Index most_types = 8;
  const Description& model = system.model();
  const List<Indices> types = host_types(system);
  for (const Indices& members :
       system.is_large() && types.size() > most_types ? List<Indices>{} : types) {
    report.type_numbers.push_back({label_of(model, members), attempt(model, [&] {
                                     return type_number_of(system, invasion, members);
                                   })});
  }
  // Where hosts and vectors only infect each other, the number of either is the square of R0.
  for (const ReportedTypeNumber& type : report.type_numbers) {
    const double number = type.number.value.value_or(-1);
    if (types.size() == 2 && relative_difference(number, invasion.r0 * invasion.r0) < at_threshold)
      report.human_to_human = number;
  }
}

inline void add_strains(const System& system, const Invasion& invasion, Report& report) {
  constexpr Index most_strains = 8;
  if (system.is_large()) return;
  const AbsentInfection all(system, invasion.state);
  const List<Indices> strains = all.strains();
  for (const Indices& members :
       strains.size() > 1 && strains.size() <= most_strains ? strains : List<Indices>{}) {
    const std::optional<double> r0 = all.number_of(members[0]);
    if (!r0) continue;
    report.strains.push_back({label_of(system.model(), members), *r0});
    for (const ReportedState& endemic : report.endemic.value.value_or(std::vector<ReportedState>{}))
      report.strains.back().invasion.push_back(
          AbsentInfection(system, endemic.state).number_of(members[0]));
  }
}

template <class = OnUse>
ReportedState assess_state(const System& system, const Vector& x) {
  ReportedState result{x, stability_at(system, x)};
  const List<double> values = system.evaluate(x);
  for (Index k = 0; k < system.recorded().observed.size(); ++k) {
    const double value = values[system.recorded().observed[k]];
    if (std::isfinite(value))
      result.observed.push_back({system.recorded().observed_names[k], value});
  }
  return result;
}

template <class>
Report report_on(const System& system) {
  const UntrappedArithmetic untrapped;
  const Description& model = system.model();
  Report report;
  report.model = model.name;
  for (const CompartmentInfo& c : model.compartments) report.compartments.emplace_back(c.name);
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
  const auto assess = [&](const Vector& x) { return assess_state(system, x); };
  report.warnings = model.remarks;
  for (const std::string& remark : plain_r0_remarks(model, no_schedule))
    report.warnings.push_back(remark);
  report.disease_free = part([&] { return assess(find_disease_free(system)); });
  report.endemic = part([&] {
    std::vector<ReportedState> states;
    const EndemicStates found = EndemicSearch(system).find();
    for (const Vector& x : found.states) states.push_back(assess(x));
    report.warnings.insert(report.warnings.end(), found.doubts.begin(), found.doubts.end());
    return states;
  });
  warn_of_partial_spectrum(report);
  warn_of_leaving_shares(system, report);

  const Part<Invasion> invasion = part([&] { return Invasion(system); });
  report.r0.problem = report.next_generation.problem = report.sensitivity.problem =
      invasion.problem;
  if (!invasion.value) {
    report.r0_at_start = attempt(model, [&] { return number_at_start(system); }).value;
    return report;
  }

  report.r0.value = invasion.value->r0;
  report.next_generation = part([&] {
    if (system.size() > whole_spectrum_limit)
      model.fail("too large for a report", advise_use("next_generation", "; call next_generation"));
    return invasion.value->generation.matrices();
  });
  add_type_numbers(system, *invasion.value, report);
  add_strains(system, *invasion.value, report);
  report.sensitivity = part([&] {
    std::vector<Named<double>> indices = r0_indices_of(system, *invasion.value);
    // Rounded, so that equal indices are in order of name.
    const auto strength = [](const auto& entry) { return std::round(1e9 * std::abs(entry.value)); };
    std::sort(indices.begin(), indices.end(), [&](const auto& a, const auto& b) {
      return strength(a) != strength(b) ? strength(a) > strength(b) : a.parameter < b.parameter;
    });
    return indices;
  });
  warn_of_persistence(system, invasion.value->r0, report);
  warn_of_outbreak_at_start(system, *invasion.value, report);
  warn_of_second_rest(system, *invasion.value, report);
  return report;
}

}  // namespace malaria::detail
