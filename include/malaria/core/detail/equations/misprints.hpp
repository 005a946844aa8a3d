// Finds likely misprints among the terms that matching has left over: a term that leaves one
// compartment and arrives slightly changed in another, or that has the wrong sign.
#pragma once

#include "malaria/core/detail/equations/matching.hpp"

namespace malaria::detail {

struct Misprint {
  Index from_row;
  Polynomial lost;
  /// This is `outside` for a loss that goes on when its compartment is empty.
  Index to_row;
  Polynomial gained;
};

template <class Use = OnUse>
class MisprintFinder {
 public:
  static constexpr Index most = 20;

  List<Misprint> found;

  /// Call this after the transfers have been found, and before the remainders are taken.
  MisprintFinder(const TermTable<Use>& table, const List<MatchedTerm>& matched) : table_(table) {
    for (const MatchedTerm& match : matched) transferred_.insert(match.term);
    index_losses();
    for (Index r = 0; r < table.rows.size(); ++r) find_changed_gains(r);
    for (const MatchedTerm& match : matched) find_uneven_transfer(match);
    for (Index r = 0; r < table.rows.size(); ++r) {
      const TermRow& row = table.rows[r];
      for (const auto& [term, coefficient] : row.left) {
        if (row.loss_of(term) > 0 && table.reads_state(term) &&
            !table.rises_with(term, row.compartment))
          add({r, {{term, -coefficient}}, outside, {}});
      }
    }
  }

 private:
  /// A term without one of its factors, or without none (the atom -1).
  static std::vector<std::pair<Monomial, Index>> shortened(const Monomial& term) {
    std::vector<std::pair<Monomial, Index>> all{{term, -1}};
    for (const auto& [atom, exponent] : term) {
      const Monomial rest = quotient_of(term, {{atom, exponent > 0 ? 1 : -1}});
      if (!rest.empty()) all.emplace_back(rest, atom);
    }
    return all;
  }

  void add(const Misprint& misprint) {
    if (found.size() < most &&
        blamed_.emplace(misprint.from_row, table_.amounts_in(misprint.lost.begin()->first)).second)
      found.push_back(misprint);
  }

  /// Leaves out natural deaths, which are known by one rate constant for several compartments.
  void index_losses() {
    std::map<Monomial, std::set<std::string_view>> dying;
    for (const TermRow& row : table_.rows) {
      for (const auto& term : row.written) {
        if (term.second < 0 && table_.gained(term.first) == 0)
          dying[per_head(row, term.first)].insert(family_of(table_.model.name_of(row.compartment)));
      }
    }
    for (Index r = 0; r < table_.rows.size(); ++r) {
      const TermRow& row = table_.rows[r];
      for (const auto& term : row.left) {
        if (row.loss_of(term.first) == 0 || !table_.reads_state(term.first)) continue;
        if (table_.is_linear(term.first) && dying[per_head(row, term.first)].size() > 1) continue;
        for (const auto& [rest, atom] : shortened(term.first))
          losses_[rest].push_back({r, term.first, atom});
      }
    }
  }

  Monomial per_head(const TermRow& row, const Monomial& loss) const {
    return quotient_of(loss, table_.amount_of(row.compartment));
  }

  /// Leaves out births, which are known by one rate constant for several parents, and gains that
  /// copy a transfer, as a count of cases does.
  void find_changed_gains(Index to) {
    const TermRow& row = table_.rows[to];
    std::map<Monomial, Index> parents;
    for (const auto& term : row.written) {
      if (term.second > 0 && table_.is_linear(term.first))
        ++parents[table_.rate_constant_of(term.first)];
    }
    for (const Monomial& gain : row.gains()) {
      if (!table_.reads_state(gain) || transferred_.contains(gain)) continue;
      if (table_.is_linear(gain) && parents[table_.rate_constant_of(gain)] > 1) continue;
      if (table_.amounts_in(gain).size() < 2 && row.is_depleted(gain)) continue;
      for (const auto& [rest, atom] : shortened(gain)) {
        const auto alike = losses_.find(rest);
        if (alike == losses_.end()) continue;
        const auto loss = std::find_if(
            alike->second.begin(), alike->second.end(), [&, own = atom](const Loss& other) {
              return table_.rows[other.row].compartment != row.compartment &&
                     (own < 0 || other.atom < 0 ||
                      (table_.compartment_of(own) < 0) == (table_.compartment_of(other.atom) < 0));
            });
        if (loss == alike->second.end()) continue;
        add({loss->row,
             {{loss->term, table_.rows[loss->row].loss_of(loss->term)}},
             to,
             {{gain, row.left.at(gain)}}});
        break;
      }
    }
  }

  /// Finds an infection with a factor such as 1 - u at one end only, or any transfer with a
  /// different number at its two ends.
  void find_uneven_transfer(const MatchedTerm& match) {
    const Monomial amounts = table_.amounts_in(match.term);
    const TermRow& source = table_.rows[match.from_row];
    const TermRow& receiver = table_.rows[match.to_row];
    if (table_.rate_constant_of(match.term).empty() ||
        !seen_.emplace(match.from_row, match.to_row, amounts).second)
      return;
    const auto part = [&](const Polynomial& sum, double sign) {
      Polynomial result;
      if (amounts.size() < 2) {
        if (sum.contains(match.term)) result[match.term] = sign * sum.at(match.term);
        return result;
      }
      for (const auto& [term, coefficient] : sum) {
        if (table_.are_related(term, match.term) && table_.amounts_in(term) == amounts)
          result[term] = sign * coefficient;
      }
      return result;
    };
    if (source.left.size() + receiver.left.size() > longest_searched) return;
    if (part(source.left, 1).empty() && part(receiver.left, 1).empty()) return;
    const Misprint misprint{match.from_row, part(source.written, -1), match.to_row,
                            part(receiver.written, 1)};
    if (!misprint.lost.empty() && !misprint.gained.empty() && misprint.lost != misprint.gained)
      add(misprint);
  }

  static constexpr std::size_t longest_searched = 200;

  struct Loss {
    Index row;
    Monomial term;
    Index atom;  // the factor that was left out of its key
  };

  const TermTable<Use>& table_;
  std::set<Monomial> transferred_;
  std::map<Monomial, std::vector<Loss>> losses_;
  std::set<std::pair<Index, Monomial>> blamed_;
  std::set<std::tuple<Index, Index, Monomial>> seen_;
};

}  // namespace malaria::detail
