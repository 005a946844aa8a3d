// The balance of each population: what its equations add up to. Transfers cancel in that sum, so
// only births and deaths should remain. Anything else is usually a misprint, such as a term that
// leaves one compartment and arrives slightly changed in another.
#pragma once

#include "malaria/core/detail/equations/terms.hpp"
#include "malaria/numerics/graph.hpp"

namespace malaria::detail {

/// What one compartment loses and another gains, where the two should be equal. One end is
/// `outside` if nothing like the other term was found.
struct Misprint {
  Index from;
  Polynomial lost;
  Index to;
  Polynomial gained;
};

template <class Use = OnUse>
class PopulationBalance {
 public:
  List<Misprint> misprints;

  PopulationBalance(const TermTable<Use>& table, const List<FlowPart>& parts)
      : table_(table), atoms_(table.atoms), sides_(table.model.size()) {
    for (const FlowPart& part : parts) note(part);
    find_populations(parts);
    constexpr Index most = 20;
    std::set<std::pair<Index, Monomial>> blamed;
    for (const FlowPart& part : parts) {
      if (misprints.size() == most) break;
      if (!is_unexplained(part)) continue;
      const Misprint misprint = part.from == outside ? with_loss_like(part) : with_gain_like(part);
      const bool has_loss = misprint.from != outside;
      const Monomial& term = (has_loss ? misprint.lost : misprint.gained).begin()->first;
      if (blamed.emplace(has_loss ? misprint.from : misprint.to, table.amounts_in(term)).second)
        misprints.push_back(misprint);
    }
  }

  /// The populations within which somebody moves, and whose total therefore says something new.
  List<Indices> joined_populations() const {
    List<Indices> joined = populations_;
    std::erase_if(joined, [&](const Indices& members) {
      return std::all_of(members.begin(), members.end(),
                         [&](Index i) { return sides_[i].passed_on.empty(); });
    });
    return joined;
  }

 private:
  /// The flows of one compartment, by their kind.
  struct Sides {
    Polynomial outflow;
    Polynomial passed_on;
    /// For each rate per head at which it is fed from outside, the number of such terms.
    std::map<Monomial, Index> parents;
    Index population = 0;
  };
  struct Population {
    Index inflows = 0;
    bool has_outflow = false;
    bool has_infection = false;
  };

  bool is_infected(Index i) const { return table_.model.is_infected(i); }
  Monomial per_parent(const Monomial& term) const {
    return quotient_of(term, table_.amounts_in(term));
  }

  void note(const FlowPart& part) {
    if (part.from != outside) {
      Sides& source = sides_[part.from];
      add_multiple(part.to == outside ? source.outflow : source.passed_on, part.rate);
    } else {
      ++sides_[part.to].parents[per_parent(part.lead)];
    }
  }

  void find_populations(const List<FlowPart>& parts) {
    List<Link> links;
    for (const FlowPart& part : parts) {
      if (part.from != outside && part.to != outside) links.push_back({part.from, part.to});
    }
    link_totals(links);
    link_equal_death_rates(links);
    populations_ = connected_parts(table_.model.size(), links);
    about_.resize(populations_.Base::size());
    for (Index p = 0; p < populations_.size(); ++p) {
      for (const Index i : populations_[p]) sides_[i].population = p;
    }
    for (const FlowPart& part : parts) {
      Population& own = about_[sides_[std::max(part.from, part.to)].population];
      own.inflows += part.from == outside && !part.is_infection ? 1 : 0;
      own.has_outflow |= part.to == outside;
      own.has_infection |= part.is_infection;
    }
  }

  void link_totals(List<Link>& links) const {
    for (Index atom = 0; atom < atoms_.symbols.size(); ++atom) {
      const Polynomial& sum = atoms_[atom].sum;
      const auto is_count = [&](const auto& term) {
        return term.second == 1 && term.first.size() == 1 && table_.linear_in(term.first) >= 0;
      };
      if (!std::all_of(sum.begin(), sum.end(), is_count)) continue;
      for (const auto& term : sum)
        links.push_back({table_.linear_in(sum.begin()->first), table_.linear_in(term.first)});
    }
  }

  void link_equal_death_rates(List<Link>& links) {
    std::map<Monomial, Index> first_with;
    for (Index i = 0; i < sides_.size(); ++i) {
      for (const auto& [term, coefficient] : sides_[i].outflow) {
        if (table_.linear_in(term) != i || !table_.is_named(term)) continue;
        const auto [first, is_new] = first_with.try_emplace(per_parent(term), i);
        if (is_new) continue;
        links.push_back({first->second, i});
        shared_death_rates_.insert(first->first);
      }
    }
  }

  bool is_unexplained(const FlowPart& part) const {
    if (part.from == outside)
      return part.is_infection ? infects_nobody(part) : comes_from_nowhere(part);
    return part.to == outside && (is_lost_infection(part) || is_uneven(part));
  }

  /// An infection of some uninfected compartment, which does not lose it.
  bool infects_nobody(const FlowPart& part) const {
    if (part.has_implied_source || !table_.losers_of(part.lead).empty()) return false;
    const Indices sources = atoms_.zeros_of(part.lead);
    return std::any_of(sources.begin(), sources.end(),
                       [&](Index i) { return !is_infected(i) && table_.row_of(i) >= 0; });
  }

  bool comes_from_nowhere(const FlowPart& part) const {
    const Indices parents = atoms_.zeros_of(part.lead);
    const Sides& own = sides_[part.to];
    if (parents.empty()) return false;  // recruitment
    // A compartment may grow by itself, but not by a part of what it passes on.
    if (contains(parents, part.to))
      return std::any_of(own.passed_on.begin(), own.passed_on.end(), [&](const auto& term) {
        return table_.is_named(term.first) && divides(term.first, part.lead) &&
               table_.shape_of(term.first) == table_.shape_of(part.lead);
      });
    if (own.parents.at(per_parent(part.lead)) > 1) return false;  // births from several parents
    const bool is_alone = populations_[own.population].size() == 1;
    if (is_alone && table_.is_counter(part.to)) return ends_a_chain(part, parents[0]);
    // Pathogens in the environment, eggs and awareness are made by people, and not of them.
    const Population& population = about_[own.population];
    const bool is_only_inflow = population.inflows == 1;
    if (!population.has_infection && (is_alone || (is_only_inflow && population.has_outflow)))
      return false;
    const bool closes_life_cycle = is_only_inflow && !is_infected(part.to) &&
                                   !own.outflow.empty() &&
                                   sides_[parents[0]].population == own.population;
    return !closes_life_cycle;
  }

  /// Whether a compartment that only fills, like the R of a closed epidemic, is fed in proportion
  /// to one whose only way out leads nowhere.
  bool ends_a_chain(const FlowPart& part, Index parent) const {
    const Sides& source = sides_[parent];
    return table_.is_named(part.lead) && source.passed_on.empty() && source.outflow.size() == 1 &&
           table_.shape_of(source.outflow.begin()->first) == table_.shape_of(part.lead);
  }

  /// Uninfected people who leave the model on contact with the infected. Crowding has such terms
  /// too, and so has an infection of which only a share such as exp(-g n) survives.
  bool is_lost_infection(const FlowPart& part) const {
    const bool is_contact = !is_infected(part.from) && atoms_.vanishes_with(part.lead, part.from) &&
                            atoms_.vanishes_without_infection(part.lead);
    if (!is_contact) return false;
    double net = 0;
    double gross = 0;
    for (const auto& [term, coefficient] : sides_[part.from].outflow) {
      if (!table_.are_related(term, part.lead) && !divides(part.lead, term)) continue;
      const Monomial ratio = quotient_of(term, part.lead);
      const bool is_crowding =
          degree_of(table_.amounts_in(term)) > 1 && !atoms_.vanishes_without_infection(term);
      const bool is_survival = coefficient < 0 && atoms_.any_above(ratio, [](const Atom& atom) {
        return !atom.exponent.empty();
      });
      if (is_crowding || is_survival) return false;
      if (table_.amounts_in(term) != table_.amounts_in(part.lead)) continue;
      net += coefficient * atoms_.value_of(term);
      gross += std::abs(coefficient * atoms_.value_of(term));
    }
    // Shares that add up to 1 lose nobody.
    return std::abs(net) > 1e-9 * gross;
  }

  /// A loss such as 2 g I, of which only g I arrives. A loss g I of which half arrives is a share.
  bool is_uneven(const FlowPart& part) const {
    const double lost = -coefficient_in(table_.rows[table_.row_of(part.from)].written, part.lead);
    return table_.is_named(part.lead) && lost > 1 &&
           coefficient_in(sides_[part.from].passed_on, part.lead) == 1;
  }

  /// The term of another equation that has the given sign and is most like `term`.
  std::pair<Index, Polynomial> counterpart(const Monomial& term, Index own, double sign) const {
    constexpr int most_different = 2;  // in factors; a wrong name is two
    std::pair<Index, Polynomial> best{outside, {}};
    std::tuple<bool, int> least{true, most_different + 1};
    for (const TermRow& row : table_.rows) {
      if (row.compartment == own) continue;
      for (const auto& [other, coefficient] : row.written) {
        const int difference = degree_of(quotient_of(term, other));
        if (sign * coefficient < 0 || difference > most_different ||
            shared_part(term, other).empty())
          continue;
        const std::tuple rank{difference > 1 && is_accounted_for(row.compartment, other, sign),
                              difference};
        if (!(rank < least)) continue;
        least = rank;
        best = {row.compartment, multiple_of(table_.terms_like(other, row.written), sign)};
      }
    }
    return best;
  }

  /// Whether a loss arrives somewhere or is a natural death, or a gain leaves somewhere.
  bool is_accounted_for(Index i, const Monomial& term, double sign) const {
    if (sign > 0) return !table_.losers_of(term).empty();
    return !sides_[i].outflow.contains(term) || shared_death_rates_.contains(per_parent(term));
  }

  Polynomial as_written(Index i, const FlowPart& part, double sign) const {
    const Polynomial alike = table_.terms_like(part.lead, table_.rows[table_.row_of(i)].written);
    return alike.empty() ? part.rate : multiple_of(alike, sign);
  }

  Misprint with_loss_like(const FlowPart& gain) const {
    // A gain that vanishes with its own compartment stands for a loss there that is too small.
    if (!gain.is_infection && atoms_.vanishes_with(gain.lead, gain.to))
      return with_gain_like({gain.to, outside, gain.lead, gain.rate});
    const auto [from, lost] = counterpart(gain.lead, gain.to, -1);
    return {from, lost, gain.to, as_written(gain.to, gain, 1)};
  }

  Misprint with_gain_like(const FlowPart& loss) const {
    const auto [to, gained] = counterpart(loss.lead, loss.from, 1);
    return {loss.from, as_written(loss.from, loss, -1), to, gained};
  }

  const TermTable<Use>& table_;
  const AtomTable<Use>& atoms_;
  List<Sides> sides_;
  /// The compartments that transfers join, that one denominator adds up, or that die at one rate.
  List<Indices> populations_;
  List<Population> about_;
  std::set<Monomial> shared_death_rates_;
};

}  // namespace malaria::detail
