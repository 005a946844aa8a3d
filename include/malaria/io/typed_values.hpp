// Numbers, times and names as a user types them, for a front end such as the command.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "malaria/core/detail/names.hpp"
#include "malaria/core/run_calendar.hpp"
#include "malaria/io/detail/tables/quantity.hpp"

namespace malaria {
namespace detail {

/// Whether a value is written as 01/06/2021, 1.6.21 or 06/2021, and so must not be read as
/// arithmetic. 730/2/5 and 1/1000 are not.
inline bool looks_like_date(std::string_view value) {
  if (value.find_first_not_of("0123456789/.-") != std::string_view::npos) return false;
  std::string lengths = "0";  // how many digits each part has
  std::string marks;
  for (const char c : value) {
    is_digit(c) ? void(++lengths.back()) : lengths.push_back('0');
    if (!is_digit(c)) marks += c;
  }
  std::replace(lengths.begin(), lengths.end(), '1', '2');  // a day or a month may lack its 0
  if (marks == "/" && lengths == "24") {
    const std::string_view year = value.substr(value.size() - 4);
    return year >= "1900" && year < "2100";
  }
  const bool has_three_parts = marks.size() == 2 && marks[0] == marks[1];
  return has_three_parts && (lengths == "224" || lengths == "422" || lengths == "222");
}

}  // namespace detail

/// A number with a decimal point, or arithmetic such as 1/7. For anything else it throws an Error
/// in which `name` says whose value it is.
inline double parse_value(std::string_view typed, std::string_view name) {
  const std::optional<detail::Quantity> found = detail::parse_quantity(typed, '.');
  if (!found || found->range || !found->words.empty() || typed.find(',') != std::string_view::npos)
    detail::fail(name, " is \"", typed, "\", which is not a number");
  return found->value;
}

/// A time, as such a number or as a date of the calendar, written 2021-06-01 or 2021-06. It throws
/// Error for a date in any other form, and for a date where the calendar has none.
inline double parse_time(const std::string& typed, std::string_view name,
                         const RunCalendar& calendar) {
  const std::optional<double> dated = calendar.time_of(typed);
  if (dated && !calendar.has_dates())
    detail::fail(name, " is a date, but the run has no calendar; give the date of time 0 with ",
                 detail::the_option("start_date"));
  if (dated) return *dated;
  if (detail::looks_like_date(typed))
    detail::fail(name, " is \"", typed, "\"; a date must exist, and be written as 2021-06-01");
  const double time = parse_value(typed, name);
  if (std::abs(time) > 1e15)
    detail::fail(name, " is ", time, ", which is too large; times go up to 1e15");
  return time;
}

/// The end of a message about an unknown name: `; did you mean "NAME"?` with the nearest of the
/// `known` ones, or nothing if none is near.
inline std::string did_you_mean(std::string_view typed, const std::vector<std::string>& known) {
  return detail::suggestion(typed, std::ssize(known),
                            [&](detail::Index k) { return detail::at(known, k); });
}

}  // namespace malaria
