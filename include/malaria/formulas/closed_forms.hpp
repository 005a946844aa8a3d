// ClosedForms, the result of `malaria::formulas`, and its text, LaTeX and JSON. It needs no FLINT.
#pragma once

#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "malaria/formulas/latex.hpp"
#include "malaria/io/detail/reports/json_text.hpp"

namespace malaria {

/// One formula, with the name of what it is for.
struct ClosedForm {
  /// A definition's name, a compartment or a parameter. It is empty for an entry of a matrix.
  std::string name;
  /// In the syntax of model files, with the parameters' names.
  std::string formula;
  /// The name for LaTeX's mathematics mode.
  std::string latex_name;
  /// The formula for LaTeX's mathematics mode, with the parameters' symbols where they have any.
  std::string latex;
};

/// What a paper derives by hand. A part that has no closed form is empty, and `notes` says why.
struct ClosedForms {
  /// The model's name.
  std::string model;
  /// Names for the sums that the formulas repeat. Each may use those before it.
  std::vector<ClosedForm> definitions{};
  /// The disease-free equilibrium. A compartment that is missing here has no closed form, and in
  /// the other formulas its name stands for its disease-free value.
  std::vector<ClosedForm> disease_free{};
  /// The compartments of the rows and columns of the matrices.
  std::vector<std::string> infected{};
  /// The new infections, as in NextGeneration, by rows.
  std::vector<std::vector<ClosedForm>> F{};
  /// The transitions, by rows.
  std::vector<std::vector<ClosedForm>> V{};
  /// The next-generation matrix F V^-1, by rows.
  std::vector<std::vector<ClosedForm>> K{};
  /// The spectral radius of K, as basic_reproduction_number gives it.
  std::optional<ClosedForm> r0{};
  /// The normalised sensitivity index of R0 by each parameter.
  std::vector<ClosedForm> indices{};
  /// The value of a parameter at which R0 = 1, for each that has one in closed form. That of a
  /// probability may be above 1.
  std::vector<ClosedForm> critical{};
  /// What is missing and why, and what the formulas assume.
  std::vector<std::string> notes{};
};

/// Prints the formulas in the syntax of model files. A matrix is listed by its entries other than
/// 0.
inline std::ostream& operator<<(std::ostream& stream, const ClosedForms& forms) {
  using detail::text;
  std::string out = forms.model + '\n';
  const auto section = [&](std::string_view heading, const std::vector<ClosedForm>& list,
                           std::string_view separator) {
    if (!list.empty()) out += text('\n', heading, '\n');
    for (const ClosedForm& form : list) out += text("  ", form.name, separator, form.formula, '\n');
  };
  const auto matrix = [&](std::string_view heading, char letter,
                          const std::vector<std::vector<ClosedForm>>& rows) {
    std::vector<ClosedForm> entries;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      for (std::size_t j = 0; j < rows.size(); ++j) {
        if (rows[i][j].formula != "0")
          entries.push_back({text(letter, '[', forms.infected[i], ", ", forms.infected[j], ']'),
                             rows[i][j].formula, "", ""});
      }
    }
    section(heading, entries, " = ");
  };
  section("Definitions", forms.definitions, " = ");
  section("Disease-free equilibrium", forms.disease_free, " = ");
  matrix("New infections, F", 'F', forms.F);
  matrix("Transitions, V", 'V', forms.V);
  matrix("Next-generation matrix, K = F V^-1", 'K', forms.K);
  if (forms.r0) section("Basic reproduction number", {*forms.r0}, " = ");
  section("Sensitivity indices of R0", forms.indices, ": ");
  section("Critical values, at which R0 = 1", forms.critical, " = ");
  if (!forms.notes.empty()) out += "\nNotes\n";
  for (const std::string& note : forms.notes) out += text("  ", note, '\n');
  return stream << out;
}

/// The formulas as a whole LaTeX document, which needs the packages amsmath, graphicx and geometry.
inline std::string to_latex(const ClosedForms& forms) {
  detail::LatexPage page(forms.model);
  const auto section = [&](std::string_view heading, const std::vector<ClosedForm>& list,
                           std::string_view before, std::string_view after) {
    if (!list.empty()) page.heading(heading);
    for (const ClosedForm& form : list) {
      const std::string left = detail::text(before, form.latex_name, after);
      if (form.latex != '{' + left + '}')
        page.equation(left, form.latex);  // else it is among the definitions
    }
  };
  section("Definitions", forms.definitions, "", "");
  section("Disease-free equilibrium", forms.disease_free, "", "^{*}");
  if (!forms.F.empty() || !forms.V.empty() || !forms.K.empty()) {
    page.heading("Next-generation matrix");
    std::string names;
    for (const std::string& name : detail::distinct_latex_names(forms.infected))
      detail::list_item(names, '$' + name + '$');
    page.paragraph("The rows and columns are " + names + ", and $K = F V^{-1}$.");
  }
  for (const auto& [letter, rows] : {std::pair{"F", &forms.F}, {"V", &forms.V}, {"K", &forms.K}}) {
    std::vector<std::vector<std::string>> entries(rows->size());
    for (std::size_t i = 0; i < rows->size(); ++i) {
      for (const ClosedForm& entry : (*rows)[i]) entries[i].push_back(entry.latex);
    }
    page.matrix(letter, entries);
  }
  if (forms.r0) section("Basic reproduction number", {*forms.r0}, "", "");
  section("Sensitivity indices of $R_0$", forms.indices, R"(\Upsilon^{R_0}_{)", "}");
  section("Critical values, at which $R_0 = 1$", forms.critical, "", "^{*}");
  if (!forms.notes.empty()) page.heading("Notes");
  for (const std::string& note : forms.notes) page.paragraph(detail::latex_text(note));
  return page.document();
}

/// The formulas as JSON, in the syntax of model files. docs/check-a-paper.md lists the fields.
inline std::string to_json(const ClosedForms& forms) {
  using detail::json_array;
  using detail::json_string;
  const auto quoted = [](const std::string& words) { return json_string(words); };
  const auto formula = [](const ClosedForm& form) { return json_string(form.formula); };
  const auto pair = [&](const ClosedForm& form) {
    return json_array(std::array{form.name, form.formula}, quoted);
  };
  const auto by_name = [&](const std::vector<ClosedForm>& list) {
    std::string fields;
    for (const ClosedForm& form : list)
      detail::list_item(fields, json_string(form.name) + ": " + formula(form));
    return '{' + fields + '}';
  };
  const auto matrix = [&](const std::vector<std::vector<ClosedForm>>& rows) {
    return rows.empty()
               ? "null"
               : json_array(rows, [&](const auto& row) { return json_array(row, formula); });
  };
  return detail::json_object({{"format", "1"},
                              {"model", json_string(forms.model)},
                              {"definitions", json_array(forms.definitions, pair)},
                              {"disease_free", by_name(forms.disease_free)},
                              {"infected", json_array(forms.infected, quoted)},
                              {"F", matrix(forms.F)},
                              {"V", matrix(forms.V)},
                              {"K", matrix(forms.K)},
                              {"R0", forms.r0 ? formula(*forms.r0) : "null"},
                              {"indices", by_name(forms.indices)},
                              {"critical", by_name(forms.critical)},
                              {"notes", json_array(forms.notes, quoted)}},
                             ",\n ") +
         '\n';
}

}  // namespace malaria
