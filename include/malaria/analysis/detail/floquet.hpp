// The seasonal R0, by Floquet theory: the factor by which new infections must be divided for the
// linearised infection to neither grow nor decay over one period of the disease-free cycle (Bacaër
// and Guernaoui 2006; Wang and Zhao 2008).
#pragma once

#include "malaria/analysis/detail/cycle_search.hpp"
#include "malaria/analysis/detail/invasion.hpp"
#include "malaria/analysis/periodic.hpp"

namespace malaria::detail {

/// The r at which `log_growth(1 / r)` is zero, searched from `estimate`.
inline double periodic_threshold(const Description& model,
                                 const std::function<double(double)>& log_growth, double estimate,
                                 double accuracy) {
  constexpr double neutral_growth = 1e-10;
  if (log_growth(0) > -neutral_growth) {
    model.fail("R0 does not exist: infection persists even without new infections");
  }
  const auto growth = [&](double log_r) { return log_growth(std::exp(-log_r)); };
  double inner = estimate > 0 ? std::log(estimate) : 0.0;
  double at_inner = growth(inner);
  const double direction = at_inner > 0 ? 1 : -1;
  for (double stride = 0.05; std::abs(inner) < 70;) {
    const double outer = inner + direction * stride;
    const double at_outer = growth(outer);
    if (at_inner * at_outer <= 0) {
      const auto shifted = [&](double y) { return growth(inner + y - 1); };
      return std::exp(inner - 1 +
                      root_between(shifted, 1, 1 + outer - inner, at_inner, at_outer, accuracy));
    }
    // Growth is nearly linear in log r, so this secant step goes a little past the root, and
    // brackets it.
    const double ahead = 1.05 * stride * at_outer / (at_inner - at_outer);
    stride = ahead > 0 ? std::clamp(ahead, 0.01, 2.0) : minimum(2 * stride, 2);
    inner = outer;
    at_inner = at_outer;
  }
  if (direction > 0) model.fail("the search for the seasonal R0 did not converge");
  return 0;
}

/// An infection this small beside the population x obeys the linearised equations to rounding, so
/// plain runs can stand in for runs with derivatives.
inline double trace_of_infection(const Vector& x) {
  return 1e-80 * (largest(x) > 0 ? largest(x) : 1.0);
}

/// The growth of a small infection about the disease-free cycle through x.
template <class Use = OnUse>
class SeasonalInvasion {
 public:
  SeasonalInvasion(const LongRun& run, Vector x)
      : run_(run),
        x_(std::move(x)),
        ill_(run.model().infected),
        shape_(Vector::Ones(ill_.size())) {}

  /// The R0 of the time-averaged F and V, or 0 if there is none. It also checks that the
  /// next-generation method applies.
  double estimate() const {
    constexpr int samples = 8;
    Linearization mean;
    for (int k = 0; k < samples; ++k) {
      const System system = run_.frozen(static_cast<double>(k) / samples);
      const Linearization at = system.linearize(x_);
      require_no_unmarked_carrier(system, at);
      require_linear_invasion(system, x_, at);
      if (k == 0) mean = at;
      for (Index e = 0; e < at.rate_derivatives.size(); ++e) {
        mean.rate_derivatives[e].value +=
            (at.rate_derivatives[e].value - mean.rate_derivatives[e].value) / (k + 1);
      }
    }
    try {
      return NextGenerationOperator(run_.frozen(0), mean).reproduction_number();
    } catch (const Error&) {
      return 0;
    }
  }

  /// The logarithm of the dominant Floquet multiplier, with new infections multiplied by
  /// `fraction`.
  double log_growth(double fraction) {
    constexpr double extinct = -1e6;
    if (run_.scheduled().recorded->is_large()) {
      const double growth = iterated_growth(fraction);
      return std::abs(growth) < settled && fraction > 0
                 ? 0.0
                 : maximum(growth, extinct);  // Anything lower is the solver's noise.
    }
    const CycleImage image = cycle_image<Use>(run_, x_, ill_, fraction);
    return maximum(
        image.log_scale +
            std::log(perron_root(submatrix(image.monodromy, ill_, ill_).cwiseMax(0.0).eval())),
        extinct);
  }

 private:
  /// The accuracy to which the growth of a trace of infection is found.
  static constexpr double settled = 1e-7;

  /// Advances a small infection by one period. Overwrites `amounts` with the normalised result, and
  /// returns the logarithm of its size.
  double advance(Vector& amounts, double fraction) const {
    const double unit = trace_of_infection(x_);
    List<double> state(x_.begin(), x_.end());
    for (Index k = 0; k < ill_.size(); ++k) state[ill_[k]] = unit * amounts[k];
    double log_size = 0;
    const std::function<void(List<double>&)> rescale = [&](List<double>& now) {
      double size = 0;
      for (const Index i : ill_) size = maximum(size, now[i] / unit);
      log_size += std::log(size);
      for (Index k = 0; k < ill_.size() && size > 0; ++k) now[ill_[k]] /= size;
    };
    state = run_period<Use>(run_, state, fraction, rescale);
    rescale(state);
    for (Index k = 0; k < ill_.size(); ++k) amounts[k] = state[ill_[k]] / unit;
    return log_size;
  }

  /// The same growth by Arnoldi's method, for a large model. Each compartment is scaled by its
  /// present share of the infection.
  double iterated_growth(double fraction) {
    constexpr double faintest = 1e-12;
    const Vector ones = Vector::Ones(ill_.size());
    for (int restart = 0; restart < 20; ++restart) {
      Vector unit = shape_.cwiseMax(faintest);
      if (advance(unit, fraction) == -infinity) return -infinity;
      unit = unit.cwiseMax(faintest);
      shape_ = unit;
      const double log_size = advance(shape_, fraction);
      const Vector base = shape_.cwiseQuotient(unit);
      // Without new infections only the sign matters, and the largest ratio bounds the growth.
      if (fraction == 0 && log_size + std::log(largest(base)) < -settled)
        return log_size + std::log(largest(base));
      const LinearMap map = [&](const Vector& v) -> Vector {
        if (v.minCoeff() == v.maxCoeff()) return v[0] * base;
        // A shift by this keeps every amount positive, as a run needs.
        const double lift = largest(v);
        Vector amounts = (v + lift * ones).cwiseProduct(unit);
        const double factor = std::exp(advance(amounts, fraction) - log_size);
        return factor * amounts.cwiseQuotient(unit) - lift * base;
      };
      Arnoldi<Use> arnoldi(map, ones, 30);
      List<RitzPair> pairs;
      while (arnoldi.grow()) {
        pairs = arnoldi.pairs();
        if (pairs.empty() || pairs[0].residual < settled * std::abs(pairs[0].value)) break;
      }
      if (pairs.empty()) break;
      shape_ = arnoldi.vector_of(pairs[0]).cwiseAbs().cwiseProduct(unit);
      shape_ /= largest(shape_);
      const double growth = log_size + std::log(std::abs(pairs[0].value));
      if (pairs[0].residual <
          settled * std::abs(pairs[0].value) * maximum(1, 100 * std::abs(growth)))
        return growth;
    }
    run_.model().fail(
        "the search for the seasonal R0 did not converge: too many parts of the model grow alike");
  }

  const LongRun& run_;
  Vector x_;
  const Indices& ill_;
  Vector shape_;
};

template <class Use>
Vector find_cycle(const ScheduledModel& scheduled, const Vector& start, double period) {
  const UntrappedArithmetic untrapped;
  const LongRun run(scheduled, period, true);
  return CycleSearch<Use>(run, first_indices(start.size())).settle(start);
}

template <class Use>
Vector find_cycle_before(const ScheduledModel& scheduled, const Vector& start, double period,
                         double t, double rtol) {
  const LongRun run(scheduled, period, Before{t});
  CycleSearch<Use> search(run, first_indices(start.size()));
  search.shooting_rtol = rtol;
  return search.settle(start);
}

/// Where the search for the disease-free cycle starts. Empty compartments are filled, so that a
/// population which can persist is found, but not those that could only drain, as immunity does.
inline Vector disease_free_seed(const LongRun& run, const InvariantSet& invariant_set) {
  const Vector full = seeded(run.model(), invariant_set, invariant_set.anchor);
  const System system = run.frozen(0);
  SparseJacobian derivatives = system.linearize(full).jacobian;
  // A season may switch a flow off at one time of the year.
  const Entries later = run.frozen(0.3).linearize(full).jacobian.entries;
  derivatives.entries.insert(derivatives.entries.end(), later.begin(), later.end());
  const List<char> multiplies = self_sustaining(derivatives);
  Vector kept = system.has_guess() ? invariant_set.anchor : Vector(Vector::Zero(full.size()));
  for (const Index i : invariant_set.free)
    kept[i] = multiplies[i] != 0 || run.model().is_auxiliary(i) ? full[i] : kept[i];
  for (const Terms& law : invariant_set.laws) {
    for (const Term& term : law) kept[term.index] = full[term.index];
  }
  const Vector inflows = system.gross(system.rates(kept));
  Vector start = Vector::Zero(full.size());
  for (const Index i : moving_unknowns(derivatives, invariant_set.free, kept, inflows)) {
    if (i < start.size()) start[i] = full[i];
  }
  return start;
}

/// The compartments that the disease-free cycle may occupy, and where the search for it starts.
inline std::pair<Indices, Vector> disease_free_start(const LongRun& run) {
  const System system = run.frozen(0);
  require_infection(system.model(), has_infections(system));
  const InvariantSet invariant_set = disease_free_set(system);
  const Vector full = seeded(system.model(), invariant_set, invariant_set.anchor);
  for (const double fraction : {0.0, 0.3, 0.7})
    require_no_imported_infection(run.frozen(fraction), full);
  return {invariant_set.free, disease_free_seed(run, invariant_set)};
}

template <class Use>
Vector disease_free_cycle(const LongRun& run) {
  const auto [free, seed] = disease_free_start(run);
  return CycleSearch<Use>(run, free).settle(seed);
}

template <class Use>
List<double> seasonal_growth(const ScheduledModel& scheduled, double period,
                             List<double> fractions) {
  const UntrappedArithmetic untrapped;
  const LongRun run(scheduled, period, false);
  SeasonalInvasion<Use> invasion(run, disease_free_cycle<Use>(run));
  for (double& fraction : fractions) fraction = invasion.log_growth(fraction);
  return fractions;
}

template <class Use>
double seasonal_number(const ScheduledModel& scheduled, double period) {
  const UntrappedArithmetic untrapped;
  const LongRun run(scheduled, period, false);
  SeasonalInvasion<Use> invasion(run, disease_free_cycle<Use>(run));
  const double accuracy =
      scheduled.recorded->is_large() ? 10 * large_cycle_rtol : small_cycle_rtol / 10;
  return periodic_threshold(
      run.model(), [&](double fraction) { return invasion.log_growth(fraction); },
      invasion.estimate(), accuracy);
}

}  // namespace malaria::detail
