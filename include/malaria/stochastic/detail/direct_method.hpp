// Gillespie's direct method (the stochastic simulation algorithm, SSA) for any model.
//
// Rates may change between events, through time or auxiliary states. So events are drawn by
// thinning (Lewis and Shedler 1979): they are proposed at upper bounds of their rates, and each is
// kept with the probability rate / bound.
#pragma once

#include "malaria/stochastic/detail/auxiliary_integrator.hpp"
#include "malaria/stochastic/detail/rate_bounds.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class DirectMethod {
 public:
  explicit DirectMethod(const EventModel& model)
      : model_(model),
        bounds_(model),
        auxiliaries_(model),
        reach_(model.size()),
        enclosures_(model.size()),
        speeds_(model.size()) {}

  /// Marks the events that tau-leaping draws instead. A change takes effect at the next `restart`.
  List<char>& muted() { return bounds_.muted; }

  /// Call this after any change to the path that this class has not made.
  void restart() { valid_until_ = -infinity; }

  /// Goes on to a time within the present segment, unless the path ends first.
  void run_until(SamplePath<Use>& path, double end) {
    while (path.time() < end && !path.is_over()) {
      if (!(path.time() < valid_until_)) rebound(path);
      const double limit = minimum(end, valid_until_);
      const double next = path.time() - std::log(path.random.uniform()) / bounds_.uppers.total();
      auxiliaries_.advance(path, minimum(next, limit), reach_);
      if (next < limit) try_event(path);
    }
  }

  void finish(SamplePath<Use>& path) {
    restart();
    while (!path.is_over()) {
      run_until(path, path.segment().end);
      if (!path.is_over() && path.arrive()) restart();
    }
  }

 private:
  /// The fraction by which an auxiliary state or a shared sum may move before the rates are bounded
  /// anew.
  static constexpr double slack = 0.1;

  void try_event(SamplePath<Use>& path) {
    path.spend(1);
    double point = path.random.uniform() * bounds_.uppers.total();
    const EventModel::Event& event = model_.events[bounds_.uppers.find(point)];
    if (!(point < bounds_[event.node].lower)) {
      const double rate = bounds_.value(event.node, path.inputs);
      if (!(rate >= 0)) path.require_rates();
      if (!(point < rate)) return;
    }
    path.fire(event, 1);
    path.require_present(event.from);
    for (const Index i : {event.from, event.to}) {
      if (i != outside) bounds_.change(i, path.inputs[i]);
    }
    bounds_.settle();
    check_signs(path);
    valid_until_ = bounds_.are_finite ? minimum(window_end_, first_exit(path)) : -infinity;
  }

  void check_signs(SamplePath<Use>& path) {
    if (std::exchange(bounds_.least, 0.0) < -path.rounding_among(bounds_.uppers.total()))
      path.require_rates();
  }

  void bound_speeds() {
    for (const Index i : model_.auxiliaries) speeds_[i] = {};
    for (const EventModel::Event& drift : model_.drifts) {
      const Interval rate = bounds_[drift.node];
      Interval& speed = speeds_[std::max(drift.from, drift.to)];
      speed = drift.to != outside ? Interval{speed.lower + rate.lower, speed.upper + rate.upper}
                                  : Interval{speed.lower - rate.upper, speed.upper - rate.lower};
    }
  }

  /// The first time at which an auxiliary state might leave its enclosure.
  double first_exit(SamplePath<Use>& path) {
    bound_speeds();
    double wait = infinity;
    for (const Index i : model_.auxiliaries) {
      if (!(speeds_[i].upper - speeds_[i].lower < infinity)) return -infinity;
      if (speeds_[i].upper > 0)
        wait = minimum(wait, (enclosures_[i].upper - path.inputs[i]) / speeds_[i].upper);
      if (speeds_[i].lower < 0)
        wait = minimum(wait, (enclosures_[i].lower - path.inputs[i]) / speeds_[i].lower);
    }
    return path.time() + wait;
  }

  /// Bounds the rates anew. It narrows the intervals of time and of the auxiliary states until the
  /// bounds are finite.
  void rebound(SamplePath<Use>& path) {
    const double t = path.time();
    for (double fraction = 1; fraction > epsilon; fraction /= 4) {
      window_end_ = !model_.is_timed() ? infinity
                                       : (fraction == 1 ? path.segment().end
                                                        : t + fraction * (path.segment().end - t));
      for (const Index i : model_.auxiliaries)
        reach_[i] = fraction * slack * std::abs(path.inputs[i]);
      // An auxiliary state at or near 0 needs room to move too, and in a chain of them each may set
      // the next in motion.
      for (Index round = 0; refresh(path, fraction * slack),
                 widen_enclosures(fraction * 1e-3 * path.span(), round == 0);)
        ++round;
      valid_until_ = minimum(window_end_, first_exit(path));
      if (bounds_.are_finite && valid_until_ > t) {
        if (valid_until_ < path.segment().end) path.spend(1);
        return check_signs(path);
      }
      path.require_rates();
    }
    path.fail("its rates have no bound");
  }

  void refresh(SamplePath<Use>& path, double shared_slack) {
    for (Index i = 0; i < reach_.size(); ++i)
      enclosures_[i] = {path.inputs[i] - reach_[i], path.inputs[i] + reach_[i]};
    const auto reach = [&](Index i) {
      if (i == model_.time_node())
        return Interval{path.time(), minimum(window_end_, path.segment().end)};
      return i < enclosures_.size() ? enclosures_[i] : Interval{path.inputs[i], path.inputs[i]};
    };
    bounds_.refresh(path.inputs, reach, shared_slack);
  }

  /// Widens the enclosures so that they hold for at least the time `wait`. Returns whether any had
  /// to be widened.
  bool widen_enclosures(double wait, bool all) {
    bound_speeds();
    bool widened = false;
    for (const Index i : model_.auxiliaries) {
      const double one_way = maximum(speeds_[i].lower, -speeds_[i].upper);
      const double needed = wait * (reach_[i] == 0 ? maximum(speeds_[i].upper, -speeds_[i].lower)
                                                   : (all ? 1e-3 * one_way : 0.0));
      if (!(needed > reach_[i] && needed < infinity)) continue;
      reach_[i] = needed;
      widened = true;
    }
    return widened;
  }

  const EventModel& model_;
  RateBounds<Use> bounds_;
  AuxiliaryIntegrator<Use> auxiliaries_;
  List<double> reach_;  // half the width of each auxiliary state's enclosure
  List<Interval> enclosures_;
  List<Interval> speeds_;
  double window_end_ = 0;
  double valid_until_ = -infinity;
};

}  // namespace malaria::detail
