// Lowers a Routine to operations of which a processor has one instruction each, and finds when each
// value is next needed. That is the part of a machine-code back end that knows no processor.
#pragma once

#include <limits>
#include <utility>

#include "malaria/tape/machine_code.hpp"

namespace malaria::detail {

struct Primitive {
  enum class Kind {
    copy,
    add,
    subtract,
    multiply,
    divide,
    minimum,
    maximum,
    square_root,
    add_product,       // c + a b
    subtract_product,  // c - a b
    if_less,
  };
  /// The time of next use of a value that nothing reads again.
  static constexpr Index never = std::numeric_limits<Index>::max();

  Kind kind;
  Index result;
  Index arity;
  Array<Index, 4> of;
  /// The place of the primitive that next reads each operand, and the result.
  Array<Index, 4> next_read{};
  Index result_read = never;
};

class Lowering {
 public:
  /// Primitives up to the place `end`, and then instructions for the interpreter. No value stays in
  /// a processor register from one block to the next.
  struct Block {
    Index end;
    Bytecode functions{};
  };

  List<Primitive> primitives;
  List<Block> blocks;
  /// The routine's constants, and some that are added.
  List<double> constants;
  /// The register for the partial results of an instruction. Each is read at once, so it needs no
  /// place in memory.
  Index partial;

  Lowering(const Routine& routine, bool keeps_barriers)
      : constants(routine.constants),
        partial(routine.arrays.back() + constants.size() + 2),
        zero_(partial - 2),
        minus_one_(partial - 1),
        next_operand_(routine.code.summed.data()) {
    constants.insert(constants.end(), {0.0, -1.0});
    auto barrier = routine.barriers.begin();
    for (Index k = 0; k < routine.code.instructions.size(); ++k) {
      if (keeps_barriers && barrier != routine.barriers.end() && *barrier == k) {
        end_block();
        ++barrier;
      }
      lower(routine.code.instructions[k]);
    }
    end_block();
    find_next_reads(routine.results);
  }

 private:
  using Kind = Primitive::Kind;

  void end_block() {
    if (blocks.empty() || blocks.back().end < primitives.size())
      blocks.push_back({primitives.size()});
  }

  void add(Kind kind, Index result, const Indices& operands) {
    Primitive& it = primitives.emplace_back(Primitive{kind, result, operands.size(), {}});
    std::copy(operands.begin(), operands.end(), it.of.items.begin());
  }

  void lower(const Instruction& it) {
    const Index result = it.result;
    const auto [a, b, c, d] = it.of.items;
#define MALARIA_LABEL(name, ...) case Code::name:
    switch (it.code) {
      case Code::add:
        return add(Kind::add, result, {a, b});
      case Code::subtract:
        return add(Kind::subtract, result, {a, b});
      case Code::multiply:
        return add(Kind::multiply, result, {a, b});
      case Code::divide:
        return add(Kind::divide, result, {a, b});
      case Code::negate:
        return add(Kind::multiply, result, {a, minus_one_});
      case Code::minimum:
        return add(Kind::minimum, result, {a, b});
      case Code::maximum:
        add(Kind::maximum, partial, {a, b});
        return add(Kind::add, result, {partial, zero_});
      case Code::if_less:
        return add(Kind::if_less, result, {a, b, c, d});
      case Code::initial:
        return add(Kind::copy, result, {a});
      case Code::multiply_add:
        return add(Kind::add_product, result, {a, b, c});
      case Code::sum:
      case Code::output_sum:
        return lower_sum(it);
      case Code::pow:
      case Code::powers:
        MALARIA_ELEMENTARY_FUNCTIONS(MALARIA_LABEL)
        if (it.code == Code::sqrt) return add(Kind::square_root, result, {a});
        end_block();
        blocks.back().functions.instructions.push_back(it);
    }
#undef MALARIA_LABEL
  }

  void lower_sum(const Instruction& it) {
    const Index first = primitives.size();
    Index sum = -1;  // the register with the sum so far
    const auto extend = [&](Kind kind, const Indices& operands) {
      add(kind, partial, operands);
      sum = partial;
    };
    for (Index k = 0; k < it.of[Summand::plus]; ++k) {
      const Index term = *next_operand_++;
      if (sum >= 0) extend(Kind::add, {sum, term});
      if (sum < 0) sum = term;
    }
    for (Index k = 0; k < it.of[Summand::plus_product]; ++k, next_operand_ += 2) {
      const Index a = next_operand_[0];
      const Index b = next_operand_[1];
      sum < 0 ? extend(Kind::multiply, {a, b}) : extend(Kind::add_product, {a, b, sum});
    }
    if (sum < 0) sum = zero_;
    for (Index k = 0; k < it.of[Summand::minus_product]; ++k, next_operand_ += 2)
      extend(Kind::subtract_product, {next_operand_[0], next_operand_[1], sum});
    for (Index k = 0; k < it.of[Summand::minus]; ++k)
      extend(Kind::subtract, {sum, *next_operand_++});
    if (primitives.size() == first) extend(Kind::copy, {sum});
    primitives.back().result = it.result;
  }

  /// Liveness analysis, in one backward pass. What the interpreter or the caller reads counts as
  /// read by the primitive after that, which is past the end of the block.
  void find_next_reads(const Indices& results) {
    Indices next(partial + 1, Primitive::never);
    for (const Index result : results) next[result] = primitives.size();
    for (Index b = blocks.size() - 1; b >= 0; --b) {
      const List<Instruction>& functions = blocks[b].functions.instructions;
      for (auto it = functions.rbegin(); it != functions.rend(); ++it) {
        if (it->code == Code::powers) continue;
        next[it->result] = Primitive::never;
        next[it->of[0]] = next[it->of[1]] = blocks[b].end;
      }
      for (Index k = blocks[b].end - 1; k >= (b == 0 ? 0 : blocks[b - 1].end); --k) {
        Primitive& it = primitives[k];
        it.result_read = std::exchange(next[it.result], Primitive::never);
        for (Index i = 0; i < it.arity; ++i) it.next_read[i] = next[it.of[i]];
        for (Index i = 0; i < it.arity; ++i) next[it.of[i]] = k;
      }
    }
  }

  Index zero_;
  Index minus_one_;
  const std::int32_t* next_operand_;
};

}  // namespace malaria::detail
