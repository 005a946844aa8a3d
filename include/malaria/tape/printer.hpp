// Prints the nodes of a tape as formulas, for model files, SBML and figures.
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

enum class Notation { model_file, sbml, figure };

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
  /// Each comes before any that reads it.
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
    if (std::isfinite(value)) return {format_number(value), binding};
    return {std::isnan(value) ? "0 / 0" : (value > 0 ? "1 / 0" : "-1 / 0"), Binding::sum};
  }

  Formula operation(const Node& node) const {
    const OpInfo& info = info_of(node.op);
    const Spelling& spelling = notation_ == Notation::model_file
                                   ? info.exact
                                   : (notation_ == Notation::sbml ? info.sbml : info.figure);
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
      result.text += is_loose ? text('(', operand.text, ')') : operand.text;
    }
    return result;
  }

  Notation notation_;
  List<Formula> formulas_;
};

}  // namespace malaria::detail
