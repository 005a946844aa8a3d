// Sangotola (2020), "Bifurcation and sensitivity analysis of a malaria model with isolated drug
// resistant population", doi:10.4314/jasem.v24i11.15, eq. 11-16.
//
//   N_h  = S_h + I_h + R_s + R_h,  N_m = S_m + I_m
//   S_h' = Λh − d βh S_h I_m/N_h − μh S_h + c R_h
//   I_h' = d βh S_h I_m/N_h − (μh + σ + a + δ1) I_h
//   R_s' = σ I_h − (μh + b + δ2) R_s
//   R_h' = a I_h + b R_s − (μh + c) R_h
//   S_m' = Λm − d βm S_m I_h/N_m − μm S_m
//   I_m' = d βm S_m I_h/N_m − (μm + δm) I_m
#pragma once

#include <array>

#include "malaria/core/functors.hpp"

MALARIA_BEGIN_MODEL
namespace malaria {

/// Humans whose infection resists treatment (R_s) are isolated and infect no mosquito. The defaults
/// are illustrative. As published, mosquito infection divides by N_m, not N_h, so R0 does not
/// depend on how many mosquitoes there are.
template <class T = double>
struct DrugResistant {
  /// Humans who are born or arrive, per unit of time.
  T human_recruitment = 0.05;
  /// Mosquitoes that emerge, per unit of time.
  T mosquito_recruitment = 500.0;
  /// Bites per mosquito and day.
  T biting_rate = 0.35;
  /// The chance that an infectious bite infects a human.
  T transmission_to_human = 0.3;
  /// The chance that biting an infected human infects a mosquito.
  T transmission_to_mosquito = 0.4;
  /// The rate at which infected humans are treated.
  T treatment_rate = 0.05;
  /// The rate at which resistant cases are cured.
  T resistant_treatment_rate = 0.02;
  /// The rate at which infections turn resistant.
  T resistance_rate = 0.01;
  /// The rate at which the recovered become susceptible again.
  T immunity_loss_rate = 0.005;
  /// The natural death rate of humans.
  T human_death_rate = 5e-5;
  /// The natural death rate of mosquitoes.
  T mosquito_death_rate = 0.1;
  /// The added death rate of infected humans.
  T disease_death_rate = 0.0001;
  /// The added death rate of resistant cases.
  T resistant_death_rate = 0.0003;
  /// The added death rate of infected mosquitoes.
  T mosquito_disease_death_rate = 0.01;

  /// The places of the compartments in a state.
  enum {
    S_h,  ///< Susceptible humans.
    I_h,  ///< Infected humans.
    R_s,  ///< Isolated humans with a resistant infection.
    R_h,  ///< Recovered humans.
    S_m,  ///< Susceptible mosquitoes.
    I_m,  ///< Infectious mosquitoes.
  };
  /// Their names, and which of them are infected.
  static constexpr std::array compartments{
      Compartment{"S_h"}, Compartment{"I_h", infected}, Compartment{"R_s", infected},
      Compartment{"R_h"}, Compartment{"S_m"},           Compartment{"I_m", infected}};
  /// Each parameter's name, member, domain, symbol in the paper, and unit.
  static constexpr std::array parameters{
      Parameter{"human_recruitment", &DrugResistant::human_recruitment, nonnegative, "Lambda_h",
                "humans/day"},
      Parameter{"mosquito_recruitment", &DrugResistant::mosquito_recruitment, nonnegative,
                "Lambda_m", "mosquitoes/day"},
      Parameter{"biting_rate", &DrugResistant::biting_rate, nonnegative, "d", "1/day"},
      Parameter{"transmission_to_human", &DrugResistant::transmission_to_human, probability,
                "beta_h"},
      Parameter{"transmission_to_mosquito", &DrugResistant::transmission_to_mosquito, probability,
                "beta_m"},
      Parameter{"treatment_rate", &DrugResistant::treatment_rate, nonnegative, "a", "1/day"},
      Parameter{"resistant_treatment_rate", &DrugResistant::resistant_treatment_rate, nonnegative,
                "b", "1/day"},
      Parameter{"resistance_rate", &DrugResistant::resistance_rate, nonnegative, "sigma", "1/day"},
      Parameter{"immunity_loss_rate", &DrugResistant::immunity_loss_rate, nonnegative, "c",
                "1/day"},
      Parameter{"human_death_rate", &DrugResistant::human_death_rate, positive, "mu_h", "1/day"},
      Parameter{"mosquito_death_rate", &DrugResistant::mosquito_death_rate, positive, "mu_m",
                "1/day"},
      Parameter{"disease_death_rate", &DrugResistant::disease_death_rate, nonnegative, "delta_1",
                "1/day"},
      Parameter{"resistant_death_rate", &DrugResistant::resistant_death_rate, nonnegative,
                "delta_2", "1/day"},
      Parameter{"mosquito_disease_death_rate", &DrugResistant::mosquito_disease_death_rate,
                nonnegative, "delta_m", "1/day"}};

  /// The model's flows, from which its equations and all analysis are derived.
  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    const T humans = x[S_h] + x[I_h] + x[R_s] + x[R_h];
    const T mosquitoes = x[S_m] + x[I_m];
    flow.inflow(S_h, human_recruitment);
    flow.infection(S_h, I_h, biting_rate * transmission_to_human * x[S_h] * x[I_m] / humans,
                   "human infection");
    flow.transfer(I_h, R_s, resistance_rate * x[I_h]);
    flow.transfer(I_h, R_h, treatment_rate * x[I_h], "treatment");
    flow.transfer(R_s, R_h, resistant_treatment_rate * x[R_s], "treatment");
    flow.transfer(R_h, S_h, immunity_loss_rate * x[R_h]);
    flow.outflow(I_h, disease_death_rate * x[I_h], "malaria death");
    flow.outflow(R_s, resistant_death_rate * x[R_s], "malaria death");
    flow.outflow(S_h, human_death_rate * x[S_h]);
    flow.outflow(I_h, human_death_rate * x[I_h]);
    flow.outflow(R_s, human_death_rate * x[R_s]);
    flow.outflow(R_h, human_death_rate * x[R_h]);
    flow.inflow(S_m, mosquito_recruitment);
    flow.infection(S_m, I_m, biting_rate * transmission_to_mosquito * x[S_m] * x[I_h] / mosquitoes);
    flow.outflow(S_m, mosquito_death_rate * x[S_m]);
    flow.outflow(I_m, (mosquito_death_rate + mosquito_disease_death_rate) * x[I_m]);
  }

  /// The right-hand side, as a functor for Odeint.
  Rhs<DrugResistant> rhs() const { return malaria::rhs(*this); }
  /// Its exact Jacobian, as a functor for Odeint's stiff steppers.
  Jacobian<DrugResistant> jacobian() const { return malaria::jacobian(*this); }
};

}  // namespace malaria
MALARIA_END_MODEL
