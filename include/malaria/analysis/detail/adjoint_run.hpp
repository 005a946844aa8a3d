// A run under controls, and the gradient of its costs by every control value at once.
//
// The gradient is that of the very steps taken: they are gone through backward, on a program made
// by sweeping back through the tape. So it is exact, and its cost does not depend on how many
// values there are.
#pragma once

#include "malaria/analysis/detail/control_grid.hpp"
#include "malaria/core/detail/empty_populations.hpp"
#include "malaria/numerics/plain_program.hpp"
#include "malaria/numerics/tsitouras.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class AdjointRun {
 public:
  AdjointRun(const Ledger& ledger, const ControlTask& task, const ControlGrid& grid,
             const SimulationOptions& options)
      : trace_(*ledger.course.trace),
        schedule_(*ledger.course.schedule),
        task_(task),
        grid_(grid),
        options_(options),
        n_(trace_.model->size()),
        start_(Vector::Zero(n_)),
        slopes_(n_, Tsitouras::stages),
        pulls_(n_, Tsitouras::stages),
        factors_(ledger.course.values.size(), 1.0) {
    start_.head(task.start.size()) = task.start;
    cut(ledger.course);
    compile();
  }

  /// Each of the ledger's terms.
  Vector run(const Vector& shares) {
    shares_ = shares;
    steps_.clear();
    points_.clear();
    Vector x = start_;
    double step = (task_.until - task_.from) * first_change;
    std::int64_t tries = 0;
    for (Index s = 0; s < spans_.size(); ++s) {
      const Span& span = spans_[s];
      const bool jumps =
          enter(forward_, s, s - 1) ||
          std::any_of(span.places.begin(), span.places.end(), [&](const auto& place) {
            return place.rate == 0 && place.origin == span.from;
          });
      for (const Impulse& impulse : span.impulses) impulse.apply(x);
      if (jumps) change(span, x.data(), span.from, 0);
      for (double t = span.from; t < span.to;) {
        if (++tries > options_.max_steps)
          model().fail(
              "the step budget, max_steps = ", options_.max_steps, ", was used up at t = ", t,
              "; optimal control takes explicit steps, so the model may be too stiff for it",
              trace_.switches.empty() ? "" : ", or be held at the switch of an if_less");
        step = minimum(step, options_.max_step / landing_stretch);
        const bool lands = landing_stretch * step >= span.to - t;
        const double length = lands ? span.to - t : step;
        const double error = attempt(span, x, t, length);
        const double proposal = length * step_factor(rough_log2(error * error), 0.0, 5);
        step = error <= 1 && lands ? maximum(step, proposal) : proposal;
        if (error <= 1) {
          steps_.push_back({s, t, length});
          t = lands ? span.to : t + length;
        } else if (t + step == t || step < 1e-40 * (task_.until - task_.from)) {
          model().fail("the solution cannot be continued past t = ", t, ", at ", model().show(x),
                       ": it grows without bound, or a flow stops being a number");
        }
      }
    }
    force(forward_, spans_.back(), task_.until);
    last_ = List<double>(trace_.tape.size());
    for (Index i = 0; i <= trace_.time_node(); ++i) last_[i] = i < n_ ? x[i] : forward_.input(i);
    replay(trace_.tape, last_);
    Vector terms(trace_.observed.size());
    for (Index k = 0; k < terms.size(); ++k) terms[k] = last_[trace_.observed[k]];
    if (!is_finite(terms)) model().fail("a cost is not finite at the end, at ", model().show(x));
    return terms;
  }

  /// That of a weighted sum of the terms of the last run.
  Vector gradient(const Vector& weights) {
    Vector result = Vector::Zero(shares_.size());
    List<double> seeds(trace_.tape.size());
    for (Index k = 0; k < weights.size(); ++k) seeds[trace_.observed[k]] += weights[k];
    for (Index i = seeds.size() - 1; i > trace_.time_node(); --i)
      pull_back(trace_.tape, last_, i, seeds[i], seeds, [](const Node&) { return true; });
    Vector adjoint = Eigen::Map<const Vector>(seeds.data(), n_);
    force(forward_, spans_.back(), task_.until);
    spread(
        spans_.back(), task_.until,
        [&](Index /*k*/, Index p) { return seeds[trace_.parameter_node(p)]; }, result);
    Index step = steps_.size() - 1;
    for (Index s = spans_.size() - 1; s >= 0; --s) {
      enter(backward_, s, s + 1);
      for (; step >= 0 && steps_[step].span == s; --step) go_back(step, adjoint, result);
      for (auto move = spans_[s].impulses.rbegin(); move != spans_[s].impulses.rend(); ++move) {
        if (move->from != outside)
          adjoint[move->from] = move->value_before(adjoint[move->from], adjoint[move->to]);
      }
    }
    return result;
  }

 private:
  /// The last stage only serves the error estimate, and the next step.
  static constexpr Index stages = Tsitouras::stages - 1;

  /// A time with no knot and no event inside. The last has no length.
  struct Span {
    double from;
    double to;
    Index phase;
    List<Impulse> impulses;  // at its start
    List<ControlGrid::Place> places{};
  };
  struct Step {
    Index span;
    double from;
    double length;
  };

  const Description& model() const { return *trace_.model; }

  void cut(const Course& course) {
    std::vector<double> times{task_.until};
    for (const List<double>& knots : grid_.knots)
      times.insert(times.end(), knots.begin(), knots.end());
    std::sort(times.begin(), times.end());
    times.erase(std::unique(times.begin(), times.end()), times.end());
    Timeline timeline = with_stops<Use>(course.timeline(times), trace_, start_.data(), options_);
    timeline.begin(task_.from);
    for (double t = task_.from; spans_.empty() || spans_.back().from < task_.until;
         t = spans_.back().to) {
      const auto knot = std::upper_bound(times.begin(), times.end(), t);
      List<Impulse> impulses;
      if (spans_.empty() || t == timeline.phase.end) {
        if (!spans_.empty()) timeline.enter(t);
        phases_.push_back(timeline.phase);
        timeline.each_impulse([&](const Impulse& impulse) { impulses.push_back(impulse); });
      }
      spans_.push_back({t, knot == times.end() ? t : minimum(*knot, timeline.next_stop(t)),
                        phases_.size() - 1, impulses});
      for (Index c = 0; c < task_.controls.size(); ++c)
        spans_.back().places.push_back(grid_.place(c, t));
    }
  }

  /// The backward program's further inputs are weights on the rates of change. Its results are the
  /// derivatives of their weighted sum, by the state and then by the controlled parameters.
  void compile() {
    List<char> varying = schedule_.varying_inputs(trace_);
    Indices wanted = first_indices(n_);
    for (const ControlSpec& control : task_.controls) {
      for (const Index p : control.parameters)
        varying[wanted.emplace_back(trace_.parameter_node(p))] = 1;
    }
    const GuardedTape guarded(trace_);
    List<Posting> postings;
    for (Index k = 0; k < trace_.rates.size(); ++k)
      postings.push_back(
          {guarded.place[trace_.rates[k]], trace_.declared[k].from, trace_.declared[k].to});
    forward_ = PlainProgram(guarded.tape, {}, varying, postings, n_);

    Tape tape;
    List<Symbol> values(guarded.tape.size());
    for (Index i = 0; i < varying.size(); ++i) values[i] = Symbol::input(tape);
    List<Symbol> weights(n_ + 1);  // the first is that of outside
    for (Index i = 1; i <= n_; ++i) weights[i] = Symbol::input(tape);
    replay(guarded.tape, values);
    List<Symbol> adjoints(values.size());
    for (const Posting& posting : postings)
      adjoints[posting.node] += weights[posting.to + 1] - weights[posting.from + 1];
    for (Index i = values.size() - 1; i > trace_.time_node(); --i) {
      if (!adjoints[i].is(0))
        pull_back(guarded.tape, values, i, Symbol(adjoints[i]), adjoints, nullptr);
    }
    for (Index& node : wanted) node = adjoints[node].node(tape);
    varying.resize(static_cast<std::size_t>(varying.size() + n_), 1);
    backward_ = PlainProgram(tape, wanted, varying);
  }

  /// Whether span s has another phase than span `last`, which may not exist.
  bool enter(PlainProgram& program, Index s, Index last) {
    if (last >= 0 && last < spans_.size() && spans_[last].phase == spans_[s].phase) return false;
    const List<double>& parameters = phases_[spans_[s].phase].parameters;
    for (Index p = 0; p < parameters.size(); ++p) program.input(n_ + p) = parameters[p];
    program.set_up();
    return true;
  }

  void force(PlainProgram& program, const Span& span, double t) {
    const Phase& phase = phases_[span.phase];
    const List<Effect>& effects = schedule_.effects;
    program.input(trace_.time_node()) = t;
    apply_effects(effects, items_from(phase.pieces.data()), t, items_from(factors_.data()),
                  [](Index /*p*/) { return 1.0; });
    for (const Effect& effect : effects)
      program.input(n_ + effect.parameter) =
          phase.parameters[effect.parameter] * factors_[effect.parameter];
    for (Index c = 0; c < span.places.size(); ++c) {
      const Interval& bounds = task_.controls[c].bounds;
      const double value = bounds.lower + (bounds.upper - bounds.lower) *
                                              ControlGrid::share_at(span.places[c], shares_, t);
      for (const Index p : task_.controls[c].parameters)
        program.input(n_ + p) = value * factors_[p];
    }
  }

  void change(const Span& span, const double* x, double t, Index stage) {
    std::copy_n(x, n_, &forward_.input(0));
    force(forward_, span, t);
    forward_.run();
    const List<double>& imports = phases_[span.phase].imports;
    for (Index i = 0; i < n_; ++i)
      slopes_(i, stage) = forward_.sum(i) + (imports.empty() ? 0.0 : imports[i]);
  }

  /// The step's relative error. Up to 1 the step is taken, and its stages are kept.
  double attempt(const Span& span, Vector& x, double t, double h) {
    const auto kept = static_cast<std::size_t>(points_.size());
    require_memory("the stages of the run", static_cast<double>(kept), options_.max_bytes);
    points_.resize(kept + static_cast<std::size_t>(Tsitouras::stages * n_));
    double* point = points_.data() + kept;
    std::copy(x.begin(), x.end(), point);
    for (Index s = 1; s < Tsitouras::stages; ++s) {
      point += n_;
      for (Index i = 0; i < n_; ++i) point[i] = x[i] + h * weighted(slopes_, i, Tsitouras::a[s], s);
      change(span, point, t + Tsitouras::nodes[s] * h, s);
    }
    double worst = 0;
    const double slack = slack_for(h, task_.until - task_.from, options_.rtol);
    for (Index i = 0; i < n_; ++i) {
      const double size = maximum(std::abs(x[i]), std::abs(point[i]));
      const double error = std::abs(h * weighted(slopes_, i, Tsitouras::error, Tsitouras::stages)) /
                           tolerance(size, model().is_level(i) ? no_cap : slack, options_.rtol,
                                     options_.atol, underflow);
      worst = error < infinity ? maximum(worst, error) : infinity;
    }
    if (worst <= 1) {
      std::copy_n(point, n_, x.begin());
      slopes_.col(0) = slopes_.col(stages);
    }
    points_.resize(kept + static_cast<std::size_t>(worst <= 1 ? stages * n_ : 0));
    return worst;
  }

  static double weighted(const Matrix& slopes, Index i, const Tsitouras::Row& weights,
                         Index count) {
    double sum = 0;
    for (Index s = 0; s < count; ++s) sum += weights[s] * slopes(i, s);
    return sum;
  }

  /// An infinite slope, as of a root at 0, is left out.
  static double finite(double slope) { return std::abs(slope) < infinity ? slope : 0.0; }

  /// `slope(k, p)` is that by parameter p, the kth that is controlled.
  template <class Slope>
  void spread(const Span& span, double t, const Slope& slope, Vector& result) const {
    for (Index c = 0, k = 0; c < span.places.size(); ++c) {
      const ControlSpec& control = task_.controls[c];
      double sum = 0;
      for (const Index p : control.parameters)
        sum += finite(slope(k++, p)) * factors_[p] * (control.bounds.upper - control.bounds.lower);
      const ControlGrid::Place& place = span.places[c];
      const double later = place.rate * (t - place.origin) * sum;
      result[place.index] += sum - later;
      if (place.rate != 0) result[place.index + 1] += later;
    }
  }

  void go_back(Index k, Vector& adjoint, Vector& result) {
    const auto [s, from, h] = steps_[k];
    for (Index stage = stages - 1; stage >= 0; --stage) {
      std::copy_n(&points_[(k * stages + stage) * n_], n_, &backward_.input(0));
      double* const weights = &backward_.input(trace_.time_node() + 1);
      for (Index i = 0; i < n_; ++i) {
        double sum = Tsitouras::a[stages][stage] * adjoint[i];
        for (Index later = stage + 1; later < stages; ++later)
          sum += Tsitouras::a[later][stage] * pulls_(i, later);
        weights[i] = h * sum;
      }
      const double t = from + Tsitouras::nodes[stage] * h;
      force(backward_, spans_[s], t);
      backward_.run();
      for (Index i = 0; i < n_; ++i) pulls_(i, stage) = finite(backward_.result(i));
      spread(
          spans_[s], t, [&](Index place, Index /*p*/) { return backward_.result(n_ + place); },
          result);
    }
    for (Index stage = 0; stage < stages; ++stage) adjoint += pulls_.col(stage);
  }

  const Trace& trace_;
  const Schedule& schedule_;
  const ControlTask& task_;
  const ControlGrid& grid_;
  SimulationOptions options_;
  Index n_;
  Vector start_;
  Matrix slopes_;
  Matrix pulls_;          // of each stage on the step's start
  List<double> factors_;  // of the effects on each parameter
  List<Phase> phases_;
  List<Span> spans_;
  PlainProgram forward_;
  PlainProgram backward_;
  Vector shares_;
  List<Step> steps_;
  List<double> points_;  // the state at each stage of each step
  List<double> last_;    // the tape's values at the end
};

}  // namespace malaria::detail
