// A scenario's effects on parameters: seasons, tables and interventions.
//
// Each is a factor on one parameter. It is cut into pieces that are smooth in time, so that a
// solver never steps across a jump or a corner, and all pieces have one form, so that SIMD lanes
// can share code.
#pragma once

#include <algorithm>
#include <numbers>

#include "malaria/simulation/detail/piece.hpp"
#include "malaria/simulation/detail/rounds.hpp"
#include "malaria/simulation/effects.hpp"

namespace malaria::detail {

/// One factor on one parameter. Only the fields for its shape are used.
struct Effect {
  Index parameter = 0;
  Shape shape = Shape::cosine;
  Season season{};              // for Shape::cosine
  Driver table{};               // for Shape::line
  Intervention intervention{};  // for Shape::decay
  Rounds rounds{};              // the times of the intervention, or of a periodic table
  double begins = -infinity;    // A table's factor is 1 before this time.

  /// The piece that holds from t on. `end` is lowered to the time at which it stops holding.
  Piece<double> piece(double t, double& end) const {
    switch (shape) {
      case Shape::line:
        return table_piece(t, end);
      case Shape::decay:
        return intervention_piece(t, end);
      case Shape::cosine:
        break;
    }
    return {1, season.amplitude, 2 * std::numbers::pi / season.period, season.peak};
  }

  double table_value(Index row) const {
    return table.strength == 1 ? at(table.values, row)
                               : std::pow(at(table.values, row), table.strength);
  }

  /// The period with which it repeats for ever, or 0.
  double period() const {
    switch (shape) {
      case Shape::line:
        return table.period;
      case Shape::decay:
        return rounds.endless() ? rounds.repeat.every : 0.0;
      case Shape::cosine:
        break;
    }
    return season.amplitude == 0 ? 0.0 : season.period;
  }

 private:
  Piece<double> intervention_piece(double t, double& end) const {
    const auto [last, next] = rounds.around(t);
    end = minimum(end, next);
    if (last == -infinity || t >= last + intervention.duration) return {1, 0, 0, 0};
    end = minimum(end, last + intervention.duration);
    return {1, intervention.factor - 1, -std::numbers::ln2 / intervention.half_life, last};
  }

  Piece<double> table_piece(double t, double& end) const {
    if (t < begins) {
      end = minimum(end, begins);
      return {1, 0, 0, 0};
    }
    const auto rows = std::ssize(table.times);
    const bool periodic = table.period > 0;
    double cycle = periodic ? std::floor((t - table.lag - table.times[0]) / table.period) : 0.0;
    // Row `rows` is the first of the next cycle.
    const auto knot = [&](Index row) {
      return std::fma(cycle + (row == rows ? 1 : 0), table.period,
                      at(table.times, row % rows) + table.lag);
    };
    if (periodic && t < knot(0)) cycle -= 1;
    if (periodic && t >= knot(rows)) cycle += 1;
    Index next = 0;
    for (Index after = rows; next < after;) {
      const Index middle = (next + after) / 2;
      if (knot(middle) <= t) {
        next = middle + 1;
      } else {
        after = middle;
      }
    }
    if (next == rows && !periodic) return {table_value(rows - 1), 0, 0, 0};
    end = minimum(end, knot(next));
    if (next == 0) return {table_value(0), 0, 0, 0};
    const double from = table_value(next - 1);
    if (table.interpolation == Interpolation::step) return {from, 0, 0, 0};
    return {from, table_value(next % rows) - from, 1 / (knot(next) - knot(next - 1)),
            knot(next - 1)};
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
