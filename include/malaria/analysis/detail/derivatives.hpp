// Exact derivatives of R0 by the parameters, from the left and right eigenvectors of the
// next-generation matrix.
#pragma once

#include "malaria/analysis/detail/invasion.hpp"

namespace malaria::detail {

/// The nonnegative null vectors of F / R0 - V, over all compartments and zero on the uninfected.
/// `right` sums to 1, and left . right = 1.
struct InvasionModes {
  Vector left;
  Vector right;
  /// left . F right / R0: how fast generations follow one another.
  double turnover = 0;

  /// For each flow, the effect of one unit of it on the infected, weighted by `left`. New
  /// infections are divided by r0.
  Vector flow_weights(const System& system, double r0) const {
    Vector weights(system.arcs().size());
    for (Index k = 0; k < weights.size(); ++k) {
      const Arc& arc = system.arcs()[k];
      const double gain = arc.to == outside ? 0.0 : left[arc.to] / (arc.infection ? r0 : 1.0);
      weights[k] = system.weight(k) * (gain - (arc.from == outside ? 0.0 : left[arc.from]));
    }
    return weights;
  }
};

/// The modes, found once from an even start vector and once from an uneven one. The two differ only
/// if separate parts of the model tie for R0.
inline Array<InvasionModes, 2> invasion_modes(const System& system, const Invasion& invasion) {
  // The shift from R0. It is wider for a small model, whose R0 is less exact where V is
  // ill-conditioned, and narrower for a large one, whose eigenvalues can lie close together.
  const double gap = system.is_large() ? 1e-13 : 1e-10;
  const NextGenerationOperator& generation = invasion.generation;
  List<Vector> starts(2, Vector::Ones(generation.size));
  Random random(1);
  for (double& element : starts[1]) element = random.uniform(0.2, 1);
  const List<Vector> right = generation.modes(invasion.r0, false, starts, gap);
  const List<Vector> left = generation.modes(invasion.r0, true, starts, gap);
  Array<InvasionModes, 2> result;
  for (Index m = 0; m < result.size(); ++m) {
    InvasionModes& modes = result[m];
    const Vector born = times(generation.f, right[m]);
    modes.left = modes.right = Vector::Zero(system.size());
    double overlap = 0;
    for (Index i = 0; i < generation.size; ++i) overlap += left[m][i] * right[m][i];
    for (Index i = 0; i < generation.size; ++i) {
      modes.right[system.model().infected[i]] = right[m][i];
      modes.left[system.model().infected[i]] = left[m][i] / overlap;
      modes.turnover += left[m][i] / overlap * born[i] / invasion.r0;
    }
  }
  return result;
}

inline Terms terms_of(const Vector& direction) {
  Terms terms;
  for (Index i = 0; i < direction.size(); ++i) {
    if (direction[i] != 0) terms.push_back({i, direction[i]});
  }
  return terms;
}

/// Factors the Jacobian at equilibrium x, for its derivatives by any of `parameters`.
inline InvariantSetSolver sensitivity_solver(const System& system,
                                             const InvariantSet& invariant_set, const Vector& x,
                                             const Linearization& at, const Indices& parameters,
                                             bool transpose) {
  // One random direction of the parameters shows which empty compartments any of them can fill.
  Random random(1);
  Terms direction;
  for (const Index p : parameters)
    direction.push_back({system.recorded().parameter_node(p), random.uniform(1, 2)});
  const Vector pushed =
      pushed_by(invariant_set, system.gross(system.rate_derivatives_along(x, direction)),
                guess_derivative(system, direction));
  InvariantSetSolver solver(system);
  solver.factor(at.jacobian, invariant_set, at.scale, pushed, 0, transpose);
  return solver;
}

/// The derivative of log R0 by every parameter, including the effect through the disease-free
/// equilibrium. By the adjoint method, two reverse sweeps and one transposed solve give them all,
/// however many there are.
inline Vector log_r0_gradient(const System& system, const Invasion& invasion,
                              const InvasionModes& modes,
                              const InvariantSetSolver& transposed_solver) {
  const RecordedModel& recorded = system.recorded();
  const List<Tangent> values = system.evaluate_along(invasion.state, terms_of(modes.right));
  List<Tangent> direct(values.size());
  const Vector weights = modes.flow_weights(system, invasion.r0);
  for (Index k = 0; k < weights.size(); ++k) direct[recorded.rates[k]].value += weights[k];
  sweep_back(recorded.tape, values, direct);

  Vector by_state(system.size());
  for (Index i = 0; i < by_state.size(); ++i) by_state[i] = direct[i].tangent[0];
  auto [by_change, by_guess] = transposed_solver.weights_in(by_state);
  List<Tangent> indirect(values.size());
  for (Index k = 0; k < weights.size(); ++k) {
    const auto weight = [&, &by = by_change](Index i) { return i == outside ? 0.0 : by[i]; };
    indirect[recorded.rates[k]].value +=
        system.weight(k) * (weight(system.arcs()[k].to) - weight(system.arcs()[k].from));
  }
  if (system.has_guess()) {
    const Indices& ill = system.model().infected;
    if (std::any_of(ill.begin(), ill.end(),
                    [&](Index i) { return recorded.tape[recorded.guess[i]].op != Op::constant; })) {
      for (const Constraint& law : homes_of_infected(system, declared_start(system))) {
        for (const Term& term : law.weights) {
          if (system.model().is_infected(term.index))
            by_guess[term.index] += by_guess[law.pivot] * term.value;
        }
      }
    }
    for (Index i = 0; i < system.size(); ++i) indirect[recorded.guess[i]].value += by_guess[i];
  }
  sweep_back(recorded.tape, values, indirect);

  Vector gradient(system.parameter_count());
  for (Index p = 0; p < gradient.size(); ++p) {
    const Index node = recorded.parameter_node(p);
    gradient[p] = (direct[node].tangent[0] + indirect[node].value) / modes.turnover;
  }
  return gradient;
}

/// The derivative of log R0 by each of `parameters`.
inline Vector log_r0_derivatives(const System& system, const Invasion& invasion,
                                 const Indices& parameters) {
  constexpr double same_mode = 1e-9;
  constexpr double same_index = 1e-7;
  const Description& model = system.model();
  if (invasion.r0 == 0) model.fail("R0 is 0, so it has no relative change");
  const Array<InvasionModes, 2> modes = invasion_modes(system, invasion);
  const bool tied = !(largest(modes[0].right - modes[1].right) < same_mode);
  const InvariantSetSolver solver = sensitivity_solver(
      system, invasion.invariant_set, invasion.state, invasion.at, parameters, true);
  const Vector gradient = log_r0_gradient(system, invasion, modes[0], solver);
  const Vector other = tied ? log_r0_gradient(system, invasion, modes[1], solver) : gradient;
  Vector derivatives(parameters.size());
  for (Index k = 0; k < derivatives.size(); ++k) {
    const Index p = parameters[k];
    derivatives[k] = gradient[p];
    if (!solver.is_exact ||
        !(std::abs(gradient[p] - other[p]) * std::abs(system.parameter(p)) <= same_index)) {
      model.fail("R0 has no derivative by ", model.parameters[p].name,
                 tied ? ": separate parts of the model, such as two strains, tie for R0" : "");
    }
  }
  return derivatives;
}

}  // namespace malaria::detail
