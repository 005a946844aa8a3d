// A progress bar for studies.
#pragma once

#include <unistd.h>

#include <cstdio>
#include <functional>
#include <string>

namespace example {

/// Draws on standard error, and only if that is a terminal.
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

}  // namespace example
