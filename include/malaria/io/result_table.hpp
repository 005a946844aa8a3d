// ResultTable: a result as rows and columns of typed cells, which can be written as aligned text,
// CSV or JSON.
#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <ostream>
#include <sstream>
#include <string>
#include <variant>
#include <vector>

#include "malaria/core/detail/names.hpp"
#include "malaria/core/error.hpp"

namespace malaria {

/// The ways to write a ResultTable.
enum class TableFormat {
  text,  ///< Aligned columns, with numbers to 7 digits.
  csv,   ///< Tidy CSV, with numbers that read back exactly, and NA for a missing one.
  json,  ///< An object for each row, with null for a missing number, and "inf" for infinity.
};

class ResultTable;
namespace detail {
template <class = OnUse>
void write_table(std::ostream& stream, const ResultTable& table, TableFormat format);
}

/// A header for each column, and a cell under it in each row. A cell holds a number, a truth value,
/// text, or nothing. Text stays text in every format, even where it looks like 007, NA or a
/// formula.
///
///     malaria::ResultTable table{"district", "R0"};
///     table.add_row("north", 1.8).add_row("south", std::nullopt);
///     table.write(std::cout, malaria::TableFormat::json);
///
/// `to_table` gives one for each of the library's results.
class ResultTable {
 public:
  /// A cell that is missing, a number, a count, a truth value, or text.
  using Cell = std::variant<std::monostate, double, std::int64_t, bool, std::string_view>;

  /// A table without rows.
  explicit ResultTable(std::vector<std::string> headers)
      : headers_(std::move(headers)), columns_(headers_.size()) {}

  /// The same from a list in braces.
  explicit ResultTable(std::initializer_list<std::string> headers)
      : ResultTable(std::vector<std::string>(headers)) {}

  /// The header of each column.
  const std::vector<std::string>& headers() const { return headers_; }

  /// The number of rows.
  std::size_t rows() const { return columns_.empty() ? 0 : columns_[0].size(); }

  /// Adds the rows of another table. Throws Error, and adds nothing, unless it has the same
  /// headers.
  ResultTable& add_rows(const ResultTable& other) {
    if (other.headers_ != headers_) detail::fail("the two tables have different headers");
    for (std::size_t row = 0, count = other.rows(); row < count; ++row) {
      for (std::size_t c = 0; c < columns_.size(); ++c) {
        auto own = other.columns_[c][row];
        if (TextPlace* const words = std::get_if<TextPlace>(&own)) {
          texts_.push_back(std::string(other.texts_[words->place]));
          words->place = texts_.size() - 1;
        }
        columns_[c].push_back(own);
      }
    }
    return *this;
  }

  /// Adds a row. std::nullopt is a missing cell, and a range gives a cell for each of its items.
  /// Throws Error, and adds nothing, unless there is a cell for each column.
  template <class... Cells>
  ResultTable& add_row(const Cells&... cells) {
    row_.clear();
    (append(row_, cells), ...);
    if (row_.size() != columns_.size())
      detail::fail("a row has ", row_.size(), " cells, but the table has ", columns_.size(),
                   " columns");
    for (std::size_t c = 0; c < columns_.size(); ++c) columns_[c].push_back(row_[c]);
    return *this;
  }

  /// Adds a column at the right. Its header gains an underscore for as long as another column has
  /// it. Throws Error unless there is a cell for each row.
  template <class Cells>
  ResultTable& add_column(std::string header, const Cells& cells) {
    Column column;
    append(column, cells);
    if (!columns_.empty() && column.size() != rows())
      detail::fail("a column has ", column.size(), " cells, but the table has ", rows(), " rows");
    return add(std::move(header), std::move(column));
  }

  /// If there are warnings, adds a column "warnings" that holds them all in every row, so that they
  /// stay with any rows that a reader picks.
  ResultTable& add_warnings(const std::vector<std::string>& warnings) {
    std::string all;
    for (const std::string& warning : warnings) all += (all.empty() ? "" : " ") + warning;
    if (all.empty()) return *this;
    texts_.push_back(all);
    return add("warnings", Column(rows(), TextPlace{texts_.size() - 1}));
  }

  /// The cell in a row and a column, which are counted from 0. Its text lasts until the table
  /// changes.
  Cell cell(std::size_t row, std::size_t column) const {
    const auto shown = [this]<class Held>(const Held& held) {
      if constexpr (std::is_same_v<Held, TextPlace>) {
        return Cell(std::string_view(texts_[held.place]));
      } else {
        return Cell(held);
      }
    };
    return std::visit(shown, columns_.at(column).at(row));
  }

  /// The place of the column with this header. An unknown one throws an Error that suggests the
  /// nearest.
  std::size_t column(std::string_view header) const {
    const auto found = std::find(headers_.begin(), headers_.end(), header);
    if (found != headers_.end()) return static_cast<std::size_t>(found - headers_.begin());
    detail::fail("no column is named \"", header, '"',
                 detail::suggestion(header, std::ssize(headers_),
                                    [&](detail::Index k) { return detail::at(headers_, k); }));
  }

  /// A column's numbers, as for a figure. A cell that holds no finite number gives NaN.
  std::vector<double> numbers(std::string_view header) const {
    std::vector<double> values(rows(), std::numeric_limits<double>::quiet_NaN());
    const Column& cells = columns_[column(header)];
    for (std::size_t row = 0; row < cells.size(); ++row) {
      const auto* const number = std::get_if<double>(&cells[row]);
      const auto* const count = std::get_if<std::int64_t>(&cells[row]);
      if (number != nullptr && std::isfinite(*number)) values[row] = *number;
      if (count != nullptr) values[row] = static_cast<double>(*count);
    }
    return values;
  }

  /// A table of these columns alone, in this order.
  ResultTable only(const std::vector<std::string>& wanted) const {
    ResultTable part(wanted);
    part.texts_ = texts_;
    for (std::size_t c = 0; c < wanted.size(); ++c) part.columns_[c] = columns_[column(wanted[c])];
    return part;
  }

  /// Writes the table. The text does not depend on the stream's locale.
  void write(std::ostream& stream, TableFormat format = TableFormat::text) const {
    detail::write_table(stream, *this, format);
  }

 private:
  /// Text is kept apart, so that a cell of a long run takes 16 bytes.
  struct TextPlace {
    std::size_t place;
  };
  using Column = std::vector<std::variant<std::monostate, double, std::int64_t, bool, TextPlace>>;

  template <class Value>
  void append(Column& cells, const Value& value) {
    if constexpr (std::is_same_v<Value, std::nullopt_t>) {
      cells.emplace_back();
    } else if constexpr (std::is_same_v<Value, bool> || std::is_floating_point_v<Value>) {
      cells.emplace_back(
          static_cast<std::conditional_t<std::is_same_v<Value, bool>, bool, double>>(value));
    } else if constexpr (std::is_integral_v<Value>) {
      cells.emplace_back(static_cast<std::int64_t>(value));
    } else if constexpr (std::is_convertible_v<const Value&, std::string_view>) {
      texts_.emplace_back(std::string_view(value));
      cells.emplace_back(TextPlace{texts_.size() - 1});
    } else if constexpr (requires { value.has_value(); }) {
      value.has_value() ? append(cells, *value) : append(cells, std::nullopt);
    } else {
      for (const auto& item : value) append(cells, item);
    }
  }

  ResultTable& add(std::string header, Column cells) {
    while (std::find(headers_.begin(), headers_.end(), header) != headers_.end()) header += '_';
    headers_.push_back(std::move(header));
    columns_.push_back(std::move(cells));
    return *this;
  }

  std::vector<std::string> headers_;
  std::vector<Column> columns_;
  std::vector<std::string> texts_;
  Column row_;  // the row that is being added
};

/// A table as CSV.
inline std::string to_csv(const ResultTable& table) {
  std::ostringstream stream;
  stream.exceptions(std::ios::badbit);  // so that a lack of memory cannot cut the text short
  table.write(stream, TableFormat::csv);
  return std::move(stream).str();
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/io/detail/reports/table_writers.hpp"
#endif
