// The equations of a model whose size is known only at run time, for the Solver. On dual numbers
// they also give forward sensitivities.
#pragma once

#include <optional>

#include "malaria/numerics/rodas.hpp"
#include "malaria/simulation/detail/flow_program.hpp"
#include "malaria/simulation/detail/integrator.hpp"
#include "malaria/simulation/detail/sliding.hpp"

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

  RuntimeEquations(const ScheduledModel& scheduled, const FlowQuadratures& quadratures)
      : parameters(scheduled.values.begin(), scheduled.values.end()),
        scheduled_(scheduled),
        quadratures_(quadratures),
        is_native_(std::is_same_v<T, double> && scheduled.native &&
                   !scheduled.recorded->is_rewritten),
        solver_(scheduled.recorded->sparse_lu) {
    for (const CompartmentInfo& c : scheduled.model().compartments)
      is_auxiliary_.push_back(c.role == auxiliary ? 1 : 0);
    if (!is_native_) program_ = flow_program(flows(), *scheduled.schedule, quadratures);
    memory_ = List<T>(std::max(program_.registers(), flows().time_node() + 1));
    for (const Term& constant : program_.constants) memory_[constant.index] = constant.value;

    if (!flows().switches.empty()) switches_.emplace(flows(), quadratures);
    estimate_costs();
  }

  Index compartments() const { return is_auxiliary_.size(); }
  bool is_auxiliary(Index i) const { return is_auxiliary_[i] != 0; }
  bool is_large() const { return flows().is_large(); }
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
    return 1.2 + (jacobian_cost_ + solves * (std::is_same_v<T, double> ? 1 : 4)) / step_cost_;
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
    std::copy(unforced_.begin(), unforced_.end(), memory_.begin() + compartments());
    execute(program_.setup);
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
    const Index n = compartments();
    if (is_sliding()) [[unlikely]] {
      switches_->change(inputs_at(x, t), dxdt);
      return complete(dxdt, false);
    }
    // The last two stages of a step share a time.
    if (t != forced_at_) force(memory_, T(forced_at_ = t));
    if constexpr (std::is_same_v<T, double>) {
      if (is_native_) {
        std::fill(dxdt.begin(), dxdt.end(), 0.0);
        (*scheduled_.native)({{x.data(), n},
                              {memory_.data() + n, parameters.size()},
                              t,
                              dxdt.data(),
                              quadratures_.slots.data(),
                              quadratures_.by_flow});
        return complete(dxdt, true);
      }
    }
    std::copy_n(x.begin(), n, memory_.begin());
    execute(program_.body, dxdt.data());
    complete(dxdt, true);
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
      if constexpr (!std::is_same_v<T, double>) {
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

  [[gnu::noinline]] void execute(const Bytecode& code, T* sums = nullptr) const {
    code.run<ScalarMemory<T>>({memory_.data()}, {sums});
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
    const double width = std::is_same_v<T, double> ? 1 : 4;
    step_cost_ = width * (6 * ((is_native_ ? 0.3 : 0.8) * (nodes + arcs) + 12 * dear) +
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
  bool is_native_;
  List<char> is_auxiliary_;

  Program program_;
  List<T> unforced_;
  List<Piece<T>> pieces_;
  mutable List<T> memory_;  // the tape's inputs, then the program's registers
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
