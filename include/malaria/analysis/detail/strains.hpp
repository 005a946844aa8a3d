// The reproduction numbers of separate strains, at the disease-free state and at one another's
// endemic states.
#pragma once

#include "malaria/analysis/detail/generation.hpp"

namespace malaria::detail {

/// F and V among the infected compartments that are empty at an equilibrium.
class AbsentInfection {
 public:
  AbsentInfection(const System& system, const Vector& x) : absent_(system.model().infected) {
    std::erase_if(absent_, [&](Index i) { return x[i] != 0; });
    const Indices place = positions_of(absent_, system.size());
    const auto row_of = [&](Index i) { return i == outside ? -1 : place[i]; };
    f_ = v_ = Matrix::Zero(absent_.size(), absent_.size());
    for (const Entry& e : system.differentiate(x).rate_derivatives) {
      const Arc& arc = system.arcs()[e.row];
      const Index column = place[e.column];
      if (column < 0) continue;
      // Somebody who has the invader and then catches the resident is no new case of the invader.
      const bool is_new = arc.infection && row_of(arc.from) < 0;
      if (row_of(arc.from) >= 0) v_(row_of(arc.from), column) += e.value;
      if (row_of(arc.to) >= 0)
        (is_new ? f_ : v_)(row_of(arc.to), column) += is_new ? e.value : -e.value;
    }
  }

  /// The sets of compartments that infect one another.
  List<Indices> strains() const {
    List<Indices> found;
    for (Indices block : strong_components(
             absent_.size(), [&](Index i, Index j) { return f_(i, j) != 0 || v_(i, j) != 0; })) {
      if (submatrix(f_, block, block).isZero(0)) continue;
      for (Index& k : block) k = absent_[k];
      found.push_back(block);
    }
    std::sort(found.begin(), found.end());
    return found;
  }

  /// The reproduction number of the strain that has this compartment, or nothing if the strain is
  /// present or the next-generation method does not apply.
  std::optional<double> number_of(Index member) const {
    if (!contains(absent_, member)) return std::nullopt;
    for (Indices block : strains()) {
      if (!contains(block, member)) continue;
      for (Index& i : block) i = position_in(absent_, i);
      return radius_on(block);
    }
    return 0;
  }

 private:
  std::optional<double> radius_on(const Indices& block) const {
    const Index n = block.size();
    Matrix factors = submatrix(v_, block, block).transpose();
    factorize(factors, n);
    Matrix k = submatrix(f_, block, block);
    for (Index i = 0; i < n; ++i) {
      Vector row = k.row(i).transpose();
      substitute(factors, n, row);
      k.row(i) = row.transpose();
    }
    const bool applies = k.allFinite() && factors.diagonal().minCoeff() > 0 && k.minCoeff() >= 0;
    return applies ? std::optional(perron_root(k)) : std::nullopt;
  }

  Indices absent_;
  Matrix f_;
  Matrix v_;
};

}  // namespace malaria::detail
