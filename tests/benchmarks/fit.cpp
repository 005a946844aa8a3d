// A seasonal fit to seven years of monthly cases, as a multiple of one hand-written run.
#include <cstdio>

#include "malaria/malaria.hpp"
#include "measure.hpp"
#include "peers.hpp"

namespace {

using Start = Eigen::Matrix<double, 7, 1>;
const std::vector<double> months = malaria::time_grid(0, 84 * 30, 30);

/// Poisson counts of half the flow.
template <class M>
malaria::Incidence reported(const malaria::Scenario<M>& truth, const Start& start,
                            const malaria::Flow& flow) {
  const Eigen::VectorXd cases = malaria::outcome(truth, start, months, flow);
  std::mt19937_64 random(84);
  malaria::Series counts;
  for (std::size_t month = 1; month < months.size(); ++month) {
    const double mean = 0.5 * cases[static_cast<Eigen::Index>(month)];
    counts.times.push_back(months[month - 1]);
    counts.values.push_back(std::poisson_distribution(mean)(random));
  }
  return {counts, flow};
}

template <class M>
void time_fit(const char* name, const M& model, const Start& start, const std::string& seasonal,
              const malaria::Flow& flow) {
  const auto with = [&](double biting, double amplitude, double peak) {
    const M changed = malaria::with_parameter(
        model, "biting_rate", biting * malaria::DynamicModel(model).get("biting_rate"));
    return malaria::Scenario{changed}.seasonal(seasonal, {.amplitude = amplitude, .peak = peak});
  };
  const malaria::Incidence data = reported(with(1, 0.5, 100), start, flow);
  malaria::FitProblem problem(with(0.8, 0.3, 60), start);
  problem.estimate("biting_rate").estimate_amplitude(seasonal).estimate_peak(seasonal);
  problem.estimate_reporting(0.3);
  const auto fit = [&] { return malaria::fit(problem, data, {.threads = 1}); };
  const auto result = fit();
  std::printf("%s: log-likelihood %.4f, biting rate %.5f, R0 %.4f\n", name, result.log_likelihood,
              result["biting_rate"].value, result.r0.value().value);

  constexpr int runs = 100;
  std::vector<double> table(7 * months.size());
  const auto by_hand = [&] {
    for (int run = 0; run < runs; ++run) {
      peers::odeint(peers::SeasonalChitnis{{}, 0.5}, {500, 10, 30, 0, 4000, 100, 50}, months, 1e-8,
                    table.data());
    }
  };
  const benchmark::Ratio ratio = benchmark::time_ratio([&] { fit(); }, by_hand, 5);
  benchmark::print("with profiles, in hand-written Chitnis runs",
                   {runs * ratio.median, runs * ratio.spread});
}

}  // namespace

int main() {
  time_fit("Chitnis", malaria::Chitnis<>::low_transmission(), {5000, 100, 300, 0, 24000, 600, 300},
           "mosquito_birth_rate", malaria::Flow::named("illness"));
  const std::string file = malaria::to_model_file(malaria::Chitnis<>::low_transmission());
  time_fit("Chitnis from a model file", malaria::parse_model(file, ""),
           {5000, 100, 300, 0, 24000, 600, 300}, "mosquito_birth_rate",
           malaria::Flow::named("illness"));
  time_fit("Spitr",
           malaria::Spitr<>{.human_death_rate = 0.002, .protection_rate = 0, .vaccination_rate = 0},
           {900, 50, 50, 0, 0, 4500, 500}, "mosquito_recruitment",
           malaria::Flow::named("human infection"));
}
