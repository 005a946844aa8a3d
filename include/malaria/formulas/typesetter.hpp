// Writes exact fractions on a tape in the shortest of a few forms. The tape is what gets printed,
// and also what gets checked against the numerical results, so a slip in between cannot go unseen.
#pragma once

#include <set>

#include "malaria/core/detail/formula.hpp"
#include "malaria/formulas/algebra.hpp"

namespace malaria::detail {

class Typesetter {
 public:
  /// The nodes that may be given a name: whole sums, named formulas and functions.
  std::set<Index> nameable;
  /// The nodes that are a compartment's disease-free value, with that compartment.
  std::map<Index, Index> compartment_values;

  /// The algebra's first variables are the model's parameters and compartments.
  Typesetter(Algebra& algebra, const Description& model) : algebra_(algebra), model_(model) {}
  Typesetter(const Typesetter&) = delete;
  Typesetter& operator=(const Typesetter&) = delete;
  ~Typesetter() = default;

  /// The sum of the terms.
  Symbol operator()(const List<Fraction>& terms) {
    // Names are numbered in the order of the tape, and factors print in that of their variables.
    for (; !is_writing_ && next_variable_ < algebra_.values.size(); ++next_variable_) {
      is_writing_ = true;
      if (algebra_.meaning(next_variable_).kind == Algebra::Meaning::Kind::name)
        prepare(1 + next_variable_);
      is_writing_ = false;
    }
    const Form form = shortest(terms);
    for (const auto& term : form.sum) {
      for (const auto& entry : term.first) {
        if (entry.first != divisor) prepare(entry.first);
      }
    }
    atoms_[divisor] = form.denominator == 1 ? Symbol(1) : unfolded(form.denominator);
    return NestedForm<>(atoms_, true)(form.sum);
  }

  Symbol root(const Symbol& base, Index degree) {
    if (degree < 3) return degree == 1 ? base : sqrt(base);
    return pow(base, 1 / unfolded(static_cast<double>(degree)));
  }

  Index node_of(const Symbol& value) { return value.node(formulas_.tape); }

  /// The number of names and numbers in the sum of the terms.
  Index length_of(const List<Fraction>& terms) const { return shortest(terms).length; }

  /// Writes out the names in each factor where terms then cancel, as in (mu + gamma) - gamma.
  Fraction simplified(const Fraction& value) {
    constexpr Index longest_tried = 60;
    Fraction result{value.coefficient};
    for (const auto& [f, exponent] : value.factors) {
      Fraction best = Algebra::only(f);
      const bool is_tried =
          !algebra_.factor(f).is_variable() && algebra_.factor(f).exact.terms() <= longest_tried;
      if (is_tried) best = shorter(best, written_out(best));
      result = result * power_of(best, exponent);
    }
    return result;
  }

  /// Gives each sum in the numerator the denominators that shorten it, and names the result. So
  /// (b k2 + c k1) / (k1 k2) stays b / k1 + c / k2 in all that is derived from it.
  Fraction with_sums_of_fractions(Fraction value) {
    for (const auto& [f, exponent] : Monomial(value.factors)) {
      if (exponent != 1 || algebra_.factor(f).is_variable()) continue;
      Fraction sum = Algebra::only(f);
      for (const auto& [below, power] : Monomial(value.factors)) {
        const Algebra::Factor& denominator = algebra_.factor(below);
        if (power > 0 || !denominator.is_variable()) continue;
        const auto degree =
            static_cast<int>(algebra_.factor(f).exact.degree(denominator.variables[0]));
        const Fraction divided = sum / power_of(Algebra::only(below), std::min(degree, -power));
        if (length_of({divided}) <= length_of({sum})) sum = divided;
      }
      value = value / sum * algebra_.named(sum);
    }
    return value;
  }

  /// All that has been written, in which the numbers that were kept apart are constants again.
  Formula finished() const {
    Formula result = formulas_;
    for (const auto& [node, value] : numbers_) result.tape[node] = {Op::constant, {}, value};
    return result;
  }

 private:
  /// The atoms are the whole number under the fraction bar, the variables, and then the factors
  /// that are sums. That is the order in which a product prints.
  static constexpr Index divisor = 0;
  static constexpr Index first_sum = 4096;

  struct Form {
    Polynomial sum;
    double denominator = 1;
    Index length = 0;
  };

  Index atom_of(Index f) const {
    return algebra_.factor(f).is_variable() ? 1 + algebra_.factor(f).variables[0] : first_sum + f;
  }
  static Polynomial in_atoms(const Polynomial& in_variables) {
    Polynomial result;
    for (auto [monomial, coefficient] : in_variables) {
      Monomial shifted = monomial;
      for (auto& entry : shifted) ++entry.first;
      result[shifted] = coefficient;
    }
    return result;
  }

  Fraction shorter(const Fraction& a, const Fraction& b) const {
    return length_of({b}) < length_of({a}) ? b : a;
  }

  Fraction written_out(const Fraction& given) {
    const Index allowance = algebra_.allowance();
    algebra_.allow(20'000);
    Fraction value = given;
    try {
      for (const Index v : algebra_.variables_in(given)) {
        const bool is_compartment = v < model_.parameters.size() + model_.size();
        if (algebra_.meaning(v).kind == Algebra::Meaning::Kind::name && !is_compartment)
          value = algebra_.substituted(value, v, algebra_.meaning(v).parts[0]);
      }
    } catch (const NoClosedForm&) {
      value = given;  // it would only have grown
    }
    algebra_.allow(allowance - (20'000 - algebra_.allowance()));
    return value;
  }

  Index length_of(const Polynomial& sum) const {
    Index highest = 0;
    for (const auto& term : sum)
      highest = std::max(highest, term.first.empty() ? 0 : term.first.back().first);
    const List<Symbol> ones(highest + 1, Symbol(1));
    NestedForm<> form(ones, true);
    form(sum);
    return form.length;
  }

  /// With `spread`, the factor with that number is multiplied out, so that each of its terms has
  /// its own denominator, as in b / k1 + c / k2.
  Form form_of(const List<Fraction>& terms, Index spread) const {
    Rational measure = 1;
    for (const Fraction& term : terms) measure = common_measure(measure, term.coefficient);
    const auto is_huge = [](const Fraction& term) {
      return term.coefficient.bits() > Algebra::most_bits;
    };
    if (is_huge({measure}) || std::any_of(terms.begin(), terms.end(), is_huge))
      throw NoClosedForm("its numbers are too large");
    Form form{{}, fmpz_get_d(measure.denominator())};
    // A number that was written as a decimal is printed as one.
    if (form.denominator > 12 && std::fmod(1e15, form.denominator) == 0) form.denominator = 1;
    std::set<Index> sums;
    for (const Fraction& term : terms) {
      if (term.is_zero()) continue;
      Monomial monomial = form.denominator == 1 ? Monomial{} : Monomial{{divisor, -1}};
      for (const auto& [f, exponent] : term.factors) {
        if (f == spread) continue;
        monomial = product_of(monomial, {{atom_of(f), exponent}});
        if (!algebra_.factor(f).is_variable() && !algebra_.is_named(f)) sums.insert(f);
      }
      const double top = fmpz_get_d(term.coefficient.numerator()) * form.denominator;
      const double bottom = fmpz_get_d(term.coefficient.denominator());
      Polynomial part =
          spread < 0 ? Polynomial{{{}, 1.0}} : in_atoms(algebra_.factor(spread).rounded);
      for (auto& entry : part) entry.second = entry.second * top / bottom;
      add_multiple(form.sum, part, 1, monomial);
    }
    form.length = length_of(form.sum);
    for (const Index f : sums) form.length += length_of(algebra_.factor(f).rounded) - 1;
    return form;
  }

  Form shortest(const List<Fraction>& terms) const {
    Form best = form_of(terms, -1);
    for (const auto& [f, exponent] : terms.size() == 1 ? terms[0].factors : Monomial{}) {
      if (exponent != 1 || algebra_.factor(f).is_variable() || algebra_.is_named(f)) continue;
      Form spread = form_of(terms, f);
      if (spread.length < best.length) best = std::move(spread);
    }
    return best;
  }

  /// A number that does not fold into its neighbours, so that 1 / 2 stays that.
  Symbol unfolded(double value) {
    numbers_.emplace_back(formulas_.tape.size(), value);
    return Symbol::input(formulas_.tape);
  }

  void prepare(Index atom) {
    if (!prepared_.insert(atom).second) return;
    if (atom >= atoms_.size()) atoms_.resize(static_cast<std::size_t>(atom + 1));
    Symbol value;
    if (atom >= first_sum) {
      const Algebra::Factor& factor = algebra_.factor(atom - first_sum);
      for (const Index v : factor.variables) prepare(1 + v);
      value = NestedForm<>(atoms_, true)(in_atoms(factor.rounded));
    } else {
      value = variable(atom - 1);
    }
    atoms_[atom] = value;
    if (!value.constant()) nameable.insert(node_of(value));
  }

  Symbol variable(Index v) {
    using Kind = Algebra::Meaning::Kind;
    const Algebra::Meaning& meaning = algebra_.meaning(v);
    const Index i = v - model_.parameters.size();
    if (meaning.kind == Kind::number) return unfolded(algebra_.values[v]);
    if (meaning.kind == Kind::free) {
      formulas_.inputs.push_back({i < 0 ? Formula::Source::parameter : Formula::Source::compartment,
                                  i < 0 ? v : i, formulas_.tape.size()});
      return Symbol::input(formulas_.tape);
    }
    List<Symbol> of;
    for (const Fraction& part : meaning.parts) {
      const bool is_sum = meaning.kind == Kind::name && part.factors.size() == 1 &&
                          part == Algebra::only(part.factors[0].first);
      if (is_sum) prepare(atom_of(part.factors[0].first));
      of.push_back(is_sum ? atoms_[atom_of(part.factors[0].first)] : (*this)({part}));
      if (const std::optional<double> number = of.back().constant()) of.back() = unfolded(*number);
    }
    if (meaning.kind == Kind::name && i < model_.size()) compartment_values[node_of(of[0])] = i;
    if (meaning.kind == Kind::name) return of[0];
    const auto operand = [&](Index k) -> const Symbol& { return of[k < of.size() ? k : 0]; };
    return apply(meaning.op, operand(0), operand(1), operand(2), operand(3));
  }

  Algebra& algebra_;
  const Description& model_;
  Formula formulas_;
  List<Symbol> atoms_{Symbol(1)};
  std::set<Index> prepared_;
  Index next_variable_ = 0;
  bool is_writing_ = false;
  List<std::pair<Index, double>> numbers_;
};

}  // namespace malaria::detail
