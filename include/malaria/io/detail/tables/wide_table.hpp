// Turns a table with a column per year, month or period into one with a row for each.
#pragma once

#include <set>

#include "malaria/io/detail/tables/sheet.hpp"

namespace malaria::detail {

/// "year", "month" or "period", if a header cell is one; or nothing.
inline std::string_view period_kind(std::string_view cell) {
  if (is_digits(cell) && (cell.size() == 4 || cell.size() == 6) &&
      is_likely_year(std::stoi(std::string(cell.substr(0, 4))))) {
    return cell.size() == 4 ? "year" : "period";
  }
  if (month_number(folded(cell)) != 0) return "month";
  return is_date(cell) && (!is_number(cell) || cell.find('/') != std::string_view::npos) ? "period"
                                                                                         : "";
}

/// Unpivots the sheet. Returns what its columns stood for, or nothing if it is no such table.
inline std::string_view unpivot(Sheet& sheet) {
  for (Index header = 0; header + 1 < std::min<Index>(sheet.rows(), 30); ++header) {
    if (sheet.filled(header) < 2) continue;
    const Indices periods = indices_where(
        sheet.width(header), [&](Index c) { return !period_kind(sheet.cell(header, c)).empty(); });
    // Any other row of words may be the header of an ordinary table, unless it is a short title.
    if (periods.size() < 2 && 2 * sheet.filled(header) <= sheet.filled(header + 1) &&
        sheet.count(header, is_datum) == 0)
      continue;
    if (periods.size() < 2 || sheet.count(header, is_datum) > periods.size()) return {};
    const std::string_view kind = period_kind(sheet.cell(header, periods[0]));
    std::set<std::string_view> seen;
    for (const Index c : periods) {
      if (period_kind(sheet.cell(header, c)) != kind || !seen.insert(sheet.cell(header, c)).second)
        return {};
    }
    // Rows of an ordinary table without a header hold times below times, too.
    if (kind == "period" && is_date(sheet.cell(header + 1, periods[0])) &&
        !is_number(sheet.cell(header + 1, periods[0])))
      return {};
    if (periods[0] == 0 && periods.size() == 2 && kind != "month" && sheet.rows() > header + 2)
      return {};
    const Indices labels = indices_where(sheet.width(header), [&](Index c) {
      return !std::binary_search(periods.begin(), periods.end(), c) &&
             !is_total_label(sheet.cell(header, c));
    });
    Cells turned;
    for (const Index c : labels) {
      const std::string_view below = sheet.cell(header + 1, c);
      const std::string_view unnamed = period_kind(below).empty() ? "name" : period_kind(below);
      turned.add_cell(sheet.cell(header, c).empty() ? unnamed : sheet.cell(header, c));
    }
    turned.add_cell(kind);
    turned.add_cell("value in that period");
    turned.end_row(sheet.line(header));
    for (Index row = header + 1; row < sheet.rows(); ++row) {
      sheet.require_width(row, sheet.width(header));
      const bool is_note = sheet.width(row) == 1 && !is_datum(sheet.cell(row, 0)) &&
                           month_number(folded(sheet.cell(row, 0))) == 0;
      if (is_note || is_total_label(sheet.cell(row, 0))) continue;
      for (const Index period : periods) {
        for (const Index c : labels) turned.add_cell(sheet.cell(row, c));
        turned.add_cell(sheet.cell(header, period));
        turned.add_cell(sheet.cell(row, period));
        turned.end_row(sheet.line(row));
        if (turned.is_full()) sheet.fail("the table is too large to turn into rows");
      }
    }
    static_cast<Cells&>(sheet) = std::move(turned);
    return kind;
  }
  return {};
}

}  // namespace malaria::detail
