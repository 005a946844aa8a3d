// Aligned columns of text.
#pragma once

#include <algorithm>
#include <string>

#include "malaria/core/error.hpp"
#include "malaria/numerics/containers.hpp"

namespace malaria::detail {

using TextRow = List<std::string>;

inline std::string shown(double value) { return format_number(value + 0.0, 7); }

/// The number of characters in UTF-8 text, without the accents that combine with the one before.
inline Index printed_width(std::string_view cell) {
  return std::count_if(cell.begin(), cell.end(), [](char c) {
    const auto byte = static_cast<unsigned char>(c);
    const bool continues_character = (byte & 0xc0U) == 0x80;
    const bool starts_accent = byte == 0xcc || byte == 0xcd;
    return !continues_character && !starts_accent;
  });
}

/// The widths that line up the columns of some rows.
class ColumnWidths {
 public:
  /// Widens the columns to hold this row. Its last cell may run on, since nothing follows it.
  void fit(const TextRow& row) {
    if (widths_.size() < row.size()) widths_.resize(static_cast<std::size_t>(row.size()));
    for (Index c = 0; c + 1 < row.size(); ++c)
      widths_[c] = std::max(widths_[c], printed_width(row[c]));
  }

  /// A row that was fitted, as an indented line.
  std::string line(const TextRow& row) const {
    std::string out;
    for (Index c = 0; c < row.size(); ++c) {
      out.append("  ").append(row[c]);
      out.append(static_cast<std::size_t>(std::max<Index>(0, widths_[c] - printed_width(row[c]))),
                 ' ');
    }
    out.erase(out.find_last_not_of(' ') + 1);
    return out + '\n';
  }

 private:
  Indices widths_;
};

/// The rows, indented, with each column as wide as its widest cell.
inline std::string aligned(const List<TextRow>& rows) {
  ColumnWidths widths;
  for (const TextRow& row : rows) widths.fit(row);
  std::string out;
  for (const TextRow& row : rows) out += widths.line(row);
  return out;
}

}  // namespace malaria::detail
