// cancellable: follows any call of the library, and can end it.
#pragma once

#include <concepts>
#include <functional>

#include "malaria/core/detail/progress.hpp"

namespace malaria {

/// Returns `work()`. While the library works inside it, `progress` is called about 20 times a
/// second, and always on this thread. If it returns false, the work ends and this throws Cancelled.
///
///     const auto report = malaria::cancellable([&](double /*share*/) { return !stop_requested; },
///                                              [&] { return malaria::analyze(model); });
///
/// Its argument is the share of the present run, ensemble, study or fit that is done. A search of
/// unknown length leaves that as it was, or 0. An exception from `progress` also ends the work, and
/// reaches the caller. The option `progress` of studies, fits and stochastic runs does the same for
/// one call.
template <std::invocable Work>
std::invoke_result_t<const Work&> cancellable(const std::function<bool(double)>& progress,
                                              const Work& work) {
  return detail::supervised(progress, work);
}

}  // namespace malaria
