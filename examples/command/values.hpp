// The values of flags: lists, assignments, times and dates.
#pragma once

#include "command/messages.hpp"
#include "malaria/core/detail/names.hpp"
#include "malaria/core/parameters.hpp"
#include "malaria/core/repeat.hpp"
#include "malaria/core/run_calendar.hpp"
#include "malaria/io/detail/tables/quantity.hpp"

namespace command {

/// Splits lists at the commas outside brackets.
inline Words split(const Words& lists) {
  Words items;
  for (const std::string& list : lists) {
    items.emplace_back();
    int depth = 0;
    for (const char c : list) {
      depth += c == '[' ? 1 : (c == ']' ? -1 : 0);
      c == ',' && depth == 0 ? void(items.emplace_back()) : items.back().push_back(c);
    }
  }
  return items;
}

inline std::pair<std::string, std::string> sides_of(const std::string& item) {
  const std::size_t sign = item.find('=');
  if (sign == std::string::npos) fail('"', item, "\" must have the form NAME=VALUE");
  return {item.substr(0, sign), item.substr(sign + 1)};
}

/// A number, or arithmetic such as 1/7. `name` says whose value it is.
inline double number_in(const std::string& value, std::string_view name) {
  const auto found = malaria::detail::parse_quantity(value, '.');
  if (!found || found->range || !found->words.empty() || value.find(',') != std::string::npos)
    fail(name, " is \"", value, "\", which is not a number");
  return found->value;
}

inline std::pair<std::string, double> assignment(const std::string& item) {
  const auto [name, value] = sides_of(item);
  return {name, number_in(value, name)};
}

using Clock = malaria::RunCalendar;

/// Whether a value is written as 01/06/2021, 1.6.21 or 06/2021, and so must not be read as
/// arithmetic. 730/2/5 and 1/1000 are not.
inline bool looks_like_date(const std::string& value) {
  if (value.find_first_not_of("0123456789/.-") != std::string::npos) return false;
  std::string lengths = "0";  // of the runs of digits, with 2 for 1 too
  std::string marks;
  for (const char c : value) {
    const bool is_digit = c >= '0' && c <= '9';
    is_digit ? void(++lengths.back()) : lengths.push_back('0');
    if (!is_digit) marks += c;
  }
  std::replace(lengths.begin(), lengths.end(), '1', '2');
  if (marks == "/" && lengths == "24") {
    const std::string year = value.substr(value.size() - 4);
    return year >= "1900" && year < "2100";
  }
  const bool has_three_parts = marks.size() == 2 && marks[0] == marks[1];
  return has_three_parts && (lengths == "224" || lengths == "422" || lengths == "222");
}

/// A number or a date. `name` says whose value it is.
inline double time_in(const std::string& value, std::string_view name, const Clock& clock) {
  const std::optional<double> dated = clock.time_of(value);
  if (dated && !clock.has_dates())
    fail(name,
         " is a date, but the run has no calendar; give the date of time 0 with --start-date");
  if (dated) return *dated;
  if (looks_like_date(value))
    fail(name, " is \"", value, "\"; a date must exist, and be written as 2021-06-01");
  const double time = number_in(value, name);
  if (std::abs(time) > 1e15) fail(name, " is ", time, ", which is too large; times go up to 1e15");
  return time;
}

inline std::optional<double> time_if_given(const std::string& value, std::string_view name,
                                           const Clock& clock) {
  return value.empty() ? std::nullopt : std::optional(time_in(value, name, clock));
}

inline Words dates_of(const std::vector<double>& times, const Clock& clock) {
  Words dates;
  dates.reserve(times.size());
  for (const double time : times) dates.push_back(clock.label(time));
  return dates;
}

/// The reading option of this name, which may have dashes for its underscores; or null.
inline const malaria::detail::ReadOptionInfo* find_read_option(const std::string& name) {
  for (const auto& option : malaria::detail::read_option_table) {
    if (flag_of(option.name) == flag_of(name)) return &option;
  }
  return nullptr;
}

/// A flag's value such as "I,S,at=30,share=0.8": some names, and then fields.
class Fields {
 public:
  Words names;
  /// The reading options among the fields, where one of the names is a file.
  ReadingWords reading;

  Fields(const std::string& value, std::size_t count, const Words& known, bool names_file = false)
      : names(split({value})), value_(value) {
    if (names.size() < count) fail('"', value, "\" must start with ", count, " names");
    for (std::size_t k = count; k < names.size(); ++k) {
      const auto* const option =
          names_file ? find_read_option(names[k].substr(0, names[k].find('='))) : nullptr;
      if (option != nullptr) {
        if (option->form.empty() && names[k].find('=') != std::string::npos)
          fail("in \"", value, "\", ", option->name, " takes no value");
        reading.emplace(option->name, option->form.empty() ? "" : sides_of(names[k]).second);
        continue;
      }
      const auto field = sides_of(names[k]);
      if (std::count(known.begin(), known.end(), field.first) == 0 ||
          !fields_.insert(field).second) {
        fail("in \"", value, "\", \"", field.first, "\" is unknown or given twice",
             malaria::detail::suggestion(field.first, std::ssize(known),
                                         [&](std::ptrdiff_t i) { return known.begin()[i]; }));
      }
    }
  }

  bool has(const std::string& key) const { return fields_.contains(key); }
  double number(const std::string& key) const { return number_in(required(key), key); }
  double number_or(double otherwise, const std::string& key) const {
    return has(key) ? number(key) : otherwise;
  }
  double time(const std::string& key, const Clock& clock) const {
    return time_in(required(key), key, clock);
  }
  double time_or(double otherwise, const std::string& key, const Clock& clock) const {
    return has(key) ? time(key, clock) : otherwise;
  }

  /// The rounds of something that takes no time, so that only its repeats can end.
  malaria::Repeat repeat(const Clock& clock) const {
    if (has("until") && !has("every")) fail("in \"", value_, "\", until= needs every=");
    return {number_or(0, "every"), time_or(never, "until", clock)};
  }

 private:
  const std::string& required(const std::string& key) const {
    if (!has(key)) fail('"', value_, "\" needs ", key, '=');
    return fields_.at(key);
  }

  std::string value_;
  std::map<std::string, std::string> fields_;
};

}  // namespace command
