// The bifurcation at R0 = 1, by the centre-manifold theorem of Castillo-Chavez and Song (2004).
#pragma once

#include <string_view>

#include "malaria/analysis/critical_value.hpp"

namespace malaria {

/// The side of R0 = 1 on which the endemic branch starts. With a backward bifurcation it starts
/// below, so that infection can persist although R0 < 1.
enum class Direction {
  forward,   ///< The endemic branch sets out toward R0 > 1.
  backward,  ///< It sets out toward R0 < 1.
};

/// "forward" or "backward".
constexpr std::string_view to_string(Direction direction) {
  return direction == Direction::forward ? "forward" : "backward";
}

/// The result of `bifurcation`. Near the critical value of the parameter p, the infected total y
/// follows y' = a y²/2 + b (p - critical_value) y.
struct Bifurcation {
  /// The parameter's value at which R0 is 1.
  double critical_value = 0;
  /// It is positive exactly when the direction is backward. It is scaled such that the infected
  /// entries of the right null vector sum to 1, and its product with the left null vector is 1.
  double a = 0;
  /// It is negative for a parameter that lowers R0, such as a control.
  double b = 0;
  /// The side of R0 = 1 on which the endemic branch sets out.
  Direction direction = Direction::forward;
};

namespace detail {

template <class = OnUse>
Bifurcation bifurcation_of(const System& given, Index parameter);

}  // namespace detail

/// Tells whether the bifurcation is forward or backward as one parameter takes R0 through 1. It
/// finds the critical value, and there the coefficients a and b from exact second derivatives.
///
///     const malaria::Bifurcation at = malaria::bifurcation(model, "biting_rate");
///     const bool persists = at.direction == malaria::Direction::backward;
///
/// Throws Error as critical_value does.
template <detail::Epidemic M>
Bifurcation bifurcation(const M& model, ParameterKey<M> parameter) {
  return detail::bifurcation_of(detail::autonomous_system(model),
                                parameter.one(detail::describe(model)));
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/centre_manifold.hpp"
#endif
