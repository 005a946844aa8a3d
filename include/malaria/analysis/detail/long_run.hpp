// The long run of a scenario: what is left of it once all single events are over, and only its
// periodic part remains.
#pragma once

#include <numeric>

#include "malaria/numerics/random.hpp"
#include "malaria/simulation/detail/common_period.hpp"
#include "malaria/simulation/detail/run.hpp"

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

/// Throws unless the model's own dependence on time has this period.
inline void require_period(const System& system, double period) {
  constexpr double same_rate = 1e-7;
  constexpr double faint_rate = 1e-10;
  if (!system.recorded().uses_time) return;
  const Vector x = Vector::Constant(system.size(), 0.1);
  // A pulse that does not repeat would be missed by sampling, so the pulse search looks for one.
  const std::array<double, 2> span{0, 32 * period};
  const Stops stops =
      with_stops(timeline_of(system.model(), system.parameters(), no_schedule, span),
                 system.recorded(), x.data(), {})
          .stops;
  Random random(1);
  List<double> times;
  for (int k = 0; k < 64; ++k) times.push_back(random.uniform(0, k < 32 ? period : span[1]));
  for (Index k = 1; stops && k < stops->size(); k += 1 + stops->size() / 64)
    times.push_back(std::midpoint((*stops)[k - 1], (*stops)[k]));
  Vector peak = Vector::Zero(system.arcs().size());
  for (const double t : times) peak = peak.cwiseMax(system.at_time(t).rates(x).cwiseAbs());
  for (const double t : times) {
    const Vector now = system.at_time(t).rates(x);
    const Vector later = system.at_time(t + period).rates(x);
    const Vector other = system.at_time(random.uniform(0, period)).rates(x);
    for (Index f = 0; f < now.size(); ++f) {
      if (!(std::abs(now[f] - later[f]) >
            same_rate * (std::abs(other[f]) + std::abs(now[f])) + faint_rate * peak[f]))
        continue;
      system.model().fail("its flows do not repeat with period ", period,
                          ": they differ at t = ", t, " and ", t + period);
    }
  }
}

/// One period of a scheduled model's long run.
class LongRun {
 public:
  LongRun(ScheduledModel whole, double period, bool with_imports)
      : schedule_(with_lasting_events(whole.model(), whole.values, *whole.schedule)),
        scheduled_(std::move(whole)),
        period_(period) {
    require(model().name, "the period", period, positive);
    scheduled_.schedule = &schedule_;
    if (!with_imports) {
      schedule_.import_rates.clear();
      std::erase_if(schedule_.impulses, [](const Impulse& i) { return i.from == outside; });
    }
    const double start = keep_long_run(model(), schedule_, period);
    // Events at the end belong to the next period.
    ends_ = {start, (start + period) * (1 - 4 * same_time)};
    require_period(frozen(0), period);
  }
  LongRun(const LongRun&) = delete;
  LongRun& operator=(const LongRun&) = delete;
  ~LongRun() = default;

  const ScheduledModel& scheduled() const { return scheduled_; }
  const Description& model() const { return scheduled_.model(); }
  double period() const { return period_; }
  double time(double fraction) const { return minimum(ends_[0] + fraction * period_, ends_[1]); }

  /// The model with its parameters as they are at a fraction of the period.
  System frozen(double fraction) const {
    return frozen_at(scheduled_.system(), schedule_, time(fraction));
  }

  Timeline timeline(const Vector& x) const {
    return with_stops(scheduled_.timeline(ends_), *scheduled_.recorded, x.data(), {});
  }

 private:
  Schedule schedule_;
  ScheduledModel scheduled_;
  double period_;
  std::array<double, 2> ends_{};
};

}  // namespace malaria::detail
