// Nirwani, Badshah and Khandelwal (2015), "A mathematical model of malaria disease with vertical
// transmission", eq. 2.1-2.2. Despite the title no newborn is infected: newborns are vaccinated.
//
//   S_h' = μH (1−ρs) N_H − ab S_h I_m/N_H + v I_h + γ R_h − μH S_h
//   I_h' = ab S_h I_m/N_H − (v + r + μH) I_h
//   R_h' = μH ρs N_H + r I_h − (γ + μH) R_h
//   S_m' = μV N_V − ac S_m I_h/N_H − μV S_m
//   I_m' = ac S_m I_h/N_H − μV I_m
//
// Eq. 2.5 scales it, with x = S_h/N_H, y = I_h/N_H, z = I_m/N_V and time multiplied by ac:
//
//   x' = μ(1−π) − σx − ηxz + ky + φ − φy      y' = ηxz − (k+m) y      z' = y(1−z) − ωz
#pragma once

#include <array>

#include "malaria/core/functors.hpp"

MALARIA_BEGIN_MODEL
namespace malaria {

/// The scaled form, which the paper's figures use. Their values come from no dimensional set
/// (σ ≠ μ + φ), so no relation between the parameters is demanded.
template <class T = double>
struct SirVerticalScaled {
  /// The human birth and death rate, μH/ac.
  T mu = 1.16;
  /// The fraction of newborns who are immunised, ρs.
  T pi = 0.09;
  /// The rate at which x decays, (μH + γ)/ac.
  T sigma = 2.1724;
  /// The transmission rate to humans, b N_V/(c N_H).
  T eta = 0.00492;
  /// The rate at which immunity is lost, γ/ac.
  T phi = 0.9;
  /// The rate of recovery without immunity, v/ac.
  T k = 0.0026;
  /// The rate of death or of recovery with immunity, (μH + r)/ac.
  T m = 0.011;
  /// The death rate of mosquitoes, μV/ac.
  T omega = 1.0;

  /// The places of the compartments in a state.
  enum {
    x,  ///< The susceptible fraction of humans.
    y,  ///< The infected fraction of humans.
    z,  ///< The infected fraction of mosquitoes.
  };
  /// Their names, and which of them are infected.
  static constexpr std::array compartments{Compartment{"x"}, Compartment{"y", infected},
                                           Compartment{"z", infected}};
  /// Each parameter's name, member, domain, symbol in the paper, and unit.
  static constexpr std::array parameters{
      Parameter{"mu", &SirVerticalScaled::mu, nonnegative, "mu"},
      Parameter{"pi", &SirVerticalScaled::pi, probability, "pi"},
      Parameter{"sigma", &SirVerticalScaled::sigma, positive, "sigma"},
      Parameter{"eta", &SirVerticalScaled::eta, nonnegative, "eta"},
      Parameter{"phi", &SirVerticalScaled::phi, nonnegative, "phi"},
      Parameter{"k", &SirVerticalScaled::k, nonnegative, "k"},
      Parameter{"m", &SirVerticalScaled::m, nonnegative, "m"},
      Parameter{"omega", &SirVerticalScaled::omega, positive, "omega"}};

  /// The model's flows, from which its equations and all analysis are derived.
  void flows(const auto& state, const T& /*t*/, auto& flow) const {
    flow.inflow(x, mu * (1 - pi));
    flow.inflow(x, phi * (1 - state[y]));
    flow.outflow(x, sigma * state[x]);
    flow.infection(x, y, eta * state[x] * state[z], "human infection");
    flow.transfer(y, x, k * state[y]);
    flow.outflow(y, m * state[y]);
    flow.infection(z, state[y] * (1 - state[z]));
    flow.outflow(z, omega * state[z]);
  }

  /// The right-hand side, as a functor for Odeint.
  Rhs<SirVerticalScaled> rhs() const { return malaria::rhs(*this); }
  /// Its exact Jacobian, as a functor for Odeint's stiff steppers.
  Jacobian<SirVerticalScaled> jacobian() const { return malaria::jacobian(*this); }

  /// Fig. 1: infection dies out. The paper prints π = 0.009, but its results follow from 0.09.
  static SirVerticalScaled figure_1() { return {}; }
  /// Fig. 2: infection settles.
  static SirVerticalScaled figure_2() { return {.mu = 0.0024, .sigma = 1.0024, .eta = 0.301}; }
};

/// SIR humans with vaccination at birth, in counts. The defaults are illustrative.
template <class T = double>
struct SirVertical {
  /// Bites per mosquito and day.
  T biting_rate = 0.29;
  /// The chance that an infectious bite infects a human.
  T transmission_to_human = 0.1;
  /// The chance that biting an infected human infects a mosquito.
  T transmission_to_mosquito = 0.4;
  /// The rate at which the recovered become susceptible again.
  T immunity_loss_rate = 0.002;
  /// The rate at which infected humans recover with immunity.
  T immunity_gain_rate = 0.005;
  /// The rate at which infected humans recover without immunity.
  T recovery_rate = 0.02;
  /// The fraction of newborns who are vaccinated.
  T vaccinated_fraction = 0.5;
  /// The chance that the vaccine takes.
  T vaccine_efficacy = 0.4;
  /// The natural death rate of humans.
  T human_death_rate = 5e-5;
  /// The natural death rate of mosquitoes.
  T mosquito_death_rate = 0.1;
  /// The constant number of humans.
  T human_population = 1000.0;
  /// The constant number of mosquitoes.
  T mosquito_population = 3000.0;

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
      Parameter{"biting_rate", &SirVertical::biting_rate, nonnegative, "a", "1/day"},
      Parameter{"transmission_to_human", &SirVertical::transmission_to_human, probability, "b"},
      Parameter{"transmission_to_mosquito", &SirVertical::transmission_to_mosquito, probability,
                "c"},
      Parameter{"immunity_loss_rate", &SirVertical::immunity_loss_rate, nonnegative, "gamma",
                "1/day"},
      Parameter{"immunity_gain_rate", &SirVertical::immunity_gain_rate, nonnegative, "r", "1/day"},
      Parameter{"recovery_rate", &SirVertical::recovery_rate, nonnegative, "v", "1/day"},
      Parameter{"vaccinated_fraction", &SirVertical::vaccinated_fraction, probability, "rho"},
      Parameter{"vaccine_efficacy", &SirVertical::vaccine_efficacy, probability, "s"},
      Parameter{"human_death_rate", &SirVertical::human_death_rate, positive, "mu_H", "1/day"},
      Parameter{"mosquito_death_rate", &SirVertical::mosquito_death_rate, positive, "mu_V",
                "1/day"},
      Parameter{"human_population", &SirVertical::human_population, positive, "N_H", "humans"},
      Parameter{"mosquito_population", &SirVertical::mosquito_population, nonnegative, "N_V",
                "mosquitoes"}};

  /// The model's flows, from which its equations and all analysis are derived.
  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    const T bites = biting_rate / human_population;
    const T births = human_death_rate * human_population;
    const T immunised = vaccinated_fraction * vaccine_efficacy;
    flow.inflow(S_h, births * (1 - immunised));
    flow.inflow(R_h, births * immunised);
    flow.infection(S_h, I_h, bites * transmission_to_human * x[S_h] * x[I_m], "human infection");
    flow.transfer(I_h, S_h, recovery_rate * x[I_h]);
    flow.transfer(I_h, R_h, immunity_gain_rate * x[I_h]);
    flow.transfer(R_h, S_h, immunity_loss_rate * x[R_h]);
    flow.outflow(S_h, human_death_rate * x[S_h]);
    flow.outflow(I_h, human_death_rate * x[I_h]);
    flow.outflow(R_h, human_death_rate * x[R_h]);
    flow.inflow(S_m, mosquito_death_rate * mosquito_population);
    flow.infection(S_m, I_m, bites * transmission_to_mosquito * x[S_m] * x[I_h]);
    flow.outflow(S_m, mosquito_death_rate * x[S_m]);
    flow.outflow(I_m, mosquito_death_rate * x[I_m]);
  }

  /// The right-hand side, as a functor for Odeint.
  Rhs<SirVertical> rhs() const { return malaria::rhs(*this); }
  /// Its exact Jacobian, as a functor for Odeint's stiff steppers.
  Jacobian<SirVertical> jacobian() const { return malaria::jacobian(*this); }

  /// The same model in scaled form. Its time is this one's times ac, which must not be zero.
  SirVerticalScaled<T> scaled() const {
    detail::require_parameters(*this);
    const T ac = biting_rate * transmission_to_mosquito;
    detail::require("SirVertical::scaled", "biting_rate * transmission_to_mosquito", ac, positive);
    return {.mu = human_death_rate / ac,
            .pi = vaccinated_fraction * vaccine_efficacy,
            .sigma = (human_death_rate + immunity_loss_rate) / ac,
            .eta = transmission_to_human * mosquito_population /
                   (transmission_to_mosquito * human_population),
            .phi = immunity_loss_rate / ac,
            .k = recovery_rate / ac,
            .m = (human_death_rate + immunity_gain_rate) / ac,
            .omega = mosquito_death_rate / ac};
  }
};

}  // namespace malaria
MALARIA_END_MODEL
