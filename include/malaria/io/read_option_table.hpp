// The fields of ReadOptions as data, so that a front end can offer each by its name, and set it
// from text. The command makes its flags from this.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <span>

#include "malaria/core/error.hpp"
#include "malaria/io/read_options.hpp"

namespace malaria {

/// One field of ReadOptions.
struct ReadOptionInfo {
  /// The kinds of file that an option applies to.
  enum class Files {
    series,      ///< Those of `read_series`.
    parameters,  ///< Those of `read_parameters`.
    both,        ///< Either.
  };
  /// The formats that an option applies to.
  enum class Formats {
    text,       ///< CSV and other delimited text.
    workbooks,  ///< .xlsx files.
    both,       ///< Either.
  };

  /// Its name, as an Advice has it.
  std::string_view name;
  /// The form of its value, or its choices between bars. It is empty for a switch.
  std::string_view form;
  /// The files that it applies to.
  Files files;
  /// The formats that it applies to.
  Formats formats;
  /// What it does, in a sentence.
  std::string_view help;
  /// For `apply`, which passes it the place of the value among the choices.
  void (*set)(ReadOptions& options, const std::string& value, int choice);

  /// Sets the option from text. Throws Error if the value does not have the option's form.
  void apply(ReadOptions& options, const std::string& value) const {
    const bool has_choices = form.find('|') != std::string_view::npos;
    int choice = 0;
    for (std::string_view rest = form; has_choices && rest.substr(0, rest.find('|')) != value;
         ++choice) {
      if (rest.find('|') == std::string_view::npos)
        detail::fail(detail::the_option(name), " is \"", value, "\", but must be one of ", form);
      rest.remove_prefix(rest.find('|') + 1);
    }
    if (value.empty() && !form.empty()) detail::fail(detail::the_option(name), " needs a value");
    set(options, value, choice);
  }
};

namespace detail {

inline void set_year_option(ReadOptions& options, const std::string& value, int /*choice*/) {
  const char* const end = value.data() + value.size();
  if (value.size() != 4 || std::from_chars(value.data(), end, options.year).ptr != end ||
      options.year < 1000)
    fail(the_option("year"), " is \"", value, "\", but must have four digits");
}

inline void add_where_option(ReadOptions& options, const std::string& value, int /*choice*/) {
  const std::size_t sign = value.find('=');
  if (sign == std::string::npos)
    fail(the_option("where"), " is \"", value, "\", but must have the form COLUMN=VALUE");
  options.where.emplace_back(value.substr(0, sign), value.substr(sign + 1));
}

inline void set_delimiter_option(ReadOptions& options, const std::string& value, int /*choice*/) {
  const char named =
      value == "tab" ? '\t' : (value == "comma" ? ',' : (value == "space" ? ' ' : '\0'));
  if (named == 0 && value.size() != 1)
    fail(the_option("delimiter"), " is \"", value,
         "\", but must be one character, tab, comma or space");
  options.delimiter = named != 0 ? named : value[0];
}

/// @cond
// clang-format off
#define MALARIA_SET(statement) [](ReadOptions& o, [[maybe_unused]] const std::string& value, [[maybe_unused]] int choice) { statement; }
inline constexpr std::array read_option_table = [] {
  using Files = ReadOptionInfo::Files;
  using Formats = ReadOptionInfo::Formats;
  return std::to_array<ReadOptionInfo>({
      {"time_column", "HEADER", Files::series, Formats::both, "Take the times from this column.", MALARIA_SET(o.time_column = value)},
      {"value_column", "HEADER", Files::both, Formats::both, "Take the values from this column.", MALARIA_SET(o.value_column = value)},
      {"where", "COLUMN=VALUE", Files::both, Formats::both, "Read only the rows that have this value. It may be repeated.", add_where_option},
      {"total", "", Files::series, Formats::both, "Add up the rows that share a time; if one is missing, so is the total.", MALARIA_SET(o.total = true)},
      {"total_of_reported", "", Files::series, Formats::both, "Add up those of them that have a value, and say what fraction that is.", MALARIA_SET(o.total_of_reported = true)},
      {"cumulative", "", Files::series, Formats::both, "The values are running totals; take their increases.", MALARIA_SET(o.cumulative = true)},
      {"dash_is_zero", "", Files::series, Formats::both, "Read a dash as 0, and not as missing.", MALARIA_SET(o.dash_is_zero = true)},
      {"count_by", "days|weeks|months|quarters|half_years|years", Files::series, Formats::both, "The file has a row for each case; count them by this period.", MALARIA_SET(o.count_by = static_cast<Calendar>(choice + 2))},
      {"calendar", "numbers|days|weeks|months|quarters|half_years|years", Files::series, Formats::both, "Say what the times are, where the file does not.", MALARIA_SET(o.calendar = static_cast<Calendar>(choice + 1))},
      {"date_order", "day_first|month_first", Files::series, Formats::both, "Say how to read a date such as 01/02/2020.", MALARIA_SET(o.date_order = static_cast<DateOrder>(choice + 1))},
      {"weeks", "iso|mmwr", Files::series, Formats::both, "Numbered weeks start on Monday (iso, the default) or on Sunday (mmwr).", MALARIA_SET(o.weeks = static_cast<Weeks>(choice))},
      {"year", "YEAR", Files::series, Formats::both, "The year of the first row, for dates that have none.", set_year_option},
      {"ends_period", "yes|no", Files::series, Formats::both, "Whether each date is the last day of its period; by default the header tells.", MALARIA_SET(o.ends_period = choice == 0)},
      {"start_date", "DATE", Files::series, Formats::both, "The date of time 0, as 2020-01-31; by default that of the earliest row.", MALARIA_SET(o.start_date = value)},
      {"domain", "real|nonnegative|positive|probability", Files::series, Formats::both, "The values that the series may take; by default nonnegative.", MALARIA_SET(o.domain = static_cast<Domain>(choice))},
      {"decimal_mark", ".|,|point|comma", Files::both, Formats::both, "Say how to read a number such as 1,234.", MALARIA_SET(o.decimal_mark = choice % 2 == 0 ? '.' : ',')},
      {"delimiter", "CHARACTER", Files::both, Formats::text, "The character between cells, or tab, comma or space; by default the file tells.", set_delimiter_option},
      {"sheet", "NAME", Files::both, Formats::workbooks, "Read this sheet of a workbook.", MALARIA_SET(o.sheet = value)},
      {"skip_hidden", "", Files::both, Formats::workbooks, "Leave out the rows that a workbook hides.", MALARIA_SET(o.skip_hidden = true)},
      {"skip_unknown", "", Files::parameters, Formats::both, "Skip the names in a parameter file that the model lacks.", MALARIA_SET(o.skip_unknown = true)},
      {"convert_units", "", Files::parameters, Formats::both, "Convert a parameter file to the model's unit of time.", MALARIA_SET(o.convert_units = true)}});
}();
#undef MALARIA_SET
// clang-format on
/// @endcond

/// Stops the build when ReadOptions gains a field, so that the table gets it too.
inline void require_complete_option_table(const ReadOptions& options) {
  [[maybe_unused]] const auto& [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u] =
      options;
  static_assert(read_option_table.size() == 21);
}

}  // namespace detail

/// Every field of ReadOptions.
inline std::span<const ReadOptionInfo> all_read_options() { return detail::read_option_table; }

/// The field with this name, which may have dashes for its underscores; or null.
inline const ReadOptionInfo* find_read_option(std::string name) {
  std::replace(name.begin(), name.end(), '-', '_');
  for (const ReadOptionInfo& option : all_read_options()) {
    if (option.name == name) return &option;
  }
  return nullptr;
}

}  // namespace malaria
