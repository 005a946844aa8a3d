// Names and text as a model file spells them.
#pragma once

#include "malaria/io/detail/model_files/statement.hpp"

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

}  // namespace malaria::detail
