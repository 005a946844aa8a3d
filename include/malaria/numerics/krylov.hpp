// Arnoldi's method (1951): the largest eigenvalues of a linear map that is known only through its
// products with vectors.
#pragma once

#include <functional>

#include "malaria/numerics/spectrum.hpp"

namespace malaria::detail {

using LinearMap = std::function<Vector(const Vector&)>;

inline double length_of(const Vector& x) { return std::sqrt(dot(x, x)); }

/// Gram-Schmidt: removes from x its components along an orthonormal basis, and returns them. It
/// goes through the basis twice, since one pass loses orthogonality to rounding.
inline Vector orthogonalise(const List<Vector>& basis, Vector& x) {
  Vector parts = Vector::Zero(basis.size());
  for (int pass = 0; pass < 2; ++pass) {
    for (Index k = 0; k < basis.size(); ++k) {
      const double part = basis[k].dot(x);
      x -= part * basis[k];
      parts[k] += part;
    }
  }
  return parts;
}

struct RitzPair {
  std::complex<double> value;  // of a complex pair, the one with the positive imaginary part
  double residual;             // the norm of A v - value v, for its unit vector v
  Index column;
};

template <class = OnUse>
class Arnoldi {
 public:
  Arnoldi(LinearMap map, const Vector& start, Index most)
      : map_(std::move(map)),
        basis_{start / length_of(start)},
        hessenberg_(Matrix::Zero(most + 1, most)) {}

  /// Adds one dimension to the Krylov space. Returns false if the space is already invariant.
  bool grow() {
    if (size_ == hessenberg_.cols() || size_ == basis_.size()) return false;
    Vector next = map_(basis_.back());
    const double before = length_of(next);
    const Vector parts = orthogonalise(basis_, next);
    for (Index k = 0; k <= size_; ++k) hessenberg_(k, size_) = parts[k];
    const double after = length_of(next);
    hessenberg_(size_ + 1, size_) = after;
    ++size_;
    if (after > 64 * epsilon * before) basis_.push_back(next / after);
    return true;
  }

  /// The Ritz pairs, largest first. The list is empty if the map gave NaN.
  List<RitzPair> pairs() {
    const Indices used = first_indices(size_);
    const Matrix projected = submatrix(hessenberg_, used, used);
    const std::optional<EigenPairs> found =
        projected.allFinite() ? eigen_pairs(projected) : std::nullopt;
    if (!found) return {};
    vectors_ = found->vectors;
    List<RitzPair> result;
    for (Index k = 0; k < size_; ++k) {
      const bool is_pair = found->values[k].imag() != 0;
      double whole = 0;
      double last = 0;
      for (Index m = k; m <= k + (is_pair ? 1 : 0); ++m) {
        whole += std::pow(length_of(vectors_.col(m)), 2);
        last += std::pow(vectors_(size_ - 1, m), 2);
      }
      const std::complex<double> value{found->values[k].real(), std::abs(found->values[k].imag())};
      result.push_back({value, hessenberg_(size_, size_ - 1) * std::sqrt(last / whole), k});
      if (is_pair) ++k;
    }
    std::sort(result.begin(), result.end(), [](const RitzPair& a, const RitzPair& b) {
      return std::abs(a.value) > std::abs(b.value);
    });
    return result;
  }

  /// The real part of a pair's Ritz vector, or with `part` 1 its imaginary part.
  Vector vector_of(const RitzPair& pair, Index part = 0) const {
    Vector sum = Vector::Zero(basis_[0].size());
    for (Index k = 0; k < size_; ++k) sum += vectors_(k, pair.column + part) * basis_[k];
    return sum;
  }

 private:
  LinearMap map_;
  List<Vector> basis_;
  Matrix hessenberg_;
  Matrix vectors_;
  Index size_ = 0;
};

}  // namespace malaria::detail
