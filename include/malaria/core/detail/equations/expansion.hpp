// Brings formulas on a tape to their canonical form: a sum of terms, each a number times powers of
// atoms. Two formulas that differ in order, grouping, common denominators or named parts get the
// same terms, so everything after this depends on what an equation means.
#pragma once

#include "malaria/core/detail/equations/fractions.hpp"
#include "malaria/core/detail/interruption.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class Expansion {
 public:
  AtomTable<Use> atoms;
  Fractions<Use> fractions{atoms};
  /// The terms of each result, before `canonical`. It is empty if that took too much work.
  List<Polynomial> sums;
  /// The terms that cancelled in some sum, each with the size of its coefficient.
  Polynomial cancelled;

  /// The terms of the `marked` nodes get the atom `mark()` as a factor. With `keeps_long_sums`, a
  /// long sum that is used several times stays whole, which keeps the work in proportion to the
  /// tape. `parameters` are typical values, and decide only signs.
  Expansion(const Description& model, Tape& tape, const List<double>& parameters,
            const Indices& results, const Indices& marked, bool keeps_long_sums)
      : atoms(model, tape, parameters),
        tape_(tape),
        keeps_long_sums_(keeps_long_sums),
        allowance_((keeps_long_sums ? 20'000'000 : 1'500'000) + 20 * tape.size()),
        known_(tape.size()),
        uses_(tape.size()),
        is_divisor_(tape.size()) {
    count_uses(results);
    const Indices mark_place = positions_of(marked, tape.size());
    for (Index i = 0; i < uses_.size() && allowance_ >= 0; ++i) {
      if (uses_[i] > 0) known_[i] = expanded(i);
      if (mark_place[i] >= 0) known_[i] = multiple_of(known_[i], 1, {{atoms.mark(), 1}});
      if (keeps_long_sums && uses_[i] > 1 && known_[i].size() > long_sum)
        known_[i] = closed(known_[i], Symbol::at(tape, i));
      if (is_divisor_[i] != 0) divisors_[i] = factored(i);
    }
    if (allowance_ < 0) return;
    for (const Index node : results) sums.push_back(take(node));
  }
  Expansion(const Expansion&) = delete;
  Expansion& operator=(const Expansion&) = delete;
  ~Expansion() = default;

  bool keeps_long_sums() const { return keeps_long_sums_; }

  /// Removes the marked terms from `sum`, and returns them without their marks.
  Polynomial take_marked(Polynomial& sum) const {
    Polynomial result;
    std::erase_if(sum, [&](const auto& term) {
      const int marks = exponent_in(term.first, atoms.mark());
      if (marks != 0)
        add_term(result, quotient_of(term.first, {{atoms.mark(), marks}}), term.second);
      return marks != 0;
    });
    return result;
  }

  Polynomial without_marks(Polynomial sum) const {
    const Polynomial marked = take_marked(sum);
    add_multiple(sum, marked);
    return sum;
  }

  /// A probability of escape e is written as 1 - (1 - e), with 1 - e as an atom. So the infection
  /// S (1 - exp(-b I)) is one term, which vanishes without the infected.
  Polynomial canonical(Polynomial sum) const {
    std::map<Index, Replacement> escapes;
    for (const Index atom : atoms_in(sum)) {
      if (atoms[atom].complement >= 0)
        escapes[atom] = {atoms[atom].escape_power, {{atoms[atom].complement, 1}}};
    }
    if (!escapes.empty()) sum = with_complements(sum, escapes);
    check_for_cancel();
    return fractions.canonical(sum);
  }

  /// A canonical sum on the tape, in its shortest form.
  Symbol formula(const Polynomial& sum) const {
    Polynomial best = fractions.shortest(sum);
    constexpr Index most_tried = 8;
    const Indices escapes = atoms.escapes_in(best);
    for (Index k = 0; k < std::min(escapes.size(), most_tried); ++k) {
      const Atom& escape = atoms[escapes[k]];
      const Replacement back{1, {{escapes[k], escape.escape_power}}};
      const Polynomial other = with_complements(best, {{escape.complement, back}});
      if (other.size() < best.size()) best = other;
    }
    return atoms.formula(best);
  }

 private:
  static constexpr std::size_t long_sum = 16;
  static constexpr int highest_power = 16;
  /// A higher power of a sum stays whole, since its terms would cancel and lose digits.
  static constexpr int highest_multiplied_out = 3;

  /// Says that an atom to this power, 1 or -1, equals 1 - `subtracted`.
  struct Replacement {
    int power;
    Monomial subtracted;
  };

  static Polynomial with_complements(const Polynomial& sum,
                                     const std::map<Index, Replacement>& replacements) {
    Polynomial result;
    for (const auto& [monomial, coefficient] : sum) {
      Polynomial term{{monomial, coefficient}};
      for (const auto& [atom, power] : monomial) {
        const auto found = replacements.find(atom);
        const int times = found == replacements.end() ? 0 : power * found->second.power;
        for (int k = 0; k < times && times <= highest_multiplied_out && term.size() <= long_sum;
             ++k)
          term = product_of_sums(divided_by(term, {{atom, found->second.power}}),
                                 {{{}, 1.0}, {found->second.subtracted, -1.0}});
      }
      add_multiple(result, term);
    }
    return result;
  }

  /// The exponent of a node that is a small whole power, and otherwise 0.
  int whole_power(const Node& node) const {
    if (node.op != Op::pow || tape_[node.operands[1]].op != Op::constant) return 0;
    const double power = tape_[node.operands[1]].constant;
    return power == std::floor(power) && std::abs(power) <= highest_power ? static_cast<int>(power)
                                                                          : 0;
  }

  /// The power to which a product has its operand k as a factor. It is 0 for any other node.
  int power_of_operand(const Node& node, Index k) const {
    if (node.op == Op::multiply || node.op == Op::divide)
      return node.op == Op::divide && k == 1 ? -1 : 1;
    return k == 0 ? whole_power(node) : 0;
  }

  /// A divisor is needed as a product of factors, and any other node as a sum of terms.
  void count_uses(const Indices& results) {
    for (const Index node : results) ++uses_[node];
    for (Index i = uses_.size() - 1; i >= 0; --i) {
      const Node& node = tape_[i];
      if (is_divisor_[i] != 0 && power_of_operand(node, 0) == 0) ++uses_[i];
      for (Index k = 0; node.is_operation() && k < node.arity(); ++k) {
        const int power = power_of_operand(node, k);
        const Index operand = node.operands[k];
        if ((is_divisor_[i] != 0 && power != 0) || (uses_[i] > 0 && power < 0))
          is_divisor_[operand] = 1;
        if (uses_[i] > 0 && power >= 0) ++uses_[operand];
      }
    }
  }

  /// A node's terms, which are moved out at their last use.
  Polynomial take(Index node) {
    if (--uses_[node] == 0) return std::move(known_[node]);
    allowance_ -= std::ssize(known_[node]);
    return known_[node];
  }

  static bool is_tame(const Monomial& monomial, double coefficient) {
    const auto is_low = [](const auto& factor) { return std::abs(factor.second) <= highest_power; };
    return std::isnormal(coefficient) && std::all_of(monomial.begin(), monomial.end(), is_low);
  }

  Product factored(Index i) {
    const Node node = tape_[i];
    Product result;
    if (power_of_operand(node, 0) == 0) {
      const Polynomial sum = without_marks(take(i));
      allowance_ -= std::ssize(sum);
      result = fractions.factored(sum, Symbol::at(tape_, i));
    }
    for (Index k = 0; k < 2 && power_of_operand(node, k) != 0; ++k)
      result = result.times(divisors_.at(node.operands[k]), power_of_operand(node, k));
    if (is_tame(result.monomial, result.coefficient)) return result;
    return {{{atoms.opaque(Symbol::at(tape_, i)), 1}}};
  }

  /// The terms of operand k. For a divisor they are those of its negative power.
  Polynomial operand_of(const Node& node, Index k) {
    const int power = power_of_operand(node, k);
    if (power >= 0) return take(node.operands[k]);
    const Product inverse = Product{}.times(divisors_.at(node.operands[k]), power);
    return fractions.opened({{inverse.monomial, inverse.coefficient}});
  }

  Polynomial expanded(Index i) {
    const Node node = tape_[i];
    if (node.op == Op::input) return {{{{atoms.of_input(i), 1}}, 1.0}};
    if (node.op == Op::constant && node.constant == 0) return {};
    if (node.op == Op::constant && std::isnormal(node.constant)) return {{{}, node.constant}};
    if (node.op == Op::constant) return {{{{atoms.opaque(node.constant), 1}}, 1.0}};
    List<Polynomial> of;
    for (Index k = 0; k < node.arity(); ++k) of.push_back(operand_of(node, k));
    if (node.op == Op::negate || node.op == Op::subtract) {
      allowance_ -= std::ssize(of.back());
      for (auto& term : of.back()) term.second = -term.second;
    }
    if (node.op == Op::negate) return std::move(of[0]);
    if (node.op == Op::add || node.op == Op::subtract)
      return added(std::move(of[0]), std::move(of[1]));
    const std::optional<Polynomial> product = as_product(node, of);
    const auto is_tame_term = [](const auto& term) { return is_tame(term.first, term.second); };
    if (product && std::all_of(product->begin(), product->end(), is_tame_term)) return *product;
    return function_of(i, std::move(of));
  }

  Polynomial added(Polynomial a, Polynomial b) {
    if (a.size() < b.size()) std::swap(a, b);
    for (const auto& [monomial, coefficient] : b) {
      const std::size_t before = a.size();
      add_term(a, monomial, coefficient);
      if (a.size() < before) cancelled[monomial] = std::abs(coefficient);
    }
    return a;
  }

  std::optional<Polynomial> as_product(const Node& node, const List<Polynomial>& of) {
    if (node.op == Op::multiply || node.op == Op::divide) return multiplied(of[0], of[1]);
    const int power = whole_power(node);
    if (power < 0) return of[0];
    if (power == 0 || (power > highest_multiplied_out && of[0].size() > 1)) return std::nullopt;
    Polynomial result = of[0];
    for (int k = 1; k < power; ++k) result = multiplied(result, of[0]);
    return result;
  }

  Polynomial multiplied(Polynomial a, Polynomial b) {
    if (a.size() < b.size()) std::swap(a, b);
    if (keeps_long_sums_ && b.size() > 1 && a.size() * b.size() > long_sum * long_sum)
      a = closed(a, atoms.formula(a));
    Polynomial result;
    for (const auto& [monomial, coefficient] : b) {
      allowance_ -= std::ssize(a) * (1 + std::ssize(monomial) + std::ssize(a.begin()->first));
      if (allowance_ < 0) break;
      add_multiple(result, a, coefficient, monomial);
    }
    return result;
  }

  /// The same value as one term, in which the sum is an atom. Marks stay outside it.
  Polynomial closed(Polynomial sum, const Symbol& written) {
    const Polynomial marked = take_marked(sum);
    if (!marked.empty()) {
      Polynomial result =
          multiple_of(closed(marked, atoms.formula(marked)), 1, {{atoms.mark(), 1}});
      if (!sum.empty()) add_multiple(result, closed(sum, atoms.formula(sum)));
      return result;
    }
    const double sign = atoms.typical_sum(sum) < 0 ? -1 : 1;
    return {{{{atoms.sum_atom(multiple_of(sum, sign), sign < 0 ? -written : written), 1}}, sign}};
  }

  /// Node i as a function of its operands. A mark on an operand passes to the result.
  Polynomial function_of(Index i, List<Polynomial> of) {
    Monomial marks;
    for (Polynomial& operand : of) {
      allowance_ -= std::ssize(operand);
      const Polynomial marked = take_marked(operand);
      if (!marked.empty()) marks = {{atoms.mark(), 1}};
      add_multiple(operand, marked);
      operand = canonical(std::move(operand));
    }
    return multiple_of(in_standard_functions(tape_[i].op, std::move(of), Symbol::at(tape_, i)), 1,
                       marks);
  }

  /// A function that has several spellings gets one of them.
  Polynomial in_standard_functions(Op op, List<Polynomial> of, const Symbol& written) {
    if (op == Op::expm1) {
      Polynomial result = in_standard_functions(Op::exp, of, exp(atoms.formula(of[0])));
      add_term(result, {}, -1);
      return result;
    }
    if (op == Op::exp) {
      const Index opposite = atoms.find_exponential(multiple_of(of[0], -1));
      if (opposite >= 0) return {{{{opposite, -1}}, 1.0}};
    }
    if (op == Op::log1p) add_term(of[0], {}, 1);
    if (op == Op::log1p) return atoms.function(Op::log, {canonical(of[0])}, written);
    if (op == Op::sqrt) return atoms.function(Op::pow, {of[0], {{{}, 0.5}}}, written);
    if ((op == Op::minimum || op == Op::maximum) && of[1] < of[0]) std::swap(of[0], of[1]);
    return atoms.function(op, of, written);
  }

  Tape& tape_;
  bool keeps_long_sums_;
  Index allowance_;  // the work that is left, in factors of terms
  List<Polynomial> known_;
  Indices uses_;  // how often each node's terms are still to be read
  List<char> is_divisor_;
  std::map<Index, Product> divisors_;
};

/// The expansion of `results`, which keeps long sums whole only if it must. It is null if even that
/// takes too much work.
template <class Use>
std::unique_ptr<Expansion<Use>> expansion_of(const Description& model, Tape& tape,
                                             const List<double>& parameters, const Indices& results,
                                             const Indices& marked) {
  for (const bool keeps_long_sums : {false, true}) {
    auto expansion =
        std::make_unique<Expansion<Use>>(model, tape, parameters, results, marked, keeps_long_sums);
    if (expansion->sums.size() == results.size()) return expansion;
  }
  return nullptr;
}

}  // namespace malaria::detail
