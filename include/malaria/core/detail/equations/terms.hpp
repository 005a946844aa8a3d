// The expanded terms of a model's differential equations, and what can be asked about one term.
#pragma once

#include "malaria/core/detail/recording.hpp"
#include "malaria/core/detail/equations/expansion.hpp"

namespace malaria::detail {

/// The terms of one equation. Those inside infection(...) make a row of their own.
struct TermRow {
  Index equation;
  Index compartment;
  bool is_marked;
  Polynomial written;
  /// What has not yet been made a flow.
  Polynomial left = written;
  /// For a gain, the negative terms that belong to it, as -u b S I belongs to b S I in
  /// (1 - u) b S I.
  std::map<Monomial, Polynomial> reductions{};
  /// The gain that each of those belongs to.
  std::map<Monomial, Monomial> gain_of{};
  /// The ratios, such as x in b y (1 - x), by which gains fall as compartments fill.
  std::set<Monomial> depletions{};

  /// The part of a negative term that is a loss in its own right, as a positive number.
  double loss_of(const Monomial& term) const {
    const auto gain = gain_of.find(term);
    const bool is_bound = gain != gain_of.end() && coefficient_in(left, gain->second) > 0;
    const double all = -coefficient_in(left, term);
    const double loss = all + (is_bound ? coefficient_in(reductions.at(gain->second), term) : 0.0);
    return loss > 1e-14 * std::abs(all) ? loss : 0.0;
  }

  /// Whether a term was written with a factor such as 1 - x.
  bool is_depleted(const Monomial& term) const {
    return std::any_of(depletions.begin(), depletions.end(), [&](const Monomial& ratio) {
      return coefficient_in(written, product_of(term, ratio)) * coefficient_in(written, term) < 0;
    });
  }

  /// Removes a fraction of a gain with its reductions from `left`, and returns that.
  Polynomial take_gain(const Monomial& gain, double fraction = 1) {
    Polynomial taken{{gain, fraction * coefficient_in(left, gain)}};
    if (const auto own = reductions.find(gain); own != reductions.end()) {
      add_multiple(taken, own->second, fraction);
      add_multiple(own->second, Polynomial(own->second), -fraction);
    }
    add_multiple(left, taken, -1);
    return taken;
  }

  std::vector<Monomial> gains() const {
    std::vector<Monomial> result;
    for (const auto& [term, coefficient] : left) {
      if (coefficient > 0) result.push_back(term);
    }
    return result;
  }
};

template <class Use = OnUse>
class TermTable {
 public:
  const Description& model;
  List<TermRow> rows;
  /// Whether the equations were too large to be multiplied out in full.
  bool keeps_long_sums = false;

  TermTable(const Description& about, Tape& tape, const List<RateEquation>& equations,
            const Indices& marked, const List<double>& parameters)
      : model(about) {
    Indices nodes;
    for (const RateEquation& equation : equations) nodes.push_back(equation.node);
    List<double> inputs(model.size(), 1.0);
    inputs.insert(inputs.end(), parameters.begin(), parameters.end());
    inputs.push_back(0);  // the time
    for (const bool keeps : {false, true}) {
      keeps_long_sums = keeps;
      expansion_.emplace(tape, model.size(), inputs, nodes, marked, keeps);
      if (expansion_->sums.size() == nodes.size()) break;
      if (keeps) model.fail("its equations are too large to multiply out; write it as flows");
    }
    for (Index e = 0; e < equations.size(); ++e) {
      const Index i = equations[e].compartment;
      Polynomial& sum = expansion_->sums[e];
      const Polynomial infections = expansion_->take_marked(sum);
      if (!model.is_infected(i)) add_multiple(sum, infections);
      if (model.is_infected(i) && !infections.empty()) rows.push_back({e, i, true, infections});
      rows.push_back({e, i, false, std::move(sum)});
    }
    for (Index r = 0; r < rows.size(); ++r) {
      for (const auto& [term, coefficient] : rows[r].written)
        coefficient > 0 ? void(gained_[term] += coefficient) : note_loss(r, term);
    }
    for (const Indices& read : expansion_->reads) {
      reads_infected_.push_back(
          std::any_of(read.begin(), read.end(), [&](Index i) { return model.is_infected(i); }));
    }
  }

  Symbol formula(const Polynomial& sum) const {
    return NestedForm<Use>(expansion_->atoms, false)(sum);
  }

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
  /// The sum of a term's positive coefficients in all equations as written.
  double gained(const Monomial& term) const { return coefficient_in(gained_, term); }

  /// The compartment that an atom is, or -1. An auxiliary state counts nobody, and so is none.
  Index compartment_of(Index atom) const {
    const Index i = expansion_->state_of(atom);
    return i >= 0 && model.is_auxiliary(i) ? -1 : i;
  }
  Monomial amount_of(Index compartment) const {
    return {{expansion_->atom_of_input(compartment), 1}};
  }

  /// The compartments that multiply a term: S I in b S I / N.
  Monomial amounts_in(Monomial term) const {
    std::erase_if(term, [&](const auto& factor) {
      return factor.second < 0 || compartment_of(factor.first) < 0;
    });
    return term;
  }
  /// The other factors: b / N.
  Monomial rate_constant_of(const Monomial& term) const {
    return quotient_of(term, amounts_in(term));
  }

  bool reads_state(const Monomial& term) const {
    return std::any_of(term.begin(), term.end(), [&](const auto& factor) {
      return !expansion_->reads[factor.first].empty();
    });
  }
  /// Whether a term is a constant times one compartment.
  bool is_linear(const Monomial& term) const {
    const Monomial amounts = amounts_in(term);
    return amounts.size() == 1 && amounts[0].second == 1 && !reads_state(rate_constant_of(term));
  }
  /// Whether the numerator depends on a compartment, as that of a loss from it must.
  bool rises_with(const Monomial& term, Index i) const {
    return std::any_of(term.begin(), term.end(), [&](const auto& factor) {
      const Indices& read = expansion_->reads[factor.first];
      return factor.second > 0 && std::binary_search(read.begin(), read.end(), i);
    });
  }
  bool rises_with_infection(const Monomial& term) const {
    return std::any_of(term.begin(), term.end(), [&](const auto& factor) {
      return factor.second > 0 && reads_infected_[factor.first] != 0;
    });
  }

  /// The same for a gain with what is written as its reduction: S in S (1 - exp(-b I)).
  bool rises_with_infection(const TermRow& row, const Monomial& gain) const {
    return rises_with_infection(gain) ||
           std::any_of(row.written.begin(), row.written.end(), [&](const auto& term) {
             return term.second < 0 && rises_with_infection(term.first) &&
                    amounts_in(term.first) == amounts_in(gain) && is_fraction_of(term.first, gain);
           });
  }

  /// Whether two terms share a rate constant, or neither has one.
  bool are_related(const Monomial& a, const Monomial& b) const {
    const auto numerator = [&](const Monomial& term) {
      Monomial constants = rate_constant_of(term);
      std::erase_if(constants, [](const auto& factor) { return factor.second < 0; });
      return constants;
    };
    return !shared_part(numerator(a), numerator(b)).empty() ||
           (numerator(a).empty() && numerator(b).empty());
  }
  static bool divides(const Monomial& a, const Monomial& b) { return shared_part(a, b) == a; }

  /// Whether the two terms came from a factor that was written as a difference.
  bool is_written_difference(const Monomial& plus, const Monomial& minus) const {
    return expansion_->written_ratios.contains(quotient_of(minus, plus));
  }
  /// Whether `part` is `whole` times a fraction u: one that was written as 1 - u, or a probability.
  bool is_fraction_of(const Monomial& part, const Monomial& whole) const {
    const Monomial ratio = quotient_of(part, whole);
    const auto is_probability = [&](const auto& factor) {
      return factor.second > 0 && factor.first < model.parameters.size() &&
             model.parameters[factor.first].domain == probability;
    };
    return divides(whole, part) && (is_written_difference(whole, part) ||
                                    std::all_of(ratio.begin(), ratio.end(), is_probability));
  }

 private:
  std::optional<Expansion<Use>> expansion_;
  std::map<Monomial, Indices> losers_;
  Polynomial gained_;
  List<char> reads_infected_;  // for each atom
};

}  // namespace malaria::detail
