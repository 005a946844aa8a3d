// The right-hand side and its Jacobian at one state, with the scales against which a search judges
// what is small.
#pragma once

#include "malaria/numerics/matrix.hpp"

namespace malaria::detail {

/// An amount this close to underflow has no accurate digits, so no search waits for it to converge.
/// It occurs far down a chain of compartments.
inline constexpr double negligible_amount = 1e-250;

/// A sparse Jacobian. Columns past the compartments stand for sums that many flows share.
struct SparseJacobian {
  Index size = 0;   // the number of compartments
  Index width = 0;  // the same, with the shared sums
  /// One entry for each flow and each of its ends. They are not added up, so that their sizes show
  /// how much cancels.
  Entries entries;
  /// The derivatives of the shared sums by earlier columns, row after row.
  Entries links;

  /// A direction of the compartments, followed by the derivative of each shared sum along it.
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

  /// The Jacobian with the shared sums substituted. With `gross`, absolute values are added up.
  Matrix dense(bool gross = false) const {
    // It is stored transposed, so that rows are contiguous and add quickly.
    Matrix columns = Matrix::Zero(size, width);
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
  /// For each compartment, the sum of the absolute rates into and out of it.
  Vector gross_change;
  /// The size against which a rate of change counts as zero. It includes derivatives times amounts,
  /// to cover a flow whose own terms cancel, such as r N (1 - N/K).
  Vector throughput;
  /// For each compartment, the sum of the absolute terms in its diagonal entry of the Jacobian.
  Vector turnover;
  /// The size against which a step in a compartment counts as small. That is its amount, or for an
  /// auxiliary state that rests near zero, the size of the terms which hold it there.
  Vector scale;
  Entries rate_derivatives;  // the derivatives of the rates, with a row for each flow
  SparseJacobian jacobian;

  /// The rate of change of compartment i, relative to throughput. Infinite if it is NaN.
  double imbalance(Index i) const {
    if (!std::isfinite(change[i])) return infinity;
    // A compartment that has underflowed has no outflow to balance its inflow, so tiny changes are
    // ignored.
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
