// Reads the times of a series file. It tries each possible reading of the column, and keeps those
// that fit every row. If two fit and differ, the file is refused as ambiguous.
#pragma once

#include <map>

#include "malaria/io/detail/tables/series_layout.hpp"

namespace malaria::detail {

inline std::string_view calendar_name(Calendar calendar) {
  constexpr Array<std::string_view, 8> names{
      {"automatic", "numbers", "days", "weeks", "months", "quarters", "half_years", "years"}};
  return names[calendar];
}

class TimeReader {
 public:
  /// The time of each row of data.
  List<Stamp> stamps;
  /// Whether the stamps are days since 1970, and not plain numbers or days from an unknown date.
  bool are_dates = true;
  /// The reading in words, for `understood`.
  std::string description;
  /// What it assumed, in sentences that each start with a space.
  std::string notes;
  /// The unit of the times, as Series::time_unit has it.
  std::string unit = "day";

  /// `is_split` says that the rows will be read by groups.
  TimeReader(const Sheet& sheet, const SeriesLayout& layout, const ReadOptions& options,
             bool is_split)
      : sheet_(sheet),
        layout_(layout),
        options_(options),
        heading_(layout.heading(layout.time)),
        weeks_(has_word(layout.title(layout.time), "mmwr mmwrweek") ? Weeks::mmwr : options.weeks),
        named_(options.calendar),
        is_split_(is_split) {
    const bool is_bare = layout.year >= 0;
    if (named_ == Calendar::automatic || is_bare) named_ = calendar_of(heading_);
    if (is_bare) {
      read_all([&](Index row) { return from_columns(row); });
      description = layout.day >= 0 || heading_ == Heading::day ? "dates" : describe(named_);
    } else if (options.calendar == Calendar::numbers ||
               (is_plain() && options.calendar == Calendar::automatic)) {
      read_numbers(1);
      require_no_idle_year();
      note_unit_of_numbers();
    } else if (is_plain()) {
      read_counted();
    } else if (!read_coded_dates() && !read_yearless_weeks() && !read_yearless()) {
      read_periods();
    }
  }

  Weeks weeks() const { return weeks_; }

 private:
  static Calendar calendar_of(Heading heading) {
    if (heading == Heading::week) return Calendar::weeks;
    if (heading == Heading::month) return Calendar::months;
    if (heading == Heading::quarter) return Calendar::quarters;
    return heading == Heading::season || heading == Heading::year ? Calendar::years
                                                                  : Calendar::automatic;
  }

  std::string_view cell(Index row) const { return sheet_.cell(row, layout_.time); }

  std::string describe(Calendar calendar) const {
    if (calendar == Calendar::weeks) return weeks_ == Weeks::iso ? "ISO weeks" : "MMWR weeks";
    return calendar == Calendar::days ? "dates" : std::string(calendar_name(calendar));
  }

  template <class Read>
  void read_all(const Read& read) {
    for (Index row = layout_.first; row < layout_.last; ++row) stamps.push_back(read(row));
  }

  /// A date written as one number: 20130102, or under a header that says "date", a spreadsheet's
  /// count of days since 1899-12-30.
  std::optional<double> coded_date(std::string_view code) const {
    if (!is_digits(code) || (code.size() != 5 && code.size() != 8)) return std::nullopt;
    const int number = std::stoi(std::string(code));
    if (code.size() == 8) return day_number(number / 10000, number / 100 % 100, number % 100);
    const bool is_dated = heading_ == Heading::date || options_.calendar == Calendar::days;
    return is_dated ? std::optional(number + sheet_.day_zero) : std::nullopt;
  }

  /// Whether the times are numbers, and most do not look like codes for periods.
  bool is_plain() const {
    if (!is_number(cell(layout_.first)) || coded_date(cell(layout_.first))) return false;
    const bool counts_days = heading_ == Heading::day || folded(layout_.title(layout_.time)) == "t";
    Index codes = 0;
    for (Index row = layout_.first; row < layout_.last; ++row) {
      if (cell(row).find('/') != std::string_view::npos) return false;
      DateParts parts;
      const int part = counts_days || !parts.read(cell(row))
                           ? -1
                           : parts.year_and_part(false).value_or(std::pair{0, -1}).second;
      const bool is_decimal = parts.dots > 0 && part >= 0 && parts.widths[0] == 4;
      const int most = is_decimal && named_ != Calendar::weeks ? 12 : 53;
      if (is_decimal && (named_ == Calendar::years || part > most || part == 0) &&
          named_ != Calendar::months)
        return true;
      codes += part >= 1 && part <= most ? 1 : 0;
    }
    return 2 * codes <= layout_.last - layout_.first;
  }

  void read_numbers(double length) {
    are_dates = false;
    description = "plain numbers";
    read_all([&](Index row) {
      if (!is_number(cell(row)))
        sheet_.fail_at(row, "the time is ", Sheet::quoted(cell(row)),
                       ", which is not a finite number");
      return Stamp{length * sheet_.number(row, layout_.time, "the time")};
    });
  }

  void note_unit_of_numbers() {
    const std::string_view named = calendar_name(calendar_of(heading_));
    const bool is_named = calendar_of(heading_) != Calendar::automatic;
    unit = is_named ? named.substr(0, named.size() - 1) : (heading_ == Heading::day ? "day" : "");
    if (!is_named || options_.calendar == Calendar::numbers) return;
    notes += text(" The times are headed as ", named,
                  ", but are kept as they are, in the model's unit of time; set ",
                  the_option("calendar"), " to ", named, " to make them days.");
  }

  /// Reads plain numbers to which an option gives a unit.
  void read_counted() {
    if (named_ != Calendar::years) {
      constexpr Array<double, 7> days{{0, 0, 1, 7, mean_year / 12, mean_year / 4, mean_year / 2}};
      read_numbers(days[named_]);
      description = text("numbers of ", calendar_name(named_), ", in days");
      return require_no_idle_year();
    }
    read_numbers(1);
    are_dates = std::all_of(stamps.begin(), stamps.end(),
                            [](const Stamp& s) { return s.start >= 1000 && s.start < 9999; });
    const bool are_whole = std::all_of(stamps.begin(), stamps.end(), [](const Stamp& s) {
      return s.start == std::floor(s.start);
    });
    description = are_whole ? "years" : "decimal years";
    for (Stamp& stamp : stamps) {
      const double year = std::floor(stamp.start);
      if (!are_dates) {
        stamp.start *= mean_year;
      } else {
        const double first = *day_number(static_cast<int>(year), 1, 1);
        stamp = {first + (stamp.start - year) * (month_start(first, 12) - first), 0,
                 are_whole ? 12 : 0};
      }
    }
  }

  /// Refuses to ignore a column of years. Numbers that start again with each year would be sorted
  /// into nonsense.
  void require_no_idle_year() const {
    for (Index c = 0; c < layout_.width(); ++c) {
      if (c == layout_.time || folded(layout_.title(c)) == folded(options_.value_column)) continue;
      std::optional<Index> restart;
      Index row = layout_.first;
      for (; row < layout_.last && period_is_year(sheet_.cell(row, c)); ++row) {
        const Index k = row - layout_.first;
        if (k > 0 && stamps[k].start <= stamps[k - 1].start &&
            sheet_.cell(row, c) > sheet_.cell(row - 1, c))
          restart = row;
      }
      const bool may_be_value = layout_.heading(c) != Heading::year && layout_.width() < 3;
      if (row < layout_.last || !restart || may_be_value || options_.calendar == Calendar::numbers)
        continue;
      sheet_.fail_at(*restart, "the time starts again where ", layout_.name_of(c),
                     " changes; head the two columns \"year\" and \"month\" or \"week\"");
    }
  }

  static bool period_is_year(std::string_view year) {
    return year.size() == 4 && is_digits(year) && is_likely_year(std::stoi(std::string(year)));
  }

  bool read_coded_dates() {
    if (!coded_date(cell(layout_.first))) return false;
    description = "dates";
    read_all([&](Index row) {
      const std::optional<double> day = coded_date(cell(row));
      if (!day) sheet_.fail_at(row, Sheet::quoted(cell(row)), " is not a date");
      return Stamp{*day};
    });
    return true;
  }

  /// The words beside a row's time, which tell its district or its group.
  std::string group_of(Index row) const {
    std::string words;
    for (Index c = 0; c < sheet_.width(row); ++c) {
      const std::string_view own = sheet_.cell(row, c);
      if (c != layout_.time && !is_missing(own) && !is_quantity(own)) words += text(own, '\n');
    }
    return words;
  }

  /// The year of each row, for parts of a year in order. It goes up where a part is lower than the
  /// one before, and each group that has all the parts starts again.
  List<int> years_in_order(const List<int>& parts) const {
    std::map<std::string, Index> sizes;
    for (Index row = layout_.first; row < layout_.last; ++row) ++sizes[group_of(row)];
    const bool has_groups = std::all_of(sizes.begin(), sizes.end(), [&](const auto& group) {
      return group.second > 1 &&
             (!options_.where.empty() || options_.total || options_.total_of_reported ||
              is_split_ || group.second == sizes.begin()->second);
    });
    std::map<std::string, std::pair<int, int>> latest;  // the year and the part
    List<int> years;
    for (Index k = 0; k < parts.size(); ++k) {
      auto& [year, part] =
          latest.try_emplace(has_groups ? group_of(layout_.first + k) : "", options_.year, 0)
              .first->second;
      year += parts[k] < std::exchange(part, parts[k]) ? 1 : 0;
      years.push_back(year);
    }
    return years;
  }

  /// Reads weeks without a year, such as "Week 3".
  bool read_yearless_weeks() {
    List<int> weeks;
    for (Index row = layout_.first; row < layout_.last; ++row) {
      const std::optional<int> week = lone_week(cell(row));
      if (!week) return false;
      weeks.push_back(*week);
    }
    if (options_.year == 0)
      sheet_.fail_at(layout_.first, Sheet::quoted(cell(layout_.first)),
                     " is a week with no year; set ", the_option("year"), " to that of the first");
    description = text(describe(Calendar::weeks), " in their order, from ", options_.year);
    const List<int> years = years_in_order(weeks);
    read_all([&](Index row) {
      return week_in(row, years[row - layout_.first], weeks[row - layout_.first]);
    });
    return true;
  }

  Stamp week_in(Index row, int year, int week) const {
    const std::optional<Stamp> stamp = week_of(year, week, first_weekday(weeks_));
    if (!stamp)
      sheet_.fail_at(row, year, weeks_ == Weeks::iso ? " has no ISO week " : " has no MMWR week ",
                     week, "; set ", the_option("weeks"), ", or give dates");
    return *stamp;
  }

  /// Whether cells such as "Jan 10" are months with their years, given that no year is set. Two
  /// rows running of one month with different numbers are days, unless a header says months.
  bool are_months_with_years(const List<DateParts>& all) const {
    if (options_.calendar == Calendar::months && !all[0].numbers.empty()) return true;
    const auto has_short_year = [](const DateParts& one) {
      return one.month_leads && !one.numbers.empty() && one.widths[0] == 2;
    };
    const auto are_days = [](const DateParts& a, const DateParts& b) {
      return a.month == b.month && a.numbers[0] != b.numbers[0];
    };
    return std::all_of(all.begin(), all.end(), has_short_year) &&
           (named_ == Calendar::months ||
            std::adjacent_find(all.begin(), all.end(), are_days) == all.end());
  }

  /// Reads a month's name, alone or with a number that can be a day.
  static bool read_month_and_day(std::string_view cell, DateParts& parts) {
    if (!parts.read(cell) || parts.month == 0) return false;
    return parts.numbers.empty() ||
           (parts.numbers.size() == 1 && parts.widths[0] <= 2 && parts.numbers[0] <= 31);
  }

  /// Reads dates without a year. "Jan 10" may be one, or may be January 2010.
  bool read_yearless() {
    List<DateParts> all;
    List<int> months;
    for (Index row = layout_.first; row < layout_.last; ++row) {
      if (!read_month_and_day(cell(row), all.emplace_back())) return false;
      months.push_back(all.back().month);
    }
    if (options_.year == 0) {
      if (are_months_with_years(all)) return false;
      sheet_.fail_at(
          layout_.first, Sheet::quoted(cell(layout_.first)), " may be a date with no year; set ",
          the_option("year"), " to that of the first row",
          all[0].numbers.empty()
              ? ""
              : text(", or ", the_option("calendar"), " to months if it is a month and its year"));
    }
    const List<int> years = years_in_order(months);
    description = text(all[0].numbers.empty() ? "months" : "dates",
                       " in the order of the rows, from ", options_.year);
    read_all([&](Index row) {
      const DateParts& parts = all[row - layout_.first];
      const int year = years[row - layout_.first];
      const std::optional<double> day =
          day_number(year, parts.month, parts.numbers.empty() ? 1 : parts.numbers[0]);
      if (!day) sheet_.fail_at(row, Sheet::quoted(cell(row)), " is not a date in ", year);
      return Stamp{*day, 0, parts.numbers.empty() ? 1 : 0};
    });
    return true;
  }

  struct Reading {
    TimeForm form;
    List<Stamp> stamps;  // up to the first row that does not fit
  };

  Reading try_form(Calendar calendar, DateOrder order) const {
    Reading reading{{calendar, order, weeks_, calendar == named_, calendar == options_.calendar},
                    {}};
    for (Index row = layout_.first; row < layout_.last; ++row) {
      const std::optional<Stamp> stamp = read_stamp(cell(row), reading.form);
      if (!stamp) break;
      reading.stamps.push_back(*stamp);
    }
    return reading;
  }

  void read_periods() {
    List<Reading> readings;
    for (const DateOrder order : {DateOrder::day_first, DateOrder::month_first}) {
      if (options_.date_order == DateOrder::automatic || options_.date_order == order)
        readings.push_back(try_form(Calendar::days, order));
    }
    for (const Calendar calendar : {Calendar::years, Calendar::months, Calendar::weeks,
                                    Calendar::quarters, Calendar::half_years}) {
      DateParts parts;
      const bool marks_itself = parts.read(cell(layout_.first)) &&
                                (parts.mark == 'w' || parts.mark == 'q' || parts.month != 0);
      if (named_ == Calendar::automatic || named_ == calendar || marks_itself ||
          heading_ == Heading::year)
        readings.push_back(try_form(calendar, {}));
    }
    const auto longest = std::max_element(
        readings.begin(), readings.end(),
        [](const Reading& a, const Reading& b) { return a.stamps.size() < b.stamps.size(); });
    if (longest->stamps.size() < layout_.last - layout_.first) refuse_row(*longest);
    const Index rows = longest->stamps.size();
    std::erase_if(readings, [&](const Reading& reading) { return reading.stamps.size() < rows; });
    const Reading* best = &readings[0];
    for (const Reading& other : readings) {
      if (other.stamps != best->stamps) best = &choose(*best, other);
    }
    require_several_weeks(*best);
    stamps = best->stamps;
    description = best->form.calendar == Calendar::years && cell(layout_.first).size() > 4
                      ? "years, each from its first"
                      : describe(best->form.calendar);
    note_reading(best->form);
  }

  void note_reading(const TimeForm& form) {
    DateParts parts;
    if (!parts.read(cell(layout_.first)) || parts.numbers.empty()) return;
    if (form.calendar == Calendar::days && parts.month == 0 && parts.numbers.size() == 3 &&
        parts.widths[0] != 4)
      notes += form.order == DateOrder::month_first && parts.dots < 2
                   ? " The dates have the month first."
                   : " The dates have the day first.";
    // DHIS2's server and its JavaScript library disagree about these.
    if (parts.month == 11 && parts.is_joined && !parts.month_leads && stamps[0].months > 1) {
      notes += text(' ', Sheet::quoted(cell(layout_.first)),
                    " is taken to be in the year that starts in November ", parts.numbers[0],
                    "; some DHIS2 exports mean the November before.");
    }
  }

  /// A single month 13 is a typing error, and no evidence that the numbers are weeks.
  void require_several_weeks(const Reading& reading) const {
    if (reading.form.calendar != Calendar::weeks || named_ == Calendar::weeks) return;
    Indices beyond;
    for (Index row = layout_.first; row < layout_.last; ++row) {
      DateParts parts;
      parts.read(cell(row));
      if (parts.mark != 0) return;
      if (parts.year_and_part(false).value().second > 12) beyond.push_back(row);
    }
    if (beyond.size() == 1)
      sheet_.fail_at(beyond[0], Sheet::quoted(cell(beyond[0])),
                     " is not a date; if these are weeks, set ", the_option("calendar"));
  }

  /// Whether a month is written as ISO 8601 or DHIS2 does: 2020-01, or 202001 under a header for
  /// periods.
  bool is_usual_for_month(const DateParts& parts) const {
    return !parts.is_joined || heading_ == Heading::date ||
           folded(layout_.title(layout_.time)).starts_with("period");
  }

  const Reading& choose(const Reading& first, const Reading& second) const {
    const Index row =
        layout_.first +
        (std::mismatch(first.stamps.begin(), first.stamps.end(), second.stamps.begin()).first -
         first.stamps.begin());
    const Calendar a = first.form.calendar;
    const Calendar b = second.form.calendar;
    if (a == b) {
      sheet_.fail_at(row, Sheet::quoted(cell(row)),
                     " is ambiguous: no date in the file tells day from month; set ",
                     the_option("date_order"), " to day_first or month_first");
    }
    if (a == named_ || b == named_) return a == named_ ? first : second;
    DateParts parts;
    parts.read(cell(row));
    if (a == Calendar::years && parts.month != 0) return is_yearly(second.stamps) ? first : second;
    // A run such as 2009/10, 2010/11 is seasons, and ISO 8601 and DHIS2 write months as 2020-01 and
    // 202001.
    if (a == Calendar::years && first.stamps.front() != first.stamps.back()) return first;
    const bool is_decimal = parts.dots > 0 && parts.widths[0] == 4;

    if (a == Calendar::months &&
        (passes_new_year(first.stamps) || (is_usual_for_month(parts) && !is_decimal)))
      return first;
    sheet_.fail_at(row, Sheet::quoted(cell(row)), " is ambiguous: the times may be ",
                   calendar_name(a), " or ", calendar_name(b),
                   is_decimal ? ", or decimal years" : "", "; set ", the_option("calendar"));
  }

  static bool is_yearly(const List<Stamp>& months) {
    return std::all_of(months.begin(), months.end(), [&](const Stamp& s) {
      return civil_date(s.start).month == civil_date(months[0].start).month;
    });
  }

  static bool passes_new_year(const List<Stamp>& months) {
    return std::adjacent_find(months.begin(), months.end(), [](const Stamp& a, const Stamp& b) {
             return civil_date(a.start).month == 12 && b.start == month_start(a.start, 1);
           }) != months.end();
  }

  [[noreturn]] void refuse_row(const Reading& reading) const {
    const Index row = layout_.first + reading.stamps.size();
    const DateOrder other =
        reading.form.order == DateOrder::day_first ? DateOrder::month_first : DateOrder::day_first;
    if (reading.form.calendar == Calendar::days && read_stamp(cell(row), {Calendar::days, other})) {
      sheet_.fail_at(row, Sheet::quoted(cell(row)), " has its day and month in the other order");
    }
    if (read_stamp(cell(row),
                   {Calendar::weeks, {}, weeks_ == Weeks::iso ? Weeks::mmwr : Weeks::iso, true}) &&
        reading.form.calendar == Calendar::weeks) {
      sheet_.fail_at(row, Sheet::quoted(cell(row)), " is not among the ", describe(Calendar::weeks),
                     "; set ", the_option("weeks"));
    }
    if (!reading.stamps.empty()) sheet_.fail_at(row, Sheet::quoted(cell(row)), " is not a date");
    sheet_.fail_at(row, Sheet::quoted(cell(row)), " is not a date or a period; ",
                   the_option("calendar"), " can say what the times are");
  }

  /// The number of a month, a quarter or a week that is written as "March", "Q1" or "W12".
  static std::optional<int> number_in_words(std::string_view content, std::string_view what) {
    DateParts parts;
    if (!parts.read(content)) return std::nullopt;
    if (what == "month" && parts.month != 0 &&
        (parts.numbers.empty() || parts.numbers == List<int>{parts.month}))
      return parts.month;
    const bool is_marked = what == "month"
                               ? parts.mark == 0
                               : (parts.mark == what[0] || (parts.mark == 's' && what == "week"));
    if (is_marked && parts.month == 0 && parts.numbers.size() == 1) return parts.numbers[0];
    return std::nullopt;
  }

  int whole_number(Index row, Index column, std::string_view what) const {
    const std::string_view content = sheet_.cell(row, column);
    for (const char mark : {'.', ','}) {
      const double number = parse_number(content, mark).value_or(-1);
      if (number >= 0 && number < 1e4 && number == std::floor(number))
        return static_cast<int>(number);
    }
    const std::optional<int> named =
        what == "year" || what == "day" ? std::nullopt : number_in_words(content, what);
    if (named) return *named;
    sheet_.fail_at(row, Sheet::quoted(content), " is not a ", what);
  }

  Stamp from_columns(Index row) const {
    const int year = whole_number(row, layout_.year, "year");
    const std::string_view what =
        heading_ == Heading::day
            ? "day"
            : calendar_name(named_).substr(0, calendar_name(named_).size() - 1);
    const int part = whole_number(row, layout_.time, what);
    std::optional<Stamp> stamp =
        part_of(year, heading_ == Heading::day ? 1 : part, named_ == Calendar::quarters ? 3 : 1);
    if (named_ == Calendar::weeks) stamp = week_in(row, year, part);
    if (!stamp) sheet_.fail_at(row, year, " has no ", what, " ", part);
    if (layout_.day < 0 && heading_ != Heading::day) return *stamp;
    const int day = layout_.day < 0 ? part : whole_number(row, layout_.day, "day");
    if (day < 1 || stamp->start + day > month_start(stamp->start, layout_.day < 0 ? 12 : 1)) {
      sheet_.fail_at(row, year, "-", layout_.day < 0 ? "" : text(part, "-"), day, " is not a date");
    }
    return {stamp->start + day - 1};
  }

  const Sheet& sheet_;
  const SeriesLayout& layout_;
  const ReadOptions& options_;
  Heading heading_;
  Weeks weeks_;
  Calendar named_;  // the calendar that an option or the header names
  bool is_split_;
};

}  // namespace malaria::detail
