// Error, the exception that every failure of the library throws, and helpers that word its
// messages.
#pragma once

#include <string>
#include <string_view>

#include "malaria/core/detail/untrapped.hpp"
#include "malaria/numerics/error.hpp"
#include "malaria/numerics/text.hpp"

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "malaria detects bad results by their NaN: build without -ffast-math or -ffinite-math-only"
#elif defined(__ASSOCIATIVE_MATH__)
#error \
    "malaria relies on exact rounding: build without -funsafe-math-optimizations or -fassociative-math"
#endif

namespace malaria {

namespace detail {

/// Throws an Error whose message starts with `owner`, if there is one.
[[noreturn, gnu::cold, gnu::noinline]] inline void fail_with(
    std::string_view owner, std::initializer_list<TextPart> parts) {
  throw Error(TextPart::joined({owner, owner.empty() ? "" : ": ", TextPart::joined(parts)}),
              TextPart::first_advice(parts));
}

template <class... Parts>
[[noreturn, gnu::cold]] void fail(const Parts&... parts) {
  fail_with({}, {parts...});
}

/// Throws if the compiler reorders floating-point sums. Not every compiler tells the preprocessor,
/// so this tries one.
inline void require_exact_rounding() {
  static const volatile double fraction = 0.25;
  constexpr double shelf = 0x1.8p52;
  if ((fraction + shelf) - shelf != 0) {
    fail(
        "malaria relies on exact rounding: build without -funsafe-math-optimizations or "
        "-fassociative-math");
  }
}

inline constexpr double default_max_bytes = 4e9;

/// Refuses a result of `numbers` doubles before any of it is allocated.
inline void require_memory(std::string_view what, double numbers, double max_bytes) {
  const double bytes = numbers * sizeof(double);
  if (!(bytes <= max_bytes)) {
    fail(what, " would take ", format_number(bytes / 1e9, 3), " GB, over the limit of ",
         format_number(max_bytes / 1e9, 3), " GB; ask for less",
         advise_change("max_bytes", ", or raise the option max_bytes"));
  }
}

}  // namespace detail
}  // namespace malaria
