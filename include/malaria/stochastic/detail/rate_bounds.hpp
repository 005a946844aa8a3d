// Interval bounds on the rate of every event, for thinning. After an event only the rates that
// depend on it are updated, as with the dependency graph of Gibson and Bruck (2000).
//
// Time and auxiliary states are known only to lie in intervals. A sum that many flows share gets an
// interval too, so that those flows need no update until the sum leaves it. In a large model so
// does every compartment, which is the rejection-based SSA of Thanh, Priami and Zunino (2014).
#pragma once

#include <queue>

#include "malaria/statistics/sum_tree.hpp"
#include "malaria/stochastic/detail/event_model.hpp"
#include "malaria/tape/enclosure.hpp"

namespace malaria::detail {

template <class = OnUse>
class RateBounds {
 public:
  /// The upper bound of each event that is not `muted`.
  SumTree uppers;
  List<char> muted;
  /// False if a bound has been infinite or undefined since the last `refresh`.
  bool are_finite = true;
  /// The least upper bound since this was last reset.
  double least = 0;

  explicit RateBounds(const EventModel& model)
      : uppers(model.events.size()),
        muted(model.events.size()),
        model_(model),
        known_(model.tape.size()),
        readers_(model.tape.size()),
        is_queued_(model.tape.size()),
        values_(model.tape.size()),
        stamps_(model.tape.size()) {
    for (Index i = 0; i < model.tape.size(); ++i) {
      const Node& node = model.tape[i];
      known_[i] = {node.constant, node.constant};
      for (Index k = 0; k < 4 && node.is_operation(); ++k) {
        Indices& readers = readers_[node.operands[k]];
        if (model.by_state[node.operands[k]] != 0 && (readers.empty() || readers.back() != i))
          readers.push_back(i);
      }
    }
    for (Index k = 0; k < model.events.size(); ++k) readers_[model.events[k].node].push_back(~k);
    if (model.size() <= small_model_limit) return;
    has_slack_ = List<char>(model.size(), 1);
    for (const Index i : model.auxiliaries) has_slack_[i] = 0;
  }

  const Interval& operator[](Index node) const { return known_[node]; }

  /// Computes all bounds anew. Input i lies in the interval `reach(i)`, and shared sums may move by
  /// the fraction `slack`.
  template <class Reach>
  void refresh(const List<double>& inputs, const Reach& reach, double slack) {
    slack_ = slack;
    are_finite = true;
    least = 0;
    for (Index i = 0; i < known_.size(); ++i) {
      if (i < inputs.size()) {
        known_[i] = widened(i, reach(i));
      } else if (model_.tape[i].is_operation()) {
        known_[i] = widened(i, computed(i));
      }
    }
    uppers.set_all(muted.size(), [&](Index k) { return weight(k); });
  }

  /// Sets a compartment. Call `settle` after the last change of an event.
  void change(Index compartment, double amount) { update(compartment, {amount, amount}); }

  void settle() {
    while (!queue_.empty()) {
      const Index node = queue_.top();
      queue_.pop();
      is_queued_[node] = 0;
      update(node, computed(node));
    }
  }

  /// The exact value of a node. It recomputes only the nodes whose bounds are not single points.
  double value(Index root, const List<double>& inputs) {
    ++stamp_;
    for (open_.assign(1, root); !open_.empty();) {
      const Index i = open_.back();
      const auto& of = model_.tape[i].operands;
      if (i < inputs.size() || known_[i].lower == known_[i].upper) {
        values_[i] = i < inputs.size() ? inputs[i] : known_[i].lower;
      } else if (const auto next = std::find_if(of.begin(), of.end(),
                                                [&](Index k) { return stamps_[k] != stamp_; });
                 next != of.end()) {
        open_.push_back(*next);
        continue;
      } else {
        values_[i] = apply(model_.tape[i].op, values_[of[0]], values_[of[1]], values_[of[2]],
                           values_[of[3]]);
      }
      stamps_[i] = stamp_;
      open_.pop_back();
    }
    return values_[root];
  }

 private:
  /// A node with more readers than this is treated as a shared sum.
  static constexpr Index most_readers = 32;

  bool is_count_with_slack(Index node) const {
    return node < has_slack_.size() && has_slack_[node] != 0;
  }

  Interval widened(Index node, const Interval& bounds) const {
    if (is_count_with_slack(node)) {
      // A count of n takes about n events to wander by its square root. A wider interval would save
      // few updates, and reject more events.
      const double slack = std::floor(minimum(slack_ * bounds.lower, std::sqrt(bounds.lower)));
      return {bounds.lower - slack, bounds.upper + slack};
    }
    if (readers_[node].size() <= most_readers) return bounds;
    return {bounds.lower - slack_ * std::abs(bounds.lower),
            bounds.upper + slack_ * std::abs(bounds.upper)};
  }

  Interval computed(Index i) const {
    const Node& node = model_.tape[i];
    const Interval a = known_[node.operands[0]];
    const Interval b = known_[node.operands[1]];
    if (a.lower != a.upper || b.lower != b.upper || node.op == Op::if_less)
      return bounds_of(node, known_);
    const double point = apply(node.op, a.lower, b.lower, a.lower, a.lower);
    return std::isnan(point) ? Interval{-infinity, infinity} : Interval{point, point};
  }

  double weight(Index event) {
    const double upper = known_[model_.events[event].node].upper;
    are_finite = are_finite && upper < 1e200;
    least = minimum(least, upper);
    return muted[event] != 0 ? 0.0 : maximum(upper, 0.0);
  }

  void update(Index node, const Interval& bounds) {
    Interval& held = known_[node];
    const bool has_slack = readers_[node].size() > most_readers || is_count_with_slack(node);
    if (has_slack ? bounds.lower >= held.lower && bounds.upper <= held.upper
                  : bounds.lower == held.lower && bounds.upper == held.upper)
      return;
    held = widened(node, bounds);
    for (const Index reader : readers_[node]) {
      if (reader < 0) {
        uppers.set(~reader, weight(~reader));
      } else if (std::exchange(is_queued_[reader], char{1}) == 0) {
        queue_.push(reader);
      }
    }
  }

  const EventModel& model_;
  List<Interval> known_;
  List<Indices> readers_;  // for each node, the nodes that read it, and ~k if event k does
  std::priority_queue<Index, std::vector<Index>, std::greater<>> queue_;
  List<char> is_queued_;
  List<char> has_slack_;  // for each compartment of a large model, whether it is a count
  double slack_ = 0;
  List<double> values_;
  Indices stamps_;
  Index stamp_ = 0;
  Indices open_;
};

}  // namespace malaria::detail
