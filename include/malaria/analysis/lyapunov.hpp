// Evidence on global stability: tests a candidate Lyapunov function at sampled states.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "malaria/analysis/next_generation.hpp"
#include "malaria/numerics/random.hpp"

namespace malaria {

/// A box of states, optionally cut down by a test such as "the humans number at most N".
template <class M>
struct Region {
  /// The least value of each compartment.
  State<M> lower = State<M>::Zero(std::max(detail::static_size<M>, 0));
  /// The greatest value of each compartment.
  State<M> upper = State<M>::Zero(std::max(detail::static_size<M>, 0));
  /// If it is given, only the states for which it is true belong to the region.
  std::function<bool(const State<M>&)> contains{};
};

/// How `check_lyapunov` samples.
struct LyapunovOptions {
  /// The number of states at which the candidate is tested.
  std::int64_t samples = 100'000;
  /// The seed from which they are drawn.
  std::uint64_t seed = 1;
};

/// A state at which a candidate is negative, or rises along the flow.
template <class M>
struct Counterexample {
  /// The state at which the check failed.
  State<M> state;
  /// The candidate's value there.
  double value = 0;
  /// Its derivative in time along the model's flow there.
  double derivative = 0;
};

/// The result of `check_lyapunov`. A pass is evidence, not proof; a counterexample is proof.
template <class M>
struct LyapunovEvidence {
  /// The states tested. Those where the flows or the candidate are undefined do not count.
  std::int64_t samples = 0;
  /// The clearest counterexample that was found, if any.
  std::optional<Counterexample<M>> counterexample;

  /// Whether no counterexample was found.
  bool passed() const { return !counterexample.has_value(); }
};

/// The linear function of the state with these weights.
template <class M>
struct LinearLyapunov {
  /// One weight for each compartment.
  State<M> weights;

  /// Its value at a state.
  template <class Values>
  auto operator()(const Values& x) const {
    auto sum = weights[0] * x[0];
    for (detail::Index i = 1; i < weights.size(); ++i) sum += weights[i] * x[i];
    return sum;
  }
};

namespace detail {

template <class = OnUse>
Vector lyapunov_weights(const System& system);

}  // namespace detail

/// The linear Lyapunov candidate of Shuai and van den Driessche (2013), built from F and V: each
/// infected compartment is weighted by the infection that it goes on to cause. The weights sum to
/// 1. Pass it to check_lyapunov. Throws Error if the model has no R0.
template <detail::Epidemic M>
LinearLyapunov<M> linear_lyapunov(const M& model) {
  return {detail::lyapunov_weights(detail::autonomous_system(model))};
}

namespace detail {

/// A random position in [0, 1]: anywhere, on an end, or close to one, where violations tend to
/// hide.
inline double edge_seeking_fraction(Random& random, double edge_chance) {
  if (random.uniform() >= edge_chance) return random.uniform();
  const double gap = random.uniform() < 0.4 ? 0.0 : std::pow(10.0, random.uniform(-9, 0));
  return random.uniform() < 0.6 ? gap : 1 - gap;
}

template <class M, class Candidate>
std::pair<double, Vector> value_and_gradient(const Candidate& candidate, const State<M>& x) {
  Vector gradient(x.size());
  if constexpr (is_dynamic<M>) {
    Tape tape;
    List<Symbol> point;
    while (point.size() < x.size()) point.push_back(Symbol::input(tape));
    const Index result = Symbol(candidate(std::as_const(point))).node(tape);
    List<Tangent> values(tape.size());
    std::copy(x.begin(), x.end(), values.begin());
    replay(tape, values);
    List<Tangent> adjoints(tape.size());
    adjoints[result] = 1.0;
    sweep_back(tape, values, adjoints);
    for (Index i = 0; i < x.size(); ++i) gradient[i] = adjoints[i].value;
    return {values[result].value, gradient};
  } else {
    using Number = Dual<double, compartment_count<M>>;
    Array<Number, compartment_count<M>> point;
    for (Index i = 0; i < x.size(); ++i) {
      point[i] = x[i];
      point[i].tangent[i] = 1;
    }
    const Number value = candidate(point);
    std::copy(value.tangent.begin(), value.tangent.end(), gradient.begin());
    return {value.value, gradient};
  }
}

}  // namespace detail

namespace detail {

inline void require_sampling(const Description& about, const Vector& lower, const Vector& upper,
                             const LyapunovOptions& options) {
  require_state(about, lower, "the region's lower ");
  about.require_size(upper.size());
  for (Index i = 0; i < about.size(); ++i) {
    require(about.name, text("the region's width in ", about.name_of(i)), upper[i] - lower[i],
            nonnegative);
  }
  if (options.samples < 1 || options.samples > 1'000'000'000) {
    about.fail("samples is ", options.samples, ", but must be from 1 to 1e9");
  }
}

}  // namespace detail

/// Tests at sampled states of `region` that `candidate` is nonnegative and does not increase along
/// solutions. Write the candidate like a model's flows; its gradient is then exact.
///
///     const auto candidate = [](const auto& x) { return x[M::I_h] + 2 * x[M::I_m]; };
///     const auto evidence = malaria::check_lyapunov(model, candidate, {.upper = largest});
///
/// Throws Error if the region is invalid or holds no state at which the flows and the candidate are
/// defined.
template <Model M, class Candidate>
LyapunovEvidence<M> check_lyapunov(const M& model, const Candidate& candidate,
                                   const std::type_identity_t<Region<M>>& region,
                                   const LyapunovOptions& options = {}) {
  const detail::UntrappedArithmetic untrapped;
  using detail::Index;

  const detail::System system = detail::autonomous_system(model);
  const detail::Description& about = system.model();
  const Index n = about.size();
  const State<M> lower = region.lower.size() == 0 ? State<M>(State<M>::Zero(n)) : region.lower;
  detail::require_sampling(about, lower, region.upper, options);
  LyapunovEvidence<M> evidence;
  detail::Random random(options.seed);
  constexpr double rounding = 1e-12;  // relative to the sizes of the terms
  double clearest = rounding;
  double highest = 0;
  Counterexample<M> lowest{lower};
  for (std::int64_t k = 0; k < options.samples; ++k) {
    detail::check_for_cancel();
    State<M> x = region.upper - lower;
    for (double& width : x)
      width *= detail::edge_seeking_fraction(random, static_cast<double>(k % 3) / 2);
    x += lower;
    if (region.contains && !region.contains(x)) continue;

    const detail::Vector rates = system.rates(x);
    const detail::Vector change = system.net(rates);
    const detail::Vector gross = system.gross(rates);
    Counterexample<M> found{x};
    double rate_scale = 0;
    const auto [value, gradient] = detail::value_and_gradient<M>(candidate, x);
    found.value = value;
    for (Index i = 0; i < n; ++i) {
      found.derivative += gradient[i] * change[i];
      rate_scale += std::abs(gradient[i]) * gross[i];
    }
    if (!std::isfinite(found.value + found.derivative)) continue;
    ++evidence.samples;
    highest = detail::maximum(highest, found.value);
    if (found.value < lowest.value) lowest = found;
    const double violation = rate_scale > 0 ? found.derivative / rate_scale : 0.0;
    if (violation > clearest) {
      clearest = violation;
      evidence.counterexample = found;
    }
  }
  if (evidence.passed() && lowest.value < -rounding * highest) evidence.counterexample = lowest;
  if (evidence.samples == 0) {
    about.fail("no sampled state lies in the region with the flows and the candidate defined");
  }
  // A single state can refute a candidate, but passing there is no evidence.
  if (evidence.passed() && region.upper == lower && options.samples > 1) {
    about.fail("the region is the single state ", about.show(lower),
               ", which tests nothing; set its upper corner");
  }
  return evidence;
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/lyapunov_weights.hpp"
#endif
