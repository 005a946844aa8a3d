// Linear algebra on the set of states that have given conserved totals. Chemists call such a set a
// stoichiometric compatibility class. The Jacobian is singular on the whole space, but not on this
// set.
#pragma once

#include "malaria/analysis/detail/conservation.hpp"

namespace malaria::detail {

/// The set in which an equilibrium is sought: only the `free` compartments vary, and the totals
/// stay as they are at `anchor`.
struct InvariantSet {
  Indices free;
  ConservationLaws laws;
  Vector anchor;
};

/// The unknowns of a linear solve: the free compartments and the shared sums, except those that are
/// empty and that nothing can fill. Those stay exactly zero.
inline Indices moving_unknowns(const SparseJacobian& jacobian, const Indices& free,
                               const Vector& scale, const Vector& pushed) {
  Indices seeds;
  for (const Index i : free) {
    if (scale[i] != 0 || pushed[i] != 0) seeds.push_back(i);
  }
  if (seeds.size() == free.size() && jacobian.links.empty()) return seeds;
  const Indices place = positions_of(free, jacobian.size);
  List<Link> links;
  for (const Entries* list : {&jacobian.entries, &jacobian.links}) {
    for (const Entry& e : *list) {
      if (e.value != 0 && (e.row >= jacobian.size || place[e.row] >= 0))
        links.push_back({e.column, e.row});
    }
  }
  const List<char> reached = Graph(jacobian.width, links).reached_from(seeds);
  return indices_where(jacobian.width, [&](Index i) { return reached[i] != 0; });
}

/// Solves (shift I - J) d = change on an InvariantSet. The totals of d are those of `shortfall`.
class InvariantSetSolver {
 public:
  /// False if an infinite derivative, as of a square root at 0, was left out. A search can do
  /// without it, but a sensitivity cannot.
  bool is_exact = true;

  explicit InvariantSetSolver(const System& system) : solver_(system.linear_solver()) {}

  /// `scale` is the size of each compartment, and `pushed` is not zero where `change` or
  /// `shortfall` may fill an empty one.
  void factor(const SparseJacobian& jacobian, const InvariantSet& invariant_set,
              const Vector& scale, const Vector& pushed, double shift = 0, bool transpose = false) {
    size_ = jacobian.size;
    moving_ = moving_unknowns(jacobian, invariant_set.free, scale, pushed);
    place_ = positions_of(moving_, jacobian.width);
    const Indices compartments(moving_.begin(),
                               std::lower_bound(moving_.begin(), moving_.end(), size_));
    constraints_ = solve_laws(invariant_set.laws, compartments, scale);
    choose_units(jacobian, compartments, scale);

    List<char> is_replaced(jacobian.width);
    Entries a;
    a.reserve(jacobian.entries.Base::size() + moving_.Base::size());
    is_exact = true;
    const auto add = [&](Index row, Index column, double value) {
      if (is_replaced[row] != 0 || place_[row] < 0 || place_[column] < 0 || value == 0) return;
      is_exact = is_exact && std::isfinite(value);
      if (std::isfinite(value)) a.push_back({place_[row], place_[column], value * units_[column]});
    };
    for (const Constraint& law : constraints_) {
      for (const Term& term : law.weights) add(law.pivot, term.index, term.value);
      is_replaced[law.pivot] = 1;
    }
    for (const Index i : moving_) add(i, i, i < size_ ? shift : 1.0);
    for (const Entries* list : {&jacobian.entries, &jacobian.links}) {
      for (const Entry& e : *list) add(e.row, e.column, -e.value);
    }
    // Rows are scaled before any transposing, so that both systems are equally well scaled.
    row_sizes_ = List<double>(moving_.size());
    for (const Entry& e : a) row_sizes_[e.row] = maximum(row_sizes_[e.row], std::abs(e.value));
    for (Entry& e : a) e.value /= row_sizes_[e.row];
    solver_.factor(moving_.size(), transpose ? transposed(std::move(a)) : std::move(a),
                   Pivoting::by_size);
  }

  Vector solve(const Vector& change, const Vector& shortfall) const {
    Vector b(moving_.size());
    for (Index k = 0; k < b.size(); ++k) b[k] = moving_[k] < size_ ? change[moving_[k]] : 0.0;
    for (const Constraint& law : constraints_) b[place_[law.pivot]] = dot(law.weights, shortfall);
    for (Index k = 0; k < b.size(); ++k) b[k] /= row_sizes_[k];
    b = solver_.solve(std::move(b));
    Vector step = Vector::Zero(size_);
    for (Index k = 0; k < b.size() && moving_[k] < size_; ++k)
      step[moving_[k]] = b[k] * units_[moving_[k]];
    return step;
  }

  /// For the adjoint method, after factoring the transpose: the derivatives of gradient . d by
  /// `change` and by `shortfall`.
  std::pair<Vector, Vector> weights_in(const Vector& gradient) const {
    Vector b(moving_.size());
    for (Index k = 0; k < b.size(); ++k)
      b[k] = moving_[k] < size_ ? gradient[moving_[k]] * units_[moving_[k]] : 0.0;
    b = solver_.solve(std::move(b));
    Vector by_change = Vector::Zero(size_);
    Vector by_shortfall = by_change;
    for (Index k = 0; k < b.size() && moving_[k] < size_; ++k)
      by_change[moving_[k]] = b[k] / row_sizes_[k];
    for (const Constraint& law : constraints_) {
      const double weight = std::exchange(by_change[law.pivot], 0.0);
      for (const Term& term : law.weights) by_shortfall[term.index] += weight * term.value;
    }
    return {by_change, by_shortfall};
  }

  const List<Constraint>& constraints() const { return constraints_; }
  const Vector& units() const { return units_; }

 private:
  void choose_units(const SparseJacobian& jacobian, const Indices& compartments,
                    const Vector& scale) {
    double smallest = infinity;
    for (const Index i : compartments)
      smallest = scale[i] > 0 ? minimum(smallest, scale[i]) : smallest;
    Vector own = Vector::Zero(size_);
    for (const Index i : compartments)
      own[i] = scale[i] > 0 ? scale[i] : (smallest < infinity ? smallest : 1);
    units_ = jacobian.extended(own, true);
    for (Index z = size_; z < units_.size(); ++z)
      units_[z] = admits(positive, units_[z]) ? units_[z] : 1.0;
  }

  LinearSolver solver_;
  Index size_ = 0;
  Indices moving_;
  Indices place_;
  List<Constraint> constraints_;
  Vector units_;
  List<double> row_sizes_;
};

/// A vector that is not zero wherever `change` or `shortfall` can fill an empty compartment.
inline Vector pushed_by(const InvariantSet& invariant_set, Vector change, const Vector& shortfall) {
  for (const Terms& law : invariant_set.laws) {
    for (const Term& term : law)
      change[term.index] = shortfall[term.index] != 0 ? 1.0 : change[term.index];
  }
  return change;
}

/// The Jacobian on `free` with the conserved totals held fixed, which removes their zero
/// eigenvalues and keeps all others.
struct ReducedJacobian {
  Matrix net;
  Matrix gross;

  ReducedJacobian(const Linearization& at, const ConservationLaws& laws, const Indices& free)
      : net(at.jacobian.dense()), gross(at.jacobian.dense(true)) {
    Indices kept = free;
    for (const Constraint& law : solve_laws(laws, free, at.scale)) {
      kept.erase(std::find(kept.begin(), kept.end(), law.pivot));
      for (const Term& term : law.weights) {
        for (Index i = 0; i < net.rows() && term.index != law.pivot; ++i) {
          net(i, term.index) -= net(i, law.pivot) * term.value;
          gross(i, term.index) += gross(i, law.pivot) * std::abs(term.value);
        }
      }
    }
    net = submatrix(net, kept, kept);
    gross = submatrix(gross, kept, kept);
  }
};

}  // namespace malaria::detail
