// The Griffin model: larvae and adult mosquitoes, per person.
#pragma once

#include <numbers>

#include "malaria/models/detail/griffin_layout.hpp"

namespace malaria::detail {

/// Passes what enters stage `first` along a chain, and returns the rate at which it leaves the
/// last.
template <class N, class Sink, class Values>
N pass_along(Sink& flow, const Values& x, Index first, Index last, const N& rate) {
  for (Index s = first; s < last; ++s) flow.transfer(s, s + 1, rate * x[s]);
  return rate * x[last];
}

/// A gamma-distributed delay by the linear chain trick: `signal` as it was, on average, stages /
/// rate ago.
template <class N, class Sink, class Values>
N delayed(Sink& flow, const Values& x, Index first, Index stages, const N& rate, const N& signal) {
  flow.inflow(first, signal);
  const N late = pass_along(flow, x, first, first + stages - 1, rate);
  flow.outflow(first + stages - 1, late);
  return late;
}

/// K0 R(t). K0 is the capacity at which the model's own rates give `mosquito_density` adults. It is
/// a property of the habitat, so it stays when a scenario changes those rates.
template <class N, class Parameters>
N larval_capacity(const GriffinLayout& g, const Parameters& p, const N& t) {
  N rain = 0.0;
  for (int h = 0; h < 3; ++h) {
    const N angle = (h + 1) * 2 * std::numbers::pi / days_per_year * t;
    rain += p[g.season_cosine[h]] * cos(angle) + p[g.season_sine[h]] * sin(angle);
  }
  rain = malaria::max(p[g.rainfall] * (1 + rain / p[g.season_mean]), p[g.least_rainfall]);

  const N crowding = p[g.late_larva_crowding];
  const N early = p[g.late_larva_death_rate] * p[g.early_larva_duration];
  const N ratio = p[g.late_larva_death_rate] / p[g.early_larva_death_rate];
  const N larvae_per_adult = 2 * p[g.mosquito_death_rate] * p[g.late_larva_duration] *
                             (1 + p[g.pupa_duration] * p[g.pupa_death_rate]);
  const N b = crowding * ratio - p[g.early_larva_duration] / p[g.late_larva_duration] +
              (crowding - 1) * early;
  const N w = sqrt(b * b / 4 + crowding * p[g.egg_rate] * ratio * p[g.early_larva_duration] /
                                   larvae_per_adult) -
              b / 2;
  return rain * p[g.mosquito_density] *
         initial(larvae_per_adult * crowding * (w + 1) /
                 (w / early - 1 / (p[g.late_larva_death_rate] * p[g.late_larva_duration]) - 1));
}

template <class N, class Sink, class Values, class Parameters>
void griffin_mosquitoes(const GriffinLayout& g, const Values& x, const Parameters& p, const N& t,
                        const N& death_rate, const N& reservoir, Sink& flow) {
  const N crowded = (x[g.EL] + x[g.LL]) / larval_capacity(g, p, t);
  flow.inflow(g.EL, p[g.egg_rate] * x[g.adults]);
  flow.outflow(g.EL, p[g.early_larva_death_rate] * (1 + crowded) * x[g.EL]);
  flow.transfer(g.EL, g.LL, x[g.EL] / p[g.early_larva_duration]);
  flow.outflow(g.LL,
               p[g.late_larva_death_rate] * (1 + p[g.late_larva_crowding] * crowded) * x[g.LL]);
  flow.transfer(g.LL, g.PL, x[g.LL] / p[g.late_larva_duration]);
  flow.outflow(g.PL, (p[g.pupa_death_rate] + 1 / p[g.pupa_duration]) * x[g.PL]);
  // `adults` counts all females, the incubating ones too, so that the chain need hold only those
  // that will live to be infectious.
  for (const int females : {g.adults, g.Sv})
    flow.inflow(females, x[g.PL] / (2 * p[g.pupa_duration]));
  for (const int females : {g.adults, g.Sv, g.Iv}) flow.outflow(females, death_rate * x[females]);

  const int stages = g.options.delay_stages;
  const N force =
      delayed(flow, x, g.gametocytes[0], stages, stages / p[g.gametocyte_delay], reservoir);
  const N survival = exp(-death_rate * p[g.incubation_period]);
  flow.infection(g.Sv, g.incubating[0], survival * force * x[g.Sv]);
  flow.outflow(g.Sv, (1 - survival) * force * x[g.Sv]);
  flow.transfer(g.incubating[stages - 1], g.Iv,
                pass_along(flow, x, g.incubating[0], g.incubating[stages - 1],
                           stages / p[g.incubation_period]));
  flow.observe("force_on_mosquitoes", force);
  flow.observe("sporozoite_rate", x[g.Iv] / x[g.adults]);
}

}  // namespace malaria::detail
