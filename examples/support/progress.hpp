// Shows the progress of long work, on standard error and only if that is a terminal.
#pragma once

#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <functional>
#include <future>
#include <string>

namespace example {

/// For work that knows what fraction is done.
inline std::function<bool(double)> progress_bar(const std::string& label) {
  return [label](double share) {
    if (isatty(STDERR_FILENO) != 0) {
      const std::string done(static_cast<std::size_t>(30 * share), '#');
      std::fprintf(stderr, "\r%-24s [%-30s] %3.0f%%%s", label.c_str(), done.c_str(), 100 * share,
                   share < 1 ? "" : "\n");
    }
    return true;
  };
}

/// For work that does not: runs it, and counts the seconds once the first has passed.
template <class Work>
auto with_progress(const char* label, const Work& work) {
  if (isatty(STDERR_FILENO) == 0) return work();
  // Leaving this function breaks the promise, which wakes the counter before it is waited for.
  std::future<void> counter;
  std::promise<void> running;
  counter = std::async(std::launch::async, [label, ended = running.get_future()] {
    int seconds = 0;
    while (ended.wait_for(std::chrono::seconds(1)) == std::future_status::timeout)
      std::fprintf(stderr, "\r%s: %d s", label, ++seconds);
    if (seconds > 0) std::fputs("\r\033[K", stderr);
  });
  return work();
}

}  // namespace example
