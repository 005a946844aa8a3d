// The kinds of effect that a scenario can put on a parameter. Each is written here and nowhere
// else: its factor in time, how it repeats and ends, and its form in a model file. Effect, in
// forcing.hpp, says what each member means, and does not compile if a kind lacks one.
#pragma once

#include <numbers>
#include <optional>
#include <string>
#include <utility>

#include "malaria/simulation/detail/piece.hpp"
#include "malaria/simulation/detail/rounds.hpp"
#include "malaria/simulation/effects.hpp"

namespace malaria::detail {

/// The times for which a table has rows, and by how much a run may fairly exceed them.
struct Coverage {
  Interval rows{-infinity, infinity};
  double slack = 0;
};

struct SeasonalEffect {
  static constexpr Shape shape = Shape::cosine;
  static constexpr bool is_campaign = false;
  static constexpr std::string_view noun = "season";
  static constexpr Advice method = mention("seasonal", "seasonal()");

  Season season;

  Piece<double> piece(double /*t*/, double& /*end*/) const {
    return {1, season.amplitude, 2 * std::numbers::pi / season.period, season.peak};
  }
  double period() const { return season.amplitude == 0 ? 0.0 : season.period; }
  static double first_time() { return -infinity; }
  static std::optional<double> final_factor() { return std::nullopt; }
  static double count_pieces(double /*span*/) { return 0; }
  static Coverage coverage() { return {}; }
  static void start_earlier(double /*by*/) {}
  static std::string long_run_caveat(std::string_view /*parameter*/) { return {}; }

  template <class File>
  std::string formula(File& file) const {
    const std::string amplitude = file.declare("amplitude", season.amplitude, real);
    const std::string peak = file.declare("peak", season.peak, real);
    return text("(1 + ", amplitude, " * cos(", file.two_pi(), " * (", file.time(), " - ", peak,
                ") / ", format_number(season.period), "))");
  }
};

struct TableEffect {
  static constexpr Shape shape = Shape::line;
  static constexpr bool is_campaign = false;
  static constexpr std::string_view noun = "table";
  static constexpr Advice method = mention("drive", "drive()");

  Driver table;
  /// The factor is 1 before this time.
  double begins = -infinity;

  static TableEffect constant(double factor) { return {{{0.0}, {factor}}}; }

  double value(Index row) const {
    return table.strength == 1 ? at(table.values, row)
                               : std::pow(at(table.values, row), table.strength);
  }

  Piece<double> piece(double t, double& end) const {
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
    if (next == rows && !periodic) return {value(rows - 1), 0, 0, 0};
    end = minimum(end, knot(next));
    if (next == 0) return {value(0), 0, 0, 0};
    const double from = value(next - 1);
    if (table.interpolation == Interpolation::step) return {from, 0, 0, 0};
    return {from, value(next % rows) - from, 1 / (knot(next) - knot(next - 1)), knot(next - 1)};
  }

  double period() const { return table.period; }
  static double first_time() { return -infinity; }
  std::optional<double> final_factor() const {
    return table.period > 0 ? std::nullopt : std::optional(value(std::ssize(table.values) - 1));
  }
  double count_pieces(double /*span*/) const { return static_cast<double>(table.times.size()); }

  Coverage coverage() const {
    if (table.period > 0) return {};
    // A row stands for its period, so a table may fall short by the usual gap between rows.
    const double gaps = maximum(1, static_cast<double>(table.times.size()) - 1);
    return {{table.times.front() + table.lag, table.times.back() + table.lag},
            1.1 * (table.times.back() - table.times.front()) / gaps};
  }
  static void start_earlier(double /*by*/) {}

  static std::string long_run_caveat(std::string_view parameter) {
    return text("The table that drives ", parameter,
                " does not repeat, so R0 takes the value of its last row for ever. Give it a "
                "period, as in period=365, for the seasonal R0.");
  }

  /// At each row of the table, events give the line that holds until the next.
  template <class File>
  std::string formula(File& file) const {
    const std::string level = file.declare("table_level", 1, real);
    const std::string slope = file.declare("table_slope", 0, real);
    const std::string row_time = file.declare("table_time", file.start_time(), real);
    const double last = table.period > 0 ? file.start_time() + table.period : infinity;
    for (double t = file.start_time(), end = infinity; t < last; t = std::exchange(end, infinity)) {
      const Piece<double> line = piece(t, end);
      const Rounds rounds{t, {table.period}};
      file.set(rounds, level, format_number(line.factor(shape, t)));
      file.set(rounds, slope, format_number(line.gain * line.rate));
      file.set(rounds, row_time, file.time());
    }
    return text("max(", level, " + ", slope, " * (", file.time(), " - ", row_time, "), 0)");
  }
};

struct InterventionEffect {
  static constexpr Shape shape = Shape::decay;
  static constexpr bool is_campaign = true;
  static constexpr std::string_view noun = "intervention";
  static constexpr Advice method = mention("intervene", "intervene()");

  Intervention intervention;
  Rounds rounds;

  Piece<double> piece(double t, double& end) const {
    const auto [last, next] = rounds.around(t);
    end = minimum(end, next);
    if (last == -infinity || t >= last + intervention.duration) return {1, 0, 0, 0};
    end = minimum(end, last + intervention.duration);
    return {1, intervention.factor - 1, -std::numbers::ln2 / intervention.half_life, last};
  }

  double period() const { return rounds.endless() ? rounds.repeat.every : 0.0; }
  double first_time() const { return rounds.start; }
  std::optional<double> final_factor() const {
    if (rounds.endless()) return std::nullopt;
    const bool is_permanent =
        intervention.half_life == infinity && intervention.duration == infinity;
    return is_permanent ? intervention.factor : 1.0;
  }
  double count_pieces(double span) const { return rounds.count_within(span); }
  static Coverage coverage() { return {}; }
  void start_earlier(double by) { rounds.start -= by; }

  static std::string long_run_caveat(std::string_view parameter) {
    return text("The intervention on ", parameter,
                " does not repeat for ever, so R0 takes only what is left of it in the end.");
  }

  /// Events switch the intervention on and off, and note when its last round began.
  template <class File>
  std::string formula(File& file) const {
    const std::string factor =
        file.declare("factor", intervention.factor, intervention.factor < 0 ? real : nonnegative);
    const std::string in_force = file.declare("in_force", 0, nonnegative);
    const bool has_pauses = rounds.repeats() && intervention.duration < intervention.every;
    file.set(has_pauses || !rounds.repeats() ? rounds : Rounds{rounds.start}, in_force, "1");
    if (const std::optional<Rounds> ends = has_pauses ? ends_of_rounds() : end_of_all())
      file.set(*ends, in_force, "0");
    const std::string when_new = text("(1 + ", in_force, " * (", factor, " - 1)");
    if (intervention.half_life == infinity) return when_new + ')';
    const std::string last_round = file.declare("last_round", rounds.start, real);
    if (rounds.repeats()) file.set(rounds, last_round, file.time());
    return text(when_new, " * 2^(min(", last_round, " - ", file.time(), ", 0) / ",
                format_number(intervention.half_life), "))");
  }

 private:
  std::optional<Rounds> ends_of_rounds() const {
    return Rounds{rounds.start + intervention.duration,
                  {intervention.every, rounds.repeat.until + intervention.duration}};
  }

  /// The time at which the last round ends, if it ever does.
  std::optional<Rounds> end_of_all() const {
    if (rounds.endless()) return std::nullopt;
    double end = infinity;
    piece(rounds.repeats() ? rounds.around(rounds.repeat.until).lower : rounds.start, end);
    return end < infinity ? std::optional(Rounds{end}) : std::nullopt;
  }
};

}  // namespace malaria::detail
