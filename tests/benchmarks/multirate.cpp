// Large models with a fast block, against the same model with every compartment in the same steps.
#include <cstdio>

#include "malaria/analysis/calibrate.hpp"
#include "malaria/ensemble/simulate.hpp"
#include "malaria/models/griffin_campaigns.hpp"
#include "measure.hpp"
#include "support/back_ends.hpp"
#include "support/pool.hpp"

namespace {

void compare(const char* name, const malaria::Scenario<malaria::DynamicModel>& plan,
             const Eigen::VectorXd& start) {
  const std::vector<double> times = malaria::time_grid(0, 365, 7);
  const auto run = [&](malaria::Method method, bool compiled) {
    const support::MachineCodeSetting setting(compiled);
    return malaria::simulate(plan, start, times, {.method = method});
  };
  const auto together = [&](malaria::Method method) {
    malaria::ensemble::simulate(std::vector(8, plan), start, times,
                                {.method = method, .threads = 1});
  };
  using enum malaria::Method;
  const Eigen::ArrayXXd exact =
      malaria::simulate(plan, start, times, {.rtol = 1e-12, .atol = 1e-18, .method = dopri5})
          .states;
  const auto path = run(automatic, true);
  std::printf(
      "%s, %d equations, a year by weeks\n  %ld steps in place of %ld; largest relative error "
      "%.1e\n",
      name, plan.model.size(), static_cast<long>(path.steps.accepted),
      static_cast<long>(run(dopri5, true).steps.accepted),
      ((path.states.array() - exact) / (exact.abs() + 1e-300)).abs().maxCoeff());
  const auto plain = [&] { run(dopri5, false); };
  benchmark::print("times faster, with the headers alone",
                   benchmark::time_ratio(
                       plain, [&] { run(automatic, false); }, 3));
  benchmark::print("times faster, with machine code too",
                   benchmark::time_ratio(
                       plain, [&] { run(automatic, true); }, 3));
  benchmark::print(
      "an ensemble, times faster",
      benchmark::time_ratio([&] { together(dopri5); }, [&] { together(automatic); }, 1));
}

}  // namespace

int main() {
  const auto griffin = [](malaria::GriffinOptions options, bool has_seasons) {
    if (has_seasons)
      options.season = malaria::Harmonics{0.28, {-0.3, -0.03, 0.17}, {-0.35, 0.33, -0.08}};
    return malaria::griffin(options).set("mosquito_density", 20);
  };
  compare("Seasonal Griffin", malaria::Scenario{griffin({}, true)},
          malaria::endemic_state(griffin({}, false)));

  const malaria::GriffinOptions tools{.biting_classes = 2, .nets = true, .spraying = true};
  malaria::Scenario campaign{griffin(tools, true)};
  malaria::distribute_nets(campaign, 30, 0.6);
  malaria::spray_houses(campaign, 100, 0.5);
  compare("The same with nets and spraying", campaign,
          malaria::endemic_state(griffin(tools, false)));

  const malaria::DynamicModel pool = support::larval_pool(300);
  compare("300 districts with one larval pool", malaria::Scenario{pool}, pool.start());
}
