// Eigenvalue methods, on matrices whose spectrum has a closed form.
#include "malaria/numerics/pencil.hpp"
#include "malaria/numerics/perron.hpp"
#include "malaria/numerics/rightmost.hpp"
#include "support/checks.hpp"

namespace eigenvalues_test {

using namespace malaria::detail;
using support::Near;

/// A cycle of n entries. Its eigenvalues are the n-th roots of their product.
Matrix cycle(const List<double>& entries) {
  const Index n = entries.size();
  Matrix a = Matrix::Zero(n, n);
  for (Index i = 0; i < n; ++i) a((i + 1) % n, i) = entries[i];
  return a;
}

TEST_CASE("the Perron root is accurate however unequal the entries are") {
  CHECK(perron_root(cycle({1e-40, 9e40})) == Near{3, 1e-15});
  CHECK(perron_root(cycle({1e-40, 1e10, 8e30})) == Near{2, 1e-13});
  Matrix triangular{{1, 1e9}, {0, 2}};
  CHECK(perron_root(triangular) == 2);
}

TEST_CASE("eigenpairs of random matrices satisfy their equation") {
  support::Random random(4);
  for (Index n = 1; n < 12; ++n) {
    Matrix a(n, n);
    for (double& entry : a.reshaped()) entry = random.uniform(-1, 1);
    const EigenPairs pairs = eigen_pairs(a).value();
    for (Index k = 0; k < n; ++k) {
      const std::complex<double> value = pairs.values[k];
      const Vector real = pairs.vectors.col(k);
      const Vector imaginary =
          value.imag() == 0 ? Vector(0 * real) : Vector(pairs.vectors.col(++k));
      const Vector miss =
          times(entries_of(a), real) - (value.real() * real - value.imag() * imaginary);
      CHECK(largest(miss) < 1e-13 * (largest(real) + largest(imaginary)));
    }
  }
}

TEST_CASE("balancing keeps the eigenvalues of a badly scaled matrix") {
  const Matrix a = cycle({1e-30, 1e10, 8e20});
  const List<Eigenvalue> found = spectrum(a, a).value();
  REQUIRE(found.size() == 3);
  for (const Eigenvalue& e : found) CHECK(std::abs(std::pow(e.value, 3) - 8.0) < 1e-12);
}

TEST_CASE("Arnoldi's method finds the largest eigenvalue of a map") {
  Vector diagonal = Vector::LinSpaced(200, 0, 1);
  diagonal[17] = -3;
  Arnoldi<> arnoldi([&](const Vector& v) -> Vector { return diagonal.cwiseProduct(v); },
                    Vector::Ones(200), 20);
  while (arnoldi.grow()) {
  }
  const RitzPair first = arnoldi.pairs().at(0);
  CHECK(first.value.real() == Near{-3, 1e-13});
  CHECK(std::abs(arnoldi.vector_of(first)[17]) == Near{largest(arnoldi.vector_of(first))});
  CHECK(first.residual < 1e-10);
}

TEST_CASE("a pencil's radius is that of F over V") {
  constexpr Index n = 100;
  Pencil pencil{
      .size = n, .width = n, .f = {}, .v = {}, .links = {}, .sparse_lu = &make_sparse_lu<>};
  for (Index i = 0; i < n; ++i) {
    pencil.v.push_back({i, i, 0.25});
    if (i > 0) pencil.f.insert(pencil.f.end(), {{i, i - 1, 1.0}, {i - 1, i, 1.0}});
  }
  const double radius = 8 * std::cos(std::numbers::pi / (n + 1));
  CHECK(pencil.radius() == Near{radius, 1e-12});
  CHECK_FALSE(pencil.persisting(0.999 / radius));
  CHECK(pencil.persisting(1.001 / radius));
}

TEST_CASE("a slowly growing oscillation is found behind many slower modes") {
  constexpr Index n = 120;
  for (const double growth : {0.05, -0.05}) {
    const RightmostEigenvalues<>::Resolvents resolvent = [&](double shift) -> LinearMap {
      return [=](const Vector& b) {
        Vector x = b.cwiseQuotient((Vector::LinSpaced(n, 1e-3, 1).array() + shift).matrix());
        const std::complex<double> pair =
            std::complex(b[0], b[1]) / std::complex(shift - growth, -5.0);
        x[0] = pair.real();
        x[1] = pair.imag();
        return x;
      };
    };
    const RightmostEigenvalues<> search(resolvent, Vector::Ones(n), 1e-3, 5);
    CHECK(search.is_sure);
    CHECK(std::any_of(search.found.begin(), search.found.end(),
                      [](const Eigenvalue& e) { return e.value.real() > 0; }) == (growth > 0));
  }
}

}  // namespace eigenvalues_test
