// The model of Ross and Macdonald, in proportions, with mosquito survival through incubation.
//
//   I_h' = m a b I_m (1−I_h) − r I_h          I_m' = a c I_h (e^(−gn) − I_m) − g I_m
#pragma once

#include <array>

#include "malaria/core/functors.hpp"

MALARIA_BEGIN_MODEL
namespace malaria {

/// The infected fraction of humans and the infectious fraction of mosquitoes. The defaults are
/// illustrative. Macdonald's R0 is the type reproduction number of I_h.
template <class T = double>
struct RossMacdonald {
  /// Bites per mosquito and day.
  T biting_rate = 0.25;
  /// The chance that an infectious bite infects a human.
  T transmission_to_human = 0.1;
  /// The chance that biting an infected human infects a mosquito.
  T transmission_to_mosquito = 0.5;
  /// The number of mosquitoes for each human.
  T mosquitoes_per_human = 5.0;
  /// The rate at which infected humans recover.
  T recovery_rate = 0.01;
  /// The natural death rate of mosquitoes.
  T mosquito_death_rate = 0.1;
  /// The days from a mosquito's infection until it is infectious.
  T incubation_period = 10.0;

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
      Parameter{"biting_rate", &RossMacdonald::biting_rate, nonnegative, "a", "1/day"},
      Parameter{"transmission_to_human", &RossMacdonald::transmission_to_human, probability, "b"},
      Parameter{"transmission_to_mosquito", &RossMacdonald::transmission_to_mosquito, probability,
                "c"},
      Parameter{"mosquitoes_per_human", &RossMacdonald::mosquitoes_per_human, nonnegative, "m"},
      Parameter{"recovery_rate", &RossMacdonald::recovery_rate, nonnegative, "r", "1/day"},
      Parameter{"mosquito_death_rate", &RossMacdonald::mosquito_death_rate, positive, "g", "1/day"},
      Parameter{"incubation_period", &RossMacdonald::incubation_period, nonnegative, "n", "day"}};

  /// The model's flows, from which its equations and all analysis are derived.
  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    const T survival = exp(-mosquito_death_rate * incubation_period);
    flow.infection(
        I_h, mosquitoes_per_human * biting_rate * transmission_to_human * x[I_m] * (1 - x[I_h]),
        "human infection");
    flow.outflow(I_h, recovery_rate * x[I_h]);
    flow.infection(I_m, biting_rate * transmission_to_mosquito * x[I_h] * (survival - x[I_m]));
    flow.outflow(I_m, mosquito_death_rate * x[I_m]);
  }

  /// The right-hand side, as a functor for Odeint.
  Rhs<RossMacdonald> rhs() const { return malaria::rhs(*this); }
  /// Its exact Jacobian, as a functor for Odeint's stiff steppers.
  Jacobian<RossMacdonald> jacobian() const { return malaria::jacobian(*this); }

  /// m a² e^(−gn)/g: the infectious bites that follow from one day's biting of one human, were
  /// every biting mosquito infected.
  double vectorial_capacity() const {
    detail::require_parameters(*this);
    return mosquitoes_per_human * biting_rate * biting_rate *
           exp(-mosquito_death_rate * incubation_period) / mosquito_death_rate;
  }
  /// The EIR, m a I_m: infectious bites per human per day at state x.
  double entomological_inoculation_rate(const Eigen::Vector2d& x) const {
    detail::require_parameters(*this);
    detail::require_state(detail::describe<RossMacdonald>(), x, "");
    return mosquitoes_per_human * biting_rate * x[I_m];
  }
};

}  // namespace malaria
MALARIA_END_MODEL
