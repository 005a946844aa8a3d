// Costs on a model's states, flows and parameters. They are attached from outside, so a model need
// not know of them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "malaria/simulation/outcome.hpp"

namespace malaria {
namespace detail {

struct CostFactor {
  std::string name;
  std::optional<Flow> flow{};
  bool is_parameter = false;
  double power = 1;
};

struct CostTerm {
  double weight;
  List<CostFactor> factors;
};

}  // namespace detail

/// A cost per unit of time, as a sum of products of compartments, flows and parameters:
///
///     Cost("I_h") + 2 * Cost(Flow::named("treatment")) + 50 * Cost::parameter("k", 2)
///
/// Names are looked up only when the cost is used with a model, which throws Error for one that it
/// lacks.
class Cost {
 public:
  /// A cost of 0.
  Cost() = default;
  /// The amount in a compartment, or an observed quantity. A name without its [stratum] is the sum
  /// over all strata.
  Cost(std::string name) : terms_{{1, {{std::move(name)}}}} {}
  /// The same from a string literal.
  Cost(const char* name) : Cost(checked(name)) {}
  /// A constant cost per unit of time.
  template <class Number>
  requires std::is_arithmetic_v<Number> Cost(Number rate) {
    detail::require("Cost", "a constant cost", static_cast<double>(rate), real);
    if (rate != 0) terms_ = {{static_cast<double>(rate), {}}};
  }
  /// The rate of a flow.
  Cost(const Flow& flow) : terms_{{1, {{"", flow}}}} {}

  /// A power of a parameter, with the value that a scenario gives it at the time. A name without
  /// its [stratum] is the sum of the powers over all strata.
  static Cost parameter(std::string name, double power = 1) {
    detail::require("Cost", "the power", power, real);
    Cost cost;
    cost.terms_ = {{1, {{std::move(name), {}, true, power}}}};
    return cost;
  }

  friend Cost operator+(Cost a, const Cost& b) {
    a.terms_.insert(a.terms_.end(), b.terms_.begin(), b.terms_.end());
    return a;
  }
  friend Cost operator*(double weight, Cost cost) {
    detail::require("Cost", "a weight", weight, real);
    for (detail::CostTerm& term : cost.terms_) term.weight *= weight;
    return cost;
  }
  friend Cost operator*(const Cost& a, const Cost& b) {
    Cost product;
    for (const detail::CostTerm& left : a.terms_) {
      for (const detail::CostTerm& right : b.terms_) {
        detail::CostTerm& term = product.terms_.emplace_back(left);
        term.weight *= right.weight;
        term.factors.insert(term.factors.end(), right.factors.begin(), right.factors.end());
      }
    }
    return product;
  }

 private:
  static std::string checked(const char* name) {
    if (name == nullptr) detail::fail("Cost: the name is a null pointer");
    return name;
  }

  friend const detail::List<detail::CostTerm>& terms_of(const Cost& cost) { return cost.terms_; }

  detail::List<detail::CostTerm> terms_;
};

namespace detail {

/// A cost's integral over a run, or its value at the end.
struct CostFunctional {
  Cost cost;
  bool at_end = false;
  double discount = 0;
};

/// A model with a quadrature state added for each term of a running cost. Every term is then an
/// observed quantity of the last state, in the order given.
struct CostQuadratures {
  ScheduledModel scheduled;
  List<std::string> labels;
  Indices functionals;  // for each term, the cost functional that it belongs to
};

template <class = OnUse>
CostQuadratures add_cost_quadratures(const ScheduledModel& scheduled,
                                     const List<CostFunctional>& functionals, double from);

/// Runs the model, and returns the amount of each term.
template <class = OnUse>
Vector integrate_costs(const CostQuadratures& costs, const Vector& start, double from, double until,
                       const SimulationOptions& options);

/// The total of each cost functional.
inline Vector totals_of(const CostQuadratures& costs, const Vector& terms, Index functionals) {
  Vector totals = Vector::Zero(functionals);
  for (Index k = 0; k < terms.size(); ++k) totals[costs.functionals[k]] += terms[k];
  return totals;
}

template <class S>
Vector account_totals(const S& subject, const Vector& start, double from, double until,
                      const List<CostFunctional>& functionals, const SimulationOptions& options) {
  require_run(describe(model_of(subject)), start, {from, until}, options);
  const ScheduledModel scheduled = scheduled_from(subject, start, from);
  const CostQuadratures costs = add_cost_quadratures(scheduled, functionals, from);
  return totals_of(costs, integrate_costs(costs, start, from, until, options), functionals.size());
}

}  // namespace detail

/// The integral of a cost over a run of a model or a Scenario, from the state `start` at time
/// `from` to `until`. A cost at time t counts exp(-discount (t - from)) times. Throws Error as
/// `simulate` does, or if the cost names something that the model lacks.
template <Simulable S>
double total_cost(const S& subject, const StateArgument<ModelOf<S>>& start, double from,
                  double until, const Cost& cost, double discount = 0,
                  const SimulationOptions& options = {}) {
  return detail::account_totals(subject, start, from, until, {{cost, false, discount}}, options)[0];
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/simulation/detail/cost_quadratures.hpp"
#endif
