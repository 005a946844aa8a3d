// The endemic starts of a study's members. Each is approached from heavy infection, as the full
// search does: an equilibrium along its top branch, and a cycle by shooting on lanes.
#pragma once

#include "malaria/analysis/detail/start_rules.hpp"
#include "malaria/analysis/detail/top_branch.hpp"
#include "malaria/ensemble/detail/lane_cycles.hpp"
#include "malaria/ensemble/detail/shortcuts.hpp"

namespace malaria::detail {

template <class Use>
class EndemicMembers {
 public:
  using Starts = List<std::optional<Vector>>;

  /// Throws Error if the base has no top_state.
  EndemicMembers(const ScheduledModel& base, StartOptions options)
      : options_(std::move(options)), recorded_(base.recorded), values_(base.values) {
    const LongRun run(base, period_of(base), Before{origin_of_start<Use>(base, options_)});
    double highest = 0;
    for (const double fraction : {0.0, 0.25, 0.5, 0.75}) {
      const System system = run.frozen(fraction);
      const double r0 = EndemicStart(system).r0.value_or(0);
      if (r0 > highest) high_season_ = fraction;
      highest = maximum(highest, r0);
    }
    const System system = system_in(run);
    const std::optional<Vector> top = top_state(system);
    if (!top) base.model().fail("it has no single branch of endemic states");
    top_ = *top;
    has_totals_ = !conservation_laws(system, first_indices(system.size())).empty();
  }

  Starts operator()(const List<ScheduledModel>& members) const {
    const UntrappedArithmetic untrapped;
    Starts starts(members.size());
    List<double> origins(members.size());
    std::deque<LongRun> seasonal;
    Indices owners;
    List<Vector> seeds;
    each(members, [&](Index m) {
      origins[m] = origin_of_start<Use>(members[m], options_);
      const LongRun run(members[m], period_of(members[m]), Before{origins[m]});
      if (run.is_steady()) {
        starts[m] = TopBranch<Use>(system_in(run), top_).find();
      } else if (const std::optional<Vector> seed =
                     has_totals_ ? TopBranch<Use>(system_in(run), top_).state : top_) {
        seasonal.emplace_back(members[m], run.period(), Before{origins[m]});
        seeds.push_back(*seed);
        owners.push_back(m);
      }
    });
    const Starts cycles = cycles_together<Use>(seasonal, seeds, cycle_rtol);
    for (Index k = 0; k < owners.size(); ++k) {
      if (cycles[k] && is_only_outcome(at(seasonal, k), *cycles[k])) starts[owners[k]] = cycles[k];
    }
    each(members, [&](Index m) {
      if (const std::optional<Vector> x = std::exchange(starts[m], std::nullopt))
        starts[m] = start_from_origin<Use>(members[m], options_, origins[m], *x);
    });
    return starts;
  }

 private:
  /// This gives the cycle to the accuracy that the members' runs have by default.
  static constexpr double cycle_rtol = 1e-9;

  double period_of(const ScheduledModel& member) const {
    return settling_period(member.model(), *member.schedule, options_);
  }

  System system_in(const LongRun& run) const {
    return run.is_steady() ? steady_system(run) : run.frozen(high_season_);
  }

  /// Visits the members that are like the base. One that fails is left to the full search.
  template <class Visit>
  void each(const List<ScheduledModel>& members, const Visit& visit) const {
    for (Index m = 0; m < members.size(); ++m) {
      try {
        if (is_like(members[m], *recorded_, values_)) visit(m);
      } catch (const Error&) {
        continue;
      }
    }
  }

  /// With a backward bifurcation, infection may die out from one start and persist from another.
  bool is_only_outcome(const LongRun& run, const Vector& cycle) const try {
    return !is_disease_free(run.model(), cycle) ||
           TopBranch<Use>(system_in(run), top_).is_forward();
  } catch (const Error&) {
    return false;
  }

  StartOptions options_;
  RecordedModelPtr recorded_;
  List<double> values_;
  double high_season_ = 0;  // the fraction of the period at which the base transmits most
  Vector top_;
  bool has_totals_ = false;
};

template <class Use>
Shortcut<Vector> plan_endemic_starts(const ScheduledModel& base, const StartOptions& options) try {
  const UntrappedArithmetic untrapped;
  if (!options.endemic) return {};
  const EndemicMembers<Use> shortcut(base, options);
  const std::optional<Vector> quick = shortcut({base})[0];
  if (quick && relative_difference(*quick, start_by_rule<Use>(base, options)) > same_state)
    return {};
  return shortcut;
} catch (const Error&) {
  return {};
}

}  // namespace malaria::detail
