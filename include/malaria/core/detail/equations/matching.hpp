// Matches the gains of each equation with the losses of the others, which gives the transfers. What
// is left over enters or leaves the model.
//
// Every step moves terms from the equations to a flow, so the flows add up to the equations
// whatever is matched. The choices decide only R0, incidence and stochastic runs.
#pragma once

#include "malaria/core/detail/equations/reductions.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class TermMatcher {
 public:
  List<FlowPart> parts;

  /// Where two compartments gain what one loses, a counter of cases must come last.
  explicit TermMatcher(TermTable<Use>& table) : table_(table), atoms_(table.atoms) {
    [[maybe_unused]] const ReductionFinder<Use> fills_in_reductions(table);
    const Indices all = first_indices(table.rows.size());
    const Indices people = indices_where(
        all.size(), [&](Index r) { return !table.is_counter(table.rows[r].compartment); });
    find_transfers(people, Fit::whole);
    find_shares(people, Fit::whole);
    find_transfers(all, Fit::whole);
    find_transfers(all, Fit::partial);
    find_shares(all, Fit::whole);
    find_shares(all, Fit::partial);
    for (TermRow& row : table.rows) take_remainders(row);
  }

 private:
  /// For a transfer, whether the source must lose all of the gain. For shares, whether they must
  /// use up all of the loss.
  enum class Fit { whole, partial };

  struct Gain {
    Index row;
    Monomial lead;
  };

  /// The gains that could come from another compartment. The largest come first, since with numbers
  /// for rates a smaller one may fit a loss by chance, and then those of the infected.
  List<Gain> open_gains(const Indices& receivers) const {
    List<Gain> gains;
    for (const Index r : receivers) {
      const TermRow& row = table_.rows[r];
      for (Monomial& lead : row.gains()) {
        const auto implied = row.implied_sources.find(lead);
        const bool has_source = implied != row.implied_sources.end() && implied->second;
        if (!has_source && !row.loss_reduced_by.contains(lead))
          gains.push_back({r, std::move(lead)});
      }
    }
    const auto priority = [&](const Gain& gain) {
      const TermRow& row = table_.rows[gain.row];
      return std::pair(row.left.at(gain.lead), table_.model.is_infected(row.compartment));
    };
    sort_stably(gains, [&](const Gain& a, const Gain& b) { return priority(a) > priority(b); });
    return gains;
  }

  void find_transfers(const Indices& receivers, Fit fit) {
    // Matching (1 - p) g I with g I leaves a loss p g I, which the next pass can match.
    constexpr int most_passes = 100;
    for (int pass = 0; pass < most_passes; ++pass) {
      const Index before = parts.size();
      for (const Gain& gain : open_gains(receivers)) match(gain, fit);
      if (parts.size() == before) break;
    }
  }

  void match(const Gain& gain, Fit fit) {
    TermRow& row = table_.rows[gain.row];
    const Index from = row.free_part(gain.lead) > 0 ? source_of(row, gain.lead, fit) : outside;
    if (from == outside) return;
    TermRow& source = table_.rows[from];
    const double fraction = source.loss_of(gain.lead) / row.free_part(gain.lead);
    const bool is_whole = fraction > 1 - 1e-13;
    // A number times an infected compartment that is more than its loss is shedding.
    const bool may_be_shedding = table_.model.is_infected(row.compartment) &&
                                 table_.linear_in(gain.lead) >= 0 && !table_.is_named(gain.lead);
    if (!is_whole && (fit == Fit::whole || may_be_shedding)) return;
    const Polynomial moved = row.take_gain(gain.lead, is_whole ? 1.0 : fraction);
    add_multiple(source.left, moved);
    for (const auto& term : moved) {
      if (term.second < 0) table_.note_loss(from, term.first);
    }
    parts.push_back({source.compartment, row.compartment, gain.lead, moved, row.is_marked});
  }

  /// Of several rows that lose a term, one with whose compartment it vanishes is preferred, and
  /// then an uninfected one. Any other is a last resort, which the check of the flows reports.
  Index source_of(const TermRow& receiver, const Monomial& gain, Fit fit) const {
    Index best = outside;
    int best_rank = 0;
    for (const Index r : table_.losers_of(gain)) {
      const Index i = table_.rows[r].compartment;
      if (i == receiver.compartment || table_.rows[r].loss_of(gain) == 0) continue;
      const bool vanishes = atoms_.vanishes_with(gain, i);
      if (!vanishes && fit == Fit::whole) continue;
      const int rank = (vanishes ? 4 : 2) - (table_.model.is_infected(i) ? 1 : 0);
      if (rank > best_rank) best = r;
      best_rank = std::max(best_rank, rank);
    }
    return best;
  }

  /// A row and the leading term of one of its losses.
  using Loss = std::pair<Index, Monomial>;

  /// The loss of which a gain is a multiple, as p k E is of k E, and t I^2 / (K + I) of t I.
  std::optional<Loss> shared_loss(const Gain& gain) const {
    std::optional<Loss> best;
    for (const Index i : atoms_.zeros_of(gain.lead)) {
      const Index r = table_.row_of(i);
      if (r < 0 || i == table_.rows[gain.row].compartment) continue;
      for (const auto& [term, coefficient] : table_.rows[r].left) {
        if (coefficient > 0 || !divides(term, gain.lead) || !atoms_.vanishes_with(term, i))
          continue;
        const Monomial ratio = table_.shape_of(quotient_of(gain.lead, term));
        const bool is_unbounded = !ratio.empty() && ratio == table_.amounts_in(ratio);
        const bool is_closer = !best || degree_of(term) > degree_of(best->second);
        if (!is_unbounded && is_closer && table_.rows[r].loss_of(term) > 0) best = {r, term};
      }
    }
    return best;
  }

  /// The typical size of a loss with its reductions, less the shares that it has already given.
  double size_left(const Loss& loss) {
    const auto& [r, lead] = loss;
    double size = -shares_given_[loss];
    for (const auto& [term, coefficient] : table_.rows[r].left) {
      if (term == lead || (coefficient > 0 && divides(lead, term) && table_.is_named(lead)))
        size -= table_.rows[r].free_part(term) * atoms_.value_of(term);
    }
    return size;
  }

  /// Finds the gains that are fractions of one loss at the model's values, as p k E and q k E are
  /// of k E. The rest of that loss, which is 0 if p + q = 1, leaves the model.
  void find_shares(const Indices& receivers, Fit fit) {
    std::map<Loss, List<Gain>> candidates;
    for (const Gain& gain : open_gains(receivers)) {
      if (const std::optional<Loss> loss = shared_loss(gain)) candidates[*loss].push_back(gain);
    }
    const auto size_of = [&](const Gain& gain) {
      return atoms_.typical_sum(table_.rows[gain.row].whole_gain(gain.lead));
    };
    for (const auto& [loss, gains] : candidates) {
      double total = 0;
      for (const Gain& gain : gains) total += size_of(gain);
      const double slack = 1e-9 * std::abs(size_left(loss));
      // Any linear term is a multiple of a loss such as 0.1 I.
      const bool is_specific = table_.is_named(loss.second) || table_.linear_in(loss.second) < 0;
      if (fit == Fit::whole ? std::abs(total - size_left(loss)) > slack : !is_specific) continue;
      for (const Gain& gain : gains) {
        if (size_of(gain) > size_left(loss) + slack) continue;
        shares_given_[loss] += size_of(gain);
        take_share(gain, loss);
      }
    }
  }

  void take_share(const Gain& gain, const Loss& loss) {
    TermRow& row = table_.rows[gain.row];
    const Index source = table_.rows[loss.first].compartment;
    const Polynomial moved = row.take_gain(gain.lead);
    parts.push_back({source, row.compartment, gain.lead, moved, row.is_marked});
    parts.back().share_of = loss.second;
    parts.push_back({source, outside, loss.second, multiple_of(moved, -1)});
  }

  /// Makes inflows and outflows of all that is left in a row.
  void take_remainders(TermRow& row) {
    const Index i = row.compartment;
    std::vector<Monomial> losses;
    for (const auto& term : row.left) {
      if (row.loss_of(term.first) > 0) losses.push_back(term.first);
    }
    const std::vector<Monomial> gains = row.gains();
    for (const Monomial& gain : gains) {
      if (row.free_part(gain) <= 0) continue;
      const bool is_implied = row.implied_sources.contains(gain);
      const auto reduced =
          row.is_marked || is_implied ? losses.end() : loss_reduced(row, gain, losses);
      const Polynomial rate = row.take_gain(gain);
      parts.push_back(reduced == losses.end()
                          ? FlowPart{outside, i, gain, rate, row.is_marked, is_implied}
                          : FlowPart{i, outside, *reduced, multiple_of(rate, -1)});
    }
    for (const auto& [term, coefficient] : std::exchange(row.left, {})) {
      parts.push_back(row.is_marked && !gains.empty()
                          ? FlowPart{outside, i, term, {{term, coefficient}}, true}
                          : FlowPart{i, outside, term, {{term, -coefficient}}});
    }
  }

  /// The loss that a positive term only makes smaller, as in -(1 - u) d X, -d i (1 - i) or a death
  /// rate that is a curve in the temperature.
  std::vector<Monomial>::const_iterator loss_reduced(const TermRow& row, const Monomial& gain,
                                                     const std::vector<Monomial>& losses) const {
    if (const auto known = row.loss_reduced_by.find(gain); known != row.loss_reduced_by.end())
      return std::find(losses.begin(), losses.end(), known->second);
    if (!atoms_.vanishes_with(gain, row.compartment) || is_lost_by_uninfected(gain))
      return losses.end();
    return std::find_if(losses.begin(), losses.end(), [&](const Monomial& loss) {
      if (table_.shape_of(loss) == table_.shape_of(gain)) return are_one_rate(row, gain, loss);
      const Monomial others = table_.amounts_in(quotient_of(gain, loss));
      return divides(loss, gain) &&
             (others.empty() ||
              (table_.is_named(loss) && others == table_.amount_of(row.compartment)));
    });
  }

  bool is_lost_by_uninfected(const Monomial& term) const {
    const Indices& losers = table_.losers_of(term);
    return std::any_of(losers.begin(), losers.end(), [&](Index r) {
      return !table_.model.is_infected(table_.rows[r].compartment);
    });
  }

  /// Whether a compartment's own gain and loss are parts of one death rate, and not births and
  /// deaths. They must share a constant or look like terms of a fitted curve, and be a net loss.
  bool are_one_rate(const TermRow& row, const Monomial& gain, const Monomial& loss) const {
    const auto is_curve_term = [&](const Monomial& term) {
      return table_.is_named(term) && std::abs(coefficient_in(row.written, term)) != 1;
    };
    const auto belongs = [&](const Monomial& term) {
      if (table_.is_named(term) && table_.is_named(gain) && table_.are_related(term, gain))
        return true;
      // As in 1 - p, where p is the chance of surviving a day.
      if (!table_.is_named(term) &&
          coefficient_in(row.written, term) == -coefficient_in(row.written, gain))
        return true;
      const auto fits_curve = [&](const Monomial& own) {
        return is_curve_term(own) || !table_.is_named(own);
      };
      return fits_curve(term) && fits_curve(gain) && (is_curve_term(term) || is_curve_term(gain));
    };
    if (!belongs(loss)) return false;
    double net = 0;
    for (const auto& [term, coefficient] : row.written) {
      if (table_.shape_of(term) == table_.shape_of(gain) && (term == gain || belongs(term)))
        net += coefficient * atoms_.value_of(term);
    }
    return net <= 1e-9 * atoms_.value_of(gain);
  }

  TermTable<Use>& table_;
  const AtomTable<Use>& atoms_;
  std::map<Loss, double> shares_given_;
};

}  // namespace malaria::detail
