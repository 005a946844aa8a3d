// Sangotola (2020): trajectories on both sides of R0 = 1, and the sensitivity table as a tornado
// plot. The paper gives no numbers, so the parameters are illustrative.
#include "malaria/io/csv.hpp"
#include "malaria/io/report.hpp"
#include "support/example.hpp"

int main() {
  return example::run([] {
    using M = malaria::DrugResistant<>;
    const example::Folder out("drug_resistance");
    const malaria::Report report = malaria::analyze(M{});
    std::cout << report << "\nThe parameters are illustrative.\n";
    const M p;
    const double m =
        p.human_death_rate + p.resistance_rate + p.treatment_rate + p.disease_death_rate;
    const double l = p.mosquito_death_rate + p.mosquito_disease_death_rate;
    const double formula =
        p.biting_rate * std::sqrt(p.transmission_to_human * p.transmission_to_mosquito / (m * l));
    example::compare_formula("R0", formula, malaria::basic_reproduction_number(p));
    const auto index = malaria::r0_sensitivity(p);
    example::compare("index of biting_rate", "1", index["biting_rate"]);
    example::compare("index of transmission_to_human", "0.5", index["transmission_to_human"]);
    example::compare_formula("index of resistance_rate", -p.resistance_rate / (2 * m),
                             index["resistance_rate"]);

    std::vector<example::Plot> panels;
    for (const auto& [name, model] : {std::pair{"below", M{.biting_rate = 0.18}}, {"above", M{}}}) {
      const auto path =
          malaria::simulate(model, {900, 100, 0, 0, 4900, 100}, malaria::time_grid(0, 1095, 1));
      malaria::write_csv(out / example::text(name, "_threshold.csv"), path);
      const std::string r0 = example::format_number(malaria::basic_reproduction_number(model), 3);
      panels.push_back(example::with_compartments(
          {"Drug resistance, R0 = " + r0 + " (illustrative)", "days", "humans"}, path,
          {M::S_h, M::I_h, M::R_s, M::R_h}));
    }
    out.figure("trajectories", panels, 2);

    std::vector<std::string> names;
    std::vector<double> values;
    for (const auto& entry : report.sensitivity.value.value()) {
      names.push_back(entry.parameter);
      values.push_back(entry.value);
    }
    out.figure("tornado",
               {example::Plot("Drug resistance: sensitivity of R0 (illustrative parameters)",
                              "% change in R0 per 1% change in the parameter", "")
                    .rows(names)
                    .bars("", values)});
  });
}
