// Runs by chance against closed forms. Each check also runs with a rate 5% off, and must then fail.
#include <boost/math/distributions/chi_squared.hpp>
#include <unsupported/Eigen/MatrixFunctions>

#include "malaria/malaria.hpp"
#include "support/chance_models.hpp"
#include "support/checks.hpp"
#include "support/ring.hpp"

namespace runs_test {

using namespace malaria;
using support::Has;
using support::Near;
using B = users::BirthDeath<>;
using H = users::HostVector<>;
using Eigen::ArrayXd;

const std::vector<stochastic::Options> ways{{.runs = 10'000},
                                            {.runs = 10'000, .simd = ensemble::Simd::scalar}};

template <class M>
ArrayXd sample(const stochastic::Runs<M>& runs, int row, int compartment = 0) {
  return ArrayXd::NullaryExpr(std::ssize(runs), [&](Eigen::Index i) {
    return runs.states(static_cast<std::size_t>(i))(row, compartment);
  });
}

/// The rule of the SBML discrete stochastic test suite (Evans, Gillespie and Wilkinson 2008).
bool has_moments(const ArrayXd& found, double mean, double variance) {
  const auto n = static_cast<double>(found.size());
  UNSCOPED_INFO("mean " << found.mean() << " for " << mean << ", off by "
                        << (found.mean() - mean) / std::sqrt(variance / n) << " standard errors");
  return std::abs(found.mean() - mean) < 3 * std::sqrt(variance / n) &&
         std::abs((found - found.mean()).square().mean() / variance - 1) < 5 * std::sqrt(2 / n);
}

/// For `off` of 1, and not for 1.05.
void check_exact(const std::function<bool(double off)>& passes) {
  CHECK(passes(1));
  CHECK_FALSE(passes(1.05));
}

TEST_CASE("births, deaths and immigration have their moments at 50 times") {
  const std::vector<double> times = time_grid(0, 50, 1);
  const auto growth = [](double t) { return std::exp(-0.01 * t); };
  CHECK(100 * growth(50) == Near{60.65307, 1e-7});
  CHECK(std::sqrt(2100 * growth(50) * (1 - growth(50))) == Near{22.38677, 1e-6});
  for (const stochastic::Options& options : ways) {
    check_exact([&](double off) {
      const auto runs = stochastic::simulate(B{.death = 0.11 * off}, State<B>{100}, times, options);
      CHECK(runs.left_lanes() == (options.simd == ensemble::Simd::scalar ? 10'000 : 0));
      return std::count_if(times.begin() + 1, times.end(), [&](double t) {
               return !has_moments(sample(runs, static_cast<int>(t)), 100 * growth(t),
                                   2100 * growth(t) * (1 - growth(t)));
             }) <= 1;
    });
    check_exact([&](double off) {
      const auto runs = stochastic::simulate(B{.arrivals = off, .birth = 0, .death = 0.1},
                                             State<B>{0}, times, options);
      return std::count_if(times.begin() + 1, times.end(), [&](double t) {
               return !has_moments(sample(runs, static_cast<int>(t)), -10 * std::expm1(-0.1 * t),
                                   -10 * std::expm1(-0.1 * t));
             }) <= 1;
    });
  }
}

TEST_CASE("a small village follows its master equation, and clears when a linear solve says") {
  static constexpr int people = 10;
  Eigen::MatrixXd rates = Eigen::MatrixXd::Zero(people + 1, people + 1);
  for (int i = 1; i <= people; ++i) {
    rates(i, i - 1) = i;
    if (i < people) rates(i, i + 1) = 0.15 * i * (people - i);
    rates(i, i) = -rates.row(i).sum();
  }
  const ArrayXd expected = (2 * rates).exp().row(3).transpose();
  const double mean_time = rates.bottomRightCorner(people, people)
                               .partialPivLu()
                               .solve(-Eigen::VectorXd::Ones(people))[2];
  const auto village = [](double off) {
    Layout layout("Village");
    const int ill = layout.compartment("I", 0, infected);
    return DynamicModel(layout, [=](const auto& x, const auto&, const auto&, auto& flow) {
      flow.infection(ill, 0.15 * x[ill] * (people - x[ill]));
      flow.outflow(ill, off * x[ill]);
    });
  };
  const Eigen::VectorXd three = Eigen::VectorXd::Constant(1, 3);
  for (stochastic::Options options : ways) {
    options.runs = 30'000;
    check_exact([&](double off) {
      ArrayXd counts = ArrayXd::Zero(people + 1);
      for (const double ill : sample(stochastic::simulate(village(off), three, {0, 2}, options), 1))
        ++counts[static_cast<int>(ill)];
      return ((counts - 30'000 * expected).square() / (30'000 * expected)).sum() <
             quantile(boost::math::chi_squared(people), 0.999);
    });
    check_exact([&](double off) {
      const auto gone = stochastic::elimination(village(off), three, {0, 2, 1e4}, options);
      CHECK(gone.last_case.mean().value().value < gone.cleared.mean().value().value);
      const Interval mean = gone.cleared.mean().value().interval;
      return gone.probability[1].interval.contains(expected[0]) && mean.contains(mean_time) &&
             gone.cleared.quantile(expected[0]).value().interval.contains(2);
    });
  }
  const auto cut_short = stochastic::elimination(village(1), three, {0, 2});
  CHECK(!cut_short.cleared.mean());
  CHECK(!cut_short.cleared.quantile(0.9));
}

TEST_CASE("runs stay exact under seasons, waning effects and time in the flows") {
  Layout layout("Pulse");
  layout.compartment("X", 0);
  for (const stochastic::Options& options : ways) {
    // Each individual survives by itself, so the count is binomial.
    check_exact([&](double off) {
      const auto seasonal = Scenario{B{.birth = 0, .death = 0.01 * off}}.seasonal(
          "death", {.amplitude = 1, .period = 100});
      const double survival = std::exp(-0.01 * (25 + 50 / std::numbers::pi));
      return has_moments(sample(stochastic::simulate(seasonal, State<B>{20}, {0, 25}, options), 1),
                         20 * survival, 20 * survival * (1 - survival));
    });
    check_exact([&](double off) {
      const auto waning = Scenario{B{.arrivals = off, .birth = 0, .death = 0}}
                              .intervene(5, "arrivals", {.factor = 0, .half_life = 10})
                              .set(15, "arrivals", 0)
                              .import_rate(20, 0, 0.5);
      const double mean = 15 - 5 / std::numbers::ln2 + 1;
      return has_moments(sample(stochastic::simulate(waning, State<B>{0}, {0, 22}, options), 1),
                         mean, mean);
    });
    check_exact([&](double off) {
      const DynamicModel pulse(layout, [=](const auto& x, const auto&, const auto& t, auto& flow) {
        flow.outflow(0, off * 50 * x[0] * exp(-1e4 * (t - 700) * (t - 700)));
      });
      const double survival = std::exp(-0.5 * std::sqrt(std::numbers::pi));
      return has_moments(
          sample(stochastic::simulate(pulse, Eigen::VectorXd::Constant(1, 20), {0, 1000}, options),
                 1),
          20 * survival, 20 * survival * (1 - survival));
    });
    // The one leaves at the rate 1 / (1 + 5 t), and so stays to t = 20 with probability 101^(-1/5).
    check_exact([&](double off) {
      const DynamicModel mixed(layout, [=](const auto& x, const auto&, const auto& t, auto& flow) {
        flow.outflow(0, off * x[0] / (x[0] + 5 * t));
      });
      const double stays = std::pow(101, -0.2);
      return has_moments(sample(stochastic::simulate(mixed, Eigen::VectorXd::Ones(1), {0, 20},
                                                     {.runs = 30'000, .simd = options.simd}),
                                1),
                         stays, stays * (1 - stays));
    });
  }
}

TEST_CASE("moves are binomial, imports whole, and counts add up") {
  const auto plan = Scenario{H{.vectors = 0, .to_vector = 0, .recovery = 0}}
                        .move(1, H::I, H::S, 0.3)
                        .import_cases(2, H::I, 2, {.every = 1});
  const auto runs = stochastic::simulate(plan, {0, 50, 0, 0, 0}, {0, 1, 3}, ways[0]);
  CHECK(has_moments(sample(runs, 1, H::S), 15, 10.5));
  CHECK((sample(runs, 2, H::I) - sample(runs, 1, H::I) == 4).all());

  const auto births = stochastic::simulate(B{}, State<B>{30}, {0, 5, 10}, {.runs = 50});
  const Eigen::MatrixXd deaths =
      stochastic::outcome(B{}, State<B>{30}, {0, 5, 10}, Flow::named("death"), {.runs = 50});
  for (std::size_t i = 0; i < 50; ++i) {
    CHECK(births.states(i)(2, 0) - births.states(i)(1, 0) ==
          births.incidence(i)(2, 0) - deaths(static_cast<int>(i), 2));
  }
  CHECK(observe(B{}, births.trajectory(7), "twice")[2] == 2 * births.states(7)(2, 0));
  CHECK(to_csv(births) == Has{"run,time,X,incidence_X,twice\n0,0,30,0,60\n"});
}

TEST_CASE("levels follow their equations between events") {
  // The level is the time lived, so the count's hazard is 2 t; the chain behind it passes through
  // 0.
  Layout layout("Ageing");
  const int alive = layout.compartment("alive", 0);
  const int age = layout.compartment("age", 0, auxiliary);
  const int debt = layout.compartment("debt", 0, auxiliary);
  for (const auto method : {stochastic::Method::exact, stochastic::Method::leap}) {
    check_exact([&](double off) {
      const DynamicModel model(layout, [=](const auto& x, const auto&, const auto&, auto& flow) {
        flow.outflow(alive, off * 2 * x[age] * x[alive]);
        flow.change(age, 1.0);
        flow.change(debt, -x[age]);
      });
      const double count = method == stochastic::Method::leap ? 1e4 : 20;
      const auto runs = stochastic::simulate(
          model, Eigen::Vector3d(count, 0, 0.25), {0, 1},
          {.runs = count > 20 ? 100 : 2000, .method = method, .leap_share = 0.02});
      CHECK(runs.states(0)(1, debt) == Near{-0.25, 1e-7});
      return has_moments(sample(runs, 1), count * std::exp(-1),
                         count * std::exp(-1) * (1 - std::exp(-1)));
    });
  }
}

TEST_CASE("the mean of a large population is the deterministic path") {
  const auto gap = [](const auto& truth, const auto& subject, const auto& start,
                      const stochastic::Options& options, int compartment) {
    const double expected = simulate(truth, start, {0, 20}).states(1, compartment);
    return std::abs(
        sample(stochastic::simulate(subject, start, {0, 20}, options), 1, compartment).mean() /
            expected -
        1);
  };
  const auto town = [](double size, double off) {
    return Scenario{H{.hosts = size, .vectors = size, .recovery = 0.1 * off}}.seasonal(
        "vectors", {.amplitude = 0.5, .period = 30});
  };
  check_exact([&](double off) {
    return gap(town(1e4, 1), town(1e4, off), State<H>{9e3, 1e3, 0, 1e4, 0}, {.runs = 64}, H::I) <
           0.015;
  });
  check_exact([&](double off) {
    return gap(town(1e9, 1), town(1e9, off), State<H>{9e8, 1e8, 0, 1e9, 0},
               {.runs = 2, .method = stochastic::Method::leap}, H::I) < 1e-3;
  });

  // Forty patches that share a sum.
  const support::Ring ring{40, 0.5, true};
  const auto runs = stochastic::simulate(ring.build(), 5 * ring.start(), {0, 10}, {.runs = 8});
  double ill = 0;
  for (std::size_t i = 0; i < runs.size(); ++i)
    ill += runs.states(i).row(1).segment(40, 40).sum() / 8;
  CHECK(ill ==
        Near{simulate(ring.build(), 5 * ring.start(), {0, 10}).states.row(1).segment(40, 40).sum(),
             0.025});
}

TEST_CASE("a sum that many flows share is followed exactly") {
  // Each birth adds to the total, which is then a Yule process: 60 e at t = 1, with variance 60 e
  // (e - 1).
  Layout layout("Shared");
  const Family all = layout.compartments("X", Strata(60), 1);
  check_exact([&](double off) {
    const DynamicModel model(layout, [=](const auto& x, const auto&, const auto&, auto& flow) {
      const auto sum = total(x, all);
      for (int i = 0; i < 60; ++i) flow.inflow(all[i], off * sum / 60);
    });
    const Eigen::MatrixXd born =
        stochastic::outcome(model, Eigen::VectorXd::Ones(60), {0, 1}, Flow::inflow(0),
                            {.runs = 8000, .simd = ensemble::Simd::scalar});
    return std::abs(born.col(1).mean() - (std::numbers::e - 1)) < 3 * std::sqrt(1.8 / 8000);
  });
}

TEST_CASE("beside a million mosquitoes, leaps get the last case right") {
  // With so few bites, ten cases and their mosquitoes are a branching process that dies out.
  const auto last = [](double vectors, double off, const stochastic::Options& options) {
    const H model{
        .hosts = 1e4, .vectors = vectors, .to_vector = 1e3 / vectors, .recovery = 0.1 * off};
    return stochastic::elimination(model, {1e4, 10, 0, vectors, 0}, {0, 2000}, options)
        .cleared.mean()
        .value();
  };
  // Its mean time to clear: the integral of 1 - q(t)^10, from the backward equations.
  double mean = 0;
  Eigen::Array2d q{0, 0};
  for (int step = 0; step < 1'000'000; ++step) {
    mean += 1e-3 * (1 - std::pow(q[0], 10));
    q += 1e-3 * Eigen::Array2d{0.1 * (1 - q[0]) + 0.1 * q[0] * (q[1] - 1),
                               0.5 * (1 - q[1]) + 0.2 * q[1] * (q[0] - 1)};
  }
  check_exact([&](double off) {
    return std::abs(
               last(1e6, off, {.runs = 2000, .method = stochastic::Method::leap, .leap_share = 0.1})
                       .value /
                   mean -
               1) < 0.03;
  });
}

TEST_CASE("leaps never overdraw a compartment, even one that the flows only imply") {
  Layout layout("Logistic");
  layout.compartment("I", 0, infected);
  const DynamicModel filling(layout, [](const auto& x, const auto&, const auto&, auto& flow) {
    flow.infection(0, x[0] * (1 - x[0] / 1e5));
  });
  const stochastic::Options leaps{
      .runs = 20, .method = stochastic::Method::leap, .leap_share = 0.3};
  CHECK((sample(stochastic::simulate(filling, Eigen::VectorXd::Ones(1), {0, 60}, leaps), 1) == 1e5)
            .all());
  CHECK(
      (sample(stochastic::simulate(B{.birth = 0}, State<B>{1e9}, {0, 500}, leaps), 1) == 0).all());
}

TEST_CASE("a run depends on the seed and its number alone") {
  const auto plan = Scenario{H{.hosts = 50, .vectors = 100}}
                        .seasonal("vectors", {.amplitude = 0.5, .period = 10})
                        .move(3, H::I, H::S, 0.5);
  const auto by = [&](const stochastic::Options& options) {
    return sample(stochastic::simulate(plan, {45, 5, 0, 100, 0}, {0, 9}, options), 1, H::U);
  };
  const ArrayXd first = by({.runs = 600, .threads = 1});
  CHECK((first == by({.runs = 600, .threads = 3})).all());
  CHECK((first.head(5) == by({.runs = 5})).all());
  CHECK((first != by({.runs = 600, .seed = 2})).any());
  for (const ensemble::Simd simd : ensemble::supported_simd())
    CHECK((simd == ensemble::Simd::scalar || (first == by({.runs = 600, .simd = simd})).all()));
}

TEST_CASE("studies combine chance with uncertain parameters") {
  // One case clears by t with probability 1 - exp(-death t); over death from 1 to 3 that is this.
  ensemble::Study study{B{.birth = 0}, {.size = 20'000}};
  study.vary("death", ensemble::uniform(1, 3));
  const double expected = 1 - (std::exp(-0.5) - std::exp(-1.5));
  const ensemble::Output gone = study.eliminated(State<B>{1}, {0, 0.5});
  CHECK(summarize(gone).mean[1] == Near{expected, 0, 0.01});
  CHECK(summarize(gone, {.threads = 1}).mean == summarize(gone, {.threads = 3}).mean);
  CHECK(summarize(study.time_cleared(State<B>{1}, 0, 100)).mean[0] == Near{std::log(3) / 2, 0.025});
  CHECK(summarize(study.from_stochastic_run(State<B>{9}, {0, 0.5}, [](const Trajectory<B>& path) {
          return path.states(1, 0);
        })).mean[0] == Near{9 * (1 - expected), 0.01});
  study.vary("birth", ensemble::uniform(-0.1, 0.1));
  CHECK(summarize(study.eliminated(State<B>{1}, {0, 0.5})).failed == 10'000);
}

TEST_CASE("what cannot be simulated stochastically is named") {
  Layout layout("Odd");
  layout.compartment("X", 0);
  const Eigen::VectorXd two = Eigen::VectorXd::Constant(1, 2);
  for (stochastic::Options options :
       {ways[0], ways[1], stochastic::Options{.method = stochastic::Method::leap}}) {
    const auto with = [&](const auto& rate) {
      return stochastic::simulate(
          DynamicModel(layout, [=](const auto& x, const auto&, const auto& t,
                                   auto& flow) { flow.outflow(0, rate(x[0], t)); }),
          two, {0, 100}, options);
    };
    CHECK_ERROR("a flow left X when it was empty", with([](auto, auto) { return 1.0; }));
    CHECK_ERROR("the outflow from X has the negative rate -0.5",
                with([](auto x, auto) { return x - 1.5; }));
    CHECK_ERROR("has the negative rate", with([](auto x, auto t) { return 0.01 * x * cos(t); }));
    CHECK_ERROR("is not a number", with([](auto x, auto) { return sqrt(x - 1.5); }));
    CHECK(with([](auto x, auto) { return x * x / x; }).states(0)(1, 0) == 0);
    options.max_events = 500;
    CHECK_ERROR("max_events = 500", stochastic::simulate(B{}, State<B>{50}, {0, 1e4}, options));
  }
  CHECK_ERROR("not proportions", stochastic::simulate(SisCounts<>{}, {0.9, 0.1, 1, 0}, {0, 1}));
  CHECK_ERROR("written in proportions", stochastic::simulate(RossMacdonald<>{}, {1, 0}, {0, 1}));
  Layout shares("Shares");
  shares.compartment("S", 1);
  shares.compartment("I", 0, infected);
  const DynamicModel mass_action(shares, [](const auto& x, const auto&, const auto&, auto& flow) {
    flow.infection(0, 1, x[0] * x[1]);
  });
  CHECK_ERROR("written in proportions",
              stochastic::simulate(mass_action, Eigen::Vector2d(990, 10), {0, 1}));
  CHECK_ERROR("the initial X is 2.5", stochastic::simulate(B{}, State<B>{2.5}, {0, 1}));
  CHECK_ERROR("imports 0.5 into X",
              stochastic::simulate(Scenario{B{}}.import_cases(1, 0, 0.5), State<B>{2}, {0, 2}));
  CHECK_ERROR("runs is 0", stochastic::simulate(B{}, State<B>{2}, {0, 1}, {.runs = 0}));
  CHECK_ERROR("max_bytes",
              stochastic::simulate(B{}, State<B>{2}, {0, 1}, {.runs = 1'000'000'000'000}));
}

TEST_CASE("infection that is imported again is not gone for good") {
  const H quiet{
      .hosts = 10, .vectors = 0, .to_vector = 0, .recovery = 1, .waning = 1e3, .imported = 0.1};
  CHECK(stochastic::elimination(quiet, {10, 0, 0, 0, 0}, {0, 20}, ways[0]).probability[1].value ==
        Near{std::pow(1.1, -10), 0.04});
  const auto later =
      stochastic::elimination(Scenario{B{}}.import_cases(5, 0, 1), State<B>{0}, {0, 4, 5});
  CHECK(later.probability[1].value == 1);
  CHECK(later.probability[2].value == 0);
}

TEST_CASE("a start that is whole but for rounding runs from the whole number") {
  const double almost = 0.07 * 100;
  REQUIRE(almost != 7);
  const auto runs = stochastic::simulate(B{}, State<B>::Constant(almost), {0, 1}, {.runs = 1});
  CHECK(runs.states(0)(0, 0) == 7);
  CHECK_ERROR("7.001", stochastic::simulate(B{}, State<B>::Constant(7.001), {0, 1}, {.runs = 1}));
}

}  // namespace runs_test
