// The right-hand side and the exact Jacobian of a model, as functors in the form that Odeint calls.
//
//     const malaria::Spitr<> model;
//     malaria::State<malaria::Spitr<>> x{900, 50, 50, 0, 0, 4500, 500};
//     malaria::State<malaria::Spitr<>> dxdt;
//     malaria::rhs(model)(x, dxdt, 0.0);
//     Eigen::MatrixXd J;
//     malaria::jacobian(model)(x, J, 0.0);
#pragma once

#include <boost/numeric/odeint/util/is_resizeable.hpp>
#include <cmath>
#include <vector>

#include "malaria/core/detail/native.hpp"
#include "malaria/core/detail/other_scalars.hpp"

/// @cond
// This lets Odeint's steppers size their work vectors for a DynamicModel's State.
template <int Rows>
requires(Rows == Eigen::Dynamic) struct boost::numeric::odeint::is_resizeable<
    Eigen::Matrix<double, Rows, 1, 0, Rows, 1>> : is_resizeable<std::vector<double>> {
};
/// @endcond

namespace malaria {
namespace detail {

/// What both functors share. A small struct runs its own code, and any other model its tape.
template <class M>
class Evaluator {
 protected:
  explicit Evaluator(const M& model) : model_(model) {
    RecordedModelPtr recorded = require_model(in_double(model));
    if (!is_unrolled<M> || recorded->is_rewritten) recorded_ = std::move(recorded);
  }

  template <class Values>
  [[gnu::flatten]] void require_size(const Values& x) const {
    if (is_dynamic<M> || static_cast<Index>(x.size()) != static_size<M>) {
      about().require_size(static_cast<Index>(x.size()));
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

  /// The caller's own choice of type for a result may round it.
  template <class Place, class Value>
  [[gnu::flatten]] static void assign(Place&& place, const Value& value) {
    if constexpr (std::is_floating_point_v<std::remove_cvref_t<Place>>) {
      place = static_cast<std::remove_cvref_t<Place>>(value);
    } else {
      place = value;
    }
  }

  template <class Source, class Values>
  [[gnu::flatten]] void write(const Source& source, Values& x) const {
    using Size = decltype(x.size());
    if constexpr (requires { x.resize(Size{}); }) {
      if (x.size() == 0) x.resize(static_cast<Size>(source.size()));
    }
    require_size(x);
#pragma GCC unroll 64
    for (Index i = 0, end = source.size(); i < end; ++i) assign(x[static_cast<Size>(i)], source[i]);
  }

  template <class Values>
  Vector vector_of(const Values& x) const {
    return read(x, Vector(about().size()));
  }

  const Description& about() const { return describe(in_double(model_)); }
  System system_at(double t) const { return system_of(in_double(model_), recorded_).at_time(t); }

  /// Whether the model and a state of this type are both in double or less.
  template <class Values>
  static constexpr bool is_plain = std::is_same_v<typename ScalarOf<M>::type, double>&&
      std::is_same_v<WorkingScalar<M, Values>, double>;

  template <class T, class Values>
  List<T> list_of(const Values& x) const {
    require_size(x);
    List<T> list;
    for (decltype(x.size()) i = 0; i < x.size(); ++i) list.push_back(T(x[i]));
    return list;
  }

  /// The rates of change on scalar T, which is Working or its dual number. A tape is used where
  /// double would use it, and can run on that scalar.
  template <class Working, class T>
  List<T> change_on(const List<T>& x, const T& t) const {
    constexpr bool suits_tape =
        std::is_same_v<Working, long double> && std::is_same_v<typename ScalarOf<M>::type, double>;
    static_assert(suits_tape || !is_dynamic<M>,
                  "malaria: a DynamicModel takes states of float, double or long double; for "
                  "another scalar, use a struct");
    if constexpr (suits_tape) {
      if (recorded_) return change_by_tape(system_at(0), x, t);
    }
    if constexpr (!is_dynamic<M>) return change_by_flows(model_, x, t);
    return {};
  }

  /// Throws an Error that names a flow which is not finite at x, or else compartment i.
  template <class T>
  [[noreturn]] void fail_at(const List<T>& x, const T& t, Index i, std::string_view what) const {
    const double time = nearest_double(t).value_or(0);
    Vector state(x.size());
    for (Index k = 0; k < x.size(); ++k) state[k] = nearest_double(x[k]).value_or(1);
    system_at(time).require_finite(state, text(" at t = ", time, ","));
    about().fail("the flows of ", about().name_of(i), " have no finite ", what, " at t = ", time,
                 ", at ", about().show(state));
  }

  M model_;
  RecordedModelPtr recorded_;
};

}  // namespace detail

/// A model's right-hand side, as an Odeint system on State, std::array or std::vector.
/// It owns a copy of the model. It computes in the model's scalar, or in the state's if that is
/// wider.
template <class M>
class Rhs : detail::Evaluator<M> {
 public:
  /// Copies the model. Throws Error if a parameter is outside its domain.
  explicit Rhs(const M& model) : detail::Evaluator<M>(model) {}

  /// Sets `dxdt` to the rate of change at state x and time t. If a flow is not finite there it
  /// throws an Error that names the flow, since Odeint's controlled steppers would accept NaN as a
  /// step.
  template <class Vector, class Derivative, class Time = double>
  void operator()(const Vector& x, Derivative& dxdt, const Time& t) const {
    if constexpr (Rhs::template is_plain<Vector>) {
      on_doubles(x, dxdt, static_cast<double>(t));
    } else {
      using T = detail::WorkingScalar<M, Vector>;
      const detail::List<T> state = this->template list_of<T>(x);
      const detail::List<T> change = this->template change_on<T>(state, T(t));
      for (detail::Index i = 0; i < change.size(); ++i) {
        if (!detail::is_finite_number(change[i])) this->fail_at(state, T(t), i, "value");
      }
      this->write(change, dxdt);
    }
  }

 private:
  template <class Vector, class Derivative>
  void on_doubles(const Vector& x, Derivative& dxdt, double t) const {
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
/// It computes in the wider of the model's and the state's scalar, and at least in double.
template <class M>
class Jacobian : detail::Evaluator<M> {
  using Index = detail::Index;
  using detail::Evaluator<M>::assign;
  template <class Vector>
  using Working = detail::Wider<detail::WorkingScalar<M, Vector>, double>;

 public:
  /// Copies the model. Throws Error if a parameter is outside its domain.
  explicit Jacobian(const M& model) : detail::Evaluator<M>(model) {}

  /// Sets `matrix(i, j)` to the derivative of dx_i/dt by x_j. A dynamic Eigen matrix is resized.
  /// Throws Error if a derivative is not finite.
  template <class Vector, class Matrix, class Time = double>
  void operator()(const Vector& x, Matrix& matrix, const Time& t) const {
    std::conditional_t<Jacobian::template is_plain<Vector>, State<M>, std::vector<Working<Vector>>>
        dfdt;
    (*this)(x, matrix, t, dfdt);
  }

  /// Also sets `dfdt` to the derivative of the right-hand side by time.
  template <class Vector, class Matrix, class Derivative, class Time = double>
  void operator()(const Vector& x, Matrix& matrix, const Time& t, Derivative& dfdt) const {
    fit(matrix);
    if constexpr (Jacobian::template is_plain<Vector>) {
      on_doubles(x, matrix, static_cast<double>(t), dfdt);
    } else {
      by_columns(this->template list_of<Working<Vector>>(x), matrix, Working<Vector>(t), dfdt);
    }
  }

 private:
  /// Takes the derivatives by one input at a time, the time last.
  template <class T, class Matrix, class Derivative>
  void by_columns(const detail::List<T>& x, Matrix& matrix, const T& t, Derivative& dfdt) const {
    using Number = detail::Dual<T, 1>;
    const Index n = x.size();
    detail::List<T> column(n);
    for (Index j = 0; j <= n; ++j) {
      detail::List<Number> state(x.begin(), x.end());
      Number time(t);
      (j < n ? state[j] : time).tangent[0] = 1;
      const detail::List<Number> change = this->template change_on<T>(state, time);
      for (Index i = 0; i < n; ++i) {
        column[i] = change[i].tangent[0];
        if (!detail::is_finite_number(column[i]) || !detail::is_finite_number(change[i].value))
          this->fail_at(x, t, i, "derivative");
        if (j < n) assign(entry(matrix, i, j), column[i]);
      }
    }
    this->write(column, dfdt);
  }

  template <class Vector, class Matrix, class Derivative>
  void on_doubles(const Vector& x, Matrix& matrix, double t, Derivative& dfdt) const {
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
        assign(entry(matrix, i, j), derivatives(i, j));
        if (std::isfinite(derivatives(i, j) + by_time[i])) continue;
        system.model().fail("the flows of ", system.model().name_of(i),
                            " have no finite derivative at t = ", t, ", at ",
                            system.model().show(state));
      }
    }
    this->write(by_time, dfdt);
  }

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
    detail::differentiate<n>(
        this->read(x, by_time), t, change, [&](Index i, Index j, double derivative) {
          sum += derivative;
          j < n ? assign(entry(matrix, i, j), derivative) : assign(by_time[i], derivative);
        });
    this->write(by_time, dfdt);
    return std::isfinite(sum);
  }

  template <class Matrix>
  void fit(Matrix& matrix) const {
    const detail::Description& model = this->about();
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
  static auto& entry(Matrix& matrix, Index i, Index j) {
    if constexpr (requires { typename Matrix::size_type; }) {
      using Size = typename Matrix::size_type;
      return matrix(static_cast<Size>(i), static_cast<Size>(j));
    } else {
      return matrix(i, j);
    }
  }
};

/// The right-hand side of any model, as a functor `f(x, dxdt, t)`. A struct may be on any scalar,
/// such as `long double`, a multiprecision number or that of automatic differentiation. It copies
/// the model, so later changes to that do not reach it. Throws Error if a parameter is outside its
/// domain.
template <detail::ModelOnAnyScalar M>
Rhs<M> rhs(const M& model) {
  return Rhs<M>(model);
}

/// The Jacobian of any model, as a functor `j(x, J, t)` or `j(x, J, t, dfdt)`. It copies the model.
/// Throws Error if a parameter is outside its domain.
template <detail::ModelOnAnyScalar M>
Jacobian<M> jacobian(const M& model) {
  return Jacobian<M>(model);
}

}  // namespace malaria
