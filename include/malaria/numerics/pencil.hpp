// The spectral radius of F V^-1 without forming it.
//
// For F >= 0 and an M-matrix V, the radius is below r exactly when (V - F / r) u = 1 has a positive
// solution (Berman and Plemmons 1994). So each solve proves a bound, and the root is bracketed
// however closely the other eigenvalues crowd it.
#pragma once

#include <optional>

#include "malaria/numerics/graph.hpp"
#include "malaria/numerics/linear_solver.hpp"
#include "malaria/numerics/roots.hpp"

namespace malaria::detail {

/// The matrices F and V. The unknowns from `size` to `width` stand for sums of earlier unknowns,
/// which `links` defines.
struct Pencil {
  Index size = 0;
  Index width = 0;
  Entries f;
  Entries v;
  Entries links;
  SparseLuMaker sparse_lu = nullptr;

  /// V - fraction F, followed by the rows that define the sums.
  Entries matrix(double fraction) const {
    Entries all = v;
    for (const Entry& e : f) all.push_back({e.row, e.column, -fraction * e.value});
    for (const Entry& e : links) all.push_back({e.row, e.column, -e.value});
    for (Index z = size; z < width; ++z) all.push_back({z, z, 1.0});
    return all;
  }

  /// The solution of (V - fraction F) u = 1.
  Vector residence(double fraction, LinearSolver& solver) const {
    solver.factor(width, matrix(fraction), Pivoting::diagonal);
    Vector u = Vector::Zero(width);
    for (Index i = 0; i < size; ++i) u[i] = 1;
    u = solver.solve(u);
    u.conservativeResize(size);
    return u;
  }

  /// An unknown that does not decay under u' = (fraction F - V) u, if there is one.
  std::optional<Index> persisting(double fraction) const {
    LinearSolver solver(sparse_lu);
    return first_not_positive(residence(fraction, solver));
  }

  /// The spectral radius, which is infinite if it overflows. V must be an M-matrix.
  double radius() const {
    const Pencil cyclic = without_one_way_links();
    if (cyclic.f.empty()) return 0;
    LinearSolver solver(sparse_lu);
    // The solution has a pole at the root, so this function of it, which is smooth there, is used.
    const auto margin = [&](double r) {
      const Vector u = cyclic.residence(1 / r, solver);
      const double nearness = is_finite(u) ? 1 / largest(u) : underflow;
      return first_not_positive(u) ? -nearness : nearness;
    };
    double inner = cyclic.estimate(solver);
    double at_inner = margin(inner);
    for (double stride = 1.25; inner > 1e-150 && inner < 1e150;
         stride = minimum(stride * stride, 1e4)) {
      const double outer = at_inner > 0 ? inner / stride : inner * stride;
      const double at_outer = margin(outer);
      if ((at_inner > 0) != (at_outer > 0))
        return root_between(margin, inner, outer, at_inner, at_outer, 16 * epsilon);
      inner = outer;
      at_inner = at_outer;
    }
    return at_inner > 0 ? 0.0 : infinity;
  }

  /// The nonnegative null vector of V - F / r, where r is the radius, by inverse iteration; with
  /// `left`, that of the transpose. It sums to 1. If several eigenvalues are within `gap` of the
  /// radius, `start` decides how their vectors are mixed.
  List<Vector> modes(double r, bool left, List<Vector> starts, double gap) const {
    const Entries a = matrix(1 / (r * (1 + gap)));
    const Entries gains = left ? transposed(f) : f;
    LinearSolver solver(sparse_lu);
    solver.factor(width, left ? transposed(a) : a, Pivoting::diagonal);
    for (Vector& mode : starts) {
      mode.conservativeResize(width);
      for (Index z = size; z < width; ++z) mode[z] = 0;
      for (int round = 0; round < 8; ++round) {
        // Multiplying by F makes the iteration converge to the exact null vector, whatever the
        // shift.
        mode = solver.solve(round > 0 ? times(gains, mode) : mode);
        double sum = 0;
        for (Index i = 0; i < size; ++i) sum += mode[i];
        for (double& element : mode) element /= sum;
      }
    }
    return starts;
  }

 private:
  static std::optional<Index> first_not_positive(const Vector& u) {
    for (Index i = 0; i < u.size(); ++i) {
      if (!(u[i] > 0 && u[i] < infinity)) return i;
    }
    return std::nullopt;
  }

  /// The pencil without the entries that lie on no cycle of its graph. It has the same eigenvalues.
  Pencil without_one_way_links() const {
    List<Link> edges;
    for (const Entry& e : matrix(1)) edges.push_back({e.column, e.row});
    Indices part(width);
    for (const Indices& members : Graph(width, edges).strong_components()) {
      for (const Index i : members) part[i] = members[0];
    }
    Pencil cyclic = *this;
    for (Entries* list : {&cyclic.f, &cyclic.v, &cyclic.links}) {
      std::erase_if(*list, [&](const Entry& e) { return part[e.row] != part[e.column]; });
    }
    return cyclic;
  }

  /// A first estimate of the radius, by a few steps of the power method. Hosts and vectors
  /// alternate, so it averages over an even number of generations.
  double estimate(LinearSolver& solver) const {
    constexpr int generations = 12;
    solver.factor(width, matrix(0), Pivoting::diagonal);
    Vector born = Vector::Zero(width);
    for (Index i = 0; i < size; ++i) born[i] = 1;
    double log_growth = 0;
    for (int k = -generations; k < generations; ++k) {
      born = times(f, solver.solve(born));
      const double growth = largest(born);
      if (!(growth > 0 && growth < infinity)) return 1;
      for (double& element : born) element /= growth;
      if (k >= 0) log_growth += std::log(growth) / generations;
    }
    return std::exp(log_growth);
  }
};

}  // namespace malaria::detail
