// min, max and if_less, which take the place of branches in a model's flows.
#pragma once

#include "malaria/numerics/scalar.hpp"

/// @cond
// A built-in model's defaults are written as doubles, and a model on float is meant to round them.
#if defined(__GNUC__)
#define MALARIA_BEGIN_MODEL                                                         \
  _Pragma("GCC diagnostic push") _Pragma("GCC diagnostic ignored \"-Wconversion\"") \
      _Pragma("GCC diagnostic ignored \"-Wfloat-conversion\"")
#define MALARIA_END_MODEL _Pragma("GCC diagnostic pop")
#else
#define MALARIA_BEGIN_MODEL
#define MALARIA_END_MODEL
#endif
/// @endcond

namespace malaria {

/// The smaller of two values. Use it in `flows` in place of std::min or a branch, which do not work
/// on the library's scalar types.
template <class A, class B>
[[gnu::flatten]] inline detail::Wider<A, B> min(const A& a, const B& b) {
  using detail::minimum;
  return minimum(detail::Wider<A, B>(a), detail::Wider<A, B>(b));
}

/// The larger of two values. Use it in `flows` in place of std::max or a branch.
template <class A, class B>
[[gnu::flatten]] inline detail::Wider<A, B> max(const A& a, const B& b) {
  using detail::maximum;
  // Adding 0 turns -0 into 0, so that exp(-mu / max(rate, 0)) is 0, not infinite, at a rate of -0.
  return maximum(detail::Wider<A, B>(a), detail::Wider<A, B>(b)) + 0.0;
}

/// `then` where a < b, and `otherwise` elsewhere: a switch, at which a flow may jump. A run that
/// the flows push toward a switch from both sides stays on it. Prefer `min` and `max` where there
/// is no jump, since a model with a switch on its state runs from its tape.
template <class A, class B, class Then, class Otherwise>
[[gnu::flatten]] inline detail::Wider<detail::Wider<A, B>, detail::Wider<Then, Otherwise>> if_less(
    const A& a, const B& b, const Then& then, const Otherwise& otherwise) {
  using T = detail::Wider<detail::Wider<A, B>, detail::Wider<Then, Otherwise>>;
  using detail::if_less;
  return if_less(T(a), T(b), T(then), T(otherwise));
}

}  // namespace malaria
