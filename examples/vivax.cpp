// A user's model of vivax with relapse: how much radical cure eliminates it?
#include "vivax.hpp"

#include "malaria/malaria.hpp"
#include "support/example.hpp"

int main() {
  return example::run([] {
    using M = Vivax<>;
    const example::Folder out("vivax");
    const M model;
    std::cout << malaria::analyze(model)
              << "\nThe parameters are illustrative.\nRadical cure eliminates it from a share of "
              << malaria::elimination_threshold(model, &M::radical_cure) << ".\n";
    out.diagram("diagram", malaria::to_dot(model));

    const malaria::State<M> start = malaria::endemic_equilibria(model).at(0);
    const std::vector<double> months = malaria::time_grid(0, 3650, 365.0 / 12);
    const std::vector<double> years = example::in_years({months.begin() + 1, months.end()});
    example::Plot plot("Vivax with radical cure from year 1 (illustrative parameters)", "years",
                       "cases per month among 100,000");
    for (const double share : {0.1, 0.4, 0.7, 0.95}) {
      const auto scenario = malaria::Scenario{model}.set(365, &M::radical_cure, share);
      const Eigen::VectorXd cases =
          malaria::outcome(scenario, start, months, malaria::Flow::named("case"));
      plot.line(example::text(100 * share, "% cured radically"), years,
                cases.tail(cases.size() - 1));
    }
    out.figure("radical_cure", {plot.with("set yrange [0:*]")});
  });
}
