// Turns derived formulas into ClosedForms: names the sums that they repeat, and prints each as text
// and as LaTeX.
#pragma once

#include "malaria/formulas/closed_forms.hpp"
#include "malaria/formulas/numerical_check.hpp"
#include "malaria/io/detail/model_files/names.hpp"
#include "malaria/tape/printer.hpp"

namespace malaria::detail {

class Presentation {
  using Part = DerivedForm::Part;

 public:
  /// No formula is given that has more characters.
  static constexpr std::size_t longest = 20'000;

  Presentation(const Description& model, DerivedForms derived)
      : model_(model),
        derived_(std::move(derived)),
        tape_(derived_.formulas.tape),
        texts_(tape_.size()),
        symbols_(tape_.size()),
        latex_names_(latex_names_of(model)) {
    for (const auto& [source, index, node] : derived_.formulas.inputs) {
      const bool is_parameter = source == Formula::Source::parameter;
      texts_[node] = written_name(is_parameter ? model.parameters[index].name
                                               : model.compartments[index].name);
      symbols_[node] = is_parameter ? symbol_of(index) : text('{', latex_names_[index], "^{*}}");
    }
    choose_names();
    withhold_long_formulas();
  }

  ClosedForms forms() const {
    const Indices nodes = nodes_up_to(Part::condition);
    const auto name_in = [&](std::size_t k) {
      return [this, k](const Printer::Subexpression& part) {
        return names_.contains(part.node) ? names_.at(part.node).at(k) : "";
      };
    };
    const Printer plain(tape_, nodes, texts_, Notation::paper, name_in(0));
    const Printer latex(tape_, nodes, symbols_, Notation::latex, name_in(1));
    ClosedForms result{model_.name};
    for (Index k = 0; k < plain.definitions.size(); ++k) {
      result.definitions.push_back({plain.definitions[k].name, plain.definitions[k].formula,
                                    latex.definitions[k].name, latex.definitions[k].formula});
    }
    for (const Index i : model_.infected) result.infected.emplace_back(model_.name_of(i));
    for (const DerivedForm& form : derived_.all)
      add(form, {"", plain[form.node], "", latex[form.node]}, result);
    result.notes.insert(result.notes.end(), derived_.notes.begin(), derived_.notes.end());
    return result;
  }

 private:
  Indices nodes_up_to(Part last) const {
    Indices nodes;
    for (const DerivedForm& form : derived_.all) {
      if (form.part <= last) nodes.push_back(form.node);
    }
    return nodes;
  }

  /// A symbol serves only if nothing else prints as it does. That of a family of strata gets their
  /// labels.
  static List<std::string> latex_names_of(const Description& model) {
    std::vector<std::string> names;
    for (const CompartmentInfo& info : model.compartments) names.push_back(info.name);
    std::vector<std::string> symbols = names;
    for (const ParameterInfo& info : model.parameters) {
      names.push_back(info.name);
      symbols.push_back(info.symbol.empty()
                            ? info.name
                            : info.symbol + info.name.substr(family_of(info.name).size()));
    }
    std::map<std::string, Index> uses;
    for (const std::string& symbol : symbols) ++uses[latex_name(symbol)];
    for (std::size_t k = 0; k < names.size(); ++k) {
      if (uses[latex_name(symbols[k])] == 1) names[k] = symbols[k];
    }
    return distinct_latex_names(names);
  }

  const std::string& symbol_of(Index p) const { return latex_names_[model_.size() + p]; }

  bool is_taken(const std::string& name) const {
    const auto has_it = [&](const ParameterInfo& info) {
      return info.name == name || latex_name(info.name) == latex_name(name) ||
             latex_name(info.symbol) == latex_name(name);
    };
    return model_.compartment_places.contains(name) ||
           std::any_of(model_.parameters.begin(), model_.parameters.end(), has_it);
  }

  /// Names what is used twice. What only the indices and critical values use must also be long, so
  /// that the definitions are mainly those of R0. A factor such as 1 - u is clearer unnamed.
  void choose_names() {
    const List<char> is_main = needed_for(tape_, nodes_up_to(Part::r0));
    const Printer unused(
        tape_, nodes_up_to(Part::condition), texts_, Notation::paper,
        [&](const Printer::Subexpression& part) -> std::string {
          const Node& node = tape_[part.node];
          const bool is_sum = node.op == Op::add || node.op == Op::subtract;
          const bool is_complement =
              tape_[node.operands[0]].op == Op::constant && !tape_[node.operands[1]].is_operation();
          const auto repeats = static_cast<std::size_t>(part.uses + part.result_uses - 1);
          const bool is_worth_it = is_main[part.node] != 0 ? is_sum || part.formula.size() > 24
                                                           : repeats * part.formula.size() > 70;
          // A quotient inside another formula would print as a fraction of fractions.
          if (repeats > 0 && derived_.nameable.contains(part.node) &&
              (node.op == Op::divide || (is_worth_it && !is_complement)))
            return (names_[part.node] = new_name(part.node))[0];
          if (part.formula.size() <= longest) return "";
          too_long_.push_back(part.node);
          return "...";
        });
  }

  std::array<std::string, 2> new_name(Index node) {
    if (const auto own = derived_.compartment_values.find(node);
        own != derived_.compartment_values.end()) {
      const std::string_view name = model_.name_of(own->second);
      const std::string starred =
          text(family_of(name), "_star", name.substr(family_of(name).size()));
      if (!is_taken(starred))
        return {written_name(starred), text('{', latex_names_[own->second], "^{*}}")};
    }
    while (is_taken(text('k', ++count_))) {
    }
    return {text('k', count_), latex_name(text('k', count_))};
  }

  void withhold_long_formulas() {
    List<char> marked(tape_.size());
    for (const Index node : too_long_) marked[node] = 1;
    marked = dependants(tape_, std::move(marked));
    for (const DerivedForm& form : List<DerivedForm>(derived_.all)) {
      if (marked[form.node] != 0 && form.part != Part::condition)
        withhold(derived_, form, model_,
                 text("it would pass the limit of ", longest, " characters"));
    }
  }

  void add(const DerivedForm& form, ClosedForm own, ClosedForms& result) const {
    const auto named = [&](std::string_view name, const std::string& symbol) {
      return ClosedForm{std::string(name), own.formula, symbol, own.latex};
    };
    const auto put = [&](std::vector<std::vector<ClosedForm>>& rows) {
      if (form.column == 0) rows.emplace_back();
      rows.back().push_back(own);
    };
    switch (form.part) {
      case Part::disease_free:
        return result.disease_free.push_back(
            named(model_.name_of(form.row), latex_names_[form.row]));
      case Part::f:
        return put(result.F);
      case Part::v:
        return put(result.V);
      case Part::k:
        return put(result.K);
      case Part::r0:
        return void(result.r0 = named("R0", "R_0"));
      case Part::index:
        return result.indices.push_back(
            named(model_.parameters[form.row].name, symbol_of(form.row)));
      case Part::critical:
        return result.critical.push_back(
            named(model_.parameters[form.row].name, symbol_of(form.row)));
      case Part::condition:
        return result.notes.push_back(
            text("The formulas hold while ", own.formula, " = 0, as it is at the model's values."));
    }
  }

  const Description& model_;
  DerivedForms derived_;
  const Tape& tape_;
  List<std::string> texts_;        // the name of each input node
  List<std::string> symbols_;      // and that in LaTeX
  List<std::string> latex_names_;  // of the compartments, and then of the parameters
  std::map<Index, std::array<std::string, 2>> names_;
  Indices too_long_;
  int count_ = 0;
};

inline ClosedForms closed_forms(const System& system) {
  const UntrappedArithmetic untrapped;
  const Description& model = system.model();
  if (system.size() > Derivation::most_compartments ||
      system.parameter_count() > Derivation::most_parameters) {
    return {.model = model.name,
            .notes = {text("No closed form is given, since the model passes the limit of ",
                           Derivation::most_compartments, " compartments or that of ",
                           Derivation::most_parameters, " parameters.")}};
  }
  const Vector state = find_disease_free(system);
  std::string no_r0;
  try {
    reproduction_number(system);
  } catch (const Error& error) {
    no_r0 = text(error.what(), '.');
  }
  DerivedForms derived = Derivation(system, state, no_r0).finish();
  // Where a value is 0 or equals another, several roots may agree there, and the wrong one be
  // taken.
  if (const std::optional<System> nearby = check_numerically(derived, system)) {
    DerivedForms general = Derivation(*nearby, find_disease_free(*nearby), no_r0).finish();
    check_numerically(general, system);
    if (general.all.size() > derived.all.size()) derived = std::move(general);
  }
  return Presentation(model, std::move(derived)).forms();
}

}  // namespace malaria::detail
