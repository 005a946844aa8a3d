// Plasmodium vivax, whose dormant liver stages (hypnozoites) cause relapses.
#pragma once

#include <array>
#include <malaria/core/functors.hpp>

/// Humans are susceptible, ill, or well with hypnozoites (L). Radical cure clears those too. The
/// values are illustrative, per day.
template <class T = double>
struct Vivax {
  T biting_rate = 0.2;
  T mosquitoes_per_human = 1;
  T recovery_rate = 1.0 / 30;
  T relapse_rate = 1.0 / 120;
  T liver_clearance_rate = 1.0 / 300;
  T radical_cure = 0.1;
  T mosquito_death_rate = 0.1;
  T humans = 1e5;

  enum { S, I, L, S_m, I_m };
  static constexpr std::array compartments{
      malaria::Compartment{"S"}, malaria::Compartment{"I", malaria::infected},
      malaria::Compartment{"L", malaria::infected}, malaria::Compartment{"S_m"},
      malaria::Compartment{"I_m", malaria::infected}};
  static constexpr std::array parameters{
      malaria::Parameter{"biting_rate", &Vivax::biting_rate, malaria::nonnegative, "a"},
      malaria::Parameter{"mosquitoes_per_human", &Vivax::mosquitoes_per_human, malaria::nonnegative,
                         "m"},
      malaria::Parameter{"recovery_rate", &Vivax::recovery_rate, malaria::positive, "r"},
      malaria::Parameter{"relapse_rate", &Vivax::relapse_rate, malaria::nonnegative, "f"},
      malaria::Parameter{"liver_clearance_rate", &Vivax::liver_clearance_rate, malaria::positive,
                         "gamma"},
      malaria::Parameter{"radical_cure", &Vivax::radical_cure, malaria::probability, "p"},
      malaria::Parameter{"mosquito_death_rate", &Vivax::mosquito_death_rate, malaria::positive,
                         "g"},
      malaria::Parameter{"humans", &Vivax::humans, malaria::positive, "H"}};

  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    const T bites = biting_rate / (x[S] + x[I] + x[L]);
    flow.infection(S, I, 0.25 * bites * x[I_m] * x[S], "case");
    flow.infection(L, I, 0.25 * bites * x[I_m] * x[L], "case");
    flow.transfer(L, I, relapse_rate * x[L], "case");
    flow.transfer(I, S, radical_cure * recovery_rate * x[I]);
    flow.transfer(I, L, (1 - radical_cure) * recovery_rate * x[I]);
    flow.transfer(L, S, liver_clearance_rate * x[L]);
    flow.inflow(S_m, mosquito_death_rate * mosquitoes_per_human * humans);
    flow.infection(S_m, I_m, 0.25 * bites * x[I] * x[S_m]);
    flow.outflow(S_m, mosquito_death_rate * x[S_m]);
    flow.outflow(I_m, mosquito_death_rate * x[I_m]);
  }
  std::array<T, 5> disease_free_guess() const { return {humans, 0.0, 0.0, 1.0, 0.0}; }
};
