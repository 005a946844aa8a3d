// SBML files often give each term of an equation a reaction of its own. The reactions of a species
// are added up to its equation, which then goes the same way as one from a model file. Afterwards
// each flow is traced back to its reactions, whose names users select it by.
#pragma once

#include "malaria/core/detail/equations/terms.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class EquationSources {
 public:
  /// For each equation, whether it is a reaction that is a flow as it stands, and a new infection.
  List<char> is_kept;
  List<char> is_kept_infection;

  /// The terms of the equations are the first of the expansion's sums.
  EquationSources(const Expansion<Use>& expansion, const List<RateEquation>& equations)
      : is_kept(equations.size()),
        is_kept_infection(equations.size()),
        expansion_(expansion),
        atoms_(expansion.atoms),
        equations_(equations) {
    for (Index e = 0; e < equations.size(); ++e) {
      of_compartment_[equations[e].compartment].push_back(e);
      terms_.push_back(equations[e].is_reaction ? expansion.canonical(expansion.sums[e])
                                                : Polynomial{});
    }
    for (const auto& [i, own] : of_compartment_) {
      if (!atoms_.model.is_infected(i)) keep_births(i, own);
    }
    keep_growth_apart();
  }

  /// The right side of each compartment.
  std::map<Index, Polynomial> sums() const {
    std::map<Index, Polynomial> result;
    for (Index e = 0; e < equations_.size(); ++e) {
      if (is_kept[e] == 0)
        add_multiple(result[equations_[e].compartment],
                     equations_[e].is_reaction ? terms_[e] : expansion_.sums[e]);
    }
    return result;
  }

  /// The equation of compartment i that has a term, preferably with the given sign.
  Index equation_with(Index i, const Monomial& term, double sign) const {
    if (i == outside) return outside;
    const Indices& own = of_compartment_.at(i);
    const auto fit = [&](Index e) {
      const double coefficient = is_kept[e] != 0 ? 0.0 : coefficient_in(terms_[e], term);
      return std::tuple(is_kept[e] == 0, coefficient != 0, sign * coefficient);
    };
    return *std::max_element(own.begin(), own.end(),
                             [&](Index a, Index b) { return fit(a) < fit(b); });
  }

  /// Takes out of `parts` the reactions that took part in no transfer, and that need no splitting.
  void keep_plain_reactions(List<FlowPart>& parts) {
    std::map<Index, Indices> open_ended;
    for (Index k = 0; k < parts.size(); ++k) {
      const bool is_transfer = parts[k].from != outside && parts[k].to != outside;
      if (!is_transfer && parts[k].counted_by.empty())
        open_ended[std::max(parts[k].from, parts[k].to)].push_back(k);
    }
    for (Index e = 0; e < equations_.size(); ++e) {
      if (equations_[e].is_reaction && is_kept[e] == 0)
        keep_if_plain(e, open_ended[equations_[e].compartment], parts);
    }
  }

 private:
  /// A reaction that gives births is not added in, since at the death rate it would cancel the
  /// deaths. With vertical transmission it must be, and the species then has a negative term that
  /// is no loss.
  void keep_births(Index i, const Indices& own) {
    const auto lowers_births = [&](Index e) {
      return std::any_of(terms_[e].begin(), terms_[e].end(), [&](const auto& term) {
        return term.second < 0 && !atoms_.vanishes_with(term.first, i);
      });
    };
    if (std::any_of(own.begin(), own.end(), lowers_births)) return;
    const auto has_own_parent = [&](const auto& term) {
      return term.second > 0 && atoms_.zeros_of(term.first) == Indices{i};
    };
    for (const Index e : own) {
      is_kept[e] = !has_both_signs(terms_[e]) &&
                   std::any_of(terms_[e].begin(), terms_[e].end(), has_own_parent);
    }
  }

  bool is_lost(const Indices& own, const Monomial& term) const {
    return std::any_of(own.begin(), own.end(),
                       [&](Index e) { return coefficient_in(terms_[e], term) < 0; });
  }

  /// With numbers for rates, the infection 0.3 x and the recovery 0.1 x would add up to one term.
  /// So the recovery, and its arrival elsewhere, are divided by an atom whose value is 1.
  void keep_growth_apart() {
    std::map<Monomial, Index> grown;  // each such term, with its compartment
    for (Index e = 0; e < equations_.size(); ++e) {
      const Index i = equations_[e].compartment;
      for (const auto& [term, coefficient] : terms_[e]) {
        const bool is_growth =
            coefficient > 0 && atoms_.model.is_infected(i) && atoms_.vanishes_with(term, i);
        if (is_growth && is_lost(of_compartment_.at(i), term)) grown[term] = i;
      }
    }
    for (Index e = 0; e < equations_.size() && !grown.empty(); ++e) {
      for (const auto& [term, coefficient] : Polynomial(terms_[e])) {
        const auto own = grown.find(term);
        if (own == grown.end() || (coefficient > 0 && own->second == equations_[e].compartment))
          continue;
        terms_[e].erase(term);
        terms_[e][quotient_of(term, {{atoms_.unit(), 1}})] = coefficient;
      }
    }
  }

  void keep_if_plain(Index e, const Indices& candidates, List<FlowPart>& parts) {
    const auto sign_of = [&](Index k) { return parts[k].to == outside ? -1.0 : 1.0; };
    Indices holders;
    std::set<std::pair<double, bool>> kinds;
    for (const auto& term : terms_[e]) {
      const auto holder = std::find_if(candidates.begin(), candidates.end(), [&](Index k) {
        return sign_of(k) * coefficient_in(parts[k].rate, term.first) / term.second > 1 - 1e-13;
      });
      if (holder == candidates.end()) return;
      const FlowPart& part = parts[*holder];
      // One term of an infection such as b y (1 - x) is no flow by itself.
      const auto is_own = [&](const auto& other) { return terms_[e].contains(other.first); };
      if (!std::all_of(part.rate.begin(), part.rate.end(), is_own) ||
          !terms_[e].contains(part.lead))
        return;
      holders.push_back(*holder);
      kinds.emplace(sign_of(*holder), part.is_infection);
    }
    // A net rate would hide the infections of an infected species.
    if (kinds.size() > 1 && atoms_.model.is_infected(equations_[e].compartment)) return;
    is_kept[e] = 1;
    is_kept_infection[e] = !kinds.empty() && kinds.begin()->second;
    auto holder = holders.begin();
    for (const auto& [term, coefficient] : terms_[e]) {
      add_term(parts[*holder].rate, term, -sign_of(*holder) * coefficient);
      ++holder;
    }
  }

  const Expansion<Use>& expansion_;
  const AtomTable<Use>& atoms_;
  const List<RateEquation>& equations_;
  List<Polynomial> terms_;  // of each reaction
  std::map<Index, Indices> of_compartment_;
};

}  // namespace malaria::detail
