// Joins strings and numbers into text, for messages and formulas.
#pragma once

#include <array>
#include <charconv>
#include <string>
#include <string_view>
#include <type_traits>

#include "malaria/numerics/error.hpp"

namespace malaria::detail {

/// `value` to `digits` significant digits, or with 0 the shortest text that reads back exactly. The
/// result does not depend on the locale.
[[gnu::noinline]] inline std::string format_number(double value, int digits = 0) {
  std::array<char, 40> buffer{};
  char* const end = buffer.data() + buffer.size();
  const auto result =
      digits == 0 ? std::to_chars(buffer.data(), end, value)
                  : std::to_chars(buffer.data(), end, value, std::chars_format::general, digits);
  return {buffer.data(), result.ptr};
}

/// A string, a number, a piece of advice, or an error that is passed on. Messages are built from
/// these, so that each call compiles to little code.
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
    } else if constexpr (std::is_same_v<Part, Advice>) {
      kind_ = Kind::advice;
      advice_ = &part;
    } else if constexpr (std::is_base_of_v<Error, Part>) {
      words_ = part.what();
      advice_ = part.advice() ? &*part.advice() : nullptr;
    } else {
      words_ = part;
    }
  }

  [[gnu::noinline]] static std::string joined(std::initializer_list<TextPart> parts) {
    std::string out;
    for (const TextPart& part : parts) {
      if (part.kind_ == Kind::words) out += part.words_;
      if (part.kind_ == Kind::advice) out += worded(*part.advice_);
      if (part.kind_ == Kind::real) out += format_number(part.real_, 12);
      if (part.kind_ == Kind::whole) out += std::to_string(part.whole_);
      if (part.kind_ == Kind::natural)
        out += std::to_string(static_cast<unsigned long long>(part.whole_));
    }
    return out;
  }

  static std::optional<Advice> first_advice(std::initializer_list<TextPart> parts) {
    for (const TextPart& part : parts) {
      if (part.advice_ != nullptr) return *part.advice_;
    }
    return std::nullopt;
  }

 private:
  enum class Kind { words, real, whole, natural, advice };
  Kind kind_ = Kind::words;
  std::string_view words_;
  double real_ = 0;
  long long whole_ = 0;
  const Advice* advice_ = nullptr;
};

/// Strings, numbers and advice, joined.
template <class... Parts>
std::string text(const Parts&... parts) {
  return TextPart::joined({parts...});
}

/// Adds `item` to a comma-separated list.
inline void list_item(std::string& list, std::string_view item) {
  if (!list.empty()) list += ", ";
  list += item;
}

}  // namespace malaria::detail
