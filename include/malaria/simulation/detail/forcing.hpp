// A scenario's effects on parameters, and how every kind of run applies them.
//
// An effect is a factor on one parameter. It is cut into pieces that are smooth in time, so that a
// solver never steps across a jump or a corner.
#pragma once

#include <algorithm>
#include <variant>

#include "malaria/simulation/detail/effect_kinds.hpp"

namespace malaria::detail {

/// One factor on one parameter, of any of the kinds in effect_kinds.hpp.
class Effect {
  std::variant<SeasonalEffect, TableEffect, InterventionEffect> kind_;

  template <class Result, class Question>
  Result ask(const Question& question) const {
    return std::visit([&](const auto& kind) -> Result { return question(kind); }, kind_);
  }

 public:
  Index parameter;
  /// The shape of its pieces, which is kept here since every stage of a step reads it.
  Shape shape;

  template <class Kind>
  Effect(Index on_parameter, Kind kind)
      : kind_(std::move(kind)), parameter(on_parameter), shape(Kind::shape) {}

  template <class Kind>
  bool is() const {
    return std::holds_alternative<Kind>(kind_);
  }
  template <class Kind>
  Kind& as() {
    return std::get<Kind>(kind_);
  }
  template <class Kind>
  const Kind& as() const {
    return std::get<Kind>(kind_);
  }

  /// Whether the other is of the same kind and on the same parameter, whatever its numbers.
  bool has_form_of(const Effect& other) const {
    return parameter == other.parameter && kind_.index() == other.kind_.index();
  }

  /// The piece that holds from t on. `end` is lowered to the time at which it stops holding.
  Piece<double> piece(double t, double& end) const {
    return ask<Piece<double>>([&](const auto& kind) { return kind.piece(t, end); });
  }

  double factor_at(double t) const {
    double end = infinity;
    return piece(t, end).factor(shape, t);
  }

  /// Whether the effect is control, which a baseline lacks, and not part of the environment.
  bool is_campaign() const {
    return ask<bool>([](const auto& kind) { return kind.is_campaign; });
  }

  /// The period with which the effect repeats for ever, or 0.
  double period() const {
    return ask<double>([](const auto& kind) { return kind.period(); });
  }

  /// The time at which the effect begins to act, which is -infinity if it always has.
  double first_time() const {
    return ask<double>([](const auto& kind) { return kind.first_time(); });
  }

  /// The factor that is left of the effect in the long run. There is none if it goes on repeating.
  std::optional<double> final_factor() const {
    return ask<std::optional<double>>([](const auto& kind) { return kind.final_factor(); });
  }

  /// Roughly how many times the effect starts a new piece within a span of time.
  double count_pieces(double span) const {
    return ask<double>([span](const auto& kind) { return kind.count_pieces(span); });
  }

  /// The times for which the effect has data.
  Coverage coverage() const {
    return ask<Coverage>([](const auto& kind) { return kind.coverage(); });
  }

  /// Moves `first_time` back by a whole number of periods.
  void start_earlier(double by) {
    std::visit([by](auto& kind) { kind.start_earlier(by); }, kind_);
  }

  /// A sentence on what R0 makes of the effect, if it has a final factor.
  std::string long_run_caveat(std::string_view name) const {
    return ask<std::string>([name](const auto& kind) { return kind.long_run_caveat(name); });
  }

  /// The factor as a formula of a model file. `file` is a ScenarioText, which gains the parameters
  /// and events that the formula needs.
  template <class File>
  std::string formula(File& file) const {
    return ask<std::string>([&](const auto& kind) { return kind.formula(file); });
  }
};

/// Multiplies each parameter by the effects on it at time t. Every kind of run, and every scalar
/// type, applies effects through this function.
///
/// `piece(e)` gives the present piece of effect e, and `parameter(p)` a reference to a parameter.
template <class T, class PieceOf, class ParameterOf>
[[gnu::flatten]] inline void apply_effects(const List<Effect>& effects, const PieceOf& piece,
                                           const T& t, const ParameterOf& parameter) {
  for (Index e = 0; e < effects.size(); ++e)
    parameter(effects[e].parameter) *= piece(e).factor(effects[e].shape, t);
}

/// The same for parameters that still hold the effects of another time. `unforced(p)` gives the
/// value of one without any effect.
template <class T, class PieceOf, class ParameterOf, class UnforcedOf>
[[gnu::flatten]] inline void apply_effects(const List<Effect>& effects, const PieceOf& piece,
                                           const T& t, const ParameterOf& parameter,
                                           const UnforcedOf& unforced) {
  for (const Effect& effect : effects) parameter(effect.parameter) = unforced(effect.parameter);
  apply_effects(effects, piece, t, parameter);
}

/// Passes consecutive items to `apply_effects`, as pieces or as parameters.
template <class Item>
[[gnu::flatten]] inline auto items_from(Item* first) {
  return [first](Index i) -> Item& { return first[i]; };
}

}  // namespace malaria::detail
