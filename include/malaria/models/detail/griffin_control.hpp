// The Griffin model: how nets (ITNs) and spraying (IRS) change a mosquito's feeding cycle. The
// symbols in the comments here are those of docs/griffin.md.
#pragma once

#include <numbers>

#include "malaria/models/detail/griffin_layout.hpp"

namespace malaria::detail {

template <class N>
struct Feeding {
  N death_rate;           // μ, of adult mosquitoes
  Array<N, 4> coverage;   // c, the fraction of people in each protection class
  Array<N, 4> on_humans;  // αH, the rate of bites on a person of each class
  Array<N, 4> surviving;  // αM, the same for bites that the mosquito survives
};

/// What comes of one attempt to bite somebody of a protection class.
template <class N>
struct BiteAttempt {
  N feeds;   // y, the probability that the mosquito feeds
  N lives;   // v, that it feeds and survives
  N turned;  // z, that it is repelled
};

/// Adds the rules that keep every outcome of an attempt to bite a probability, and everybody in
/// their protection class.
inline void add_control_rules(const GriffinLayout& g, Description& model) {
  if (g.options.nets) {
    model.joint_limits.push_back({g.net_killing, g.net_repellence, 1, 1, g.net_coverage,
                                  "they are the probabilities of two outcomes of one attempt to "
                                  "bite, so their sum may not exceed 1"});
    model.class_fractions.emplace_back(g.net_coverage,
                                       "change net_use, the fraction of nets that are slept under");
  }
  if (g.options.spraying) {
    model.class_fractions.emplace_back(g.spray_coverage,
                                       "change spray_age, or spray_killing and spray_repellence");
  }
  if (g.options.nets && g.options.spraying) {
    model.joint_limits.push_back({g.bites_in_bed, g.bites_indoors, -1, 0, g.net_coverage,
                                  "bites in bed are among those indoors, so they may not be more"});
  }
}

/// 1 once there is any coverage, and else 0. Until nets or spray are handed out, those who will get
/// them live as the others do.
template <class N>
N is_handed_out(const N& coverage) {
  return malaria::min(1.0, 1e15 * coverage);
}

template <class N, class Parameters>
BiteAttempt<N> attempt_to_bite(const GriffinLayout& g, const Parameters& p,
                               GriffinClasses::Protection has) {
  N stopped = 0.0;  // by a net: fB (1 - sN)
  N turned = 0.0;   // fB rN
  if (has.net) {
    const N fresh = exp(-std::numbers::ln2 * p[g.net_age] / p[g.net_half_life]);
    const N in_bed = p[g.bites_in_bed] * p[g.net_use] * is_handed_out(p[g.net_coverage]);
    turned = in_bed *
             (p[g.worn_net_repellence] + (p[g.net_repellence] - p[g.worn_net_repellence]) * fresh);
    stopped = turned + in_bed * p[g.net_killing] * fresh;
  }
  if (!has.spray) return {1 - stopped, 1 - stopped, turned};
  const N fresh = exp(-std::numbers::ln2 * p[g.spray_age] / p[g.spray_half_life]) *
                  is_handed_out(p[g.spray_coverage]);
  const N repelled = p[g.spray_repellence] * fresh;
  const N spared = 1 - p[g.indoor_resting] * p[g.spray_killing] * fresh;
  const N indoors = p[g.bites_indoors];
  const N fed_indoors = (1 - repelled) * (indoors - stopped);
  return {1 - indoors + fed_indoors, 1 - indoors + spared * fed_indoors,
          indoors * repelled + (1 - repelled) * turned};
}

template <class N, class Parameters>
Feeding<N> griffin_feeding(const GriffinLayout& g, const Parameters& p) {
  Feeding<N> result{};
  N lives = 0.0;   // vh
  N turned = 0.0;  // Z / Q0
  for (Index k = 0; k < g.classes.protections.size(); ++k) {
    const GriffinClasses::Protection has = g.classes.protections[k];
    N& share = result.coverage[k] = 1.0;
    if (g.options.nets) share *= has.net ? p[g.net_coverage] : 1 - p[g.net_coverage];
    if (g.options.spraying) share *= has.spray ? p[g.spray_coverage] : 1 - p[g.spray_coverage];
    const BiteAttempt<N> attempt = attempt_to_bite<N>(g, p, has);
    result.on_humans[k] = attempt.feeds;
    result.surviving[k] = attempt.lives;
    lives += share * attempt.lives;
    turned += share * attempt.turned;
  }
  const N human = p[g.human_blood_index];
  const N succeeds = 1 - human + human * lives;                                             // V
  const N frequency = 1 / (p[g.foraging_time] / (1 - human * turned) + p[g.resting_time]);  // f
  const N calm = exp(-p[g.mosquito_death_rate] * p[g.foraging_time]);                       // p10
  const N survives_foraging = succeeds * calm / (1 - human * turned * calm);                // p1
  result.death_rate =
      frequency * (p[g.mosquito_death_rate] * p[g.resting_time] - log(survives_foraging));
  for (Index k = 0; k < g.classes.protections.size(); ++k) {
    result.on_humans[k] *= frequency * human / succeeds;  // f Q / vh
    result.surviving[k] *= frequency * human / succeeds;
  }
  return result;
}

}  // namespace malaria::detail
