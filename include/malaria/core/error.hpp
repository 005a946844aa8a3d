// The library's exception, and the means to word its messages.
#pragma once

#include <array>
#include <charconv>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "malaria detects bad results by their NaN: build without -ffast-math or -ffinite-math-only"
#endif

namespace malaria {

/// Every failure of the library. The message names the model, the value and the rule it breaks.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

namespace detail {

/// `value` to `digits` significant digits, or with 0 the shortest text that reads back exactly.
/// No locale has a say.
inline std::string format_number(double value, int digits = 0) {
  std::array<char, 40> buffer{};
  char* const end = buffer.data() + buffer.size();
  const auto result =
      digits == 0 ? std::to_chars(buffer.data(), end, value)
                  : std::to_chars(buffer.data(), end, value, std::chars_format::general, digits);
  return {buffer.data(), result.ptr};
}

template <class Part>
void append(std::string& out, const Part& part) {
  if constexpr (std::is_floating_point_v<Part>) {
    out += format_number(part, 12);
  } else if constexpr (std::is_integral_v<Part> && !std::is_same_v<Part, char>) {
    out += std::to_string(part);
  } else {
    out += part;
  }
}

/// Strings and numbers, joined.
template <class... Parts>
std::string text(const Parts&... parts) {
  std::string out;
  (append(out, parts), ...);
  return out;
}

template <class... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void fail(const Parts&... parts) {
  throw Error(text(parts...));
}

/// Adds `item` to a comma-separated list.
inline void list_item(std::string& list, std::string_view item) {
  if (!list.empty()) list += ", ";
  list += item;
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
