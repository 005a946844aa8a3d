// The adaptive loop around Odeint's Dormand-Prince stepper and the Rosenbrock stepper.
//
// Odeint's controlled steppers accept a NaN step, know nothing of negative people, and step across
// events. This loop rejects such steps, and lands on every event.
#pragma once

#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>
#include <functional>
#include <utility>

#include "malaria/simulation/detail/method_choice.hpp"
#include "malaria/simulation/detail/stage_algebra.hpp"
#include "malaria/simulation/detail/stops.hpp"
#include "malaria/simulation/detail/tally.hpp"
#include "malaria/simulation/solver.hpp"

namespace malaria::detail {

[[noreturn, gnu::cold]] inline void explain_standstill(const System& system, const Vector& x,
                                                       const Vector& dxdt, double t,
                                                       double time_scale) {
  constexpr double moment = 1e-9;
  const Description& model = system.model();
  // A run can divide by an empty population, which is to blame only if that made a flow huge.
  if (!(largest(dxdt) < 1e200)) system.require_finite(x, text(" at t = ", t, ","));
  for (Index i = 0; i < x.size(); ++i) {
    if (!model.is_level(i) && dxdt[i] < 0 && x[i] <= -dxdt[i] * moment * time_scale) {
      model.fail("the flows drive ", model.name_of(i), " negative at t = ", t, ", at ",
                 model.show(x), "; a flow out of a compartment must vanish as it empties");
    }
  }
  model.fail("the solution cannot be continued past t = ", t, ", at ", model.show(x),
             ": it grows without bound, or a flow stops being a number");
}

/// Equations that are to be compiled into each stage. Clang flattens one level only, but it inlines
/// Odeint's functions too once a type of internal linkage leaves them a single caller.
#if defined(__clang__)
#define MALARIA_INTERNAL [[clang::internal_linkage]]
#define MALARIA_FORCED [[gnu::always_inline]]
#else
#define MALARIA_INTERNAL
#define MALARIA_FORCED
#endif
template <class Equations>
struct MALARIA_INTERNAL Inlined {
  const Equations& equations;

  template <class State>
  MALARIA_FORCED [[gnu::flatten]] void operator()(const State& x, State& dxdt, double t) const {
    equations(x, dxdt, t);
  }
};
#undef MALARIA_INTERNAL
#undef MALARIA_FORCED

/// Runs StructEquations or OpenEquations.
template <class Equations>
class Solver {
  using T = typename Equations::Number;
  static constexpr bool is_fixed = Equations::fixed_size != Eigen::Dynamic;

 public:
  using Vector = typename Equations::Vector;

  /// Starts from `x` as it is at time t; `apply_events` applies the impulses at that time.
  Solver(Equations equations, Timeline timeline, const SimulationOptions& options, const T* x,
         double t)
      : equations_(std::move(equations)),
        timeline_(std::move(timeline)),
        options_(options),
        time_scale_(timeline_.time_scale()),
        now_{t, equations_.blank(), equations_.blank()},
        choice_(options.method, t, equations_.stiff_cost()) {
    for (Index i = 0; i < n(); ++i) now_.x[i] = x[i];
    timeline_.begin(t);
    equations_.enter(timeline_);
    restart();
    before_ = spare_ = now_;
    output_ = error_ = now_.x;
    const double span = timeline_.horizon() - t;
    step_ = first_change * span;
    for (Index i = 0; i < n(); ++i)
      step_ = first_step_for(step_, value_of(now_.x[i]), magnitude(now_.dxdt[i]));
    step_ = maximum(step_, least_first_step * span);
    stop_ = timeline_.next_stop(t);
  }
  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;
  ~Solver() = default;

  void apply_events() {
    if (timeline_.schedule->is_empty()) return;
    timeline_.apply_impulses(now_.x);
    restart();
  }

  /// Finds the state at `target`, after the events there. Explicit steps may pass it and be
  /// interpolated, unless told to `land`.
  void advance_to(double target, bool land = false) {
    choice_.expect_output(target);
    while (true) {
      if (now_.t > target) {
        if (is_fixed && can_inline() ? interpolate_inline(target) : interpolate_plainly(target))
          return;
        now_ = before_;
        land = true;
      }
      if (now_.t == stop_) pass_stop();
      if (now_.t == target) break;
      if constexpr (!is_fixed) {
        if (equations_.has_switches() && equations_.follow_switches(now_.x, now_.t, options_.rtol))
          restart();
      }
      // The Jacobian knows nothing of sliding, so those steps are explicit.
      if (steps_.accepted >= choice_.next_review && !equations_.is_sliding()) review_method();
      if (choice_.stiff && !equations_.is_sliding()) {
        step_stiffly(minimum(target, stop_));
      } else if (met_undefined_) {
        step_out_of_line(land ? minimum(target, stop_) : stop_, target);
      } else {
        step_explicitly(land ? minimum(target, stop_) : stop_, target);
      }
    }
    output_ = now_.x;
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
    return steps_;
  }

  const Equations& equations() const { return equations_; }

  /// The state at the last target.
  const Vector& state() const { return output_; }

  /// Sum k of the tally since it was last taken.
  T take(Index k) {
    const Index i = equations_.place_of_sum(k);
    const T sum = reported_sum(output_[i], T(least_flow_));
    now_.x[i] -= sum;
    before_.x[i] -= sum;
    return sum;
  }

  /// Lets `change` edit the state at a target that was landed on.
  template <class Change>
  void edit(const Change& change) {
    change(now_.x);
    restart();
  }

  /// Whether a Rosenbrock step this long would be accepted.
  bool stiff_step_fits(double step) { return try_stiffly(step, spare_) <= 1; }

 private:
  using Algebra = StageAlgebra<Equations::fixed_compartments, Equations::fixed_size>;
  using Explicit = boost::numeric::odeint::runge_kutta_dopri5<
      Vector, double, Vector, double, Algebra, StageOperations,
      std::conditional_t<is_fixed, boost::numeric::odeint::never_resizer,
                         boost::numeric::odeint::initially_resizer>>;

  struct Point {
    double t = 0;
    Vector x;
    Vector dxdt;
  };

  /// Steps below this share of the time scale get nowhere.
  static constexpr double vanishing_step = 1e-40;

  Index n() const { return equations_.compartments(); }
  bool is_signed(Index i) const {
    return equations_.is_level(i) && (floored_.empty() || floored_[i] == 0);
  }

  [[gnu::noinline]] void evaluate(const Vector& x, Vector& dxdt, double t) const {
    equations_(x, dxdt, t);
  }

  /// An inner stage can dip below zero where the solution does not, and a root is then undefined.
  [[gnu::noinline]] void evaluate_stage(const Vector& x, Vector& dxdt, double t) const {
    evaluate(x, dxdt, t);
    if (met_undefined_ && !is_defined(dxdt)) evaluate_raised(x, dxdt, t);
  }

  static bool is_defined(const Vector& dxdt) {
    return std::all_of(dxdt.begin(), dxdt.end(),
                       [](const T& y) { return magnitude(y) < infinity; });
  }

  [[gnu::noinline, gnu::cold]] void evaluate_raised(const Vector& x, Vector& dxdt, double t) const {
    const Indices dipped =
        indices_where(n(), [&](Index i) { return value_of(x[i]) < 0 && value_of(now_.x[i]) >= 0; });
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

  [[gnu::noinline]] void restart() {
    evaluate(now_.x, now_.dxdt, now_.t);
    for (Index i = 0; i < n(); ++i) {
      if (!std::isfinite(value_of(now_.dxdt[i]))) fail_to_advance();
    }
    take_stock();
  }

  [[gnu::noinline]] void pass_stop() {
    if (now_.t == timeline_.phase.end) {
      timeline_.enter(now_.t);
      equations_.enter(timeline_);
      apply_events();
    }
    stop_ = timeline_.next_stop(now_.t);
  }

  /// False if a compartment would be negative.
  [[gnu::flatten]] bool interpolate(double t) {
    explicit_.calc_state(t, output_, before_.x, before_.dxdt, before_.t, now_.x, now_.dxdt, now_.t);
    double lowest = 0;
#pragma GCC unroll 32
    for (Index i = 0, end = n(); i < end; ++i) {
      if (is_signed(i)) continue;
      lowest = minimum(lowest, value_of(output_[i]));
      if (equations_.is_large() && value_of(output_[i]) < 0) output_[i] = 0.0;
    }
    return lowest == 0 || (equations_.is_large() && lowest > -floor_);
  }

  /// The next step's length, and in `end` the time that it reaches.
  double plan_step(double stop, double& end) const {
    double step = minimum(step_, longest_step_);
    end = now_.t + step;
    if (landing_stretch * step >= stop - now_.t) [[unlikely]] {
      step = stop - now_.t;
      end = stop;
    }
    if (steps_.accepted + steps_.rejected >= options_.max_steps) {
      timeline_.model->fail(
          "the step budget, max_steps = ", options_.max_steps, ", was used up at t = ", now_.t,
          " of ", timeline_.horizon(), ", with steps of ", step,
          equations_.has_switches() ? "; an if_less may be switching back and forth, or holding a "
                                      "stiff model at its switch"
                                    : "");
    }
    if (end == now_.t || step_ < vanishing_step * time_scale_) fail_to_advance();
    return step;
  }

  /// Steps until `target`, `stop` or the next review of the method.
  template <class L = double, class Change>
  [[gnu::flatten]] void repeat_explicit_steps(const Change& change, double stop, double target) {
#if defined(__clang__)
#pragma clang loop unroll(disable)  // a peeled turn would be a second caller
#endif
    do {
      Scratch<is_fixed, Point> next = spare_;
      Scratch<is_fixed, Vector> estimate = error_;
      Vector& error = estimate;
      const double step = plan_step(stop, next.t);
      explicit_.do_step(change, now_.x, now_.dxdt, now_.t, next.x, next.dxdt, step, error);
      const double size = squared_error<L>(step, next, error);
      if (!judge(step, size, 5)) {
        if (size == infinity && !std::exchange(met_undefined_, true)) return;
        continue;
      }
      if (next.t > target) copy(now_, before_);
      accept(next);
      if (equations_.has_switches()) return;
    } while (now_.t < minimum(stop, target) && steps_.accepted < choice_.next_review);
  }

  [[gnu::flatten, gnu::noinline]] bool interpolate_plainly(double t) { return interpolate(t); }

  [[gnu::flatten, gnu::noinline]] void step_out_of_line(double stop, double target) {
    repeat_explicit_steps(out_of_line(), stop, target);
  }

#if defined(__GNUC__) && defined(__x86_64__)
  // Wide vectors and fused multiply-adds save a plain -O2 build a third of its time.
  [[gnu::flatten, gnu::noinline, gnu::target("avx2,fma")]] void step_inline(double stop,
                                                                            double target) {
    repeat_explicit_steps<Lanes<Avx2>>(Inlined<Equations>{equations_}, stop, target);
  }
  [[gnu::flatten, gnu::noinline, gnu::target("avx2,fma")]] bool interpolate_inline(double t) {
    return interpolate(t);
  }
  static bool can_inline() {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  }
#else
  [[gnu::flatten]] void step_inline(double stop, double target) {
    repeat_explicit_steps(Inlined<Equations>{equations_}, stop, target);
  }
  bool interpolate_inline(double t) { return interpolate_plainly(t); }
  static bool can_inline() { return true; }
#endif

  void step_explicitly(double stop, double target) {
    if constexpr (is_fixed) {
      if (can_inline()) return step_inline(stop, target);
    }
    step_out_of_line(stop, target);
  }

  [[gnu::noinline]] double try_stiffly(double step, Point& next) {
    next.x = now_.x;
    fastest_rate_ = equations_.stiff_step(out_of_line(), next.x, now_.t, step, error_);
    evaluate_stage(next.x, next.dxdt, now_.t + step);
    const double size = squared_error(step, next, error_);
    met_undefined_ = met_undefined_ || size == infinity;
    return size;
  }

  void step_stiffly(double stop) {
    const double step = plan_step(stop, spare_.t);
    if (!judge(step, try_stiffly(step, spare_), 4)) return;
    ++steps_.stiff;
    accept(spare_);
  }

  /// The error of a step, relative to the tolerance. It is infinite if a flow was undefined, and
  /// the largest double if a compartment would be negative. A struct's first entries go on lanes L.
  template <class L = double>
  [[gnu::flatten]] double squared_error(double step, const Point& next, const Vector& error) const {
    const double slack = slack_for(step, time_scale_, options_.rtol);
    double sum = 0;
    double worst = 0;
    double lowest = 0;
    double check = 0;
    Index first = 0;
    if constexpr (!std::is_same_v<L, double>) {
      first = in_quads<Equations::fixed_compartments, Equations::fixed_size>;
      sum = error_on_lanes<L>(first, slack, next, error, lowest, check);
    }
#pragma GCC unroll 32
    for (Index i = first, end = n(); i < end; ++i) {
      const bool is_level = is_signed(i);
      const double size = maximum(magnitude(now_.x[i]), magnitude(next.x[i]));
      const double ratio = magnitude(error[i]) / tolerance(size, is_level ? no_cap : slack,
                                                           options_.rtol, options_.atol, floor());
      sum += ratio * ratio;
      worst = maximum(worst, ratio);
      lowest = minimum(lowest, is_level ? 0.0 : value_of(next.x[i]));
      check += size + value_of(next.dxdt[i]);
    }
    if (std::isnan(sum) || !(std::abs(check) < infinity)) return infinity;
    constexpr double most = std::numeric_limits<double>::max();
    // A sum over many compartments would ask more of each than the options do.
    return lowest > -floor() ? minimum(equations_.is_large() ? worst * worst : sum, most) : most;
  }

  /// The sum of squares in the first `count` entries, among which the tally's count for nothing.
  template <class L>
  [[gnu::flatten]] double error_on_lanes(Index count, double slack, const Point& next,
                                         const Vector& error, double& lowest, double& check) const {
    L squares = 0.0;
    L sizes = 0.0;
#pragma GCC unroll 32
    for (Index i = 0; i < count; i += L::width) {
      const auto marks = [&](const auto& holds) {
        const auto mark = [&](Index k) {
          return i + k < n() && holds(Equations::is_level(i + k)) ? 1.0 : 0.0;
        };
        return L(typename L::Doubles{mark(0), mark(1), mark(2), mark(3)});
      };
      const L is_count = marks([](bool is_level) { return !is_level; });
      const L to = L::load(next.x[i]);
      const L size = maximum(abs(L::load(now_.x[i])), abs(to));
      const L ratio = marks([](bool /*is_level*/) { return true; }) * L::load(error[i]) /
                      tolerance(size, if_less(L(0.0), is_count, L(slack), L(no_cap)), options_.rtol,
                                options_.atol, L(underflow));
      squares = squares + ratio * ratio;
      sizes = sizes + (size + L::load(next.dxdt[i]));
      if (lanes_less(L(-underflow), is_count * to) != (1U << L::width) - 1) [[unlikely]]
        lowest = -1;
    }
    const auto total = [](const L& x) {
      return (x.values[0] + x.values[2]) + (x.values[1] + x.values[3]);
    };
    check = total(sizes);
    return total(squares);
  }

  /// Whether to accept a step. Also sizes the next.
  bool judge(double step, double error, double order) {
    const double log_error = rough_log2(error);
    const double last_log_error = last_log_error_;
    const bool accepted = error <= 1;
    ++(accepted ? steps_.accepted : steps_.rejected);
    if (accepted) last_log_error_ = maximum(log_error, least_log_error);
    // Keeping a step that is about right lets the processor start the next before this one ends.
    if (error > 0.06 && error < 0.6) return true;
    const double proposal = step * step_factor(log_error, last_log_error, order);
    // A step cut short by a stop says nothing against the longer one.
    step_ = accepted && step < step_ ? maximum(step_, proposal) : proposal;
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

  [[gnu::flatten]] void accept(const Point& next) {
    copy(next, now_);
    double lowest = 1;
#pragma GCC unroll 32
    for (Index i = 0, end = n(); i < end; ++i)
      lowest = minimum(lowest, is_signed(i) ? std::abs(value_of(next.x[i])) : value_of(next.x[i]));
    if (lowest < underflow) flush_underflow();
    take_stock();
  }

  double floor() const { return is_fixed ? underflow : floor_; }

  void take_stock() {
#pragma GCC unroll 32
    for (Index i = n(), end = now_.x.size(); i < end; ++i)
      least_flow_ = minimum(least_flow_, value_of(now_.dxdt[i]));
    if (!equations_.is_large()) return;
    double most = 0;
    for (const Index i : timeline_.model->infected) most = maximum(most, value_of(now_.x[i]));
    floor_ = maximum(front_share * most, underflow);
  }

  [[gnu::noinline]] void flush_underflow() {
    bool changed = false;
    for (Index i = 0; i < n(); ++i) {
      const double value = value_of(now_.x[i]);
      if (value >= underflow || value == 0 || (is_signed(i) && value <= -underflow)) continue;
      now_.x[i] -= value;
      changed = true;
    }
    // What a large model loses here is far below its floor, so its slopes still hold.
    if (changed && !(floor() * epsilon > underflow)) restart();
  }

  [[gnu::noinline]] void review_method() {
    const double room = minimum(stop_ - now_.t, longest_step_);
    choice_.review(now_.t, steps_.accepted, fastest_rate_, equations_.stiff_cost(), step_,
                   [&](double step) { return step < room && stiff_step_fits(step); });
  }

  [[noreturn, gnu::noinline]] void fail_to_advance() const {
    detail::Vector x(n());
    detail::Vector dxdt(n());
    for (Index i = 0; i < n(); ++i) {
      x[i] = value_of(now_.x[i]);
      dxdt[i] = value_of(now_.dxdt[i]);
    }
    const System system(equations_.trace(), timeline_.values_at(now_.t));
    explain_standstill(system.at_time(now_.t), x, dxdt, now_.t, time_scale_);
  }

  Equations equations_;
  Timeline timeline_;
  SimulationOptions options_;
  double time_scale_;
  double longest_step_ = options_.max_step / landing_stretch;
  double stop_ = infinity;
  double step_ = 0;
  double last_log_error_ = 0;
  double fastest_rate_ = 0;
  double least_flow_ = 0;  // into any sum, so far
  double floor_ = underflow;
  bool met_undefined_ = false;
  mutable List<char> floored_;  // levels that the flows are undefined below zero of
  Point now_;
  Point before_;  // the start of the last step that passed a target
  Point spare_;
  Vector error_;
  Explicit explicit_;
  Vector output_;
  StepCounts steps_;
  MethodChoice choice_;
};

}  // namespace malaria::detail
