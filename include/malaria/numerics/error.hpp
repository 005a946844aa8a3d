// The library's exception.
#pragma once

#include <cstdlib>
#include <optional>
#include <stdexcept>

#include "malaria/numerics/advice.hpp"

/// @cond
// An exception must be one type in all shared libraries, also under -fvisibility=hidden.
#if defined(__GNUC__) && !defined(_WIN32) && !defined(__CYGWIN__)
#define MALARIA_EXCEPTION [[gnu::visibility("default")]]
#else
#define MALARIA_EXCEPTION
#endif
/// @endcond

namespace malaria {

/// Every failure of the library. The message names the model, the value and the rule it breaks.
class MALARIA_EXCEPTION Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
  /// An error whose message names an option or a function.
  Error(const std::string& message, const std::optional<Advice>& advice)
      : std::runtime_error(message), advice_(advice) {}

  /// The first option or function that the message names, if it names any. A program can act on it,
  /// as by asking its user for that option.
  const std::optional<Advice>& advice() const { return advice_; }

 private:
  std::optional<Advice> advice_;
};

namespace detail {

/// Whether this much memory can be had now. Long work asks first, so that it fails at once and in
/// words, and not with std::bad_alloc near its end.
inline bool can_allocate(double bytes) {
  void* volatile trial = bytes < 1e18 ? std::malloc(static_cast<std::size_t>(bytes) + 1) : nullptr;
  const bool succeeded = trial != nullptr;
  std::free(trial);
  return succeeded;
}

}  // namespace detail
}  // namespace malaria
