// The eigenvalues that decide the stability of an equilibrium.
#pragma once

#include <memory>

#include "malaria/analysis/detail/invasion.hpp"
#include "malaria/analysis/stability.hpp"
#include "malaria/numerics/rightmost.hpp"

namespace malaria::detail {

/// At this many compartments, finding all eigenvalues takes about a second, and the time grows with
/// the cube.
inline constexpr Index whole_spectrum_limit = 300;

/// The eigenvalues other than the zeros of conserved totals. For a large model, only some of them.
template <class Use = OnUse, bool MayBeLarge = true>
class DecidingEigenvalues {
 public:
  List<Eigenvalue> found;
  Index conserved = 0;

  DecidingEigenvalues(const System& system, const Vector& x)
      : system_(system), x_(x), at_(system.linearize(x)) {
    const Description& model = system.model();
    if (!is_disease_free(model, x) || unmarked_carrier(system, at_)) {
      add(first_indices(system.size()), true);
      return;
    }
    // Without infection more may be conserved: in a closed SIR model, S and R each are.
    add(model.uninfected, true);
    if constexpr (MayBeLarge) {
      const NextGenerationOperator generation(system, at_);
      if (system.size() > whole_spectrum_limit && generation.size > 0 &&
          generation.broken_sign().empty()) {
        add_growth_rate(generation);
        return;
      }
    }
    add(model.infected, false);
  }

 private:
  void add(const Indices& free, bool has_totals) {
    const InvariantSet invariant_set{
        free, has_totals ? conservation_laws(system_, free) : ConservationLaws{}, x_};
    conserved += invariant_set.laws.size();
    if (free.size() == invariant_set.laws.size()) return;
    if constexpr (MayBeLarge) {
      if (system_.size() > whole_spectrum_limit) return add_rightmost(invariant_set);
    }
    const ReducedJacobian reduced(at_, invariant_set.laws, free);
    const std::optional<List<Eigenvalue>> all = spectrum(reduced.net, reduced.gross);
    if (!all) {
      if (reduced.net.allFinite())
        system_.model().fail("the eigenvalue iteration did not converge");
      system_.model().fail("the flows have no finite derivative at ", system_.model().show(x_));
    }
    found.insert(found.end(), all->begin(), all->end());
  }

  /// The rightmost eigenvalue of F - V is real, and is bracketed in the same way as R0.
  void add_growth_rate(const NextGenerationOperator& generation) {
    Pencil shifted = generation;
    shifted.f.clear();
    for (const Entry& e : generation.f) shifted.v.push_back({e.row, e.column, -e.value});
    for (Index i = 0; i < generation.size; ++i) shifted.f.push_back({i, i, 1.0});
    double shift = maximum(largest(generation.gross_diagonal()), underflow);
    while (shifted.persisting(-shift) && shift < unbounded_amount) shift *= 4;
    for (Index i = 0; i < generation.size; ++i) shifted.v.push_back({i, i, shift});
    found.push_back({shift - 1 / shifted.radius(), eigenvalue_rounding * shift});
  }

  void add_rightmost(const InvariantSet& invariant_set) {
    const Index n = system_.size();
    // Each coordinate is scaled by its compartment's size, unless that is all but empty.
    Vector units = Vector::Zero(n);
    const double least =
        largest(at_.scale) > 0 ? faded_fraction * faded_fraction * largest(at_.scale) : 1.0;
    double slowest = infinity;
    double fastest = 0;
    for (const Index i : invariant_set.free) {
      units[i] = maximum(at_.scale[i], least);
      if (at_.turnover[i] > 0) slowest = minimum(slowest, at_.turnover[i]);
      fastest = maximum(fastest, maximum(2 * at_.turnover[i], at_.throughput[i] / units[i]));
    }
    if (fastest == 0) return found.push_back({0.0, 0.0});
    Vector mask = Vector::Zero(n);
    for (const Index i : invariant_set.free) mask[i] = 1;
    for (const Constraint& law : solve_laws(invariant_set.laws, invariant_set.free, units))
      mask[law.pivot] = 0;
    const auto resolvent = [&](double shift) -> LinearMap {
      const auto solver = std::make_shared<InvariantSetSolver>(system_);
      solver->factor(at_.jacobian, invariant_set, units, units, shift);
      return [&, solver](Vector v) {
        for (Index i = 0; i < n; ++i) v[i] *= units[i];
        v = solver->solve(v, Vector::Zero(n));
        for (Index i = 0; i < n; ++i) v[i] = mask[i] == 0 ? 0.0 : v[i] / units[i];
        return v;
      };
    };
    const RightmostEigenvalues<Use> rightmost(resolvent, mask, minimum(slowest, fastest), fastest);
    if (!rightmost.is_sure) {
      system_.model().fail(
          "the stability of ", system_.model().show(x_),
          " could not be made sure of: a mode neither dies away nor grows clearly");
    }
    found.insert(found.end(), rightmost.found.begin(), rightmost.found.end());
  }

  const System& system_;
  const Vector& x_;
  Linearization at_;
};

inline Verdict verdict_of(const List<Eigenvalue>& eigenvalues) {
  Verdict verdict = Verdict::stable;
  for (const auto& [value, noise] : eigenvalues) {
    if (value.real() > noise) return Verdict::unstable;
    if (value.real() >= -noise) verdict = Verdict::marginal;
  }
  return verdict;
}

template <class Use = OnUse, bool MayBeLarge = true>
Stability stability_at(const System& system, const Vector& x) {
  const DecidingEigenvalues<Use, MayBeLarge> deciding(system, x);
  Stability result{{},
                   verdict_of(deciding.found),
                   static_cast<int>(deciding.conserved),
                   system.size() <= whole_spectrum_limit};
  for (const Eigenvalue& one : deciding.found) result.eigenvalues.push_back(one.value);
  if (result.complete) result.eigenvalues.resize(static_cast<std::size_t>(system.size()), 0.0);
  std::sort(result.eigenvalues.begin(), result.eigenvalues.end(), [](const auto& a, const auto& b) {
    return a.real() != b.real() ? a.real() > b.real() : a.imag() > b.imag();
  });
  return result;
}

/// The exact equilibrium near x, which may be rounded as in a paper, or be the end of a long run.
inline Vector nearby_equilibrium(const System& system, const Vector& x) {
  const Description& model = system.model();
  require_state(model, x, "in the given state, ");
  system.require_finite(x);
  const Indices all = first_indices(system.size());
  const Linearization at = system.linearize(x);
  if (at.imbalance(all) < rounded_change) return x;

  Vector healthy = x;
  for (const Index i : model.infected) healthy[i] = 0;
  for (const auto& [free, start] : {std::pair{all, x}, {model.uninfected, healthy}}) {
    const InvariantSet invariant_set{free, conservation_laws(system, free), start};
    const std::optional<Vector> root = EquilibriumSearch(system, invariant_set).newton(start);
    if (!root || !(system.linearize(*root).imbalance(all) < balanced_change)) continue;
    const double unit = largest(*root) > 0 ? largest(*root) : 1.0;
    const auto is_close = [&](Index i) {
      return (*root)[i] == 0 ? std::abs(x[i]) < faded_fraction * unit
                             : relative_step(x, at.scale, *root, i) < 0.01;
    };
    if (std::all_of(all.begin(), all.end(), is_close)) return *root;
  }
  if (at.imbalance(all) < balanced_change) return x;  // Newton's method fails at a fold
  Index worst = 0;
  for (const Index i : all) worst = at.imbalance(i) > at.imbalance(worst) ? i : worst;
  model.fail(model.show(x), " is not an equilibrium: ", model.name_of(worst), " changes at rate ",
             at.change[worst]);
}

template <class Use, bool MayBeLarge>
Stability stability_near(const System& system, const Vector& x) {
  const UntrappedArithmetic untrapped;
  return stability_at<Use, MayBeLarge>(system, nearby_equilibrium(system, x));
}

}  // namespace malaria::detail
