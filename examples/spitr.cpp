// Adamu, Ochigbo, Williams and Okorie (2017): trajectories with and without controls. The paper
// gives no numbers, so the parameters are illustrative.
#include "malaria/io/csv.hpp"
#include "malaria/io/report.hpp"
#include "support/example.hpp"

namespace {

using Spitr = malaria::Spitr<>;

double formula_r0(const Spitr& p) {
  const double q = p.human_death_rate + p.protection_rate + p.vaccination_rate;
  const double m =
      p.natural_recovery_rate + p.treatment_rate + p.human_death_rate + p.disease_death_rate;
  return p.biting_rate * p.human_death_rate / (p.mosquito_death_rate + p.mosquito_kill_rate) *
         std::sqrt((1 - p.protected_birth_fraction) * p.transmission_to_human *
                   p.transmission_to_mosquito * p.mosquito_recruitment /
                   (p.human_recruitment * q * m));
}

}  // namespace

int main() {
  return example::run([] {
    const example::Folder out("spitr");
    std::cout << malaria::analyze(Spitr{}) << "\nThe parameters are illustrative.\n";
    const Spitr untreated{.treatment_rate = 0, .vaccination_rate = 0, .mosquito_kill_rate = 0};
    const Spitr controlled{.vaccination_rate = 5e-4, .mosquito_kill_rate = 0.05};
    std::vector<example::Plot> panels;
    for (const auto& [name, model] : {std::pair{"without", untreated}, {"with", controlled}}) {
      const double r0 = malaria::basic_reproduction_number(model);
      example::compare_formula(example::text("R0 ", name, " controls"), formula_r0(model), r0);
      const auto path = malaria::simulate(model, {900, 50, 50, 0, 0, 4500, 500},
                                          malaria::time_grid(0, 15 * 365, 2));
      malaria::write_csv(out / example::text(name, "_controls.csv"), path);
      example::Plot plot(example::text("SPITR ", name, " controls, R0 = ",
                                       example::format_number(r0, 3), " (illustrative)"),
                         "years", "humans");
      panels.push_back(example::with_compartments(
          plot.with("set yrange [0:1000]"), path,
          {Spitr::S_h, Spitr::I_h, Spitr::P_h, Spitr::T_h, Spitr::R_h}, 365));
    }
    out.figure("trajectories", panels, 2);
  });
}
