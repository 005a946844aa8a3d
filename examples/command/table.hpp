// Results as text, CSV or JSON.
#pragma once

#include <iostream>
#include <numeric>
#include <set>

#include "command/messages.hpp"
#include "malaria/io/detail/reports/csv_text.hpp"
#include "malaria/io/detail/reports/json_text.hpp"
#include "malaria/io/detail/tables/delimited.hpp"

namespace command {

/// The library's CSV, from which the other formats are made. Only that text is kept, and rows are
/// converted as they are printed, so a long run costs no more memory than in the library.
class Table {
 public:
  /// The cells of `name_columns` are text, even where they look like 007, 1e5 or NA.
  explicit Table(std::string csv, std::set<std::size_t> name_columns = {})
      : csv_(std::move(csv)), name_columns_(std::move(name_columns)) {
    std::string_view rest = csv_;
    for (const std::string_view cell : take_row(rest)) headers_.push_back(text_of(cell));
    shown_.resize(headers_.size());
    std::iota(shown_.begin(), shown_.end(), 0);
  }

  const Words& headers() const { return headers_; }

  /// Whether every row has a cell for each header, as those of a file that was edited may not.
  bool is_sound() const {
    bool sound = csv_.ends_with('\n') && std::count(csv_.begin(), csv_.end(), '"') % 2 == 0;
    if (sound)
      each_row([&](const Row& row, bool /*is_header*/) { sound &= row.size() == headers_.size(); });
    return sound;
  }

  /// Adds a column of text or of numbers at the right.
  template <class Cell>
  void add_column(const std::string& header, const std::vector<Cell>& column) {
    malaria::detail::CsvText wider;
    std::size_t next = 0;
    each_row([&](const Row& row, bool is_header) {
      for (const std::string_view cell : row) wider.contents.append(cell).push_back(',');
      is_header ? wider.row(header) : wider.row(column[next++]);
    });
    csv_ = std::move(wider.contents);
    if (std::is_same_v<Cell, std::string>) name_columns_.insert(headers_.size());
    shown_.push_back(headers_.size());
    headers_.push_back(header);
  }

  Words cells(const std::string& header) const {
    const std::size_t c = find(header);
    Words column;
    each_row([&](const Row& row, bool is_header) {
      if (!is_header) column.push_back(text_of(row[c]));
    });
    return column;
  }

  /// NaN where a cell is not a number.
  std::vector<double> numbers(const std::string& header) const {
    const std::size_t c = find(header);
    std::vector<double> column;
    each_row([&](const Row& row, bool is_header) {
      if (!is_header) column.push_back(number(row, c).value_or(std::nan("")));
    });
    return column;
  }

  /// Prints only these columns.
  void keep(const Words& wanted) {
    shown_.clear();
    for (const std::string& header : wanted) shown_.push_back(find(header));
  }

  void print(const std::string& format) const {
    if (format == "csv") return print_csv();
    if (format == "json") return print_json();
    print_aligned();
  }

 private:
  /// Cells as the CSV has them, with their quotes.
  using Row = std::vector<std::string_view>;

  static Row take_row(std::string_view& rest) {
    Row row;
    bool is_quoted = false;
    for (std::size_t i = 0, first = 0; i < rest.size(); ++i) {
      is_quoted ^= rest[i] == '"';
      if (is_quoted || (rest[i] != ',' && rest[i] != '\n')) continue;
      row.push_back(rest.substr(first, i - first));
      first = i + 1;
      if (rest[i] != '\n') continue;
      rest.remove_prefix(first);
      break;
    }
    return row;
  }

  static std::string text_of(std::string_view cell) {
    if (!cell.starts_with('"')) return std::string(cell);
    std::string content;
    std::ptrdiff_t lines = 0;
    malaria::detail::read_quoted(cell, content, lines);
    // Text that a spreadsheet would take for a formula is marked with an apostrophe.
    const bool is_marked = content.starts_with('\'') &&
                           content.find_first_of("=+-@") == content.find_first_not_of(" \t\r\n", 1);
    return is_marked ? content.substr(1) : content;
  }

  std::optional<double> number(const Row& row, std::size_t c) const {
    double value = 0;
    const char* const end = row[c].data() + row[c].size();
    const bool is_number = !name_columns_.contains(c) && !row[c].empty() &&
                           std::from_chars(row[c].data(), end, value).ptr == end;
    return is_number && std::isfinite(value) ? std::optional(value) : std::nullopt;
  }

  template <class Visit>
  void each_row(const Visit& visit) const {
    std::string_view rest = csv_;
    for (bool is_header = true; !rest.empty(); is_header = false) visit(take_row(rest), is_header);
  }

  std::size_t find(const std::string& header) const {
    const auto place = std::find(headers_.begin(), headers_.end(), header);
    if (place == headers_.end()) {
      malaria::detail::fail(
          "no column is named \"", header, '"',
          malaria::detail::suggestion(header, std::ssize(headers_),
                                      [&](std::ptrdiff_t k) { return headers_.begin()[k]; }));
    }
    return static_cast<std::size_t>(place - headers_.begin());
  }

  void print_csv() const {
    std::string line;
    each_row([&](const Row& row, bool /*is_header*/) {
      line.clear();
      for (const std::size_t c : shown_) line.append(row[c]).push_back(',');
      line.back() = '\n';
      std::cout << line;
    });
  }

  std::string json_value(const Row& row, std::size_t c) const {
    if (number(row, c)) return std::string(row[c]);
    if (!name_columns_.contains(c) && row[c] == "NA") return "null";
    if (!name_columns_.contains(c) && (row[c] == "TRUE" || row[c] == "FALSE"))
      return row[c] == "TRUE" ? "true" : "false";
    return malaria::detail::json_string(text_of(row[c]));
  }

  /// An object per row.
  void print_json() const {
    Words keys;
    for (const std::string& header : headers_)
      keys.push_back(malaria::detail::json_string(header) + ": ");
    const char* opening = "{";
    std::cout << '[';
    each_row([&](const Row& row, bool is_header) {
      if (is_header) return;
      std::string fields;
      for (const std::size_t c : shown_)
        malaria::detail::list_item(fields, keys[c] + json_value(row, c));
      std::cout << std::exchange(opening, ",\n {") << fields << '}';
    });
    std::cout << "]\n";
  }

  /// Numbers get 7 digits.
  void print_aligned() const {
    std::vector<std::size_t> widths(headers_.size());
    std::string cells;  // each ends in a NUL
    each_row([&](const Row& row, bool is_header) {
      for (const std::size_t c : shown_) {
        const std::optional<double> value = is_header ? std::nullopt : number(row, c);
        const std::string cell =
            value ? malaria::detail::format_number(*value, 7) : text_of(row[c]);
        widths[c] = std::max(widths[c], cell.size());
        cells.append(cell.c_str()).push_back('\0');
      }
    });
    std::string line;
    for (const char* cell = cells.c_str(); cell != cells.c_str() + cells.size(); line.clear()) {
      for (const std::size_t c : shown_) {
        const std::string_view content = cell;
        line.append("  ").append(content).append(widths[c] - content.size(), ' ');
        cell += content.size() + 1;
      }
      line.erase(line.find_last_not_of(' ') + 1);
      std::cout << line << '\n';
    }
  }

  std::string csv_;
  std::set<std::size_t> name_columns_;
  Words headers_;
  std::vector<std::size_t> shown_;
};

}  // namespace command
