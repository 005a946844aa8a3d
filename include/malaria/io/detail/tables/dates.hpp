// Parses dates and reporting periods as people write them.
#pragma once

#include <optional>
#include <string>

#include "malaria/core/detail/calendar.hpp"
#include "malaria/io/detail/numbers.hpp"
#include "malaria/io/detail/tables/words.hpp"
#include "malaria/io/read_options.hpp"

namespace malaria::detail {

/// The time in a cell: a day, counted from 1970-01-01, and the length of the period that starts on
/// it, if the cell tells.
struct Stamp {
  double start = 0;
  int days = 0;
  int months = 0;

  bool operator==(const Stamp&) const = default;
};

inline constexpr int monday = 0;
inline constexpr int sunday = 6;
inline int first_weekday(Weeks weeks) { return weeks == Weeks::iso ? monday : sunday; }

/// The last day, up to `day`, that is this day of the week.
inline double start_of_week(double day, int weekday) {
  return 7 * std::floor((day + 3 - weekday) / 7) - 3 + weekday;
}

/// A numbered week. Week 1 is the one that holds 4 January. Returns nothing if the year lacks the
/// week.
inline std::optional<Stamp> week_of(int year, int week, int weekday) {
  const std::optional<double> january_4 = day_number(year, 1, 4);
  if (!january_4 || week < 1 || week > 53) return std::nullopt;
  const double start = start_of_week(*january_4, weekday) + 7 * (week - 1);
  return start + 3 <= *day_number(year, 12, 31) ? std::optional(Stamp{start, 7}) : std::nullopt;
}

/// Part `number` of a year that is divided into parts of this many `months`, such as a quarter.
inline std::optional<Stamp> part_of(int year, int number, int months) {
  const std::optional<double> start =
      number >= 1 && number <= 12 ? day_number(year, (number - 1) * months + 1, 1) : std::nullopt;
  return start ? std::optional(Stamp{*start, 0, months}) : std::nullopt;
}

inline bool is_likely_year(int year) { return year >= 1900 && year <= 2100; }

/// The numbers and words that a date is written with, before their order is decided.
struct DateParts {
  List<int> numbers;
  List<Index> widths;
  int month = 0;  // a month that is given by its name, or 0
  bool month_leads = false;
  char mark = 0;     // 'w' for a week, 'q' a quarter, 's' a half year or a week
  int weekday = -1;  // the day of the week on which a week starts
  bool is_double = false;
  std::ptrdiff_t dots = 0;
  bool is_joined = false;
  double time_of_day = 0;

  /// False if the cell holds anything that is not part of a date.
  bool read(std::string_view cell) {
    if (cell.size() > 60) return false;
    std::string lower = unaccented(cell);
    if (!take_time(lower)) return false;
    dots = std::count(lower.begin(), lower.end(), '.');
    is_joined = lower.find_first_of(" -/.,_") == std::string::npos;
    for (auto next = lower.begin(); next != lower.end();) {
      if (std::string_view(" -/.,_").find(*next) != std::string_view::npos) {
        ++next;
        continue;
      }
      const auto end = std::find_if_not(next, lower.end(), is_digit(*next) ? is_digit : is_letter);
      const std::string word(next, end);
      next = end;
      if (word.empty() || (is_digits(word) && word.size() > 9) || !take(word)) return false;
    }
    return true;
  }

  /// A year written with two digits is from 1969 to 2068, as in POSIX.
  int year(Index i) const {
    return widths[i] == 2 ? numbers[i] + (numbers[i] < 69 ? 2000 : 1900) : numbers[i];
  }

  /// A year and a number within it, in either order, or as one code such as 202011. Two digits
  /// stand for the year only if `is_named`, and then come last.
  std::optional<std::pair<int, int>> year_and_part(bool is_named) const {
    if (month != 0 || time_of_day != 0) return std::nullopt;
    const bool is_code = numbers.size() == 1 && widths[0] == 6;
    if (!is_code && !has_year_first() && !has_year_last(is_named)) return std::nullopt;
    std::pair<int, int> found{numbers[0] / 100, numbers[0] % 100};
    if (!is_code)
      found = widths[0] == 4 ? std::pair{numbers[0], numbers[1]} : std::pair{year(1), numbers[0]};
    const bool may_be_number = mark == 0 && (is_joined || dots > 0);
    return !may_be_number || is_likely_year(found.first) ? std::optional(found) : std::nullopt;
  }

 private:
  /// 2021.3 is more likely a decimal year than March, so a part after a point needs two digits.
  bool has_year_first() const {
    return numbers.size() == 2 && widths[0] == 4 && widths[1] <= 2 &&
           (dots == 0 || widths[1] == 2 || mark != 0);
  }

  bool has_year_last(bool is_named) const {
    if (numbers.size() != 2 || widths[0] > 2) return false;
    return widths[1] == 4 || (widths[1] == 2 && (is_named || mark != 0) && dots == 0);
  }

  bool take(const std::string& word) {
    if (is_digits(word)) {
      numbers.push_back(std::stoi(word));
      widths.push_back(std::ssize(word));
    } else if (month_number(word) != 0 && month == 0) {
      month = month_number(word);
      month_leads = numbers.empty();
    } else if (const int first = month_number(word.substr(0, word.size() - 1));
               first != 0 && month == 0 && !numbers.empty() &&
               (word.back() == 's' || word.back() == 'q')) {
      // DHIS2's halves and quarters of a year that starts in another month, as in 2021AprilS1
      month = first;
      mark = word.back();
    } else {
      return take_mark(word);
    }
    return true;
  }

  /// Takes a word for a kind of period, or one that means nothing here. False for any other.
  bool take_mark(const std::string& word) {
    constexpr std::string_view weekdays =
        "monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs "
        "fri sat sun "
        "lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miercoles jueves viernes "
        "sabado domingo";
    if (word == "w" || word == "biw" || is_one_of(word, week_words)) {
      mark = 'w';
      is_double = word == "biw";
      // DHIS2's weeks that start on another day than Monday
    } else if (is_one_of(word, "wedw thuw satw sunw")) {
      mark = 'w';
      weekday = word == "wedw" ? 2 : (word == "thuw" ? 3 : (word == "satw" ? 5 : sunday));
    } else if (is_one_of(word, "q t quarter trimestre trim")) {
      mark = 'q';
    } else if (word == "s" || word == "h") {
      mark = 's';
    } else if (word == "b") {
      is_double = true;
    } else {
      return is_one_of(word, "st nd rd th of m de del er fy") || is_one_of(word, weekdays);
    }
    return true;
  }

  /// Removes a time of day from the end. A time zone is ignored: the date is the one written.
  bool take_time(std::string& lower) {
    const std::size_t colon = lower.find(':');
    if (colon == std::string::npos) return true;
    const std::size_t gap = lower.find_last_of(" t", colon);
    if (gap == std::string::npos) return false;
    const char* next = lower.data() + gap;
    const char* const end = lower.data() + lower.size();
    std::array<int, 3> clock{};
    for (int& part : clock) {
      const auto result = std::from_chars(next + 1, end, part);
      if (result.ec != std::errc{} || part < 0 || part > 59) return false;
      next = result.ptr;
      if (next == end || *next != ':') break;
    }
    if (lower.ends_with("am") || lower.ends_with("pm"))
      clock[0] = clock[0] % 12 + (lower.ends_with("pm") ? 12 : 0);
    time_of_day = (clock[0] * 3600 + clock[1] * 60 + clock[2]) / 86400.0;
    lower.resize(gap);
    return clock[0] < 24;
  }
};

/// The number of a week that is written without its year, as in "Week 3".
inline std::optional<int> lone_week(std::string_view cell) {
  DateParts parts;
  const bool is_week = parts.read(cell) && parts.mark == 'w' && !parts.is_double &&
                       parts.month == 0 && parts.numbers.size() == 1 && parts.widths[0] <= 2;
  return is_week ? std::optional(parts.numbers[0]) : std::nullopt;
}

/// A day by its week, as in 2021-W03-5.
inline std::optional<double> day_in_week(const DateParts& date, Weeks weeks) {
  const List<int>& n = date.numbers;
  const auto week = date.month == 0 && date.widths[0] == 4 && n[2] >= 1 && n[2] <= 7
                        ? week_of(n[0], n[1], first_weekday(weeks))
                        : std::nullopt;
  return week ? std::optional(week->start + n[2] - 1) : std::nullopt;
}

/// The day that a complete date stands for.
inline std::optional<Stamp> day_of(const DateParts& date, DateOrder order, Weeks weeks) {
  const List<int>& n = date.numbers;
  if (n.size() != (date.month != 0 ? 2 : 3) || (date.mark != 0 && date.mark != 'w'))
    return std::nullopt;
  const bool year_leads = date.widths[0] == 4;
  std::optional<double> day;
  if (date.mark == 'w') {
    day = day_in_week(date, weeks);
  } else if (date.month != 0) {
    day = year_leads ? day_number(n[0], date.month, n[1])
                     : day_number(date.year(1), date.month, n[0]);
  } else if (year_leads) {
    day = day_number(n[0], n[1], n[2]);
  } else {
    // Nobody writes the month first with dots.
    const bool month_first = order == DateOrder::month_first && date.dots < 2;
    day = day_number(date.year(2), n[month_first ? 0 : 1], n[month_first ? 1 : 0]);
  }
  return day ? std::optional(Stamp{*day + date.time_of_day}) : std::nullopt;
}

/// How to read the cells of a column of times.
struct TimeForm {
  Calendar calendar;
  DateOrder order = DateOrder::day_first;
  Weeks weeks = Weeks::iso;
  /// Whether a header or an option names this form. Only then may a year have two digits.
  bool is_named = false;
  /// Whether an option names this form, and not only a header.
  bool is_chosen = false;
};

/// A half or a quarter of a year that starts in another month, which DHIS2 writes as 2021AprilS1.
inline std::optional<Stamp> part_of_shifted_year(const DateParts& date, Calendar calendar) {
  const bool is_half = date.mark == 's';
  if (date.mark == 'w' || calendar != (is_half ? Calendar::half_years : Calendar::quarters))
    return std::nullopt;
  if (date.numbers.size() != 2 || date.widths[0] != 4) return std::nullopt;
  const int months = is_half ? 6 : 3;
  const int part = date.numbers[1];
  const std::optional<double> new_year = day_number(date.numbers[0], date.month, 1);
  if (!new_year || part < 1 || part > 12 / months) return std::nullopt;
  return Stamp{month_start(*new_year, (part - 1) * months), 0, months};
}

/// A month's name and a year, as in "Nov 2021". DHIS2 writes a financial year as 2020April.
inline std::optional<Stamp> named_month(const DateParts& date, const TimeForm& form) {
  if (date.numbers.size() != 1) return std::nullopt;
  // 21-Nov is a month and its year only if an option says that the times are months.
  const bool has_short_year = date.widths[0] == 2 && (date.month_leads || form.is_chosen);
  if (date.widths[0] != 4 && !has_short_year) return std::nullopt;
  std::optional<Stamp> month = part_of(date.year(0), date.month, 1);
  if (form.calendar == Calendar::months || !month) return month;
  const bool is_financial = date.is_joined && !date.month_leads && form.calendar == Calendar::years;
  return is_financial ? std::optional(Stamp{month->start, 0, 12}) : std::nullopt;
}

/// A year, or a season such as 2015/16 or 2015-2016.
inline std::optional<Stamp> year_or_season(const DateParts& date) {
  const List<int>& n = date.numbers;
  if (date.mark != 0 || date.dots > 0 || n.empty() || date.widths[0] != 4) return std::nullopt;
  const bool is_season = n.size() == 2 && date.widths[1] != 1 &&
                         n[1] == (date.widths[1] == 2 ? (n[0] + 1) % 100 : n[0] + 1);
  return n.size() == 1 || is_season ? part_of(n[0], 1, 12) : std::nullopt;
}

/// A week as in 2021-W03 or 2021-W03-1, or a fortnight as in 2021BiW2.
inline std::optional<Stamp> numbered_week(const DateParts& date, const TimeForm& form) {
  const List<int>& n = date.numbers;
  const bool names_first_day =
      date.mark == 'w' && n.size() == 3 && n[2] == 1 && date.widths[0] == 4;
  if (names_first_day) return week_of(n[0], n[1], first_weekday(form.weeks));
  const auto found = date.year_and_part(form.is_named);
  if (!found || date.mark == 'q') return std::nullopt;
  const int weekday = date.weekday >= 0 ? date.weekday : first_weekday(form.weeks);
  if (!date.is_double) return week_of(found->first, found->second, weekday);
  const std::optional<Stamp> week = week_of(found->first, 2 * found->second - 1, weekday);
  return week && date.mark == 'w' ? std::optional(Stamp{week->start, 14}) : std::nullopt;
}

/// A month, a quarter or a half year by its number, as in 2021-03 or 2021Q1.
inline std::optional<Stamp> numbered_part(const DateParts& date, const TimeForm& form) {
  const auto found = date.year_and_part(form.is_named);
  if (!found) return std::nullopt;
  const auto [year, part] = *found;
  if (form.calendar == Calendar::months)
    return date.mark == 0 ? part_of(year, part, date.is_double ? 2 : 1) : std::nullopt;
  const bool is_quarter = form.calendar == Calendar::quarters;
  const bool has_right_mark =
      date.mark == 0 ? form.is_named : date.mark == (is_quarter ? 'q' : 's');
  return has_right_mark ? part_of(year, part, is_quarter ? 3 : 6) : std::nullopt;
}

/// The period that a cell stands for, if it can be read in this form.
inline std::optional<Stamp> period_of(const DateParts& date, const TimeForm& form) {
  if (form.calendar == Calendar::days) return day_of(date, form.order, form.weeks);
  if (date.month != 0)
    return date.mark != 0 ? part_of_shifted_year(date, form.calendar) : named_month(date, form);
  if (form.calendar == Calendar::years) return year_or_season(date);
  return form.calendar == Calendar::weeks ? numbered_week(date, form) : numbered_part(date, form);
}

inline std::optional<Stamp> read_single(std::string_view cell, const TimeForm& form) {
  DateParts date;
  return date.read(cell) ? period_of(date, form) : std::nullopt;
}

/// The months from one to another, as in "January - March 2021" or "April 2019 - March 2020".
inline std::optional<Stamp> range_of_months(std::string_view from, std::string_view to,
                                            bool may_have_two_years) {
  const std::optional<Stamp> last = read_single(to, {Calendar::months});
  if (!last) return std::nullopt;
  if (const int month = month_number(folded(from)); month != 0) {
    const int months = (civil_date(last->start).month - month + 12) % 12 + 1;
    return Stamp{month_start(last->start, 1 - months), 0, months};
  }
  const std::optional<Stamp> first = read_single(from, {Calendar::months});
  if (!first || !may_have_two_years) return std::nullopt;
  const int months =
      1 + static_cast<int>(std::lround(12 * (last->start - first->start) / mean_year));
  return months >= 1 && months <= 12 ? std::optional(Stamp{first->start, 0, months}) : std::nullopt;
}

/// The days from one date to another, as in "2021-01-04/2021-01-10" or "W1 2021-01-04 -
/// 2021-01-10".
inline std::optional<Stamp> range_of_days(std::string_view from, std::string_view to,
                                          const TimeForm& form) {
  const std::optional<Stamp> last = read_single(to, form);
  if (!last) return std::nullopt;
  if (has_word(from, week_words) || has_word(from, "w"))
    from.remove_prefix(std::min(from.rfind(' ') + 1, from.size()));
  const std::optional<Stamp> first = read_single(from, form);
  if (!first || first->start > last->start || last->start - first->start > 366) return std::nullopt;
  const double after = last->start + 1;
  const int months = static_cast<int>(std::lround(12 * (after - first->start) / mean_year));
  const bool is_whole_months =
      first->start == month_start(first->start) && after == month_start(first->start, months);
  return is_whole_months ? Stamp{first->start, 0, months}
                         : Stamp{first->start, static_cast<int>(after - first->start)};
}

/// A period that is written as its two ends.
inline std::optional<Stamp> read_range(std::string_view cell, const TimeForm& form) {
  if (cell.size() < 12 || cell.size() > 80 || form.calendar != Calendar::days) return std::nullopt;
  for (const std::string_view joint : {" - ", " to ", " au ", " al ", " a ", "/", "--", "-", "_"}) {
    for (std::size_t at = cell.find(joint); at != std::string_view::npos;
         at = cell.find(joint, at + 1)) {
      const std::string_view from = trimmed(cell.substr(0, at));
      const std::string_view to = cell.substr(at + joint.size());
      if (const std::optional<Stamp> months = range_of_months(from, to, joint.size() > 1))
        return months;
      if (const std::optional<Stamp> days = range_of_days(from, to, form)) return days;
    }
  }
  return std::nullopt;
}

inline std::optional<Stamp> read_stamp(std::string_view cell, const TimeForm& form) {
  const std::optional<Stamp> single = read_single(cell, form);
  return single ? single : read_range(cell, form);
}

/// Whether the cell is a date or a period in any reading. Bare numbers do not count.
inline bool is_date(std::string_view cell) {
  if (is_digits(cell) || std::none_of(cell.begin(), cell.end(), is_digit)) return false;
  DateParts date;
  if (date.read(cell)) {
    for (const Calendar calendar : {Calendar::days, Calendar::months, Calendar::weeks,
                                    Calendar::quarters, Calendar::half_years, Calendar::years}) {
      if (period_of(date, {calendar})) return true;
    }
    if (period_of(date, {Calendar::days, DateOrder::month_first})) return true;
  }
  return read_range(cell, {Calendar::days}) ||
         read_range(cell, {Calendar::days, DateOrder::month_first});
}

}  // namespace malaria::detail
