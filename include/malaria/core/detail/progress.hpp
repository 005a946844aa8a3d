// Reports the progress of long work to a user's callback, which may cancel it.
#pragma once

#include <functional>
#include <mutex>

#include "malaria/core/cancelled.hpp"
#include "malaria/numerics/scalar.hpp"

namespace malaria::detail {

class Progress {
 public:
  Progress(const std::function<bool(double)>& listener, double steps)
      : listener_(listener), steps_(steps) {}

  void advance(double steps = 1) {
    const std::lock_guard<std::mutex> guard(lock_);
    done_ = minimum(done_ + steps, steps_);
    if (listener_ && !listener_(done_ / steps_))
      throw ensemble::Cancelled(
          text("the work was cancelled at ", std::floor(100 * done_ / steps_), "%"));
  }

  void finish() { advance(steps_); }

 private:
  const std::function<bool(double)>& listener_;
  double steps_;
  double done_ = 0;
  std::mutex lock_;
};

}  // namespace malaria::detail
