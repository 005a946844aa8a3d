// F, V, the next-generation matrix and its spectral radius in closed form.
#pragma once

#include "malaria/core/detail/system.hpp"
#include "malaria/formulas/exact_flows.hpp"
#include "malaria/formulas/exact_matrices.hpp"
#include "malaria/formulas/roots.hpp"
#include "malaria/numerics/perron.hpp"

namespace malaria::detail {

struct LinearizedInfection {
  FractionMatrix f;
  FractionMatrix v;
};

/// F and V at the state in `inputs`, with a name for each sum in them.
inline LinearizedInfection linearize_exactly(Algebra& algebra, const System& system,
                                             const Recording& flows, const List<Fraction>& inputs) {
  const Indices& ill = system.model().infected;
  const Indices place = positions_of(ill, system.size());
  const auto row_of = [&](Index i) { return i == outside ? -1 : place[i]; };
  const Indices involved = indices_where(flows.rates.size(), [&](Index k) {
    return row_of(system.arcs()[k].from) >= 0 || row_of(system.arcs()[k].to) >= 0;
  });
  Indices nodes;
  for (const Index k : involved) nodes.push_back(flows.rates[k]);
  const ExactFlows rates(algebra, flows.tape, inputs, nodes);
  const FractionMatrix zero(ill.size(), List<Fraction>(ill.size()));
  LinearizedInfection result{zero, zero};
  for (Index j = 0; j < ill.size(); ++j) {
    const List<Fraction> changes = rates.derivatives(nodes, ill[j]);
    FractionMatrix gains(ill.size());
    FractionMatrix losses(ill.size());
    for (Index k = 0; k < involved.size(); ++k) {
      const Arc& arc = system.arcs()[involved[k]];
      if (row_of(arc.from) >= 0) losses[row_of(arc.from)].push_back(changes[k]);
      if (row_of(arc.to) >= 0)
        (arc.infection ? gains : losses)[row_of(arc.to)].push_back(arc.infection ? changes[k]
                                                                                 : -changes[k]);
    }
    for (Index i = 0; i < ill.size(); ++i) {
      result.v[i][j] = algebra.with_named_sums(algebra.sum(losses[i]));
      result.f[i][j] = algebra.with_named_sums(algebra.sum(gains[i]));
    }
  }
  return result;
}

/// Clears the entries of the first rows beside the diagonal, or only those to its right, by column
/// operations on all rows. The pivots of V and of lambda I - K are never 0, so nothing is swapped.
inline void eliminate_columns(Algebra& algebra, FractionMatrix& rows, bool clears_both_sides) {
  const Index n = rows[0].size();
  for (Index k = 0; k < n; ++k) {
    for (Index j = clears_both_sides ? 0 : k + 1; j < n; ++j) {
      if (j == k || rows[k][j].is_zero()) continue;
      const Fraction ratio = rows[k][j] / rows[k][k];
      rows[k][j] = {};
      for (Index i = k + 1; i < rows.size(); ++i)
        rows[i][j] = algebra.sum({rows[i][j], -ratio * rows[i][k]});
    }
  }
}

/// The next-generation matrix, F V^-1.
inline FractionMatrix generation_matrix(Algebra& algebra, const LinearizedInfection& parts) {
  FractionMatrix rows = parts.v;
  rows.insert(rows.end(), parts.f.begin(), parts.f.end());
  eliminate_columns(algebra, rows, true);
  FractionMatrix k(rows.begin() + parts.v.size(), rows.end());
  for (List<Fraction>& row : k) {
    for (Index j = 0; j < row.size(); ++j) row[j] = row[j] / rows[j][j];
  }
  return k;
}

/// The spectral radius of one irreducible block of K, which is base^(1 / degree).
struct RadiusForm {
  Fraction base;
  Index degree;
  /// If `base` is the root of a quadratic, this is 0 where the radius is 1, and has no square root.
  std::optional<Fraction> threshold;
  double value;
};

/// Takes the factor of the characteristic polynomial that has the radius as a root.
inline RadiusForm block_radius(Algebra& algebra, const FractionMatrix& k, const Indices& block) {
  const Index n = block.size();
  Matrix numbers(n, n);
  for (Index i = 0; i < n * n; ++i)
    numbers(i / n, i % n) = maximum(algebra.value_of(k[block[i / n]][block[i % n]]), 0.0);
  const double radius = perron_root(numbers);
  const Index lambda = algebra.add({}, radius);
  FractionMatrix rows(n);
  for (Index i = 0; i < n; ++i) {
    for (const Index j : block)
      rows[i].push_back(
          algebra.sum({j == block[i] ? algebra.variable(lambda) : Fraction{}, -k[block[i]][j]}));
  }
  eliminate_columns(algebra, rows, false);
  Fraction determinant{1};
  for (Index i = 0; i < n; ++i) determinant = determinant * rows[i][i];
  for (const auto& entry : determinant.factors) {
    const Index f = entry.first;
    if (algebra.factor(f).is_variable() || !contains(algebra.factor(f).variables, lambda) ||
        !algebra.vanishes(f))
      continue;
    Deflated polynomial(algebra.coefficients(f, lambda));
    if (polynomial.degree() > 2) {
      throw NoClosedForm(text("it is a root of a polynomial of degree ", polynomial.degree(),
                              polynomial.stride > 1 ? text(" in R0^", polynomial.stride) : "",
                              " that does not factor"));
    }
    List<Fraction>& c = polynomial.coefficients;
    for (Fraction& coefficient : c) {
      coefficient = coefficient / c.back();
      if (polynomial.degree() == 2) coefficient = algebra.named(coefficient);
    }
    return {low_degree_roots(algebra, c)[0], polynomial.stride,
            polynomial.degree() == 2 ? std::optional(algebra.sum(c)) : std::nullopt, radius};
  }
  throw NoClosedForm("no factor of the characteristic polynomial has it as a root");
}

/// R0 is the largest of these. There are several where strains or patches do not infect one
/// another.
inline List<RadiusForm> block_radii(Algebra& algebra, const FractionMatrix& k) {
  List<RadiusForm> radii;
  for (const Indices& block :
       strong_components(k.size(), [&](Index i, Index j) { return !k[i][j].is_zero(); })) {
    if (block.size() > 1 || !k[block[0]][block[0]].is_zero())
      radii.push_back(block_radius(algebra, k, block));
  }
  return radii;
}

}  // namespace malaria::detail
