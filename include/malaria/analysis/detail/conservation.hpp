// Finds conservation laws: weighted sums of compartments that the flows leave unchanged, such as a
// closed population. Each makes the Jacobian singular, so every search has to know them.
//
// They depend on parameter values, as when births equal deaths. So they are found from the flows at
// sample states of many sizes, and not from the stoichiometry alone. Each compartment gives one
// sparse equation, that the derivative by it of the total's rate of change is zero. The null space
// of those equations holds the laws.
#pragma once

#include <algorithm>
#include <unordered_map>

#include "malaria/analysis/detail/tolerances.hpp"
#include "malaria/core/detail/system.hpp"
#include "malaria/numerics/graph.hpp"
#include "malaria/numerics/null_space.hpp"
#include "malaria/numerics/random.hpp"

namespace malaria::detail {

/// The weights of each conserved total.
using ConservationLaws = List<Terms>;

/// Weights this close are equal, so that a flow between them drops out with no rounding error.
inline constexpr double same_weight = 1e-11;

/// For each flow, what one unit of it adds to each of `totals`.
inline List<Terms> gains_of(const System& system, const ConservationLaws& totals) {
  List<Terms> memberships(system.size());
  for (Index t = 0; t < totals.size(); ++t) {
    for (const Term& term : totals[t]) memberships[term.index].push_back({t, term.value});
  }
  List<Terms> gains(system.arcs().size());
  for (Index k = 0; k < gains.size(); ++k) {
    const Arc& arc = system.arcs()[k];
    Terms& gain = gains[k];
    if (arc.to != outside) gain = memberships[arc.to];
    if (arc.from == outside) continue;
    for (const Term& lost : memberships[arc.from]) {
      const auto same = std::find_if(gain.begin(), gain.end(),
                                     [&](const Term& t) { return t.index == lost.index; });
      if (same == gain.end()) {
        gain.push_back({lost.index, -lost.value});
      } else if (relative_difference(same->value, lost.value) <= same_weight) {
        gain.erase(same);
      } else {
        same->value -= lost.value;
      }
    }
  }
  return gains;
}

/// The sets of compartments that transfers join, such as the humans and the mosquitoes.
inline List<Indices> populations_of(const System& system) {
  List<Link> links;
  for (const Arc& arc : system.arcs()) {
    if (arc.from != outside && arc.to != outside) links.push_back({arc.from, arc.to});
  }
  return connected_parts(system.size(), links);
}

/// The rate of change of a total, and the sum of the absolute values of its terms.
struct Drift {
  ExactSum net;
  double gross = 0;

  bool is_below(double fraction) const { return std::abs(net.value()) <= fraction * gross; }
};

inline List<Drift> drifts(const List<Terms>& gains, Index totals, const Vector& rates) {
  List<Drift> result(totals);
  for (Index k = 0; k < gains.size(); ++k) {
    for (const Term& gain : gains[k]) {
      result[gain.index].net.add(gain.value * rates[k]);
      result[gain.index].gross += std::abs(gain.value * rates[k]);
    }
  }
  return result;
}

class ConservationLawSearch {
 public:
  ConservationLawSearch(const System& system, const Indices& support)
      : system_(system), support_(support), place_(positions_of(support, system.size())) {
    constexpr Array<double, 6> sizes{{0.1, 1e3, 1e-4, 1e6, 10, 1e11}};
    Random random(1);
    Vector x = Vector::Zero(system.size());
    for (Index k = 0; k < 2 * sizes.size(); ++k) {
      for (const Index i : support) x[i] = sizes[k % sizes.size()] * random.uniform(0.1, 2.0);
      const double t = random.uniform(0, 1000);
      Vector rates = system.at_time(t).rates(x);
      if (is_finite(rates)) samples_.push_back({x, t, std::move(rates)});
    }
  }

  /// The search first tries sums of whole populations, which give exact weights however far apart
  /// the rates are. It then tries single compartments, for the rare law that weighs the parts of
  /// one population unequally.
  ConservationLaws find() const {
    if (samples_.empty()) return {};
    const ConservationLaws whole = populations();
    ConservationLaws exact = conserved_among(whole);
    if (whole.size() == support_.size()) return exact;
    ConservationLaws singles;
    for (const Index i : support_) singles.push_back({{i, 1.0}});
    ConservationLaws general = conserved_among(singles);
    return general.size() > exact.size() ? general : exact;
  }

 private:
  struct Sample {
    Vector state;
    double time;
    Vector rates;
  };

  /// The groups of compartments that transfers join, including transfers that are written as an
  /// outflow and an equal inflow.
  ConservationLaws populations() const {
    List<Link> links;
    std::unordered_map<Index, Index> source_of_rate;
    const auto inside = [&](Index i) { return i != outside && place_[i] >= 0; };
    const Indices active = indices_where(system_.arcs().size(), [&](Index k) {
      return std::any_of(samples_.begin(), samples_.end(),
                         [&](const Sample& s) { return s.rates[k] != 0; });
    });
    for (const Index k : active) {
      const Arc& arc = system_.arcs()[k];
      if (inside(arc.from) && inside(arc.to)) links.push_back({place_[arc.from], place_[arc.to]});
      if (inside(arc.from) && arc.to == outside)
        source_of_rate[system_.recorded().rates[k]] = arc.from;
    }
    for (const Index k : active) {
      const Arc& arc = system_.arcs()[k];
      const auto source = source_of_rate.find(system_.recorded().rates[k]);
      if (arc.from != outside || arc.of_auxiliary || !inside(arc.to) ||
          source == source_of_rate.end())
        continue;
      links.push_back({place_[source->second], place_[arc.to]});
    }
    ConservationLaws totals;
    for (const Indices& members : connected_parts(support_.size(), links)) {
      Terms& total = totals.emplace_back();
      for (const Index k : members) total.push_back({support_[k], 1.0});
    }
    return totals;
  }

  ConservationLaws conserved_among(ConservationLaws totals) const {
    List<Terms> gains = gains_of(system_, totals);
    const auto is_still = [](const Drift& drift) { return drift.is_below(sum_noise); };
    for (const Sample& sample : samples_) {
      const List<Drift> found = drifts(gains, totals.size(), sample.rates);
      if (std::all_of(found.begin(), found.end(), is_still)) continue;
      totals = steady_combinations(totals, gains, sample);
      if (totals.empty()) return {};
      gains = gains_of(system_, totals);
    }
    // Elimination can mistake a slow loss beside a fast exchange for rounding error, so each law is
    // checked against the flows themselves.
    List<char> drifted(totals.size());
    for (const Sample& sample : samples_) {
      const List<Drift> found = drifts(gains, totals.size(), sample.rates);
      for (Index t = 0; t < totals.size(); ++t) {
        if (!is_still(found[t])) drifted[t] = 1;
      }
    }
    ConservationLaws laws;
    for (Index t = 0; t < totals.size(); ++t) {
      if (drifted[t] == 0) laws.push_back(std::move(totals[t]));
    }
    return laws;
  }

  /// The unknowns are a weight for each total, and then the derivative of the drift by each shared
  /// sum.
  List<Equation> equations_at(const Sample& sample, const List<Terms>& gains, Index totals) const {
    const Linearization at = system_.at_time(sample.time).differentiate(sample.state);
    const Index n = system_.size();
    List<Equation> equations(at.jacobian.width + 1);
    const auto add = [&](Index column, Index unknown, double value) {
      if (value != 0 && (column >= n || place_[column] >= 0))
        equations[column].push_back({unknown, value, std::abs(value)});
    };
    for (const Entry& e : at.rate_derivatives) {
      for (const Term& gain : gains[e.row]) add(e.column, gain.index, gain.value * e.value);
    }
    for (const Entry& e : at.jacobian.links) add(e.column, totals + e.row - n, e.value);
    for (Index z = n; z < at.jacobian.width; ++z) add(z, totals + z - n, -1);
    for (Index k = 0; k < gains.size(); ++k) {
      for (const Term& gain : gains[k])
        add(at.jacobian.width, gain.index, gain.value * sample.rates[k]);
    }
    for (Equation& equation : equations) {
      const auto is_undefined = [](const Coefficient& c) { return !std::isfinite(c.net); };
      if (std::any_of(equation.begin(), equation.end(), is_undefined)) equation.clear();
      collect(equation);
    }
    return equations;
  }

  /// The combinations of `totals` whose rate of change, and its gradient, vanish at one sample
  /// state.
  ConservationLaws steady_combinations(const ConservationLaws& totals, const List<Terms>& gains,
                                       const Sample& sample) const {
    const Index unknowns = totals.size() + system_.recorded().pattern.shared.size();
    Elimination elimination(unknowns);
    elimination.add_all(equations_at(sample, gains, totals.size()), [&](const Coefficient& c) {
      return c.unknown < totals.size() ? std::abs(c.net) : 0.0;
    });
    List<Equation> combined(unknowns);
    for (Index t = 0; t < totals.size(); ++t) {
      for (const Coefficient& part :
           elimination.is_solved(t) ? elimination.formula(t) : Equation{{t, 1, 1}}) {
        for (const Term& term : totals[t]) {
          combined[part.unknown].push_back(
              {term.index, part.net * term.value, std::abs(part.net * term.value)});
        }
      }
    }
    ConservationLaws laws;
    for (Equation& weights : combined) {
      collect(weights);
      if (!weights.empty()) laws.push_back(tidied(weights));
    }
    return laws;
  }

  /// Scales the weights so that the largest is 1, and makes those that are 1 but for rounding
  /// exactly 1.
  static Terms tidied(const Equation& weights) {
    double top = 0;
    for (const Coefficient& c : weights) top = std::abs(c.net) > std::abs(top) ? c.net : top;
    Terms law;
    for (const Coefficient& c : weights) {
      law.push_back({c.unknown, relative_difference(c.net, top) < same_weight ? 1.0 : c.net / top});
    }
    return law;
  }

  const System& system_;
  const Indices& support_;
  Indices place_;
  List<Sample> samples_;
};

/// The totals that are conserved while all compartments outside `support` are empty.
inline ConservationLaws conservation_laws(const System& system, const Indices& support) {
  return ConservationLawSearch(system, support).find();
}

/// A conservation law, solved for one compartment, the pivot. That has the weight 1 in this law and
/// 0 in the others.
struct Constraint {
  Index pivot;
  Terms weights;
};

/// Solves each law for its largest compartment among `free`, which keeps the small ones accurate.
/// A law that has none of them is dropped.
inline List<Constraint> solve_laws(const ConservationLaws& laws, const Indices& free,
                                   const Vector& x) {
  if (laws.empty()) return {};
  const Indices place = positions_of(free, x.size());
  Elimination elimination(x.size());
  List<Constraint> constraints;
  for (const Terms& law : laws) {
    Equation equation;
    for (const Term& term : law) equation.push_back({term.index, term.value, std::abs(term.value)});
    const Index pivot = elimination.add(std::move(equation), [&](const Coefficient& c) {
      return place[c.unknown] < 0 ? -1.0 : std::abs(c.net * x[c.unknown]);
    });
    if (pivot >= 0) constraints.push_back({pivot, {{pivot, 1.0}}});
  }
  for (Constraint& law : constraints) {
    for (const Coefficient& c : elimination.formula(law.pivot))
      law.weights.push_back({c.unknown, -c.net});
  }
  return constraints;
}

}  // namespace malaria::detail
