// What one cell of a workbook holds, as text: its string, its number, or the date that its format
// shows.
#pragma once

#include <map>

#include "malaria/core/detail/calendar.hpp"
#include "malaria/io/detail/encoding.hpp"
#include "malaria/io/detail/numbers.hpp"
#include "malaria/io/detail/tables/xml.hpp"

namespace malaria::detail {

struct CellValue {
  std::string content;
  /// Whether it was typed or imported as text. A number in it then has the decimal mark of its
  /// author.
  bool is_text = false;
  /// Whether a raised mark after its number was left out.
  bool had_footnote = false;
};

/// A number in an attribute or a value, or -1.
inline Index small_whole_number(std::string_view digits) {
  return is_digits(digits) && digits.size() < 9 ? std::stoi(std::string(digits)) : -1;
}

/// Text of a workbook, in which a control character is written as in _x000D_.
inline std::string workbook_text(std::string_view utf8) {
  PlainText result;
  while (!utf8.empty()) {
    const std::size_t at = std::min(utf8.find("_x"), utf8.size());
    decode_utf(utf8.substr(0, at), [&](utf::code_point c) { result(c); });
    utf8.remove_prefix(at);
    if (utf8.empty()) break;
    unsigned code = 0;
    const bool is_escape = utf8.size() >= 7 && utf8[6] == '_' &&
                           std::from_chars(&utf8[2], &utf8[6], code, 16).ptr == &utf8[6];
    result(!is_escape ? '_' : (code != 0 && (code < 0xd800 || code > 0xdfff) ? code : ' '));
    utf8.remove_prefix(is_escape ? 7 : 1);
  }
  return std::string(trimmed(result.text));
}

template <class Use = OnUse>
class CellValues {
  using Part = Xml<Use>;
  using Element = typename Part::Element;

 public:
  /// The day that the number 0 stands for.
  double day_zero;

  /// The roots of the workbook's own part, of its shared strings and of its styles. The last two
  /// may be null.
  CellValues(const Element* book, const Element* strings, const Element* styles) {
    const std::string_view epoch = Part::attribute(Part::child(book, "workbookPr"), "date1904");
    counts_from_1904_ = epoch == "1" || epoch == "true";
    day_zero = *(counts_from_1904_ ? day_number(1904, 1, 1) : day_number(1899, 12, 30));
    for (const Element* item : Part::children(strings, "si")) strings_.push_back(text_in(item));
    read_styles(styles);
  }

  /// Returns nothing if the cell refers to a string that is not there.
  std::optional<CellValue> operator()(const Element* cell) const {
    const std::string_view type = Part::attribute(cell, "t");
    const std::string_view value = trimmed(Part::content(Part::child(cell, "v")));
    if (type == "inlineStr") return text_in(Part::child(cell, "is"));
    if (value.empty())
      return CellValue{Part::child(cell, "f") != nullptr && type != "str" ? unsaved : ""};
    if (type == "b") return CellValue{value == "0" ? "FALSE" : "TRUE"};
    if (type == "s") {
      const Index i = small_whole_number(value);
      return i >= 0 && i < strings_.size() ? std::optional(strings_[i]) : std::nullopt;
    }
    const std::optional<double> number =
        type.empty() || type == "n" ? parse_decimal(value, '.') : std::nullopt;
    if (!number) return CellValue{workbook_text(value), true};
    return shown_number(cell, *number);
  }

  static constexpr const char* unsaved = "a formula with no saved value";

 private:
  /// The shortest span of the calendar that a number format shows.
  enum class DatePart : char { none, year, month, day };

  /// A number, or the date that the cell's style makes of it.
  CellValue shown_number(const Element* cell, double number) const {
    const Index style = small_whole_number(Part::attribute(cell, "s"));
    const DatePart shown = style >= 0 && style < styles_.size() ? styles_[style] : DatePart::none;
    if (shown != DatePart::none && number >= 0 && number < 2e6)
      return CellValue{date_text(number, shown)};
    // A spreadsheet stores 17 digits and shows 15, so it shows 0.14 * 100 as 14. A number that
    // needs all 15 keeps the rest too.
    if (const std::string digits = format_number(number, 15); digits == format_number(number, 12))
      number = parse_decimal(digits, '.').value_or(number);
    const bool is_whole = number == std::floor(number) && std::abs(number) < 1e15;
    return CellValue{is_whole ? text(static_cast<long long>(number)) : format_number(number)};
  }

  /// Raised text is a power after 10 or after a unit. After any other number it marks a footnote.
  static CellValue text_in(const Element* item) {
    CellValue value{std::string(Part::content(Part::child(item, "t"))), true};
    std::string& all = value.content;
    for (const Element* run : Part::children(item, "r")) {
      const bool is_raised = Part::attribute(Part::child(Part::child(run, "rPr"), "vertAlign"),
                                             "val") == "superscript";
      const std::string_view words = Part::content(Part::child(run, "t"));
      const std::string_view digits =
          std::string_view(all).substr(all.find_last_not_of("0123456789.,") + 1);
      const bool is_power = digits.empty() || (digits == "10" && is_number(workbook_text(words)));
      value.had_footnote |= is_raised && !is_power;
      if (!is_raised || is_power) all += text(is_raised ? "^" : "", words);
    }
    all = workbook_text(all);
    return value;
  }

  std::string date_text(double days, DatePart shown) const {
    // The 1900 system counts a 29 February 1900 that never was, as day 60.
    constexpr double false_leap_day = 60;
    if (!counts_from_1904_ && std::floor(days) == false_leap_day) return "1900-02-29";
    if (!counts_from_1904_ && days < false_leap_day) days += 1;
    const long long seconds = std::llround(days * 86400);
    const long long clock = seconds % 86400;
    const std::string date = iso_date(day_zero + std::floor(static_cast<double>(seconds) / 86400));
    if (shown != DatePart::day) return date.substr(0, shown == DatePart::year ? 4 : 7);
    return clock == 0 ? date : text(date, ' ', clock / 3600, ':', clock / 60 % 60, ':', clock % 60);
  }

  /// The letters of a number format, without its quoted text, colours and escaped characters.
  static std::string codes_in(std::string_view format) {
    std::string codes;
    for (std::size_t i = 0; i < format.size(); ++i) {
      if (format[i] == '"' || format[i] == '[') {
        i = std::min(format.find(format[i] == '"' ? '"' : ']', i + 1), format.size());
      } else if (format[i] == '\\' || format[i] == '_') {
        ++i;
      } else {
        codes += format[i];
      }
    }
    return lowercase(codes);
  }

  /// Without a year or a day beside it, m or mm stands for minutes.
  static DatePart shown_by(std::string_view format) {
    const std::string codes = codes_in(format);
    const auto has = [&](std::string_view code) { return codes.find(code) != std::string::npos; };
    if (has("d")) return DatePart::day;
    if (has("mmm") || (has("y") && has("m"))) return DatePart::month;
    return has("y") ? DatePart::year : DatePart::none;
  }

  /// The built-in formats that are dates in some language (ECMA-376, part 1, 18.8.30): the Western
  /// ones, the Chinese, Japanese and Korean ones, and the Thai ones.
  static DatePart shown_by_built_in(Index id) {
    constexpr std::array<std::array<Index, 2>, 8> ranges{
        {{14, 17}, {22, 22}, {27, 31}, {34, 36}, {50, 58}, {71, 74}, {77, 77}, {81, 81}}};
    const auto holds_id = [id](const auto& range) { return id >= range[0] && id <= range[1]; };
    if (std::none_of(ranges.begin(), ranges.end(), holds_id)) return DatePart::none;
    return id == 17 || id == 74 ? DatePart::month : DatePart::day;
  }

  void read_styles(const Element* styles) {
    std::map<Index, DatePart> custom;
    for (const Element* format : Part::children(Part::child(styles, "numFmts"), "numFmt"))
      custom[small_whole_number(Part::attribute(format, "numFmtId"))] =
          shown_by(Part::attribute(format, "formatCode"));
    for (const Element* style : Part::children(Part::child(styles, "cellXfs"), "xf")) {
      const Index id = small_whole_number(Part::attribute(style, "numFmtId"));
      styles_.push_back(custom.contains(id) ? custom[id] : shown_by_built_in(id));
    }
  }

  List<CellValue> strings_;
  List<DatePart> styles_;
  bool counts_from_1904_ = false;
};

}  // namespace malaria::detail
