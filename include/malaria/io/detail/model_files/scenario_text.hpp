// Turns a scenario into parameters, formulas and events, so that a model file can hold it.
#pragma once

#include <map>
#include <set>

#include "malaria/io/detail/model_files/names.hpp"
#include "malaria/simulation/detail/schedule.hpp"

namespace malaria::detail {

class ScenarioText {
 public:
  /// The parameters that the scenario adds to the model, by name, and their lines.
  std::map<std::string, double> parameters;
  std::string parameter_lines;
  /// The `let` lines that come before the model's own. They define the stand-ins, which the model's
  /// formulas read in place of the parameters that have effects.
  std::string definitions;
  std::map<Index, std::string> stand_ins;
  /// The flows and events that come after the model's own.
  std::string statements;

  /// `start_time` is the time at which runs of the file start.
  ScenarioText(const Recording& recording, const Schedule& schedule, double start_time)
      : model_(*recording.model), start_time_(start_time) {
    for (const CompartmentInfo& compartment : model_.compartments) taken_.insert(compartment.name);
    for (const ParameterInfo& parameter : model_.parameters) taken_.insert(parameter.name);
    taken_.insert(recording.observed_names.begin(), recording.observed_names.end());
    for (const auto& part : recording.part_names) taken_.insert(part.second);
    add_effects(schedule.effects);
    for (const Setting& setting : schedule.settings)
      set({setting.time}, written_name(model_.parameters[setting.target].name),
          format_number(setting.value));
    add_steady_imports(schedule.import_rates);
    for (const Impulse& impulse : schedule.impulses) {
      const std::string source = impulse.from == outside ? "" : compartment(impulse.from) + ' ';
      add_event(impulse.rounds, text("move ", source, "-> ", compartment(impulse.to), " : ",
                                     format_number(impulse.amount)));
    }
  }

  // The members below are what an effect writes its formula with.

  double start_time() const { return start_time_; }
  std::string time() const { return taken_.contains("t") ? "time" : "t"; }
  std::string two_pi() const {
    return taken_.contains("pi") ? format_number(2 * std::numbers::pi) : "2 * pi";
  }

  /// Adds a parameter that is named after the one in hand, and returns its name as the file has it.
  std::string declare(std::string_view part, double value, Domain domain) {
    const std::string name = new_name(part);
    parameters[name] = value;
    parameter_lines += text("parameter ", written_name(name), " = ", format_number(value),
                            domain == nonnegative ? "" : text(' ', domain_words[domain]), '\n');
    return written_name(name);
  }

  void set(const Rounds& rounds, const std::string& name, const std::string& value) {
    add_event(rounds, text("set ", name, " = ", value));
  }

 private:
  std::string compartment(Index i) const { return written_name(model_.name_of(i)); }

  /// A free name such as biting_peak, or biting_peak[north] in a model with strata.
  std::string new_name(std::string_view part) {
    const std::string_view family = family_of(in_hand_);
    for (int count = 1;; ++count) {
      std::string name = text(family, '_', part, count > 1 ? text('_', count) : "",
                              in_hand_.substr(family.size()));
      if (taken_.insert(name).second) return name;
    }
  }

  void add_effects(const List<Effect>& effects) {
    std::map<Index, std::string> factors;
    for (const Effect& effect : effects) {
      in_hand_ = model_.parameters[effect.parameter].name;
      factors[effect.parameter] += " * " + effect.formula(*this);
    }
    for (const auto& [p, product] : factors) {
      in_hand_ = model_.parameters[p].name;
      stand_ins[p] = written_name(new_name("now"));
      definitions += text("let ", stand_ins[p], " = ", written_name(in_hand_), product, '\n');
    }
  }

  void add_steady_imports(const List<Setting>& changes) {
    std::map<Index, std::string> rates;
    for (const Setting& change : changes) {
      std::string& rate = rates[change.target];
      if (rate.empty()) {
        in_hand_ = model_.name_of(change.target);
        rate = declare("import_rate", 0, nonnegative);
        statements += text("-> ", compartment(change.target), " : ", rate, '\n');
      }
      set({change.time}, rate, format_number(change.value));
    }
  }

  void add_event(const Rounds& rounds, const std::string& action) {
    statements += text("at ", format_number(rounds.start), ' ', action);
    if (rounds.repeats()) statements += " every " + format_number(rounds.repeat.every);
    if (rounds.repeats() && !rounds.endless())
      statements += " until " + format_number(rounds.repeat.until);
    statements += '\n';
  }

  const Description& model_;
  double start_time_;
  std::set<std::string> taken_;
  std::string_view in_hand_;  // the parameter or compartment after which new parameters are named
};

}  // namespace malaria::detail
