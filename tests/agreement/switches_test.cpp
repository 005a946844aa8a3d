// Flows that jump at an if_less, against closed forms.
#include "malaria/malaria.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace switches_test {

using namespace malaria;
using support::Has;
using support::Near;
using support::parsed;

template <class T = double>
struct Doses {
  T births = 0;
  static constexpr std::array compartments{Compartment{"S"}, Compartment{"V"}};
  static constexpr std::array parameters{Parameter{"births", &Doses::births, nonnegative}};
  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    flow.inflow(0, births);
    flow.transfer(0, 1, malaria::if_less(0, x[0], 30, 0), "dose");
  }
};

template <class M>
void check_doses(const M& model) {
  const Eigen::Vector2d start(1000, 0);
  for (const Method method : {Method::automatic, Method::rosenbrock}) {
    const auto path = simulate(model, start, {0, 20, 100}, {.method = method});
    CHECK(path.states(1, 1) == Near{600, 1e-9});
    CHECK(path.states(2, 0) == 0);
    CHECK(path.states(2, 1) == Near{1000, 1e-9});
  }
  // Newborns are dosed as they come, until from day 200 there are more of them than doses.
  const auto plan = Scenario{with_parameter(model, "births", 10)}.set(200, "births", 50);
  const Eigen::VectorXd given = outcome(plan, start, {0, 200, 300}, Flow::named("dose"));
  CHECK(given[1] == Near{3000, 1e-8});
  CHECK(given[2] == Near{3000, 1e-8});
  CHECK(ensemble::simulate(std::vector(3, plan), start, {0, 300}).states(1)(1, 0) ==
        Near{2000, 1e-7});

  // Births that rise as t / 2 pass the doses on day 60, with no event to say so.
  const auto rising =
      Scenario{with_parameter(model, "births", 1)}.drive("births", {{0, 100}, {0, 50}});
  CHECK(simulate(rising, Eigen::Vector2d(0, 0), {0, 100}).states(1, 0) == Near{400, 1e-6});
}

TEST_CASE("doses stop when nobody is left") {
  check_doses(Doses<>{});
  check_doses(parsed(to_model_file(Doses<>{})));
}

/// SIS patches, in each of which control starts where I passes the threshold.
DynamicModel controlled(const std::string& threshold, int patches = 1) {
  return parsed("strata p = 1.." + std::to_string(patches) + R"(
parameter level = 500
compartment S[p] = 99900
infected I[p] = 100
I[p] -> S[p] : 0.1 * I[p]
I[p] -> I[p + 1] : 0.001 * I[p]
infection S[p] -> I[p] : S[p] * I[p] / 1e5 * if_less(I[p], )" +
                threshold + ", 0.3, 0.05) \"case\"");
}

TEST_CASE("control that switches on and off holds its level") {
  const DynamicModel one = controlled("level");
  CHECK(simulate(one, one.start(), {0, 100}).states(1, 1) == Near{500, 1e-9});
  CHECK(outcome(one, one.start(), {0, 50, 100}, Flow::named("case"))[2] == Near{2500, 1e-7});
  CHECK(ensemble::simulate(std::vector(3, one), one.start(), {0, 100}).states(2)(1, 1) ==
        Near{500, 1e-9});

  const DynamicModel moving = controlled("level + t^2 / 100");
  CHECK(simulate(moving, moving.start(), {0, 100}).states(1, 1) == Near{600, 1e-7});
  const auto seasonal = Scenario{one}.seasonal("level", {.amplitude = 0.2, .period = 200});
  CHECK(simulate(seasonal, one.start(), {0, 100}).states(1, 1) == Near{400, 1e-7});
  CHECK(settled_cycle(seasonal, one.start(), 200)[1] == Near{600, 1e-7});

  const DynamicModel many = controlled("level", 60);
  const Eigen::VectorXd end = simulate(many, many.start(), {0, 100}).final_state();
  CHECK(support::difference(end.tail(60), Eigen::VectorXd::Constant(60, 500)) < 1e-8);
}

TEST_CASE("sliding along two switches of one flow is refused") {
  const DynamicModel model = parsed(R"(
compartment A = 1
compartment B = 1
-> A : if_less(A, 2, 2, 0) * if_less(B, 2, 1, 0.9)
-> B : if_less(B, 2, 2, 0)
A -> : 1
B -> : 1)");
  CHECK_ERROR("two if_less switches", simulate(model, model.start(), {0, 10}));
}

TEST_CASE("a fit finds the day and the level of a switch") {
  // X grows by 10 a day, and then by 3.
  for (const auto& [compared, guess, right] : {std::tuple{"t", 4.0, 6.5}, {"X", 40.0, 65.0}}) {
    const DynamicModel model =
        parsed(detail::text("parameter at = ", guess, "\ncompartment X = 0\n", "-> X : if_less(",
                            compared, ", at, 10, 3)"));
    const Prevalence data{{{2, 8, 10, 12}, {20, 69.5, 75.5, 81.5}}, {0}};
    const auto found =
        fit(FitProblem(model, model.start(), 0.0).estimate("at"), data,
            {.likelihood = Likelihood::least_squares, .starts = 1, .profile = false});
    CHECK(found["at"].identifiable);
    CHECK(found["at"].value == Near{right, 1e-6});
  }
}

TEST_CASE("a season that trips a switch for a moment is not stepped over") {
  const DynamicModel model =
      parsed("parameter rain = 1\ncompartment X = 1\n-> X : if_less(1.999, rain, 1, 0)");
  const auto plan = Scenario{model}.seasonal("rain", {.amplitude = 1, .period = 1000, .peak = 700});
  CHECK(simulate(plan, model.start(), {0, 1000}).states(1, 0) ==
        Near{1 + 1000 * std::acos(0.999) / std::numbers::pi, 1e-6});
}

TEST_CASE("a diagram shows a switch") { CHECK(to_dot(Doses<>{}) == Has{"if_less(0, S, 30, 0)"}); }

}  // namespace switches_test
