#include "malaria/ensemble/study.hpp"

#include <boost/math/distributions/normal.hpp>
#include <numbers>
#include <set>

#include "malaria/ensemble/prcc.hpp"
#include "malaria/ensemble/sobol.hpp"
#include "malaria/ensemble/summary.hpp"
#include "support/checks.hpp"
#include "support/user_models.hpp"

namespace study_test {

using namespace malaria;
using namespace malaria::ensemble;
using support::difference;
using support::Has;
using support::Near;
using Seir = users::Seir<>;

template <class T = double>
struct Point {
  T x = 0;
  T y = 0;
  T z = 0;
  static constexpr std::array compartments{Compartment{"unused"}};
  static constexpr std::array parameters{Parameter{"x", &Point::x, real},
                                         Parameter{"y", &Point::y, real},
                                         Parameter{"z", &Point::z, real}};
  void flows(const auto& /*x*/, const T& /*t*/, auto& /*flow*/) const {}
};

Study<Point<>> cube(const Sampling& sampling, double lower = 0, double upper = 1) {
  Study study{Point<>{}, sampling};
  for (const char* name : {"x", "y", "z"}) study.vary(name, uniform(lower, upper));
  return study;
}

TEST_CASE("both designs put one member in each stratum") {
  for (const Sampling& sampling :
       {Sampling{1}, Sampling{37}, Sampling{1000}, Sampling{256, Design::sobol}}) {
    const auto study = cube(sampling, 0, static_cast<double>(sampling.size));
    std::set<int> strata;
    for (int i = 0; i < sampling.size; ++i)
      strata.insert(static_cast<int>(study.member(static_cast<std::size_t>(i)).z));
    CHECK(std::ssize(strata) == sampling.size);
    CHECK(*strata.rbegin() == sampling.size - 1);
  }
  CHECK(cube({.seed = 1}).member(0).x != cube({.seed = 2}).member(0).x);
}

TEST_CASE("summaries give each distribution's moments and quantiles") {
  Study study{Point<>{}, {.size = 200'000}};
  study.vary("x", log_uniform(1e-3, 1e3))
      .vary("y", triangular(0, 1, 4))
      .vary("z", boost::math::normal(1e6, 2));
  const Summary found = summarize(study.from_member([](const Point<>& p) {
    return std::array{p.x, p.y, p.z};
  }));
  CHECK(found.members == 200'000);
  CHECK(found.mean[1] == Near{5.0 / 3, 1e-6});
  CHECK(found.standard_deviation[2] == Near{2, 1e-4});
  CHECK(found.probability_above(1)[1] == 0.75);
  CHECK(found.probability_above(10)[0] == Near{1.0 / 3, 0, 3e-4});
  for (const double share : {0.025, 0.5, 0.9}) {
    CHECK(std::log10(found.quantile(share)[0]) / 6 + 0.5 == Near{share, 0, 3e-4});
    CHECK(cdf(boost::math::normal(1e6, 2), found.quantile(share)[2]) == Near{share, 0, 3e-4});
  }
  const auto few = cube({2});
  CHECK(summarize(few.from_member([](const Point<>& p) { return p.x; })).quantile(0.5)[0] ==
        Near{(few.member(0).x + few.member(1).x) / 2});
}

TEST_CASE("R0 and runs stream through the vector path, the same on any number of threads") {
  Study study{Seir{}, {.size = 3000}};
  study.vary(&Seir::contact_rate, uniform(0, 0.4));
  const Summary r0 = summarize(study.r0());
  CHECK(r0.mean[0] == Near{2, 1e-4});
  CHECK(r0.probability_above(1)[0] == 0.75);

  const State<Seir> start{990, 0, 10, 0};
  const Output ill = study.from_run(
      start, {0, 10, 20}, [](const Trajectory<Seir>& path) { return path.states.col(Seir::I); });
  const Summary one = summarize(ill, {.threads = 1});
  const Summary many = summarize(ill, {.threads = 7});
  CHECK(one.mean == many.mean);
  CHECK(one.quantile(0.3) == many.quantile(0.3));
  CHECK(one.quantile(0.5)[2] ==
        Near{simulate(Seir{.contact_rate = 0.2}, start, {0, 20}).states(1, Seir::I), 1e-3});
  const Prcc over_time = prcc(ill);
  CHECK(over_time.value(0, 0) == 0);
  CHECK(over_time.lower(0, 0) == -1);
  CHECK(over_time.value(0, 2) == Near{1});
}

TEST_CASE("a campaign's coverage can be uncertain") {
  const Scenario baseline{Seir{.contact_rate = 0}};
  Study study{baseline, {.size = 200}};
  study.vary("coverage", uniform(0, 1),
             [](Scenario<Seir>& member, double share) { member.move(0, Seir::I, Seir::S, share); });
  const Summary found =
      summarize(study.averted(baseline, {0, 0, 10, 0}, {0, 5, 10}, Flow::named("recovery")));
  CHECK(found.mean[2] == Near{5 * (1 - std::exp(-1)), 1e-3});
}

TEST_CASE("failed members are counted and named") {
  Study study{Seir{}, {.size = 1000}};
  study.vary("contact_rate", uniform(-0.1, 0.9));
  const Summary found = summarize(study.r0());
  CHECK(found.failed == 100);
  CHECK(found.members == 900);
  CHECK(found.failures.at(99).message == Has{"contact_rate is -"});
  CHECK(study.member(found.failures.at(99).index).contact_rate < 0);
  CHECK(summarize(cube({100}, -1, 1).from_member([](const Point<>& p) {
          return std::log(p.x);
        })).failed == 50);
  CHECK_ERROR("all 10 members failed",
              summarize(cube({10}).from_member([](const Point<>&) { return std::nan(""); })));
  CHECK_ERROR("already varies", study.vary("beta", uniform(0, 1)));
  CHECK_ERROR("varies nothing", summarize(Study{Seir{}}.r0()));
  CHECK_ERROR("lower is 0", log_uniform(0, 1));
  CHECK_ERROR("PRCC would take",
              prcc(cube({1'000'000'000'000}).from_member([](const Point<>& p) { return p.x; })));
}

TEST_CASE("progress is reported, and can cancel") {
  const Output output = cube({100'000}).from_member([](const Point<>& p) { return p.x; });
  std::vector<double> shares;
  summarize(output, {.threads = 2, .progress = [&](double share) {
                       shares.push_back(share);
                       return true;
                     }});
  CHECK(shares.size() > 10);
  CHECK(std::is_sorted(shares.begin(), shares.end()));
  CHECK(shares.back() == 1);
  CHECK_THROWS_AS(
      summarize(output, {.threads = 2, .progress = [](double share) { return share < 0.2; }}),
      Cancelled);
}

TEST_CASE("Sobol indices of the Ishigami function") {
  for (const Design design : {Design::sobol, Design::latin_hypercube}) {
    const SobolIndices found =
        sobol_indices(cube({1 << 15, design}, -std::numbers::pi, std::numbers::pi)
                          .from_member([](const Point<>& p) {
                            return 1e6 + std::sin(p.x) * (1 + 0.1 * std::pow(p.z, 4)) +
                                   7 * std::pow(std::sin(p.y), 2);
                          }),
                      {.level = 0.999});
    const auto check = [&](const IndexTable& table, const Eigen::Vector3d& exact) {
      CHECK((table.value - exact).cwiseAbs().maxCoeff() < (design == Design::sobol ? 0.002 : 0.02));
      CHECK((exact - table.lower).minCoeff() > 0);
      CHECK((table.upper - exact).minCoeff() > 0);
      CHECK((table.upper - table.lower).maxCoeff() < 0.05);
    };
    check(found.first_order, {0.313905, 0.442411, 0});
    check(found.total, {0.557589, 0.442411, 0.243684});
    CHECK(found.total.row("z") == 2);
  }
}

TEST_CASE("PRCC with ties matches the textbook recursion") {
  constexpr int n = 60;
  Study study{Point<>{}, {.size = n}};
  study.vary("x", Distribution([](double share) { return std::floor(5 * share); }))
      .vary("y", uniform(0, 1));
  const auto output = [](const Point<>& p) {
    return std::round(p.x - 3 * p.y + std::sin(40 * p.y));
  };
  Eigen::MatrixXd data(n, 3);
  for (int i = 0; i < n; ++i) {
    const Point<> p = study.member(static_cast<std::size_t>(i));
    data.row(i) << p.x, p.y, output(p);
  }
  Eigen::MatrixXd ranks(n, 3);
  for (int k = 0; k < 3 * n; ++k) {
    const auto column = data.col(k / n).array();
    ranks(k) = static_cast<double>((column < data(k)).count() - (column > data(k)).count());
  }
  const auto r = [&](int a, int b) {
    return ranks.col(a).normalized().dot(ranks.col(b).normalized());
  };
  const Prcc found = prcc(study.from_member(output));
  for (const int a : {0, 1}) {
    const double expected = (r(a, 2) - r(0, 1) * r(1 - a, 2)) /
                            std::sqrt((1 - r(0, 1) * r(0, 1)) * (1 - r(1 - a, 2) * r(1 - a, 2)));
    CHECK(found.value(a, 0) == Near{expected});
    CHECK(found.upper(a, 0) ==
          Near{std::tanh(std::atanh(expected) + 1.959963984540054 / std::sqrt(n - 4))});
  }
}

}  // namespace study_test
