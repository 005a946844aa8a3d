// What do nets and mass treatment avert in a rainy season, and does transmission come back?
// The season and the effects of the interventions are illustrative.
#include <numeric>

#include "malaria/malaria.hpp"
#include "support/example.hpp"

int main() {
  return example::run([] {
    using M = malaria::Chitnis<>;
    constexpr double year = 365;
    const example::Folder out("campaign");

    malaria::Scenario rains{M::low_transmission()};
    rains.model.biting_rate = 0.45;
    rains.seasonal("mosquito_birth_rate", {.amplitude = 0.7, .period = year, .peak = 200});
    // Nets are handed out before the rains of years 1, 4 and 7, and then no more.
    malaria::Scenario nets = rains;
    nets.intervene(year + 90, "biting_rate",
                   {.factor = 0.5, .half_life = 2 * year, .every = 3 * year, .until = 8 * year});
    malaria::Scenario both = nets;
    for (const int carriers : {M::E_h, M::I_h, M::R_h}) {
      both.move(year + 90, carriers, M::S_h, 0.6, {.every = 3 * year, .until = 8 * year});
    }

    const malaria::State<M> start =
        malaria::settled_cycle(rains, {600, 20, 3, 0, 2400, 30, 5}, year);
    const std::vector<double> months = malaria::time_grid(0, 24 * year, year / 12);
    const std::vector<double> ends = example::in_years({months.begin() + 1, months.end()});
    const malaria::Flow illness = malaria::Flow::named("illness");
    std::cout << "Seasonal R0 without control: "
              << malaria::periodic_reproduction_number(rains, year)
              << "\nThe season and the interventions' effects are illustrative.\n";

    example::Plot cases(
        "Chitnis with a rainy season; campaigns in years 1, 4 and 7 (illustrative effects)", "",
        "cases per month");
    example::Plot averted("Cases averted so far; none are added once transmission has rebounded",
                          "years", "cases");
    for (const auto& [name, scenario] :
         {std::pair{"no control", rains}, {"nets", nets}, {"nets and mass treatment", both}}) {
      cases.line(name, ends,
                 malaria::outcome(scenario, start, months, illness).tail(std::ssize(ends)).eval());
      Eigen::VectorXd saved = malaria::averted(rains, scenario, start, months, illness);
      std::partial_sum(saved.begin(), saved.end(), saved.begin());
      averted.line(name, example::in_years(months), saved);
      std::printf("  %-24s averts %6.1f cases in 10 years and %6.1f in 24\n", name, saved[120],
                  saved.tail(1)[0]);
      std::string file = example::text(name, ".csv");
      std::replace(file.begin(), file.end(), ' ', '_');
      malaria::write_csv(out / file, malaria::simulate(scenario, start, months));
    }
    out.figure("campaign", {cases.with("set xrange [0:24]; set lmargin 10"),
                            averted.with("set xrange [0:24]; set lmargin 10")});
  });
}
