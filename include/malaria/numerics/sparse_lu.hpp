// A wrapper of Eigen's sparse LU that pivots on the diagonal wherever it can. lu.hpp says why.
#pragma once

#include <Eigen/OrderingMethods>
#include <Eigen/SparseLU>
#include <string>

#include "malaria/numerics/error.hpp"
#include "malaria/numerics/linear_solver.hpp"

namespace malaria::detail {

template <class Scalar>
class EigenSparseLu final : public SparseLu {
 public:
  bool factor(Index n, const Entries& a, Pivoting pivoting) override try {
    const auto same_place = [](const Entry& p, const Entry& q) {
      return p.row == q.row && p.column == q.column;
    };
    if (n != matrix_.rows() ||
        !std::equal(a.begin(), a.end(), pattern_.begin(), pattern_.end(), same_place)) {
      analyse(n, a);
    }
    matrix_.coeffs().setZero();
    for (Index k = 0; k < a.size(); ++k) matrix_.valuePtr()[slots_[k]] += a[k].value;
    if (!matrix_.coeffs().allFinite()) return false;
    refines_ = pivoting == Pivoting::by_size;
    lu_.setPivotThreshold(refines_ ? least_diagonal : 0.0);
    lu_.factorize(matrix_);
    // Eigen reports a lack of memory with the same status as a singular matrix; only the message
    // differs.
    if (lu_.lastErrorMessage().find("MEMORY") != std::string::npos) refuse(n);
    return lu_.info() == Eigen::Success;
  } catch (const std::bad_alloc&) {
    refuse(n);
  }

  void solve(Vector& b) const override {
    Vector ordered(b.size());
    for (Index i = 0; i < b.size(); ++i) ordered[place_[i]] = b[i];
    Vector x = lu_.solve(ordered);
    if (refines_ && !is_solved(x, ordered)) {
      const Vector correction = lu_.solve(ordered);
      x += correction;
    }
    for (Index i = 0; i < b.size(); ++i) b[i] = x[place_[i]];
  }

  Index nonzeros() const override { return lu_.nnzL() + lu_.nnzU(); }

 private:
  using Sparse = Eigen::SparseMatrix<Scalar>;

  /// Swapping rows can move a dense row to the front and fill the factors. So a diagonal entry
  /// stays the pivot down to this fraction of its column's largest, and one round of iterative
  /// refinement makes up for the digits lost.
  static constexpr double least_diagonal = 1e-6;

  /// Overwrites b with the residual of x, and says whether that is rounding error in every row.
  bool is_solved(const Vector& x, Vector& b) const {
    constexpr double rounding = 256 * epsilon;
    Vector terms = b.cwiseAbs();
    for (Index j = 0; j < x.size(); ++j) {
      for (typename Sparse::InnerIterator e(matrix_, j); e; ++e) {
        b[e.row()] -= e.value() * x[j];
        terms[e.row()] += std::abs(e.value() * x[j]);
      }
    }
    return (b.array().abs() <= rounding * terms.array()).all();
  }

  /// Finds a fill-reducing ordering. Rows and columns get the same one, which puts dense ones last.
  void analyse(Index n, const Entries& a) {
    pattern_ = a;
    place_ = first_indices(n);
    assemble(n);
    Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
    Eigen::AMDOrdering<int>()(matrix_, order);
    for (Index k = 0; k < n; ++k) place_[order.indices()[k]] = k;
    assemble(n);
    slots_.clear();
    for (const Entry& e : a) {
      slots_.push_back(&matrix_.coeffRef(place_[e.row], place_[e.column]) - matrix_.valuePtr());
    }
    make_room(n);
    lu_.isSymmetric(true);
    lu_.analyzePattern(matrix_);
  }

  /// The entries of both factors if no rows are swapped, from the elimination tree of the pattern
  /// made symmetric (Liu 1990).
  double predicted_fill(Index n) const {
    List<Indices> earlier(n);
    for (const Entry& e : pattern_) {
      const Index row = place_[e.row];
      const Index column = place_[e.column];
      earlier[std::max(row, column)].push_back(std::min(row, column));
    }
    Indices parent(n, -1);
    Indices seen_in_row(n, -1);
    double fill = 0;
    for (Index row = 0; row < n; ++row) {
      seen_in_row[row] = row;
      for (Index k : earlier[row]) {
        for (; seen_in_row[k] != row; k = parent[k], fill += 2) {
          seen_in_row[k] = row;
          if (parent[k] < 0) parent[k] = row;
        }
      }
    }
    return fill + static_cast<double>(n);
  }

  /// Eigen 3.4 frees its arrays twice if it cannot enlarge them. So they are made large enough at
  /// the start, after a trial shows that the memory is there, with some to spare.
  void make_room(Index n) {
    const double entries = static_cast<double>(matrix_.nonZeros());
    const double room = maximum(4 * entries, predicted_fill(n));
    lu_.set_fill_factor(static_cast<Index>(std::ceil(room / entries)));
    constexpr double bytes_per_entry = 3 * (sizeof(Scalar) + sizeof(int));
    const bool is_indexable = room < std::numeric_limits<int>::max() / 2.0;
    if (!is_indexable || !can_allocate(bytes_per_entry * room)) refuse(n);
  }

  [[noreturn]] void refuse(Index n) {
    pattern_.clear();
    throw Error("there is not enough memory to solve a sparse system of " + std::to_string(n) +
                " equations; links between distant strata fill its factors, so use fewer strata or "
                "fewer such links");
  }

  void assemble(Index n) {
    List<Eigen::Triplet<Scalar, Index>> places;
    for (const Entry& e : pattern_) places.emplace_back(place_[e.row], place_[e.column], 1.0);
    for (Index i = 0; i < n; ++i) places.emplace_back(i, i, 1.0);
    matrix_.resize(n, n);
    matrix_.setFromTriplets(places.begin(), places.end());
  }

  /// Eigen's solver with narrow panels, since compartment models have no dense blocks for wide ones
  /// to gain on.
  struct NarrowLu : Eigen::SparseLU<Sparse, Eigen::NaturalOrdering<int>> {
    NarrowLu() { this->m_perfv.panel_size = 2; }
    void set_fill_factor(Index factor) { this->m_perfv.fillfactor = factor; }
  };

  Entries pattern_;
  Indices place_;
  Indices slots_;
  Sparse matrix_;
  NarrowLu lu_;
  bool refines_ = false;
};

template <class Use>
std::unique_ptr<SparseLu> make_sparse_lu() {
  return std::make_unique<EigenSparseLu<Later<Use, double>>>();
}

}  // namespace malaria::detail
