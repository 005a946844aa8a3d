// Turns a scenario into parameters, formulas and events, so that a model file can hold it.
#pragma once

#include "command/subject.hpp"
#include "malaria/io/detail/model_files/names.hpp"

namespace command {

class ScenarioText {
 public:
  /// The parameters that it adds, by name. A projection sets them for each draw.
  std::map<std::string, double> parameters;
  malaria::detail::TextAdditions additions;

  /// `from` is the time at which runs of the file start.
  ScenarioText(const Plan& plan, double from)
      : model_(malaria::detail::describe(plan.model)), from_(from) {
    const malaria::detail::Recording& recording =
        malaria::detail::dynamic_recording(plan.model).as_written();
    for (const Words& names : {plan.model.compartment_names(), plan.model.parameter_names(),
                               plan.model.observed_names()})
      taken_.insert(names.begin(), names.end());
    for (const auto& part : recording.part_names) taken_.insert(part.second);
    time_ = taken_.contains("t") ? "time" : "t";

    const malaria::detail::Schedule& schedule = malaria::detail::schedule_of(plan);
    std::map<Index, std::string> products;
    for (const Effect& effect : schedule.effects)
      products[effect.parameter] += " * " + factor_of(effect);
    for (const auto& [p, product] : products) {
      const std::string name = written(new_name(model_.parameters[p].name, "now"));
      additions.definitions +=
          text("let ", name, " = ", written(model_.parameters[p].name), product, '\n');
      additions.stand_ins[p] = name;
    }
    for (const malaria::detail::Setting& setting : schedule.settings)
      set({setting.time}, written(model_.parameters[setting.target].name), exact(setting.value));
    std::map<Index, std::string> rates;
    for (const malaria::detail::Setting& rate : schedule.import_rates) {
      if (!rates.contains(rate.target)) {
        rates[rate.target] = declare(model_.name_of(rate.target), "import_rate", 0);
        additions.statements +=
            text("-> ", written(model_.name_of(rate.target)), " : ", rates[rate.target], '\n');
      }
      set({rate.time}, rates[rate.target], exact(rate.value));
    }
    for (const malaria::detail::Impulse& impulse : schedule.impulses) {
      add_event(impulse.rounds,
                text("move ",
                     impulse.from == malaria::detail::outside
                         ? ""
                         : written(model_.name_of(impulse.from)) + ' ',
                     "-> ", written(model_.name_of(impulse.to)), " : ", exact(impulse.amount)));
    }
  }

 private:
  using Effect = malaria::detail::Effect;
  using Index = malaria::detail::Index;
  using Rounds = malaria::detail::Rounds;
  static constexpr double never = malaria::detail::infinity;

  static std::string written(std::string_view name) {
    return malaria::detail::written_name(std::string(name));
  }
  static std::string exact(double value) { return format_number(value); }

  /// A free name such as biting_peak, or biting_peak[north] in a model with strata.
  std::string new_name(std::string_view of, std::string_view part) {
    const std::string_view family = malaria::detail::family_of(of);
    for (int count = 1;; ++count) {
      std::string name =
          text(family, '_', part, count > 1 ? text('_', count) : "", of.substr(family.size()));
      if (taken_.insert(name).second) return name;
    }
  }

  /// Adds a parameter, and returns its name as the file writes it.
  std::string declare(std::string_view of, std::string_view part, double value,
                      std::string_view domain = "") {
    const std::string name = new_name(of, part);
    parameters[name] = value;
    additions.parameters += text("parameter ", written(name), " = ", exact(value),
                                 domain.empty() ? "" : " ", domain, '\n');
    return written(name);
  }

  void add_event(const Rounds& rounds, const std::string& action) {
    additions.statements += text(
        "at ", exact(rounds.start), ' ', action,
        rounds.repeats() ? " every " + exact(rounds.repeat.every) : "",
        rounds.repeats() && !rounds.endless() ? " until " + exact(rounds.repeat.until) : "", '\n');
  }
  void set(const Rounds& rounds, const std::string& name, const std::string& value) {
    add_event(rounds, text("set ", name, " = ", value));
  }

  std::string factor_of(const Effect& effect) {
    const std::string& of = model_.parameters[effect.parameter].name;
    switch (effect.shape) {
      case malaria::detail::Shape::line:
        return table_factor(effect, of);
      case malaria::detail::Shape::decay:
        return intervention_factor(effect, of);
      case malaria::detail::Shape::cosine:
        break;
    }
    const std::string amplitude = declare(of, "amplitude", effect.season.amplitude, "real");
    const std::string peak = declare(of, "peak", effect.season.peak, "real");
    return text("(1 + ", amplitude, " * cos(",
                taken_.contains("pi") ? exact(2 * std::numbers::pi) : "2 * pi", " * (", time_,
                " - ", peak, ") / ", exact(effect.season.period), "))");
  }

  /// Events switch the intervention on and off, and note when its last round began.
  std::string intervention_factor(const Effect& effect, const std::string& of) {
    const malaria::Intervention& own = effect.intervention;
    const Rounds& rounds = effect.rounds;
    const std::string factor = declare(of, "factor", own.factor);
    const std::string in_force = declare(of, "in_force", 0);
    set(rounds.repeats() && own.duration >= own.every ? Rounds{rounds.start} : rounds, in_force,
        "1");
    double end = never;
    effect.piece(rounds.repeats() && !rounds.endless() ? rounds.around(rounds.repeat.until).lower
                                                       : rounds.start,
                 end);
    if (rounds.repeats() && own.duration < own.every) {
      set({rounds.start + own.duration, {own.every, rounds.repeat.until + own.duration}}, in_force,
          "0");
    } else if (!rounds.endless() && end < never) {
      set({end}, in_force, "0");
    }
    if (own.half_life == never) return text("(1 + ", in_force, " * (", factor, " - 1))");
    const std::string round = declare(of, "last_round", rounds.start, "real");
    if (rounds.repeats()) set(rounds, round, time_);
    return text("(1 + ", in_force, " * (", factor, " - 1) * 2^(min(", round, " - ", time_,
                ", 0) / ", exact(own.half_life), "))");
  }

  /// At each row of the table, events give the line that holds until the next.
  std::string table_factor(const Effect& effect, const std::string& of) {
    const std::string level = declare(of, "table_level", 1, "real");
    const std::string slope = declare(of, "table_slope", 0, "real");
    const std::string row = declare(of, "table_time", from_, "real");
    const double period = effect.table.period;
    for (double t = from_, end = never; t < (period > 0 ? from_ + period : never);
         t = std::exchange(end, never)) {
      const malaria::detail::Piece<double> piece = effect.piece(t, end);
      const Rounds rounds{t, {period}};
      set(rounds, level, exact(piece.factor(effect.shape, t)));
      set(rounds, slope, exact(piece.gain * piece.rate));
      set(rounds, row, time_);
    }
    return text("max(", level, " + ", slope, " * (", time_, " - ", row, "), 0)");
  }

  const malaria::detail::Description& model_;
  double from_;
  std::string time_;
  std::set<std::string> taken_;
};

}  // namespace command
