// Calibration: follows a model's endemic state or seasonal cycle along one parameter, until an
// observed quantity has its target value.
#pragma once

#include <map>

#include "malaria/analysis/calibrate.hpp"
#include "malaria/analysis/detail/cycle_search.hpp"
#include "malaria/analysis/detail/eigenvalues.hpp"
#include "malaria/analysis/detail/endemic_search.hpp"
#include "malaria/numerics/nearest_root.hpp"

namespace malaria::detail {

template <class Use = OnUse>
std::optional<Vector> most_infected_stable(const System& system) {
  const List<Vector> states = find_endemic<Use>(system).states;
  for (auto x = states.rbegin(); x != states.rend(); ++x) {
    if (stability_at<Use>(system, *x).verdict != Verdict::unstable) return *x;
  }
  if (!states.empty())
    system.model().fail("no endemic state is stable; infection may go in cycles");
  return std::nullopt;
}

template <class Use>
Vector stable_endemic(const System& system) {
  const UntrappedArithmetic untrapped;
  const std::optional<Vector> x = most_infected_stable<Use>(system);
  if (!x) system.model().fail("there is no endemic state: infection dies out");
  return *x;
}

/// The state that the dynamics settle on from `nearby`, or without that from heavy infection.
inline Settled follow_dynamics(const System& system, const std::optional<Vector>& nearby) {
  const EndemicStart from(system);
  const Indices support = from.closure(system.model().infected);
  const InvariantSet invariant_set = from.invariant_set_on(support);
  EquilibriumSearch search(system, invariant_set);
  if (nearby) {
    const std::optional<Vector> root = search.newton(*nearby, 12);
    if (root &&
        infected_total(system.model(), *root) > 0.01 * infected_total(system.model(), *nearby))
      return {*root, true};
    return search.settle(*nearby);
  }
  const System strong =
      with_totals_kept(system).with(transmission_scale, maximum(3 * from.threshold(), 1));
  return search.settle(
      EquilibriumSearch(strong, invariant_set).settle(from.lightly_infected(support)).state);
}

/// A start with infection for a seasonal model, taken at the time of the period when transmission
/// is strongest.
inline Vector infected_start(const LongRun& run) {
  std::optional<Vector> best;
  for (const double fraction : {0.0, 0.25, 0.5, 0.75}) {
    const Settled end = follow_dynamics(run.frozen(fraction), std::nullopt);
    if (end.converged &&
        (!best || infected_total(run.model(), end.state) > infected_total(run.model(), *best)))
      best = end.state;
  }
  if (best && !is_disease_free(run.model(), *best)) return *best;
  const System system = run.frozen(0);
  const EndemicStart from(system);
  Vector x = from.lightly_infected(from.closure(run.model().infected));
  // The newly infected are taken out of the conserved totals that they belong to.
  const Vector added = x - from.base;
  for (const Constraint& law : totals_by_uninfected(system, from.base))
    x[law.pivot] -= dot(law.weights, added);
  return x;
}

template <class Use>
Vector endemic_cycle_of(const LongRun& run, bool may_die_out) {
  Vector x = CycleSearch<Use>(run, first_indices(run.model().size())).settle(infected_start(run));
  if (!may_die_out && is_disease_free(run.model(), x))
    run.model().fail("there is no endemic cycle: infection dies out");
  return x;
}

template <class Use>
Vector endemic_cycle_start(const ScheduledModel& scheduled, double period) {
  const UntrappedArithmetic untrapped;
  return endemic_cycle_of<Use>(LongRun(scheduled, period, true), false);
}

/// The observed quantity at one value of the parameter.
struct Shown {
  double value;
  bool is_endemic;
};

/// A value within `tolerance` of the target is accepted, and one within `exact` ends the search at
/// once. Both are relative to the target.
inline double search_for_target(const System& system, const Target& target, double tolerance,
                                double exact, const std::function<Shown(double)>& shown_at) {
  const Description& model = system.model();
  require(model.name, "the target", target.value, real);
  system.recorded().find_observed(target.observed);
  const ParameterInfo& info = model.parameters[target.parameter];
  const Interval allowed = bounds(info.domain);
  const double unit = target.value != 0 ? std::abs(target.value) : 1.0;
  std::map<double, Shown> known;
  std::string problem;
  bool is_endemic = false;
  const auto excess = [&](double value) -> std::optional<double> {
    try {
      if (!known.contains(value)) known.emplace(value, shown_at(value));
      const Shown shown = known.at(value);
      is_endemic = shown.is_endemic;
      return std::asinh((shown.value - target.value) / unit);
    } catch (const Error& error) {
      if (problem.empty()) problem = error.what();
      return std::nullopt;
    }
  };
  // Where infection dies out, the quantity is flat and does not show which way to go, but R0 does.
  double start = system.parameter(target.parameter);
  if (!excess(start) || !is_endemic) {
    const auto lack = [&](double value) -> std::optional<double> {
      const double r0 = EndemicStart(system.with(target.parameter, value)).r0.value_or(0);
      return r0 > 0 ? std::optional(std::log(r0 / 2)) : std::nullopt;
    };
    start = NearestRoot(lack, allowed.lower, allowed.upper, 0.1, 0.05)
                .downhill_from(start)
                .value_or(start);
  }
  NearestRoot search(excess, allowed.lower, allowed.upper, tolerance, exact);
  std::optional<double> root = search.downhill_from(start);
  // Scanning the whole range is too slow for a large model, unless the secant steps found no
  // endemic state at all.
  if (!root && !(system.is_large() && is_endemic)) root = search.nearest_to(start);
  if (root && excess(*root) && is_endemic) return *root;
  if (!search.closest.value) throw Error(problem);
  model.fail("no admissible value of ", info.name, " (", rule(info.domain),
             ") was found at which the endemic ", target.observed, " is ", target.value,
             "; the nearest is ",
             format_number(target.value + unit * std::sinh(*search.closest.value), 6), " at ",
             format_number(search.closest.place, 6));
}

/// First follows one endemic state from value to value, which is quick. If that ends on an unstable
/// state, it repeats with a full search at each value.
template <class Use>
double calibrated_value(const System& system, const Target& target) {
  const UntrappedArithmetic untrapped;
  std::optional<Vector> last;
  const auto search = [&](bool in_full) {
    return search_for_target(system, target, at_threshold, converged_step / 10, [&](double value) {
      const System here = system.with(target.parameter, value);
      here.require_autonomous();
      const Settled end = in_full ? Settled{} : follow_dynamics(here, last);
      const std::optional<Vector> found =
          end.converged ? end.state : most_infected_stable<Use>(here);
      const Vector x = found ? *found : find_disease_free<Use>(here);
      const bool is_endemic = !is_disease_free(here.model(), x);
      if (is_endemic) last = x;
      return Shown{observed_at(here, x, target.observed), is_endemic};
    });
  };
  const double quick = search(false);
  const Vector best = stable_endemic<Use>(system.with(target.parameter, quick));
  const double shown = observed_at(system.with(target.parameter, quick), best, target.observed);
  return std::abs(shown - target.value) <=
                 same_state * (target.value != 0 ? std::abs(target.value) : 1.0)
             ? quick
             : search(true);
}

template <class Use>
double calibrated_cycle_value(const ScheduledModel& scheduled, const Target& target,
                              const Survey& survey) {
  const UntrappedArithmetic untrapped;
  constexpr int samples = 730;
  require(scheduled.model().name, "the period", survey.period, positive);
  require(scheduled.model().name, "the survey's time", survey.time.value_or(0), real);
  List<double> fractions;
  for (int k = 0; k < samples; ++k) fractions.push_back((k + 0.5) / samples);
  if (survey.time)
    fractions = {*survey.time / survey.period - std::floor(*survey.time / survey.period)};
  std::optional<Vector> last;
  // A run keeps the totals of its start, so a parameter that sets one needs a new start each time.
  const bool keeps_totals =
      largest(guess_derivative(scheduled.own_system(), target.parameter)) == 0 ||
      conservation_laws(scheduled.system(), first_indices(scheduled.model().size())).empty();
  const double tolerance =
      // This is a hundred times the error of the cycle.
      scheduled.recorded->is_large() ? 1e-5 : 1e-7;
  const auto shown_at = [&](double value, bool checks_attraction) {
    ScheduledModel here = scheduled;
    here.values[target.parameter] = value;
    here.update_initial_values(nullptr);
    const LongRun run(here, survey.period, true);
    CycleSearch<Use> search(run, first_indices(run.model().size()));
    search.checks_attraction = checks_attraction;
    const Vector x = search.settle(last && keeps_totals ? *last : infected_start(run));
    const bool is_endemic = !is_disease_free(run.model(), x);
    if (is_endemic) last = x;
    const List<Vector> states = states_in_period<Use>(run, x, fractions);
    double sum = 0;
    for (Index k = 0; k < fractions.size(); ++k)
      sum += observed_at(run.frozen(fractions[k]), states[k], target.observed);
    return Shown{sum / static_cast<double>(fractions.size()), is_endemic};
  };
  const double found = search_for_target(scheduled.own_system(), target, tolerance, tolerance / 5,
                                         [&](double value) { return shown_at(value, false); });
  shown_at(found, true);
  return found;
}

}  // namespace malaria::detail
