// The values of flags: lists, assignments, times and dates.
#pragma once

#include "command/messages.hpp"
#include "malaria/core/repeat.hpp"
#include "malaria/io/typed_values.hpp"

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

inline std::pair<std::string, double> assignment(const std::string& item) {
  const auto [name, value] = sides_of(item);
  return {name, malaria::parse_value(value, name)};
}

using Clock = malaria::RunCalendar;

inline std::optional<double> time_if_given(const std::string& value, std::string_view name,
                                           const Clock& clock) {
  return value.empty() ? std::nullopt : std::optional(malaria::parse_time(value, name, clock));
}

inline Words dates_of(const std::vector<double>& times, const Clock& clock) {
  Words dates;
  dates.reserve(times.size());
  for (const double time : times) dates.push_back(clock.label(time));
  return dates;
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
          names_file ? malaria::find_read_option(names[k].substr(0, names[k].find('='))) : nullptr;
      if (option != nullptr) {
        if (option->form.empty() && names[k].find('=') != std::string::npos)
          fail("in \"", value, "\", ", option->name, " takes no value");
        reading.emplace(option->name, option->form.empty() ? "" : sides_of(names[k]).second);
        continue;
      }
      const auto field = sides_of(names[k]);
      if (!command::has(known, field.first) || !fields_.insert(field).second) {
        fail("in \"", value, "\", \"", field.first, "\" is unknown or given twice",
             malaria::did_you_mean(field.first, known));
      }
    }
  }

  bool has(const std::string& key) const { return fields_.contains(key); }
  double number(const std::string& key) const { return malaria::parse_value(required(key), key); }
  double number_or(double otherwise, const std::string& key) const {
    return has(key) ? number(key) : otherwise;
  }
  double time(const std::string& key, const Clock& clock) const {
    return malaria::parse_time(required(key), key, clock);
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
