// Writes any model as a model file.
#pragma once

#include "malaria/io/detail/model_files/formulas.hpp"
#include "malaria/io/detail/model_files/syntax.hpp"
#include "malaria/io/model_file.hpp"

namespace malaria::detail {

inline std::string enclosed(std::string_view content, char quote) {
  if (content.find_first_of("\n\r") != std::string_view::npos ||
      content.size() > Tokens::longest / 2)
    fail("a model file cannot hold \"", content, "\", which is too long or has a line break");
  std::string out(1, quote);
  for (const char c : content) out.append(c == quote ? 2 : 1, c);
  return out + quote;
}

/// In backquotes, unless it reads back as it is.
inline std::string written_name(std::string_view name, bool may_have_strata = true) {
  const std::string_view head = may_have_strata ? family_of(name) : name;
  const std::string_view tail = name.substr(head.size());
  const bool is_word =
      !head.empty() && starts_word(head[0]) &&
      std::all_of(head.begin(), head.end(), [](char c) { return starts_word(c) || is_digit(c); });
  const bool has_sign = head.find("×") != std::string_view::npos ||
                        head.find("·") != std::string_view::npos ||
                        head.find("→") != std::string_view::npos;
  const bool is_keyword =
      std::find(model_keywords.begin(), model_keywords.end(), head) != model_keywords.end();
  const bool has_plain_tail =
      tail.empty() || (tail.find(']') == tail.size() - 1 &&
                       tail.find_first_of(" \t\n\r") == std::string_view::npos);
  return is_word && !has_sign && !is_keyword && has_plain_tail ? std::string(name)
                                                               : enclosed(name, '`');
}

template <class>
std::string model_text(const System& system) {
  const Recording& recorded = system.recorded().as_written();
  const Description& model = system.model();
  const auto is_taken = [&](const std::string& name) {
    return model.compartment_places.contains(name) || model.parameter_places.contains(name);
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
  const Printer formulas = file_formulas(recorded, inputs, Notation::model_file, new_name);

  std::string out = text("format 1\nmodel ",
                         written_name(model.name.empty() ? "Model" : model.name, false), "\n\n");
  for (Index p = 0; p < model.parameters.size(); ++p) {
    const auto& [name, domain, symbol, unit] = model.parameters[p];
    out += text("parameter ", inputs[model.size() + p], " = ", format_number(system.parameter(p)),
                domain == nonnegative ? "" : text(' ', domain_words[domain]),
                unit.empty() ? "" : " " + enclosed(unit, '"'),
                symbol.empty() ? "" : " symbol " + written_name(symbol, false), '\n');
  }
  out += '\n';
  for (Index i = 0; i < model.size(); ++i) {
    out += text(model.is_infected(i) ? "infected "
                                     : (model.is_auxiliary(i) ? "auxiliary " : "compartment "),
                inputs[i], recorded.guess.empty() ? "" : " = " + formulas[recorded.guess[i]], '\n');
  }
  out += '\n';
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
  return out;
}

}  // namespace malaria::detail
