// Nets, spraying and drugs for a Scenario of the Griffin model. Times are in days.
#pragma once

#include <concepts>
#include <string>

#include "malaria/core/repeat.hpp"
#include "malaria/models/griffin.hpp"

namespace malaria {

template <Model M>
class Scenario;

/// Seasonal chemoprevention: some rounds in each year, for an age band.
struct Chemoprevention {
  /// The ages that are treated.
  AgeBand ages{0.25, 5};
  /// The number of rounds in each year.
  int rounds = 4;
  /// The time between the rounds of one year.
  double gap = 30;
  /// No year's rounds start at or after this time.
  double until = std::numeric_limits<double>::infinity();
};

namespace detail {

/// Hands out `tool` ("net" or "spray") in rounds, and returns the time of the last.
template <class M>
double renew(Scenario<M>& scenario, const std::string& tool, const char* option, double time,
             double coverage, const Repeat& repeat) {
  constexpr double century = 36500;
  const std::string covered = tool + "_coverage";
  const std::string age = tool + "_age";
  const std::vector<std::string> names = scenario.model.parameter_names();
  if (std::find(names.begin(), names.end(), covered) == names.end())
    fail("the model has no ", covered, "; build it with griffin({.", option, " = true})");
  const M later = scenario.model_at(10 * century + 0.1);
  const double before = later.get(covered);
  if (later.get(age) != scenario.model.get(age) || (before != 0 && before != coverage)) {
    fail("the scenario already has ", covered, " ", before,
         "; nobody changes protection class, so it can have one series of rounds, at one coverage");
  }
  require("Griffin", "the time between rounds", repeat.every, nonnegative);
  if (!(repeat.until > time))
    fail("Griffin: until is ", repeat.until, ", but must be after the first round at t = ", time);
  const bool endless = repeat.every > 0 && repeat.until == infinity;
  const double count = repeat.every == 0 || endless
                           ? 1
                           : std::ceil((repeat.until - time) / repeat.every * (1 - 1e-12));
  require_count("rounds", count);
  // The age is a sawtooth. The times of a table must differ, so each tooth falls in an instant.
  std::vector<double> times;
  std::vector<double> ages;
  for (int round = 0; round < count; ++round) {
    const double start = time + round * repeat.every;
    const double length =
        endless ? repeat.every : (round + 1 < count ? repeat.every * (1 - 1e-9) : century);
    times.insert(times.end(), {start, start + length});
    ages.insert(ages.end(), {0.0, length});
  }
  if (endless) times[1] = std::nextafter(times[1], -infinity);
  Scenario<M> changed = scenario;
  changed.set(time, covered, coverage)
      .set(time, age, 1)
      .drive(age, {.times = times, .values = ages, .period = endless ? repeat.every : 0});
  scenario = changed;
  return endless ? infinity : time + (count - 1) * repeat.every;
}

/// The cells whose ages lie in a band, by their labels, as in "[none,1,0.25]".
inline std::vector<std::string> cells_aged(const DynamicModel& model, const AgeBand& band) {
  std::vector<std::string> cells;
  std::string edges;
  bool is_inside = false;
  bool has_end = band.to == infinity;
  for (const std::string& name : model.compartment_names()) {
    if (family_of(name) != "S") continue;
    const std::string age = name.substr(name.rfind(',') + 1, name.size() - name.rfind(',') - 2);
    if (name.starts_with("S[none,1,")) list_item(edges, age);
    has_end = has_end || (is_inside && age == text(band.to));
    is_inside = age == text(band.from) || (is_inside && age != text(band.to) && age != "0");
    if (is_inside) cells.push_back(name.substr(1));
  }
  if (cells.empty() || !has_end) {
    fail(model.name(), ": the ages ", band.from, " to ", band.to,
         " are not a run of whole classes; the edges are ", edges);
  }
  return cells;
}

}  // namespace detail

/// Gives insecticide-treated nets (ITNs) to a fraction of the people, and renews them.
///
/// The nets of each round are used for `lifetime` days, or until the next round replaces them. With
/// 0 that is the time between rounds, or three years for a single round. With infinity the last
/// nets are never lost, and only wear.
template <std::same_as<DynamicModel> M>
Scenario<M>& distribute_nets(Scenario<M>& scenario, double time, double coverage,
                             const Repeat& repeat = {}, double lifetime = 0) {
  detail::require("Griffin", "the nets' lifetime", lifetime == detail::infinity ? 1 : lifetime,
                  nonnegative);
  if (lifetime == 0) lifetime = repeat.every > 0 ? repeat.every : 3 * 365;
  const double last = detail::renew(scenario, "net", "nets", time, coverage, repeat);
  if (last > time && lifetime < repeat.every) {
    scenario.intervene(
        time + lifetime, "net_use",
        {.factor = 0, .duration = repeat.every - lifetime, .every = repeat.every, .until = last});
  }
  return last + lifetime < detail::infinity ? scenario.set(last + lifetime, "net_use", 0)
                                            : scenario;
}

/// Indoor residual spraying (IRS): sprays the houses of a fraction `coverage` of the people at
/// `time`, and again as `repeat` says.
///
/// Throws Error if the model was built without `spraying`, or the scenario already has spraying.
template <std::same_as<DynamicModel> M>
Scenario<M>& spray_houses(Scenario<M>& scenario, double time, double coverage,
                          const Repeat& repeat = {}) {
  detail::renew(scenario, "spray", "spraying", time, coverage, repeat);
  return scenario;
}

/// Mass drug administration (MDA): clears infection from a fraction `coverage` of an age band, and
/// protects them for a while. Each round reaches people at random.
///
/// Throws Error unless the band is made of whole age classes.
template <std::same_as<DynamicModel> M>
Scenario<M>& mass_treat(Scenario<M>& scenario, double time, double coverage,
                        const Repeat& repeat = {}, const AgeBand& ages = {}) {
  const M& model = scenario.model;
  const std::vector<std::string> cells = detail::cells_aged(model, ages);
  const std::vector<std::string> names = model.parameter_names();
  const std::string shielded =
      std::find(names.begin(), names.end(), "campaign_drug_loss_rate") == names.end() ? "P" : "C";
  for (const std::string& cell : cells) {
    for (const std::string from : {"S", "T", "D", "A", "U", "P"}) {
      if (from != shielded)
        scenario.move(time, model.index(from + cell), model.index(shielded + cell), coverage,
                      repeat);
    }
  }
  return scenario;
}

/// Seasonal malaria chemoprevention (SMC): treats a fraction `coverage` of an age band in rounds,
/// from `time` and on the same days of each later year.
///
/// Throws Error if the rounds do not fit in a year, or the band is not made of whole age classes.
template <std::same_as<DynamicModel> M>
Scenario<M>& give_chemoprevention(Scenario<M>& scenario, double time, double coverage,
                                  const Chemoprevention& plan = {}) {
  if (plan.rounds < 1 || !(plan.gap > 0 && (plan.rounds - 1) * plan.gap < 365)) {
    detail::fail("Griffin: ", plan.rounds, " rounds, ", plan.gap,
                 " days apart, do not fit in a year");
  }
  for (int round = 0; round < plan.rounds; ++round) {
    mass_treat(scenario, time + round * plan.gap, coverage, {365, plan.until + round * plan.gap},
               plan.ages);
  }
  return scenario;
}

}  // namespace malaria
