// A fit's problem, apart from the model's type, and one set of values for it.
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
  if (unknown.kind == Kind::parameter) parameter(unknown.target) = value;
  if (unknown.kind == Kind::amplitude) schedule.effects[unknown.target].season.amplitude = value;
  if (unknown.kind == Kind::peak) schedule.effects[unknown.target].season.peak = value;
  if (unknown.kind == Kind::factor) schedule.effects[unknown.target].intervention.factor = value;
  if (unknown.kind == Kind::lag) schedule.effects[unknown.target].table.lag = value;
  if (unknown.kind == Kind::strength) schedule.effects[unknown.target].table.strength = value;
}

struct Candidate {
  Course base;
  Schedule schedule;
  Vector start;
  std::map<std::string, double> reporting;

  Course course() const { return {base.trace, base.native, base.values, &schedule}; }

  void set(const Unknown& unknown, double value) {
    set_unknown(
        unknown, value, [&](Index p) -> double& { return base.values[p]; }, schedule);
    if (unknown.kind == Unknown::Kind::reporting) reporting[unknown.series] = value;
    if (unknown.kind != Unknown::Kind::initial) return;
    if (unknown.source != outside) start[unknown.source] += start[unknown.target] - value;
    start[unknown.target] = value;
  }
};

struct SiteTask {
  std::string name;
  Candidate guess;
  ProblemTerms terms;
  /// The coordinate of each of its unknowns.
  Indices places{};
  /// A small struct's own code for a plain run with one sum; null for any other model.
  void (*own_run)(const Course&, const Request&, const Rows&) = nullptr;

  const Description& model() const { return guess.base.model(); }
};

struct FitTask {
  List<SiteTask> sites;
  List<Unknown> unknowns;
  DataRows data;

  const Description& model() const { return sites[0].model(); }

  Candidate candidate(Index site, const Vector& coordinates) const {
    const SiteTask& at_site = sites[site];
    Candidate result = at_site.guess;
    for (Index k = 0; k < at_site.places.size(); ++k) {
      result.set(at_site.terms.unknowns[k],
                 unknowns[at_site.places[k]].value(coordinates[at_site.places[k]]));
    }
    return result;
  }

  /// An unknown that is in `shared` has the range, the first guess and the prior of its first site.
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
                  {course_of(problem.scenario), schedule_of(problem.scenario), problem.start,
                   problem.reporting},
                  problem};
    if constexpr (is_unrolled<M>) {
      if (runs_own_code(*site.guess.base.trace)) site.own_run = &run_as_struct<M>;
    }
    data.add(about, sites.size(), name, given, usual);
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
      if (site.places.back() == unknowns.size()) unknowns.push_back(unknown);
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
};

/// A site's values, with its start as the run has it.
struct FittedSite {
  Candidate values;
  double start_time;
};

template <class M>
Scenario<M> fitted_scenario(Scenario<M> scenario, const Candidate& values) {
  schedule_of(scenario) = values.schedule;
  for (Index p = 0; p < values.base.values.size(); ++p)
    parameter_at(scenario.model, p) = values.base.values[p];
  return scenario;
}

}  // namespace malaria::detail
