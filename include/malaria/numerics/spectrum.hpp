// Eigenvalues of a badly scaled matrix, each with a bound on its rounding error.
#pragma once

#include <complex>
#include <optional>

#include "malaria/numerics/eigen_pairs.hpp"
#include "malaria/numerics/graph.hpp"
#include "malaria/numerics/linear_solver.hpp"

namespace malaria::detail {

struct Eigenvalue {
  std::complex<double> value;
  double noise;  // a real part within this of zero has no known sign
};

/// The rounding error of an eigenvalue, as a fraction of the terms that determine it.
inline constexpr double eigenvalue_rounding = 500 * epsilon;

/// A defective eigenvalue lacks a full set of eigenvectors, and rounding moves it by about the
/// square root of the machine precision.
inline constexpr double repeated_eigenvalue_noise = 1e-7;

/// Balancing (Parlett and Reinsch 1969): rescales the coordinates by powers of two until rows and
/// columns have similar sizes. Eigen's solver does not do this, and is accurate only relative to
/// the largest entry.
inline void balance(Matrix& a, Matrix& gross) {
  bool changed = true;
  for (int sweep = 0; sweep < 200 && changed; ++sweep) {
    changed = false;
    for (Index i = 0; i < a.rows(); ++i) {
      double row = 0;
      double column = 0;
      for (Index j = 0; j < a.rows(); ++j) {
        row += j == i ? 0.0 : std::abs(a(i, j));
        column += j == i ? 0.0 : std::abs(a(j, i));
      }
      if (row == 0 || column == 0) return;
      const double factor = std::exp2(std::trunc((std::log2(row) - std::log2(column)) / 2));
      for (Index j = 0; j < a.rows() && factor != 1; ++j) {
        for (Matrix* matrix : {&a, &gross}) {
          (*matrix)(i, j) /= factor;
          (*matrix)(j, i) *= factor;
        }
      }
      changed = changed || factor != 1;
    }
  }
}

/// Adds the eigenvalues of one block. Each is refined by its two-sided Rayleigh quotient, which
/// makes a slow one accurate relative to the rates that determine it, and not only to the fastest
/// rate.
template <class = OnUse>
bool add_eigenvalues(Matrix a, Matrix gross, List<Eigenvalue>& found) {
  balance(a, gross);
  const std::optional<EigenPairs> pairs = eigen_pairs(a);
  if (!pairs) return false;
  const Index n = a.rows();
  LinearSolver left;
  left.factor(n, transposed(entries_of(pairs->vectors)), Pivoting::by_size);
  const Entries terms = entries_of(gross);
  double size = 0;
  for (const Entry& e : terms) size = maximum(size, e.value);
  for (Index k = 0; k < n;) {
    std::complex<double> value = pairs->values[k];
    const Index width = value.imag() == 0 ? 1 : 2;
    double quotient = 0;
    double weight = 0;
    for (Index m = k; m < k + width; ++m) {
      Vector dual = Vector::Zero(n);
      dual[m] = 1;
      dual = left.solve(dual);
      for (const Entry& e : terms) {
        const double pair = dual[e.row] * pairs->vectors(e.column, m) / static_cast<double>(width);
        quotient += pair * a(e.row, e.column);
        weight += std::abs(pair) * e.value;
      }
    }
    double noise = eigenvalue_rounding * weight;
    if (std::abs(quotient - value.real()) <= eigenvalue_rounding * size) {
      value.real(quotient);
    } else {
      noise = maximum(eigenvalue_rounding * size, noise);
    }
    if (!(noise < repeated_eigenvalue_noise * size)) noise = repeated_eigenvalue_noise * size;
    found.push_back({value, noise});
    if (width == 2) found.push_back({std::conj(value), noise});
    k += width;
  }
  return true;
}

/// The eigenvalues of `a`. Each entry of `gross` is the total size of the terms that make up that
/// entry of `a`. Returns nothing if the iteration fails. An infinite entry does no harm where it
/// lies on no cycle of the matrix's graph.
template <class = OnUse>
std::optional<List<Eigenvalue>> spectrum(const Matrix& a, const Matrix& gross) {
  List<Eigenvalue> found;
  const auto linked = [&](Index i, Index j) { return a(i, j) != 0; };
  for (const Indices& block : strong_components(a.rows(), linked)) {
    const Matrix part = submatrix(a, block, block);
    if (!part.allFinite() || !add_eigenvalues(part, submatrix(gross, block, block), found))
      return std::nullopt;
  }
  return found;
}

}  // namespace malaria::detail
