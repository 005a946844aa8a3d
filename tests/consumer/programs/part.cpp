// One file of a host's program, or one of its libraries. It is compiled under the name PART.
#include "malaria/analysis/next_generation.hpp"
#include "malaria/core/dynamic_model.hpp"
#include "malaria/models/immigrant_sir.hpp"
#include "malaria/simulation/simulate.hpp"

#ifndef PART
#define PART first
#endif

/// R0 at this recovery rate, after a run on the model's tape. A negative rate throws Error.
extern "C" [[gnu::visibility("default")]] double PART(double recovery_rate) {
  const malaria::ImmigrantSir<> model{.recovery_rate = recovery_rate};
  const Eigen::VectorXd start = Eigen::VectorXd::Constant(5, 100);
  malaria::simulate(malaria::DynamicModel(model), start, {0, 1000});
  return malaria::basic_reproduction_number(model);
}
