// The score of a fit on held-out rows, and the flow that cases count.
#include "malaria/inference/score.hpp"
#include "malaria/inference/fit.hpp"
#include "malaria/io/to_table.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace score_test {

using namespace malaria;
using support::Near;

TEST_CASE("a forecast is scored beside the fitted year before it") {
  // Cases come at 10 a quarter, then at 20, and then at 26 and 30 in the two held-out years.
  const DynamicModel model =
      support::parsed("parameter rate = 5\ninfected I = 1\ninfection -> I : rate\nI -> : I");
  Series quarters{.time_unit = "quarter"};
  for (int k = 0; k < 16; ++k) {
    quarters.times.push_back(k);
    quarters.values.push_back(std::array{10, 20, 26, 30}.at(static_cast<std::size_t>(k / 4)));
  }
  const Incidence data{quarters, Flow::cases("I")};
  FitProblem problem(model, model.start(), -3.0);
  problem.estimate("rate");
  CHECK(time_span(problem, data).lower == -3);
  CHECK(time_span(problem, data).upper == 16);

  const ForecastScore score = score_forecast(fit(problem, data, {.until = 8}), data);
  CHECK(score.rows == 8);
  CHECK(score.error.value_or(0) == Near{28 - 15, 1e-5});
  CHECK(score.baseline_error.value_or(0) == Near{28 - 20});
  CHECK(to_table(score).numbers("rows") == std::vector<double>{8, 8});
  CHECK(!score_forecast(fit(problem, data), data).error);
}

TEST_CASE("cases are the new infections of a compartment, and by default of the hosts") {
  const DynamicModel model = support::parsed(
      "infected z = 0\ncompartment S = 9\ninfected I = 1\ncompartment C = 0\ninfection -> z : I\nz "
      "-> : z\n"
      "infection S -> I : S * z\n-> I : 1\nI -> S : I\n-> C : I");
  CHECK(first_infected_hosts(model) == "I");
  CHECK(compartments_of(model, Flow::cases("I")) == std::vector{1, 2});
  CHECK(compartments_of(model, Flow::named("I")) == std::vector{1, 2, 2});
  CHECK(compartments_of(model, Flow::cases("C")) == std::vector{3});
  CHECK(!first_infected_hosts(support::parsed("compartment S = 1\nS -> : S")));
}

}  // namespace score_test
