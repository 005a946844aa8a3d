// R0 of many models, on SIMD lanes and threads.
#pragma once

#include <memory>
#include <vector>

#include "malaria/analysis/next_generation.hpp"
#include "malaria/ensemble/detail/chunks.hpp"

namespace malaria {
namespace ensemble {

/// The result of `ensemble::basic_reproduction_number`.
struct ReproductionNumbers {
  /// R0 of each member. A member that failed has -1, which no R0 can be.
  std::vector<double> values;
  /// The members that failed, by index.
  std::vector<Failure> failures;
  /// How many members could not be computed on SIMD lanes, and were computed one by one.
  std::size_t left_lanes = 0;
};

}  // namespace ensemble

namespace detail {

/// The members of an ensemble, independent of their type.
struct R0Members {
  Index count;
  /// Writes the parameters of members from `first`, a block of them, repeating the last to fill it.
  /// Returns a bit for each that does not have the flows that were planned for.
  std::function<std::uint64_t(Index first, Index last, double* rows)> gather;
  std::function<System(Index)> system;
};

class R0Plan;

/// Plans from the first of `examples` that has an R0. Returns null if none of the first few has.
template <class = OnUse>
std::shared_ptr<const R0Plan> plan_r0(const RecordedModelPtr& flows, const R0Members& examples);

template <class = OnUse>
ensemble::ReproductionNumbers run_r0(const RecordedModelPtr& flows, const R0Plan* plan,
                                     const R0Members& members, const ensemble::Options& options);

/// Refers to its arguments, which must outlive it.
template <class M>
R0Members r0_members(const std::vector<M>& models, const RecordedModelPtr& flows) {
  const auto gather = [&](Index first, Index last, double* rows) {
    std::uint64_t unlike = 0;
    for (Index m = 0; m < block_size; ++m) {
      const M& model = at(models, std::min(first + m, last - 1));
      if constexpr (is_dynamic<M>) {
        if (!has_same_flows(dynamic_recording(model), *flows)) {
          unlike |= std::uint64_t{1} << m;
          continue;
        }
      }
#pragma GCC unroll 128
      for (Index p = 0, end = count_parameters(model); p < end; ++p)
        rows[p * block_size + m] = parameter_at(model, p);
    }
    return unlike;
  };
  return {std::ssize(models), gather,
          [&](Index i) { return system_of(at(models, i), is_dynamic<M> ? nullptr : flows); }};
}

}  // namespace detail

namespace ensemble {

/// `malaria::basic_reproduction_number` for each of `models`, on SIMD lanes and threads. A member
/// that fails is listed in `failures`, and does not affect the others. Of the options, only
/// `threads` and `simd` apply.
template <detail::Epidemic M>
ReproductionNumbers basic_reproduction_number(const std::vector<M>& models,
                                              const Options& options = {}) {
  const bool on_lanes = detail::choose_simd(options.simd) != Simd::scalar;
  if (models.empty()) return {};
  const detail::RecordedModelPtr flows = detail::recording_of(models[0]);
  const detail::R0Members members = detail::r0_members(models, flows);
  return detail::run_r0(flows, on_lanes ? detail::plan_r0(flows, members).get() : nullptr, members,
                        options);
}

}  // namespace ensemble
}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/ensemble/detail/r0_runner.hpp"
#endif
