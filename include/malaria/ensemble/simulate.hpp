// Trajectories of many models or scenarios, on SIMD lanes and threads.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "malaria/ensemble/detail/members.hpp"
#include "malaria/simulation/outcome.hpp"

namespace malaria {
namespace detail {

/// What every result of an ensemble has.
class EnsembleResult {
 public:
  /// The output times.
  std::vector<double> times;
  /// The members that have no result, by index. All others are whole.
  std::vector<ensemble::Failure> failures;

  /// The number of members, failed ones included.
  std::size_t size() const { return static_cast<std::size_t>(tables_.members); }

  /// How many members ran alone and not on SIMD lanes, as those that fail do.
  std::size_t left_lanes() const { return tables_.left_lanes; }

 protected:
  explicit EnsembleResult(std::vector<double> output_times) : times(std::move(output_times)) {}

  /// A member's values, if it has one for each time.
  Eigen::Map<const Eigen::VectorXd> series(std::size_t member) const {
    return {tables_.of(member, failures), tables_.rows};
  }

  MemberTables tables_;
};

}  // namespace detail

namespace ensemble {

/// An argument that gives the members' initial states: one State for all, or a vector of them.
template <class M>
using Starts = std::type_identity_t<detail::StartsOf<M>>;

/// The result of `ensemble::simulate`. `times` has the output times, `size()` is the number of
/// members, `failures` lists those that have no result, and `left_lanes()` counts those that ran
/// alone. Asking for a member that failed throws an Error with its message.
template <class M>
class Runs : public detail::EnsembleResult {
 public:
  /// Runs the members, as `ensemble::simulate` does.
  template <class S>
  Runs(const std::vector<S>& members, const Starts<M>& starts, std::vector<double> output_times,
       const Options& options)
      : EnsembleResult(std::move(output_times)) {
    tables_ = detail::run_members<false>(members, starts, times, {}, options, failures);
  }

  /// A view of one member's states, a row per time: `runs.states(i)(2, M::I_h)`.
  Eigen::Map<const detail::RowMajorMatrix, 0, Eigen::OuterStride<>> states(
      std::size_t member) const& {
    return {tables_.of(member, failures), tables_.rows, n(), Eigen::OuterStride<>(tables_.columns)};
  }
  /// The same as a copy, where a view would outlive its result.
  detail::RowMajorMatrix states(std::size_t member) const&& { return states(member); }

  /// One member's new infections between each time and the one before.
  StateTable<M> incidence(std::size_t member) const {
    const double* row = tables_.of(member, failures) + n();
    StateTable<M> table = StateTable<M>::Zero(tables_.rows, n());
    for (detail::Index r = 0; r < tables_.rows; ++r) {
      for (detail::Index k = 0; k < tables_.targets.size(); ++k) {
        table(r, tables_.targets[k]) = row[r * tables_.columns + k];
      }
    }
    return table;
  }

 private:
  detail::Index n() const { return tables_.columns - tables_.targets.size(); }
};

/// The result of `ensemble::outcome`, with `times`, `failures` and `size()` as Runs has them.
/// Asking for a member that failed throws an Error with its message.
class Outcomes : public detail::EnsembleResult {
 public:
  /// Runs the members, as `ensemble::outcome` does.
  template <class S>
  Outcomes(const std::vector<S>& members, const Starts<ModelOf<S>>& starts,
           std::vector<double> output_times, const Flow& flow, const Options& options)
      : EnsembleResult(std::move(output_times)) {
    tables_ = detail::run_members<true>(members, starts, times, {.flow = &flow}, options, failures);
  }

  /// A view of one member's totals between each time and the one before.
  Eigen::Map<const Eigen::VectorXd> totals(std::size_t member) const& { return series(member); }
  /// The same as a copy, where a view would outlive its result.
  Eigen::VectorXd totals(std::size_t member) const&& { return totals(member); }
};

/// The result of `ensemble::observe`, with `times`, `failures` and `size()` as Runs has them.
/// Asking for a member that failed throws an Error with its message.
class Observed : public detail::EnsembleResult {
 public:
  /// Runs the members, as `ensemble::observe` does.
  template <class S>
  Observed(const std::vector<S>& members, const Starts<ModelOf<S>>& starts,
           std::vector<double> output_times, std::string_view name, const Options& options)
      : EnsembleResult(std::move(output_times)) {
    tables_ =
        detail::run_members<false>(members, starts, times, {.observed = name}, options, failures);
  }

  /// A view of one member's value at each time.
  Eigen::Map<const Eigen::VectorXd> values(std::size_t member) const& { return series(member); }
  /// The same as a copy, where a view would outlive its result.
  Eigen::VectorXd values(std::size_t member) const&& { return values(member); }
};

/// `malaria::simulate` for each of `members`, which are models or scenarios. Several members run at
/// once in the lanes of each SIMD register, and on all cores, so this is several times faster than
/// a loop.
///
///     std::vector<malaria::Spitr<>> members(1000);
///     // ... give each its parameters
///     const auto runs = malaria::ensemble::simulate(members, start, {0, 365});
///
/// `starts` is one state for all members, or a vector with one for each. A member that fails is
/// listed in `failures`, and does not affect the others. It throws Error only for what concerns all
/// members, such as invalid times or a result over `max_bytes`.
template <Simulable S>
Runs<ModelOf<S>> simulate(const std::vector<S>& members, const Starts<ModelOf<S>>& starts,
                          const std::vector<double>& times, const Options& options = {}) {
  return {members, starts, times, options};
}

/// `malaria::outcome` for each of `members`, run as `ensemble::simulate` runs them.
template <Simulable S>
Outcomes outcome(const std::vector<S>& members, const Starts<ModelOf<S>>& starts,
                 const std::vector<double>& times, const Flow& flow, const Options& options = {}) {
  return {members, starts, times, flow, options};
}

/// One compartment or observed quantity of each of `members`, at each time. It takes less time and
/// memory than `ensemble::simulate`, which keeps every compartment.
template <Simulable S>
Observed observe(const std::vector<S>& members, const Starts<ModelOf<S>>& starts,
                 const std::vector<double>& times, std::string_view name,
                 const Options& options = {}) {
  return {members, starts, times, name, options};
}

}  // namespace ensemble
}  // namespace malaria
