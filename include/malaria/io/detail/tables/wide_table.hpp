// Turns a table with a column per year, month, week or period into one with a row for each.
#pragma once

#include <map>
#include <set>

#include "malaria/io/detail/tables/sheet.hpp"

namespace malaria::detail {

/// "year", "month", "week" or "period", if a header cell is one; or nothing.
inline std::string_view period_kind(std::string_view cell) {
  if (is_digits(cell) && (cell.size() == 4 || cell.size() == 6) &&
      is_likely_year(std::stoi(std::string(cell.substr(0, 4)))))
    return cell.size() == 4 ? "year" : "period";
  if (month_number(folded(cell)) != 0) return "month";
  if (lone_week(cell)) return "week";
  return is_date(cell) && (!is_number(cell) || cell.find('/') != std::string_view::npos) ? "period"
                                                                                         : "";
}

/// A column that holds one period of one quantity, which may have no name.
struct PeriodColumn {
  Index column;
  std::string_view quantity;
  std::string_view period;
};

/// The columns whose header is a period, or a quantity and then a period, as in "Cases January
/// 2022". A quantity may also be named in the row above, once or over each of its columns.
inline List<PeriodColumn> period_columns(const Sheet& sheet, Index header) {
  List<PeriodColumn> columns;
  std::string_view above;
  for (Index c = 0; c < sheet.width(header); ++c) {
    const std::string_view cell = sheet.cell(header, c);
    std::size_t start = 0;
    while (start != std::string_view::npos && cell.size() < 200 &&
           period_kind(cell.substr(start)).empty()) {
      start = cell.find_first_of(" _", start);
      start += start == std::string_view::npos ? 0 : 1;
    }
    if (start == std::string_view::npos || cell.size() >= 200) continue;
    if (header > 0 && c > 0 && !sheet.cell(header - 1, c).empty())
      above = sheet.cell(header - 1, c);
    const std::string_view before = cell.substr(0, start);
    columns.push_back({c,
                       start == 0 ? above : before.substr(0, before.find_last_not_of(" _-:,") + 1),
                       cell.substr(start)});
  }
  return columns;
}

/// What a table's columns stood for, and the quantities that now have a column each. `kind` is
/// empty if it was left as it is.
struct Unpivoted {
  std::string_view kind{};
  List<std::string> quantities{};
};

class WideTable {
 public:
  static constexpr std::string_view unnamed = "value in that period";

  /// Finds the header. `wanted` is a quantity that was asked for, or empty.
  WideTable(const Sheet& sheet, const std::string& wanted) : sheet_(sheet) {
    for (; header_ + 1 < std::min<Index>(sheet.rows(), 30); ++header_) {
      if (sheet.filled(header_) < 2) continue;
      columns_ = period_columns(sheet, header_);
      if (columns_.size() < 2 && stands_above_header()) continue;
      if (fits()) result_.kind = period_kind(columns_[0].period);
      break;
    }
    for (const PeriodColumn& own : result_.kind.empty() ? List<PeriodColumn>{} : columns_) {
      const std::string name(own.quantity.empty() ? unnamed : own.quantity);
      const auto place = std::find(result_.quantities.begin(), result_.quantities.end(), name) -
                         result_.quantities.begin();
      if (place == result_.quantities.size()) result_.quantities.push_back(name);
      if (place > 1000) sheet.fail_at(header_, "the table has more than 1000 quantities");
      const auto [period, is_new] = places_.try_emplace(own.period);
      if (is_new) periods_.push_back(own.period);
      period->second[place] = own.column;
    }
    // Asking for one of the table's own columns means that it should stay as it is.
    const auto is_wanted = [&](const std::string& name) { return folded(name) == folded(wanted); };
    if (!wanted.empty() &&
        std::none_of(result_.quantities.begin(), result_.quantities.end(), is_wanted))
      result_ = {};
  }

  const Unpivoted& result() const { return result_; }

  /// The table with a row for each period.
  Cells turned() const {
    Indices labels = first_indices(sheet_.width(header_));
    for (const PeriodColumn& own : columns_) labels[own.column] = -1;
    std::erase_if(labels,
                  [&](Index c) { return c < 0 || is_total_label(sheet_.cell(header_, c)); });
    Cells cells;
    for (const Index c : labels) cells.add_cell(label_title(c));
    cells.add_cell(result_.kind);
    for (const std::string& name : result_.quantities) cells.add_cell(name);
    cells.end_row(sheet_.line(header_));
    for (Index row = header_ + 1; row < sheet_.rows(); ++row) {
      sheet_.require_width(row, sheet_.width(header_));
      if (is_note_or_total(row)) continue;
      for (const std::string_view period : periods_) {
        for (const Index c : labels) cells.add_cell(sheet_.cell(row, c));
        cells.add_cell(period);
        const std::map<Index, Index>& own = places_.at(period);
        for (Index q = 0; q < result_.quantities.size(); ++q)
          cells.add_cell(own.contains(q) ? sheet_.cell(row, own.at(q)) : "");
        cells.end_row(sheet_.line(row));
        if (cells.is_full()) sheet_.fail("the table is too large to turn into rows");
      }
    }
    return cells;
  }

  /// The rows that `turned` leaves out, but for the header.
  Index skipped_rows() const {
    return header_ + indices_where(sheet_.rows(), [&](Index row) {
                       return row > header_ && is_note_or_total(row);
                     }).size();
  }

 private:
  bool is_note_or_total(Index row) const {
    const std::string_view first = sheet_.cell(row, 0);
    return is_total_label(first) ||
           (sheet_.width(row) == 1 && !is_datum(first) && month_number(folded(first)) == 0);
  }

  /// Any row of words may be the header of an ordinary table, unless it is a short title, or names
  /// the quantities of the periods below it.
  bool stands_above_header() const {
    if (sheet_.count(header_, is_datum) > 0) return false;
    if (2 * sheet_.filled(header_) <= sheet_.filled(header_ + 1)) return true;
    const auto tells_time = [](std::string_view cell) {
      return heading_of(cell) != Heading::other;
    };
    const List<PeriodColumn> below = period_columns(sheet_, header_ + 1);
    return below.size() >= 2 && below[0].column > 0 &&
           below.size() >= sheet_.count(header_ + 1, is_datum) &&
           sheet_.count(header_, tells_time) == 0 &&
           (sheet_.cell(header_, 0).empty() ||
            sheet_.cell(header_, below[0].column) == sheet_.cell(header_, below[1].column) ||
            sheet_.cell(header_, below[1].column).empty());
  }

  bool fits() const {
    if (columns_.size() < 2 || sheet_.count(header_, is_datum) > columns_.size()) return false;
    const std::string_view kind = period_kind(columns_[0].period);
    std::set<std::pair<std::string_view, std::string_view>> seen;
    std::set<std::string_view> periods;
    for (const PeriodColumn& own : columns_) {
      if (period_kind(own.period) != kind || !seen.emplace(own.quantity, own.period).second)
        return false;
      periods.insert(own.period);
    }
    // Rows of an ordinary table without a header hold times below times, too.
    const std::string_view below = sheet_.cell(header_ + 1, columns_[0].column);
    if (periods.size() < 2 || (kind == "period" && is_date(below) && !is_number(below)))
      return false;
    return columns_[0].column > 0 || columns_.size() > 2 || kind == "month" ||
           sheet_.rows() <= header_ + 2;
  }

  std::string_view label_title(Index c) const {
    if (!sheet_.cell(header_, c).empty()) return sheet_.cell(header_, c);
    if (header_ > 0 && !columns_[0].quantity.empty() && !sheet_.cell(header_ - 1, c).empty())
      return sheet_.cell(header_ - 1, c);
    const std::string_view kind = period_kind(sheet_.cell(header_ + 1, c));
    return kind.empty() ? "name" : kind;
  }

  const Sheet& sheet_;
  Index header_ = 0;
  List<PeriodColumn> columns_;
  List<std::string_view> periods_;  // in their order
  std::map<std::string_view, std::map<Index, Index>>
      places_;  // the column of each period and quantity
  Unpivoted result_;
};

/// Unpivots the sheet, if it is such a table.
inline Unpivoted unpivot(Sheet& sheet, const std::string& wanted) {
  const WideTable table(sheet, wanted);
  if (table.result().kind.empty()) return {};
  if (table.skipped_rows() > 0)
    sheet.notes +=
        text(" Rows of titles, totals or notes (", table.skipped_rows(), ") are skipped.");
  Cells turned = table.turned();
  static_cast<Cells&>(sheet) = std::move(turned);
  return table.result();
}

}  // namespace malaria::detail
