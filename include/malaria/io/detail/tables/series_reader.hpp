// Reads one or more Series from the cells of a series file.
#pragma once

#include <set>

#include "malaria/io/detail/tables/reporting_interval.hpp"
#include "malaria/io/detail/tables/row_choice.hpp"
#include "malaria/io/detail/tables/running_totals.hpp"
#include "malaria/io/detail/tables/series_times.hpp"
#include "malaria/io/detail/tables/wide_table.hpp"
#include "malaria/io/read_series.hpp"

namespace malaria::detail {

template <class = OnUse>
class SeriesReader {
 public:
  SeriesReader(Sheet sheet, const ReadOptions& options, const SeriesRequest& request)
      : sheet_(std::move(sheet)),
        options_(options),
        names_(request.columns),
        wide_(turn_about()),
        layout_(sheet_, options_, names_.empty() ? "" : names_[0]) {
    for (const auto& [column, value] : options_.where) taken_.push_back(layout_.named(column));
    if (!request.by.empty()) taken_.push_back(group_ = layout_.named(request.by));
    find_values();
    // The point in the date 11.2019 is no evidence about the one in 1.234. But where dates have
    // points, numbers usually have decimal commas.
    const bool is_dotted = is_date(sheet_.cell(layout_.first, layout_.time)) &&
                           sheet_.cell(layout_.first, layout_.time).find('.') < 3;
    sheet_.learn_decimal_mark(layout_.first, is_dotted ? layout_.calendar : Indices{});
    if (is_dotted) sheet_.prefer_decimal_comma();
    for (Index row = layout_.first; row < layout_.last && layout_.header >= 0; ++row) {
      sheet_.require_width(
          row, std::max(sheet_.width(layout_.header), values_.empty() ? 0 : values_[0] + 1));
    }
    clock_.emplace(sheet_, layout_, options_, group_ >= 0);
  }

  std::map<std::string, std::vector<Series>> read() {
    if (is_counting()) group_into_periods();
    std::map<std::string, Indices> groups;
    double earliest = infinity;
    for (const Index row : chosen_rows()) {
      groups[std::string(group_ < 0 ? "" : sheet_.cell(row, group_))].push_back(row);
      earliest = minimum(earliest, stamp(row).start);
    }
    if (is_counting()) earliest = periods_[0].start;
    require_memory("the counts",
                   static_cast<double>(periods_.size()) * static_cast<double>(groups.size()), 1e8);
    const Series blank = describe(earliest);
    std::map<std::string, std::vector<Series>> result;
    for (auto& [name, rows] : groups) {
      sort_stably(rows, [&](Index a, Index b) { return stamp(a).start < stamp(b).start; });
      result[name] = assemble(rows, blank);
    }
    return result;
  }

 private:
  bool is_counting() const { return options_.count_by != Calendar::automatic; }
  Stamp& stamp(Index row) { return clock_->stamps[row - layout_.first]; }

  std::string_view turn_about() {
    if (names_.empty() && !options_.value_column.empty()) names_.push_back(options_.value_column);
    options_.total |= options_.total_of_reported;
    const auto [kind, quantities] = options_.time_column.empty()
                                        ? unpivot(sheet_, names_.empty() ? "" : names_[0])
                                        : Unpivoted{};
    if (names_.empty() && quantities.size() > 1) {
      std::string all;
      for (const std::string& name : quantities) list_item(all, Sheet::quoted(name));
      sheet_.fail("each period has several columns; set ", the_option("value_column"),
                  " to one of ", all.substr(0, 1000));
    }
    if (names_.empty()) names_ = quantities;
    if (kind == "year" && options_.calendar == Calendar::automatic)
      options_.calendar = Calendar::years;
    return kind;
  }

  void find_values() {
    for (const std::string& name : names_) {
      values_.push_back(layout_.named(name));
      if (values_.back() == layout_.time)
        sheet_.fail_at(layout_.header, "the time and the value are the same column");
    }
    if (!values_.empty() || is_counting()) return;
    values_.push_back(layout_.find_value(taken_));
    if (has_word(layout_.title(values_[0]),
                 "age edad idade id code sex weight parasitaemia parasitemia lat lon latitude "
                 "longitude") &&
        words_in(layout_.title(values_[0])).size() <= 2 &&
        !has_word(layout_.title(values_[0]), "cases cas casos")) {
      refuse_line_list();
    }
  }

  [[noreturn]] void refuse_line_list() const {
    sheet_.fail_at(std::max<Index>(layout_.header, 0),
                   "this looks like a list with a row per case, and ", layout_.name_of(values_[0]),
                   " like no count; set ", the_option("count_by"), " to count the rows, or ",
                   the_option("value_column"), " to read that column");
  }

  Indices chosen_rows() const {
    Indices rows = first_indices(layout_.last);
    rows.erase(rows.begin(), rows.begin() + layout_.first);
    for (Index k = 0; k < std::ssize(options_.where); ++k) {
      keep_rows_with(sheet_, rows, taken_[k], at(options_.where, k).second,
                     layout_.name_of(taken_[k]), k > 0);
    }
    for (const Index row : rows) {
      for (const Index c : taken_) {
        if (sheet_.cell(row, c).empty())
          sheet_.fail_at(row, "the row has nothing under ", layout_.name_of(c));
      }
    }
    // A label that is written only on its first row would choose that row alone.
    for (Index row = layout_.first; row < layout_.last && !taken_.empty(); ++row) {
      if (sheet_.cell(row, taken_[0]).empty())
        sheet_.fail_at(row, "the row has nothing under ", layout_.name_of(taken_[0]),
                       "; write it on every row");
    }
    return rows;
  }

  void group_into_periods() {
    if (!clock_->are_dates || options_.count_by == Calendar::numbers)
      sheet_.fail(the_option("count_by"), " needs dates, and a period to count by");
    Interval span{infinity, -infinity};
    for (Stamp& one : clock_->stamps) {
      const Stamp period = period_holding(one.start, options_.count_by, clock_->weeks());
      if (one.months > period.months || (period.months == 0 && one.days > period.days))
        sheet_.fail("its times are longer periods than count_by asks for");
      one = period;
      span = {minimum(span.lower, one.start), maximum(span.upper, one.start)};
    }
    for (double day = span.lower; day <= span.upper;) {
      const Stamp& period =
          periods_.emplace_back(period_holding(day, options_.count_by, clock_->weeks()));
      day = period.months > 0 ? month_start(day, period.months) : day + period.days;
    }
  }

  /// The columns that are neither read nor a time.
  Indices labels() const {
    return indices_where(layout_.width(), [&](Index c) {
      return !contains(values_, c) && !contains(layout_.calendar, c) && !contains(taken_, c);
    });
  }

  void choose_origin(double earliest) {
    origin_ = clock_->are_dates ? earliest : 0.0;
    if (!options_.start_date.empty()) {
      const std::optional<double> given = from_iso_date(options_.start_date);
      if (!given)
        sheet_.fail(the_option("start_date"), " is ", Sheet::quoted(options_.start_date),
                    ", not a date like 2013-01-02");
      if (!clock_->are_dates)
        sheet_.fail(the_option("start_date"), " is set, but the times are not dates");
      origin_ = *given;
    }
  }

  std::string times_in_words(const Series& series) const {
    std::string unused;
    for (const Index c : labels()) {
      if (unused.size() < 500) list_item(unused, layout_.name_of(c));
    }
    return text(
        "Times: ", layout_.year >= 0 ? layout_.name_of(layout_.year) + " and " : "",
        wide_.empty() ? layout_.name_of(layout_.time) : text("a column per ", wide_), ", as ",
        clock_->description, clock_->are_dates ? ", in days from " + series.start_date : "",
        series.ends_period
            ? text("; each ends its period", advise_use("Dated::end", ", so fit with Dated::end"))
            : "",
        ". Interval: ", interval_text(series, clock_->description != "plain numbers"), ". Lines ",
        sheet_.line(layout_.first), " to ", sheet_.line(layout_.last - 1), "; ",
        sheet_.rows() - (layout_.last - layout_.first) - (layout_.header >= 0 ? 1 : 0),
        " rows of titles, totals or notes skipped.",
        unused.empty() ? "" : " Not used: " + unused + ".", clock_->notes);
  }

  Series describe(double earliest) {
    Series series;
    choose_origin(earliest);
    if (clock_->are_dates) series.start_date = iso_date(origin_);
    List<Stamp> distinct = is_counting() ? periods_ : clock_->stamps;
    std::sort(distinct.begin(), distinct.end(),
              [](const Stamp& a, const Stamp& b) { return a.start < b.start; });
    distinct.erase(std::unique(distinct.begin(), distinct.end(),
                               [](const Stamp& a, const Stamp& b) { return a.start == b.start; }),
                   distinct.end());
    set_interval(series, distinct, clock_->are_dates);
    if (series.interval == 0 && names_.empty() && distinct.size() > 2 && describes_people())
      refuse_line_list();

    series.time_unit = clock_->unit;
    const auto is_period = [](const Stamp& one) { return one.months > 0 || one.days > 1; };
    series.names_periods = std::all_of(distinct.begin(), distinct.end(), is_period);
    series.ends_period =
        options_.ends_period.value_or(!is_counting() && names_an_end(layout_.title(layout_.time)));

    series.understood = times_in_words(series);
    return series;
  }

  bool describes_people() const {
    const Indices others = labels();
    const auto is_personal = [&](Index c) {
      return has_word(layout_.title(c),
                      "sex gender sexe sexo species espece especie name patient outcome");
    };
    return std::any_of(others.begin(), others.end(), is_personal) &&
           !has_word(layout_.title(values_[0]),
                     "cases cas casos n count number value positive confirmed incidence prevalence "
                     "total deaths");
  }

  std::string time_text(Index row) {
    return clock_->are_dates ? "the date " + iso_date(stamp(row).start)
                             : text("the time ", stamp(row).start);
  }

  /// The first column that tells two rows apart, or -1.
  Index difference(Index a, Index b, const Indices& columns) const {
    for (const Index c : columns) {
      if (sheet_.cell(a, c) != sheet_.cell(b, c) &&
          (!is_number(sheet_.cell(a, c)) || has_word(layout_.title(c), "id code age district")))
        return c;
    }
    return -1;
  }

  /// Checks rows that share a time. The user must have asked for their total, and they must be
  /// disjoint parts of it.
  void require_parts(const Indices& rows, Index first, Index last, const Indices& others) {
    if (last - first < 2 || is_counting()) return;
    const Index column = difference(rows[first], rows[first + 1], others);
    if (!options_.total) {
      const std::string cause =
          text(time_text(rows[first]), " is given twice; first on line ", sheet_.line(rows[first]));
      if (column < 0)
        sheet_.fail_at(rows[first + 1], cause, "; ", the_option("total"), " adds such rows up");
      sheet_.fail_at(rows[first + 1], cause, ". They differ in ", layout_.name_of(column),
                     ": choose one with ", the_option("where"),
                     advise_use("read_series_by",
                                ", add them up with the option total, or use read_series_by"));
    }
    std::set<std::string> seen;
    for (Index k = first; k < last; ++k) {
      std::string key;
      for (Index c = 0; c < sheet_.width(rows[k]); ++c) {
        const std::string_view label = sheet_.cell(rows[k], c);
        if (std::binary_search(others.begin(), others.end(), c) &&
            (is_total_label(label) ||
             is_one_of(folded(label), "all allages national tous todos"))) {
          sheet_.fail_at(rows[k], Sheet::quoted(label),
                         " seems to be a total already, and would count twice; choose it with ",
                         the_option("where"), ", or remove it");
        }
        key += text(label, '\n');
      }
      if (!seen.insert(key).second && column >= 0)
        sheet_.fail_at(rows[k], "the row repeats an earlier one, and would count twice");
    }
    has_parts_ = has_parts_ || column >= 0;
  }

  /// The sum of the cells that have a value, and their number.
  std::pair<double, Index> sum_of(const Indices& rows, Index first, Index last, Index column) {
    double sum = 0;
    Index known = 0;
    for (Index k = first; k < last; ++k) {
      const std::string_view cell = sheet_.cell(rows[k], column);
      const bool is_dash = cell == "-" || cell == "--";
      dashes_ += is_dash ? 1 : 0;
      if (is_missing(cell) && !(is_dash && options_.dash_is_zero)) continue;
      ++known;
      if (is_dash) continue;
      const double value = sheet_.number(rows[k], column, "the value");
      if (!admits(options_.domain, value))
        sheet_.fail_at(rows[k], broken_rule("the value", value, options_.domain), "; ",
                       the_option("domain"), " allows others");
      sum += value;
      if (!std::isfinite(sum)) sheet_.fail_at(rows[k], "the total is too large");
    }
    return {sum, known};
  }

  /// Adds to each series the sum of the rows from `first` to `last`, which share a time. A district
  /// without a row has not reported, just as one with an empty cell, so with fewer than `expected`
  /// the total is unknown.
  void add_time(const Indices& rows, Index first, Index last, Index expected, double time,
                std::vector<Series>& all) {
    Index known = last - first;
    List<double> sums;
    for (const Index column : values_) {
      const auto [sum, count] = sum_of(rows, first, last, column);
      known = std::min(known, count);
      sums.push_back(sum);
    }
    if (values_.empty()) sums.push_back(static_cast<double>(known));
    const bool is_known = known == expected || (options_.total_of_reported && known > 0);
    partial_ += known > 0 && known < expected ? 1 : 0;
    for (Index v = 0; v < sums.size(); ++v) {
      Series& series = at(all, v);
      (is_known ? series.times : series.missing_times).push_back(time - origin_);
      if (is_known) series.values.push_back(sums[v]);
      if (is_known && options_.total_of_reported)
        series.reported.push_back(
            expected == 0 ? 1 : static_cast<double>(known) / static_cast<double>(expected));
    }
  }

  std::vector<Series> assemble(const Indices& rows, const Series& blank) {
    const Indices others = labels();
    const List<double> times = times_of(rows);
    Indices ends{0};
    Index most = 0;
    has_parts_ = false;
    dashes_ = partial_ = 0;
    for (const double time : times) {
      Index last = ends.back();
      while (last < rows.size() && stamp(rows[last]).start == time) ++last;
      require_parts(rows, ends.back(), last, others);
      most = std::max(most, last - ends.back());
      ends.push_back(last);
    }
    std::vector<Series> all(static_cast<std::size_t>(std::max<Index>(values_.size(), 1)), blank);
    for (Index k = 0; k < times.size(); ++k) {
      add_time(rows, ends[k], ends[k + 1], has_parts_ ? most : ends[k + 1] - ends[k], times[k],
               all);
    }
    for (Index v = 0; v < std::ssize(all); ++v)
      describe_values(at(all, v), v, rows.size(), most > 1);
    return all;
  }

  void describe_values(Series& series, Index v, Index rows, bool is_sum) const {
    const bool has_name = !values_.empty() && layout_.title(values_[v]) != WideTable::unnamed;
    series.name = has_name ? layout_.title(values_[v]) : (values_.empty() ? "cases" : "");
    if (options_.cumulative) take_increases(series, sheet_);
    std::string notes = sheet_.all_notes();
    if (dashes_ > 0)
      notes += text(" Dashes (", dashes_,
                    options_.dash_is_zero ? ") are read as 0."
                                          : text(") are taken for missing values; ",
                                                 the_option("dash_is_zero"), " reads them as 0."));
    if (partial_ > 0 && series.reported.empty()) {
      notes += text(" Totals of which only some rows have a value (", partial_, ") are missing; ",
                    the_option("total_of_reported"), " adds up those rows.");
    } else if (partial_ > 0) {
      notes += text(
          " Totals of which only some rows have a value (", partial_,
          ") are the sum of those: at worst ",
          format_number(100 * *std::min_element(series.reported.begin(), series.reported.end()), 3),
          "% of the rows.");
    }
    if (!options_.cumulative && names_running_total(series.name))
      notes += text(" The header suggests running totals, which are read as they are; ",
                    the_option("cumulative"), " takes their increases.");
    series.understood =
        text("Values: ", options_.cumulative ? "the increases of " : "",
             values_.empty() ? "the number of rows"
                             : (has_name ? layout_.name_of(values_[v]) : "the table's cells"),
             is_sum && !values_.empty() ? ", added up" : "", ", from ", rows, " rows; ",
             series.values.size(), " known and ", series.missing_times.size(), " missing. ",
             series.understood, notes);
  }

  List<double> times_of(const Indices& rows) {
    List<double> times;
    for (const Stamp& period : periods_) times.push_back(period.start);
    for (const Index row : is_counting() ? Indices{} : rows) {
      if (times.empty() || times.back() != stamp(row).start) times.push_back(stamp(row).start);
    }
    return times;
  }

  Sheet sheet_;
  ReadOptions options_;
  List<std::string> names_;  // the names of the values, where they are known
  std::string_view wide_;
  SeriesLayout layout_;
  Indices taken_;  // the columns of `where`, then that of the groups
  Index group_ = -1;
  Indices values_;
  std::optional<TimeReader> clock_;
  List<Stamp> periods_;  // the periods of a line list, from its first to its last
  double origin_ = 0;
  // These three are about the group that is being assembled.
  bool has_parts_ = false;
  Index dashes_ = 0;
  Index partial_ = 0;
};

template <class Use>
std::map<std::string, std::vector<Series>> parse_table(std::string_view bytes,
                                                       const std::string& file,
                                                       const ReadOptions& options,
                                                       const SeriesRequest& request) {
  const UntrappedArithmetic untrapped;
  return SeriesReader<Use>(Sheet(bytes, file, options), options, request).read();
}

}  // namespace malaria::detail
