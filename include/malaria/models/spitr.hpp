// Adamu, Ochigbo, Williams and Okorie (2017), "Local stability analysis of a susceptible protected
// infected treated recovered (SPITR) mathematical model for malaria disease dynamics", eq. 8-14.
// With ν = k = 0 it is the model of Fekadu and Koya (2015).
//
//   N_h  = S_h + P_h + I_h + T_h + R_h
//   S_h' = (1−γ)ψ − θmh ϕ I_m S_h/N_h − (μh + g + ν) S_h + φ R_h
//   P_h' = γψ + (g + ν) S_h + (1−φ) R_h − μh P_h
//   I_h' = θmh ϕ I_m S_h/N_h − (τ + r + μh + δh) I_h
//   T_h' = r I_h − (ε + μh) T_h
//   R_h' = ε T_h + τ I_h − (1 + μh) R_h
//   S_m' = ρ − θhm ϕ I_h S_m/N_h − (μm + k) S_m
//   I_m' = θhm ϕ I_h S_m/N_h − (μm + k) I_m
#pragma once

#include <array>

#include "malaria/core/functors.hpp"

MALARIA_BEGIN_MODEL
namespace malaria {

/// Susceptible, protected, infected, treated and recovered humans, with vaccination and mosquito
/// killing. The defaults are illustrative. R_h empties at the fixed rate 1, so the model changes
/// with the unit of time.
template <class T = double>
struct Spitr {
  /// Humans who are born or arrive, per unit of time.
  T human_recruitment = 0.05;
  /// Mosquitoes that emerge, per unit of time.
  T mosquito_recruitment = 500.0;
  /// The chance that an infectious bite infects a human.
  T transmission_to_human = 0.3;
  /// The chance that biting an infected human infects a mosquito.
  T transmission_to_mosquito = 0.4;
  /// Bites per mosquito and day.
  T biting_rate = 0.35;
  /// The natural death rate of humans.
  T human_death_rate = 5e-5;
  /// The natural death rate of mosquitoes.
  T mosquito_death_rate = 0.08;
  /// The added death rate of infected humans.
  T disease_death_rate = 0.0001;
  /// The rate at which infected humans are treated.
  T treatment_rate = 0.05;
  /// The rate at which treated humans recover.
  T treated_recovery_rate = 0.14;
  /// The rate of recovery without treatment.
  T natural_recovery_rate = 0.01;
  /// The fraction of the recovered who become susceptible, not protected.
  T resusceptible_fraction = 0.95;
  /// The fraction of recruits who are protected.
  T protected_birth_fraction = 0.1;
  /// The rate at which the susceptible take up protection.
  T protection_rate = 0.0001;
  /// The rate at which the susceptible are vaccinated.
  T vaccination_rate = 0.0001;
  /// The added death rate of mosquitoes under control.
  T mosquito_kill_rate = 0.02;

  /// The places of the compartments in a state.
  enum {
    S_h,  ///< Susceptible humans.
    P_h,  ///< Protected humans.
    I_h,  ///< Infected humans.
    T_h,  ///< Humans under treatment.
    R_h,  ///< Recovered humans.
    S_m,  ///< Susceptible mosquitoes.
    I_m,  ///< Infectious mosquitoes.
  };
  /// Their names, and which of them are infected.
  static constexpr std::array compartments{
      Compartment{"S_h"}, Compartment{"P_h"}, Compartment{"I_h", infected}, Compartment{"T_h"},
      Compartment{"R_h"}, Compartment{"S_m"}, Compartment{"I_m", infected}};
  /// Each parameter's name, member, domain, symbol in the paper, and unit.
  static constexpr std::array parameters{
      Parameter{"human_recruitment", &Spitr::human_recruitment, nonnegative, "psi", "humans/day"},
      Parameter{"mosquito_recruitment", &Spitr::mosquito_recruitment, nonnegative, "rho",
                "mosquitoes/day"},
      Parameter{"transmission_to_human", &Spitr::transmission_to_human, probability, "theta_mh"},
      Parameter{"transmission_to_mosquito", &Spitr::transmission_to_mosquito, probability,
                "theta_hm"},
      Parameter{"biting_rate", &Spitr::biting_rate, nonnegative, "phi", "1/day"},
      Parameter{"human_death_rate", &Spitr::human_death_rate, positive, "mu_h", "1/day"},
      Parameter{"mosquito_death_rate", &Spitr::mosquito_death_rate, positive, "mu_m", "1/day"},
      Parameter{"disease_death_rate", &Spitr::disease_death_rate, nonnegative, "delta_h", "1/day"},
      Parameter{"treatment_rate", &Spitr::treatment_rate, nonnegative, "r", "1/day"},
      Parameter{"treated_recovery_rate", &Spitr::treated_recovery_rate, nonnegative, "epsilon",
                "1/day"},
      Parameter{"natural_recovery_rate", &Spitr::natural_recovery_rate, nonnegative, "tau",
                "1/day"},
      Parameter{"resusceptible_fraction", &Spitr::resusceptible_fraction, probability, "varphi"},
      Parameter{"protected_birth_fraction", &Spitr::protected_birth_fraction, probability, "gamma"},
      Parameter{"protection_rate", &Spitr::protection_rate, nonnegative, "g", "1/day"},
      Parameter{"vaccination_rate", &Spitr::vaccination_rate, nonnegative, "nu", "1/day"},
      Parameter{"mosquito_kill_rate", &Spitr::mosquito_kill_rate, nonnegative, "k", "1/day"}};

  /// The model's flows, from which its equations and all analysis are derived.
  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    const T bites = biting_rate / (x[S_h] + x[P_h] + x[I_h] + x[T_h] + x[R_h]);
    flow.inflow(S_h, (1 - protected_birth_fraction) * human_recruitment);
    flow.inflow(P_h, protected_birth_fraction * human_recruitment);
    flow.transfer(S_h, P_h, (protection_rate + vaccination_rate) * x[S_h], "protection");
    flow.transfer(I_h, T_h, treatment_rate * x[I_h], "treatment");
    flow.transfer(I_h, R_h, natural_recovery_rate * x[I_h]);
    flow.transfer(T_h, R_h, treated_recovery_rate * x[T_h]);
    flow.transfer(R_h, S_h, resusceptible_fraction * x[R_h]);
    flow.transfer(R_h, P_h, (1 - resusceptible_fraction) * x[R_h]);
    flow.outflow(I_h, disease_death_rate * x[I_h], "malaria death");
    flow.outflow(S_h, human_death_rate * x[S_h]);
    flow.outflow(P_h, human_death_rate * x[P_h]);
    flow.outflow(I_h, human_death_rate * x[I_h]);
    flow.outflow(T_h, human_death_rate * x[T_h]);
    flow.outflow(R_h, human_death_rate * x[R_h]);
    flow.inflow(S_m, mosquito_recruitment);
    flow.outflow(S_m, (mosquito_death_rate + mosquito_kill_rate) * x[S_m]);
    flow.outflow(I_m, (mosquito_death_rate + mosquito_kill_rate) * x[I_m]);
    flow.infection(S_h, I_h, transmission_to_human * x[I_m] * x[S_h] * bites, "human infection");
    flow.infection(S_m, I_m, transmission_to_mosquito * x[I_h] * x[S_m] * bites);
  }

  /// The right-hand side, as a functor for Odeint.
  Rhs<Spitr> rhs() const { return malaria::rhs(*this); }
  /// Its exact Jacobian, as a functor for Odeint's stiff steppers.
  Jacobian<Spitr> jacobian() const { return malaria::jacobian(*this); }
};

}  // namespace malaria
MALARIA_END_MODEL
