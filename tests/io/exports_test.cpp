// Files as surveillance offices and papers write them. All names and numbers are invented.
#include <numeric>

#include "malaria/ensemble/study.hpp"
#include "malaria/ensemble/summary.hpp"
#include "malaria/io/read_mixing.hpp"
#include "malaria/io/read_parameters.hpp"
#include "malaria/io/read_series.hpp"
#include "malaria/models/chitnis.hpp"
#include "support/checks.hpp"

namespace exports_test {

using namespace malaria;
using support::Has;
using support::Near;
using Numbers = std::vector<double>;

std::filesystem::path file(const std::string& name) { return MALARIA_TEST_DATA "/exports/" + name; }

Series series(const std::string& bytes, const ReadOptions& options = {}) {
  return parse_series(bytes, "cases.csv", options);
}

ParameterFile<Chitnis<>> parameters(const std::string& bytes, const ReadOptions& options = {}) {
  return parse_parameters<Chitnis<>>(bytes, "model.csv", options);
}

struct Reading {
  std::string source;
  std::string start;
  Numbers times;
  Numbers values;
  ReadOptions options{};

  void check(const Series& found) const {
    CHECK(found.start_date == start);
    CHECK(found.times == times);
    CHECK(found.values == values);
  }
};

TEST_CASE("each form of export is read as it is meant") {
  const std::vector<Reading> readings{
      {"period_codes", "2020-11-01", {0, 30, 61, 92}, {40, 52, 61, 58}},
      {"week_codes", "2020-12-14", {0, 7, 14, 21}, {4, 5, 7, 6}},
      {"seasons", "2015-01-01", {0, 365, 731}, {400, 500, 600}},
      {"month_slash_year", "2020-11-01", {0, 30, 61}, {4, 5, 6}},
      {"month_dot_year", "2019-11-01", {0, 30, 61}, {987, 1234, 1100}},
      {"week_slash_year", "2020-12-14", {0, 7, 21, 28}, {4, 5, 6, 8}},
      {"spanish_headers", "2021-12-20", {0, 7, 14, 21}, {4, 5, 6, 8}, {.value_column = "casos"}},
      {"year_and_month", "2021-11-01", {0, 30, 61, 92}, {4, 5, 6, 9}, {.time_column = "month"}},
      {"weeks_like_months", "2019-12-30", {0, 7, 14, 21}, {4, 5, 6, 6}},
      {"date_and_week", "2021-01-10", {0, 7, 14}, {4, 5, 6}, {.value_column = "cases"}},
      {"days_without_year", "2021-01-10", {0, 7, 14}, {1, 2, 2}, {.year = 2021}},
      {"ranges_and_population", "", {2018, 2019}, {1200, 1100}, {.value_column = "cases"}},
      {"line_list", "2021-03-01", {0, 7, 14}, {2, 1, 1}, {.count_by = Calendar::weeks}},
      {"line_list",
       "2021-03-01",
       {0},
       {3},
       {.where = {{"species", "Pf"}}, .count_by = Calendar::months}},
      {"districts", "2021-01-01", {0, 31}, {4, 5}, {.where = {{"district", "Northvale"}}}},
      {"districts", "2021-01-01", {0, 31}, {10, 12}, {.total = true}},
      {"week_ranges", "2021-01-04", {0, 7}, {4, 5}},
      {"mmwr_weeks", "2014-12-21", {0, 7, 14}, {4, 5, 6}, {.weeks = Weeks::mmwr}},
      {"french_months", "2021-11-01", {0, 30, 61}, {4, 5, 6}, {.value_column = "Cas"}},
      {"column_per_year", "2018-01-01", {0, 365, 730}, {120, 140, 90}},
      {"quarters", "2020-07-01", {0, 92, 184}, {4, 5, 7}}};
  for (const Reading& reading : readings) {
    CAPTURE(reading.source);
    reading.check(read_series(file(reading.source + ".csv"), reading.options));
  }
  const Series monthly = read_series(file("column_per_month.csv"));
  CHECK(monthly.start_date == "2020-01-01");
  REQUIRE(monthly.times.size() == 24);
  CHECK(monthly.months == 1);
  CHECK(std::accumulate(monthly.values.begin(), monthly.values.end(), 0.0) == 168);
  CHECK(read_series(file("absent_weeks.csv")).interval == 7);
  const Series decimal = read_series(file("decimal_years.csv"), {.calendar = Calendar::years});
  CHECK(decimal.times.at(2) == Near{365.0 / 6, 1e-3});
}

TEST_CASE("other forms of the same kinds") {
  const std::vector<Reading> readings{
      {"Period,Value\n2021W1,4\n2021W2,5", "2021-01-04", {0, 7}, {4, 5}},
      {"pe,value\n2021SunW1,4\n2021SunW2,5", "2021-01-03", {0, 7}, {4, 5}},
      {"periodname,cases\nJanuary 2021,4\nFebruary 2021,5", "2021-01-01", {0, 31}, {4, 5}},
      {"period,cases\nJanuary - March 2021,4\nApril - June 2021,5", "2021-01-01", {0, 90}, {4, 5}},
      {"Ano;Mês;Casos\n2021;fevereiro;4\n2021;março;5", "2021-02-01", {0, 28}, {4, 5}},
      {"fecha,casos\n4 de enero de 2021,4\n11 de enero de 2021,5", "2021-01-04", {0, 7}, {4, 5}},
      {"Année;Semaine;Cas\n2020;S53;4\n2021;S01;5", "2020-12-28", {0, 7}, {4, 5}},
      {"year,quarter,cases\n2020,Q4,4\n2021,Q1,5", "2020-10-01", {0, 92}, {4, 5}},
      {"season,cases\n2009/10,4\n2010/11,5", "2009-01-01", {0, 365}, {4, 5}},
      {"season,cases\n2015-2016,4\n2016-2017,5", "2015-01-01", {0, 365}, {4, 5}},
      {"year,month,day,cases\n2021,1,31,4\n2021,2,7,5", "2021-01-31", {0, 7}, {4, 5}},
      {"district,Jan 2021,Feb 2021\nA,4,5\nB,1,1", "2021-01-01", {0, 31}, {5, 6}, {.total = true}}};
  for (const Reading& reading : readings) {
    CAPTURE(reading.source);
    reading.check(series(reading.source, reading.options));
  }
}

TEST_CASE("where two readings remain, the option that settles them is named") {
  CHECK_ERROR("the option year", read_series(file("days_without_year.csv")));
  CHECK_ERROR("value_column", read_series(file("ranges_and_population.csv")));
  CHECK_ERROR("count_by", read_series(file("line_list.csv")));
  CHECK_ERROR("differ in \"district\"", read_series(file("districts.csv")));
  CHECK_ERROR("the option weeks", read_series(file("mmwr_weeks.csv")));
  CHECK_ERROR("did you mean \"Northvale\"",
              read_series(file("districts.csv"), {.where = {{"district", "Nortvale"}}}));
  CHECK_ERROR("the option calendar", series("code,cases\n202001,4\n202002,5"));
  CHECK_ERROR("time_column",
              series("onset,notified,n\n2021-01-04,2021-01-06,4\n2021-01-11,2021-01-20,5"));
  CHECK_ERROR("would count twice",
              series("area,month,n\nA,2021-01,4\nTotal,2021-01,4\nA,2021-02,4", {.total = true}));
}

TEST_CASE("long files keep their groups, pairs and gaps") {
  const auto all = read_series_by(file("districts.csv"), "district");
  CHECK(all.size() == 2);
  CHECK(all.at("Southvale").values == Numbers{6, 7});
  CHECK(all.at("Southvale").understood ==
        Has{"Times: \"month\", as months, in days from 2021-01-01"});
  const auto late =
      detail::parse_table("area,date,n\nA,2021-01-04,1\nB,2021-01-11,2", "", {}, {{}, "area"});
  CHECK(late.at("B").at(0).times == Numbers{7});

  const auto survey = read_columns(file("tested_and_positive.csv"), {"tested", "positive"});
  CHECK(survey.at("tested").values == Numbers{100, 200});
  CHECK(survey.at("positive").values == Numbers{10, 60});

  const Series gaps =
      series("area,month,n\nA,2021-01,1\nB,2021-01,2\nA,2021-02,NA\nB,2021-02,3\nA,2021-03,4",
             {.total = true});
  CHECK(gaps.values == Numbers{3});
  CHECK(gaps.missing_times == Numbers{31, 59});
}

TEST_CASE("values are read as papers print them") {
  using Values = std::vector<std::pair<std::string, double>>;
  const std::vector<std::pair<std::string, Values>> files{
      {"p_reference_column.csv", {{"sigma_v", 0.4}, {"gamma_h", 0.0025}, {"mu_1h", 1.0 / 21900}}},
      {"p_spaces.txt", {{"sigma_v", 0.4}, {"gamma_h", 0.0025}, {"rho_h", 1.0 / 900}}},
      {"p_powers.txt", {{"gamma_h", 0.0025}, {"mu_1h", 1.6e-5}}},
      {"p_as_papers_print.csv",
       {{"mu_1h", 1.0 / 23725}, {"gamma_h", 0.0025}, {"beta_vh", 0.24}, {"mu_1v", 0.04}}},
      {"p_plus_minus.csv", {{"beta_vh", 0.24}, {"beta_hv", 0.03}}},
      {"p_script.txt", {{"sigma_v", 0.4}, {"beta_hv", 0.03}}},
      {"p_two_headers.csv", {{"biting_rate", 0.35}}}};
  for (const auto& entry : files) {
    CAPTURE(entry.first);
    const auto found = read_parameter_file<Chitnis<>>(file(entry.first));
    CHECK(found.defaulted.size() + entry.second.size() == Chitnis<>::parameters.size());
    for (const auto& value : entry.second)
      CHECK(DynamicModel(found.model).get(value.first) == Near{value.second, 1e-15});
  }
  CHECK(parameters("sigma_v = 4·10⁻¹").model.biting_rate == Near{0.4});
  CHECK_ERROR("model.csv:1:", parameters("sigma_v = 0.4 0.5"));
  CHECK_ERROR("model.csv:1:", parameters("sigma_v = 0.3-0.5\nbeta_hv = 0.1"));
  CHECK_ERROR("model.csv:2:", parameters("beta_hv = 0.1\nsigma_v = 0.3-0.5"));
  CHECK_ERROR("model.csv:1:", parameters("sigma_v = 0.3-0.5"));
}

TEST_CASE("a file's ranges set up a study, and its unknown names can be skipped") {
  const auto found = parameters("name,value\nbeta_vh,0.24 (0.1-0.6)\nzeta,3\nbeta_hv,0.03 ± 0.01",
                                {.skip_unknown = true});
  CHECK(found.skipped == std::vector<std::string>{"zeta"});
  REQUIRE(found.ranges.size() == 2);
  ensemble::Study study{found.model, {.size = 1024}};
  study.vary(found.ranges);
  const auto drawn = study.from_member([](const Chitnis<>& m) {
    return Eigen::Vector2d(m.transmission_to_mosquito, m.transmission_to_human);
  });
  CHECK(support::difference(summarize(drawn).mean, Eigen::Vector2d(0.35, 0.03)) < 1e-3);
}

TEST_CASE("units of time are never mixed") {
  CHECK_ERROR("\"1/year\", but", read_parameters<Chitnis<>>(file("p_other_units.csv")));
  CHECK_ERROR("/day\", so the model would mix",
              read_parameters<Chitnis<>>(file("p_other_units.csv")));
  CHECK_ERROR("a rate is 1 over a duration",
              read_parameters<Chitnis<>>(file("p_other_units.csv"), {.convert_units = true}));
  const auto converted = parameters("name,value,unit\nmu_1h,0.016,1/year\nsigma_v,2.1,per week",
                                    {.convert_units = true});
  CHECK(DynamicModel(converted.model).get("mu_1h") == Near{0.016 / 365});
  CHECK(converted.model.biting_rate == Near{0.3});
}

TEST_CASE("workbooks are read, with their sheets and date cells") {
  const Reading weekly{"", "2021-01-04", {0, 14}, {4, 1.234}};
  weekly.check(
      read_series(file("office.xlsx"), {.where = {{"District", "Côte Nord"}}, .sheet = "Weekly"}));
  weekly.check(read_series(file("from_1904.xlsx")));
  const auto model = read_parameters<Chitnis<>>(file("office.xlsx"), {.sheet = "Parameters"});
  CHECK(model.biting_rate == 0.35);
  CHECK(model.transmission_to_mosquito == 0.24);
  CHECK_ERROR("set the option sheet", read_series(file("office.xlsx")));
  CHECK_ERROR("no sheet is named", read_series(file("office.xlsx"), {.sheet = "Daily"}));
  CHECK_ERROR("limit of 64 MB", read_series(file("too_large.xlsx")));

  const std::string whole = read_file(file("from_1904.xlsx"));
  support::Random random(3);
  for (int trial = 0; trial < 500; ++trial) {
    std::string damaged = whole;
    damaged[static_cast<std::size_t>(random.uniform(0, static_cast<double>(whole.size())))] ^= 0x11;
    support::error_of([&] { weekly.check(series(damaged)); });
  }
}

TEST_CASE("periods are read from headers, names and codes") {
  const std::vector<Reading> readings{
      {"unit,Cases March 2023,Cases April 2023\nKolo,5,6\n", "2023-03-01", {0, 31}, {5, 6}},
      {"district,2022-W01,2022-W02\nKolo,5,6\n", "2022-01-03", {0, 7}, {5, 6}},
      {"period,cases\n2022AprilS1,5\n2022AprilS2,6\n", "2022-04-01", {0, 183}, {5, 6}},
      {"period,cases\nJuly 2020 - June 2021,5\nJuly 2021 - June 2022,6\n",
       "2020-07-01",
       {0, 365},
       {5, 6}},
      {"month,cases\n22-Dec,5\n23-Jan,6\n",
       "2022-12-01",
       {0, 31},
       {5, 6},
       {.calendar = Calendar::months}},
      {"area,year_report,month,cases\nA,2020,12,1\nA,2021,1,2\nB,2020,12,5\nB,2021,1,6\n",
       "2020-12-01",
       {0, 31},
       {5, 6},
       {.where = {{"area", "B"}}}},
      {"Period,Value,DateModified\n2020,1 500 000 [900 000 - 2 000 000],2023-05-02\n2021,1 400 000 "
       "[800 000 - 1 900 000],2023-05-03\n",
       "",
       {2020, 2021},
       {1.5e6, 1.4e6}}};
  for (const Reading& reading : readings) {
    CAPTURE(reading.source);
    reading.check(series(reading.source, reading.options));
  }
}

TEST_CASE("what a table leaves in doubt is said, and an option settles it") {
  const std::string running = "day,cumulative cases\n1,2\n2,5\n3,11\n";
  CHECK(series(running).understood == Has{"the option cumulative"});
  CHECK(series(running, {.cumulative = true}).values.back() == 6);
  CHECK_ERROR("falls", series("day,cases\n1,5\n2,4\n", {.cumulative = true}));

  const std::string dashes = "day,cases\n1,2\n2,-\n3,4\n";
  CHECK(series(dashes).understood == Has{"dash_is_zero"});
  CHECK(series(dashes, {.dash_is_zero = true}).values == Numbers{2, 0, 4});

  const std::string gaps = "clinic,day,cases\nA,1,2\nB,1,3\nA,2,NA\nB,2,4\n";
  CHECK(series(gaps, {.total = true}).values == Numbers{5});
  CHECK(series(gaps, {.total_of_reported = true}).values == Numbers{5, 4});
  CHECK(series(gaps, {.total_of_reported = true}).reported == Numbers{1, 0.5});

  const std::string ends = "isoweek_enddate,cases\n2022-01-09,2\n2022-01-16,3\n";
  CHECK(series(ends).ends_period);
  CHECK(!series(ends, {.ends_period = false}).ends_period);
  CHECK(series("Year,cases\n2019,2\n2020,3\n").time_unit == "year");
}

TEST_CASE("a parameter file is narrowed by where") {
  const std::string sites = "site,name,value\nKolo,biting_rate,0.3\nTamba,biting_rate,0.4\n";
  CHECK(parameters(sites, {.where = {{"site", "Tamba"}}}).model.biting_rate == 0.4);
}

TEST_CASE("a table between strata is read by its corner, and without its totals") {
  for (const char* const table :
       {"from\\to,North,South\nNorth,0,0.3\nSouth,0.1,0\n",
        "to\\from,NORTH,south\nNorth,0,0.1\nSouth,0.3,0\n",
        ",North,South,Total\nNorth,0,0.3,0.3\nSouth,0.1,0,0.1\nTotal,0.1,0.3,0.4\n"}) {
    const Mixing found = detail::parse_mixing(table, "travel.csv", nullptr, {});
    CHECK(found.strata().size() == 2);
    REQUIRE(found.links().size() == 2);
    for (const Mixing::Link& link : found.links())
      CHECK(link.weight == (link.from == 0 ? 0.3 : 0.1));
  }
}

}  // namespace exports_test
