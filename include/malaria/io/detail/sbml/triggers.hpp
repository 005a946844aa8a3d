// Finds when a condition on time alone becomes true and false: as formulas of the parameters where
// it compares straight lines in time, and otherwise by bisection with interval bounds. Neither can
// miss a short window, as sampling could.
#pragma once

#include <bit>
#include <cstdint>

#include "malaria/core/detail/formula.hpp"
#include "malaria/core/detail/recording.hpp"
#include "malaria/numerics/dual.hpp"
#include "malaria/tape/enclosure.hpp"

namespace malaria::detail {

/// Near a root, rounding can turn a condition on and off again. Changes within this fraction of
/// their time are one.
inline constexpr double trigger_rounding = 1e-9;

/// Adds a time at which a condition changes. A third within rounding undoes the second.
inline void add_change(List<double>& changes, double time) {
  const bool flickers =
      changes.size() > 1 && time - changes[changes.size() - 2] <= trigger_rounding * time;
  flickers ? changes.pop_back() : changes.push_back(time);
}

/// The spans of time from 0 on in which `condition` is not 0. Returns nothing if it changes too
/// often, as a periodic one does.
inline std::optional<List<Interval>> spans_where(const Formula& condition) {
  constexpr Index most_work = 5'000'000;
  List<Interval> bounds(condition.tape.size());
  const auto truth_between = [&](double from, double to) -> std::optional<bool> {
    if (from == to) return condition({nullptr, nullptr, from}) != 0;
    for (Index i = 0; i < bounds.size(); ++i) {
      const Node& node = condition.tape[i];
      bounds[i] = node.is_operation()
                      ? bounds_of(node, bounds)
                      : (node.op == Op::input ? Interval{from, to}
                                              : Interval{node.constant, node.constant});
    }
    if (bounds.back().lower > 0 || bounds.back().upper < 0) return true;
    return bounds.back().lower == 0 && bounds.back().upper == 0 ? std::optional(false)
                                                                : std::nullopt;
  };
  // Positive doubles are ordered as their bits are, so 63 halvings reach any one of them.
  using Bits = std::uint64_t;
  List<std::pair<Bits, Bits>> open{{Bits{0}, std::bit_cast<Bits>(1e100)}};
  List<double> changes;
  for (Index work = 0; !open.empty(); work += bounds.size()) {
    if (work > most_work) return std::nullopt;
    const auto [first, last] = open.back();
    open.pop_back();
    const auto from = std::bit_cast<double>(first);
    const std::optional<bool> holds = truth_between(from, std::bit_cast<double>(last));
    if (!holds) {
      const Bits middle = first + (last - first) / 2;
      open.insert(open.end(), {{middle + 1, last}, {first, middle}});
    } else if (*holds != (changes.size() % 2 == 1)) {
      add_change(changes, from);
    }
  }
  changes.push_back(infinity);
  List<Interval> spans;
  for (Index k = 1; k < changes.size(); k += 2) spans.push_back({changes[k - 1], changes[k]});
  return spans;
}

/// A trigger that changes only where one straight line in time crosses another, as a window does.
template <class Use = OnUse>
class LinearTrigger {
 public:
  /// `parameters` are those of the model that is being recorded.
  LinearTrigger(const Formula& trigger, const CheckedValues& parameters)
      : trigger_(trigger), parameters_(parameters) {}

  /// For time 0 and each crossing, that time if the trigger turns true there, and otherwise
  /// infinity. Returns nothing if the trigger is not of this kind.
  std::optional<List<Symbol>> firing_times(bool starts_true) const {
    constexpr Index most_crossings = 32;
    const std::optional<List<Symbol>> roots = crossings();
    if (!roots || roots->size() > most_crossings) return std::nullopt;
    List<Symbol> times{when_fired(0, starts_true ? 1 : 0, truth(0), truth(margin(0)))};
    for (Index k = 0; k < roots->size(); ++k) {
      const Symbol& root = (*roots)[k];
      const Symbol gap = margin(root);
      Symbol time = when_fired(root, truth(root - gap), truth(root), truth(root + gap));
      for (Index earlier = 0; earlier < k; ++earlier)
        time = if_less(abs(root - (*roots)[earlier]), gap, Symbol(infinity), time);
      times.push_back(if_less(gap, root, time, Symbol(infinity)));
    }
    return times;
  }

 private:
  using Line = Dual<Later<Use, Symbol>, 1>;
  /// How a node depends on time.
  enum Form { constant, steps, line, curve };

  static Symbol margin(const Symbol& time) { return trigger_rounding * (abs(time) + 1e-6); }

  static Symbol when_fired(const Symbol& time, const Symbol& before, const Symbol& at,
                           const Symbol& after) {
    return if_less(minimum(before, at), maximum(at, after), time, Symbol(infinity));
  }

  template <class T>
  List<T> values_at(const T& time) const {
    List<T> values(trigger_.tape.size());
    for (const auto& [source, index, node] : trigger_.inputs) {
      if (source == Formula::Source::time) values[node] = time;
      if (source == Formula::Source::parameter) values[node] = T(parameters_[index]);
      if (source == Formula::Source::initial_parameter)
        values[node] = T(initial(parameters_[index]));
    }
    replay(trigger_.tape, values);
    return values;
  }

  Symbol truth(const Symbol& time) const {
    return if_less(Symbol(0), abs(values_at(time).back()), Symbol(1), Symbol(0));
  }

  static Form form_of(const Node& node, const List<Form>& forms) {
    const Form a = forms[node.operands[0]];
    const Form b = forms[node.operands[1]];
    const Form highest = std::max(a, b);
    if (node.op == Op::if_less) {
      const Form passed = std::max(forms[node.operands[2]], forms[node.operands[3]]);
      if (highest == constant) return passed;
      const bool line_meets_steps = highest == line && std::min(a, b) == steps;
      return highest == curve || line_meets_steps || passed > steps ? curve : steps;
    }
    if (highest <= steps) return highest;
    if (a == steps || b == steps) return curve;
    const bool adds = node.op == Op::add || node.op == Op::subtract || node.op == Op::negate;
    const bool scales =
        (node.op == Op::multiply && a != b) || (node.op == Op::divide && b == constant);
    return adds || scales ? highest : curve;
  }

  std::optional<List<Symbol>> crossings() const {
    Line time;
    time.tangent[0] = 1;
    const List<Line> lines = values_at(time);
    List<Form> forms(lines.size(), constant);
    for (const Formula::Input& input : trigger_.inputs) {
      if (input.source == Formula::Source::time) forms[input.node] = line;
    }
    List<Symbol> roots;
    for (Index i = 0; i < forms.size(); ++i) {
      const Node& node = trigger_.tape[i];
      if (node.is_operation()) forms[i] = form_of(node, forms);
      const auto& of = node.operands;
      if (node.op != Op::if_less || std::max(forms[of[0]], forms[of[1]]) != line) continue;
      const Line lead = lines[of[0]] - lines[of[1]];
      roots.push_back(-lead.value / lead.tangent[0]);
    }
    return forms.back() <= steps ? std::optional(roots) : std::nullopt;
  }

  const Formula& trigger_;
  const CheckedValues& parameters_;
};

}  // namespace malaria::detail
