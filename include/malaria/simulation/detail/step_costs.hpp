// A model of what steps cost, by which a run chooses between explicit and Rosenbrock steps.
#pragma once

#include "malaria/core/detail/recorded_model.hpp"
#include "malaria/numerics/linear_solver.hpp"

namespace malaria::detail {

/// The times of an explicit step and of a Jacobian, in nanoseconds on a recent processor. Only
/// their ratios matter.
class StepCosts {
 public:
  StepCosts(const RecordedModel& flows, bool is_interpreted, bool has_derivatives)
      : unknowns_(static_cast<double>(flows.model->size() + flows.pattern.shared.size())),
        is_sparse_(flows.sparse_lu != nullptr && unknowns_ > dense_limit),
        width_(has_derivatives ? 4 : 1) {
    const auto is_transcendental = [](const Node& node) {
      return info_of(node.op).kind == OpKind::transcendental;
    };
    const auto nodes = static_cast<double>(flows.tape.size());
    const auto calls =
        static_cast<double>(std::count_if(flows.tape.begin(), flows.tape.end(), is_transcendental));
    const auto arcs = static_cast<double>(flows.rates.size());
    const double evaluation = (is_interpreted ? 0.8 : 0.3) * (nodes + arcs) + 12 * calls;
    explicit_step_ = width_ * (6 * evaluation + 14 * static_cast<double>(flows.model->size()));
    jacobian_ = 1000 + (has_derivatives ? 200 : 5) * nodes + 40 * calls +
                8 * static_cast<double>(flows.pattern.work()) +
                20 * static_cast<double>(flows.pattern.columns.size());
  }

  /// The time of a Rosenbrock step, in explicit steps. `nonzeros` is the size of the LU factors,
  /// once there are any.
  double stiff_step(std::optional<double> nonzeros) const {
    const double n = unknowns_;
    const double fill = nonzeros.value_or(6 * n);
    const double solves =
        is_sparse_ ? 350 * n + 25 * fill + 0.1 * fill * fill / n : n * n * (8 + 0.05 * n);
    return 1.2 + (jacobian_ + solves * width_) / explicit_step_;
  }

 private:
  double unknowns_;
  bool is_sparse_;
  double width_;
  double explicit_step_ = 1;
  double jacobian_ = 0;
};

}  // namespace malaria::detail
