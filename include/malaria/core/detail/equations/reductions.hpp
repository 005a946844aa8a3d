// Finds the negative terms that only reduce a gain, and are no flows of their own.
//
// Multiplying out b y (1 - x) gives a gain b y and a term -b y x that looks like a loss. Read as
// two flows they give the same ODE, but the wrong incidence and the wrong stochastic model. With (1
// - u) b S I they would also give the wrong R0, since -u b S I would go into V.
#pragma once

#include "malaria/core/detail/equations/terms.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class ReductionFinder {
 public:
  /// Fills in the row's reductions.
  ReductionFinder(const TermTable<Use>& table, TermRow& row) : table_(table), row_(row) {
    for (const Monomial& gain : row.gains()) gains_[table.amounts_in(gain)].push_back(gain);
    for (const auto& [term, coefficient] : row.written) {
      if (coefficient < 0) attach_to_best_gain(term, -coefficient);
    }
    for (const auto& [term, coefficient] : row.written) {
      if (coefficient > 0 || row.gain_of.contains(term) || !row.is_depleted(term)) continue;
      // This is -u b y in (1 - u) b y (1 - x), however that was written.
      for (const Monomial& gain : gains_[table.amounts_in(term)]) {
        if (row.is_depleted(gain) && !row.gain_of.contains(term)) attach(term, gain, -coefficient);
      }
    }
    complete_implied_compartments();
  }

 private:
  /// So many gains with the same compartments are compared with a term, to bound the work.
  static constexpr std::size_t most_candidates = 200;

  void attach(const Monomial& term, const Monomial& gain, double amount) {
    row_.gain_of[term] = gain;
    row_.reductions[gain][term] = -amount;
    if (table_.amounts_in(term) != table_.amounts_in(gain))
      row_.depletions.insert(quotient_of(term, gain));
  }

  /// The candidates have the term's compartments, or all of them but one.
  void attach_to_best_gain(const Monomial& term, double amount) {
    const Monomial amounts = table_.amounts_in(term);
    std::vector<Monomial> keys{amounts};
    for (const auto& factor : amounts) keys.push_back(quotient_of(amounts, {{factor.first, 1}}));
    const Monomial* best = nullptr;
    Index best_fit = 0;
    for (const Monomial& key : keys) {
      const std::vector<Monomial>& candidates = gains_[key];
      for (std::size_t k = 0; k < std::min(candidates.size(), most_candidates); ++k) {
        const Monomial& gain = candidates[k];
        if (!(key == amounts ? scales(term, gain) : depletes(term, gain))) continue;
        const Index fit = 1000 * (table_.divides(gain, term) ? 2 : 1) +
                          (table_.is_written_difference(gain, term) ? 100 : 0) -
                          std::ssize(quotient_of(term, gain));
        if (fit > best_fit) best = &gain;
        best_fit = std::max(best_fit, fit);
      }
    }
    if (best == nullptr) return;
    // What another compartment gains of such a term, as by superinfection, is a transfer.
    const bool may_be_transfer =
        table_.amounts_in(*best) != amounts && can_be_loss(term) && !is_mirrored(term, *best);
    if (may_be_transfer) amount -= table_.gained(term);
    if (amount > 0) attach(term, *best, amount);
  }

  bool can_be_loss(const Monomial& term) const { return table_.rises_with(term, row_.compartment); }

  /// Whether an uninfected compartment has both terms with the opposite signs.
  bool is_mirrored(const Monomial& term, const Monomial& gain) const {
    const Indices& losers = table_.losers_of(gain);
    return table_.model.is_infected(row_.compartment) &&
           std::any_of(losers.begin(), losers.end(), [&](Index r) {
             const TermRow& other = table_.rows[r];
             return !table_.model.is_infected(other.compartment) &&
                    coefficient_in(other.written, term) > 0;
           });
  }

  /// For two terms with the same compartments, as in (1 - u) b S I.
  bool scales(const Monomial& term, const Monomial& gain) const {
    // Growth and loss of the compartment itself, as in (b - d) X, are two processes.
    if (table_.amounts_in(term) == table_.amount_of(row_.compartment))
      return table_.is_fraction_of(term, gain);
    if (table_.divides(term, gain)) return false;  // then the gain reduces the loss
    return table_.divides(gain, term) || table_.is_written_difference(gain, term) ||
           is_mirrored(term, gain) || (!can_be_loss(term) && table_.are_related(term, gain));
  }

  /// For a term with one compartment more, as in b y (1 - x). Only infection is read in that way if
  /// the term can be a loss, since r X (1 - X / K) is births and deaths.
  bool depletes(const Monomial& term, const Monomial& gain) const {
    const bool may_be_infection =
        table_.model.is_infected(row_.compartment) && table_.rises_with_infection(row_, gain);
    return (may_be_infection || !can_be_loss(term)) &&
           (table_.is_written_difference(gain, term) || table_.are_related(term, gain));
  }

  /// In the equation of S, g (N - S - I) is one inflow from a compartment that is left out. Its
  /// term -g S could be a loss, and is recognised by its likeness to -g I.
  void complete_implied_compartments() {
    for (const auto& [term, gain] : std::map(row_.gain_of)) {
      const Monomial extra = quotient_of(table_.amounts_in(term), table_.amounts_in(gain));
      if (extra.empty()) continue;
      const Monomial own = product_of(quotient_of(term, extra), table_.amount_of(row_.compartment));
      const double amount =
          std::min(row_.loss_of(own) - table_.gained(own), -row_.reductions[gain][term]);
      if (amount > 0 && !row_.gain_of.contains(own) && table_.amounts_in(gain).empty())
        attach(own, gain, amount);
    }
  }

  const TermTable<Use>& table_;
  TermRow& row_;
  std::map<Monomial, std::vector<Monomial>> gains_;  // by their compartments
};

}  // namespace malaria::detail
