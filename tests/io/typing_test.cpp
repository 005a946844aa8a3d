// Slips in typing or saving a model file, and what a file declares beside its flows.
#include <sstream>

#include "malaria/analysis/report.hpp"
#include "malaria/io/read_parameters.hpp"
#include "malaria/io/result_table.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace typing_test {

using namespace malaria;
using support::Has;
using support::parsed;

TEST_CASE("a decimal comma among the values of strata draws a warning") {
  const auto warnings = [](const std::string& strata, const std::string& values) {
    return analyze(parsed("strata a = " + strata + "\nparameter g[a] = " + values +
                          "\ninfected I[a]\ninfection -> I[a] : g[a] * I[a] / 100\nI[a] -> : I[a]"))
        .warnings;
  };
  CHECK(warnings("1..2", "0,5").at(0) == Has{"m.model:2:18: 0,5 is read as two values"});
  CHECK(warnings("1..4", "1,5, 2,25").at(0) == Has{"1,5 is read as two values"});
  CHECK(warnings("1..2", "0, 5").empty());
  CHECK(warnings("1..2", "1,2.5").empty());
  CHECK(warnings("1..3", "1,2,3").empty());
}

TEST_CASE("a bad byte in a model file that is marked as UTF-8 is an error") {
  const std::string source = "compartment S = 1\n# caf\xe9\nS -> : S\n";
  CHECK(parsed(source).size() == 1);
  CHECK_ERROR("m.model:2: the file is marked as UTF-8", parsed("\xef\xbb\xbf" + source));
}

TEST_CASE("a model file keeps its unit of time") {
  const DynamicModel model = parsed(
      to_model_file(parsed("time_unit year\nparameter g = 1\ncompartment S = 1\nS -> : g * S")));
  const auto file =
      parse_parameters("name,value,unit\ng,2,1/day", "g.csv", {.convert_units = true}, model);
  CHECK(file.model.get("g") == support::Near{730});
  CHECK(parsed("compartment time_unit = 1\ntime_unit -> : time_unit").size() == 1);
  CHECK_ERROR("hour, day, week, month or year", parsed("time_unit fortnight"));
}

TEST_CASE("a table of text lines up by characters") {
  std::ostringstream out;
  ResultTable{"name", "value"}.add_row("βγ", "x").add_row("ab", "y").write(out, TableFormat::text);
  CHECK(out.str() == Has{"βγ    x\n"});
  CHECK(out.str() == Has{"ab    y\n"});
}

}  // namespace typing_test
