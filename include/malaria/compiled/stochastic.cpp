// Part of malaria::compiled: stochastic runs.
#include "malaria/stochastic/detail/counts.hpp"
#include "malaria/stochastic/detail/runner.hpp"

namespace malaria::detail {

template StochasticResults run_stochastic<>(const StochasticJob& job);
template void require_counts<>(const System& system);

}  // namespace malaria::detail
