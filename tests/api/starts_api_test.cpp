// Uses the public names for starts and their times, as a released program would. Add to it, and do
// not edit it to fit a change.
#include "malaria/malaria.hpp"
#include "support/checks.hpp"

namespace starts_api_test {

using support::Near;

/// Its endemic state is 1 - 1 / b.
malaria::DynamicModel sis(const std::string& more = "") {
  return malaria::parse_model(
      "parameter b = 4\ninfected I = 0.1\ninfection -> I : b * I * (1 - I)\nI -> : I\n" + more);
}

TEST_CASE("public API: a start has a time") {
  const malaria::Scenario plan = malaria::Scenario{sis()}.intervene(10, "b", {0.5});
  const malaria::StartOptions later{.endemic = true, .time = 90};
  CHECK(malaria::start_of(plan, later)[0] == Near{0.5, 1e-6});
  CHECK(malaria::start_origin(plan, later) == 10);
  CHECK(malaria::start_of(sis().set("b", 0.5), {.endemic = true, .may_die_out = true})[0] == 0);
  CHECK(sis("start_time 7\n").start_time() == 7);

  malaria::ensemble::Study study{sis(), {.size = 32}};
  study.vary("b", malaria::ensemble::uniform(2, 4)).start_as({.endemic = true});
  const malaria::ensemble::Prcc ranks = prcc(study.observe(sis().start(), {0, 1}, "I"));
  CHECK(ranks.summary.mean[0] == Near{1 - std::log(2.0) / 2, 1e-2});
}

TEST_CASE("public API: which reproduction number it is") {
  CHECK(malaria::r0_warnings(sis()).empty());
  CHECK(malaria::analyze(sis("I -> : t * I\n")).r0_at_start.value_or(0) == Near{4});
}

TEST_CASE("public API: values for whole periods") {
  const malaria::Series rain = malaria::parse_series("month,rain\n2021-04,1\n2021-05,2\n", "a.csv");
  CHECK(rain.names_periods);
  CHECK(malaria::driver_from(rain).times == std::vector{15.0, 45.5});
  CHECK(malaria::SavedFit::fewest_draws == 40);
}

}  // namespace starts_api_test
