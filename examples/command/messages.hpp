// What the command says beside its results. The library's messages name C++ functions and options,
// so they pass through here to name flags and the words of model files.
#pragma once

#include <algorithm>
#include <array>
#include <iostream>

#include "command/request.hpp"
#include "malaria/io/detail/tables/option_table.hpp"

namespace command {

using malaria::detail::fail;
using malaria::detail::format_number;
using malaria::detail::text;

/// The flag of a library option: --value-column for value_column.
inline std::string flag_of(std::string_view option) {
  std::string flag = text("--", option);
  std::replace(flag.begin(), flag.end(), '_', '-');
  return flag;
}

inline void replace_all(std::string& message, std::string_view old, std::string_view with) {
  for (std::size_t at = 0; (at = message.find(old, at)) != std::string::npos; at += with.size())
    message.replace(at, old.size(), with);
}

/// Breaks text into lines of up to `width` characters, where it has spaces to break at.
inline std::string wrapped(std::string sentences, std::size_t width) {
  for (std::size_t line = 0; sentences.size() - line > width;) {
    std::size_t end = sentences.rfind(' ', line + width);
    if (end == std::string::npos || end < line) end = sentences.find(' ', line);
    if (end == std::string::npos) break;
    sentences[end] = '\n';
    line = end + 1;
  }
  return sentences;
}

/// The flags that the running action has. Advice must not name any other.
inline std::set<std::string>& flags_of_action() {
  static std::set<std::string> flags;
  return flags;
}

inline std::string in_command_words(std::string message) {
  constexpr auto glossary = std::to_array<std::array<std::string_view, 2>>({
      {"is marked malaria::infected", "is declared infected"},
      {"is not marked malaria::infected", "is not declared infected"},
      {"mark it malaria::infected", "declare it infected"},
      {"is not marked malaria::auxiliary", "is not declared auxiliary"},
      {"is declared with flow.infection", "is marked with the word infection"},
      {"declare it with flow.observe", "declare it with an observe line"},
      {"flow.change", "a change line"},
      {"give a closer disease_free_guess()", "declare a start that is closer to it"},
      {"give the model a disease_free_guess()", "declare a start"},
      {"in disease_free_guess,", "in the declared start,"},
      {"; call next_generation", ""},
      {"elimination_threshold gives", "`malaria threshold` gives"},
      {"use periodic_reproduction_number and settled_cycle for a seasonal model",
       "`malaria analyze --period` gives the R0 of a seasonal model"},
      {"disease_free_equilibrium gives one without infection", "give one with --start"},
      {", or raise the option max_bytes", ""},
      {"; each ends its period, so fit with Dated::end", "; each ends its period"},
      {"a single count needs the option interval", "a single count has no known period"},
      {", add them up with the option total, or use read_series_by",
       ", or add them up with the option total"},
      {"; use least_squares", "; use --likelihood least_squares"},
      {"; use negative_binomial", "; use --likelihood negative_binomial"},
      {"start_time is", "--from is"},
      {"time_grid: ", "--step: "},
      {", or set max_step to the shortest change that matters", ""},
      {"add one with intervene()", "add one with --intervene"},
      {"Method::leap", "--leap"},
      {"import_rate takes any", "rate= takes any"},
      {"the time of import_rate", "the time of a steady import"},
      {"max_events =", "--max-events ="},
      {"the option period", "--period"},
  });
  for (const auto& [library, own] : glossary) replace_all(message, library, own);
  const bool has_budget = flags_of_action().contains("--max-steps");
  replace_all(message, "; raise max_steps", has_budget ? "; raise --max-steps" : "");
  replace_all(message, ", max_steps =", has_budget ? ", --max-steps =" : ",");
  replace_all(message, "max_steps", "the step budget");
  // In reverse, so that total_of_reported comes before total.
  const auto& options = malaria::detail::read_option_table;
  for (auto option = options.rbegin(); option != options.rend(); ++option) {
    for (const char* const lead : {"the option ", "The option "})
      replace_all(message, text(lead, option->name), flag_of(option->name));
  }
  return message;
}

inline Words in_command_words(Words messages) {
  for (std::string& message : messages) message = in_command_words(message);
  return messages;
}

/// Prints a line on the standard error stream, once however often it comes up.
inline void remark(const std::string& line) {
  static std::set<std::string> said;
  if (said.insert(line).second) std::cerr << in_command_words(line) << '\n';
}

inline void warn(const Words& warnings) {
  for (const std::string& warning : warnings) remark("Warning: " + warning);
}

/// Refuses whichever of `flags` was typed, since it would change nothing. `reason` says why.
inline void refuse(const Request& request, const Words& flags, std::string_view reason) {
  for (const std::string& flag : flags) {
    if (request.has(flag)) fail(flag, " would have no effect: ", reason);
  }
}

}  // namespace command
