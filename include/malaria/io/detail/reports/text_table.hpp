// Aligned columns of text.
#pragma once

#include <algorithm>
#include <string>

#include "malaria/core/error.hpp"
#include "malaria/numerics/containers.hpp"

namespace malaria::detail {

using TextRow = List<std::string>;

inline std::string shown(double value) { return format_number(value + 0.0, 7); }

/// The rows, indented, with each column as wide as its widest cell.
inline std::string aligned(const List<TextRow>& rows) {
  Indices widths;
  for (const TextRow& row : rows) {
    if (widths.size() < row.size()) widths.resize(static_cast<std::size_t>(row.size()));
    for (Index c = 0; c + 1 < row.size(); ++c) widths[c] = std::max(widths[c], std::ssize(row[c]));
  }
  std::string out;
  for (const TextRow& row : rows) {
    for (Index c = 0; c < row.size(); ++c) {
      out += "  " + row[c];
      out.append(static_cast<std::size_t>(std::max<Index>(0, widths[c] - std::ssize(row[c]))), ' ');
    }
    out.erase(out.find_last_not_of(' ') + 1);
    out += '\n';
  }
  return out;
}

}  // namespace malaria::detail
