// Writes costs onto a copy of a model's tape, so that any run integrates them.
#pragma once

#include "malaria/simulation/cost.hpp"

namespace malaria::detail {

/// Adds the factor's name to `label`.
inline Symbol factor_value(const Recording& trace, const List<Symbol>& values,
                           const CostFactor& factor, std::string& label) {
  const Description& model = *trace.model;
  Symbol sum = 0;
  if (factor.flow) {
    const Indices chosen = chosen_flows(*factor.flow, model, trace.declared);
    const Arc& first = trace.declared[chosen[0]];
    label += first.name.empty() ? model.name_of(first) : std::string(first.name);
    for (const Index k : chosen) sum += values[trace.rates[k]];
    return sum;
  }
  label += factor.name + (factor.power == 1 ? "" : text('^', factor.power));
  if (factor.is_parameter) {
    for (const Index p : ParameterKey<DynamicModel>(factor.name).all(model)) {
      const Symbol& value = values[trace.parameter_node(p)];
      sum += factor.power == 1
                 ? value
                 : (factor.power == 2 ? value * value : pow(value, Symbol(factor.power)));
    }
    return sum;
  }
  const bool is_observed =
      std::count(trace.observed_names.begin(), trace.observed_names.end(), factor.name) > 0;
  const Indices family = indices_where(is_observed ? 0 : model.size(), [&](Index i) {
    return family_of(model.name_of(i)) == factor.name;
  });
  for (const Index i : family) sum += values[i];
  return family.empty() ? values[trace.find_observed(factor.name)] : sum;
}

template <class Use>
Ledger make_ledger(const Course& course, const List<Account>& accounts, double from) {
  const Recording& trace = course.trace->before_rewriting();
  const Index n = course.model().size();
  const auto wider = std::make_shared<Description>(course.model());
  for (const Account& account : accounts) {
    require(wider->name, "the discount rate", account.discount, nonnegative);
    for (Index k = 0; !account.at_end && k < terms_of(account.cost).size(); ++k)
      wider->add(CompartmentInfo{text("(cost ", wider->size() - n + 1, ')'), auxiliary});
  }
  Recorder recorder(wider);
  List<Symbol> values(trace.tape.size());
  std::copy(recorder.parameters().begin(), recorder.parameters().end(),
            std::copy_n(recorder.state().begin(), n, values.begin()));
  values[trace.time_node()] = recorder.time();
  replay(trace.tape, values);
  for (Index k = 0; k < trace.rates.size(); ++k)
    recorder.add(trace.declared[k], values[trace.rates[k]]);

  Ledger ledger{{nullptr, nullptr, course.values, course.schedule}, {}, {}};
  Index level = n;
  for (Index a = 0; a < accounts.size(); ++a) {
    const Symbol discounted = exp(-accounts[a].discount * (recorder.time() - from));
    for (const CostTerm& term : terms_of(accounts[a].cost)) {
      std::string label = term.weight == 1 && !term.factors.empty() ? "" : text(term.weight);
      Symbol amount = term.weight * discounted;
      for (const CostFactor& factor : term.factors)
        amount *= factor_value(trace, values, factor, label += label.empty() ? "" : " * ");
      if (!accounts[a].at_end) {
        recorder.add({outside, level, false, {}, true}, amount);
        amount = recorder.state()[level++];
      }
      recorder.observe(text("(term ", ledger.labels.size(), ')'), amount);
      ledger.labels.push_back(accounts[a].at_end ? label + " at the end" : label);
      ledger.accounts.push_back(a);
    }
  }
  ledger.course.trace = prepare_trace<Use>(recorder.finish(), course.trace->sparse_lu);
  return ledger;
}

template <class Use>
Vector settle_ledger(const Ledger& ledger, const Vector& start, double from, double until,
                     const SimulationOptions& options) {
  const Trace& trace = *ledger.course.trace;
  Vector x = Vector::Zero(trace.model->size());
  x.head(start.size()) = start;
  const std::array times{from, until};
  Matrix states(x.size(), 2);
  run_course<Use>(ledger.course, {x.data(), times, options, incidence_tally(trace)},
                  {states.data(), nullptr, x.size(), {}});
  const System last = frozen_at(ledger.course.system(), *ledger.course.schedule, until);
  const List<double> values = last.evaluate(states.col(1));
  Vector terms(trace.observed.size());
  for (Index k = 0; k < terms.size(); ++k) {
    last.require_finite(ledger.labels[k], trace.observed[k], values, "");
    terms[k] = values[trace.observed[k]];
  }
  return terms;
}

}  // namespace malaria::detail
