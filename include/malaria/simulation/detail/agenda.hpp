// Agenda: how far a run has come through the settings and impulses of its schedule. It keeps them
// in order of time, so that entering a phase costs only what happens there.
#pragma once

#include <algorithm>
#include <functional>

#include "malaria/simulation/detail/schedule.hpp"

namespace malaria::detail {

class Agenda {
 public:
  /// The impulses that are due at the start of the present phase, in the schedule's order.
  Indices due;

  /// Begins a run in which the impulses up to time `done` are over.
  void restart(const Schedule& schedule, double done, Index compartments, Phase& phase) {
    next_setting_ = next_import_ = 0;
    set_values_ = phase.parameters;
    phase.is_set.assign(phase.parameters.Base::size(), 0);
    phase.imports.assign(static_cast<std::size_t>(compartments), 0.0);
    coming_.clear();
    for (Index k = 0; k < schedule.impulses.size(); ++k) expect(schedule, k, done);
  }

  /// Fills in the phase that holds from t on, which must not be before the last. On entry its
  /// parameters must be the model's own.
  void enter(const Schedule& schedule, double t, Phase& phase) {
    phase.end = infinity;
    pass(schedule.settings, next_setting_, t, phase, [&](const Setting& setting) {
      set_values_[setting.target] = setting.value;
      phase.is_set[setting.target] = 1;
    });
    for (Index p = 0; next_setting_ > 0 && p < set_values_.size(); ++p) {
      if (phase.is_set[p] != 0) phase.parameters[p] = set_values_[p];
    }
    pass(schedule.import_rates, next_import_, t, phase,
         [&](const Setting& rate) { phase.imports[rate.target] = rate.value; });
    phase.pieces.clear();
    for (const Effect& effect : schedule.effects)
      phase.pieces.push_back(effect.piece(t, phase.end));
    take_due(schedule, t);
    if (!coming_.empty()) phase.end = minimum(phase.end, coming_[0].first);
  }

 private:
  /// Uses the settings from `next` up to time t, and ends the phase at the one after them.
  template <class Use>
  static void pass(const List<Setting>& list, Index& next, double t, Phase& phase, const Use& use) {
    for (; next < list.size() && list[next].time <= t; ++next) use(list[next]);
    if (next < list.size()) phase.end = minimum(phase.end, list[next].time);
  }

  /// Notes the first round of impulse k after time t, if it has one.
  void expect(const Schedule& schedule, Index k, double t) {
    const double time = schedule.impulses[k].rounds.around(t).upper;
    if (time == infinity) return;
    coming_.emplace_back(time, k);
    std::push_heap(coming_.begin(), coming_.end(), std::greater<>());
  }

  void take_due(const Schedule& schedule, double t) {
    due.clear();
    while (!coming_.empty() && coming_[0].first <= t) {
      due.push_back(coming_[0].second);
      std::pop_heap(coming_.begin(), coming_.end(), std::greater<>());
      coming_.pop_back();
    }
    std::sort(due.begin(), due.end());
    for (const Index k : due) expect(schedule, k, t);
  }

  Index next_setting_ = 0;
  Index next_import_ = 0;
  List<double> set_values_;  // the latest value of each parameter that has been set
  List<std::pair<double, Index>>
      coming_;  // a heap of the impulses, by the time of their next round
};

}  // namespace malaria::detail
