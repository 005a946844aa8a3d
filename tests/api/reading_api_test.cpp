// Uses the public names for the version and for offices' tables, as a released program would. Add
// to it, and do not edit it to fit a change.
#include "malaria/malaria.hpp"
#include "support/checks.hpp"

namespace reading_api_test {

TEST_CASE("public API: the version") {
  static_assert(MALARIA_VERSION_MAJOR * 100 + MALARIA_VERSION_MINOR >= 102);
  CHECK(MALARIA_VERSION == std::to_string(MALARIA_VERSION_MAJOR) + '.' +
                               std::to_string(MALARIA_VERSION_MINOR) + '.' +
                               std::to_string(MALARIA_VERSION_PATCH));
}

TEST_CASE("public API: options for offices' tables") {
  malaria::write_file(
      "reading_api.csv",
      "clinic,date,cases\nA,2022-01-09,2\nB,2022-01-09,-\nA,2022-01-16,3\nB,2022-01-16,4\n");
  const malaria::Series series = malaria::read_series("reading_api.csv", {.total_of_reported = true,
                                                                          .cumulative = false,
                                                                          .dash_is_zero = true,
                                                                          .skip_hidden = false,
                                                                          .ends_period = true});
  CHECK(series.values == std::vector<double>{2, 7});
  CHECK(series.reported == std::vector<double>{1, 1});
  CHECK(series.name == support::Has{"cases"});
  CHECK(series.time_unit == "day");
  CHECK(series.ends_period);
}

}  // namespace reading_api_test
