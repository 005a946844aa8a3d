// Decides which of the recovered flows are new infections, and so enter F and the incidence.
#pragma once

#include "malaria/core/detail/equations/terms.hpp"

namespace malaria::detail {

/// A new infection enters an infected compartment, rises with the infected, and uses up somebody
/// who can be infected. So progression, immigration of infected people and shedding are none.
template <class Use = OnUse>
class InfectionRules {
 public:
  /// Sets `is_infection`. `has_others` says whether the model has new infections apart from its
  /// equations.
  InfectionRules(const TermTable<Use>& table, List<FlowPart>& parts, bool has_others)
      : table_(table), atoms_(table.atoms) {
    for (FlowPart& part : parts) part.is_infection = part.is_marked;
    if (table.has_marks()) return;
    for (const FlowPart& part : parts) note_births(part);
    const auto mark_where = [&](const auto& test) {
      for (FlowPart& part : parts) {
        const bool may_infect = part.to != outside && is_infected(part.to) &&
                                atoms_.rises_with_infection(part.lead) && !part.is_infection;
        if (!may_infect || !test(part)) continue;
        part.is_infection = has_others = true;
        note_force(part);
      }
    };
    mark_where([&](const FlowPart& part) {
      return part.from == outside ? infects_from_outside(part) : !is_infected(part.from);
    });
    mark_where([&](const FlowPart& part) { return part.from != outside && reinfects(part); });
    // With nothing better, I' = b I - g I is the linearised form of an infection.
    if (!has_others) mark_where([](const FlowPart& part) { return part.from == outside; });
  }

 private:
  bool is_infected(Index i) const { return table_.model.is_infected(i); }

  Monomial per_head(const Monomial& term, Index i) const {
    return i == outside ? term : quotient_of(term, table_.amount_of(i));
  }

  /// Notes the rates at which uninfected compartments grow by themselves, and from other parents.
  void note_births(const FlowPart& part) {
    if (part.from != outside || is_infected(part.to)) return;
    if (atoms_.vanishes_with(part.lead, part.to)) own_growth_.insert(per_head(part.lead, part.to));
    for (const auto& factor : table_.constants_in(part.lead))
      offspring_.emplace(table_.linear_in(part.lead), factor.first);
  }

  void note_force(const FlowPart& part) {
    const Monomial force = table_.shape_of(per_head(part.lead, part.from));
    forces_.insert(force);
    for (const Index i : atoms_.zeros_of(force)) infectious_.insert(i);
    has_pooled_force_ |= atoms_.zeros_of(force).empty();
  }

  bool infects_from_outside(const FlowPart& part) const {
    if (part.has_implied_source) return true;
    // With vertical transmission, the susceptible lose the births that the infected gain.
    const Indices& losers = table_.losers_of(part.lead);
    const auto is_uninfected = [&](Index r) { return !is_infected(table_.rows[r].compartment); };
    if (std::any_of(losers.begin(), losers.end(), is_uninfected)) return true;
    const Index parent = table_.linear_in(part.lead);
    if (parent >= 0) return is_at_birth_rate(part.lead, parent);
    // In fractions of a population that deaths shrink, all compartments gain at one rate per head.
    if (own_growth_.contains(per_head(part.lead, part.to))) return false;
    return atoms_.state_read_by(part.lead) == Atom::several_states;
  }

  /// Whether the parent also has uninfected offspring with one of this term's constants, by which
  /// the uninfected reproduce too. That is so for q c I beside S' = c S + p c I.
  bool is_at_birth_rate(const Monomial& term, Index parent) const {
    const Monomial constants = table_.constants_in(term);
    return std::any_of(constants.begin(), constants.end(), [&](const auto& factor) {
      return own_growth_.contains({factor}) && offspring_.contains({parent, factor.first});
    });
  }

  /// A transfer among the infected is an infection if the infectious drive it. Treatment that
  /// speeds up with the number of cases, or with that of the treated, is none.
  bool reinfects(const FlowPart& part) const {
    const Monomial force = table_.shape_of(per_head(part.lead, part.from));
    if (!atoms_.rises_with_infection(force)) return false;
    const Indices drivers = atoms_.zeros_of(force);
    const bool may_be_any = infectious_.empty() || has_pooled_force_;
    return forces_.contains(force) || drivers.empty() ||
           std::any_of(drivers.begin(), drivers.end(), [&](Index i) {
             return i != part.from && (may_be_any || infectious_.contains(i));
           });
  }

  const TermTable<Use>& table_;
  const AtomTable<Use>& atoms_;
  std::set<Monomial> own_growth_;                // rates per head
  std::set<std::pair<Index, Index>> offspring_;  // a parent, and a constant of its births
  std::set<Monomial> forces_;                    // the shape of each force of infection
  std::set<Index> infectious_;                   // the compartments that those vanish with
  bool has_pooled_force_ = false;                // whether one is a sum that stayed whole
};

}  // namespace malaria::detail
