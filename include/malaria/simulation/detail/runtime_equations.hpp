// The equations of a model whose size is known only at run time, for the Solver. On dual numbers
// they also give forward sensitivities.
#pragma once

#include <optional>

#include "malaria/numerics/rodas.hpp"
#include "malaria/simulation/detail/flow_evaluator.hpp"
#include "malaria/simulation/detail/integrator.hpp"
#include "malaria/simulation/detail/sliding.hpp"

namespace malaria::detail {

/// Derivatives go through the solver this many at a time, so that it is compiled for one width.
inline constexpr Index gradient_width = 4;
using Gradient = Dual<double, gradient_width>;

template <class T>
class FastBlock;

/// The state is the compartments followed by the quadrature states. It refers to the model and the
/// quadratures, which must outlive it.
template <class T>
class RuntimeEquations : public DynamicEquations<T> {
 public:
  using Vector = List<T>;

  /// The model's own parameters. A caller may give them derivatives.
  List<T> parameters;
  /// Lets a caller give derivatives to the piece of effect e, in each phase.
  std::function<void(Index e, Piece<T>&)> seed_piece;
  /// A factor on all new infections, which the seasonal R0 varies. The quadrature states must then
  /// be those of incidence.
  double infection_scale = 1;
  /// Drops the derivatives of the uninfected compartments. Near the disease-free state they do not
  /// act back on the infected ones.
  bool follows_invasion = false;
  /// If it is not null, explicit steps leave these compartments to it. Only for doubles.
  FastBlock<T>* fast_block = nullptr;

  RuntimeEquations(const ScheduledModel& scheduled, const FlowQuadratures& quadratures)
      : parameters(scheduled.values.begin(), scheduled.values.end()),
        scheduled_(scheduled),
        quadratures_(quadratures),
        evaluator_(scheduled, quadratures),
        solver_(scheduled.recorded->sparse_lu) {
    is_auxiliary_.reserve(scheduled.model().compartments.Base::size());
    for (const CompartmentInfo& c : scheduled.model().compartments)
      is_auxiliary_.push_back(c.role == auxiliary ? 1 : 0);
    if (!flows().switches.empty()) switches_.emplace(flows(), quadratures);
    estimate_costs();
  }

  Index compartments() const { return is_auxiliary_.size(); }
  bool is_auxiliary(Index i) const { return is_auxiliary_[i] != 0; }
  bool is_large() const { return flows().is_large(); }
  bool is_multirate() const { return fast_block != nullptr; }
  double floor_at(const Vector& x) const {
    if (!is_large()) return underflow;
    double most = 0;
    for (const Index i : scheduled_.model().infected) most = maximum(most, value_of(x[i]));
    return maximum(front_fraction * most, underflow);
  }
  Vector blank() const { return Vector(compartments() + quadratures_.size()); }
  const RecordedModelPtr& recorded() const { return scheduled_.recorded; }
  const FlowQuadratures& quadratures() const { return quadratures_; }
  Index place_of_sum(Index k) const { return compartments() + k; }

  /// The time that a Rosenbrock step takes, in units of an explicit step.
  double stiff_cost() const {
    const auto size = static_cast<double>(compartments() + flows().pattern.shared.size());
    const double fill = factored_ ? static_cast<double>(solver_.nonzeros()) : 6 * size;
    const bool is_sparse = flows().sparse_lu != nullptr && size > dense_limit;
    const double solves = is_sparse ? 350 * size + 25 * fill + 0.1 * fill * fill / size
                                    : size * size * (8 + 0.05 * size);
    return 1.2 + (jacobian_cost_ + solves * (is_plain ? 1 : 4)) / step_cost_;
  }

  void enter(const Timeline& timeline) {
    timeline_ = &timeline;
    const Phase& phase = timeline.phase;
    unforced_ = parameters;
    for (Index p = 0; p < phase.is_set.size(); ++p) {
      if (phase.is_set[p] != 0) unforced_[p] = phase.parameters[p];
    }
    pieces_.clear();
    for (Index e = 0; e < effects().size(); ++e) {
      pieces_.push_back(phase.pieces[e].map([](double part) { return T(part); }));
      if (seed_piece) seed_piece(e, pieces_.back());
    }
    std::copy(unforced_.begin(), unforced_.end(), evaluator_.memory.begin() + compartments());
    evaluator_.set_up(phase.imports);
    forced_at_ = infinity;
    if (switches_) switches_->enter(timeline);
  }

  bool has_switches() const { return switches_.has_value(); }
  bool is_sliding() const { return switches_ && switches_->is_sliding(); }

  /// Call this between steps if there are switches. True if x or its flows have changed.
  bool follow_switches(Vector& x, double t, double rtol) {
    return switches_->update(inputs_at(x, t), rtol, x);
  }

  void operator()(const Vector& x, Vector& dxdt, double t) const {
    if (is_sliding()) [[unlikely]] {
      switches_->change(inputs_at(x, t), dxdt);
      return complete(dxdt, false);
    }
    move_to(t);
    evaluator_(with_fast_block(x), dxdt);
    complete(dxdt, true);
  }

  void begin_step(const Vector& x, double from, double to) {
    if constexpr (is_plain) {
      if (fast_block != nullptr && !fast_block->run_step(x.data(), from, to)) fast_block = nullptr;
      stage_ = fast_block != nullptr ? 0 : -1;
    }
  }
  void note_stage(const Vector& /*x*/) const { stage_ += stage_ >= 0 ? 1 : 0; }
  void amend_step(Vector& x, Vector& error) {
    if constexpr (is_plain) {
      if (stage_ < 0) return;
      fast_block->write_stage(std::exchange(stage_, -1), x.data());
      fast_block->write_errors(error.data());
    }
  }
  bool amend_output(Vector& x, double t) {
    if constexpr (is_plain) return fast_block == nullptr || fast_block->write_at(t, x.data());
    return true;
  }

  bool has_own_step() const {
    return evaluator_.has_step() && infection_scale == 1 && !is_sliding() && stage_ < 0;
  }

  /// A whole explicit step in machine code.
  template <class Point, class Stages>
  void own_step(Point& now, double h, Point& next, Vector& error, Stages& stages) {
    evaluator_.step(
        now, h, [this](double t) { move_to(t); }, next, error, stages);
    forced_at_ = infinity;  // the routine may leave the values of any stage among the inputs
  }

  /// Any node of the tape, at a time of the present phase.
  T value_at(Index node, const Vector& x, double t) const {
    List<T> values = inputs_at(x, t);
    replay(flows().tape, values);
    return values[node];
  }

  /// Advances x by one Rosenbrock step, and returns the largest diagonal entry of the Jacobian.
  template <class Change>
  double stiff_step(const Change& f, Vector& x, double t, double step, Vector& error) {
    const Vector from = x;
    const double fastest = factor(x, t, 1 / (Rodas::gamma * step));
    const Vector dfdt =
        flows().uses_time || !pieces_.empty() ? derivative_along(from, t, nullptr) : blank();
    const auto solve = [&](Vector& k) {
      solve_part(k, [](T& number) -> double& { return plain_part(number); });
      if constexpr (!is_plain) {
        // The Jacobian depends on the parameters too, which adds a term to the sensitivities.
        const Vector moved = derivative_along(from, t, &k);
        for (Index d = 0; d < gradient_width; ++d) {
          for (Index i = 0; i < k.size(); ++i) k[i].tangent[d] += moved[i].tangent[d];
          solve_part(k, [d](T& number) -> double& { return number.tangent[d]; });
        }
        drop_uninfected_tangents(k);
      }
    };
    Rodas::step(f, solve, dfdt, x, t, step, error);
    return fastest;
  }

 private:
  static constexpr bool is_plain = std::is_same_v<T, double>;

  /// The state at which to evaluate the flows.
  const T* with_fast_block(const Vector& x) const {
    if constexpr (is_plain) {
      if (stage_ >= 0) {
        std::copy_n(x.begin(), compartments(), evaluator_.memory.begin());
        fast_block->write_stage(stage_, evaluator_.memory.data());
        return evaluator_.memory.data();
      }
    }
    return x.data();
  }

  const RecordedModel& flows() const { return *scheduled_.recorded; }
  const List<Effect>& effects() const { return scheduled_.schedule->effects; }
  /// Room for every node of the tape, with the inputs filled in.
  List<T> inputs_at(const Vector& x, double t) const {
    List<T> values(flows().tape.size());
    std::copy(unforced_.begin(), unforced_.end(),
              std::copy_n(x.begin(), compartments(), values.begin()));
    force(values, T(t));
    return values;
  }

  static double& plain_part(double& number) { return number; }
  static double& plain_part(Gradient& number) { return number.value; }

  /// The last two stages of a step share a time.
  void move_to(double t) const {
    if (t != forced_at_) force(evaluator_.memory, T(forced_at_ = t));
  }

  /// Estimates the time of an explicit step and of a Jacobian, in nanoseconds on a recent
  /// processor. Only their ratio matters.
  void estimate_costs() {
    const auto is_dear = [](const Node& node) {
      return info_of(node.op).kind == OpKind::transcendental;
    };
    const auto nodes = static_cast<double>(flows().tape.size());
    const auto dear =
        static_cast<double>(std::count_if(flows().tape.begin(), flows().tape.end(), is_dear));
    const auto arcs = static_cast<double>(flows().rates.size());
    const double width = is_plain ? 1 : 4;
    step_cost_ =
        width * (6 * ((evaluator_.is_interpreted() ? 0.8 : 0.3) * (nodes + arcs) + 12 * dear) +
                 14 * static_cast<double>(compartments()));
    jacobian_cost_ = 1000 + (width > 1 ? 200 : 5) * nodes + 40 * dear +
                     8 * static_cast<double>(flows().pattern.work()) +
                     20 * static_cast<double>(flows().pattern.columns.size());
  }

  /// Sets time, and the parameters that effects act on, among a tape's inputs.
  template <class U>
  void force(List<U>& inputs, const U& t) const {
    inputs[flows().time_node()] = t;
    apply_effects(effects(), items_from(pieces_.data()), t,
                  items_from(inputs.data() + compartments()),
                  [&](Index p) { return U(unforced_[p]); });
  }

  void complete(Vector& change, bool with_imports) const {
    for (Index k = 0; k < quadratures_.size() && infection_scale != 1; ++k) {
      change[quadratures_.targets[k]] += (infection_scale - 1) * change[place_of_sum(k)];
    }
    if (with_imports && !scheduled_.schedule->import_rates.empty()) {
      for (Index i = 0; i < compartments(); ++i) change[i] += timeline_->phase.imports[i];
    }
    drop_uninfected_tangents(change);
  }

  void drop_uninfected_tangents(Vector& x) const {
    if (!follows_invasion) return;
    for (const Index i : scheduled_.model().uninfected) x[i] = value_of(x[i]);
  }

  /// The derivative of the right-hand side along the values of `direction`, or if that is null, by
  /// time.
  Vector derivative_along(const Vector& x, double t, const Vector* direction) const {
    using U = Dual<T, 1>;
    List<U> values(flows().tape.size());
    for (Index i = 0; i < compartments(); ++i) {
      values[i].value = x[i];
      if (direction != nullptr) values[i].tangent[0] = value_of((*direction)[i]);
    }
    for (Index p = 0; p < unforced_.size(); ++p) values[compartments() + p].value = unforced_[p];
    U time(t);
    time.tangent[0] = direction == nullptr ? 1.0 : 0.0;
    force(values, time);
    replay(flows().tape, values);
    Vector result = blank();
    for (Index k = 0; k < flows().rates.size(); ++k) {
      const Arc& arc = flows().declared[k];
      const T& derivative = values[flows().rates[k]].tangent[0];
      if (!(magnitude(derivative) < infinity)) continue;
      if (arc.from != outside) result[arc.from] -= derivative;
      if (arc.to != outside) result[arc.to] += derivative;
      if (const Index slot = quadratures_.slot_of(arc, k); slot >= 0)
        result[place_of_sum(slot)] += derivative;
    }
    complete(result, false);
    return result;
  }

  /// Factors shift I - J. An infinite derivative, as of sqrt(x) at 0, is left out; the error
  /// estimate then judges the step.
  double factor(const Vector& x, double t, double shift) {
    const Index n = compartments();
    detail::Vector state(n);
    for (Index i = 0; i < n; ++i) state[i] = value_of(x[i]);
    const Linearization at =
        System(scheduled_.recorded, timeline_->values_at(t)).at_time(t).differentiate(state);
    const auto finite = [](double derivative) {
      return std::isfinite(derivative) ? derivative : 0.0;
    };
    Entries a;
    a.reserve(static_cast<std::size_t>(2 * at.rate_derivatives.size() + at.jacobian.links.size() +
                                       at.jacobian.width));
    quadrature_derivatives_.clear();
    for (const Entry& e : at.rate_derivatives) {
      const Arc& arc = flows().declared[e.row];
      if (arc.from != outside) a.push_back({arc.from, e.column, finite(e.value)});
      if (arc.to != outside)
        a.push_back({arc.to, e.column, -finite(e.value) * (arc.infection ? infection_scale : 1.0)});
      if (const Index slot = quadratures_.slot_of(arc, e.row); slot >= 0)
        quadrature_derivatives_.push_back({slot, e.column, finite(e.value)});
    }
    detail::Vector diagonal = detail::Vector::Zero(n);
    for (const Entry& e : a) diagonal[e.row] += e.row == e.column ? e.value : 0.0;
    for (const Entry& e : at.jacobian.links) a.push_back({e.row, e.column, -finite(e.value)});
    for (Index i = 0; i < at.jacobian.width; ++i) a.push_back({i, i, i < n ? shift : 1.0});
    solver_.factor(at.jacobian.width, std::move(a), Pivoting::diagonal);
    factored_ = true;
    shift_ = shift;
    if constexpr (is_plain) {
      // The result is used to estimate the length of explicit steps, which the block does not
      // limit.
      for (Index k = 0; fast_block != nullptr && k < fast_block->members().size(); ++k)
        diagonal[fast_block->members()[k]] = 0;
    }
    return largest(diagonal);
  }

  /// Solves with the factors, for the values or for one direction of the derivatives. The
  /// quadrature states act on nothing, so they follow from the compartments by substitution.
  template <class Part>
  void solve_part(Vector& k, const Part& part) const {
    const Index n = compartments();
    detail::Vector b = detail::Vector::Zero(n + flows().pattern.shared.size());
    for (Index i = 0; i < n; ++i) b[i] = part(k[i]);
    b = solver_.solve(std::move(b));
    for (Index i = 0; i < n; ++i) part(k[i]) = b[i];
    for (const Entry& e : quadrature_derivatives_) part(k[n + e.row]) += e.value * b[e.column];
    for (Index i = n; i < k.size(); ++i) part(k[i]) /= shift_;
  }

  const ScheduledModel& scheduled_;
  const FlowQuadratures& quadratures_;
  const Timeline* timeline_ = nullptr;
  List<char> is_auxiliary_;

  mutable FlowEvaluator<T> evaluator_;
  List<T> unforced_;
  List<Piece<T>> pieces_;
  mutable Index stage_ = -1;  // within a step that the fast block has run through
  mutable double forced_at_ = infinity;
  std::optional<SlidingModes<T>> switches_;
  LinearSolver solver_;
  Entries quadrature_derivatives_;
  double shift_ = 0;
  bool factored_ = false;
  double step_cost_ = 1;
  double jacobian_cost_ = 0;
};

}  // namespace malaria::detail
