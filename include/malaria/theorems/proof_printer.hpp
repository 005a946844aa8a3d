// Prints the formulas of a proof in the model's own names, as text and as LaTeX. The proofs' own
// symbols are set in sans serif, so that they cannot be taken for the model's.
#pragma once

#include "malaria/formulas/abbreviation.hpp"
#include "malaria/formulas/presentation.hpp"
#include "malaria/theorems/threshold.hpp"

namespace malaria::detail {

class ProofPrinter {
 public:
  struct Printed {
    std::string plain;
    std::string latex;
  };

  /// The names of sums that the proofs use, as LaTeX equations.
  std::string definitions;

  explicit ProofPrinter(RationalModel& model)
      : model_(model), algebra_(model.algebra), about_(model.system.model()), shorten_(algebra_) {
    const List<std::string> symbols = latex_names_of(about_);
    for (Index p = 0; p < about_.parameters.size(); ++p)
      name(p, {written_name(about_.parameters[p].name), symbols[about_.size() + p]});
    for (const Index i : model.all()) {
      const Index own = model.origins[i];
      if (own != outside)
        name(model.variables[i], {written_name(about_.name_of(own)), symbols[own]});
    }
    for (const Index v : model.parameters) {
      if (names_.contains(v)) continue;
      ++totals_;
      name(v, {text("total", totals_), text(R"(\mathsf{N}_{)", totals_, '}')});
    }
    name(model.eigenvalue, {"z", R"(\mathsf{z})"});
  }

  void name(Index variable, Printed names) { names_[variable] = std::move(names); }

  void name_disease_free(const std::map<Index, Index>& symbols) {
    for (const auto& [i, symbol] : symbols)
      name(symbol, {text(compartment(i).plain, "_0"), text('{', compartment(i).latex, "}^{0}")});
  }

  /// From now on, formulas may use R0, and names for the rates at which the infected leave.
  void abbreviate(const Threshold& threshold) {
    List<Fraction> named;
    for (Index i = 0; i < threshold.v.size(); ++i) {
      const Fraction rate = model_.as_written(threshold.v[i][i]);
      const bool is_sum = rate.factors.size() == 1 && algebra_.terms_in(rate) > 1;
      if (is_sum && std::count(named.begin(), named.end(), rate) == 0) named.push_back(rate);
    }
    sort_stably(named, [&](const Fraction& a, const Fraction& b) {
      return algebra_.terms_in(a) > algebra_.terms_in(b);
    });
    for (Index k = 0; k < named.size(); ++k) {
      const Index v = model_.new_variable();
      name(v, {"", text(R"(\mathsf{q}_{)", k + 1, '}')});
      definitions += display(names_[v].latex, " = ", printed(named[k]).latex);
      shorten_.add_name(v, named[k]);
    }
    if (!threshold.r0) return;
    const Index r0 = model_.new_variable(0.5);
    name(r0, r0_to(1));
    shorten_.add_r0(r0, threshold.r0->degree, model_.as_written(threshold.r0->value));
    definitions +=
        display(r0_to(threshold.r0->degree).latex, " = ", without_r0(threshold.r0->value));
  }

  static Printed r0_to(Index power) {
    return power == 1 ? Printed{"R0", "R_0"}
                      : Printed{text("R0^", power), text("R_0^{", power, '}')};
  }

  std::string plain(const Fraction& value) { return in_full(value).plain; }

  /// Without any abbreviation.
  Printed in_full(const Fraction& value) { return printed(model_.as_written(value)); }

  std::string latex(const Fraction& value) {
    return printed(shorten_.with_r0(model_.as_written(value))).latex;
  }

  std::string without_r0(const Fraction& value) {
    return printed(shorten_.with_names(model_.as_written(value))).latex;
  }

  /// A value in which each compartment stands for its endemic value.
  std::string at_endemic(const Fraction& value) {
    const std::map<Index, Printed> usual = names_;
    for (const Index v : model_.variables) names_[v].latex = text('{', names_[v].latex, "}^{*}");
    std::string result = without_r0(value);
    names_ = usual;
    return result;
  }

  /// A complement is given by its formula, in parentheses.
  Printed compartment(Index i) {
    Printed own = in_full(model_.amount(i));
    if (!model_.is_complement(i)) return own;
    return {text('(', own.plain, ')'), text('(', own.latex, ')')};
  }

  /// The compartments, with `between` between them.
  Printed joined(const Indices& members, std::string_view between) {
    Printed all;
    for (const Index i : members) {
      all.plain += text(all.plain.empty() ? "" : between, compartment(i).plain);
      all.latex += text(all.latex.empty() ? "" : between, compartment(i).latex);
    }
    return all;
  }

  std::string matrix(const FractionMatrix& rows) {
    std::string entries;
    for (const List<Fraction>& row : rows) {
      entries += entries.empty() ? "" : R"( \\[1ex] )";
      for (Index j = 0; j < row.size(); ++j) entries += text(j > 0 ? " & " : "", latex(row[j]));
    }
    return text(R"(\begin{pmatrix})", entries, R"(\end{pmatrix})");
  }

  /// The characteristic polynomial, as a product of factors that each start with a power of z.
  /// At an endemic state, `to_endemic` takes its variables back to the compartments.
  std::string characteristic_polynomial(const Indices& factors,
                                        const Substitutions* to_endemic = nullptr) {
    std::string product;
    for (const Index f : factors) {
      const List<Fraction> c = algebra_.coefficients(f, model_.eigenvalue);
      std::string sum;
      for (Index power = c.size() - 1; power >= 0; --power) {
        const Fraction own = c[power] / c.back();
        const std::string z =
            power == 0 ? "" : text(R"(\mathsf{z})", power > 1 ? text("^{", power, '}') : "");
        const std::string coefficient =
            to_endemic != nullptr ? at_endemic(algebra_.substituted(own, *to_endemic)) : latex(own);
        sum += power + 1 == c.size()
                   ? z
                   : text(" + ", power > 0 ? text('[', coefficient, R"(]\,)", z) : coefficient);
      }
      product += text(R"(\left()", sum, R"(\right)\,)");
    }
    return product;
  }

  Printed assumption(const Assumption& assumed) {
    const Printed left = in_full(assumed.left);
    const Printed right = in_full(assumed.right);
    const auto relation = [&](std::string_view plain, std::string_view latex,
                              std::string_view remark) {
      return Printed{text(left.plain, plain, right.plain, remark),
                     text('$', left.latex, latex, right.latex, '$', remark)};
    };
    switch (assumed.kind) {
      case Assumption::Kind::below:
        return relation(" < ", " < ", "");
      case Assumption::Kind::equal:
        return relation(" = ", " = ", "");
      case Assumption::Kind::start_within:
        return relation(" <= ", R"( \le )", " at the start");
      case Assumption::Kind::conserved:
        return relation(" = ", " = ", ", which is conserved");
      case Assumption::Kind::has_root:
        break;
    }
    return {text("the disease-free ", right.plain, " is a positive root of ", left.plain),
            text("the disease-free $", right.latex, "$ is a positive root of $", left.latex, '$')};
  }

 private:
  Printed printed(const Fraction& value) {
    constexpr Index most_terms = 60;
    const std::string too_long = text("(a formula of ", algebra_.terms_in(value), " terms)");
    if (algebra_.terms_in(value) > most_terms) return {too_long, text(R"(\text{)", too_long, '}')};
    Typesetter write(algebra_, about_);
    const Index node = write.node_of(write({value}));
    const Formula formula = write.finished();
    List<std::string> plain(formula.tape.size());
    List<std::string> latex(formula.tape.size());
    for (const auto& [source, index, place] : formula.inputs) {
      const Printed& own =
          names_[index + (source == Formula::Source::parameter ? 0 : about_.parameters.size())];
      plain[place] = own.plain;
      latex[place] = own.latex;
    }
    const auto unnamed = [](const Printer::Subexpression& /*part*/) { return std::string(); };
    return {Printer(formula.tape, {node}, plain, Notation::paper, unnamed)[node],
            Printer(formula.tape, {node}, latex, Notation::latex, unnamed)[node]};
  }

  RationalModel& model_;
  Algebra& algebra_;
  const Description& about_;
  std::map<Index, Printed> names_;  // by variable
  Abbreviations shorten_;
  Index totals_ = 0;
};

}  // namespace malaria::detail
