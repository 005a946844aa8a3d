// Chooses the rows of a table by the option `where`.
#pragma once

#include "malaria/io/detail/tables/sheet.hpp"

namespace malaria::detail {

inline bool is_same_label(std::string_view cell, std::string_view wanted) {
  return cell == wanted ||
         (cell.size() >= wanted.size() / 2 && unaccented(cell) == unaccented(trimmed(wanted)));
}

/// Keeps the rows that have `wanted` in a column, which is called `title`. Throws if none does.
inline void keep_rows_with(const Sheet& sheet, Indices& rows, Index column,
                           const std::string& wanted, std::string_view title, bool are_chosen) {
  const Indices before = rows;
  std::erase_if(rows, [&](Index row) { return !is_same_label(sheet.cell(row, column), wanted); });
  if (!rows.empty()) return;
  std::string hint = suggestion(wanted, std::min<Index>(before.size(), 20'000), [&](Index i) {
    return sheet.cell(before[i], column).substr(0, 60);
  });
  if (hint.empty() && !before.empty())
    hint = "; the first has " + Sheet::quoted(sheet.cell(before[0], column));
  sheet.fail("no row", are_chosen ? " of those chosen" : "", " has ", Sheet::quoted(wanted),
             " under ", title, hint);
}

}  // namespace malaria::detail
