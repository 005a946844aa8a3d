// Margiotta, Oglesby, Portone and Stephenson, "Analysis of the spread of malaria disease" (SMILE
// program report). It formulates the model in counts, with N_h = S_h + I_h and N_m = S_m + I_m,
//
//   S_h' = λh N_h − α S_h I_m/N_h − μh S_h + αh I_h     I_h' = α S_h I_m/N_h − (αh + μh) I_h
//   S_m' = λm N_m − γ S_m I_h/N_h − μm S_m              I_m' = γ S_m I_h/N_h − μm I_m
//
// and analyses it in proportions, with α1 = α N_m/N_h:
//
//   I_h' = α1 (1−I_h) I_m − (λh + αh) I_h               I_m' = γ (1−I_m) I_h − λm I_m
#pragma once

#include <array>

#include "malaria/core/functors.hpp"

MALARIA_BEGIN_MODEL
namespace malaria {

/// The infected fractions of humans and mosquitoes. The defaults are illustrative. It stands for
/// SisCounts while N_m/N_h is constant, that is while λh − μh = λm − μm.
template <class T = double>
struct Sis {
  /// The transmission rate from mosquitoes to humans.
  T human_infection_rate = 0.06;
  /// The transmission rate from humans to mosquitoes.
  T mosquito_infection_rate = 0.1;
  /// The rate at which infected humans recover.
  T recovery_rate = 0.02;
  /// Births per human and day.
  T human_birth_rate = 5e-5;
  /// Births per mosquito and day.
  T mosquito_birth_rate = 0.1;

  /// The places of the compartments in a state.
  enum {
    I_h,  ///< The infected fraction of humans.
    I_m,  ///< The infectious fraction of mosquitoes.
  };
  /// Their names, and which of them are infected.
  static constexpr std::array compartments{Compartment{"I_h", infected},
                                           Compartment{"I_m", infected}};
  /// Each parameter's name, member, domain, symbol in the paper, and unit.
  static constexpr std::array parameters{
      Parameter{"human_infection_rate", &Sis::human_infection_rate, nonnegative, "alpha_1",
                "1/day"},
      Parameter{"mosquito_infection_rate", &Sis::mosquito_infection_rate, nonnegative, "gamma",
                "1/day"},
      Parameter{"recovery_rate", &Sis::recovery_rate, nonnegative, "alpha_h", "1/day"},
      Parameter{"human_birth_rate", &Sis::human_birth_rate, nonnegative, "lambda_h", "1/day"},
      Parameter{"mosquito_birth_rate", &Sis::mosquito_birth_rate, nonnegative, "lambda_m",
                "1/day"}};

  /// The model's flows, from which its equations and all analysis are derived.
  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    flow.infection(I_h, human_infection_rate * (1 - x[I_h]) * x[I_m], "human infection");
    flow.outflow(I_h, (human_birth_rate + recovery_rate) * x[I_h]);
    flow.infection(I_m, mosquito_infection_rate * (1 - x[I_m]) * x[I_h]);
    flow.outflow(I_m, mosquito_birth_rate * x[I_m]);
  }

  /// The right-hand side, as a functor for Odeint.
  Rhs<Sis> rhs() const { return malaria::rhs(*this); }
  /// Its exact Jacobian, as a functor for Odeint's stiff steppers.
  Jacobian<Sis> jacobian() const { return malaria::jacobian(*this); }
};

/// The same model in counts, for 1000 humans and 5000 mosquitoes. The defaults are illustrative.
/// It has equilibria only where births equal deaths; elsewhere it still simulates.
template <class T = double>
struct SisCounts {
  /// The transmission rate from mosquitoes to humans.
  T human_infection_rate = 0.012;
  /// The transmission rate from humans to mosquitoes.
  T mosquito_infection_rate = 0.1;
  /// The rate at which infected humans recover.
  T recovery_rate = 0.02;
  /// Births per human and day.
  T human_birth_rate = 5e-5;
  /// Births per mosquito and day.
  T mosquito_birth_rate = 0.1;
  /// The natural death rate of humans.
  T human_death_rate = 5e-5;
  /// The natural death rate of mosquitoes.
  T mosquito_death_rate = 0.1;

  /// The places of the compartments in a state.
  enum {
    S_h,  ///< Susceptible humans.
    I_h,  ///< Infected humans.
    S_m,  ///< Susceptible mosquitoes.
    I_m,  ///< Infectious mosquitoes.
  };
  /// Their names, and which of them are infected.
  static constexpr std::array compartments{Compartment{"S_h"}, Compartment{"I_h", infected},
                                           Compartment{"S_m"}, Compartment{"I_m", infected}};
  /// Each parameter's name, member, domain, symbol in the paper, and unit.
  static constexpr std::array parameters{
      Parameter{"human_infection_rate", &SisCounts::human_infection_rate, nonnegative, "alpha",
                "1/day"},
      Parameter{"mosquito_infection_rate", &SisCounts::mosquito_infection_rate, nonnegative,
                "gamma", "1/day"},
      Parameter{"recovery_rate", &SisCounts::recovery_rate, nonnegative, "alpha_h", "1/day"},
      Parameter{"human_birth_rate", &SisCounts::human_birth_rate, nonnegative, "lambda_h", "1/day"},
      Parameter{"mosquito_birth_rate", &SisCounts::mosquito_birth_rate, nonnegative, "lambda_m",
                "1/day"},
      Parameter{"human_death_rate", &SisCounts::human_death_rate, nonnegative, "mu_h", "1/day"},
      Parameter{"mosquito_death_rate", &SisCounts::mosquito_death_rate, nonnegative, "mu_m",
                "1/day"}};

  /// The model's flows, from which its equations and all analysis are derived.
  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    const T humans = x[S_h] + x[I_h];
    flow.inflow(S_h, human_birth_rate * humans);
    flow.infection(S_h, I_h, human_infection_rate * x[S_h] * x[I_m] / humans, "human infection");
    flow.transfer(I_h, S_h, recovery_rate * x[I_h]);
    flow.outflow(S_h, human_death_rate * x[S_h]);
    flow.outflow(I_h, human_death_rate * x[I_h]);
    flow.inflow(S_m, mosquito_birth_rate * (x[S_m] + x[I_m]));
    flow.infection(S_m, I_m, mosquito_infection_rate * x[S_m] * x[I_h] / humans);
    flow.outflow(S_m, mosquito_death_rate * x[S_m]);
    flow.outflow(I_m, mosquito_death_rate * x[I_m]);
  }
  /// The populations, which fix the conserved totals.
  std::array<T, 4> disease_free_guess() const { return {1000.0, 0.0, 5000.0, 0.0}; }

  /// The right-hand side, as a functor for Odeint.
  Rhs<SisCounts> rhs() const { return malaria::rhs(*this); }
  /// Its exact Jacobian, as a functor for Odeint's stiff steppers.
  Jacobian<SisCounts> jacobian() const { return malaria::jacobian(*this); }
};

}  // namespace malaria
MALARIA_END_MODEL
