// Uses the public names that the command is built on, as a released program would. Add to it, and
// do not edit it to fit a change.
#include <sstream>

#include "malaria/malaria.hpp"
#include "support/checks.hpp"
#include "support/scratch_folder.hpp"

namespace front_end_api_test {

using support::Near;

malaria::DynamicModel steady() {
  return malaria::parse_model(
      "parameter rate = 5\ninfected I = 1\ninfection -> I : rate\nI -> : I\n", "steady");
}

TEST_CASE("public API: advice, and a user's typing") {
  const malaria::Wording upper = [](const malaria::Advice& advice) {
    return advice.kind == malaria::Advice::Kind::option ? "OPTION" : advice.in_cpp();
  };
  CHECK_ERROR("with OPTION", malaria::with_wording(
                                 upper, [] { return malaria::parse_time("2021-01", "at", {}); }));
  CHECK(malaria::Error("", malaria::Advice{.name = "period"}).advice()->name == "period");
  CHECK(malaria::parse_value("1/4", "share") == 0.25);
  CHECK(!malaria::did_you_mean("rat", steady().parameters_named("rate")).empty());
  const malaria::ReadOptionInfo& option = malaria::all_read_options()[0];
  CHECK(malaria::find_read_option(std::string(option.name)) == &option);
  CHECK(malaria::parse_parameters("rate,7\n", "a.csv", {}, steady()).model.get("rate") == 7);
  CHECK(malaria::RunCalendar{"2021-01-01"}.label(31) == "2021-02-01");
}

TEST_CASE("public API: tables, claims and scenarios as files") {
  const malaria::DynamicModel sis = malaria::parse_model(
      "parameter b = 3\ninfected I = 0.1\ninfection -> I : b * I * (1 - I)\nI -> : I\nclaim R0 = "
      "b\n");
  const malaria::ClaimReport report =
      malaria::check_claims(sis, {.draws = 5, .seed = 2, .hold = {}});
  CHECK(report.claims.at(0).verdict == malaria::ClaimOutcome::holds);
  malaria::ResultTable table = malaria::to_table(report).only({"line"});
  std::ostringstream json;
  table.add_column("n", std::vector{2})
      .add_row(6, std::nullopt)
      .write(json, malaria::TableFormat::json);
  CHECK(json.str() == "[{\"line\": 5, \"n\": 2},\n {\"line\": 6, \"n\": null}]\n");
  CHECK(malaria::to_table(malaria::analyze(sis)).numbers("value")[0] == Near{3});

  const malaria::Scenario plan = malaria::Scenario{sis}.intervene(9, "b", {0.5});
  CHECK(malaria::start_of(plan, {.endemic = true})[0] == Near{2.0 / 3, 1e-9});
  CHECK(malaria::run_warnings(plan, {0, 1}).size() == malaria::long_run_warnings(plan).size());
  CHECK(malaria::depends_on_time(
      malaria::Scenario{malaria::parse_model(malaria::to_model_file(plan, 0))}));
  CHECK(malaria::to_dot(sis, {.merge_strata = true}) != malaria::to_dot(sis));
  CHECK(malaria::first_infected_hosts(sis) == sis.infected_names()[0]);
}

TEST_CASE("public API: a saved fit") {
  const support::ScratchFolder folder;
  const malaria::Incidence data{
      malaria::parse_series("day,cases\n0,10\n1,10\n2,10\n3,12\n", "a.csv"),
      malaria::Flow::cases("I")};
  malaria::FitProblem problem(steady(), steady().set_start({{"I", 2}}).start());
  problem.start_as({}).estimate("rate");
  const auto fit = malaria::fit(problem, data, {.starts = 1, .profile = false, .until = 3});
  CHECK(malaria::score_forecast(fit, data).error.value_or(0) == Near{2, 1e-5});
  CHECK(malaria::time_span(problem, data).upper == 4);
  malaria::save_fit(folder / "m", problem, data, fit,
                    {.draws = 0, .seed = 1, .calendar = {}, .progress = {}});
  CHECK(malaria::read_file(malaria::fit_record_path(folder / "m")).starts_with("part,"));
  const malaria::SavedFit saved = malaria::read_fit(folder / "m");
  const malaria::Projection ahead =
      malaria::project(saved, malaria::Scenario{saved.model}, {.to = 5, .from = 3, .step = 2});
  CHECK(ahead.quantities.at(0).mean.at(0) == Near{20, 1e-5});
}

}  // namespace front_end_api_test
