// Advice: the part of a message that names an option or a function, as data. A front end, such as
// the command or a binding to another language, can then say it in its own terms.
#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace malaria {

/// An option, a function or a declaration of the library that an error or a warning names. Its text
/// is static, so it may be kept.
struct Advice {
  /// The part that it plays in its sentence.
  enum class Kind {
    option,   ///< Stands for "the option NAME".
    setting,  ///< Introduces the value of an option, as in " max_events =", with its space.
    mention,  ///< Names a function or a declaration within the sentence.
    use,      ///< Is a clause which says that calling or declaring NAME would help.
    change,   ///< Is a clause which says that another value of NAME would help.
  };

  /// The part that it plays.
  Kind kind = Kind::mention;
  /// The name in C++, such as "max_steps" or "elimination_threshold".
  std::string_view name{};
  /// The library's own words, if they are more than the name.
  std::string_view phrase{};

  /// The words for a C++ programmer, which messages have unless `with_wording` gives others.
  std::string in_cpp() const {
    if (!phrase.empty()) return std::string(phrase);
    if (kind == Kind::option) return std::string("the option ").append(name);
    if (kind == Kind::setting) return std::string(" ").append(name).append(" =");
    return std::string(name);
  }
};

/// A front end's words for each piece of advice. It may be called from several threads.
using Wording = std::function<std::string(const Advice&)>;

namespace detail {

/// The wording of this thread's messages, which is null for the library's own.
inline const Wording*& current_wording() {
  thread_local const Wording* wording = nullptr;
  return wording;
}

inline std::string worded(const Advice& advice) {
  return current_wording() != nullptr ? (*current_wording())(advice) : advice.in_cpp();
}

constexpr Advice the_option(std::string_view name) { return {Advice::Kind::option, name}; }

constexpr Advice setting_of(std::string_view name) { return {Advice::Kind::setting, name}; }

constexpr Advice mention(std::string_view name, std::string_view phrase = {}) {
  return {Advice::Kind::mention, name, phrase};
}

constexpr Advice advise_use(std::string_view name, std::string_view phrase) {
  return {Advice::Kind::use, name, phrase};
}

constexpr Advice advise_change(std::string_view name, std::string_view phrase) {
  return {Advice::Kind::change, name, phrase};
}

}  // namespace detail
}  // namespace malaria
