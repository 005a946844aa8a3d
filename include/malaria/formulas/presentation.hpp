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
      const Names own = source == Formula::Source::parameter
                            ? Names{written_name(model.parameters[index].name), symbol_of(index)}
                        : index < model.size() ? Names{written_name(model.name_of(index)),
                                                       text('{', latex_names_[index], "^{0}}")}
                                               : names_of(derived_.symbols.at(index));
      texts_[node] = own[0];
      symbols_[node] = own[1];
      if (source != Formula::Source::parameter && index >= model.size())
        derived_.unnameable.push_back(node);
    }
    choose_names(Part::critical);
    choose_names(Part::condition);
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
    std::set<std::string> defined;
    for (Index k = 0; k < plain.definitions.size(); ++k) {
      if (!defined.insert(plain.definitions[k].name).second) continue;
      result.definitions.push_back({plain.definitions[k].name, plain.definitions[k].formula,
                                    latex.definitions[k].name, latex.definitions[k].formula});
    }
    for (const Index i : model_.infected) result.infected.emplace_back(model_.name_of(i));
    for (const CompartmentInfo& info : model_.compartments)
      result.compartments.push_back(info.name);
    const Names eigenvalue = names_of({FurtherSymbol::Kind::eigenvalue});
    result.eigenvalue = {eigenvalue[0], "", eigenvalue[1], ""};
    for (const DerivedForm& form : derived_.all)
      add(form, {"", plain[form.node], "", latex[form.node]}, result);
    result.notes.insert(result.notes.end(), derived_.notes.begin(), derived_.notes.end());
    return result;
  }

 private:
  /// In text and in LaTeX.
  using Names = std::array<std::string, 2>;

  /// A name for the library's own use, with as many underscores as keep it apart from the model's.
  Names free_name(std::string name, std::string latex) const {
    for (; is_taken(name) || model_.parameter_places.contains(name); name += '_')
      latex = text(R"(\hat{)", latex, '}');
    return {name, latex};
  }

  Names names_of(const FurtherSymbol& symbol) const {
    if (symbol.kind == FurtherSymbol::Kind::r0) return {"R0", "R_0"};
    if (symbol.kind == FurtherSymbol::Kind::eigenvalue) return free_name("lambda", R"(\lambda )");
    if (symbol.kind == FurtherSymbol::Kind::force) return free_name("force", R"(\mathsf{y})");
    const std::string_view name = model_.name_of(symbol.compartment);
    if (symbol.kind == FurtherSymbol::Kind::state)
      return {written_name(name), latex_names_[symbol.compartment]};
    if (symbol.kind == FurtherSymbol::Kind::adjoint) {
      const Names own = free_name(text("lambda_", name),
                                  text(R"(\lambda_{)", latex_names_[symbol.compartment], '}'));
      return {written_name(own[0]), own[1]};
    }
    return {written_name(name), text('{', latex_names_[symbol.compartment], "^{*}}")};
  }

  Indices nodes_up_to(Part last) const {
    Indices nodes;
    for (const DerivedForm& form : derived_.all) {
      if (form.part <= last) nodes.push_back(form.node);
    }
    return nodes;
  }

  const std::string& symbol_of(Index p) const { return latex_names_[model_.size() + p]; }

  bool is_taken(const std::string& name) const {
    const auto has_it = [&](const ParameterInfo& info) {
      return info.name == name || latex_name(info.name) == latex_name(name) ||
             latex_name(info.symbol) == latex_name(name);
    };
    const auto is_given = [&](const auto& entry) {
      return entry.second == name || latex_name(entry.second) == latex_name(name);
    };
    return model_.compartment_places.contains(name) ||
           std::any_of(derived_.given_names.begin(), derived_.given_names.end(), is_given) ||
           std::any_of(model_.parameters.begin(), model_.parameters.end(), has_it);
  }

  /// Names what is used twice. What only the indices and critical values use must also be long, so
  /// that the definitions are mainly those of R0. A factor such as 1 - u is clearer unnamed.
  /// The parts up to `last` are looked at, so that the first ones get the first names.
  void choose_names(Part last) {
    const List<char> is_main = needed_for(tape_, nodes_up_to(Part::r0));
    const List<char> has_no_value = marked_with_dependants(derived_.unnameable);
    const Printer unused(
        tape_, nodes_up_to(last), texts_, Notation::paper,
        [&](const Printer::Subexpression& part) -> std::string {
          if (names_.contains(part.node)) return names_[part.node][0];
          if (const auto given = derived_.given_names.find(part.node);
              given != derived_.given_names.end())
            return (
                names_[part.node] = {written_name(given->second), latex_name(given->second)})[0];
          if (const auto same = by_formula_.find(part.formula); same != by_formula_.end())
            return (names_[part.node] = same->second)[0];
          const Node& node = tape_[part.node];
          const bool is_sum = node.op == Op::add || node.op == Op::subtract;
          const bool is_complement =
              tape_[node.operands[0]].op == Op::constant && !tape_[node.operands[1]].is_operation();
          const auto repeats = static_cast<std::size_t>(part.uses + part.result_uses - 1);
          const bool is_worth_it = is_main[part.node] != 0 ? is_sum || part.formula.size() > 24
                                                           : repeats * part.formula.size() > 70;
          // A quotient inside another formula would print as a fraction of fractions.
          if (repeats > 0 && derived_.nameable.contains(part.node) &&
              has_no_value[part.node] == 0 &&
              (node.op == Op::divide || (is_worth_it && !is_complement)))
            return (by_formula_[part.formula] = names_[part.node] = new_name(part.node))[0];
          if (part.formula.size() <= longest) return "";
          too_long_.push_back(part.node);
          return "...";
        });
  }

  Names new_name(Index node) {
    if (const auto own = derived_.compartment_values.find(node);
        own != derived_.compartment_values.end()) {
      const std::string_view name = model_.name_of(own->second);
      const std::string marked = text(family_of(name), "_0", name.substr(family_of(name).size()));
      if (!is_taken(marked))
        return {written_name(marked), text('{', latex_names_[own->second], "^{0}}")};
    }
    while (is_taken(text('k', ++count_))) {
    }
    return {text('k', count_), latex_name(text('k', count_))};
  }

  List<char> marked_with_dependants(const Indices& nodes) const {
    List<char> marked(tape_.size());
    for (const Index node : nodes) marked[node] = 1;
    return dependants(tape_, std::move(marked));
  }

  void withhold_long_formulas() {
    const List<char> marked = marked_with_dependants(too_long_);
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
    EndemicPolynomialForm& polynomial = result.endemic_polynomial;
    const Names unknown = names_of(derived_.unknown);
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
      case Part::jacobian:
        return put(result.jacobian);
      case Part::factor:
        return result.characteristic_factors.push_back(own);
      case Part::endemic:
        return result.endemic.push_back(named(model_.name_of(form.row), latex_names_[form.row]));
      case Part::force:
        return void(polynomial.unknown = named(unknown[0], unknown[1]));
      case Part::coefficient: {
        const Names name = free_name(text('c', form.row), text(R"(\mathsf{c}_{)", form.row, '}'));
        return polynomial.coefficients.push_back(named(name[0], name[1]));
      }
      case Part::by_unknown:
        return polynomial.state.push_back(named(model_.name_of(form.row), latex_names_[form.row]));
      case Part::a:
        result.bifurcation_parameter = {model_.parameters[form.row].name, "", symbol_of(form.row),
                                        ""};
        return void(result.a = named("a", R"(\mathsf{a})"));
      case Part::b:
        return void(result.b = named("b", R"(\mathsf{b})"));
      case Part::backward:
        return void(result.backward = own);
      case Part::hamiltonian:
        return void(result.hamiltonian = named("H", R"(\mathsf{H})"));
      case Part::adjoint: {
        const Names name = names_of({FurtherSymbol::Kind::adjoint, form.row});
        return result.adjoints.push_back(named(name[0], name[1]));
      }
      case Part::control:
        return result.controls.push_back(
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
  std::map<Index, Names> names_;
  std::map<std::string, Names> by_formula_;  // so that equal definitions share one name
  Indices too_long_;
  int count_ = 0;
};

}  // namespace malaria::detail
