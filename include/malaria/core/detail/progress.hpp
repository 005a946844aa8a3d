// Reports the progress of long work to a user's callback, which may cancel it.
//
// The callback is called only on the thread that gave it, since R, Python and GUI toolkits allow no
// other. Helper threads only add to the share that is done, and see a flag once the work is to end.
#pragma once

#include <atomic>
#include <chrono>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>

#include "malaria/core/cancelled.hpp"
#include "malaria/core/detail/interruption.hpp"
#include "malaria/numerics/scalar.hpp"

namespace malaria::detail {

using ProgressCallback = std::function<bool(double)>;

/// Watches the work of its thread, and of that thread's helpers, while it exists.
class Supervisor final : public Watcher {
 public:
  /// The longest that the callback should wait for its next call.
  static constexpr std::chrono::milliseconds interval{50};

  /// Whether a Progress counts the work, whose parts then have no say in the share.
  std::atomic<bool> is_counted{false};

  explicit Supervisor(const ProgressCallback& callback)
      : callback_(callback), outer_(std::exchange(current_watcher(), this)) {}
  Supervisor(const Supervisor&) = delete;
  Supervisor& operator=(const Supervisor&) = delete;
  ~Supervisor() { current_watcher() = outer_; }

  void check(double share) override {
    if (share >= 0 && !is_counted) share_ = minimum(share, 1);
    ask(is_own_thread() && std::chrono::steady_clock::now() >= next_call_);
    if (outer_ != nullptr) outer_->check(-1);
  }

  /// Sets the share. On its own thread this also calls the callback at once.
  void report(double share) {
    share_ = share;
    ask(is_own_thread());
  }

  /// Throws what ended the work, if this did: Cancelled, or the callback's own exception.
  void throw_if_stopped() const {
    if (is_stopped_) std::rethrow_exception(reason_);
  }

 private:
  bool is_own_thread() const { return std::this_thread::get_id() == thread_; }

  void ask(bool calls_back) {
    if (calls_back && !is_stopped_) call_back();
    if (is_stopped_) throw Interruption();
  }

  void call_back() {
    // The callback may use the library itself.
    Watcher* const watcher = std::exchange(current_watcher(), nullptr);
    try {
      const double share = share_;
      if (!callback_(share))
        throw Cancelled(text("the work was cancelled at ", std::floor(100 * share), "%"));
    } catch (...) {
      reason_ = std::current_exception();
      is_stopped_ = true;
    }
    current_watcher() = watcher;
    next_call_ = std::chrono::steady_clock::now() + interval;
  }

  const ProgressCallback& callback_;
  Watcher* outer_;
  std::thread::id thread_ = std::this_thread::get_id();
  std::atomic<double> share_{0};
  std::atomic<bool> is_stopped_{false};
  std::exception_ptr reason_;
  std::chrono::steady_clock::time_point next_call_{};
};

/// Returns `work()`, which the callback follows and may cancel, unless it is empty.
template <class Work>
decltype(auto) supervised(const ProgressCallback& callback, const Work& work) {
  if (!callback) return work();
  Supervisor supervisor(callback);
  try {
    if constexpr (std::is_void_v<decltype(work())>) {
      work();
      supervisor.throw_if_stopped();
    } else {
      decltype(auto) result = work();
      supervisor.throw_if_stopped();
      return result;
    }
  } catch (...) {
    // NLopt, or a user's own code, may have turned the interruption into something else.
    supervisor.throw_if_stopped();
    throw;
  }
}

/// Counts the steps of a piece of work, from any thread. Only the outermost one is reported.
class Progress {
 public:
  explicit Progress(double steps)
      : steps_(steps), supervisor_(static_cast<Supervisor*>(current_watcher())) {
    if (supervisor_ != nullptr && supervisor_->is_counted.exchange(true)) supervisor_ = nullptr;
  }
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() {
    if (supervisor_ != nullptr) supervisor_->is_counted = false;
  }

  void advance(double steps = 1) {
    if (supervisor_ == nullptr) return;
    const std::lock_guard<std::mutex> guard(lock_);
    done_ = minimum(done_ + steps, steps_);
    supervisor_->report(done_ / steps_);
  }

  void finish() { advance(steps_); }

 private:
  double steps_;
  Supervisor* supervisor_;
  double done_ = 0;
  std::mutex lock_;
};

}  // namespace malaria::detail
