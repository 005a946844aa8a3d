// Likelihoods and posteriors with two peaks, with a curved ridge, or on the circle of the year.
#include <boost/math/distributions/normal.hpp>

#include "malaria/inference/fit.hpp"
#include "malaria/inference/posterior.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace peaks_test {

using namespace malaria;
using support::Has;
using support::Near;
using support::parsed;

/// The half-width of a 95% interval, in standard errors.
constexpr double z = 1.959963984540054;

Incidence daily(const std::vector<double>& counts, const std::string& flow = "case") {
  Series series{.values = counts};
  for (std::size_t day = 0; day < counts.size(); ++day)
    series.times.push_back(static_cast<double>(day));
  return {series, Flow::named(flow)};
}

/// The two Poisson means at which the log-likelihood of `count` is z^2 / 2 below its peak.
Interval poisson_interval(double count) {
  const auto end = [&](double mean) {
    for (int step = 0; step < 50; ++step)
      mean -= (count * std::log(count / mean) + mean - count - z * z / 2) / (1 - count / mean);
    return mean;
  };
  return {end(count / 2), end(2 * count)};
}

/// Cases arise at the rate 100 (a - 2)^2, so the likelihood has equal peaks at a = 2 - d and 2 + d.
FitProblem<DynamicModel> mirrored() {
  const DynamicModel model = parsed(R"(
parameter a = 2.2 positive
compartment X = 0
-> X : 100 * (a - 2)^2 "case"
)");
  return FitProblem(model, model.start()).estimate("a");
}

TEST_CASE("a profile interval holds both of two peaks, and a warning names the second") {
  const Incidence data = daily({100, 100, 100, 100});
  const double reach = std::sqrt(poisson_interval(400).upper / 400);
  const auto found = fit(mirrored(), data, {.starts = 16});
  REQUIRE(found.converged);
  CHECK(found["a"].profile.value().lower == Near{2 - reach, 1e-3});
  CHECK(found["a"].profile.value().upper == Near{2 + reach, 1e-3});
  CHECK(found.warnings.back() == Has{"second peak"});
  CHECK(fit(mirrored(), data, {.starts = 16, .profile = false}).warnings.back() ==
        Has{"second peak"});
}

TEST_CASE("a posterior weighs two peaks that no chain can walk between") {
  // The peaks are narrow, so their weights are as the prior's densities there: 1 to e^-1.
  auto problem = mirrored();
  problem.prior("a", boost::math::normal(1, std::sqrt(2.0)));
  for (const std::uint64_t seed : {1U, 2U, 3U, 4U, 5U, 6U}) {
    const auto found =
        sample_posterior(problem, daily(std::vector(400, 100.0)), {.steps = 600, .seed = seed});
    CHECK(found.converged);
    CHECK((found.draws.col(0).array() < 2).cast<double>().mean() ==
          Near{1 / (1 + std::exp(-1)), 0, 0.06});
  }
}

TEST_CASE("R0 gets an interval by profile where the curvature misleads") {
  // The data tell only the rate c, and R0 is far from a power of it.
  const DynamicModel model = parsed(R"(
parameter c = 1 positive
compartment X = 0
infected I = 0
-> X : c "case"
infection -> I : exp(c) * I * (1 - I)
I -> : I
)");
  const auto found = fit(FitProblem(model, model.start()).estimate("c"), daily({2, 1, 3, 2}));
  const Interval total = poisson_interval(8);
  CHECK(found.r0.value().value == Near{std::exp(2), 1e-3});
  CHECK(found.r0->profile.value().lower == Near{std::exp(total.lower / 4), 2e-3});
  CHECK(found.r0->profile.value().upper == Near{std::exp(total.upper / 4), 2e-3});
}

FitProblem<DynamicModel> seasonal_peak(double amplitude) {
  const DynamicModel model =
      parsed("parameter rate = 1\ncompartment X = 0\n-> X : rate \"case\"\n");
  const auto plan = Scenario{model}.seasonal("rate", {.amplitude = amplitude, .peak = 10});
  return FitProblem(plan, model.start()).estimate_peak("rate");
}

TEST_CASE("a prior on the day of a peak holds wherever in the year it lies") {
  // The season is so weak that the data say nothing, and the posterior is the prior.
  for (const double day : {5.0, 182.5, 300.0, 730.0}) {
    CAPTURE(day);
    auto problem = seasonal_peak(1e-6);
    problem.prior("rate peak", boost::math::normal(day, 20));
    const auto found = sample_posterior(problem, daily({1, 1, 1}));
    const Marginal& peak = found["rate peak"];
    CHECK(found.converged);
    CHECK(std::remainder(peak.median - day, 365) == Near{0, 0, 2});
    CHECK(peak.interval.upper - peak.interval.lower == Near{2 * z * 20, 0.06});
  }
}

TEST_CASE("an interval for the day of a peak spans a year at most") {
  // The profile falls by 0.6 at most, from the best day to the opposite one.
  Series months;
  for (int month = 0; month < 12; ++month) {
    months.times.push_back(month * 365.0 / 12);
    months.values.push_back(month < 6 ? 31 : 29);
  }
  const auto found = fit(seasonal_peak(0.04), Incidence{months, Flow::named("case")});
  const Interval profile = found["rate peak"].profile.value();
  CHECK(profile.upper - profile.lower == Near{365});
  CHECK(profile.contains(found["rate peak"].value));
}

TEST_CASE("a fit goes on to the top of a long and narrow ridge") {
  // The counts fix the product a b closely, and a only through their slight rise. They are exactly
  // those expected at a = 2 and b = 5e5, so that is the maximum.
  std::vector<double> counts;
  while (counts.size() < 12)
    counts.push_back(1'001'000 + 2000 * static_cast<double>(counts.size()));
  for (const double guess : {0.01, 100.0}) {
    DynamicModel model = parsed(
        "parameter a = 1 positive\nparameter b = 1 positive\ncompartment X = 1\n"
        "-> X : a * b * (1 + a * t / 1000) \"case\"");
    model.set("a", guess).set("b", 1e6 / guess);
    const auto found = fit(FitProblem(model, model.start()).estimate("a").estimate("b"),
                           daily(counts), {.starts = 1, .profile = false});
    CHECK(found.converged);
    CHECK(found["a"].value == Near{2, 1e-6});
    CHECK(found["b"].value == Near{5e5, 1e-6});
  }
}

}  // namespace peaks_test
