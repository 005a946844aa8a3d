// Converts between dates of the Gregorian calendar and days counted from 1970-01-01.
#pragma once

#include <chrono>
#include <cmath>
#include <cstdio>
#include <optional>
#include <string>

#include "malaria/core/error.hpp"

namespace malaria::detail {

inline constexpr double mean_year = 365.25;

/// Days since 1970-01-01, if the date exists.
inline std::optional<double> day_number(int year, int month, int day) {
  if (year < 1000 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31)
    return std::nullopt;
  const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  return static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count());
}

struct Civil {
  int year;
  int month;
  int day;
};

inline Civil civil_date(double day) {
  const std::chrono::year_month_day date{
      std::chrono::sys_days(std::chrono::days(static_cast<int>(std::floor(day))))};
  return {int{date.year()}, static_cast<int>(unsigned{date.month()}),
          static_cast<int>(unsigned{date.day()})};
}

inline std::string iso_date(double day) {
  const Civil date = civil_date(day);
  return text(date.year, date.month < 10 ? "-0" : "-", date.month, date.day < 10 ? "-0" : "-",
              date.day);
}

/// The first day of the month that is `months` after that of `day`.
inline double month_start(double day, int months = 0) {
  const Civil date = civil_date(day);
  const auto first = (std::chrono::year(date.year) / date.month + std::chrono::months(months)) / 1;
  return static_cast<double>(std::chrono::sys_days(first).time_since_epoch().count());
}

/// The day number of a date in exactly the form that iso_date gives.
inline std::optional<double> from_iso_date(const std::string& date) {
  Civil parts{};
  if (date.size() != 10 ||
      std::sscanf(date.c_str(), "%4d-%2d-%2d", &parts.year, &parts.month, &parts.day) != 3)
    return std::nullopt;
  const std::optional<double> day = day_number(parts.year, parts.month, parts.day);
  return day && iso_date(*day) == date ? day : std::nullopt;
}

}  // namespace malaria::detail
