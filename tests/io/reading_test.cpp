#include <clocale>
#include <locale>

#include "malaria/io/csv.hpp"
#include "malaria/io/read_mixing.hpp"
#include "malaria/io/read_parameters.hpp"
#include "malaria/io/read_series.hpp"
#include "support/built_in.hpp"
#include "support/scratch_folder.hpp"

namespace reading_test {

using namespace malaria;
using namespace std::string_literals;
using Numbers = std::vector<double>;

Series series(const std::string& bytes, const ReadOptions& options = {}) {
  return parse_series(bytes, "cases.csv", options);
}

template <class M = Spitr<>>
ParameterFile<M> parameters(const std::string& bytes, const ReadOptions& options = {}) {
  return parse_parameters<M>(bytes, "model.csv", options);
}

std::string utf16(const std::u16string& content, bool big_endian) {
  std::string bytes;
  for (const char16_t c : content) {
    for (const bool high : {big_endian, !big_endian})
      bytes += static_cast<char>(high ? c >> 8 : c & 0xff);
  }
  return bytes;
}

TEST_CASE("a parameter file reads the same however it was saved") {
  for (
      const std::string& file :
      {"name,value\nbiting_rate,0.25\nmosquito_recruitment,1500\n"s,
       "biting_rate,0.25\nmosquito_recruitment,1500"s,
       "\xef\xbb\xbfName;Value;Unit\r\nBiting Rate;0,25;1/day\r\n;;\r\nMOSQUITO-RECRUITMENT ; 1.500 ;\r\n"s,
       "sep=|\rphi|1/4\rrho|1 500\r"s,
       "Parameters, 2026\n\n# note\nunit,parameter,value,source\nper day,\"ϕ\",25%,\"Smith; \"\"A\"\",\n2007\"\nMosquitoes,,\n,ρ,\"1,500.0\",1999\n"s,
       "Param\xe8tre\tValeur\nbiting_rate\t2,5E-01\nmosquito_recruitment\t1\xa0"
       "500\n"s,
       "name,value\n(text),(number)\nphi,0.25\nrho,1500\n"s,
       "biting_rate = .25\nmosquito_recruitment = 1.5e3\n"s,
       utf16(u"\ufeffname\tvalue\r\nϕ\t0.25\r\nρ\t1500\r\n", false),
       utf16(u"name,value\nphi,0.25\nrho,1500\n", true)}) {
    CAPTURE(file);
    const ParameterFile<Spitr<>> found = parameters(file);
    CHECK(found.model.biting_rate == 0.25);
    CHECK(found.model.mosquito_recruitment == 1500);
    CHECK(found.model.treatment_rate == Spitr<>{}.treatment_rate);
    CHECK(found.defaulted.size() == 14);
    CHECK(found.defaulted.at(0) == "human_recruitment");
  }
}

TEST_CASE("the papers' symbols name parameters") {
  CHECK(parameters("φ,0.5").model.resusceptible_fraction == 0.5);
  CHECK(parameters("µh,0.5").model.human_death_rate == 0.5);
  CHECK(parameters<SirVerticalScaled<>>("φ,0.5").model.phi == 0.5);
  CHECK(parameters<Chitnis<>>("β̃vh,0.5\nΛh,2\nμ₁h,3").model.transmission_from_recovered == 0.5);
}

TEST_CASE("parameters written and read back are exact") {
  support::Random random(5);
  support::for_each_built_in([&]<class M>(const M& defaults) {
    for (int trial = 0; trial < 20; ++trial) {
      const M model = support::scattered(defaults, random, trial < 10 ? 10 : 1e100);
      const ParameterFile<M> read = parameters<M>(to_csv(model));
      CHECK(read.defaulted.empty());
      for (const auto& p : M::parameters) CHECK(read.model.*p.member == model.*p.member);
    }
  });
}

TEST_CASE("a faulty parameter file is refused, with its line") {
  CHECK_ERROR(
      "model.csv:3: in Spitr, no parameter is named \"bitting_rate\"; did you mean \"biting_rate\"",
      parameters("name,value\nk,1\nbitting_rate,1"));
  CHECK_ERROR("model.csv:1: in Spitr, no parameter", parameters("bitting_rate,1\nk,1"));
  CHECK_ERROR("model.csv:3: biting_rate is given twice; first on line 1",
              parameters("biting_rate,1\n\nphi,2"));
  CHECK_ERROR("model.csv:1: transmission_to_human is 3, but must be a probability",
              parameters("theta_mh,3"));
  CHECK_ERROR("model.csv:2: biting_rate has no value", parameters("k,1\nbiting_rate,"));
  CHECK_ERROR("model.csv:2: biting_rate is \"1/0\", which is not a finite number",
              parameters("k,1\nphi,1/0"));
  CHECK_ERROR("model.csv:2: biting_rate is \"inf\"", parameters("k,1\nphi,inf"));
  CHECK_ERROR("needs quotes", parameters("name,value\nphi,0,5"));
  CHECK_ERROR("needs quotes", parameters("name,value,unit\nphi,0,5"));
  CHECK_ERROR("quote any number with a comma", parameters("phi,0,5\nk,0,1"));
  CHECK_ERROR("set the option decimal_mark", parameters("rho;1.500"));
  CHECK(parameters("rho;1.500", {.decimal_mark = ','}).model.mosquito_recruitment == 1500);
  CHECK_ERROR("value_column", parameters("name,first,second\nphi,1.5,2.5"));
  CHECK(parameters("name,low,high\nphi,1.5,2.5", {.value_column = "High"}).model.biting_rate ==
        2.5);
  CHECK_ERROR("model.csv:2: a quoted cell", parameters("k,1\n\"phi,1\n"));
  CHECK_ERROR("holds no data", parameters(""));
  CHECK_ERROR("no row gives", parameters("name,value\n"));
  CHECK_ERROR("save it as CSV", parameters("PK\x03\x04 workbook"));
}

TEST_CASE("dates read the same in every form") {
  for (const std::string dates :
       {"2019-12-30|2020-01-06|2020-01-13", "30/12/2019|06/01/2020|13/01/2020",
        "12/30/19|1/6/20|1/13/20", "30.12.2019|6.1.2020|13.1.2020",
        "30-Dec-19|6 January 2020|Monday, Jan 13th, 2020", "2020-W01|2020W02|2020-W03-1",
        "2019-12-30T00:00:00Z|2020/01/06 0:00|1/13/2020 12:00:00 AM", "20191230|20200106|20200113",
        "43829|43836|43843"}) {
    CAPTURE(dates);
    const std::size_t first = dates.find('|');
    const std::size_t second = dates.rfind('|');
    const Series found =
        series("Weekly cases\nDate;Cases\n" + dates.substr(0, first) + ";3\n" +
               dates.substr(second + 1) + ";1 200\n" + dates.substr(first + 1, second - first - 1) +
               ";0\nTotal;1203\nSource: survey\n");
    CHECK(found.times == Numbers{0, 7, 14});
    CHECK(found.values == Numbers{3, 0, 1200});
    CHECK(found.start_date == "2019-12-30");
  }
}

TEST_CASE("year and week, or year and month, may be two columns") {
  CHECK(series("year,week,n\n2020,52,1\n2020,53,2\n2021,W01,3").times == Numbers{0, 7, 14});
  CHECK(series("n,Month,Year\n1,Jan,2020\n2,2,2020\n3,March,2020").times == Numbers{0, 31, 60});
  CHECK(series("month,n\n2020-01,1\n2020-02,2").times == Numbers{0, 31});
  CHECK(series("year,week,n\n2020,2,1", {.start_date = "2020-01-01"}).times == Numbers{5});
  CHECK(series("week,n\n3,1\n4.5,2").times == Numbers{3, 4.5});
  CHECK(series(",date,n\n0,2020-01-01,5\n1,2020-01-03,6").values == Numbers{5, 6});
  CHECK_ERROR("cases.csv:2: 2021 has no ISO week 53", series("year,week,n\n2021,53,1"));
}

TEST_CASE("an empty or NA count is missing, never zero") {
  const Series found =
      series("date,cases\n2020-01-01,\n2020-01-02,4\n2020-01-03,NA\n2020-01-04,#N/A\n2020-01-05\n");
  CHECK(found.times == Numbers{1});
  CHECK(found.values == Numbers{4});
  CHECK(found.missing_times == Numbers{0, 2, 3, 4});
  CHECK(series("2020-01-01,\n2020-01-02,4").missing_times == Numbers{0});
}

TEST_CASE("an ambiguous or faulty series is refused, with the option that settles it") {
  const std::string doubtful = "date,n\n01/02/2020,1\n01/03/2020,2";
  CHECK_ERROR("cases.csv:2: \"01/02/2020\" is ambiguous", series(doubtful));
  CHECK_ERROR("date_order", series(doubtful));
  CHECK(series(doubtful, {.date_order = DateOrder::day_first}).times == Numbers{0, 29});
  CHECK(series(doubtful, {.date_order = DateOrder::month_first}).times == Numbers{0, 1});
  CHECK_ERROR("cases.csv:3: \"01/13/2020\" has its day and month in the other order",
              series("date,n\n13/01/2020,1\n01/13/2020,2"));
  const std::string wide = "date,cases,deaths\n2020-01-01,5,1";
  CHECK_ERROR("set the option value_column", series(wide));
  CHECK(series(wide, {.value_column = "Deaths"}).values == Numbers{1});
  CHECK_ERROR("the headers are \"date\", \"cases\"", series(wide, {.value_column = "n"}));
  CHECK_ERROR("cases.csv:3: the date 2020-01-01 is given twice; first on line 2",
              series("date,n\n2020-01-01,1\n1 Jan 2020,2"));
  CHECK_ERROR("cases.csv:3: \"2021-02-29\" is not a date",
              series("date,n\n2021-02-28,1\n2021-02-29,2"));
  CHECK_ERROR("cases.csv:3: the value is \"<5\"", series("t,n\n1,7\n2,<5"));
  CHECK_ERROR("cases.csv:2: the value is -1", series("t,n\n1,-1"));
  CHECK(series("t,n\n1,−1", {.domain = real}).values == Numbers{-1});
  CHECK_ERROR("needs quotes", series("t,n\n1,5\n2,1,200"));
  CHECK_ERROR("no/such.csv: cannot be read", read_series("no/such.csv"));
  CHECK_ERROR("cases.csv:1:", series("2021-02-29,1\n2021-03-01,2"));
  CHECK_ERROR("cases.csv:2:", series("date,n\n2021-02-29,NA\n2021-03-01,2"));
  CHECK(series("t,n,m\n,(cases),(deaths)\n1,2,3", {.value_column = "m"}).values == Numbers{3});
  CHECK_ERROR("is a folder", read_series("."));
}

TEST_CASE("the process locale changes nothing") {
  struct Commas : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
    char do_thousands_sep() const override { return '.'; }
    std::string do_grouping() const override { return "\3"; }
  };
  const std::string before = to_csv(Spitr<>{.mosquito_recruitment = 1234.5});
  const std::locale old = std::locale::global(std::locale(std::locale::classic(), new Commas));
  std::setlocale(LC_ALL, "de_DE.UTF-8");  // if it is installed
  const std::string after = to_csv(parameters(before).model);
  std::locale::global(old);
  CHECK(after == before);
}

TEST_CASE("damaged files give a result or an Error") {
  const std::array seeds{"sep=;\nyear;week;n\n2020;1;\"1,5\"\n2020;2;NA\n"s,
                         "date,n\n13/01/2020 1:00 pm,1/4\n2020-W07,3%\n"s,
                         "name,value,unit\nphi,0.5,x\nρ,1 000,\n"s};
  const std::string alphabet = ",;\t\n\"'0123456789.-/:eW# =\xff\0"s;
  support::Random random(11);
  const auto below = [&](std::size_t size) {
    return static_cast<std::size_t>(random.uniform(0, static_cast<double>(size)));
  };
  int accepted = 0;
  for (int trial = 0; trial < 6000; ++trial) {
    std::string file = seeds.at(below(seeds.size()));
    for (std::size_t edits = below(6); edits > 0 && !file.empty(); --edits) {
      file.replace(below(file.size()), below(3), below(2), alphabet[below(alphabet.size())]);
    }
    CAPTURE(file);
    support::error_of([&] { rhs(parameters(file).model); });
    support::error_of([&] {
      const Series found = series(file);
      ++accepted;
      REQUIRE(std::adjacent_find(found.times.begin(), found.times.end(), std::greater_equal<>()) ==
              found.times.end());
    });
  }
  CHECK(accepted > 500);
}

TEST_CASE("a unit belongs to the values that it follows") {
  const auto rate = [](const std::string& table, const ReadOptions& options = {}) {
    return parameters(table, options).model.biting_rate;
  };
  CHECK(rate("name,Value,Unit,value\nbiting_rate,25,%,0.25\n") == 0.25);
  CHECK(rate("name,Baseline,Unit,value\nbiting_rate,25,%,0.25\n") == 0.25);
  CHECK(rate("name,value,Unit,Value\nbiting_rate,25,%,0.25\n") == 0.25);
  CHECK(rate("name,Value,Unit,value\nbiting_rate,25,%,0.25\n", {.value_column = "Value"}) == 0.25);
  CHECK_ERROR("could hold the values", rate("name,value,Value,Unit\nbiting_rate,0.25,25,%\n"));
}

TEST_CASE("ranges are read under their usual headers, with or without values") {
  for (const std::string ends :
       {"min_value,max_value", "Lower limit,Upper limit", "lb,ub", "CI low,CI high"}) {
    CAPTURE(ends);
    const auto with_value = parameters("name,value," + ends + "\nbiting_rate,0.25,0.1,0.4\n");
    CHECK(with_value.model.biting_rate == 0.25);
    CHECK(with_value.ranges.at(0).range.upper == 0.4);
    const auto alone = parameters("name," + ends + "\nbiting_rate,0.1,0.4\n");
    CHECK(alone.model.biting_rate == Spitr<>{}.biting_rate);
    CHECK(alone.ranges.at(0).range.lower == 0.1);
  }
  CHECK(parameters("name,range\nbiting_rate,0.1-0.4\n").ranges.at(0).range.upper == 0.4);
  CHECK_ERROR("no range from a lower", parameters("name,low,high\nbiting_rate,0.4,0.1\n"));
}

TEST_CASE("a date may stand in three columns with short headers") {
  for (const std::string headers : {"YEAR,MO,DY", "yyyy,mm,dd", "Yr,Mth,Day"}) {
    const Series rain = series(headers + ",rain\n2020,2,28,4\n2020,3,1,5\n");
    CHECK(rain.start_date == "2020-02-28");
    CHECK(rain.times == Numbers{0, 2});
  }
}

TEST_CASE("the totals of a mixing table never become a stratum") {
  const support::ScratchFolder folder;
  const auto strata = [&](const std::string& table) {
    write_file(folder / "contacts.csv", table);
    return read_mixing(folder / "contacts.csv").size();
  };
  const auto with_totals = [](const std::string& label) {
    return ",young,old," + label + "\nyoung,5,2,7\nold,1,3,4\n" + label + ",6,5,11\n";
  };
  CHECK(strata(with_totals("Total contacts")) == 2);
  CHECK_ERROR("\"Gesamt\" holds the sums", strata(with_totals("Gesamt")));
  CHECK_ERROR("\"any\" holds the sums",
              strata("from,to,n\na,a,5\na,b,2\na,any,7\nb,a,1\nb,b,3\nb,any,4\n"));
  CHECK(strata(",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0\n") == 3);
}

}  // namespace reading_test
