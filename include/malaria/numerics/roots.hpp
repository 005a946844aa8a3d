// The root of a function of one variable within a bracket.
#pragma once

#include <boost/math/tools/toms748_solve.hpp>
#include <cstdint>
#include <functional>

#include "malaria/numerics/scalar.hpp"

namespace malaria::detail {

/// The root between a and b, where f takes the values fa and fb of opposite signs. If f jumps
/// across zero, the place of the jump.
inline double root_between(const std::function<double(double)>& f, double a, double b, double fa,
                           double fb, double tolerance = 2 * epsilon) {
  if (b < a) return root_between(f, b, a, fb, fa, tolerance);
  if (a == b) return a;
  std::uintmax_t iterations = 400;
  const double floor = 1e-3 * tolerance * (b - a);
  const auto close = [&](double low, double high) {
    return high - low <= floor + tolerance * minimum(std::abs(low), std::abs(high));
  };
  const auto [low, high] = boost::math::tools::toms748_solve(f, a, b, fa, fb, close, iterations);
  return low + (high - low) / 2;
}

}  // namespace malaria::detail
