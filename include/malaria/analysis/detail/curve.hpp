// Pseudo-arclength continuation of an equilibrium in one parameter (Keller 1977).
#pragma once

#include <functional>
#include <optional>

#include "malaria/analysis/detail/face.hpp"
#include "malaria/numerics/roots.hpp"

namespace malaria::detail {

/// A parameter's range, as a coordinate from 0 to `length`. A wide positive range is logarithmic.
struct Axis {
  Index parameter;
  double lower;
  double upper;
  static constexpr double length = 20;

  bool is_logarithmic() const { return lower > 0 && upper > 50 * lower; }
  double extent() const { return is_logarithmic() ? std::log(upper / lower) : upper - lower; }

  double value(double q) const {
    if (q == length) return upper;
    const double offset = q / length * extent();
    return is_logarithmic() ? lower * std::exp(offset) : lower + offset;
  }
  double coordinate(double p) const {
    return length * (is_logarithmic() ? std::log(p / lower) : p - lower) / extent();
  }
  double derivative(double q) const {
    return extent() / length * (is_logarithmic() ? value(q) : 1.0);
  }

  /// The size against which a change in the parameter near p counts as small.
  double unit(double p) const {
    return is_logarithmic() ? p : maximum(std::abs(p), 1e-4 * extent());
  }
};

struct Equilibrium {
  double parameter = 0;
  Vector state;
};

/// The branch through one equilibrium, traced both ways.
class Curve {
 public:
  /// `z` holds the logarithms of the compartments, then the parameter's coordinate on the axis. The
  /// next point lies in a plane normal to `heading`.
  struct Point {
    Vector z;
    Vector tangent;
    Vector heading{};
    bool is_fold = false;
  };

  /// The points on either side of the seed, each list from the seed outward.
  Array<List<Point>, 2> halves;
  /// Where the tracing gave up, if it did before the branch ended.
  std::optional<Equilibrium> lost_at;
  /// An end at which the branch goes on with more compartments occupied.
  struct Exit {
    Equilibrium last;
    double direction;  // 1 if it goes on to higher values of the parameter, else -1
  };
  List<Exit> exits;

  Curve(const System& system, const Axis& axis, const Equilibrium& seed)
      : system_(system),
        axis_(axis),
        face_(system.with(axis.parameter, seed.parameter), seed.state),
        last_(face_.support().size()),
        solver_(std::make_shared<LinearSolver>(system.linear_solver())) {
    Vector z = face_.logarithms(seed.state);
    z[last_] = axis.coordinate(seed.parameter);
    std::optional<Point> start = correct(z, along_axis());
    // At a fold the parameter cannot be held fixed.
    if (!start) start = correct(z, Vector::Ones(last_ + 1).normalized());
    if (!start) give_up(seed, seed);
    for (Index side = 0; side < 2 && start && !closed_; ++side) {
      halves[side].push_back({start->z, (side == 0 ? 1.0 : -1.0) * start->tangent});
      extend(halves[side]);
    }
  }

  const Face& face() const { return face_; }

  Equilibrium equilibrium(const Point& point) const {
    return {axis_.value(point.z[last_]), face_.state(point.z)};
  }

  /// The point between two neighbours at which `measure` changes sign.
  Point locate(const Point& a, const Point& b,
               const std::function<double(const Point&)>& measure) const {
    const auto at_fraction = [&](double fraction) {
      const Vector guess = a.z + fraction * (b.z - a.z);
      return correct(guess, a.heading).value_or(Point{guess, a.tangent});
    };
    Point found =
        at_fraction(root_between([&](double fraction) { return measure(at_fraction(fraction)); }, 0,
                                 1, measure(a), measure(b), exactly_there));
    found.heading = a.heading;
    return found;
  }

  /// The equilibria of this branch at one value of the parameter.
  List<Vector> states_at(double value) const {
    const auto offset = [&](const Point& p) { return p.z[last_] - axis_.coordinate(value); };
    List<Vector> states;
    for (const List<Point>& half : halves) {
      for (Index k = 0; k < half.size(); ++k) {
        if (std::abs(offset(half[k])) < exactly_there / 10) {
          states.push_back(face_.state(half[k].z));
        } else if (k > 0 && offset(half[k - 1]) * offset(half[k]) < 0) {
          states.push_back(face_.state(locate(half[k - 1], half[k], offset).z));
        }
      }
    }
    return states;
  }

 private:
  /// The accuracy to which points are located. Steps along the branch have about unit length.
  static constexpr double exactly_there = 1e-13;
  /// A step that had to be cut this short has met a corner.
  static constexpr double cornered_step = 1e-7;
  static constexpr double corner_jump = 1e-4;
  /// If the parameter moves more slowly than this along the branch, it counts as standing still. A
  /// fold needs ten times this speed beside it.
  static constexpr double standstill = 1e-11;
  /// The cosine of the sharpest turn that one step may take.
  static constexpr double least_alignment = 0.995;

  Vector along_axis() const { return face_.along_parameter(); }

  /// The unit of step length. It grows with the number of compartments, so that splitting a model
  /// into equal strata does not change the steps.
  double stride() const { return std::sqrt(maximum(1.0, static_cast<double>(last_) / 8)); }

  /// The corrector: Newton's method for the point of the branch in the plane through `z` normal to
  /// `heading`.
  std::optional<Point> correct(Vector z, const Vector& heading) const {
    std::optional<LogEquations> equations;
    const bool converged = newton_converges(12, [&] {
      const System here = system_.with(axis_.parameter, axis_.value(z[last_]));
      equations = face_.equations(here, z, axis_.parameter, axis_.derivative(z[last_]));
      if (!equations) return std::nan("");
      equations->factor(heading, *solver_);
      const Vector step = equations->solve(*solver_, equations->residual);
      z -= step;
      return largest(step) <= 2 ? largest(step) : std::nan("");
    });
    if (!converged) return std::nullopt;
    return Point{z, equations->solve(*solver_, along_axis()).normalized()};
  }

  /// How fast the parameter moves along the branch, relative to its size.
  double progress(const Point& point) const {
    const double q = point.z[last_];
    return std::abs(point.tangent[last_]) * axis_.derivative(q) / axis_.unit(axis_.value(q));
  }

  /// One predictor-corrector step of length `step`, or to the end of the axis if that is nearer.
  std::optional<Point> advance(Point& from, double step) const {
    const double target = from.z[last_] + step * from.tangent[last_];
    const double edge = std::clamp(target, 0.0, Axis::length);
    from.heading = from.tangent;
    if (edge != target) step = (edge - from.z[last_]) / from.tangent[last_];
    Vector guess = from.z + step * from.tangent;
    guess[last_] = edge;
    const double sign = from.tangent[last_] > 0 ? 1 : -1;
    std::optional<Point> next =
        correct(guess, edge == target ? from.heading : Vector(sign * along_axis()));
    if (next && edge != target) next->z[last_] = edge;
    const bool smooth = next && next->tangent.dot(from.tangent) > least_alignment &&
                        (next->z - guess).norm() < 0.2 * step + cornered_step / 100 &&
                        next->z[last_] >= 0 && next->z[last_] <= Axis::length;
    return smooth ? next : std::nullopt;
  }

  /// Crosses a corner, such as min and max make. Only the state keeps its direction there; the
  /// parameter is free.
  std::optional<Point> turn_corner(Point& from) const {
    from.heading = from.tangent;
    from.heading[last_] = 0;
    from.heading.normalize();
    return correct(from.z + corner_jump * from.heading, from.heading);
  }

  bool is_at_edge(const Point& point) const {
    const double q = point.z[last_];
    return point.tangent[last_] < 0 ? q <= 0 : q >= Axis::length;
  }

  /// Decides what it means that no further step succeeds. If a compartment has all but vanished,
  /// the branch has ended, since products of its flows underflow. If an empty compartment starts to
  /// fill just `ahead`, the branch goes on in another face. Otherwise it is lost.
  void give_up(const Equilibrium& last, const Equilibrium& ahead) {
    const Vector change =
        system_.with(axis_.parameter, ahead.parameter).linearize(ahead.state).change;
    const auto is_tiny = [&](double amount) {
      return amount != 0 && std::abs(amount) < 1e-100 * largest(last.state);
    };
    if (std::any_of(last.state.begin(), last.state.end(), is_tiny)) return;
    const Indices filling =
        indices_where(change.size(), [&](Index i) { return last.state[i] == 0 && change[i] != 0; });
    if (filling.empty()) {
      lost_at = last;
      return;
    }
    exits.push_back({last, ahead.parameter > last.parameter ? 1.0 : -1.0});
  }

  bool ends_branch(const Point& seed, const Point& last, const Point& next) const {
    // The parameter stands still where a compartment vanishes or grows without bound.
    const bool fades = progress(last) < standstill && progress(next) <= progress(last);
    // A branch ends when a compartment has moved by very many decades. One that rises from almost
    // nothing does not count, since it may still lead round a fold.
    const double strayed =
        maximum((seed.z - next.z).maxCoeff(), next.z.maxCoeff() - seed.z.maxCoeff());
    return fades || strayed > 150;
  }

  /// Whether the step from `last` to `next` comes back through the seed, so that the curve is a
  /// loop.
  static bool passes_seed(const Point& seed, const Point& last, const Point& next) {
    const double ahead = (seed.z - last.z).dot(last.tangent);
    return ahead > 0 && ahead <= (next.z - last.z).norm() &&
           (seed.z - last.z).norm() < 1.01 * ahead && seed.tangent.dot(last.tangent) > 0.9;
  }

  void extend(List<Point>& points) {
    const Point seed = points[0];
    double step = 0.05;
    for (int tries = 0; tries < 20'000; ++tries) {
      Point& last = points.back();
      if (is_at_edge(last)) return;
      const bool cornered = step < cornered_step;
      const std::optional<Point> next = cornered ? turn_corner(last) : advance(last, step);
      if (!next && cornered) break;
      if (!next) {
        step /= 2;
        continue;
      }
      if (ends_branch(seed, last, *next)) return;
      const double flat = progress(*next) < 1e-3 ? 1.5 : 0.2;
      step = cornered ? 10 * corner_jump : minimum(1.5 * step, flat * stride());
      closed_ = points.size() > 8 && passes_seed(seed, last, *next);
      append(points, closed_ ? seed : *next);
      if (closed_) return;
    }
    const Point& last = points.back();
    give_up(equilibrium(last),
            equilibrium({last.z + 10 * corner_jump * last.tangent, last.tangent}));
  }

  void append(List<Point>& points, const Point& next) const {
    const auto rise = [&](const Point& point) { return point.tangent[last_]; };
    const Point& last = points.back();
    if (rise(last) * rise(next) < 0 && maximum(progress(last), progress(next)) > 10 * standstill) {
      points.push_back(locate(last, next, rise));
      points.back().is_fold = true;
    }
    points.push_back(next);
  }

  System system_;
  Axis axis_;
  Face face_;
  Index last_;  // the place of the axis coordinate
  bool closed_ = false;
  std::shared_ptr<LinearSolver> solver_;  // shared between points, to reuse its ordering
};

/// An equilibrium past the end of a curve. The compartments that begin to fill there may be too
/// small to compute with at first, so the step grows until Newton's method converges.
inline std::optional<Equilibrium> past_exit(const System& system, const Axis& axis,
                                            const Curve::Exit& exit) {
  const Indices all = first_indices(system.size());
  for (const double step : {0.05, 0.2, 0.8}) {
    const double onward = axis.coordinate(exit.last.parameter) + exit.direction * step;
    const double value = axis.value(std::clamp(onward, 0.0, Axis::length));
    const System there = system.with(axis.parameter, value);
    const InvariantSet invariant_set{all, conservation_laws(there, all), exit.last.state};
    if (const std::optional<Vector> state =
            EquilibriumSearch(there, invariant_set).newton(exit.last.state))
      return Equilibrium{value, *state};
  }
  return std::nullopt;
}

/// The branch through `seed`, as one curve for each set of compartments that it occupies.
inline List<Curve> branch_through(const System& system, const Axis& axis, const Equilibrium& seed) {
  constexpr Index most_curves = 12;
  List<Curve> curves;
  curves.emplace_back(system, axis, seed);
  for (Index k = 0; k < curves.size(); ++k) {
    for (const Curve::Exit& exit : List<Curve::Exit>(curves[k].exits)) {
      const std::optional<Equilibrium> next = past_exit(system, axis, exit);
      if (!next || curves.size() == most_curves) {
        curves[k].lost_at = exit.last;
        continue;
      }
      const auto has_state = [&](const Curve& curve) {
        return is_among(system.with(axis.parameter, next->parameter),
                        curve.states_at(next->parameter), next->state);
      };
      if (!is_disease_free(system.model(), next->state) &&
          std::none_of(curves.begin(), curves.end(), has_state))
        curves.emplace_back(system, axis, *next);
    }
  }
  return curves;
}

}  // namespace malaria::detail
