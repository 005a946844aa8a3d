// One sheet of an .xlsx workbook (ECMA-376), as the cells that a CSV file would hold.
#pragma once

#include <map>
#include <memory>

#include "malaria/core/detail/calendar.hpp"
#include "malaria/io/detail/encoding.hpp"
#include "malaria/io/detail/tables/cells.hpp"
#include "malaria/io/detail/tables/xml.hpp"
#include "malaria/io/detail/tables/zip.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class Workbook {
  using Part = Xml<Use>;
  using Element = typename Part::Element;

 public:
  Workbook(std::string_view bytes, const std::string& file)
      : zip_(bytes, file), file_(file), book_(open("xl/workbook.xml")) {
    if (!book_) zip_.refuse("it is another kind of archive");
    const std::string_view epoch =
        Part::attribute(Part::child(book_->root(), "workbookPr"), "date1904");
    day_zero_ =
        *(epoch == "1" || epoch == "true" ? day_number(1904, 1, 1) : day_number(1899, 12, 30));
    if (const auto shared = open("xl/sharedStrings.xml")) {
      for (const Element* item : Part::children(shared->root(), "si"))
        strings_.push_back(text_in(item));
    }
    if (const auto styles = open("xl/styles.xml")) read_styles(styles->root());
  }

  /// The sheet of this name. Without a name, the only visible sheet that holds anything.
  Cells sheet(const std::string& wanted) {
    std::map<std::string_view, std::string_view> targets;
    const auto links = open("xl/_rels/workbook.xml.rels");
    for (const Element* link : Part::children(links ? links->root() : nullptr, "Relationship")) {
      targets[Part::attribute(link, "Id")] = Part::attribute(link, "Target");
    }
    const List<const Element*> sheets =
        Part::children(Part::child(book_->root(), "sheets"), "sheet");
    if (sheets.size() > 1000) zip_.refuse("it has more than 1000 sheets");
    std::string names;
    for (const Element* entry : sheets)
      list_item(names, text('"', plain(Part::attribute(entry, "name").substr(0, 60)), '"'));
    Cells found;
    for (const Element* entry : sheets) {
      const bool is_hidden = Part::attribute(entry, "state").ends_with("idden");
      if (wanted.empty() ? is_hidden
                         : lowercase(Part::attribute(entry, "name")) != lowercase(wanted))
        continue;
      const std::string_view target = targets[Part::attribute(entry, "id")];
      const auto part =
          open(target.starts_with('/') ? std::string(target.substr(1)) : text("xl/", target));
      if (!part) zip_.refuse("a sheet is missing");
      Cells cells = cells_of(part->root());
      if (!wanted.empty()) return cells;
      if (cells.rows() > 0 && found.rows() > 0)
        fail(file_, ": several sheets hold data; set the option sheet to one of ", names);
      if (cells.rows() > 0) found = std::move(cells);
    }
    if (!wanted.empty())
      fail(file_, ": no sheet is named \"", wanted, "\"; the sheets are ", names);
    return found;
  }

 private:
  struct Place {
    Index row = 0;
    Index column = -1;
  };

  std::unique_ptr<Part> open(const std::string& name) {
    std::optional<std::string> source = zip_.take(name);
    if (!source) return nullptr;
    auto part = std::make_unique<Part>();
    if (!part->parse(std::move(*source))) zip_.refuse("a part of it is not sound XML");
    return part;
  }

  static std::string plain(std::string_view utf8) {
    PlainText result;
    decode_utf(utf8, [&](utf::code_point c) { result(c); });
    return std::string(trimmed(result.text));
  }

  /// A cell's text. Superscripts are marked, since 10 with a raised 3 is not 103.
  static std::string text_in(const Element* item) {
    std::string all(Part::content(Part::child(item, "t")));
    for (const Element* run : Part::children(item, "r")) {
      const bool is_raised = Part::attribute(Part::child(Part::child(run, "rPr"), "vertAlign"),
                                             "val") == "superscript";
      all += text(is_raised ? "^" : "", Part::content(Part::child(run, "t")));
    }
    return plain(all);
  }

  static Index whole_number(std::string_view digits) {
    return is_digits(digits) && digits.size() < 9 ? std::stoi(std::string(digits)) : -1;
  }

  /// "C12" is row 12, column 2.
  static Place place_of(std::string_view reference) {
    Place place{0, 0};
    for (; !reference.empty() && reference[0] >= 'A' && reference[0] <= 'Z' && place.column < 1000;
         reference.remove_prefix(1)) {
      place.column = 26 * place.column + reference[0] - 'A' + 1;
    }
    return {whole_number(reference), place.column - 1};
  }

  static bool shows_date(std::string_view format) {
    for (std::size_t i = 0; i < format.size(); ++i) {
      if (format[i] == '"' || format[i] == '[')
        i = std::min(format.find(format[i] == '"' ? '"' : ']', i + 1), format.size() - 1);
      if (format[i] == '\\' || format[i] == '_') {
        ++i;
      } else if (std::string_view("dDyY").find(format[i]) != std::string_view::npos ||
                 lowercase(format.substr(i, 3)) == "mmm") {
        return true;
      }
    }
    return false;
  }

  void read_styles(const Element* styles) {
    std::map<Index, bool> custom;
    for (const Element* format : Part::children(Part::child(styles, "numFmts"), "numFmt")) {
      custom[whole_number(Part::attribute(format, "numFmtId"))] =
          shows_date(Part::attribute(format, "formatCode"));
    }
    for (const Element* style : Part::children(Part::child(styles, "cellXfs"), "xf")) {
      const Index id = whole_number(Part::attribute(style, "numFmtId"));
      const bool built_in = (id >= 14 && id <= 17) || id == 22 || (id >= 27 && id <= 31);
      is_date_style_.push_back((custom.contains(id) ? custom[id] : built_in) ? 1 : 0);
    }
  }

  std::string content_of(const Element* cell) const {
    const std::string_view type = Part::attribute(cell, "t");
    const std::string_view value = Part::content(Part::child(cell, "v"));
    if (type == "inlineStr") return text_in(Part::child(cell, "is"));
    if (value.empty())
      return Part::child(cell, "f") != nullptr && type != "str" ? "a formula with no saved value"
                                                                : "";
    if (type == "b") return value == "0" ? "FALSE" : "TRUE";
    if (type == "s") {
      const Index i = whole_number(value);
      if (i < 0 || i >= strings_.size()) zip_.refuse("a cell's text is missing");
      return strings_[i];
    }
    const std::optional<double> number =
        type.empty() || type == "n" ? parse_decimal(value, '.') : std::nullopt;
    if (!number) return plain(value);
    const Index style = whole_number(Part::attribute(cell, "s"));
    if (style < 0 || style >= is_date_style_.size() || is_date_style_[style] == 0 ||
        !(*number >= 0 && *number < 2e6)) {
      return *number == std::floor(*number) && std::abs(*number) < 1e15
                 ? text(static_cast<long long>(*number))
                 : format_number(*number);
    }
    const long long seconds = std::llround(*number * 86400);
    const long long clock = seconds % 86400;
    const std::string date = iso_date(day_zero_ + std::floor(static_cast<double>(seconds) / 86400));
    return clock == 0 ? date : text(date, ' ', clock / 3600, ':', clock / 60 % 60, ':', clock % 60);
  }

  Cells cells_of(const Element* sheet) const {
    // A label that is merged down a column holds for each of its rows. A number counts once.
    std::map<std::pair<Index, Index>, Index> merged_until;
    for (const Element* range : Part::children(Part::child(sheet, "mergeCells"), "mergeCell")) {
      const std::string_view ends = Part::attribute(range, "ref");
      const Place top = place_of(ends.substr(0, ends.find(':')));
      merged_until[{top.row, top.column}] = place_of(ends.substr(ends.find(':') + 1)).row;
    }
    std::map<Index, std::pair<Index, std::string>> carried;
    Cells cells;
    Index line = 0;
    for (const Element* row : Part::children(Part::child(sheet, "sheetData"), "row")) {
      line = std::max(line + 1, whole_number(Part::attribute(row, "r")));
      std::map<Index, std::string> contents;
      std::erase_if(carried, [&](const auto& label) { return label.second.first < line; });
      for (const auto& [column, label] : carried) contents[column] = label.second;
      Index column = -1;
      Index bytes = 0;
      for (const Element* cell : Part::children(row, "c")) {
        column = std::max(column + 1, place_of(Part::attribute(cell, "r")).column);
        std::string content = content_of(cell);
        if (content.empty()) continue;
        if ((bytes += std::ssize(content)) > Cells::most_bytes)
          zip_.refuse("its cells hold too much");
        const auto merge = merged_until.find({line, column});
        const bool is_year =
            content.size() == 4 && whole_number(content) >= 1900 && whole_number(content) <= 2100;
        if (merge != merged_until.end() && (is_year || !is_number(content)))
          carried[column] = {merge->second, content};
        contents[column] = std::move(content);
      }
      Index next = 0;
      for (const auto& [place, content] : contents) {
        for (; next <= place; ++next) cells.add_cell(next == place ? content : "");
      }
      cells.end_row(line);
      if (cells.is_full()) zip_.refuse("its cells hold too much");
    }
    return cells;
  }

  Zip<Use> zip_;
  std::string file_;
  std::unique_ptr<Part> book_;
  double day_zero_ = 0;
  List<std::string> strings_;
  List<char> is_date_style_;
};

template <class Use = OnUse>
Cells read_workbook(std::string_view bytes, const std::string& file, const std::string& sheet) {
  return Workbook<Use>(bytes, file).sheet(sheet);
}

}  // namespace malaria::detail
