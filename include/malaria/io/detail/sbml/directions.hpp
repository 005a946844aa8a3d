// The two directions of a reversible SBML reaction.
//
// SBML gives such a reaction one net rate, as in kf A - kr B. That is enough for the differential
// equations, but a stochastic run needs each direction as an event of its own, and R0 needs to know
// which of them is an infection.
#pragma once

#include "malaria/core/detail/equations/expansion.hpp"

namespace malaria::detail {

/// A net rate as forward - reverse.
struct Directions {
  Symbol forward;
  /// The part of the rate that runs backward, or 0.
  Symbol reverse = 0;
  /// Whether a rate without a reverse part subtracts something that can make it negative.
  bool may_change_sign = false;
};

template <class Use = OnUse>
class DirectionSplitter {
 public:
  /// `rates` are the net rates of the reversible reactions, by the reactions' places.
  DirectionSplitter(const Description& model, Tape& tape, const List<double>& parameters,
                    const std::map<Index, Symbol>& rates) {
    Indices nodes;
    for (const auto& [reaction, rate] : rates) {
      places_[reaction] = nodes.size();
      nodes.push_back(rate.node(tape));
    }
    if (!nodes.empty()) expansion_ = expansion_of<Use>(model, tape, parameters, nodes, {});
  }

  /// Separates the canonical terms of a reaction's rate.
  Directions split(Index reaction, const Symbol& rate, const Indices& products) const {
    if (!expansion_) return {rate, 0, true};
    const Polynomial terms = expansion_->canonical(expansion_->sums[places_.at(reaction)]);
    Polynomial forward;
    Polynomial reverse;
    for (const auto& [term, coefficient] : terms) {
      const auto scales_reverse = [&, &own = term](const auto& other) {
        return divides(other.first, own) && reads_state(other.first) &&
               !reads_state(quotient_of(own, other.first)) && is_reverse(other, terms, products);
      };
      const bool goes_back = is_reverse({term, coefficient}, terms, products) ||
                             (terms.size() <= most_compared &&
                              std::any_of(terms.begin(), terms.end(), scales_reverse));
      goes_back ? reverse[term] = -coefficient : forward[term] = coefficient;
    }
    if (!forward.empty() && !reverse.empty())
      return {expansion_->formula(forward), expansion_->formula(reverse)};
    return {rate, 0, subtracts_state(terms)};
  }

 private:
  static constexpr std::size_t most_compared = 100;

  bool reads_state(const Monomial& term) const {
    return expansion_->atoms.state_read_by(term) != Atom::no_state;
  }

  /// A reverse reaction uses up the products, so it vanishes with one of them. The negative term
  /// of r X (1 - X / K) does too, but is a multiple of the positive one, and so is crowding.
  bool is_reverse(const Polynomial::value_type& term, const Polynomial& all,
                  const Indices& products) const {
    if (term.second > 0) return false;
    if (products.empty()) return !reads_state(term.first);
    const auto uses_up = [&](Index i) { return expansion_->atoms.vanishes_with(term.first, i); };
    const auto is_reduced = [&](const auto& other) {
      return other.second > 0 && reads_state(other.first) && divides(other.first, term.first);
    };
    return std::any_of(products.begin(), products.end(), uses_up) &&
           (all.size() > most_compared || std::none_of(all.begin(), all.end(), is_reduced));
  }

  /// Whether some negative term depends on the state otherwise than every positive one, unlike
  /// that of (1 - u) k A.
  bool subtracts_state(const Polynomial& terms) const {
    const auto is_subtracted = [&](const auto& term) {
      const auto is_scaled = [&](const auto& other) {
        return other.second > 0 && !reads_state(quotient_of(term.first, other.first));
      };
      return term.second < 0 && reads_state(term.first) &&
             std::none_of(terms.begin(), terms.end(), is_scaled);
    };
    return has_both_signs(terms) &&
           (terms.size() > most_compared || std::any_of(terms.begin(), terms.end(), is_subtracted));
  }

  std::map<Index, Index> places_;
  std::unique_ptr<Expansion<Use>> expansion_;  // null if the rates are too large to multiply out
};

}  // namespace malaria::detail
