// The start state that a model declares, which may depend on its parameters.
#pragma once

#include "malaria/core/detail/system.hpp"

namespace malaria::detail {

/// A file's start, or a struct's disease-free guess, at these parameter values. There must be one.
inline Vector declared_start(const System& system) {
  const List<double> values = system.evaluate(Vector::Ones(system.size()));
  Vector start(system.size());
  for (Index i = 0; i < start.size(); ++i) start[i] = values[system.recorded().guess[i]];
  return start;
}

/// The compartments whose declared start depends on any of `parameters`.
inline Indices starts_that_read(const RecordedModel& recorded, const Indices& parameters) {
  List<char> marked(recorded.time_node());
  for (const Index p : parameters) marked[recorded.parameter_node(p)] = 1;
  marked = dependants(recorded.tape, std::move(marked));
  return indices_where(recorded.guess.size(),
                       [&](Index i) { return marked[recorded.guess[i]] != 0; });
}

/// The compartments of `given` that move with the parameters when a study or a fit changes those.
///
/// A start is a plain vector, so it is recognised by its values: a compartment follows its formula
/// if it has the value that the formula gives now. A struct's guess is not meant as a start, so it
/// counts only if all of `given` equals it.
inline Indices following_compartments(const System& system, const Vector& given) {
  constexpr double same_amount = 1e-12;  // SBML keeps 15 digits
  Indices following = starts_that_read(system.recorded(), first_indices(system.parameter_count()));
  if (following.empty()) return {};
  const Vector declared = declared_start(system);
  const auto differs = [&](Index i) {
    return !(relative_difference(given[i], declared[i]) <= same_amount);
  };
  if (!system.model().declares_start && !indices_where(given.size(), differs).empty()) return {};
  std::erase_if(following, differs);
  return following;
}

/// Sets the `following` compartments of `start` to what `system` declares for them.
template <class State>
void follow_parameters(const System& system, const Indices& following, State& start) {
  if (following.empty() || system.recorded().guess.size() != start.size()) return;
  const Vector declared = declared_start(system);
  for (const Index i : following) start[i] = declared[i];
}

}  // namespace malaria::detail
