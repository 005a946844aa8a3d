// Eigenvalues and eigenvectors of a real matrix: Hessenberg reduction, Eigen's QR iteration, and
// back substitution in the real Schur form.
//
// Eigen's EigenSolver does the same, but with blocked kernels that take longer to compile than the
// rest of a report, and gain nothing at these sizes.
#pragma once

#include <Eigen/Eigenvalues>
#include <complex>
#include <optional>

#include "malaria/numerics/matrix.hpp"

namespace malaria::detail {

/// A complex pair has the real and the imaginary part of its vector in neighbouring columns.
struct EigenPairs {
  List<std::complex<double>> values;
  Matrix vectors;
};

/// Householder reduction: overwrites a with Q' a Q, which is zero below its first subdiagonal, and
/// returns Q.
inline Matrix reduce_to_hessenberg(Matrix& a) {
  const Index n = a.rows();
  Matrix q = Matrix::Zero(n, n);
  for (Index i = 0; i < n; ++i) q(i, i) = 1;
  Vector v(n);
  for (Index k = 1; k + 1 < n; ++k) {
    double length = 0;
    for (Index i = k; i < n; ++i) length = std::hypot(length, v[i] = a(i, k - 1));
    if (length == std::abs(v[k])) continue;
    for (Index i = k; i < n; ++i) v[i] /= length;
    v[k] += std::copysign(1.0, v[k]);
    const auto reflect = [&](double* x, Index stride) {
      double part = 0;
      for (Index i = k; i < n; ++i) part += v[i] * x[i * stride];
      part /= std::abs(v[k]);
      for (Index i = k; i < n; ++i) x[i * stride] -= part * v[i];
    };
    for (Index j = k - 1; j < n; ++j) reflect(&a(0, j), 1);
    for (Index i = 0; i < 2 * n; ++i) reflect(i < n ? &a(i, 0) : &q(i - n, 0), n);
  }
  for (Index j = 0; j < n; ++j) {
    for (Index i = j + 2; i < n; ++i) a(i, j) = 0;
  }
  return q;
}

/// The vector of the eigenvalue whose block in the real Schur form t ends at row `last`.
inline List<std::complex<double>> schur_vector(const Matrix& t, Index last,
                                               std::complex<double> value) {
  constexpr double too_large = 1e100;
  List<std::complex<double>> y(last + 1, 1.0);
  const auto is_block = [&](Index i) { return i > 0 && t(i, i - 1) != 0; };
  const auto rest = [&](Index row, Index from) {
    std::complex<double> sum = 0;
    for (Index j = from; j <= last; ++j) sum -= t(row, j) * y[j];
    return sum;
  };
  // A repeated eigenvalue gives a zero divisor, and a vector close to that of the other.
  const auto divisor = [](std::complex<double> z) { return z == 0.0 ? epsilon : z; };
  if (is_block(last)) y[last - 1] = (value - t(last, last)) / t(last, last - 1);
  for (Index i = last - (is_block(last) ? 2 : 1); i >= 0; --i) {
    const std::complex<double> lower = rest(i, i + 1);
    if (is_block(i)) {
      const std::complex<double> upper = rest(i - 1, i + 1);
      const std::complex<double> first = t(i - 1, i - 1) - value;
      const std::complex<double> determinant =
          divisor(first * (t(i, i) - value) - t(i - 1, i) * t(i, i - 1));
      y[i] = (first * lower - t(i, i - 1) * upper) / determinant;
      y[i - 1] = ((t(i, i) - value) * upper - t(i - 1, i) * lower) / determinant;
      --i;
    } else {
      y[i] = lower / divisor(t(i, i) - value);
    }
    for (Index j = last; j >= i && std::norm(y[i]) > too_large * too_large; --j) y[j] /= too_large;
  }
  return y;
}

/// The eigenvalues and eigenvectors, or nothing if the QR iteration does not converge.
template <class Use = OnUse>
std::optional<EigenPairs> eigen_pairs(Matrix a) {
  const Index n = a.rows();
  double size = underflow;
  for (Index i = 0; i < a.size(); ++i) size = maximum(size, std::abs(a(i)));
  for (Index i = 0; i < a.size(); ++i) a(i) /= size;
  const Matrix q = reduce_to_hessenberg(a);
  Eigen::RealSchur<Later<Use, Matrix>> schur(n);
  if (schur.computeFromHessenberg(a, q, true).info() != Eigen::Success) return std::nullopt;
  const Matrix& t = schur.matrixT();
  EigenPairs pairs{{}, Matrix::Zero(n, n)};
  for (Index k = 0; k < n; ++k) {
    const Index last = k + 1 < n && t(k + 1, k) != 0 ? k + 1 : k;
    std::complex<double> value = t(k, k);
    if (last > k) {
      const double half_gap = (t(k, k) - t(last, last)) / 2;
      value = {
          t(last, last) + half_gap,
          maximum(std::sqrt(std::abs(half_gap * half_gap + t(k, last) * t(last, k))), underflow)};
    }
    const List<std::complex<double>> y = schur_vector(t, last, value);
    for (Index j = 0; j <= last; ++j) {
      for (Index i = 0; i < n; ++i) {
        pairs.vectors(i, k) += schur.matrixU()(i, j) * y[j].real();
        pairs.vectors(i, last) += schur.matrixU()(i, j) * y[j].imag();
      }
    }
    pairs.values.push_back(value * size);
    if (last > k) pairs.values.push_back(std::conj(value) * size);
    k = last;
  }
  return pairs;
}

}  // namespace malaria::detail
