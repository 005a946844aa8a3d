// with_wording: lets a front end put the advice in messages into its own terms.
#pragma once

#include <concepts>
#include <memory>
#include <utility>

#include "malaria/core/error.hpp"

namespace malaria {

/// Returns `work()`. Wherever an error, a warning or a remark of that work names an option or a
/// function, it has the words that `wording` gives. Names and text of the user's are left alone.
///
///     const auto as_flags = [](const malaria::Advice& advice) {
///       const bool is_option = advice.kind == malaria::Advice::Kind::option;
///       return is_option ? "--" + std::string(advice.name) : advice.in_cpp();
///     };
///     const auto cases = malaria::with_wording(as_flags, [] { return read_series("a.csv"); });
///
/// It holds for this thread and for those that the library starts. Calls may be nested.
template <std::invocable Work>
std::invoke_result_t<const Work&> with_wording(const Wording& wording, const Work& work) {
  const auto restore = [before = detail::current_wording()](const Wording** current) {
    *current = before;
  };
  const std::unique_ptr<const Wording*, decltype(restore)> scope(&detail::current_wording(),
                                                                 restore);
  *scope = wording ? &wording : nullptr;
  return work();
}

}  // namespace malaria
