// Matrices of exact fractions: determinants, null spaces and characteristic polynomials.
#pragma once

#include <cstdint>

#include "malaria/formulas/fractions.hpp"
#include "malaria/numerics/graph.hpp"

namespace malaria::detail {

using FractionMatrix = List<List<Fraction>>;
using PolynomialMatrix = List<List<IntegerPolynomial>>;

/// The matrix whose entries are `entry(i, j)` for each i in `rows` and j in `columns`.
template <class Entry>
FractionMatrix matrix_of(const Indices& rows, const Indices& columns, const Entry& entry) {
  FractionMatrix result;
  for (const Index i : rows) {
    List<Fraction>& row = result.emplace_back();
    for (const Index j : columns) row.push_back(entry(i, j));
  }
  return result;
}

inline FractionMatrix principal_part(const FractionMatrix& matrix, const Indices& kept) {
  return matrix_of(kept, kept, [&](Index i, Index j) { return matrix[i][j]; });
}

inline FractionMatrix negated(FractionMatrix matrix) {
  for (List<Fraction>& row : matrix) {
    for (Fraction& entry : row) entry = -entry;
  }
  return matrix;
}

inline FractionMatrix substituted(FractionField& field, FractionMatrix matrix,
                                  const Substitutions& steps) {
  for (List<Fraction>& row : matrix) {
    for (Fraction& entry : row) entry = field.substituted(entry, steps);
  }
  return matrix;
}

inline Fraction dot_product(FractionField& field, const List<Fraction>& a,
                            const List<Fraction>& b) {
  List<Fraction> terms;
  for (Index k = 0; k < a.size(); ++k) terms.push_back(a[k] * b[k]);
  return field.sum(terms);
}

/// The sets of rows and columns that are the diagonal blocks of the matrix's triangular form.
inline List<Indices> irreducible_blocks(const FractionMatrix& matrix) {
  return strong_components(matrix.size(),
                           [&](Index i, Index j) { return !matrix[i][j].is_zero(); });
}

/// The determinant by cofactors, with each minor computed once. That needs no division, which makes
/// it faster than elimination on the small, sparse matrices of a model.
inline IntegerPolynomial determinant(FractionField& field, const PolynomialMatrix& matrix) {
  if (matrix.size() > 63) throw NoClosedForm("it needs a determinant of more than 63 rows");
  // The minors of the rows so far, by the set of their columns.
  std::map<std::uint64_t, IntegerPolynomial> minors;
  minors.emplace(0, field.expanded({1}));
  for (const List<IntegerPolynomial>& row : matrix) {
    for (const auto& [columns, smaller] : std::exchange(minors, {})) {
      bool is_odd = false;  // whether an odd number of the minor's columns come after column j
      for (Index j = row.size() - 1; j >= 0; --j) {
        const std::uint64_t own = std::uint64_t{1} << j;
        if ((columns & own) != 0) is_odd = !is_odd;
        if ((columns & own) != 0 || row[j].terms() == 0) continue;
        // All minors are kept, so their memory must be bounded too.
        field.spend(20 + smaller.terms() * row[j].terms() * field.width() * field.width() / 32'768);
        IntegerPolynomial term = field.product(smaller, row[j]);
        if (is_odd) term.negate();
        const auto [larger, is_new] = minors.try_emplace(columns | own, term);
        if (!is_new) larger->second += term;
      }
    }
  }
  return minors.empty() ? field.expanded({}) : minors.begin()->second;
}

inline Fraction determinant(FractionField& field, const FractionMatrix& matrix) {
  Fraction result{1};
  for (const Indices& block : irreducible_blocks(matrix)) {
    PolynomialMatrix cleared;
    for (const List<Fraction>& row : principal_part(matrix, block)) {
      const Fraction common = common_factor(row);
      result = result * common;
      cleared.emplace_back();
      for (const Fraction& entry : row) cleared.back().push_back(field.expanded(entry / common));
    }
    result = result * field.factored(determinant(field, cleared));
  }
  return result;
}

/// The determinants of the top left corners, smallest first.
inline List<Fraction> leading_minors(FractionField& field, const FractionMatrix& matrix) {
  List<Fraction> minors;
  for (Index size = 1; size <= matrix.size(); ++size)
    minors.push_back(determinant(field, principal_part(matrix, first_indices(size))));
  return minors;
}

/// The irreducible factors of the characteristic polynomial in the variable `z`, each as often as
/// it occurs.
inline Indices characteristic_factors(FractionField& field, FractionMatrix matrix, Index z) {
  for (Index i = 0; i < matrix.size(); ++i)
    matrix[i][i] = field.difference(matrix[i][i], field.variable(z));
  Indices factors;
  for (const auto& [f, exponent] : determinant(field, matrix).factors) {
    for (int k = 0; k < exponent && field.has(FractionField::only(f), z); ++k) factors.push_back(f);
  }
  return factors;
}

/// A basis of the vectors that all `rows` are orthogonal to, by Gauss-Jordan elimination.
inline FractionMatrix null_space(FractionField& field, const FractionMatrix& rows, Index size) {
  const auto clear = [&](List<Fraction>& row, Index column, const List<Fraction>& pivot_row) {
    const Fraction multiple = row[column];
    for (Index j = 0; j < size; ++j) row[j] = field.difference(row[j], multiple * pivot_row[j]);
  };
  std::map<Index, List<Fraction>> pivot_rows;  // by their columns
  for (List<Fraction> row : rows) {
    for (const auto& [column, pivot_row] : pivot_rows) clear(row, column, pivot_row);
    const Indices filled = indices_where(size, [&](Index j) { return !row[j].is_zero(); });
    if (filled.empty()) continue;
    const Index shortest = *std::min_element(filled.begin(), filled.end(), [&](Index a, Index b) {
      return field.terms_in(row[a]) < field.terms_in(row[b]);
    });
    const Fraction pivot = row[shortest];
    for (Fraction& entry : row) entry = entry / pivot;
    for (auto& earlier : pivot_rows) clear(earlier.second, shortest, row);
    pivot_rows[shortest] = std::move(row);
  }
  FractionMatrix basis;
  for (Index free = 0; free < size; ++free) {
    if (pivot_rows.contains(free)) continue;
    List<Fraction>& vector = basis.emplace_back(size);
    vector[free] = {1};
    for (const auto& [column, row] : pivot_rows) vector[column] = -row[free];
  }
  return basis;
}

}  // namespace malaria::detail
