// Builds CSV text.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "malaria/core/error.hpp"

namespace malaria::detail {

/// Numbers read back exactly, and text stays text.
class CsvText {
 public:
  std::string contents;

  template <class... Cells>
  void row(const Cells&... cells) {
    (add(cells), ...);
    end_row();
  }

  template <class Cell>
  void add(const Cell& cell) {
    if constexpr (std::is_same_v<Cell, bool>) {
      contents += cell ? "TRUE" : "FALSE";
    } else if constexpr (std::is_floating_point_v<Cell>) {
      contents += format_number(cell);
    } else if constexpr (std::is_integral_v<Cell>) {
      contents += std::to_string(cell);
    } else if constexpr (std::is_same_v<Cell, std::optional<double>>) {
      contents += cell ? format_number(*cell) : "NA";
    } else {
      add_text(cell);
    }
    contents += ',';
  }

  /// With warnings, every row ends in a further column that holds them all, so that they stay with
  /// any rows that a reader picks. Call this before the header is added.
  void carry(const std::vector<std::string>& warnings, std::string header = "warnings") {
    header_ = std::move(header);
    for (const std::string& warning : warnings)
      warnings_ += (warnings_.empty() ? "" : " ") + warning;
  }

  void end_row() {
    if (!warnings_.empty()) add(std::exchange(is_header_, false) ? header_ : warnings_);
    contents.back() = '\n';
  }

 private:
  std::string warnings_;
  std::string header_;
  bool is_header_ = true;

  void add_text(std::string_view cell) {
    // A spreadsheet would run a cell that starts like a formula; an apostrophe marks it as text.
    const std::size_t first = cell.find_first_not_of(" \t\r\n");
    const bool formula = first != std::string_view::npos &&
                         std::string_view("=+-@").find(cell[first]) != std::string_view::npos;
    const bool quoted = formula || cell.find_first_of(",;\"\t\r\n#") != std::string_view::npos;
    if (quoted) contents += formula ? "\"'" : "\"";
    for (const char c : cell) contents.append(c == '"' ? 2 : 1, c);
    if (quoted) contents += '"';
  }
};

}  // namespace malaria::detail
