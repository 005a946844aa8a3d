// The model that fit_cases.cpp fits.
#pragma once

#include <array>
#include <malaria/core/functors.hpp>
#include <numbers>

/// Temperate vivax, so rare that susceptibles never run out. A bite brings illness within weeks, or
/// else after most of a year, through four dormant stages. Time 0 is in early January.
template <class T = double>
struct TemperateVivax {
  T biting = 0.2;
  T mosquito_density = 1;
  T peak_day = 200;
  T sharpness = 3;
  T short_share = 0.3;
  T dormancy = 300;

  enum { E, L1, L2, L3, L4, I, I_m };
  static constexpr std::array compartments{
      malaria::Compartment{"E", malaria::infected},  malaria::Compartment{"L1", malaria::infected},
      malaria::Compartment{"L2", malaria::infected}, malaria::Compartment{"L3", malaria::infected},
      malaria::Compartment{"L4", malaria::infected}, malaria::Compartment{"I", malaria::infected},
      malaria::Compartment{"I_m", malaria::infected}};
  static constexpr std::array parameters{
      malaria::Parameter{"biting", &TemperateVivax::biting, malaria::positive},
      malaria::Parameter{"mosquito_density", &TemperateVivax::mosquito_density, malaria::positive},
      malaria::Parameter{"peak_day", &TemperateVivax::peak_day, malaria::real},
      malaria::Parameter{"sharpness", &TemperateVivax::sharpness, malaria::positive},
      malaria::Parameter{"short_share", &TemperateVivax::short_share, malaria::probability},
      malaria::Parameter{"dormancy", &TemperateVivax::dormancy, malaria::positive}};

  void flows(const auto& x, const T& t, auto& flow) const {
    const T season = exp(sharpness * (cos(2 * std::numbers::pi * (t - peak_day) / 365.25) - 1));
    flow.infection(I_m, 0.3 * biting * mosquito_density * season * x[I]);
    flow.outflow(I_m, 0.1 * x[I_m]);
    flow.infection(E, 0.5 * short_share * biting * x[I_m]);
    flow.infection(L1, 0.5 * (1 - short_share) * biting * x[I_m]);
    for (const int stage : {L1, L2, L3}) flow.transfer(stage, stage + 1, 4 / dormancy * x[stage]);
    flow.transfer(L4, I, 4 / dormancy * x[L4], "case");
    flow.transfer(E, I, x[E] / 14, "case");
    flow.outflow(I, x[I] / 7);
  }
};
