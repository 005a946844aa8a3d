// The Imperial College model of falciparum malaria (Griffin and others 2010, 2014), with the larvae
// of White and others (2011), in the conventions of its deterministic version, ICDMM. Time is in
// days. docs/griffin.md has the equations.
//
//     malaria::DynamicModel m = malaria::griffin({.nets = true});
//     m.set("mosquito_density", malaria::calibrate(m, "mosquito_density", "eir", 10.0));
//     malaria::Scenario campaign{m};
//     malaria::distribute_nets(campaign, 365, 0.8, {.every = 3 * 365});
//     auto path = malaria::simulate(campaign, malaria::endemic_state(m), {0, 3650});
#pragma once

#include <array>
#include <limits>
#include <vector>

#include "malaria/core/dynamic_model.hpp"

namespace malaria {

/// Ages in years, from one up to but not including the other.
struct AgeBand {
  /// The youngest age in the band.
  double from = 0;
  /// The age at which the band ends.
  double to = std::numeric_limits<double>::infinity();
};

/// Rainfall as a mean plus three annual harmonics.
struct Harmonics {
  /// The mean rainfall.
  double mean = 1;
  /// The coefficients of the cosines with one, two and three cycles a year.
  std::array<double, 3> cosines{};
  /// The same for the sines.
  std::array<double, 3> sines{};
};

/// The shape of a Griffin model. All else is a parameter.
struct GriffinOptions {
  /// The lower age of each class in years, from 0. One class must start at 20 or later.
  std::vector<double> age_edges{0,   0.25, 0.5, 0.75, 1,  1.25, 1.5, 1.75, 2,  3.5, 5,
                                7.5, 10,   15,  20,   30, 40,   50,  60,   70, 80};
  /// The number of classes into which people are divided by how often they are bitten.
  int biting_classes = 5;
  /// The stages of the chain that stands for each delay.
  int delay_stages = 10;
  /// Divides people by whether they use a net (ITN), which doubles their compartments.
  bool nets = false;
  /// Divides people by whether their house is sprayed (IRS), which doubles their compartments too.
  bool spraying = false;
  /// Gives the drug of mass treatment and chemoprevention a length of protection of its own.
  bool campaign_drug = false;
  /// The rainfall, which sets the carrying capacity for larvae.
  Harmonics season{};
  /// More bands to observe, as "prevalence_5_15" and "clinical_incidence_5_15".
  std::vector<AgeBand> age_bands{};
};

namespace detail {

template <class = OnUse>
DynamicModel build_griffin(const GriffinOptions& options);

}  // namespace detail

/// The model, with its authors' default parameters and no control.
template <class Use = detail::OnUse>
DynamicModel griffin(const GriffinOptions& options = {}) {
  return detail::build_griffin<Use>(options);
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/models/detail/griffin_assembly.hpp"
#endif
