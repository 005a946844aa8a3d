// Writes any model as SBML. Annotations keep what SBML has no place for.
#pragma once

#include "malaria/analysis/disease_free.hpp"
#include "malaria/core/detail/declared_start.hpp"
#include "malaria/core/detail/formula_text.hpp"
#include "malaria/io/detail/model_files/formulas.hpp"
#include "malaria/io/detail/model_files/syntax.hpp"
#include "malaria/io/detail/sbml/event_limits.hpp"
#include "malaria/io/detail/sbml/math.hpp"
#include "malaria/io/detail/sbml/units.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class SbmlWriter {
 public:
  explicit SbmlWriter(const System& system)
      : system_(system),
        about_(system.model()),
        recorded_(system.recorded().as_written()),
        document_(3, 2),
        model_(*document_.createModel()) {
    model_.setName(xml_text(about_.name));
    declare_time_unit(model_, about_.time_unit);
    require_normal_numbers();
    for (const CompartmentInfo& compartment : about_.compartments)
      inputs_.push_back(new_id(compartment.name));
    for (const ParameterInfo& parameter : about_.parameters)
      inputs_.push_back(new_id(parameter.name));
    inputs_.emplace_back("time");
    Index parts = 0;
    const Printer formulas = file_formulas(recorded_, inputs_, Notation::sbml,
                                           [&] { return new_id(text("part", ++parts)); });
    add_compartments(formulas);
    for (Index p = 0; p < about_.parameters.size(); ++p) {
      const auto& [name, domain, symbol, unit] = about_.parameters[p];
      add_parameter(inputs_[about_.size() + p], !about_.events || !about_.events->sets(p),
                    {{"name", name},
                     {"domain", std::string(domain_words[domain])},
                     {"symbol", symbol},
                     {"unit", unit}})
          .setValue(system.parameter(p));
    }
    for (const auto& [node, id, formula] : formulas.definitions) {
      if (recorded_.tape[node].op == Op::initial) {
        add_parameter(id, true, {{"role", "part"}});
        assign_at_start(id, formula);
      } else {
        add_rule(id, formula, {{"role", "part"}});
      }
    }
    for (Index k = 0; k < recorded_.observed.size(); ++k)
      add_rule(new_id(recorded_.observed_names[k]), formulas[recorded_.observed[k]],
               {{"name", recorded_.observed_names[k]}});
    for (Index k = 0; k < recorded_.rates.size(); ++k)
      add_reaction(k, formulas[recorded_.rates[k]]);
    for (Index k = 0; about_.events && k < about_.events->all.size(); ++k)
      add_event(about_.events->all[k]);
  }

  std::string contents() const {
    return LIBSBML_CPP_NAMESPACE_QUALIFIER writeSBMLToStdString(&document_);
  }

 private:
  using Notes = std::initializer_list<std::pair<std::string, std::string>>;

  /// libSBML leaves an ampersand as it is where an entity seems to follow, so all are escaped here.
  static std::string xml_text(std::string_view words) {
    std::string escaped;
    for (const char c : as_utf8(words)) {
      if (static_cast<unsigned char>(c) < ' ')
        fail("SBML cannot hold \"", words, "\", which has a control character");
      escaped += c == '&' ? "&amp;" : std::string(1, c);
    }
    return escaped;
  }

  /// libSBML would write a subnormal number, but refuses to read it back.
  void require_normal_numbers() const {
    List<double> numbers = system_.parameters();
    for (const Node& node : recorded_.tape) numbers.push_back(node.constant);
    for (const double number : numbers) {
      if (number != 0 && std::abs(number) < 2.3e-308)
        about_.fail("SBML cannot hold the number ", number, ", which is too near 0");
    }
  }

  std::string new_id(std::string_view name) {
    std::string id = name.empty() || is_digit(name[0]) ? "_" : "";
    for (const char c : name.substr(0, name.size() - (name.ends_with(']') ? 1 : 0)))
      id += is_digit(c) || (starts_word(c) && static_cast<unsigned char>(c) < 0x80) ? c : '_';
    // The infix notation has its own meaning for some words.
    while (math(id)->getType() != LIBSBML_CPP_NAMESPACE_QUALIFIER AST_NAME ||
           !ids_.insert(id).second)
      id += text('_', ids_.size());
    return id;
  }

  static std::unique_ptr<SbmlNode> math(const std::string& formula) {
    std::unique_ptr<SbmlNode> node(
        LIBSBML_CPP_NAMESPACE_QUALIFIER SBML_parseL3Formula(formula.c_str()));
    if (!node) fail("libSBML cannot take the formula ", formula);
    return node;
  }

  static void annotate(SbmlItem& item, Notes notes) {
    LIBSBML_CPP_NAMESPACE_USE
    XMLAttributes attributes;
    for (const auto& [name, value] : notes) {
      if (!value.empty()) attributes.add(name, xml_text(value));
    }
    XMLNamespaces spaces;
    spaces.add(sbml_annotations, "malaria");
    const XMLNode node(XMLTriple("about", sbml_annotations, "malaria"), attributes, spaces);
    if (!attributes.isEmpty()) item.setAnnotation(&node);
  }

  auto& add_parameter(const std::string& id, bool is_constant, Notes notes) {
    auto& parameter = *model_.createParameter();
    parameter.setId(id);
    parameter.setConstant(is_constant);
    annotate(parameter, notes);
    return parameter;
  }

  void add_rule(const std::string& id, const std::string& formula, Notes notes) {
    add_parameter(id, false, notes);
    auto& rule = *model_.createAssignmentRule();
    rule.setVariable(id);
    rule.setMath(math(formula).get());
  }

  void assign_at_start(const std::string& id, const std::string& formula) {
    auto& assignment = *model_.createInitialAssignment();
    assignment.setSymbol(id);
    assignment.setMath(math(formula).get());
  }

  /// A model that declares no start begins at its disease-free equilibrium, as the command's runs
  /// do. If it has none either, the file gives no amounts.
  std::optional<Vector> start() const {
    if (system_.has_guess()) return declared_start(system_);
    try {
      system_.require_autonomous();
      return find_disease_free<Use>(system_);
    } catch (const Error&) {
      return std::nullopt;
    }
  }

  void add_compartments(const Printer& formulas) {
    auto& place = *model_.createCompartment();
    place.setId(new_id("population"));
    place.setConstant(true);
    place.setSize(1);
    annotate(place, {{"role", "part"}});
    const std::optional<Vector> amounts = start();
    for (Index i = 0; i < about_.size(); ++i) {
      auto& species = *model_.createSpecies();
      species.setId(inputs_[i]);
      species.setCompartment(place.getId());
      species.setHasOnlySubstanceUnits(true);
      species.setBoundaryCondition(false);
      species.setConstant(false);
      if (amounts) species.setInitialAmount((*amounts)[i]);
      annotate(species,
               {{"name", about_.compartments[i].name},
                {"role", about_.is_infected(i) ? "infected"
                                               : (about_.is_auxiliary(i) ? "auxiliary" : "")}});
      species_.insert(inputs_[i]);
      if (recorded_.guess.empty() || recorded_.tape[recorded_.guess[i]].op == Op::constant)
        continue;
      assign_at_start(inputs_[i], formulas[recorded_.guess[i]]);
    }
  }

  void collect_species(const SbmlNode& node, std::set<std::string>& found) const {
    if (node.isName() && species_.contains(node.getName())) found.insert(node.getName());
    for (unsigned k = 0; k < node.getNumChildren(); ++k) collect_species(*node.getChild(k), found);
  }

  void add_reaction(Index k, const std::string& formula) {
    const Arc& arc = recorded_.declared[k];
    auto& reaction = *model_.createReaction();
    reaction.setId(new_id(text("flow", k + 1)));
    reaction.setReversible(arc.of_auxiliary);
    annotate(reaction,
             {{"name", std::string(arc.name)}, {"role", arc.infection ? "infection" : ""}});
    const std::unique_ptr<SbmlNode> rate = math(formula);
    reaction.createKineticLaw()->setMath(rate.get());
    std::set<std::string> modifiers;
    collect_species(*rate, modifiers);
    for (const bool leaves : {true, false}) {
      const Index end = leaves ? arc.from : arc.to;
      if (end == outside) continue;
      auto& part = *(leaves ? reaction.createReactant() : reaction.createProduct());
      part.setSpecies(inputs_[end]);
      part.setStoichiometry(1);
      part.setConstant(true);
      modifiers.erase(inputs_[end]);
    }
    for (const std::string& id : modifiers) reaction.createModifier()->setSpecies(id);
  }

  void add_event(const TimedEvent& event) {
    require_exportable(about_, system_.parameters(), event);
    const auto formula = [&](const Formula& given) {
      const Printer printer =
          printed(given, given.tape.size() - 1, about_, inputs_, Notation::sbml,
                  [&](const Printer::Subexpression& part) {
                    if (part.formula.size() > 10'000)
                      about_.events->fail(event, "a formula of the event is too long for SBML");
                    return "";
                  });
      return text('(', printer[given.tape.size() - 1], ')');
    };
    auto& written = *model_.createEvent();
    written.setUseValuesFromTriggerTime(false);
    auto& trigger = *written.createTrigger();
    trigger.setInitialValue(false);
    trigger.setPersistent(true);
    trigger.setMath(math("time >= " + formula(event.time)).get());
    const auto assign = [&](Index input, const std::string& value) {
      auto& assignment = *written.createEventAssignment();
      assignment.setVariable(inputs_[input]);
      assignment.setMath(math(value).get());
    };
    if (event.kind == TimedEvent::Kind::set)
      assign(about_.size() + event.parameter, formula(event.value));
    for (const auto& [i, value, factor] : event.assignments)
      assign(i, formula(value) + (factor ? " * " + formula(*factor) : ""));
    if (event.kind != TimedEvent::Kind::move) return;
    const std::string moved =
        formula(event.value) + (event.from == outside ? "" : " * " + inputs_[event.from]);
    assign(event.to, text(inputs_[event.to], " + ", moved));
    if (event.from != outside) assign(event.from, text(inputs_[event.from], " - ", moved));
  }

  const System& system_;
  const Description& about_;
  const Recording& recorded_;
  LIBSBML_CPP_NAMESPACE_QUALIFIER SBMLDocument document_;
  SbmlModel& model_;
  List<std::string> inputs_;
  std::set<std::string> ids_;
  std::set<std::string> species_;
};

}  // namespace malaria::detail
