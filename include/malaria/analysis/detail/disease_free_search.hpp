// Finds the disease-free equilibrium, or says why there is none.
#pragma once

#include "malaria/analysis/detail/equilibrium_search.hpp"
#include "malaria/analysis/detail/guess.hpp"
#include "malaria/analysis/disease_free.hpp"
#include "malaria/numerics/pencil.hpp"

namespace malaria::detail {

/// Whether no empty compartment would grow from a small amount.
inline bool stays_empty(const System& system, const InvariantSet& invariant_set, const Vector& x) {
  Vector others = seeded(system.model(), invariant_set, x);
  const Indices empty = indices_where(x.size(), [&](Index i) { return others[i] != x[i]; });
  const Indices place = positions_of(empty, x.size());
  const SparseJacobian jacobian = system.linearize(x).jacobian;
  const auto local = [&](Index i) { return i < x.size() ? place[i] : empty.size() + i - x.size(); };
  Pencil pencil{empty.size(), local(jacobian.width), {}, {}, {}, system.recorded().sparse_lu};
  for (const auto& [from, to, sign] :
       {std::tuple{&jacobian.entries, &pencil.v, -1.0}, {&jacobian.links, &pencil.links, 1.0}}) {
    for (const Entry& e : *from) {
      if (local(e.row) < 0 || local(e.column) < 0 || !std::isfinite(e.value)) continue;
      to->push_back({local(e.row), local(e.column), sign * e.value});
    }
  }
  return !pencil.persisting(0);
}

/// Whether all leading principal minors of -J are positive. That is equivalent to stability where
/// compartments only feed one another, and a cheap indication of it elsewhere.
inline bool is_attracting(const System& system, const InvariantSet& invariant_set,
                          const Vector& x) {
  if (system.is_large()) return stays_empty(system, invariant_set, x);
  Matrix factors = ReducedJacobian(system.linearize(x), invariant_set.laws, invariant_set.free).net;
  for (Index i = 0; i < factors.size(); ++i)
    factors(i) = std::isfinite(factors(i)) ? -factors(i) : 0.0;
  factorize(factors, factors.rows());
  for (Index i = 0; i < factors.rows(); ++i) {
    if (!admits(positive, factors(i, i))) return false;
  }
  return true;
}

[[noreturn]] inline void fail_without_equilibrium(const System& system, const Vector& start,
                                                  const Vector& last) {
  const Description& model = system.model();
  system.require_finite(start, " in the search for the disease-free equilibrium,");
  const auto trend = [&](bool grows) {
    return indices_where(start.size(), [&](Index i) {
      return start[i] > 0 &&
             (grows ? last[i] > runaway_factor * start[i] : runaway_factor * last[i] < start[i]);
    });
  };
  if (!trend(true).empty()) {
    model.fail("there is no disease-free equilibrium: without infection, ",
               model.names_of(trend(true)), " grows without bound");
  }
  if (!trend(false).empty()) {
    model.fail("there is no disease-free equilibrium: without infection, ",
               model.names_of(trend(false)),
               " falls to zero, where the flows are undefined (a zero population gives 0/0) or "
               "drive it negative");
  }
  model.fail("no disease-free equilibrium was found: the search from ", model.show(start),
             " did not converge; if there is one, ",
             advise_change("disease_free_guess", "give a closer disease_free_guess()"));
}

/// The equilibrium of the uninfected compartments. An attracting one is preferred, so that a
/// population which can persist is not reported extinct.
inline Vector uninfected_rest(const System& system, const InvariantSet& invariant_set) {
  const Vector& guess = invariant_set.anchor;
  EquilibriumSearch search(system, invariant_set);
  // A large model has no cheap test of stability, so it always follows the dynamics.
  const std::optional<Vector> direct = system.is_large() ? std::nullopt : search.newton(guess);
  if (direct && is_attracting(system, invariant_set, *direct)) {
    // If Newton's method emptied a compartment, or moved it against its flows, it may have jumped
    // across an Allee threshold. That takes a loss per head that depends on the compartment's size,
    // and then the dynamics decide.
    const Vector change = system.net(system.rates(guess));
    const auto may_have_jumped = [&](Index i) {
      const bool emptied = (*direct)[i] == 0 && guess[i] > 0;
      const bool against_flows = ((*direct)[i] - guess[i]) * change[i] < 0;
      if (!emptied && !against_flows) return false;
      Vector refilled = *direct;
      refilled[i] = guess[i];
      return system.linearize(refilled).turnover[i] != system.linearize(*direct).turnover[i];
    };
    if (std::none_of(invariant_set.free.begin(), invariant_set.free.end(), may_have_jumped))
      return *direct;
  }
  const Settled first = search.settle(guess);
  if (first.converged && is_attracting(system, invariant_set, first.state)) return first.state;
  const Vector start = seeded(system.model(), invariant_set, first.converged ? first.state : guess);
  const Settled second = search.settle(start);
  if (second.converged) return second.state;
  fail_without_equilibrium(system, start, second.state);
}

/// Throws if a flow reaches the infected compartments at x, where they are empty.
inline void require_no_imported_infection(const System& system, const Vector& x) {
  const Description& model = system.model();
  const Vector rates = system.rates(x);
  const Vector change = system.net(rates);
  for (Index k = 0; k < rates.size(); ++k) {
    for (const Index i : {system.arcs()[k].to, system.arcs()[k].from}) {
      if (i == outside || !model.is_infected(i) || rates[k] == 0 || change[i] == 0 ||
          !std::isfinite(change[i]))
        continue;
      const Arc& arc = system.arcs()[k];
      if (const std::string advice = advice_on_carrier(system.recorded()); !advice.empty())
        model.fail("R0 does not exist: ", advice);
      model.fail("there is no disease-free equilibrium, and so no R0: ", model.name_of(i),
                 " changes at rate ", change[i], " even when nobody is infected, since ",
                 model.name_of(arc), arc.name.empty() ? "" : text(" (\"", arc.name, "\")"),
                 i == arc.to ? " imports infection; set the import to 0 to get R0"
                             : " does not vanish with it");
    }
  }
}

/// Throws if a population has died out although its births all but equal its deaths. That is a
/// conserved total which rounded constants have broken, and not a result that anybody wants.
inline void require_no_slow_drain(const System& system, const Vector& guess, const Vector& x) {
  constexpr double nearly_balanced = 1e-6;
  ConservationLaws drained;
  Terms all;
  for (const Indices& members : populations_of(system)) {
    Terms total;
    for (const Index i : members) total.push_back({i, system.model().is_auxiliary(i) ? 0.0 : 1.0});
    if (dot(total, x) != 0 || dot(total, guess) == 0) continue;
    drained.push_back(total);
    all.insert(all.end(), total.begin(), total.end());
  }
  if (drained.empty()) return;
  drained.push_back(all);
  const List<Terms> gains = gains_of(system, drained);
  const List<Drift> at_guess = drifts(gains, drained.size(), system.rates(guess));
  const List<Drift> crowded = drifts(gains, drained.size(), system.rates(runaway_factor * guess));
  for (Index t = 0; t < drained.size(); ++t) {
    if (at_guess[t].gross == 0 || !at_guess[t].is_below(nearly_balanced) ||
        !crowded[t].is_below(nearly_balanced))
      continue;
    system.model().fail("the population of ", system.model().name_of(drained[t][0].index),
                        " dies out, but only because its births and deaths differ by a relative ",
                        format_number(2 * std::abs(at_guess[t].net.value()) / at_guess[t].gross, 2),
                        "; make them equal, as by dividing proportions by their sum");
  }
}

inline Vector disease_free_on(const System& system, const InvariantSet& invariant_set) {
  // An import of infection drains the compartment that it acts on, and cannot be seen at the
  // resulting state. So a failed search looks for one at the guess.
  const auto blame_import = [&] {
    const Vector start = seeded(system.model(), invariant_set, invariant_set.anchor);
    for (const Vector& x : {invariant_set.anchor, start}) {
      require_no_imported_infection(
          system, filled_from(system, x, invariant_set.free, 1e-3 * largest(start)));
      if (system.has_guess()) break;
    }
  };
  Vector x;
  try {
    x = uninfected_rest(system, invariant_set);
  } catch (const Error&) {
    blame_import();
    throw;
  }
  if (std::any_of(invariant_set.free.begin(), invariant_set.free.end(),
                  [&](Index i) { return x[i] == 0 && invariant_set.anchor[i] > 0; })) {
    blame_import();
    require_no_slow_drain(system, invariant_set.anchor, x);
    if (!is_finite(system.rates(x))) fail_without_equilibrium(system, invariant_set.anchor, x);
  }
  system.require_finite(x, " at the disease-free equilibrium,");
  require_no_imported_infection(system, x);
  require_equilibrium(system, invariant_set, x);
  return x;
}

template <class>
Vector find_disease_free(const System& system) {
  const UntrappedArithmetic untrapped;
  return disease_free_on(system, disease_free_set(system));
}

}  // namespace malaria::detail
