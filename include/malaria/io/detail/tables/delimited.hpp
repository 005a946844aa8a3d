// Splits delimited text, such as CSV, into cells.
#pragma once

#include <array>

#include "malaria/io/detail/tables/cells.hpp"
#include "malaria/io/detail/tables/dates.hpp"
#include "malaria/io/detail/tables/quantity.hpp"

namespace malaria::detail {

inline bool is_datum(std::string_view cell) { return is_number(cell) || is_date(cell); }

/// Reads a quoted part, from its opening quote. False if it is never closed.
inline bool read_quoted(std::string_view& rest, std::string& content, Index& line) {
  for (std::size_t i = 1; i < rest.size(); ++i) {
    if (rest[i] == '"' && (++i == rest.size() || rest[i] != '"')) {
      rest.remove_prefix(i);
      return true;
    }
    line += rest[i] == '\n' ? 1 : 0;
    content += rest[i];
  }
  return false;
}

inline std::string_view without_text_marks(std::string_view content) {
  content = trimmed(content);
  // Spreadsheets mark text with a leading apostrophe, and some programs quote with two.
  if (content.size() < 2 || !content.starts_with('\'')) return content;
  return content.substr(1, content.size() - (content.ends_with('\'') ? 2 : 1));
}

/// Splits up to `most_rows` rows, leaving out comments that start with #. Returns the line of a
/// quote that is never closed, or 0.
inline Index split(std::string_view rest, char delimiter, Index most_rows, Cells& cells) {
  const std::array<char, 2> stops{delimiter, '\n'};
  for (Index line = 1; !rest.empty() && cells.rows() < most_rows; ++line) {
    const Index first_line = line;
    const bool comment = rest.starts_with('#') && !(rest.size() > 1 && rest[1] == delimiter);
    if (comment) rest.remove_prefix(std::min(rest.find('\n'), rest.size()));
    for (bool more = true; more;) {
      rest.remove_prefix(std::min(rest.find_first_not_of(' '), rest.size()));
      if (rest.starts_with("=\"") && delimiter != '=')
        rest.remove_prefix(1);  // Excel's way to keep text
      std::string content;
      if (rest.starts_with('"') && !read_quoted(rest, content, line)) return first_line;
      const std::size_t end =
          std::min(rest.find_first_of(stops.data(), 0, stops.size()), rest.size());
      cells.add_cell(without_text_marks(content.append(rest.substr(0, end))));
      more = end < rest.size() && rest[end] != '\n';
      rest.remove_prefix(std::min(end + 1, rest.size()));
    }
    cells.end_row(first_line);
  }
  return 0;
}

/// Guesses the delimiter: the one that most often leaves a number or a date alone in a cell. In a
/// tie a comma loses, since it may be a decimal mark. Spaces count only if nothing else works.
inline char likeliest_delimiter(std::string_view source) {
  const auto is_value = [](std::string_view cell) {
    if (cell.ends_with(';')) cell.remove_suffix(1);
    return is_datum(cell) || (cell.find_first_of(";|\t") == std::string_view::npos &&
                              is_quantity(cell.substr(0, cell.find('#'))));
  };
  char best = ',';
  Index most = 0;
  for (const char candidate : {'\t', ';', '|', ',', '=', ' '}) {
    if (most > 0 && candidate == ' ') break;
    Cells cells;
    split(source.substr(0, 200'000), candidate, 500, cells);
    Index score = 0;
    for (Index row = 0; row < cells.rows(); ++row)
      score += cells.width(row) > 1 && cells.count(row, is_value) > 0 ? 1 : 0;
    if (score > most) best = candidate;
    most = std::max(most, score);
  }
  return most == 0 && source.find(',') == std::string_view::npos &&
                 source.find('=') != std::string_view::npos
             ? '='
             : best;
}

}  // namespace malaria::detail
