// The adaptive loop of every single run: around an Odeint stepper with Tsitouras's 5(4) pair, and
// the Rosenbrock stepper for stiff equations.
//
// Odeint's own controlled steppers would not do. They accept a step that gives NaN, and they let a
// compartment go negative. This loop rejects such steps, and lands exactly on the time it is given.
// It knows nothing of scenarios. Its users are Solver, the adjoint run of optimal control, and the
// auxiliary states of a stochastic run.
#pragma once

#include <functional>
#include <utility>

#include "malaria/core/detail/interruption.hpp"
#include "malaria/numerics/dual.hpp"
#include "malaria/numerics/step_control.hpp"
#include "malaria/simulation/detail/tsitouras_stepper.hpp"
#include "malaria/simulation/options.hpp"
#include "malaria/simulation/step_counts.hpp"

namespace malaria::detail {

/// What an Integrator needs of its equations, for those whose size is known only at run time. A
/// derived class adds `compartments()`, `is_auxiliary(i)`, `blank()` and `operator()(x, dxdt, t)`,
/// and may hide any of these members. Entries of a state past the compartments are integrals that
/// act on nothing, and have no error control.
template <class T>
struct DynamicEquations {
  using Number = T;
  using Vector = List<T>;
  static constexpr Index fixed_compartments = Eigen::Dynamic;
  static constexpr Index fixed_size = Eigen::Dynamic;

  /// If true, each compartment must meet the tolerance by itself, and not their sum of squares.
  static bool is_large() { return false; }
  static bool is_multirate() { return false; }
  /// Amounts below this are not kept accurate.
  static double floor_at(const Vector& /*x*/) { return underflow; }

  // An explicit step tells of its start, the state at each further stage, and its outcome.
  static void begin_step(const Vector& /*x*/, double /*from*/, double /*to*/) {}
  static void note_stage(const Vector& /*x*/) {}
  static void end_step(double /*from*/, double /*length*/, bool /*accepted*/) {}

  // The equations may change a step's result before it is judged, and an interpolated state. If the
  // second gives false, the step is taken again to land on that time.
  static void amend_step(Vector& /*x*/, Vector& /*error*/) {}
  static bool amend_output(Vector& /*x*/, double /*t*/) { return true; }
};

/// Why an Integrator cannot go on.
enum class Breakdown { out_of_steps, standstill };

template <class Equations>
class Integrator {
  using T = typename Equations::Number;
  static constexpr bool is_fixed = Equations::fixed_size != Eigen::Dynamic;

 public:
  using Vector = typename Equations::Vector;
  struct Point {
    double t = 0;
    Vector x;
    Vector dxdt;
  };

  Equations equations;
  /// Call `restart` after changing it, or anything that the equations read.
  Point now;
  /// The start of the last step that passed its target.
  Point before;
  StepSizeController step_size;
  StepCounts steps;
  /// The largest diagonal entry of the Jacobian at the last Rosenbrock step.
  double fastest_rate = 0;
  /// The least rate of change so far of any integral past the compartments, or 0.
  double least_flow = 0;

  /// `time_scale` is the size of the run's times. `fail` must throw an Error that explains why the
  /// run stops at `now`.
  Integrator(Equations given, const SimulationOptions& options, double time_scale,
             std::function<void(Breakdown)> fail)
      : equations(std::move(given)),
        now{0, equations.blank(), equations.blank()},
        before(now),
        options_(options),
        time_scale_(time_scale),
        fail_(std::move(fail)),
        spare_(now),
        error_(now.x),
        explicit_(now.x, n()) {}

  /// Begins a run at `now`, and forgets any run before. The first step is a small part of `span`.
  void start(double span) {
    steps = {};
    step_size = {};
    met_undefined_ = false;
    floored_.clear();
    restart();
    double step = first_change * span;
    for (Index i = 0; i < n(); ++i)
      step = first_step_for(step, value_of(now.x[i]), magnitude(now.dxdt[i]));
    step_size.next = maximum(step, least_first_step * span);
  }

  [[gnu::noinline]] void restart() {
    evaluate(now.x, now.dxdt, now.t);
    for (Index i = 0; i < n(); ++i) {
      if (!std::isfinite(value_of(now.dxdt[i]))) give_up(Breakdown::standstill);
    }
    update_flow_and_floor();
  }

  /// Takes explicit steps up to exactly this time.
  void integrate_to(double end) {
    while (now.t < end) step_explicitly(end, end, std::numeric_limits<std::int64_t>::max());
  }

  /// Takes explicit steps that do not pass `stop`. It returns once one reaches or passes `target`,
  /// or when `most_accepted` steps have been accepted in all, or sooner.
  void step_explicitly(double stop, double target, std::int64_t most_accepted) {
    check_for_cancel();
    most_accepted = std::min(most_accepted, steps.accepted + steps_between_checks);
    if constexpr (is_fixed) {
      if (has_wide_vectors() && !met_undefined_) return step_inline(stop, target, most_accepted);
    }
    if constexpr (!std::is_same_v<T, double>) {
      if (has_wide_vectors()) return step_with_derivatives(stop, target, most_accepted);
    }
    step_out_of_line(stop, target, most_accepted);
  }

  /// Tries one Rosenbrock step that does not pass `stop`.
  void step_stiffly(double stop) {
    check_for_cancel();
    const double step = plan_step(stop, spare_.t);
    if (!judge(step, try_stiffly(step, spare_), 4)) return;
    ++steps.stiff;
    accept(spare_);
  }

  /// Whether a Rosenbrock step this long would be accepted.
  bool stiff_step_fits(double step) { return try_stiffly(step, spare_) <= 1; }

  /// The state at a time between `before` and `now`. False if a compartment would be negative.
  bool interpolate(double t, Vector& x) {
    if constexpr (is_fixed) {
      if (has_wide_vectors()) return interpolate_inline(t, x);
    }
    return interpolate_plainly(t, x);
  }

  double longest_step() const { return options_.max_step / landing_stretch; }

 private:
  using Algebra = StageAlgebra<Equations::fixed_size>;

  /// Steps below this fraction of the time scale get nowhere.
  static constexpr double vanishing_step = 1e-40;

  static constexpr std::int64_t steps_between_checks = is_fixed ? 4096 : 64;

  Index n() const { return equations.compartments(); }
  double floor() const { return is_fixed ? underflow : floor_; }
  bool is_signed(Index i) const {
    return equations.is_auxiliary(i) && (floored_.empty() || floored_[i] == 0);
  }

  [[noreturn, gnu::noinline, gnu::cold]] void give_up(Breakdown why) const {
    fail_(why);
    detail::fail("the solution cannot be continued past t = ", now.t);
  }

  [[gnu::noinline]] void evaluate(const Vector& x, Vector& dxdt, double t) const {
    equations(x, dxdt, t);
  }

  /// An inner stage can dip below zero where the solution does not, and a root is then undefined.
  [[gnu::noinline]] void evaluate_stage(const Vector& x, Vector& dxdt, double t) const {
    if constexpr (!is_fixed) equations.note_stage(x);
    evaluate(x, dxdt, t);
    if (met_undefined_ && !is_defined(dxdt)) evaluate_raised(x, dxdt, t);
  }

  static bool is_defined(const Vector& dxdt) {
    return std::all_of(dxdt.begin(), dxdt.end(),
                       [](const T& y) { return magnitude(y) < infinity; });
  }

  /// Evaluates with 0 in place of what has dipped below it. An auxiliary state gets its negative
  /// value back if the flows are defined there, and otherwise is kept nonnegative from now on.
  [[gnu::noinline, gnu::cold]] void evaluate_raised(const Vector& x, Vector& dxdt, double t) const {
    const Indices dipped =
        indices_where(n(), [&](Index i) { return value_of(x[i]) < 0 && value_of(now.x[i]) >= 0; });
    Vector raised = x;
    for (const Index i : dipped) raised[i] = 0.0;
    evaluate(raised, dxdt, t);
    Vector trial = dxdt;
    for (const Index i : dipped) {
      if (!is_signed(i) || !is_defined(dxdt)) continue;
      raised[i] = x[i];
      evaluate(raised, trial, t);
      if (is_defined(trial)) {
        dxdt = trial;
      } else {
        raised[i] = 0.0;
        floored_.resize(static_cast<std::size_t>(n()));
        floored_[i] = 1;
      }
    }
  }

  /// The equations behind a call, for steppers that would otherwise hold a copy per stage.
  auto out_of_line() const {
    return [this](const Vector& x, Vector& dxdt, double t) { evaluate_stage(x, dxdt, t); };
  }

  [[gnu::flatten]] bool dense_output(double t, Vector& x) {
    explicit_.calc_state(t, x, before.x, before.dxdt, before.t, now.x, now.dxdt, now.t);
    if constexpr (!is_fixed) {
      if (!equations.amend_output(x, t)) return false;
    }
    double lowest = 0;
    for_each_index<is_fixed>(0, n(), [&](Index i) MALARIA_FLATTEN {
      if (is_signed(i)) return;
      lowest = minimum(lowest, value_of(x[i]));
      if (equations.is_large() && value_of(x[i]) < 0) x[i] = 0.0;
    });
    return lowest == 0 || (equations.is_large() && lowest > -floor_);
  }

  /// The next step's length, and in `end` the time that it reaches.
  double plan_step(double stop, double& end) const {
    double step = minimum(step_size.next, longest_step_);
    end = now.t + step;
    if (landing_stretch * step >= stop - now.t) [[unlikely]] {
      step = stop - now.t;
      end = stop;
    }
    if (steps.accepted + steps.rejected >= options_.max_steps) give_up(Breakdown::out_of_steps);
    if (end == now.t || step_size.next < vanishing_step * time_scale_)
      give_up(Breakdown::standstill);
    return step;
  }

  /// Equations on doubles may take a whole step faster than the stepper can. That step does not
  /// look at its stages one by one, so it is not used once a stage has been undefined.
  bool take_own_step([[maybe_unused]] double step, [[maybe_unused]] Point& next,
                     [[maybe_unused]] Vector& error) {
    if constexpr (std::is_same_v<T, double> && requires { equations.has_own_step(); }) {
      if (met_undefined_ || !equations.has_own_step()) return false;
      equations.own_step(now, step, next, error, explicit_.inner_stages);
      return true;
    }
    return false;
  }

  /// L is the vector type for the error norm.
  template <class L = double, class Change>
  [[gnu::flatten]] void repeat_explicit_steps(const Change& change, double stop, double target,
                                              std::int64_t most_accepted) {
#if defined(__clang__)
#pragma clang loop unroll( \
    disable)  // a peeled iteration would be a second caller, and stop inlining
#endif
    do {
      Scratch<is_fixed, Point> next = spare_;
      Scratch<is_fixed, Vector> estimate = error_;
      Vector& error = estimate;
      const double step = plan_step(stop, next.t);
      if constexpr (!is_fixed) equations.begin_step(now.x, now.t, next.t);
      if (!take_own_step(step, next, error))
        explicit_.do_step(change, now.x, now.dxdt, now.t, next.x, next.dxdt, step, error);
      if constexpr (!is_fixed) equations.amend_step(next.x, error);
      const double size = squared_error<L>(step, next, error);
      const bool accepted = judge(step, size, 5);
      if constexpr (!is_fixed) equations.end_step(now.t, step, accepted);
      if (!accepted) {
        if (size == infinity && !std::exchange(met_undefined_, true)) return;
        continue;
      }
      if (next.t > target) copy(now, before);
      accept(next);
    } while (now.t < minimum(stop, target) && steps.accepted < most_accepted);
  }

  [[gnu::flatten, gnu::noinline]] bool interpolate_plainly(double t, Vector& x) {
    return dense_output(t, x);
  }

  [[gnu::flatten, gnu::noinline]] void step_out_of_line(double stop, double target,
                                                        std::int64_t most_accepted) {
    repeat_explicit_steps(out_of_line(), stop, target, most_accepted);
  }

  MALARIA_WIDE void step_inline(double stop, double target, std::int64_t most_accepted) {
    repeat_explicit_steps<WideLanes>(Inlined<Equations>{equations}, stop, target, most_accepted);
  }
  MALARIA_WIDE void step_with_derivatives(double stop, double target, std::int64_t most_accepted) {
    repeat_explicit_steps(out_of_line(), stop, target, most_accepted);
  }
  MALARIA_WIDE bool interpolate_inline(double t, Vector& x) { return dense_output(t, x); }

  [[gnu::noinline]] double try_stiffly(double step, Point& next) {
    next.x = now.x;
    fastest_rate = equations.stiff_step(out_of_line(), next.x, now.t, step, error_);
    evaluate_stage(next.x, next.dxdt, now.t + step);
    const double size = squared_error(step, next, error_);
    met_undefined_ = met_undefined_ || size == infinity;
    return size;
  }

  /// The squared error of a step, relative to the tolerance. It is infinite if a flow was
  /// undefined, and the largest double if a compartment would be negative. A struct's first entries
  /// go through vectors of type L.
  template <class L = double>
  [[gnu::flatten]] double squared_error(double step, const Point& next, const Vector& error) const {
    double slack = slack_for(step, time_scale_, options_.rtol);
    if constexpr (!is_fixed) slack /= equations.is_multirate() ? multirate_tightening : 1.0;
    StepError<double> sum;
    double checksum = 0;  // finite only if every amount and every rate of change is
    Index first = 0;
    if constexpr (!std::is_same_v<L, double>) {
      first = in_quads<Equations::fixed_compartments, Equations::fixed_size>;
      StepError<L> wide;
      checksum = sum_of_lanes(add_errors(wide, 0, first, slack, next, error));
      sum.squares = sum_of_lanes(wide.squares);
      if (lanes_less(L(-underflow), wide.lowest) != (1U << L::width) - 1) [[unlikely]]
        sum.lowest = -1;
    }
    checksum += add_errors(sum, first, n(), slack, next, error);
    if (std::isnan(sum.squares) || !(std::abs(checksum) < infinity)) return infinity;
    constexpr double most = std::numeric_limits<double>::max();
    // A sum over many compartments would ask more of each than the options do.
    return sum.lowest > -floor() ? minimum(equations.is_large() ? sum.worst : sum.squares, most)
                                 : most;
  }

  /// Adds the entries from `first` to `last`, and returns their part of the checksum. A vector may
  /// reach past the compartments; those lanes count for nothing.
  template <class L>
  [[gnu::flatten]] L add_errors(StepError<L>& sum, Index first, Index last, double slack,
                                const Point& next, const Vector& error) const {
    using Load = EntryLoader<L>;
    L checksum = -0.0;
    for_each_index<is_fixed, Load::width>(first, last, [&](Index i) MALARIA_FLATTEN {
      const L is_compartment = Load::flags(i, [&](Index k) { return Load::width == 1 || k < n(); });
      const L is_count = Load::flags(i, [&](Index k) { return k < n() && !is_signed(k); });
      const L size = maximum(Load::sizes(now.x, i), Load::sizes(next.x, i));
      sum.add(is_compartment * Load::sizes(error, i),
              tolerance(size, if_less(L(0.0), is_count, L(slack), L(no_cap)), options_.rtol,
                        options_.atol, L(floor())));
      sum.note_amount(is_count * Load::values(next.x, i));
      checksum = checksum + (size + Load::values(next.dxdt, i));
    });
    return checksum;
  }

  bool judge(double step, double error, double order) {
    const bool accepted = step_size.judge(step, error, order);
    ++(accepted ? steps.accepted : steps.rejected);
    return accepted;
  }

  [[gnu::flatten]] static void copy(const Point& from, Point& to) {
    if constexpr (is_fixed) {
      const auto assign = [](auto& place, const auto& value) { place = value; };
      to.t = from.t;
      Algebra::template each<Equations::fixed_size>(assign, to.x, from.x);
      Algebra::template each<Equations::fixed_size>(assign, to.dxdt, from.dxdt);
    } else {
      to = from;
    }
  }

  /// Makes `next` the present point, and may leave anything in its place.
  [[gnu::flatten]] void accept(Point& next) {
    if constexpr (is_fixed) {
      copy(next, now);
    } else {
      now.t = next.t;
      now.x.swap(next.x);
      now.dxdt.swap(next.dxdt);
    }
    double lowest = 1;
    for_each_index<is_fixed>(0, n(), [&](Index i) MALARIA_FLATTEN {
      lowest = minimum(lowest, is_signed(i) ? std::abs(value_of(now.x[i])) : value_of(now.x[i]));
    });
    if (lowest < underflow) flush_underflow();
    update_flow_and_floor();
  }

  /// Notes the lowest rate of any quadrature state so far, and the amount below which a compartment
  /// of the new state counts as empty.
  void update_flow_and_floor() {
    for_each_index<is_fixed>(n(), now.x.size(), [&](Index i) MALARIA_FLATTEN {
      least_flow = minimum(least_flow, value_of(now.dxdt[i]));
    });
    if constexpr (!is_fixed) floor_ = equations.floor_at(now.x);
  }

  /// Sets amounts that have underflowed to 0, since subnormal numbers are slow and inaccurate.
  [[gnu::noinline]] void flush_underflow() {
    bool changed = false;
    for (Index i = 0; i < n(); ++i) {
      const double value = value_of(now.x[i]);
      if (value >= underflow || value == 0 || (is_signed(i) && value <= -underflow)) continue;
      now.x[i] -= value;
      changed = true;
    }
    // What a large model loses here is far below its floor, so its rates of change still hold.
    if (changed && !(floor() * epsilon > underflow)) restart();
  }

  SimulationOptions options_;
  double time_scale_;
  double longest_step_ = longest_step();
  std::function<void(Breakdown)> fail_;
  double floor_ = underflow;
  bool met_undefined_ = false;  // once a step has given NaN, stages are checked one by one
  mutable List<char> floored_;  // auxiliary states below 0 of which the flows are undefined
  Point spare_;
  Vector error_;
  TsitourasStepper<Vector, Equations::fixed_compartments, Equations::fixed_size> explicit_;
};

}  // namespace malaria::detail
