// A patch with nobody in it has no flows, in every kind of run.
#include "malaria/malaria.hpp"
#include "support/checks.hpp"

namespace empty_patch_test {

using namespace malaria;
using support::Near;

/// Two SIS patches that do not mix.
template <class T = double>
struct Camp {
  T contact = 0.3;
  static constexpr std::array compartments{Compartment{"S1"}, Compartment{"I1", infected},
                                           Compartment{"S2"}, Compartment{"I2", infected}};
  static constexpr std::array parameters{Parameter{"contact", &Camp::contact, positive}};
  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    for (const int s : {0, 2}) {
      flow.infection(s, s + 1, contact * x[s] * x[s + 1] / (x[s] + x[s + 1]), "case");
      flow.transfer(s + 1, s, 0.1 * x[s + 1]);
    }
  }
};

/// The logistic solution, from 1% infected.
double prevalence(double t) { return 1 / (1.5 + 98.5 * std::exp(-0.2 * t)); }

template <class M>
void check_camp(const M& model) {
  const Eigen::Vector4d start(990, 10, 0, 0);
  for (const Method method : {Method::automatic, Method::rosenbrock}) {
    const auto path = simulate(model, start, {0, 20}, {.method = method});
    CHECK(path.states(1, 1) == Near{1000 * prevalence(20), 1e-6});
    CHECK(path.states(1, 3) == 0);
  }
  const Eigen::Vector4d nobody = Eigen::Vector4d::Zero();
  CHECK_ERROR("with nobody present", simulate(model, nobody, {0, 20}));
  CHECK(ensemble::simulate(std::vector(3, model), nobody, {0, 20}).failures.size() == 3);
  // Everybody moves to the camp, which leaves the village empty.
  const auto moved = Scenario{model}.move(5, 0, 2, 1).move(5, 1, 3, 1);
  CHECK(simulate(moved, start, {0, 20}).states(1, 3) == Near{1000 * prevalence(20), 1e-6});
  CHECK(ensemble::simulate(std::vector(3, moved), start, {0, 20}).states(2)(1, 3) ==
        Near{1000 * prevalence(20), 1e-6});
  CHECK(stochastic::simulate(moved, start, {0, 20}, {.runs = 1}).states(0)(1, 0) == 0);

  const Prevalence data{{{10, 20}, {1000 * prevalence(10), 1000 * prevalence(20)}}, {1}};
  FitProblem problem(with_parameter(model, "contact", 0.25), start, 0.0);
  const auto found = fit(problem.estimate("contact"), data,
                         {.likelihood = Likelihood::least_squares, .starts = 1, .profile = false});
  CHECK(found["contact"].value == Near{0.3, 1e-6});
}

TEST_CASE("an empty patch stays empty and harms no other") {
  check_camp(Camp<>{});
  check_camp(DynamicModel(Camp<>{}));
}

}  // namespace empty_patch_test
