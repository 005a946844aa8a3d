// Each test shows one entry of docs/errata.md.
#include "malaria/analysis/bifurcation.hpp"
#include "malaria/analysis/endemic.hpp"
#include "malaria/analysis/lyapunov.hpp"
#include "malaria/analysis/sensitivity.hpp"
#include "malaria/simulation/simulate.hpp"
#include "support/built_in.hpp"

namespace errata_test {

using namespace malaria;
using support::Near;

template <class M>
Stability at_disease_free(const M& model) {
  return stability(model, disease_free_equilibrium(model));
}

TEST_CASE("erratum: SPITR's eigenvalues hold R0 squared") {
  const double m = 0.06015;
  const double l = 0.1;
  const double r0 = basic_reproduction_number(Spitr<>{});
  const auto root = [&](double r) {
    return (-(m + l) + std::sqrt((m + l) * (m + l) - 4 * m * l * (1 - r))) / 2;
  };
  const double largest = at_disease_free(Spitr<>{}).eigenvalues[0].real();
  CHECK(largest == Near{root(r0 * r0)});
  CHECK(largest > 2 * root(r0));
}

TEST_CASE("erratum: SPITR is marginal at R0 = 1") {
  const double critical = critical_value(Spitr<>{}, "vaccination_rate");
  CHECK(at_disease_free(Spitr<>{.vaccination_rate = critical}).verdict == Verdict::marginal);
}

TEST_CASE("erratum: SPITR's mosquito total includes killing") {
  const auto path = simulate(Spitr<>{}, {900, 50, 50, 0, 0, 1500, 500}, {0, 10});
  CHECK(path.states(1, 5) + path.states(1, 6) == Near{5000 - 3000 * std::exp(-1.0), 1e-8});
}

TEST_CASE("erratum: SPITR can stay endemic below R0 = 1") {
  const Spitr<> model{.transmission_to_human = 0.2, .disease_death_rate = 0.05};
  CHECK(basic_reproduction_number(model) == Near{0.895, 0, 5e-4});
  const auto endemic = endemic_equilibria(model);
  REQUIRE(endemic.size() == 2);
  CHECK(stability(model, endemic[1]).verdict == Verdict::stable);
}

TEST_CASE("caution: SPITR changes with the unit of time") {
  using M = Spitr<>;
  M weekly;
  for (const auto& p : M::parameters) weekly.*p.member *= p.unit.ends_with("/day") ? 7 : 1;
  CHECK(basic_reproduction_number(weekly) == Near{basic_reproduction_number(M{})});
  CHECK(endemic_equilibria(weekly).at(0)[M::R_h] > 6 * endemic_equilibria(M{}).at(0)[M::R_h]);
}

TEST_CASE("caution: the SIS proportions need equal growth rates") {
  const auto gap = [](double mosquito_death_rate) {
    const SisCounts<> counts{.human_birth_rate = 1e-3, .mosquito_death_rate = mosquito_death_rate};
    const Eigen::Vector4d x = simulate(counts, {900, 100, 4750, 250}, {0, 365}).final_state();
    const auto shares = simulate(Sis<>{.human_birth_rate = 1e-3}, {0.1, 0.05}, {0, 365});
    return std::abs(x[1] / (x[0] + x[1]) - shares.states(1, 0));
  };
  CHECK(gap(0.1 - 0.95e-3) < 1e-7);
  CHECK(gap(0.1) > 0.05);
}

TEST_CASE("erratum: the vertical paper's pi is 0.09") {
  using M = SirVerticalScaled<>;
  CHECK(type_reproduction_number(with_parameter(M::figure_1(), "pi", 0.009), {M::y}) ==
        Near{0.3413, 0, 5e-5});
  CHECK(type_reproduction_number(with_parameter(M::figure_2(), "pi", 0.009), {M::y}) ==
        Near{19.9239, 0, 5e-5});
}

TEST_CASE("erratum: the vertical paper's values come from no dimensional set") {
  using M = SirVerticalScaled<>;
  const M derived = SirVertical<>{}.scaled();
  CHECK(derived.sigma == Near{derived.mu + derived.phi});
  for (const M& p : {M::figure_1(), M::figure_2()}) CHECK(p.sigma - p.mu - p.phi > 0.09);
}

TEST_CASE("erratum: the vertical paper's dimensional endemic state needs gamma") {
  const SirVertical<> p;
  const auto share = [&](double gamma) {
    const SirVerticalScaled<> s = with_parameter(p, "immunity_loss_rate", gamma).scaled();
    return (s.k + s.m) * (s.mu * (1 - s.pi) + s.phi + (s.m + s.phi) * s.omega) /
           (s.eta * (s.m + s.phi) + s.sigma * (s.k + s.m));
  };
  const double found = endemic_equilibria(p).at(0)[0] / p.human_population;
  CHECK(found == Near{share(p.immunity_loss_rate)});
  CHECK(std::abs(found - share(p.immunity_gain_rate)) > 0.01);
  CHECK(std::abs(found - share(p.recovery_rate)) > 0.01);
}

TEST_CASE("erratum: the drug-resistance bifurcation is forward") {
  using M = DrugResistant<>;
  const Bifurcation found = bifurcation(M{}, "transmission_to_human");
  CHECK(found.a < 0);
  CHECK(found.b > 0);
  CHECK(found.direction == Direction::forward);
  support::Random random(3);
  for (int trial = 0; trial < 30; ++trial) {
    const M model = support::scattered(M{}, random);
    const double r0 = basic_reproduction_number(model);
    const auto endemic = endemic_equilibria(model);
    REQUIRE(endemic.size() == (r0 > 1 ? 1U : 0U));
    for (const State<M>& x : endemic) {
      CHECK(r0 * r0 * x[M::S_h] / x.head<4>().sum() * x[M::S_m] / x.tail<2>().sum() == Near{1});
    }
  }
}

TEST_CASE("erratum: the drug-resistance critical value and mosquito index") {
  const DrugResistant<> p;
  CHECK(critical_value(p, "transmission_to_human") == Near{0.06015 * 0.11 / (0.35 * 0.35 * 0.4)});
  CHECK(r0_sensitivity(p)["mosquito_death_rate"] == Near{-0.1 / (2 * 0.11)});
}

TEST_CASE("caution: the drug-resistance R0 ignores mosquito numbers") {
  CHECK(r0_sensitivity(DrugResistant<>{})["mosquito_recruitment"] == Near{0, 0, 1e-14});
}

TEST_CASE("erratum: the immigrant paper's eigenvalues are real") {
  const Stability found = at_disease_free(ImmigrantSir<>::table_3());
  CHECK(found.eigenvalues[2].real() == Near{-0.8503, 0, 5e-5});
  CHECK(found.eigenvalues[4].real() == Near{-2.1087, 0, 5e-5});
  for (const auto& value : found.eigenvalues) CHECK(value.imag() == 0);
}

TEST_CASE("erratum: immigration alone can sustain infection") {
  CHECK_ERROR("R0 does not exist: even without new infections, I_h grows",
              basic_reproduction_number(ImmigrantSir<>{.infected_immigration_rate = 1}));
  CHECK_ERROR("R0 does not exist",
              basic_reproduction_number(ImmigrantSir<>{.infected_immigration_rate = 0.96}));
}

TEST_CASE("erratum: the immigrant paper's bound on the population fails") {
  CHECK(endemic_equilibria(ImmigrantSir<>::table_4()).at(0).head<3>().sum() == Near{55.7, 0, 0.05});
}

TEST_CASE("erratum: the immigrant paper's Lyapunov function rises") {
  using M = ImmigrantSir<>;
  const M p = M::table_3();
  const auto candidate = [&](const auto& x) {
    return p.mosquito_death_rate / p.human_contact_rate * x[M::I_h] + x[M::I_m];
  };
  const State<M> point{199, 0, 0, 11.5, 1};
  CHECK(check_lyapunov(p, candidate, {point, point}, {.samples = 1})
            .counterexample.value()
            .derivative == Near{396});

  const Region<M> feasible{.upper = {200, 200, 200, 12.5, 12.5}, .contains = [](const State<M>& x) {
                             return x.head<3>().sum() <= 200 && x.tail<2>().sum() <= 12.5;
                           }};
  const Counterexample<M> found = check_lyapunov(p, candidate, feasible).counterexample.value();
  State<M> change;
  p.rhs()(found.state, change, 0.0);
  CHECK(candidate(change) > 0);
  CHECK(feasible.contains(found.state));
  CHECK(check_lyapunov(p, linear_lyapunov(p), feasible).passed());
}

}  // namespace errata_test
