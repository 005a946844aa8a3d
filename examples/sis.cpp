// Margiotta, Oglesby, Portone and Stephenson: the flow diagram, and 30 years on both sides of R0
// = 1.
#include "malaria/io/csv.hpp"
#include "malaria/io/diagram.hpp"
#include "malaria/io/report.hpp"
#include "support/example.hpp"

int main() {
  return example::run([] {
    using M = malaria::Sis<>;
    const example::Folder out("sis");
    std::cout << malaria::analyze(M{}) << '\n';
    out.diagram("diagram", malaria::to_dot(malaria::SisCounts<>{}));

    std::cout << "The paper gives formulas but no values. These illustrative ones lie close to\n"
                 "R0 = 1, so that the approach takes decades.\n";
    for (const auto& [name, alpha] : {std::pair{"dies_out", 0.0396}, {"settles", 0.0416}}) {
      const M model{.human_infection_rate = alpha, .mosquito_infection_rate = 0.05};
      const double gain = alpha * model.mosquito_infection_rate;
      const double loss = model.recovery_rate + model.human_birth_rate;
      const double r0 = malaria::type_reproduction_number(model, {M::I_h});
      example::compare_formula("human-to-human R0", gain / (model.mosquito_birth_rate * loss), r0);
      for (const auto& x : malaria::endemic_equilibria(model)) {
        const double formula = (gain - model.mosquito_birth_rate * loss) /
                               (model.mosquito_infection_rate * (alpha + loss));
        example::compare_formula("endemic I_h", formula, x[M::I_h]);
      }
      const auto path = malaria::simulate(
          model, r0 < 1 ? malaria::State<M>{0.02, 0.01} : malaria::State<M>{0.001, 0.0005},
          malaria::time_grid(0, 30 * 365, 10));
      malaria::write_csv(out / example::text(name, ".csv"), path);
      example::Plot plot(example::text("SIS with human-to-human R0 = ",
                                       example::format_number(r0, 4), " (illustrative parameters)"),
                         "years", "infected share");
      out.figure(name, {example::with_compartments(plot.with("set yrange [0:*]"), path,
                                                   {M::I_h, M::I_m}, 365)});
    }
  });
}
