// The work on settled and seasonal models, and on many patches, each beside a plainer piece of
// work.
#include <sstream>

#include "malaria/malaria.hpp"
#include "measure.hpp"
#include "support/ring.hpp"
#include "support/scratch_folder.hpp"

namespace {

namespace ensemble = malaria::ensemble;
using Plan = malaria::Scenario<malaria::DynamicModel>;

malaria::StartOptions endemic() { return {.endemic = true}; }

void compare(const char* name, const std::function<void()>& first,
             const std::function<void()>& second) {
  benchmark::print(name, benchmark::time_ratio(first, second, 3));
}

std::function<void()> summary_of(const ensemble::Output& output) {
  return [output] { summarize(output, {.threads = 1}); };
}

void time_studies() {
  const Plan steady{malaria::DynamicModel(malaria::Chitnis<>{})};
  const Plan rains = Plan{steady}.seasonal("biting_rate", {.amplitude = 0.5, .peak = 200});
  const auto study_of = [](const Plan& plan) {
    ensemble::Study study{plan, {.size = 1024}};
    study.vary("biting_rate", ensemble::uniform(0.25, 0.75))
        .vary("recovery_rate", ensemble::uniform(0.002, 0.005));
    return study;
  };
  std::printf("A study of Chitnis, times faster than a search for each member alone\n");
  for (const Plan* plan : {&steady, &rains}) {
    const auto alone = [](const Plan& member) { return malaria::start_of(member, endemic()); };
    ensemble::Study study = study_of(*plan);
    compare(plan == &steady ? "endemic states" : "endemic cycles",
            summary_of(study.from_member(alone)),
            summary_of(study.start_as(endemic()).observe(alone(*plan), {0, 1}, "I_h")));
  }
  const ensemble::Study study = study_of(rains);
  const auto alone = [](const Plan& member) {
    return malaria::periodic_reproduction_number(member, 365.0);
  };
  compare("seasonal R0", summary_of(study.from_member(alone)), summary_of(study.seasonal_r0(365)));

  std::printf("Rank correlations with a summary, in the time of the summary\n");
  const ensemble::Output decade =
      study.observe(malaria::start_of(rains, endemic()), {0, 3650}, "I_h");
  compare(
      "ten seasonal years", [&] { prcc(decade, {.threads = 1}); }, summary_of(decade));
}

void time_fits() {
  const malaria::DynamicModel model = malaria::parse_model(
      "parameter m = 2\ninfected I = 300\ninfected y = 0.1\n"
      "infection -> I : 0.05 * m * y * (1000 - I)\nI -> : I / 100\n"
      "infection -> y : 0.05 * I / 1000 * (1 - y)\ny -> : y / 10");
  const Plan truth = Plan{model}.seasonal("m", {.amplitude = 0.6, .peak = 200});
  const std::vector<double> months = malaria::time_grid(0, 48 * 30, 30);
  const malaria::Flow illness = malaria::Flow::cases("I");
  const Eigen::VectorXd cases =
      malaria::outcome(truth, malaria::start_of(truth, endemic()), months, illness);
  std::mt19937_64 random(48);
  malaria::Incidence data{{}, illness};
  for (std::size_t month = 1; month < months.size(); ++month) {
    data.series.times.push_back(months[month - 1]);
    data.series.values.push_back(
        std::poisson_distribution(cases[static_cast<Eigen::Index>(month)])(random));
  }
  malaria::FitProblem settled(truth, model.start());
  malaria::FitProblem burnt_in(truth, model.start(), -1825);
  settled.start_as(endemic());
  for (auto* problem : {&settled, &burnt_in})
    problem->estimate("m").estimate_amplitude("m").estimate_peak("m");

  const support::ScratchFolder folder;
  const auto fit = [&](const auto& problem) { return malaria::fit(problem, data, {.threads = 1}); };
  const auto baseline = [&] { fit(burnt_in); };
  const auto save = [&](const auto& problem) {
    malaria::save_fit(folder / "fit", problem, data, fit(problem));
  };
  std::printf("Fits to 48 months, in the time of one after a burn-in of five years\n");
  compare(
      "from the endemic cycle", [&] { fit(settled); }, baseline);
  compare(
      "that, saved with its posterior", [&] { save(settled); }, baseline);
  compare(
      "after the burn-in, saved with its posterior", [&] { save(burnt_in); }, baseline);
}

void time_patches() {
  const support::Ring ring{126, 0.5};
  const malaria::DynamicModel model = ring.build();
  ensemble::Study study{model, {.size = 100}};
  study.vary("biting", ensemble::uniform(0.2, 0.4));
  const auto baseline = [&] { malaria::endemic_state(model); };
  std::printf("504 compartments, in the time of one endemic_state\n");
  compare(
      "a bifurcation diagram", [&] { malaria::continuation(model, "biting", 0.02, 0.3); },
      baseline);
  compare(
      "an exact run of 30 days",
      [&] {
        malaria::stochastic::simulate(model, ring.start(), {0, 30}, {.runs = 1});
      },
      baseline);
  compare("a study of R0 with 100 members", summary_of(study.r0()), baseline);
}

/// Districts in a ring, whose people move one way only. That spreads the eigenvalues round a
/// circle, which is the hard case for the verdict of stability.
malaria::DynamicModel one_way_ring(int districts) {
  std::string source =
      "strata d = 1.." + std::to_string(districts) +
      "\ncompartment S[d] = 990\ninfected I[d] = 10\ncompartment U[d] = 2000\ninfected V[d] = 0\n"
      "let N[d] = S[d] + I[d]\n-> S[d] : 1e-4 * N[d]\nS[d] -> : 1e-4 * S[d]\nI[d] -> : 1e-4 * "
      "I[d]\n"
      "infection S[d] -> I[d] : 0.15 * V[d] * S[d] / N[d]\nI[d] -> S[d] : 0.01 * I[d]\n"
      "-> U[d] : 200\nU[d] -> : 0.1 * U[d]\nV[d] -> : 0.1 * V[d]\n"
      "infection U[d] -> V[d] : 0.15 * U[d] * I[d] / N[d]\n";
  std::ostringstream travel;
  for (int from = 0; from < districts; ++from) {
    for (const auto& [ahead, rate] : {std::pair{1, 1e-3}, {7, 1e-4}}) {
      for (const char* x : {"S", "I"})
        travel << x << '[' << from + 1 << "] -> " << x << '[' << (from + ahead) % districts + 1
               << "] : " << rate << " * " << x << '[' << from + 1 << "]\n";
    }
  }
  return malaria::parse_model(source + travel.str());
}

}  // namespace

int main() {
  time_studies();
  time_fits();
  time_patches();
  std::printf("endemic_state with one-way travel, 2,500 districts over 250\n");
  const auto among = [](int districts) {
    return [model = one_way_ring(districts)] { malaria::endemic_state(model); };
  };
  compare("time", among(2500), among(250));
}
