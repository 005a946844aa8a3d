// The tape: a record of the arithmetic in a model's flows, as a list of operations on earlier ones.
//
// Flows do not branch, so running them once on Symbols gives a record that holds for all states and
// parameters. The analysis replays it on doubles and dual numbers, and so is compiled once, and not
// once for each model.
#pragma once

#include <optional>

#include "malaria/tape/operations.hpp"

namespace malaria::detail {

/// An operation on earlier nodes. Operands that it does not use repeat the first.
struct Node {
  Op op = Op::constant;
  Array<Index, 4> operands{};
  double constant = 0;

  bool operator==(const Node& other) const {
    return op == other.op && operands.items == other.operands.items && constant == other.constant;
  }
  bool is_operation() const { return op != Op::input && op != Op::constant; }
  Index arity() const { return info_of(op).arity; }
};

/// A list of operations, each after its operands. The inputs come first.
using Tape = List<Node>;

/// On plain numbers `initial` changes nothing, since a model's own compiled code is not used for a
/// run in which it would.
inline double initial(double value) { return value; }

/// Fills in the value of every node, given those of the inputs.
template <class T>
void replay(const Tape& tape, List<T>& values) {
  for (Index i = 0; i < tape.size(); ++i) {
    const Node& node = tape[i];
    if (node.op == Op::constant) {
      values[i] = T(node.constant);
    } else if (node.op != Op::input) {
      const auto& of = node.operands;
      values[i] = apply(node.op, values[of[0]], values[of[1]], values[of[2]], values[of[3]]);
    }
  }
}

/// For each node, whether it is `marked` or is computed from one that is.
inline List<char> dependants(const Tape& tape, List<char> marked) {
  marked.resize(tape.Base::size());
  for (Index i = 0; i < tape.size(); ++i) {
    if (!tape[i].is_operation()) continue;
    for (const Index operand : tape[i].operands) marked[i] |= marked[operand];
  }
  return marked;
}

/// For each node, whether any of `results` is computed from it.
inline List<char> needed_for(const Tape& tape, const Indices& results) {
  List<char> needed(tape.size());
  for (const Index node : results) needed[node] = 1;
  for (Index i = tape.size() - 1; i >= 0; --i) {
    if (needed[i] == 0 || !tape[i].is_operation()) continue;
    for (const Index operand : tape[i].operands) needed[operand] = 1;
  }
  return needed;
}

/// A constant, or a node of a tape on which it records what is done to it. Zeros and ones fold
/// away, so derivatives taken on Symbols keep their sparsity.
class Symbol {
 public:
  static constexpr bool is_model_scalar = true;
  template <std::same_as<double> D>
  operator D() const {
    return refuse_conversion<D>();
  }

  Symbol() = default;
  template <Arithmetic A>
  Symbol(A number) : constant_(static_cast<double>(number)) {}

  static Symbol input(Tape& tape) {
    tape.push_back({Op::input, {}, 0.0});
    return {tape, tape.size() - 1};
  }

  /// The node at `place` on a tape.
  static Symbol at(Tape& tape, Index place) {
    return tape[place].op == Op::constant ? Symbol(tape[place].constant) : Symbol(tape, place);
  }

  bool is(double number) const { return tape_ == nullptr && constant_ == number; }

  /// Whether the two are one node or one constant.
  friend bool is_same_value(const Symbol& a, const Symbol& b) {
    return a.tape_ == b.tape_ && a.node_ == b.node_ && a.constant_ == b.constant_;
  }

  /// The symbol's value if it is a constant, and nothing if it depends on an input.
  std::optional<double> constant() const {
    return tape_ == nullptr ? std::optional(constant_) : std::nullopt;
  }

  /// The symbol's place on `tape`. A constant is appended to the tape first.
  Index node(Tape& tape) const {
    if (tape_ != nullptr) return node_;
    tape.push_back({Op::constant, {}, constant_});
    return tape.size() - 1;
  }

  friend Symbol operator+(const Symbol& a, const Symbol& b) {
    if (a.is(0)) return b;
    return b.is(0) ? a : record(Op::add, a, b);
  }
  friend Symbol operator-(const Symbol& a, const Symbol& b) {
    if (a.is(0)) return -b;
    return b.is(0) ? a : record(Op::subtract, a, b);
  }
  friend Symbol operator*(const Symbol& a, const Symbol& b) {
    if (a.is(0) || b.is(1)) return a;
    return b.is(0) || a.is(1) ? b : record(Op::multiply, a, b);
  }
  friend Symbol operator/(const Symbol& a, const Symbol& b) {
    return (a.is(0) && !b.is(0)) || b.is(1) ? a : record(Op::divide, a, b);
  }
  friend Symbol operator-(const Symbol& a) { return record(Op::negate, a, a); }
#define MALARIA_RECORD(name, ...) \
  friend Symbol name(const Symbol& a) { return record(Op::name, a, a); }
  MALARIA_ELEMENTARY_FUNCTIONS(MALARIA_RECORD)
#undef MALARIA_RECORD
  friend Symbol initial(const Symbol& a) { return record(Op::initial, a, a); }
  friend Symbol pow(const Symbol& a, const Symbol& b) { return record(Op::pow, a, b); }
  friend Symbol minimum(const Symbol& a, const Symbol& b) { return record(Op::minimum, a, b); }
  friend Symbol maximum(const Symbol& a, const Symbol& b) { return record(Op::maximum, a, b); }
  friend Symbol strong_product(const Symbol& a, const Symbol& b) { return a * b; }
  friend Symbol if_less(const Symbol& a, const Symbol& b, const Symbol& c, const Symbol& d) {
    return c.is(0) && d.is(0) ? c : record(Op::if_less, a, b, c, d);
  }

 private:
  Symbol(Tape& tape, Index place) : tape_(&tape), node_(place) {}

  static Symbol record(Op op, const Symbol& a, const Symbol& b) { return record(op, a, b, a, a); }

  [[gnu::noinline]] static Symbol record(Op op, const Symbol& a, const Symbol& b, const Symbol& c,
                                         const Symbol& d) {
    Tape* tape = nullptr;
    for (const Symbol* operand : {&a, &b, &c, &d}) {
      if (operand->tape_ != nullptr) tape = operand->tape_;
    }
    if (tape == nullptr) return apply(op, a.constant_, b.constant_, c.constant_, d.constant_);
    const Index first = a.node(*tape);
    const auto place = [&](const Symbol& x) { return &x == &a ? first : x.node(*tape); };
    tape->push_back({op, {{first, place(b), place(c), place(d)}}, 0.0});
    return {*tape, tape->size() - 1};
  }

  Tape* tape_ = nullptr;
  Index node_ = 0;
  double constant_ = 0;
};

}  // namespace malaria::detail
