// What an SBML document holds, and whether all of it is supported.
#pragma once

#include <memory>
#include <set>

#include "malaria/io/detail/sbml/math.hpp"

namespace malaria::detail {

/// An attribute of our own annotation, or nothing.
inline std::string annotated(const SbmlItem& item, const std::string& attribute) {
  const auto* all = item.getAnnotation();
  for (unsigned k = 0; all != nullptr && k < all->getNumChildren(); ++k) {
    if (all->getChild(k).getURI() == sbml_annotations)
      return all->getChild(k).getAttrValue(attribute);
  }
  return {};
}

/// A species, a compartment, a parameter, a stoichiometry or a reaction.
struct SbmlQuantity {
  std::string id;
  const SbmlItem* item;
  std::optional<double> declared{};
  const SbmlNode* initial = nullptr;
  const SbmlNode* assigned = nullptr;
  const SbmlNode* rate = nullptr;
  /// For a species, the SBML compartment that it is in.
  std::string compartment{};
  bool declares_concentration = false;
  bool means_concentration = false;
  bool reacts = false;
  /// For a reaction, the full id of each local parameter, by its local one.
  std::map<std::string, std::string> locals{};

  /// Whether an event assigns to it, and whether it must be a state for that, since the value
  /// cannot be worked out before a run.
  bool is_event_target = false;
  bool is_event_state = false;
  /// Whether it is a parameter whose rule is plain arithmetic on numbers, which `declared` then
  /// has.
  bool is_constant_rule = false;

  bool is_species() const { return !compartment.empty(); }
  bool is_state() const {
    return assigned == nullptr && (rate != nullptr || reacts || is_event_state);
  }
  std::string name() const {
    return annotated(*item, "name").empty() ? id : annotated(*item, "name");
  }
};

template <class Use = OnUse>
class SbmlContents {
 public:
  List<SbmlQuantity> quantities;

  void add_rule(const LIBSBML_CPP_NAMESPACE_QUALIFIER Rule_t& rule) {
    if (rule.isAlgebraic()) fail("algebraic rules are not supported");
    SbmlQuantity& quantity = quantities[find(rule.getVariable())];
    if (quantity.rate != nullptr || quantity.assigned != nullptr)
      fail("two rules set \"", quantity.id, '"');
    if (quantity.reacts && rule.isSetMath() && reacting_.contains(quantity.id))
      fail("both a rule and a reaction change \"", quantity.id, '"');
    (rule.isRate() ? quantity.rate : quantity.assigned) = rule.getMath();
  }

  void add_quantities(const SbmlModel& all) {
    for (unsigned k = 0; k < all.getNumCompartments(); ++k) {
      const auto& compartment = *all.getCompartment(k);
      has_size_[compartment.getId()] =
          compartment.getSpatialDimensionsAsDouble() != 0 || compartment.isSetSize();
    }
    for (unsigned k = 0; k < all.getNumSpecies(); ++k) add_species(*all.getSpecies(k));
    for (unsigned k = 0; k < all.getNumParameters(); ++k)
      add_parameter(*all.getParameter(k), all.getParameter(k)->getId());
    for (unsigned k = 0; k < all.getNumCompartments(); ++k)
      add({all.getCompartment(k)->getId(), all.getCompartment(k),
           all.getCompartment(k)->isSetSize() ? all.getCompartment(k)->getSize() : 1.0});
    for (unsigned k = 0; k < all.getNumReactions(); ++k) add_reaction(*all.getReaction(k));
  }

  explicit SbmlContents(const std::string& bytes) {
    LIBSBML_CPP_NAMESPACE_USE
    if (bytes.find_first_not_of(" \t\r\n") == std::string::npos) fail("the file is empty");
    require_shallow(bytes);
    document_.reset(
        readSBMLFromString(bytes.c_str() + (bytes.starts_with("\xef\xbb\xbf") ? 3 : 0)));
    require_supported();
    const SbmlModel& all = model();
    add_quantities(all);
    for (unsigned k = 0; k < all.getNumInitialAssignments(); ++k)
      quantities[find(all.getInitialAssignment(k)->getSymbol())].initial =
          all.getInitialAssignment(k)->getMath();
    for (unsigned k = 0; k < all.getNumRules(); ++k) {
      add_rule(*all.getRule(k));
    }
    for (unsigned k = 0; k < all.getNumEvents(); ++k) add_targets(*all.getEvent(k));
    for (SbmlQuantity& quantity : quantities) fold_constant_rule(quantity);
  }

  const SbmlModel& model() const { return *document_->getModel(); }

  bool has(const std::string& id) const { return places_.contains(id); }

  Index find(const std::string& id) const {
    const auto found = places_.find(id);
    if (found == places_.end()) fail("nothing has the id \"", id, '"');
    return found->second;
  }

 private:
  static constexpr Index most_terms = 10'000;

  /// libSBML reads XML by recursion, and its parser would expand entities. It also makes a sum a
  /// chain that is as deep as the sum is long, and walks that by recursion too.
  static void require_shallow(std::string_view bytes) {
    if (bytes.find("<!ENTITY") != std::string_view::npos) fail("XML entities are not supported");
    struct Element {
      bool is_formula;
      Index children = 0;
      Index deepest_child = 0;
    };
    List<Element> open{Element{false}};
    for (std::size_t i = 0; i + 1 < bytes.size(); ++i) {
      const bool is_tag = bytes[i] == '<' && bytes[i + 1] != '!' && bytes[i + 1] != '?';
      if (is_tag && bytes[i + 1] != '/') {
        const std::string_view rest = bytes.substr(i, 100);
        ++open.back().children;
        open.push_back({rest.substr(0, rest.find_first_of("> \t\r\n")).ends_with("apply")});
        if (open.size() > 501) fail("its XML is nested more than 500 deep");
      } else if ((is_tag || bytes.substr(i, 2) == "/>") && open.size() > 1) {
        const Index depth =
            open.back().deepest_child + (open.back().is_formula ? open.back().children : 0);
        if (depth > most_terms) {
          fail("a formula has more than ", most_terms,
               " terms, which libSBML cannot read safely; add them up in parts");
        }
        open.pop_back();
        open.back().deepest_child = std::max(open.back().deepest_child, depth);
      }
    }
  }

  void require_supported() const {
    const auto* spaces = document_->getNamespaces();
    for (int k = 0; spaces != nullptr && k < spaces->getNumNamespaces(); ++k) {
      const std::string uri = spaces->getURI(k);
      const std::string_view level_3 = "http://www.sbml.org/sbml/level3/version1/";
      if (!uri.starts_with(level_3.substr(0, level_3.size() - 2)) || uri.size() <= level_3.size())
        continue;
      const std::string package =
          uri.substr(level_3.size(), uri.find('/', level_3.size()) - level_3.size());
      // The last two only say how to draw the model.
      if (package != "core" && package != "layout" && package != "render")
        fail("the package \"", package, "\" is not supported");
    }
    for (unsigned k = 0; k < document_->getNumErrors(); ++k) {
      const auto& error = *document_->getError(k);
      if (error.isError() || error.isFatal())
        fail("line ", error.getLine(), " is not valid SBML: ", error.getShortMessage());
    }
    if (document_->getModel() == nullptr || document_->getLevel() < 2)
      fail("it holds no model of SBML level 2 or 3");
    if (model().getNumConstraints() > 0) fail("constraints are not supported");
  }

  SbmlQuantity& add(const SbmlQuantity& quantity) {
    if (!places_.try_emplace(quantity.id, quantities.size()).second)
      fail("two things have the id \"", quantity.id, '"');
    return quantities.emplace_back(quantity);
  }

  void add_parameter(const auto& parameter, const std::string& id) {
    add({id, &parameter,
         parameter.isSetValue() ? std::optional(parameter.getValue()) : std::nullopt});
  }

  void add_species(const auto& species) {
    SbmlQuantity& quantity = add({species.getId(), &species});
    if (!has_size_.contains(species.getCompartment()))
      fail("the species \"", quantity.id, "\" is in no compartment");
    quantity.compartment = species.getCompartment();
    quantity.declares_concentration = !species.isSetInitialAmount();
    if (species.isSetInitialAmount()) quantity.declared = species.getInitialAmount();
    if (species.isSetInitialConcentration() && quantity.declares_concentration)
      quantity.declared = species.getInitialConcentration();
    quantity.means_concentration =
        !species.getHasOnlySubstanceUnits() && has_size_.at(species.getCompartment());
    quantity.reacts = !species.getBoundaryCondition() && !species.getConstant();
  }

  /// A rule such as r = 1/10 gives a parameter that can be set like any other.
  void fold_constant_rule(SbmlQuantity& quantity) const {
    struct NoNames final : SbmlScope {
      bool is_constant = true;
      Symbol value(const std::string& /*id*/) override { return time(); }
      Symbol time() override {
        is_constant = false;
        return 1;
      }
      SbmlScope& frozen() override { return *this; }
    } scope;
    const bool is_ours =
        !annotated(*quantity.item, "name").empty() || !annotated(*quantity.item, "role").empty();
    if (quantity.assigned == nullptr || quantity.item->getElementName() != "parameter" || is_ours)
      return;
    const double value =
        SbmlMath<Use>(model())(*quantity.assigned, scope).constant().value_or(infinity);
    if (!scope.is_constant || !std::isfinite(value)) return;
    quantity.declared = value;
    quantity.initial = quantity.assigned = nullptr;
    quantity.is_constant_rule = true;
  }

  void add_targets(const auto& event) {
    for (unsigned k = 0; k < event.getNumEventAssignments(); ++k) {
      if (!event.getEventAssignment(k)->isSetMath()) continue;
      SbmlQuantity& target = quantities[find(event.getEventAssignment(k)->getVariable())];
      if (target.assigned != nullptr) fail("both a rule and an event set \"", target.id, '"');
      target.is_event_target = true;
      target.is_event_state = target.item->getElementName() != "parameter" ||
                              target.initial != nullptr ||
                              !std::isfinite(target.declared.value_or(infinity));
    }
  }

  void add_reaction(const auto& reaction) {
    const auto* law = reaction.getKineticLaw();
    if (reaction.isSetFast() && reaction.getFast())
      fail("fast reactions, such as \"", reaction.getId(), "\", are not supported");
    if (law == nullptr || !law->isSetMath())
      fail("the reaction \"", reaction.getId(), "\" has no rate");
    SbmlQuantity rate{.id = reaction.getId(), .item = &reaction, .assigned = law->getMath()};
    for (unsigned k = 0; k < law->getNumParameters(); ++k) {
      const auto& parameter = *law->getParameter(k);
      add_parameter(parameter, rate.locals[parameter.getId()] = rate.id + "." + parameter.getId());
    }
    for (unsigned k = 0; k < reaction.getNumReactants() + reaction.getNumProducts(); ++k) {
      const auto& part =
          *(k < reaction.getNumReactants() ? reaction.getReactant(k)
                                           : reaction.getProduct(k - reaction.getNumReactants()));
      reacting_.insert(part.getSpecies());
      if (part.isSetId())
        add({part.getId(), &part,
             std::isnan(part.getStoichiometry()) ? std::nullopt
                                                 : std::optional(part.getStoichiometry())});
    }
    add(rate);
  }

  std::unique_ptr<LIBSBML_CPP_NAMESPACE_QUALIFIER SBMLDocument> document_;
  std::map<std::string, Index> places_;
  std::map<std::string, bool> has_size_;  // for each SBML compartment
  std::set<std::string> reacting_;
};

}  // namespace malaria::detail
