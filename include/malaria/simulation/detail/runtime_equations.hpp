// The equations of a model whose size is known only at run time, for the Solver. On dual numbers
// they also give forward sensitivities. This class joins the parts that the headers below provide:
// the forcing, the flows, multirate steps, sliding at a switch, and the solves of a stiff step.
#pragma once

#include <optional>

#include "malaria/numerics/rodas.hpp"
#include "malaria/simulation/detail/block_stages.hpp"
#include "malaria/simulation/detail/flow_evaluator.hpp"
#include "malaria/simulation/detail/forced_inputs.hpp"
#include "malaria/simulation/detail/integrator.hpp"
#include "malaria/simulation/detail/sliding.hpp"
#include "malaria/simulation/detail/stage_solver.hpp"
#include "malaria/simulation/detail/step_costs.hpp"

namespace malaria::detail {

/// Derivatives go through the solver this many at a time, so that it is compiled for one width.
inline constexpr Index gradient_width = 4;
using Gradient = Dual<double, gradient_width>;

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
  mutable BlockStages<T> multirate;

  RuntimeEquations(const ScheduledModel& scheduled, const FlowQuadratures& quadratures)
      : parameters(scheduled.values.begin(), scheduled.values.end()),
        scheduled_(scheduled),
        quadratures_(quadratures),
        evaluator_(scheduled, quadratures),
        inputs_(scheduled),
        solver_(*scheduled.recorded, quadratures),
        costs_(*scheduled.recorded, evaluator_.is_interpreted(), !is_plain) {
    is_auxiliary_.reserve(scheduled.model().compartments.Base::size());
    for (const CompartmentInfo& c : scheduled.model().compartments)
      is_auxiliary_.push_back(c.role == auxiliary ? 1 : 0);
    if (!flows().switches.empty()) switches_.emplace(flows(), quadratures);
  }

  Index compartments() const { return is_auxiliary_.size(); }
  bool is_auxiliary(Index i) const { return is_auxiliary_[i] != 0; }
  bool is_large() const { return flows().is_large(); }
  bool is_multirate() const { return multirate.block != nullptr; }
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
  double stiff_cost() const { return costs_.stiff_step(solver_.nonzeros()); }

  void enter(const Timeline& timeline) {
    timeline_ = &timeline;
    const Phase& phase = timeline.phase;
    inputs_.enter(phase, parameters, seed_piece);
    std::copy(inputs_.unforced().begin(), inputs_.unforced().end(),
              evaluator_.memory.begin() + compartments());
    evaluator_.set_up(phase.imports);
    forced_at_ = infinity;
    if (switches_) switches_->enter(timeline);
  }

  bool has_switches() const { return switches_.has_value(); }
  bool is_sliding() const { return switches_ && switches_->is_sliding(); }

  /// Call this between steps if there are switches. True if x or its flows have changed.
  bool follow_switches(Vector& x, double t, double rtol) {
    return switches_->update(inputs_.at(x, t), rtol, x);
  }

  void operator()(const Vector& x, Vector& dxdt, double t) const {
    if (is_sliding()) [[unlikely]] {
      switches_->change(inputs_.at(x, t), dxdt);
      return complete(dxdt, false);
    }
    move_to(t);
    evaluator_(multirate.stage_state(x, compartments(), evaluator_.memory.data()), dxdt);
    complete(dxdt, true);
  }

  void begin_step(const Vector& x, double from, double to) { multirate.begin_step(x, from, to); }
  void note_stage(const Vector& /*x*/) const { multirate.next_stage(); }
  void amend_step(Vector& x, Vector& error) { multirate.end_step(x, error); }
  bool amend_output(Vector& x, double t) { return multirate.amend_output(x, t); }

  bool has_own_step() const {
    return evaluator_.has_step() && infection_scale == 1 && !is_sliding() &&
           !multirate.is_within_step();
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
    List<T> values = inputs_.at(x, t);
    replay(flows().tape, values);
    return values[node];
  }

  /// Advances x by one Rosenbrock step, and returns the largest diagonal entry of the Jacobian.
  template <class Change>
  double stiff_step(const Change& f, Vector& x, double t, double step, Vector& error) {
    const Vector from = x;
    const double fastest = factor(x, t, 1 / (Rodas::gamma * step));
    const Vector dfdt = inputs_.depends_on_time() ? derivative_along(from, t, nullptr) : blank();
    const auto solve = [&](Vector& k) {
      solver_.solve(k, [](T& number) -> double& { return plain_part(number); });
      if constexpr (!is_plain) {
        // The Jacobian depends on the parameters too, which adds a term to the sensitivities.
        const Vector moved = derivative_along(from, t, &k);
        for (Index d = 0; d < gradient_width; ++d) {
          for (Index i = 0; i < k.size(); ++i) k[i].tangent[d] += moved[i].tangent[d];
          solver_.solve(k, [d](T& number) -> double& { return number.tangent[d]; });
        }
        drop_uninfected_tangents(k);
      }
    };
    Rodas::step(f, solve, dfdt, x, t, step, error);
    return fastest;
  }

 private:
  static constexpr bool is_plain = std::is_same_v<T, double>;

  const RecordedModel& flows() const { return *scheduled_.recorded; }

  static double& plain_part(double& number) { return number; }
  static double& plain_part(Gradient& number) { return number.value; }

  /// The last two stages of a step share a time.
  void move_to(double t) const {
    if (t != forced_at_) inputs_.force(evaluator_.memory, T(forced_at_ = t));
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
    const List<Dual<T, 1>> values = inputs_.nodes_along(x, t, direction);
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

  /// Factors shift I - J, and returns the largest rate that limits explicit steps.
  double factor(const Vector& x, double t, double shift) {
    detail::Vector state(compartments());
    for (Index i = 0; i < state.size(); ++i) state[i] = value_of(x[i]);
    const System now = System(scheduled_.recorded, timeline_->values_at(t)).at_time(t);
    detail::Vector diagonal = solver_.factor(now.differentiate(state), shift, infection_scale);
    for (const Index i : multirate.members()) diagonal[i] = 0;
    return largest(diagonal);
  }

  const ScheduledModel& scheduled_;
  const FlowQuadratures& quadratures_;
  const Timeline* timeline_ = nullptr;
  List<char> is_auxiliary_;

  mutable FlowEvaluator<T> evaluator_;
  mutable double forced_at_ = infinity;  // the time whose effects the evaluator's inputs have
  ForcedInputs<T> inputs_;
  std::optional<SlidingModes<T>> switches_;
  StageSolver solver_;
  StepCosts costs_;
};

}  // namespace malaria::detail
