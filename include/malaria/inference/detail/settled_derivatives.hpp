// The derivatives of a settled start by a fit's coordinates, from the implicit function theorem.
//
// The start x is a fixed point of the period map P. So (I - M) dx = dP, where M is the monodromy
// matrix and dP is the change in the image of x. Both take single periods, and no further search.
#pragma once

#include "malaria/analysis/detail/period_map.hpp"
#include "malaria/analysis/detail/shooting.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class SettledDerivatives {
 public:
  /// The change in a coordinate, or the relative change in a compartment, for central differences.
  static constexpr double nudge = 1e-3;

  /// x is the state on the cycle of `run`. The periods are run with the tolerance `rtol`.
  SettledDerivatives(const LongRun& run, const Vector& x, double rtol) : x_(x), rtol_(rtol) {
    // A conserved total has the multiplier 1, and the shift keeps it as it is.
    constexpr double shift = 1e-7;
    const Vector scale = run.frozen(0).linearize(x).scale;
    Matrix monodromy = Matrix::Zero(x.size(), x.size());
    for (Index j = 0; j < x.size(); ++j) {
      if (scale[j] == 0) continue;
      const Vector step = nudge * scale[j] * Vector::Unit(x.size(), j);
      monodromy.col(j) = (image(run, x + step) - image(run, x - step)) / (2 * step[j]);
    }
    solver_.factor(monodromy, scale, shift);
  }

  /// The derivative by a coordinate, given the long runs with that raised and lowered by the nudge.
  Vector by(const LongRun& above, const LongRun& below) const {
    return solver_.solve((image(above, x_) - image(below, x_)) / (2 * nudge));
  }

 private:
  Vector image(const LongRun& run, const Vector& x) const {
    Vector end = period_image<Use>(run, x, rtol_);
    for (const Index i : run.scheduled().recorded->counters) end[i] = x[i];
    return end;
  }

  Vector x_;
  double rtol_;
  CycleSolver solver_;
};

}  // namespace malaria::detail
