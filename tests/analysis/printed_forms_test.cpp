// Models as papers print them: limits, roots, imports and populations that last.
#include "support/printed_forms.hpp"

#include "malaria/analysis/calibrate.hpp"
#include "malaria/analysis/continuation.hpp"
#include "malaria/analysis/critical_value.hpp"
#include "malaria/analysis/sensitivity.hpp"
#include "support/checks.hpp"
#include "support/random_models.hpp"

namespace printed_forms_test {

using namespace malaria;
using support::Near;
using users::share_model;
using V = users::Village<>;

const auto mass_action = [](const auto& ill, const auto& c) { return c * ill; };

DynamicModel alike_classes(int count, double births = 1) {
  Layout layout("Classes");
  const Strata classes(count);
  const Family s = layout.compartments("S", classes, 1.0 / count);
  const Family ill = layout.compartments("I", classes, 0, infected);
  return {layout, [=](const auto& x, const auto& /*p*/, const auto& /*t*/, auto& flow) {
            const auto all = total(x, s, ill);
            const auto force = 0.03 * total(x, ill);
            for (int c = 0; c < count; ++c) {
              flow.inflow(s[c], births * all / (35.0 * 365 * count));
              flow.infection(s[c], ill[c], force * x[s[c]]);
              flow.transfer(ill[c], s[c], 0.01 * x[ill[c]]);
              for (const int i : {s[c], ill[c]}) flow.outflow(i, x[i] / (35.0 * 365));
            }
          }};
}

TEST_CASE("a conserved total is found at any size") {
  const double r0 = 0.03 / (0.01 + 1 / (35.0 * 365));
  for (const int count : {1, 7, 49, 100, 1000}) {
    CAPTURE(count);
    const DynamicModel model = alike_classes(count);
    CHECK(basic_reproduction_number(model) == Near{r0, 1e-9});
    CHECK(endemic_state(model).tail(count).sum() == Near{1 - 1 / r0, 1e-9});
  }
  CHECK_ERROR("its births and deaths differ",
              basic_reproduction_number(alike_classes(3, 1 - 1e-8)));
}

TEST_CASE("an import has no R0, but has an endemic state") {
  const V village{.imported = 1e-3};
  CHECK_ERROR("the flow from S to I imports infection", basic_reproduction_number(village));
  CHECK_ERROR("imports infection", periodic_reproduction_number(village, 365.0));
  CHECK_ERROR("imports infection", basic_reproduction_number(share_model(1, [](auto ill, auto c) {
                return 1 - exp(-c * (ill + 1e-9));
              })));
  // (0.03 y + 0.001)(1 - y) = 0.02 y
  CHECK(endemic_state(village)[V::I] ==
        Near{1e4 * (0.009 + std::sqrt(0.009 * 0.009 + 1.2e-4)) / 0.06});
}

TEST_CASE("differences from 1 keep their digits") {
  const auto check = [](const auto& force) {
    const DynamicModel model = share_model(1, force);
    CHECK(basic_reproduction_number(model) == Near{10, 1e-12});
    CHECK(continuation(model, "c", 0.001, 8).branch_points.at(0).parameter == Near{0.1, 1e-8});
    CHECK(simulate(model, Eigen::VectorXd::Constant(1, 1e-30), {0, 100}).states(1, 0) ==
          Near{1e-30 * std::exp(9), 1e-5});
  };
  check([](auto ill, auto c) { return 0.1 * (1 - exp(-c * ill)); });
  check([](auto ill, auto c) { return -0.1 * expm1(-c * abs(ill)); });
  check([](auto ill, auto c) { return 0.1 * log(1 + c * ill); });
  check([](auto ill, auto c) { return 0.1 * log1p(c * ill); });
  check([](auto ill, auto c) { return 0.1 * (1 - pow(1 + c * ill / 3, -3.0)); });
}

TEST_CASE("Dietz's recovery tends to its limit") {
  const auto dietz = [](const auto& h) { return h / (exp(h / 0.01) - 1); };
  const DynamicModel model = share_model(0.03, mass_action, dietz);
  CHECK(basic_reproduction_number(model) == Near{3, 1e-12});
  CHECK(r0_sensitivity(model)["c"] == Near{1});
  const double ill = endemic_state(model)[0];
  CHECK(ill == Near{1 - std::exp(-3 * ill)});
  CHECK(basic_reproduction_number(share_model(
            0.03, [](auto y, auto c) { return 1 - exp(-c * y); }, dietz)) == Near{3, 1e-12});
  CHECK_ERROR("divides 0 by 0", basic_reproduction_number(share_model(
                                    0.03, mass_action, [](auto h) { return h / sin(h); })));
}

TEST_CASE("a Hill function below 1, an auxiliary state and a counter") {
  using M = users::Immune<>;
  CHECK(basic_reproduction_number(M{}) == Near{3});
  CHECK(stability(M{}, disease_free_equilibrium(M{})).verdict == Verdict::unstable);
  CHECK(periodic_reproduction_number(Scenario{M{}}.seasonal("contact", {.amplitude = 0.9}),
                                     365.0) == Near{3, 1e-8});
  const State<M> x = endemic_state(M{});
  CHECK(x[M::immunity] == Near{10 * x[M::I]});
  CHECK(x[M::I] == Near{1 - std::exp(-3 * x[M::I] / (1 + std::sqrt(x[M::immunity])))});
  CHECK(simulate(DynamicModel(M{}), Eigen::Vector3d(1e-3, 0, 0), {0, 1e5}).states(1, M::I) ==
        Near{x[M::I], 1e-6});
  CHECK(simulate(DynamicModel(M{.contact = 0.001}), Eigen::Vector3d(0.1, 0, 0), {0, 1e7})
            .states(1, M::immunity) == Near{0, 0, 1e-100});
}

TEST_CASE("transmission that stops in the cold") {
  const DynamicModel model = share_model(12, [](auto ill, auto c) {
    return 0.1 * exp(-0.1 / (malaria::max(c - 16, 0.0) / 111)) * ill;
  });
  CHECK(basic_reproduction_number(model) == 0);
  CHECK(critical_value(model, "c") == Near{16 + 11.1 / std::log(10)});
  // With one compartment the seasonal R0 is the mean of the momentary one.
  double mean = 0;
  for (int day = 0; day < 3650; ++day) {
    const double warmth = 18 * (1 + 0.6 * std::cos(2 * std::numbers::pi * day / 3650)) - 16;
    mean += warmth > 0 ? 10 * std::exp(-11.1 / warmth) / 3650 : 0.0;
  }
  CHECK(periodic_reproduction_number(
            Scenario{with_parameter(model, "c", 18)}.seasonal("c", {.amplitude = 0.6}), 365.0) ==
        Near{mean, 1e-8});
}

TEST_CASE("critical_value is the nearest of several") {
  const auto optimum = [](auto ill, auto c) {
    return 0.01 * exp(1 - (c - 22) * (c - 22) / 16) * ill;
  };
  for (const auto& [from, root] :
       {std::pair{25.0, 26.0}, {21.9, 18.0}, {22.1, 26.0}, {5.0, 18.0}, {40.0, 26.0}}) {
    CHECK(critical_value(share_model(from, optimum), "c") == Near{root, 1e-9});
  }
}

TEST_CASE("calibrate finds the endemic value, from either side of the threshold") {
  for (const double contact : {0.001, 0.03, 5.0}) {
    CHECK(calibrate(V{.contact = contact}, "contact", "prevalence", 0.6) == Near{0.05, 1e-8});
  }
  CHECK(calibrate(V{}, &V::recovery, "I", 2000) == Near{0.024, 1e-8});
  CHECK_ERROR("the nearest is", calibrate(V{}, "contact", "prevalence", 1.2));
  CHECK_ERROR("did you mean \"prevalence\"", calibrate(V{}, "contact", "prevalnce", 0.2));
  // Over a cycle, the mean of contact (1 - prevalence) is the recovery rate.
  const auto seasonal = Scenario{V{}}.seasonal("recovery", {.amplitude = 0.8});
  CHECK(calibrate(seasonal, "contact", "prevalence", 0.6, {}) == Near{0.05, 1e-6});
}

TEST_CASE("random models keep their answers when split, and runs settle where the search says") {
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    CAPTURE(seed);
    CHECK(support::RandomModel(seed).fault().empty());
  }
  // In these, Dietz's recovery underflows.
  for (const std::uint64_t seed : {1698U, 1927U, 2015U, 2355U, 5690U, 40354U})
    CHECK(support::RandomModel(seed).fault().empty());
}

TEST_CASE("where nobody recovers or dies, the endemic state has everyone infected") {
  Layout layout("SI");
  const int s = layout.compartment("S", 1000);
  const int i = layout.compartment("I", 0, infected);
  const DynamicModel model(layout,
                           [=](const auto& x, const auto& /*p*/, const auto& /*t*/, auto& flow) {
                             flow.infection(s, i, 0.3 * x[s] * x[i] / (x[s] + x[i]));
                           });
  const auto states = endemic_equilibria(model);
  REQUIRE(states.size() == 1);
  CHECK(states[0][i] == Near{1000, 1e-9});
}

}  // namespace printed_forms_test
