// The Griffin model: the bites that join humans and mosquitoes, and the observed quantities. The
// symbols in the comments here are those of docs/griffin.md.
#pragma once

#include <memory>

#include "malaria/models/detail/griffin_control.hpp"
#include "malaria/models/detail/griffin_humans.hpp"
#include "malaria/models/detail/griffin_immunity.hpp"
#include "malaria/models/detail/griffin_mosquitoes.hpp"

namespace malaria::detail {

template <class = OnUse>
class GriffinFlows {
 public:
  explicit GriffinFlows(std::shared_ptr<const GriffinLayout> layout) : layout_(std::move(layout)) {
    add_band("", {});
    add_band("_under_5", {0, 5});
    add_band("_2_10", {2, 10});
    for (const AgeBand& band : layout_->options.age_bands) {
      if (!(band.from >= 0 && band.to > band.from))
        fail("Griffin: an age band runs from ", band.from, " to ", band.to, " years");
      add_band(band.to < infinity ? text('_', band.from, '_', band.to) : text("_over_", band.from),
               band);
    }
  }

  template <class Values, class Parameters, class N, class Sink>
  void operator()(const Values& x, const Parameters& p, const N& t, Sink& flow) const {
    const GriffinLayout& g = *layout_;
    const Feeding<N> feeding = griffin_feeding<N>(g, p);
    N mean_exposure = 0.0;  // ω, the mean of ψ over the population
    List<AgeClass<N>> ages = age_classes(p, mean_exposure);
    const List<N> attraction = relative_biting<N>(p);
    const N infectious = x[g.Iv] / mean_exposure;
    const N latent_rate = g.options.delay_stages / p[g.latent_period];
    N reservoir = 0.0;
    const GriffinImmunity<N> immunity(g, p);
    Index first = 0;
    for (Index k = 0; k < g.classes.protections.size(); ++k) {
      for (Index j = 0; j < attraction.size(); ++j) {
        flow.inflow(first, p[g.death_rate] * g.classes.biting.weights[j]);
        const N group_bites = feeding.on_humans[k] * attraction[j] * infectious;
        N group_reservoir = 0.0;
        for (int i = 0; i < ages.size(); ++i, first += g.cell_size) {
          const GriffinCell c{first};
          const N bites = group_bites * ages[i].exposure;
          const ImmuneResponse<N> chance = immunity.response(x, c, ages[i].detection);
          const N force = delayed(flow, x, first + GriffinCell::latent, g.options.delay_stages,
                                  latent_rate, chance.infected * bites);
          immunity.change(g, x, c, i, g.classes.ageing[i] + p[g.death_rate], bites, force, flow);
          ages[i].cases +=
              feeding.coverage[k] * griffin_humans(g, x, p, c, i, force, chance.falls_ill, flow);
          ages[i].positive += feeding.coverage[k] * (x[c.T] + x[c.D] + chance.detected * x[c.A]);
          group_reservoir +=
              ages[i].exposure *
              (p[g.untreated_infectivity] * (p[g.treated_infectivity_share] * x[c.T] + x[c.D]) +
               chance.infectivity * x[c.A] + p[g.subpatent_infectivity] * x[c.U]);
        }
        reservoir += feeding.coverage[k] * feeding.surviving[k] * attraction[j] * group_reservoir;
      }
    }
    griffin_mosquitoes(g, x, p, t, feeding.death_rate, reservoir / mean_exposure, flow);
    flow.observe("eir", days_per_year * feeding.on_humans[0] * infectious);
    report(ages, flow);
  }

 private:
  template <class N>
  struct AgeClass {
    N share;      // π, the fraction of people in the class
    N exposure;   // ψ, the relative exposure to bites
    N detection;  // fD, the effect of age on detection
    N positive = 0.0;
    N cases = 0.0;
  };

  struct Band {
    std::string prevalence;
    std::string incidence;
    List<double> shares;  // the fraction of each age class that is in the band
  };

  void add_band(const std::string& suffix, const AgeBand& ages) {
    Band band{"prevalence" + suffix, "clinical_incidence" + suffix, {}};
    for (Index i = 0; i < layout_->classes.ages.size(); ++i)
      band.shares.push_back(layout_->classes.share_within(i, ages));
    const auto is_same = [&](const Band& other) { return other.prevalence == band.prevalence; };
    if (std::none_of(bands_.begin(), bands_.end(), is_same)) bands_.push_back(std::move(band));
  }

  template <class Parameters, class N>
  List<AgeClass<N>> age_classes(const Parameters& p, N& mean_exposure) const {
    const GriffinLayout& g = *layout_;
    List<AgeClass<N>> ages(g.classes.ages.size());
    N entering = p[g.death_rate];
    for (Index i = 0; i < ages.size(); ++i) {
      const double age = g.classes.ages[i];
      ages[i] = {entering / (g.classes.ageing[i] + p[g.death_rate]),
                 1 - p[g.age_biting_share] * exp(-age / p[g.biting_age]),
                 detection_factor<N>(g, p, age)};
      entering = ages[i].share * g.classes.ageing[i];
      mean_exposure += ages[i].share * ages[i].exposure;
    }
    return ages;
  }

  /// ζ, the relative biting rate of each biting class.
  template <class N, class Parameters>
  List<N> relative_biting(const Parameters& p) const {
    const GaussHermite& classes = layout_->classes.biting;
    List<N> rates(classes.nodes.size());
    N mean = 0.0;
    for (Index j = 0; j < rates.size(); ++j) {
      rates[j] = exp(sqrt(p[layout_->biting_variance]) * classes.nodes[j]);
      mean += classes.weights[j] * rates[j];
    }
    for (N& rate : rates) rate /= mean;
    return rates;
  }

  template <class N, class Sink>
  void report(const List<AgeClass<N>>& ages, Sink& flow) const {
    N all_cases = 0.0;
    for (const AgeClass<N>& age : ages) all_cases += age.cases;
    flow.inflow(layout_->cases, all_cases, "clinical case");
    for (const Band& band : bands_) {
      AgeClass<N> sum{0.0, 0.0, 0.0};
      for (Index i = 0; i < ages.size(); ++i) {
        sum.share += band.shares[i] * ages[i].share;
        sum.positive += band.shares[i] * ages[i].positive;
        sum.cases += band.shares[i] * ages[i].cases;
      }
      flow.observe(band.prevalence, sum.positive / sum.share);
      flow.observe(band.incidence, days_per_year * sum.cases / sum.share);
    }
  }

  std::shared_ptr<const GriffinLayout> layout_;
  List<Band> bands_;
};

template <class Use>
DynamicModel build_griffin(const GriffinOptions& options) {
  const UntrappedArithmetic untrapped;
  const auto parts = std::make_shared<const Later<Use, GriffinLayout>>(GriffinLayout{options});
  const GriffinFlows<Use> flows(parts);
  Layout layout = parts->layout;
  add_control_rules(*parts, description_of(layout));
  DynamicModel model(layout, flows);
  data_of(model).native = std::make_shared<const NativeFlows>(native_flows(flows));
  return model;
}

}  // namespace malaria::detail
