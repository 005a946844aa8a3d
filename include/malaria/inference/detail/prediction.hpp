// Predicts the data of a fit from the model, with exact derivatives by forward sensitivities
// through the solver.
#pragma once

#include "malaria/analysis/periodic.hpp"
#include "malaria/inference/detail/candidate.hpp"
#include "malaria/inference/detail/settled_derivatives.hpp"
#include "malaria/simulation/detail/runtime_run.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class SitePredictor {
 public:
  /// Predicts one site's share of the first `rows` of the task's data.
  SitePredictor(const FitTask& task, Index site, Index rows, const SimulationOptions& options)
      : task_(task),
        index_(site),
        site_(task.sites[site]),
        recorded_(*site_.guess.base.recorded),
        options_(options) {
    const DataRows& data = task.data;
    List<const Flow*> flows;
    for (const Measure& measure : data.series) {
      flows.push_back(measure.site == site && measure.flow ? &*measure.flow : nullptr);
      observed_.push_back(measure.site != site || measure.observed.empty()
                              ? -1
                              : recorded_.find_observed(measure.observed));
    }
    quadratures_ = flow_quadratures(recorded_, flows, parts_);
    double earliest = infinity;
    for (Index i = 0; i < data.rows.size(); ++i) {
      const Datum& row = data.rows[i];
      if (data.series[row.series].site != site) continue;
      earliest = minimum(earliest, row.span.lower);
      if (i >= rows) continue;
      rows_.push_back(i);
      times_.insert(times_.end(), {row.span.lower, row.span.upper});
    }
    times_.push_back(*site_.terms.start_time);
    if (times_.back() > earliest)
      site_.model().fail(mention("start_time"), " is ", times_.back(), ", but the data begin at ",
                         earliest);
    std::sort(times_.begin(), times_.end());
    times_.erase(std::unique(times_.begin(), times_.end()), times_.end());
    require_options(site_.model(), options_);
  }

  const std::vector<double>& times() const { return times_; }
  const FlowQuadratures& quadratures() const { return quadratures_; }
  /// The width of a run's table: the compartments, then the quadrature states.
  Index width() const { return site_.model().size() + quadratures_.size(); }

  bool starts_settled() const { return site_.terms.settled_period > 0; }
  /// The tolerance of the runs by which a start is settled, which is as accurate as the run from
  /// it.
  double settling_rtol() const { return std::clamp(options_.rtol / 3, small_cycle_rtol, 1e-5); }
  double settling_period() const { return site_.terms.settled_period; }

  /// The model at these coordinates, checked. If its start is to be settled, it is still the seed.
  Candidate candidate(const Vector& coordinates) const {
    Candidate now = task_.candidate(index_, coordinates);
    require_values(site_.model(), now.base.values);
    require_state(site_.model(), now.start, "the initial ");
    return now;
  }

  /// The same, with its start on the settled cycle if the problem asks for that.
  Candidate prepare(const Vector& coordinates) const {
    return prepare(coordinates, settling_rtol());
  }

  Candidate prepare(const Vector& coordinates, double rtol, const Vector* nearby = nullptr) const {
    Candidate now = candidate(coordinates);
    // A search for the cycle from `nearby` would keep the conserved totals of `nearby`, which may
    // no longer hold.
    if (site_.start_reads_parameters()) nearby = nullptr;
    if (starts_settled())
      now.start = find_cycle_before<Use>(now.scheduled(), nearby != nullptr ? *nearby : now.start,
                                         settling_period(), times_[0], rtol);
    return now;
  }

  void run(const Candidate& now, double* table) const { run(now, table, options_); }

  void run(const Candidate& now, double* table, const SimulationOptions& options) const {
    const Request request{now.start.data(), times_, options, quadratures_};
    const Rows rows{table, table + site_.model().size(), width(),
                    first_indices(quadratures_.size())};
    if (site_.own_run != nullptr && quadratures_.size() == 1)
      return site_.own_run(now.scheduled(), request, rows);
    run_scheduled<Use>(now.scheduled(), request, rows);
  }

  /// Writes its rows of `means`, from the table of a run.
  void expect(const Candidate& now, const double* table, Vector& means) const {
    const Index n = site_.model().size();
    const auto observe = [&](Index node, Index k) {
      return frozen_at(now.scheduled().system(), now.schedule, at(times_, k))
          .evaluate(Eigen::Map<const Vector>(table + k * width(), n))[node];
    };
    for (const Index i : rows_)
      means[i] =
          expected(task_.data.rows[i], table, observe) * reporting(now, task_.data.rows[i].series);
    require_finite(means);
  }

  /// Writes its rows of `means` and, if it is not null, of their Jacobian by the coordinates.
  void predict(const Vector& coordinates, Vector& means, Matrix* jacobian) const {
    const bool has_derivatives = jacobian != nullptr && !site_.places.empty();
    if (has_derivatives && needs_differences())
      return predict_by_differences(coordinates, means, *jacobian);
    const Candidate now = prepare(coordinates);
    if (!has_derivatives) return predict_values(now, options_, means);
    const Matrix moves = start_derivatives(now, coordinates);
    for (Index first = 0; first < site_.places.size(); first += gradient_width) {
      predict_derivatives(now, moves, coordinates, first,
                          std::min(gradient_width, site_.places.size() - first), means, *jacobian);
    }
    require_finite(means);
  }

 private:
  using Equations = RuntimeEquations<Later<Use, Gradient>>;
  using Kind = Unknown::Kind;

  void predict_values(const Candidate& now, const SimulationOptions& options, Vector& means) const {
    List<double> table(std::ssize(times_) * width());
    run(now, table.data(), options);
    expect(now, table.data(), means);
  }

  /// Dual numbers would miss how the estimates act through held initial values, through a model's
  /// events, and through the time at which a switch is reached.
  bool needs_differences() const {
    const auto moves_switch = [&](Index p) {
      return recorded_.moves_switch[recorded_.parameter_node(p)] != 0;
    };
    const Indices estimated = site_.estimated_parameters();
    const List<Effect>& effects = site_.guess.schedule.effects;
    return site_.guess.base.unheld || site_.model().events || !recorded_.switches.empty() ||
           std::any_of(estimated.begin(), estimated.end(), moves_switch) ||
           std::any_of(effects.begin(), effects.end(),
                       [&](const Effect& effect) { return moves_switch(effect.parameter); });
  }

  /// The Jacobian by central differences of tight runs, which leave it about six digits.
  void predict_by_differences(const Vector& coordinates, Vector& means, Matrix& jacobian) const {
    constexpr double nudge = 1e-4;
    SimulationOptions tight = options_;
    tight.rtol = minimum(tight.rtol, 1e-10);
    tight.atol = minimum(tight.atol, 1e-10);
    const Candidate now = prepare(coordinates, small_cycle_rtol);
    predict_values(now, tight, means);
    Vector above = means;
    Vector below = means;
    for (const Index c : site_.places) {
      const Vector step = nudge * Vector::Unit(coordinates.size(), c);
      predict_values(prepare(coordinates + step, small_cycle_rtol, &now.start), tight, above);
      predict_values(prepare(coordinates - step, small_cycle_rtol, &now.start), tight, below);
      for (const Index i : rows_) jacobian(i, c) = (above[i] - below[i]) / (2 * nudge);
    }
  }

  Index place(double t) const {
    return std::lower_bound(times_.begin(), times_.end(), t) - times_.begin();
  }

  /// The name under which a series' reporting is kept, if it has any.
  const std::string* reporting_key(const Candidate& now, Index series) const {
    const Measure& measure = task_.data.series[series];
    const auto own = now.reporting.find(measure.name);
    if (own != now.reporting.end()) return &own->first;
    return measure.is_reported ? &now.reporting.begin()->first : nullptr;
  }
  double reporting(const Candidate& now, Index series) const {
    const std::string* key = reporting_key(now, series);
    return key == nullptr ? 1.0 : now.reporting.at(*key);
  }

  void require_finite(const Vector& means) const {
    for (const Index i : rows_) {
      if (!std::isfinite(means[i]))
        site_.model().fail("the expected value at t = ", task_.data.rows[i].time, " is not finite");
    }
  }

  template <class T, class Observe>
  T expected(const Datum& row, const T* table, const Observe& observe) const {
    const Measure& measure = task_.data.series[row.series];
    const Index last = place(row.span.upper);
    const auto total = [&](const Indices& columns, Index k, Index offset) {
      T sum = 0.0;
      for (const Index c : columns) sum += table[k * width() + offset + c];
      return sum;
    };
    T amount = observed_[row.series] >= 0 ? observe(observed_[row.series], last)
                                          : total(measure.numerator, last, 0);
    for (Index k = place(row.span.lower) + 1; k <= last; ++k)
      amount += total(parts_[row.series], k, site_.model().size());
    if (!measure.denominator.empty()) amount /= total(measure.denominator, last, 0);
    return row.trials > 0 ? amount * row.trials : amount;
  }

  static void seed_piece(const Unknown& unknown, const Effect& effect, double derivative, Index k,
                         Piece<Gradient>& piece) {
    if (unknown.kind == Kind::amplitude) piece.gain.tangent[k] = derivative;
    if (unknown.kind == Kind::peak || unknown.kind == Kind::lag)
      piece.origin.tangent[k] = derivative;
    // An intervention that is in force has a negative rate, if only -0, and one that is not has +0.
    if (unknown.kind == Kind::factor && std::signbit(piece.rate.value))
      piece.gain.tangent[k] = derivative;
    if (unknown.kind != Kind::strength) return;
    const auto by_power = [&](double raised) {
      return raised > 0
                 ? derivative * raised * std::log(raised) / effect.as<TableEffect>().table.strength
                 : 0.0;
    };
    piece.offset.tangent[k] = by_power(piece.offset.value);
    piece.gain.tangent[k] =
        by_power(piece.offset.value + piece.gain.value) - piece.offset.tangent[k];
  }

  /// A column for each unknown. A start that comes from a user's function, or whose totals move, is
  /// differenced as a whole.
  Matrix start_derivatives(const Candidate& now, const Vector& coordinates) const {
    const Before end{times_[0]};
    std::optional<SettledDerivatives<Use>> settled;
    if (starts_settled() && !site_.start_reads_parameters() &&
        now.start.size() <= most_for_shooting)
      settled.emplace(LongRun(now.scheduled(), settling_period(), end), now.start,
                      options_.rtol > 1e-6 ? 1e-7 : 1e-10);
    const double nudge = settled ? SettledDerivatives<Use>::nudge : 1e-4;
    Matrix moves = Matrix::Zero(now.start.size(), site_.places.size());
    for (Index k = 0; k < moves.cols(); ++k) {
      if (!moves_start(site_.terms.unknowns[k])) continue;
      const Vector step = nudge * Vector::Unit(coordinates.size(), site_.places[k]);
      if (settled) {
        const Candidate above = candidate(coordinates + step);
        const Candidate below = candidate(coordinates - step);
        moves.col(k) = settled->by({above.scheduled(), settling_period(), end},
                                   {below.scheduled(), settling_period(), end});
      } else {
        moves.col(k) = (prepare(coordinates + step, small_cycle_rtol, &now.start).start -
                        prepare(coordinates - step, small_cycle_rtol, &now.start).start) /
                       (2 * nudge);
      }
    }
    return moves;
  }

  /// Whether the start is found anew for each value of this unknown.
  bool moves_start(const Unknown& unknown) const {
    return starts_settled() ? unknown.kind != Kind::reporting
                            : unknown.kind == Kind::parameter && site_.start_reads_parameters();
  }

  /// The table of a run, with a row for each time. `seen` gets each observed node at each time.
  List<Gradient> run_with_derivatives(RuntimeSolver<Use, Gradient>& solver,
                                      std::map<std::pair<Index, Index>, Gradient>& seen) const {
    solver.apply_events();
    const bool observes =
        std::any_of(observed_.begin(), observed_.end(), [](Index node) { return node >= 0; });
    List<Gradient> table;
    for (Index k = 0; k < std::ssize(times_); ++k) {
      // The parameters at an output are known only while the solver stands there.
      solver.advance_to(at(times_, k), observes ? at(times_, k) : infinity);
      table.insert(table.end(), solver.state().begin(),
                   solver.state().begin() + site_.model().size());
      for (Index sum = 0; sum < quadratures_.size(); ++sum) table.push_back(solver.take(sum));
      for (const Index node : observed_) {
        if (node >= 0)
          seen[{node, k}] = solver.equations().value_at(node, solver.state(), at(times_, k));
      }
    }
    return table;
  }

  /// A series' reporting fraction, with its derivatives by the `count` unknowns from `first` on.
  Gradient seeded_reporting(const Candidate& now, Index series, Index first, Index count,
                            const Array<double, gradient_width>& derivatives) const {
    Gradient fraction = reporting(now, series);
    const std::string* key = reporting_key(now, series);
    for (Index k = 0; k < count; ++k) {
      if (site_.terms.unknowns[first + k].kind == Kind::reporting && key != nullptr &&
          *key == site_.terms.unknowns[first + k].series)
        fraction.tangent[k] = derivatives[k];
    }
    return fraction;
  }

  void predict_derivatives(const Candidate& now, const Matrix& start_moves,
                           const Vector& coordinates, Index first, Index count, Vector& means,
                           Matrix& jacobian) const {
    const ScheduledModel scheduled = now.scheduled();
    const auto unknown = [&](Index k) -> const Unknown& { return site_.terms.unknowns[first + k]; };
    Array<double, gradient_width> derivatives{};
    Equations equations(scheduled, quadratures_);
    List<Gradient> start(now.start.begin(), now.start.end());
    for (Index k = 0; k < count; ++k) {
      const Index c = site_.places[first + k];
      derivatives[k] = task_.unknowns[c].derivative(coordinates[c]);
      if (unknown(k).kind == Kind::parameter)
        equations.parameters[unknown(k).target].tangent[k] = derivatives[k];
      if (unknown(k).kind == Kind::initial) start[unknown(k).target].tangent[k] = derivatives[k];
      if (unknown(k).source != outside) start[unknown(k).source].tangent[k] = -derivatives[k];

      if (!moves_start(unknown(k))) continue;
      for (Index i = 0; i < start.size(); ++i) start[i].tangent[k] = start_moves(i, first + k);
    }
    equations.seed_piece = [&](Index e, Piece<Gradient>& piece) {
      for (Index k = 0; k < count; ++k) {
        if (unknown(k).target == e)
          seed_piece(unknown(k), now.schedule.effects[e], derivatives[k], k, piece);
      }
    };
    RuntimeSolver<Use, Gradient> solver(
        std::move(equations),
        with_stops(scheduled.timeline(times_), recorded_, now.start.data(), options_), options_,
        start.data(), times_[0]);
    std::map<std::pair<Index, Index>, Gradient> seen;
    const List<Gradient> table = run_with_derivatives(solver, seen);
    for (const Index i : rows_) {
      const Datum& row = task_.data.rows[i];
      const Gradient fraction = seeded_reporting(now, row.series, first, count, derivatives);
      const Gradient found = fraction * expected(row, table.data(), [&](Index node, Index k) {
                               return seen.at({node, k});
                             });
      means[i] = magnitude(found) < infinity ? found.value : infinity;
      for (Index k = 0; k < count; ++k) jacobian(i, site_.places[first + k]) = found.tangent[k];
    }
  }

  const FitTask& task_;
  Index index_;
  const SiteTask& site_;
  const RecordedModel& recorded_;
  SimulationOptions options_;
  Indices rows_;
  Indices observed_;     // for each series, its observed node, or -1
  List<Indices> parts_;  // for each series, the quadrature states that make up its flow
  FlowQuadratures quadratures_;
  std::vector<double> times_;
};

/// The predictions for all sites, for the first `rows` of the data.
template <class Use = OnUse>
struct Predictor {
  List<SitePredictor<Use>> sites;
  Index rows;

  Predictor(const FitTask& task, Index count, const SimulationOptions& options) : rows(count) {
    sites.reserve(task.sites.Base::size());
    for (Index site = 0; site < task.sites.size(); ++site)
      sites.emplace_back(task, site, rows, options);
  }

  /// The expected values and, if it is not null, their Jacobian.
  Vector operator()(const Vector& coordinates, Matrix* jacobian) const {
    Vector means(rows);
    if (jacobian != nullptr) jacobian->setZero(rows, coordinates.size());
    for (const SitePredictor<Use>& site : sites) site.predict(coordinates, means, jacobian);
    return means;
  }
};

}  // namespace malaria::detail
