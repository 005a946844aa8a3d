// Linear systems, null spaces and graphs, on problems whose answer is chosen first.
#include "malaria/numerics/graph.hpp"
#include "malaria/numerics/linear_solver.hpp"
#include "malaria/numerics/null_space.hpp"
#include "support/checks.hpp"

namespace linear_test {

using namespace malaria::detail;
using support::Near;

TEST_CASE("dense and sparse solves recover a solution whose entries span 30 decades") {
  support::Random random(1);
  for (const Index n : {1, 5, 48, 49, 400}) {
    CAPTURE(n);
    Vector x(n);
    for (double& entry : x) entry = support::log_uniform(random, 1e-20, 1e10);
    Entries a;
    for (Index i = 0; i < n; ++i) {
      a.push_back({i, i, 4});
      for (const Index j : {(i + 1) % n, (7 * i + 3) % n})
        a.push_back({i, j, random.uniform(-1, 1) * x[i] / x[j]});
    }
    LinearSolver solver(&make_sparse_lu<>);
    solver.factor(n, a, Pivoting::diagonal);
    CHECK(support::difference(solver.solve(times(a, x)), x) < 1e-13);
    CHECK((n <= dense_limit || solver.nonzeros() < n * n));
  }
}

TEST_CASE("pivoting by size copes with an empty diagonal, and a singular matrix has no solution") {
  for (const Index n : {3, 100}) {
    Entries shift;
    for (Index i = 0; i < n; ++i) shift.push_back({i, (i + 1) % n, 1.0 + static_cast<double>(i)});
    const Vector x = Vector::LinSpaced(n, 1, 2);
    LinearSolver solver(&make_sparse_lu<>);
    solver.factor(n, shift, Pivoting::by_size);
    CHECK(support::difference(solver.solve(times(shift, x)), x) < 1e-14);
    shift.back().column = 1;
    solver.factor(n, shift, Pivoting::by_size);
    CHECK_FALSE(is_finite(solver.solve(x)));
  }
}

TEST_CASE("elimination finds the null vector of a ring of equations") {
  // w[i] x[i] = w[j] x[j] round a ring, so the last equation follows from the others.
  constexpr Index n = 60;
  support::Random random(2);
  Vector w(n);
  for (double& weight : w) weight = support::log_uniform(random, 1e-8, 1e8);
  List<Equation> equations;
  for (Index i = 0; i < n; ++i) {
    const Index j = (i + 1) % n;
    collect(equations.emplace_back(Equation{{i, w[i], w[i]}, {j, -w[j], w[j]}}));
  }
  Elimination elimination(n);
  elimination.add_all(equations, [](const Coefficient& /*any*/) { return 1.0; });
  const Indices free = indices_where(n, [&](Index i) { return !elimination.is_solved(i); });
  REQUIRE(free.size() == 1);
  for (Index i = 0; i < n; ++i) {
    if (i != free[0]) CHECK(elimination.formula(i).at(0).net == Near{w[free[0]] / w[i], 1e-13});
  }
}

TEST_CASE("strong components are the sets of nodes that reach each other") {
  support::Random random(3);
  for (int trial = 0; trial < 50; ++trial) {
    constexpr Index n = 12;
    const auto any = [&] { return static_cast<Index>(random.uniform(0, n)); };
    List<Link> links;
    while (links.size() < trial / 2) links.push_back({any(), any()});
    const Graph graph(n, links);
    Index members = 0;
    for (const Indices& component : graph.strong_components()) {
      const List<char> reached = graph.reached_from({component[0]});
      CHECK(component == indices_where(n, [&](Index i) {
              return reached[i] != 0 && graph.reached_from({i})[component[0]] != 0;
            }));
      members += component.size();
    }
    CHECK(members == n);
  }
  CHECK(connected_parts(4, {{2, 0}, {2, 3}}) == List<Indices>{{0, 2, 3}, {1}});
}

}  // namespace linear_test
