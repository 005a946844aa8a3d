// Traces the branches of a bifurcation diagram, and finds their branch points, folds and Hopf
// points.
#pragma once

#include <map>

#include "malaria/analysis/continuation.hpp"
#include "malaria/analysis/detail/eigenvalues.hpp"
#include "malaria/analysis/detail/endemic_search.hpp"

namespace malaria::detail {

inline List<Curve> complete_branch(const System& system, const Axis& axis,
                                   const Equilibrium& seed) {
  List<Curve> curves = branch_through(system, axis, seed);
  if (std::any_of(curves.begin(), curves.end(),
                  [](const Curve& c) { return c.lost_at.has_value(); })) {
    system.model().fail("continuation did not converge on the branch through ",
                        system.model().show(seed.state), " at ",
                        system.model().parameters[axis.parameter].name, " = ", seed.parameter);
  }
  return curves;
}

template <class = OnUse>
class Diagram {
 public:
  using Point = DiagramPoint<Vector>;

  List<Branch<Vector>> branches;
  List<Point> branch_points;
  List<Point> folds;
  List<Point> hopf_points;
  /// The doubts of the first search for endemic states that had any.
  List<std::string> doubts;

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
    // This throws, with the reason why there is no equilibrium.
    if (branches.empty()) find_disease_free(at(axis.value(Axis::length / 3)));
    for (List<Point>* list : {&branch_points, &folds, &hopf_points}) {
      std::sort(list->begin(), list->end(),
                [](const Point& a, const Point& b) { return a.parameter < b.parameter; });
    }
  }

 private:
  System at(double value) const { return system_.with(axis_.parameter, value); }

  Point point(const Equilibrium& e) const {
    return {e.parameter, e.state, verdict_of(eigenvalues_at(e))};
  }

  /// An end of the range may be a value at which the model degenerates.
  static constexpr double just_inside = 1e-5;

  /// Each point is asked about as the end of one step and as the start of the next, so the last few
  /// spectra are kept.
  List<Eigenvalue> eigenvalues_at(const Equilibrium& e) const {
    for (const auto& [known, found] : recent_) {
      if (known.parameter == e.parameter && known.state == e.state) return found;
    }
    if (recent_.size() > 3) recent_.erase(recent_.begin());
    return recent_.emplace_back(e, DecidingEigenvalues<>(at(e.parameter), e.state).found).second;
  }

  /// How far the eigenvalue that is k-th from the right, counted from 0, is past the imaginary
  /// axis. Unlike their count this is smooth, so a root search takes few steps.
  double growth_of(const Equilibrium& e, Index k) const {
    List<double> growths;
    for (const auto& [value, noise] : eigenvalues_at(e)) growths.push_back(value.real() - noise);
    std::sort(growths.begin(), growths.end(), std::greater<>());
    return k < growths.size() ? growths[k] : -1.0;
  }

  double unstable_count(const Equilibrium& e) const {
    double count = 0;
    for (const auto& [value, noise] : eigenvalues_at(e)) {
      count += value.real() > noise ? 1 : 0;
    }
    return count;
  }

  const Point* find_near(const List<Point>& list, double parameter) const {
    for (const Point& known : list) {
      if (std::abs(known.parameter - parameter) < same_parameter * axis_.unit(parameter))
        return &known;
    }
    return nullptr;
  }

  /// Records a point at which an eigenvalue crosses the imaginary axis, as a branch point or a Hopf
  /// point.
  void add_crossing(const Equilibrium& e, Branch<Vector>& branch) {
    Eigenvalue nearest{1.0, 0.0};
    for (const Eigenvalue& one : eigenvalues_at(e)) {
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
      const auto measure = [&](const Place& p) {
        return growth_of(resolve(p), static_cast<Index>(level));
      };
      const Equilibrium crossing = resolve(locate(a, b, measure));
      if (!find_near(hopf_points, crossing.parameter)) add_crossing(crossing, branch);
    }
  }

  void add_disease_free() {
    constexpr int intervals = 100;
    std::map<double, Vector> found;
    const auto resolve = [&](double p) {
      if (!found.contains(p)) found.emplace(p, find_disease_free(at(p)));
      return Equilibrium{p, found.at(p)};
    };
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

  /// Traces the endemic branches. Their seeds come from searches at values across the range and
  /// between the branch points.
  void add_endemic() {
    List<double> places{just_inside, Axis::length - just_inside};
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
      const EndemicStates found = find_endemic(at(value));
      if (doubts.empty()) doubts = found.doubts;
      for (const Vector& seed : found.states) {
        const auto has_seed = [&](const Curve& c) {
          return is_among(at(value), c.states_at(value), seed);
        };
        if (std::any_of(curves.begin(), curves.end(), has_seed)) continue;
        for (Curve& curve : complete_branch(system_, axis_, {value, seed}))
          curves.push_back(std::move(curve));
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

  /// In logarithmic coordinates a branch can only approach the point where it meets another. This
  /// ends it exactly there.
  void join_to_branch_points(Branch<Vector>& branch) const {
    for (int end = 0; end < 2; ++end) {
      std::vector<Point>& points = branch.points;
      const Point* meeting = find_near(branch_points, points.back().parameter);
      const auto gap = [&](const Point& p) { return (p.state - meeting->state).norm(); };
      if (meeting != nullptr &&
          gap(points.back()) < same_state * maximum(gap(points.front()), meeting->state.norm())) {
        while (points.size() > 1 && std::abs(points.back().parameter - meeting->parameter) <
                                        same_parameter * axis_.unit(meeting->parameter)) {
          points.pop_back();
        }
        points.push_back(*meeting);
      }
      std::reverse(points.begin(), points.end());
    }
  }

  const System& system_;
  Axis axis_;
  mutable List<std::pair<Equilibrium, List<Eigenvalue>>> recent_;
};

template <class>
Continuation<DynamicModel> trace_diagram(const System& system, Index parameter, double lower,
                                         double upper) {
  const UntrappedArithmetic untrapped;
  const Diagram<> diagram(system, {parameter, lower, upper});
  std::vector<std::string> names;
  for (const CompartmentInfo& compartment : system.model().compartments)
    names.push_back(compartment.name);
  return {system.model().parameters[parameter].name,
          diagram.branches,
          diagram.branch_points,
          diagram.folds,
          diagram.hopf_points,
          names,
          diagram.doubts};
}

}  // namespace malaria::detail
