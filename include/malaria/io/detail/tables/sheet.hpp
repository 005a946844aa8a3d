// A text file or a workbook's sheet as rows of cells. Every reader starts from here.
#pragma once

#include "malaria/io/detail/encoding.hpp"
#include "malaria/io/detail/tables/delimited.hpp"
#include "malaria/io/detail/tables/workbook.hpp"

namespace malaria::detail {

class Sheet : public Cells {
 public:
  /// What was skipped, merged, hidden or assumed, in sentences that each start with a space.
  std::string notes;
  /// The day that a spreadsheet's day number 0 stands for.
  double day_zero = -25569;

  template <class Use = OnUse>
  Sheet(std::string_view bytes, std::string file, const ReadOptions& options)
      : file_(std::move(file)), delimiter_(options.delimiter), mark_(options.decimal_mark) {
    if (mark_ != 0 && mark_ != '.' && mark_ != ',') fail("decimal_mark must be '.' or ','");
    if (bytes.starts_with("PK\x03\x04")) {
      WorkbookSheet sheet = read_workbook<Use>(bytes, file_, options);
      Cells::operator=(std::move(sheet.cells));
      notes = std::move(sheet.notes);
      day_zero = sheet.day_zero;
      ambiguous_ = std::move(sheet.ambiguous);
      delimiter_ = mark_ = 0;
      likely_mark_ = '.';  // A workbook stores its numbers with a point, whatever it shows.
    } else {
      DecodedText decoded = decode_text(bytes, file_);
      read_text(std::move(decoded.text));
      if (decoded.encoding == Encoding::windows_1252)
        notes += " The text is not UTF-8, and is read as Windows-1252.";
    }
    if (rows() == 0) fail("the file holds no data");
  }

  /// The character between cells, or 0 for a workbook.
  char delimiter() const { return delimiter_; }

  /// The column whose cell in `row` is the first of `names` that any has, or -1.
  Index find_column(Index row, const List<std::string>& names) const {
    for (const std::string& name : names) {
      Index found = -1;
      for (const bool exact : {true, false}) {
        for (Index c = 0; c < width(row) && !folded(name).empty(); ++c) {
          if (exact ? cell(row, c) != name : folded(cell(row, c)) != folded(name)) continue;
          if (found >= 0) fail_at(row, "two columns are headed ", quoted(name));
          found = c;
        }
        if (found >= 0) return found;
      }
    }
    return -1;
  }

  std::string headers(Index row) const {
    std::string list;
    for (Index c = 0; c < std::min<Index>(width(row), 30); ++c) {
      if (!cell(row, c).empty()) list_item(list, quoted(cell(row, c)));
    }
    return list;
  }

  /// Refuses a row of text with more cells than the table has columns, since a stray delimiter has
  /// then shifted them. A workbook's cells cannot shift.
  void require_width(Index row, Index columns) const {
    if (width(row) <= columns || delimiter_ == 0) return;
    fail_at(row, "the row has ", width(row), " cells, but the table has ", columns, " columns",
            delimiter_ == ',' ? "; a number with a comma in it needs quotes" : "");
  }

  /// Learns the decimal mark from the numbers that can be read only one way.
  void learn_decimal_mark(Index first_row, const Indices& ignored = {}) {
    if (mark_ != 0 || delimiter_ == 0) return;
    bool points = false;
    bool commas = false;
    for (Index row = first_row; row < rows(); ++row) {
      for (Index c = 0; c < width(row); ++c) {
        if (cell(row, c).find_first_of(".,") == std::string_view::npos || contains(ignored, c))
          continue;
        const bool by_point = parse_quantity(cell(row, c), '.').has_value();
        const bool by_comma = parse_quantity(cell(row, c), ',').has_value();
        points = points || (by_point && !by_comma);
        commas = commas || (by_comma && !by_point);
      }
    }
    if (points != commas) likely_mark_ = points ? '.' : ',';
    if (!points && !commas && delimiter_ == ',') likely_mark_ = '.';
  }

  /// Assumes a decimal comma, for a file with semicolons between its cells whose numbers have not
  /// shown their mark.
  void prefer_decimal_comma() {
    if (likely_mark_ == 0 && delimiter_ == ';') likely_mark_ = ',';
  }

  /// Parses a value. `what` names the cell in an error.
  Quantity quantity(Index row, std::string_view content, std::string_view what) const {
    const auto by_point = mark_ == ',' ? std::nullopt : parse_quantity(content, '.');
    const auto by_comma = mark_ == '.' ? std::nullopt : parse_quantity(content, ',');
    if (!by_point && !by_comma) refuse_number(row, content, what);
    refuse_footnote(row, content, what);
    if (!by_point || !by_comma) return by_point ? *by_point : *by_comma;
    if ((likely_mark_ == 0 || ambiguous_.contains(content)) && by_point->value != by_comma->value) {
      fail_at(row, quoted(content), " is ambiguous: it may be ", by_point->value, " or ",
              by_comma->value, "; set ", the_option("decimal_mark"));
    }
    if (by_point->value != by_comma->value && doubt_.empty() && delimiter_ != 0) {
      doubt_ = text(' ', quoted(content), " is read as ",
                    (likely_mark_ == ',' ? by_comma : by_point)->value, ", with a decimal ",
                    likely_mark_ == ',' ? "comma" : "point", "; ", the_option("decimal_mark"),
                    " changes that.");
    }
    return likely_mark_ == ',' ? *by_comma : *by_point;
  }

  /// The notes, and one on the first number read so far that could have been read in two ways.
  std::string all_notes() const { return notes + doubt_; }

  /// Parses a number, which may have a range after it, but no words.
  double number(Index row, Index column, std::string_view what) const {
    const Quantity found = quantity(row, cell(row, column), what);
    if (!found.words.empty()) refuse_number(row, cell(row, column), what);
    return found.value;
  }

  static std::string quoted(std::string_view content) {
    std::string shown(content.substr(0, 60));
    while (!is_utf8(shown)) shown.pop_back();
    std::replace_if(
        shown.begin(), shown.end(), [](char c) { return static_cast<unsigned char>(c) < ' '; },
        ' ');
    return text('"', shown, content.size() > 60 ? "..." : "", '"');
  }

  template <class... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    detail::fail(file_, ": ", parts...);
  }
  template <class... Parts>
  [[noreturn]] void fail_at(Index row, const Parts&... parts) const {
    detail::fail(file_, ":", line(row), ": ", parts...);
  }

 private:
  [[noreturn]] void refuse_number(Index row, std::string_view content,
                                  std::string_view what) const {
    fail_at(row, what, " is ", quoted(content), ", which is not a finite number");
  }

  /// 12² is more likely 12 with a footnote than 144.
  void refuse_footnote(Index row, std::string_view content, std::string_view what) const {
    if (content.find('^') != std::string_view::npos || is_digits(content)) return;
    const std::string plain = plain_arithmetic(content);
    const std::string base = plain.substr(0, plain.find('^'));
    if (base != plain && base != "10" && is_number(base) &&
        is_digits(plain.substr(base.size() + 1)) && content.find("**") == std::string_view::npos)
      fail_at(row, what, " is ", quoted(content),
              ", whose raised digit may mark a footnote; remove it, or write a power with ^");
  }

  void read_text(std::string source) {
    const std::size_t declared = source.starts_with('"') ? 1 : 0;
    if (lowercase(source.substr(declared, 4)) == "sep=" && source.size() > declared + 4) {
      if (delimiter_ == 0) delimiter_ = source[declared + 4];
      source.erase(0, source.find('\n'));
    }
    if (delimiter_ == 0) delimiter_ = likeliest_delimiter(source);
    if (const Index line = split(source, delimiter_, std::ssize(source), *this); line != 0) {
      detail::fail(file_, ":", line, ": a quoted cell starts here and never ends");
    }
  }

  std::string file_;
  char delimiter_;
  char mark_;
  char likely_mark_ = 0;
  std::set<std::string, std::less<>> ambiguous_;  // as in WorkbookSheet
  mutable std::string doubt_;
};

}  // namespace malaria::detail
