// The outer side of a multirate step: it puts a fast block's values into each stage of the rest.
#pragma once

#include <utility>

#include "malaria/numerics/containers.hpp"

namespace malaria::detail {

template <class T>
class FastBlock;

/// Tracks the stage of the outer step. Only a run in doubles can have a block.
template <class T>
class BlockStages {
 public:
  /// If it is not null, explicit steps leave its compartments to this block. One that fails is
  /// dropped.
  FastBlock<T>* block = nullptr;

  /// Whether a step is under way that the block has already run through.
  bool is_within_step() const { return stage_ >= 0; }

  void begin_step(const List<T>& x, double from, double to) {
    if constexpr (is_plain) {
      if (block != nullptr && !block->run_step(x.data(), from, to)) block = nullptr;
      stage_ = block != nullptr ? 0 : -1;
    }
  }

  void next_stage() { stage_ += is_within_step() ? 1 : 0; }

  /// The state at which to evaluate the flows. That is x, or else a copy of its `n` compartments in
  /// `room`, with the block's own values.
  const T* stage_state(const List<T>& x, Index n, T* room) const {
    if constexpr (is_plain) {
      if (is_within_step()) {
        std::copy_n(x.begin(), n, room);
        block->write_stage(stage_, room);
        return room;
      }
    }
    return x.data();
  }

  void end_step(List<T>& x, List<T>& error) {
    if constexpr (is_plain) {
      if (!is_within_step()) return;
      block->write_stage(std::exchange(stage_, -1), x.data());
      block->write_errors(error.data());
    }
  }

  bool amend_output(List<T>& x, double t) {
    if constexpr (is_plain) return block == nullptr || block->write_at(t, x.data());
    return true;
  }

  /// The block's compartments, which do not limit the length of explicit steps.
  Indices members() const {
    if constexpr (is_plain) return block == nullptr ? Indices{} : block->members();
    return {};
  }

 private:
  static constexpr bool is_plain = std::is_same_v<T, double>;

  Index stage_ = -1;
};

}  // namespace malaria::detail
