// A table of text cells, stored end to end in one string so that a large file takes little memory.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>

#include "malaria/io/detail/numbers.hpp"

namespace malaria::detail {

/// The cells of a table. Rows that hold nothing are left out.
class Cells {
 public:
  /// A limit on the table's size. A compressed workbook, or a wide table after unpivoting, can hold
  /// far more than its file does.
  static constexpr Index most_bytes = 100'000'000;

  Index rows() const { return rows_.size() - 1; }
  Index line(Index row) const { return rows_[row].line; }

  /// The number of cells in a row, up to the last that is not empty.
  Index width(Index row) const { return rows_[row + 1].first - rows_[row].first; }

  std::string_view cell(Index row, Index column) const {
    if (column >= width(row)) return {};
    const Index k = rows_[row].first + column;
    return std::string_view(text_).substr(ends_[k], ends_[k + 1] - ends_[k]);
  }

  /// How many cells of a row pass a test.
  template <class Test>
  Index count(Index row, const Test& test) const {
    Index found = 0;
    for (Index c = 0; c < width(row); ++c)
      found += !cell(row, c).empty() && test(cell(row, c)) ? 1 : 0;
    return found;
  }
  Index filled(Index row) const {
    return count(row, [](std::string_view) { return true; });
  }

  bool is_full() const { return std::ssize(text_) + 4 * ends_.size() > most_bytes; }

  void add_cell(std::string_view content) {
    text_ += content;
    ends_.push_back(static_cast<std::uint32_t>(text_.size()));
  }

  void end_row(Index line) {
    const auto cells = [&] { return static_cast<std::int32_t>(ends_.size() - 1); };
    while (cells() > rows_.back().first && ends_.back() == ends_[cells() - 1]) ends_.pop_back();
    rows_.back().line = static_cast<std::int32_t>(line);
    if (cells() > rows_.back().first) rows_.push_back({cells(), 0});
  }

 private:
  struct Row {
    std::int32_t first;  // the number of the row's first cell
    std::int32_t line;
  };

  std::string text_;
  List<std::uint32_t> ends_{0};  // where each cell ends in text_, after a leading 0
  List<Row> rows_{Row{0, 0}};    // the rows, and one entry past the last
};

}  // namespace malaria::detail
