// Finds the terms that only scale another term, and are no flows of their own.
//
// Multiplying out b y (1 - x) gives a gain b y and a term -b y x that looks like a loss. Read as
// two flows they give the same ODE, but the wrong incidence and the wrong stochastic model. With
// (1 - u) b S I they would also give the wrong R0, since -u b S I would go into V.
//
// The first step joins terms that differ only in constants into one rate. The second decides which
// of the negative rates reduce a gain.
#pragma once

#include "malaria/core/detail/equations/terms.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class ReductionFinder {
 public:
  /// Fills in the reductions of all rows.
  explicit ReductionFinder(TermTable<Use>& table)
      : table_(table), atoms_(table.atoms), rates_(table.rows.size()) {
    for (Index r = 0; r < table.rows.size(); ++r) find_rates(r);
    for (Index r = 0; r < table.rows.size(); ++r) {
      for (const Rate& loss : rates_[r].losses) place_loss(r, loss);
      complete_implied_compartments(table.rows[r]);
    }
  }

 private:
  /// A term is compared with at most so many others of one kind, to bound the work.
  static constexpr std::size_t most_candidates = 200;

  /// Terms that differ only in constants. `lead` has the sign of their sum.
  struct Rate {
    Monomial lead;
    Polynomial terms;
  };
  struct RowRates {
    std::vector<Rate> losses;
    /// The leading terms of the gains, by their shape, and by each compartment that they vanish
    /// with. A gain that vanishes with none is under `outside`.
    std::map<Monomial, std::vector<Monomial>> gains_by_shape;
    std::map<Index, std::vector<Monomial>> gains_by_zero;
  };
  using Terms = std::vector<std::pair<Monomial, double>>;

  void find_rates(Index r) {
    std::map<Monomial, Terms> by_shape;
    for (const auto& term : table_.rows[r].written)
      by_shape[table_.shape_of(term.first)].push_back(term);
    for (auto& [shape, terms] : by_shape) {
      sort_stably(terms, [](const auto& a, const auto& b) {
        return degree_of(a.first) < degree_of(b.first);
      });
      std::map<Monomial, Polynomial> families;
      std::vector<Monomial> roots;
      for (const auto& term : terms) {
        const Index parent = parent_of(table_.rows[r], term, terms);
        roots.push_back(parent < 0 ? term.first : Monomial(at(roots, parent)));
        families[roots.back()].insert(term);
      }
      for (const auto& [root, family] : families) add_rate(r, {lead_of(root, family), family});
    }
  }

  /// The term of which `term` is a multiple with the other sign: u v b has the parent -u b, and
  /// that has the parent b. `terms` are in rising order of degree. A compartment's own growth and
  /// loss, as in (b - d) X, are kept apart here.
  Index parent_of(const TermRow& row, const std::pair<Monomial, double>& term,
                  const Terms& terms) const {
    const bool is_own = table_.linear_in(term.first) == row.compartment;
    Index parent = -1;
    for (Index k = 0; k < std::ssize(terms) && k < Index{most_candidates}; ++k) {
      const auto& [other, coefficient] = at(terms, k);
      if (degree_of(other) >= degree_of(term.first)) break;
      const bool may_scale = !is_own || (coefficient > 0 && table_.is_named(other));
      if (may_scale && coefficient * term.second < 0 && divides(other, term.first)) parent = k;
    }
    return parent;
  }

  /// In 1 - u - v the root gives the sign, whatever the values. In a curve such as 0.027 T - 0.322
  /// the terms are no fractions of the root, and the model's values decide.
  Monomial lead_of(const Monomial& root, const Polynomial& family) const {
    const auto value = [&](const auto& term) { return term.second * atoms_.value_of(term.first); };
    const double of_root = family.at(root) * atoms_.value_of(root);
    const double total = atoms_.typical_sum(family);
    const bool are_fractions = std::all_of(family.begin(), family.end(), [&](const auto& term) {
      return std::abs(value(term)) <= std::abs(of_root) * (1 + 1e-9);
    });
    const bool keeps_sign =
        total * family.at(root) >= 0 || std::abs(total) < 1e-9 * std::abs(of_root);
    if (are_fractions || keeps_sign) return root;
    return std::max_element(family.begin(), family.end(),
                            [&](const auto& a, const auto& b) {
                              const auto size = [&](const auto& term) {
                                return term.second * total > 0 ? std::abs(value(term)) : -1.0;
                              };
                              return size(a) < size(b);
                            })
        ->first;
  }

  void add_rate(Index r, Rate rate) {
    const double size = rate.terms.at(rate.lead);
    if (size < 0) {
      lost_[rate.lead] -= size;
      return rates_[r].losses.push_back(std::move(rate));
    }
    gained_[rate.lead] += size;
    rates_[r].gains_by_shape[table_.shape_of(rate.lead)].push_back(rate.lead);
    const Indices zeros = atoms_.zeros_of(rate.lead);
    for (const Index i : zeros.empty() ? Indices{outside} : zeros)
      rates_[r].gains_by_zero[i].push_back(rate.lead);
    rate.terms.erase(rate.lead);
    attach(table_.rows[r], rate.terms, rate.lead);
  }

  static void attach(TermRow& row, const Polynomial& terms, const Monomial& gain) {
    for (const auto& term : terms) row.gain_of[term.first] = gain;
    add_multiple(row.reductions[gain], terms);
  }

  /// Makes a negative rate part of the gain that it reduces, or else leaves it as a loss.
  void place_loss(Index r, const Rate& loss) {
    TermRow& row = table_.rows[r];
    const Monomial& term = loss.lead;
    const Index source = returned_to(row, term);
    const bool can_be_loss = atoms_.vanishes_with(term, row.compartment);
    const Monomial* gain = closest_gain(r, term, [&](const Monomial& candidate) {
      if (!can_be_loss) return must_reduce(row, term, candidate, source);
      return source != outside ? holds_back(row, term, candidate, source)
                               : depletes(row, term, candidate);
    });
    // What another compartment gains of such a term, as by superinfection, is a transfer, unless a
    // third one loses it.
    const double size = -loss.terms.at(term);
    const double unexplained = coefficient_in(gained_, term) - (coefficient_in(lost_, term) - size);
    const bool may_pass_on = can_be_loss && source == outside && unexplained > 1e-12 * size;
    const double passed_on = may_pass_on ? unexplained : 0.0;
    if (gain == nullptr || passed_on >= size * (1 - 1e-12)) {
      for (const auto& [own, coefficient] : loss.terms) {
        if (coefficient > 0) row.loss_reduced_by[own] = term;
      }
      return;
    }
    attach(row, multiple_of(loss.terms, 1 - passed_on / size), *gain);
    if (source == outside && table_.shape_of(term) != table_.shape_of(*gain))
      row.implied_sources[*gain] |= can_be_loss;
  }

  /// Another compartment that the term vanishes with, and whose equation has it, or a multiple of
  /// it, as a gain. With (b - c) S I, the -c S I of I is returned to S.
  Index returned_to(const TermRow& row, const Monomial& term) const {
    for (const Index i : atoms_.zeros_of(term)) {
      if (i == row.compartment || table_.row_of(i) < 0) continue;
      const auto& gains = rates_[table_.row_of(i)].gains_by_shape;
      const auto alike = gains.find(table_.shape_of(term));
      const auto is_related = [&](const Monomial& gain) {
        return table_.are_related(gain, term) || divides(gain, term);
      };
      if (alike != gains.end() &&
          std::any_of(alike->second.begin(), alike->second.end(), is_related))
        return i;
    }
    return outside;
  }

  /// Of the gains that fit, the one that is most like the term.
  template <class Fits>
  const Monomial* closest_gain(Index r, const Monomial& term, const Fits& fits) const {
    Indices keys = atoms_.zeros_of(term);
    keys.push_back(outside);
    const Monomial* best = nullptr;
    std::tuple<bool, bool, bool, int> best_likeness;
    for (const Index key : keys) {
      const auto gains = rates_[r].gains_by_zero.find(key);
      if (gains == rates_[r].gains_by_zero.end()) continue;
      for (std::size_t k = 0; k < std::min(gains->second.size(), most_candidates); ++k) {
        const Monomial& gain = gains->second[k];
        // In b (x + y) (1 - x), the term -b x y goes with b y, which lacks the row's own x.
        const Monomial ratio = quotient_of(term, gain);
        const std::tuple likeness{divides(gain, term), table_.are_related(gain, term),
                                  atoms_.vanishes_with(ratio, table_.rows[r].compartment),
                                  -degree_of(ratio)};
        if ((best != nullptr && likeness <= best_likeness) || !fits(gain)) continue;
        best = &gain;
        best_likeness = likeness;
      }
    }
    return best;
  }

  /// For a term that goes on when its compartment is empty, and so cannot be a loss. If it fits no
  /// gain, it is a misprint.
  bool must_reduce(const TermRow& row, const Monomial& term, const Monomial& gain,
                   Index source) const {
    const bool has_same_shape = table_.shape_of(term) == table_.shape_of(gain);
    if (source != outside && atoms_.vanishes_with(gain, source)) return true;
    if (table_.shape_of(gain).empty()) {
      // Recruitment may be lowered by a constant, or by the infected births that go elsewhere.
      if (has_same_shape || (table_.linear_in(term) >= 0 && gained_.contains(term))) return true;
    }
    // The terms of (T - T0) / 111 share only their number.
    const double size = coefficient_in(row.written, gain);
    if (has_same_shape && size != 1 && size == -coefficient_in(row.written, term)) return true;
    const bool has_its_amounts = divides(table_.amounts_in(gain), table_.amounts_in(term)) ||
                                 subtracts_from_total(row, term, gain);
    const bool scales = divides(gain, term) && !has_same_shape;
    return has_its_amounts && (scales || table_.are_related(term, gain));
  }

  /// For a term that could be a transfer back to `source`. Nobody recovers by contact, so it lowers
  /// an infection. Otherwise it lowers a flow like t I (1 - T / K), and must be told from the
  /// reinfection in g I - b A I.
  bool holds_back(const TermRow& row, const Monomial& term, const Monomial& gain,
                  Index source) const {
    if (!atoms_.vanishes_with(gain, source)) return false;
    const bool is_infected = table_.model.is_infected(row.compartment);
    const bool comes_from_infected = table_.model.is_infected(source);
    if (is_infected && !comes_from_infected && atoms_.rises_with_infection(gain)) return true;
    // As in (b - s I / (m + I)) W A, a reinfection whose contact rate falls.
    const Monomial shape = table_.shape_of(gain);
    const bool is_contact =
        is_infected && (atoms_.zeros_of(gain).size() > 1 || degree_of(table_.amounts_in(gain)) > 1);
    if (is_contact && shape != table_.shape_of(term) && divides(shape, term)) return true;
    if (!divides(gain, term)) return false;
    const Monomial ratio = quotient_of(term, gain);
    const bool is_occupancy =
        !table_.is_named(ratio) && table_.shape_of(ratio) == table_.amounts_in(ratio);
    const bool could_infect = !is_infected && comes_from_infected;
    return could_infect ? is_occupancy && table_.is_named(gain)
                        : is_occupancy || table_.is_named(gain);
  }

  /// For a term that could be a loss, as -b y x in b y (1 - x). Only an infection is read in that
  /// way, since r X (1 - X / K) is births and deaths.
  bool depletes(const TermRow& row, const Monomial& term, const Monomial& gain) const {
    if (!table_.model.is_infected(row.compartment) || !atoms_.rises_with_infection(gain))
      return false;
    const bool is_own_growth = table_.linear_in(gain) == row.compartment;
    if (table_.linear_in(term) >= 0) return false;
    const bool is_progression = !is_own_growth && !table_.losers_of(gain).empty();
    if (divides(gain, term) && (table_.is_named(gain) || !is_progression)) return true;
    const Monomial others = quotient_of(table_.amounts_in(term), table_.amount_of(row.compartment));
    return table_.are_related(term, gain) &&
           (others == table_.amounts_in(gain) || subtracts_from_total(row, term, gain));
  }

  /// Whether the term has an infected compartment where the gain has an uninfected one, as in
  /// c I (M - W), where the total M has an equation and the susceptibles have none.
  bool subtracts_from_total(const TermRow& row, const Monomial& term, const Monomial& gain) const {
    const Monomial ratio = quotient_of(term, gain);
    const auto is_swapped = [&](const auto& factor) {
      const Index i = atoms_.compartment_of(factor.first);
      return i >= 0 && factor.second == (table_.model.is_infected(i) ? 1 : -1);
    };
    return table_.model.is_infected(row.compartment) && table_.losers_of(gain).empty() &&
           ratio.size() == 2 && std::all_of(ratio.begin(), ratio.end(), is_swapped) &&
           ratio[0].second != ratio[1].second;
  }

  /// In the equation of S, g (N - S - I) is one inflow from a compartment that is left out. Its
  /// term -g S could be a loss, and is recognised by its likeness to -g I.
  void complete_implied_compartments(TermRow& row) const {
    for (const auto& [term, gain] : std::map(row.gain_of)) {
      const Index other = table_.linear_in(term);
      if (other < 0 || !table_.shape_of(gain).empty()) continue;
      const Monomial own =
          product_of(quotient_of(term, table_.amount_of(other)), table_.amount_of(row.compartment));
      const double amount = std::min(row.loss_of(own) - coefficient_in(gained_, own),
                                     -coefficient_in(row.reductions[gain], term));
      if (amount > 0 && !row.gain_of.contains(own)) attach(row, {{own, -amount}}, gain);
    }
  }

  TermTable<Use>& table_;
  const AtomTable<Use>& atoms_;
  List<RowRates> rates_;
  // The leading terms of the gains and of the losses of all rows, added up.
  Polynomial gained_;
  Polynomial lost_;
};

}  // namespace malaria::detail
