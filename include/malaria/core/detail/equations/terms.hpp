// The canonical terms of a model's differential equations, and what can be asked about one term.
#pragma once

#include "malaria/core/detail/equations/expansion.hpp"
#include "malaria/core/detail/recording.hpp"

namespace malaria::detail {

/// The terms of one compartment's equation. Those inside infection(...) make a row of their own.
struct TermRow {
  Index compartment;
  bool is_marked;
  Polynomial written;
  /// The terms that have not yet been made part of a flow.
  Polynomial left = written;
  /// For a gain, the further terms that belong to it, as -u b S I belongs to b S I in
  /// (1 - u) b S I.
  std::map<Monomial, Polynomial> reductions{};
  /// The gain that each of those terms belongs to.
  std::map<Monomial, Monomial> gain_of{};
  /// The loss that a positive term belongs to, as u b S I belongs to -b S I.
  std::map<Monomial, Monomial> loss_reduced_by{};
  /// The gains that draw on people who have no equation, as b y (1 - x) does. The value says
  /// whether the row's own compartment is among those that are subtracted.
  std::map<Monomial, bool> implied_sources{};

  /// The coefficient of a term in `left`, without the part that belongs to a gain.
  double free_part(const Monomial& term) const {
    const auto gain = gain_of.find(term);
    const bool is_bound = gain != gain_of.end() && coefficient_in(left, gain->second) > 0;
    const double all = coefficient_in(left, term);
    const double part = all - (is_bound ? coefficient_in(reductions.at(gain->second), term) : 0.0);
    return std::abs(part) > 1e-13 * std::abs(all) ? part : 0.0;
  }
  double loss_of(const Monomial& term) const { return std::max(-free_part(term), 0.0); }

  /// The leading term of each gain that is left.
  std::vector<Monomial> gains() const {
    std::vector<Monomial> result;
    for (const auto& term : left) {
      if (free_part(term.first) > 0) result.push_back(term.first);
    }
    return result;
  }

  /// A gain with its reductions.
  Polynomial whole_gain(const Monomial& gain) const {
    Polynomial whole{{gain, free_part(gain)}};
    if (const auto own = reductions.find(gain); own != reductions.end())
      add_multiple(whole, own->second);
    return whole;
  }

  /// Removes a fraction of a gain with its reductions from `left`, and returns what was removed.
  Polynomial take_gain(const Monomial& gain, double fraction = 1) {
    Polynomial taken = multiple_of(whole_gain(gain), fraction);
    if (const auto own = reductions.find(gain); own != reductions.end())
      add_multiple(own->second, Polynomial(own->second), -fraction);
    add_multiple(left, taken, -1);
    return taken;
  }
};

/// One process within a flow, such as the recovery g I within (g + r) I.
struct FlowPart {
  Index from;
  Index to;
  /// The term by which the part is judged. The others in `rate` only scale it.
  Monomial lead;
  Polynomial rate;
  /// Whether it comes from a row that is marked as an infection.
  bool is_marked = false;
  /// Whether it is a gain with implied susceptibles, or an infected birth.
  bool has_implied_source = false;
  bool is_infection = false;
  /// The loss that it is a share of, if it is not the whole of one.
  std::optional<Monomial> share_of{};
  /// The counters that count its events, each with the number that one event adds.
  std::map<Index, Polynomial> counted_by{};
};

template <class Use = OnUse>
class TermTable {
 public:
  const Description& model;
  Expansion<Use>& expansion;
  AtomTable<Use>& atoms = expansion.atoms;
  List<TermRow> rows;
  /// For each compartment, whether any equation reads it. One that none reads only counts.
  List<char> is_read;

  /// `sums` has the right side of each compartment that has an equation, with its marks.
  TermTable(Expansion<Use>& its_expansion, const std::map<Index, Polynomial>& sums, List<char> read)
      : model(its_expansion.atoms.model),
        expansion(its_expansion),
        is_read(std::move(read)),
        row_of_(model.size(), -1) {
    for (const auto& [i, whole] : sums) add_rows(i, whole);
    for (Index r = 0; r < rows.size(); ++r) {
      for (const auto& [term, coefficient] : rows[r].written) {
        if (coefficient < 0) note_loss(r, term);
      }
    }
  }

  /// The row with a compartment's unmarked terms, or -1 if it has no equation.
  Index row_of(Index compartment) const { return row_of_[compartment]; }
  bool is_counter(Index i) const { return is_read[i] == 0 && !model.is_infected(i); }
  bool has_marks() const { return has_marks_; }

  /// The rows in which a term is or was negative.
  const Indices& losers_of(const Monomial& term) const {
    static const Indices none;
    const auto found = losers_.find(term);
    return found == losers_.end() ? none : found->second;
  }
  void note_loss(Index row, const Monomial& term) {
    Indices& losers = losers_[term];
    if (losers.empty() || losers.back() != row) losers.push_back(row);
  }

  Monomial amount_of(Index compartment) const { return {{atoms.of_input(compartment), 1}}; }

  /// The compartments that multiply a term: S I in b S I / N.
  Monomial amounts_in(Monomial term) const {
    std::erase_if(term, [&](const auto& factor) {
      return factor.second < 0 || atoms.compartment_of(factor.first) < 0;
    });
    return term;
  }
  /// The factors that depend on the state: S I / N in b S I / N.
  Monomial shape_of(Monomial term) const {
    std::erase_if(term, [&](const auto& factor) { return is_constant(factor.first); });
    return term;
  }
  /// The factors of the numerator that do not depend on the state: b in b S I / K.
  Monomial constants_in(Monomial term) const {
    std::erase_if(
        term, [&](const auto& factor) { return factor.second < 0 || !is_constant(factor.first); });
    return term;
  }
  /// Whether a term has a rate constant with a name, and not only a number.
  bool is_named(const Monomial& term) const { return !constants_in(term).empty(); }

  /// The compartment X if the term is a constant times X, and otherwise -1.
  Index linear_in(const Monomial& term) const {
    const Monomial shape = shape_of(term);
    return shape.size() == 1 && shape[0].second == 1 ? atoms.compartment_of(shape[0].first) : -1;
  }

  /// Whether two terms share a rate constant, or neither has one.
  bool are_related(const Monomial& a, const Monomial& b) const {
    return is_named(a) || is_named(b) ? !shared_part(constants_in(a), constants_in(b)).empty()
                                      : true;
  }

  /// The terms of `sum` that have the shape of `term` and are related to it.
  Polynomial terms_like(const Monomial& term, const Polynomial& sum) const {
    Polynomial alike;
    for (const auto& other : sum) {
      if (shape_of(other.first) == shape_of(term) && are_related(other.first, term))
        alike.insert(other);
    }
    return alike;
  }

 private:
  bool is_constant(Index atom) const { return atoms[atom].state == Atom::no_state; }

  void add_rows(Index i, Polynomial sum) {
    const Polynomial marked = expansion.take_marked(sum);
    if (!model.is_infected(i)) {
      add_multiple(sum, marked);
    } else if (!marked.empty()) {
      rows.push_back({i, true, expansion.canonical(marked)});
      has_marks_ = true;
    }
    row_of_[i] = rows.size();
    rows.push_back({i, false, expansion.canonical(std::move(sum))});
  }

  Indices row_of_;
  std::map<Monomial, Indices> losers_;
  bool has_marks_ = false;
};

}  // namespace malaria::detail
