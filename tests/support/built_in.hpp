// All built-in models, and seeded random parameters for any model.
#pragma once

#include "malaria/models/chitnis.hpp"
#include "malaria/models/drug_resistant.hpp"
#include "malaria/models/immigrant_sir.hpp"
#include "malaria/models/ross_macdonald.hpp"
#include "malaria/models/sir_vertical.hpp"
#include "malaria/models/sis.hpp"
#include "malaria/models/spitr.hpp"
#include "support/checks.hpp"

namespace support {

template <class Visit>
void for_each_built_in(const Visit& visit) {
  visit(malaria::Spitr<>{});
  visit(malaria::Sis<>{});
  visit(malaria::SisCounts<>{});
  visit(malaria::SirVertical<>{});
  visit(malaria::SirVerticalScaled<>{});
  visit(malaria::DrugResistant<>{});
  visit(malaria::ImmigrantSir<>{});
  visit(malaria::RossMacdonald<>{});
  visit(malaria::Chitnis<>{});
}

/// Each parameter times or over up to `factor`; probabilities stay below 1.
template <class M>
M scattered(M model, Random& random, double factor = 3) {
  for (const auto& p : M::parameters) {
    double& value = model.*p.member;
    if (value <= 0) continue;
    const double upper =
        p.domain == malaria::probability ? std::min(value * factor, 0.999) : value * factor;
    value = log_uniform(random, value / factor, upper);
  }
  return model;
}

}  // namespace support
