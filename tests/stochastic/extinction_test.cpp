#include "malaria/stochastic/extinction.hpp"

#include <boost/math/quadrature/gauss_kronrod.hpp>

#include "malaria/models/ross_macdonald.hpp"
#include "malaria/stochastic/elimination.hpp"
#include "support/chance_models.hpp"
#include "support/checks.hpp"
#include "support/ring.hpp"

namespace extinction_test {

using namespace malaria;
using support::Near;
using B = users::BirthDeath<>;
using H = users::HostVector<>;

TEST_CASE("Bartlett's formula for hosts and vectors") {
  CHECK(extinction_probability(H{}, {999, 1, 0, 5000, 0}) == Near{1.0 / 6});
  CHECK(extinction_probability(H{}, {1000, 0, 0, 4999, 1}) == Near{0.75});
  CHECK(extinction_probability(DynamicModel(H{}), State<H>{0, 2, 0, 0, 3}) == Near{27.0 / 64 / 36});
  CHECK(extinction_probability(H{.to_host = 0.02}, {0, 5, 0, 0, 0}) == 1);
  CHECK(1 - extinction_probability(B{.birth = 1 + 1e-6, .death = 1}, State<B>{1}) ==
        Near{1e-6 / (1 + 1e-6), 1e-6});
  CHECK_ERROR("written in proportions", extinction_probability(RossMacdonald<>{}, {1, 0}));
  CHECK_ERROR("whole numbers", extinction_probability(H{}, {0, 2.5, 0, 0, 0}));
  CHECK_ERROR("the days of introduction",
              extinction_probability(Scenario{H{}}.seasonal("vectors", {0.5}), {0, 1, 0, 0, 0}));
}

TEST_CASE("like patches have one patch's extinction probability, whatever they share") {
  // A host infects 0.3 vectors a day, and a vector 0.15 hosts.
  const double leaves = support::Ring::recovery + support::Ring::death;
  for (const support::Ring& ring : {support::Ring{3}, support::Ring{100, 0, true}}) {
    const Eigen::VectorXd one = Eigen::VectorXd::Unit(4L * ring.patches, ring.patches);
    CHECK(extinction_probability(ring.build(), one) ==
          Near{(leaves + 0.3 / support::Ring::r0()) / (leaves + 0.3), 1e-9});
  }
}

TEST_CASE("by season it follows Kendall's formula") {
  // 1 / (1 - q) = 1 + the integral of death exp(the integral of death - birth).
  const auto kendall = [](double birth, double day) {
    const double turn = 2 * std::numbers::pi / 365;
    const auto decay = [&](double t) {
      return std::exp((0.1 - birth) * (t - day) -
                      0.9 * birth * (std::sin(turn * t) - std::sin(turn * day)) / turn);
    };
    const double one_year =
        0.1 * boost::math::quadrature::gauss_kronrod<double, 61>::integrate(decay, day, day + 365);
    return 1 - 1 / (1 + one_year / (1 - decay(day + 365)));
  };
  const std::vector<double> days{0, 60, 200.5, 300, -65};
  for (const double birth : {0.2, 0.1005}) {
    const Eigen::VectorXd found =
        extinction_probability(Scenario{B{.birth = birth, .death = 0.1}}.seasonal("birth", {0.9}),
                               State<B>{1}, days, 365.0);
    for (int k = 0; k < 5; ++k)
      CHECK(found[k] == Near{kendall(birth, detail::at(days, k)), 0, 1e-6});
  }
  CHECK(extinction_probability(Scenario{B{}}.seasonal("birth", {0.9}), State<B>{1}, days, 365.0)
            .minCoeff() == 1);
}

TEST_CASE("it is the fraction of minor outbreaks, under seasons and mass treatment too") {
  const auto town = [] {
    return Scenario{H{.hosts = 1e6, .vectors = 1e6, .to_vector = 0.5}}
        .seasonal("vectors", {.amplitude = 0.6, .period = 40})
        .move(5, H::I, H::S, 0.3, {.every = 40});
  };
  const auto minor = [](const auto& subject, const auto& start, const std::vector<double>& times,
                        const stochastic::Options& options) {
    return stochastic::elimination(subject, start, times, options).probability.back().value;
  };
  // Vectors are at their equilibrium, and outbreaks that last this long have taken off.
  const State<H> start{1e6, 1, 0, 1e6, 0};
  const double steady =
      extinction_probability(H{.hosts = 1e6, .vectors = 1e6, .to_vector = 1}, start);
  const stochastic::Options leaps{
      .runs = 2000, .method = stochastic::Method::leap, .leap_share = 0.3};
  CHECK(minor(H{.hosts = 1e6, .vectors = 1e6, .to_vector = 1}, start, {0, 25}, leaps) ==
        Near{steady, 0, 0.035});
  CHECK(minor(town(), start, {0, 80}, leaps) ==
        Near{extinction_probability(town(), start, {0}, 40.0)[0], 0, 0.035});
  for (const double off : {1.0, 1.05}) {
    const double share =
        minor(B{.birth = 0.2, .death = 0.1 * off}, State<B>{1}, {0, 55}, {.runs = 20'000});
    CHECK((std::abs(share - extinction_probability(B{.birth = 0.2, .death = 0.1}, State<B>{1})) <
           0.011) == (off == 1));
  }
}

}  // namespace extinction_test
