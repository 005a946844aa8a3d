// Finds the header, the data and the columns of a series file.
#pragma once

#include "malaria/io/detail/tables/sheet.hpp"

namespace malaria::detail {

/// Where a series is in its sheet.
class SeriesLayout {
 public:
  Index header = -1;
  Index first = 0;
  Index last;  // one past the last row of data
  Index time = -1;
  Index year = -1;  // a column of years, or -1; `time` then holds a part of the year
  Index day = -1;   // a column of days of the month, or -1
  /// Every column that tells the time, whether or not it is used.
  Indices calendar;

  /// `wanted` is a header that is known to be there, or empty.
  SeriesLayout(const Sheet& sheet, const ReadOptions& options, const std::string& wanted)
      : last(sheet.rows()), sheet_(sheet) {
    find_header(wanted);
    while (last > first && is_footer(last - 1)) --last;
    if (first == last) sheet.fail("the file has no rows with a time and a value");
    for (Index row = std::max<Index>(header, 0); row < last; ++row)
      width_ = std::max(width_, sheet.width(row));
    if (width_ > 20'000) sheet.fail("the table has more than 20000 columns");
    for (Index c = 0; c < width_; ++c) {
      headings_.push_back(header < 0 ? Heading::other : heading_of(sheet.cell(header, c)));
      if (folded(title(c)) == "data" && !holds_dates(c) && sheet.cell(first, c).size() != 8)
        headings_[c] = Heading::other;
      // Anywhere else, mm is more likely rain.
      const bool is_beside_day =
          folded(title(c + 1)) == "dd" || (c > 0 && folded(title(c - 1)) == "dd");
      if (folded(title(c)) == "mm" && is_beside_day) headings_[c] = Heading::month;
      if (headings_[c] == Heading::other && holds_years(c)) headings_[c] = Heading::year;
      if (headings_[c] != Heading::other || holds_dates(c)) calendar.push_back(c);
    }
    time = options.time_column.empty() ? find_time() : named(options.time_column);
    if (!contains(calendar, time)) calendar.push_back(time);
    join_year(!options.time_column.empty());
  }

  Index width() const { return width_; }
  Heading heading(Index c) const { return headings_[c]; }
  std::string_view title(Index c) const { return header < 0 ? "" : sheet_.cell(header, c); }
  std::string name_of(Index c) const {
    return title(c).empty() ? text("column ", c + 1) : Sheet::quoted(title(c));
  }

  Index named(const std::string& name) const {
    if (header < 0)
      sheet_.fail("no column is headed ", Sheet::quoted(name), ": the file has no header");
    const Index found = sheet_.find_column(header, {name});
    if (found >= 0) return found;
    sheet_.fail_at(header, "no column is headed ", Sheet::quoted(name), "; the headers are ",
                   sheet_.headers(header));
  }

  /// The only column, beside the time and `taken`, that is meant to hold numbers.
  Index find_value(const Indices& taken) const {
    List<char> numeric(width_);
    for (Index row = first; row < last; ++row) {
      for (Index c = 0; c < sheet_.width(row); ++c) {
        if (numeric[c] == 0 && starts_as_number(sheet_.cell(row, c)) &&
            !is_label(c, sheet_.cell(row, c)))
          numeric[c] = 1;
      }
    }
    const Indices found = indices_where(width_, [&](Index c) {
      return numeric[c] != 0 && !contains(calendar, c) && !contains(taken, c) && !numbers_rows(c);
    });
    if (found.empty())
      sheet_.fail_at(first,
                     "no column beside the time holds numbers; if each row is one case, set ",
                     the_option("count_by"));
    if (found.size() > 1) {
      sheet_.fail_at(std::max<Index>(header, 0), "several columns hold numbers; ",
                     header < 0 ? "give them headers, and choose one with " : "set ",
                     the_option("value_column"),
                     header < 0 ? "" : " to one of " + sheet_.headers(header));
    }
    return found[0];
  }

 private:
  /// Whether a cell is a label that looks like a number, such as the age group "5-14".
  bool is_label(Index c, std::string_view cell) const {
    return has_word(title(c),
                    "age ages agegroup edad idade group groupe grupo note notes comment comments "
                    "source") &&
           !is_number(cell);
  }

  /// Whether a column only numbers the rows, as the unnamed first column from R and pandas does.
  bool numbers_rows(Index c) const {
    return header >= 0 && title(c).empty() && (c < time || c >= sheet_.width(header));
  }

  /// Whether a column such as year_notif has a word for a year in its header, and only years below
  /// it.
  bool holds_years(Index c) const {
    if (!has_word(title(c), year_words) ||
        has_word(title(c), "cases cas casos per par por birth born nasc naissance nacimiento age"))
      return false;
    for (Index row = first; row < last; ++row) {
      const std::string_view cell = sheet_.cell(row, c);
      if (cell.size() != 4 || !is_digits(cell) || !is_likely_year(std::stoi(std::string(cell))))
        return false;
    }
    return true;
  }

  bool holds_dates(Index c) const {
    const std::string_view cell = sheet_.cell(first, c);
    if (!is_date(cell)) return false;
    return headings_[c] != Heading::other || !is_number(cell) || (header < 0 && c == 0);
  }

  /// Whether the column's cells name their own year.
  bool is_complete(Index c) const {
    const std::string_view cell = sheet_.cell(first, c);
    DateParts parts;
    return holds_dates(c) || (headings_[c] != Heading::year && parts.read(cell) &&
                              parts.year_and_part(true).has_value());
  }

  Indices headed(Heading kind) const {
    return indices_where(width_, [&](Index c) { return headings_[c] == kind; });
  }

  [[noreturn]] void refuse_times(Index a, Index b) const {
    sheet_.fail_at(std::max<Index>(header, 0), "both ", name_of(a), " and ", name_of(b),
                   " could be the time; set ", the_option("time_column"));
  }

  /// Of several columns with dates, the first will do if the others only mark the end of its
  /// period.
  Index one_of(const Indices& columns) const {
    for (const Index c : columns) {
      if (is_one_of(folded(title(c)),
                    "date fecha data datetime timestamp period periodid periodcode"))
        return c;
    }
    for (const Index c : columns) {
      const bool ends = names_an_end(title(c)) || has_word(title(c), "to until");
      if (c != columns[0] && !ends && !keeps_step(columns[0], c)) refuse_times(columns[0], c);
    }
    return columns[0];
  }

  /// Whether two columns of dates are always the same distance apart, in some reading.
  bool keeps_step(Index a, Index b) const {
    for (const DateOrder order : {DateOrder::day_first, DateOrder::month_first}) {
      const auto gap = [&](Index row) {
        const auto start = [&](Index c) {
          return read_stamp(sheet_.cell(row, c), {Calendar::days, order})
              .value_or(Stamp{std::nan("")})
              .start;
        };
        return start(a) - start(b);
      };
      Index row = first;
      while (row < last && gap(row) == gap(first)) ++row;
      if (row == last) return true;
    }
    return false;
  }

  Index find_time() const {
    const Indices complete = indices_where(width_, [&](Index c) {
      return contains(calendar, c) && !(names_an_edit(title(c)) && calendar.size() > 1) &&
             (is_complete(c) || headings_[c] == Heading::date);
    });
    Indices whole_dates = complete;
    std::erase_if(whole_dates, [&](Index c) {
      return headings_[c] != Heading::date && headings_[c] != Heading::time &&
             !is_whole_date(sheet_.cell(first, c));
    });
    if (!whole_dates.empty()) return one_of(whole_dates);
    for (const Heading kind : {Heading::time, Heading::week, Heading::month, Heading::quarter,
                               Heading::other, Heading::day, Heading::season, Heading::year}) {
      const Indices found = kind == Heading::other ? complete : headed(kind);
      if (found.size() > 1 && kind != Heading::month) refuse_times(found[0], found[1]);
      if (!found.empty()) return found[0];
    }
    for (Index c = 0; c < sheet_.width(first); ++c) {
      if (header >= 0 ? !title(c).empty() && starts_as_number(sheet_.cell(first, c))
                      : !sheet_.cell(first, c).empty())
        return c;
    }
    sheet_.fail_at(first, "the row has no time");
  }

  static bool is_whole_date(std::string_view cell) {
    return read_stamp(cell, {Calendar::days}) ||
           read_stamp(cell, {Calendar::days, DateOrder::month_first});
  }

  void require_one_year(const Indices& years) const {
    for (const Index other : years) {
      for (Index row = first; row < last && other != year; ++row) {
        if (sheet_.cell(row, other) != sheet_.cell(row, year))
          sheet_.fail_at(row, "both ", name_of(year), " and ", name_of(other),
                         " could be the year; remove one");
      }
    }
  }

  void join_year(bool is_chosen) {
    const Indices years = headed(Heading::year);
    if (years.empty() || is_complete(time)) return;
    if (headings_[time] == Heading::other && month_number(folded(sheet_.cell(first, time))) != 0)
      headings_[time] = Heading::month;
    if (headings_[time] < Heading::quarter || (is_chosen && counts_on())) return;
    year = years[0];
    require_one_year(years);
    const Indices days = headed(Heading::day);
    const Indices months = headed(Heading::month);
    if (headings_[time] == Heading::day && !months.empty()) time = months[0];
    if (headings_[time] == Heading::month && !days.empty()) day = days[0];
    if (headings_[time] == Heading::day && counts_on()) year = -1;
  }

  /// Whether the time counts on past the end of a year, so that it needs no column of years.
  bool counts_on() const {
    const double most =
        headings_[time] == Heading::day
            ? 366
            : (headings_[time] == Heading::week ? 53
                                                : (headings_[time] == Heading::month ? 12 : 4));
    for (Index row = first; row < last; ++row) {
      const double number = parse_number(sheet_.cell(row, time), '.').value_or(1);
      if (number > most || number < 1) return true;
    }
    return false;
  }

  bool starts_with_datum(Index row) const {
    Index c = 0;
    while (sheet_.cell(row, c).empty()) ++c;
    return is_datum(sheet_.cell(row, c));
  }

  /// Whether a row is the first of the data. Above the data only titles may hold a number or a
  /// date.
  bool begins_data(Index row) const {
    const Index data = sheet_.count(row, is_datum);
    if (data != 1) return data > 1;
    const bool is_before_words = row + 1 < last && sheet_.count(row + 1, is_datum) == 0;
    if (header >= 0) return !is_before_words || starts_with_datum(row);
    const bool is_title = sheet_.filled(row) == 1 && is_before_words;
    return starts_with_datum(row) && !is_title;
  }

  /// Finds the last row of words above the data, or the row that has the `wanted` header.
  void find_header(const std::string& wanted) {
    for (; first < last; ++first) {
      if (sheet_.filled(first) > 1 && is_end_of_search(wanted)) return;
      if (begins_data(first)) return;
    }
  }

  /// Looks at the row `first`, which has several cells, and may take it for the header.
  bool is_end_of_search(const std::string& wanted) {
    if (!wanted.empty() && !starts_with_datum(first) && sheet_.find_column(first, {wanted}) >= 0) {
      header = first++;
      if (first < last && is_words(first)) ++first;  // Skip a row of units.
      return true;
    }
    // A mistyped date must be refused, not skipped as a title or taken for the header.
    if ((header >= 0 && is_header_above(first)) || is_mistyped_date(first)) return true;
    if (sheet_.count(first, is_datum) == 0) header = first;
    return false;
  }

  bool is_mistyped_date(Index row) const {
    const std::string_view cell = sheet_.cell(row, 0);
    return std::count_if(cell.begin(), cell.end(), is_digit) >= 4 && DateParts().read(cell);
  }

  bool is_words(Index row) const {
    return sheet_.count(row, is_datum) == 0 && !is_mistyped_date(row);
  }

  /// Below a header that names a time, a row with a month or a number in it is data.
  bool is_header_above(Index row) const {
    const auto tells_time = [](std::string_view cell) {
      return heading_of(cell) != Heading::other;
    };
    const auto is_data = [](std::string_view cell) {
      return starts_as_number(cell) || month_number(folded(cell)) != 0;
    };
    return sheet_.count(header, tells_time) > 0 && sheet_.count(row, is_data) > 0 &&
           sheet_.count(row, tells_time) == 0;
  }

  /// Whether the row is a total or a note at the end of the table.
  bool is_footer(Index row) const {
    if (is_total_label(sheet_.cell(row, 0)) && sheet_.count(row, [](std::string_view cell) {
          return is_date(cell) && !is_number(cell);
        }) == 0)
      return true;
    return sheet_.width(row) == 1 && !is_digit(sheet_.cell(row, 0)[0]) &&
           !is_datum(sheet_.cell(row, 0));
  }

  const Sheet& sheet_;
  Index width_ = 0;
  List<Heading> headings_;
};

}  // namespace malaria::detail
