// The Griffin model's classes, parameters and compartments.
#pragma once

#include <cmath>
#include <string>

#include "malaria/models/detail/griffin_classes.hpp"

namespace malaria::detail {

/// The places of one cell's compartments. They lie side by side, so that the compiler can keep
/// their sums in registers.
struct GriffinCell {
  static constexpr Index latent = 10;  // where its stages start; C, if there is one, follows them

  Index S;
  Index T = S + 1;
  Index D = S + 2;
  Index A = S + 3;
  Index U = S + 4;
  Index P = S + 5;
  Index IB = S + 6;
  Index ICA = S + 7;
  Index ICM = S + 8;
  Index ID = S + 9;
};

/// Each number is the place of what it names. Members are added to the layout in this order.
struct GriffinLayout {
  GriffinOptions options;
  GriffinClasses classes{options};
  Layout layout{"Griffin"};

  // Humans
  int death_rate = layout.parameter("death_rate", 1.0 / 7665, positive, "eta", "1/day");
  int age_biting_share = layout.parameter("age_biting_share", 0.85, probability, "rho");
  int biting_age = layout.parameter("biting_age", 2920, positive, "a0", "day");
  int biting_variance = layout.parameter("biting_variance", 1.67, positive, "sigma2");
  int treatment_coverage = layout.parameter("treatment_coverage", 0.4, probability, "fT");
  int treated_recovery_rate =
      layout.parameter("treated_recovery_rate", 0.2, positive, "rT", "1/day");
  int untreated_recovery_rate =
      layout.parameter("untreated_recovery_rate", 0.2, positive, "rD", "1/day");
  int patent_loss_rate = layout.parameter("patent_loss_rate", 1.0 / 195, positive, "rA", "1/day");
  int subpatent_loss_rate =
      layout.parameter("subpatent_loss_rate", 1 / 110.299, positive, "rU", "1/day");
  int prophylaxis_loss_rate =
      layout.parameter("prophylaxis_loss_rate", 1.0 / 15, positive, "rP", "1/day");
  int latent_period = layout.parameter("latent_period", 12, positive, "dE", "day");
  int gametocyte_delay = layout.parameter("gametocyte_delay", 12.5, positive, "tG", "day");
  int untreated_infectivity =
      layout.parameter("untreated_infectivity", 0.0676909, probability, "cD");
  int treated_infectivity_share =
      layout.parameter("treated_infectivity_share", 0.322, probability, "cT_cD");
  int subpatent_infectivity =
      layout.parameter("subpatent_infectivity", 0.006203, probability, "cU");
  int infectivity_power = layout.parameter("infectivity_power", 1.82425, positive, "gamma1");

  // Immunity
  int infection_chance = layout.parameter("infection_chance", 0.590076, probability, "b0");
  int infection_floor = layout.parameter("infection_floor", 0.5, probability, "b1");
  int infection_immunity_scale =
      layout.parameter("infection_immunity_scale", 43.8787, positive, "IB0");
  int infection_immunity_power =
      layout.parameter("infection_immunity_power", 2.15506, positive, "kB");
  int infection_boost_gap =
      layout.parameter("infection_boost_gap", 7.19919, nonnegative, "uB", "day");
  int infection_immunity_duration =
      layout.parameter("infection_immunity_duration", 3650, positive, "dB", "day");
  int illness_chance = layout.parameter("illness_chance", 0.791666, probability, "phi0");
  int illness_floor = layout.parameter("illness_floor", 0.000737, probability, "phi1");
  int clinical_immunity_scale =
      layout.parameter("clinical_immunity_scale", 18.02366, positive, "IC0");
  int clinical_immunity_power =
      layout.parameter("clinical_immunity_power", 2.36949, positive, "kC");
  int clinical_boost_gap =
      layout.parameter("clinical_boost_gap", 6.06349, nonnegative, "uC", "day");
  int clinical_immunity_duration =
      layout.parameter("clinical_immunity_duration", 10950, positive, "dC", "day");
  int maternal_share = layout.parameter("maternal_share", 0.774368, probability, "PM");
  int maternal_immunity_duration =
      layout.parameter("maternal_immunity_duration", 67.6952, positive, "dM", "day");
  int detection_floor = layout.parameter("detection_floor", 0.160527, probability, "d1");
  int detection_immunity_scale =
      layout.parameter("detection_immunity_scale", 1.577533, positive, "ID0");
  int detection_immunity_power =
      layout.parameter("detection_immunity_power", 0.476614, positive, "kD");
  int detection_boost_gap =
      layout.parameter("detection_boost_gap", 9.44512, nonnegative, "uD", "day");
  int detection_immunity_duration =
      layout.parameter("detection_immunity_duration", 3650, positive, "dID", "day");
  int detection_age = layout.parameter("detection_age", 8001.99, positive, "aD", "day");
  int newborn_detection_factor =
      layout.parameter("newborn_detection_factor", 0.007055, probability, "fD0");
  int detection_age_power = layout.parameter("detection_age_power", 4.8183, positive, "gammaD");

  // Mosquitoes
  int mosquito_density = layout.parameter("mosquito_density", 5, positive, "m0", "per person");
  int mosquito_death_rate =
      layout.parameter("mosquito_death_rate", 0.132, positive, "mu0", "1/day");
  int incubation_period = layout.parameter("incubation_period", 10, positive, "tM", "day");
  int human_blood_index = layout.parameter("human_blood_index", 0.92, probability, "Q0");
  int foraging_time = layout.parameter("foraging_time", 0.69, positive, "tau1", "day");
  int resting_time = layout.parameter("resting_time", 2.31, positive, "tau2", "day");
  int early_larva_death_rate =
      layout.parameter("early_larva_death_rate", 0.0338, positive, "muEL", "1/day");
  int late_larva_death_rate =
      layout.parameter("late_larva_death_rate", 0.0348, positive, "muLL", "1/day");
  int pupa_death_rate = layout.parameter("pupa_death_rate", 0.249, nonnegative, "muPL", "1/day");
  int early_larva_duration = layout.parameter("early_larva_duration", 6.64, positive, "dEL", "day");
  int late_larva_duration = layout.parameter("late_larva_duration", 3.72, positive, "dLL", "day");
  int pupa_duration = layout.parameter("pupa_duration", 0.643, positive, "dPL", "day");
  int late_larva_crowding = layout.parameter("late_larva_crowding", 13.25, positive, "gammaL");
  int egg_rate = layout.parameter("egg_rate", 21.2, positive, "beta", "1/day");
  int rainfall = layout.parameter("rainfall", 1, nonnegative);
  int least_rainfall = layout.parameter("least_rainfall", 0.001, positive);
  int season_mean = layout.parameter("season_mean", options.season.mean, positive);
  Family season_cosine =
      layout.parameters("season_cosine", Strata(3), listed(options.season.cosines), real);
  Family season_sine =
      layout.parameters("season_sine", Strata(3), listed(options.season.sines), real);

  // Control
  int net_coverage = parameter_if(options.nets, "net_coverage", 0, probability);
  int net_use = parameter_if(options.nets, "net_use", 1, probability);
  int net_age = parameter_if(options.nets, "net_age", 0, nonnegative, "", "day");
  int net_half_life = parameter_if(options.nets, "net_half_life", 2.64 * 365, positive, "", "day");
  int net_killing = parameter_if(options.nets, "net_killing", 0.41, probability, "dN0");
  int net_repellence = parameter_if(options.nets, "net_repellence", 0.56, probability, "rN0");
  int worn_net_repellence =
      parameter_if(options.nets, "worn_net_repellence", 0.24, probability, "rN1");
  int bites_in_bed = parameter_if(options.nets, "bites_in_bed", 0.89, probability, "fB");
  int spray_coverage = parameter_if(options.spraying, "spray_coverage", 0, probability);
  int spray_age = parameter_if(options.spraying, "spray_age", 0, nonnegative, "", "day");
  int spray_half_life =
      parameter_if(options.spraying, "spray_half_life", 0.5 * 365, positive, "", "day");
  int spray_repellence =
      parameter_if(options.spraying, "spray_repellence", 0.6, probability, "rS0");
  int spray_killing = parameter_if(options.spraying, "spray_killing", 1, probability, "dS0");
  int indoor_resting = parameter_if(options.spraying, "indoor_resting", 0.86, probability, "chi");
  int bites_indoors = parameter_if(options.spraying, "bites_indoors", 0.97, probability, "fI");
  int campaign_drug_loss_rate = parameter_if(options.campaign_drug, "campaign_drug_loss_rate",
                                             1.0 / 30, positive, "", "1/day");

  // Humans, as fractions of their protection class. Cell c starts at c * cell_size.
  int cell_size = add_cells();
  Family gametocytes = layout.compartments("gametocytes", classes.stages, 0, infected);

  // Mosquitoes, per person. The guesses are rough.
  int EL = layout.compartment("EL", 200);
  int LL = layout.compartment("LL", 6);
  int PL = layout.compartment("PL", 1);
  int adults = layout.compartment("adults", 5);
  int Sv = layout.compartment("Sv", 5);
  Family incubating = layout.compartments("incubating", classes.stages, 0, infected);
  int Iv = layout.compartment("Iv", 0, infected);
  int cases = layout.compartment("cases", 0);

  static std::vector<double> listed(const std::array<double, 3>& values) {
    return {values.begin(), values.end()};
  }

  int add_cells() {
    const std::vector<double> shares = classes.rough_shares();
    const Index size = GriffinCell::latent + options.delay_stages + (options.campaign_drug ? 1 : 0);
    require_count("compartments", static_cast<double>(size) * classes.cells.size());
    for (Index c = 0; c < classes.cells.size(); ++c) {
      const std::string& cell = at(classes.cells.labels(), c);
      const auto add = [&](std::string_view name, Role role) {
        layout.compartment(text(name, '[', cell, ']'), name == "S" ? at(shares, c) : 0.0, role);
      };
      add("S", Role::uninfected);
      for (const char* name : {"T", "D", "A", "U"}) add(name, infected);
      add("P", Role::uninfected);
      for (const char* name : {"IB", "ICA", "ICM", "ID"}) add(name, auxiliary);
      for (int stage = 1; stage <= options.delay_stages; ++stage)
        layout.compartment(text("latent[", cell, ',', stage, ']'), 0, infected);
      if (options.campaign_drug) add("C", Role::uninfected);
    }
    return static_cast<int>(size);
  }

  int parameter_if(bool wanted, const char* name, double value, Domain domain,
                   const char* symbol = "", const char* unit = "") {
    return wanted ? layout.parameter(name, value, domain, symbol, unit) : -1;
  }
};

}  // namespace malaria::detail
