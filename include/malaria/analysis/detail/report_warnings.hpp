// The warnings of a report: where its numbers are right, but do not mean what a reader would think.
#pragma once

#include "malaria/analysis/detail/centre_manifold.hpp"
#include "malaria/analysis/detail/critical_search.hpp"
#include "malaria/analysis/detail/eigenvalues.hpp"
#include "malaria/analysis/report.hpp"

namespace malaria::detail {

/// The result of `compute`, or the reason why it has none.
template <class Compute>
auto attempt(const Description& model, const Compute& compute) -> Part<decltype(compute())> {
  try {
    return {compute()};
  } catch (const Error& error) {
    const std::string message = error.what();
    const std::string prefix = model.name + ": ";
    return {std::nullopt, message.substr(message.starts_with(prefix) ? prefix.size() : 0)};
  }
}

/// Whether the bifurcation of a system at R0 = 1 is backward.
inline bool is_backward(const System& critical) {
  const Invasion invasion(critical);
  return quadratic_coefficient(critical, invasion, invasion_modes(critical, invasion)[0]) > 0;
}

/// Whether each new infection reads a parameter that no other kind of flow does.
inline bool can_scale_infections_alone(const RecordedModel& recorded) {
  Indices others;
  for (Index k = 0; k < recorded.arcs.size(); ++k) {
    if (!recorded.arcs[k].infection) others.push_back(recorded.rates[k]);
  }
  const List<char> is_shared = needed_for(recorded.tape, others);
  List<char> is_own(recorded.time_node());
  for (Index i = recorded.model->size(); i < is_own.size(); ++i)
    is_own[i] = is_shared[i] == 0 ? 1 : 0;
  is_own = dependants(recorded.tape, std::move(is_own));
  return indices_where(
             recorded.arcs.size(),
             [&](Index k) { return recorded.arcs[k].infection && is_own[recorded.rates[k]] == 0; })
      .empty();
}

/// The control under which the bifurcation is backward, in words; empty if none is found. Scaling
/// the new infections is a quick test, but may be something that no control does: with
/// superinfection, less transmission also means faster recovery. So the strongest parameters must
/// confirm it.
inline std::string backward_control(const System& system, double r0, const Report& report) {
  constexpr std::size_t most_tried = 4;
  const Description& model = system.model();
  if (!attempt(model, [&] {
         return is_backward(system.with(transmission_scale, 1 / r0));
       }).value.value_or(false))
    return {};
  std::vector<Named<double>> strongest =
      report.sensitivity.value.value_or(std::vector<Named<double>>{});
  strongest.resize(system.is_large() ? 0 : std::min(strongest.size(), most_tried));
  bool is_forward_under_one = false;
  for (const auto& [name, index] : strongest) {
    const Index p = model.parameter_places.at(name);
    const std::optional<bool> backward =
        attempt(model, [&] { return is_backward(system.with(p, find_critical(system, p))); }).value;
    if (backward.value_or(false))
      return text(name, index * system.parameter(p) > 0 ? " falls" : " rises");
    is_forward_under_one |= backward.has_value();
  }
  return !is_forward_under_one && can_scale_infections_alone(system.recorded())
             ? "all transmission falls"
             : "";
}

/// Warns where R0 < 1 does not mean elimination.
inline void warn_of_persistence(const System& system, double r0, Report& report) {
  const bool endemic = report.endemic.value && !report.endemic.value->empty();
  const auto& healthy = report.disease_free.value;
  if (r0 <= 1 && endemic) {
    report.warnings.emplace_back(
        text("R0 < 1 does not mean elimination here: an endemic state exists. ",
             mention("elimination_threshold"), " gives the control that removes it."));
  }
  if (r0 < 1 && healthy && healthy->stability.verdict == Verdict::unstable) {
    report.warnings.emplace_back(
        "The population does not stay at the disease-free equilibrium even without infection, so "
        "R0 does not decide invasion.");
  }
  if (r0 <= 1) return;
  if (const std::string control = backward_control(system, r0, report); !control.empty()) {
    report.warnings.emplace_back(
        text("R0 < 1 would not mean elimination: as ", control, ", the bifurcation is backward. ",
             mention("elimination_threshold"), " gives the control that is needed."));
  }
}

/// Warns where infection can spread from the start, though not from the disease-free equilibrium.
/// That happens in a closed population in which vaccination reaches everybody in the end.
inline void warn_of_outbreak_at_start(const System& system, const Invasion& invasion,
                                      Report& report) {
  const bool start_counts = system.model().declares_start || !invasion.invariant_set.laws.empty();
  if (!system.has_guess() || !start_counts || invasion.r0 > 1) return;
  const Part<double> at_start = attempt(system.model(), [&] {
    return NextGenerationOperator(system, system.linearize(invasion.invariant_set.anchor))
        .reproduction_number();
  });
  if (!(at_start.value.value_or(0) > 1 + at_threshold)) return;
  report.warnings.push_back(text(
      "The reproduction number at the start is ", format_number(*at_start.value, 6),
      ", so an outbreak can occur. R0 describes the disease-free equilibrium, which the population "
      "reaches only later, as when vaccination takes time."));
}

/// Warns of a second stable state without infection, as where mosquitoes die out below some
/// density. The search starts from a far smaller and a far larger population than the one that was
/// found.
inline void warn_of_second_rest(const System& system, const Invasion& invasion, Report& report) {
  const InvariantSet& invariant_set = invasion.invariant_set;
  const Vector filled = seeded(system.model(), invariant_set, invasion.state);
  for (const double factor : {1e-4, 1e3}) {
    Vector start = factor * filled;
    for (const Terms& law : invariant_set.laws) {
      for (const Term& term : law) start[term.index] = invasion.state[term.index];
    }
    const Settled end = EquilibriumSearch(system, invariant_set).settle(start);
    if (!end.converged || is_among(system, {invasion.state}, end.state) ||
        !is_finite(system.rates(end.state)) || !is_attracting(system, invariant_set, end.state))
      continue;
    const Part<double> r0 = attempt(system.model(), [&] {
      return NextGenerationOperator(system, system.linearize(end.state)).reproduction_number();
    });
    report.warnings.push_back(
        text("Without infection the population has another stable state, ",
             system.model().show(end.state),
             r0.value ? ", at which R0 is " + format_number(*r0.value, 6) : "",
             ". This report describes the one that the start leads to, and may lack the endemic "
             "states of the other."));
  }
}

/// Whether the total of a population stays at `size` once it is there, and drifts away from it
/// otherwise. Such a model is written in shares, and has a meaning only at that total.
inline bool is_repelled_from(const System& system, const Terms& total, double size,
                             const Vector& nearby) {
  const List<Terms> gains = gains_of(system, {total});
  Random random(1);
  bool repels = false;
  for (int sample = 0; sample < 8; ++sample) {
    Vector x = nearby;
    for (const Term& term : total)
      x[term.index] = sample == 0 ? x[term.index] : std::pow(random.uniform(), 3);
    const auto drift_at = [&](double wanted) {
      const double factor = wanted / dot(total, x);
      for (const Term& term : total) x[term.index] *= factor;
      return drifts(gains, 1, system.rates(x))[0];
    };
    if (!drift_at(size).is_below(kept_total)) return false;
    const Drift above = drift_at(1.01 * size);
    repels = repels || (above.net.value() > 0 && !above.is_below(kept_total));
  }
  return repels;
}

/// Warns of a model in shares whose equations also have states in which the shares do not add up.
inline void warn_of_leaving_shares(const System& system, Report& report) {
  if (!report.disease_free.value) return;
  const Vector& healthy = report.disease_free.value->state;
  for (const Indices& members : populations_of(system)) {
    Terms total;
    for (const Index i : members) total.push_back({i, 1.0});
    const double size = dot(total, healthy);
    if (members.size() < 2 || !(std::abs(size - 1) < kept_total) ||
        !is_repelled_from(system, total, size, healthy))
      continue;
    report.warnings.push_back(text(
        "The proportions ", system.model().names_of(members),
        " keep adding up to 1 if they start so, but the equations do not pull them back to it. An "
        "endemic state with another sum has no meaning, and a state with the sum 1 may be called "
        "unstable for that reason alone. Write one of them as 1 minus the others."));
  }
}

/// Warns that a large model's eigenvalues are a selection.
inline void warn_of_partial_spectrum(Report& report) {
  if (std::ssize(report.compartments) <= whole_spectrum_limit) return;
  report.warnings.push_back(text(
      "With more than ", whole_spectrum_limit,
      " compartments, only some eigenvalues are listed: those nearest to zero and the least "
      "damped. Others may lie between them. The verdict on stability is checked without them."));
}

}  // namespace malaria::detail
