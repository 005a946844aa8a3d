// The ODE methods' coefficients, against the conditions for their order.
#include "malaria/numerics/matrix.hpp"
#include "malaria/numerics/rodas.hpp"
#include "malaria/numerics/step_control.hpp"
#include "malaria/numerics/tsitouras.hpp"
#include "malaria/numerics/verner.hpp"
#include "support/checks.hpp"

namespace tableaux_test {

using namespace malaria::detail;
using support::Near;

/// A rooted tree of Butcher's theory. A method has order p if, for every tree of up to p nodes, its
/// weights times `stages` give 1 / density.
struct Tree {
  int order;
  double density;
  Vector stages;
  Index last_child;  // children come in the order of the list, so each tree is made once
};

template <class Method>
List<Tree> trees_of(int most) {
  constexpr Index n = Method::stages;
  List<Tree> trees{{1, 1, Vector::Ones(n), 0}};
  for (int order = 2; order <= most; ++order) {
    for (Index root = 0, known = trees.size(); root < known; ++root) {
      for (Index child = trees[root].last_child; child < known; ++child) {
        if (trees[root].order + trees[child].order != order) continue;
        Vector stages = Vector::Zero(n);
        for (Index i = 0; i < n * n; ++i)
          stages[i / n] += Method::a[i / n][i % n] * trees[child].stages[i % n];
        trees.push_back({order,
                         trees[root].density / trees[root].order * order * trees[child].density,
                         stages.cwiseProduct(trees[root].stages), child});
      }
    }
  }
  return trees;
}

/// The largest miss of the conditions up to `order`, for weights that reach a fraction `theta` of
/// the step. An error estimate reaches 0.
template <class Method>
double defect(const typename Method::Row& weights, int order, double theta = 1) {
  double worst = 0;
  for (const Tree& tree : trees_of<Method>(order)) {
    double sum = -std::pow(theta, tree.order) / tree.density;
    for (Index s = 0; s < Method::stages; ++s) sum += weights[s] * tree.stages[s];
    worst = std::max(worst, std::abs(sum));
  }
  return worst;
}

template <class Method>
void check_nodes() {
  const Vector sums = trees_of<Method>(2)[1].stages;
  for (Index s = 0; s < Method::stages; ++s) CHECK(sums[s] == Near{Method::nodes[s], 1e-13});
}

TEST_CASE("there are as many trees as Cayley counted") {
  CHECK(trees_of<Tsitouras>(7).size() == 1 + 1 + 2 + 4 + 9 + 20 + 48);
}

TEST_CASE("Tsitouras's pair has the orders 5 and 4, and an interpolant of order 4") {
  check_nodes<Tsitouras>();
  CHECK(defect<Tsitouras>(Tsitouras::a[6], 5) < 1e-13);
  CHECK(defect<Tsitouras>(Tsitouras::a[6], 6) > 1e-6);
  CHECK(defect<Tsitouras>(Tsitouras::error, 4, 0) < 1e-13);
  CHECK(defect<Tsitouras>(Tsitouras::error, 5, 0) > 1e-6);
  for (const double theta : {0.1, 0.3, 0.9})
    CHECK(defect<Tsitouras>(Tsitouras::dense_weights(theta, 1.0), 4, theta) < 1e-13);
}

TEST_CASE("Verner's pair has the orders 7 and 6") {
  check_nodes<Verner>();
  CHECK(defect<Verner>(Verner::a[10], 7) < 1e-13);
  CHECK(defect<Verner>(Verner::a[10], 8) > 1e-8);
  CHECK(defect<Verner>(Verner::error, 6, 0) < 1e-13);
  CHECK(defect<Verner>(Verner::error, 7, 0) > 1e-6);
}

TEST_CASE("RODAS has order 4, and damps a stiff mode in one step") {
  // x' = rate x + cos t, from the start that lies on its periodic solution plus `offset`.
  const auto error_after = [](double rate, double step, double offset) {
    const auto exact = [&](double t) {
      return (std::sin(t) - rate * std::cos(t)) / (1 + rate * rate);
    };
    const auto change = [&](const Vector& x, Vector& dxdt, double t) {
      dxdt[0] = rate * x[0] + std::cos(t);
    };
    const auto solve = [&](Vector& k) { k /= 1 / (Rodas::gamma * step) - rate; };
    Vector x = Vector::Constant(1, exact(1) + offset);
    Vector estimate = x;
    Rodas::step(change, solve, Vector(Vector::Constant(1, -std::sin(1.0))), x, 1.0, step, estimate);
    return std::abs(x[0] - exact(1 + step));
  };
  CHECK(std::log2(error_after(-1, 0.04, 0) / error_after(-1, 0.02, 0)) > 4.8);
  CHECK(error_after(-1e9, 1, 1) < 1e-7);
}

TEST_CASE("the step size grows after a small error and shrinks after a large one") {
  StepSizeController control{};
  control.next = 1;
  CHECK(control.judge(1, 1e-6, 5));
  CHECK(control.next > 1.5);
  CHECK(control.next < 5.5);
  CHECK_FALSE(control.judge(1, 1e4, 5));
  CHECK(control.next > 0.15);
  CHECK(control.next < 0.6);
  CHECK_FALSE(control.judge(1, std::nan(""), 5));
  CHECK(control.next < 1);
  for (const double x : {1e-200, 0.3, 1.0, 7e100}) {
    CHECK(rough_log2(x) == Near{std::log2(x), 0, 0.09});
    CHECK(rough_exp2(std::log2(x)) == Near{x, 0.07});
  }
}

}  // namespace tableaux_test
