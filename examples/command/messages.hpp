// What the command says beside its results, and its words for the library's advice.
#pragma once

#include <algorithm>
#include <iostream>

#include "command/request.hpp"
#include "malaria/core/wording.hpp"
#include "malaria/io/read_option_table.hpp"
#include "malaria/io/result_table.hpp"
#include "support/figures.hpp"
#include "support/progress.hpp"

namespace command {

using namespace example;  // its text, figures and progress bars

/// The flag of a library option: --value-column for value_column.
inline std::string flag_of(std::string_view option) {
  std::string flag = text("--", option);
  std::replace(flag.begin(), flag.end(), '_', '-');
  return flag;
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

/// The command's name for what the library mentions: a flag, an action, or a word of model files.
inline std::string own_name_for(const malaria::Advice& mention) {
  static const std::map<std::string_view, std::string> names{
      {"infected", "declared infected"},
      {"auxiliary", "declared auxiliary"},
      {"infection", "marked with the word infection"},
      {"observe", "an observe line"},
      {"change", "a change line"},
      {"disease_free_guess", "the declared start"},
      {"elimination_threshold", "`malaria threshold`"},
      {"least_squares", "--likelihood least_squares"},
      {"negative_binomial", "--likelihood negative_binomial"},
      {"start_time", "--from"},
      {"time_grid", "--step"},
      {"intervene", "--intervene"},
      {"set", "--change"},
      {"move", "--move"},
      {"import_cases", "--import"},
      {"step", "--step"},
      {"save_fit", "`malaria fit --save`"},
      {"import_rate", "rate="},
      {"Method::leap", "--leap"},
      {"max_steps", "the step budget"}};
  return names.contains(mention.name) ? names.at(mention.name) : mention.in_cpp();
}

/// The command's way to follow the library's suggestion, which is empty if it has none.
inline std::string own_way_to_use(std::string_view name) {
  static const std::map<std::string_view, std::string> ways{
      {"infected", "declare it infected"},
      {"disease_free_guess", "declare a start"},
      {"disease_free_equilibrium", "give one with --start"},
      {"periodic_reproduction_number",
       "`malaria analyze --period` gives the R0 of a seasonal model"},
      {"interval", "has no known period"}};
  return ways.contains(name) ? ways.at(name) : "";
}

inline std::string in_command_words(const malaria::Advice& advice) {
  using Kind = malaria::Advice::Kind;
  std::string flag = flag_of(advice.name);
  const bool has_flag = flags_of_action().contains(flag);
  switch (advice.kind) {
    case Kind::option:
      return flag;
    case Kind::setting:
      return has_flag ? text(' ', flag, " =") : "";
    case Kind::mention:
      return own_name_for(advice);
    case Kind::use:
      return own_way_to_use(advice.name);
    case Kind::change:
      if (advice.name == "disease_free_guess") return "declare a start that is closer to it";
      return has_flag ? "; raise " + flag : "";
  }
  return advice.in_cpp();
}

inline void print(const malaria::ResultTable& table, const Request& request) {
  using malaria::TableFormat;
  const std::map<std::string, TableFormat> formats{
      {"text", TableFormat::text}, {"csv", TableFormat::csv}, {"json", TableFormat::json}};
  table.write(std::cout, formats.at(request.format));
}

/// Prints a line on the standard error stream, once however often it comes up.
inline void remark(const std::string& line) {
  static std::set<std::string> said;
  if (said.insert(line).second) std::cerr << line << '\n';
}

inline void warn(const Words& warnings) {
  for (const std::string& warning : warnings) remark("Warning: " + warning);
}

[[noreturn]] inline void fail_without(std::string_view library, std::string_view package,
                                      const Request& request) {
  fail("this program was built without ", library, ", which ", request.action, " needs; install ",
       package, " and build it again");
}

/// Refuses whichever of `flags` was typed, since it would change nothing. `reason` says why.
inline void refuse(const Request& request, const Words& flags, std::string_view reason) {
  for (const std::string& flag : flags) {
    if (request.has(flag)) fail(flag, " would have no effect: ", reason);
  }
}

}  // namespace command
