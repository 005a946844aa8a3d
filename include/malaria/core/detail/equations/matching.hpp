// Matches the gains of each equation with the losses of the others, which gives the transfers. What
// is left over enters or leaves the model.
//
// Every step moves terms from the equations to a flow, so the flows add up to the equations
// whatever is matched. The choices decide only R0, incidence and stochastic runs.
#pragma once

#include <tuple>

#include "malaria/core/detail/equations/reductions.hpp"

namespace malaria::detail {

/// A gain that was matched with a loss.
struct MatchedTerm {
  Index from_row;
  Index to_row;
  Monomial term;
};

template <class Use = OnUse>
class TermMatcher {
 public:
  /// The rows at the two ends of a flow, which may be `outside`, and whether it is a new infection.
  using Ends = std::tuple<Index, Index, bool>;

  /// Terms between the same ends are one flow, since they are one event of the Markov chain too.
  std::map<Ends, Polynomial> flows;
  List<MatchedTerm> matched;

  explicit TermMatcher(TermTable<Use>& table) : table_(table) {
    for (TermRow& row : table.rows) {
      [[maybe_unused]] const ReductionFinder<Use> marks_reductions(table, row);
      has_marks_ |= row.is_marked;
    }
  }

  /// Finds the transfers into these rows.
  void find_transfers(const Indices& receivers) {
    // Matching (1 - p) g I with g I leaves a loss p g I, which the next pass can match.
    constexpr int most_passes = 100;
    for (int pass = 0; pass < most_passes; ++pass) {
      const Index before = matched.size();
      for (const Index to : receivers) {
        for (const Monomial& gain : table_.rows[to].gains()) match(to, gain);
      }
      if (matched.size() == before) break;
    }
  }

  /// Makes inflows and outflows of all that is left in these rows. `has_infections` says whether
  /// the model has new infections apart from its equations.
  void take_remainders(const Indices& rows, bool has_infections) {
    for (const auto& flow : flows) has_infections |= std::get<2>(flow.first);
    for (const Index r : rows) {
      for (const Monomial& gain : table_.rows[r].gains())
        has_infections |= is_infection(outside, r, gain);
    }
    // With nothing better, I' = b I - g I is the linearised form of an infection.
    counts_linear_gains_ = !has_infections;
    for (const Index r : rows) {
      TermRow& row = table_.rows[r];
      const std::vector<Monomial> gains = row.gains();
      std::map<Monomial, std::vector<Monomial>> losses;  // by their compartments
      for (const auto& term : row.left) {
        if (row.loss_of(term.first) > 0)
          losses[table_.amounts_in(term.first)].push_back(term.first);
      }
      for (const Monomial& gain : gains) {
        if (coefficient_in(row.left, gain) <= 0) continue;
        const bool infects = is_infection(outside, r, gain);
        const std::vector<Monomial>& alike = losses[table_.amounts_in(gain)];
        // This is u d X in -(1 - u) d X.
        const bool reduces_loss =
            !infects && std::any_of(alike.begin(), alike.end(), [&](const Monomial& loss) {
              return table_.is_fraction_of(gain, loss);
            });
        add_multiple(flows[reduces_loss ? Ends{r, outside, false} : Ends{outside, r, infects}],
                     row.take_gain(gain), reduces_loss ? -1 : 1);
      }
      const bool is_all_infection = row.is_marked && !gains.empty();
      add_multiple(flows[is_all_infection ? Ends{outside, r, true} : Ends{r, outside, false}],
                   std::exchange(row.left, {}), is_all_infection ? 1 : -1);
    }
  }

 private:
  bool is_infected(Index row) const {
    return table_.model.is_infected(table_.rows[row].compartment);
  }

  void match(Index to, const Monomial& gain) {
    TermRow& row = table_.rows[to];
    while (coefficient_in(row.left, gain) > 0 && !has_implied_source(row, gain)) {
      const Index from = source_of(row, gain);
      if (from == outside) return;
      const double fraction =
          on_offer(table_.rows[from], row, gain) / coefficient_in(row.left, gain);
      const Polynomial moved = row.take_gain(gain, fraction > 1 - 1e-14 ? 1.0 : fraction);
      add_multiple(table_.rows[from].left, moved);
      for (const auto& term : moved) {
        if (term.second < 0) table_.note_loss(from, term.first);
      }
      add_multiple(flows[{from, to, is_infection(from, to, gain)}], moved);
      matched.push_back({from, to, gain});
    }
  }

  /// A gain b y (1 - x) comes from susceptibles that have no equation, even if another compartment
  /// happens to lose b y.
  bool has_implied_source(const TermRow& row, const Monomial& gain) const {
    const auto own = row.reductions.find(gain);
    return own != row.reductions.end() &&
           std::any_of(own->second.begin(), own->second.end(), [&](const auto& term) {
             return table_.amounts_in(term.first) != table_.amounts_in(gain) &&
                    table_.gained(term.first) == 0;
           });
  }

  /// How much of a gain the source loses. If the gain is (b - c) S I, the source may have been read
  /// as gaining (c - b) S I, and then loses the whole term all the same.
  static double on_offer(const TermRow& source, const TermRow& receiver, const Monomial& gain) {
    const auto bound_to = source.gain_of.find(gain);
    const auto own = receiver.reductions.find(gain);
    const bool is_mirror = bound_to != source.gain_of.end() && own != receiver.reductions.end() &&
                           own->second.contains(bound_to->second);
    return is_mirror ? -coefficient_in(source.left, gain) : source.loss_of(gain);
  }

  /// Of several rows that lose a term, one on whose compartment it depends is preferred, and then
  /// an uninfected one.
  Index source_of(const TermRow& receiver, const Monomial& gain) const {
    Index best = outside;
    int best_fit = 0;
    for (const Index r : table_.losers_of(gain)) {
      const TermRow& row = table_.rows[r];
      if (row.compartment == receiver.compartment || on_offer(row, receiver, gain) <= 0) continue;
      const int fit = (table_.rises_with(gain, row.compartment) ? 4 : 2) - (is_infected(r) ? 1 : 0);
      if (fit > best_fit) best = r;
      best_fit = std::max(best_fit, fit);
    }
    return best;
  }

  /// A new infection enters an infected compartment, rises with the infected, and uses up somebody
  /// who can be infected. So progression, immigration of infected people and shedding are none.
  bool is_infection(Index from, Index to, const Monomial& gain) const {
    const TermRow& row = table_.rows[to];
    if (has_marks_) return row.is_marked;
    if (!is_infected(to) || !table_.rises_with_infection(row, gain)) return false;
    if (from != outside) {
      const Monomial per_head =
          quotient_of(table_.amounts_in(gain), table_.amount_of(table_.rows[from].compartment));
      return !is_infected(from) || table_.rises_with_infection(per_head);
    }
    // With vertical transmission, the susceptible lose the births that the infected gain.
    const Indices& losers = table_.losers_of(gain);
    return counts_linear_gains_ || !table_.is_linear(gain) || row.is_depleted(gain) ||
           std::any_of(losers.begin(), losers.end(), [&](Index r) { return !is_infected(r); });
  }

  TermTable<Use>& table_;
  bool has_marks_ = false;
  bool counts_linear_gains_ = false;
};

}  // namespace malaria::detail
