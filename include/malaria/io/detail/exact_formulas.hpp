// A tape as formulas that a parser turns back into the same operations.
#pragma once

#include <functional>

#include "malaria/core/detail/trace.hpp"

namespace malaria::detail {

class ExactFormulas {
 public:
  /// A part that is used twice or is long. In SBML each initial value is one too.
  struct Definition {
    std::string name;
    std::string formula;
    bool is_initial;
  };
  /// Each comes before any that reads it.
  List<Definition> definitions;

  /// `inputs` are the names of the tape's inputs, and `new_name()` gives one that is free. With
  /// `as_sbml` the functions are those of libSBML's infix notation.
  ExactFormulas(const Recording& trace, const List<std::string>& inputs,
                const std::function<std::string()>& new_name, bool as_sbml)
      : as_sbml_(as_sbml), parts_(trace.tape.size()) {
    Indices roots = trace.rates;
    for (const Indices* more : {&trace.guess, &trace.observed})
      roots.insert(roots.end(), more->begin(), more->end());
    const List<char> needed = needed_for(trace.tape, roots);
    Indices uses(parts_.size());
    for (const Index node : roots) ++uses[node];
    for (Index i = 0; i < parts_.size(); ++i) {
      const Op op = trace.tape[i].op;
      const Index operands =
          op == Op::if_less ? 4 : ((op >= Op::negate && op < Op::pow) || op == Op::initial ? 1 : 2);
      for (Index k = 0; k < operands && needed[i] != 0 && trace.tape[i].is_operation(); ++k)
        ++uses[trace.tape[i].operands[k]];
    }
    for (Index i = 0; i < parts_.size(); ++i) {
      if (needed[i] == 0) continue;
      parts_[i] = i < inputs.size() ? Part{inputs[i]} : part_of(trace.tape[i]);
      const bool is_initial = as_sbml && trace.tape[i].op == Op::initial;
      const bool is_short = uses[i] < 2 && parts_[i].formula.size() < longest;
      if (!trace.tape[i].is_operation() || (is_short && !is_initial)) continue;
      definitions.push_back({new_name(), parts_[i].formula, is_initial});
      parts_[i] = {definitions.back().name};
    }
  }

  const std::string& operator[](Index node) const { return parts_[node].formula; }

 private:
  /// This also keeps the nesting within what the reader takes.
  static constexpr std::size_t longest = 200;

  enum Binding { sum, product, atom };

  struct Part {
    std::string formula;
    Binding binding = atom;

    std::string within(int outer) const { return binding < outer ? "(" + formula + ")" : formula; }
  };

  Part part_of(const Node& node) const {
    if (node.op == Op::constant) {
      if (std::isfinite(node.constant))
        return {format_number(node.constant), std::signbit(node.constant) ? sum : atom};
      return {std::isnan(node.constant) ? "0 / 0" : (node.constant > 0 ? "1 / 0" : "-1 / 0"), sum};
    }
    const auto of = [&](Index k) -> const Part& { return parts_[node.operands[k]]; };
    if (node.op <= Op::divide) {
      const Binding own = node.op <= Op::subtract ? sum : product;
      return {text(of(0).within(own), ' ',
                   "+-*/"[static_cast<int>(node.op) - static_cast<int>(Op::add)], ' ',
                   of(1).within(own + 1)),
              own};
    }
    if (node.op == Op::initial)
      return as_sbml_ ? of(0) : Part{text("initial(", of(0).formula, ')')};
    if (node.op == Op::negate) return {"-" + of(0).within(atom), sum};
    if (as_sbml_ && node.op == Op::expm1) return {text("exp(", of(0).formula, ") - 1"), sum};
    if (as_sbml_ && (node.op == Op::log || node.op == Op::log1p))
      return {text("ln(", node.op == Op::log ? "" : "1 + ", of(0).within(product), ')')};
    if (as_sbml_ && node.op == Op::if_less)
      return {text("piecewise(", of(2).formula, ", ", of(0).formula, " < ", of(1).formula, ", ",
                   of(3).formula, ')')};
    constexpr Array<std::string_view, 12> names{{"exp", "expm1", "log", "log1p", "sqrt", "sin",
                                                 "cos", "tanh", "pow", "min", "max", "if_less"}};
    std::string arguments;
    for (Index k = 0; k < (node.op == Op::if_less ? 4 : (node.op >= Op::pow ? 2 : 1)); ++k)
      list_item(arguments, of(k).formula);
    return {text(names[static_cast<Index>(node.op) - static_cast<Index>(Op::exp)], '(', arguments,
                 ')')};
  }

  bool as_sbml_;
  List<Part> parts_;
};

}  // namespace malaria::detail
