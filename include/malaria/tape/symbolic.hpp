// Helpers for running a numerical method on Symbols. That records the method on a tape, with the
// zeros of one model folded away, and gives straight-line code for SIMD lanes.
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

/// A Program for `results`, after common subexpression elimination.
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
