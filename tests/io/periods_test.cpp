// A value that a file gives for a whole period belongs to its middle.
#include "malaria/inference/fit.hpp"
#include "malaria/io/read_series.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace periods_test {

using namespace malaria;
using Numbers = std::vector<double>;

TEST_CASE("a table's rows drive the middles of their periods") {
  const auto times = [](const std::string& table) {
    return driver_from(parse_series(table, "rain.csv")).times;
  };
  CHECK(times("month,rain\n2020-01,1\n2020-02,2\n2020-03,3\n") == Numbers{15.5, 45.5, 75.5});
  CHECK(times("date,rain\n2020-01-01,1\n2020-02-01,2\n2020-03-01,3\n") ==
        Numbers{15.5, 45.5, 75.5});
  CHECK(times("week,rain\n2020-W02,1\n2020-W03,2\n") == Numbers{3.5, 10.5});
  CHECK(times("week ending,rain\n2020-01-05,1\n2020-01-12,2\n") == Numbers{-2.5, 4.5});
  CHECK(times("time,rain\n0,1\n100,2\n") == Numbers{0, 100});
}

TEST_CASE("the prevalence of a month is that at its middle") {
  // X is r t, and the middles are days 15.5, 45 and 74.5.
  const DynamicModel model = support::parsed("parameter r = 1\ncompartment X = 0\n-> X : r");
  const auto rate = [&](const std::string& table) {
    const Prevalence data{.series = parse_series(table, "surveys.csv"), .observed = "X"};
    return fit(FitProblem(model, model.start()).estimate("r"), data,
               {.likelihood = Likelihood::least_squares, .starts = 1, .profile = false})["r"]
        .value;
  };
  CHECK(rate("month,X\n2021-01,31\n2021-02,90\n2021-03,149\n") == support::Near{2, 1e-6});
  CHECK(rate("date,X\n2021-01-01,0\n2021-02-01,62\n2021-03-01,118\n") == support::Near{2, 1e-6});
}

}  // namespace periods_test
