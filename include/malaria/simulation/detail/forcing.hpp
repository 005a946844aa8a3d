// A scenario's effects on parameters: seasons, tables and interventions.
//
// Each is a factor on one parameter. It is cut into pieces that are smooth in time, so that a
// solver never steps across a jump or a corner, and all pieces have one form, so that SIMD lanes
// can share code.
#pragma once

#include <algorithm>
#include <numbers>

#include "malaria/core/parameters.hpp"
#include "malaria/simd/lane_math.hpp"
#include "malaria/simulation/effects.hpp"
#include "malaria/tape/enclosure.hpp"

namespace malaria::detail {

/// Two times that differ by less than this fraction of their size count as the same time. So 7 *
/// (365.0 / 12) and 7 * 365.0 / 12, which differ by rounding, give one event and not two.
inline constexpr double same_time = 1e-12;

inline double just_after(double t) { return t + same_time * std::abs(t); }
inline double just_before(double t) { return t == infinity ? t : t - same_time * std::abs(t); }

/// The times of a repeated event: start, start + every, and so on, before `until`.
struct Rounds {
  double start = 0;
  Repeat repeat{};

  bool repeats() const { return repeat.every > 0; }
  bool endless() const { return repeats() && repeat.until == infinity; }

  /// The last round at or before t, or -infinity; and the first after t, or infinity.
  Interval around(double t) const {
    if (t < start) return {-infinity, start};
    if (!repeats()) return {start, infinity};
    const double last = maximum(start, std::nextafter(just_before(repeat.until), -infinity));
    const double reach = minimum(t, last);
    const auto time = [&](double round) {
      const double sum = std::fma(round, repeat.every, start);
      return std::abs(sum) < same_time * std::abs(start) ? 0.0 : sum;
    };
    double round = std::floor((reach - start) / repeat.every);
    if (time(round) > reach) round -= 1;
    if (time(round + 1) <= reach) round += 1;
    return {time(round), time(round + 1) <= last ? time(round + 1) : infinity};
  }
};

/// The function of time in a Piece: a cosine for a season, a line for a table, and an exponential
/// for an intervention that wears off.
enum class Shape { cosine, line, decay };

/// A factor on a parameter while it is smooth: offset + gain shape(rate (t - origin)). T holds one
/// of those numbers, or one for each SIMD lane, or its derivatives too.
template <class T>
struct Piece {
  static constexpr Index size = 4;

  T offset;
  T gain;
  T rate;
  T origin;

  /// From `size` consecutive numbers, in the order of `parts`.
  static Piece from(const T* first) { return {first[0], first[1], first[2], first[3]}; }
  std::array<const T*, size> parts() const { return {&offset, &gain, &rate, &origin}; }
  std::array<T*, size> parts() { return {&offset, &gain, &rate, &origin}; }

  /// The piece with `convert` applied to each of its numbers.
  template <class Convert>
  [[gnu::flatten]] auto map(const Convert& convert) const -> Piece<decltype(convert(offset))> {
    return {convert(offset), convert(gain), convert(rate), convert(origin)};
  }

  template <class U>
  [[gnu::flatten]] U factor(Shape shape, const U& t) const {
    return U(offset) + U(gain) * shaped(shape, U(U(rate) * (t - U(origin))));
  }

 private:
  template <class U>
  [[gnu::flatten]] static U shaped(Shape shape, const U& x) {
    switch (shape) {
      case Shape::cosine:
        // A call of the C library would make a solver's inner loop spill its registers.
        if constexpr (std::is_same_v<U, double>) {
          if (std::abs(x) < largest_lane_angle) [[likely]]
            return minimum(maximum(lane_sine(x, 0.5), -1.0), 1.0);
        }
        return cos(x);
      case Shape::decay:
        return exp(x);
      case Shape::line:
        break;
    }
    return x;
  }
};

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
