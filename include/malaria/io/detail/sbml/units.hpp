// The unit of time that an SBML model declares.
#pragma once

#include "malaria/io/detail/sbml/math.hpp"

namespace malaria::detail {

/// "hour", "day", "week", "month" or "year". It is empty for any other, and also for seconds, since
/// those are SBML's default and epidemic models that say so do not mean it.
inline std::string time_unit_of(const SbmlModel& model) {
  const std::string id = model.isSetTimeUnits() ? model.getTimeUnits() : "time";
  const auto* definition = model.getUnitDefinition(id);
  double seconds = 0;
  if (definition != nullptr && definition->getNumUnits() == 1 && definition->getUnit(0)->isSecond())
    seconds = definition->getUnit(0)->getMultiplier() *
              std::pow(10.0, definition->getUnit(0)->getScale());
  for (const auto& [name, days] : {std::pair{"hour", 1.0 / 24},
                                   {"day", 1.0},
                                   {"week", 7.0},
                                   {"month", 30.4},
                                   {"year", 365.0}}) {
    if (seconds > 0 ? std::abs(seconds / 86400 / days - 1) < 0.02 : id.starts_with(name))
      return name;
  }
  return {};
}

}  // namespace malaria::detail
