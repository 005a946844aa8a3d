// The unit of time that an SBML model declares.
#pragma once

#include "malaria/io/detail/model_files/statement.hpp"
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
  for (const auto& [name, days] : time_units) {
    if (seconds > 0 ? std::abs(seconds / 86400 / days - 1) < 0.02 : id.starts_with(name))
      return std::string(name);
  }
  return {};
}

/// Declares one of `time_units` in a model. An empty `name` declares none.
inline void declare_time_unit(SbmlModel& model, const std::string& name) {
  for (const auto& [known, days] : time_units) {
    if (known != name) continue;
    auto& definition = *model.createUnitDefinition();
    definition.setId(name);
    auto& unit = *definition.createUnit();
    unit.setKind(LIBSBML_CPP_NAMESPACE_QUALIFIER UNIT_KIND_SECOND);
    unit.setExponent(1);
    unit.setScale(0);
    unit.setMultiplier(86400 * days);
    model.setTimeUnits(name);
  }
}

}  // namespace malaria::detail
