// Finds vertical transmission where births equal deaths.
//
// The births m N and the deaths m X then match as transfers from every X to the susceptibles, and
// the infected births q m I cancel against deaths. What is left looks like a slower return from I.
// So a rate at which all of a population returns to one uninfected compartment is taken for the
// birth rate, and the newborn who are missing there are taken out as new infections.
#pragma once

#include "malaria/core/detail/equations/terms.hpp"
#include "malaria/numerics/graph.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class HiddenBirths {
 public:
  /// The infected births that a population of two compartments may have. There the equations alone
  /// cannot tell them from a recovery that fails, as in (1 - q) m I.
  List<Polynomial> undecided;

  HiddenBirths(const TermTable<Use>& table, List<FlowPart>& parts)
      : table_(table), parts_(parts), population_size_(table.model.size()) {
    List<Link> links;
    for (const FlowPart& part : parts) {
      if (part.from != outside && part.to != outside && !table.is_counter(part.to))
        links.push_back({part.from, part.to});
    }
    for (const Indices& members : connected_parts(table.model.size(), links)) {
      for (const Index i : members) population_size_[i] = members.size();
    }
    std::map<std::pair<Index, Monomial>, Returns> returns;
    for (Index k = 0; k < parts.size(); ++k) {
      const FlowPart& part = parts[k];
      if (part.from == outside || part.to == outside || table.linear_in(part.lead) != part.from)
        continue;
      if (table.model.is_infected(part.to)) {
        to_infected_[part.from].push_back(k);
      } else {
        const Monomial constant =
            quotient_of(part.share_of.value_or(part.lead), table.amount_of(part.from));
        returns[{part.to, constant}][part.from] += part.rate.at(part.lead);
        if (part.share_of) shared_.insert(*part.share_of);
      }
    }
    for (const auto& [key, sources] : returns) examine(key.first, key.second, sources);
  }

 private:
  /// The coefficient with which each compartment returns.
  using Returns = std::map<Index, double>;

  struct BirthRate {
    Index newborn;
    Monomial constant;
    double coefficient;
    /// Whether `coefficient` is known from an uninfected parent.
    bool is_known;
  };

  /// The births that the equation of `newborn` has from itself, and that cancel its deaths.
  double cancelled_births(Index newborn, const Monomial& constant) const {
    const Polynomial& cancelled = table_.expansion.cancelled;
    const Monomial own = table_.amount_of(newborn);
    const double whole = coefficient_in(cancelled, product_of(constant, own));
    return whole == 0 && coefficient_in(cancelled, own) == 1 ? 1 : whole;  // as in m (N - S)
  }

  void examine(Index newborn, const Monomial& constant, const Returns& sources) {
    if (std::ssize(sources) != population_size_[newborn] - 1) return;
    BirthRate births{newborn, constant, cancelled_births(newborn, constant), false};
    double least = infinity;
    for (const auto& [i, coefficient] : sources) {
      least = std::min(least, coefficient);
      if (!table_.model.is_infected(i) && births.coefficient == 0) births.coefficient = coefficient;
    }
    births.is_known = births.coefficient != 0;
    if (!births.is_known) births.coefficient = least;
    for (const auto& source : sources) {
      if (!table_.model.is_infected(source.first)) continue;
      const Polynomial own = infected_births(births, source.first, source.first);
      if (sources.size() > 1 || births.is_known) {
        take_out(births, source.first, own);
      } else if (!own.empty()) {
        undecided.push_back(own);
      }
    }
  }

  /// The offspring of `parent` that the equation of `receiver` gains, or nothing.
  Polynomial infected_births(const BirthRate& births, Index parent, Index receiver) const {
    const Monomial all = product_of(births.constant, table_.amount_of(parent));
    const bool is_named = table_.is_named(all);
    const Polynomial& of_newborn = table_.rows[table_.row_of(births.newborn)].written;
    const bool counts_shortfall = is_named && births.is_known;
    Polynomial found;
    if (counts_shortfall && receiver == parent) found[all] = births.coefficient;
    for (const auto& [term, coefficient] : table_.rows[table_.row_of(receiver)].written) {
      if (table_.linear_in(term) != parent || !divides(all, term)) continue;
      const bool is_missing_there = coefficient * coefficient_in(of_newborn, term) < 0 ||
                                    (shared_.contains(all) && receiver == parent);
      const bool fits =
          is_named || relative_difference(std::abs(coefficient), births.coefficient) < 1e-12;
      if (term == all ? counts_shortfall : is_missing_there && fits)
        add_term(found, term, coefficient);
    }
    return table_.atoms.typical_sum(found) > 0 ? found : Polynomial{};
  }

  /// Each infected birth comes with the death that it had cancelled.
  void take_out(const BirthRate& births, Index parent, const Polynomial& own) {
    const auto add_birth_and_death = [&](Index receiver, const Polynomial& rate) {
      parts_.push_back({outside, receiver, rate.begin()->first, rate, false, true});
      parts_.push_back({parent, outside, rate.begin()->first, rate});
    };
    if (!own.empty()) add_birth_and_death(parent, own);
    for (const Index k : to_infected_[parent]) {
      const FlowPart part = parts_[k];
      if (part.rate.empty() || !infected_births(births, parent, part.to).contains(part.lead))
        continue;
      parts_[k].rate.clear();
      add_birth_and_death(part.to, part.rate);
    }
  }

  const TermTable<Use>& table_;
  List<FlowPart>& parts_;
  Indices population_size_;
  std::set<Monomial> shared_;  // the losses of which a share returns, as p m I with p + q = 1
  std::map<Index, Indices>
      to_infected_;  // for each compartment, its linear parts into the infected
};

}  // namespace malaria::detail
