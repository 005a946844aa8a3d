// Invasion: the disease-free equilibrium with its R0, and the checks that R0 means there what it
// should.
#pragma once

#include "malaria/analysis/detail/disease_free_search.hpp"
#include "malaria/analysis/detail/generation.hpp"
#include "malaria/analysis/next_generation.hpp"

namespace malaria::detail {

/// Finds a compartment that should have been marked infected: infection fills it, and it gives rise
/// to infection, as by relapse.
inline std::optional<Index> unmarked_carrier(const System& system, const Linearization& at) {
  const Description& model = system.model();
  Indices sources;
  List<Link> backward;
  List<Link> forward;
  for (const Entry& e : at.jacobian.entries) {
    if (e.value == 0) continue;
    forward.push_back({e.column, e.row});
    if (model.is_infected(e.row)) sources.push_back(e.column);
  }
  for (const Entry& e : at.jacobian.links) {
    if (e.value == 0) continue;
    forward.push_back({e.column, e.row});
    backward.push_back({e.row, e.column});
  }
  const List<char> infects = Graph(at.jacobian.width, backward).reached_from(sources);
  const List<char> is_filled = Graph(at.jacobian.width, forward).reached_from(model.infected);
  for (const Index i : model.uninfected) {
    if (infects[i] != 0 && is_filled[i] != 0) return i;
  }
  return std::nullopt;
}

inline void require_no_unmarked_carrier(const System& system, const Linearization& at) {
  const Description& model = system.model();
  if (const std::optional<Index> carrier = unmarked_carrier(system, at)) {
    model.fail("R0 does not exist: infection arises from ", model.name_of(*carrier),
               " even when nobody is infected; ",
               advise_use("infected", "mark it malaria::infected"), " if it carries infection");
  }
}

/// Throws unless a small infection changes as the Jacobian says. Forms such as sqrt(I J) or min(I,
/// J) have partial derivatives at zero, but no linearisation.
inline void require_linear_invasion(const System& system, const Vector& x,
                                    const Linearization& at) {
  constexpr double agreement = 1e-3;
  const Description& model = system.model();
  Random random(1);
  Vector direction = Vector::Zero(x.size());
  for (const Index i : model.infected) direction[i] = random.uniform(0.5, 1.5);
  const Vector expected = at.jacobian.times(direction);
  Entries sizes = at.jacobian.entries;
  for (Entry& e : sizes) e.value = std::abs(e.value);
  const Vector gross = times(sizes, at.jacobian.extended(direction, true));
  Index worst = -1;
  // The smallest amount suits steep forms. The larger ones suit forms that subtract, as N - S does,
  // and would lose a tiny amount to rounding.
  for (const double fraction : {1e-100, 1e-30, 1e-12, 1e-9, 1e-6}) {
    const double amount = fraction * (largest(x) > 0 ? largest(x) : 1.0);
    const Vector change = system.net(system.rates(x + amount * direction));
    const auto differs = [&](Index i) {
      const double allowed = agreement * amount * gross[i] +
                             std::pow(fraction, 0.25) * amount * largest(gross) * agreement;
      return !(std::abs(change[i] - amount * expected[i]) <= allowed + negligible_amount);
    };
    const auto found = std::find_if(model.infected.begin(), model.infected.end(), differs);
    if (found == model.infected.end()) return;
    if (worst < 0) worst = *found;
  }
  model.fail("R0 does not exist: the flows of ", model.name_of(worst),
             " are not in proportion to the infected compartments as these vanish");
}

struct Invasion {
  InvariantSet invariant_set;
  Vector state;
  Linearization at;
  NextGenerationOperator generation;
  double r0;

  template <bool MayBeLarge = true>
  explicit Invasion(const System& system, std::bool_constant<MayBeLarge> /*may_be_large*/ = {})
      : invariant_set(disease_free_set(system)),
        state(disease_free_on(system, invariant_set)),
        at(system.linearize(state)),
        generation(system, at),
        r0(generation.reproduction_number<MayBeLarge>()) {
    const Description& model = system.model();
    require_no_unmarked_carrier(system, at);
    require_linear_invasion(system, state, at);
    // V may be so ill-conditioned that only three digits of R0 are sure.
    if (std::abs(r0 - 1) > 1e-3 && generation.persisting(1).has_value() != (r0 > 1)) {
      model.fail("R0 came out as ", r0, ", but infection ", r0 > 1 ? "dies out" : "grows",
                 "; rounding error has swamped its rates");
    }
  }
};

/// The reproduction number with the rates of the start's time, in the start's population without
/// its infected. It exists also where the population or the rates never settle. If only the rates
/// change, and the model declares no start, the population is that which those rates would keep.
inline double number_at_start(const System& given) {
  const Description& model = given.model();
  const System system = given.at_time(model.start_time.value_or(0));
  if (!model.declares_start && !system.is_autonomous()) return Invasion(system).r0;
  if (!system.has_guess()) model.fail("it has no start");
  const Vector x = disease_free_set(system).anchor;
  system.require_finite(x);
  require_no_imported_infection(system, x);
  const Linearization at = system.linearize(x);
  require_no_unmarked_carrier(system, at);
  require_linear_invasion(system, x, at);
  return NextGenerationOperator(system, at).reproduction_number();
}

inline double type_number_of(const System& system, const Invasion& invasion,
                             const Indices& chosen) {
  const Description& model = system.model();
  for (const Index i : chosen) {
    model.require_compartment(i);
    if (!model.is_infected(i)) model.fail(model.name_of(i), " is not an infected compartment");
  }
  const Indices place = positions_of(chosen, system.size());
  const Indices targets = infection_targets(system.arcs(), system.size());
  if (std::none_of(targets.begin(), targets.end(), [&](Index i) { return place[i] >= 0; })) {
    model.fail("a type reproduction number needs a compartment that new infections enter: ",
               model.names_of(targets));
  }
  // For a type reproduction number (Roberts and Heesterbeek 2003), infections of the other types
  // count as transitions.
  Pencil pencil = invasion.generation;
  pencil.f.clear();
  for (const Entry& e : invasion.generation.f) {
    const bool counts = place[model.infected[e.row]] >= 0;
    (counts ? pencil.f : pencil.v).push_back({e.row, e.column, counts ? e.value : -e.value});
  }
  if (const std::optional<Index> other = pencil.persisting(0)) {
    model.fail("the type reproduction number of ", model.names_of(chosen),
               " does not exist: infection persists without it, in ",
               invasion.generation.name_of(*other));
  }
  const double number = pencil.radius();
  if (number == infinity)
    model.fail("the type reproduction number overflows the range of a double");
  return number;
}

template <class>
NextGeneration generation_matrices(const System& system) {
  const UntrappedArithmetic untrapped;
  return Invasion(system).generation.matrices();
}

template <class, bool MayBeLarge>
double reproduction_number(const System& system) {
  const UntrappedArithmetic untrapped;
  return Invasion(system, std::bool_constant<MayBeLarge>{}).r0;
}

template <class>
double type_number(const System& system, const Indices& chosen) {
  const UntrappedArithmetic untrapped;
  return type_number_of(system, Invasion(system), chosen);
}

}  // namespace malaria::detail
