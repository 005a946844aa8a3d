// Wedajo, Bole and Koya (2018), "Analysis of SIR mathematical model for malaria disease with the
// inclusion of infected immigrants", doi:10.9790/5728-1405011021, eq. 1-5.
//
//   S_h' = πh − βh S_h I_m − αh S_h
//   I_h' = βh S_h I_m + δh I_h − (ρh + γh + αh) I_h
//   R_h' = γh I_h − αh R_h
//   S_m' = πv − βv S_m I_h − αv S_m
//   I_m' = βv S_m I_h − αv I_m
#pragma once

#include <array>

#include "malaria/core/functors.hpp"

MALARIA_BEGIN_MODEL
namespace malaria {

/// SIR humans with infected immigrants. Where δh ≥ ρh + γh + αh, immigration alone sustains
/// infection and R0 does not exist.
template <class T = double>
struct ImmigrantSir {
  /// Humans who are born or arrive, per unit of time.
  T human_recruitment = 10.0;
  /// Mosquitoes that emerge, per unit of time.
  T mosquito_recruitment = 25.0;
  /// The mass-action rate at which humans are infected.
  T human_contact_rate = 0.01;
  /// The mass-action rate at which mosquitoes are infected.
  T mosquito_contact_rate = 0.005;
  /// The rate at which infected humans recover.
  T recovery_rate = 0.9;
  /// The natural death rate of humans.
  T human_death_rate = 0.05;
  /// The natural death rate of mosquitoes.
  T mosquito_death_rate = 2.0;
  /// The added death rate of infected humans.
  T disease_death_rate = 0.01;
  /// Infected immigrants, per infected human and unit of time.
  T infected_immigration_rate = 0.001;

  /// The places of the compartments in a state.
  enum {
    S_h,  ///< Susceptible humans.
    I_h,  ///< Infected humans.
    R_h,  ///< Recovered humans.
    S_m,  ///< Susceptible mosquitoes.
    I_m,  ///< Infectious mosquitoes.
  };
  /// Their names, and which of them are infected.
  static constexpr std::array compartments{Compartment{"S_h"}, Compartment{"I_h", infected},
                                           Compartment{"R_h"}, Compartment{"S_m"},
                                           Compartment{"I_m", infected}};
  /// Each parameter's name, member, domain, symbol in the paper, and unit.
  static constexpr std::array parameters{
      Parameter{"human_recruitment", &ImmigrantSir::human_recruitment, nonnegative, "pi_h",
                "humans/time"},
      Parameter{"mosquito_recruitment", &ImmigrantSir::mosquito_recruitment, nonnegative, "pi_v",
                "mosquitoes/time"},
      Parameter{"human_contact_rate", &ImmigrantSir::human_contact_rate, nonnegative, "beta_h",
                "1/(mosquito time)"},
      Parameter{"mosquito_contact_rate", &ImmigrantSir::mosquito_contact_rate, nonnegative,
                "beta_v", "1/(human time)"},
      Parameter{"recovery_rate", &ImmigrantSir::recovery_rate, nonnegative, "gamma_h", "1/time"},
      Parameter{"human_death_rate", &ImmigrantSir::human_death_rate, positive, "alpha_h", "1/time"},
      Parameter{"mosquito_death_rate", &ImmigrantSir::mosquito_death_rate, positive, "alpha_v",
                "1/time"},
      Parameter{"disease_death_rate", &ImmigrantSir::disease_death_rate, nonnegative, "rho_h",
                "1/time"},
      Parameter{"infected_immigration_rate", &ImmigrantSir::infected_immigration_rate, nonnegative,
                "delta_h", "1/time"}};

  /// The model's flows, from which its equations and all analysis are derived.
  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    flow.inflow(S_h, human_recruitment);
    flow.infection(S_h, I_h, human_contact_rate * x[S_h] * x[I_m], "human infection");
    flow.inflow(I_h, infected_immigration_rate * x[I_h], "immigration");
    flow.transfer(I_h, R_h, recovery_rate * x[I_h]);
    flow.outflow(I_h, disease_death_rate * x[I_h], "malaria death");
    flow.outflow(S_h, human_death_rate * x[S_h]);
    flow.outflow(I_h, human_death_rate * x[I_h]);
    flow.outflow(R_h, human_death_rate * x[R_h]);
    flow.inflow(S_m, mosquito_recruitment);
    flow.infection(S_m, I_m, mosquito_contact_rate * x[S_m] * x[I_h]);
    flow.outflow(S_m, mosquito_death_rate * x[S_m]);
    flow.outflow(I_m, mosquito_death_rate * x[I_m]);
  }

  /// The right-hand side, as a functor for Odeint.
  Rhs<ImmigrantSir> rhs() const { return malaria::rhs(*this); }
  /// Its exact Jacobian, as a functor for Odeint's stiff steppers.
  Jacobian<ImmigrantSir> jacobian() const { return malaria::jacobian(*this); }

  /// Table 3 and Fig. 2: infection dies out.
  static ImmigrantSir table_3() { return {}; }
  /// Table 4 and Figs. 3 and 4: infection settles.
  static ImmigrantSir table_4() {
    return {.human_recruitment = 2.5,
            .mosquito_recruitment = 125.0,
            .mosquito_death_rate = 0.06,
            .disease_death_rate = 0.001,
            .infected_immigration_rate = 0.1};
  }
};

}  // namespace malaria
MALARIA_END_MODEL
