// Builds the text of messages and of gnuplot's scripts.
#pragma once

#include <sstream>
#include <string>

#include "malaria/core/error.hpp"

namespace example {

/// Strings and numbers, joined. Numbers get 12 digits.
template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream out;
  out.precision(12);
  (out << ... << parts);
  return out.str();
}

inline std::string format_number(double value, int digits) {
  std::ostringstream out;
  out.precision(digits);
  out << value;
  return out.str();
}

template <class... Parts>
[[noreturn]] void fail(const Parts&... parts) {
  throw malaria::Error(text(parts...));
}

}  // namespace example
