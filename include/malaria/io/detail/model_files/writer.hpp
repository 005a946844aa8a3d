// Writes any model as a model file.
#pragma once

#include "malaria/core/detail/formula_text.hpp"
#include "malaria/core/detail/stated_controls.hpp"
#include "malaria/io/detail/model_files/formulas.hpp"
#include "malaria/io/detail/model_files/scenario_text.hpp"
#include "malaria/io/model_file.hpp"

namespace malaria::detail {

/// The statements for a model's events, claims and controls, with the `let` lines that they need.
class EventAndClaimWriter {
 public:
  std::string lines;

  /// `inputs` are the written names of the tape's inputs, and `stand_ins` those of the parameters
  /// with their effects. `new_name()` gives one that is free.
  EventAndClaimWriter(const Description& model, const List<std::string>& inputs,
                      const std::map<Index, std::string>& stand_ins,
                      std::function<std::string()> new_name)
      : model_(model), inputs_(inputs), stand_ins_(stand_ins), new_name_(std::move(new_name)) {
    for (Index k = 0; model.events && k < model.events->all.size(); ++k) add(model.events->all[k]);
    for (Index k = 0; model.claims && k < model.claims->all.size(); ++k) add(model.claims->all[k]);
    if (model.controls) add(*model.controls);
  }

 private:
  std::string formula(const Formula& given) { return formula(given, inputs_); }

  /// One of an event's values, which reads parameters with their effects as it does in a run.
  std::string value_in(const TimedEvent& event, const Formula& given) {
    if (stand_ins_.empty()) return formula(given);
    List<std::string> names = inputs_;
    for (const auto& [p, name] : stand_ins_) {
      const bool is_read_plain = given.reads(Formula::Source::initial_parameter, p) ||
                                 (event.kind == TimedEvent::Kind::set && model_.events->sets(p));
      if (!is_read_plain) names[model_.size() + p] = name;
    }
    return formula(given, names);
  }

  std::string formula(const Formula& given, const List<std::string>& names) {
    const Printer printer =
        printed(given, given.tape.size() - 1, model_, names, Notation::model_file,
                [&](const Printer::Subexpression& part) {
                  return part.uses > 1 || part.formula.size() >= 200 ? new_name_() : "";
                });
    for (const auto& part : printer.definitions)
      lines += text("let ", part.name, " = ", part.formula, '\n');
    return printer[given.tape.size() - 1];
  }

  void add(const TimedEvent& event) {
    using Kind = TimedEvent::Kind;
    if (event.kind == Kind::queue)
      model_.events->fail(event, "a model file cannot hold an event with a delay or a priority");
    const std::string start = "at " + formula(event.time);
    std::string end = event.every ? " every " + formula(*event.every) : "";
    end += event.until ? " until " + formula(*event.until) : "";
    const auto add_line = [&](const std::string& action, const std::string& value) {
      lines += text(start, action, value, end, '\n');
    };
    if (event.kind == Kind::set)
      add_line(text(" set ", inputs_[model_.size() + event.parameter], " = "),
               value_in(event, event.value));
    if (event.kind == Kind::move)
      add_line(text(" move ", event.from == outside ? "" : inputs_[event.from] + ' ', "-> ",
                    inputs_[event.to], " : "),
               value_in(event, event.value));
    for (const Assignment& assignment : in_sequence(event)) {
      std::string value = value_in(event, assignment.value);
      if (assignment.factor) value = text('(', value, ") * (", formula(*assignment.factor), ')');
      add_line(text(" set ", inputs_[assignment.compartment], " = "), value);
    }
  }

  /// SBML makes an event's assignments at once, and a model file one after another. This finds an
  /// order in which none reads what an earlier one has changed.
  List<Assignment> in_sequence(const TimedEvent& event) const {
    List<Assignment> ordered;
    for (List<Assignment> left = event.assignments; !left.empty();) {
      const auto free = std::find_if(left.begin(), left.end(), [&](const Assignment& own) {
        const auto reads = [&](const Formula& value) {
          return value.reads(Formula::Source::compartment, own.compartment);
        };
        return std::none_of(left.begin(), left.end(), [&](const Assignment& other) {
          return &other != &own && (reads(other.value) || (other.factor && reads(*other.factor)));
        });
      });
      if (free == left.end())
        model_.events->fail(event,
                            "a model file cannot hold assignments that all read one another");
      ordered.push_back(*free);
      left.erase(free);
    }
    return ordered;
  }

  void add(const StatedControls& stated) {
    for (const auto& [name, lower, upper] : stated.all) {
      const std::string bounds = text('(', formula(lower), ") and (", formula(upper), ')');
      lines += text("control ", written_name(name), " between ", bounds, '\n');
    }
    lines += text("minimize ", written_name(stated.cost), '\n');
  }

  std::string without_equals_sign(const Claim& claim) {
    if (claim.kind == Claim::Kind::theorem) return claim.name;
    if (claim.kind == Claim::Kind::eigenvalue)
      return "eigenvalue " +
             (claim.digits.empty() ? "1 * (" + formula(claim.value) + ')' : claim.digits);
    const std::string left = text(claim_words[claim.kind], ' ', formula(claim.quantity));
    return claim.kind == Claim::Kind::invariant ? text(left, " <= ", formula(claim.value)) : left;
  }

  void add(const Claim& claim) {
    if (claim.kind >= Claim::Kind::eigenvalue) {
      const std::string rest = without_equals_sign(claim);
      lines += text("claim ", rest, '\n');
      return;
    }
    std::string name = claim.is_about_r0() ? "" : ' ' + written_name(claim.name);
    if (claim.is_about_state() && !model_.compartment_places.contains(claim.name)) {
      const std::string quantity = formula(claim.quantity);
      name = ' ' + new_name_();
      lines += text("let", name, " = ", quantity, '\n');
    }
    const std::string direction = claim.kind == Claim::Kind::forward ? "forward" : "backward";
    const std::string value = claim.is_about_bifurcation()
                                  ? direction
                                  : (claim.digits.empty() ? formula(claim.value) : claim.digits);
    // A constant such as 1/2 is exact, and must not come back as a number of two digits.
    const bool is_exact =
        !claim.is_about_bifurcation() && claim.digits.empty() && claim.value.inputs.empty();
    lines +=
        text("claim ", claim_words[claim.kind], name, " = ", value, is_exact ? " * 1\n" : "\n");
  }

  const Description& model_;
  const List<std::string>& inputs_;
  const std::map<Index, std::string>& stand_ins_;
  std::function<std::string()> new_name_;
};

template <class Use>
class ModelWriter {
 public:
  ModelWriter(const System& system, const Schedule& schedule, double start_time)
      : system_(system),
        recorded_(system.recorded().as_written()),
        model_(system.model()),
        scenario_(recorded_, schedule, start_time),
        let_names_(given_names(recorded_)) {
    for (auto& part : let_names_)
      lets_.insert(std::exchange(part.second, written_name(part.second)));
    name_inputs();
  }

  std::string contents() {
    const auto next_name = [this] { return new_name(); };
    List<std::string> read = inputs_;
    for (const auto& [p, name] : scenario_.stand_ins) read[model_.size() + p] = name;
    const Printer formulas =
        file_formulas(recorded_, read, Notation::model_file, next_name, let_names_);
    std::string out = heading();
    for (Index p = 0; p < model_.parameters.size(); ++p) out += parameter_line(p);
    out += scenario_.parameter_lines + '\n';
    for (Index i = 0; i < model_.size(); ++i) out += compartment_line(i, formulas);
    out += '\n' + scenario_.definitions;
    for (const auto& part : formulas.definitions)
      out += text("let ", part.name, " = ", part.formula, '\n');
    for (Index k = 0; k < recorded_.declared.size(); ++k)
      out += flow_line(recorded_.declared[k], formulas[recorded_.rates[k]]);
    for (Index k = 0; k < recorded_.observed.size(); ++k)
      out += text("observe ", written_name(recorded_.observed_names[k]), " = ",
                  formulas[recorded_.observed[k]], '\n');
    return out + EventAndClaimWriter(model_, inputs_, scenario_.stand_ins, next_name).lines +
           scenario_.statements;
  }

 private:
  /// The format is the oldest that can hold the model.
  std::string heading() const {
    const std::string settings =
        text(model_.time_unit.empty() ? "" : text("time_unit ", model_.time_unit, '\n'),
             model_.start_time ? text("start_time ", format_number(*model_.start_time), '\n') : "");
    const bool has_events_or_claims =
        model_.events || model_.claims || !scenario_.statements.empty();
    const auto is_of_format_3 = [](const Claim& claim) {
      return claim.kind >= Claim::Kind::eigenvalue;
    };
    const bool needs_format_3 =
        !settings.empty() || model_.controls ||
        (model_.claims &&
         std::any_of(model_.claims->all.begin(), model_.claims->all.end(), is_of_format_3));
    return text("format ", needs_format_3 ? 3 : (has_events_or_claims ? 2 : 1), "\nmodel ",
                written_name(model_.name.empty() ? "Model" : model_.name, false), '\n', settings,
                '\n');
  }

  bool is_taken(const std::string& name) const {
    return lets_.contains(name) || model_.compartment_places.contains(name) ||
           model_.parameter_places.contains(name);
  }

  std::string new_name() {
    while (is_taken(text("part", ++parts_))) {
    }
    return text("part", parts_);
  }

  void name_inputs() {
    for (const CompartmentInfo& compartment : model_.compartments)
      inputs_.push_back(written_name(compartment.name));
    for (const ParameterInfo& parameter : model_.parameters) {
      if (model_.compartment_places.contains(parameter.name))
        model_.fail("a model file cannot hold a compartment and a parameter that are both named ",
                    parameter.name);
      inputs_.push_back(written_name(parameter.name));
    }
    if (is_taken("t") && is_taken("time"))
      model_.fail("a model file needs one of the names t and time for the time");
    inputs_.emplace_back(is_taken("t") ? "time" : "t");
  }

  std::string parameter_line(Index p) const {
    const auto& [name, domain, symbol, unit] = model_.parameters[p];
    return text("parameter ", inputs_[model_.size() + p], " = ",
                format_number(system_.parameter(p)),
                domain == nonnegative ? "" : text(' ', domain_words[domain]),
                unit.empty() ? "" : " " + enclosed(unit, '"'),
                symbol.empty() ? "" : " symbol " + written_name(symbol, false), '\n');
  }

  std::string compartment_line(Index i, const Printer& formulas) const {
    const char* const uninfected = model_.is_auxiliary(i) ? "auxiliary " : "compartment ";
    return text(model_.is_infected(i) ? "infected " : uninfected, inputs_[i],
                recorded_.guess.empty() ? "" : " = " + formulas[recorded_.guess[i]], '\n');
  }

  std::string flow_line(const Arc& arc, const std::string& rate) const {
    const auto end = [&](Index i) { return i == outside ? "" : inputs_[i] + " "; };
    const std::string source = text(arc.infection ? "infection " : "", end(arc.from), "-> ");
    return text(arc.of_auxiliary ? "change " : source, end(arc.to), ": ", rate,
                arc.name.empty() ? "" : "  " + enclosed(arc.name, '"'), '\n');
  }

  const System& system_;
  const Recording& recorded_;
  const Description& model_;
  ScenarioText scenario_;
  std::map<Index, std::string> let_names_;  // the model's own names for nodes, as they are written
  std::set<std::string> lets_;              // the same names as they are meant
  List<std::string> inputs_;                // the written names of the tape's inputs
  Index parts_ = 0;
};

template <class Use>
std::string model_text(const System& system, const Schedule& schedule, double start_time) {
  return ModelWriter<Use>(system, schedule, start_time).contents();
}

}  // namespace malaria::detail
