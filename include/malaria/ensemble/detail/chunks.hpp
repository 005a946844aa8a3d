// Spreads members over threads, and gathers their failures in order.
#pragma once

#include <functional>
#include <vector>

#include "malaria/core/detail/parallel.hpp"
#include "malaria/core/detail/recorded_model.hpp"
#include "malaria/ensemble/options.hpp"

namespace malaria::detail {

/// Ensemble R0 takes members in blocks of this many, which makes the cost of interpreting an
/// instruction small.
inline constexpr Index block_size = 64;

/// Calls `together(first, last)` on chunks of members, then `alone(member)` on each member that it
/// returns. The chunks depend on the sizes only, so results do not depend on the threads.
inline std::vector<ensemble::Failure> run_chunks(
    Index count, int threads, Index model_size,
    const std::function<Indices(Index, Index)>& together, const std::function<void(Index)>& alone,
    std::size_t& left_lanes) {
  // Long chunks keep lanes full; many chunks keep threads busy.
  const Index length = model_size > small_model_limit
                           ? std::clamp<Index>(count / 128 * 8, 8, 64)
                           : std::clamp<Index>(count / 128 * 16, count < 1024 ? 64 : 256, 1024);
  std::atomic<std::size_t> strays{0};
  const Index chunks = (count + length - 1) / length;
  List<std::vector<ensemble::Failure>> found(chunks);
  Progress progress(static_cast<double>(chunks));
  parallel_for(chunks, threads, [&](Index chunk) {
    Indices left = together(chunk * length, std::min(count, (chunk + 1) * length));
    std::sort(left.begin(), left.end());
    strays += static_cast<std::size_t>(left.size());
    for (const Index member : left) {
      try {
        alone(member);
      } catch (const Error& error) {
        found[chunk].push_back({static_cast<std::size_t>(member), error.what()});
      }
    }
    progress.advance();
  });
  left_lanes = strays;
  std::vector<ensemble::Failure> failures;
  for (auto& part : found) std::move(part.begin(), part.end(), std::back_inserter(failures));
  return failures;
}

inline Indices index_range(Index first, Index last) {
  Indices result = first_indices(last - first);
  for (Index& i : result) i += first;
  return result;
}

/// Throws if `member` is out of range or has failed.
inline void require_member(std::size_t member, std::size_t count,
                           const std::vector<ensemble::Failure>& failures) {
  if (member >= count) fail("there is no member ", member, " in an ensemble of ", count);
  const auto found = std::partition_point(failures.begin(), failures.end(),
                                          [&](const auto& one) { return one.index < member; });
  if (found != failures.end() && found->index == member) {
    fail("member ", member, " failed: ", found->message);
  }
}

}  // namespace malaria::detail
