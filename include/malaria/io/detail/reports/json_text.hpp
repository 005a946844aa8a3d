// Builds the JSON of a report.
#pragma once

#include "malaria/io/detail/reports/json_string.hpp"
#include "malaria/io/json.hpp"

namespace malaria::detail {

inline std::string json_number(double value) { return format_number(value); }

template <class Items, class Write>
std::string json_array(const Items& items, const Write& write) {
  std::string list;
  for (const auto& item : items) list_item(list, write(item));
  return "[" + list + "]";
}

inline std::string json_object(
    std::initializer_list<std::pair<std::string_view, std::string>> fields,
    std::string_view separator = ", ") {
  std::string list;
  for (const auto& [key, value] : fields)
    list += text(list.empty() ? "" : separator, json_string(key), ": ", value);
  return "{" + list + "}";
}

template <class Value, class Write>
std::string json_part(const Part<Value>& part, const Write& write) {
  return json_object({{"value", part.value ? write(*part.value) : "null"},
                      {"problem", part.value ? "null" : json_string(part.problem)}});
}

inline std::string json_state(const ReportedState& found) {
  const auto complex = [](const std::complex<double>& z) {
    return json_object({{"re", json_number(z.real())}, {"im", json_number(z.imag())}});
  };
  const auto observed = [](const Named<double>& entry) {
    return json_object(
        {{"name", json_string(entry.parameter)}, {"value", json_number(entry.value)}});
  };
  return json_object({{"state", json_array(found.state, json_number)},
                      {"verdict", json_string(to_string(found.stability.verdict))},
                      {"eigenvalues", json_array(found.stability.eigenvalues, complex)},
                      {"conserved", text(found.stability.conserved)},
                      {"all_eigenvalues", found.stability.complete ? "true" : "false"},
                      {"observed", json_array(found.observed, observed)}});
}

inline std::string json_generation(const NextGeneration& matrices) {
  const auto rows = [](const Matrix& matrix) {
    return json_array(matrix.rowwise(),
                      [](const auto& row) { return json_array(row, json_number); });
  };
  return json_object({{"infected", json_array(matrices.infected, [](int i) { return text(i); })},
                      {"F", rows(matrices.F)},
                      {"V", rows(matrices.V)},
                      {"K", rows(matrices.K)}});
}

template <class>
std::string report_json(const Report& report) {
  const UntrappedArithmetic untrapped;
  const auto parameter = [](const ReportedParameter& p) {
    return json_object({{"name", json_string(p.name)},
                        {"symbol", json_string(p.symbol)},
                        {"unit", json_string(p.unit)},
                        {"value", json_number(p.value)}});
  };
  const auto type = [](const ReportedTypeNumber& t) {
    return json_object({{"compartment", json_string(t.compartment)},
                        {"number", json_part(t.number, json_number)}});
  };
  const auto index = [](const Named<double>& entry) {
    return json_object(
        {{"parameter", json_string(entry.parameter)}, {"value", json_number(entry.value)}});
  };
  const auto strain = [](const ReportedStrain& own) {
    const auto number = [](const std::optional<double>& value) {
      return value ? json_number(*value) : "null";
    };
    return json_object({{"compartments", json_string(own.compartments)},
                        {"r0", json_number(own.r0)},
                        {"invasion", json_array(own.invasion, number)}});
  };
  const auto states = [](const auto& list) { return json_array(list, json_state); };
  const auto indices = [&](const auto& list) { return json_array(list, index); };
  return json_object(
             {{"format", "1"},
              {"model", json_string(report.model)},
              {"compartments", json_array(report.compartments, json_string)},
              {"parameters", json_array(report.parameters, parameter)},
              {"disease_free", json_part(report.disease_free, json_state)},
              {"next_generation", json_part(report.next_generation, json_generation)},
              {"r0", json_part(report.r0, json_number)},
              {"type_numbers", json_array(report.type_numbers, type)},
              {"endemic", json_part(report.endemic, states)},
              {"sensitivity", json_part(report.sensitivity, indices)},
              {"warnings", json_array(report.warnings, json_string)},
              {"human_to_human",
               report.human_to_human ? json_number(*report.human_to_human) : "null"},
              {"r0_at_start", report.r0_at_start ? json_number(*report.r0_at_start) : "null"},
              {"strains", json_array(report.strains, strain)}},
             ",\n ") +
         "\n";
}

}  // namespace malaria::detail
