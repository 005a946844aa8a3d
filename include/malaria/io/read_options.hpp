// Options for reading files. Each is needed only where a file does not show what it means.
#pragma once

#include <string>

#include "malaria/core/declarations.hpp"

namespace malaria {

/// How to read a date such as 01/02/2020.
enum class DateOrder { automatic, day_first, month_first };

/// What `read_parameters` and `read_series` cannot always tell by themselves.
struct ReadOptions {
  /// Headers of the columns to use.
  std::string time_column{};
  std::string value_column{};
  DateOrder date_order = DateOrder::automatic;
  /// '.' or ',', for a number such as 1,234; 0 to tell from the file.
  char decimal_mark = 0;
  /// Between cells; 0 to tell from the file.
  char delimiter = 0;
  /// The date of time 0, as 2013-01-02, to line several files up. Otherwise the earliest row's.
  std::string start_date{};
  /// The values that a series may take.
  Domain domain = nonnegative;
};

}  // namespace malaria
