// Compiles the computation of R0 for one model to straight-line programs, once for a whole
// ensemble.
//
// The model's flows are differentiated on Symbols, so every term that vanishes without infection
// drops out. What is left is about what a modeller would derive by hand.
#pragma once

#include "malaria/analysis/detail/invasion.hpp"
#include "malaria/tape/symbolic.hpp"

namespace malaria::detail {

/// Three programs whose inputs are the compartments, then the parameters. They also check the
/// method's assumptions, and set `doubt` where one fails. Such a member is left to the scalar code.
class R0Plan {
 public:
  Indices unknowns;  // the compartments that Newton's method solves for
  Program start;     // gives a first guess of the unknowns
  Program improve;   // takes one Newton step: gives the unknowns, then the step's relative size
  // Gives `doubt`, the spectral radius of the small blocks of K, and then the entries of the large
  // ones.
  Program finish;
  Indices large_blocks;  // the size of each large block

  /// `system` is a member whose disease-free equilibrium shows which compartments are empty
  /// there, and which totals are conserved.
  explicit R0Plan(const System& system) : recorded_(system.recorded()), model_(system.model()) {
    const InvariantSet invariant_set = disease_free_set(system);
    const Vector reference = uninfected_rest(system, invariant_set);
    for (const Constraint& law : solve_laws(invariant_set.laws, invariant_set.free, reference)) {
      laws_.push_back({law.pivot, Vector::Zero(system.size())});
      for (const Term& term : law.weights) laws_.back().weights[term.index] = term.value;
    }
    for (Index i = 0; i < recorded_.time_node(); ++i) inputs_.push_back(Symbol::input(tape_));

    // A compartment is left out if it stays empty whatever the parameters.
    const auto is_conserved = [&](Index i) {
      return std::any_of(laws_.begin(), laws_.end(),
                         [&](auto& law) { return law.weights[i] != 0; });
    };
    for (Index before = -1; before < unknowns.size();) {
      before = unknowns.size();
      const List<Symbol> change = net(flows_along(-1).first);
      unknowns = indices_where(model_.size(), [&](Index i) {
        return !model_.is_infected(i) &&
               (contains(unknowns, i) || reference[i] > 0 || is_conserved(i) || !change[i].is(0));
      });
    }
    expect_domains();
    plan_start(system, reference);
    plan_newton_step();
    plan_generation();
  }

 private:
  using Number = Dual<Symbol, 1>;

  struct Law {
    Index pivot;
    Vector weights;
  };

  /// The scalar code decides wherever a pivot is below this fraction of its terms.
  static constexpr double sound_jacobian_pivot = 1e-5;
  static constexpr double sound_transition_pivot = 1e-9;

  Program compile(const List<Symbol>& results) {
    return shared_program(tape_, results, List<char>(inputs_.size(), 1));
  }

  List<Number> replay_along(Index direction) const {
    List<Number> values(recorded_.tape.size());
    for (Index i = 0; i < recorded_.time_node(); ++i) {
      if (i >= model_.size() || contains(unknowns, i)) values[i] = Number(inputs_[i]);
    }
    if (direction >= 0) values[direction].tangent[0] = 1.0;
    replay(recorded_.tape, values);
    return values;
  }

  /// The rate of each flow without infection, and its derivative by one compartment.
  std::pair<List<Symbol>, List<Symbol>> flows_along(Index direction) const {
    const List<Number> values = replay_along(direction);
    std::pair<List<Symbol>, List<Symbol>> result;
    for (const Index rate : recorded_.rates) {
      result.first.push_back(values[rate].value);
      result.second.push_back(values[rate].tangent[0]);
    }
    return result;
  }

  List<Symbol> net(const List<Symbol>& per_flow) const {
    List<Symbol> sums(model_.size());
    for (Index k = 0; k < per_flow.size(); ++k) {
      if (recorded_.arcs[k].from != outside) sums[recorded_.arcs[k].from] -= per_flow[k];
      if (recorded_.arcs[k].to != outside) sums[recorded_.arcs[k].to] += per_flow[k];
    }
    return sums;
  }

  Symbol gross(const List<Symbol>& per_flow, Index compartment) const {
    Symbol sum;
    for (Index k = 0; k < per_flow.size(); ++k) {
      const Arc& arc = recorded_.arcs[k];
      if (arc.from == compartment || arc.to == compartment) sum += abs(per_flow[k]);
    }
    return sum;
  }

  /// Records a check. NaN fails it.
  void expect_above(const Symbol& value, const Symbol& bound) {
    doubt_ += if_less(bound, value, Symbol(0.0), Symbol(1.0));
  }
  void expect_at_most(const Symbol& value, const Symbol& bound) {
    doubt_ += maximum(value - bound, Symbol(0.0));
  }

  void expect_finite(const List<Symbol>& values) {
    Symbol sum;
    for (const Symbol& value : values) sum += value;
    expect_above(infinity, abs(sum));
  }

  /// Checks the parameters' domains, with one test for each kind of bound, on the parameter nearest
  /// to it.
  void expect_domains() {
    const List<Symbol> values(inputs_.begin() + model_.size(), inputs_.end());
    Symbol least_positive = 1.0;
    Symbol least = 0.0;
    Symbol greatest_fraction = 0.0;
    for (Index p = 0; p < values.size(); ++p) {
      const Domain domain = model_.parameters[p].domain;
      if (domain == positive) least_positive = minimum(least_positive, values[p]);
      if (domain == nonnegative || domain == probability) least = minimum(least, values[p]);
      if (domain == probability) greatest_fraction = maximum(greatest_fraction, values[p]);
    }
    expect_finite(values);
    expect_above(least_positive, 0.0);
    expect_at_most(0.0, least);
    expect_at_most(greatest_fraction, 1.0);
  }

  void plan_start(const System& system, const Vector& reference) {
    const List<Number> values = replay_along(-1);
    for (Index i = 0; i < model_.size(); ++i) {
      guess_.push_back(system.has_guess() ? values[recorded_.guess[i]].value
                                          : Symbol(reference[i]));
      expect_at_most(-guess_[i], 0.0);
      if (model_.is_infected(i) && !laws_.empty()) expect_at_most(guess_[i], 0.0);
    }
    List<Symbol> first;
    for (const Index i : unknowns) {
      first.push_back(reference[i] == 0
                          ? Symbol(0.0)
                          : if_less(Symbol(0.0), guess_[i], guess_[i], Symbol(reference[i])));
    }
    start = compile(first);
  }

  void plan_newton_step() {
    const Index n = unknowns.size();
    const List<Symbol> rates = flows_along(-1).first;
    const List<Symbol> change = net(rates);
    SymbolMatrix a(n, n);
    List<Symbol> step;
    List<Symbol> gross_diagonal;
    for (Index j = 0; j < n; ++j) {
      const List<Symbol> derivatives = flows_along(unknowns[j]).second;
      const List<Symbol> column = net(derivatives);
      for (Index i = 0; i < n; ++i) a(i, j) = -column[unknowns[i]];
      step.push_back(change[unknowns[j]]);
      gross_diagonal.push_back(gross(derivatives, unknowns[j]));
      for (const Law& law : laws_) expect_conserved(law, derivatives);
    }
    for (const Law& law : laws_) {
      expect_conserved(law, rates);
      const Index row = position_in(unknowns, law.pivot);
      step[row] = 0.0;
      gross_diagonal[row] = 1.0;
      for (Index j = 0; j < n; ++j) {
        a(row, j) = law.weights[unknowns[j]];
        step[row] += a(row, j) * (guess_[unknowns[j]] - inputs_[unknowns[j]]);
      }
    }
    factorize(a, n);
    substitute(a, n, step);

    Symbol size;
    List<Symbol> results;
    for (Index i = 0; i < n; ++i) {
      const Symbol& x = inputs_[unknowns[i]];
      // Where a small population still grows, Newton's step would point toward extinction, so the
      // step follows the flow instead.
      const Symbol along_flow =
          x * if_less(Symbol(0.0), change[unknowns[i]], Symbol(4.0), Symbol(0.25));
      results.push_back(
          if_less(a(i, i), Symbol(0.0), along_flow, maximum(x + step[i], x * 0.0625)));
      size += abs(step[i]) / (x + underflow);
      expect_above(1.0, sound_jacobian_pivot * gross_diagonal[i] * a(i, i));
      expect_above(a(i, i), 0.0);
    }
    results.push_back(size);
    improve = compile(results);
    for (const Index i : model_.infected) expect_at_most(abs(change[i]), 0.0);
    expect_finite(rates);
  }

  void expect_conserved(const Law& law, const List<Symbol>& per_flow) {
    Symbol sum;
    Symbol scale;
    for (Index k = 0; k < per_flow.size(); ++k) {
      const auto weight = [&](Index i) { return i == outside ? 0.0 : law.weights[i]; };
      const Symbol term =
          (weight(recorded_.arcs[k].to) - weight(recorded_.arcs[k].from)) * per_flow[k];
      sum += term;
      scale += abs(term);
    }
    expect_at_most(abs(sum), sum_noise / 10 * scale);
  }

  /// Fills F and V from each flow's derivatives by the infected compartments.
  void split_derivatives(const List<List<Symbol>>& derivatives, SymbolMatrix& f,
                         SymbolMatrix& v) const {
    for (Index k = 0; k < recorded_.arcs.size(); ++k) {
      const Arc& arc = recorded_.arcs[k];
      const Index from = position_in(model_.infected, arc.from);
      const Index to = position_in(model_.infected, arc.to);
      for (Index j = 0; j < derivatives.size(); ++j) {
        if (from >= 0) v(from, j) += derivatives[j][k];
        if (to >= 0)
          (arc.infection ? f : v)(to, j) += arc.infection ? derivatives[j][k] : -derivatives[j][k];
      }
    }
  }

  void plan_generation() {
    const Indices& ill = model_.infected;
    const Index n = ill.size();
    List<List<Symbol>> derivatives;
    for (const Index j : ill) derivatives.push_back(flows_along(j).second);
    SymbolMatrix f(n, n);
    SymbolMatrix v(n, n);
    split_derivatives(derivatives, f, v);
    // An uninfected compartment that gives rise to infection may be an unmarked carrier.
    for (const Index j : model_.uninfected) {
      const List<Symbol> column = net(flows_along(j).second);
      for (const Index i : ill) expect_at_most(abs(column[i]), 0.0);
    }
    SymbolMatrix factors(n, n);
    for (Index i = 0; i < n * n; ++i) {
      factors(i % n, i / n) = v.entries[i];
      expect_at_most(-f.entries[i], 0.0);
      if (i / n != i % n) expect_at_most(v.entries[i], 0.0);
    }
    factorize(factors, n);
    for (Index i = 0; i < n; ++i) {
      expect_above(factors(i, i), 0.0);
      expect_above(1.0, sound_transition_pivot * gross(derivatives[i], ill[i]) * factors(i, i));
      substitute(factors, n, &f(i, 0));  // This turns F into K.
    }

    plan_radius(f, n);
  }

  /// The spectral radius of K, block by block. The entries of a block of over two rows are output
  /// instead.
  void plan_radius(SymbolMatrix& f, Index n) {
    Symbol radius;
    List<Symbol> entries;
    for (const Indices& block :
         strong_components(n, [&](Index i, Index j) { return !f(i, j).is(0); })) {
      const auto k = [&](Index i, Index j) { return f(block[i], block[j]); };
      if (block.size() > 2) {
        large_blocks.push_back(block.size());
        for (Index i = 0; i < block.size() * block.size(); ++i) {
          entries.push_back(k(i / block.size(), i % block.size()));
        }
        continue;
      }
      const Symbol root =
          block.size() == 1 ? k(0, 0) : perron_root_2(k(0, 0), k(0, 1), k(1, 0), k(1, 1));
      expect_above(infinity, root);
      radius = maximum(radius, root);
    }
    entries.insert(entries.begin(), {doubt_, radius});
    finish = compile(entries);
  }

  const RecordedModel& recorded_;
  const Description& model_;
  Tape tape_;
  List<Symbol> inputs_;
  List<Symbol> guess_;
  List<Law> laws_;
  Symbol doubt_;
};

}  // namespace malaria::detail
