// Turns an SBML model's reactions and rules into recorded flows, with its events.
#pragma once

#include "malaria/io/detail/model_files/statement.hpp"
#include "malaria/io/detail/sbml/directions.hpp"
#include "malaria/io/detail/sbml/events.hpp"
#include "malaria/io/detail/sbml/units.hpp"
#include "malaria/io/detail/sbml/values.hpp"
#include "malaria/io/sbml_options.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class SbmlReader {
 public:
  SbmlReader(const std::string& bytes, const SbmlOptions& options)
      : contents_(bytes), options_(options), quantities_(contents_.quantities) {
    for (const std::string& name : options.infected)
      infected_.insert(find(name, "species or variable of a rate rule", &SbmlQuantity::is_state));
    for (const std::string& name : options.infections.value_or(std::vector<std::string>{}))
      chosen_.insert(
          find(name, "reaction or variable of a rate rule", [](const SbmlQuantity& quantity) {
            return is_reaction(quantity) || quantity.rate != nullptr;
          }));
    const auto is_marked = [](const SbmlQuantity& quantity) {
      return annotated(*quantity.item, "role") == "infected";
    };
    is_ours_ =
        options.infected.empty() && std::any_of(quantities_.begin(), quantities_.end(), is_marked);
    for (Index q = 0; is_ours_ && q < quantities_.size(); ++q) {
      if (is_marked(quantities_[q])) infected_.insert(q);
      if (!options.infections && annotated(*quantities_[q].item, "role") == "infection")
        chosen_.insert(q);
    }
  }

  SbmlFile read() {
    Recording recording;
    // Recording shows which parameters must be plain numbers or states, and then starts again.
    for (bool is_final = false; !is_final;) {
      const std::size_t frozen = places_.frozen.size();
      recording = record();
      is_final = places_.frozen.size() == frozen && new_states_.empty();
      for (const Index q : new_states_) contents_.quantities[q].is_event_state = true;
    }
    std::vector<std::string> infections = settle_infections(recording);
    std::string understood =
        infected_.empty()
            ? "Nothing is marked infected, so there is no R0; name the infected species."
        : infections.empty()
            ? "No reaction or term is a new infection, so there is no R0."
            : text("New infections", options_.infections || is_ours_ ? "" : ", as inferred", ": ",
                   some_of(infections), '.');
    if (const std::string advice = advice_on_carrier(recording); !advice.empty())
      understood += text(" The species ", advice, '.');
    if (infections.empty()) about_->r0_needs = understood;
    if (is_rewritten_ && !infections.empty())
      understood += " Net changes were split into flows, of which these infect:" +
                    list_infections<Use>(recording) + totals_ + '\n';
    for (const std::string& warning : about_->remarks) understood += " Warning: " + warning;
    if (!split_.empty())
      understood +=
          text(" Reversible, and read as a flow in each direction: ", some_of(split_), '.');
    if (!unsplit_.empty()) {
      about_->remarks.push_back(
          text("These reactions are reversible, but their rates are not a forward minus a reverse "
               "rate, so a stochastic run takes each as one event at its net rate: ",
               some_of(unsplit_), '.'));
      understood += ' ' + about_->remarks.back();
    }
    return {
        DynamicModel(DynamicData{prepare_recording<Use>(std::move(recording), &make_sparse_lu<Use>),
                                 nullptr, values_}),
        std::move(infections), understood};
  }

 private:
  static std::string some_of(const std::vector<std::string>& ids) {
    constexpr std::size_t most = 50;
    std::string listed;
    for (std::size_t k = 0; k < std::min(ids.size(), most); ++k) list_item(listed, ids[k]);
    return ids.size() > most ? listed + " and more" : listed;
  }

  static bool is_reaction(const SbmlQuantity& quantity) {
    return quantity.item->getElementName() == "reaction";
  }

  static bool is_reversible(const SbmlQuantity& reaction) {
    return static_cast<const SbmlReaction&>(*reaction.item).getReversible();
  }

  template <class Fits>
  Index find(const std::string& name, std::string_view kind, const Fits& fits) const {
    if (contents_.has(name) && std::invoke(fits, quantities_[contents_.find(name)]))
      return contents_.find(name);
    const Indices all = indices_where(quantities_.size(),
                                      [&](Index q) { return std::invoke(fits, quantities_[q]); });
    Indices named;
    for (const Index q : all) {
      if (quantities_[q].item->getName() == name) named.push_back(q);
    }
    if (named.size() > 1)
      fail("several have the name \"", name, "\"; give an id, such as \"", quantities_[named[0]].id,
           '"');
    if (named.empty())
      fail("no ", kind, " is named \"", name, '"',
           suggestion(name, all.size(), [&](Index k) { return quantities_[all[k]].id; }));
    return named[0];
  }

  Role role_of(Index q) const {
    const SbmlQuantity& quantity = quantities_[q];
    if (infected_.contains(q)) return infected;
    if (quantity.is_event_state && !quantity.is_species() && quantity.rate == nullptr)
      return auxiliary;
    if (options_.allow_negative || quantity.declared.value_or(0) < 0 ||
        annotated(*quantity.item, "role") == "auxiliary")
      return auxiliary;
    // If the user has named infected variables, the other variables are taken to be counts too.
    return quantity.is_species() || !infected_.empty() ? Role::uninfected : auxiliary;
  }

  /// A parameter's domain is that of an annotation, or else the narrowest that its value and events
  /// allow.
  void add_parameter(Index q) {
    const SbmlQuantity& quantity = quantities_[q];
    const Index given =
        std::find(domain_words.begin(), domain_words.end(), annotated(*quantity.item, "domain")) -
        domain_words.begin();
    places_.parameter[q] = values_.size();
    values_.push_back(*quantity.declared);
    about_->add(
        ParameterInfo{quantity.name(),
                      given < domain_words.size()
                          ? static_cast<Domain>(given)
                          : (values_.back() < 0 || quantity.is_event_target ? real : nonnegative),
                      annotated(*quantity.item, "symbol"), annotated(*quantity.item, "unit")});
    require_parameter(*about_, values_.size() - 1, values_.back());
  }

  void describe() {
    const SbmlModel& model = contents_.model();
    about_ = std::make_shared<Description>();
    about_->name =
        model.isSetName() ? model.getName() : (model.isSetId() ? model.getId() : "SBML model");
    about_->time_unit = time_unit_of(model);
    places_.state = places_.parameter = Indices(quantities_.size(), -1);
    values_.clear();
    for (Index q = 0; q < quantities_.size(); ++q) {
      const SbmlQuantity& quantity = quantities_[q];
      if (quantity.is_state()) {
        places_.state[q] = about_->size();
        about_->add(CompartmentInfo{quantity.name(), role_of(q)});
        continue;
      }
      const bool is_free = quantity.initial == nullptr && quantity.assigned == nullptr &&
                           std::isfinite(quantity.declared.value_or(infinity));
      if (is_free && places_.frozen.contains(q)) about_->fixed_names.push_back(quantity.name());
      if (!is_free || places_.frozen.contains(q) ||
          quantity.item->getElementName() == "speciesReference" ||
          annotated(*quantity.item, "role") == "part")
        continue;
      add_parameter(q);
    }
    const auto has_start = [](const SbmlQuantity& quantity) {
      return quantity.is_state() && (quantity.declared || quantity.initial != nullptr);
    };
    about_->declares_start = std::any_of(quantities_.begin(), quantities_.end(), has_start);
    if (about_->size() == 0) about_->add(CompartmentInfo{"(nothing)", auxiliary});
  }

  Recording record() {
    describe();
    reactions_.clear();
    is_recovered_.clear();
    split_.clear();
    unsplit_.clear();
    Recorder recorder(about_);
    SbmlMath<Use> math(contents_.model());
    SbmlValues<Use> start(contents_, math, recorder, places_, nullptr);
    SbmlValues<Use> now(contents_, math, recorder, places_, &start);
    const NetChanges net = net_changes(math, now, recorder);
    const DirectionSplitter<Use> splitter(*about_, recorder.tape(), values_,
                                          reversible_rates(net, now));
    for (Index q = 0; q < quantities_.size(); ++q) {
      const SbmlQuantity& quantity = quantities_[q];
      if (quantity.is_state() && about_->declares_start)
        recorder.add_guess(start.declared_start(quantity));
      if (quantity.rate != nullptr && about_->is_auxiliary(places_.state[q])) {
        recorder.add({outside, places_.state[q], false, {}, true}, math(*quantity.rate, now));
        reactions_.push_back(-1);
      }
      if (is_reaction(quantity) && !net.replaced.contains(q))
        record_reaction(q, net_change(quantity, math, now), now.value(quantity.id), splitter,
                        recorder);
      observe(quantity, now, recorder);
    }
    record_net_changes(net, recorder);
    if (about_->name_of(0) == "(nothing)") recorder.add_guess(0);
    SbmlEventReader<Use> timed(contents_, places_, math, now, recorder);
    new_states_ = std::move(timed.new_states);
    if (std::string remark = timed.remark_on_order(values_); !remark.empty())
      about_->remarks.push_back(std::move(remark));
    if (!timed.events.all.empty())
      about_->events = std::make_shared<const ModelEvents>(std::move(timed.events));
    return recorder.finish();
  }

  /// The flows that are recovered from rate rules, and from reactions that change one species only.
  struct NetChanges {
    Indices sources;  // the quantity of each equation
    RecoveredFlows recovered;
    std::set<Index> replaced;
  };

  std::map<Index, Symbol> reversible_rates(const NetChanges& net, SbmlValues<Use>& now) const {
    std::map<Index, Symbol> rates;
    for (Index q = 0; q < quantities_.size(); ++q) {
      if (is_reaction(quantities_[q]) && is_reversible(quantities_[q]) && !net.replaced.contains(q))
        rates[q] = now.value(quantities_[q].id);
    }
    return rates;
  }

  /// Reactions are taken as they stand unless the user names infected species, since only in an
  /// epidemic model is it safe to take an equal loss and gain for one transfer.
  NetChanges net_changes(SbmlMath<Use>& math, SbmlValues<Use>& now, Recorder& recorder) const {
    NetChanges net;
    List<RateEquation> equations;
    bool has_infections = false;
    for (Index q = 0; q < quantities_.size(); ++q) {
      const SbmlQuantity& quantity = quantities_[q];
      if (quantity.rate != nullptr && !about_->is_auxiliary(places_.state[q])) {
        equations.push_back({places_.state[q], math(*quantity.rate, now).node(recorder.tape())});
        net.sources.push_back(q);
      }
      if (!is_reaction(quantity) || options_.infected.empty()) continue;
      std::map<Index, Symbol> change = net_change(quantity, math, now);
      std::erase_if(change, [](const auto& entry) { return entry.second.is(0); });
      const auto role_changes = [&](bool is_infected, double sign) {
        return std::any_of(change.begin(), change.end(), [&](const auto& entry) {
          return about_->is_infected(entry.first) == is_infected &&
                 sign * entry.second.constant().value_or(0) > 0;
        });
      };
      has_infections |= role_changes(true, 1) && role_changes(false, -1);
      if (change.size() != 1 || about_->is_auxiliary(change.begin()->first)) continue;
      const auto [i, count] = *change.begin();
      if (!count.is(1) && !count.is(-1)) continue;
      equations.push_back({i, (count * now.value(quantity.id)).node(recorder.tape()), 0, true});
      net.sources.push_back(q);
    }
    if (equations.empty()) return net;
    net.recovered =
        recover_flows<Use>(recorder.so_far(), recorder.tape(), equations, values_, has_infections);
    for (Index e = 0; e < equations.size(); ++e) {
      if (net.recovered.is_kept[e] == 0) net.replaced.insert(net.sources[e]);
    }
    return net;
  }

  void record_net_changes(const NetChanges& net, Recorder& recorder) {
    const auto source = [&](Index equation) {
      return equation == outside ? -1 : net.sources[equation];
    };
    const auto name = [&](Index q) {
      return q >= 0 && is_reaction(quantities_[q]) ? std::string_view(quantities_[q].id) : "";
    };
    is_recovered_.resize(reactions_.Base::size());
    judged_.clear();
    for (Index e = 0; e < net.recovered.is_kept.size(); ++e) {
      if (net.recovered.is_kept[e] != 0)
        judged_[net.sources[e]] = net.recovered.is_kept_infection[e] != 0;
    }
    // The totals of the equations are those of the model only if it has no other reactions.
    totals_ = reactions_.empty() ? net.recovered.totals_and_notes : "";
    for (const RecoveredFlow& flow : net.recovered.flows) {
      Arc arc = flow.arc;
      arc.name = name(source(arc.to == outside ? flow.from_equation : flow.to_equation));
      arc.name_of_loss = name(source(flow.from_equation));
      recorder.add(arc, Symbol::at(recorder.tape(), flow.rate));
      reactions_.push_back(source(flow.to_equation));
      is_recovered_.push_back(1);
    }
    is_rewritten_ = !net.recovered.flows.empty();
    about_->remarks = net.recovered.warnings;
  }

  void observe(const SbmlQuantity& quantity, SbmlValues<Use>& now, Recorder& recorder) const {
    if ((quantity.assigned != nullptr || quantity.is_constant_rule) && !is_reaction(quantity) &&
        annotated(*quantity.item, "role") != "part") {
      recorder.observe(quantity.name(), now.value(quantity.id));
      if (!quantity.is_constant_rule) recorder.give_name(quantity.name(), now.value(quantity.id));
    }
    if (!options_.observe_all ||
        (!quantity.declared && quantity.initial == nullptr && quantity.assigned == nullptr))
      return;
    if (!quantity.is_species())
      return recorder.observe("value of " + quantity.id, now.value(quantity.id));
    recorder.observe("amount of " + quantity.id, now.amount(quantity));
    recorder.observe("concentration of " + quantity.id,
                     now.amount(quantity) / now.value(quantity.compartment));
  }

  /// What one occurrence of the reaction adds to each compartment.
  std::map<Index, Symbol> net_change(const SbmlQuantity& rate, SbmlMath<Use>& math,
                                     SbmlValues<Use>& now) const {
    const SbmlModel& model = contents_.model();
    const auto& reaction = static_cast<const SbmlReaction&>(*rate.item);
    std::map<Index, Symbol> change;
    for (unsigned k = 0; k < reaction.getNumReactants() + reaction.getNumProducts(); ++k) {
      const bool is_used_up = k < reaction.getNumReactants();
      const auto& part = *(is_used_up ? reaction.getReactant(k)
                                      : reaction.getProduct(k - reaction.getNumReactants()));
      const Index q = contents_.find(part.getSpecies());
      if (!quantities_[q].reacts) continue;
      Symbol count =
          part.getStoichiometry() / part.getDenominator();  // level 2 keeps a rational number so
      if (part.isSetId()) count = now.value(part.getId());
      if (part.isSetStoichiometryMath() && part.getStoichiometryMath()->isSetMath())
        count = math(*part.getStoichiometryMath()->getMath(), now);
      if (std::isnan(count.constant().value_or(0)))
        fail("the reaction \"", rate.id, "\" gives no stoichiometry for \"", part.getSpecies(),
             '"');
      const auto& species = static_cast<const SbmlSpecies&>(*quantities_[q].item);
      const std::string factor = species.isSetConversionFactor() ? species.getConversionFactor()
                                                                 : model.getConversionFactor();
      change[places_.state[q]] +=
          (is_used_up ? -count : count) * (factor.empty() ? Symbol(1) : now.value(factor));
    }
    return change;
  }

  void record_reaction(Index q, std::map<Index, Symbol> change, const Symbol& rate,
                       const DirectionSplitter<Use>& splitter, Recorder& recorder) {
    const SbmlQuantity& reaction = quantities_[q];
    const std::string name = is_ours_ ? annotated(*reaction.item, "name") : reaction.id;
    bool may_reverse = is_reversible(reaction);
    Indices products;
    for (const auto& [i, count] : change) {
      may_reverse &= count.constant() && !about_->is_auxiliary(i);
      if (count.constant().value_or(0) > 0) products.push_back(i);
    }
    const Directions rates = may_reverse ? splitter.split(q, rate, products) : Directions{rate};
    if (rates.reverse.is(0)) {
      if (rates.may_change_sign) unsplit_.push_back(reaction.id);
      return record_direction(q, name, change, rate, recorder);
    }
    split_.push_back(reaction.id);
    record_direction(q, name, change, rates.forward, recorder);
    for (auto& entry : change) entry.second = -entry.second;
    const Index forward_flows = reactions_.size();
    record_direction(q, name + " (reverse)", change, rates.reverse, recorder);
    // Only the forward direction of a reaction among the infected can be named a new infection.
    const auto is_infected = [&](Index i) { return about_->is_infected(i); };
    if (std::any_of(products.begin(), products.end(), is_infected))
      std::fill(reactions_.begin() + forward_flows, reactions_.end(), -1);
  }

  /// What one species loses and another gains is a transfer, first among the infected. The rest
  /// enters or leaves.
  void record_direction(Index q, const std::string& name, const std::map<Index, Symbol>& change,
                        const Symbol& rate, Recorder& recorder) {
    const Index before = reactions_.size();
    const auto add = [&](Index from, Index to, const Symbol& count) {
      recorder.add({from, to, false, name, from == outside && about_->is_auxiliary(to)},
                   count * rate);
      reactions_.push_back(q);
      if (!count.is(1) || reactions_.size() > before + 1)
        about_->no_events =
            text("the reaction ", quantities_[q].id, " moves several individuals at once");
    };
    std::array<Terms, 2> sides;  // what is lost, and what is gained
    for (const auto& [i, count] : change) {
      if (!count.constant() || about_->is_auxiliary(i)) {
        add(outside, i, count);
      } else if (!count.is(0)) {
        Terms& side = sides.at(*count.constant() > 0 ? 1 : 0);
        side.insert(about_->is_infected(i) ? side.end() : side.begin(),
                    {i, std::abs(*count.constant())});
      }
    }
    while (!sides[0].empty() || !sides[1].empty()) {
      const Term from = sides[0].empty() ? Term{outside, infinity} : sides[0].back();
      const Term to = sides[1].empty() ? Term{outside, infinity} : sides[1].back();
      const double count = minimum(from.value, to.value);
      add(from.index, to.index, count);
      for (Terms& side : sides) {
        if (!side.empty() && !((side.back().value -= count) > 0)) side.pop_back();
      }
    }
  }

  /// Marks the new infections, and returns their ids. Unless they are named, a flow is one if it
  /// enters an infected species from anywhere else, at a rate that depends on the infected. What
  /// went through the recovery of flows has been judged there.
  std::vector<std::string> settle_infections(Recording& recording) const {
    List<char> is_ill(about_->size());
    for (const Index i : about_->infected) is_ill[i] = 1;
    const List<char> by_infected = dependants(recording.tape, is_ill);
    std::set<Index> found;
    for (Index k = 0; k < reactions_.size(); ++k) {
      Arc& arc = recording.declared[k];
      if (reactions_[k] < 0 || arc.to == outside || is_ill[arc.to] == 0) continue;
      if (options_.infections || is_ours_) {
        arc.infection = chosen_.contains(reactions_[k]);
      } else if (is_recovered_[k] == 0 && judged_.contains(reactions_[k])) {
        arc.infection = judged_.at(reactions_[k]);
      } else if (is_recovered_[k] == 0) {
        arc.infection =
            (arc.from == outside || is_ill[arc.from] == 0) && by_infected[recording.rates[k]] != 0;
      }
      if (arc.infection) found.insert(reactions_[k]);
    }
    for (const Index q : chosen_) {
      if (!found.contains(q))
        fail("the reaction \"", quantities_[q].id, "\" adds to no infected species");
    }
    std::vector<std::string> ids;
    ids.reserve(found.size());
    for (const Index q : found) ids.push_back(quantities_[q].id);
    return ids;
  }

  SbmlContents<Use> contents_;
  const SbmlOptions& options_;
  const List<SbmlQuantity>& quantities_;
  std::set<Index> infected_;
  std::set<Index> chosen_;  // the reactions that are named as new infections
  bool is_ours_ = false;    // the file's annotations say what is infected
  std::shared_ptr<Description> about_;
  List<double> values_;
  SbmlPlaces places_;
  Indices reactions_;                 // the reaction or rate rule of each flow, or -1
  List<char> is_recovered_;           // whether each flow comes from a net change
  bool is_rewritten_ = false;         // whether any does
  std::map<Index, bool> judged_;      // for a reaction that the recovery kept, whether it infects
  std::string totals_;                // as RecoveredFlows has them
  std::set<Index> new_states_;        // as SbmlEventReader has them
  std::vector<std::string> split_;    // the reversible reactions that became two flows
  std::vector<std::string> unsplit_;  // and those that could not
};

}  // namespace malaria::detail
