// Refuses a stochastic run of a model that is written in proportions. Its flows are not rates of
// events, and a run would treat the whole population as one person.
#pragma once

#include "malaria/analysis/disease_free.hpp"
#include "malaria/numerics/graph.hpp"
#include "malaria/stochastic/detail/job.hpp"

namespace malaria::detail {

/// The size of the largest population that the flows in `chosen` draw on, without infection; or 0.
template <class Use>
double largest_source(const System& system, const Indices& chosen) {
  const List<double> values = system.evaluate(Vector::Ones(system.size()));
  Vector x = Vector::Zero(system.size());
  for (Index i = 0; i < system.recorded().guess.size(); ++i)
    x[i] = values[system.recorded().guess[i]];
  if (largest(x) > 2) return largest(x);
  try {
    if (system.is_autonomous()) x = find_disease_free<Use>(system);
  } catch (const Error&) {
    // A model may run without having an equilibrium; its guess must do.
  }
  List<Link> links;
  for (const Arc& arc : system.arcs()) {
    if (arc.from != outside && arc.to != outside)
      links.insert(links.end(), {{arc.from, arc.to}, {arc.to, arc.from}});
  }
  const Graph joined(x.size(), links);
  double most = 0;
  for (const Index k : chosen) {
    if (system.arcs()[k].from == outside || most > 2) continue;
    const List<char> reached = joined.reached_from({system.arcs()[k].from});
    double total = 0;
    for (Index i = 0; i < x.size(); ++i) total += reached[i] != 0 ? x[i] : 0.0;
    most = maximum(most, total);
  }
  return most;
}

/// A model is refused if it seems to be written in proportions. Infection that doubles when all
/// compartments do, as b S I / N does, suits any unit and is accepted. Otherwise there are two
/// signs of proportions: infection stops at an amount of 1, as b I (1 - I) does, or the populations
/// that it draws on add up to 1, as with b s i and s = 1.
template <class Use>
void require_counts(const System& system) {
  const UntrappedArithmetic untrapped;
  if (!system.model().no_events.empty())
    system.model().fail("it cannot be simulated stochastically: ", system.model().no_events);
  const Vector ones = Vector::Ones(system.size());
  const Vector at_low_density = system.rates(1e-3 * ones);
  const Vector doubled = system.rates(2e-3 * ones);
  const Vector full = system.rates(ones);
  const Indices scaled = indices_where(at_low_density.size(), [&](Index k) {
    return system.arcs()[k].infection && at_low_density[k] > 0 &&
           relative_difference(2 * at_low_density[k], doubled[k]) > 1e-9;
  });
  if (scaled.empty()) return;
  if (std::any_of(scaled.begin(), scaled.end(), [&](Index k) { return !(full[k] <= 0); })) {
    const double people = largest_source<Use>(system, scaled);
    if (people == 0 || people > 1 + 1e-6) return;
  }
  system.model().fail(
      "it is written in proportions, with a whole population of 1, but a stochastic run needs "
      "counts; write its "
      "flows and its disease-free guess for numbers of people and mosquitoes");
}

}  // namespace malaria::detail
