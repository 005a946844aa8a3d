// FitTask: a fitting problem independent of the model's type. A Candidate is one set of values for
// it.
#pragma once

#include "malaria/inference/detail/data_rows.hpp"
#include "malaria/inference/problem.hpp"
#include "malaria/inference/result.hpp"
#include "malaria/simulation/detail/run.hpp"

namespace malaria::detail {

/// Gives an unknown that belongs to a model or its schedule a value.
template <class Parameter>
void set_unknown(const Unknown& unknown, double value, const Parameter& parameter,
                 Schedule& schedule) {
  using Kind = Unknown::Kind;
  const auto effect = [&]() -> Effect& { return schedule.effects[unknown.target]; };
  if (unknown.kind == Kind::parameter) parameter(unknown.target) = value;
  if (unknown.kind == Kind::amplitude)
    effect().template as<SeasonalEffect>().season.amplitude = value;
  if (unknown.kind == Kind::peak) effect().template as<SeasonalEffect>().season.peak = value;
  if (unknown.kind == Kind::factor)
    effect().template as<InterventionEffect>().intervention.factor = value;
  if (unknown.kind == Kind::lag) effect().template as<TableEffect>().table.lag = value;
  if (unknown.kind == Kind::strength) effect().template as<TableEffect>().table.strength = value;
}

struct Candidate {
  ScheduledModel base;
  Schedule schedule;
  Vector start;
  std::map<std::string, double> reporting;

  ScheduledModel scheduled() const {
    return {base.recorded, base.native, base.values, &schedule, base.unheld};
  }
};

struct SiteTask {
  std::string name;
  Candidate guess;
  ProblemTerms terms;
  /// The coordinate of each of its unknowns.
  Indices places{};
  /// The compartments whose start follows the estimated parameters.
  Indices following{};
  /// Whether initial values are read from the run's own start, and not the declared one.
  bool starts_at_zero = false;
  /// A small struct's own code for a run without derivatives and with one quadrature state. It is
  /// null for any other model.
  void (*own_run)(const ScheduledModel&, const Request&, const Rows&) = nullptr;

  const Description& model() const { return guess.base.model(); }
  bool start_reads_parameters() const { return terms.start_for || !following.empty(); }

  Indices estimated_parameters() const {
    Indices parameters;
    for (const Unknown& unknown : terms.unknowns) {
      if (unknown.kind == Unknown::Kind::parameter) parameters.push_back(unknown.target);
    }
    return parameters;
  }

  /// The site with unknown k at `value(k)`.
  Candidate at(const std::function<double(Index)>& value) const {
    Candidate result = guess;
    for (Index k = 0; k < terms.unknowns.size(); ++k) {
      const Unknown& unknown = terms.unknowns[k];
      set_unknown(
          unknown, value(k), [&](Index p) -> double& { return result.base.values[p]; },
          result.schedule);
      if (unknown.kind == Unknown::Kind::reporting) result.reporting[unknown.series] = value(k);
    }
    Vector& start = result.start;
    if (terms.start_for) start = terms.start_for(result.base.values, *terms.start_time);
    model().require_size(start.size());
    if (!following.empty()) follow_parameters(result.base.own_system(), following, start);
    for (Index k = 0; k < terms.unknowns.size(); ++k) {
      const Unknown& unknown = terms.unknowns[k];
      if (unknown.kind != Unknown::Kind::initial) continue;
      if (unknown.source != outside) start[unknown.source] += start[unknown.target] - value(k);
      start[unknown.target] = value(k);
    }
    result.base.update_initial_values(starts_at_zero ? start.data() : nullptr);
    return result;
  }
};

struct FitTask {
  List<SiteTask> sites;
  List<Unknown> unknowns;
  DataRows data;

  const Description& model() const { return sites[0].model(); }

  Candidate candidate(Index site, const Vector& coordinates) const {
    const Indices& places = sites[site].places;
    return sites[site].at(
        [&](Index k) { return unknowns[places[k]].value(coordinates[places[k]]); });
  }

  /// An unknown that is in `shared` has the first guess of its first site, and the range and the
  /// prior that any site gives it.
  template <class M>
  void add(const std::string& name, const ProblemData<M>& problem,
           const std::vector<Measurements>& given, const std::vector<std::string>& shared,
           Likelihood usual) {
    const Description& about = describe(problem.scenario.model);
    for (const SiteTask& other : sites) {
      if (other.name == name || name.empty())
        about.fail("each site needs a name of its own, but two are \"", name, "\"");
    }
    SiteTask site{name,
                  {scheduled_model_of(problem.scenario), schedule_of(problem.scenario),
                   problem.start, problem.reporting},
                  problem};
    if constexpr (is_unrolled<M>) {
      if (runs_own_code(*site.guess.base.recorded)) site.own_run = &run_as_struct<M>;
    }
    const Index first_row = data.rows.size();
    data.add(about, sites.size(), name, given, usual);
    plan_start(site, first_row);
    for (Unknown unknown : problem.unknowns) {
      if (unknown.kind == Unknown::Kind::reporting)
        site.guess.reporting[unknown.series] = unknown.start;
      if (unknown.kind == Unknown::Kind::initial && problem.settled_period > 0)
        about.fail(unknown.name, " cannot be estimated in a run that starts settled");
      if (!name.empty() && std::find(shared.begin(), shared.end(), unknown.name) == shared.end())
        unknown.name += text('[', name, ']');
      site.places.push_back(
          std::find_if(unknowns.begin(), unknowns.end(),
                       [&](const Unknown& known) { return known.name == unknown.name; }) -
          unknowns.begin());
      site.places.back() == unknowns.size()
          ? unknowns.push_back(unknown)
          : merge_shared(about, unknowns[site.places.back()], unknown);
    }
    for (const auto& entry : site.guess.reporting) {
      if (!entry.first.empty() && data.find(sites.size(), entry.first) < 0)
        about.fail("reporting is given for \"", entry.first, "\", but no series has that name");
    }
    sites.push_back(std::move(site));
  }

  void finish(const std::vector<std::string>& shared, double until) {
    if (sites.empty()) fail("a fit needs at least one site");
    if (unknowns.empty()) model().fail("nothing is to be estimated; call estimate() first");
    for (const std::string& name : shared) {
      if (std::any_of(unknowns.begin(), unknowns.end(),
                      [&](const Unknown& known) { return known.name == name; }))
        continue;
      model().fail(
          "\"", name, "\" is shared, but no site estimates it",
          suggestion(name, unknowns.size(), [&](Index k) { return family_of(unknowns[k].name); }));
    }
    data.finish(model(), until);
  }

 private:
  static void merge_shared(const Description& about, Unknown& known, const Unknown& other) {
    for (const double fraction : {0.01, 0.5, 0.9}) {
      if (known.prior && other.prior && (*known.prior)(fraction) != (*other.prior)(fraction))
        about.fail(known.name, " is shared, but two sites give it different priors");
    }
    if (other.prior) known.prior = other.prior;
    known.range = {maximum(known.range.lower, other.range.lower),
                   minimum(known.range.upper, other.range.upper)};
    if (!(known.range.lower < known.range.upper))
      about.fail(known.name, " is shared, but its ranges at two sites do not overlap");
    const auto is_inside = [&](double value) {
      return value > known.range.lower && value < known.range.upper;
    };
    if (!is_inside(known.start))
      known.start = is_inside(other.start) ? other.start : known.value(0);
  }

  /// Works out when a site starts, and what in its start moves with the estimates. Its data begin
  /// at `first_row`.
  void plan_start(SiteTask& site, Index first_row) const {
    const System own = site.guess.base.own_system();
    const Indices moved = starts_that_read(own.recorded(), site.estimated_parameters());
    // A settled start finds its own cycle, and needs a new seed only if its totals can change.
    if (site.terms.gives_seed && moved.empty()) site.terms.start_for = nullptr;
    if (!site.terms.start_for) {
      site.following = following_compartments(own, site.guess.start);
      std::erase_if(site.following,
                    [&](Index i) { return !std::binary_search(moved.begin(), moved.end(), i); });
    }
    double earliest = infinity;
    for (Index i = first_row; i < data.rows.size(); ++i)
      earliest = minimum(earliest, data.rows[i].span.lower);
    site.terms.start_time = site.terms.first_time(earliest);
    site.starts_at_zero = site.terms.start_time == 0 && site.terms.settled_period == 0;
    if (needs_held_values(own.recorded(), site.guess.schedule, site.starts_at_zero))
      site.guess.base.hold_initial_values(nullptr);
  }
};

/// A site's values, with its start as the run has it.
struct FittedSite {
  Candidate values;
  double start_time;
};

template <class M>
Scenario<M> fitted_scenario(Scenario<M> scenario, const Candidate& values) {
  schedule_of(scenario) = values.schedule;
  for (Index p = 0; p < count_parameters(scenario.model); ++p)
    parameter_at(scenario.model, p) = values.base.values[p];
  return scenario;
}

}  // namespace malaria::detail
