// Small, dense linear programs, by the two-phase simplex method. Bland's rule keeps it from cycling
// on the degenerate problems that proofs give rise to.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "malaria/numerics/containers.hpp"

namespace malaria::detail {

class Simplex {
 public:
  /// A vertex x >= 0 with A x = b at which cost . x is least, or nothing if there is none. No cost
  /// may be negative, and the entries should be of about the size 1.
  static std::optional<Eigen::VectorXd> solve(const Eigen::MatrixXd& a, const Eigen::VectorXd& b,
                                              const Eigen::VectorXd& cost) {
    Simplex program(a, b);
    const Index unknowns = a.cols();
    Eigen::VectorXd costs = Eigen::VectorXd::Ones(unknowns + a.rows());
    costs.head(unknowns).setZero();
    program.minimize(costs, unknowns);
    if (!(program.vertex().dot(costs) <= tolerance)) return std::nullopt;
    program.remove_artificial(unknowns);
    costs.setZero().head(unknowns) = cost;
    program.minimize(costs, unknowns);
    return program.vertex().head(unknowns);
  }

 private:
  static constexpr double tolerance = 1e-9;

  /// The first basis is one artificial unknown for each equation.
  Simplex(const Eigen::MatrixXd& a, const Eigen::VectorXd& b)
      : tableau_(Eigen::MatrixXd::Zero(a.rows(), a.cols() + a.rows() + 1)),
        right_(a.cols() + a.rows()) {
    for (Index i = 0; i < a.rows(); ++i) {
      const double sign = b[i] < 0 ? -1 : 1;
      tableau_.row(i).head(a.cols()) = sign * a.row(i);
      tableau_(i, a.cols() + i) = 1;
      tableau_(i, right_) = sign * b[i];
      basis_.push_back(a.cols() + i);
    }
  }

  Eigen::VectorXd vertex() const {
    Eigen::VectorXd x = Eigen::VectorXd::Zero(right_);
    for (Index i = 0; i < basis_.size(); ++i) x[basis_[i]] = tableau_(i, right_);
    return x;
  }

  void pivot(Index row, Index column) {
    tableau_.row(row) /= double(tableau_(row, column));
    for (Index i = 0; i < tableau_.rows(); ++i) {
      if (i != row) tableau_.row(i) -= double(tableau_(i, column)) * tableau_.row(row);
    }
    basis_[row] = column;
  }

  /// The row that limits a column's unknown first, or -1.
  Index leaving_row(Index column) const {
    Index best = -1;
    const auto ratio = [&](Index i) { return tableau_(i, right_) / tableau_(i, column); };
    for (Index i = 0; i < basis_.size(); ++i) {
      if (tableau_(i, column) <= tolerance) continue;
      const double gain = best < 0 ? 1 : ratio(best) - ratio(i);
      if (gain > tolerance || (gain >= -tolerance && basis_[i] < basis_[best])) best = i;
    }
    return best;
  }

  /// Only the first `unknowns` may enter the basis.
  void minimize(const Eigen::VectorXd& costs, Index unknowns) {
    const auto lowers_cost = [&](Index column) {
      double change = costs[column];
      for (Index i = 0; i < basis_.size(); ++i) change -= costs[basis_[i]] * tableau_(i, column);
      return change < -tolerance && leaving_row(column) >= 0;
    };
    for (Index steps = 0; steps < 50 * right_; ++steps) {
      Index column = 0;
      while (column < unknowns && !lowers_cost(column)) ++column;
      if (column == unknowns) return;
      pivot(leaving_row(column), column);
    }
  }

  /// An artificial unknown that stays in the basis belongs to a redundant equation.
  void remove_artificial(Index unknowns) {
    for (Index i = 0; i < basis_.size(); ++i) {
      Index column = 0;
      const double largest = tableau_.row(i).head(unknowns).cwiseAbs().maxCoeff(&column);
      if (basis_[i] >= unknowns && largest > tolerance) pivot(i, column);
    }
  }

  Eigen::MatrixXd tableau_;
  Index right_;  // the column of the right-hand sides
  Indices basis_;
};

}  // namespace malaria::detail
