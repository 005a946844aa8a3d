// Several series, several sites, and estimates in a scenario. Exact data must give back the truth.
#include <sstream>

#include "malaria/inference/fit.hpp"
#include "malaria/io/fit_report.hpp"
#include "malaria/io/read_series.hpp"
#include "malaria/simulation/observe.hpp"
#include "support/checks.hpp"
#include "support/printed_forms.hpp"

namespace joint_fit_test {

using namespace malaria;
using support::Has;
using support::Near;
using V = users::Village<>;

const State<V> start{9900, 100};
const Flow cases = Flow::infection(V::I);
const FitOptions exact{.likelihood = Likelihood::least_squares, .starts = 2, .profile = false};

Incidence counts(const Scenario<V>& truth, double share = 1, const State<V>& from = start) {
  const std::vector<double> times = time_grid(0, 728, 14);
  const Eigen::VectorXd expected =
      share * outcome(truth, from, times, cases, {.rtol = 1e-11}).tail(52);
  return {{{times.begin(), times.end() - 1}, {expected.begin(), expected.end()}}, cases};
}

TEST_CASE("cases and surveys are fitted together, each in its own way") {
  Incidence clinics = counts(Scenario{V{}}, 0.2);
  clinics.name = "clinics";
  // Logistic growth to a third of the village. Two surveys share a day, and one tested nobody.
  Prevalence surveys{.series = {{200, 200, 400, 600}},
                     .trials = {1e7, 2e7, 0, 1e7},
                     .observed = "prevalence",
                     .name = "surveys",
                     .likelihood = Likelihood::binomial};
  for (std::size_t k = 0; k < 4; ++k)
    surveys.series.values.push_back(
        std::round(surveys.trials[k] / (3 + 97 * std::exp(-0.01 * surveys.series.times[k]))));
  FitProblem problem(V{.contact = 0.05, .recovery = 0.03}, start);
  problem.estimate("contact").estimate("recovery").estimate_reporting("clinics", 0.5);
  const Fit<V> found = fit(problem, {clinics, surveys}, exact);
  CHECK(found.converged);
  CHECK(found["contact"].value == Near{0.03, 1e-5});
  CHECK(found["clinics reporting"].value == Near{0.2, 1e-5});
  CHECK(found.r0.value().value == Near{1.5, 1e-5});
  CHECK(std::count_if(found.rows.begin(), found.rows.end(),
                      [](const FittedRow& row) { return row.series == "surveys"; }) == 3);
  CHECK_ERROR("clinic", fit(FitProblem(V{}, start).estimate_reporting("clinic", 0.5),
                            {clinics, surveys}, exact));
}

TEST_CASE("districts share some estimates and keep others") {
  std::vector<Site<V>> sites;
  for (const auto& [name, contact] : {std::pair{"north", 0.03}, {"south", 0.05}}) {
    sites.push_back({name,
                     FitProblem(V{.contact = 0.04, .recovery = 0.01}, start)
                         .estimate("contact")
                         .estimate("recovery"),
                     {counts(Scenario{V{.contact = contact}})}});
  }
  const JointFit<V> found = fit(sites, {"recovery"}, exact);
  CHECK(found.estimates.size() == 3);
  CHECK(found["recovery"].value == Near{0.02, 1e-6});
  CHECK(found["contact[south]"].value == Near{0.05, 1e-6});
  CHECK(found.sites.at("north").scenario.model.contact == Near{0.03, 1e-6});
  CHECK(found.sites.at("south").r0.value().value == Near{2.5, 1e-6});
  CHECK(found.sites.at("south").rows.size() == 52);
  CHECK_ERROR("recovry", fit(sites, {"recovry"}, exact));
}

TEST_CASE("an intervention's effect and two harmonics are recovered") {
  const auto nets = [](double factor) {
    return Scenario{V{}}.intervene(400, "contact", {.factor = factor, .half_life = 300});
  };
  const Incidence data =
      counts(nets(0.4).seasonal("contact", {0.5, 365, 100}).seasonal("contact", {0.2, 182.5, 30}));
  const Fit<V> found =
      fit(FitProblem(nets(1), start).estimate_effect("contact").estimate_harmonics("contact", 2),
          data, exact);
  CHECK(found["contact factor"].value == Near{0.4, 1e-5});
  CHECK(found["contact amplitude"].value == Near{0.5, 1e-5});
  CHECK(found["contact amplitude 2"].value == Near{0.2, 1e-5});
  CHECK(found["contact peak 2"].value == Near{30, 1e-5});
}

TEST_CASE("the lag and strength of a rainfall series are recovered") {
  const std::vector<double> days{0, 90, 180, 270};
  Driver rain{days, {0.25, 1, 4, 1}, Interpolation::linear, 365};
  // A lag of 20 days and a square root, written out.
  const Driver felt{{20, 110, 200, 290}, {0.5, 1, 2, 1}, Interpolation::linear, 365};
  rain.lag = 35;
  const Fit<V> found = fit(FitProblem(Scenario{V{}}.drive("contact", rain), start)
                               .estimate_lag("contact", {0, 60})
                               .estimate_strength("contact"),
                           counts(Scenario{V{}}.drive("contact", felt)), exact);
  CHECK(found["contact lag"].value == Near{20, 1e-4});
  CHECK(found["contact strength"].value == Near{0.5, 1e-5});
}

TEST_CASE("a run can start from the settled cycle") {
  const auto seasonal = [](double contact) {
    return Scenario{V{.contact = contact}}.seasonal("contact", {.amplitude = 0.5});
  };
  const State<V> settled =
      simulate(seasonal(0.04), start, {-365.0 * 20, 0}, {.rtol = 1e-11}).final_state();
  const Fit<V> found = fit(
      FitProblem(seasonal(0.06), start).estimate("contact").estimate_reporting().start_settled(),
      counts(seasonal(0.04), 0.3, settled), exact);
  CHECK(found["contact"].value == Near{0.04, 1e-5});
  CHECK(found.reporting == Near{0.3, 1e-5});
  CHECK(found.start[V::I] == Near{settled[V::I], 1e-5});
}

TEST_CASE("absent weeks do not stretch their neighbours") {
  // At equilibrium the village has 7 * 0.02 * 10000 / 3 = 466.67 cases a week.
  const Series weeks = read_series(MALARIA_TEST_DATA "/exports/absent_weeks.csv");
  const auto found = fit(FitProblem(V{}, {2e4 / 3, 1e4 / 3}).estimate_reporting(),
                         Incidence{weeks, cases}, {.starts = 1, .profile = false});
  CHECK(found.reporting == Near{1, 1e-3});
}

TEST_CASE("a fit that is plainly poor says why") {
  Incidence data = counts(Scenario{V{}}, 300);
  for (double& count : data.series.values) count = std::round(count);
  double done = 0;
  std::ostringstream out;
  out << fit(FitProblem(V{}, start).estimate("contact"), data,
             {.starts = 2, .progress = [&](double share) { return (done = share) <= 1; }});
  CHECK(out.str() == Has{"The population, 1e+04, or the reporting fraction may be too small"});
  CHECK(done == 1);

  data = counts(Scenario{V{}}.seasonal("contact", {.amplitude = 0.9}));
  CHECK(fit(FitProblem(V{}, start).estimate("contact"), data, exact).warnings.at(0) ==
        Has{"may lack a season"});
  CHECK(fit(FitProblem(V{}, start).estimate("contact"), counts(Scenario{V{}}), exact)
            .warnings.empty());
}

}  // namespace joint_fit_test
