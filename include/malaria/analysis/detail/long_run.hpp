// The periodic part of a scenario: what is left once all single events are over, or what there was
// before they began.
#pragma once

#include <numeric>

#include "malaria/numerics/random.hpp"
#include "malaria/simulation/detail/common_period.hpp"
#include "malaria/simulation/detail/run.hpp"
#include "malaria/simulation/detail/time_dependence.hpp"

namespace malaria::detail {

/// Leaves in `schedule` only what lasts, and returns a multiple of `period` from which it repeats.
inline double keep_long_run(const Description& model, Schedule& schedule, double period) {
  double start = 0;
  const auto lasts = [&](double own_period, double from) {
    if (own_period == 0) return false;
    if (!is_multiple(period, own_period)) {
      model.fail("the period ", period, " is not a multiple of ", own_period,
                 ", with which part of the scenario repeats");
    }
    start = maximum(start, from);
    return true;
  };
  for (List<Setting>* list : {&schedule.settings, &schedule.import_rates}) {
    for (Setting& setting : *list) setting.time = -infinity;
  }
  std::erase_if(schedule.impulses, [&](const Impulse& impulse) {
    return !lasts(impulse.rounds.endless() ? impulse.rounds.repeat.every : 0, impulse.rounds.start);
  });
  for (Effect& effect : schedule.effects) {
    lasts(effect.period(), effect.first_time());
    if (const std::optional<double> factor = effect.final_factor())
      effect = {effect.parameter, TableEffect::constant(*factor)};
  }
  return period * (start > 0 ? std::floor(start / period) + 1 : 0.0);
}

/// The schedule as it has been before time t: what already repeats goes on, and all else stays as
/// it is just before t. Rounds are moved back, so that they run throughout the period before t.
inline Schedule background_at(Schedule schedule, double t, double period) {
  const double before = last_time_before(t);
  for (List<Setting>* list : {&schedule.settings, &schedule.import_rates}) {
    std::erase_if(*list, [&](const Setting& setting) { return setting.time > before; });
  }
  std::erase_if(schedule.impulses, [&](const Impulse& impulse) {
    return !impulse.rounds.endless() || impulse.rounds.start > before;
  });
  for (Impulse& impulse : schedule.impulses) impulse.rounds.start -= period;
  for (Effect& effect : schedule.effects) {
    const bool already_repeats = !effect.final_factor() && effect.first_time() <= before;
    if (!already_repeats)
      effect = {effect.parameter, TableEffect::constant(effect.factor_at(before))};
    effect.start_earlier(period);
  }
  return schedule;
}

/// Throws unless the flows have this period over `span`, in which they vary by waves alone.
inline void require_period(const System& system, double period, Interval span) {
  constexpr double same_rate = 1e-7;
  constexpr double faint_rate = 1e-10;
  const List<double> waves = TimeDependence(system, span).wave_periods;
  if (std::all_of(waves.begin(), waves.end(),
                  [&](double wave) { return is_multiple(period, wave); }))
    return;
  // Longer waves may still give this period, as in abs(sin(pi t / 365)), so the flows are compared.
  // A pulse would be missed by sampling, so the pulse search looks for one.
  const double length = maximum(32 * period, *std::max_element(waves.begin(), waves.end()));
  const double from = span.upper == infinity ? span.lower : span.upper - length - period;
  const std::array<double, 2> ends{from, from + length};
  const Vector x = Vector::Constant(system.size(), 0.1);
  Schedule unchanged;
  unchanged.has_model_events = true;
  const Stops stops = with_stops(timeline_of(system.model(), system.parameters(), unchanged, ends),
                                 system.recorded(), x.data(), {})
                          .stops;
  Random random(1);
  List<double> times;
  for (int k = 0; k < 64; ++k) times.push_back(from + random.uniform(0, k < 32 ? period : length));
  for (Index k = 1; stops && k < stops->size(); k += 1 + stops->size() / 64)
    times.push_back(std::midpoint((*stops)[k - 1], (*stops)[k]));
  Vector peak = Vector::Zero(system.arcs().size());
  for (const double t : times) peak = peak.cwiseMax(system.at_time(t).rates(x).cwiseAbs());
  for (const double t : times) {
    const Vector now = system.at_time(t).rates(x);
    const Vector later = system.at_time(t + period).rates(x);
    const Vector other = system.at_time(from + random.uniform(0, period)).rates(x);
    for (Index f = 0; f < now.size(); ++f) {
      if (!(std::abs(now[f] - later[f]) >
            same_rate * (std::abs(other[f]) + std::abs(now[f])) + faint_rate * peak[f]))
        continue;
      system.model().fail("its flows do not repeat with period ", period,
                          ": they differ at t = ", t, " and ", t + period);
    }
  }
}

/// Asks for the long run that has led up to a time, and not the one that lies ahead.
struct Before {
  double time;
};

/// One period of a scheduled model's long run.
class LongRun {
 public:
  /// The period begins at a multiple of its length, after all that happens only once.
  LongRun(ScheduledModel whole, double period, bool with_imports)
      : schedule_(with_lasting_events(whole.model(), whole.values, *whole.schedule, infinity)),
        scheduled_(std::move(whole)),
        period_(period) {
    require(model().name, "the period", period, positive);
    scheduled_.schedule = &schedule_;
    if (!with_imports) {
      schedule_.import_rates.clear();
      std::erase_if(schedule_.impulses, [](const Impulse& i) { return i.from == outside; });
    }
    const double events_end = keep_long_run(model(), schedule_, period);
    const System system = unforced();
    const std::optional<double> start = edge_of_recurrence(system, events_end, period);
    if (!start)
      model().fail("its flows do not repeat with period ", period,
                   ": they never stop changing in other ways");
    require_period(system, period, {*start, infinity});
    set_start(*start);
  }

  /// The period ends at that time, under the scenario as it stands just before then.
  LongRun(ScheduledModel whole, double period, Before end)
      : schedule_(background_at(
            with_lasting_events(whole.model(), whole.values, *whole.schedule, end.time), end.time,
            period)),
        scheduled_(std::move(whole)),
        period_(period) {
    require(model().name, "the period", period, positive);
    scheduled_.schedule = &schedule_;
    keep_long_run(model(), schedule_, period);
    set_start(end.time - period);
    const Interval past{-infinity, std::nextafter(end.time, -infinity)};
    const System system = unforced();
    if (!TimeDependence(system, past).is_recurrent())
      model().fail("its flows do not repeat with period ", period, " before t = ", end.time,
                   ", so it has not settled by then");
    require_period(system, period, past);
  }
  LongRun(const LongRun&) = delete;
  LongRun& operator=(const LongRun&) = delete;
  ~LongRun() = default;

  const ScheduledModel& scheduled() const { return scheduled_; }
  const Description& model() const { return scheduled_.model(); }
  double period() const { return period_; }
  const std::array<double, 2>& ends() const { return ends_; }
  double time(double fraction) const { return minimum(ends_[0] + fraction * period_, ends_[1]); }

  /// The model with its parameters as they are at a fraction of the period.
  System frozen(double fraction) const {
    return frozen_at(scheduled_.system(), schedule_, time(fraction));
  }

  /// Whether nothing at all varies within the period.
  bool is_steady() const {
    const auto varies = [](const Effect& effect) { return effect.period() > 0; };
    return schedule_.impulses.empty() &&
           std::none_of(schedule_.effects.begin(), schedule_.effects.end(), varies) &&
           TimeDependence(unforced(), {ends_[0], time(1 - same_time)}).is_constant();
  }

  Timeline timeline(const Vector& x) const {
    return with_stops(scheduled_.timeline(ends_), *scheduled_.recorded, x.data(), {});
  }

 private:
  /// The model after all settings. Effects are left out, since one that is 0 for a moment would
  /// hide a term.
  System unforced() const {
    List<double> values = scheduled_.values;
    for (const Setting& setting : schedule_.settings) values[setting.target] = setting.value;
    return {scheduled_.recorded, std::move(values)};
  }

  /// Impulses at the end belong to the next period.
  void set_start(double start) {
    const double end = start + period_;
    ends_ = {start, schedule_.impulses.empty()
                        ? end
                        : end - 4 * same_time * maximum(std::abs(end), period_)};
  }

  Schedule schedule_;
  ScheduledModel scheduled_;
  double period_;
  std::array<double, 2> ends_{};
};

}  // namespace malaria::detail
