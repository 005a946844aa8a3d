// Adds a quadrature state for each term of a running cost to a copy of a model's tape, so that an
// ordinary run integrates the cost.
#pragma once

#include "malaria/simulation/cost.hpp"

namespace malaria::detail {

/// The value of one factor of a cost's term. Also appends the factor's name to `label`.
inline Symbol factor_value(const Recording& recorded, const List<Symbol>& values,
                           const CostFactor& factor, std::string& label) {
  const Description& model = *recorded.model;
  Symbol sum = 0;
  if (factor.flow) {
    const Indices chosen = chosen_flows(*factor.flow, model, recorded.declared);
    const Arc& first = recorded.declared[chosen[0]];
    label += first.name.empty() ? model.name_of(first) : std::string(first.name);
    for (const Index k : chosen) sum += values[recorded.rates[k]];
    return sum;
  }
  label += factor.name + (factor.power == 1 ? "" : text('^', factor.power));
  if (factor.is_parameter) {
    for (const Index p : ParameterKey<DynamicModel>(factor.name).all(model)) {
      const Symbol& value = values[recorded.parameter_node(p)];
      sum += factor.power == 1
                 ? value
                 : (factor.power == 2 ? value * value : pow(value, Symbol(factor.power)));
    }
    return sum;
  }
  const bool is_observed =
      std::count(recorded.observed_names.begin(), recorded.observed_names.end(), factor.name) > 0;
  const Indices family = indices_where(is_observed ? 0 : model.size(), [&](Index i) {
    return family_of(model.name_of(i)) == factor.name;
  });
  for (const Index i : family) sum += values[i];
  return family.empty() ? values[recorded.find_observed(factor.name)] : sum;
}

template <class Use>
CostQuadratures add_cost_quadratures(const ScheduledModel& scheduled,
                                     const List<CostFunctional>& functionals, double from) {
  const Recording& recorded = scheduled.recorded->before_rewriting();
  const Index n = scheduled.model().size();
  const auto wider = std::make_shared<Description>(scheduled.model());
  for (const CostFunctional& functional : functionals) {
    require(wider->name, "the discount rate", functional.discount, nonnegative);
    for (Index k = 0; !functional.at_end && k < terms_of(functional.cost).size(); ++k)
      wider->add(CompartmentInfo{text("(cost ", wider->size() - n + 1, ')'), auxiliary});
  }
  Recorder recorder(wider);
  List<Symbol> values(recorded.tape.size());
  std::copy(recorder.parameters().begin(), recorder.parameters().end(),
            std::copy_n(recorder.state().begin(), n, values.begin()));
  values[recorded.time_node()] = recorder.time();
  replay(recorded.tape, values);
  for (Index k = 0; k < recorded.rates.size(); ++k)
    recorder.add(recorded.declared[k], values[recorded.rates[k]]);

  CostQuadratures costs{{nullptr, nullptr, scheduled.values, scheduled.schedule}, {}, {}};
  costs.scheduled.is_run_once = true;
  Index level = n;
  for (Index a = 0; a < functionals.size(); ++a) {
    const Symbol discounted = exp(-functionals[a].discount * (recorder.time() - from));
    for (const CostTerm& term : terms_of(functionals[a].cost)) {
      std::string label = term.weight == 1 && !term.factors.empty() ? "" : text(term.weight);
      Symbol amount = term.weight * discounted;
      for (const CostFactor& factor : term.factors)
        amount *= factor_value(recorded, values, factor, label += label.empty() ? "" : " * ");
      if (!functionals[a].at_end) {
        recorder.add({outside, level, false, {}, true}, amount);
        amount = recorder.state()[level++];
      }
      recorder.observe(text("(term ", costs.labels.size(), ')'), amount);
      costs.labels.push_back(functionals[a].at_end ? label + " at the end" : label);
      costs.functionals.push_back(a);
    }
  }
  costs.scheduled.recorded =
      prepare_recording<Use>(recorder.finish(), scheduled.recorded->sparse_lu);
  return costs;
}

template <class Use>
Vector integrate_costs(const CostQuadratures& costs, const Vector& start, double from, double until,
                       const SimulationOptions& options) {
  const UntrappedArithmetic untrapped;
  const RecordedModel& recorded = *costs.scheduled.recorded;
  Vector x = Vector::Zero(recorded.model->size());
  x.head(start.size()) = start;
  const std::array times{from, until};
  Matrix states(x.size(), 2);
  run_scheduled<Use>(costs.scheduled, {x.data(), times, options, incidence_quadratures(recorded)},
                     {states.data(), nullptr, x.size(), {}});
  const System last = frozen_at(costs.scheduled.system(), *costs.scheduled.schedule, until);
  const List<double> values = last.evaluate(states.col(1));
  Vector terms(recorded.observed.size());
  for (Index k = 0; k < terms.size(); ++k) {
    last.require_finite(costs.labels[k], recorded.observed[k], values, "");
    terms[k] = values[recorded.observed[k]];
  }
  return terms;
}

}  // namespace malaria::detail
