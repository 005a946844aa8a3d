// The starting states of searches for an equilibrium. A start also fixes the values of the
// conserved totals.
#pragma once

#include "malaria/analysis/detail/invariant_set.hpp"
#include "malaria/analysis/detail/pools.hpp"
#include "malaria/core/detail/declared_start.hpp"

namespace malaria::detail {

/// For each infected compartment, the uninfected one that its members were infected from, or
/// `outside`. Of several it is the first declared, preferring one that nobody recovers into.
inline Indices origins_of_infected(const System& system) {
  const Description& model = system.model();
  const auto is_ill = [&](Index i) { return i != outside && model.is_infected(i); };
  const auto is_healthy = [&](Index i) { return i != outside && !model.is_infected(i); };
  List<char> receives_recovered(model.size());
  List<Indices> next_stages(model.size());
  for (const Arc& arc : system.arcs()) {
    if (is_ill(arc.from) && is_healthy(arc.to)) receives_recovered[arc.to] = 1;
    if (is_ill(arc.from) && is_ill(arc.to)) next_stages[arc.from].push_back(arc.to);
  }
  Indices origins(model.size(), outside);
  Indices reached;
  const auto reach = [&](Index ill, Index origin) {
    if (origins[ill] != outside) return;
    origins[ill] = origin;
    reached.push_back(ill);
  };
  for (const char recovered : {char{0}, char{1}}) {
    for (const Arc& arc : system.arcs()) {
      if (arc.infection && is_healthy(arc.from) && is_ill(arc.to) &&
          receives_recovered[arc.from] == recovered)
        reach(arc.to, arc.from);
    }
  }
  for (Index k = 0; k < reached.size(); ++k) {
    for (const Index stage : next_stages[reached[k]]) reach(stage, origins[reached[k]]);
  }
  return origins;
}

/// The compartments that may be occupied at the disease-free equilibrium.
inline Indices lasting_uninfected(const System& system) {
  Indices lasting = system.model().uninfected;
  const Indices pools = importing_pools(system);
  std::erase_if(lasting,
                [&](Index i) { return std::binary_search(pools.begin(), pools.end(), i); });
  return lasting;
}

/// The totals of the whole model, each solved for its largest uninfected compartment in `guess`.
inline List<Constraint> totals_by_uninfected(const System& system, const Vector& guess) {
  return solve_laws(conservation_laws(system, first_indices(system.size())),
                    lasting_uninfected(system), guess);
}

/// Where the infected of a start go in the disease-free state: each `pivot` gains the weighted sum
/// of infected compartments. Those who are part of a conserved total go back to the compartment
/// that they were infected from, or if no flow shows one, to the total's largest.
inline List<Constraint> homes_of_infected(const System& system, const Vector& guess) {
  List<Constraint> homes = totals_by_uninfected(system, guess);
  const Indices origins = origins_of_infected(system);
  List<char> goes_back(system.size());
  for (Constraint& law : homes) {
    for (const Term& term : law.weights) goes_back[term.index] = origins[term.index] != outside;
    std::erase_if(law.weights, [&](const Term& term) { return goes_back[term.index] != 0; });
  }
  for (const Index i : system.model().infected) {
    if (goes_back[i] != 0) homes.push_back({origins[i], {{i, 1.0}}});
  }
  return homes;
}

/// `amounts`, with the infected and the importing pools returned to the conserved totals that they
/// belong to.
inline Vector without_infected(const System& system, const Vector& guess, Vector amounts,
                               bool has_totals = true) {
  Vector removed = Vector::Zero(amounts.size());
  for (const Index i : system.model().infected) std::swap(removed[i], amounts[i]);
  for (const Index i : importing_pools(system)) std::swap(removed[i], amounts[i]);
  if (has_totals && largest(removed) > 0) {
    for (const Constraint& law : homes_of_infected(system, guess))
      amounts[law.pivot] += dot(law.weights, removed);
  }
  return amounts;
}

/// A start for a model without a guess. It must not decide a conserved total, except that of a
/// compartment which nobody leaves, such as the dead, which starts empty.
inline Vector default_guess(const System& system, const ConservationLaws& laws) {
  Vector guess = Vector::Zero(system.size());
  for (const Index i : lasting_uninfected(system)) guess[i] = 1;
  for (const Terms& law : laws) {
    Indices members;
    for (const Term& term : law) members.push_back(term.index);
    bool only_collects = members.size() == 1;
    bool receives = false;
    for (const Arc& arc : system.recorded().declared) {
      only_collects = only_collects && arc.from != members[0];
      receives = receives || arc.to == members[0];
    }
    if (!only_collects || !receives) {
      system.model().fail("without infection the total of ", system.model().names_of(members),
                          " is conserved, so the disease-free equilibrium is not unique; ",
                          advise_use("disease_free_guess", "give the model a disease_free_guess()"),
                          " that fixes it");
    }
    guess[members[0]] = 0;
  }
  return guess;
}

/// The state without infection that fixes the values of the totals in `laws`.
inline Vector anchor_of(const System& system, const ConservationLaws& laws) {
  if (!system.has_guess()) return default_guess(system, laws);
  const Vector guess = declared_start(system);
  require_state(system.model(), guess, text("in ", mention("disease_free_guess"), ", "));
  // A total of the whole model is conserved without infection too, so with no laws there is none to
  // seek.
  return without_infected(system, guess, guess, !laws.empty());
}

/// The derivative of the model's guess, and so of its conserved totals, along a direction of the
/// parameters.
inline Vector guess_derivative(const System& system, const Terms& direction) {
  Vector derivative = Vector::Zero(system.size());
  const Indices& nodes = system.recorded().guess;
  const auto is_constant = [&](Index node) {
    return system.recorded().tape[node].op == Op::constant;
  };
  if (std::all_of(nodes.begin(), nodes.end(), is_constant)) return derivative;
  const List<Tangent> values = system.evaluate_along(Vector::Ones(system.size()), direction);
  for (Index i = 0; i < derivative.size(); ++i) derivative[i] = values[nodes[i]].tangent[0];
  return without_infected(system, declared_start(system), derivative);
}

inline Vector guess_derivative(const System& system, Index by) {
  if (by < 0) return Vector::Zero(system.size());
  return guess_derivative(system, Terms{{system.recorded().parameter_node(by), 1.0}});
}

/// The set in which the disease-free equilibrium lies: only uninfected compartments vary, and the
/// totals are those of the guess.
inline InvariantSet disease_free_set(const System& system) {
  const Indices free = lasting_uninfected(system);
  const ConservationLaws laws = conservation_laws(system, free);
  return {free, laws, anchor_of(system, laws)};
}

/// x, with a positive amount in each empty compartment that no conserved total fixes.
inline Vector seeded(const Description& model, const InvariantSet& invariant_set, Vector x) {
  const double amount = largest(x) > 0 ? largest(x) : 1.0;
  List<char> is_conserved(x.size());
  for (const Terms& law : invariant_set.laws) {
    for (const Term& term : law) is_conserved[term.index] = 1;
  }
  for (const Index i : invariant_set.free) {
    if (x[i] == 0 && is_conserved[i] == 0 && !model.is_auxiliary(i)) x[i] = amount;
  }
  return x;
}

/// For each compartment, whether it can multiply: whether it is on a loop of compartments that feed
/// one another at x, as adults and larvae do.
inline List<char> self_sustaining(const SparseJacobian& jacobian) {
  List<char> is_on_loop(jacobian.width);
  List<Link> feeds;
  for (const Entry& e : jacobian.links) {
    if (e.value != 0) feeds.push_back({e.column, e.row});
  }
  for (const Entry& e : jacobian.entries) {
    // A shared sum may rise or fall with its terms, so a derivative of either sign counts as
    // feeding.
    if (e.value == 0 || (e.value < 0 && e.column < jacobian.size)) continue;
    feeds.push_back({e.column, e.row});
    if (e.row == e.column) is_on_loop[e.row] = 1;
  }
  for (const Indices& loop : Graph(jacobian.width, feeds).strong_components()) {
    for (const Index i : loop) is_on_loop[i] = loop.size() > 1 ? char{1} : is_on_loop[i];
  }
  return is_on_loop;
}

/// x, with a small amount in every compartment of `allowed` that the flows come to fill from it.
inline Vector filled_from(const System& system, Vector x, const Indices& allowed, double little) {
  // The Jacobian's pattern carries the filling down a chain at once. A further round finds flows
  // that need two filled compartments, as infection does.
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
