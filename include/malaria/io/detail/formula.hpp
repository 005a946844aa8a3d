// A model's rates as formulas, read off its tape.
#pragma once

#include <string>

#include "malaria/core/detail/trace.hpp"

namespace malaria::detail {

class Formulas {
 public:
  /// Lines such as "N1 = S + I + R", for the parts that were given names.
  List<std::string> definitions;

  explicit Formulas(const Recording& trace) : trace_(trace), terms_(trace.tape.size()) {
    Indices uses(terms_.size());
    List<char> is_total(terms_.size());  // a sum of compartments
    List<char> is_whole(terms_.size());  // used other than as part of a longer total
    for (Index i = 0; i < terms_.size(); ++i) {
      const Node& node = trace.tape[i];
      const auto& of = node.operands;
      is_total[i] = i < trace.model->size() ||
                    (node.op == Op::add && is_total[of[0]] != 0 && is_total[of[1]] != 0);
      if (node.op == Op::input || node.op == Op::constant) continue;
      for (Index k = 0; k < (node.op == Op::if_less ? 4 : 2); ++k) {
        const Index operand = of[k];
        ++uses[operand];
        if (is_total[i] == 0) is_whole[operand] = 1;
      }
    }
    for (Index i = 0; i < terms_.size(); ++i) {
      terms_[i] = term_of(i);
      // A long sum would be copied once for each of its terms.
      if (terms_[i].formula.size() > 400) give_name(terms_[i], text("A", ++others_));
      const std::size_t length = terms_[i].formula.size();
      if (is_total[i] != 0 && is_whole[i] != 0 && trace.tape[i].op == Op::add) {
        give_name(terms_[i], text("N", ++totals_));
      } else if (is_total[i] == 0 && uses[i] > 0 && length > (uses[i] > 1 ? 16U : 60U)) {
        give_name(terms_[i], text("A", ++others_));
      }
    }
  }

  const std::string& rate(Index flow) const { return terms_[trace_.rates[flow]].formula; }

 private:
  enum Binding { sum, quotient, product, atom };

  struct Part {
    std::string formula;
    Binding binding = atom;

    std::string within(Binding outer) const {
      return binding < outer ? "(" + formula + ")" : formula;
    }
  };

  void give_name(Part& term, const std::string& name) {
    definitions.push_back(name + " = " + term.formula);
    term = {name};
  }

  std::string input_name(Index i) const {
    if (i < trace_.model->size()) return std::string(trace_.model->name_of(i));
    if (i == trace_.time_node()) return "t";
    const ParameterInfo& parameter = trace_.model->parameters[i - trace_.model->size()];
    return std::string(parameter.symbol.empty() ? parameter.name : parameter.symbol);
  }

  Part term_of(Index i) const {
    const Node& node = trace_.tape[i];
    const Part& a = terms_[node.operands[0]];
    const Part& b = terms_[node.operands[1]];
    switch (node.op) {
      case Op::input:
        return {input_name(i)};
      case Op::constant:
        return {format_number(node.constant, 6), node.constant < 0 ? sum : atom};
      case Op::add:
        return {a.formula + " + " + b.formula, sum};
      case Op::subtract:
        return {a.formula + " - " + b.within(quotient), sum};
      case Op::multiply:
        return {a.within(product) + " " + b.within(product), product};
      case Op::divide:
        return {a.within(product) + " / " + b.within(atom), quotient};
      case Op::negate:
        return {"-" + a.within(product), sum};
      case Op::pow:
        return {a.within(atom) + "^" + b.within(atom), product};
      case Op::minimum:
      case Op::maximum:
        return {text(node.op == Op::minimum ? "min(" : "max(", a.formula, ", ", b.formula, ")")};
      case Op::if_less:
        return {text("if_less(", a.formula, ", ", b.formula, ", ", terms_[node.operands[2]].formula,
                     ", ", terms_[node.operands[3]].formula, ")")};
      case Op::initial:
        return {text("initial(", a.formula, ")")};
      default:
        constexpr Array<std::string_view, 8> names{
            {"exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "tanh"}};
        return {text(names[static_cast<Index>(node.op) - static_cast<Index>(Op::exp)], "(",
                     a.formula, ")")};
    }
  }

  const Recording& trace_;
  List<Part> terms_;
  int totals_ = 0;
  int others_ = 0;
};

}  // namespace malaria::detail
