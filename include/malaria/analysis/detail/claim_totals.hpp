// Finds the parameters that repeat a total of the start, as N = 1000 does beside S = 990 and
// I = 10. A paper takes the two to be one number, and a random set of values would part them.
#pragma once

#include "malaria/analysis/detail/guess.hpp"

namespace malaria::detail {

struct RepeatedTotal {
  Index parameter;
  /// The compartments whose conserved total it equals.
  Indices members;
  /// Whether it can be nothing but that total: no other total or such parameter has its value, and
  /// the flows use it as a population.
  bool is_certain;
};

/// Whether the flows divide by a parameter, subtract from it, or do not read it at all.
inline bool is_used_as_population(const RecordedModel& recorded, Index p) {
  const Index own = recorded.parameter_node(p);
  const List<char> is_read = needed_for(recorded.tape, recorded.rates);
  for (Index i = 0; i < is_read.size(); ++i) {
    const Node& node = recorded.tape[i];
    if (is_read[i] != 0 && ((node.op == Op::divide && node.operands[1] == own) ||
                            (node.op == Op::subtract && node.operands[0] == own)))
      return true;
  }
  return is_read[own] == 0;
}

inline List<RepeatedTotal> repeated_totals(const System& system, const Indices& parameters) {
  if (!system.has_guess()) return {};
  const Vector start = declared_start(system);
  List<RepeatedTotal> found;
  for (const Terms& law : conservation_laws(system, system.model().uninfected)) {
    Indices members;
    for (const Term& term : law) members.push_back(term.index);
    const double total = dot(law, without_infected(system, start, start)) / law.front().value;
    for (const Index p : parameters) {
      const bool is_equal = total > 0 && relative_difference(system.parameter(p), total) < 1e-12;
      if (!is_equal || !starts_that_read(system.recorded(), {p}).empty()) continue;
      // Many a rate or duration is 1 too.
      found.push_back({p, members, total > 1.5 && is_used_as_population(system.recorded(), p)});
    }
  }
  const List<RepeatedTotal> all = found;
  for (RepeatedTotal& own : found) {
    own.is_certain &= 1 == std::count_if(all.begin(), all.end(), [&](const RepeatedTotal& other) {
                        return other.is_certain &&
                               system.parameter(other.parameter) == system.parameter(own.parameter);
                      });
  }
  return found;
}

}  // namespace malaria::detail
