// The right-hand side and the exact Jacobian of a model, as functors in the form that Odeint calls.
//
//     const malaria::Spitr<> model;
//     malaria::State<malaria::Spitr<>> x{900, 50, 50, 0, 0, 4500, 500};
//     malaria::State<malaria::Spitr<>> dxdt;
//     malaria::rhs(model)(x, dxdt, 0.0);
//     Eigen::MatrixXd J;
//     malaria::jacobian(model)(x, J, 0.0);
#pragma once

#include <cmath>

#include "malaria/core/detail/native.hpp"
#include "malaria/core/detail/system.hpp"

namespace malaria {
namespace detail {

/// What both functors share. A small struct runs its own code, and any other model its tape.
template <class M>
class Evaluator {
 protected:
  explicit Evaluator(const M& model) : model_(model) {
    RecordedModelPtr recorded = require_model(model);
    if (!is_unrolled<M> || recorded->is_rewritten) recorded_ = std::move(recorded);
  }

  template <class Values>
  [[gnu::flatten]] void require_size(const Values& x) const {
    if (is_dynamic<M> || static_cast<Index>(x.size()) != static_size<M>) {
      describe(model_).require_size(static_cast<Index>(x.size()));
    }
  }

  template <class Values, class Copy>
  [[gnu::flatten]] Copy read(const Values& x, Copy copy) const {
    require_size(x);
#pragma GCC unroll 64
    for (Index i = 0, end = copy.size(); i < end; ++i)
      copy[i] = x[static_cast<decltype(x.size())>(i)];
    return copy;
  }

  template <class Source, class Values>
  [[gnu::flatten]] void write(const Source& source, Values& x) const {
    using Size = decltype(x.size());
    if constexpr (requires { x.resize(Size{}); }) {
      if (x.size() == 0) x.resize(static_cast<Size>(source.size()));
    }
    require_size(x);
#pragma GCC unroll 64
    for (Index i = 0, end = source.size(); i < end; ++i) x[static_cast<Size>(i)] = source[i];
  }

  template <class Values>
  Vector vector_of(const Values& x) const {
    return read(x, Vector(describe(model_).size()));
  }

  System system_at(double t) const { return system_of(model_, recorded_).at_time(t); }

  M model_;
  RecordedModelPtr recorded_;
};

}  // namespace detail

/// A model's right-hand side, as an Odeint system on State, std::array or std::vector.
/// It owns a copy of the model.
template <class M>
class Rhs : detail::Evaluator<M> {
 public:
  /// Copies the model. Throws Error if a parameter is outside its domain.
  explicit Rhs(const M& model) : detail::Evaluator<M>(model) {}

  /// Sets `dxdt` to the rate of change at state x and time t. If a flow is not finite there it
  /// throws an Error that names the flow, since Odeint's controlled steppers would accept NaN as a
  /// step.
  template <class Vector, class Derivative>
  void operator()(const Vector& x, Derivative& dxdt, double t) const {
    if constexpr (detail::is_unrolled<M>) {
      if (!this->recorded_) [[likely]] {
        constexpr detail::Index n = detail::compartment_count<M>;
        detail::Balance<double, n> balance;
        detail::record_flows(this->model_, this->read(x, detail::Array<double, n>{}), t, balance);
        double sum = -0.0;
#pragma GCC unroll 64
        for (detail::Index i = 0; i < n; ++i) sum += balance.change[i];
        if (!std::isnan(sum)) [[likely]]
          return this->write(balance.change, dxdt);
      }
    }
    from_tape(x, dxdt, t);
  }

 private:
  template <class Vector, class Derivative>
  [[gnu::noinline]] void from_tape(const Vector& x, Derivative& dxdt, double t) const {
    const detail::System system = this->system_at(t);
    const detail::Vector state = this->vector_of(x);
    const detail::Vector change = system.net(system.rates(state), system.recorded().declared);
    if (!detail::is_finite(change)) system.require_finite(state, detail::text(" at t = ", t, ","));
    this->write(change, dxdt);
  }
};

/// A model's Jacobian, exact to rounding by automatic differentiation. It owns a copy of the model.
template <class M>
class Jacobian : detail::Evaluator<M> {
  using Index = detail::Index;

 public:
  /// Copies the model. Throws Error if a parameter is outside its domain.
  explicit Jacobian(const M& model) : detail::Evaluator<M>(model) {}

  /// Sets `matrix(i, j)` to the derivative of dx_i/dt by x_j. A dynamic Eigen matrix is resized.
  /// Throws Error if a derivative is not finite.
  template <class Vector, class Matrix>
  void operator()(const Vector& x, Matrix& matrix, double t) const {
    State<M> dfdt;
    (*this)(x, matrix, t, dfdt);
  }

  /// Also sets `dfdt` to the derivative of the right-hand side by time.
  template <class Vector, class Matrix, class Derivative>
  void operator()(const Vector& x, Matrix& matrix, double t, Derivative& dfdt) const {
    fit(matrix);
    if constexpr (detail::is_unrolled<M>) {
      if (!this->recorded_ && natively(x, matrix, t, dfdt)) return;
    }
    const detail::System system = this->system_at(t);
    const detail::RecordedModel& recorded = system.recorded();
    const detail::Vector state = this->vector_of(x);
    system.require_finite(state, detail::text(" at t = ", t, ","));
    detail::Linearization at = system.differentiate(state);
    at.jacobian.entries = detail::System::jacobian_entries(at.rate_derivatives, recorded.declared);
    const detail::Matrix derivatives = at.jacobian.dense();
    const detail::Vector by_time = system.net(
        system.rate_derivatives_along(state, {{recorded.time_node(), 1.0}}), recorded.declared);
    for (Index i = 0; i < system.size(); ++i) {
      for (Index j = 0; j < system.size(); ++j) {
        entry(matrix, i, j) = derivatives(i, j);
        if (std::isfinite(derivatives(i, j) + by_time[i])) continue;
        system.model().fail("the flows of ", system.model().name_of(i),
                            " have no finite derivative at t = ", t, ", at ",
                            system.model().show(state));
      }
    }
    this->write(by_time, dfdt);
  }

 private:
  /// Differentiates the struct's own code. Returns false if a value is not finite.
  template <class Vector, class Matrix, class Derivative>
  bool natively(const Vector& x, Matrix& matrix, double t, Derivative& dfdt) const {
    constexpr Index n = detail::compartment_count<M>;
    detail::Array<double, n> by_time{};
    double sum = 0;
    const auto change = [&]<class T>(const detail::Array<T, n>& point, const T& time) {
      detail::Balance<T, n> balance;
      detail::record_flows(detail::rebuild<T>(this->model_), point, time, balance);
      for (const T& rate : balance.change) sum += rate.value;
      return balance.change;
    };
    detail::differentiate<n>(this->read(x, by_time), t, change,
                             [&](Index i, Index j, double derivative) {
                               sum += (j < n ? entry(matrix, i, j) : by_time[i]) = derivative;
                             });
    this->write(by_time, dfdt);
    return std::isfinite(sum);
  }

  template <class Matrix>
  void fit(Matrix& matrix) const {
    const detail::Description& model = detail::describe(this->model_);
    const Index n = model.size();
    if constexpr (requires { Matrix::SizeAtCompileTime; }) {
      detail::require_memory("a dense Jacobian", 3 * std::pow(static_cast<double>(n), 2),
                             detail::default_max_bytes);
      if constexpr (Matrix::SizeAtCompileTime == Eigen::Dynamic) matrix.resize(n, n);
      if (matrix.rows() != n || matrix.cols() != n)
        model.fail("the Jacobian needs a matrix of ", n, " by ", n);
    }
  }

  template <class Matrix>
  static double& entry(Matrix& matrix, Index i, Index j) {
    if constexpr (requires { typename Matrix::size_type; }) {
      using Size = typename Matrix::size_type;
      return matrix(static_cast<Size>(i), static_cast<Size>(j));
    } else {
      return matrix(i, j);
    }
  }
};

/// The right-hand side of any model, as a functor `f(x, dxdt, t)`. It copies the model, so later
/// changes to that do not reach it. Throws Error if a parameter is outside its domain.
template <Model M>
Rhs<M> rhs(const M& model) {
  return Rhs<M>(model);
}

/// The Jacobian of any model, as a functor `j(x, J, t)` or `j(x, J, t, dfdt)`. It copies the model.
/// Throws Error if a parameter is outside its domain.
template <Model M>
Jacobian<M> jacobian(const M& model) {
  return Jacobian<M>(model);
}

}  // namespace malaria
