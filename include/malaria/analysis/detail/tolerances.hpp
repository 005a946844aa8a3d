// The tolerances that the analyses share. All are relative, so no unit of population or time is
// special. One that a single method uses stands beside that method.
#pragma once

namespace malaria::detail {

/// A state is an equilibrium if its rates of change are below this fraction of its throughput.
/// Newton's method gets to 1e-15, and a long sum loses a few digits.
inline constexpr double balanced_change = 1e-10;

/// Rates of change below this fraction are rounding error, and no step can improve on them.
inline constexpr double rounded_change = 1e-14;

/// A conserved total may differ from that of the guess by this fraction.
inline constexpr double kept_total = 1e-9;

/// States that differ by less than this count as the same. At a fold, rounding alone moves a state
/// by 1e-8.
inline constexpr double same_state = 1e-5;

/// Special points whose parameter values differ by less than this count as the same.
inline constexpr double same_parameter = 1e-7;

/// A compartment below this fraction of its peak is taken to be dying out.
inline constexpr double faded_fraction = 1e-6;

/// A compartment that shrinks or grows by this factor has died out, or grows without bound.
inline constexpr double runaway_factor = 1e9;

/// No population is this large, in any unit.
inline constexpr double unbounded_amount = 1e60;

/// R0 this close to 1 is at the threshold.
inline constexpr double at_threshold = 1e-8;

}  // namespace malaria::detail
