// The Runge-Kutta pair of Tsitouras as an Odeint stepper, for single runs. Odeint does not have
// this pair, and its dopri5 needs 10 to 20% more steps for the same error.
#pragma once

#include <boost/numeric/odeint/algebra/default_operations.hpp>
#include <boost/numeric/odeint/algebra/range_algebra.hpp>
#include <boost/numeric/odeint/stepper/base/explicit_error_stepper_fsal_base.hpp>
#include <utility>

#include "malaria/numerics/tsitouras.hpp"
#include "malaria/simulation/detail/stage_algebra.hpp"

namespace malaria::detail {

template <class Stepper, class State>
using FsalStepper = boost::numeric::odeint::explicit_error_stepper_fsal_base<
    Stepper, 5, 5, 4, State, double, State, double, boost::numeric::odeint::range_algebra,
    boost::numeric::odeint::default_operations, boost::numeric::odeint::initially_resizer>;

/// An error stepper whose last stage is the first of the next step (FSAL). The state has `Size`
/// entries, or any number with Eigen::Dynamic. Only the first `Compartments` of them act on the
/// right-hand side, so the inner stages leave out the rest.
template <class State, Index Compartments = Eigen::Dynamic, Index Size = Eigen::Dynamic>
class TsitourasStepper : public FsalStepper<TsitourasStepper<State, Compartments, Size>, State> {
 public:
  /// The stages of the last step, without the first and the last, which the caller has.
  Array<State, Tsitouras::stages - 2> inner_stages;

  /// `blank` is any state of the right size.
  TsitourasStepper(const State& blank, [[maybe_unused]] Index compartments)
      : inner_stages{{blank, blank, blank, blank, blank}}, point_(blank) {
    if constexpr (Size == Eigen::Dynamic) point_.resize(static_cast<std::size_t>(compartments));
  }

  /// Odeint's `do_step` calls this.
  template <class System>
  [[gnu::flatten]] void do_step_impl(const System& system, const State& x, const State& dxdt,
                                     double t, State& next, State& next_dxdt, double h,
                                     State& error) {
    inner_stage<1>(system, x, dxdt, t, h);
    inner_stage<2>(system, x, dxdt, t, h);
    inner_stage<3>(system, x, dxdt, t, h);
    inner_stage<4>(system, x, dxdt, t, h);
    inner_stage<5>(system, x, dxdt, t, h);
    move<Size>(std::make_index_sequence<5>{}, x, dxdt, h, next);
    system(next, next_dxdt, t + h);
    const auto& e = Tsitouras::error;
    const auto& k = inner_stages;
    Algebra::template each<Compartments>(
        WeightedSum<7>(h * e[0], h * e[1], h * e[2], h * e[3], h * e[4], h * e[5], h * e[6]), error,
        dxdt, k[0], k[1], k[2], k[3], k[4], next_dxdt);
  }

  /// The state at a time t within the last step, from its interpolant. The arguments are those of
  /// Odeint's dense output.
  [[gnu::flatten]] void calc_state(double t, State& x, const State& x_old, const State& dxdt_old,
                                   double t_old, const State& /*x_new*/, const State& dxdt_new,
                                   double t_new) const {
    const auto w = Tsitouras::dense_weights((t - t_old) / (t_new - t_old), t_new - t_old);
    const auto& k = inner_stages;
    Algebra::template each<Size>(WeightedSum<8>(1.0, w[0], w[1], w[2], w[3], w[4], w[5], w[6]), x,
                                 x_old, dxdt_old, k[0], k[1], k[2], k[3], k[4], dxdt_new);
  }

 private:
  using Algebra = StageAlgebra<Size>;

  template <std::size_t Stage, class System>
  [[gnu::flatten, gnu::always_inline]] void inner_stage(const System& system, const State& x,
                                                        const State& dxdt, double t, double h) {
    move<Compartments>(std::make_index_sequence<Stage - 1>{}, x, dxdt, h, point_);
    system(point_, inner_stages[Stage - 1], t + Tsitouras::nodes[Stage] * h);
  }

  /// The state at which the stage after the inner stages K is evaluated.
  template <Index Count, std::size_t... K>
  [[gnu::flatten, gnu::always_inline]] void move(std::index_sequence<K...> /*known*/,
                                                 const State& x, const State& dxdt, double h,
                                                 State& to) const {
    constexpr std::size_t last = sizeof...(K);
    constexpr Tsitouras::Row a = Tsitouras::a[last + 1];
    Algebra::template stage<Count>(WeightedSum<last + 2>(1.0, h * a[0], h * a[K + 1]...), to,
                                   stage<last>(dxdt), x, stage<K>(dxdt)...);
  }

  template <std::size_t K>
  [[gnu::always_inline]] const State& stage(const State& first) const {
    if constexpr (K == 0) {
      return first;
    } else {
      return inner_stages[K - 1];
    }
  }

  State point_;
};

}  // namespace malaria::detail
