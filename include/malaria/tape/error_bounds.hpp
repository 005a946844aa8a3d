// A running error analysis of a tape: how far rounding, and errors in the inputs, can move each
// node.
//
// A fixed relative tolerance misjudges any formula whose terms cancel. The residual of a quadratic
// is 0 and can be off by a part of its largest term, and -d + sqrt(d^2 + 4 c) loses digits as c
// falls. Comparing against these bounds is right in both cases.
#pragma once

#include "malaria/tape/tape.hpp"

namespace malaria::detail {

/// A bound on the error of each node, to first order. `values` are those of all nodes, and `errors`
/// begins with those of the inputs. Every other node adds the relative error `rounding`, which must
/// be some units in the last place.
inline List<double> error_bounds(const Tape& tape, const List<double>& values, List<double> errors,
                                 double rounding) {
  errors.resize(tape.Base::size());
  for (Index i = 0; i < tape.size(); ++i) {
    const Node& node = tape[i];
    if (node.op == Op::input) continue;
    errors[i] = rounding * std::abs(values[i]);
    for (Index k = 0; node.is_operation() && k < node.arity(); ++k) {
      // Moving the operand, unlike a derivative, also works at a kink and for sqrt(0).
      double largest_change = 0;
      for (const double side : {-1.0, 1.0}) {
        Array<double, 4> of{};
        for (Index j = 0; j < 4; ++j) of[j] = values[node.operands[j]];
        of[k] += side * errors[node.operands[k]];
        const double change = std::abs(apply(node.op, of[0], of[1], of[2], of[3]) - values[i]);
        largest_change = std::fmax(largest_change, change);
      }
      errors[i] += largest_change;
    }
  }
  return errors;
}

}  // namespace malaria::detail
