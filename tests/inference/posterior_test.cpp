#include "malaria/inference/posterior.hpp"

#include <boost/math/distributions/beta.hpp>
#include <boost/math/distributions/gamma.hpp>
#include <boost/math/distributions/negative_binomial.hpp>
#include <boost/random/mersenne_twister.hpp>
#include <boost/random/poisson_distribution.hpp>
#include <sstream>

#include "malaria/ensemble/summary.hpp"
#include "malaria/io/csv.hpp"
#include "malaria/io/fit_report.hpp"
#include "support/checks.hpp"
#include "support/printed_forms.hpp"

namespace posterior_test {

using namespace malaria;
using support::Has;
using support::Near;
using Gamma = boost::math::gamma_distribution<>;

/// Cases arrive at a steady rate, so a gamma prior on it is conjugate to Poisson counts.
DynamicModel arrivals() {
  Layout layout("Arrivals");
  const int rate = layout.parameter("rate", 1, positive);
  const int ill = layout.compartment("I", 0);
  return {layout, [=](const auto& /*x*/, const auto& p, const auto& /*t*/, auto& flow) {
            flow.inflow(ill, p[rate], "case");
          }};
}

const Flow arrival = Flow::named("case");
const Incidence three_days{{{0, 1, 2}, {3, 1, 4}}, arrival};
const Eigen::VectorXd nobody = Eigen::VectorXd::Zero(1);

FitProblem<DynamicModel> conjugate() {
  return FitProblem(arrivals(), nobody).estimate("rate").prior("rate", Gamma(2, 1));
}

TEST_CASE("a conjugate posterior has its closed form, and feeds a study") {
  const auto found = sample_posterior(conjugate(), three_days, {.warmup = 200, .steps = 2500});
  const Gamma exact(2 + 8, 1.0 / (1 + 3));
  CHECK(found.converged);
  CHECK(found["rate"].r_hat < 1.01);
  CHECK(found["rate"].mean ==
        Near{2.5, 0, 4 * standard_deviation(exact) / std::sqrt(found["rate"].effective_size)});
  CHECK(found["rate"].interval.lower == Near{quantile(exact, 0.025), 0.04});
  CHECK(found["rate"].interval.upper == Near{quantile(exact, 0.975), 0.04});
  // A new count is negative binomial: 0.107 of it is at 0, and 0.969 up to 6 and 0.989 up to 7.
  CHECK(found.rows.at(0).band.lower == 0);
  CHECK(found.rows.at(0).band.upper == Near{6.5, 0, 0.5});
  CHECK(to_csv(found) == Has{"\nrate,"});

  auto campaign = found.scenario();
  campaign.intervene(3, "rate", {.factor = 0.6});
  const auto averted = summarize(
      found.study(campaign, {.size = 4096}).averted(found.scenario(), nobody, {0, 13}, arrival));
  CHECK(averted.mean[1] == Near{4 * mean(exact), 0.02});
  CHECK(averted.standard_deviation[1] == Near{4 * standard_deviation(exact), 0.05});
}

TEST_CASE("a posterior does not depend on threads, and owns up to short chains") {
  const auto by = [](int threads) {
    return sample_posterior(conjugate(), three_days, {.warmup = 0, .steps = 6, .threads = threads});
  };
  CHECK(by(1).draws == by(2).draws);
  CHECK_FALSE(by(1).converged);
  CHECK_ERROR("has not converged", by(1).study(Scenario{arrivals()}));
  CHECK_ERROR("rate needs a prior",
              sample_posterior(FitProblem(arrivals(), nobody).estimate("rate"), three_days));
  CHECK_ERROR("did you mean \"rate\"", conjugate().prior("rte", Gamma(2, 1)));
}

TEST_CASE("the library's own distributions have the densities of their quantiles") {
  for (const auto& belief :
       {ensemble::uniform(1, 4), ensemble::log_uniform(1, 4), ensemble::triangular(1, 2, 4)}) {
    for (const double share : {0.1, 0.8})
      CHECK(density_of(belief)(belief(share)) ==
            Near{2e-6 / (belief(share + 1e-6) - belief(share - 1e-6)), 1e-6});
    CHECK(density_of(belief)(5) == 0);
  }
  CHECK_ERROR("must be continuous",
              conjugate().prior("rate", boost::math::negative_binomial(3, 0.5)));
}

TEST_CASE("simulation-based calibration gives uniform ranks") {
  using V = users::Village<>;
  const State<V> start{9900, 100};
  const Gamma contact(20, 0.03 / 20);
  const boost::math::beta_distribution<> reporting(2, 8);
  boost::random::mt19937 generator(1);
  support::Random random(2);
  constexpr int repeats = 100;
  Eigen::Array<double, 5, 2> bins = Eigen::Array<double, 5, 2>::Zero();
  for (int repeat = 0; repeat < repeats; ++repeat) {
    const Eigen::Vector2d truth(quantile(contact, random.uniform()),
                                quantile(reporting, random.uniform()));
    Incidence data{{{0, 20, 40, 60}}, Flow::infection(V::I)};
    const Eigen::VectorXd means =
        truth[1] * outcome(V{.contact = truth[0]}, start, time_grid(0, 80, 20), data.flow);
    for (const double expected : means.tail(4))
      data.series.values.push_back(boost::random::poisson_distribution<>(expected)(generator));
    FitProblem problem(V{}, start);
    problem.estimate("contact")
        .estimate_reporting()
        .prior("contact", contact)
        .prior("reporting", reporting);
    const auto found = sample_posterior(
        problem, data, {.warmup = 80, .steps = 100, .seed = generator(), .threads = 1});
    for (int k = 0; k < 2; ++k) {
      const double rank = (found.draws.col(k).array() < truth[k]).cast<double>().mean();
      ++bins(std::min(static_cast<int>(5 * rank), 4), k);
    }
  }
  CAPTURE(bins);
  // The 0.999 quantile of chi-squared with 4 degrees of freedom.
  CHECK(((bins - repeats / 5.0).square().colwise().sum() / (repeats / 5.0)).maxCoeff() < 18.47);
}

TEST_CASE("sites that share an estimate have the posterior of a Gamma model") {
  // Site k has Poisson counts with mean shared own[k], and all have Gamma priors. Integrating out
  // each own[k] leaves the shared one with the density below, on a narrow curved ridge.
  Layout layout("Arrivals");
  const auto shared = layout.parameter("shared", 1, positive);
  const auto own = layout.parameter("own", 1000, positive);
  const auto arrived = layout.compartment("X", 1);
  const DynamicModel model(layout,
                           [=](const auto& /*x*/, const auto& p, const auto& /*t*/, auto& flow) {
                             flow.inflow(arrived, p[shared] * p[own], "arrival");
                           });
  const std::vector<double> counts{900, 2100, 4000};
  std::vector<Site<DynamicModel>> sites;
  for (const double count : counts) {
    FitProblem problem(model, model.start());
    problem.estimate("shared").estimate("own");
    problem.prior("shared", boost::math::gamma_distribution<>(4, 0.25))
        .prior("own", boost::math::gamma_distribution<>(2, 1000));
    sites.push_back({std::to_string(sites.size()),
                     problem,
                     {Incidence{{{0, 1}, {count, count}}, Flow::named("arrival")}}});
  }
  double mass = 0;
  double moment = 0;
  for (int k = 1; k < 10'000; ++k) {
    const double s = 1e-3 * k;
    double log_density = 3 * std::log(s) - 4 * s;
    for (const double count : counts)
      log_density -= 2 * count * std::log1p(1e-3 / (2 * s)) + 2 * std::log(2 * s + 1e-3);
    mass += std::exp(log_density);
    moment += s * std::exp(log_density);
  }
  const auto found = sample_posterior(sites, {"shared"}, {.warmup = 600, .steps = 400});
  CHECK(found.converged);
  CHECK(found["shared"].mean == Near{moment / mass, 0.04});
}

TEST_CASE("a shared estimate takes its prior from whichever site has one") {
  const FitProblem<DynamicModel> plain = FitProblem(arrivals(), nobody).estimate("rate");
  const std::vector<Site<DynamicModel>> sites{{"a", plain, {three_days}},
                                              {"b", conjugate(), {three_days}}};
  // Gamma(2, 1) and 16 cases in 6 days make Gamma(18, 1/7).
  CHECK(sample_posterior(sites, {"rate"})["rate"].mean == Near{18.0 / 7, 0.03});
}

}  // namespace posterior_test
