// Options for reading files. Each is needed only where a file does not show what it means.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "malaria/core/declarations.hpp"

namespace malaria {

/// How to read a date such as 01/02/2020.
enum class DateOrder {
  automatic,    ///< The file's own dates must tell.
  day_first,    ///< 01/02/2020 is 1 February.
  month_first,  ///< 01/02/2020 is 2 January.
};

/// Where numbered weeks start.
enum class Weeks {
  iso,   ///< On Monday; week 1 holds 4 January.
  mmwr,  ///< On Sunday, as the US CDC and PAHO count them; week 1 holds 4 January.
};

/// What the time of a row stands for.
enum class Calendar {
  automatic,   ///< Told from the cells and the header.
  numbers,     ///< Plain numbers, kept as they are.
  days,        ///< Dates, or counts of days.
  weeks,       ///< Such as 2020-W03.
  months,      ///< Such as 2020-01.
  quarters,    ///< Such as 2020Q3.
  half_years,  ///< Such as 2020S1.
  years,       ///< Whole years, seasons such as 2015/16, or decimal years.
};

/// What `read_parameters` and `read_series` cannot always tell by themselves.
struct ReadOptions {
  /// The header of the column of times.
  std::string time_column{};
  /// The header of the column of values.
  std::string value_column{};
  /// Whether the day or the month comes first in a date such as 01/02/2020.
  DateOrder date_order = DateOrder::automatic;
  /// The decimal mark, '.' or ',', which decides a number such as 1,234. With 0 it is told from the
  /// file.
  char decimal_mark = 0;
  /// The character between cells. With 0 it is told from the file.
  char delimiter = 0;
  /// The date of time 0, written as 2013-01-02, to line several files up. If it is empty, that is
  /// the date of the earliest row.
  std::string start_date{};
  /// The values that a series may take.
  Domain domain = nonnegative;
  /// Reads only the rows in which each of these columns has this value.
  std::vector<std::pair<std::string, std::string>> where{};
  /// Adds up the rows that share a time. If one of them is missing, so is the total.
  bool total = false;
  /// How weeks are numbered.
  Weeks weeks = Weeks::iso;
  /// What the times stand for. With any calendar but `numbers`, they come out in days.
  Calendar calendar = Calendar::automatic;
  /// For a line list, which has a row for each case: counts the rows by days, weeks, months,
  /// quarters or years.
  Calendar count_by = Calendar::automatic;
  /// The year of the first row, for dates that have none.
  int year = 0;
  /// The name of a workbook's sheet.
  std::string sheet{};
  /// Skips the parameters that the model lacks, and lists them.
  bool skip_unknown = false;
  /// Converts parameters to the model's unit of time.
  bool convert_units = false;
  /// Like `total`, but adds up the rows that have a value even where others are missing. The series
  /// then says what fraction of them reported.
  bool total_of_reported = false;
  /// The values are running totals, and the series gets their increases.
  bool cumulative = false;
  /// Reads a dash as 0, as some offices' tables mean it, and not as missing.
  bool dash_is_zero = false;
  /// Leaves out the rows that a workbook hides.
  bool skip_hidden = false;
  /// Whether each date is the last day of its period. If it is not set, a header such as "week
  /// ending" says so.
  std::optional<bool> ends_period{};
};

}  // namespace malaria
