// Evaluates one observed quantity along runs, from only the compartments that it reads.
#pragma once

#include "malaria/simulation/detail/timeline.hpp"
#include "malaria/tape/scalar_program.hpp"

namespace malaria::detail {

inline double observed_at(const System& system, const Vector& x, std::string_view name,
                          std::string_view when = {}) {
  const Index node = system.recorded().find_observed(name);
  const List<double> values = system.evaluate(x);
  system.require_finite(name, node, values, when);
  return values[node];
}

/// Evaluates an observed quantity at many states. The recorded model must outlive it.
class Observer {
 public:
  /// The compartments that the quantity depends on.
  Indices reads;

  Observer(const RecordedModel& recorded, std::string_view name)
      : recorded_(recorded),
        node_(recorded.find_observed(name)),
        is_read_(needed_for(recorded.tape, {node_})),
        program_(recorded.tape, {node_}, recorded.state_and_time()) {
    reads = indices_where(recorded.model->size(), [&](Index i) { return is_read_[i] != 0; });
  }

  /// `state(row, k)` is compartment reads[k] at times[row]. Returns the first row whose value is
  /// not finite, or -1.
  template <class StateAt>
  Index evaluate(const List<double>& parameters, const Schedule& schedule,
                 std::span<const double> times, const StateAt& state, double* values) {
    const bool is_moved = recorded_.model->events || reads_what_changes(schedule);
    if (!is_moved) load(parameters);
    for (Index row = 0; row < std::ssize(times); ++row) {
      const double t = at(times, row);
      if (is_moved) load(values_at(*recorded_.model, parameters, schedule, t));
      for (Index k = 0; k < reads.size(); ++k) program_.input(reads[k]) = state(row, k);
      program_.input(recorded_.time_node()) = t;
      program_.run();
      values[row] = program_.result(0);
      if (!std::isfinite(values[row])) return row;
    }
    return -1;
  }

 private:
  bool reads_what_changes(const Schedule& schedule) const {
    const auto reads_it = [&](Index p) { return is_read_[recorded_.parameter_node(p)] != 0; };
    return std::any_of(schedule.settings.begin(), schedule.settings.end(),
                       [&](const Setting& setting) { return reads_it(setting.target); }) ||
           std::any_of(schedule.effects.begin(), schedule.effects.end(),
                       [&](const Effect& effect) { return reads_it(effect.parameter); });
  }

  void load(const List<double>& parameters) {
    for (Index p = 0; p < parameters.size(); ++p)
      program_.input(recorded_.parameter_node(p)) = parameters[p];
    program_.set_up();
  }

  const RecordedModel& recorded_;
  Index node_;
  List<char> is_read_;
  ScalarProgram program_;
};

/// `states` has a whole state per time, one after another. Throws, with the cause, where a value is
/// not finite.
inline void observe_rows(const System& system, const Schedule& schedule,
                         std::span<const double> times, const double* states, std::string_view name,
                         double* values) {
  Observer observer(system.recorded(), name);
  const Index n = system.size();
  const Index bad = observer.evaluate(
      system.parameters(), schedule, times,
      [&](Index row, Index k) { return states[row * n + observer.reads[k]]; }, values);
  if (bad < 0) return;
  const double t = at(times, bad);
  observed_at(frozen_at(system, schedule, t), Eigen::Map<const Vector>(states + bad * n, n), name,
              text(" at t = ", t, ","));
  system.model().fail(name, " is not finite at t = ", t);
}

}  // namespace malaria::detail
