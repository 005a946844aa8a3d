// FitProblem: states which quantities of a model or scenario are estimated.
#pragma once

#include <map>
#include <numbers>
#include <optional>

#include "malaria/analysis/start.hpp"
#include "malaria/inference/detail/unknown.hpp"
#include "malaria/simulation/scenario.hpp"

namespace malaria {
namespace detail {

/// The part of a problem that does not depend on the model's type.
struct ProblemTerms {
  std::optional<double> start_time;
  /// The reporting fractions, by the name of a series. The unnamed one is under "".
  std::map<std::string, double> reporting{{"", 1.0}};
  List<Unknown> unknowns{};
  /// The period of the cycle that a run starts on, or 0.
  double settled_period = 0;
  std::optional<ensemble::Distribution> dispersion{};
  /// The start at some parameter values and a time, if start_from or start_as gave a rule.
  std::function<Vector(const List<double>&, double)> start_for{};
  /// Whether start_for only gives the seed of a settled start, for the sake of its conserved
  /// totals.
  bool gives_seed = false;
  /// If start_as gave a rule: the start_origin for a start at some time.
  std::function<double(double)> origin_for{};

  /// The time at which the runs begin, if the data begin at `earliest`.
  double first_time(double earliest) const {
    const double time = start_time.value_or(earliest);
    return origin_for && time <= earliest ? origin_for(time) : time;
  }
};

template <class M>
struct ProblemData : ProblemTerms {
  Scenario<M> scenario;
  State<M> start;
};

}  // namespace detail

/// A model or Scenario with its initial state, and the quantities in them that `fit` may change.
/// Their present values are the first guess; one on a bound starts just inside it.
///
/// Each call returns the problem, so calls can be chained. A call throws Error if what it names
/// does not exist, or is estimated already.
template <Model M>
class FitProblem {
  using Unknown = detail::Unknown;

 public:
  /// `start` is the state at `start_time`, or else where the data begin. An earlier time gives
  /// the model a burn-in. If it is the model's own `start()`, it follows the estimates: a
  /// compartment that has its declared value there keeps to its declared formula.
  FitProblem(const Scenario<M>& scenario, const StateArgument<M>& start,
             std::optional<double> start_time = {})
      : data_{{start_time}, scenario, start} {
    detail::require_model(scenario.model);
    detail::require_state(about(), start, "the initial ");
    detail::require(about().name, "start_time", start_time.value_or(0), real);
  }
  /// The same for a model without a scenario.
  FitProblem(const M& model, const StateArgument<M>& start, std::optional<double> start_time = {})
      : FitProblem(Scenario<M>(model), start, start_time) {}

  /// Estimates a parameter within its domain, and within `range` if one is given.
  FitProblem& estimate(ParameterKey<M> parameter,
                       Interval range = {-detail::infinity, detail::infinity}) {
    const detail::Index index = parameter.one(about());
    const detail::ParameterInfo& info = about().parameters[index];
    if (info.domain != real) range.lower = detail::maximum(range.lower, 0);
    if (info.domain == probability) range.upper = detail::minimum(range.upper, 1);
    const double value = detail::parameter_at(data_.scenario.model, index);
    return add({.name = std::string(info.name),
                .target = index,
                .range = range,
                .start = value,
                .unit = value == 0 ? 1.0 : std::abs(value)});
  }

  /// Estimates a compartment's initial value, named as in "initial I_h". If `taken_from` is given,
  /// that compartment makes up the difference, so that their total stays.
  FitProblem& estimate_initial(detail::CompartmentKey which, std::optional<int> taken_from = {}) {
    const int compartment = which;
    about().require_compartment(compartment);
    Unknown unknown{
        .kind = Unknown::Kind::initial,
        .name = detail::text("initial ", about().name_of(compartment)),
        .target = compartment,
        .range = {about().is_auxiliary(compartment) ? -detail::infinity : 0, detail::infinity},
        .start = data_.start[compartment]};
    if (taken_from) {
      about().require_compartment(*taken_from);
      if (*taken_from == compartment) about().fail(unknown.name, " cannot be taken from itself");
      unknown.source = *taken_from;
      unknown.range.upper = unknown.start + data_.start[*taken_from];
    }
    return add(unknown);
  }

  /// Estimates the amplitude, from 0 to 1, of the scenario's season on a parameter. Its name is
  /// as in "biting_rate amplitude". Of several seasons on it, `which` counts from 1, and ends the
  /// name.
  FitProblem& estimate_amplitude(ParameterKey<M> parameter, int which = 1) {
    const auto [unknown, effect] = on_effect<detail::SeasonalEffect>(parameter, which, "amplitude");
    return add(unknown, Unknown::Kind::amplitude, {0, 1}, effect.season.amplitude);
  }

  /// Estimates the peak of the scenario's season on a parameter, named as in "biting_rate peak".
  FitProblem& estimate_peak(ParameterKey<M> parameter, int which = 1) {
    auto [unknown, effect] = on_effect<detail::SeasonalEffect>(parameter, which, "peak");
    unknown.period = effect.season.period;
    unknown.unit = effect.season.period / (2 * std::numbers::pi);
    return add(unknown, Unknown::Kind::peak, unknown.range, effect.season.peak);
  }

  /// Estimates the amplitudes and peaks of `count` seasons on a parameter, with the periods
  /// `period`, half that, and so on. It adds those that the scenario lacks.
  FitProblem& estimate_harmonics(ParameterKey<M> parameter, int count, double period = 365) {
    if (count < 1 || count > 12)
      about().fail("there are ", count, " harmonics, but must be from 1 to 12");
    for (int k = 1; k <= count; ++k) {
      if (effects_on<detail::SeasonalEffect>(parameter).size() < k)
        data_.scenario.seasonal(parameter, {0.3 / k, period / k, 0});
      estimate_amplitude(parameter, k).estimate_peak(parameter, k);
    }
    return *this;
  }

  /// Estimates the `factor` of an intervention on a parameter, named as in "biting_rate factor". It
  /// stays on the side of 1 that it starts on.
  FitProblem& estimate_effect(ParameterKey<M> parameter, int which = 1) {
    const auto [unknown, effect] =
        on_effect<detail::InterventionEffect>(parameter, which, "factor");
    const double factor = effect.intervention.factor;
    return add(unknown, Unknown::Kind::factor,
               factor <= 1 ? Interval{0, 1} : Interval{1, detail::infinity}, factor);
  }

  /// Estimates the `lag` of a table on a parameter, within a range, named as in "biting_rate lag".
  FitProblem& estimate_lag(ParameterKey<M> parameter, Interval range, int which = 1) {
    const auto [unknown, effect] = on_effect<detail::TableEffect>(parameter, which, "lag");
    if (effect.table.interpolation == Interpolation::step)
      about().fail("a lag can be estimated only for a table that is read linearly");
    return add(unknown, Unknown::Kind::lag, range, effect.table.lag);
  }

  /// Estimates the `strength` of a table on a parameter, named as in "biting_rate strength".
  FitProblem& estimate_strength(ParameterKey<M> parameter, int which = 1) {
    const auto [unknown, effect] = on_effect<detail::TableEffect>(parameter, which, "strength");
    for (const double value : effect.table.values)
      detail::require(about().name, "a value of that table", value, nonnegative);
    return add(unknown, Unknown::Kind::strength, {0, detail::infinity}, effect.table.strength);
  }

  /// Estimates the reporting fraction, which is the proportion of cases that the data hold, from a
  /// first guess. Its name is "reporting". Among several series it applies to each Incidence that
  /// has none of its own.
  FitProblem& estimate_reporting(double guess = 0.5) { return estimate_reporting("", guess); }

  /// The same for the series of this name, named as in "clinics reporting".
  FitProblem& estimate_reporting(const std::string& series, double guess) {
    return add({.kind = Unknown::Kind::reporting,
                .name = series.empty() ? "reporting" : series + " reporting",
                .range = {0, 1},
                .start = guess,
                .series = series});
  }

  /// Fixes the reporting fraction. It is 1 unless it is set or estimated.
  FitProblem& set_reporting(double fraction) { return set_reporting("", fraction); }

  /// The same for the series of this name.
  FitProblem& set_reporting(const std::string& series, double fraction) {
    detail::require(about().name, "reporting", fraction, probability);
    data_.reporting[series] = fraction;
    return *this;
  }

  /// Starts each run from `start(model)`, with the model at the values being tried. Initial values
  /// that are estimated then replace theirs. It is called from several threads.
  FitProblem& start_from(std::function<State<M>(const M&)> start) {
    data_.origin_for = {};
    data_.gives_seed = false;
    data_.start_for = [start, model = data_.scenario.model](const detail::List<double>& values,
                                                            double /*time*/) {
      return detail::Vector(start(with_values(model, values)));
    };
    return *this;
  }

  /// Starts each run on the cycle that the model settles into from the start state, under the
  /// scenario as it stands before the run. Without seasons that is its endemic state.
  FitProblem& start_settled(double period = 365) {
    detail::require(about().name, "the period", period, positive);
    data_.settled_period = period;
    return *this;
  }

  /// Starts each run by the rule of `start_of`, at the values being tried, in place of the
  /// problem's own start. The runs then begin at the rule's `start_origin`, which is the fit's
  /// `start_time`.
  FitProblem& start_as(const StartOptions& options) {
    const detail::RecordedModelPtr recorded = detail::recording_of(data_.scenario.model);
    if (!detail::is_computed(options, *recorded)) return *this;
    const auto at = [options](double time) {
      StartOptions timed = options;
      timed.time = time;
      timed.may_die_out = true;
      return timed;
    };
    // Amounts are put in at the start's own time, so with any the runs must begin then.
    const bool begins_at_origin = options.amounts.empty();
    const double given_time = data_.start_time.value_or(0);
    if (begins_at_origin)
      data_.origin_for = [at, scenario = data_.scenario](double time) {
        return start_origin(scenario, at(time));
      };
    StartOptions first = options;
    first.time = begins_at_origin ? data_.origin_for(given_time) : given_time;
    data_.start = start_of(data_.scenario, first);
    data_.gives_seed = options.endemic && begins_at_origin;
    if (data_.gives_seed)
      start_settled(detail::settling_period(about(), detail::schedule_of(data_.scenario), options));
    data_.start_for = [at, scenario = data_.scenario](const detail::List<double>& values,
                                                      double time) {
      Scenario<M> own = scenario;
      own.model = with_values(own.model, values);
      return detail::Vector(start_of(own, at(time)));
    };
    return *this;
  }

  /// Gives an estimate a prior for `sample_posterior`, by its name in the result. The prior is
  /// truncated to the estimate's range, and one on the day of a peak is wrapped round the period.
  /// "dispersion" names the standard deviation of least squares, or the k of a negative binomial.
  FitProblem& prior(std::string_view name, const ensemble::Distribution& belief) {
    if (!density_of(belief))
      about().fail("the prior of ", name, " must be continuous, and have a density");
    const auto is_named = [&](const Unknown& unknown) {
      return unknown.name == name || (unknown.kind == Unknown::Kind::parameter &&
                                      about().parameters[unknown.target].symbol == name);
    };
    const auto found = std::find_if(data_.unknowns.begin(), data_.unknowns.end(), is_named);
    if (found == data_.unknowns.end() && name != "dispersion") {
      about().fail("\"", name, "\" is not being estimated",
                   detail::suggestion(name, data_.unknowns.size(),
                                      [&](detail::Index k) { return data_.unknowns[k].name; }));
    }
    (found == data_.unknowns.end() ? data_.dispersion : found->prior) = belief;
    return *this;
  }

 private:
  const detail::Description& about() const { return detail::describe(data_.scenario.model); }

  static M with_values(M model, const detail::List<double>& values) {
    for (detail::Index p = 0; p < detail::count_parameters(model); ++p)
      detail::parameter_at(model, p) = values[p];
    return model;
  }

  template <class Kind>
  detail::Indices effects_on(const ParameterKey<M>& parameter) const {
    const detail::Index p = parameter.one(about());
    const detail::List<detail::Effect>& effects = detail::schedule_of(data_.scenario).effects;
    return detail::indices_where(effects.size(), [&](detail::Index e) {
      return effects[e].parameter == p && effects[e].template is<Kind>();
    });
  }

  /// An unknown for one `part` of an effect on a parameter, and that effect.
  template <class Kind>
  std::pair<Unknown, Kind> on_effect(const ParameterKey<M>& parameter, int which,
                                     std::string_view part) const {
    const std::string& name = about().parameters[parameter.one(about())].name;
    const detail::Indices found = effects_on<Kind>(parameter);
    const std::string number = which == 1 ? "" : detail::text(' ', which);
    if (which < 1 || which > found.size())
      about().fail("the scenario has no ", Kind::noun, number, " on ", name, "; add one with ",
                   Kind::method);
    const detail::Effect& effect = detail::schedule_of(data_.scenario).effects[found[which - 1]];
    return {{.name = detail::text(name, ' ', part, number), .target = found[which - 1]},
            effect.as<Kind>()};
  }

  FitProblem& add(Unknown unknown, Unknown::Kind kind, Interval range, double start) {
    unknown.kind = kind;
    unknown.range = range;
    unknown.start = start;
    return add(unknown);
  }

  FitProblem& add(Unknown unknown) {
    for (const Unknown& known : data_.unknowns) {
      if (known.name == unknown.name) about().fail(unknown.name, " is already being estimated");
    }
    const auto [lower, upper] = unknown.range;
    if (!(lower < upper && unknown.range.contains(unknown.start))) {
      about().fail("the first guess of ", unknown.name, " is ", unknown.start,
                   ", but must be between ", lower, " and ", upper);
    }
    if (unknown.start == lower || unknown.start == upper) {
      const double size = unknown.kind == Unknown::Kind::initial
                              ? data_.start.cwiseAbs().maxCoeff() / 100
                              : std::abs(unknown.start);
      const double inside =
          0.01 * (upper - lower < detail::infinity && unknown.source == detail::outside
                      ? upper - lower
                      : std::min(size > 0 ? size : 1.0, upper - lower));
      unknown.start += unknown.start == lower ? inside : -inside;
    }
    data_.unknowns.push_back(unknown);
    return *this;
  }

  friend const detail::ProblemData<M>& data_of(const FitProblem& problem) { return problem.data_; }

  detail::ProblemData<M> data_;
};

}  // namespace malaria
