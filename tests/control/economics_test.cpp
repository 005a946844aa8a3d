#include "malaria/io/csv.hpp"
#include "support/chance_models.hpp"
#include "support/checks.hpp"

namespace economics_test {

using namespace malaria;
using support::Has;
using support::Near;
using B = users::BirthDeath<>;

TEST_CASE("a frontier drops what another option, or a mix of two, beats") {
  const auto ranked = frontier({{"e", 900, 40},
                                {"a", 100, 10},
                                {"b", 400, 15},
                                {"c", 350, 20},
                                {"d", 700, 25},
                                {"twin", 100, 10},
                                {"harm", 5, -1}});
  CHECK(to_csv(ranked) ==
        "name,cost,averted,average_ratio,incremental_ratio,dominance\nharm,5,-1,NA,NA,strong\nnone,"
        "0,0,NA,NA,none\na,100,10,10,10,none\ntwin,100,10,10,NA,strong\n"
        "b,400,15,26.666666666666668,NA,strong\nc,350,20,17.5,25,none\nd,700,25,28,NA,extended\ne,"
        "900,40,22.5,27.5,none\n");
  CHECK(frontier({{"saves", -5, 1}}).at(0).dominance == Dominance::strong);
  CHECK_ERROR("the cost is", frontier({{"odd", std::nan(""), 1}}));
}

const B arrivals{.arrivals = 10, .birth = 0, .death = 0};
const Appraisal ten_days{.cases = Flow::inflow(0), .until = 10};
const std::vector<Strategy<B>> tools{
    {"nets", [](Scenario<B>& s) { s.intervene(0, "arrivals", {.factor = 0.5}); }, 100},
    {"spray", [](Scenario<B>& s) { s.intervene(0, "arrivals", {.factor = 0.2}); }, 400}};

TEST_CASE("strategies are costed against the baseline") {
  Appraisal terms = ten_days;
  terms.running = 0.5 * Cost(Flow::inflow(0));
  const auto ranked = cost_effectiveness(arrivals, every_subset(tools), State<B>{0}, terms);
  CHECK(ranked.at(3).name == "nets + spray");
  CHECK(ranked[3].averted == Near{90});
  CHECK(ranked[3].cost == Near{455});
  CHECK(ranked[2].incremental_ratio.value() == Near{9.5});
  terms = ten_days;
  terms.discount = 0.1;
  const std::vector<Strategy<B>> named{
      {"stop", Scenario{arrivals}.set(0, "arrivals", 0), 0, Cost("X")}};
  const RankedOption stop = cost_effectiveness(arrivals, named, State<B>{3}, terms).at(1);
  CHECK(stop.averted == Near{-100 * std::expm1(-1), 1e-7});
  CHECK(stop.cost == Near{-30 * std::expm1(-1), 1e-7});
  CHECK_ERROR("needs a function", every_subset(named));
}

TEST_CASE("a running cost may be a number") {
  const auto nothing = [](Scenario<B>& /*plan*/) {};
  const std::vector<Strategy<B>> flat{{"free", nothing, 800, 0}, {"rented", nothing, 800, 2.5}};
  const auto ranked = cost_effectiveness(arrivals, flat, State<B>{0}, ten_days);
  CHECK(ranked.at(1).cost == 800);
  CHECK(ranked.at(2).cost == Near{825});
  CHECK_ERROR("null pointer", Cost(static_cast<const char*>(nullptr)));
}

TEST_CASE("each strategy is best where its net benefit says") {
  // At a willingness w, nets win for 5 a w from 100 to 500, with a uniform from 0 to 20.
  ensemble::Study study{arrivals, {.size = 512}};
  const Acceptability found = acceptability(study.vary("arrivals", ensemble::uniform(0, 20)), tools,
                                            State<B>{0}, ten_days, {0, 2, 10});
  CHECK(support::difference(found.probability,
                            Eigen::Matrix3d{{1, 0, 0}, {0.5, 0.5, 0}, {0.1, 0.4, 0.5}}, 1) < 0.005);
  CHECK(to_csv(found) == Has{"willingness,name,probability\n0,none,1\n"});
}

TEST_CASE("an allocation is the best that enumeration finds") {
  support::Random random(8);
  for (int trial = 0; trial < 300; ++trial) {
    std::map<std::string, std::vector<Option>> menus;
    std::vector<Option> plans{{}};
    const auto draw = [&] {
      return trial % 2 == 0 ? std::floor(random.uniform(-1, 8)) : random.uniform(-1, 8);
    };
    for (int district = 0; district < 5; ++district) {
      const std::vector<Option> before = plans;
      for (int package = 0; package < 3; ++package) {
        const Option& option = menus[std::to_string(district)].emplace_back(
            Option{std::to_string(package), draw(), draw()});
        for (const Option& plan : before)
          plans.push_back({"", plan.cost + option.cost, plan.averted + option.averted});
      }
    }
    const double budget = std::floor(random.uniform(0, 25));
    double most = 0;
    for (const Option& plan : plans)
      most = plan.cost <= budget ? std::max(most, plan.averted) : most;
    const Allocation found = allocate(menus, budget);
    CHECK(found.averted == Near{most});
    CHECK(found.cost <= budget);
    CHECK(found.chosen.size() == 5);
  }
  std::map<std::string, std::vector<Option>> many;
  for (int k = 0; k < 8000; ++k)
    many[std::to_string(k / 8)].push_back(
        {std::to_string(k), random.uniform(1, 100), random.uniform(1, 100)});
  CHECK(allocate(many, 1e4).cost == Near{1e4, 1e-4});
}

TEST_CASE("savings that cancel a cost but for rounding pay for it") {
  const Allocation plan = allocate({{"a", {{"less spraying", -0.1, 1}}},
                                    {"b", {{"less spraying", -0.3, 1}}},
                                    {"c", {{"nets", 1.3, 10}}},
                                    {"d", {{"less spraying", -0.9, 1}}}},
                                   0);
  CHECK(plan.averted == 13);
  CHECK(plan.cost == Near{0, 0, 1e-12});
}

}  // namespace economics_test
