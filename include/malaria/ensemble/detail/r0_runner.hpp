// Feeds members to the R0 kernel, and passes those that fail its checks to the scalar code.
#pragma once

#include "malaria/ensemble/detail/r0_kernel.hpp"
#include "malaria/ensemble/reproduction_number.hpp"
#include "malaria/simd/dispatch.hpp"

namespace malaria::detail {

template <class>
std::shared_ptr<const R0Plan> plan_r0(const RecordedModelPtr& flows, const R0Members& examples) {
  const UntrappedArithmetic untrapped;
  // A plan is dense. A large model's sparse solves are faster one by one.
  const Index tries = flows->is_large() ? 0 : std::min<Index>(examples.count, 64);
  for (Index i = 0; i < tries; ++i) {
    try {
      const System system = examples.system(i);
      if (!has_same_flows(system.recorded(), *flows)) continue;
      static_cast<void>(Invasion(system));
      return std::make_shared<const R0Plan>(System(flows, system.parameters()));
    } catch (const Error&) {
      // The scalar code reports this member's error.
    }
  }
  return nullptr;
}

template <class Use>
ensemble::ReproductionNumbers run_r0(const RecordedModelPtr& flows, const R0Plan* plan,
                                     const R0Members& members, const ensemble::Options& options) {
  const ensemble::Simd simd = choose_simd(options.simd);
  const auto code = compile_for<Later<Use, R0Kernel>>(simd);
  ensemble::ReproductionNumbers result{List<double>(members.count, -1.0), {}};
  const auto together = [&](Index first, Index last) {
    if (plan == nullptr || code.run == nullptr) return index_range(first, last);
    R0Kernel kernel(*plan, LaneInterpreter<block_size>::with<Use>(simd));
    Indices left;
    for (Index block = first; block < last; block += block_size) {
      const std::uint64_t unlike = members.gather(
          block, last, reinterpret_cast<double*>(&kernel.input(flows->parameter_node(0))));
      code.run(kernel);
      for (Index i = block; i < std::min(block + block_size, last); ++i) {
        const bool sound = kernel.result[i - block] >= 0 && (unlike >> (i - block) & 1U) == 0;
        if (sound && (!flows->uses_time || members.system(i).is_autonomous())) {
          at(result.values, i) = kernel.result[i - block];
        } else {
          left.push_back(i);
        }
      }
    }
    return left;
  };
  const auto alone = [&](Index i) {
    const System system = members.system(i);
    system.require_autonomous();
    at(result.values, i) = Invasion(system).r0;
  };
  result.failures = run_chunks(members.count, options.threads, flows->model->size(), together,
                               alone, result.left_lanes);
  return result;
}

}  // namespace malaria::detail
