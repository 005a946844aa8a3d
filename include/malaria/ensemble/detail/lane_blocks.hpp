// The fast blocks of a large model's members, one for each SIMD lane.
#pragma once

#include "malaria/ensemble/detail/lane_state.hpp"
#include "malaria/simulation/detail/fast_block.hpp"

namespace malaria::detail {

/// A block runs outside the vectors. The rates of change of its compartments are kept at 0 in the
/// lanes' tables, so the kernel's own arithmetic leaves them alone. Each function takes the first
/// row of such a table, and one that returns `unsigned` gives a bit for each lane that failed.
template <class Use = OnUse>
class LaneBlocks {
 public:
  using Block = FastBlock<Later<Use, double>>;

  /// Each lane's block or null. The list is empty unless the model is large.
  List<std::unique_ptr<Block>> of_lane;

  [[gnu::noinline]] unsigned run_step(const double* x, const LaneRow& from, const LaneRow& to) {
    return failing(
        [&](Block& block, Index lane) { return block.run_step(x + lane, from[lane], to[lane]); });
  }

  [[gnu::noinline]] void write_stage(Index stage, double* x) {
    each([&](Block& block, Index lane) { block.write_stage(stage, x + lane); });
  }

  /// A lane whose block has `failed` gets an infinite error, and so comes to run alone.
  [[gnu::noinline]] void write_errors(unsigned failed, double* errors) {
    each([&](Block& block, Index lane) {
      block.write_errors(errors + lane);
      if ((failed >> lane & 1U) != 0) errors[lane] = infinity;
    });
  }

  [[gnu::noinline]] unsigned write_outputs(unsigned due, const LaneRow& times, double* x) {
    return failing([&](Block& block, Index lane) {
      return (due >> lane & 1U) == 0 || block.write_at(times[lane], x + lane);
    });
  }

  [[gnu::noinline]] void clear_changes(double* dxdt) {
    each([&](Block& block, Index lane) {
      for (const Index i : block.members()) dxdt[i * of_lane.size() + lane] = 0;
    });
  }

 private:
  template <class Visit>
  void each(const Visit& visit) {
    for (Index lane = 0; lane < of_lane.size(); ++lane) {
      if (of_lane[lane]) visit(*of_lane[lane], lane);
    }
  }

  template <class Succeeds>
  unsigned failing(const Succeeds& succeeds) {
    unsigned failed = 0;
    each([&](Block& block, Index lane) { failed |= succeeds(block, lane) ? 0 : 1U << lane; });
    return failed;
  }
};

}  // namespace malaria::detail
