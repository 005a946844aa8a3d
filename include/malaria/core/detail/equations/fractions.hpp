// The canonical form of a sum of fractions, which is the same however the sum was written.
//
// Denominators are split into factors, each an atom. The terms are put over a common denominator
// and reduced, which leaves nothing of their spelling. Whole multiples of each denominator are then
// divided out again, so that I (b S - g N) / N becomes b S I / N - g I.
#pragma once

#include "malaria/core/detail/equations/contact_division.hpp"

namespace malaria::detail {

/// One term with its coefficient.
struct Product {
  Monomial monomial;
  double coefficient = 1;

  Product times(const Product& other, int power = 1) const {
    return {product_of(monomial, other.monomial, power),
            coefficient * std::pow(other.coefficient, power)};
  }
};

template <class Use = OnUse>
class Fractions {
 public:
  /// Whether `canonical` leaves each fraction as it was written.
  bool keeps_written = false;

  explicit Fractions(AtomTable<Use>& atoms) : atoms_(atoms) {}

  Polynomial canonical(const Polynomial& sum) const {
    return changed_by_groups(sum, [&](const Polynomial& group) {
      Polynomial result = over_common_denominator(group);
      for (const Index denominator : denominators_in(result)) divide_out(denominator, result);
      // Where a term has come back as it was written, the written coefficient has no rounding
      // error.
      for (auto& [term, coefficient] : result) {
        const double written = coefficient_in(group, term);
        if (relative_difference(coefficient, written) < 1e-10) coefficient = written;
      }
      return result;
    });
  }

  /// The same sum with a common denominator wherever that is shorter, for evaluation and print.
  Polynomial shortest(const Polynomial& sum) const {
    return changed_by_groups(canonical(sum), [&](const Polynomial& group) {
      const Polynomial joined = over_common_denominator(group);
      return joined.size() < group.size() ? joined : group;
    });
  }

  /// A sum as a product of atoms, so that it can be divided by. `written` is its node.
  Product factored(const Polynomial& terms, const Symbol& written) {
    const Polynomial sum = canonical(terms);
    if (sum.empty()) return {{{atoms_.opaque(written), 1}}};
    Product result{content_of(sum)};
    Polynomial rest = opened(divided_by(sum, result.monomial));
    const Monomial more = content_of(rest);
    result = result.times({more});
    rest = divided_by(rest, more);
    if (rest.size() == 1) return {result.monomial, rest.begin()->second};
    Index allowance = rest.size() > most_terms ? 0 : 200'000;
    const List<Polynomial> factors = factors_of(rest, allowance);
    const bool is_as_written = result.monomial.empty() && factors.size() == 1;
    for (const Polynomial& factor : factors)
      result = result.times(as_atom(factor, is_as_written ? std::optional(written) : std::nullopt));
    return result;
  }

  /// Multiplies out the short sums that are atoms in the numerators.
  Polynomial opened(const Polynomial& sum) const {
    Polynomial result;
    for (const auto& [monomial, coefficient] : sum) {
      Polynomial term{{monomial, coefficient}};
      for (const auto& [atom, power] : monomial) {
        for (int k = 0; k < power && is_short_sum(atom) && term.size() <= most_terms; ++k)
          term = product_of_sums(divided_by(term, {{atom, 1}}), atoms_[atom].sum);
      }
      add_multiple(result, term);
    }
    return result;
  }

 private:
  /// A longer denominator is only cancelled, and no more terms than `most_terms` are put over a
  /// common one. This keeps the work in proportion to the model.
  static constexpr std::size_t longest_denominator = ContactDivision<Use>::longest_divisor;
  static constexpr std::size_t most_terms = 2000;

  /// A sum with an exponential stays as it is, since 1 - 1 / (1 + e) would become e / (1 + e),
  /// which is NaN once e overflows.
  bool is_short_sum(Index atom) const {
    const Atom& own = atoms_[atom];
    const auto is_exponential = [&](Index inner) { return !atoms_[inner].exponent.empty(); };
    return !own.sum.empty() && own.sum.size() <= longest_denominator &&
           std::none_of(own.summed_atoms.begin(), own.summed_atoms.end(), is_exponential);
  }

  /// The sums that terms are divided by, the longest first, in an order that does not depend on the
  /// spelling.
  Indices denominators_in(const Polynomial& sum) const {
    Indices found;
    for (const auto& factor : common_denominator_of(sum)) {
      const std::size_t length = atoms_[factor.first].sum.size();
      const bool may_cancel = length > longest_denominator && length <= sum.size();
      if (is_short_sum(factor.first) || may_cancel) found.push_back(factor.first);
    }
    sort_stably(found, [&](Index a, Index b) {
      const Polynomial& first = atoms_[a].sum;
      const Polynomial& second = atoms_[b].sum;
      return first.size() != second.size() ? first.size() > second.size() : first < second;
    });
    return found;
  }

  /// Terms can only combine if they agree in all atoms that are in no denominator. So each rate
  /// constant has a small group of its own.
  template <class Change>
  Polynomial changed_by_groups(const Polynomial& sum, const Change& change) const {
    std::set<Index> inner;
    for (const Index atom : denominators_in(sum)) {
      inner.insert(atom);
      inner.insert(atoms_[atom].summed_atoms.begin(), atoms_[atom].summed_atoms.end());
    }
    if (inner.empty() || keeps_written) return sum;
    Polynomial result;
    for (const auto& [outer, group] : collected(sum, Indices(inner.begin(), inner.end())))
      add_multiple(result, change(group), 1, outer);
    return result;
  }

  /// One fraction in its lowest terms, unless that would be too long.
  Polynomial over_common_denominator(const Polynomial& group) const {
    Monomial below = common_denominator_of(group);
    std::erase_if(below, [&](const auto& factor) { return !is_short_sum(factor.first); });
    auto length = static_cast<double>(group.size());
    for (const auto& [atom, power] : below) length *= std::pow(atoms_[atom].sum.size(), -power);
    if (group.size() == 1 || length > 10 * most_terms) return group;
    Polynomial above = opened(divided_by(group, below));
    if (above.size() > most_terms) return group;
    for (const auto& [atom, power] : Monomial(below)) {
      for (int k = power; k < 0; ++k) {
        const Monomial fractions = common_denominator_of(above);
        const auto quotient = exact_quotient(divided_by(above, fractions), atoms_[atom].sum);
        if (!quotient) break;
        above = multiple_of(*quotient, 1, fractions);
        below = product_of(below, {{atom, 1}});
      }
    }
    return multiple_of(above, 1, below);
  }

  /// Takes the whole multiples of one denominator out of the numerators over it.
  void divide_out(Index denominator, Polynomial& sum) const {
    const Atom& divisor = atoms_[denominator];
    for (int power = exponent_in(common_denominator_of(sum), denominator); power < 0; ++power) {
      Polynomial result;
      for (const auto& [outer, group] : collected(sum, divisor.summed_atoms)) {
        if (exponent_in(outer, denominator) != power) {
          add_multiple(result, group, 1, outer);
          continue;
        }
        const Monomial fractions = common_denominator_of(group);
        const auto [quotient, remainder] =
            ContactDivision<Use>(atoms_, divisor)(divided_by(group, fractions));
        const Monomial factor = product_of(outer, fractions);
        add_multiple(result, remainder, 1, factor);
        add_multiple(result, quotient, 1, product_of(factor, {{denominator, 1}}));
      }
      sum = std::move(result);
    }
  }

  /// A sum that cannot be split, as a number times an atom whose typical value is positive.
  Product as_atom(const Polynomial& sum, const std::optional<Symbol>& written) {
    const double sign = atoms_.typical_sum(sum) < 0 ? -1 : 1;
    const double scale = sign * std::abs(sum.begin()->second);
    if (const std::optional<Product> product = as_removable_zero(sum)) return *product;
    Polynomial scaled = sum;
    for (auto& term : scaled) term.second /= scale;
    const Index atom = atoms_.sum_atom(scaled, scale == 1 ? written : std::nullopt);
    return {{{atom, 1}}, scale};
  }

  /// Writes exp(z) - 1 as z over the smooth function z / (exp(z) - 1). The z can then cancel, as it
  /// does in Dietz's recovery rate h / (exp(h / r) - 1), which would be 0 / 0 without infection.
  std::optional<Product> as_removable_zero(const Polynomial& sum) {
    const auto& [term, coefficient] = *sum.rbegin();
    if (sum.size() != 2 || degree_of(term) != 1 || coefficient_in(sum, {}) != -coefficient)
      return std::nullopt;
    const Index exponential = term[0].first;
    if (atoms_[exponential].exponent.empty() || atoms_[exponential].complement < 0)
      return std::nullopt;
    const Polynomial z = atoms_[exponential].exponent;
    return factored(z, atoms_.formula(z))
        .times({{{atoms_.bernoulli_function(exponential), -1}}, coefficient});
  }

  AtomTable<Use>& atoms_;
};

}  // namespace malaria::detail
