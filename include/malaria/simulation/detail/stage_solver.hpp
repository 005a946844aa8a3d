// The linear systems of a Rosenbrock step, for a model whose size is known only at run time.
#pragma once

#include "malaria/numerics/linear_solver.hpp"
#include "malaria/simulation/detail/scheduled_model.hpp"

namespace malaria::detail {

/// Solves with shift I - J, for the compartments and their quadrature states. It refers to the
/// model and the quadratures, which must outlive it.
class StageSolver {
 public:
  StageSolver(const RecordedModel& flows, const FlowQuadratures& quadratures)
      : flows_(flows), quadratures_(quadratures), solver_(flows.sparse_lu) {}

  std::optional<double> nonzeros() const {
    return is_factored_ ? std::optional(static_cast<double>(solver_.nonzeros())) : std::nullopt;
  }

  /// Factors the matrix, and returns the diagonal of -J. An infinite derivative, as of sqrt(x) at
  /// 0, is left out; the error estimate then judges the step.
  Vector factor(const Linearization& at, double shift, double infection_scale) {
    const Index n = flows_.model->size();
    const auto finite = [](double derivative) {
      return std::isfinite(derivative) ? derivative : 0.0;
    };
    Entries a;
    a.reserve(static_cast<std::size_t>(2 * at.rate_derivatives.size() + at.jacobian.links.size() +
                                       at.jacobian.width));
    quadrature_derivatives_.clear();
    for (const Entry& e : at.rate_derivatives) {
      const Arc& arc = flows_.declared[e.row];
      if (arc.from != outside) a.push_back({arc.from, e.column, finite(e.value)});
      if (arc.to != outside)
        a.push_back({arc.to, e.column, -finite(e.value) * (arc.infection ? infection_scale : 1.0)});
      if (const Index slot = quadratures_.slot_of(arc, e.row); slot >= 0)
        quadrature_derivatives_.push_back({slot, e.column, finite(e.value)});
    }
    Vector diagonal = Vector::Zero(n);
    for (const Entry& e : a) diagonal[e.row] += e.row == e.column ? e.value : 0.0;
    for (const Entry& e : at.jacobian.links) a.push_back({e.row, e.column, -finite(e.value)});
    for (Index i = 0; i < at.jacobian.width; ++i) a.push_back({i, i, i < n ? shift : 1.0});
    solver_.factor(at.jacobian.width, std::move(a), Pivoting::diagonal);
    is_factored_ = true;
    shift_ = shift;
    return diagonal;
  }

  /// Solves with the factors, for the values or for one direction of the derivatives. The
  /// quadrature states act on nothing, so they follow from the compartments by substitution.
  template <class State, class Part>
  void solve(State& k, const Part& part) const {
    const Index n = flows_.model->size();
    Vector b = Vector::Zero(n + flows_.pattern.shared.size());
    for (Index i = 0; i < n; ++i) b[i] = part(k[i]);
    b = solver_.solve(std::move(b));
    for (Index i = 0; i < n; ++i) part(k[i]) = b[i];
    for (const Entry& e : quadrature_derivatives_) part(k[n + e.row]) += e.value * b[e.column];
    for (Index i = n; i < k.size(); ++i) part(k[i]) /= shift_;
  }

 private:
  const RecordedModel& flows_;
  const FlowQuadratures& quadratures_;
  LinearSolver solver_;
  Entries quadrature_derivatives_;
  double shift_ = 0;
  bool is_factored_ = false;
};

}  // namespace malaria::detail
