// Division of a numerator by a sum such as N = S + I, with the remainder that a modeller would
// write.
//
// A remainder in several variables is not unique. I (b S - g N) / N is b S I / N - g I, but also
// (b - g) I - b I^2 / N, whose terms are no processes. This division prefers remainders that look
// like contacts, with one infected factor and no compartment twice. The choice matters only where
// rates are numbers, since terms with different named constants are never divided together.
#pragma once

#include "malaria/core/detail/equations/atoms.hpp"
#include "malaria/tape/polynomial_factors.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class ContactDivision {
 public:
  /// A longer divisor is only taken out where it leaves no remainder.
  static constexpr std::size_t longest_divisor = 64;

  struct Result {
    Polynomial quotient;
    Polynomial remainder;
  };

  ContactDivision(const AtomTable<Use>& atoms, const Atom& divisor)
      : atoms_(atoms), divisor_(divisor.sum), has_infected_(divisor.reads_infected) {}

  Result operator()(const Polynomial& numerator) const {
    if (const auto quotient = exact_quotient(numerator, divisor_)) return {*quotient, {}};
    if (divisor_.size() > longest_divisor) return {{}, numerator};
    Result best = without_whole_multiples({{}, numerator});
    // A multiple of the divisor is not seen whole if one of its terms has cancelled. It then leaves
    // squares, which ordinary division by the right compartment removes.
    const Oddness plain = oddness_of(best.remainder);
    if (plain.squares == 0 || !is_linear_in_compartments()) return best;
    for (const auto& pivot : divisor_) {
      if (pivot.first.empty()) continue;
      const Result other = without_whole_multiples(eliminated(pivot, numerator));
      const Oddness own = oddness_of(other.remainder);
      const bool improves = own.squares < plain.squares && own.terms <= plain.terms;
      if (improves && own < oddness_of(best.remainder)) best = other;
    }
    return best;
  }

 private:
  /// How unlike contacts the terms of a remainder are, the worst fault first.
  struct Oddness {
    int without_infected = 0;
    int squares = 0;  // terms with a compartment twice, or with two infected ones
    int changed_signs = 0;
    int terms = 0;

    auto operator<=>(const Oddness&) const = default;  // NOLINT(modernize-use-nullptr)
  };

  void count(const Monomial& term, Oddness& oddness) const {
    int infected = 0;
    int highest_power = 0;
    for (const auto& [atom, power] : term) {
      if (atoms_.compartment_of(atom) < 0) continue;
      infected += atoms_[atom].reads_infected ? power : 0;
      highest_power = std::max(highest_power, power);
    }
    oddness.without_infected += has_infected_ && !atoms_.rises_with_infection(term) ? 1 : 0;
    oddness.squares += highest_power > 1 || infected > 1 ? 1 : 0;
    ++oddness.terms;
  }

  Oddness oddness_of(const Polynomial& remainder) const {
    Oddness oddness;
    for (const auto& term : remainder) count(term.first, oddness);
    return oddness;
  }

  bool is_linear_in_compartments() const {
    return std::all_of(divisor_.begin(), divisor_.end(), [&](const auto& term) {
      return term.first.empty() || (term.first.size() == 1 && term.first[0].second == 1 &&
                                    atoms_.compartment_of(term.first[0].first) >= 0);
    });
  }

  /// Ordinary division, which leaves no term with the pivot's compartment. It stops early if the
  /// remainder only grows.
  Result eliminated(const Polynomial::value_type& pivot, const Polynomial& numerator) const {
    Result result{{}, numerator};
    const std::size_t most_terms = (numerator.size() + 4) * divisor_.size();
    for (bool goes_on = true; goes_on && result.remainder.size() < most_terms;) {
      Polynomial step;
      for (const auto& [term, coefficient] : result.remainder) {
        if (divides(pivot.first, term))
          step[quotient_of(term, pivot.first)] = coefficient / pivot.second;
      }
      add_multiple(result.quotient, step);
      add_multiple(result.remainder, product_of_sums(step, divisor_), -1);
      goes_on = !step.empty();
    }
    return result;
  }

  /// Subtracts each multiple of the divisor whose terms are all in the remainder.
  Result without_whole_multiples(Result result) const {
    const Monomial& first = divisor_.begin()->first;
    for (const auto& term : Polynomial(result.remainder)) {
      if (!divides(first, term.first)) continue;
      const Monomial ratio = quotient_of(term.first, first);
      const Polynomial multiple = multiple_of(divisor_, 1, ratio);
      const auto is_present = [&](const auto& own) { return result.remainder.contains(own.first); };
      if (!std::all_of(multiple.begin(), multiple.end(), is_present)) continue;
      const double weight = best_weight(multiple, result.remainder);
      add_multiple(result.remainder, multiple, -weight);
      add_term(result.quotient, ratio, weight);
    }
    return result;
  }

  /// Of the numbers c for which subtracting c * multiple cancels a term, the one that leaves the
  /// least odd remainder.
  double best_weight(const Polynomial& multiple, const Polynomial& remainder) const {
    std::optional<Oddness> least;
    double best = 0;
    for (const auto& [cancelled, its_coefficient] : multiple) {
      const double weight = remainder.at(cancelled) / its_coefficient;
      Oddness left;
      for (const auto& [term, coefficient] : multiple) {
        const double before = remainder.at(term);
        const double after = before - weight * coefficient;
        if (std::abs(after) <= 1e-13 * std::abs(before)) continue;
        count(term, left);
        left.changed_signs += after * before < 0 ? 1 : 0;
      }
      if (least && !(left < *least)) continue;
      least = left;
      best = weight;
    }
    return best;
  }

  const AtomTable<Use>& atoms_;
  const Polynomial& divisor_;
  bool has_infected_;
};

}  // namespace malaria::detail
