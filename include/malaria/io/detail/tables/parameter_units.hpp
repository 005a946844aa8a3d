// Checks and converts the units of a parameter file, so that a model stays in one unit of time.
#pragma once

#include "malaria/core/detail/description.hpp"
#include "malaria/io/detail/tables/sheet.hpp"

namespace malaria::detail {

struct GivenValue {
  Index parameter;
  Index row;
  Quantity quantity;  // the value, with its unit as its words
};

inline void scale(Quantity& quantity, double factor, bool divide) {
  const auto scaled = [&](double value) { return divide ? value / factor : value * factor; };
  quantity.value = scaled(quantity.value);
  if (quantity.range)
    quantity.range = Interval{scaled(quantity.range->lower), scaled(quantity.range->upper)};
}

/// A unit such as "per 1000" would change the value. "%" is the one that is applied.
inline void apply_factor_in_unit(const Sheet& sheet, const ParameterInfo& info, GivenValue& given) {
  const std::string& unit = given.quantity.words;
  if (unit == info.unit) return;
  if (unit == "%" || folded(unit) == "percent") {
    if (sheet.count(given.row, [](std::string_view cell) {
          return is_number(cell) && cell.ends_with('%');
        }) == 0)
      scale(given.quantity, 100, true);
  } else if (plain_arithmetic(unit).find("10") != std::string::npos ||
             unit.find('%') != std::string::npos ||
             has_word(unit, "thousand thousands million millions")) {
    sheet.fail_at(given.row, "the unit of ", info.name, ", ", Sheet::quoted(unit),
                  ", has a factor in it; put that in the value");
  }
}

/// Refuses a `foreign` value whose unit of time differs from any of the parameters' `units`.
inline void refuse_mixed_units(const Sheet& sheet, const Description& model,
                               const List<std::string>& units, const GivenValue& foreign,
                               bool can_convert) {
  for (Index p = 0; p < units.size(); ++p) {
    const double days = TimeUnit(units[p]).days;
    if (days == 0 || days == TimeUnit(foreign.quantity.words).days) continue;
    const std::string cause =
        text(model.parameters[foreign.parameter].name, " is in ",
             Sheet::quoted(foreign.quantity.words), ", but ", model.parameters[p].name, " is in ",
             Sheet::quoted(units[p]), ", so the model would mix units of time");
    if (!can_convert) sheet.fail_at(foreign.row, cause, "; give them one unit");
    sheet.fail_at(foreign.row, cause, "; set ", the_option("convert_units"));
  }
}

/// Refuses a duration that is given for a rate, or the reverse.
inline void require_same_dimension(const Sheet& sheet, const Description& model,
                                   const GivenValue& one) {
  const ParameterInfo& info = model.parameters[one.parameter];
  const TimeUnit unit(one.quantity.words);
  const int wanted = has_word(info.unit, "time")
                         ? (info.unit.find('/') == std::string::npos ? 1 : -1)
                         : TimeUnit(info.unit).exponent;
  if (unit.exponent == 0 || wanted == 0 || unit.exponent == wanted) return;
  sheet.fail_at(one.row, info.name, " is in ", Sheet::quoted(one.quantity.words),
                ", but must be in ", Sheet::quoted(info.unit), "; a rate is 1 over a duration");
}

/// Converts values to the model's unit of time if asked, and returns their names. Otherwise a file
/// may use another unit only if it gives every parameter that has one in that same unit.
inline std::string settle_units(const Sheet& sheet, const Description& model, bool convert,
                                List<GivenValue>& given) {
  // Each parameter's unit once the file is read.
  List<std::string> units;
  std::string own_unit = model.time_unit;
  for (const ParameterInfo& info : model.parameters) {
    units.push_back(info.unit);
    if (own_unit.empty() && TimeUnit(info.unit).days > 0) own_unit = info.unit;
  }
  std::string converted;
  const GivenValue* foreign = nullptr;
  for (GivenValue& one : given) {
    const ParameterInfo& info = model.parameters[one.parameter];
    apply_factor_in_unit(sheet, info, one);
    const TimeUnit unit(one.quantity.words);
    const double days = TimeUnit(TimeUnit(info.unit).days > 0 ? info.unit : own_unit).days;
    if (unit.days == 0 || unit.exponent == 0) continue;
    if (convert && days > 0 && unit.days != days) {
      scale(one.quantity, std::pow(unit.days / days, std::abs(unit.exponent)), unit.exponent < 0);
      list_item(converted, info.name);
      continue;
    }
    units[one.parameter] = one.quantity.words;
    if (foreign == nullptr && unit.days != days) foreign = &one;
  }
  if (foreign != nullptr) refuse_mixed_units(sheet, model, units, *foreign, !own_unit.empty());
  for (const GivenValue& one : given) require_same_dimension(sheet, model, one);
  return converted;
}

}  // namespace malaria::detail
