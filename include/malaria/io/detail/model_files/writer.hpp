// Writes any model as a model file.
#pragma once

#include "malaria/core/detail/formula_text.hpp"
#include "malaria/io/detail/model_files/formulas.hpp"
#include "malaria/io/detail/model_files/scenario_text.hpp"
#include "malaria/io/model_file.hpp"

namespace malaria::detail {

/// The statements for a model's events and claims, with the `let` lines that they need.
class EventAndClaimWriter {
 public:
  std::string lines;

  /// `inputs` are the written names of the tape's inputs, and `new_name()` gives one that is free.
  EventAndClaimWriter(const Description& model, const List<std::string>& inputs,
                      std::function<std::string()> new_name)
      : model_(model), inputs_(inputs), new_name_(std::move(new_name)) {
    for (Index k = 0; model.events && k < model.events->all.size(); ++k) add(model.events->all[k]);
    for (Index k = 0; model.claims && k < model.claims->all.size(); ++k) add(model.claims->all[k]);
  }

 private:
  std::string formula(const Formula& given) {
    const Printer printer =
        printed(given, given.tape.size() - 1, model_, inputs_, Notation::model_file,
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
               formula(event.value));
    if (event.kind == Kind::move)
      add_line(text(" move ", event.from == outside ? "" : inputs_[event.from] + ' ', "-> ",
                    inputs_[event.to], " : "),
               formula(event.value));
    for (const Assignment& assignment : in_sequence(event)) {
      std::string value = formula(assignment.value);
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

  void add(const Claim& claim) {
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
  std::function<std::string()> new_name_;
};

template <class>
std::string model_text(const System& system, const Schedule& schedule, double start_time) {
  const Recording& recorded = system.recorded().as_written();
  const ScenarioText additions(recorded, schedule, start_time);
  const Description& model = system.model();
  std::map<Index, std::string> given = given_names(recorded);
  std::set<std::string> lets;
  for (auto& part : given) lets.insert(std::exchange(part.second, written_name(part.second)));
  const auto is_taken = [&](const std::string& name) {
    return lets.contains(name) || model.compartment_places.contains(name) ||
           model.parameter_places.contains(name);
  };
  List<std::string> inputs;
  for (const CompartmentInfo& compartment : model.compartments)
    inputs.push_back(written_name(compartment.name));
  for (const ParameterInfo& parameter : model.parameters) {
    if (model.compartment_places.contains(parameter.name))
      model.fail("a model file cannot hold a compartment and a parameter that are both named ",
                 parameter.name);
    inputs.push_back(written_name(parameter.name));
  }
  if (is_taken("t") && is_taken("time"))
    model.fail("a model file needs one of the names t and time for the time");
  inputs.emplace_back(is_taken("t") ? "time" : "t");
  Index count = 0;
  const auto new_name = [&] {
    while (is_taken(text("part", ++count))) {
    }
    return text("part", count);
  };
  List<std::string> read = inputs;
  for (const auto& [p, name] : additions.stand_ins) read[model.size() + p] = name;
  const Printer formulas = file_formulas(recorded, read, Notation::model_file, new_name, given);

  std::string out =
      text("format ", model.events || model.claims || !additions.statements.empty() ? 2 : 1,
           "\nmodel ", written_name(model.name.empty() ? "Model" : model.name, false), "\n\n");
  for (Index p = 0; p < model.parameters.size(); ++p) {
    const auto& [name, domain, symbol, unit] = model.parameters[p];
    out += text("parameter ", inputs[model.size() + p], " = ", format_number(system.parameter(p)),
                domain == nonnegative ? "" : text(' ', domain_words[domain]),
                unit.empty() ? "" : " " + enclosed(unit, '"'),
                symbol.empty() ? "" : " symbol " + written_name(symbol, false), '\n');
  }
  out += additions.parameter_lines + '\n';
  for (Index i = 0; i < model.size(); ++i) {
    out += text(model.is_infected(i) ? "infected "
                                     : (model.is_auxiliary(i) ? "auxiliary " : "compartment "),
                inputs[i], recorded.guess.empty() ? "" : " = " + formulas[recorded.guess[i]], '\n');
  }
  out += '\n' + additions.definitions;
  for (const auto& part : formulas.definitions)
    out += text("let ", part.name, " = ", part.formula, '\n');
  for (Index k = 0; k < recorded.declared.size(); ++k) {
    const Arc& arc = recorded.declared[k];
    const auto end = [&](Index i) { return i == outside ? "" : inputs[i] + " "; };
    out += text(arc.of_auxiliary ? "change "
                                 : text(arc.infection ? "infection " : "", end(arc.from), "-> "),
                end(arc.to), ": ", formulas[recorded.rates[k]],
                arc.name.empty() ? "" : "  " + enclosed(arc.name, '"'), '\n');
  }
  for (Index k = 0; k < recorded.observed.size(); ++k)
    out += text("observe ", written_name(recorded.observed_names[k]), " = ",
                formulas[recorded.observed[k]], '\n');
  return out + EventAndClaimWriter(model, inputs, new_name).lines + additions.statements;
}

}  // namespace malaria::detail
