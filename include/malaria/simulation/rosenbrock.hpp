// A stiff stepper for Odeint, on Eigen. Odeint's own rosenbrock4 does not compile as C++20 in
// Boost 1.74, and a wrong sign there makes it first order on time-dependent problems.
#pragma once

#include <Eigen/Core>

#include <boost/numeric/odeint/stepper/stepper_categories.hpp>
#include <functional>
#include <type_traits>

#include "malaria/numerics/lu.hpp"
#include "malaria/numerics/rodas.hpp"
#include "malaria/simulation/detail/controlled_rosenbrock.hpp"

namespace malaria {

/// The L-stable method RODAS of order 4(3), from Hairer and Wanner, Solving Ordinary Differential
/// Equations II. It meets Odeint's Stepper and Error Stepper concepts on an Eigen vector, a
/// std::array or a std::vector, and `make_controlled` gives it adaptive steps.
///
///     Rosenbrock<State<M>> stepper;
///     stepper.do_step(std::pair{model.rhs(), model.jacobian()}, x, t, dt);
///     odeint::integrate_adaptive(odeint::make_controlled<Rosenbrock<State<M>>>(1e-8, 1e-8),
///                                std::pair{model.rhs(), model.jacobian()}, x, 0.0, 365.0, 0.1);
template <class Vector>
class Rosenbrock {
 public:
  /// The state.
  using state_type = Vector;
  /// Its derivative.
  using deriv_type = Vector;
  /// The scalar of a state.
  using value_type = double;
  /// The scalar of time.
  using time_type = double;
  /// The type of the orders below.
  using order_type = unsigned short;
  /// Tells Odeint that a step can estimate its error.
  using stepper_category = boost::numeric::odeint::error_stepper_tag;

  /// The order of the method.
  static constexpr order_type order() { return 4; }
  /// The order of a step that also estimates its error.
  static constexpr order_type stepper_order() { return 4; }
  /// The order of that estimate.
  static constexpr order_type error_order() { return 3; }

  /// Advances x by dt. `system` is a pair of `f(x, dxdt, t)` and `j(x, J, t, dfdt)`.
  template <class System>
  void do_step(const System& system, Vector& x, double t, double dt) {
    Vector error = x;
    do_step(system, x, t, dt, error);
  }

  /// Also sets `error` to the estimate of this step's error.
  template <class System>
  void do_step(const System& system, Vector& x, double t, double dt, Vector& error) {
    const auto& functors = static_cast<const std::unwrap_reference_t<System>&>(system);
    const Eigen::Index n = std::ssize(x);
    Vector dfdt = x;

    Square matrix;
    matrix.resize(n, n);
    functors.second(x, matrix, t, dfdt);
    for (Eigen::Index j = 0; j < n; ++j) {
      for (Eigen::Index i = 0; i < n; ++i) matrix(i, j) = -matrix(i, j);
      matrix(j, j) += 1 / (detail::Rodas::gamma * dt);
    }
    detail::factorize(matrix, n);

    detail::Rodas::step(
        functors.first, [&](Vector& k) { detail::substitute(matrix, n, k.data()); }, dfdt, x, t, dt,
        error);
  }

 private:
  // Large matrices go on the heap, as do those for a state that is no Eigen vector.
  static constexpr int rows = [] {
    if constexpr (requires { Vector::RowsAtCompileTime; }) {
      if (Vector::RowsAtCompileTime <= 24) return int{Vector::RowsAtCompileTime};
    }
    return int{Eigen::Dynamic};
  }();
  using Square = Eigen::Matrix<typename Vector::value_type, rows, rows>;
};

}  // namespace malaria

/// @cond
template <class Vector>
struct boost::numeric::odeint::get_controller<malaria::Rosenbrock<Vector>> {
  using type = malaria::detail::ControlledRosenbrock<malaria::Rosenbrock<Vector>>;
};
/// @endcond
