// Every analysis on three malaria models that the library was not built around.
#include "support/field_models.hpp"

#include "malaria/malaria.hpp"
#include "support/built_in.hpp"
#include "vivax.hpp"

namespace field_models_test {

using namespace malaria;
using support::difference;
using support::Near;

/// Checks the analyses against one another, and against simulation and finite differences.
template <class M>
void check_consistency(const M& model, const std::string& control) {
  const Report report = analyze(model);
  const double r0 = report.r0.value.value();
  const double value =
      model.*
      detail::at(M::parameters, detail::find_parameter(detail::describe<M>(), control)).member;
  const M above = with_parameter(model, control, value * (1 + 1e-5));
  const M below = with_parameter(model, control, value * (1 - 1e-5));
  CHECK(r0_sensitivity(model)[control] ==
        Near{(basic_reproduction_number(above) - basic_reproduction_number(below)) / (2e-5 * r0),
             1e-7});

  State<M> start = disease_free_equilibrium(model);
  const double unit = start[0];
  for (const detail::Index i : detail::describe<M>().infected) {
    start[i] = 1e-6 * unit;
    const bool strain_vector = std::is_same_v<M, users::TwoStrains<>> && i > 3;
    start[strain_vector ? 3 : 0] -= start[i];
  }
  const auto path = simulate(model, start, {0, 1e7}, {.rtol = 1e-10});
  const auto endemic = endemic_equilibria(model);
  const auto stable = std::find_if(endemic.begin(), endemic.end(), [&](const State<M>& x) {
    return stability(model, x).verdict == Verdict::stable;
  });
  REQUIRE(stable != endemic.end());
  CHECK(difference(path.final_state(), *stable, 1e-12 * unit) < 1e-5);
  CHECK(effective_reproduction_number(model, path)[1] == Near{1, 1e-6});
  const auto rank = static_cast<std::size_t>(stable - endemic.begin());
  CHECK(equilibrium_sensitivity(model, *stable)[control][0] ==
        Near{(endemic_equilibria(above).at(rank)[0] - endemic_equilibria(below).at(rank)[0]) /
                 (2e-5 * (*stable)[0]),
             1e-6});

  const Bifurcation threshold = bifurcation(model, control);
  CHECK(threshold.direction == Direction::forward);
  CHECK(elimination_threshold(model, control) == Near{threshold.critical_value});
  const M critical = with_parameter(model, control, threshold.critical_value);
  CHECK(stability(critical, disease_free_equilibrium(critical)).verdict == Verdict::marginal);
  // Below the threshold, the linear candidate falls wherever infection is rare and the rest is at
  // rest.
  const M weak = with_parameter(model, control, threshold.critical_value / 2);
  Region<M> rare{disease_free_equilibrium(weak), disease_free_equilibrium(weak)};
  for (const detail::Index i : detail::describe<M>().infected) rare.upper[i] = 1e-3 * unit;
  CHECK(check_lyapunov(weak, linear_lyapunov(weak), rare, {.samples = 300}).passed());

  const auto runs = ensemble::simulate(std::vector{model, above, below}, start, {0, 365});
  CHECK(difference(runs.states(1), simulate(above, start, {0, 365}).states) < 1e-6);
  CHECK(ensemble::basic_reproduction_number(std::vector{above, model}).values[1] == Near{r0});
  CHECK(periodic_reproduction_number(Scenario{model}.seasonal(control, {.amplitude = 1e-5}), 365) ==
        Near{r0, 1e-7});
}

TEST_CASE("vivax with relapse") {
  using M = Vivax<>;
  const M p;
  const double relapses =
      (1 - p.radical_cure) * p.relapse_rate / (p.relapse_rate + p.liver_clearance_rate);
  const double squared = std::pow(0.25 * p.biting_rate, 2) * p.mosquitoes_per_human /
                         (p.mosquito_death_rate * p.recovery_rate * (1 - relapses));
  CHECK(type_reproduction_number(p, {M::I}) == Near{squared});
  CHECK(continuation(p, "radical_cure", 0, 1).branch_points.at(0).parameter ==
        Near{1 - 0.25 * 1.4});
  check_consistency(p, "biting_rate");

  const State<M> start{99'000, 1000, 0, 1e5, 0};
  const Eigen::VectorXd cases =
      outcome(Scenario{p}, start, time_grid(0, 720, 30), Flow::named("case"));
  const Incidence data{{time_grid(0, 690, 30), {cases.begin() + 1, cases.end()}},
                       Flow::named("case")};
  const auto found = fit(FitProblem(with_parameter(p, "f", 0.02), start).estimate("f"), data,
                         {.likelihood = Likelihood::least_squares, .starts = 2, .profile = false});
  CHECK(found["relapse_rate"].value == Near{p.relapse_rate, 1e-6});
}

TEST_CASE("sensitive and resistant strains") {
  using M = users::TwoStrains<>;
  CHECK(basic_reproduction_number(M{}) == Near{std::sqrt(0.06 / 0.013)});
  const auto states = endemic_equilibria(M{});
  REQUIRE(states.size() == 2);  // each strain alone
  CHECK(states[0][M::I_s] == 0);
  CHECK(stability(M{}, states[0]).verdict == Verdict::unstable);
  CHECK(states[1][M::I_r] == 0);
  CHECK_ERROR("infection persists without it", type_reproduction_number(M{}, {M::I_s}));
  CHECK_ERROR("tie for R0", r0_sensitivity(M{.fitness = 0.5, .treatment = 0.01}));
  check_consistency(M{}, "to_humans");
  check_consistency(M{.mutation = 0.05}, "to_humans");

  // Resistance takes over where treatment evens out its cost; the sensitive strain ends at R0 = 1.
  const auto diagram = continuation(M{}, "treatment", 0, 0.1);
  REQUIRE(diagram.branch_points.size() == 2);
  CHECK(diagram.branch_points[0].parameter == Near{0.01 / 0.6 - 0.01});
  CHECK(diagram.branch_points[1].parameter == Near{0.05});
  CHECK(diagram.branches.size() == 3);
}

TEST_CASE("three patches with travel") {
  using M = users::Patches<>;
  CHECK(basic_reproduction_number(M{.gradient = 0}) == Near{M{.gradient = 0}.patch_r0(0)});
  CHECK(basic_reproduction_number(M{.travel = 0}) == Near{M{}.patch_r0(2)});
  CHECK(endemic_equilibria(M{.travel = 0}).size() == 7);  // any set of patches
  check_consistency(M{}, "biting");
  CHECK(continuation(M{}, "biting", 0, 0.5).branch_points.at(0).parameter ==
        Near{critical_value(M{}, "biting")});
}

TEST_CASE("seventy compartments") {
  using M = users::Patches<double, 10>;
  const M model{.gradient = 0};
  const Report report = analyze(model);
  CHECK(report.r0.value.value() == Near{model.patch_r0(0)});
  REQUIRE(report.endemic.value.value().size() == 1);
  const Eigen::VectorXd small = endemic_equilibria(users::Patches<>{.gradient = 0}).at(0);
  CHECK(difference(report.endemic.value->front().state.tail(7), small.head(7)) < 1e-9);
  CHECK(report.endemic.value->front().stability.verdict == Verdict::stable);
}

}  // namespace field_models_test
