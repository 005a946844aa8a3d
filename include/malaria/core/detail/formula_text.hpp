// Prints a model's formulas with its own names.
#pragma once

#include "malaria/core/detail/formula.hpp"
#include "malaria/tape/printer.hpp"

namespace malaria::detail {

/// The names of the inputs of a model's tape.
inline List<std::string> input_names(const Description& model) {
  List<std::string> names;
  for (const CompartmentInfo& compartment : model.compartments) names.push_back(compartment.name);
  for (const ParameterInfo& parameter : model.parameters) names.push_back(parameter.name);
  names.emplace_back("t");
  return names;
}

/// A Printer::Namer for messages, which leaves out what is too long for one.
inline std::string shorten_long_parts(const Printer::Subexpression& part) {
  return part.formula.size() > 150 ? "(...)" : "";
}

/// Prints one node of an event's or a claim's formula. `inputs` are the names of the inputs of the
/// model's tape.
inline Printer printed(const Formula& formula, Index node, const Description& model,
                       const List<std::string>& inputs, Notation notation,
                       const Printer::Namer& name_of) {
  using Source = Formula::Source;
  List<std::string> names(formula.tape.size());
  for (const auto& [source, index, place] : formula.inputs) {
    const bool is_parameter = source == Source::parameter || source == Source::initial_parameter;
    names[place] =
        source == Source::time ? inputs.back() : inputs[index + (is_parameter ? model.size() : 0)];
    if (source == Source::initial_parameter) names[place] = text("initial(", names[place], ')');
    if (source == Source::r0) names[place] = "R0";
  }
  return {formula.tape, {node}, names, notation, name_of};
}

}  // namespace malaria::detail
