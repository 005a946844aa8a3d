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
  /// The value of the parameter that is varied.
  double parameter = 0;
  /// The equilibrium at that value.
  Vector state{};
  /// Its local stability.
  Verdict verdict = Verdict::marginal;
  /// At a Hopf point, the angular frequency of the oscillation that is born; otherwise 0.
  double frequency = 0;
};

/// A curve of equilibria. Its special points are among its points, with a marginal verdict.
template <class Vector>
struct Branch {
  /// False for a branch of disease-free equilibria.
  bool endemic = false;
  /// In order along the curve, so the parameter turns back at a fold.
  std::vector<DiagramPoint<Vector>> points{};
};

/// The result of `continuation`. Special points are sorted by parameter.
template <class M>
struct Continuation {
  /// The name of the parameter that is varied.
  std::string parameter;
  /// The disease-free and the endemic branches that were found.
  std::vector<Branch<State<M>>> branches;
  /// Where two branches cross, as at R0 = 1 or where a second strain can invade.
  std::vector<DiagramPoint<State<M>>> branch_points;
  /// Where a branch turns back.
  std::vector<DiagramPoint<State<M>>> folds;
  /// Where a complex pair of eigenvalues crosses the imaginary axis.
  std::vector<DiagramPoint<State<M>>> hopf_points;
  /// The names of the states' entries.
  std::vector<std::string> compartments{};
  /// Why branches may be missing; empty after a full search.
  std::vector<std::string> warnings{};
};

namespace detail {

template <class = OnUse>
Continuation<DynamicModel> trace_diagram(const System& system, Index parameter, double lower,
                                         double upper);

}  // namespace detail

/// Computes a bifurcation diagram. It follows the disease-free and the endemic equilibria as one
/// parameter runs from `lower` to `upper`, by pseudo-arclength continuation, so it goes round
/// folds. Every point has its stability, and branch points, folds and Hopf points are located.
///
///     const auto diagram = malaria::continuation(model, "biting_rate", 0.01, 0.5);
///     malaria::write_csv("diagram.csv", diagram);
///
/// Throws Error if the range does not increase or leaves the parameter's domain, if the flows
/// depend on time, or if a branch cannot be followed.
template <Model M>
Continuation<M> continuation(const M& model, ParameterKey<M> parameter, double lower,
                             double upper) {
  const Continuation<DynamicModel> diagram = detail::trace_diagram(
      detail::system_of(model), parameter.one(detail::describe(model)), lower, upper);
  const auto fixed_size = [](const std::vector<DiagramPoint<detail::Vector>>& points) {
    std::vector<DiagramPoint<State<M>>> result;
    result.reserve(points.size());
    for (const auto& p : points) result.push_back({p.parameter, p.state, p.verdict, p.frequency});
    return result;
  };
  Continuation<M> result{diagram.parameter,
                         {},
                         fixed_size(diagram.branch_points),
                         fixed_size(diagram.folds),
                         fixed_size(diagram.hopf_points),
                         diagram.compartments,
                         diagram.warnings};
  for (const auto& branch : diagram.branches) {
    result.branches.push_back({branch.endemic, fixed_size(branch.points)});
  }
  return result;
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/diagram.hpp"
#endif
