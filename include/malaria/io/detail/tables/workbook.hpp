// One sheet of an .xlsx workbook (ECMA-376), as the cells that a CSV file would hold, with a
// decimal point.
#pragma once

#include <map>
#include <set>

#include "malaria/io/detail/tables/cell_values.hpp"
#include "malaria/io/detail/tables/cells.hpp"
#include "malaria/io/detail/tables/dates.hpp"
#include "malaria/io/detail/tables/package.hpp"
#include "malaria/io/detail/tables/quantity.hpp"

namespace malaria::detail {

struct WorkbookSheet {
  Cells cells;
  /// What was skipped, merged, hidden or assumed, in sentences that each start with a space.
  std::string notes;
  double day_zero = 0;
  /// Text such as 1.234 among whole numbers, whose point may as well stand between thousands.
  std::set<std::string, std::less<>> ambiguous;
};

/// Reads the cells of one sheet.
template <class Use = OnUse>
class SheetGrid {
  using Part = Xml<Use>;
  using Element = typename Part::Element;

 public:
  WorkbookSheet result;

  /// `recalculates` says that the workbook asks a spreadsheet to compute its formulas on loading.
  SheetGrid(const Element* sheet, const CellValues<Use>& values, const Package<Use>& package,
            const ReadOptions& options, bool recalculates)
      : values_(values),
        package_(package),
        rows_(Part::children(Part::child(sheet, "sheetData"), "row")) {
    for (const Element* range : Part::children(Part::child(sheet, "mergeCells"), "mergeCell")) {
      const std::string_view ends = Part::attribute(range, "ref");
      merged_until_[place_of(ends.substr(0, ends.find(':')))] =
          place_of(ends.substr(ends.find(':') + 1));
    }
    survey(options.decimal_mark, recalculates);
    Index line = 0;
    Index hidden = 0;
    for (const Element* row : rows_) {
      line = std::max(line + 1, small_whole_number(Part::attribute(row, "r")));
      const std::map<Index, std::string> contents = contents_of(row, line);
      const bool is_hidden = is_true(Part::attribute(row, "hidden")) && !contents.empty();
      hidden += is_hidden ? 1 : 0;
      if (!is_hidden || !options.skip_hidden) add_row(contents, line);
    }
    note(hidden, "Hidden rows",
         options.skip_hidden ? "are left out"
                             : text("are read; ", the_option("skip_hidden"), " leaves them out"));
    note(footnotes_, "Footnote marks after numbers", "are left out");
    note(merged_labels_, "Labels that are merged over rows", "hold for each of their rows");
    note(merged_numbers_, "Numbers that are merged over rows", "count once, in their first row");
    note(doubtful_, "Numbers that are stored as text and could be read with either decimal mark",
         has_comma_ ? "are read with a decimal comma"
                    : text("are read with a decimal point; ", the_option("decimal_mark"),
                           " changes that"));
    result.day_zero = values.day_zero;
    if (!knows_mark_) find_ambiguous();
  }

  static bool is_true(std::string_view word) { return word == "1" || word == "true"; }

 private:
  /// A merge over more columns than this is a title, and the rest of it holds nothing.
  static constexpr Index widest_merge = 64;

  /// The kinds of number in one column.
  struct ColumnNumbers {
    bool has_whole = false;
    bool has_fraction = false;
    /// Text that is a fraction with a decimal point, and a whole number with a decimal comma.
    List<std::string> with_point;
  };

  /// "C12" is row 12, column 2.
  static std::pair<Index, Index> place_of(std::string_view reference) {
    Index column = 0;
    for (; !reference.empty() && reference[0] >= 'A' && reference[0] <= 'Z' && column < 1000;
         reference.remove_prefix(1))
      column = 26 * column + reference[0] - 'A' + 1;
    return {small_whole_number(reference), column - 1};
  }

  void note(Index count, std::string_view what, std::string_view treatment) {
    if (count > 0) result.notes += text(' ', what, " (", count, ") ", treatment, '.');
  }

  CellValue value_of(const Element* cell) {
    std::optional<CellValue> value = values_(cell);
    if (!value) package_.refuse("a cell's text is missing");
    if ((bytes_ += std::ssize(value->content)) > 2 * Cells::most_bytes)
      package_.refuse("its cells hold too much");
    return std::move(*value);
  }

  /// Whether text can be read with a decimal point, and whether with a comma.
  static std::pair<bool, bool> readings_of(const CellValue& value) {
    if (!value.is_text || value.content.find_first_of(".,") == std::string::npos ||
        is_date(value.content))
      return {false, false};
    return {parse_quantity(value.content, '.').has_value(),
            parse_quantity(value.content, ',').has_value()};
  }

  /// Finds the decimal mark of numbers that are stored as text. It also recognises a program that
  /// has saved every formula as 0, for the spreadsheet to compute.
  void survey(char mark, bool recalculates) {
    std::array<bool, 2> is_shown{};
    has_unsaved_formulas_ = recalculates;
    for (const Element* row : rows_) {
      for (const Element* cell : Part::children(row, "c")) {
        const auto [by_point, by_comma] = readings_of(value_of(cell));
        if (by_point != by_comma) is_shown.at(by_comma ? 1 : 0) = true;
        const std::string_view saved = Part::content(Part::child(cell, "v"));
        if (Part::child(cell, "f") != nullptr && !saved.empty() && saved != "0")
          has_unsaved_formulas_ = false;
      }
    }
    has_comma_ = mark != 0 ? mark == ',' : is_shown[1] && !is_shown[0];
    knows_mark_ = mark != 0 || is_shown[0] || is_shown[1];
  }

  void find_ambiguous() {
    for (const auto& [column, numbers] : numbers_) {
      if (numbers.has_whole && !numbers.has_fraction)
        result.ambiguous.insert(numbers.with_point.begin(), numbers.with_point.end());
    }
  }

  std::string content_of(const Element* cell, Index column) {
    if (has_unsaved_formulas_ && Part::child(cell, "f") != nullptr &&
        Part::content(Part::child(cell, "v")) == "0")
      return CellValues<Use>::unsaved;
    CellValue value = value_of(cell);
    footnotes_ += value.had_footnote ? 1 : 0;
    const auto [by_point, by_comma] = readings_of(value);
    ColumnNumbers& numbers = numbers_[column];
    if (!by_point || !by_comma) {
      if (is_number(value.content))
        (is_digits(value.content) ? numbers.has_whole : numbers.has_fraction) = true;
      return std::move(value.content);
    }
    ++doubtful_;
    if (value.content.find('.') != std::string::npos) numbers.with_point.push_back(value.content);
    for (char& c : value.content)
      c = has_comma_ && (c == '.' || c == ',') ? static_cast<char>('.' + ',' - c) : c;
    return std::move(value.content);
  }

  /// A label that is merged down a column holds for each of its rows, and a count only for the
  /// first. A number is a label if its header says so, as "week" does, or if it is a year without a
  /// header.
  bool is_label(const std::string& content, Index column) const {
    if (!is_number(content)) return true;
    const auto title = titles_.find(column);
    if (title == titles_.end())
      return content.size() == 4 && is_likely_year(static_cast<int>(small_whole_number(content)));
    return heading_of(title->second) != Heading::other ||
           has_word(title->second, "id code age edad idade group");
  }

  /// Notes a merge whose top left cell is this one, and holds `content`.
  void open_merge(Index line, Index column, const std::string& content) {
    const auto found = merged_until_.find({line, column});
    if (found == merged_until_.end()) return;
    const auto [last_line, last_column] = found->second;
    const bool is_carried = !content.empty() && is_label(content, column);
    if (last_line > line && !content.empty()) ++(is_carried ? merged_labels_ : merged_numbers_);
    // A label that spans columns under their own headers belongs to each. A title does not.
    for (Index c = column; c <= std::min(last_column, column + widest_merge); ++c) {
      const bool spreads = c == column || (last_line > line && titles_.contains(c));
      covered_[c] = {last_line, is_carried && spreads ? content : ""};
    }
  }

  /// A merge shows only its top left cell, so whatever the others still store is left out.
  std::map<Index, std::string> contents_of(const Element* row, Index line) {
    std::map<Index, std::string> contents;
    std::erase_if(covered_, [&](const auto& merge) { return merge.second.first < line; });
    Index column = -1;
    for (const Element* cell : Part::children(row, "c")) {
      column = std::max(column + 1, place_of(Part::attribute(cell, "r")).second);
      if (covered_.contains(column)) continue;
      std::string content = content_of(cell, column);
      open_merge(line, column, content);
      if (content.empty()) continue;
      if (!starts_as_number(content) && !is_missing(content))
        titles_[column] = content.substr(0, 200);
      contents[column] = std::move(content);
    }
    for (const auto& [place, merge] : covered_) {
      if (!merge.second.empty()) contents[place] = merge.second;
    }
    return contents;
  }

  void add_row(const std::map<Index, std::string>& contents, Index line) {
    Index next = 0;
    for (const auto& [place, content] : contents) {
      for (; next <= place; ++next) result.cells.add_cell(next == place ? content : "");
    }
    result.cells.end_row(line);
    if (result.cells.is_full()) package_.refuse("its cells hold too much");
  }

  const CellValues<Use>& values_;
  const Package<Use>& package_;
  List<const Element*> rows_;
  /// The bottom right cell of each merge, by its top left cell.
  std::map<std::pair<Index, Index>, std::pair<Index, Index>> merged_until_;
  /// By column, the last row of the merge that covers it, and the label that holds until then.
  std::map<Index, std::pair<Index, std::string>> covered_;
  std::map<Index, std::string> titles_;  // by column, the latest words
  std::map<Index, ColumnNumbers> numbers_;
  bool has_comma_ = false;
  bool knows_mark_ = false;
  bool has_unsaved_formulas_ = false;
  Index bytes_ = 0;
  Index footnotes_ = 0;
  Index merged_labels_ = 0;
  Index merged_numbers_ = 0;
  Index doubtful_ = 0;
};

template <class Use, class Links>
CellValues<Use> cell_values_of(Package<Use>& package, const Links& links,
                               const typename Xml<Use>::Element* book) {
  const auto strings =
      package.open(package.part_of_type(links, "sharedStrings", "xl/sharedStrings.xml"));
  const auto styles = package.open(package.part_of_type(links, "styles", "xl/styles.xml"));
  return CellValues<Use>(book, strings ? strings->root() : nullptr,
                         styles ? styles->root() : nullptr);
}

/// The sheet that the options name, or else the only visible one that holds anything.
template <class Use = OnUse>
WorkbookSheet read_workbook(std::string_view bytes, const std::string& file,
                            const ReadOptions& options) {
  using Part = Xml<Use>;
  Package<Use> package(bytes, file);
  const std::string book_name =
      package.part_of_type(package.links_of(""), "officeDocument", "xl/workbook.xml");
  const auto book = package.open(book_name);
  if (!book || Part::child(book->root(), "sheets") == nullptr)
    package.refuse("it is another kind of archive");
  const auto links = package.links_of(book_name);
  const CellValues<Use> values = cell_values_of(package, links, book->root());
  const bool recalculates = SheetGrid<Use>::is_true(
      Part::attribute(Part::child(book->root(), "calcPr"), "fullCalcOnLoad"));
  const auto sheets = Part::children(Part::child(book->root(), "sheets"), "sheet");
  if (sheets.size() > 1000) package.refuse("it has more than 1000 sheets");
  const auto name_of = [](const auto* entry) {
    return workbook_text(Part::attribute(entry, "name"));
  };
  std::string names;
  for (const auto* entry : sheets) list_item(names, text('"', name_of(entry).substr(0, 60), '"'));
  WorkbookSheet found;
  for (const auto* entry : sheets) {
    const bool is_hidden = Part::attribute(entry, "state").ends_with("idden");
    if (options.sheet.empty()
            ? is_hidden
            : unaccented(name_of(entry)) != unaccented(workbook_text(options.sheet)))
      continue;
    const auto link = std::find_if(links.begin(), links.end(), [&](const auto& own) {
      return own.id == Part::attribute(entry, "id");
    });
    const auto part = link == links.end() ? nullptr : package.open(link->part);
    if (!part) package.refuse("a sheet is missing");
    WorkbookSheet sheet =
        SheetGrid<Use>(part->root(), values, package, options, recalculates).result;
    if (sheets.size() > 1)
      sheet.notes.insert(0, text(" The sheet is \"", name_of(entry), "\", of ", names, '.'));
    if (!options.sheet.empty()) return sheet;
    if (sheet.cells.rows() > 0 && found.cells.rows() > 0)
      fail(file, ": several sheets hold data; set ", the_option("sheet"), " to one of ", names);
    if (sheet.cells.rows() > 0) found = std::move(sheet);
  }
  if (!options.sheet.empty())
    fail(file, ": no sheet is named \"", options.sheet, "\"; the sheets are ", names);
  return found;
}

}  // namespace malaria::detail
