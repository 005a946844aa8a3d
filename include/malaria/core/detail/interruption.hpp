// The points at which long work can be cancelled. progress.hpp has what listens there.
#pragma once

namespace malaria::detail {

/// Unwinds cancelled work. It is no Error, so that a search which goes on after a failure does not
/// go on after this. The call that was given the callback turns it into Cancelled.
struct Interruption {};

/// Whoever may cancel the work of this thread.
class Watcher {
 public:
  /// Throws Interruption if the work is to end. `share` is the part that is done, or negative.
  virtual void check(double share) = 0;

 protected:
  Watcher() = default;
  Watcher(const Watcher&) = default;
  Watcher& operator=(const Watcher&) = default;
  ~Watcher() = default;
};

/// The watcher of this thread, which is null unless a progress callback is listening.
inline Watcher*& current_watcher() {
  thread_local Watcher* watcher = nullptr;
  return watcher;
}

/// Every loop that can run for long calls this, directly or through what it calls.
inline void check_for_cancel(double share = -1) {
  if (Watcher* const watcher = current_watcher()) [[unlikely]]
    watcher->check(share);
}

}  // namespace malaria::detail
