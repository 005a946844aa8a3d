// One interface for solving a linear system, which chooses between dense and sparse LU.
#pragma once

#include <memory>

#include "malaria/numerics/lu.hpp"
#include "malaria/numerics/matrix.hpp"

namespace malaria::detail {

/// Up to this many unknowns, dense elimination is the faster.
inline constexpr Index dense_limit = 48;

enum class Pivoting {
  /// For matrices that are diagonally dominant or close to it; lu.hpp says why.
  diagonal,
  /// Rows are scaled to one size, and swapped where the diagonal is small.
  by_size,
};

class SparseLu {
 public:
  virtual ~SparseLu() = default;
  /// Returns false if the matrix is singular. The fill-reducing ordering is reused for as long as
  /// the sparsity pattern stays the same.
  virtual bool factor(Index n, const Entries& a, Pivoting pivoting) = 0;
  virtual void solve(Vector& b) const = 0;
  virtual Index nonzeros() const = 0;
};

/// Makes a sparse solver. Eigen's sparse LU takes seconds to compile, so it is passed around as
/// this pointer, which is null unless the model can be large.
using SparseLuMaker = std::unique_ptr<SparseLu> (*)();

template <class = OnUse>
std::unique_ptr<SparseLu> make_sparse_lu();

class LinearSolver {
 public:
  explicit LinearSolver(SparseLuMaker maker = nullptr) : maker_(maker) {}

  void factor(Index n, Entries a, Pivoting pivoting) {
    row_sizes_.clear();
    if (pivoting == Pivoting::by_size) equilibrate(n, a);
    is_sparse_ = maker_ != nullptr && n > dense_limit;
    if (!is_sparse_) return factor_densely(n, a, pivoting);
    if (!sparse_) sparse_ = maker_();
    is_regular_ = sparse_->factor(n, a, pivoting);
  }

  /// Solves with the last matrix factored. The result is not finite if that was singular.
  Vector solve(Vector b) const {
    for (Index i = 0; i < row_sizes_.size(); ++i) b[i] /= row_sizes_[i];
    if (!is_sparse_) {
      for (Index k = 0; k < swaps_.size(); ++k) std::swap(b[k], b[swaps_[k]]);
      substitute(dense_, b.size(), b);
    } else if (is_regular_) {
      sparse_->solve(b);
    } else {
      b.setConstant(std::nan(""));
    }
    return b;
  }

  /// The number of entries in the factors.
  Index nonzeros() const { return is_sparse_ ? sparse_->nonzeros() : dense_.size(); }

 private:
  void equilibrate(Index n, Entries& a) {
    row_sizes_ = List<double>(n);
    for (const Entry& e : a) row_sizes_[e.row] = maximum(row_sizes_[e.row], std::abs(e.value));
    for (Entry& e : a) e.value /= row_sizes_[e.row];
  }

  void factor_densely(Index n, const Entries& a, Pivoting pivoting) {
    dense_.setZero(n, n);
    for (const Entry& e : a) dense_(e.row, e.column) += e.value;
    swaps_.clear();
    for (Index k = 0; k < n; ++k) {
      Index best = k;
      for (Index i = k + 1; i < n && pivoting == Pivoting::by_size; ++i) {
        if (std::abs(dense_(i, k)) > std::abs(dense_(best, k))) best = i;
      }
      swaps_.push_back(best);
      for (Index j = 0; j < n && best != k; ++j) std::swap(dense_(k, j), dense_(best, j));
      eliminate_below(dense_, n, k);
    }
  }

  SparseLuMaker maker_;
  bool is_sparse_ = false;
  bool is_regular_ = true;
  List<double> row_sizes_;
  Matrix dense_;
  Indices swaps_;
  std::unique_ptr<SparseLu> sparse_;
};

}  // namespace malaria::detail

#if !defined(MALARIA_COMPILED)
#include "malaria/numerics/sparse_lu.hpp"
#endif
