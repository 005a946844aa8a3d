// The means to word the library's errors.
#pragma once

#include <array>
#include <charconv>
#include <string>
#include <string_view>
#include <type_traits>

#include "malaria/numerics/error.hpp"

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "malaria detects bad results by their NaN: build without -ffast-math or -ffinite-math-only"
#elif defined(__ASSOCIATIVE_MATH__)
#error \
    "malaria relies on exact rounding: build without -funsafe-math-optimizations or -fassociative-math"
#endif

namespace malaria {

namespace detail {

/// `value` to `digits` significant digits, or with 0 the shortest text that reads back exactly.
/// No locale has a say.
[[gnu::noinline]] inline std::string format_number(double value, int digits = 0) {
  std::array<char, 40> buffer{};
  char* const end = buffer.data() + buffer.size();
  const auto result =
      digits == 0 ? std::to_chars(buffer.data(), end, value)
                  : std::to_chars(buffer.data(), end, value, std::chars_format::general, digits);
  return {buffer.data(), result.ptr};
}

/// A string or a number. Messages are built from these, so that each compiles to little.
class TextPart {
 public:
  template <class Part>
  TextPart(const Part& part) {
    if constexpr (std::is_same_v<Part, char>) {
      words_ = {&part, 1};
    } else if constexpr (std::is_floating_point_v<Part>) {
      kind_ = Kind::real;
      real_ = part;
    } else if constexpr (std::is_integral_v<Part>) {
      kind_ = std::is_signed_v<Part> ? Kind::whole : Kind::natural;
      whole_ = static_cast<long long>(part);
    } else {
      words_ = part;
    }
  }

  [[gnu::noinline]] static std::string joined(std::initializer_list<TextPart> parts) {
    std::string out;
    for (const TextPart& part : parts) {
      if (part.kind_ == Kind::words) out += part.words_;
      if (part.kind_ == Kind::real) out += format_number(part.real_, 12);
      if (part.kind_ == Kind::whole) out += std::to_string(part.whole_);
      if (part.kind_ == Kind::natural)
        out += std::to_string(static_cast<unsigned long long>(part.whole_));
    }
    return out;
  }

 private:
  enum class Kind { words, real, whole, natural };
  Kind kind_ = Kind::words;
  std::string_view words_;
  double real_ = 0;
  long long whole_ = 0;
};

/// Strings and numbers, joined.
template <class... Parts>
std::string text(const Parts&... parts) {
  return TextPart::joined({parts...});
}

/// The message starts with `owner`, if there is one.
[[noreturn, gnu::cold, gnu::noinline]] inline void fail_with(
    std::string_view owner, std::initializer_list<TextPart> parts) {
  throw Error(TextPart::joined({owner, owner.empty() ? "" : ": ", TextPart::joined(parts)}));
}

template <class... Parts>
[[noreturn, gnu::cold]] void fail(const Parts&... parts) {
  fail_with({}, {parts...});
}

/// Adds `item` to a comma-separated list.
inline void list_item(std::string& list, std::string_view item) {
  if (!list.empty()) list += ", ";
  list += item;
}

/// Not every compiler tells the preprocessor that it may reorder sums, so this tries one.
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
         format_number(max_bytes / 1e9, 3), " GB; ask for less, or raise the option max_bytes");
  }
}

}  // namespace detail
}  // namespace malaria
