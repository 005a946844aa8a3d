// Dense vectors and matrices, and sparse ones as lists of entries.
#pragma once

#include <Eigen/Core>

#include "malaria/numerics/build_check.hpp"
#include "malaria/numerics/containers.hpp"
#include "malaria/numerics/scalar.hpp"

namespace malaria::detail {

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using RowMajorMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// One entry of a sparse matrix. Entries with the same row and column add up.
struct Entry {
  Index row;
  Index column;
  double value;
};

struct Entries : List<Entry> {
  using List::List;
  /// GCC leaves the overload for a temporary out of line, which costs a tenth of an analysis.
  void push_back(const Entry& entry) { Base::push_back(entry); }
};

inline Entries entries_of(const Matrix& a) {
  Entries entries;
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < a.rows(); ++i) {
      if (a(i, j) != 0) entries.push_back({i, j, a(i, j)});
    }
  }
  return entries;
}

inline Entries transposed(Entries entries) {
  for (Entry& entry : entries) std::swap(entry.row, entry.column);
  return entries;
}

/// The product of a square matrix and a vector.
inline Vector times(const Entries& a, const Vector& x) {
  Vector y = Vector::Zero(x.size());
  for (const Entry& entry : a) y[entry.row] += strong_product(entry.value, x[entry.column]);
  return y;
}

inline Matrix submatrix(const Matrix& a, const Indices& rows, const Indices& columns) {
  Matrix result(rows.size(), columns.size());
  for (Index j = 0; j < columns.size(); ++j) {
    for (Index i = 0; i < rows.size(); ++i) result(i, j) = a(rows[i], columns[j]);
  }
  return result;
}

/// The maximum norm, or NaN if an element is NaN.
inline double largest(const Vector& x) {
  double size = 0;
  for (const double element : x) {
    if (std::isnan(element)) return element;
    size = maximum(size, std::abs(element));
  }
  return size;
}

inline bool is_finite(const Vector& x) { return largest(x) < infinity; }

inline double dot(const Vector& a, const Vector& b) {
  double sum = 0;
  for (Index i = 0; i < a.size(); ++i) sum += a[i] * b[i];
  return sum;
}

/// One entry of a sparse vector, whose entries are kept by increasing index.
struct Term {
  Index index;
  double value;
};
using Terms = List<Term>;

inline double dot(const Terms& a, const Vector& b) {
  ExactSum sum;
  for (const Term& term : a) sum.add(term.value * b[term.index]);
  return sum.value();
}

/// The dot product of the absolute values, which is the scale of the rounding error in `dot`.
inline double gross_dot(const Terms& a, const Vector& b) {
  double sum = 0;
  for (const Term& term : a) sum += std::abs(term.value * b[term.index]);
  return sum;
}

}  // namespace malaria::detail
