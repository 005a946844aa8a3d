// ResultTable and its three writers.
#include "malaria/io/result_table.hpp"
#include "support/checks.hpp"

namespace table_test {

using malaria::ResultTable;
using malaria::TableFormat;

std::string written(const ResultTable& table, TableFormat format) {
  std::ostringstream stream;
  table.write(stream, format);
  return stream.str();
}

ResultTable of_every_kind() {
  ResultTable table{"name", "value", "count", "ok"};
  table.add_row("007", 1.0 / 3, 12'345'678, true);
  table.add_row("NA", std::nullopt, -1, false);
  table.add_row("=1,\"2\"", INFINITY, std::optional<int>(), true);
  return table;
}

TEST_CASE("a table keeps text as text in every format") {
  CHECK(written(of_every_kind(), TableFormat::csv) ==
        "name,value,count,ok\n"
        "007,0.3333333333333333,12345678,TRUE\n"
        "NA,NA,-1,FALSE\n"
        "\"'=1,\"\"2\"\"\",inf,NA,TRUE\n");
  CHECK(written(of_every_kind(), TableFormat::json) ==
        R"([{"name": "007", "value": 0.3333333333333333, "count": 12345678, "ok": true},
 {"name": "NA", "value": null, "count": -1, "ok": false},
 {"name": "=1,\"2\"", "value": "inf", "count": null, "ok": true}]
)");
  CHECK(written(of_every_kind(), TableFormat::text) ==
        "  name    value      count         ok\n"
        "  007     0.3333333  1.234568e+07  TRUE\n"
        "  NA      NA         -1            FALSE\n"
        "  =1,\"2\"  inf        NA            TRUE\n");
  CHECK(written(ResultTable{"a"}, TableFormat::json) == "[]\n");
}

TEST_CASE("a table gives its columns by their headers") {
  const ResultTable table = of_every_kind();
  CHECK(table.numbers("count")[1] == -1);
  CHECK(std::isnan(table.numbers("name")[0]));
  CHECK(std::isnan(table.numbers("value")[2]));
  CHECK(std::get<std::string_view>(table.only({"ok", "name"}).cell(0, 1)) == "007");
  CHECK_ERROR("did you mean \"count\"", table.numbers("cont"));
}

TEST_CASE("rows and columns must fit their table") {
  ResultTable table{"a", "warnings"};
  table.add_row(std::vector{1.0, 2.0});
  CHECK_ERROR("a row has 3 cells, but the table has 2 columns", table.add_row(1, 2, 3));
  CHECK_ERROR("a column has 2 cells, but the table has 1 rows",
              table.add_column("b", std::vector{1, 2}));
  table.add_column("a", std::vector<std::string>{"x"})
      .add_warnings({})
      .add_warnings({"One.", "Two."});
  CHECK(to_csv(table) == "a,warnings,a_,warnings_\n1,2,x,One. Two.\n");
}

}  // namespace table_test
