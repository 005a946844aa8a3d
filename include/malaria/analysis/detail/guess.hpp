// Where the search for an equilibrium starts, and so what the conserved totals are.
#pragma once

#include "malaria/analysis/detail/slice.hpp"
#include "malaria/core/detail/declared_start.hpp"

namespace malaria::detail {

/// The totals of the whole model, each solved for an uninfected compartment.
inline List<Constraint> homes_of_infected(const System& system, const Vector& guess) {
  return solve_laws(conservation_laws(system, first_indices(system.size())),
                    system.model().uninfected, guess);
}

/// `amounts`, with the infected returned to the conserved totals that they belong to.
inline Vector without_infected(const System& system, const Vector& guess, Vector amounts) {
  Vector removed = Vector::Zero(amounts.size());
  for (const Index i : system.model().infected) std::swap(removed[i], amounts[i]);
  if (largest(removed) > 0) {
    for (const Constraint& law : homes_of_infected(system, guess))
      amounts[law.pivot] += dot(law.weights, removed);
  }
  return amounts;
}

/// A start for a model without a guess. It must not decide a conserved total, except that of a
/// compartment which nobody leaves, such as the dead, which starts empty.
inline Vector default_guess(const System& system, const Laws& laws) {
  Vector guess = Vector::Zero(system.size());
  for (const Index i : system.model().uninfected) guess[i] = 1;
  for (const Terms& law : laws) {
    Indices members;
    for (const Term& term : law) members.push_back(term.index);
    bool only_collects = members.size() == 1;
    bool receives = false;
    for (const Arc& arc : system.trace().declared) {
      only_collects = only_collects && arc.from != members[0];
      receives = receives || arc.to == members[0];
    }
    if (!only_collects || !receives) {
      system.model().fail("without infection the total of ", system.model().names_of(members),
                          " is conserved, so the disease-free equilibrium is not unique; give the "
                          "model a disease_free_guess() that fixes it");
    }
    guess[members[0]] = 0;
  }
  return guess;
}

/// The state without infection that fixes the totals in `laws`.
inline Vector anchor_of(const System& system, const Laws& laws) {
  if (!system.has_guess()) return default_guess(system, laws);
  const Vector guess = declared_start(system);
  require_state(system.model(), guess, "in disease_free_guess, ");
  return without_infected(system, guess, guess);
}

/// How the model's guess, and so its conserved totals, move along a direction of the parameters.
inline Vector guess_slope(const System& system, const Terms& direction) {
  Vector slope = Vector::Zero(system.size());
  const Indices& nodes = system.trace().guess;
  const auto is_constant = [&](Index node) { return system.trace().tape[node].op == Op::constant; };
  if (std::all_of(nodes.begin(), nodes.end(), is_constant)) return slope;
  const List<Tangent> values = system.evaluate_along(Vector::Ones(system.size()), direction);
  for (Index i = 0; i < slope.size(); ++i) slope[i] = values[nodes[i]].slope[0];
  return without_infected(system, declared_start(system), slope);
}

inline Vector guess_slope(const System& system, Index by) {
  if (by < 0) return Vector::Zero(system.size());
  return guess_slope(system, Terms{{system.trace().parameter_node(by), 1.0}});
}

/// The uninfected compartments, anchored at the start of the search.
inline Slice disease_free_slice(const System& system) {
  const Indices& free = system.model().uninfected;
  const Laws laws = conservation_laws(system, free);
  return {free, laws, anchor_of(system, laws)};
}

/// x, with the empty compartments filled that no conserved total fixes.
inline Vector seeded(const Description& model, const Slice& slice, Vector x) {
  const double amount = largest(x) > 0 ? largest(x) : 1.0;
  List<char> is_conserved(x.size());
  for (const Terms& law : slice.laws) {
    for (const Term& term : law) is_conserved[term.index] = 1;
  }
  for (const Index i : slice.free) {
    if (x[i] == 0 && is_conserved[i] == 0 && !model.is_level(i)) x[i] = amount;
  }
  return x;
}

/// x, with a little in every compartment of `allowed` that the flows come to fill from it.
inline Vector filled_from(const System& system, Vector x, const Indices& allowed, double little) {
  // Slopes carry the filling down a chain at once; another round finds what needs two at a time.
  for (bool changed = true; changed;) {
    const Linearization at = system.linearize(x);
    changed = false;
    for (const Index i : moving_unknowns(at.jacobian, allowed, x, at.gross_change)) {
      if (i >= x.size() || x[i] != 0) continue;
      x[i] = little / static_cast<double>(i + 2);
      changed = changed || x[i] != 0;
    }
  }
  return x;
}

}  // namespace malaria::detail
