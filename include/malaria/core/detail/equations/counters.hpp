// Ties a counter, such as dC/dt = b S I for the cumulative cases, to the flows that it repeats. In
// a stochastic run it must count their events, and not draw events of its own.
#pragma once

#include "malaria/core/detail/equations/terms.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class CounterTies {
 public:
  /// Replaces inflows of counters by entries in `counted_by`, wherever they are a sum of other
  /// parts with constant weights.
  CounterTies(const TermTable<Use>& table, List<FlowPart>& parts) : table_(table), parts_(parts) {
    std::map<std::pair<Index, Monomial>, Indices> inflows;  // by counter, and by amounts
    for (Index k = 0; k < parts.size(); ++k) {
      const FlowPart& part = parts[k];
      if (part.from == outside && table.is_counter(part.to)) {
        inflows[{part.to, table.amounts_in(part.lead)}].push_back(k);
      } else if (coefficient_in(part.rate, part.lead) > 0) {
        by_shape_[table.shape_of(part.lead)].push_back(k);
      }
    }
    for (const auto& [key, own] : inflows) {
      if (tie(key.first, own)) continue;
      for (Index k = 0; own.size() > 1 && k < own.size(); ++k) tie(key.first, {own[k]});
    }
  }

 private:
  /// The part whose leading term is most of `term`. `used` are the multiples taken so far.
  Index repeated_part(const Monomial& term, const std::map<Index, Polynomial>& used) const {
    const auto alike = by_shape_.find(table_.shape_of(term));
    Index best = -1;
    for (const Index k : alike == by_shape_.end() ? Indices{} : alike->second) {
      const Monomial& lead = parts_[k].lead;
      // Any linear term is a multiple of a flow such as 0.1 I.
      const bool is_specific = table_.is_named(lead) || lead == term ||
                               (table_.linear_in(lead) < 0 && !table_.shape_of(lead).empty());
      const bool is_used = used.contains(k) && used.at(k).contains(quotient_of(term, lead));
      if (!is_specific || is_used || !divides(lead, term)) continue;
      const auto rank = [&](Index own) {
        return std::pair(degree_of(parts_[own].lead), parts_[own].to != outside);
      };
      if (best < 0 || rank(k) > rank(best)) best = k;
    }
    return best;
  }

  /// Returns false, and changes nothing, unless all of these inflows repeat other parts.
  bool tie(Index counter, const Indices& inflows) {
    Polynomial rest;
    for (const Index k : inflows) add_multiple(rest, parts_[k].rate);
    std::map<Index, Polynomial> weights;
    for (std::size_t steps = 20 * rest.size(); !rest.empty(); --steps) {
      const auto [term, coefficient] =
          *std::min_element(rest.begin(), rest.end(), [&](const auto& a, const auto& b) {
            const auto rank = [&](const Monomial& own) {
              return std::pair(!by_shape_.contains(table_.shape_of(own)), degree_of(own));
            };
            return rank(a.first) < rank(b.first);
          });
      const Index k = repeated_part(term, weights);
      if (k < 0 || steps == 0) return false;
      const Monomial ratio = quotient_of(term, parts_[k].lead);
      double weight = coefficient / parts_[k].rate.at(parts_[k].lead);
      // With numbers for shares, 0.3 k E and 0.7 k E together give what a counter k E repeats.
      weights[k][ratio] = weight;
      if (weight > 1 - 1e-13 && (weight < 1 + 1e-13 || repeated_part(term, weights) >= 0))
        weights[k][ratio] = weight = 1;
      add_multiple(rest, parts_[k].rate, -weight, ratio);
    }
    for (const auto& [k, weight] : weights) add_multiple(parts_[k].counted_by[counter], weight);
    for (const Index k : inflows) parts_[k].rate.clear();
    return true;
  }

  const TermTable<Use>& table_;
  List<FlowPart>& parts_;
  std::map<Monomial, Indices> by_shape_;
};

}  // namespace malaria::detail
