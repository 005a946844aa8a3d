// System: a model as the analysis sees it. It joins the recorded flows with parameter values, and
// gives the right-hand side with its exact derivatives.
#pragma once

#include <memory>
#include <optional>

#include "malaria/core/detail/interruption.hpp"
#include "malaria/core/detail/linearization.hpp"
#include "malaria/core/detail/recorded_model.hpp"
#include "malaria/core/state_argument.hpp"

namespace malaria::detail {

inline constexpr Index no_parameter = -1;
/// A pseudo-parameter, normally 1, that multiplies every infection.
inline constexpr Index transmission_scale = -2;

/// A number with its derivative in one direction.
using Tangent = Dual<double, 1>;

/// The error for a flow that divides by an empty population, which a run can get past.
class EmptyPopulation : public Error {
 public:
  using Error::Error;
};

class System {
 public:
  System(RecordedModelPtr flows, List<double> values)
      : recorded_(std::move(flows)), parameters_(std::move(values)) {}

  const RecordedModel& recorded() const { return *recorded_; }
  const RecordedModelPtr& recorded_ptr() const { return recorded_; }
  const Description& model() const { return *recorded_->model; }
  const List<Arc>& arcs() const { return recorded_->arcs; }
  Index size() const { return model().size(); }
  Index parameter_count() const { return parameters_.size(); }
  bool is_large() const { return recorded_->is_large(); }
  bool has_guess() const { return !recorded_->guess.empty(); }
  const List<double>& parameters() const { return parameters_; }
  double parameter(Index i) const { return i == transmission_scale ? scale_ : parameters_[i]; }
  bool is_scaled(Index flow) const {
    return arcs()[flow].infection && !(unscaled_ && (*unscaled_)[flow] != 0);
  }
  double weight(Index flow) const { return scale_ != 1 && is_scaled(flow) ? scale_ : 1.0; }
  LinearSolver linear_solver() const { return LinearSolver(recorded_->sparse_lu); }

  System with(Index i, double value) const {
    System changed = *this;
    (i == transmission_scale ? changed.scale_ : changed.parameters_[i]) = value;
    require_joint_limits(model(), changed.parameters_);
    return changed;
  }

  /// The same system, in which transmission_scale leaves the marked flows alone.
  System without_scaling(List<char> flows) const {
    System changed = *this;
    changed.unscaled_ = std::make_shared<const List<char>>(std::move(flows));
    return changed;
  }

  System at_time(double t) const {
    System changed = *this;
    changed.time_ = t;
    return changed;
  }

  /// The value of every node. `seed` may change the inputs first, as to give them derivatives.
  template <class T, class Seed>
  List<T> evaluate(const Vector& x, const Seed& seed) const {
    List<T> values(recorded_->tape.size());
    for (Index i = 0; i < size(); ++i) values[i] = T(x[i]);
    for (Index i = 0; i < parameter_count(); ++i) values[size() + i] = T(parameters_[i]);
    values[recorded_->time_node()] = T(time_);
    seed(values);
    replay(recorded_->tape, values);
    return values;
  }

  List<double> evaluate(const Vector& x) const {
    return evaluate<double>(x, [](List<double>& /*inputs*/) {});
  }

  /// The value of every node, with its directional derivative along `direction` of the inputs.
  List<Tangent> evaluate_along(const Vector& x, const Terms& direction) const {
    return evaluate<Tangent>(x, [&](List<Tangent>& inputs) {
      for (const Term& term : direction) inputs[term.index].tangent[0] = term.value;
    });
  }

  Vector rates(const Vector& x) const { return rates_in(evaluate(x)); }

  /// The derivative of each rate along a direction of the inputs.
  Vector rate_derivatives_along(const Vector& x, const Terms& direction) const {
    const List<Tangent> values = evaluate_along(x, direction);
    Vector result(arcs().size());
    for (Index k = 0; k < result.size(); ++k)
      result[k] = weight(k) * values[recorded_->rates[k]].tangent[0];
    return result;
  }

  /// The derivative of the right-hand side by one parameter.
  Vector change_by(const Vector& x, Index by) const {
    if (by >= 0) return net(rate_derivatives_along(x, {{recorded_->parameter_node(by), 1.0}}));
    return with(transmission_scale, 1).infections_in(with(transmission_scale, 1).rates(x));
  }

  /// The derivative of the right-hand side by transmission_scale, given the rates.
  Vector infections_in(Vector per_flow) const {
    for (Index k = 0; k < per_flow.size(); ++k)
      per_flow[k] = is_scaled(k) ? per_flow[k] / scale_ : 0.0;
    return net(per_flow);
  }

  /// The sum of `per_flow` into each compartment minus the sum out of it.
  Vector net(const Vector& per_flow) const { return net(per_flow, arcs()); }
  Vector net(const Vector& per_flow, const List<Arc>& ends) const {
    List<ExactSum> sums(size());
    for (Index k = 0; k < ends.size(); ++k) {
      if (ends[k].from != outside) sums[ends[k].from].add(-per_flow[k]);
      if (ends[k].to != outside) sums[ends[k].to].add(per_flow[k]);
    }
    Vector result(size());
    for (Index i = 0; i < size(); ++i) result[i] = sums[i].value();
    return result;
  }

  /// The sum of the sizes of `per_flow` into and out of each compartment.
  Vector gross(const Vector& per_flow) const {
    Vector result = Vector::Zero(size());
    for (Index k = 0; k < arcs().size(); ++k) {
      for (const Index end : {arcs()[k].from, arcs()[k].to}) {
        if (end != outside) result[end] += std::abs(per_flow[k]);
      }
    }
    return result;
  }

  /// The rates and their derivatives. Of the Jacobian, only the rows of the shared sums are filled
  /// in.
  Linearization differentiate(const Vector& x) const {
    check_for_cancel();  // every search of the analysis comes by here
    const List<double> values = evaluate(x);
    // At a corner of min or max, the derivative is that of the side which empty compartments move
    // to as they fill.
    List<Tangent> filling;
    const auto first_wins = [&](const Node& node) {
      if (filling.empty()) {
        Terms direction;
        for (Index i = 0; i < size(); ++i) direction.push_back({i, x[i] == 0 ? 1.0 : 0.0});
        filling = evaluate_along(x, direction);
      }
      return first_wins_along(node, filling);
    };
    const JacobianPattern& pattern = recorded_->pattern;
    const List<double> derivatives = pattern.derivatives(recorded_->tape, values, first_wins);

    Linearization at;
    at.rates = rates_in(values);
    at.jacobian = {size(), size() + pattern.shared.size(), {}, {}};
    const Index flows = arcs().size();
    at.rate_derivatives.reserve(derivatives.Base::size());
    for (Index row = 0; row + 1 < pattern.first.size(); ++row) {
      for (Index k = pattern.first[row]; k < pattern.first[row + 1]; ++k) {
        if (row < flows) {
          at.rate_derivatives.push_back({row, pattern.columns[k], weight(row) * derivatives[k]});
        } else {
          at.jacobian.links.push_back({size() + row - flows, pattern.columns[k], derivatives[k]});
        }
      }
    }
    return at;
  }

  static Entries jacobian_entries(const Entries& rate_derivatives, const List<Arc>& ends) {
    Entries entries;
    entries.reserve(2 * rate_derivatives.Base::size());
    for (const Entry& e : rate_derivatives) {
      if (ends[e.row].from != outside) entries.push_back({ends[e.row].from, e.column, -e.value});
      if (ends[e.row].to != outside) entries.push_back({ends[e.row].to, e.column, e.value});
    }
    return entries;
  }

  Linearization linearize(const Vector& x) const {
    Linearization at = differentiate(x);
    at.jacobian.entries = jacobian_entries(at.rate_derivatives, arcs());
    at.change = net(at.rates);
    at.throughput = at.gross_change = gross(at.rates);
    at.turnover = Vector::Zero(size());
    at.scale = x;
    for (double& amount : at.scale) amount = std::abs(amount);
    const Vector sizes = at.jacobian.extended(at.scale, true);
    for (const Entry& e : at.jacobian.entries) {
      if (!std::isfinite(e.value)) continue;
      at.throughput[e.row] += strong_product(std::abs(e.value), sizes[e.column]);
      if (e.row == e.column) at.turnover[e.row] += std::abs(e.value);
    }
    for (Index i = 0; i < size(); ++i) {
      if (model().is_auxiliary(i) && at.turnover[i] > 0) {
        at.scale[i] = maximum(at.scale[i], at.throughput[i] / at.turnover[i] / 2);
      }
    }
    return at;
  }

  /// Throws an Error that names the first flow to be NaN or infinite at x, if there is one.
  void require_finite(const Vector& x, std::string_view context = {}) const {
    const List<double> values = evaluate(x);
    for (Index k = 0; k < arcs().size(); ++k) {
      if (std::isfinite(values[recorded_->rates[k]])) continue;
      require_finite(model().name_of(recorded_->declared[k]), recorded_->rates[k], values, context);
    }
  }

  /// The same for one node, given the values of all.
  void require_finite(std::string_view name, Index node, const List<double>& values,
                      std::string_view context) const {
    if (std::isfinite(values[node])) return;
    const std::string cause = cause_of(node, values);
    const std::string message = text(model().name, ": ", name,
                                     std::isnan(values[node]) ? " is not a number" : " is infinite",
                                     context, " at ", model().show(values), "; ", cause);
    if (cause == zero_population) throw EmptyPopulation(message);
    throw Error(message);
  }

  /// Whether no rate changes with time. A term that a zero parameter switches off, such as a season
  /// of no amplitude, does not count.
  bool is_autonomous() const {
    if (!recorded_->uses_time) return true;
    const List<double> values = evaluate(Vector::Ones(size()));
    enum Kind { fixed, zero, by_state, by_time };
    List<Kind> kinds(values.size());
    for (Index i = 0; i < kinds.size(); ++i) {
      const Node& node = recorded_->tape[i];
      Kind& kind = kinds[i];
      if (i < size()) kind = by_state;
      if (i == recorded_->time_node()) kind = by_time;
      if (node.is_operation()) {
        for (const Index operand : node.operands) kind = std::max(kind, kinds[operand]);
        const bool left = kinds[node.operands[0]] == zero;
        const bool right = kinds[node.operands[1]] == zero;
        if ((node.op == Op::multiply && (left || right)) || (node.op == Op::divide && left))
          kind = fixed;
      }
      if (kind <= zero) kind = values[i] == 0 ? zero : fixed;
    }
    return std::none_of(recorded_->rates.begin(), recorded_->rates.end(),
                        [&](Index rate) { return kinds[rate] == by_time; });
  }

  void require_autonomous() const {
    if (!is_autonomous()) {
      model().fail(
          "its flows depend on time, so it has no equilibrium and no plain R0; ",
          advise_use("periodic_reproduction_number",
                     "use periodic_reproduction_number and settled_cycle for a seasonal model"));
    }
  }

 private:
  static constexpr std::string_view zero_population = "it divides by a zero population";

  Vector rates_in(const List<double>& values) const {
    Vector result(arcs().size());
    for (Index k = 0; k < result.size(); ++k) result[k] = weight(k) * values[recorded_->rates[k]];
    return result;
  }

  /// Follows a value that is not finite back to the operation that made it so.
  std::string cause_of(Index i, const List<double>& values) const {
    const Tape& tape = recorded_->tape;
    for (Index before = -1; before != i && tape[i].is_operation();) {
      before = i;
      const auto& of = tape[i].operands;
      const Index first = tape[i].op != Op::if_less ? 0 : (values[of[0]] < values[of[1]] ? 2 : 3);
      if (!std::isfinite(values[of[first]])) {
        i = of[first];
      } else if (!std::isfinite(values[of[1]])) {
        i = of[1];
      }
    }
    const double a = values[tape[i].operands[0]];
    const double b = values[tape[i].operands[1]];
    const Op op = tape[i].op;
    if (op == Op::divide && b == 0) {
      if (is_empty_population(tape[i].operands[1], values)) return std::string(zero_population);
      return a == 0 ? "it divides 0 by 0, and the limit is not of a form that is known"
                    : "it divides by 0";
    }
    if (const auto& function = info_of(op).function;
        function && (a <= function->lowest || a >= function->highest))
      return text("it takes the ", function->in_words, " of ", a);
    if (op == Op::pow) return text("it raises ", a, " to the power ", b);
    return "a number in it overflows";
  }

  /// Whether a node is zero only because uninfected compartments are empty.
  bool is_empty_population(Index node, List<double> values) const {
    for (const Index i : model().uninfected)
      values[i] = values[i] == 0 && !model().is_auxiliary(i) ? 1.0 : values[i];
    replay(recorded_->tape, values);
    return values[node] != 0;
  }

  RecordedModelPtr recorded_;
  List<double> parameters_;
  double scale_ = 1;
  std::shared_ptr<const List<char>> unscaled_;
  double time_ = 0;
};

template <class M>
System system_of(const M& model, RecordedModelPtr flows = nullptr) {
  require_parameters(model);
  return {flows ? std::move(flows) : recording_of(model), parameter_values(model)};
}

/// For the analyses that need a model whose flows do not depend on time.
template <class M>
System autonomous_system(const M& model) {
  System system = system_of(model);
  system.require_autonomous();
  return system;
}

inline bool is_disease_free(const Description& model, const Vector& x) {
  return std::all_of(model.infected.begin(), model.infected.end(),
                     [&](Index i) { return x[i] == 0; });
}

}  // namespace malaria::detail
