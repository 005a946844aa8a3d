// A run under controls, and the gradient of its costs by every control value at once.
//
// The gradient is the discrete adjoint: the Integrator's own steps are recorded, and then
// differentiated in reverse, from the last stage to the first. So it is exact for the computed
// cost, and takes the same time however many control values there are.
#pragma once

#include "malaria/control/control_grid.hpp"
#include "malaria/core/detail/empty_populations.hpp"
#include "malaria/numerics/tsitouras.hpp"
#include "malaria/simulation/detail/integrator.hpp"
#include "malaria/tape/scalar_program.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class AdjointRun {
 public:
  AdjointRun(const CostQuadratures& costs, const ControlTask& task, const ControlGrid& grid,
             const SimulationOptions& options)
      : recorded_(*costs.scheduled.recorded),
        schedule_(*costs.scheduled.schedule),
        task_(task),
        grid_(grid),
        options_(options),
        n_(recorded_.model->size()),
        start_(Vector::Zero(n_)),
        pulls_(n_, stages),
        factors_(costs.scheduled.values.size(), 1.0),
        integrator_({{}, this}, options, task.until - task.from,
                    [this](Breakdown why) { explain(why); }) {
    start_.head(task.start.size()) = task.start;
    cut(costs.scheduled);
    compile();
  }
  AdjointRun(const AdjointRun&) = delete;
  AdjointRun& operator=(const AdjointRun&) = delete;
  ~AdjointRun() = default;

  /// Runs the model under these controls, and returns each term of the costs.
  Vector run(const Vector& fractions) {
    fractions_ = fractions;
    steps_.clear();
    kept_ = 0;
    List<double>& x = integrator_.now.x;
    std::copy(start_.begin(), start_.end(), x.begin());
    integrator_.now.t = task_.from;
    for (span_ = 0; span_ < spans_.size(); ++span_) {
      const Span& span = spans_[span_];
      const bool jumps =
          enter(forward_, span_, span_ - 1) ||
          std::any_of(span.places.begin(), span.places.end(), [&](const auto& place) {
            return place.rate == 0 && place.origin == span.from;
          });
      for (const Impulse& impulse : span.impulses) impulse.apply(x);
      if (span_ == 0) {
        integrator_.start(task_.until - task_.from);
      } else if (jumps) {
        integrator_.restart();
      }
      integrator_.integrate_to(span.to);
    }
    force(forward_, spans_.back(), task_.until);
    last_ = List<double>(recorded_.tape.size());
    for (Index i = 0; i <= recorded_.time_node(); ++i) last_[i] = i < n_ ? x[i] : forward_.input(i);
    replay(recorded_.tape, last_);
    Vector terms(recorded_.observed.size());
    for (Index k = 0; k < terms.size(); ++k) terms[k] = last_[recorded_.observed[k]];
    if (!is_finite(terms)) model().fail("a cost is not finite at the end, at ", model().show(x));
    return terms;
  }

  /// The gradient of a weighted sum of the last run's terms, by the control values.
  Vector gradient(const Vector& weights) {
    Vector result = Vector::Zero(fractions_.size());
    List<double> seeds(recorded_.tape.size());
    for (Index k = 0; k < weights.size(); ++k) seeds[recorded_.observed[k]] += weights[k];
    for (Index i = seeds.size() - 1; i > recorded_.time_node(); --i)
      pull_back(recorded_.tape, last_, i, seeds[i], seeds, [](const Node&) { return true; });
    Vector adjoint = Eigen::Map<const Vector>(seeds.data(), n_);
    force(forward_, spans_.back(), task_.until);
    spread(
        spans_.back(), task_.until,
        [&](Index /*k*/, Index p) { return seeds[recorded_.parameter_node(p)]; }, result);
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
  /// The last stage serves only the error estimate and the next step, and is left out.
  static constexpr Index stages = Tsitouras::stages - 1;

  /// The controlled model, as the Integrator takes it. It keeps the stages of every accepted step.
  struct Equations : DynamicEquations<double> {
    AdjointRun* run;

    Index compartments() const { return run->n_; }
    bool is_auxiliary(Index i) const { return run->model().is_auxiliary(i); }
    bool is_large() const { return run->recorded_.is_large(); }
    List<double> blank() const { return List<double>(run->n_); }
    void operator()(const List<double>& x, List<double>& dxdt, double t) const {
      run->change(x, dxdt, t);
    }

    void begin_step(const List<double>& x, double /*from*/, double /*to*/) const {
      run->begin_step(x);
    }
    void note_stage(const List<double>& x) const {
      run->next_stage_ = std::copy(x.begin(), x.end(), run->next_stage_);
    }
    void end_step(double from, double length, bool accepted) const {
      if (!accepted) return;
      run->steps_.push_back({run->span_, from, length});
      run->kept_ += stages * run->n_;
    }
  };

  /// An interval with no knot of a control and no event inside. The last one has no length.
  struct Span {
    double from;
    double to;
    Index phase;
    List<Impulse> impulses;  // those that are due at its start
    List<ControlGrid::Place> places{};
  };
  struct Step {
    Index span;
    double from;
    double length;
  };

  const Description& model() const { return *recorded_.model; }

  void cut(const ScheduledModel& scheduled) {
    std::vector<double> times{task_.until};
    for (const List<double>& knots : grid_.knots)
      times.insert(times.end(), knots.begin(), knots.end());
    std::sort(times.begin(), times.end());
    times.erase(std::unique(times.begin(), times.end()), times.end());
    Timeline timeline =
        with_stops<Use>(scheduled.timeline(times), recorded_, start_.data(), options_);
    timeline.begin(task_.from);
    for (double t = task_.from; spans_.empty() || spans_.back().from < task_.until;
         t = spans_.back().to) {
      const auto knot = std::upper_bound(times.begin(), times.end(), t);
      List<Impulse> impulses;
      if (spans_.empty() || t == timeline.phase.end) {
        if (!spans_.empty()) timeline.enter(t);
        phases_.push_back(timeline.phase);
        timeline.each_impulse([&](const Impulse& impulse) {
          if (impulse.assign)
            model().events->fail(*impulse.event,
                                 "optimal control cannot follow an event that sets a compartment; "
                                 "write it as a move");
          impulses.push_back(impulse);
        });
      }
      spans_.push_back({t, knot == times.end() ? t : minimum(*knot, timeline.next_stop(t)),
                        phases_.size() - 1, impulses});
      for (Index c = 0; c < task_.controls.size(); ++c)
        spans_.back().places.push_back(grid_.place(c, t));
    }
  }

  /// Compiles the right-hand side, and its vector-Jacobian product. The second program has a weight
  /// on each rate of change as further inputs. Its results are the derivatives of the weighted sum,
  /// by the state and then by the controlled parameters.
  void compile() {
    List<char> varying = schedule_.varying_inputs(recorded_);
    Indices wanted = first_indices(n_);
    for (const ControlSpec& control : task_.controls) {
      for (const Index p : control.parameters)
        varying[wanted.emplace_back(recorded_.parameter_node(p))] = 1;
    }
    const GuardedTape guarded(recorded_);
    List<StoichiometryEntry> stoichiometry;
    for (Index k = 0; k < recorded_.rates.size(); ++k)
      stoichiometry.push_back({guarded.place[recorded_.rates[k]], recorded_.declared[k].from,
                               recorded_.declared[k].to});
    forward_ = ScalarProgram(guarded.tape, {}, varying, stoichiometry, n_);

    Tape tape;
    List<Symbol> values(guarded.tape.size());
    for (Index i = 0; i < varying.size(); ++i) values[i] = Symbol::input(tape);
    List<Symbol> weights(n_ + 1);  // The first weight, which stays 0, is that of `outside`.
    for (Index i = 1; i <= n_; ++i) weights[i] = Symbol::input(tape);
    replay(guarded.tape, values);
    List<Symbol> adjoints(values.size());
    for (const StoichiometryEntry& entry : stoichiometry)
      adjoints[entry.node] += weights[entry.to + 1] - weights[entry.from + 1];
    for (Index i = values.size() - 1; i > recorded_.time_node(); --i) {
      if (!adjoints[i].is(0))
        pull_back(guarded.tape, values, i, Symbol(adjoints[i]), adjoints, nullptr);
    }
    for (Index& node : wanted) node = adjoints[node].node(tape);
    varying.resize(static_cast<std::size_t>(varying.size() + n_), 1);
    backward_ = ScalarProgram(tape, wanted, varying);
  }

  /// Loads the parameters of span s, if its phase differs from that of span `last`, which may not
  /// exist. Returns whether it did.
  bool enter(ScalarProgram& program, Index s, Index last) {
    if (last >= 0 && last < spans_.size() && spans_[last].phase == spans_[s].phase) return false;
    const List<double>& parameters = phases_[spans_[s].phase].parameters;
    for (Index p = 0; p < parameters.size(); ++p) program.input(n_ + p) = parameters[p];
    program.set_up();
    return true;
  }

  void force(ScalarProgram& program, const Span& span, double t) {
    const Phase& phase = phases_[span.phase];
    const List<Effect>& effects = schedule_.effects;
    program.input(recorded_.time_node()) = t;
    apply_effects(effects, items_from(phase.pieces.data()), t, items_from(factors_.data()),
                  [](Index /*p*/) { return 1.0; });
    for (const Effect& effect : effects)
      program.input(n_ + effect.parameter) =
          phase.parameters[effect.parameter] * factors_[effect.parameter];
    for (Index c = 0; c < span.places.size(); ++c) {
      const Interval& bounds = task_.controls[c].bounds;
      const double value =
          bounds.lower +
          (bounds.upper - bounds.lower) * ControlGrid::fraction_at(span.places[c], fractions_, t);
      for (const Index p : task_.controls[c].parameters)
        program.input(n_ + p) = value * factors_[p];
    }
  }

  void change(const List<double>& x, List<double>& dxdt, double t) {
    const Span& span = spans_[span_];
    std::copy(x.begin(), x.end(), &forward_.input(0));
    force(forward_, span, t);
    forward_.run();
    const List<double>& imports = phases_[span.phase].imports;
    for (Index i = 0; i < n_; ++i) dxdt[i] = forward_.sum(i) + (imports.empty() ? 0.0 : imports[i]);
  }

  /// Makes room for a step's stages, and for its end, which the next step overwrites.
  void begin_step(const List<double>& x) {
    if (const Index needed = kept_ + (stages + 1) * n_; needed > points_.size()) {
      require_memory("the stages of the run", static_cast<double>(needed), options_.max_bytes);
      points_.resize(static_cast<std::size_t>(needed));
    }
    next_stage_ = std::copy(x.begin(), x.end(), points_.data() + kept_);
  }

  [[noreturn]] void explain(Breakdown why) const {
    const auto& now = integrator_.now;
    if (why == Breakdown::out_of_steps) {
      model().fail("the step budget,", setting_of("max_steps"), ' ', options_.max_steps,
                   ", was used up at t = ", now.t,
                   "; optimal control takes explicit steps, so the model may be too stiff for it",
                   recorded_.switches.empty() ? "" : ", or be held at the switch of an if_less");
    }
    model().fail(
        "the solution cannot be continued past t = ", now.t, ", at ", model().show(now.x),
        ": it grows without bound, a compartment turns negative, or a flow stops being a number");
  }

  /// An infinite derivative, as of a square root at 0, is left out.
  static double finite(double derivative) {
    return std::abs(derivative) < infinity ? derivative : 0.0;
  }

  /// Adds derivatives by the controlled parameters at time t to the gradient by the control values
  /// around t. `derivative(k, p)` is that by parameter p, which is the kth controlled one.
  template <class Derivative>
  void spread(const Span& span, double t, const Derivative& derivative, Vector& result) const {
    for (Index c = 0, k = 0; c < span.places.size(); ++c) {
      const ControlSpec& control = task_.controls[c];
      double sum = 0;
      for (const Index p : control.parameters)
        sum += finite(derivative(k++, p)) * factors_[p] *
               (control.bounds.upper - control.bounds.lower);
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
      double* const weights = &backward_.input(recorded_.time_node() + 1);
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

  const RecordedModel& recorded_;
  const Schedule& schedule_;
  const ControlTask& task_;
  const ControlGrid& grid_;
  SimulationOptions options_;
  Index n_;
  Vector start_;
  Matrix pulls_;          // the adjoint of each stage's state
  List<double> factors_;  // the product of the effects on each parameter
  List<Phase> phases_;
  List<Span> spans_;
  ScalarProgram forward_;
  ScalarProgram backward_;
  Vector fractions_;
  List<Step> steps_;
  List<double> points_;  // the state at each stage of each step
  Index kept_ = 0;       // how many of those numbers belong to accepted steps
  double* next_stage_ = nullptr;
  Index span_ = 0;     // the one that the run is in
  List<double> last_;  // the tape's values at the end
  Integrator<Equations> integrator_;
};

}  // namespace malaria::detail
