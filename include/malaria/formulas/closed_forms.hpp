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

/// The polynomial whose roots give the endemic equilibria.
struct EndemicPolynomialForm {
  /// Its unknown, which is a force of infection or a compartment, with its formula in the endemic
  /// compartments.
  ClosedForm unknown{};
  /// From the constant term up. There are none if no polynomial was found.
  std::vector<ClosedForm> coefficients{};
  /// The compartments in terms of the unknown. A root gives an endemic equilibrium if all are
  /// positive.
  std::vector<ClosedForm> state{};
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
  /// The compartments of the rows and columns of the Jacobian.
  std::vector<std::string> compartments{};
  /// The Jacobian at the disease-free equilibrium, by rows.
  std::vector<std::vector<ClosedForm>> jacobian{};
  /// The factors of its characteristic polynomial, each as often as it occurs. These formulas, and
  /// those below, may read R0.
  std::vector<ClosedForm> characteristic_factors{};
  /// The name of their variable, which is lambda unless the model has that name.
  ClosedForm eigenvalue{};
  /// The endemic equilibrium, if it is rational or the larger root of a quadratic.
  std::vector<ClosedForm> endemic{};
  /// The polynomial that it solves.
  EndemicPolynomialForm endemic_polynomial{};
  /// The name of the parameter that takes R0 through 1 for `a` and `b`.
  ClosedForm bifurcation_parameter{};
  /// The coefficient a of Castillo-Chavez and Song, scaled as in Bifurcation.
  std::optional<ClosedForm> a{};
  /// Their coefficient b.
  std::optional<ClosedForm> b{};
  /// The bifurcation is backward where this is positive. It is -1 or 1 if a always has that sign.
  std::optional<ClosedForm> backward{};
  /// The Hamiltonian of the control problem that a model file states. In it and in what follows, a
  /// compartment stands for its present value.
  std::optional<ClosedForm> hamiltonian{};
  /// The rate of change of each compartment's adjoint, which is 0 at the end.
  std::vector<ClosedForm> adjoints{};
  /// Each optimal control, in terms of the compartments and the adjoints.
  std::vector<ClosedForm> controls{};
};

namespace detail {

/// The sum of each coefficient's name times its power of the unknown, from the highest down.
inline std::string polynomial_text(const EndemicPolynomialForm& polynomial, bool is_latex) {
  const std::string& unknown = is_latex ? polynomial.unknown.latex_name : polynomial.unknown.name;
  std::string sum;
  for (Index k = std::ssize(polynomial.coefficients) - 1; k >= 0; --k) {
    const ClosedForm& own = at(polynomial.coefficients, k);
    const std::string power =
        k < 2 ? unknown : text(unknown, is_latex ? "{}^{" : "^", k, is_latex ? "}" : "");
    sum += text(is_latex ? own.latex_name : own.name,
                k == 0 ? "" : text(is_latex ? R"(\,)" : " * ", power, " + "));
  }
  return sum + " = 0";
}

/// The direction of the bifurcation if it is always the same, and otherwise nothing.
inline std::string fixed_direction(const ClosedForm& backward) {
  if (backward.formula != "1" && backward.formula != "-1") return {};
  return text("The bifurcation is always ", backward.formula == "1" ? "backward." : "forward.");
}

class FormsText {
 public:
  std::string out;

  explicit FormsText(const ClosedForms& forms) : out(forms.model + '\n') {
    section("Definitions", forms.definitions);
    section("Disease-free equilibrium", forms.disease_free);
    matrix("New infections, F", 'F', forms.F, forms.infected);
    matrix("Transitions, V", 'V', forms.V, forms.infected);
    matrix("Next-generation matrix, K = F V^-1", 'K', forms.K, forms.infected);
    if (forms.r0) section("Basic reproduction number", {*forms.r0});
    section("Sensitivity indices of R0", forms.indices, ": ");
    section("Critical values, at which R0 = 1", forms.critical);
    matrix("Jacobian at the disease-free equilibrium", 'J', forms.jacobian, forms.compartments);
    section("Factors of its characteristic polynomial", forms.characteristic_factors, "");
    add_endemic(forms);
    add_bifurcation(forms);
    if (forms.hamiltonian) section("Hamiltonian", {*forms.hamiltonian});
    section("Adjoint equations, with each adjoint 0 at the end", forms.adjoints, "' = ");
    section("Optimal controls", forms.controls);
    if (!forms.notes.empty()) out += "\nNotes\n";
    for (const std::string& note : forms.notes) out += text("  ", note, '\n');
  }

 private:
  void section(std::string_view heading, const std::vector<ClosedForm>& list,
               std::string_view separator = " = ") {
    if (!list.empty() && !heading.empty()) out += text('\n', heading, '\n');
    for (const ClosedForm& form : list) out += text("  ", form.name, separator, form.formula, '\n');
  }

  void matrix(std::string_view heading, char letter,
              const std::vector<std::vector<ClosedForm>>& rows,
              const std::vector<std::string>& names) {
    std::vector<ClosedForm> entries;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      for (std::size_t j = 0; j < rows.size(); ++j) {
        if (rows[i][j].formula != "0")
          entries.push_back(
              {text(letter, '[', names[i], ", ", names[j], ']'), rows[i][j].formula, "", ""});
      }
    }
    section(heading, entries);
  }

  void add_endemic(const ClosedForms& forms) {
    const EndemicPolynomialForm& polynomial = forms.endemic_polynomial;
    if (polynomial.coefficients.size() < 3 && !forms.endemic.empty())
      return section("Endemic equilibrium", forms.endemic);
    section(text("Endemic equilibria, from the roots of ", polynomial_text(polynomial, false)),
            polynomial.coefficients);
    if (polynomial.unknown.formula != polynomial.unknown.name) section("", {polynomial.unknown});
    section("", polynomial.state);
  }

  void add_bifurcation(const ClosedForms& forms) {
    if (!forms.a || !forms.b) return;
    section(text("Bifurcation as ", forms.bifurcation_parameter.name, " takes R0 through 1"),
            {*forms.a, *forms.b}, ": ");
    if (!forms.backward) return;
    const std::string direction = fixed_direction(*forms.backward);
    out += text("  ",
                direction.empty() ? text("It is backward where ", forms.backward->formula, " > 0.")
                                  : direction,
                '\n');
  }
};

class FormsLatex {
 public:
  FormsLatex(LatexPage& page, const ClosedForms& forms) : page_(page) {
    section("Definitions", forms.definitions);
    section("Disease-free equilibrium", forms.disease_free, "", "^{0}");
    if (!forms.F.empty() || !forms.V.empty() || !forms.K.empty()) {
      page.heading("Next-generation matrix");
      page.paragraph("The rows and columns are " + listed(forms.infected) +
                     R"(, and $\mathsf{K} = \mathsf{F} \mathsf{V}^{-1}$.)");
    }
    matrix(R"(\mathsf{F})", forms.F);
    matrix(R"(\mathsf{V})", forms.V);
    matrix(R"(\mathsf{K})", forms.K);
    if (forms.r0) section("Basic reproduction number", {*forms.r0});
    section("Sensitivity indices of $R_0$", forms.indices, R"(\Upsilon^{R_0}_{)", "}");
    section("Critical values, at which $R_0 = 1$", forms.critical, "{", R"(}^{\mathrm{c}})");
    add_jacobian(forms);
    add_endemic(forms);
    add_bifurcation(forms);
    if (forms.hamiltonian) section("Hamiltonian", {*forms.hamiltonian});
    section("Adjoint equations, with each adjoint 0 at the end", forms.adjoints, "{", "}'");
    section("Optimal controls", forms.controls, "{", "}^{*}");
    if (!forms.notes.empty()) page.heading("Notes");
    for (const std::string& note : forms.notes) page.paragraph(latex_text(note));
  }

 private:
  static std::string listed(const std::vector<std::string>& compartments) {
    std::string names;
    for (const std::string& name : distinct_latex_names(compartments))
      list_item(names, '$' + name + '$');
    return names;
  }

  void section(std::string_view heading, const std::vector<ClosedForm>& list,
               std::string_view before = "", std::string_view after = "") {
    if (!list.empty() && !heading.empty()) page_.heading(heading);
    for (const ClosedForm& form : list) {
      const std::string left = text(before, form.latex_name, after);
      const bool is_among_definitions = form.latex == '{' + left + '}';
      if (!is_among_definitions) page_.equation(left, form.latex);
    }
  }

  void matrix(std::string_view letter, const std::vector<std::vector<ClosedForm>>& rows) {
    std::vector<std::vector<std::string>> entries(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) {
      for (const ClosedForm& entry : rows[i]) entries[i].push_back(entry.latex);
    }
    page_.matrix(letter, entries);
  }

  void add_jacobian(const ClosedForms& forms) {
    if (forms.jacobian.empty()) return;
    page_.heading("Jacobian at the disease-free equilibrium");
    page_.paragraph("The rows and columns are " + listed(forms.compartments) + '.');
    matrix(R"(\mathsf{J})", forms.jacobian);
    std::string product;
    for (const ClosedForm& factor : forms.characteristic_factors)
      product += text(R"(\left()", factor.latex, R"(\right)\,)");
    if (!product.empty())
      page_.equation(text(R"(\det()", forms.eigenvalue.latex_name, R"(\mathsf{I} - \mathsf{J}))"),
                     product);
  }

  void add_endemic(const ClosedForms& forms) {
    const EndemicPolynomialForm& polynomial = forms.endemic_polynomial;
    if (polynomial.coefficients.size() < 3 && !forms.endemic.empty())
      return section("Endemic equilibrium", forms.endemic, "", "^{*}");
    if (polynomial.coefficients.empty()) return;
    page_.heading("Endemic equilibria");
    page_.paragraph("They come from the roots of $" + polynomial_text(polynomial, true) +
                    "$, where");
    if (polynomial.unknown.latex != polynomial.unknown.latex_name)
      section("", {polynomial.unknown});
    section("", polynomial.coefficients);
    section("", polynomial.state, "", "^{*}");
  }

  void add_bifurcation(const ClosedForms& forms) {
    if (!forms.a || !forms.b) return;
    section(
        text("Bifurcation as $", forms.bifurcation_parameter.latex_name, "$ takes $R_0$ through 1"),
        {*forms.a, *forms.b});
    if (!forms.backward) return;
    const std::string direction = fixed_direction(*forms.backward);
    page_.paragraph(direction.empty()
                        ? "It is backward where" + display(forms.backward->latex, " > 0.")
                        : direction);
  }

  LatexPage& page_;
};

}  // namespace detail

/// Prints the formulas in the syntax of model files. A matrix is listed by its entries other than
/// 0.
inline std::ostream& operator<<(std::ostream& stream, const ClosedForms& forms) {
  return stream << detail::FormsText(forms).out;
}

/// The formulas as a whole LaTeX document, which needs only the packages of a basic TeX
/// installation.
inline std::string to_latex(const ClosedForms& forms) {
  detail::LatexPage page(forms.model);
  const detail::FormsLatex written(page, forms);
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
  const auto optional = [&](const std::optional<ClosedForm>& form) {
    return form ? formula(*form) : "null";
  };
  const EndemicPolynomialForm& endemic = forms.endemic_polynomial;
  const std::string polynomial =
      detail::json_object({{"unknown", json_string(endemic.unknown.name)},
                           {"coefficients", json_array(endemic.coefficients, formula)},
                           {"definition", formula(endemic.unknown)},
                           {"state", by_name(endemic.state)}},
                          ", ");
  return detail::json_object(
             {{"format", "1"},
              {"model", json_string(forms.model)},
              {"definitions", json_array(forms.definitions, pair)},
              {"disease_free", by_name(forms.disease_free)},
              {"infected", json_array(forms.infected, quoted)},
              {"F", matrix(forms.F)},
              {"V", matrix(forms.V)},
              {"K", matrix(forms.K)},
              {"R0", optional(forms.r0)},
              {"indices", by_name(forms.indices)},
              {"critical", by_name(forms.critical)},
              {"notes", json_array(forms.notes, quoted)},
              {"compartments", json_array(forms.compartments, quoted)},
              {"jacobian", matrix(forms.jacobian)},
              {"eigenvalue", json_string(forms.eigenvalue.name)},
              {"characteristic_factors", json_array(forms.characteristic_factors, formula)},
              {"endemic", forms.endemic.empty() ? "null" : by_name(forms.endemic)},
              {"endemic_polynomial", endemic.coefficients.empty() ? "null" : polynomial},
              {"bifurcation_parameter",
               forms.a ? json_string(forms.bifurcation_parameter.name) : "null"},
              {"a", optional(forms.a)},
              {"b", optional(forms.b)},
              {"backward", optional(forms.backward)},
              {"hamiltonian", optional(forms.hamiltonian)},
              {"adjoints", by_name(forms.adjoints)},
              {"controls", by_name(forms.controls)}},
             ",\n ") +
         '\n';
}

}  // namespace malaria
