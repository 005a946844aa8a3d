// Rows of lanes whose length is chosen at run time, and a Program that runs on them.
#pragma once

#include <boost/align/aligned_allocator.hpp>
#include <memory>

#include "malaria/tape/lane_interpreter.hpp"
#include "malaria/tape/program.hpp"

namespace malaria::detail {

/// A table has this many lanes, or max_lanes. Long rows spread the cost of interpreting each
/// instruction over more members, but push a large model out of the cache.
inline constexpr Index few_lanes = 8;

class LaneTable {
 public:
  LaneTable() = default;
  LaneTable(Index rows, Index lanes)
      : lanes_(lanes), cells_(static_cast<std::size_t>(rows * lanes)) {}

  Index lanes() const { return lanes_; }
  [[gnu::flatten]] double* operator[](Index row) { return cells_.data() + row * lanes_; }
  [[gnu::flatten]] const double* operator[](Index row) const {
    return cells_.data() + row * lanes_;
  }

 private:
  Index lanes_ = 0;
  std::vector<double, boost::alignment::aligned_allocator<double, alignof(LaneRow)>> cells_;
};

/// A Program with its registers.
template <class Use = OnUse>
class LaneProgram {
 public:
  std::shared_ptr<const Program> program;
  LaneTable memory;

  LaneProgram(std::shared_ptr<const Program> shared, Index lanes, ensemble::Simd simd)
      : program(std::move(shared)),
        memory(program->registers(), lanes),
        interpreter_(Interpreter::with<Use>(simd)) {
    for (const Term& constant : program->constants)
      std::fill_n(memory[constant.index], lanes, constant.value);
  }

  void execute(const Bytecode& code, double* sums = nullptr) {
    interpreter_(code, memory[0], sums, memory.lanes());
  }

 private:
  using Interpreter = LaneInterpreter<few_lanes, max_lanes>;
  Interpreter interpreter_;
};

}  // namespace malaria::detail
