// Scenario: seasons and campaigns on top of any model, without changing its code.
#pragma once

#include <utility>

#include "malaria/simulation/detail/common_period.hpp"
#include "malaria/simulation/detail/scheduled_model.hpp"

namespace malaria {

template <Model M>
class Scenario;

namespace detail {
template <class M>
const Schedule& schedule_of(const Scenario<M>& scenario);
template <class M>
Schedule& schedule_of(Scenario<M>& scenario);
}  // namespace detail

/// A model with changes in time. `simulate` and ensembles take it as they take a model. Each call
/// returns the scenario, so calls can be chained:
///
///     malaria::Scenario plan{model};
///     plan.seasonal("biting_rate", {.amplitude = 0.5, .peak = 200})
///         .intervene(365, "biting_rate", {.factor = 0.4, .half_life = 700})
///         .move(400, M::I_h, M::S_h, 0.8);
///     const auto path = malaria::simulate(plan, start, malaria::time_grid(0, 1825, 7));
///
/// A parameter's value is that of the model, or of its latest `set`, times every season, table and
/// intervention on it. A name without its [stratum] acts on every stratum.
///
/// The solver stops at each event. Events may be given in any order. Those at one time apply in the
/// order given, and an output at that time shows the state after them. Two times that differ only
/// by rounding count as the same time.
///
/// Each call throws Error if a name is unknown or a number is invalid. If effects take a parameter
/// out of its domain, the run throws, and names the time.
template <Model M>
class Scenario {
 public:
  /// The model that the changes apply to.
  M model;

  /// A scenario that changes nothing yet.
  explicit Scenario(const M& base) : model(base) {}

  /// Gives a parameter a new value from `time` on, which must be in its domain.
  Scenario& set(double time, ParameterKey<M> parameter, double value) {
    check("the time of set", time, real);
    const detail::Indices all = parameter.all(about());
    for (const detail::Index p : all)
      detail::require_parameter(about(), p, value, detail::text(" from t = ", time));
    for (const detail::Index p : all)
      detail::Schedule::insert(schedule_.settings, {time, p, value});
    return *this;
  }

  /// Multiplies a parameter by a cosine season, at all times.
  Scenario& seasonal(ParameterKey<M> parameter, const Season& season) {
    check("a season's amplitude", season.amplitude, real);
    check("a season's period", season.period, positive);
    check("a season's peak", season.peak, real);
    return add(parameter, detail::SeasonalEffect{season});
  }

  /// Multiplies a parameter by the values of a table, such as monthly rainfall.
  Scenario& drive(ParameterKey<M> parameter, Driver table) {
    if (table.times.empty() || table.times.size() != table.values.size()) {
      about().fail("a table needs one value per time and at least one row, but has ",
                   table.times.size(), " times and ", table.values.size(), " values");
    }
    for (std::size_t i = 0; i < table.times.size(); ++i) {
      check("a table's time", table.times[i], real);
      check(detail::text("the table's value at t = ", table.times[i]), table.values[i],
            table.strength == 1 ? real : nonnegative);
      if (i > 0 && table.times[i] <= table.times[i - 1]) {
        about().fail("a table's times must increase, but ", table.times[i], " follows ",
                     table.times[i - 1]);
      }
    }
    check("a table's lag", table.lag, real);
    check("a table's strength", table.strength, nonnegative);
    check("a table's period", table.period, nonnegative);
    if (table.period > 0 && table.times.back() - table.times.front() > table.period) {
      about().fail("a table runs from ", table.times.front(), " to ", table.times.back(),
                   ", longer than its period of ", table.period);
    }
    return add(parameter, detail::TableEffect{std::move(table)});
  }

  /// Starts an effect on a parameter at `time`, which may wear off and be renewed.
  Scenario& intervene(double time, ParameterKey<M> parameter, const Intervention& intervention) {
    check("an intervention's factor", intervention.factor, real);
    check("an intervention's half_life", malaria::min(intervention.half_life, 1), positive);
    check("an intervention's duration", malaria::min(intervention.duration, 1), positive);
    Intervention bounded = intervention;
    if (bounded.every == 0) bounded.duration = malaria::min(bounded.duration, bounded.until - time);
    return add(parameter, detail::InterventionEffect{
                              bounded, rounds(time, {intervention.every, intervention.until})});
  }

  /// At `time`, moves a fraction of one compartment to another at once, as mass drug administration
  /// (MDA) does. The fraction must be from 0 to 1. `repeat` gives further rounds.
  Scenario& move(double time, detail::CompartmentKey from, detail::CompartmentKey to,
                 double fraction, const Repeat& repeat = {}) {
    about().require_compartment(from);
    about().require_compartment(to);
    if (from == to) about().fail("a move from ", about().name_of(from), " to itself does nothing");
    check(detail::text("the fraction moved at t = ", time), fraction, probability);
    schedule_.impulses.push_back({rounds(time, repeat), from, to, fraction});
    return *this;
  }

  /// At `time`, adds this many imported cases to a compartment at once. They do not count as
  /// incidence. `repeat` gives further rounds.
  Scenario& import_cases(double time, detail::CompartmentKey to, double amount,
                         const Repeat& repeat = {}) {
    about().require_compartment(to);
    check(detail::text("the amount imported at t = ", time), amount, nonnegative);
    schedule_.impulses.push_back({rounds(time, repeat), detail::outside, to, amount});
    return *this;
  }

  /// Sets the steady inflow of imported cases to a compartment from `time` on; 0 ends it.
  Scenario& import_rate(double time, detail::CompartmentKey to, double rate) {
    about().require_compartment(to);
    check("the time of import_rate", time, real);
    check(detail::text("the import rate from t = ", time), rate, nonnegative);
    detail::Schedule::insert(schedule_.import_rates, {time, to, rate});
    return *this;
  }

  /// Whether it changes nothing yet. A model's own events do not count.
  bool is_empty() const { return schedule_.is_empty(); }

  /// The shortest period that all its seasons, tables and endless rounds share, or 0 if nothing
  /// repeats for ever. Imports are left out. Throws Error if they have no short period in common.
  double period() const { return detail::common_period(about(), schedule_); }

  /// The model with its parameters as they are at time t. If it computes something once from a
  /// parameter that the scenario changes, the result keeps that in parameters of its own, named as
  /// in "initial(egg_rate)". A file's own events count as part of the scenario, so the result has
  /// none.
  M model_at(double t) const {
    check("the time", t, real);
    M result = model;
    if constexpr (detail::is_dynamic<M>) {
      auto& data = data_of(result);
      if (detail::needs_held_values(*data.recorded, schedule_, false)) {
        detail::append_held_values(data.recorded, nullptr, data.values);
        data.recorded = detail::RecordedModelPtr(data.recorded->held->recorded());
        data.native = nullptr;
      }
    }
    const detail::List<double> values =
        detail::values_at(detail::describe(result), detail::parameter_values(result), schedule_, t);
    for (detail::Index i = 0; i < values.size(); ++i) detail::parameter_at(result, i) = values[i];
    if constexpr (detail::is_dynamic<M>) detail::drop_events(data_of(result).recorded);
    return result;
  }

 private:
  const detail::Description& about() const { return detail::describe(model); }

  template <class Kind>
  Scenario& add(const ParameterKey<M>& parameter, const Kind& effect) {
    for (const detail::Index p : parameter.all(about())) schedule_.effects.emplace_back(p, effect);
    return *this;
  }

  void check(std::string_view name, double value, Domain domain) const {
    detail::require(about().name, name, value, domain);
  }

  detail::Rounds rounds(double time, const Repeat& repeat) const {
    check("the time of an event", time, real);
    check("the time between rounds", repeat.every, nonnegative);
    if (!(repeat.until > time)) {
      about().fail("until is ", repeat.until, ", but must be after the first round at t = ", time);
    }
    return {time, repeat};
  }

  friend const detail::Schedule& detail::schedule_of<>(const Scenario&);
  friend detail::Schedule& detail::schedule_of<>(Scenario&);

  detail::Schedule schedule_;
};

namespace detail {

template <class M>
const Schedule& schedule_of(const Scenario<M>& scenario) {
  return scenario.schedule_;
}
template <class M>
Schedule& schedule_of(Scenario<M>& scenario) {
  return scenario.schedule_;
}

template <Model M>
const Schedule& schedule_of(const M& /*model*/) {
  return no_schedule;
}

template <class S>
struct Subject {
  using Base = S;
  static constexpr bool is_scenario = false;
};
template <class M>
struct Subject<Scenario<M>> {
  using Base = M;
  static constexpr bool is_scenario = true;
};

/// The model of a model or a scenario.
template <class S>
auto& model_of(S& subject) {
  if constexpr (Subject<std::remove_const_t<S>>::is_scenario) {
    return subject.model;
  } else {
    return subject;
  }
}

}  // namespace detail

/// A model or a Scenario.
template <class S>
concept Simulable = detail::Subject<S>::is_scenario || Model<S>;

/// The model type of a model or a Scenario.
template <class S>
using ModelOf = typename detail::Subject<S>::Base;

}  // namespace malaria
