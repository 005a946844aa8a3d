// The disease-free equilibrium in closed form, by eliminating one compartment after another.
//
// Where an equation has several solutions, as logistic growth has, the numerical equilibrium says
// which is meant. Conserved totals supply the equations that the flows leave out.
#pragma once

#include "malaria/analysis/detail/guess.hpp"
#include "malaria/formulas/exact_flows.hpp"
#include "malaria/formulas/roots.hpp"

namespace malaria::detail {

class DiseaseFreeForm {
 public:
  /// Each compartment. One that has no closed form is its own variable, and others may depend on
  /// it.
  List<Fraction> state;
  /// The compartments without a closed form, and the reason that they have none.
  Indices unsolved;
  std::string problem = "no equation is left that is linear or quadratic in one of them";
  /// What is 0 at the model's values, and has to be for this solution to hold.
  List<Fraction> conditions;

  /// `flows` is a recording of the system's model, and `parameters` are the exact values to put in.
  DiseaseFreeForm(Algebra& algebra, const System& system, const Recording& flows,
                  const List<Fraction>& parameters)
      : algebra_(algebra), system_(system), flows_(flows), parameters_(parameters) {
    find_empty_compartments();
    try {
      solve();
      if (unsolved.empty()) return;
      add_conserved_totals();
      solve();
    } catch (const NoClosedForm& why) {
      problem = why.what();
    }
  }

  /// The inputs of the tape at this state.
  List<Fraction> inputs() const {
    List<Fraction> all = state;
    all.insert(all.end(), parameters_.begin(), parameters_.end());
    return all;
  }

 private:
  Index variable_of(Index compartment) const { return parameters_.size() + compartment; }

  /// Starts from those that are empty numerically, and keeps those that are so for all parameter
  /// values.
  void find_empty_compartments() {
    const Description& model = system_.model();
    for (Index i = 0; i < model.size(); ++i) {
      if (algebra_.values[variable_of(i)] != 0) unsolved.push_back(i);
    }
    for (Index before = -1; before != unsolved.size();) {
      before = unsolved.size();
      state = List<Fraction>(model.size());
      for (const Index i : unsolved) state[i] = algebra_.variable(variable_of(i));
      const ExactFlows rates(algebra_, flows_.tape, inputs(), flows_.rates);
      List<List<Fraction>> terms(model.size());
      for (Index k = 0; k < flows_.rates.size(); ++k) {
        const Arc& arc = system_.arcs()[k];
        if (arc.from != outside) terms[arc.from].push_back(-rates[flows_.rates[k]]);
        if (arc.to != outside) terms[arc.to].push_back(rates[flows_.rates[k]]);
      }
      equations_.clear();
      for (Index i = 0; i < model.size(); ++i) {
        equations_.push_back(algebra_.sum(terms[i]));
        if (!equations_.back().is_zero() && !model.is_infected(i) && !contains(unsolved, i))
          unsolved.push_back(i);
      }
    }
  }

  Indices unknowns_in(const Fraction& value) const {
    Indices found = unsolved;
    std::erase_if(found, [&](Index i) { return !algebra_.depends(value, variable_of(i)); });
    return found;
  }

  /// Replaces each equation by its factor that is 0 at the equilibrium, and drops those that hold
  /// whatever the state is.
  void reduce_equations() {
    for (const Fraction& equation : std::exchange(equations_, {})) {
      std::optional<Fraction> condition;
      const Index before = equations_.size();
      for (const auto& [f, exponent] : equation.factors) {
        if (exponent < 0 || !algebra_.vanishes(f) || equations_.size() > before) continue;
        unknowns_in(Algebra::only(f)).empty() ? void(condition = Algebra::only(f))
                                              : equations_.push_back(Algebra::only(f));
      }
      if (equations_.size() == before && condition &&
          std::count(conditions.begin(), conditions.end(), *condition) == 0)
        conditions.push_back(*condition);
    }
    sort_stably(equations_, [&](const Fraction& a, const Fraction& b) {
      return unknowns_in(a).size() < unknowns_in(b).size();
    });
  }

  /// Linear steps come first, since a square root would make the later ones harder.
  void solve() {
    do {
      reduce_equations();
    } while (eliminate_one(true) || eliminate_one(false));
  }

  bool eliminate_one(bool linearly) {
    for (Index e = 0; e < equations_.size(); ++e) {
      const Indices unknowns = unknowns_in(equations_[e]);
      for (const Index i : unknowns) {
        const Index v = variable_of(i);
        const bool is_linear = algebra_.factor(equations_[e].factors[0].first).exact.degree(v) == 1;
        if (linearly ? !is_linear : unknowns.size() > 1) continue;
        for (const Fraction& root : roots_of(algebra_, equations_[e], v)) {
          if (!(relative_difference(algebra_.value_of(root), algebra_.values[v]) < 1e-6)) continue;
          linearly ? substitute(i, root) : algebra_.define(v, root);
          if (!linearly) equations_.erase(equations_.begin() + e);
          std::erase(unsolved, i);
          return true;
        }
      }
    }
    return false;
  }

  void substitute(Index i, const Fraction& root) {
    List<Fraction> solved = state;
    for (List<Fraction>* values : {&equations_, &solved}) {
      for (Fraction& value : *values) value = algebra_.replaced(value, variable_of(i), root);
    }
    state = std::move(solved);
  }

  /// The totals are those of the guess, with its infected put back where they came from.
  void add_conserved_totals() {
    constexpr double accuracy = 1e-10;
    const InvariantSet set = disease_free_set(system_);
    const ExactFlows start(algebra_, flows_.tape, inputs(), flows_.guess);
    for (const Terms& law : set.laws) {
      const double unit = law.front().value;
      List<Fraction> terms;
      for (const Term& term : law)
        terms.push_back(algebra_.number(term.value / unit, accuracy) * state[term.index]);
      if (flows_.guess.empty())
        terms.push_back(algebra_.number(-dot(law, set.anchor) / unit, accuracy));
      for (Index i = 0; i < flows_.guess.size(); ++i) {
        const Fraction amount = start[flows_.guess[i]];
        if (amount.is_zero()) continue;
        const Vector one =
            without_infected(system_, declared_start(system_), Vector::Unit(system_.size(), i));
        terms.push_back(algebra_.number(-dot(law, one) / unit, accuracy) * amount);
      }
      equations_.push_back(algebra_.sum(terms));
    }
  }

  Algebra& algebra_;
  const System& system_;
  const Recording& flows_;
  const List<Fraction>& parameters_;
  List<Fraction> equations_;  // each is 0 at the equilibrium
};

}  // namespace malaria::detail
