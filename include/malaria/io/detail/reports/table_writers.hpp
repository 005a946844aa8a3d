// Writes a ResultTable as aligned text, CSV or JSON. Each goes row by row, so that a long run is
// never held as text too.
#pragma once

#include "malaria/io/detail/reports/json_string.hpp"
#include "malaria/io/detail/reports/text_table.hpp"
#include "malaria/io/result_table.hpp"

namespace malaria::detail {

/// A cell as R spells it. Numbers get this many digits, or with 0 as many as read back exactly.
inline std::string cell_text(const ResultTable::Cell& cell, int digits = 0) {
  if (const auto* const number = std::get_if<double>(&cell)) return format_number(*number, digits);
  if (const auto* const count = std::get_if<std::int64_t>(&cell))
    return digits == 0 ? std::to_string(*count)
                       : format_number(static_cast<double>(*count), digits);
  if (const auto* const truth = std::get_if<bool>(&cell)) return *truth ? "TRUE" : "FALSE";
  const auto* const words = std::get_if<std::string_view>(&cell);
  return std::string(words != nullptr ? *words : "NA");
}

inline std::string csv_string(std::string_view words) {
  // A spreadsheet would run a cell that starts like a formula; an apostrophe marks it as text.
  const std::size_t first = words.find_first_not_of(" \t\r\n");
  const bool is_like_formula =
      first != std::string_view::npos && words.find_first_of("=+-@") == first;
  if (!is_like_formula && words.find_first_of(",;\"\t\r\n#") == std::string_view::npos)
    return std::string(words);
  std::string quoted = is_like_formula ? "\"'" : "\"";
  for (const char c : words) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

inline std::string csv_cell(const ResultTable::Cell& cell) {
  const auto* const words = std::get_if<std::string_view>(&cell);
  return words != nullptr ? csv_string(*words) : cell_text(cell);
}

inline std::string json_cell(const ResultTable::Cell& cell) {
  if (std::holds_alternative<std::monostate>(cell)) return "null";
  if (const auto* const truth = std::get_if<bool>(&cell)) return *truth ? "true" : "false";
  const auto* const number = std::get_if<double>(&cell);
  const bool needs_quotes = std::holds_alternative<std::string_view>(cell) ||
                            (number != nullptr && !std::isfinite(*number));
  return needs_quotes ? json_string(cell_text(cell)) : cell_text(cell);
}

/// A cell of the table with its header for row 0.
inline ResultTable::Cell cell_below_header(const ResultTable& table, std::size_t row,
                                           std::size_t column) {
  return row == 0 ? std::string_view(table.headers()[column]) : table.cell(row - 1, column);
}

inline void write_csv_rows(std::ostream& stream, const ResultTable& table) {
  std::string line;
  for (std::size_t row = 0; row <= table.rows(); ++row) {
    line.clear();
    for (std::size_t c = 0; c < table.headers().size(); ++c)
      line.append(c > 0 ? "," : "").append(csv_cell(cell_below_header(table, row, c)));
    stream << line << '\n';
  }
}

inline void write_json_rows(std::ostream& stream, const ResultTable& table) {
  std::vector<std::string> keys = table.headers();
  for (std::string& key : keys) key = json_string(key) + ": ";
  stream << '[';
  for (std::size_t row = 0; row < table.rows(); ++row) {
    std::string fields;
    for (std::size_t c = 0; c < keys.size(); ++c)
      list_item(fields, keys[c] + json_cell(table.cell(row, c)));
    stream << (row == 0 ? "{" : ",\n {") << fields << '}';
  }
  stream << "]\n";
}

inline void write_aligned_rows(std::ostream& stream, const ResultTable& table) {
  constexpr int digits = 7;
  const auto shown_row = [&](std::size_t row) {
    TextRow cells;
    for (std::size_t c = 0; c < table.headers().size(); ++c)
      cells.push_back(cell_text(cell_below_header(table, row, c), digits));
    return cells;
  };
  ColumnWidths widths;
  for (std::size_t row = 0; row <= table.rows(); ++row) widths.fit(shown_row(row));
  for (std::size_t row = 0; row <= table.rows(); ++row) stream << widths.line(shown_row(row));
}

template <class>
void write_table(std::ostream& stream, const ResultTable& table, TableFormat format) {
  switch (format) {
    case TableFormat::text:
      return write_aligned_rows(stream, table);
    case TableFormat::csv:
      return write_csv_rows(stream, table);
    case TableFormat::json:
      return write_json_rows(stream, table);
  }
}

}  // namespace malaria::detail
