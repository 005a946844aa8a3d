// The right-hand side and its first derivatives at one state.
#pragma once

#include "malaria/numerics/matrix.hpp"

namespace malaria::detail {

/// An amount this close to underflow has no digits to converge in, as far down a chain of sinks.
inline constexpr double negligible_amount = 1e-250;

/// A sparse Jacobian. Columns past the compartments stand for sums that many flows share.
struct SparseJacobian {
  Index size = 0;   // compartments
  Index width = 0;  // and shared sums
  /// One per flow and end, not added up, so that their sizes show how much cancels.
  Entries entries;
  /// The slopes of the shared sums, each by earlier columns, row after row.
  Entries links;

  /// A direction of the compartments, followed by how each shared sum moves along it.
  Vector extended(const Vector& direction, bool gross = false) const {
    Vector whole = Vector::Zero(width);
    for (Index i = 0; i < size; ++i) whole[i] = direction[i];
    for (const Entry& e : links) {
      whole[e.row] += strong_product(gross ? std::abs(e.value) : e.value, whole[e.column]);
    }
    return whole;
  }

  Vector times(const Vector& direction) const {
    Vector product = detail::times(entries, extended(direction));
    product.conservativeResize(size);
    return product;
  }

  /// `gross` adds the terms' sizes without their signs.
  Matrix dense(bool gross = false) const {
    Matrix columns = Matrix::Zero(size, width);  // a column per row, so that rows add quickly
    for (const Entries* list : {&links, &entries}) {
      for (const Entry& e : *list) {
        const double value = gross ? std::abs(e.value) : e.value;
        if (e.column < size) columns(e.column, e.row) += value;
        for (Index j = 0; j < size && e.column >= size; ++j) {
          columns(j, e.row) += strong_product(value, columns(j, e.column));
        }
      }
    }
    Matrix result(size, size);
    for (Index i = 0; i < size * size; ++i)
      result(i / size, i % size) = columns(i % size, i / size);
    return result;
  }
};

struct Linearization {
  Vector rates;
  Vector change;
  /// The flows' sizes without their signs.
  Vector gross_change;
  /// The size against which a change counts as zero. It takes in the slopes, to cover flows that
  /// vanish by cancelling within themselves, such as r N (1 - N/K).
  Vector throughput;
  /// The same for the slope of each compartment by itself.
  Vector turnover;
  /// The size against which a step in a compartment counts as small: its own, or for a level that
  /// rests near zero, that of the terms which hold it there.
  Vector scale;
  Entries rate_derivatives;  // a row per flow
  SparseJacobian jacobian;

  /// The rate of change of compartment i, relative to throughput. Infinite if it is NaN.
  double imbalance(Index i) const {
    if (!std::isfinite(change[i])) return infinity;
    // Flows into a compartment that has underflowed are not balanced by any out of it, there or
    // where they come from.
    if (std::abs(change[i]) <= negligible_amount * maximum(turnover[i], scale[i])) return 0;
    return std::abs(change[i]) / throughput[i];
  }

  double imbalance(const Indices& rows) const {
    double worst = 0;
    for (const Index i : rows) worst = maximum(worst, imbalance(i));
    return worst;
  }
};

}  // namespace malaria::detail
