// A posterior over five seasonal districts that share a recovery rate, with the default options:
// whether it converges, and how many effective draws it gives in a second. posterior [SEED]
#include <cstdio>
#include <cstdlib>

#include "malaria/inference/posterior.hpp"
#include "malaria/io/model_file.hpp"
#include "malaria/models/ross_macdonald.hpp"
#include "malaria/simulation/outcome.hpp"
#include "measure.hpp"

namespace {

constexpr double month = 365.0 / 12;
constexpr double burn_in = 730;

/// Each district has its own density, amplitude, peak and reporting, and 48 months of Poisson
/// counts.
template <class M>
std::vector<malaria::Site<M>> districts(const M& model, std::uint64_t seed) {
  const malaria::Flow cases = malaria::Flow::named("human infection");
  const malaria::State<M> start = Eigen::Vector2d(0.3, 0.05);
  std::vector<double> times = malaria::time_grid(0, 48 * month, month);
  times.insert(times.begin(), -burn_in);
  std::mt19937_64 random(seed);
  std::vector<malaria::Site<M>> sites;
  for (int k = 0; k < 5; ++k) {
    constexpr double people = 20'000;
    const auto truth =
        malaria::Scenario{malaria::with_parameter(model, "m", 1.5 + 0.5 * k)}.seasonal(
            "m", {.amplitude = 0.3 + 0.1 * k, .peak = 60.0 + 40 * k});
    const Eigen::VectorXd infections = malaria::outcome(truth, start, times, cases);
    malaria::Series counts;
    for (std::size_t row = 2; row < times.size(); ++row) {
      const double mean = (0.2 + 0.05 * k) * people * infections[static_cast<Eigen::Index>(row)];
      counts.times.push_back(times[row - 1]);
      counts.values.push_back(std::poisson_distribution(mean)(random));
    }
    malaria::FitProblem problem(
        malaria::Scenario{model}.seasonal("m", {.amplitude = 0.2, .peak = 100}), start, -burn_in);
    problem.estimate("m", {0.5, 10})
        .estimate_amplitude("m")
        .estimate_peak("m")
        .estimate_reporting();
    problem.estimate("recovery_rate", {0.002, 0.05});
    sites.push_back(
        {"district " + std::to_string(k + 1),
         problem,
         {malaria::Incidence{.series = counts, .flow = cases, .trials = std::vector(48, people)}}});
  }
  return sites;
}

template <class M>
void sample(const char* name, const M& model, std::uint64_t seed) {
  const auto sites = districts(model, seed);
  malaria::PosteriorSummary result;
  const double seconds =
      benchmark::seconds([&] { result = malaria::sample_posterior(sites, {"recovery_rate"}); });
  double r_hat = 0;
  double least = HUGE_VAL;
  for (const malaria::Marginal& estimate : result.estimates) {
    r_hat = std::max(r_hat, estimate.r_hat);
    least = std::min(least, estimate.effective_size);
  }
  const malaria::Interval recovery = result["recovery_rate"].interval;
  std::printf(
      "  %s: %s in %.1f s; R-hat at most %.3f; at least %.0f effective draws, %.0f a second;\n"
      "    recovery %.4f to %.4f, of a true 0.01\n",
      name, result.converged ? "converged" : "NOT CONVERGED", seconds, r_hat, least,
      least / seconds, recovery.lower, recovery.upper);
  std::fflush(stdout);
}

}  // namespace

int main(int argc, char** argv) {
  const auto seed = static_cast<std::uint64_t>(argc > 1 ? std::atol(argv[1]) : 1);
  const malaria::RossMacdonald<> model;
  std::printf("A posterior over five districts, on all cores\n");
  sample("a struct", model, seed);
  sample("a model file", malaria::parse_model(malaria::to_model_file(model), ""), seed);
}
