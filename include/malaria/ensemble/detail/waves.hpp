// Runs a study block by block on threads and MPI ranks, and consumes the results in order.
//
// The blocks and their order depend on the study alone, so any number of threads or ranks gives the
// same numbers. Blocks are computed in batches, called waves, and only two waves are in memory at a
// time.
#pragma once

#include <exception>

#include "malaria/core/detail/parallel.hpp"
#include "malaria/ensemble/detail/block.hpp"
#include "malaria/ensemble/stream.hpp"

namespace malaria::detail {

class Stream {
 public:
  /// The inputs of points `first` to `first + count`: `runs_per_point` rows each.
  std::function<Eigen::MatrixXd(Index first, Index count)> inputs;
  /// Work on a block that can be done in parallel.
  std::function<void(Block&)> prepare = [](Block&) {};
  /// Takes each block in order, with its first point.
  std::function<void(Index first, const Block&)> consume;

  Stream(const OutputData& output, const ensemble::StudyOptions& options, Index runs_per_point = 1)
      : inputs([&output](Index first, Index count) { return output.inputs.draw(first, count); }),
        output_(output),
        options_(options),
        points_(output.inputs.sampling.size),
        runs_per_point_(runs_per_point),
        block_points_(std::max<Index>(
            1, std::clamp<Index>(points_ * runs_per_point / 32, 16, 1024) / runs_per_point)) {
    require_confidence_level(options.level);
    const ensemble::Ranks& ranks = options.ranks;
    if (ranks.rank < 0 || ranks.rank >= ranks.count || (ranks.count > 1 && !ranks.all_gather)) {
      fail("ranks is not set up; take it from malaria::mpi::run");
    }
  }

  ensemble::Census run() {
    const Index blocks = (points_ + block_points_ - 1) / block_points_;
    const Index threads = agree_on_study();
    Index fraction = threads;
    for (Index next = 0; next < blocks;) {
      const Index wave =
          std::min({fraction * options_.ranks.count, blocks_in(most_wave_numbers), blocks - next});
      run_wave(next, wave, static_cast<double>(next) / static_cast<double>(blocks));
      next += wave;
      // Longer waves leave threads idle less often, but wide outputs need short ones to fit in
      // memory.
      const Index affordable = blocks_in(usual_wave_numbers) / options_.ranks.count;
      fraction = threads * std::clamp<Index>(std::min(affordable, blocks / 16) / threads, 1, 32);
    }
    consume_pending();
    if (options_.progress) options_.progress(1.0);
    if (census_.members == 0) {
      fail("all ", census_.failed,
           " members failed; the first: ", census_.failures.front().message);
    }
    return census_;
  }

 private:
  /// Every rank holds a whole wave, and MPI counts its bytes in an int.
  static constexpr Index usual_wave_numbers = 3'000'000;
  static constexpr Index most_wave_numbers = 100'000'000;

  Index blocks_in(Index numbers) const {
    return std::max<Index>(
        1, numbers / (block_points_ * runs_per_point_ * (1 + std::max(width_, probed_width_))));
  }

  /// The size of the first member's output. Ranks compare it, since their models and functions
  /// cannot be compared as text.
  double probe() {
    try {
      const Batch first = output_.evaluate(output_.inputs.draw(0, 1));
      probed_width_ = first.values.cols();
      return first.failures.empty() ? first.values.cwiseAbs().sum() : 0.0;
    } catch (const std::exception&) {
      return 0;  // The run itself will report this error, to all ranks.
    }
  }

  /// Checks that all ranks run the same study, and returns the most threads that any has.
  Index agree_on_study() {
    // Ranks on different processors round differently.
    constexpr double same_output = 1e-3;
    Index threads = options_.ranks.may_use_threads ? thread_count(options_.threads) : 1;
    if (options_.ranks.count == 1) return threads;
    const Inputs& given = output_.inputs;
    std::string study = text(points_, ' ', runs_per_point_, ' ', given.sampling.seed, ' ',
                             static_cast<int>(given.sampling.design), ' ', output_.identity);
    for (Index d = 0; d < given.size(); ++d) {
      study += text(' ', at(given.names, d));
      for (const double fraction : {0.01, 0.3, 0.5, 0.8, 0.99})
        study += text(' ', given.distributions[d](fraction));
    }
    const double size = probe();
    const Eigen::Vector3d own(static_cast<double>(threads), size,
                              static_cast<double>(probed_width_));

    Wire wire{};
    wire.put({own.transpose(), {0}, {{0, study}}});
    List<Block> all;
    for (const std::string& message : options_.ranks.all_gather(wire.bytes)) {
      Wire received{};
      received.bytes = message;
      all.push_back(received.take());
      if (all.back().values.size() != 3 || all.back().failures.size() != 1)
        fail("the ranks are not running the same study");
    }
    for (const Block& other : all) {
      const double first = all[0].values(1);
      const bool agrees = first == 0 || other.values(1) == 0 ||
                          relative_difference(other.values(1), first) < same_output;
      if (other.failures[0].message != study || !agrees) {
        fail(
            "the ranks are not running the same study: its size, seed, design, distributions, "
            "model or output differ");
      }
      threads = std::max(threads, static_cast<Index>(other.values(0)));
      probed_width_ = std::max(probed_width_, static_cast<Index>(other.values(2)));
    }
    return threads;
  }

  Block compute(Index block) const {
    const Index first = block * block_points_;
    const Eigen::MatrixXd points = inputs(first, std::min(block_points_, points_ - first));
    Batch batch = output_.evaluate(points);
    std::sort(batch.failures.begin(), batch.failures.end(),
              [](const auto& a, const auto& b) { return a.index < b.index; });
    Block result{{}, batch.sound_rows(points.rows()), std::move(batch.failures)};
    if (result.failures.empty()) {
      result.values = std::move(batch.values);
    } else if (!result.rows.empty()) {
      result.values = batch.values(result.rows, Eigen::indexing::all);
    }
    prepare(result);
    return result;
  }

  void consume_pending() {
    for (const Block& block : pending_) {
      const Index first = consumed_++ * block_points_;
      census_.members += block.rows.size();
      for (const ensemble::Failure& failure : block.failures) {
        if (census_.failed++ >= 1000) continue;
        census_.failures.push_back(
            {failure.index + static_cast<std::size_t>(first * runs_per_point_), failure.message});
      }
      if (!block.rows.empty()) consume(first, block);
    }
    pending_.clear();
  }

  /// Computes this rank's part of a wave while the last wave is consumed.
  void run_wave(Index first, Index count, double done) {
    const ensemble::Ranks& ranks = options_.ranks;
    List<Block> mine((count - ranks.rank + ranks.count - 1) / ranks.count);
    std::exception_ptr error;
    Wire wire{};
    try {
      supervised(options_.progress, [&] {
        Progress progress(1);
        progress.advance(done);
        parallel_for(mine.size() + 1, ranks.may_use_threads ? options_.threads : 1,
                     [&](Index task) {
                       if (task == 0) return consume_pending();
                       mine[task - 1] = compute(first + (task - 1) * ranks.count + ranks.rank);
                     });
      });
    } catch (const Interruption&) {
      error = std::current_exception();
      wire.bytes = text("c", "another rank cancelled the work");
    } catch (const ensemble::Cancelled& cancelled) {
      error = std::current_exception();
      wire.bytes = text("c", cancelled.what());
    } catch (const std::exception& other) {
      error = std::current_exception();
      wire.bytes = text("e", other.what());
    }
    if (ranks.count > 1) mine = exchange(mine, count, wire, error);
    if (error) std::rethrow_exception(error);
    pending_ = std::move(mine);
    for (const Block& block : pending_) {
      if (block.rows.empty()) continue;
      if (width_ == 0) width_ = block.values.cols();
      Batch::require_width(block.values.cols(), width_);
    }
  }

  /// All ranks' blocks, in order. A rank with an error sends that instead, so that none waits.
  List<Block> exchange(const List<Block>& mine, Index count, Wire& wire,
                       const std::exception_ptr& error) const {
    if (!error) {
      wire.bytes = "b";
      for (const Block& block : mine) wire.put(block);
    }
    List<Wire> received;
    for (const std::string& message : options_.ranks.all_gather(wire.bytes)) {
      if (error) return {};
      if (message.starts_with('c')) throw ensemble::Cancelled(message.substr(1));
      if (!message.starts_with('b')) fail("rank ", received.size(), " failed: ", message.substr(1));
      received.emplace_back().bytes = message.substr(1);
    }
    List<Block> all;
    for (Index k = 0; k < count; ++k) all.push_back(received[k % received.size()].take());
    return all;
  }

  const OutputData& output_;
  const ensemble::StudyOptions& options_;
  Index points_;
  Index runs_per_point_;
  Index block_points_;
  Index width_ = 0;
  Index probed_width_ = 0;
  Index consumed_ = 0;
  List<Block> pending_;
  ensemble::Census census_;
};

}  // namespace malaria::detail
