// The quantities that a model names with `flow.observe`.
#pragma once

#include <string_view>

#include "malaria/simulation/detail/observer.hpp"
#include "malaria/simulation/simulate.hpp"

namespace malaria {
namespace detail {

template <class M>
void require_rows(const Description& model, const Trajectory<M>& path) {
  model.require_size(path.states.cols());
  if (path.states.rows() != std::ssize(path.times))
    model.fail("the trajectory needs one row of states per time");
}

/// The subject's model with the initial values that it had in the run that gave `path`.
template <class S>
System system_along(const S& subject, const Trajectory<ModelOf<S>>& path) {
  require_rows(describe(model_of(subject)), path);
  if (path.times.empty()) return scheduled_model_of(subject).system();
  const bool knows_start = path.origin && path.origin->start.size() == path.states.cols();
  const Vector start = knows_start ? path.origin->start : Vector(path.states.row(0).transpose());
  return scheduled_from(subject, start, path.times[0]).system();
}

}  // namespace detail

/// The value at one state of a quantity that the model declares with `flow.observe`, or of a
/// compartment. Time is taken as 0. Throws Error if the name is unknown or the value is not finite.
template <Model M>
double observe(const M& model, const StateArgument<M>& state, std::string_view name) {
  detail::require_state(detail::describe(model), state, "in the given state, ");
  return detail::observed_at(detail::system_of(model), state, name);
}

/// The same at each time of `path`, which must come from simulating `subject`. The parameters are
/// as the scenario has them at each time.
///
///     const Eigen::VectorXd prevalence = malaria::observe(plan, path, "prevalence");
template <Simulable S>
Eigen::VectorXd observe(const S& subject, const Trajectory<ModelOf<S>>& path,
                        std::string_view name) {
  const detail::System system = detail::system_along(subject, path);
  Eigen::VectorXd values(path.states.rows());
  detail::observe_rows(system, detail::schedule_of(subject), path.times, path.states.data(), name,
                       values.data());
  return values;
}

}  // namespace malaria
