// Finds short pulses and windows in the time dependence of a model's flows, so that the solver does
// not step over them.
//
// Error control notices only what differs between the points that a step samples. So each nonlinear
// function of time is bounded over spans by interval arithmetic, and a span is halved until the
// bounds hold nothing that the values at its ends do not show. The solver must then stop at the
// resulting times.
#pragma once

#include <numeric>

#include "malaria/numerics/roots.hpp"
#include "malaria/simulation/detail/stops.hpp"
#include "malaria/tape/enclosure.hpp"

namespace malaria::detail {

/// One search serves all runs whose schedules have the same kinds of effect. It caches its last
/// result.
template <class = OnUse>
class PulseSearch {
 public:
  PulseSearch(const RecordedModel& recorded, const Schedule& schedule)
      : model_(recorded.model.get()), time_node_(recorded.time_node()) {
    List<char> moving(time_node_ + 1);
    moving[time_node_] = 1;
    for (const Effect& effect : schedule.effects)
      moving[recorded.parameter_node(effect.parameter)] = recorded.gates[effect.parameter];
    watched_ = pulse_nodes(recorded, moving);
    const List<char> needed = needed_for(recorded.tape, watched_);
    Indices place(needed.size());
    for (Index i = 0; i < needed.size(); ++i) {
      if (needed[i] == 0) continue;
      place[i] = tape_.size();
      if (i <= time_node_) inputs_.push_back(i);
      if (i <= time_node_) moves_.push_back(moving[i]);
      for (Index& operand : tape_.emplace_back(recorded.tape[i]).operands.items)
        operand = place[operand];
    }
    for (Index& node : watched_) node = place[node];
    values_ = List<double>(tape_.size());
    for (const Node& node : tape_) bounds_.push_back({node.constant, node.constant});
  }

  /// The times at which a run from x must stop. Compartments are taken to stay as they are in x.
  Stops operator()(const Timeline& run, const double* x, const SimulationOptions& options) {
    const double start = run.times.front();
    List<double> key{start};
    bool is_scheduled = model_->events != nullptr;
    for (const Index i : inputs_) {
      const Index p = i - model_->size();
      key.push_back(p < 0 ? x[i] : (i < time_node_ ? run.values[p] : 0.0));
      for (const Effect& effect : run.schedule->effects) is_scheduled |= effect.parameter == p;
      for (const Setting& setting : run.schedule->settings) is_scheduled |= setting.target == p;
    }
    if (!is_scheduled && key == key_) return last_;
    key_.clear();
    state_ = x;
    timeline_ =
        timeline_of(*model_, run.values, is_scheduled ? *run.schedule : no_schedule, run.times);
    seen_ = List<Interval>(watched_.size(), {infinity, -infinity});
    budget_ = static_cast<double>(options.max_steps);
    List<double> found;
    timeline_.begin(start);
    for (double t = start; t < timeline_.horizon(); timeline_.enter(t)) {
      const double end = timeline_.next_stop(t);
      add_stops(refined(t, end, options.max_step), found);
      t = end;
    }
    std::sort(found.begin(), found.end());
    if (!is_scheduled) key_ = std::move(key);
    return last_ = std::make_shared<const List<double>>(std::move(found));
  }

 private:
  /// Between two stops a function moves by about this fraction of its range.
  static constexpr double stride = 0.25;
  /// A variation below this fraction of a function's size is no pulse. If a pulse hides in it, the
  /// function that causes it is watched too.
  static constexpr double ripple = 1e-2;
  /// A pulse below this fraction of its function's range is ignored.
  static constexpr double faint = 1e-6;
  /// The same for how far the operands of min or max may cross unseen. It is larger, since interval
  /// bounds are loose where two operands touch.
  static constexpr double grazing = 1e-4;

  struct Reading {
    double value;
    double lead;  // for min or max, the first operand minus the second
  };
  struct Sample {
    double t;
    List<Reading> readings;
  };

  bool has_sides(Index w) const { return info_of(tape_[watched_[w]].op).kind == OpKind::selection; }
  double range(Index w) const { return maximum(seen_[w].upper - seen_[w].lower, 0.0); }

  Interval input_bounds(Index k, double from, double to) const {
    const Index p = inputs_[k] - model_->size();
    if (inputs_[k] == time_node_) return {from, to};
    if (p < 0) return {state_[inputs_[k]], state_[inputs_[k]]};
    const double middle = timeline_.phase.parameters[p];
    return moves_[k] != 0 ? timeline_.schedule->range(timeline_.phase, p, from, to)
                          : Interval{middle, middle};
  }

  Sample sample(double t) {
    budget_ -= 1 + static_cast<double>(watched_.size()) / 4;
    if (budget_ < 0) {
      model_->fail(
          "its flows change too often in time to follow within ", mention("max_steps"),
          ", near t = ", t, advise_change("max_steps", "; raise max_steps"),
          advise_change("max_step", ", or set max_step to the shortest change that matters"));
    }
    for (Index k = 0; k < inputs_.size(); ++k) values_[k] = input_bounds(k, t, t).lower;
    replay(tape_, values_);
    Sample result{t, {}};
    for (Index w = 0; w < watched_.size(); ++w) {
      const auto& of = tape_[watched_[w]].operands;
      const double value = values_[watched_[w]];
      result.readings.push_back({value, has_sides(w) ? values_[of[0]] - values_[of[1]] : 0.0});
      if (std::isfinite(value))
        seen_[w] = {minimum(seen_[w].lower, value), maximum(seen_[w].upper, value)};
    }
    return result;
  }

  bool hides_change(const Sample& a, const Sample& b) {
    for (Index i = 0; i < tape_.size(); ++i) {
      if (i < inputs_.size()) bounds_[i] = input_bounds(i, a.t, b.t);
      if (tape_[i].is_operation()) bounds_[i] = bounds_of(tape_[i], bounds_);
    }
    for (Index w = 0; w < watched_.size(); ++w) {
      const auto [first, last] = std::pair{a.readings[w], b.readings[w]};
      if (std::isnan(first.value) && std::isnan(last.value)) continue;
      const Interval bound = bounds_[watched_[w]];
      const Interval ends = hull({first.value, last.value});
      const double size = maximum(std::abs(ends.lower), std::abs(ends.upper));
      if (bound.upper - bound.lower > stride * range(w) + ripple * size) return true;
      if (maximum(bound.upper - ends.upper, ends.lower - bound.lower) > size + faint * range(w))
        return true;
      if (!has_sides(w) || (first.lead > 0) != (last.lead > 0)) continue;
      const Interval lead = bounds_of({Op::subtract, tape_[watched_[w]].operands}, bounds_);
      if ((first.lead > 0 ? -lead.lower : lead.upper) >
          grazing * (range(w) + size) + faint * std::abs(first.lead))
        return true;
    }
    return false;
  }

  /// Bisects breadth first, so that a peak, and with it the function's range, is known before its
  /// tails are looked into.
  List<Sample> refined(double from, double to, double max_step) {
    const double shortest =
        maximum(100 * same_time * timeline_.time_scale(), max_step < infinity ? max_step : 0.0);
    List<Sample> samples{sample(from), sample(to)};
    List<std::pair<Index, Index>> open{{0, 1}};
    while (!open.empty()) {
      for (const auto& [a, b] : std::exchange(open, {})) {
        if (samples[b].t - samples[a].t <= shortest || !hides_change(samples[a], samples[b]))
          continue;
        open.insert(open.end(), {{a, samples.size()}, {samples.size(), b}});
        samples.push_back(sample(std::midpoint(samples[a].t, samples[b].t)));
      }
    }
    std::sort(samples.begin(), samples.end(),
              [](const Sample& a, const Sample& b) { return a.t < b.t; });
    return samples;
  }

  /// Chooses the stops: every corner of min and max, and the samples at which a function has moved
  /// far or turns.
  void add_stops(const List<Sample>& samples, List<double>& found) {
    Index kept = 0;
    for (Index s = 1; s < samples.size(); ++s) {
      bool stands_out = false;
      for (Index w = 0; w < watched_.size(); ++w) {
        const Reading before = samples[s - 1].readings[w];
        const Reading now = samples[s].readings[w];
        if (before.lead * now.lead < 0 && std::isfinite(before.lead * now.lead)) {
          const auto lead = [&](double t) { return sample(t).readings[w].lead; };
          found.push_back(
              root_between(lead, samples[s - 1].t, samples[s].t, before.lead, now.lead, same_time));
        }
        if (s + 1 == samples.size()) continue;
        const double moved = std::abs(now.value - samples[kept].readings[w].value);
        const bool turns =
            (now.value - before.value) * (samples[s + 1].readings[w].value - now.value) <= 0;
        stands_out |= moved > (turns ? faint : stride) * range(w) + same_time * std::abs(now.value);
        stands_out |= now.lead == 0 && before.lead != 0;
      }
      if (stands_out) found.push_back(samples[kept = s].t);
    }
  }

  const Description* model_;
  Index time_node_;
  Tape tape_;  // what the watched nodes need, with its inputs first
  Indices inputs_;
  List<char> moves_;
  Indices watched_;
  List<double> values_;
  List<Interval> bounds_;
  List<Interval> seen_;  // the range of each watched node so far
  Timeline timeline_;
  const double* state_ = nullptr;
  double budget_ = 0;
  List<double> key_;
  Stops last_;
};

template <class Use>
StopFinder make_stop_finder(const RecordedModel& recorded, const Schedule& form) {
  return PulseSearch<Use>(recorded, form);
}

}  // namespace malaria::detail
