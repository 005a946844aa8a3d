// Chitnis, Hyman and Cushing (2008), Bulletin of Mathematical Biology 70:1272.
//
//   fh = μ1h + μ2h N_h,  fv = μ1v + μ2v N_m,  z = σv σh/(σv N_m + σh N_h)
//   λh = z βhv I_m,  λv = z (βvh I_h + β~vh R_h)
//   S_h' = Λh + ψh N_h + ρh R_h − (λh + fh) S_h     S_m' = ψv N_m − (λv + fv) S_m
//   E_h' = λh S_h − (νh + fh) E_h                   E_m' = λv S_m − (νv + fv) E_m
//   I_h' = νh E_h − (γh + δh + fh) I_h              I_m' = νv E_m − fv I_m
//   R_h' = γh I_h − (ρh + fh) R_h
#pragma once

#include <array>

#include "malaria/core/functors.hpp"

MALARIA_BEGIN_MODEL
namespace malaria {

/// SEIRS humans and SEI mosquitoes with crowding, with parameters estimated from field data. The
/// recovered are immune to illness but still infect mosquitoes.
template <class T = double>
struct Chitnis {
  /// Humans who arrive each day.
  T human_immigration = 0.033;
  /// Births per human and day.
  T human_birth_rate = 0.00011;
  /// Births per mosquito and day.
  T mosquito_birth_rate = 0.13;
  /// The most bites that a mosquito would take in a day.
  T biting_rate = 0.5;
  /// The most bites that a human tolerates in a day.
  T max_bites_per_human = 19.0;
  /// The chance that an infectious bite infects a human.
  T transmission_to_human = 0.022;
  /// The chance that biting an infected human infects a mosquito.
  T transmission_to_mosquito = 0.48;
  /// The chance that biting a recovered human infects a mosquito.
  T transmission_from_recovered = 0.048;
  /// The rate at which exposed humans become infectious.
  T human_progression_rate = 0.1;
  /// The rate at which exposed mosquitoes become infectious.
  T mosquito_progression_rate = 0.091;
  /// The rate at which infected humans recover.
  T recovery_rate = 0.0035;
  /// The added death rate of infected humans.
  T disease_death_rate = 9e-5;
  /// The rate at which the recovered become susceptible again.
  T immunity_loss_rate = 0.00055;
  /// The natural death rate of humans.
  T human_death_rate = 1.6e-5;
  /// The added death rate for each human present.
  T human_crowding = 3e-7;
  /// The natural death rate of mosquitoes.
  T mosquito_death_rate = 0.033;
  /// The added death rate for each mosquito present.
  T mosquito_crowding = 2e-5;

  /// The places of the compartments in a state.
  enum {
    S_h,  ///< Susceptible humans.
    E_h,  ///< Exposed humans.
    I_h,  ///< Infected humans.
    R_h,  ///< Recovered humans.
    S_m,  ///< Susceptible mosquitoes.
    E_m,  ///< Exposed mosquitoes.
    I_m,  ///< Infectious mosquitoes.
  };
  /// Their names, and which of them are infected.
  static constexpr std::array compartments{
      Compartment{"S_h"},           Compartment{"E_h", infected}, Compartment{"I_h", infected},
      Compartment{"R_h", infected}, Compartment{"S_m"},           Compartment{"E_m", infected},
      Compartment{"I_m", infected}};
  /// Each parameter's name, member, domain, symbol in the paper, and unit.
  static constexpr std::array parameters{
      Parameter{"human_immigration", &Chitnis::human_immigration, nonnegative, "Lambda_h",
                "humans/day"},
      Parameter{"human_birth_rate", &Chitnis::human_birth_rate, nonnegative, "psi_h", "1/day"},
      Parameter{"mosquito_birth_rate", &Chitnis::mosquito_birth_rate, nonnegative, "psi_v",
                "1/day"},
      Parameter{"biting_rate", &Chitnis::biting_rate, nonnegative, "sigma_v", "1/day"},
      Parameter{"max_bites_per_human", &Chitnis::max_bites_per_human, positive, "sigma_h", "1/day"},
      Parameter{"transmission_to_human", &Chitnis::transmission_to_human, probability, "beta_hv"},
      Parameter{"transmission_to_mosquito", &Chitnis::transmission_to_mosquito, probability,
                "beta_vh"},
      Parameter{"transmission_from_recovered", &Chitnis::transmission_from_recovered, probability,
                "beta_tilde_vh"},
      Parameter{"human_progression_rate", &Chitnis::human_progression_rate, nonnegative, "nu_h",
                "1/day"},
      Parameter{"mosquito_progression_rate", &Chitnis::mosquito_progression_rate, nonnegative,
                "nu_v", "1/day"},
      Parameter{"recovery_rate", &Chitnis::recovery_rate, nonnegative, "gamma_h", "1/day"},
      Parameter{"disease_death_rate", &Chitnis::disease_death_rate, nonnegative, "delta_h",
                "1/day"},
      Parameter{"immunity_loss_rate", &Chitnis::immunity_loss_rate, nonnegative, "rho_h", "1/day"},
      Parameter{"human_death_rate", &Chitnis::human_death_rate, nonnegative, "mu_1h", "1/day"},
      Parameter{"human_crowding", &Chitnis::human_crowding, nonnegative, "mu_2h", "1/(human day)"},
      Parameter{"mosquito_death_rate", &Chitnis::mosquito_death_rate, nonnegative, "mu_1v",
                "1/day"},
      Parameter{"mosquito_crowding", &Chitnis::mosquito_crowding, nonnegative, "mu_2v",
                "1/(mosquito day)"}};

  /// The model's flows, from which its equations and all analysis are derived.
  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    const T humans = x[S_h] + x[E_h] + x[I_h] + x[R_h];
    const T mosquitoes = x[S_m] + x[E_m] + x[I_m];
    const T human_deaths = human_death_rate + human_crowding * humans;
    const T mosquito_deaths = mosquito_death_rate + mosquito_crowding * mosquitoes;
    const T bites = biting_rate * max_bites_per_human /
                    (biting_rate * mosquitoes + max_bites_per_human * humans);
    const T infectious = transmission_to_mosquito * x[I_h] + transmission_from_recovered * x[R_h];
    flow.inflow(S_h, human_immigration + human_birth_rate * humans);
    flow.transfer(E_h, I_h, human_progression_rate * x[E_h], "illness");
    flow.transfer(I_h, R_h, recovery_rate * x[I_h]);
    flow.transfer(R_h, S_h, immunity_loss_rate * x[R_h]);
    flow.outflow(I_h, disease_death_rate * x[I_h], "malaria death");
    flow.outflow(S_h, human_deaths * x[S_h]);
    flow.outflow(E_h, human_deaths * x[E_h]);
    flow.outflow(I_h, human_deaths * x[I_h]);
    flow.outflow(R_h, human_deaths * x[R_h]);
    flow.inflow(S_m, mosquito_birth_rate * mosquitoes);
    flow.transfer(E_m, I_m, mosquito_progression_rate * x[E_m]);
    flow.outflow(S_m, mosquito_deaths * x[S_m]);
    flow.outflow(E_m, mosquito_deaths * x[E_m]);
    flow.outflow(I_m, mosquito_deaths * x[I_m]);
    flow.infection(S_h, E_h, transmission_to_human * x[I_m] * x[S_h] * bites, "human infection");
    flow.infection(S_m, E_m, infectious * x[S_m] * bites);
  }
  /// Where the search for the disease-free equilibrium starts.
  std::array<T, 7> disease_free_guess() const { return {1000.0, 0.0, 0.0, 0.0, 10000.0, 0.0, 0.0}; }

  /// The right-hand side, as a functor for Odeint.
  Rhs<Chitnis> rhs() const { return malaria::rhs(*this); }
  /// Its exact Jacobian, as a functor for Odeint's stiff steppers.
  Jacobian<Chitnis> jacobian() const { return malaria::jacobian(*this); }

  /// The baseline for areas of high transmission.
  static Chitnis high_transmission() { return {}; }
  /// The baseline for areas of low transmission.
  static Chitnis low_transmission() {
    return {.human_immigration = 0.041,
            .human_birth_rate = 5.5e-5,
            .biting_rate = 0.33,
            .max_bites_per_human = 4.3,
            .transmission_to_mosquito = 0.24,
            .transmission_from_recovered = 0.024,
            .mosquito_progression_rate = 0.083,
            .disease_death_rate = 1.8e-5,
            .immunity_loss_rate = 0.0027,
            .human_death_rate = 8.8e-6,
            .human_crowding = 2e-7,
            .mosquito_crowding = 4e-5};
  }
};

}  // namespace malaria
MALARIA_END_MODEL
