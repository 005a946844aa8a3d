// Bifurcation diagrams: equilibria against one parameter, with their stability.
#pragma once

#include <string>
#include <vector>

#include "malaria/analysis/endemic.hpp"
#include "malaria/analysis/stability.hpp"

namespace malaria {

/// An equilibrium at one value of the parameter.
template <class Vector>
struct DiagramPoint {
  double parameter = 0;
  Vector state{};
  Verdict verdict = Verdict::marginal;
  /// At a Hopf point, the angular frequency of the oscillation that is born; otherwise 0.
  double frequency = 0;
};

/// A curve of equilibria. Its special points are among its points, with a marginal verdict.
template <class Vector>
struct Branch {
  bool endemic = false;
  std::vector<DiagramPoint<Vector>> points{};
};

/// The result of `continuation`. Special points are sorted by parameter.
template <class M>
struct Continuation {
  std::string parameter;
  std::vector<Branch<State<M>>> branches;
  /// Where two branches cross, as at R0 = 1 or where a second strain can invade.
  std::vector<DiagramPoint<State<M>>> branch_points;
  /// Where a branch turns back.
  std::vector<DiagramPoint<State<M>>> folds;
  /// Where a complex pair of eigenvalues crosses the imaginary axis.
  std::vector<DiagramPoint<State<M>>> hopf_points;
};

namespace detail {

inline Curve complete_curve(const System& system, const Axis& axis, const Equilibrium& seed) {
  Curve curve(system, axis, seed);
  if (!curve.complete) {
    system.model().fail("continuation did not converge on the branch through ",
                        system.model().show(seed.state), " at ",
                        system.model().parameters[axis.parameter].name, " = ", seed.parameter);
  }
  return curve;
}

template <class = OnUse>
class Diagram {
 public:
  using Point = DiagramPoint<Vector>;

  List<Branch<Vector>> branches;
  List<Point> branch_points;
  List<Point> folds;
  List<Point> hopf_points;

  Diagram(const System& system, const Axis& axis) : system_(system), axis_(axis) {
    const Description& model = system.model();
    require_parameter(model, axis.parameter, axis.lower, " at the start of the range");
    require_parameter(model, axis.parameter, axis.upper, " at the end of the range");
    if (!(axis.lower < axis.upper)) {
      model.fail("the range of ", model.parameters[axis.parameter].name, " runs from ", axis.lower,
                 " to ", axis.upper, ", but must increase");
    }
    at(axis.value(Axis::length / 3)).require_autonomous();
    add_disease_free();
    if (!model.infected.empty()) add_endemic();
    if (branches.empty()) find_disease_free(at(axis.value(Axis::length / 3)));  // says why
    for (List<Point>* list : {&branch_points, &folds, &hopf_points}) {
      std::sort(list->begin(), list->end(),
                [](const Point& a, const Point& b) { return a.parameter < b.parameter; });
    }
  }

 private:
  System at(double value) const { return system_.with(axis_.parameter, value); }

  Point point(const Equilibrium& e) const {
    return {e.parameter, e.state, stability_at(at(e.parameter), e.state).verdict};
  }

  double unstable_count(const Equilibrium& e) const {
    double count = 0;
    for (const auto& [value, noise] : deciding_eigenvalues(at(e.parameter), e.state)) {
      count += value.real() > noise ? 1 : 0;
    }
    return count;
  }

  const Point* find_near(const List<Point>& list, double parameter) const {
    for (const Point& known : list) {
      if (std::abs(known.parameter - parameter) < 1e-7 * axis_.unit(parameter)) return &known;
    }
    return nullptr;
  }

  /// Files a point at which an eigenvalue crosses the imaginary axis.
  void add_crossing(const Equilibrium& e, Branch<Vector>& branch) {
    Eigenvalue nearest{1.0, 0.0};
    for (const Eigenvalue& one : deciding_eigenvalues(at(e.parameter), e.state)) {
      const bool nearer =
          std::abs(one.value.real()) * nearest.noise < std::abs(nearest.value.real()) * one.noise;
      if (nearer) nearest = one;
    }
    const Point found{e.parameter, e.state, Verdict::marginal, std::abs(nearest.value.imag())};
    if (found.frequency > 0) {
      hopf_points.push_back(found);
    } else if (find_near(folds, e.parameter) || find_near(branch_points, e.parameter)) {
      return;
    } else {
      branch_points.push_back(found);
    }
    branch.points.push_back(found);
  }

  /// Adds the crossings between two places of a branch. `locate(a, b, measure)` finds one.
  template <class Place, class Resolve, class Locate>
  void add_crossings(const Place& a, const Place& b, const Resolve& resolve, const Locate& locate,
                     Branch<Vector>& branch) {
    const double first = unstable_count(resolve(a));
    const double last = unstable_count(resolve(b));
    const double sign = last > first ? 1 : -1;
    for (double level = first + sign / 2; sign * (last - level) > 0; level += sign) {
      const auto measure = [&](const Place& p) { return unstable_count(resolve(p)) - level; };
      const Equilibrium crossing = resolve(locate(a, b, measure));
      if (!find_near(hopf_points, crossing.parameter)) add_crossing(crossing, branch);
    }
  }

  void add_disease_free() {
    constexpr int intervals = 100;
    const auto resolve = [&](double p) { return Equilibrium{p, find_disease_free(at(p))}; };
    const auto locate = [](double a, double b, const auto& measure) {
      return root_between(measure, a, b, measure(a), measure(b));
    };
    Branch<Vector> branch;
    for (int k = 0; k <= intervals; ++k) {
      const double value = axis_.value(Axis::length * k / intervals);
      try {
        const Point next = point(resolve(value));
        if (!branch.points.empty()) {
          add_crossings(double{branch.points.back().parameter}, value, resolve, locate, branch);
        }
        branch.points.push_back(next);
      } catch (const Error&) {
        // There is no disease-free equilibrium here, so the branch has a gap.
        if (!branch.points.empty()) branches.push_back(std::exchange(branch, {}));
      }
    }
    if (!branch.points.empty()) branches.push_back(branch);
  }

  /// Seeds come from searches across the range and between the branch points.
  void add_endemic() {
    List<double> places{1e-5, Axis::length - 1e-5};
    for (int k = 1; k < 8; ++k) places.push_back(Axis::length * (k + 0.0123) / 8);
    double previous = 0;
    for (const Point& crossing : branch_points) {
      const double q = axis_.coordinate(crossing.parameter);
      places.push_back((std::exchange(previous, q) + q) / 2);
    }
    std::rotate(places.begin(), places.begin() + 2, places.end());
    List<Curve> curves;
    for (const double q : places) {
      const double value = axis_.value(q);
      for (const Vector& seed : EndemicSearch(at(value)).find()) {
        const auto has_seed = [&](const Curve& c) { return is_among(c.states_at(value), seed); };
        if (std::any_of(curves.begin(), curves.end(), has_seed)) continue;
        curves.push_back(complete_curve(system_, axis_, {value, seed}));
      }
    }
    for (const Curve& curve : curves) add_curve(curve);
    for (Branch<Vector>& branch : branches) {
      if (branch.endemic) join_to_branch_points(branch);
    }
  }

  void add_curve(const Curve& curve) {
    const auto resolve = [&](const Curve::Point& p) { return curve.equilibrium(p); };
    const auto locate = [&](const auto& a, const auto& b, const auto& measure) {
      return curve.locate(a, b, measure);
    };
    Branch<Vector> branch{true};
    for (const List<Curve::Point>& half : curve.halves) {
      for (const Curve::Point& place : half) {
        if (place.is_fold) folds.push_back({resolve(place).parameter, resolve(place).state});
      }
    }
    for (const Index side : {1, 0}) {
      const List<Curve::Point>& half = curve.halves[side];
      for (Index k = branch.points.empty() ? 0 : 1; k < half.size(); ++k) {
        if (k > 0) add_crossings(half[k - 1], half[k], resolve, locate, branch);
        branch.points.push_back(point(resolve(half[k])));
        if (half[k].is_fold) branch.points.back().verdict = Verdict::marginal;
      }
      if (side == 1) std::reverse(branch.points.begin(), branch.points.end());
    }
    branches.push_back(branch);
  }

  /// In logarithms a branch only approaches the point where it meets another. Ends it there.
  void join_to_branch_points(Branch<Vector>& branch) const {
    for (int end = 0; end < 2; ++end) {
      std::vector<Point>& points = branch.points;
      const Point* meeting = find_near(branch_points, points.back().parameter);
      const auto gap = [&](const Point& p) { return (p.state - meeting->state).norm(); };
      if (meeting != nullptr &&
          gap(points.back()) < 1e-5 * maximum(gap(points.front()), meeting->state.norm())) {
        while (points.size() > 1 && std::abs(points.back().parameter - meeting->parameter) <
                                        1e-7 * axis_.unit(meeting->parameter)) {
          points.pop_back();
        }
        points.push_back(*meeting);
      }
      std::reverse(points.begin(), points.end());
    }
  }

  const System& system_;
  Axis axis_;
};

}  // namespace detail

/// Follows the disease-free and endemic equilibria as one parameter runs from `lower` to `upper`,
/// round folds, and locates branch points, folds and Hopf points.
template <Model M>
Continuation<M> continuation(const M& model, ParameterKey<M> parameter, double lower,
                             double upper) {
  const detail::System system = detail::system_of(model);
  const detail::Diagram<> diagram(system, {parameter.index, lower, upper});
  const auto fixed_size = [](const std::vector<DiagramPoint<detail::Vector>>& points) {
    std::vector<DiagramPoint<State<M>>> result;
    result.reserve(points.size());
    for (const auto& p : points) result.push_back({p.parameter, p.state, p.verdict, p.frequency});
    return result;
  };
  Continuation<M> result{std::string(detail::at(M::parameters, parameter.index).name),
                         {},
                         fixed_size(diagram.branch_points),
                         fixed_size(diagram.folds),
                         fixed_size(diagram.hopf_points)};
  for (const auto& branch : diagram.branches) {
    result.branches.push_back({branch.endemic, fixed_size(branch.points)});
  }
  return result;
}

}  // namespace malaria
