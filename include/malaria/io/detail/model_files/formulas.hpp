// A model's formulas for a file or for a figure. They differ in which subexpressions get names.
#pragma once

#include <map>

#include "malaria/core/detail/recorded_model.hpp"
#include "malaria/tape/printer.hpp"

namespace malaria::detail {

/// The first name that a file gave to each part of its formulas.
inline std::map<Index, std::string> given_names(const Recording& model) {
  return {model.part_names.begin(), model.part_names.end()};
}

/// The rates, starts and observed quantities, such that a reader gets the same operations back.
/// `inputs` are the names of the tape's inputs, and `new_name()` gives one that is free. Whatever
/// is used twice or is long gets a name, as does what is in `given`. In SBML each initial value
/// does too.
inline Printer file_formulas(const Recording& model, const List<std::string>& inputs,
                             Notation notation, const std::function<std::string()>& new_name,
                             const std::map<Index, std::string>& given = {}) {
  constexpr std::size_t longest = 200;  // this also keeps the nesting within the readers' limits
  Indices results = model.rates;
  for (const Indices* more : {&model.guess, &model.observed})
    results.insert(results.end(), more->begin(), more->end());
  return {model.tape, results, inputs, notation, [&](const Printer::Subexpression& part) {
            if (given.contains(part.node)) return given.at(part.node);
            const bool is_assigned =
                notation == Notation::sbml && model.tape[part.node].op == Op::initial;
            const bool is_shared = part.uses + part.result_uses > 1;
            return is_assigned || is_shared || part.formula.size() >= longest ? new_name() : "";
          }};
}

/// For each node, whether it is a sum of compartments, and whether anything but a longer sum reads
/// it.
struct CompartmentSums {
  List<char> is_total;
  List<char> stands_alone;
};

inline CompartmentSums totals_in(const Recording& model) {
  const Tape& tape = model.tape;
  List<char> is_total(tape.size());
  List<char> stands_alone(tape.size());
  for (Index i = 0; i < tape.size(); ++i) {
    const auto& of = tape[i].operands;
    is_total[i] = i < model.model->size() ||
                  (tape[i].op == Op::add && is_total[of[0]] != 0 && is_total[of[1]] != 0);
    for (Index k = 0; is_total[i] == 0 && k < tape[i].arity(); ++k) stands_alone[of[k]] = 1;
  }
  return {is_total, stands_alone};
}

/// The rates as a paper would print them, with the parameters' symbols. A file's own names are
/// kept. Other totals of compartments are named N1, N2 and so on, and other long subexpressions A1,
/// A2 and so on.
inline Printer figure_formulas(const Recording& model) {
  const Tape& tape = model.tape;
  List<std::string> inputs;
  for (const CompartmentInfo& c : model.model->compartments) inputs.push_back(c.name);
  for (const ParameterInfo& p : model.model->parameters)
    inputs.push_back(p.symbol.empty() ? p.name : p.symbol);
  inputs.emplace_back("t");
  const CompartmentSums found = totals_in(model);
  const List<char>& is_total = found.is_total;
  const List<char>& stands_alone = found.stands_alone;
  const std::map<Index, std::string> given = given_names(model);
  std::set<std::string> taken(inputs.begin(), inputs.end());
  for (const auto& part : given) taken.insert(part.second);
  int totals = 0;
  int others = 0;
  const auto new_name = [&](char letter, int& count) {
    while (taken.contains(text(letter, ++count))) {
    }
    return text(letter, count);
  };
  return {tape, model.rates, inputs, Notation::figure, [&](const Printer::Subexpression& part) {
            if (given.contains(part.node)) return given.at(part.node);
            const bool total = is_total[part.node] != 0;
            if (total && stands_alone[part.node] != 0) return new_name('N', totals);
            const std::size_t longest = total || part.uses == 0 ? 400 : (part.uses > 1 ? 16 : 60);
            return part.formula.size() > longest ? new_name('A', others) : "";
          }};
}

}  // namespace malaria::detail
