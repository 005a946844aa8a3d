// The numbers and closed forms that the papers print, against the generic analysis.
#include <algorithm>
#include <complex>
#include <cstdio>

#include "malaria/analysis/bifurcation.hpp"
#include "malaria/analysis/endemic.hpp"
#include "malaria/analysis/lyapunov.hpp"
#include "malaria/analysis/sensitivity.hpp"
#include "support/built_in.hpp"

namespace published_test {

using namespace malaria;
using support::difference;
using support::Near;

template <class M, class Check>
void on_random_parameters(const M& centre, const Check& check) {
  support::Random random(7);
  for (int trial = 0; trial < 40; ++trial) {
    CAPTURE(trial);
    check(support::scattered(centre, random));
  }
}

/// `known` eigenvalues, and the two roots of x² + (a + b) x + a b (1 - r0²).
template <class M>
void check_threshold(const M& model, const State<M>& dfe, double r0, std::vector<double> known,
                     double a, double b) {
  CHECK(difference(disease_free_equilibrium(model), dfe) < 1e-12);
  CHECK(basic_reproduction_number(model) == Near{r0, 1e-12});
  const double fast = -(a + b + std::sqrt((a - b) * (a - b) + 4 * a * b * r0 * r0)) / 2;
  known.insert(known.end(), {fast, a * b * (1 - r0 * r0) / fast});
  std::sort(known.rbegin(), known.rend());
  const Stability found = stability(model, dfe);
  for (std::size_t i = 0; i < known.size(); ++i)
    CHECK(found.eigenvalues[i].real() == Near{known[i], 1e-9});
  CHECK(found.verdict == (r0 < 1 ? Verdict::stable : Verdict::unstable));
}

template <class M>
Eigen::MatrixXd jacobian_at(const M& model, const State<M>& x) {
  Eigen::MatrixXd matrix;
  model.jacobian()(x, matrix, 0.0);
  return matrix;
}

/// Prints a row of the table that tests/run shows first, and checks it to half a unit of the last
/// printed digit. A paper that cuts digits off has its value moved up by that much.
void check_printed(const char* what, const std::string& printed, double found,
                   bool is_cut = false) {
  const double half_unit =
      std::pow(10.0, -static_cast<double>(printed.size() - printed.find('.') - 1)) / 2;
  std::printf("  %-58s %-12s %.10g\n", what, printed.c_str(), found);
  CAPTURE(what);
  CHECK(found == Near{std::stod(printed) + (is_cut ? half_unit : 0), 0, half_unit});
}

TEST_CASE("the published numbers hold to their last digit") {
  using Scaled = SirVerticalScaled<>;
  std::printf("  %-58s %-12s %s\n", "paper and quantity", "published", "ours");
  // These three papers print formulas but no values. data/reference_values.csv has the formulas'
  // values at our defaults, and the tests of closed forms below try them at other parameters.
  check_printed("Adamu (Spitr), its formula for R0", "1.483072",
                basic_reproduction_number(Spitr<>{}));
  check_printed("Margiotta (Sis), the root of its formula for R0", "1.729890",
                basic_reproduction_number(Sis<>{}));
  check_printed("Sangotola (DrugResistant), its formula for R0", "1.490543",
                basic_reproduction_number(DrugResistant<>{}));
  check_printed("Wedajo (ImmigrantSir), R0 of Table 3", "0.255288",
                basic_reproduction_number(ImmigrantSir<>::table_3()));
  check_printed("Wedajo (ImmigrantSir), R0 of Table 4", "10.09971",
                basic_reproduction_number(ImmigrantSir<>::table_4()));
  check_printed("Nirwani (SirVerticalScaled), human-to-human R0 of Fig. 1", "0.325661507",
                type_reproduction_number(Scaled::figure_1(), {Scaled::y}));
  check_printed("Nirwani, disease-free x of Fig. 1", "0.9002",
                disease_free_equilibrium(Scaled::figure_1())[Scaled::x]);
  check_printed("Nirwani, human-to-human R0 of Fig. 2", "19.91964755",
                type_reproduction_number(Scaled::figure_2(), {Scaled::y}));
  const State<Scaled> endemic = endemic_equilibria(Scaled::figure_2()).at(0);
  check_printed("Nirwani, endemic x of Fig. 2", "0.08566", endemic[Scaled::x], true);
  check_printed("Nirwani, endemic y of Fig. 2", "0.8960", endemic[Scaled::y], true);
  check_printed("Nirwani, endemic z of Fig. 2", "0.4725", endemic[Scaled::z], true);
}

TEST_CASE("Chitnis: the published R0, endemic states and indices") {
  using M = Chitnis<>;
  const auto two_digits = [](double x) {
    return Near{x, 0, 0.5 * std::pow(10, std::floor(std::log10(std::abs(x))) - 1)};
  };
  const auto check = [&](const M& model, double r0, const std::array<double, 7>& published) {
    CHECK(basic_reproduction_number(model) == two_digits(r0));
    const State<M> x = endemic_equilibria(model).at(0);
    const double humans = x.head<4>().sum();
    const double mosquitoes = x.tail<3>().sum();
    CHECK(x[M::E_h] / humans == two_digits(published[0]));
    CHECK(x[M::I_h] / humans == two_digits(published[1]));
    CHECK(x[M::R_h] / humans == two_digits(published[2]));
    CHECK(humans == Near{published[3], 0, 0.5});
    CHECK(x[M::E_m] / mosquitoes == two_digits(published[4]));
    CHECK(x[M::I_m] / mosquitoes == two_digits(published[5]));
    CHECK(mosquitoes == Near{published[6]});
  };
  check(M::high_transmission(), 4.4, {0.0059, 0.16, 0.77, 490, 0.15, 0.11, 4850});
  check(M::low_transmission(), 1.1, {0.0029, 0.080, 0.10, 578, 0.024, 0.016, 2425});
  const std::array published{-0.10, -0.18, -0.39,  0.80,  0.20,  0.50, 0.34,  0.16, 0.00086,
                             0.29,  -0.30, -0.012, -0.12, 0.020, 0.20, -0.10, -0.30};
  const auto found = r0_sensitivity(M{}).indices;
  for (std::size_t i = 0; i < published.size(); ++i)
    CHECK(found[i].value == two_digits(published[i]));
}

TEST_CASE("Spitr: closed forms") {
  using M = Spitr<>;
  on_random_parameters(M{}, [](const M& p) {
    const double mu = p.human_death_rate;
    const double gamma = p.protected_birth_fraction;
    const double protection = p.protection_rate + p.vaccination_rate;
    const double q = mu + protection;
    const double m = p.natural_recovery_rate + p.treatment_rate + mu + p.disease_death_rate;
    const double l = p.mosquito_death_rate + p.mosquito_kill_rate;
    const double psi = p.human_recruitment;
    const State<M> dfe{psi * (1 - gamma) / q,
                       psi * (protection + gamma * mu) / (mu * q),
                       0,
                       0,
                       0,
                       p.mosquito_recruitment / l,
                       0};
    const double r0 = p.biting_rate * mu / l *
                      std::sqrt((1 - gamma) * p.transmission_to_human * p.transmission_to_mosquito *
                                p.mosquito_recruitment / (psi * q * m));
    const double treated = p.treated_recovery_rate + mu;
    check_threshold(p, dfe, r0, {-mu, -q, -treated, -(1 + mu), -l}, m, l);
    const double a = p.transmission_to_human * p.biting_rate * dfe[0] * mu / psi;
    const double b = p.transmission_to_mosquito * p.biting_rate * dfe[5] * mu / psi;
    const double phi = p.resusceptible_fraction;
    const Eigen::MatrixXd expected{
        {-q, 0, 0, 0, phi, 0, -a},
        {protection, -mu, 0, 0, 1 - phi, 0, 0},
        {0, 0, -m, 0, 0, 0, a},
        {0, 0, p.treatment_rate, -treated, 0, 0, 0},
        {0, 0, p.natural_recovery_rate, p.treated_recovery_rate, -1 - mu, 0, 0},
        {0, 0, -b, 0, 0, -l, 0},
        {0, 0, b, 0, 0, 0, -l}};
    CHECK(difference(jacobian_at(p, dfe), expected) < 1e-13);
  });
}

TEST_CASE("Sis: closed forms") {
  using M = Sis<>;
  on_random_parameters(M{.human_infection_rate = 0.03}, [](const M& p) {
    const double alpha = p.human_infection_rate;
    const double gamma = p.mosquito_infection_rate;
    const double loss = p.recovery_rate + p.human_birth_rate;
    const double lambda = p.mosquito_birth_rate;
    check_threshold(p, {0, 0}, std::sqrt(alpha * gamma / (lambda * loss)), {}, loss, lambda);
    CHECK(type_reproduction_number(p, {M::I_h}) == Near{alpha * gamma / (lambda * loss)});
    const Eigen::MatrixXd expected{{-alpha * 0.2 - loss, alpha * 0.7},
                                   {gamma * 0.8, -gamma * 0.3 - lambda}};
    CHECK(difference(jacobian_at(p, {0.3, 0.2}), expected) < 1e-13);
    const double n = alpha * gamma - lambda * loss;
    const auto endemic = endemic_equilibria(p);
    REQUIRE(endemic.size() == (n > 0 ? 1U : 0U));
    if (n <= 0) return;
    CHECK(difference(endemic[0], State<M>{n / (gamma * (alpha + loss)),
                                          n / (alpha * (lambda + gamma))}) < 1e-10);
    const Eigen::MatrixXd j = jacobian_at(p, endemic[0]);
    CHECK(j(0, 0) * j(1, 1) - j(0, 1) * j(1, 0) == Near{n});
    CHECK(equilibrium_sensitivity(p, endemic[0])["human_infection_rate"][M::I_h] ==
          Near{alpha * gamma / n - alpha / (alpha + loss), 1e-9});
  });
}

TEST_CASE("Sis: the form in counts agrees with the form in proportions") {
  CHECK(basic_reproduction_number(SisCounts<>{}) == Near{basic_reproduction_number(Sis<>{})});
  const Eigen::Vector2d shares = endemic_equilibria(Sis<>{}).at(0);
  const Eigen::Vector4d counts{1000 * (1 - shares[0]), 1000 * shares[0], 5000 * (1 - shares[1]),
                               5000 * shares[1]};
  const auto found = endemic_equilibria(SisCounts<>{});
  REQUIRE(found.size() == 1);
  CHECK(difference(found[0], counts) < 1e-10);
  CHECK(stability(SisCounts<>{}, found[0]).verdict == Verdict::stable);
  CHECK(stability(SisCounts<>{}, found[0]).conserved == 2);
}

TEST_CASE("Sis: the paper's Lyapunov function passes below the threshold only") {
  using M = Sis<>;
  for (const double alpha : {0.015, 0.021}) {
    const M p{.human_infection_rate = alpha};
    const auto candidate = [&](const auto& x) {
      return p.mosquito_infection_rate * x[M::I_h] +
             (p.human_birth_rate + p.recovery_rate) * x[M::I_m];
    };
    CHECK(check_lyapunov(p, candidate, {.upper = {1, 1}}).passed() == (alpha < 0.02005));
    CHECK(check_lyapunov(p, linear_lyapunov(p), {.upper = {1, 1}}).passed() == (alpha < 0.02005));
  }
}

TEST_CASE("SirVerticalScaled: closed forms") {
  using M = SirVerticalScaled<>;
  on_random_parameters(M{.mu = 0.1, .sigma = 1, .eta = 0.02}, [](const M& p) {
    const double a = p.mu * (1 - p.pi) + p.phi;
    const double loss = p.k + p.m;
    const double squared = p.eta * a / (p.sigma * loss * p.omega);
    check_threshold(p, {a / p.sigma, 0, 0}, std::sqrt(squared), {-p.sigma}, loss, p.omega);
    const Eigen::MatrixXd expected{{-p.sigma - 0.4 * p.eta, p.k - p.phi, -0.5 * p.eta},
                                   {0.4 * p.eta, -loss, 0.5 * p.eta},
                                   {0, 0.6, -0.3 - p.omega}};
    CHECK(difference(jacobian_at(p, {0.5, 0.3, 0.4}), expected) < 1e-13);
    const auto endemic = endemic_equilibria(p);
    REQUIRE(endemic.size() == (squared > 1 ? 1U : 0U));
    if (endemic.empty()) return;
    const double d = p.eta * (p.m + p.phi) + p.sigma * loss;
    const double b = a + (p.m + p.phi) * p.omega;
    const double excess = p.eta * a - p.sigma * loss * p.omega;
    CHECK(difference(endemic[0], State<M>{loss * b / d, excess / d, excess / (p.eta * b)}) < 1e-10);
  });
}

TEST_CASE("SirVertical: the scaled form is the same model") {
  using M = SirVertical<>;
  on_random_parameters(M{}, [](const M& p) {
    CHECK(type_reproduction_number(p, {M::I_h}) == Near{type_reproduction_number(p.scaled(), {1})});
    const auto counts = endemic_equilibria(p);
    const auto shares = endemic_equilibria(p.scaled());
    REQUIRE(counts.size() == shares.size());
    if (counts.empty()) return;
    const Eigen::Vector3d expected{counts[0][M::S_h] / p.human_population,
                                   counts[0][M::I_h] / p.human_population,
                                   counts[0][M::I_m] / p.mosquito_population};
    CHECK(difference(shares[0], expected) < 1e-9);
  });
  CHECK_ERROR("biting_rate * transmission_to_mosquito is 0", M{.biting_rate = 0}.scaled());
}

TEST_CASE("DrugResistant: closed forms") {
  using M = DrugResistant<>;
  on_random_parameters(M{}, [](const M& p) {
    const double mu = p.human_death_rate;
    const double m = mu + p.resistance_rate + p.treatment_rate + p.disease_death_rate;
    const double l = p.mosquito_death_rate + p.mosquito_disease_death_rate;
    const double resistant = mu + p.resistant_treatment_rate + p.resistant_death_rate;
    const double a = p.biting_rate * p.transmission_to_human;
    const double b = p.biting_rate * p.transmission_to_mosquito;
    const double c = p.immunity_loss_rate;
    const State<M> dfe{
        p.human_recruitment / mu, 0, 0, 0, p.mosquito_recruitment / p.mosquito_death_rate, 0};
    check_threshold(p, dfe, std::sqrt(a * b / (m * l)),
                    {-mu, -resistant, -mu - c, -p.mosquito_death_rate}, m, l);
    const Eigen::MatrixXd expected{{-mu, 0, 0, c, 0, -a},
                                   {0, -m, 0, 0, 0, a},
                                   {0, p.resistance_rate, -resistant, 0, 0, 0},
                                   {0, p.treatment_rate, p.resistant_treatment_rate, -mu - c, 0, 0},
                                   {0, -b, 0, 0, -p.mosquito_death_rate, 0},
                                   {0, b, 0, 0, 0, -l}};
    CHECK(difference(jacobian_at(p, dfe), expected) < 1e-13);
    const auto index = r0_sensitivity(p);
    CHECK(index[&M::biting_rate] == Near{1});
    CHECK(index["beta_h"] == Near{0.5});
    CHECK(index["beta_m"] == Near{0.5});
    CHECK(index["mu_h"] == Near{-mu / (2 * m)});
    CHECK(index["sigma"] == Near{-p.resistance_rate / (2 * m)});
    CHECK(index["mu_m"] == Near{-p.mosquito_death_rate / (2 * l)});
    CHECK(index["delta_m"] == Near{-p.mosquito_disease_death_rate / (2 * l)});
  });
}

TEST_CASE("ImmigrantSir: closed forms") {
  using M = ImmigrantSir<>;
  on_random_parameters(M{.human_contact_rate = 0.1}, [](const M& p) {
    const double h = p.human_death_rate;
    const double v = p.mosquito_death_rate;
    const double w = p.disease_death_rate + p.recovery_rate + h - p.infected_immigration_rate;
    const State<M> dfe{p.human_recruitment / h, 0, 0, p.mosquito_recruitment / v, 0};
    const double a = p.human_contact_rate * dfe[0];
    const double b = p.mosquito_contact_rate * dfe[3];
    check_threshold(p, dfe, std::sqrt(a * b / (v * w)), {-h, -h, -v}, w, v);
    const Eigen::MatrixXd expected{{-h, 0, 0, 0, -a},
                                   {0, -w, 0, 0, a},
                                   {0, p.recovery_rate, -h, 0, 0},
                                   {0, -b, 0, -v, 0},
                                   {0, b, 0, 0, -v}};
    CHECK(difference(jacobian_at(p, dfe), expected) < 1e-13);
    const NextGeneration matrices = next_generation(p);
    CHECK(difference(matrices.F, Eigen::MatrixXd{{0, a}, {b, 0}}) < 1e-13);
    CHECK(difference(matrices.V, Eigen::MatrixXd{{w, 0}, {0, v}}) < 1e-13);
    CHECK(difference(matrices.K, Eigen::MatrixXd{{0, a / v}, {b / w, 0}}) < 1e-13);
  });
}

TEST_CASE("RossMacdonald: Macdonald's R0, vectorial capacity and EIR") {
  using M = RossMacdonald<>;
  on_random_parameters(M{}, [](const M& p) {
    const double g = p.mosquito_death_rate;
    const double capacity = p.mosquitoes_per_human * p.biting_rate * p.biting_rate *
                            std::exp(-g * p.incubation_period) / g;
    CHECK(p.vectorial_capacity() == Near{capacity});
    CHECK(type_reproduction_number(p, {M::I_h}) ==
          Near{capacity * p.transmission_to_human * p.transmission_to_mosquito / p.recovery_rate});
    for (const State<M>& x : endemic_equilibria(p)) {
      const double force = p.transmission_to_human * p.entomological_inoculation_rate(x);
      CHECK(x[M::I_h] == Near{force / (force + p.recovery_rate)});
    }
  });
}

}  // namespace published_test
