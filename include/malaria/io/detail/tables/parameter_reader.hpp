// Reads parameter values, ranges and units from the cells of a parameter file.
#pragma once

#include "malaria/io/detail/tables/parameter_units.hpp"
#include "malaria/io/detail/tables/row_choice.hpp"
#include "malaria/io/detail/tables/symbols.hpp"
#include "malaria/io/read_parameters.hpp"

namespace malaria::detail {

template <class = OnUse>
class ParameterReader {
 public:
  ParameterReader(Sheet sheet, const Description& model, const ReadOptions& options)
      : sheet_(std::move(sheet)), model_(model), options_(options), names_(model) {
    if (sheet_.delimiter() == '=' || sheet_.delimiter() == ' ') read_as_script();
    find_header();
    sheet_.learn_decimal_mark(first_);
    find_columns();
  }

  ReadValues read() const {
    ReadValues result{List<std::optional<double>>(model_.parameters.size())};
    List<GivenValue> given;
    Indices rows(model_.parameters.size(), -1);
    Index captions = 0;
    const Indices chosen = chosen_rows();
    for (const Index row : chosen) {
      if (is_caption(row)) {
        ++captions;
      } else if (const Index p = parameter_of(row); p < 0) {
        result.skipped.emplace_back(sheet_.cell(row, name_));
      } else {
        if (rows[p] >= 0) refuse_repeat(row, p, rows[p]);
        given.push_back({p, rows[p] = row, quantity_in(row, model_.parameters[p].name)});
      }
    }
    if (given.empty())
      sheet_.fail("no row gives a name and a value for a parameter of ", model_.name);
    const std::string converted = settle_units(sheet_, model_, options_.convert_units, given);
    for (const auto& [p, row, found] : given) {
      const ParameterInfo& info = model_.parameters[p];
      if (!has_ranges_alone_ && !admits(info.domain, found.value))
        sheet_.fail_at(row, broken_rule(info.name, found.value, info.domain));
      if (!has_ranges_alone_) result.values[p] = found.value;
      if (!found.range || found.range->lower == found.range->upper) continue;
      result.ranges.push_back({info.name,
                               {maximum(found.range->lower, bounds(info.domain).lower),
                                minimum(found.range->upper, bounds(info.domain).upper)}});
      if (result.ranges.back().range.lower > result.ranges.back().range.upper)
        sheet_.fail_at(row, broken_rule(info.name, found.value, info.domain));
    }
    result.understood = text(
        has_ranges_alone_ ? "No values" : text(given.size(), " values from ", name_of(value_)),
        ", named in ", name_of(name_), unit_ < 0 ? "" : ", with units in " + name_of(unit_), "; ",
        result.ranges.size(), " ranges; ", captions + first_ - (header_ >= 0 ? 1 : 0),
        " rows of titles or notes and ", result.skipped.size(), " unknown names skipped.",
        converted.empty() ? "" : " Converted: " + converted + ".",
        options_.where.empty()
            ? ""
            : text(" Rows that were not chosen: ", sheet_.rows() - first_ - chosen.size(), '.'),
        unit_note_, sheet_.all_notes());
    return result;
  }

 private:
  [[noreturn]] void refuse_repeat(Index row, Index p, Index first_row) const {
    const std::string cause =
        text(model_.parameters[p].name, " is given twice; first on line ", sheet_.line(first_row));
    const bool has_other_columns = header_ >= 0 && sheet_.width(header_) > 2;
    if (!has_other_columns) sheet_.fail_at(row, cause);
    sheet_.fail_at(row, cause, "; ", the_option("where"), " chooses among rows");
  }

  std::string_view title(Index c) const { return header_ < 0 ? "" : sheet_.cell(header_, c); }
  std::string name_of(Index c) const {
    return title(c).empty() ? text("column ", c + 1) : Sheet::quoted(title(c));
  }

  Indices chosen_rows() const {
    Indices rows = indices_where(sheet_.rows(), [&](Index row) { return row >= first_; });
    for (const auto& [name, wanted] : options_.where) {
      const Index column = header_ < 0 ? -1 : sheet_.find_column(header_, {name});
      if (column < 0)
        sheet_.fail("no column is headed ", Sheet::quoted(name),
                    header_ < 0 ? "" : "; the headers are " + sheet_.headers(header_));
      keep_rows_with(sheet_, rows, column, wanted, name_of(column),
                     &wanted != &options_.where[0].second);
    }
    return rows;
  }

  bool has_header_of_columns() const {
    for (Index row = 0;
         row < std::min<Index>(sheet_.rows(), 100) && sheet_.count(row, starts_as_number) == 0;
         ++row) {
      if (sheet_.width(row) > 2 && sheet_.count(row, [](std::string_view cell) {
            return is_one_of(folded(cell), value_words);
          }) > 0)
        return true;
    }
    return false;
  }

  /// What follows the name in a line of a script, without the assignment's sign or a comment.
  std::string assigned_in(Index row) const {
    std::string value;
    for (Index c = 1; c < sheet_.width(row); ++c) {
      const std::string_view cell = sheet_.cell(row, c);
      if (c > 1 || (cell != "<-" && cell != "=" && cell != ":"))
        value += text(value.empty() ? "" : text(sheet_.delimiter()), cell);
    }
    value =
        trimmed(value.substr(0, std::min({value.find('#'), value.find("//"), value.find("; %")})));
    if (value.ends_with(';') || value.ends_with(',')) value.pop_back();
    return value;
  }

  /// Reads lines such as "rate = 2.5 x 10^-3;  # note". Everything after the name is the value,
  /// unless a header names more columns.
  void read_as_script() {
    if (has_header_of_columns()) return;
    Cells pairs;
    for (Index row = 0; row < sheet_.rows(); ++row) {
      const std::string value = assigned_in(row);
      const bool is_sentence = sheet_.delimiter() == ' ' &&
                               names_.match(sheet_.cell(row, 0)).empty() &&
                               !starts_as_number(value);
      pairs.add_cell(is_sentence ? text(sheet_.cell(row, 0), ' ', value)
                                 : std::string(sheet_.cell(row, 0)));
      if (!is_sentence) pairs.add_cell(value);
      pairs.end_row(sheet_.line(row));
    }
    static_cast<Cells&>(sheet_) = std::move(pairs);
  }

  Index known_names(Index row) const {
    return sheet_.count(row, [&](std::string_view cell) { return !names_.match(cell).empty(); });
  }

  Index headed(Index row, std::string_view words) const {
    const Indices found = indices_where(std::min<Index>(sheet_.width(row), 64), [&](Index c) {
      return is_one_of(folded(sheet_.cell(row, c)), words);
    });
    return found.size() == 1 ? found[0] : -1;
  }

  /// Finds the last of the first `searched` rows that names the value column, before the data
  /// begin.
  void find_value_header(Index searched) {
    const List<std::string> wanted =
        options_.value_column.empty()
            ? List<std::string>{"value", "values", "val", "valeur", "valor"}
            : List<std::string>{options_.value_column};
    for (Index row = 0; row < searched; ++row) {
      if (sheet_.count(row, starts_as_number) > 0 && (known_names(row) > 0 || header_ >= 0)) break;
      Index column = sheet_.filled(row) > 1 ? sheet_.find_column(row, wanted) : -1;
      if (column < 0 && options_.value_column.empty() && sheet_.filled(row) > 1)
        column = headed(row, value_words);
      if (column < 0) continue;
      value_ = column;
      first_ = (header_ = row) + 1;
    }
  }

  /// The header is the last row before the data that names the value column, or else the last row
  /// of words. All above it is title.
  void find_header() {
    const Index searched = std::min<Index>(sheet_.rows(), 100);
    find_value_header(searched);
    if (header_ >= 0) {
      // A second row of words continues the header, as a row of units does.
      if (first_ < sheet_.rows() &&
          known_names(first_) + sheet_.count(first_, starts_as_number) == 0)
        ++first_;
      return;
    }
    if (!options_.value_column.empty())
      sheet_.fail("no column is headed ", Sheet::quoted(options_.value_column));
    for (; first_ < searched && known_names(first_) == 0; ++first_) {
      if (sheet_.filled(first_) < 2) continue;
      if (sheet_.count(first_, is_quantity) > 0) break;
      header_ = first_;
    }
  }

  /// The column of one end of the ranges, under a header such as "min", "Lower bound" or
  /// "low_value".
  Index end_of_range(std::string_view ends) const {
    const Indices found = indices_where(std::min<Index>(sheet_.width(header_), 64), [&](Index c) {
      std::string end = folded(title(c));
      for (const std::string_view beside :
           {"value", "val", "bound", "limit", "range", "estimate", "95%", "95", "ci"}) {
        if (const std::size_t at = end.find(beside); at != std::string::npos)
          end.erase(at, beside.size());
      }
      return is_one_of(end, ends);
    });
    return found.size() == 1 ? found[0] : -1;
  }

  /// A table may give each value twice: as it was printed, followed by its unit, and as the code
  /// needs it. The unit must not be applied to the second.
  void weigh_other_values() {
    for (Index c = 0; c < std::min<Index>(sheet_.width(header_), 64); ++c) {
      const std::string header = folded(title(c));
      const bool holds_values =
          is_one_of(header, value_words) || has_word(title(c), "value values");
      if (c == value_ || c == lower_ || c == upper_ || !holds_values) continue;
      if (c < unit_ && unit_ < value_) {
        unit_note_ =
            text(" The units in ", name_of(unit_), " are taken to be those of ", name_of(c), '.');
        unit_ = -1;
        return;
      }
      const bool is_set_apart = value_ < unit_ && unit_ < c;
      if (header == folded(title(value_)) && !is_set_apart && options_.value_column.empty())
        sheet_.fail_at(header_, "both ", name_of(value_), " and ", name_of(c),
                       " could hold the values; set ", the_option("value_column"));
    }
  }

  void find_headed_columns() {
    unit_ = headed(header_, "unit units unite unites unidad unidade unidades dimension dimensions");
    range_ = headed(header_, "range ranges interval plage intervalo rango 95%ci");
    lower_ = end_of_range("low lower lowest lo lb min minimum");
    upper_ = end_of_range("high upper highest hi ub max maximum");
    if (value_ >= 0) weigh_other_values();
  }

  void find_columns() {
    if (header_ >= 0) find_headed_columns();
    const bool has_ends = lower_ >= 0 && upper_ >= 0;
    Indices names(64);
    Indices numbers(64);
    for (Index row = first_; row < std::min(sheet_.rows(), first_ + 500); ++row) {
      for (Index c = 0; c < std::min(sheet_.width(row), names.size()); ++c) {
        names[c] += names_.match(sheet_.cell(row, c)).empty() ? 0 : 1;
        const bool is_aside =
            c == unit_ || c == range_ || (has_ends && (c == lower_ || c == upper_)) ||
            has_word(title(c),
                     "ref refs reference references source sources citation fuente fonte");
        numbers[c] += !is_aside && starts_as_number(sheet_.cell(row, c)) &&
                              TimeUnit(unit_alone(sheet_.cell(row, c))).days == 0
                          ? 1
                          : 0;
      }
    }
    name_ = std::max_element(names.begin(), names.end()) - names.begin();
    if (value_ >= 0) return;
    const Index most = *std::max_element(numbers.begin() + name_, numbers.end());
    for (Index c = name_ + 1; c < numbers.size(); ++c) {
      if (2 * numbers[c] <= most) continue;
      if (value_ >= 0) {
        sheet_.fail_at(
            std::max<Index>(header_, 0), "several columns hold numbers; head one \"value\" or set ",
            the_option("value_column"),
            sheet_.delimiter() == ',' ? ", and quote any number with a comma in it" : "");
      }
      value_ = c;
    }
    has_ranges_alone_ = value_ < 0 && (has_ends || range_ >= 0);
    if (value_ < 0) value_ = name_ + 1;
  }

  /// The cell, if it is a unit such as 1/day and no value.
  static std::string_view unit_alone(std::string_view cell) {
    const bool is_inverse =
        cell.starts_with("1/") && cell.find_first_of("0123456789", 1) == std::string_view::npos;
    return is_inverse || !starts_as_number(cell) ? cell : "";
  }

  /// A row's unit. Without headers it may follow the value, where a second number may not.
  std::string_view unit_in(Index row) const {
    std::string_view unit = unit_ < 0 ? "" : sheet_.cell(row, unit_);
    for (Index c = value_ + 1; header_ < 0 && c < sheet_.width(row); ++c) {
      const std::string_view more = sheet_.cell(row, c);
      if (c == value_ + 1 && more.size() < 30 && words_in(more).size() <= 3 &&
          TimeUnit(unit_alone(more)).days > 0) {
        unit = more;
      } else if (starts_as_number(
                     more.substr(std::min(more.find_first_not_of("x×*±"), more.size()))) &&
                 !more.starts_with("1/")) {
        sheet_.fail_at(row, "the row has a second number, ", Sheet::quoted(more),
                       "; give the columns headers");
      }
    }
    return unit;
  }

  Quantity quantity_in(Index row, const std::string& name) const {
    if (header_ >= 0) sheet_.require_width(row, sheet_.width(header_));
    if (has_ranges_alone_) return range_alone(row, name);
    if (is_missing(sheet_.cell(row, value_)))
      sheet_.fail_at(row, name, " has no value; remove the row to keep its default");
    require_whole_number(row);
    Quantity found = sheet_.quantity(row, sheet_.cell(row, value_), name);
    const std::string_view unit = unit_in(row);
    const TimeUnit own(found.words);
    if (own.days > 0 && TimeUnit(unit).days > 0 &&
        (own.days != TimeUnit(unit).days || own.exponent != TimeUnit(unit).exponent)) {
      sheet_.fail_at(row, name, " has two units, in ", Sheet::quoted(sheet_.cell(row, value_)),
                     " and ", Sheet::quoted(unit));
    }
    if (own.days == 0 && !unit.empty()) found.words = unit;
    if (!found.range) found.range = range_in(row, name);
    if (found.range && !found.range->contains(found.value) && options_.value_column.empty()) {
      sheet_.fail_at(row, name, " is ", found.value, ", outside its range of ", found.range->lower,
                     " to ", found.range->upper);
    }
    return found;
  }

  /// The middle of the range stands in for the value while units are converted.
  Quantity range_alone(Index row, const std::string& name) const {
    const std::optional<Interval> range = range_in(row, name);
    if (!range || !(range->lower < range->upper))
      sheet_.fail_at(row, name, " has no value, and no range from a lower to a higher number");
    return {(range->lower + range->upper) / 2, range, std::string(unit_in(row))};
  }

  std::optional<Interval> range_in(Index row, const std::string& name) const {
    if (lower_ >= 0 && upper_ >= 0 && !is_missing(sheet_.cell(row, lower_)) &&
        !is_missing(sheet_.cell(row, upper_))) {
      return Interval{sheet_.number(row, lower_, "the lower end of " + name),
                      sheet_.number(row, upper_, "the upper end of " + name)};
    }
    if (range_ < 0 ||
        !starts_as_number(
            sheet_.cell(row, range_).substr(sheet_.cell(row, range_).starts_with('[') ? 1 : 0)))
      return std::nullopt;
    for (const char mark : {'.', ','}) {
      if (const auto range = QuantityParser(sheet_.cell(row, range_), mark).whole_range())
        return range;
    }
    return std::nullopt;  // A range is optional, and `understood` counts those that were read.
  }

  /// Whether the row is a heading or a note: one cell, which does not start with a parameter's
  /// name.
  bool is_caption(Index row) const {
    if (sheet_.filled(row) > 1) return false;
    const std::string_view cell = sheet_.cell(row, sheet_.width(row) - 1);
    const std::size_t end = std::min(cell.find_first_of(" =:,;\t"), cell.size());
    const std::string_view rest =
        trimmed(cell.substr(std::min(cell.find_first_not_of(" =:,;\t", end), cell.size())));
    const bool sentence = !names_.match(cell.substr(0, end)).empty() && end < 3 &&
                          !starts_as_number(rest) && !rest.empty();
    const bool named =
        !names_.match(cell).empty() || (!sentence && !names_.match(cell.substr(0, end)).empty());
    return !named && !is_number(cell) && !(is_number(rest) && cell.find('_') < end);
  }

  /// The parameter that a row names, or -1 for a name that is skipped.
  Index parameter_of(Index row) const {
    const std::string_view name = sheet_.cell(row, name_);
    const Indices found = names_.match(name);
    if (found.size() > 1) {
      sheet_.fail_at(row, Sheet::quoted(name), " may mean ", model_.parameters[found[0]].name,
                     " or ", model_.parameters[found[1]].name, "; write the name in full");
    }
    if (name.empty()) sheet_.fail_at(row, "the row has no parameter name");
    if (found.empty() && !options_.skip_unknown) {
      const std::string shown = Sheet::quoted(name);
      sheet_.fail_at(row, "in ", model_.name, ", ",
                     unknown_parameter(model_, shown.substr(1, shown.size() - 2)), "; ",
                     the_option("skip_unknown"), " skips such names");
    }
    return found.empty() ? -1 : found[0];
  }

  /// In "rate,0,5" an unquoted decimal comma has cut the value in two.
  void require_whole_number(Index row) const {
    const std::string next = header_ < 0 ? "" : folded(sheet_.cell(header_, value_ + 1));
    const std::string_view rest = sheet_.cell(row, value_ + 1);
    if (sheet_.delimiter() == ',' && is_digits(sheet_.cell(row, value_)) && is_digits(rest) &&
        (next.empty() || (next.starts_with("unit") && rest != "1"))) {
      sheet_.fail_at(row, "the value may be ", sheet_.cell(row, value_), " or ",
                     sheet_.cell(row, value_), ",", rest,
                     "; a number with a comma in it needs quotes");
    }
  }

  static constexpr std::string_view value_words =
      "value baseline baselinevalue estimate default mean median central nominal";

  Sheet sheet_;
  const Description& model_;
  const ReadOptions& options_;
  NameMatcher names_;
  Index header_ = -1;
  Index first_ = 0;
  Index name_ = 0;
  Index value_ = -1;
  Index unit_ = -1;
  Index range_ = -1;
  Index lower_ = -1;
  Index upper_ = -1;
  bool has_ranges_alone_ = false;
  std::string unit_note_;
};

template <class Use>
ReadValues parse_values(std::string_view bytes, const std::string& file, const Description& model,
                        const ReadOptions& options) {
  const UntrappedArithmetic untrapped;
  return ParameterReader<Use>(Sheet(bytes, file, options), model, options).read();
}

}  // namespace malaria::detail
