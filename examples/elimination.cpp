// A village near elimination: what rounds of mass treatment achieve by chance, and the risk that
// one imported case restarts transmission. All inputs are illustrative.
#include "malaria/malaria.hpp"
#include "support/example.hpp"

namespace {

malaria::DynamicModel village() {
  malaria::Layout layout("Village");
  const int emergence = layout.parameter("emergence", 60, malaria::nonnegative, "", "1/day");
  const int s = layout.compartment("S", 500);
  const int ill = layout.compartment("I", 0, malaria::infected);
  const int clean = layout.compartment("U", 600);
  const int latent = layout.compartment("E", 0, malaria::infected);
  const int carriers = layout.compartment("W", 0, malaria::infected);
  return {layout, [=](const auto& x, const auto& p, const auto& /*t*/, auto& flow) {
            const auto bites = 0.25 / (x[s] + x[ill]);
            flow.infection(s, ill, 0.13 * bites * x[carriers] * x[s]);
            flow.transfer(ill, s, x[ill] / 60);
            flow.inflow(clean, p[emergence]);
            flow.infection(clean, latent, 0.4 * bites * x[ill] * x[clean]);
            flow.transfer(latent, carriers, x[latent] / 10);
            for (const int mosquito : {clean, latent, carriers})
              flow.outflow(mosquito, 0.1 * x[mosquito]);
          }};
}

}  // namespace

int main() {
  return example::run([] {
    namespace stochastic = malaria::stochastic;
    const example::Folder out("elimination");
    const malaria::DynamicModel model = village();
    const int s = model.index("S");
    const int ill = model.index("I");
    const auto rains =
        malaria::Scenario{model}.seasonal("emergence", {.amplitude = 0.8, .peak = 200});
    const Eigen::VectorXd start = malaria::endemic_cycle(rains, 365.0).array().round();
    std::printf("Seasonal R0 %.3f; %.0f of 500 people are infected on 1 January.\n",
                malaria::periodic_reproduction_number(rains, 365.0), start[ill]);
    const auto treated = [&](int rounds) {
      return malaria::Scenario(rains).move(15, ill, s, 0.65,
                                           {.every = 30, .until = 15.0 + 30 * rounds});
    };

    const std::vector<double> days = malaria::time_grid(0, 5 * 365, 365.0 / 24);
    const std::vector<double> years = example::in_years(days);
    example::Plot paths("Two rounds of mass treatment", "years", "people infected");
    const auto runs = stochastic::simulate(treated(2), start, days, {.runs = 12});
    for (std::size_t i = 0; i < runs.size(); ++i)
      paths.layer(i == 0 ? "by chance" : "", "lines lc rgb '#aaaaaa'", years,
                  runs.trajectory(i).states.col(ill));
    paths.line("deterministic", years, malaria::simulate(treated(2), start, days).states.col(ill));

    example::Plot chances("Probability that nobody is infected", "years", "probability");
    for (int rounds = 1; rounds <= 4; ++rounds) {
      const auto gone = stochastic::elimination(treated(rounds), start, days, {.runs = 500},
                                                malaria::Flow::infection(ill));
      const stochastic::Sampled last = gone.probability.back();
      std::printf("%d rounds: eliminated by year 5 in %.2f (%.2f to %.2f) of runs\n", rounds,
                  last.value, last.interval.lower, last.interval.upper);
      std::vector<double> shares;
      for (const stochastic::Sampled& share : gone.probability) shares.push_back(share.value);
      chances.line(example::text(rounds, rounds == 1 ? " round" : " rounds"), years, shares);
      malaria::write_csv(out / example::text("rounds_", rounds, ".csv"), gone);
    }

    const Eigen::VectorXd one_case = Eigen::VectorXd::Unit(model.size(), ill);
    const Eigen::VectorXd risk =
        1 - malaria::extinction_probability(rains, one_case,
                                            malaria::time_grid(15, 350, 335.0 / 11), 365.0)
                .array();
    example::Plot imports("Risk that one imported case restarts transmission", "month of arrival",
                          "probability");
    imports.with("set yrange [0:*]").line("branching process", malaria::time_grid(1, 12, 1), risk);
    out.figure("elimination", {paths, chances, imports});
  });
}
