// The atoms of a model's equations: the factors that cannot be multiplied out. An atom is an input,
// a sum in a denominator, or a function such as exp. Two are the same atom if their operands have
// the same canonical form.
#pragma once

#include <set>

#include "malaria/core/detail/description.hpp"
#include "malaria/tape/polynomial.hpp"

namespace malaria::detail {

struct Atom {
  static constexpr Index no_state = -1;
  static constexpr Index several_states = -2;

  /// The atom's value at the typical inputs, which is never 0. Only signs and sizes are taken from
  /// it.
  double typical = 1;
  /// The one state variable that it depends on, or else `no_state` or `several_states`.
  Index state = no_state;
  /// Whether it depends on an infected compartment other than through a denominator.
  bool reads_infected = false;
  bool is_zero_without_infection = false;
  /// The compartments at whose emptying it is 0, in rising order.
  Indices zeros{};
  /// What it stands for, if it is a sum, and the atoms in that.
  Polynomial sum{};
  Indices summed_atoms{};
  /// The argument, if it is an exponential.
  Polynomial exponent{};
  /// Set for a probability of escape such as exp(-b I), which is 1 while the model is empty.
  /// `complement` is the atom 1 - x^escape_power, where the power is 1 or -1.
  Index complement = -1;
  int escape_power = 0;
};

template <class Use = OnUse>
class AtomTable {
 public:
  const Description& model;
  /// The symbol that computes each atom on the tape.
  List<Symbol> symbols;
  /// The values of the tape's inputs at which `typical` is taken.
  List<double> typical_inputs;

  /// The parameters and time are the first atoms, so that rates print as b * S. The typical state
  /// is small, where a factor such as 1 - x is positive.
  AtomTable(const Description& about, Tape& tape, const List<double>& parameters)
      : model(about), first_state_(parameters.size() + 1) {
    for (Index i = 0; i < model.size(); ++i)
      typical_inputs.push_back(1e-6 * (1 + std::fmod(0.618 * static_cast<double>(i), 1.0)));
    for (const double value : parameters) typical_inputs.push_back(value == 0 ? tiny : value);
    typical_inputs.push_back(tiny);  // the time
    for (Index p = model.size(); p < typical_inputs.size(); ++p)
      add(Symbol::at(tape, p), {typical_inputs[p]});
    for (Index i = 0; i < model.size(); ++i) {
      const bool is_ill = model.is_infected(i);
      add(Symbol::at(tape, i),
          {typical_inputs[i], i, is_ill, is_ill, model.is_auxiliary(i) ? Indices{} : Indices{i}});
    }
    add(1, {});
    add(1, {});
  }

  const Atom& operator[](Index atom) const { return atoms_[atom]; }

  /// Two atoms whose value is 1. The first is a factor of the terms inside infection(...), and the
  /// second keeps a term apart from those like it.
  Index mark() const { return first_state_ + model.size(); }
  Index unit() const { return mark() + 1; }
  Index of_input(Index node) const {
    return node < model.size() ? first_state_ + node : node - model.size();
  }
  /// The compartment that an atom is, or -1. An auxiliary state counts nobody, and so is none.
  Index compartment_of(Index atom) const {
    const Index i = atom - first_state_;
    return i >= 0 && i < model.size() && !model.is_auxiliary(i) ? i : -1;
  }

  double value_of(const Monomial& term) const {
    double value = 1;
    for (const auto& [atom, power] : term) value *= std::pow(atoms_[atom].typical, power);
    return value;
  }
  double typical_sum(const Polynomial& sum) const {
    return sum_where(sum, [](const Monomial&) { return true; });
  }

  /// Whether an atom in the numerator passes the test.
  template <class Test>
  bool any_above(const Monomial& term, const Test& test) const {
    return std::any_of(term.begin(), term.end(), [&](const auto& factor) {
      return factor.second > 0 && test(atoms_[factor.first]);
    });
  }
  bool vanishes_with(const Monomial& term, Index compartment) const {
    return any_above(term, [&](const Atom& atom) { return contains(atom.zeros, compartment); });
  }
  bool vanishes_without_infection(const Monomial& term) const {
    return any_above(term, [](const Atom& atom) { return atom.is_zero_without_infection; });
  }
  bool rises_with_infection(const Monomial& term) const {
    return any_above(term, [](const Atom& atom) { return atom.reads_infected; });
  }
  /// The compartments with which a term vanishes, and so the only ones that it can leave.
  Indices zeros_of(const Monomial& term) const {
    std::set<Index> zeros;
    for (const auto& [atom, power] : term) {
      if (power > 0) zeros.insert(atoms_[atom].zeros.begin(), atoms_[atom].zeros.end());
    }
    return {zeros.begin(), zeros.end()};
  }
  /// As Atom::state, for a term.
  Index state_read_by(const Monomial& term, Index so_far = Atom::no_state) const {
    for (const auto& factor : term) {
      const Index own = atoms_[factor.first].state;
      if (own != Atom::no_state && own != so_far)
        so_far = so_far == Atom::no_state ? own : Atom::several_states;
    }
    return so_far;
  }

  Symbol formula(const Polynomial& sum) const { return NestedForm<Use>(symbols, false)(sum); }

  /// The atom for a sum. `written` is that sum on the tape, if the model has it there.
  Index sum_atom(const Polynomial& sum, const std::optional<Symbol>& written = {}) {
    const auto [place, is_new] = places_.try_emplace({Op::add, {sum}}, atoms_.size());
    if (!is_new) return place->second;
    Atom atom = described({sum}, [](const auto& of) { return of[0]; });
    atom.sum = sum;
    atom.summed_atoms = atoms_in(sum);
    return add(written ? *written : formula(sum), std::move(atom));
  }

  /// A function of canonical operands, as one term. The sign of a term says whether it is a gain or
  /// a loss, so the logarithm in a death rate -log p becomes minus a positive atom.
  Polynomial function(Op op, const List<Polynomial>& operands, const Symbol& written) {
    const auto evaluate = [op](const auto& of) { return apply(op, of[0], of[1], of[2], of[3]); };
    const auto [place, is_new] = places_.try_emplace({op, operands}, atoms_.size());
    const Index index = place->second;
    if (is_new) {
      Atom atom = described(operands, evaluate);
      if (op == Op::initial) atom = {atom.typical};
      if (op == Op::exp) atom.exponent = operands[0];
      const bool is_negated = op == Op::log && atom.state == Atom::no_state && atom.typical < 0;
      if (is_negated) negated_.insert(index);
      if (is_negated) atom.typical = -atom.typical;
      add(is_negated ? -written : written, std::move(atom));
      if (op == Op::exp || op == Op::pow) add_complement(index, operands, evaluate);
    }
    return {{{{index, 1}}, negated_.contains(index) ? -1.0 : 1.0}};
  }

  /// The atom exp(z), or -1 if there is none yet.
  Index find_exponential(const Polynomial& z) const {
    const auto found = places_.find({Op::exp, {z}});
    return found == places_.end() ? -1 : found->second;
  }

  /// The atom z / (exp(z) - 1), for the atom exp(z). It is written with one node for z, so that
  /// stable rewriting finds its limit at z = 0.
  Index bernoulli_function(Index exponential) {
    const Polynomial z = atoms_[exponential].exponent;
    const auto [place, is_new] = places_.try_emplace({Op::expm1, {z}}, atoms_.size());
    if (!is_new) return place->second;
    const Symbol argument = formula(z);
    return add(argument / (exp(argument) - 1), {1, atoms_[exponential].state});
  }

  /// A new atom about which nothing is known.
  Index opaque(const Symbol& symbol) { return add(symbol, {}); }

  /// Each probability of escape whose complement is in `sum`.
  Indices escapes_in(const Polynomial& sum) const {
    Indices escapes;
    for (const Index atom : atoms_in(sum)) {
      if (atom > 0 && atoms_[atom - 1].complement == atom) escapes.push_back(atom - 1);
    }
    return escapes;
  }

 private:
  /// Stands for a value of 0, so that a term which is switched off keeps its sign.
  static constexpr double tiny = 1e-12;

  using Key = std::pair<Op, std::vector<Polynomial>>;
  /// Orders keys so that coefficients which differ only by rounding are equal.
  struct KeyOrder {
    static bool is_less(const Polynomial& a, const Polynomial& b) {
      return std::lexicographical_compare(
          a.begin(), a.end(), b.begin(), b.end(), [](const auto& p, const auto& q) {
            if (p.first != q.first) return p.first < q.first;
            return p.second < q.second - 4e-15 * std::max(std::abs(p.second), std::abs(q.second));
          });
    }
    bool operator()(const Key& a, const Key& b) const {
      if (a.first != b.first) return a.first < b.first;
      return std::lexicographical_compare(a.second.begin(), a.second.end(), b.second.begin(),
                                          b.second.end(), is_less);
    }
  };

  Index add(const Symbol& symbol, Atom atom) {
    symbols.push_back(symbol);
    atoms_.push_back(std::move(atom));
    return atoms_.size() - 1;
  }

  template <class Counts>
  double sum_where(const Polynomial& sum, const Counts& counts) const {
    double total = 0;
    for (const auto& [term, coefficient] : sum) {
      if (counts(term)) total += coefficient * value_of(term);
    }
    return total;
  }

  /// The typical value of a function, from only those terms of its operands that count.
  template <class Evaluate, class Counts>
  double value_where(const List<Polynomial>& operands, const Evaluate& evaluate,
                     const Counts& counts) const {
    Array<double, 4> values{};
    for (Index k = 0; k < operands.size(); ++k) values[k] = sum_where(operands[k], counts);
    return evaluate(values);
  }

  /// What the rules need to know about a function. It gives `level` where it "vanishes".
  template <class Evaluate>
  Atom described(const List<Polynomial>& operands, const Evaluate& evaluate,
                 double level = 0) const {
    Atom atom{value_where(operands, evaluate, [](const Monomial&) { return true; })};
    if (atom.typical == 0 || !std::isfinite(atom.typical)) atom.typical = tiny;
    std::set<Index> candidates;
    for (const Polynomial& operand : operands) {
      Indices zeros;
      for (const auto& term : operand) {
        atom.state = state_read_by(term.first, atom.state);
        atom.reads_infected |= rises_with_infection(term.first);
        if (zeros.empty()) zeros = zeros_of(term.first);
      }
      candidates.insert(zeros.begin(), zeros.end());
    }
    for (const Index i : candidates) {
      const auto stays = [&](const Monomial& term) { return !vanishes_with(term, i); };
      if (value_where(operands, evaluate, stays) == level) atom.zeros.push_back(i);
    }
    const auto stays = [&](const Monomial& term) { return !vanishes_without_infection(term); };
    atom.is_zero_without_infection =
        atom.reads_infected && value_where(operands, evaluate, stays) == level;
    return atom;
  }

  /// Gives the newest atom its complement, if it is a probability of escape.
  template <class Evaluate>
  void add_complement(Index index, const List<Polynomial>& operands, const Evaluate& evaluate) {
    Atom complement = described(operands, evaluate, 1);
    if (complement.zeros.empty() && !complement.is_zero_without_infection) return;
    const double typical = atoms_[index].typical;
    const bool grows = typical > 1 || typical_sum(atoms_[index].exponent) > 0;
    complement.typical = std::max(1 - (grows ? 1 / typical : typical), tiny * tiny);
    atoms_[index].escape_power = grows ? -1 : 1;
    atoms_[index].complement = index + 1;
    const Polynomial& z = atoms_[index].exponent;
    const Symbol inverse = grows && !z.empty() ? exp(-formula(z)) : Symbol(0);
    const Symbol escape = !grows ? symbols[index] : (z.empty() ? 1 / symbols[index] : inverse);
    add(1 - escape, std::move(complement));
  }

  Index first_state_;
  List<Atom> atoms_;
  std::map<Key, Index, KeyOrder> places_;
  std::set<Index> negated_;
};

}  // namespace malaria::detail
