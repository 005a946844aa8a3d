// SIS districts whose mosquitoes all come from one crowded larval pool. The pool is fast, and reads
// nothing of the districts.
#pragma once

#include <numbers>

#include "malaria/core/dynamic_model.hpp"

namespace support {

/// With `feedback`, the districts' mosquitoes lay the pool's eggs.
inline malaria::DynamicModel larval_pool(int districts, bool feedback = false) {
  const malaria::Strata places(districts);
  malaria::Layout layout("Pool");
  const auto eggs = layout.parameter("eggs", 4e6, malaria::nonnegative);
  const auto crowding = layout.parameter("crowding", 4e-3, malaria::positive);
  const auto biting = layout.parameter("biting", 0.2, malaria::nonnegative);
  const auto larvae = layout.compartment("L", 3e4);
  const auto people = layout.compartments("S", places, 900);
  const auto ill = layout.compartments("I", places, 100, malaria::infected);
  const auto mosquitoes = layout.compartments("U", places, 2000);
  const auto infectious = layout.compartments("W", places, 100, malaria::infected);
  return {
      layout, [=](const auto& x, const auto& p, const auto& t, auto& flow) {
        const auto rain = 1 + 0.6 * sin(2 * std::numbers::pi / 365 * t);
        const auto laid =
            feedback ? malaria::total(x, mosquitoes) / (2000.0 * districts) : 0 * t + 1;
        flow.inflow(larvae, p[eggs] * rain * laid);
        flow.outflow(larvae, p[crowding] * x[larvae] * x[larvae], "larval death");
        for (int i = 0; i < districts; ++i) {
          const auto bites = p[biting] * (0.6 + 0.8 * i / districts) / 1000;
          flow.inflow(mosquitoes[i], x[larvae] / 150);
          flow.infection(people[i], ill[i], 0.2 * bites * x[infectious[i]] * x[people[i]], "case");
          flow.infection(mosquitoes[i], infectious[i], 0.3 * bites * x[ill[i]] * x[mosquitoes[i]]);
          flow.transfer(ill[i], people[i], 0.02 * x[ill[i]]);
          flow.outflow(mosquitoes[i], 0.1 * x[mosquitoes[i]]);
          flow.outflow(infectious[i], 0.1 * x[infectious[i]]);
        }
      }};
}

}  // namespace support
