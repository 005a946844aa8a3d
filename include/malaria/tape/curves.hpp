// Tells a fitted curve, such as a rate that depends on temperature, from a sum of rates.
//
// In -(g + m - d) I each term is a process of its own. In -(0.0009 T^2 - 0.04 T + 0.5) I none is:
// multiplied out, its middle term would pass for births, or turn a transfer round.
#pragma once

#include <set>

#include "malaria/tape/polynomial.hpp"

namespace malaria::detail {

template <class = OnUse>
class CurveFinder {
 public:
  /// `inputs` are typical values of the tape's inputs, of which the first `states` are the state.
  CurveFinder(const Tape& tape, Index states, const List<double>& inputs)
      : tape_(tape),
        values_(inputs),
        reads_state_(dependants(tape, List<char>(states, 1))),
        is_scaled_(tape.size()) {
    values_.resize(tape.Base::size());
    replay(tape, values_);
    find_scaled_factors();
  }

  double typical_value(Index node) const { return values_[node]; }

  /// Notes that one atom of the expansion is computed from another.
  void note_part(Index atom, Index part) { parts_.emplace(atom, part); }

  /// Whether node i, whose expansion is `sum`, is a curve in something other than the state, and
  /// not a list of rates or a fraction such as 1 - p. A product is none, since the order of its
  /// factors must not matter.
  bool is_curve(Index i, const Polynomial& sum) const {
    if (tape_[i].op != Op::add && tape_[i].op != Op::subtract) return false;
    if (sum.size() > most_terms || reads_state_[i] != 0 || !has_both_signs(sum)) return false;
    std::set<Monomial::value_type> factors;
    for (const auto& term : sum) factors.insert(term.first.begin(), term.first.end());
    // As in 0.0009 T^2 - 0.04 T + 0.5, where T may be a sum that is whole only in its square.
    const auto has_lower_power = [&](const auto& high) {
      return high.second > 1 && std::any_of(factors.begin(), factors.end(), [&](const auto& low) {
               return low.second > 0 &&
                      (low.first == high.first ? low.second < high.second
                                               : parts_.contains({high.first, low.first}));
             });
    };
    // As in 0.027 T - 0.322, but not p - 1.
    const double number = -coefficient_in(sum, {});
    const auto must_pass_number = [&](const auto& term) {
      return term.first.empty() || (term.second > 0 && term.second < number && number != 1);
    };
    // As in c (T - T0). Births minus deaths would have no factor but the population.
    const auto& of = tape_[i].operands;
    const bool is_excess = tape_[i].op == Op::subtract && is_scaled_[i] != 0 &&
                           tape_[of[0]].op != Op::constant && values_[of[0]] > 1 &&
                           values_[of[1]] > 1;
    return is_excess || std::any_of(factors.begin(), factors.end(), has_lower_power) ||
           std::all_of(sum.begin(), sum.end(), must_pass_number);
  }

  /// Whether adding `more` goes on with the curve `sum`: it has an atom of that, or a number other
  /// than 1.
  static bool continues(const Polynomial& more, const Polynomial& sum) {
    if (more.size() > most_terms || sum.size() > most_terms) return false;
    return std::any_of(more.begin(), more.end(), [&](const auto& term) {
      if (term.first.empty()) return std::abs(term.second) != 1;
      return std::any_of(sum.begin(), sum.end(), [&](const auto& own) {
        return !shared_part(term.first, own.first).empty();
      });
    });
  }

 private:
  static constexpr std::size_t most_terms = 16;

  /// Marks the factors of products in which another factor reads no state.
  void find_scaled_factors() {
    for (Index i = tape_.size() - 1; i >= 0; --i) {
      const Node& node = tape_[i];
      if (node.op != Op::multiply && node.op != Op::divide && node.op != Op::negate) continue;
      for (Index k = 0; k < node.arity(); ++k) {
        if (is_scaled_[i] != 0 || (node.arity() == 2 && reads_state_[node.operands[1 - k]] == 0))
          is_scaled_[node.operands[k]] = 1;
      }
    }
  }

  const Tape& tape_;
  List<double> values_;
  List<char> reads_state_;
  List<char> is_scaled_;
  std::set<std::pair<Index, Index>> parts_;
};

}  // namespace malaria::detail
