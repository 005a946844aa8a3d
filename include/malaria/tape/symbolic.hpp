// Writing a numerical method out on Symbols, as a Program.
#pragma once

#include "malaria/tape/program.hpp"
#include "malaria/tape/stable_rewriting.hpp"

namespace malaria::detail {

struct SymbolMatrix {
  Index columns;
  List<Symbol> entries;

  SymbolMatrix(Index rows, Index width) : columns(width), entries(rows * width) {}
  Symbol& operator()(Index i, Index j) { return entries[i * columns + j]; }
  const Symbol& operator()(Index i, Index j) const { return entries[i * columns + j]; }
};

/// Gives `results`, and computes once what the tape has several times.
inline Program shared_program(Tape& tape, const List<Symbol>& results, const List<char>& varying) {
  Indices nodes;
  for (const Symbol& result : results) nodes.push_back(result.node(tape));
  CseTape shared;
  Indices place;
  for (Node node : tape) {
    for (Index& operand : node.operands.items) operand = node.is_operation() ? place[operand] : 0;
    place.push_back(shared.add(node));
  }
  for (Index& node : nodes) node = place[node];
  return {shared.nodes, nodes, varying};
}

}  // namespace malaria::detail
