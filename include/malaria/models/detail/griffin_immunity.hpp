// The Griffin model: four immunities, each a mean over a cell, and what they do.
#pragma once

#include "malaria/models/detail/griffin_layout.hpp"

namespace malaria::detail {

template <class N>
struct ImmuneResponse {
  N infected;     // b, the probability of infection per infectious bite
  N falls_ill;    // φ, the probability that an infection causes illness
  N detected;     // q, the probability that an asymptomatic infection is detected
  N infectivity;  // cA, the infectivity of an asymptomatic infection
};

/// fD, the effect of age on detection.
template <class N, class Parameters>
N detection_factor(const GriffinLayout& g, const Parameters& p, double age) {
  return 1 - (1 - p[g.newborn_detection_factor]) /
                 (1 + pow(age / p[g.detection_age], p[g.detection_age_power]));
}

template <class N>
class GriffinImmunity {
 public:
  template <class Parameters>
  GriffinImmunity(const GriffinLayout& g, const Parameters& p)
      : infection_{p[g.infection_chance],
                   p[g.infection_floor],
                   1 / p[g.infection_immunity_scale],
                   p[g.infection_immunity_power],
                   p[g.infection_boost_gap],
                   1 / p[g.infection_immunity_duration]},
        clinical_{p[g.illness_chance],
                  p[g.illness_floor],
                  1 / p[g.clinical_immunity_scale],
                  p[g.clinical_immunity_power],
                  p[g.clinical_boost_gap],
                  1 / p[g.clinical_immunity_duration]},
        detection_{1.0,
                   p[g.detection_floor],
                   1 / p[g.detection_immunity_scale],
                   p[g.detection_immunity_power],
                   p[g.detection_boost_gap],
                   1 / p[g.detection_immunity_duration]},
        maternal_share_(p[g.maternal_share]),
        maternal_loss_(1 / p[g.maternal_immunity_duration]),
        least_infectivity_(p[g.subpatent_infectivity]),
        most_infectivity_(p[g.untreated_infectivity]),
        infectivity_power_(p[g.infectivity_power]) {}

  template <class Values>
  ImmuneResponse<N> response(const Values& x, const GriffinCell& c, const N& age_factor) const {
    const N q = detection_.chance(x[c.ID], age_factor);
    return {
        infection_.chance(x[c.IB], 1.0), clinical_.chance(x[c.ICA] + x[c.ICM], 1.0), q,
        least_infectivity_ + (most_infectivity_ - least_infectivity_) * pow(q, infectivity_power_)};
  }

  /// For age class i, whose members are replaced at the rate `turnover`.
  template <class Sink, class Values>
  void change(const GriffinLayout& g, const Values& x, const GriffinCell& c, int i,
              const N& turnover, const N& bites, const N& force, Sink& flow) const {
    const auto level = [&](Index own, const N& boost, const N& loss, const N& at_birth) {
      flow.change(own, boost + turnover * (i > 0 ? x[own - g.cell_size] : at_birth) -
                           (turnover + loss) * x[own]);
    };
    level(c.IB, infection_.boost(bites), infection_.loss, 0.0);
    level(c.ICA, clinical_.boost(force), clinical_.loss, 0.0);
    level(c.ID, detection_.boost(force), detection_.loss, 0.0);
    const Index younger = c.ICA + Index{g.classes.mothers} * g.cell_size;
    const N mothers =
        i > 0 ? N(0.0)
              : x[younger] + g.classes.older_mothers * (x[younger + g.cell_size] - x[younger]);
    level(c.ICM, 0.0, maternal_loss_, maternal_share_ * mothers);
  }

 private:
  struct Kind {
    N naive;      // the probability without immunity
    N floor;      // the fraction of it that full immunity leaves
    N per_level;  // 1 over the immunity that gives half the effect
    N power;
    N gap;  // the least time between boosts
    N loss;

    N chance(const N& level, const N& factor) const {
      return naive * floor + naive * (1 - floor) / (1 + factor * pow(level * per_level, power));
    }
    N boost(const N& exposure) const { return exposure / (1 + gap * exposure); }
  };

  Kind infection_;
  Kind clinical_;
  Kind detection_;
  N maternal_share_;
  N maternal_loss_;
  N least_infectivity_;
  N most_infectivity_;
  N infectivity_power_;
};

}  // namespace malaria::detail
