// Job: the work of one ensemble, independent of the type of its members.
#pragma once

#include <functional>

#include "malaria/ensemble/options.hpp"
#include "malaria/simulation/detail/run.hpp"

namespace malaria::detail {

/// A member's output has a row for each time: the compartments that are shown, then the quadrature
/// states.
struct Job {
  RecordedModelPtr recorded;  // that of the first member
  FlowQuadratures quadratures;
  Indices shown;
  const std::vector<double>& times;
  SimulationOptions options;
  /// Copies a member's parameters. Returns false if it must run alone, as when they are invalid or
  /// its flows are not those recorded.
  std::function<bool(Index, List<double>&)> parameters{};
  std::function<const Schedule&(Index)> schedule{};
  std::function<std::span<const double>(Index)> start{};
  /// Whether a member's Rosenbrock step of this length, from state x at time t, would be accepted.
  std::function<bool(Index, const double* x, double t, double step)> fits_stiffly{};
  double* output = nullptr;
  Index first_member = 0;  // the member whose rows start the output

  const Description& model() const { return *recorded->model; }
  Index columns() const { return shown.size() + quadratures.size(); }
  double* output_of(Index member) const {
    return output + (member - first_member) * std::ssize(times) * columns();
  }
  /// Where a single run writes a member's output. All compartments must be shown, or none.
  Rows rows_of(Index member) const {
    return {shown.empty() ? nullptr : output_of(member), output_of(member) + shown.size(),
            columns(), first_indices(quadratures.size())};
  }
};

/// The members that lanes did not finish.
struct Leavers {
  Indices alone{};
  Indices stiff{};
};

template <class = OnUse>
Leavers run_on_tape_lanes(const Job& job, ensemble::Simd simd, Indices members);

/// Runs the stiff members by Rosenbrock steps, and returns all that must run alone.
template <class = OnUse>
Indices run_on_stiff_lanes(const Job& job, ensemble::Simd simd, Leavers left);

/// Runs `members` on lanes, and returns those that must run alone. `explicitly` is one of the
/// functions that run them by explicit steps.
template <class Use = OnUse>
Indices run_together(const Job& job, ensemble::Simd simd, Indices members,
                     Leavers (*explicitly)(const Job&, ensemble::Simd, Indices)) {
  if (simd == ensemble::Simd::scalar || job.times.size() < 2) return members;
  return run_on_stiff_lanes<Use>(job, simd,
                                 job.options.method == Method::rosenbrock
                                     ? Leavers{.stiff = std::move(members)}
                                     : explicitly(job, simd, std::move(members)));
}

}  // namespace malaria::detail
