// Random numbers, summaries of streams, and samplers, against distributions with closed forms.
#include "malaria/statistics/chain_diagnostics.hpp"
#include "malaria/statistics/differential_evolution.hpp"
#include "malaria/statistics/quantile_sketch.hpp"
#include "malaria/statistics/sum_tree.hpp"
#include "support/checks.hpp"

namespace statistics_test {

using namespace malaria::detail;
using support::Near;

TEST_CASE("the generators give their authors' numbers, and uniform ones") {
  CHECK(random_bits(0, 0) == 0xe220a8397b1dcdafU);  // the first of SplitMix64 from the state 0
  Xoshiro stream(1);
  Vector draws(100'000);
  for (double& draw : draws) draw = stream.uniform();
  CHECK(draws.mean() == Near{0.5, 0.01});
  CHECK(draws.cwiseAbs2().mean() == Near{1.0 / 3, 0.01});
  CHECK(unit_interval(0) > 0);
  CHECK(unit_interval(Xoshiro::max()) < 1);
}

TEST_CASE("a sum tree finds the weight that holds a point, and never an empty one") {
  SumTree tree(5);
  tree.set_all(5, [](Index k) { return static_cast<double>(k); });
  tree.set(4, 0);
  CHECK(tree.total() == 6);
  for (const auto& [point, weight] : {std::pair{0.0, 1}, {0.9, 1}, {1.0, 2}, {3.5, 3}, {6.0, 3}}) {
    double offset = point;
    CHECK(tree.find(offset) == weight);
    CHECK(offset == point - 0.5 * weight * (weight - 1));
  }
}

TEST_CASE("quantiles are exact for a short stream, and close in rank for a long one") {
  QuantileSketch few;
  few.add_sorted({1, 2, 4});
  CHECK(few.quantile(0) == 1);
  CHECK(few.quantile(0.75) == 3);
  CHECK(few.quantile(1) == 4);
  QuantileSketch many;
  constexpr int batches = 500;
  for (int batch = 0; batch < batches; ++batch) {
    List<double> values;
    for (int k = 0; k < 999; ++k) values.push_back((k * batches + batch) / (999.0 * batches));
    many.add_sorted(values);
  }
  for (const double p : {0.001, 0.025, 0.5, 0.975}) CHECK(many.quantile(p) == Near{p, 0, 1e-3});
  CHECK(many.count_above(0.9) == Near{99.9 * batches, 0.01});
}

TEST_CASE("R-hat and the effective size match an autoregressive process") {
  support::Random random(4);
  Matrix chains(4000, 16);
  double x = 0;
  for (double& draw : chains.reshaped()) draw = x = 0.8 * x + random.uniform(-1, 1);
  CHECK(ChainDiagnostics(chains).effective_size == Near{64000 * 0.2 / 1.8, 0.1});
  CHECK(ChainDiagnostics(chains).r_hat == Near{1, 0.005});
  chains.topRows(2000).array() += 2;
  CHECK(ChainDiagnostics(chains).r_hat > 1.3);
}

TEST_CASE("a Gaussian mixture draws from the density that it reports") {
  support::Random random(5);
  Matrix points(1, 400);
  for (Index i = 0; i < points.cols(); ++i)
    points(0, i) = random.uniform(-1, 1) + (i < 100 ? -20 : 20);
  const GaussianMixture<> mixture(points, random);
  double left = 0;
  double whole = 0;
  for (int k = -4000; k < 4000; ++k) {
    const double mass = 0.01 * std::exp(mixture.log_density(Vector::Constant(1, 0.01 * k)));
    whole += mass;
    left += k < 0 ? mass : 0;
  }
  double drawn_left = 0;
  for (int k = 0; k < 10'000; ++k) drawn_left += mixture.draw(random)[0] < 0 ? 1e-4 : 0;
  CHECK(left / whole == Near{0.25, 0.1});
  CHECK(drawn_left == Near{left / whole, 0.06});
}

TEST_CASE("differential evolution samples a curved ridge") {
  // x is standard normal, and y is normal about x^2 with a standard deviation of 0.3.
  using Sampler = DifferentialEvolution<>;
  const Sampler::Evaluate density = [](const List<Vector>& points) {
    List<LogDensity> result;
    for (const Vector& p : points)
      result.push_back({{-p[0] * p[0] / 2, -std::pow((p[1] - p[0] * p[0]) / 0.3, 2) / 2}, {}});
    return result;
  };
  support::Random random(6);
  List<Vector> starts;
  while (starts.size() < 32)
    starts.emplace_back(Eigen::Vector2d(random.uniform(-3, 3), random.uniform(-9, 9)));
  Sampler sampler(density, starts, density(starts), {{0, 1}, {}}, {0, 0}, 1);
  for (int k = 0; k < 400; ++k) sampler.warm(k / 400.0);
  Vector mean = Vector::Zero(2);
  for (int k = 0; k < 10'000; ++k) {
    sampler.step();
    for (const Vector& point : sampler.points) mean += point / 320'000;
  }
  CHECK(mean[0] == Near{0, 0, 0.07});
  CHECK(mean[1] == Near{1, 0.1});
}

TEST_CASE("sampling by blocks follows a narrow ridge that joins many sites") {
  // The shared s is standard normal. Site k has a normal a about k s + s^2 / 2, and b about a.
  constexpr Index sites = 8;
  constexpr Index size = 2 * sites + 1;
  const DifferentialEvolution<>::Evaluate density = [](const List<Vector>& points) {
    List<LogDensity> result;
    for (const Vector& p : points) {
      LogDensity& factors = result.emplace_back();
      for (Index k = 0; k < sites; ++k) {
        const double a = (p[1 + 2 * k] - static_cast<double>(k) * p[0] - p[0] * p[0] / 2) / 0.1;
        const double b = (p[2 + 2 * k] - p[1 + 2 * k]) / 0.2;
        factors.push_back({0, -(a * a + b * b) / 2});
      }
      factors.push_back({-p[0] * p[0] / 2, 0});
    }
    return result;
  };
  List<Indices> blocks;
  for (Index k = 0; k < sites; ++k) blocks.push_back({1 + 2 * k, 2 + 2 * k});
  blocks.push_back({0});
  support::Random random(7);
  List<Vector> starts(Index{32}, Vector(size));
  for (Vector& start : starts) {
    for (double& coordinate : start) coordinate = random.uniform(-3, 3);
  }
  DifferentialEvolution<> sampler(density, starts, density(starts), blocks, List<double>(size), 1);
  for (int k = 0; k < 1000; ++k) sampler.warm(k / 1000.0);
  Matrix shared(600, 32);
  double gap_squared = 0;
  for (Index k = 0; k < shared.rows(); ++k) {
    sampler.step();
    for (Index c = 0; c < shared.cols(); ++c) {
      const Vector& p = sampler.points[c];
      shared(k, c) = p[0];
      gap_squared += std::pow(p[size - 1] - p[size - 2], 2) / static_cast<double>(shared.size());
    }
  }
  CHECK(shared.mean() == Near{0, 0, 0.1});
  CHECK(shared.cwiseAbs2().mean() == Near{1, 0.12});
  CHECK(gap_squared == Near{0.04, 0.06});
  CHECK(ChainDiagnostics(shared).r_hat < 1.03);
}

TEST_CASE("R-hat shows chains that differ only in their spread") {
  support::Random random(3);
  Matrix chains(1000, 4);
  for (double& draw : chains.reshaped()) draw = random.uniform(-1, 1);
  CHECK(rank_diagnostics(chains, 0).r_hat == Near{1, 0.005});
  chains.col(0) *= 0.1;
  CHECK(ChainDiagnostics(chains).r_hat == Near{1, 0.005});
  CHECK(rank_diagnostics(chains, 0).r_hat > 1.1);
}

}  // namespace statistics_test
