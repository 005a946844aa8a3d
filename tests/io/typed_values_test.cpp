// What a front end needs to read a user's typing.
#include "malaria/io/typed_values.hpp"

#include "malaria/io/read_option_table.hpp"
#include "malaria/io/read_series.hpp"
#include "support/checks.hpp"

namespace typed_values_test {

using namespace malaria;

TEST_CASE("a typed time is a number, arithmetic or a date in one form") {
  const RunCalendar calendar{"2021-01-01"};
  CHECK(parse_time("2021-02", "at", calendar) == 31);
  CHECK(parse_time("730/2/5", "at", calendar) == 73);
  CHECK(parse_time("1/1000", "at", {}) == 0.001);
  for (const char* const date : {"01/06/2021", "1.6.21", "06/2021", "2021/06/01", "2021-02-30"})
    CHECK_ERROR("written as 2021-06-01", parse_time(date, "at", calendar));
  CHECK_ERROR("the option start_date", parse_time("2021-02-01", "at", {}));
  CHECK_ERROR("too large", parse_time("1e300", "at", {}));
  CHECK_ERROR("b is \"0,5\", which is not a number", parse_value("0,5", "b"));
  CHECK(did_you_mean("bitng", {"recovery", "biting"}) == "; did you mean \"biting\"?");
  CHECK(did_you_mean("x", {"recovery"}).empty());
}

TEST_CASE("a reading option is set by its name") {
  ReadOptions options;
  find_read_option("value-column")->apply(options, "deaths");
  CHECK(parse_series("day,cases,deaths\n0,5,1\n7,8,2\n", "a.csv", options).values ==
        std::vector{1.0, 2.0});
  CHECK(find_read_option("colour") == nullptr);
  CHECK_ERROR("must be one of iso|mmwr", find_read_option("weeks")->apply(options, "lunar"));
}

}  // namespace typed_values_test
