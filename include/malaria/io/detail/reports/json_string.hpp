// Text as a JSON string.
#pragma once

#include "malaria/io/detail/encoding.hpp"

namespace malaria::detail {

inline std::string json_string(std::string_view content) {
  std::string out = "\"";
  for (const char c : as_utf8(content)) {
    const auto code = static_cast<unsigned char>(c);
    if (code < ' ') {
      out += text("\\u00", code / 16, "0123456789abcdef"[code % 16]);
    } else {
      out += text(c == '"' || c == '\\' ? "\\" : "", c);
    }
  }
  return out + '"';
}

}  // namespace malaria::detail
