// Schedule: what a scenario does and when, independent of the model's type.
#pragma once

#include <algorithm>
#include <functional>

#include "malaria/core/detail/events.hpp"
#include "malaria/core/detail/recording.hpp"
#include "malaria/simulation/detail/forcing.hpp"

namespace malaria::detail {

/// From `time` on, `target` has `value`.
struct Setting {
  double time;
  Index target;
  double value;
};

/// An instant change of the state. At each round the fraction `amount` of `from` moves to `to`; if
/// `from` is outside, `amount` arrives in `to`.
struct Impulse {
  Rounds rounds;
  Index from;
  Index to;
  double amount;
  /// The model's own event that it stands for, if any. A Timeline computes its amount when it is
  /// due.
  const TimedEvent* event = nullptr;
  /// If that event assigns to compartments, the Timeline puts here what does it, in place of a
  /// move.
  std::function<void(double* x)> assign{};

  /// `moved(present)` says how many of those in `from` move. A stochastic run draws that number.
  template <class Vector, class Moved>
  void apply(Vector& x, const Moved& moved) const {
    if (from == outside) {
      x[to] += amount;
      return;
    }
    const auto count = moved(x[from]);
    x[to] += count;
    x[from] -= count;
  }

  template <class Vector>
  void apply(Vector& x) const {
    apply(x, [this](const auto& present) { return amount * present; });
  }

  /// The transpose of a move, for equations that run backward in time: the value of being in `from`
  /// just before it, given the values of being in `from` and in `to` just after.
  double value_before(double at_from, double at_to) const {
    return at_from + amount * (at_to - at_from);
  }
};

/// The time between two consecutive events, in which the right-hand side is smooth.
struct Phase {
  List<double> parameters;     // before the effects
  List<char> is_set;           // whether a setting has replaced the model's value
  List<Piece<double>> pieces;  // one per effect
  List<double> imports;        // per compartment
  double end = infinity;
};

struct Schedule {
  List<Setting> settings;      // changes of parameters, sorted by time
  List<Setting> import_rates;  // changes of steady imports, sorted by time
  List<Effect> effects;
  List<Impulse> impulses;  // in the order given
  /// Whether the model's own events are among these; see with_model_events.
  bool has_model_events = false;

  /// Inserts after other settings of the same time, so that the last one given holds.
  static void insert(List<Setting>& list, const Setting& setting) {
    const auto earlier = [](const Setting& a, const Setting& b) { return a.time < b.time; };
    list.insert(std::upper_bound(list.begin(), list.end(), setting, earlier), setting);
  }

  bool is_empty() const {
    return settings.empty() && import_rates.empty() && effects.empty() && impulses.empty();
  }

  /// The time at which each effect, impulse and change begins. It is -infinity for what has always
  /// acted.
  List<double> first_times() const {
    List<double> times;
    for (const Effect& effect : effects) times.push_back(effect.first_time());
    for (const Impulse& impulse : impulses) times.push_back(impulse.rounds.start);
    for (const List<Setting>* list : {&settings, &import_rates}) {
      for (const Setting& setting : *list) times.push_back(setting.time);
    }
    return times;
  }

  /// Roughly how many events lie between two times.
  double count_events(double from, double to) const {
    auto events = static_cast<double>(settings.size() + import_rates.size());
    for (const Impulse& impulse : impulses) events += impulse.rounds.count_within(to - from);
    for (const Effect& effect : effects) events += effect.count_pieces(to - from);
    return events;
  }

  /// Whether the same kinds of effect act on the same parameters, so both fit one SIMD vector.
  bool has_form_of(const Schedule& other) const {
    return std::equal(effects.begin(), effects.end(), other.effects.begin(), other.effects.end(),
                      std::mem_fn(&Effect::has_form_of));
  }

  /// Bounds on a parameter between two times of a phase; its value, if the times are equal.
  Interval range(const Phase& phase, Index parameter, double from, double to) const {
    Bounds result = phase.parameters[parameter];
    for (Index e = 0; e < effects.size(); ++e) {
      if (effects[e].parameter == parameter)
        result *= phase.pieces[e].factor(effects[e].shape, Bounds(from, to));
    }
    return interval_of(result);
  }

  /// Marks the inputs of a model's tape that change within a phase: the state, time, and the
  /// parameters that effects act on.
  List<char> varying_inputs(const Recording& model) const {
    List<char> varying = model.state_and_time();
    for (const Effect& effect : effects) varying[model.parameter_node(effect.parameter)] = 1;
    return varying;
  }

  /// Throws at the first time up to `to` at which an effect takes a parameter out of its domain,
  /// or two parameters break a joint limit.
  void require_domains(const Description& model, const Phase& phase, double from, double to) const {
    for (const Effect& effect : effects) {
      const Index p = effect.parameter;
      const Interval allowed = bounds(model.parameters[p].domain);
      const auto is_safe = [&](double a, double b) {
        const Interval found = range(phase, p, a, b);
        // A line that ends on zero may miss it by rounding.
        const double noise = 4 * epsilon * std::abs(phase.parameters[p]) * peak_gain(phase, p);
        return found.upper <= allowed.upper + noise &&
               found.lower >= allowed.lower - (allowed.lower == 0 ? noise : 0.0);
      };
      const std::optional<double> time = first_unsafe_time(is_safe, from, to);
      if (!time) continue;
      model.fail(
          "in this scenario ",
          broken_rule(model.parameters[p].name, range(phase, p, *time, *time).lower,
                      model.parameters[p].domain, text(" at t = ", format_number(*time, 8))));
    }
    for (const JointLimit& limit : model.joint_limits) {
      const auto is_safe = [&](double a, double b) {
        return !limit.may_break([&](Index p) { return range(phase, p, a, b); });
      };
      const std::optional<double> time = first_unsafe_time(is_safe, from, to);
      if (!time) continue;
      require_joint_limit(
          model, limit, [&](Index p) { return range(phase, p, *time, *time).lower; },
          text(" at t = ", format_number(*time, 8)));
    }
  }

  /// Throws if a class fraction changes in any way but once from 0. The run begins at `from`, and
  /// `values` are the model's own parameters.
  void require_fixed_classes(const Description& model, const List<double>& values, double from,
                             double to) const {
    for (const auto& entry : model.class_fractions) {
      const Index p = entry.first;
      for (const Effect& effect : effects) {
        if (effect.parameter == p) model.require_free_to_vary(p);
      }
      double fraction = values[p];
      for (const Setting& setting : settings) {
        if (setting.target != p || setting.time > to) continue;
        if (setting.time >= from && fraction != 0 && setting.value != fraction)
          model.require_free_to_vary(p);
        fraction = setting.value;
      }
    }
  }

 private:
  /// The first time at which `is_safe(time, time)` fails, by bisection that walks on past each span
  /// found safe. A parameter that runs along the very edge of its domain makes the spans short, so
  /// their number is bounded.
  template <class IsSafe>
  static std::optional<double> first_unsafe_time(const IsSafe& is_safe, double from, double to) {
    double t = from;
    double span = to - from;
    for (int tries = 0; tries < 100'000; ++tries) {
      const double next = minimum(t + span, to);
      const bool smallest = span <= 1e-12 * maximum(std::abs(t), to - from);
      if (!smallest && !is_safe(t, next)) {
        span /= 2;
        continue;
      }
      for (const double time : {t, next}) {
        if (smallest && !is_safe(time, time)) return time;
      }
      if (next >= to) break;
      t = next;
      span *= 2;
    }
    return std::nullopt;
  }

  double peak_gain(const Phase& phase, Index parameter) const {
    double product = 1;
    for (Index e = 0; e < effects.size(); ++e) {
      if (effects[e].parameter != parameter) continue;
      product *= std::abs(phase.pieces[e].offset) + std::abs(phase.pieces[e].gain);
    }
    return product;
  }
};

}  // namespace malaria::detail
