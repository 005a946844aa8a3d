// Tau-leaping with rates at the estimated midpoint (Gillespie 2001), for the flows between large
// compartments. Flows that touch a small compartment stay exact: the direct method runs them for
// half a step before the leap and half a step after it.
#pragma once

#include <boost/random/poisson_distribution.hpp>

#include "malaria/stochastic/detail/direct_method.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class TauLeaping {
 public:
  TauLeaping(const EventModel& model, DirectMethod<Use>& direct, double fraction)
      : model_(model),
        direct_(direct),
        fraction_(fraction),
        large_(maximum(3 / fraction, 30)),
        rates_(model.tape, model.rate_nodes(true), model.varying()),
        matters_(needed_for(model.tape, model.rate_nodes(true))),
        counts_(model.events.size()) {
    for (const Index i : model.model().infected) matters_[i] = 1;
    for (const auto& event : model.events) {
      if (event.from != outside) matters_[event.from] = 1;
    }
    for (Index i = 0; i < model.tape.size(); ++i)
      has_differences_ |= model.by_state[i] != 0 &&
                          (model.tape[i].op == Op::subtract || model.tape[i].op == Op::negate);
  }

  void finish(SamplePath<Use>& path) {
    while (!path.is_over()) {
      if (path.time() < path.segment().end) {
        step(path);
      } else {
        path.arrive();
      }
    }
  }

 private:
  void step(SamplePath<Use>& path) {
    const double t = path.time();
    rates_.load(path.inputs);
    rates_.run();
    List<char>& leaps = direct_.muted();
    double total = 0;
    double leaping = 0;
    gains_ = losses_ = drift_ = List<double>(model_.size());
    for (Index k = 0; k < leaps.size(); ++k) {
      const Index from = model_.events[k].from;
      const Index to = model_.events[k].to;
      const double rate = rates_.result(k);
      const auto is_large = [&](Index i) {
        return i == outside || matters_[i] == 0 || path.inputs[i] >= large_;
      };
      leaps[k] = is_large(from) && is_large(to) ? 1 : 0;
      total += rate;
      leaping += leaps[k] * rate;
      if (from != outside) losses_[from] += rate, drift_[from] -= leaps[k] * rate;
      if (to != outside) gains_[to] += rate, drift_[to] += leaps[k] * rate;
    }
    double length = minimum(longest_step(path), path.segment().end - t);
    const auto flows = static_cast<double>(leaps.size());
    const bool pays = length * leaping > flows && total < SamplePath<Use>::largest_rate &&
                      stays_defined(path, length);
    if (!pays) {
      std::fill(leaps.begin(), leaps.end(), 0);
      length = maximum(total > 0 ? 32 * flows / total : infinity, same_time * std::abs(t));
    }
    const double end =
        t + length < just_before(path.segment().end) ? t + length : path.segment().end;
    direct_.restart();
    if (pays) {
      direct_.run_until(path, (t + end) / 2);
      if (path.is_over()) return;
      leap(path, end - t);
      direct_.restart();
    }
    direct_.run_until(path, end);
  }

  double longest_step(SamplePath<Use>& path) {
    for (Index k = 0; k < model_.drifts.size(); ++k) {
      const auto& drift = model_.drifts[k];
      gains_[std::max(drift.from, drift.to)] +=
          (drift.to != outside ? 1 : -1) * rates_.result(model_.events.size() + k);
    }
    double length = infinity;
    for (Index i = 0; i < model_.size(); ++i) {
      if (matters_[i] == 0) continue;
      // An auxiliary state may pass through 0, where a relative change means nothing.
      length =
          minimum(length, model_.model().is_auxiliary(i)
                              ? maximum(1e-3 * path.span(), std::abs(path.inputs[i]) /
                                                                (std::abs(gains_[i]) + underflow))
                              : maximum(path.inputs[i], 1) / maximum(gains_[i], losses_[i]));
    }
    return fraction_ * length;
  }

  /// Whether all rates stay nonnegative over a leap. A rate such as N - I hides a compartment that
  /// may be small, and that a leap would overdraw.
  bool stays_defined(SamplePath<Use>& path, double length) {
    for (const double sign : {1.0, -1.0}) {
      if (!has_differences_) return true;
      for (Index i = 0; i < model_.size(); ++i) {
        if (model_.model().is_auxiliary(i) || path.inputs[i] < large_) continue;
        const double moved = length * maximum(gains_[i], losses_[i]);
        rates_.input(i) = maximum(path.inputs[i] + sign * (moved + 8 * std::sqrt(moved) + 8), 0.0);
      }
      rates_.run();
      for (Index k = 0; k < counts_.size(); ++k) {
        if (!(rates_.result(k) >= 0)) return false;
      }
    }
    return true;
  }

  void leap(SamplePath<Use>& path, double length) {
    using Poisson = boost::random::poisson_distribution<Later<Use, std::int64_t>>;
    const List<char>& leaps = direct_.muted();
    for (Index i = 0; i < model_.size(); ++i)
      rates_.input(i) = path.inputs[i] + length / 2 * drift_[i];
    rates_.input(model_.time_node()) = path.time();
    rates_.run();
    // To overdraw a compartment a draw must be ten times its mean. Such a leap is drawn again.
    for (bool overdraws = true; overdraws;) {
      std::copy_n(path.inputs.begin(), model_.size(), losses_.begin());
      overdraws = false;
      for (Index k = 0; k < leaps.size(); ++k) {
        const double mean = leaps[k] != 0 ? length * rates_.result(k) : 0.0;
        if (!(mean < 1e15 && mean > -1e-6)) {
          path.require_rates();
          path.fail(model_.name_of(model_.events[k]) + " is too large or turns negative in a leap");
        }
        counts_[k] = mean > 0 ? static_cast<double>(Poisson(mean)(path.random)) : 0.0;
        const Index from = model_.events[k].from;
        overdraws = (from != outside && (losses_[from] -= counts_[k]) < 0) || overdraws;
      }
      path.spend(leaps.size());
    }
    for (Index k = 0; k < leaps.size(); ++k) path.fire(model_.events[k], counts_[k]);
  }

  const EventModel& model_;
  DirectMethod<Use>& direct_;
  double fraction_;
  double large_;  // a compartment below this is small
  ScalarProgram rates_;
  List<char> matters_;  // whether a compartment does more than count
  bool has_differences_ = false;
  List<double> gains_;
  List<double> losses_;
  List<double> drift_;
  List<double> counts_;
};

}  // namespace malaria::detail
