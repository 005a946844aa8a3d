// One run of a model through a scenario. It drives an Integrator from event to event, switches
// between the explicit and the stiff method, and writes the output rows.
#pragma once

#include "malaria/simulation/detail/integrator.hpp"
#include "malaria/simulation/detail/method_choice.hpp"
#include "malaria/simulation/detail/quadratures.hpp"
#include "malaria/simulation/detail/stops.hpp"

namespace malaria::detail {

/// Throws an Error that says why no step can be taken from x.
[[noreturn, gnu::cold]] inline void explain_standstill(const System& system, const Vector& x,
                                                       const Vector& dxdt, double t,
                                                       double time_scale) {
  constexpr double moment = 1e-9;
  const Description& model = system.model();
  // A run can divide by an empty population, which is to blame only if that made a flow huge.
  if (!(largest(dxdt) < 1e200)) system.require_finite(x, text(" at t = ", t, ","));
  for (Index i = 0; i < x.size(); ++i) {
    if (!model.is_auxiliary(i) && dxdt[i] < 0 && x[i] <= -dxdt[i] * moment * time_scale) {
      model.fail("the flows drive ", model.name_of(i), " negative at t = ", t, ", at ",
                 model.show(x), "; a flow out of a compartment must vanish as it empties");
    }
  }
  model.fail("the solution cannot be continued past t = ", t, ", at ", model.show(x),
             ": it grows without bound, or a flow stops being a number");
}

/// Runs StructEquations or RuntimeEquations.
template <class Equations>
class Solver {
  using T = typename Equations::Number;

 public:
  using Vector = typename Equations::Vector;

  /// Starts from `x` as it is at time t; `apply_events` applies the impulses at that time.
  Solver(Equations equations, Timeline timeline, const SimulationOptions& options, const T* x,
         double t)
      : timeline_(std::move(timeline)),
        options_(options),
        integrator_(std::move(equations), options, timeline_.time_scale(),
                    [this](Breakdown why) { explain(why); }),
        output_(now().x),
        choice_(options.method, t, integrator_.equations.stiff_cost()) {
    now().t = t;
    for (Index i = 0; i < n(); ++i) now().x[i] = x[i];
    timeline_.begin(t);
    integrator_.equations.enter(timeline_);
    integrator_.start(timeline_.horizon() - t);
    output_ = now().x;
    stop_ = timeline_.next_stop(t);
  }
  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;
  ~Solver() = default;

  void apply_events() {
    if (timeline_.schedule->is_empty()) return;
    timeline_.apply_impulses(now().x);
    stop_ = timeline_.next_stop(now().t);
    integrator_.restart();
  }

  /// Finds the state at `target`, after the events there. Explicit steps may pass it and be
  /// interpolated, but do not pass `limit`.
  void advance_to(double target, double limit = infinity) {
    choice_.expect_output(target);
    while (true) {
      if (now().t > target) {
        if (integrator_.interpolate(target, output_)) return;
        now() = integrator_.before;
        limit = target;
      }
      if (now().t == stop_) pass_stop();
      if (now().t == target) break;
      take_steps(minimum(limit, stop_), target);
    }
    output_ = now().x;
  }

  /// Goes through the output times, and writes a row at each.
  StepCounts write(const Rows& rows) {
    apply_events();
    for (Index row = 0; row < std::ssize(timeline_.times); ++row) {
      advance_to(at(timeline_.times, row));
      if (rows.states != nullptr) std::copy_n(output_.data(), n(), rows.states + row * rows.stride);
      for (Index k = 0; k < rows.columns.size(); ++k)
        rows.sums[row * rows.stride + rows.columns[k]] = take(k);
    }
    return integrator_.steps;
  }

  const Equations& equations() const { return integrator_.equations; }

  /// The state at the time that the run was last advanced to.
  const Vector& state() const { return output_; }

  /// The value of quadrature state k since it was last taken. This resets it to 0.
  T take(Index k) {
    const Index i = equations().place_of_sum(k);
    const T sum = reported_sum(output_[i], T(integrator_.least_flow));
    now().x[i] -= sum;
    integrator_.before.x[i] -= sum;
    return sum;
  }

  /// Lets `change` edit the state at a target that was landed on.
  template <class Change>
  void edit(const Change& change) {
    change(now().x);
    integrator_.restart();
  }

  /// Goes on from another state and time, with the present step size and method.
  void restart_from(const T* x, double t) {
    choice_.shift(t - now().t);
    now().t = t;
    std::fill(std::copy_n(x, n(), now().x.begin()), now().x.end(), 0.0);
    timeline_.begin(t);
    integrator_.equations.enter(timeline_);
    integrator_.restart();
    stop_ = timeline_.next_stop(t);
  }

  /// Whether a Rosenbrock step this long would be accepted.
  bool stiff_step_fits(double step) { return integrator_.stiff_step_fits(step); }

 private:
  Index n() const { return equations().compartments(); }
  auto& now() { return integrator_.now; }

  void take_steps(double stop, double target) {
    if (current_watcher() != nullptr && !timeline_.times.empty()) [[unlikely]]
      check_for_cancel((now().t - timeline_.times[0]) / (timeline_.horizon() - timeline_.times[0]));
    const std::int64_t accepted = integrator_.steps.accepted;
    if constexpr (Equations::fixed_size == Eigen::Dynamic) {
      if (equations().has_switches() &&
          integrator_.equations.follow_switches(now().x, now().t, options_.rtol))
        integrator_.restart();
    }
    // The Jacobian knows nothing of sliding along a switch, so those steps are explicit.
    const bool may_be_stiff = !equations().is_sliding();
    if (may_be_stiff && accepted >= choice_.next_review) review_method();
    if (may_be_stiff && choice_.stiff) return integrator_.step_stiffly(minimum(target, stop_));
    // Switches are looked at after every step.
    integrator_.step_explicitly(stop, target,
                                equations().has_switches() ? accepted + 1 : choice_.next_review);
  }

  [[gnu::noinline]] void pass_stop() {
    if (now().t == timeline_.phase.end) {
      timeline_.enter(now().t);
      integrator_.equations.enter(timeline_);
      apply_events();
    }
    stop_ = timeline_.next_stop(now().t);
  }

  [[gnu::noinline]] void review_method() {
    const double room = minimum(stop_ - now().t, integrator_.longest_step());
    choice_.review(now().t, integrator_.steps.accepted, integrator_.fastest_rate,
                   equations().stiff_cost(), integrator_.step_size.next,
                   [&](double step) { return step < room && stiff_step_fits(step); });
  }

  [[noreturn, gnu::cold]] void explain(Breakdown why) {
    const double t = now().t;
    if (why == Breakdown::out_of_steps) {
      timeline_.model->fail(
          "the step budget,", setting_of("max_steps"), ' ', options_.max_steps,
          ", was used up at t = ", t, " of ", timeline_.horizon(), ", with steps of ",
          minimum(integrator_.step_size.next, integrator_.longest_step()),
          equations().has_switches() ? "; an if_less may be switching back and forth, or holding a "
                                       "stiff model at its switch"
                                     : "");
    }
    detail::Vector x(n());
    detail::Vector dxdt(n());
    for (Index i = 0; i < n(); ++i) {
      x[i] = value_of(now().x[i]);
      dxdt[i] = value_of(now().dxdt[i]);
    }
    const System system(equations().recorded(), timeline_.values_at(t));
    explain_standstill(system.at_time(t), x, dxdt, t, timeline_.time_scale());
  }

  Timeline timeline_;
  SimulationOptions options_;
  Integrator<Equations> integrator_;
  Vector output_;
  MethodChoice choice_;
  double stop_ = infinity;  // the next time that no step may pass
};

}  // namespace malaria::detail
