// Part of malaria::compiled: SIMD lanes.
#include "malaria/ensemble/detail/r0_runner.hpp"
#include "malaria/ensemble/detail/tape_runner.hpp"

namespace malaria::detail {

template std::shared_ptr<const R0Plan> plan_r0<>(const RecordedModelPtr& flows,
                                                 const R0Members& examples);
template ensemble::ReproductionNumbers run_r0<>(const RecordedModelPtr& flows, const R0Plan* plan,
                                                const R0Members& members,
                                                const ensemble::Options& options);
template Leavers run_on_tape_lanes<>(const Job& job, ensemble::Simd simd, Indices members);
template Indices run_on_stiff_lanes<>(const Job& job, ensemble::Simd simd, Leavers left);

}  // namespace malaria::detail
