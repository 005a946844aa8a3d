// Partitions the time of a stochastic run into segments. They end at outputs, at a scenario's
// events, and wherever a function of time has moved far, so that rates can be bounded tightly on
// each.
#pragma once

#include "malaria/stochastic/detail/event_model.hpp"
#include "malaria/stochastic/options.hpp"
#include "malaria/tape/enclosure.hpp"

namespace malaria::detail {

/// A span of time, and what happens at its end.
struct Segment {
  double end;
  List<Interval> time_functions{};  // the bounds of each over the span
  Terms changes{};                  // new values of the tape's inputs
  List<Impulse> impulses{};
  bool is_output = false;
};

/// All runs of one scenario share it. The first segment has no length, and sets every input.
class TimePartition {
 public:
  List<Segment> segments;
  /// Whether infection that is gone stays gone.
  bool clears_for_good = true;

  TimePartition(const EventModel& events, const ScheduledModel& scheduled,
                std::span<const double> times, const stochastic::Options& options)
      : events_(events),
        drift_(options.method == stochastic::Method::leap ? options.leap_share : exact_drift),
        span_(times.back() - times.front()),
        sizes_(events.time_functions.size()) {
    const List<char> needed = needed_for(events.tape, events.time_functions);
    steps_ = indices_where(
        needed.size(), [&](Index i) { return needed[i] != 0 && events.tape[i].is_operation(); });
    for (const Node& node : events.tape) bounds_.push_back({node.constant, node.constant});
    const bool leaps = options.method == stochastic::Method::leap;
    cut(scheduled.timeline(times), leaps ? options.max_step : infinity);
    // Now that the peaks are known, the tails before them need fewer segments, so cut again.
    if (!leaps && events.is_timed() && segments.size() > std::ssize(times) + 256)
      cut(scheduled.timeline(times), infinity);
    clears_for_good = clears_for_good && !infects_from_nothing();
  }

 private:
  /// Thinning is exact on any segments. If functions of time move by this fraction over one, about
  /// one proposal in ten is rejected.
  static constexpr double exact_drift = 0.25;
  static constexpr Index most_cuts = 5'000'000;
  /// A function of time this far below its peak need not be followed closely.
  static constexpr double faint = 1e-3;
  static constexpr double shortest_fraction = 1e-9;

  void cut(Timeline timeline, double max_step) {
    const std::span<const double> times = timeline.times;
    segments.clear();
    timeline.begin(times[0]);
    segments.push_back({.end = times[0], .is_output = true});
    enter(timeline);
    for (auto output = times.begin() + 1; output != times.end();) {
      segments.push_back(
          next_segment(segments.back().end,
                       std::min({timeline.phase.end, *output, segments.back().end + max_step})));
      segments.back().is_output = segments.back().end == *output;
      if (segments.back().is_output) ++output;
      if (segments.back().end == timeline.phase.end) {
        timeline.enter(segments.back().end);
        enter(timeline);
      }
      if (segments.size() > std::ssize(times) + most_cuts / (1 + sizes_.size() / 8))
        events_.model().fail("its rates change too often in time to follow, near t = ",
                             segments.back().end);
    }
  }

  void enter(const Timeline& timeline) {
    const Description& model = events_.model();
    const List<double> inputs = events_.inputs_in(timeline.phase);
    reach_.resize(inputs.Base::size(), {infinity, -infinity});
    for (Index i = events_.size(); i < inputs.size(); ++i) {
      if (i == events_.time_node() || (segments.size() > 1 && inputs[i] == bounds_[i].lower))
        continue;
      segments.back().changes.push_back({i, inputs[i]});
      bounds_[i] = {inputs[i], inputs[i]};
      reach_[i] = {minimum(reach_[i].lower, inputs[i]), maximum(reach_[i].upper, inputs[i])};
    }
    timeline.each_impulse([&](const Impulse& impulse) {
      if (impulse.assign) {
        clears_for_good = clears_for_good && segments.size() == 1;
        return segments.back().impulses.push_back(impulse);
      }
      const bool is_import = impulse.from == outside;
      if (is_import && !model.is_auxiliary(impulse.to) &&
          impulse.amount != std::floor(impulse.amount)) {
        model.fail("the scenario imports ", impulse.amount, " into ", model.name_of(impulse.to),
                   ", but a stochastic run needs a whole number; ", mention("import_rate"),
                   " takes any");
      }
      if (!is_import && model.is_auxiliary(impulse.from) && !model.is_auxiliary(impulse.to))
        model.fail("a move from the auxiliary state ", model.name_of(impulse.from),
                   " gives no whole number");
      if (segments.size() > 1 && model.is_infected(impulse.to) &&
          (is_import || !model.is_infected(impulse.from)))
        clears_for_good = false;
      segments.back().impulses.push_back(impulse);
    });
  }

  void bound_time_functions(double from, double to) {
    bounds_[events_.time_node()] = {from, to};
    for (const Index i : steps_) bounds_[i] = bounds_of(events_.tape[i], bounds_);
  }

  Segment next_segment(double from, double to) {
    if (!events_.is_timed()) return {to};
    const Indices& time_functions = events_.time_functions;
    const auto size_of = [&](Index c) {
      return maximum(std::abs(bounds_[time_functions[c]].lower),
                     std::abs(bounds_[time_functions[c]].upper));
    };
    bound_time_functions(from, from);
    const Indices followed =
        indices_where(time_functions.size(), [&](Index c) { return size_of(c) < infinity; });
    for (const Index c : followed) sizes_[c] = maximum(sizes_[c], size_of(c));
    const auto is_narrow = [&](Index c) {
      return size_of(c) < infinity &&
             bounds_[time_functions[c]].upper - bounds_[time_functions[c]].lower <=
                 drift_ * maximum(size_of(c), faint * sizes_[c]);
    };
    const double shortest = maximum(shortest_fraction * span_, same_time * std::abs(from));
    for (length_ = minimum(2 * length_, span_);; length_ = minimum(length_, to - from) / 2) {
      bound_time_functions(from, minimum(from + length_, to));
      if (length_ <= shortest || std::all_of(followed.begin(), followed.end(), is_narrow)) break;
    }
    Segment segment{minimum(from + length_, to)};
    for (const Index node : time_functions) segment.time_functions.push_back(bounds_[node]);
    return segment;
  }

  bool infects_from_nothing() {
    const Description& model = events_.model();
    std::copy(reach_.begin(), reach_.end(), bounds_.begin());
    for (Index i = 0; i < events_.size(); ++i)
      bounds_[i] = {model.is_auxiliary(i) ? -infinity : 0.0, model.is_infected(i) ? 0.0 : infinity};
    bounds_[events_.time_node()] = {segments[0].end, segments.back().end};
    for (Index i = events_.inputs; i < bounds_.size(); ++i) {
      if (events_.tape[i].is_operation()) bounds_[i] = bounds_of(events_.tape[i], bounds_);
    }
    return std::any_of(
        events_.events.begin(), events_.events.end(), [&](const EventModel::Event& event) {
          const auto is_ill = [&](Index i) { return i != outside && model.is_infected(i); };
          return is_ill(event.to) && !is_ill(event.from) && bounds_[event.node].upper != 0;
        });
  }

  const EventModel& events_;
  double drift_;
  double span_;
  double length_ = infinity;
  List<double> sizes_;  // the largest size of each function of time so far
  Indices steps_;       // the operations that those functions need
  List<Interval> bounds_;
  List<Interval> reach_;  // the range of each input, over all phases
};

}  // namespace malaria::detail
