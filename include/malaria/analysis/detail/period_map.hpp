// The Poincaré map, from a state to the state one period later, and its derivative, the monodromy
// matrix.
#pragma once

#include "malaria/analysis/detail/long_run.hpp"
#include "malaria/simulation/detail/runtime_run.hpp"

namespace malaria::detail {

inline constexpr double small_cycle_rtol = 1e-11;
inline constexpr double large_cycle_rtol = 1e-9;

/// The tolerances for runs over a period. They are relative, since infection may fall by many
/// decades between seasons. The tiny absolute part lets a long chain of empty compartments start to
/// fill.
inline SimulationOptions cycle_accuracy(const LongRun& run, const Vector& x) {
  double least = 1;
  for (const double amount : x) least = amount > 0 ? minimum(least, amount) : least;
  return {.rtol = run.scheduled().recorded->is_large() ? large_cycle_rtol : small_cycle_rtol,
          .atol = maximum(epsilon * epsilon * least, negligible_amount)};
}

/// The state one period after x.
template <class Use = OnUse>
Vector period_image(const LongRun& run, const Vector& x, double rtol) {
  SimulationOptions accuracy = cycle_accuracy(run, x);
  accuracy.rtol = rtol;
  Matrix states(x.size(), 2);
  run_scheduled<Use>(
      run.scheduled(),
      {x.data(), run.ends(), accuracy, incidence_quadratures(*run.scheduled().recorded)},
      {states.data(), nullptr, x.size(), {}});
  return states.col(1);
}

/// The derivatives of an invading infection are renormalised this often in a period, so that they
/// cannot overflow.
inline constexpr int rescalings = 64;

/// The states at some fractions of the period, in a run from x.
template <class Use = OnUse>
List<Vector> states_in_period(const LongRun& run, const Vector& x, const List<double>& fractions,
                              double rough_rtol = 0) {
  SimulationOptions accuracy = cycle_accuracy(run, x);
  accuracy.rtol = maximum(accuracy.rtol, rough_rtol);
  const FlowQuadratures quadratures = incidence_quadratures(*run.scheduled().recorded);
  RuntimeSolver<Use> solver({run.scheduled(), quadratures}, run.timeline(x), accuracy, x.data(),
                            run.time(0));
  solver.apply_events();
  List<Vector> states;
  for (const double fraction : fractions) {
    solver.advance_to(run.time(fraction));
    states.emplace_back(Eigen::Map<const Vector>(solver.state().data(), x.size()));
  }
  return states;
}

/// Integrates with new infections multiplied by `fraction`, calling `rescale` on the way if it is
/// given.
template <class Use, class T>
List<T> run_period(const LongRun& run, const List<T>& start, std::optional<double> fraction,
                   const std::function<void(List<T>&)>& rescale) {
  const FlowQuadratures quadratures = incidence_quadratures(*run.scheduled().recorded);
  RuntimeEquations<Later<Use, T>> equations(run.scheduled(), quadratures);
  equations.infection_scale = fraction.value_or(1);
  equations.follows_invasion = fraction && !std::is_same_v<T, double>;
  Vector x(start.size());
  for (Index i = 0; i < x.size(); ++i) x[i] = value_of(start[i]);
  SimulationOptions accuracy = cycle_accuracy(run, x);
  // What a small infection adds to an auxiliary state does not matter.
  if (fraction && std::is_same_v<T, double>) accuracy.atol = epsilon * epsilon * largest(x);
  RuntimeSolver<Use, T> solver(std::move(equations), run.timeline(x), accuracy, start.data(),
                               run.time(0));
  solver.apply_events();
  for (int part = 1; rescale && part < rescalings; ++part) {
    const double time = run.time(static_cast<double>(part) / rescalings);
    solver.advance_to(time, time);
    solver.edit(rescale);
  }
  solver.advance_to(run.time(1), run.time(1));

  return solver.state();
}

struct CycleImage {
  Vector state;
  Matrix monodromy;  // The true matrix is this times exp(log_scale).
  double log_scale = 0;
};

/// The image of x and the given `columns` of the monodromy matrix. With a `fraction`, it is that of
/// the linearised infection, with new infections multiplied by the fraction.
template <class Use = OnUse>
CycleImage cycle_image(const LongRun& run, const Vector& x, const Indices& columns,
                       std::optional<double> fraction = {}) {
  const Index n = x.size();
  const Indices& ill = run.model().infected;
  CycleImage image{x, Matrix::Zero(n, n), -infinity};
  Vector logs = Vector::Zero(n);
  for (Index first = 0; first < std::max<Index>(columns.size(), 1); first += gradient_width) {
    const Index count = std::min(gradient_width, columns.size() - first);
    List<Gradient> start(x.begin(), x.end());
    const auto unit = [&](Index j) { return x[j] != 0 ? std::abs(x[j]) : 1.0; };
    for (Index k = 0; k < count; ++k)
      start[columns[first + k]].tangent[k] = unit(columns[first + k]);
    std::function<void(List<Gradient>&)> rescale;
    if (fraction) {
      rescale = [&](List<Gradient>& state) {
        for (Index k = 0; k < count; ++k) {
          double size = 0;
          for (const Index i : ill) size += std::abs(state[i].tangent[k]);
          if (size < negligible_amount) continue;
          for (const Index i : ill) state[i].tangent[k] /= size;
          logs[columns[first + k]] += std::log(size);
        }
      };
    }
    const List<Gradient> end = run_period<Use>(run, start, fraction, rescale);
    for (Index i = 0; i < n; ++i) {
      image.state[i] = end[i].value;
      for (Index k = 0; k < count; ++k)
        image.monodromy(i, columns[first + k]) = end[i].tangent[k] / unit(columns[first + k]);
    }
  }
  for (const Index j : columns) image.log_scale = maximum(image.log_scale, logs[j]);
  for (const Index j : columns) image.monodromy.col(j) *= std::exp(logs[j] - image.log_scale);
  return image;
}

}  // namespace malaria::detail
