// Prints the nodes of a tape as formulas, for model files, SBML, figures and LaTeX.
//
// A tape shares its subexpressions, so writing each out wherever it is used could take exponential
// space. The caller therefore gives names to some of them, and those become definitions.
#pragma once

#include <functional>
#include <string>

#include "malaria/numerics/error.hpp"
#include "malaria/numerics/text.hpp"
#include "malaria/tape/tape.hpp"

namespace malaria::detail {

/// `paper` is the syntax of model files, with x^2 and only the parentheses that a person would
/// write.
enum class Notation { model_file, sbml, figure, paper, latex };

/// How `paper` notation differs from a model file's. Reading it back may group a sum differently.
inline Spelling paper_spelling(Op op) {
  const OpInfo& info = info_of(op);
  if (op == Op::add || op == Op::pow) return info.figure;
  if (op == Op::negate) return {info.exact.pattern, Binding::quotient, Binding::quotient};
  if (op == Op::multiply)
    return {info.exact.pattern, Binding::quotient, Binding::quotient, Binding::quotient};
  if (op == Op::divide)
    return {info.exact.pattern, Binding::quotient, Binding::quotient, Binding::product};
  return info.exact;
}

/// The pattern is empty for a function that is written as its name and its arguments.
inline Spelling latex_spelling(Op op) {
  if (op == Op::multiply)
    return {R"(#0\,#1)", Binding::product, Binding::product, Binding::product};
  if (op == Op::divide) return {R"(\frac{#0}{#1})", Binding::product};
  if (op == Op::pow) return {"{#0}^{#1}", Binding::product, Binding::atom};
  if (op == Op::sqrt) return {R"(\sqrt{#0})", Binding::product};
  return op == Op::add || op == Op::subtract || op == Op::negate ? paper_spelling(op) : Spelling{};
}

class Printer {
 public:
  /// An operation as it has been printed, for the caller to decide on.
  struct Subexpression {
    Index node;
    const std::string& formula;
    Index uses;         // by other operations
    Index result_uses;  // among the results
  };
  /// Gives a name that is free, or "" to have the formula written out where it is used.
  using Namer = std::function<std::string(const Subexpression&)>;

  struct Definition {
    Index node;
    std::string name;
    std::string formula;
  };
  /// The named subexpressions, each before any that reads it.
  List<Definition> definitions;

  /// Prints what `results` are computed from. `inputs` are the names of the tape's inputs. Throws
  /// if the notation lacks an operation.
  Printer(const Tape& tape, const Indices& results, const List<std::string>& inputs,
          Notation notation, const Namer& name_of)
      : notation_(notation), formulas_(tape.size()) {
    const List<char> needed = needed_for(tape, results);
    Indices uses(tape.size());
    Indices result_uses(tape.size());
    for (const Index node : results) ++result_uses[node];
    for (Index i = 0; i < tape.size(); ++i) {
      for (Index k = 0; needed[i] != 0 && k < tape[i].arity(); ++k) ++uses[tape[i].operands[k]];
    }
    for (Index i = 0; i < tape.size(); ++i) {
      if (needed[i] == 0) continue;
      if (!tape[i].is_operation()) {
        formulas_[i] = tape[i].op == Op::input ? Formula{inputs[i]} : number(tape[i].constant);
        continue;
      }
      formulas_[i] = operation(tape[i]);
      const std::string name = name_of({i, formulas_[i].text, uses[i], result_uses[i]});
      if (name.empty()) continue;
      definitions.push_back({i, name, std::move(formulas_[i].text)});
      formulas_[i] = {name};
    }
  }

  /// The formula of a result, or its name if it was given one.
  const std::string& operator[](Index node) const { return formulas_[node].text; }

 private:
  struct Formula {
    std::string text;
    Binding binding = Binding::atom;
  };

  Formula number(double value) const {
    const Binding binding = std::signbit(value) ? Binding::sum : Binding::atom;
    if (notation_ == Notation::figure) return {format_number(value, 6), binding};
    if (const std::string digits = format_number(value); std::isfinite(value)) {
      const std::size_t e = digits.find('e');
      if (notation_ != Notation::latex || e == std::string::npos) return {digits, binding};
      return {text(digits.substr(0, e), R"(\times 10^{)", std::stoi(digits.substr(e + 1)), '}'),
              std::min(binding, Binding::product)};
    }
    return {std::isnan(value) ? "0 / 0" : (value > 0 ? "1 / 0" : "-1 / 0"), Binding::sum};
  }

  Spelling spelling_of(Op op) const {
    switch (notation_) {
      case Notation::sbml:
        return info_of(op).sbml;
      case Notation::figure:
        return info_of(op).figure;
      case Notation::paper:
        return paper_spelling(op);
      case Notation::latex:
        return latex_spelling(op);
      case Notation::model_file:
        break;
    }
    return info_of(op).exact;
  }

  Formula operation(const Node& node) const {
    const OpInfo& info = info_of(node.op);
    Spelling spelling = spelling_of(node.op);
    std::string call;
    if (notation_ == Notation::latex && spelling.pattern.empty()) {
      for (Index k = 0; k < info.arity; ++k) list_item(call, text('#', k));
      call = text(R"(\operatorname{)", node.op == Op::if_less ? R"(if\_less)" : info.name,
                  R"(}\left()", call, R"(\right))");
      spelling.pattern = call;
    }
    if (spelling.pattern.empty())
      throw Error(
          text("SBML has no function ", info.name, ", so the model cannot be written in it"));
    Formula result{"", spelling.result};
    for (std::size_t at = 0; at < spelling.pattern.size(); ++at) {
      if (spelling.pattern[at] != '#') {
        result.text += spelling.pattern[at];
        continue;
      }
      const Index k = spelling.pattern[++at] - '0';
      const Formula& operand = formulas_[node.operands[k]];
      const bool is_loose = k < 2 && operand.binding < (k == 0 ? spelling.first : spelling.second);
      const bool is_latex = notation_ == Notation::latex;
      result.text +=
          is_loose ? text(is_latex ? R"(\left()" : "(", operand.text, is_latex ? R"(\right))" : ")")
                   : operand.text;
    }
    return result;
  }

  Notation notation_;
  List<Formula> formulas_;
};

}  // namespace malaria::detail
